//! Which topics go to which table, and where each column's value comes from.

use chrono::NaiveDate;
use groundwatch_schemas::{Column, Kind, Value, days_from_date};

use super::json::Json;
use super::units::{self, Linear};
use crate::buffer::Target;
use crate::settings::{ColumnSettings, MappingSettings};

/// Text is repeated in topics, alarms and file statistics.
const LONGEST_TEXT_BYTES: usize = 256;

#[derive(Debug)]
pub(super) struct Mapping {
    pub(super) filter: String,
    pub(super) target: Target,
    pub(super) ignore_empty: bool,
    /// One for each column of the table, in order.
    pub(super) bindings: Vec<Binding>,
}

#[derive(Debug)]
pub(super) struct Binding {
    pub(super) column: &'static Column,
    pub(super) source: Source,
    calibration: Linear,
    /// `None` leaves it to the message, if that is SenML.
    unit: Option<Linear>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Source {
    Field(String),
    /// The field with the column's name, or a payload that is a bare value.
    FieldOrBare,
    /// Counted from 0.
    TopicSegment(usize),
    Constant(Value),
}

impl Mapping {
    pub(super) fn new(settings: &MappingSettings) -> Result<Self, String> {
        let MappingSettings { topic, table, ignore_empty, columns } = settings;
        if !rumqttc::valid_filter(topic) || topic.len() > 1000 || topic.contains(char::is_control) {
            return Err("this is not a topic filter: + must fill a segment, and # must be the last one".into());
        }
        if topic.starts_with("$share/") {
            return Err("leave out $share/GROUP/, and set ingest.share = \"GROUP\"".into());
        }
        let target = Target::READINGS.into_iter().find(|target| target.table().name == table);
        let target = target.ok_or_else(|| format!("the table \"{table}\" is not grounding, weather or soil_probes"))?;
        let table = target.table();
        if let Some(name) = columns.keys().find(|name| table.position(name).is_none()) {
            let names: Vec<&str> = table.columns.iter().map(|column| column.name).collect();
            return Err(format!("{} has no column \"{name}\"; it has {}", table.name, names.join(", ")));
        }
        let bind = |(index, column): (usize, &'static Column)| {
            let settings = match columns.get(column.name) {
                Some(given) => given.0.clone(),
                None if index == 0 => {
                    let first_wildcard = topic.split('/').position(|segment| segment == "+");
                    ColumnSettings { topic_segment: first_wildcard.map(|index| index + 1), ..Default::default() }
                }
                None => ColumnSettings::default(),
            };
            Binding::new(column, settings, topic).map_err(|reason| format!("{}: {reason}", column.name))
        };
        let bindings = table.columns.iter().enumerate().map(bind).collect::<Result<_, _>>()?;
        Ok(Self { filter: topic.clone(), target, ignore_empty: *ignore_empty, bindings })
    }

    pub(super) fn matches(&self, topic: &str) -> bool {
        let mut segments = topic.as_bytes().split(|&byte| byte == b'/');
        for wanted in self.filter.as_bytes().split(|&byte| byte == b'/') {
            match (wanted, segments.next()) {
                (b"#", _) => return true,
                (b"+", Some(_)) => {}
                (wanted, Some(segment)) if wanted == segment => {}
                _ => return false,
            }
        }
        segments.next().is_none()
    }
}

impl Binding {
    fn new(column: &'static Column, settings: ColumnSettings, filter: &str) -> Result<Self, String> {
        let ColumnSettings { field, topic_segment, value, scale, offset, unit } = settings;
        let calibration = Linear { scale: scale.unwrap_or(1.0), offset: offset.unwrap_or(0.0) };
        if column.kind != Kind::Float && calibration != Linear::SAME {
            return Err("only a number takes a scale or an offset".into());
        }
        if !calibration.scale.is_normal() || !calibration.offset.is_finite() {
            return Err("the scale and the offset must be finite, and the scale not 0".into());
        }
        let unit = unit.map(|name| units::conversion(&name, column)).transpose()?;
        let mut binding = Self { column, source: Source::FieldOrBare, calibration, unit };
        let segments = if filter.ends_with('#') { usize::MAX } else { filter.split('/').count() };
        binding.source = match (field, topic_segment, value) {
            (None, None, None) if column.name == "resistance_ohm" => Source::FieldOrBare,
            (None, None, None) => Source::Field(column.name.into()),
            (Some(field), None, None) => Source::Field(field),
            (None, Some(segment), None) if (1..=segments).contains(&segment) => Source::TopicSegment(segment - 1),
            (None, Some(segment), None) => return Err(format!("the topic has no segment {segment}; the first is 1")),
            (None, None, Some(_)) if column.kind == Kind::Time => return Err("a time cannot be a fixed value".into()),
            (None, None, Some(value)) => {
                let value = binding.convert(&Json::parse(value.to_string().as_bytes(), &mut String::new())?)?;
                column.check(&value)?;
                Source::Constant(value)
            }
            _ => return Err("give only one of field, topic_segment and value".into()),
        };
        Ok(binding)
    }

