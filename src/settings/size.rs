//! An amount of memory, such as `2GB` or `512 MiB`.

use serde::{Deserialize, Serialize};

/// Less than this cannot hold one batch of rows for each step of a query.
const LEAST: f64 = 8e6;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) struct Bytes(pub(crate) usize);

impl TryFrom<toml::Value> for Bytes {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let unit = unit.trim().to_ascii_lowercase();
        let unit = unit.strip_suffix('b').unwrap_or(&unit);
        let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000_f64), |prefix| (prefix, 1024.0));
        let power = ["", "k", "m", "g", "t"].iter().position(|candidate| *candidate == prefix);
        match number.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * base.powi(power as i32)) {
            Some(bytes) if bytes >= LEAST => Ok(Self(bytes as usize)),
            _ => Err(format!("\"{text}\" is not a size of 8MB or more, such as \"2GB\" or \"512MiB\"")),
        }
    }
}
