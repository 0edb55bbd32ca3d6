//! A column's type, unit, valid range and other names.

use arrow::datatypes::{DataType, Field, TimeUnit};

use crate::Value;

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    Text,
    Float,
    Int,
    Flag,
    /// An instant, stored in microseconds in UTC.
    Time,
    Date,
    Bytes,
}

impl Kind {
    pub const ALL: [Self; 7] = [Self::Text, Self::Float, Self::Int, Self::Flag, Self::Time, Self::Date, Self::Bytes];

    pub fn data_type(self) -> DataType {
        match self {
            Self::Text => DataType::Utf8,
            Self::Float => DataType::Float64,
            Self::Int => DataType::Int64,
            Self::Flag => DataType::Boolean,
            Self::Time => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
            Self::Date => DataType::Date32,
            Self::Bytes => DataType::Binary,
        }
    }

    /// The type's name in SQL.
    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Float => "double",
            Self::Int => "bigint",
            Self::Flag => "boolean",
            Self::Time => "timestamp",
            Self::Date => "date",
            Self::Bytes => "bytes",
        }
    }
}

/// The unit in which a column is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    None,
    Ohm,
    OhmMetre,
    Celsius,
    VolumeFraction,
    Millimetre,
    Centimetre,
    Metre,
    Kilometre,
    Degree,
    Hour,
    Year,
    PerHour,
    PerYear,
    PerKilometre,
    PerSquareKilometre,
    Ampere,
    AmperePerSquareMetre,
    Second,
    PerSecond,
    Kiloampere,
}

impl Unit {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::None => "",
            Self::Ohm => "Ω",
            Self::OhmMetre => "Ω·m",
            Self::Celsius => "°C",
            Self::VolumeFraction => "m³/m³",
            Self::Millimetre => "mm",
            Self::Centimetre => "cm",
            Self::Metre => "m",
            Self::Kilometre => "km",
            Self::Degree => "°",
            Self::Hour => "h",
            Self::Year => "years",
            Self::PerHour => "1/h",
            Self::PerYear => "1/year",
            Self::PerKilometre => "1/km",
            Self::PerSquareKilometre => "1/km²",
            Self::Ampere => "A",
            Self::AmperePerSquareMetre => "A/m²",
            Self::Second => "s",
            Self::PerSecond => "1/s",
            Self::Kiloampere => "kA",
        }
    }
}

/// Whether a row must bring a column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Key,
    Required,
    Optional,
}

/// One column of a table.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Column {
    pub name: &'static str,
    pub kind: Kind,
    pub role: Role,
    pub unit: Unit,
    /// The least and greatest valid number, both included.
    pub range: Option<(f64, f64)>,
    /// What a flag holds in a new row that does not bring it.
    pub default: Option<bool>,
    /// Other headers that mean this column.
    pub aliases: &'static [&'static str],
    pub meaning: &'static str,
}

/// 1900-01-01 and 2200-01-01. A day outside them is a misread, and would blow up every calendar.
const VALID_DAYS: std::ops::Range<i64> = -25_567..84_006;
const MICROS_PER_DAY: i64 = 86_400_000_000;

impl Column {
    pub(crate) const fn new(name: &'static str, kind: Kind, meaning: &'static str) -> Self {
        Self { name, kind, role: Role::Optional, unit: Unit::None, range: None, default: None, aliases: &[], meaning }
    }

    pub(crate) const fn number(
        name: &'static str,
        unit: Unit,
        least: f64,
        greatest: f64,
        meaning: &'static str,
    ) -> Self {
        Self { unit, ..Self::new(name, Kind::Float, meaning).within(least, greatest) }
    }

    pub(crate) const fn within(self, least: f64, greatest: f64) -> Self {
        Self { range: Some((least, greatest)), ..self }
    }

    pub(crate) const fn key(self) -> Self {
        Self { role: Role::Key, ..self }
    }

    pub(crate) const fn required(self) -> Self {
        Self { role: Role::Required, ..self }
    }

    pub(crate) const fn default(self, flag: bool) -> Self {
        Self { default: Some(flag), ..self }
    }

    pub(crate) const fn aliases(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    /// The Arrow field. Only keys are declared not null.
    pub fn field(&self) -> Field {
        Field::new(self.name, self.kind.data_type(), self.role != Role::Key)
    }

    /// Says why a value cannot be stored in this column.
    #[inline]
    pub fn check(&self, value: &Value) -> Result<(), String> {
        match (value, self.kind) {
            (Value::Null, _) if self.role == Role::Optional => Ok(()),
            (Value::Null, _) => Err("a value is required".into()),
            (Value::Text(text), Kind::Text) if text.is_empty() && self.role != Role::Optional => {
                Err("a value is required".into())
            }
            (Value::Float(number), Kind::Float) => self.check_number(*number),
            (Value::Int(number), Kind::Int) => self.check_number(*number as f64),
            (Value::Time(micros), Kind::Time) => check_day(micros.div_euclid(MICROS_PER_DAY), value),
            (Value::Date(days), Kind::Date) => check_day(i64::from(*days), value),
            (Value::Text(_), Kind::Text) | (Value::Flag(_), Kind::Flag) | (Value::Bytes(_), Kind::Bytes) => Ok(()),
            _ => Err(format!("\"{value}\" is not of type {}", self.kind.name())),
        }
    }

    /// Says why a number cannot be stored in this column.
    #[inline]
    pub fn check_number(&self, number: f64) -> Result<(), String> {
        let (least, greatest) = self.range.unwrap_or((f64::MIN, f64::MAX));
        if (least..=greatest).contains(&number) { Ok(()) } else { Err(self.refusal(number)) }
    }

    #[cold]
    fn refusal(&self, number: f64) -> String {
        match self.range.filter(|_| number.is_finite()) {
            Some((least, greatest)) => {
                format!("{number} is outside the valid range of {least} to {greatest} {}", self.unit.symbol())
                    .trim_end()
                    .into()
            }
            None => format!("{number} is not a finite number"),
        }
    }
}

fn check_day(day: i64, value: &Value) -> Result<(), String> {
    if VALID_DAYS.contains(&day) { Ok(()) } else { Err(format!("{value} is outside the years 1900 to 2199")) }
}
