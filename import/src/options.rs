//! What the user says about the files.

use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use chrono_tz::Tz;
use encoding_rs::Encoding;
use groundwatch_values::number::{Mark, Style};
use groundwatch_values::unit;
use groundwatch_values::zone::Zone;

use groundwatch_values::time::DateOrder;

/// Stands in `--map` and `--units` for the length of an outage, which no table stores.
pub(crate) const DURATION: &str = "duration";

/// Stands in `--map` for the pit of an earth test, which goes to `electrode_tests`.
pub(crate) const ELECTRODE: &str = "electrode";
/// Stands in `--sheet` for every sheet that fits.
pub(crate) const ALL_SHEETS: &str = "*";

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
}

/// The mark before a number's fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    /// Where numbers are `typed`, as in a workbook, a point is always a decimal one.
    pub(crate) fn style(self, typed: bool) -> Style {
        match self {
            Self::Point => Style { point: Mark::Decimal, comma: Mark::Thousands },
            Self::Comma => Style { point: if typed { Mark::Decimal } else { Mark::Thousands }, comma: Mark::Decimal },
        }
    }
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