    /// The part of a payload that this column is read from.
    pub(super) fn field<'j, 'a>(&self, item: &'j Json<'a>) -> Option<&'j Json<'a>> {
        let bare = || (!matches!(item, Json::Object(_) | Json::Array(_))).then_some(item);
        match &self.source {
            Source::Field(path) if path == "." => bare(),
            Source::Field(path) => item.find(path),
            Source::FieldOrBare => bare().or_else(|| item.get(self.column.name)),
            Source::TopicSegment(_) | Source::Constant(_) => None,
        }
    }

    /// The field's name, if the column is read from the payload.
    pub(super) fn field_name(&self) -> Option<&str> {
        match &self.source {
            Source::Field(path) => Some(path),
            Source::FieldOrBare => Some(self.column.name),
            Source::TopicSegment(_) | Source::Constant(_) => None,
        }
    }

    /// The value for a column of any kind but time.
    pub(super) fn convert(&self, json: &Json<'_>) -> Result<Value, String> {
        match (self.column.kind, json) {
            (_, Json::Null) => Ok(Value::Null),
            (_, Json::Text(text)) if text.trim().is_empty() => Ok(Value::Null),
            (Kind::Text, Json::Text(text)) if text.len() <= LONGEST_TEXT_BYTES => Ok(Value::Text(text.trim().into())),
            (Kind::Text, Json::Int(number)) => Ok(Value::Text(number.to_string())),
            (Kind::Text, _) => Err(format!("{json} is not text of up to {LONGEST_TEXT_BYTES} bytes")),
            _ if json.as_number().is_some_and(f64::is_nan) => Ok(Value::Null),
            (Kind::Float, _) => {
                let number = json.as_number().ok_or_else(|| format!("{json} is not a number"))?;
                let unit = match (self.unit, json) {
                    (Some(unit), _) => unit,
                    (None, Json::Quantity(_, name)) => units::conversion(name, self.column)?,
                    (None, _) => Linear::SAME,
                };
                Ok(Value::Float(unit.apply(self.calibration.apply(number))))
            }
            (Kind::Flag, _) => flag(json).map(Value::Flag).ok_or_else(|| format!("{json} is not true or false")),
            _ => {
                let day = json.as_text().and_then(|text| text.parse::<NaiveDate>().ok());
                day.map(|day| Value::Date(days_from_date(day))).ok_or_else(|| format!("{json} is not a date"))
            }
        }
    }
}

fn flag(json: &Json<'_>) -> Option<bool> {
    match (json, json.as_number()) {
        (Json::Flag(flag), _) => Some(*flag),
        (_, Some(0.0)) => Some(false),
        (_, Some(1.0)) => Some(true),
        _ => match json.as_text()?.trim().to_ascii_lowercase().as_str() {
            "true" | "on" | "yes" => Some(true),
            "false" | "off" | "no" => Some(false),
            _ => None,
        },
    }
}
