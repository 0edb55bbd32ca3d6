//! One client's run-time settings: what `SET`, `SHOW` and `current_setting()` act on.
//!
//! Only the zone and the timeout have an effect. Drivers set many others as they connect, and read them back.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use chrono_tz::{TZ_VARIANTS, Tz};
use datafusion_postgres::pgwire::api::ClientInfo;
use datafusion_postgres::pgwire::api::auth::ServerParameterProvider;
use datafusion_postgres::pgwire::error::PgWireResult;

use super::failure::{Code, failure};

/// Facts of this server. Setting one is accepted, and changes nothing.
const FIXED: [(&str, &str); 15] = [
    ("bytea_output", "hex"),
    ("client_encoding", "UTF8"),
    ("datestyle", "ISO, MDY"),
    ("default_transaction_read_only", "on"),
    ("in_hot_standby", "off"),
    ("integer_datetimes", "on"),
    ("intervalstyle", "postgres"),
    ("is_superuser", "off"),
    ("max_identifier_length", "63"),
    ("max_index_keys", "32"),
    ("server_encoding", "UTF8"),
    ("server_version", "16.0"),
    ("server_version_num", "160000"),
    ("standard_conforming_strings", "on"),
    ("transaction_read_only", "on"),
];

/// Those that a client is told of unasked, spelt as drivers look for them.
const REPORTED: [&str; 13] = [
    "application_name",
    "client_encoding",
    "DateStyle",
    "default_transaction_read_only",
    "in_hot_standby",
    "integer_datetimes",
    "IntervalStyle",
    "is_superuser",
    "server_encoding",
    "server_version",
    "session_authorization",
    "standard_conforming_strings",
    "TimeZone",
];

/// Bounds what one client can make the server keep.
const MOST_VARIABLES: usize = 200;

#[derive(Debug, Clone)]
pub(super) struct Variables {
    /// By name in lower case.
    values: BTreeMap<String, String>,
    timeout: Duration,
    server_timeout: Duration,
}

impl Variables {
    /// The variables of a client that connects with these parameters. One that cannot be honoured is left out.
    pub(super) fn new(server_timeout: Duration, startup: &BTreeMap<String, String>) -> Self {
        let user = startup.get("user").map_or("", String::as_str);
        let defaults = [
            ("application_name", ""),
            ("default_transaction_isolation", "read committed"),
            ("default_table_access_method", "heap"),
            ("extra_float_digits", "1"),
            ("jit", "off"),
            ("search_path", "public"),
            ("session_authorization", user),
            ("statement_timeout", &duration_text(server_timeout)),
            ("timezone", "UTC"),
            ("transaction_isolation", "read committed"),
        ];
        let values = FIXED.into_iter().chain(defaults).map(|(name, value)| (name.into(), value.into())).collect();
        let mut variables = Self { values, timeout: server_timeout, server_timeout };

        let options = startup.get("options").into_iter().flat_map(|options| options.split_whitespace());
        let options = options.filter_map(|word| word.trim_start_matches("-c").trim_start_matches('-').split_once('='));
        let named = startup.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        for (name, value) in options.chain(named.filter(|(name, _)| !["user", "database", "options"].contains(name))) {
            let _ = variables.set(name, value);
        }
        variables
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.values.get(&name.to_lowercase()).map(String::as_str)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = (&String, &String)> {
        self.values.iter()
    }

    pub(super) fn set(&mut self, name: &str, value: &str) -> PgWireResult<()> {
        let name = name.to_lowercase();
        let invalid = |wanted: &str| failure(Code::BadValue, format!("{name} must be {wanted}, not \"{value}\""));
        let value = match name.as_str() {
            "timezone" => {
                let zone = TZ_VARIANTS.into_iter().find(|zone| zone.name().eq_ignore_ascii_case(value));
                zone.ok_or_else(|| invalid("an IANA time zone, such as Europe/Kyiv"))?.name().into()
            }
            "statement_timeout" => {
                let wanted = duration(value).ok_or_else(|| invalid("a time, such as 500ms or 30s"))?;
                // Zero asks for no limit, and no client gets more than the server's.
                self.timeout = if wanted.is_zero() { self.server_timeout } else { wanted.min(self.server_timeout) };
                duration_text(self.timeout)
            }
            "client_encoding" if !["UTF8", "UTF-8", "UNICODE"].contains(&value.to_uppercase().as_str()) => {
                return Err(invalid("UTF8"));
            }
            _ if FIXED.iter().any(|(fixed, _)| *fixed == name) => return Ok(()),
            _ if name.starts_with("datafusion.") => {
                return Err(failure(Code::Unsupported, "the query engine's settings cannot be changed"));
            }
            _ if self.values.len() >= MOST_VARIABLES && !self.values.contains_key(&name) => {
                return Err(failure(Code::TooComplex, "too many variables are set"));
            }
            _ => value.into(),
        };
        self.values.insert(name, value);
        Ok(())
    }

    /// The zone in which times are shown.
    pub(super) fn zone(&self) -> Tz {
        self.get("timezone").and_then(|name| name.parse().ok()).unwrap_or(Tz::UTC)
    }

    pub(super) fn timeout(&self) -> Duration {
        self.timeout
    }

    pub(super) fn reported(&self) -> HashMap<String, String> {
        REPORTED.into_iter().map(|name| (name.into(), self.get(name).unwrap_or_default().into())).collect()
    }
}

impl ServerParameterProvider for Variables {
    fn server_parameters<C: ClientInfo>(&self, _: &C) -> Option<HashMap<String, String>> {
        Some(self.reported())
    }
}

fn duration(text: &str) -> Option<Duration> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let units = [("", 1e-3), ("ms", 1e-3), ("s", 1.0), ("min", 60.0), ("h", 3600.0), ("d", 86_400.0)];
    let (_, seconds) = units.into_iter().find(|(name, _)| *name == unit.trim())?;
    Duration::try_from_secs_f64(number.trim().parse::<f64>().ok()? * seconds).ok()
}

pub(super) fn duration_text(time: Duration) -> String {
    if time.subsec_millis() == 0 { format!("{}s", time.as_secs()) } else { format!("{}ms", time.as_millis()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_may_lower_the_timeout_but_not_lift_it() {
        let startup = BTreeMap::from([("options".to_owned(), "-c statement_timeout=2s".to_owned())]);
        let mut variables = Variables::new(Duration::from_secs(60), &startup);
        assert_eq!(variables.timeout(), Duration::from_secs(2));
        for (value, millis) in [("250", 250), ("0.5 min", 30_000), ("0", 60_000), ("1h", 60_000)] {
            variables.set("Statement_Timeout", value).unwrap();
            assert_eq!(variables.timeout(), Duration::from_millis(millis), "{value}");
        }
        assert!(variables.set("statement_timeout", "-1").is_err());
    }
}
