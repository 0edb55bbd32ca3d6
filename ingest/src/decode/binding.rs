//! Where one column's value comes from, and how it is read.

use std::borrow::Cow;

use chrono::format::StrftimeItems;
use groundwatch_schemas::{Column, Kind, Role, Unit, Value};
use groundwatch_values::quantity::{self, Quantity};
use groundwatch_values::unit::{Conversion, tidy};
use groundwatch_values::{Fault, resistance, time, words};

use super::json::{Json, selector};
use crate::settings::ColumnSettings;

/// Text is repeated in topics, alarms and file statistics.
const LONGEST_TEXT_BYTES: usize = 256;
/// In `words`, any that is not listed.
const ANY_OTHER: &str = "*";
/// The resistance of an open circuit.
pub(super) const OVER_RANGE: Value = Value::Float(f64::INFINITY);

#[derive(Debug)]
pub(super) struct Binding {
    pub(super) column: &'static Column,
    pub(super) source: Source,
    pub(super) is_counter: bool,
    /// It is a number or a flag from the payload, and no part of the key.
    pub(super) is_measurement: bool,
    pub(super) time_format: Option<String>,
    /// The scale and the offset.
    calibration: Option<(f64, f64)>,
    /// `None` leaves it to the message.
    unit: Option<Conversion>,
    /// What a device may send, and the value that it stands for. The first that fits counts.
    meanings: Vec<(String, Value)>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Source {
    Field(String),
    /// A path that chooses an element of an array by name.
    Choice(String),
    /// The field with the column's name, or a payload that is a bare value.
    FieldOrBare,
    /// Counted from 0.
    TopicSegment(usize),
    Constant(Value),
}

impl Binding {
    pub(super) fn new(
        column: &'static Column,
        settings: ColumnSettings,
        filter: &str,
        takes_bare: bool,
    ) -> Result<Self, String> {
        check(column, &settings)?;
        let ColumnSettings { field, topic_segment, value, scale, offset, unit, counter, format, .. } = settings;
        let mut binding = Self {
            column,
            source: Source::FieldOrBare,
            is_counter: counter,
            is_measurement: false,
            time_format: format,
            calibration: None,
            unit: None,
            meanings: Vec::new(),
        };
        let word = |value: &serde_json::Value| value.as_str().map_or_else(|| value.to_string(), Into::into);
        let mut meanings: Vec<(String, Value)> =
            settings.missing.iter().map(|mark| (word(mark), Value::Null)).collect();
        meanings.extend(settings.over_range.iter().map(|mark| (word(mark), OVER_RANGE)));
        // What a word stands for is in the column's own unit, so it is read before the scale is set.
        for (word, meaning) in &settings.words {
            meanings
                .push((word.clone(), binding.constant(meaning).map_err(|reason| format!("words.{word}: {reason}"))?));
        }
        meanings.sort_by_key(|(word, _)| word == ANY_OTHER);
        binding.calibration = Some((scale.unwrap_or(1.0), offset.unwrap_or(0.0))).filter(|&line| line != (1.0, 0.0));
        binding.unit = unit.map(|name| Conversion::new(&name, column)).transpose()?;

        let segments = if filter.ends_with('#') { usize::MAX } else { filter.split('/').count() };
        binding.source = match (field, topic_segment, value) {
            (None, None, None) if takes_bare => Source::FieldOrBare,
            (None, None, None) => Source::Field(column.name.into()),
            (Some(path), None, None) if selector(&path).is_some() => Source::Choice(path),
            (Some(path), None, None) => Source::Field(path),
            (None, Some(segment), None) if (1..=segments).contains(&segment) => Source::TopicSegment(segment - 1),
            (None, Some(segment), None) => return Err(format!("the topic has no segment {segment}; the first is 1")),
            (None, None, Some(value)) => {
                let value = binding.constant(&value)?;
                column.check(&value)?;
                Source::Constant(value)
            }
            _ => return Err("give only one of field, topic_segment and value".into()),
        };
        binding.meanings = meanings;
        binding.is_measurement = column.role != Role::Key
            && matches!(column.kind, Kind::Float | Kind::Flag)
            && binding.field_name().is_some();
        Ok(binding)
    }

    fn constant(&self, value: &serde_json::Value) -> Result<Value, String> {
        self.convert(&Json::parse(value.to_string().as_bytes(), &mut String::new())?)
    }

    /// The part of a payload that this column is read from.
    pub(super) fn field<'j, 'a>(&self, item: &'j Json<'a>) -> Result<Option<&'j Json<'a>>, String> {
        let bare = || (!matches!(item, Json::Object(_) | Json::Array(_))).then_some(item);
        Ok(match &self.source {
            Source::Field(path) if path == "." => bare(),
            Source::Field(path) => item.find(path),
            Source::Choice(path) => match item.select(path)[..] {
                [] => None,
                [only] => Some(only),
                ref several => {
                    let count = several.len();
                    return Err(format!(
                        "{count} elements match {path}; set `rows` in the mapping to make a row of each"
                    ));
                }
            },
            Source::FieldOrBare => bare().or_else(|| item.get(self.column.name)),
            Source::TopicSegment(_) | Source::Constant(_) => None,
        })
    }

    /// The field's name, if the column is read from the payload.
    pub(super) fn field_name(&self) -> Option<&str> {
        match &self.source {
            Source::Field(path) | Source::Choice(path) => Some(path),
            Source::FieldOrBare => Some(self.column.name),
            Source::TopicSegment(_) | Source::Constant(_) => None,
        }
    }

