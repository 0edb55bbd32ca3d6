//! Turning a row's cells into a table's values.

mod numbers;
mod plain;
mod times;

use std::collections::{HashMap, HashSet};

use groundwatch_schemas::{Column, Kind, Role, Table, Value};
use groundwatch_values::Fault;
use groundwatch_values::unit::tidy;
use groundwatch_values::words::{self, is_dash, is_missing, is_missing_text};
use groundwatch_values::zone::Zone;

pub(crate) use self::plain::Plain;
use crate::error::quoted;
use crate::lexicon::tickets::{Status, is_planned};
use crate::plan::{Field, Source, Target, given_style};
use crate::source::Record;
use crate::{DateOrder, Options};

/// What converting one row needs to know of the rows of its file before it.
pub(crate) struct Memory {
    pub(crate) date_order: Option<DateOrder>,
    /// Where a day that is given as a date alone starts.
    day_zone: Zone,
    /// Which of the plan's targets is being filled.
    target: usize,
    /// The current row's date, if it gave no time.
    whole_day: Option<i32>,
    /// Readings in an hour that came twice, by target, id and first instant.
    repeated_readings: HashSet<(usize, String, i64)>,
    made_ids: HashMap<String, u32>,
    pub(crate) repeated_times: u64,
    pub(crate) skipped_times: u64,
}

impl Memory {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            date_order: options.date_order,
            day_zone: options.local_zone(),
            target: 0,
            whole_day: None,
            repeated_readings: HashSet::new(),
            made_ids: HashMap::new(),
            repeated_times: 0,
            skipped_times: 0,
        }
    }
}

/// The value that `--set` gives a column.
pub(crate) fn constant(column: &'static Column, text: &str, options: &Options) -> Result<Value, String> {
    let mut field = Field { zone: options.local_zone(), ..Field::new(column, 0, Source::Cell(0)) };
    field.style = options.decimal.map_or(field.style, |decimal| given_style(decimal, false));
    match parse(&mut field, text.trim(), &[], &mut Memory::new(options)) {
        Ok(Value::Null) => Err("the value is empty".into()),
        Ok(value) => column.check(&value).map(|()| value),
        Err(Fault::Bad(problem)) => Err(problem),
        Err(Fault::Ambiguous { problem, remedy }) => Err(format!("{problem}. {remedy}")),
    }
}

/// A target and the row of values that it fills again for each record.
pub(crate) struct Converter {
    pub(crate) target: Target,
    pub(crate) row: Vec<Value>,
    number: usize,
    for_day: Option<usize>,
}

impl Converter {
    pub(crate) fn new(number: usize, target: Target) -> Self {
        let (row, for_day) = (vec![Value::Null; target.table.columns.len()], target.table.position("for_day"));
        Self { target, row, number, for_day }
    }

    /// Fills the row, and says whether it is worth storing.
    pub(crate) fn fill(&mut self, record: &Record, memory: &mut Memory) -> Result<bool, (&'static str, Fault)> {
        (memory.target, memory.whole_day) = (self.number, None);
        if let Some(index) = self.for_day {
            self.row[index] = Value::Null;
        }
        for field in &mut self.target.fields {
            if !field.fallback || self.row[field.index].is_null() {
                fill(field, self.target.table, record, &mut self.row, memory).map_err(|e| (field.column.name, e))?;
            }
        }
        if let Some(field) = self.target.fields.first_mut()
            && let Source::Fixed { hides: Some(cell), .. } = field.source
        {
            let name = field.column.name;
            check_one_id(&mut field.seen.hidden_id, record.cell(cell), name).map_err(|fault| (name, fault))?;
        }
        let has_reading = |field: &Field| field.column.role != Role::Key && !self.row[field.index].is_null();
        let is_kept = !self.target.is_probe || self.target.fields.iter().any(has_reading);
        if let (Some(index), Some(day)) = (self.for_day, memory.whole_day) {
            self.row[index] = Value::Date(day);
        }
        Ok(is_kept)
    }
}

#[inline]
fn fill(
    field: &mut Field,
    table: &Table,
    record: &Record,
    row: &mut [Value],
    memory: &mut Memory,
) -> Result<(), Fault> {
    let value = match field.source {
        // The text of the row before is overwritten, which spares an allocation.
        Source::Cell(cell) if field.column.kind == Kind::Text => match (&mut row[field.index], record.cell(cell)) {
            (Value::Text(kept), text) if is_plain(text) => {
                kept.clear();
                kept.push_str(text);
                return Ok(());
            }
            (_, text) => text_value(text),
        },
        Source::Cell(cell) => parse(field, record.cell(cell), row, memory)?,
        Source::Fixed { ref value, .. } if field.column.kind != Kind::Time => {
            if row[field.index] == *value {
                return Ok(());
            }
            value.clone()
        }
        _ => derive(field, table, record, row, memory)?,
    };
    row[field.index] = value;
    Ok(())
}

#[inline]
fn is_plain(text: &str) -> bool {
    text.is_ascii() && !text.starts_with('=') && !is_missing_text(text)
}

