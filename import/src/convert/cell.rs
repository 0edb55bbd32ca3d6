//! One field's value in one row.

use groundwatch_schemas::{Column, Kind, Role, Table, Value};
use groundwatch_values::resistance::{self, Shown};
use groundwatch_values::unit::tidy;
use groundwatch_values::words::{self, is_dash, is_missing, is_missing_text};
use groundwatch_values::{Fault, quoted};

use super::memory::{Memory, NoFigure};
use super::{numbers, times};
use crate::content::is_ditto;
use crate::lexicon::tickets::{Status, is_planned, is_service_affecting};
use crate::options::Options;
use crate::source::Record;
use crate::target::{Field, Source};

/// The value that `--set` gives a column.
pub(crate) fn constant(column: &'static Column, text: &str, options: &Options) -> Result<Value, String> {
    let mut field = Field { zone: options.local_zone(), ..Field::new(column, 0, Source::Cell(0)) };
    field.style = options.decimal.map_or(field.style, |decimal| decimal.style(false));
    match parse(&mut field, text.trim(), &[], &mut Memory::new(options)) {
        Ok(Value::Null) => Err("the value is empty".into()),
        Ok(value) => column.check(&value).map(|()| value),
        Err(Fault::Bad(problem)) => Err(problem),
        Err(Fault::Ambiguous { problem, remedy }) => Err(format!("{problem}. {remedy}")),
    }
}

#[inline]
pub(super) fn fill(
    field: &mut Field,
    table: &Table,
    record: &Record,
    row: &mut [Value],
    memory: &mut Memory,
) -> Result<(), Fault> {
    if let Some(text) = translated(field, record) {
        row[field.index] = parse(field, &text, row, memory)?;
        return Ok(());
    }
    let value = match field.source {
        Source::Cell(cell) if field.column.role == Role::Key && is_ditto(record.cell(cell)) => {
            return Err(Fault::Bad(format!(
                "{} is a ditto mark, so far down that it was not expected",
                quoted(record.cell(cell))
            )));
        }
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

/// What `--value` has a field's cell say.
#[inline]
fn translated(field: &Field, record: &Record) -> Option<String> {
    field.translations.first()?;
    let text = record.cell(*field.source.cells().last()?).to_lowercase();
    let find = |word: &str| field.translations.iter().find(|(from, _)| from == word);
    find(&text).or_else(|| find("*").filter(|_| !text.is_empty())).map(|(_, to)| to.clone())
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
    if field.column.name == "resistance_ohm" {
        return ohms(field, text, memory);
    }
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
        Kind::Time if field.column.role == Role::Optional && times::is_no_end(text) => Ok(Value::Null),
        Kind::Time | Kind::Date => Ok(times::value(field, times::stamp(text, memory)?, row, memory)),
        Kind::Flag => match flag(field.column, text) {
            Some(flag) => Ok(Value::Flag(flag)),
            None if field.dash_is_no && is_dash(text) => Ok(Value::Flag(false)),
            None if is_missing(text) => Ok(Value::Null),
            None => Err(Fault::Bad(format!(
                "{} is neither yes nor no (--value '{}:WORD=yes' can say which)",
                quoted(text),
                field.column.name
            ))),
        },
        _ => Ok(text_value(text)),
    }
}

fn flag(column: &Column, text: &str) -> Option<bool> {
    words::flag(text).or_else(|| match column.name {
        "planned" => is_planned(text),
        "outage" => is_service_affecting(text),
        _ => None,
    })
}

fn ohms(field: &mut Field, text: &str, memory: &mut Memory) -> Result<Value, Fault> {
    match resistance::shown(text) {
        Shown::Number(figure) => return Ok(numbers::read(field, &figure)?.map_or(Value::Null, Value::Float)),
        Shown::OverRange => memory.no_figure = Some(NoFigure::OverRange),
        Shown::Nothing if field.may_be_blank || !is_missing(text) => memory.no_figure = Some(NoFigure::NotTested),
        Shown::Nothing => {}
    }
    Ok(Value::Null)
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
        Source::LaterClock { .. } => times::later(field, record, memory)?,
        Source::Ends(from, to) if record.cell(from).is_empty() || record.cell(to).is_empty() => return Ok(Value::Null),
        Source::Ends(from, to) => return Ok(numbered(format!("{}-{}", record.cell(from), record.cell(to)), memory)),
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

/// The same in every export of the log, so that a later one closes the incident.
fn made_id(asset: &Value, start: &Value, memory: &mut Memory) -> Value {
    if asset.is_null() || start.is_null() {
        // Any id will do for the row's check to go on and name the column that is empty.
        return Value::Text("?".into());
    }
    numbered(format!("{asset}@{start}"), memory)
}

fn numbered(id: String, memory: &mut Memory) -> Value {
    let count = memory.made_ids.entry(id.clone()).and_modify(|count| *count += 1).or_insert(1);
    Value::Text(if *count == 1 { id } else { format!("{id}#{count}") })
}
