//! One JSON item as one row of a mapping's table.

use std::sync::Once;

use chrono_tz::Tz;
use groundwatch_schemas::{Kind, Role, Value, days_from_date};

use super::clock::Stamp;
use super::json::Json;
use super::mapping::{Binding, Mapping, Source};
use crate::buffer::Target;

/// Every table of readings starts with an id and a time, and ends with `for_day`.
pub(crate) const ID: usize = 0;
pub(crate) const TS: usize = 1;
/// In `grounding`.
pub(crate) const RESISTANCE: usize = 2;
pub(crate) const OPEN_CIRCUIT: usize = 3;

/// What is known of an item apart from its content.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub(super) mapping: &'a Mapping,
    pub(super) topic: &'a str,
    pub(super) zone: Tz,
    pub(super) received_us: i64,
    /// The time of receipt cannot stand in for the item's own.
    pub(super) needs_ts: bool,
}

impl Context<'_> {
    /// Fills `row` with valid values, or returns `false` for an empty item that the mapping ignores.
    pub(super) fn fill(&self, item: &Json<'_>, row: &mut Vec<Value>) -> Result<bool, String> {
        let Mapping { bindings, target, .. } = self.mapping;
        row.clear();
        let (mut measured, mut first_fault) = (false, None);
        for (index, binding) in bindings.iter().enumerate() {
            let cell = self.cell(binding, item).and_then(|value| match value {
                Value::Float(number) => binding.column.check_number(number).map(|()| value),
                _ => Ok(value),
            });
            measured |= is_measurement(binding) && !matches!(cell, Ok(Value::Null));
            row.push(match cell {
                Ok(value) => value,
                // Whatever a meter shows for a broken conductor, the break itself must not be lost.
                Err(_) if *target == Target::Grounding && index == RESISTANCE && self.is_open(item) => Value::Null,
                Err(reason) => {
                    first_fault.get_or_insert(format!("{}: {reason}", binding.column.name));
                    Value::Null
                }
            });
        }
        if !measured && self.mapping.ignore_empty {
            return Ok(false);
        }
        if !measured {
            let fields: Vec<&str> =
                bindings.iter().filter(|b| is_measurement(b)).filter_map(Binding::field_name).collect();
            return Err(format!("no value in any of the fields {}", fields.join(", ")));
        }
        if let Some(reason) = first_fault {
            return Err(reason);
        }
        self.check_id(item, &row[ID])?;

        let stamp = self.stamp(item).map_err(|reason| format!("ts: {reason}"))?;
        row[TS] = Value::Time(stamp.at_us);
        if let (Some(day), Some(for_day)) = (stamp.day, row.last_mut()) {
            *for_day = Value::Date(days_from_date(day));
        }
        target.table().check(row).map_err(|invalid| invalid.to_string())?;
        Ok(true)
    }

    fn cell(&self, binding: &Binding, item: &Json<'_>) -> Result<Value, String> {
        match &binding.source {
            _ if binding.column.kind == Kind::Time => Ok(Value::Null),
            Source::Constant(value) => Ok(value.clone()),
            Source::TopicSegment(index) => binding.convert(&self.segment(*index)),
            _ => binding.field(item).map_or(Ok(Value::Null), |json| binding.convert(json)),
        }
    }

    fn segment(&self, index: usize) -> Json<'_> {
        self.topic.split('/').nth(index).map_or(Json::Null, |segment| Json::Text(segment.into()))
    }

    fn is_open(&self, item: &Json<'_>) -> bool {
        self.cell(&self.mapping.bindings[OPEN_CIRCUIT], item) == Ok(Value::Flag(true))
    }

    /// A reading that names one node in its topic and another in its payload belongs to neither for sure.
    fn check_id(&self, item: &Json<'_>, id: &Value) -> Result<(), String> {
        let binding = &self.mapping.bindings[ID];
        let name = binding.column.name;
        match (&binding.source, item.get(name).and_then(|json| binding.convert(json).ok())) {
            (Source::Field(path), _) if id.is_null() => Err(format!("{name}: no value in the field {path}")),
            (Source::TopicSegment(_), Some(other)) if !other.is_null() && other != *id => {
                Err(format!("{name}: the topic says \"{id}\" and the payload \"{other}\""))
            }
            _ => Ok(()),
        }
    }

    /// The item's own time, if it has one that can be read.
    pub(super) fn own_stamp(&self, item: &Json<'_>) -> Result<Option<Stamp>, String> {
        let binding = &self.mapping.bindings[TS];
        let read = |json: &Json<'_>| Stamp::read(json, self.zone, self.received_us).map(Some);
        match (&binding.source, binding.field(item)) {
            (Source::TopicSegment(index), _) => read(&self.segment(*index)),
            (_, None | Some(Json::Null)) => Ok(None),
            (_, Some(json)) => read(json),
        }
    }

    fn stamp(&self, item: &Json<'_>) -> Result<Stamp, String> {
        if let Some(stamp) = self.own_stamp(item)? {
            return stamp.check(self.received_us);
        }
        match self.mapping.bindings[TS].field_name() {
            // With a misspelt field, every reading would silently get the wrong time.
            Some(path) if path != "ts" => Err(format!("no value in the field {path}")),
            _ if self.needs_ts => Err("a retained message or an element of an array must carry its own time".into()),
            _ => {
                self.doubt_receipt(item);
                Ok(Stamp { at_us: self.received_us, day: None })
            }
        }
    }

    /// Another field may be the reading's time, or only an uptime, so it is pointed out and not used.
    fn doubt_receipt(&self, item: &Json<'_>) {
        static WARNED: Once = Once::new();
        let mut names = ["timestamp", "time", "Time", "datetime"].into_iter();
        if let Some(name) = names.find(|name| !WARNED.is_completed() && item.get(name).is_some()) {
            WARNED.call_once(|| {
                tracing::warn!(
                    "a message on {:?} has \"{name}\" but no \"ts\", so such readings get the time of receipt. \
                     To use that field, add an [[ingest.mapping]] with columns.ts = \"{name}\"",
                    self.topic
                );
            });
        }
    }
}

fn is_measurement(binding: &Binding) -> bool {
    binding.column.role != Role::Key
        && matches!(binding.column.kind, Kind::Float | Kind::Flag)
        && binding.field_name().is_some()
}
