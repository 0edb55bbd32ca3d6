//! `delete`.

use std::io::{Write, stdout};

use chrono::{DateTime, LocalResult, NaiveDate, NaiveDateTime, NaiveTime, TimeZone};
use chrono_tz::Tz;
use clap::builder::PossibleValuesParser;
use groundwatch_schemas::{Column, Kind, Table, Value, days_from_date, tables};

use super::counted;
use crate::App;
use crate::exit::Exit;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[arg(value_parser = PossibleValuesParser::new(deletable().map(|table| table.name)))]
    table: String,
    /// Each column of the key. A time without an offset is in the configured zone
    #[arg(required = true, value_name = "COLUMN=VALUE")]
    key: Vec<String>,
    /// Take a part of the key, and delete every row that has it
    #[arg(long)]
    all: bool,
    /// Count the rows, and delete nothing
    #[arg(long)]
    dry_run: bool,
}

/// Runs and parameters are the record of how a figure came about, so they stay.
fn deletable() -> impl Iterator<Item = &'static Table> {
    tables::INPUTS.iter().copied().chain([&tables::REJECTS, &tables::ALARMS])
}

impl Args {
    pub(super) async fn run(self, app: &App) -> anyhow::Result<()> {
        let table = tables::find(&self.table).ok_or_else(|| Exit::Usage(format!("no table {}", self.table)))?;
        let key = self.key(table, app.settings.timezone).map_err(Exit::Usage)?;
        let deleted = app.store().await?.delete(table, &key, self.dry_run).await?;
        let named = key.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(" ");
        anyhow::ensure!(deleted > 0, "{} has no row with {named}. Nothing was deleted", table.name);
        let verb = if self.dry_run { "Would delete" } else { "Deleted" };
        Ok(writeln!(stdout(), "{verb} {} with {named} from {}.", counted(deleted, "row"), table.name)?)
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
        if key.len() < table.key().len() && !self.all {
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
