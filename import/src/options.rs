//! What the user says about the files.

use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use chrono_tz::Tz;
use encoding_rs::Encoding;
use groundwatch_schemas::{Column, Table, tables};
use groundwatch_values::unit::{self, Dimension};
use groundwatch_values::zone::Zone;

use crate::{DateOrder, Error, convert};

/// Stands in `--map` and `--units` for the length of an outage, which no table stores.
pub(crate) const DURATION: &str = "duration";

/// The options of an import. The default reads a clean file in UTC.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Columns, each with the header that fills it. `A+B` joins two; an empty header leaves the column out.
    pub map: Vec<(String, String)>,
    /// Columns, each with its value in every row.
    pub set: Vec<(String, String)>,
    /// The zone of the settings, for times whose zone nothing else gives.
    pub default_zone: Tz,
    /// The zone of times that name none, where the file states none.
    pub zone: Option<Zone>,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
    pub units: Vec<Units>,
    pub sheet: Option<String>,
    /// A label such as `windows-1250`.
    pub encoding: Option<String>,
    pub skip_bad: bool,
    pub dry_run: bool,
    /// Counts the rows read so far, for a display of progress.
    pub rows_read: Arc<AtomicU64>,
}

impl Options {
    pub(crate) fn local_zone(&self) -> Zone {
        self.zone.unwrap_or(Zone::named(self.default_zone))
    }

    pub(crate) fn text_encoding(&self) -> Option<&'static Encoding> {
        Encoding::for_label_no_replacement(self.encoding.as_ref()?.as_bytes())
    }

    /// Refuses options that no file for these tables could satisfy.
    pub(crate) fn check(&self, filled: &[&'static Table]) -> Result<(), Error> {
        let fills = |table: &Table| filled.iter().any(|filled| filled.name == table.name);
        let is_duration = |name: &str| name == DURATION && fills(&tables::INCIDENTS);
        let mut named = Vec::new();
        for (name, _) in self.map.iter().chain(&self.set) {
            if named.contains(&name) {
                return Err(Error::Usage(format!("{name} is given twice by --map or --set")));
            }
            named.push(name);
        }
        for (name, _) in self.map.iter().filter(|(name, _)| !is_duration(name)) {
            column(filled, "--map", name)?;
        }
        for (name, text) in &self.set {
            convert::constant(column(filled, "--set", name)?, text, self)
                .map_err(|reason| Error::Usage(format!("--set {name}: {reason}")))?;
        }
        let mut measured = filled.to_vec();
        if fills(&tables::WEATHER) {
            measured.push(&tables::SOIL_PROBES);
        }
        for units in &self.units {
            let Units::Of { column: name, unit } = units else { continue };
            let dimension = match is_duration(name) {
                true => Some(Dimension::Time),
                false => unit::native(column(&measured, "--units", name)?).map(|native| native.dimension),
            };
            let dimension = dimension.ok_or_else(|| Error::Usage(format!("--units: {name} has no unit")))?;
            if unit::find(dimension, unit).is_none() {
                let known = unit::symbols(dimension);
                return Err(Error::Usage(format!("--units: {unit} is not a unit of {name}; use one of {known}")));
            }
        }
        match &self.encoding {
            Some(label) if self.text_encoding().is_none() => {
                Err(Error::Usage(format!("--encoding: {label} is not an encoding; try utf-8, windows-1251 or koi8-u")))
            }
            _ => Ok(()),
        }
    }
}

fn column(tables: &[&'static Table], flag: &str, name: &str) -> Result<&'static Column, Error> {
    let columns = || tables.iter().flat_map(|table| table.columns);
    columns().find(|column| column.name == name).ok_or_else(|| {
        let known: Vec<_> = columns().map(|column| column.name).collect();
        Error::Usage(format!("{flag}: there is no column {name}; the columns are {}", known.join(", ")))
    })
}

/// The mark before a number's fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
}

impl FromStr for Decimal {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "point" | "dot" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err("use point or comma".into()),
        }
    }
}

/// The units of numbers. Only [`Units::Of`] overrules what a header says.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Units {
    Metric,
    /// °F, inches, feet and miles.
    Imperial,
    /// Tenths of °C and of a millimetre of rain, as in NOAA's raw files.
    Tenths,
    /// One unit, for every column that it can measure.
    Any(String),
    Of {
        column: String,
        unit: String,
    },
}

impl FromStr for Units {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Some((column, unit)) = text.split_once('=') {
            return Ok(Self::Of { column: column.trim().into(), unit: unit.trim().into() });
        }
        match text.to_lowercase().as_str() {
            "metric" | "si" => Ok(Self::Metric),
            "imperial" | "standard" | "us" => Ok(Self::Imperial),
            "tenths" => Ok(Self::Tenths),
            _ if unit::is_unit(text) => Ok(Self::Any(text.into())),
            _ => Err("use metric, imperial, tenths, a unit such as F, or COLUMN=UNIT such as length_km=m".into()),
        }
    }
}
