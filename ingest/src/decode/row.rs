//! One JSON item as one row of a mapping's table.

use std::sync::Once;

use groundwatch_schemas::{Kind, Role, Value};

use super::binding::{Binding, Source, is_amount};
use super::clock::Stamp;
use super::json::Json;
use super::mapping::Mapping;
use crate::buffer::Target;
use crate::faults::{Flaw, FlawKind};

/// Every table of readings starts with an id and a time, and ends with `for_day`.
pub(crate) const ID: usize = 0;
pub(crate) const TS: usize = 1;
/// In `grounding`.
pub(crate) const RESISTANCE: usize = 2;
pub(crate) const OPEN_CIRCUIT: usize = 3;
/// In `weather`.
pub(crate) const PRECIP: usize = 3;

#[derive(Debug, Clone, Default)]
pub(crate) struct Row {
    /// One for each of the table's columns. They are valid, but for `totals`, and unless `is_contact`.
    pub(crate) values: Vec<Value>,
    /// The columns that hold a counter's running total.
    pub(crate) totals: Vec<usize>,
    pub(crate) has_own_time: bool,
    /// It says only that the circuit is closed. That clears an alarm, but `grounding` needs a resistance with it.
    pub(crate) is_contact: bool,
    /// What was wrong, without costing the row.
    pub(crate) flaws: Vec<Flaw>,
}

impl Row {
    pub(crate) fn id(&self) -> &str {
        if let Value::Text(id) = &self.values[ID] { id } else { "" }
    }
}

/// What is known of an item apart from its content.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub(super) mapping: &'a Mapping,
    pub(super) topic: &'a str,
    pub(super) received_us: i64,
    /// The time of receipt cannot stand in for the item's own.
    pub(super) needs_ts: bool,
    /// The message around an element of `rows`, which gives the fields that the element lacks.
    pub(super) envelope: Option<&'a Json<'a>>,
    /// How many elements of `rows` follow this one.
    pub(super) followers: usize,
    /// In a batch: [`super::clock::shift_us`], which is only worked out if a clock was reset.
    pub(super) shift_us: Option<&'a dyn Fn() -> Option<i64>>,
}