    /// What the mapping says that this stands for, if it says.
    pub(super) fn meaning(&self, json: &Json<'_>) -> Option<&Value> {
        self.meanings.iter().find(|(word, _)| word == ANY_OTHER || json.is_word(word)).map(|(_, value)| value)
    }

    /// The value for a column of any kind but time. A number's range is not checked.
    pub(super) fn convert(&self, json: &Json<'_>) -> Result<Value, String> {
        let json = if self.column.kind == Kind::Text { Cow::Borrowed(json) } else { json.unbracketed() };
        let json = &*json;
        if matches!(json, Json::Null) || matches!(json, Json::Text(text) if text.trim().is_empty()) {
            return Ok(Value::Null);
        }
        if let Some(value) = self.meaning(json) {
            return Ok(value.clone());
        }
        match (self.column.kind, json) {
            (Kind::Float, _) => self.number(json),
            (Kind::Text, Json::Text(text)) if text.len() <= LONGEST_TEXT_BYTES => Ok(Value::Text(text.trim().into())),
            (Kind::Text, Json::Int(number)) => Ok(Value::Text(number.to_string())),
            (Kind::Text, _) => Err(format!("{json} is not text of up to {LONGEST_TEXT_BYTES} bytes")),
            (_, Json::Text(text)) if words::is_missing(text.trim()) => Ok(Value::Null),
            _ if json.as_number().is_some_and(f64::is_nan) => Ok(Value::Null),
            (Kind::Flag, _) => flag(json)
                .or_else(|| contact(json).filter(|_| self.column.name == "open_circuit"))
                .map(Value::Flag)
                .ok_or_else(|| format!("{json} is not true or false; say what it means under `words`")),
            (_, Json::Text(text)) if let Ok(stamp) = time::parse(text.trim(), None) => Ok(Value::Date(stamp.day)),
            _ => Err(format!("{json} is not a date")),
        }
    }

    fn number(&self, json: &Json<'_>) -> Result<Value, String> {
        let (number, stated) = match (json, json.as_number()) {
            (Json::Quantity(_, name), Some(number)) if self.unit.is_none() => {
                (number, Some(Conversion::new(senml_unit(name, number), self.column)?))
            }
            (_, Some(number)) => (number, None),
            (Json::Text(text), None) => match quantity::read(text, self.column).map_err(Fault::into_problem)? {
                // Text that names its unit has been scaled already.
                Quantity::Number(number, Some(unit)) => {
                    return Ok(unit.apply(number).map_or(Value::Null, Value::Float));
                }
                Quantity::Number(number, None) => (number, None),
                Quantity::OverRange => return Ok(OVER_RANGE),
                Quantity::Missing => return Ok(Value::Null),
            },
            _ => return Err(format!("{json} is not a number")),
        };
        if number.is_nan() {
            return Ok(Value::Null);
        }
        if self.column.unit == Unit::Ohm && resistance::is_over_range(number) {
            return Ok(OVER_RANGE);
        }
        // Rounding drops the product's binary noise, which would put a reading at the norm just over it.
        let number = self.calibration.map_or(number, |(scale, offset)| tidy(number * scale + offset));
        Ok(self.unit.or(stated).map_or(Some(number), |unit| unit.apply(number)).map_or(Value::Null, Value::Float))
    }
}

/// RFC 8428 makes `%` a ratio, the same as `/`. Above 1 a device can only mean per cent.
fn senml_unit(name: &str, number: f64) -> &str {
    if name == "%" && number <= 1.0 { "/" } else { name }
}

fn flag(json: &Json<'_>) -> Option<bool> {
    match (json, json.as_number()) {
        (Json::Flag(flag), _) => Some(*flag),
        (_, Some(0.0)) => Some(false),
        (_, Some(1.0)) => Some(true),
        (Json::Text(text), _) => words::flag(text.trim()),
        _ => None,
    }
}

/// Whether the circuit is open, by a contact's own word or a meter's.
fn contact(json: &Json<'_>) -> Option<bool> {
    match json {
        Json::Text(text) if resistance::shown(text) == resistance::Shown::OverRange => Some(true),
        _ => ["closed", "close"].iter().any(|word| json.is_word(word)).then_some(false),
    }
}

/// Whether a column holds what has gathered since the row before, so that its rows are summed.
pub(super) fn is_amount(column: &Column) -> bool {
    matches!(column.name, "precip_mm" | "strikes_per_km2")
}

fn check(column: &Column, settings: &ColumnSettings) -> Result<(), String> {
    let (scale, offset) = (settings.scale.unwrap_or(1.0), settings.offset.unwrap_or(0.0));
    let is_time = column.kind == Kind::Time;
    let faults = [
        (column.kind != Kind::Float && (scale, offset) != (1.0, 0.0), "only a number takes a scale or an offset"),
        (!scale.is_normal() || !offset.is_finite(), "the scale and the offset must be finite, and the scale not 0"),
        (settings.counter && !is_amount(column), "only precip_mm and strikes_per_km2 can be counters"),
        (!settings.over_range.is_empty() && column.unit != Unit::Ohm, "only a resistance takes `over_range`"),
        (is_time && (settings.value.is_some() || !settings.words.is_empty()), "a time cannot be a fixed value"),
        (
            !is_time && (settings.format.is_some() || settings.timezone.is_some()),
            "only ts takes a format or a timezone",
        ),
        (
            settings.format.as_ref().is_some_and(|format| StrftimeItems::new(format).parse().is_err()),
            "the format is not one of strftime, such as \"%d.%m.%Y %H:%M:%S\"",
        ),
    ];
    faults.into_iter().find(|(holds, _)| *holds).map_or(Ok(()), |(_, reason)| Err(reason.into()))
}
