//! JSON Lines, a list of objects, or one document that holds the rows.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::rc::Rc;

use serde_json::{Map, Value};

use super::text::Text;
use super::{Input, Record, Records, View};
use crate::error::{Refusal, Result};
use crate::limits;

/// Each key's column. A nested key is named by its path, as in `fields.created`.
pub(crate) type Keys = HashMap<String, usize>;

/// Reads the file once to learn its keys, as any row may bring a new one.
pub(super) fn view(input: &Input) -> Result<View> {
    let mut values = Values::new(input.text()?);
    let mut keys = Keys::new();
    let mut first = true;
    while values.advance()? {
        let value = serde_json::from_slice(&values.bytes);
        let is_document = std::mem::take(&mut first) && !values.in_list && values.peek()?.is_none();
        match value {
            Ok(Value::Object(document)) if is_document => {
                let rows = open_meteo(&document).map_or_else(|| held(unwrapped(document)), Ok)?;
                return Ok(View::Held { name: "JSON".into(), rows: Rc::new(rows) });
            }
            Ok(Value::Object(object)) => learn(&object, &mut keys)?,
            Err(error) if is_document => return Err(Refusal::damaged("JSON", error)),
            _ => {}
        }
    }
    Ok(View::Json(Rc::new(keys)))
}

fn learn(object: &Map<String, Value>, keys: &mut Keys) -> Result<()> {
    leaves(object, "", &mut |path, _| {
        if !keys.contains_key(path) {
            keys.insert(path.into(), keys.len());
        }
    });
    limits::check_count("columns", keys.len(), limits::COLUMNS)
}

fn leaves(object: &Map<String, Value>, prefix: &str, visit: &mut dyn FnMut(&str, &Value)) {
    for (key, value) in object {
        let path = if prefix.is_empty() { key.clone() } else { format!("{prefix}.{key}") };
        // ServiceNow gives a reference as an object.
        match value.get("display_value").unwrap_or(value) {
            Value::Object(inner) => leaves(inner, &path, visit),
            leaf => visit(&path, leaf),
        }
    }
}

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn header(keys: &Keys) -> Record {
    let mut names = vec![""; keys.len()];
    for (name, &index) in keys {
        names[index] = name;
    }
    Record::of(0, names)
}

fn row(number: u64, value: &Value, keys: &Keys) -> Record {
    let Value::Object(object) = value else {
        return Record { fault: Some("is not a JSON object".into()), ..Record::of(number, [value.to_string()]) };
    };
    let mut cells = vec![String::new(); keys.len()];
    leaves(object, "", &mut |path, leaf| {
        if let Some(&index) = keys.get(path) {
            cells[index] = text(leaf);
        }
    });
    Record::of(number, cells)
}

fn held(items: Vec<Value>) -> Result<Vec<Record>> {
    let mut keys = Keys::new();
    for object in items.iter().filter_map(Value::as_object) {
        learn(object, &mut keys)?;
    }
    limits::check_count("cells", keys.len() * items.len(), limits::HELD_CELLS)?;
    Ok([header(&keys)].into_iter().chain((1..).zip(&items).map(|(number, item)| row(number, item, &keys))).collect())
}

/// The rows of a lone object: the one list of objects in it, its columns side by side, or else the object itself.
fn unwrapped(mut document: Map<String, Value>) -> Vec<Value> {
    let is_list = |value: &Value| value.get(0).is_some_and(Value::is_object);
    let lists: Vec<_> = document.iter().filter(|(_, value)| is_list(value)).map(|(key, _)| key.clone()).collect();
    if let [key] = &lists[..]
        && let Some(Value::Array(items)) = document.remove(key)
    {
        return items;
    }
    let is_column = |value: &Value| value.is_array() && !is_list(value) || value.get("0").is_some();
    if !document.values().all(is_column) {
        return vec![Value::Object(document)];
    }
    let mut rows: Vec<Value> = Vec::new();
    for (key, column) in document {
        let cells = match column {
            Value::Object(numbered) => numbered.into_values().collect(),
            Value::Array(cells) => cells,
            _ => Vec::new(),
        };
        rows.resize(rows.len().max(cells.len()), Value::Object(Map::new()));
        for (row, cell) in rows.iter_mut().zip(cells) {
            row[&key] = cell;
        }
    }
    rows
}