impl Context<'_> {
    /// Fills `row`, or returns `false` for an empty item that the mapping ignores.
    pub(super) fn fill(&self, item: &Json<'_>, row: &mut Row) -> Result<bool, String> {
        let Mapping { bindings, target, .. } = self.mapping;
        if !self.fill_values(item, row)? {
            if let Some(flaw) = row.flaws.first() {
                return Err(format!("{}: {}", flaw.field, flaw.detail));
            }
            if self.mapping.ignore_empty {
                return Ok(false);
            }
            let fields: Vec<&str> =
                bindings.iter().filter(|b| b.is_measurement).filter_map(Binding::field_name).collect();
            return Err(format!("no value in any of the fields {}", fields.join(", ")));
        }
        self.check_id(item, &row.values[ID])?;
        let stamp = self.stamp(item, row).map_err(|reason| format!("ts: {reason}"))?;
        row.values[TS] = Value::Time(stamp.at_us);
        if let (Some(day), Some(for_day)) = (stamp.day, row.values.last_mut()) {
            *for_day = Value::Date(day);
        }

        let table = target.table();
        if *target == Target::Grounding
            && row.values[RESISTANCE].is_null()
            && row.values[OPEN_CIRCUIT] != Value::Flag(true)
        {
            if let Some(flaw) = row.flaws.iter().find(|flaw| flaw.field == table.columns[RESISTANCE].name) {
                return Err(format!("{}: {}", flaw.field, flaw.detail));
            }
            row.is_contact = row.values[OPEN_CIRCUIT] == Value::Flag(false)
                && (self.mapping.is_for_contact || self.has_only_contact(item));
        }
        if row.is_contact || !row.totals.is_empty() {
            // The other values were checked one by one.
            for (column, value) in table.key().iter().zip(&row.values) {
                column.check(value).map_err(|reason| format!("{}: {reason}", column.name))?;
            }
        } else {
            table.check(&row.values).map_err(|invalid| invalid.to_string())?;
        }
        Ok(true)
    }

    /// Reads every column but the time, and says whether anything was measured. A bad field costs only itself.
    fn fill_values(&self, item: &Json<'_>, row: &mut Row) -> Result<bool, String> {
        row.values.clear();
        row.totals.clear();
        row.flaws.clear();
        row.is_contact = false;
        let (mut measured, mut is_over_range, mut key_fault) = (false, false, None);
        for (index, binding) in self.mapping.bindings.iter().enumerate() {
            let column = binding.column;
            let is_resistance = self.mapping.target == Target::Grounding && index == RESISTANCE;
            let cell = self.cell(binding, item).and_then(|value| match value {
                Value::Float(ohm) if is_resistance && column.range.is_some_and(|(_, greatest)| ohm > greatest) => {
                    is_over_range = true;
                    Ok(Value::Null)
                }
                Value::Float(total) if binding.is_counter && (0.0..f64::INFINITY).contains(&total) => {
                    row.totals.push(index);
                    Ok(value)
                }
                Value::Float(number) => column.check_number(number).map(|()| value),
                Value::Date(_) => column.check(&value).map(|()| value),
                _ => Ok(value),
            });
            let value = cell.unwrap_or_else(|detail| {
                // Choosing one of several elements would lose the others, so the message is kept for a replay.
                if column.role == Role::Key || self.field(binding, item).is_err() {
                    key_fault.get_or_insert(format!("{}: {detail}", column.name));
                }
                if column.role != Role::Key {
                    row.flaws.push(Flaw { kind: FlawKind::BadField, field: column.name, detail });
                }
                Value::Null
            });
            measured |= binding.is_measurement && !value.is_null();
            row.values.push(value);
        }
        if is_over_range {
            row.values[OPEN_CIRCUIT] = Value::Flag(true);
        }
        measured |= is_over_range;
        key_fault.filter(|_| measured).map_or(Ok(measured), Err)
    }

    fn field<'j>(&'j self, binding: &Binding, item: &'j Json<'j>) -> Result<Option<&'j Json<'j>>, String> {
        match (binding.field(item)?, self.envelope) {
            // Rain that stands once in a message must not count once for each element.
            (None, Some(envelope)) if !is_amount(binding.column) => binding.field(envelope),
            (found, _) => Ok(found),
        }
    }

    fn cell(&self, binding: &Binding, item: &Json<'_>) -> Result<Value, String> {
        match &binding.source {
            _ if binding.column.kind == Kind::Time => Ok(Value::Null),
            Source::Constant(value) => Ok(value.clone()),
            Source::TopicSegment(index) => binding.convert(&self.segment(*index)),
            _ => self.field(binding, item)?.map_or(Ok(Value::Null), |json| binding.convert(json)),
        }
    }

    fn segment(&self, index: usize) -> Json<'_> {
        self.topic.split('/').nth(index).map_or(Json::Null, |segment| Json::Text(segment.into()))
    }

    /// The node or station, as far as it can be told. Pass `Json::Null` for a payload that cannot be read.
    pub(super) fn device(&self, item: &Json<'_>) -> Option<String> {
        if let Ok(Value::Text(id)) = self.cell(&self.mapping.bindings[ID], item) { Some(id) } else { None }
    }

    /// Whether an item has no field but a contact's, its id and its time.
    pub(super) fn has_only_contact(&self, item: &Json<'_>) -> bool {
        let Json::Object(fields) = item else { return true };
        let is_known = |name: &str| {
            let bindings = [ID, TS, OPEN_CIRCUIT].map(|index| &self.mapping.bindings[index]);
            bindings.iter().any(|binding| binding.column.name == name || binding.field_name() == Some(name))
        };
        fields.iter().all(|(name, _)| is_known(name))
    }

    /// A reading that names one node in its topic and another in its payload belongs to neither for sure.
    fn check_id(&self, item: &Json<'_>, id: &Value) -> Result<(), String> {
        let binding = &self.mapping.bindings[ID];
        let name = binding.column.name;
        match (&binding.source, item.get(name).and_then(|json| binding.convert(json).ok())) {
            (Source::Field(path) | Source::Choice(path), _) if id.is_null() => {
                Err(format!("{name}: no value in the field {path}"))
            }
            (Source::TopicSegment(_), Some(other)) if !other.is_null() && other != *id => {
                Err(format!("{name}: the topic says \"{id}\" and the payload \"{other}\""))
            }
            _ => Ok(()),
        }
    }

    /// The item's own time, if it has one that can be read.
    pub(super) fn own_stamp(&self, item: &Json<'_>) -> Result<Option<Stamp>, String> {
        let binding = &self.mapping.bindings[TS];
        let read = |json: &Json<'_>| match binding.meaning(json) {
            Some(_) => Ok(None),
            None => Stamp::read(json, binding.time_format.as_deref(), self.mapping.zone, self.received_us).map(Some),
        };
        match (&binding.source, self.field(binding, item)?) {
            (Source::TopicSegment(index), _) => read(&self.segment(*index)),
            (_, None | Some(Json::Null)) => Ok(None),
            (_, Some(json)) => read(json),
        }
    }

    fn stamp(&self, item: &Json<'_>, row: &mut Row) -> Result<Stamp, String> {
        let own = self.own_stamp(item)?;
        row.has_own_time = own.is_some();
        let mut stamp = match own {
            Some(stamp) if stamp.is_of_reset_clock() => self.after_reset(stamp, row)?,
            Some(stamp) => stamp.check(self.received_us)?,
            None => self.receipt(item)?,
        };
        // Elements that nothing else tells apart would share a key, and all but one be lost.
        if self.followers > 0 && !self.has_own_key(item) {
            stamp.at_us -= 1000 * self.followers as i64;
        }
        Ok(stamp)
    }

    fn has_own_key(&self, item: &Json<'_>) -> bool {
        let mut keys = self.mapping.bindings.iter().filter(|binding| binding.column.role == Role::Key);
        keys.any(|binding| matches!(binding.field(item), Ok(Some(_))))
    }

    fn after_reset(&self, stamp: Stamp, row: &mut Row) -> Result<Stamp, String> {
        let detail = format!("{} is the time of a clock that was reset", Value::Time(stamp.at_us));
        let at_us = match self.shift_us.map(|shift_us| shift_us()) {
            Some(Some(shift_us)) => stamp.at_us + shift_us,
            Some(None) => return stamp.check(self.received_us),
            None if self.needs_ts => return Err(format!("{detail}, and the time of receipt cannot stand in for it")),
            None => self.received_us,
        };
        row.has_own_time = false;
        row.flaws.push(Flaw {
            kind: FlawKind::ResetClock,
            field: "ts",
            detail: detail + ", so the time of receipt is used",
        });
        Ok(Stamp { at_us, day: None })
    }

    fn receipt(&self, item: &Json<'_>) -> Result<Stamp, String> {
        let binding = &self.mapping.bindings[TS];
        let is_marked_missing =
            || matches!(self.field(binding, item), Ok(Some(json)) if binding.meaning(json).is_some());
        match binding.field_name() {
            // With a misspelt field, every reading would silently get the wrong time.
            Some(path) if path != "ts" && !is_marked_missing() => Err(format!("no value in the field {path}")),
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
