//! `delete`.

use std::io::{Write, stdout};

use chrono::{DateTime, LocalResult, NaiveDate, NaiveDateTime, NaiveTime, TimeZone};
use chrono_tz::Tz;
use clap::builder::PossibleValuesParser;
use groundwatch_schemas::{Column, Kind, Role, Table, Value, days_from_date, tables};

use super::counted;
use crate::App;
use crate::exit::Exit;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[arg(value_parser = PossibleValuesParser::new(deletable().map(|table| table.name)))]
    table: String,
    /// Each column of the key. A time without an offset is in the configured zone
    #[arg(required_unless_present_any = ["all", "from", "until"], value_name = "COLUMN=VALUE")]
    key: Vec<String>,
    /// Take a part of the key, and delete every row that has it; with no key, empty the table
    #[arg(long)]
    all: bool,
    /// Delete the rows of this time or day and later
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Delete the rows before this time or day
    #[arg(long, value_name = "TIME")]
    until: Option<String>,
    /// Count the rows, and delete nothing
    #[arg(long)]
    dry_run: bool,
}

/// Runs and parameters are the record of how a figure came about, so they stay.
fn deletable() -> impl Iterator<Item = &'static Table> {
    tables::INPUTS.iter().copied().chain([&tables::REJECTS, &tables::ALARMS, &tables::INCIDENT_LOGS])
}

impl Args {
    pub(super) async fn run(self, app: &App) -> anyhow::Result<()> {
        let table = tables::find(&self.table).ok_or_else(|| Exit::Usage(format!("no table {}", self.table)))?;
        let key = self.key(table, app.settings.timezone).map_err(Exit::Usage)?;
        let range = self.range(table, app.settings.timezone).map_err(Exit::Usage)?;
        let mut terms: Vec<String> = key.iter().map(|(name, value)| format!("{name}={value}")).collect();
        if let Some((column, ..)) = &range {
            terms.extend(self.from.iter().map(|from| format!("{column} from {from}")));
            terms.extend(self.until.iter().map(|until| format!("{column} before {until}")));
        }
        let named = if terms.is_empty() { String::new() } else { format!(" with {}", terms.join(" ")) };
        let (store, of_a_stretch) = (app.store().await?, range.is_some());
        // A log that is said to be complete and has no rows would show a fleet that never fails.
        if table.name == tables::INCIDENTS.name && terms.is_empty() {
            store.delete_range(&tables::INCIDENT_LOGS, &[], None, self.dry_run).await?;
        }
        let deleted = store.delete_range(table, &key, range, self.dry_run).await?;
        anyhow::ensure!(deleted > 0, "{} has no row{named}. Nothing was deleted", table.name);
        let verb = if self.dry_run { "Would delete" } else { "Deleted" };
        writeln!(stdout(), "{verb} {}{named} from {}.", counted(deleted, "row"), table.name)?;
        if table.name == tables::INCIDENTS.name && of_a_stretch {
            writeln!(
                stdout(),
                "Those days may still count as logged, and so as free of outages: import them again, or see `incident_logs`."
            )?;
        }
        Ok(())
    }

    /// The column that dates a row, with the first and the last value to delete.
    fn range(&self, table: &Table, zone: Tz) -> Result<Option<(&'static str, Value, Value)>, String> {
        if self.from.is_none() && self.until.is_none() {
            return Ok(None);
        }
        let dates_a_row =
            |column: &&Column| matches!(column.kind, Kind::Time | Kind::Date) && column.role != Role::Optional;
        let column = table.columns.iter().find(dates_a_row);
        let column = column.ok_or_else(|| {
            format!("the rows of {} have no time, so --from and --until cannot choose any", table.name)
        })?;
        let end = |flag: &str, text: &Option<String>| {
            text.as_ref()
                .map(|text| parse(column, text, zone).map_err(|reason| format!("{flag} {text}: {reason}")))
                .transpose()
        };
        let (earliest, latest) = match column.kind {
            Kind::Time => (Value::Time(i64::MIN), Value::Time(i64::MAX)),
            _ => (Value::Date(i32::MIN), Value::Date(i32::MAX)),
        };
        let first = end("--from", &self.from)?.unwrap_or(earliest);
        let last = match end("--until", &self.until)? {
            Some(Value::Time(micros)) => Value::Time(micros - 1),
            Some(Value::Date(day)) => Value::Date(day - 1),
            _ => latest,
        };
        if first > last {
            return Err("--from must be before --until, which is itself left out".into());
        }
        Ok(Some((column.name, first, last)))
    }

    fn key(&self, table: &Table, zone: Tz) -> Result<Vec<(&'static str, Value)>, String> {
        let names = table.key().iter().map(|column| column.name).collect::<Vec<_>>().join(", ");
        let mut key: Vec<(&str, Value)> = Vec::new();
        for pair in &self.key {
            let (name, text) = pair.split_once('=').ok_or_else(|| format!("write \"{pair}\" as COLUMN=VALUE"))?;
            let column = table.key().iter().find(|column| column.name == name);
            let column = column.ok_or_else(|| format!("the key of {} is {names}; {name} is not in it", table.name))?;
            if key.iter().any(|(given, _)| *given == name) {
                return Err(format!("{name} is given twice"));
            }
            let value = parse(column, text, zone).and_then(|value| column.check(&value).map(|()| value));
            key.push((column.name, value.map_err(|reason| format!("{pair}: {reason}"))?));
        }
        if key.len() < table.key().len() && !self.all && self.from.is_none() && self.until.is_none() {
            return Err(format!(
                "the key of {} is {names}. Give it all, or pass --all to delete many rows",
                table.name
            ));
        }
        Ok(key)
    }
}

/// Only unambiguous forms are read, since a guess would delete the wrong row.
fn parse(column: &Column, text: &str, zone: Tz) -> Result<Value, String> {
    match column.kind {
        Kind::Float => text.parse().map(Value::Float).map_err(|_| "write a number such as 0.5".into()),
        Kind::Int => text.parse().map(Value::Int).map_err(|_| "write a whole number".into()),
        Kind::Date => {
            text.parse().map(days_from_date).map(Value::Date).map_err(|_| "write a date as 2026-04-01".into())
        }
        Kind::Time => parse_time(&text.replacen(' ', "T", 1), zone).map(Value::Time),
        _ => Ok(Value::Text(text.into())),
    }
}

fn parse_time(text: &str, zone: Tz) -> Result<i64, String> {
    if let Ok(time) = DateTime::parse_from_rfc3339(text) {
        return Ok(time.timestamp_micros());
    }
    let local = text
        .parse::<NaiveDateTime>()
        .or_else(|_| NaiveDateTime::parse_from_str(text, "%Y-%m-%dT%H:%M"))
        .or_else(|_| text.parse::<NaiveDate>().map(|day| day.and_time(NaiveTime::MIN)))
        .map_err(|_| "write a time as 2026-04-01T06:00:00Z")?;
    match zone.from_local_datetime(&local) {
        LocalResult::Single(time) => Ok(time.timestamp_micros()),
        _ => Err(format!("a clock change in {zone} repeats or skips this time; add its offset, such as +02:00")),
    }
}