fn text_value(text: &str) -> Value {
    // Programs write `="007"` to keep a spreadsheet from dropping the zeros.
    let guarded = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).filter(|id| !id.contains('"'));
    let text = guarded.unwrap_or(text);
    if is_missing_text(text) { Value::Null } else { Value::Text(text.replace('\u{a0}', " ")) }
}

/// Reads text as a value of the field's column. `row` holds the values of the columns before it.
#[inline]
fn parse(field: &mut Field, text: &str, row: &[Value], memory: &mut Memory) -> Result<Value, Fault> {
    if text.is_empty() {
        return Ok(Value::Null);
    }
    match field.column.kind {
        Kind::Float => Ok(numbers::read(field, text)?.map_or(Value::Null, Value::Float)),
        Kind::Int => match numbers::read(field, text)? {
            Some(number) if number.fract() != 0.0 || number.abs() > 2f64.powi(53) => {
                Err(Fault::Bad(format!("{} is not a whole number", quoted(text))))
            }
            number => Ok(number.map_or(Value::Null, |number| Value::Int(number as i64))),
        },
        Kind::Time | Kind::Date => Ok(times::value(field, times::stamp(text, memory)?, row, memory)),
        Kind::Flag => match words::flag(text).or_else(|| is_planned(text).filter(|_| field.column.name == "planned")) {
            Some(flag) => Ok(Value::Flag(flag)),
            None if field.dash_is_no && is_dash(text) => Ok(Value::Flag(false)),
            None if is_missing(text) => Ok(Value::Null),
            None => Err(Fault::Bad(format!("{} is neither yes nor no", quoted(text)))),
        },
        _ => Ok(text_value(text)),
    }
}

/// The value of a field that is more than one cell read plainly.
fn derive(
    field: &mut Field,
    table: &Table,
    record: &Record,
    row: &[Value],
    memory: &mut Memory,
) -> Result<Value, Fault> {
    let named = |name: &str| table.position(name).map_or(&Value::Null, |index| &row[index]);
    let float = |number: Option<f64>| number.map_or(Value::Null, Value::Float);
    let stamp = match field.source {
        Source::Cell(cell) => return parse(field, record.cell(cell), row, memory),
        Source::Twins(ref cells) => {
            let mut filled = cells.iter().map(|cell| record.cell(*cell)).filter(|text| !text.is_empty());
            let first = filled.next().unwrap_or_default();
            if let Some(other) = filled.find(|other| *other != first) {
                return Err(Fault::Ambiguous {
                    problem: format!("two columns have the same header, with {} and {}", quoted(first), quoted(other)),
                    remedy: "Rename one of them, or take the first with --map.".into(),
                });
            }
            return parse(field, first, row, memory);
        }
        Source::Joined(ref cells) => {
            let parts: Vec<_> = cells.iter().map(|cell| record.cell(*cell)).filter(|text| !text.is_empty()).collect();
            return parse(field, &parts.join(" "), row, memory);
        }
        Source::DateAndTime { date, time, form } => times::joined(record.cell(date), record.cell(time), form, memory)?,
        Source::Parts(ref cells) => times::from_parts(cells, record)?,
        Source::Fixed { ref text, .. } if field.column.kind == Kind::Time => times::stamp(text.trim(), memory)?,
        Source::Fixed { ref value, .. } => return Ok(value.clone()),
        Source::Midpoint(low, high) => {
            let ends = numbers::read(field, record.cell(low))?.zip(numbers::read(field, record.cell(high))?);
            return Ok(float(ends.map(|(low, high)| tidy(low.midpoint(high)))));
        }
        Source::AfterStart { duration, state } => {
            let is_open = state.is_some_and(|state| Status::of(record.cell(state)).is_some_and(Status::is_open));
            return times::after(named("started_at"), if is_open { "" } else { record.cell(duration) }, field);
        }
        Source::Words { cell, read } => return Ok(read(record.cell(cell))),
        Source::MadeId => return Ok(made_id(named("asset_id"), named("started_at"), memory)),
    };
    Ok(times::value(field, stamp, row, memory))
}

/// Several stations or nodes under one id would overwrite each other's readings.
fn check_one_id(first: &mut Option<String>, id: &str, column: &str) -> Result<(), Fault> {
    if id.is_empty() {
        return Ok(());
    }
    match first.get_or_insert_with(|| id.into()) {
        first if first == id => Ok(()),
        first => Err(Fault::Ambiguous {
            problem: format!("the file has both {} and {}, which --set would merge", quoted(first), quoted(id)),
            remedy: format!("Leave out --set {column} to keep the file's own ids, or split the file."),
        }),
    }
}

/// The same in every export of the log, so that a later one closes the incident.
fn made_id(asset: &Value, start: &Value, memory: &mut Memory) -> Value {
    if asset.is_null() || start.is_null() {
        // Any id will do for the row's check to go on and name the column that is empty.
        return Value::Text("?".into());
    }
    let id = format!("{asset}@{start}");
    let count = memory.made_ids.entry(id.clone()).and_modify(|count| *count += 1).or_insert(1);
    Value::Text(if *count == 1 { id } else { format!("{id}#{count}") })
}
