//! Weather archives and ticket systems whose files are known by their headers.

mod meteostat;
mod noaa;
mod open_meteo;
mod rp5;
mod tickets;

use groundwatch_schemas::{Table, Value, tables};
use groundwatch_values::Fault;
use groundwatch_values::words::is_missing;
use groundwatch_values::zone::Zone;

pub(crate) use self::noaa::GhcnUnits;
pub(crate) use self::open_meteo::is_current_weather;
pub(crate) use self::rp5::{RainWindows, rain_in_words, snow_in_words};
use crate::error::quoted;
use crate::header::Headers;
use crate::plan::{Source, Target};
use crate::source::Record;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Rp5,
    Ghcn,
    Uscrn,
    OpenMeteo,
    Meteostat,
    Toa5,
    Zabbix,
    ServiceNow,
    Jira,
}

fn takes_weather(table: &Table) -> bool {
    table.name == tables::WEATHER.name || table.name == tables::SOIL_PROBES.name
}

/// The header of a file that an archive publishes without one, judged by its first row.
pub(crate) fn supplied_header(row: &Record, table: &Table) -> Option<Record> {
    let names = noaa::uscrn_names(row).or_else(|| meteostat::names(row)).filter(|_| takes_weather(table))?;
    Some(Record::of(0, names.split_whitespace()))
}

impl Family {
    pub(crate) fn recognise(table: &Table, headers: &Headers, above: &[&Record]) -> Option<Self> {
        if above.last().is_some_and(|row| row.cell(0) == "TOA5") {
            return Some(Self::Toa5);
        }
        if table.name == tables::INCIDENTS.name {
            return tickets::recognise(headers);
        }
        let archives = [
            (Self::Rp5, rp5::recognise(headers)),
            (Self::Uscrn, headers.has(&["wbanno"]) && headers.has(&["lstdate", "utcdate"])),
            (Self::OpenMeteo, open_meteo::recognise(headers, above)),
            (Self::Meteostat, meteostat::recognise(headers)),
            (Self::Ghcn, noaa::is_ghcn(headers)),
        ];
        archives.into_iter().find(|(_, found)| *found && takes_weather(table)).map(|(family, _)| family)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Rp5 => "rp5 weather archive",
            Self::Ghcn => "NOAA GHCN-Daily",
            Self::Uscrn => "NOAA USCRN",
            Self::OpenMeteo => "Open-Meteo",
            Self::Meteostat => "Meteostat",
            Self::Toa5 => "Campbell TOA5",
            Self::Zabbix => "Zabbix problems",
            Self::ServiceNow => "ServiceNow export",
            Self::Jira => "Jira export",
        }
    }

    /// Corrects and completes the sources that the headers' names gave.
    pub(crate) fn map(self, headers: &Headers, target: &mut Target) {
        match self {
            Self::Rp5 => rp5::map(headers, target),
            Self::Ghcn => noaa::map_ghcn(headers, target),
            Self::Uscrn => noaa::map_uscrn(headers, target),
            Self::OpenMeteo => open_meteo::map(headers, target),
            Self::Meteostat => meteostat::map(headers, target),
            // In Campbell's programs a bare `T` is a soil probe's.
            Self::Toa5 => target.fields.retain(|f| !f.source.cells().iter().any(|at| headers[*at].plain_name() == "t")),
            Self::Zabbix | Self::ServiceNow | Self::Jira => tickets::map(self, headers, target),
        }
    }

    /// The station that the lines above the header name.
    pub(crate) fn station(self, above: &[Record]) -> Option<Value> {
        let name = match self {
            Self::Rp5 => rp5::station(above),
            Self::Toa5 => above.last().map(|row| row.cell(1)),
            _ => None,
        };
        name.filter(|name| !name.is_empty()).map(|name| Value::Text(name.into()))
    }

    pub(crate) fn zone(self, headers: &Headers, above: &[Record]) -> Option<Zone> {
        match self {
            Self::OpenMeteo => open_meteo::zone(above),
            Self::Uscrn => headers.has(&["utctime"]).then_some(Zone::UTC),
            _ => None,
        }
    }
}

/// The cell under the first of some squashed names.
fn cell(headers: &Headers, names: &[&str]) -> Option<Source> {
    headers.find(names).map(Source::Cell)
}

/// The day's mean temperature where it is given, and else halfway between its extremes.
fn map_daily_temperature(target: &mut Target, mean: Option<usize>, least: Option<usize>, greatest: Option<usize>) {
    target.remove("air_temp_c");
    target.add("air_temp_c", mean.map(Source::Cell));
    target.add("air_temp_c", least.zip(greatest).map(|(least, greatest)| Source::Midpoint(least, greatest)));
}

/// How an archive tells of thunder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Thunder {
    /// Present weather by WMO code table 4677.
    WmoCode,
    MeteostatCode,
    /// 1 on a day with thunder, and empty on the others.
    Tick,
    /// The observer's words, which are empty when there was nothing to report.
    Words,
}

impl Thunder {
    pub(crate) fn read(self, text: &str) -> Result<Option<bool>, Fault> {
        let code = match self {
            Self::Words => return Ok(Some(rp5::tells_of_thunder(text))),
            _ if is_missing(text) => return Ok((self == Self::Tick).then_some(false)),
            _ => text.parse::<f64>().ok().filter(|code| code.fract() == 0.0).map(|code| code as i64),
        };
        match (self, code) {
            (Self::Tick, Some(code)) => Ok(Some(code == 1)),
            (Self::WmoCode, Some(code @ 0..=99)) => Ok(Some(matches!(code, 17 | 29 | 91..=99))),
            (Self::MeteostatCode, Some(code @ 1..=27)) => Ok(Some(matches!(code, 23 | 25 | 26))),
            (Self::MeteostatCode, Some(0)) | (_, Some(-9999)) => Ok(None),
            _ => Err(Fault::Bad(format!("{} is not a weather code", quoted(text)))),
        }
    }
}