/// An answer of Open-Meteo, laid out as its CSV is.
fn open_meteo(document: &Map<String, Value>) -> Option<Vec<Record>> {
    let offset = text(document.get("utc_offset_seconds")?);
    let mut rows = vec![Record::of(0, ["utc_offset_seconds"]), Record::of(0, [offset])];
    for block in ["minutely_15", "hourly", "daily"] {
        let Some(Value::Object(columns)) = document.get(block) else { continue };
        let name = |key: &String| match document.get(&format!("{block}_units")).and_then(|units| units.get(key)) {
            Some(unit) if key != "time" => format!("{key} ({})", text(unit)),
            _ => key.clone(),
        };
        let times = columns.get("time")?.as_array()?.len();
        if columns.values().any(|column| column.as_array().is_none_or(|cells| cells.len() != times)) {
            return None;
        }
        rows.push(Record::of(0, columns.keys().map(name)));
        rows.extend((0..times).map(|at| Record::of(at as u64 + 1, columns.values().map(|column| text(&column[at])))));
    }
    Some(rows)
}

pub(super) struct Json {
    values: Values,
    keys: Rc<Keys>,
    header_given: bool,
}

impl Json {
    pub(super) fn new(text: Text, keys: Rc<Keys>) -> Self {
        Self { values: Values::new(text), keys, header_given: false }
    }
}

impl Records for Json {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        if !std::mem::replace(&mut self.header_given, true) {
            *record = header(&self.keys);
            return Ok(true);
        }
        if !self.values.advance()? {
            return Ok(false);
        }
        let number = self.values.number;
        *record = match serde_json::from_slice(&self.values.bytes) {
            Ok(value) => row(number, &value, &self.keys),
            Err(error) => Record { fault: Some(format!("is not JSON: {error}")), ..Record::of(number, [""]) },
        };
        record.raw.clone_from(&self.values.bytes);
        Ok(true)
    }
}

/// Cuts a file into its rows' bytes without parsing them, so that size and depth are known to be safe first.
struct Values {
    input: BufReader<Text>,
    bytes: Vec<u8>,
    in_list: bool,
    /// Each value has a line to itself, so that a broken one ends with its line.
    by_line: bool,
    count: u64,
    line: u64,
    /// The current value's place in a list, or else its first line.
    number: u64,
}

impl Values {
    fn new(text: Text) -> Self {
        let input = BufReader::new(text);
        Self { input, bytes: Vec::new(), in_list: false, by_line: false, count: 0, line: 1, number: 0 }
    }

    /// The next byte that is not space.
    fn peek(&mut self) -> Result<Option<u8>> {
        while let Some(&byte) = self.input.fill_buf()?.first() {
            if !byte.is_ascii_whitespace() {
                return Ok(Some(byte));
            }
            self.line += u64::from(byte == b'\n');
            self.input.consume(1);
        }
        Ok(None)
    }

    fn advance(&mut self) -> Result<bool> {
        loop {
            match (self.peek()?, self.in_list) {
                (None, true) => return Err(Refusal::damaged("JSON", "it ends before its list is closed")),
                (None, false) => return Ok(false),
                (Some(b'['), false) if !self.by_line => self.in_list = true,
                (Some(b']'), true) => self.in_list = false,
                (Some(b','), _) => {}
                (Some(_), _) => break,
            }
            self.input.consume(1);
        }
        self.count += 1;
        self.number = if self.in_list { self.count } else { self.line };
        let first_line = self.line;
        self.take_value().map_err(|refusal| refusal.at(self.number))?;
        self.by_line |= self.count == 1 && !self.in_list && self.line == first_line;
        Ok(true)
    }

    fn take_value(&mut self) -> Result<()> {
        let (what, limit) = match self.count == 1 && !self.in_list {
            true => ("the JSON document", limits::DOCUMENT_BYTES),
            false => ("the row", limits::ROW_BYTES),
        };
        self.bytes.clear();
        let (mut depth, mut in_string, mut escaped) = (0usize, false, false);
        loop {
            let chunk = self.input.fill_buf()?;
            let mut end = None;
            for (index, &byte) in chunk.iter().enumerate() {
                let started = index > 0 || !self.bytes.is_empty();
                match byte {
                    b'\n' | b'\r' if self.by_line => end = Some(index),
                    _ if escaped => escaped = false,
                    b'\\' if in_string => escaped = true,
                    b'"' => in_string = !in_string,
                    _ if in_string => {}
                    b',' | b']' | b'\n' if depth == 0 && started && !self.by_line => end = Some(index),
                    b'{' | b'[' => {
                        depth += 1;
                        limits::check_count("levels of nesting", depth, limits::NESTING)?;
                    }
                    b'}' | b']' => {
                        depth = depth.saturating_sub(1);
                        end = (depth == 0).then_some(index + 1);
                    }
                    _ => {}
                }
                if end.is_some() {
                    break;
                }
            }
            let (taken, finished) = (&chunk[..end.unwrap_or(chunk.len())], end.is_some() || chunk.is_empty());
            self.line += memchr::memchr_iter(b'\n', taken).count() as u64;
            self.bytes.extend_from_slice(taken);
            let length = taken.len();
            self.input.consume(length);
            limits::check_bytes(what, self.bytes.len(), limit)?;
            if finished {
                return Ok(());
            }
        }
    }
}
