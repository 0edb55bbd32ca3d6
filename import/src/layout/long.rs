//! Long exports, which give each quantity a row of its own with a field and a value, as InfluxDB and Home Assistant do.

use std::collections::HashMap;
use std::rc::Rc;

use groundwatch_values::unit;
use groundwatch_values::words::is_one_of;

use super::body::Shape;
use super::table::Layout;
use crate::content::Content;
use crate::error::{Result, quoted};
use crate::lexicon::{Topic, Topics};
use crate::limits;
use crate::naming::Request;
use crate::source::{Input, Record};

const QUANTITIES: &[Topic] = &[
    Topic::Resistance,
    Topic::Earth,
    Topic::Soil,
    Topic::Temperature,
    Topic::Moisture,
    Topic::Rain,
    Topic::Snow,
    Topic::Thunder,
];

struct Columns {
    field: usize,
    value: usize,
    unit: Option<usize>,
    /// The field is an entity such as `sensor.n1_earth_resistance`, and nothing else names the site.
    names_site: bool,
    /// The cells that say where and when.
    key: Vec<usize>,
}

/// Joins the rows of each place and time into one, with a column for each field. False if the table is not long.
pub(super) fn join(layout: &mut Layout, input: &Input, request: &Request) -> Result<bool> {
    let Some(columns) = recognise(layout, request) else { return Ok(false) };
    let is_kept = |cell: &usize| ![Some(columns.field), Some(columns.value), columns.unit].contains(&Some(*cell));
    let kept: Vec<_> = (0..layout.headers.len()).filter(is_kept).collect();
    let mut headers: Vec<_> = kept.iter().map(|cell| layout.headers[*cell].text.clone()).collect();
    headers.extend(columns.names_site.then(|| request.table.columns[0].name.to_owned()));
    let first_field = headers.len();

    let mut rows: Vec<(Record, Vec<String>)> = Vec::new();
    let mut places: HashMap<String, usize> = HashMap::new();
    let mut fields: HashMap<String, (String, usize)> = HashMap::new();
    let mut held = 0;
    let (mut body, mut record) = (layout.body(input)?, Record::default());
    while body.next(&mut record)? {
        let (name, value) = (record.cell(columns.field), record.cell(columns.value));
        let is_furniture = record.cell(0).starts_with('#') || name == layout.headers[columns.field].text;
        if record.fault.is_none() && (is_furniture || is_one_of(value, &["", "unavailable", "unknown"])) {
            continue;
        }
        let unit = columns.unit.map(|cell| record.cell(cell)).filter(|unit| unit::is_unit(unit));
        let (site, field) = fields.entry(format!("{name}\t{}", unit.unwrap_or_default())).or_insert_with(|| {
            let (site, quantity) = if columns.names_site { site_and_quantity(name) } else { ("", name) };
            let header = unit.map_or_else(|| quantity.into(), |unit| format!("{quantity} ({unit})"));
            let known = headers[first_field..].iter().position(|known| *known == header);
            let field = known.unwrap_or(headers.len() - first_field);
            headers.extend(known.is_none().then_some(header));
            (site.into(), field)
        });
        limits::check_count("fields", headers.len(), limits::COLUMNS)?;
        let key = columns.key.iter().fold(site.clone(), |key, cell| key + "\t" + record.cell(*cell));
        // A second value of a field starts another row, so that the two are compared like any rows with one key.
        let is_free = |at: &usize| rows[*at].1.get(*field).is_none_or(String::is_empty) && record.fault.is_none();
        let at = places.get(&key).copied().filter(is_free).unwrap_or_else(|| {
            let cells = kept.iter().map(|cell| record.cell(*cell)).chain(columns.names_site.then_some(site.as_str()));
            let mut row = Record::of(record.row, cells);
            row.fault.clone_from(&record.fault);
            rows.push((row, Vec::new()));
            held += first_field;
            rows.len() - 1
        });
        places.insert(key, at);
        let values = &mut rows[at].1;
        held += (*field + 1).saturating_sub(values.len());
        values.resize(values.len().max(*field + 1), String::new());
        values[*field] = value.into();
        limits::check_count("cells", held, limits::HELD_CELLS)?;
    }
    drop(places);
    let width = headers.len();
    limits::check_count("cells", rows.len() * width, limits::HELD_CELLS)?;
    let whole = |(first, values): (Record, Vec<String>)| {
        let cells = first.cells().chain(values.iter().map(String::as_str)).chain(std::iter::repeat(""));
        let mut row = Record::of(first.row, cells.take(width));
        row.fault.clone_from(&first.fault);
        row
    };
    let [field, value] = [columns.field, columns.value].map(|cell| quoted(&layout.headers[cell].text));
    let note = format!("each name in {field} is taken as a column, with its figures from {value}");
    layout.below.clear();
    layout.reshaped(Shape::Joined(Rc::new(rows.into_iter().map(whole).collect())), &headers, note);
    Ok(true)
}

fn recognise(layout: &Layout, request: &Request) -> Option<Columns> {
    let topics = layout.topics();
    let cells = || 0..topics.len();
    let is_figures = |cell: &usize| layout.sample.iter().any(|row| Content::of(row.cell(*cell)) == Content::Number);
    let is_value = |cell: &usize| {
        topics[*cell].any(&[Topic::Value, Topic::Status, Topic::Measured])
            && topics[*cell].only(&[Topic::Value, Topic::Status, Topic::Measured, Topic::Last, Topic::Average])
    };
    let value = cells().filter(is_value).find(is_figures)?;
    let names_quantities = |cell: &usize| {
        let is_quantity =
            |text: &str| Topics::of_header(text).any(QUANTITIES) || request.table.position(text).is_some();
        let is_mapped = |text: &str| request.options.map.iter().any(|(_, header)| header == text);
        layout.sample.iter().map(|row| row.cell(*cell)).any(|text| is_quantity(text) || is_mapped(text))
    };
    let is_field = |cell: &usize| {
        let is_labelled = topics[*cell].has(Topic::Field)
            || topics[*cell].only(&[Topic::Measured, Topic::Type, Topic::Name]) && topics[*cell] != Topics::default();
        *cell != value
            && is_labelled
            && layout.mostly(*cell, |content| content == Content::Text)
            && names_quantities(cell)
    };
    let field = layout.headers.iter().position(|header| header.text == "_field").or_else(|| {
        let mut fields = cells().filter(is_field);
        fields.clone().find(|cell| topics[*cell].has(Topic::Field)).or_else(|| fields.next())
    })?;
    if request.options.map.iter().any(|(_, header)| layout.headers.meant_by(header) == Some(vec![value])) {
        return None;
    }
    let named = request.named(&layout.headers, layout.is_nested());
    let is_place = |cell: &usize| *cell != field && topics[*cell].any(&[Topic::Node, Topic::Place, Topic::Pit]);
    let is_time = |cell: &usize| layout.mostly(*cell, |content| content.is_dated() || content == Content::Clock);
    let mut key: Vec<_> = named.cells().chain(cells().filter(is_place)).chain(cells().filter(is_time)).collect();
    key.extend(cells().filter(|cell| topics[*cell].any(&[Topic::Date, Topic::Time, Topic::Id])));
    key.retain(|cell| *cell != field && *cell != value && layout.headers[*cell].whole != "id");
    let id = request.table.columns[0].name;
    let is_entity = layout.sample.iter().all(|row| row.cell(field).contains('.'));
    let names_site = is_entity && named.field(id).is_none() && !cells().any(|cell| is_place(&cell));
    Some(Columns { field, value, unit: cells().find(|cell| topics[*cell].has(Topic::Unit)), names_site, key })
}

/// Parts `sensor.n1_earth_resistance` before the first word that names a quantity.
fn site_and_quantity(entity: &str) -> (&str, &str) {
    let name = entity.split_once('.').map_or(entity, |(_, name)| name);
    let mut start = 0;
    for word in name.split('_') {
        let is_quantity = word.len() > 2 && Topics::of_header(word).any(QUANTITIES);
        if is_quantity || matches!(word, "outdoor" | "outside" | "indoor" | "air") {
            return (name[..start].trim_end_matches('_'), &name[start..]);
        }
        start += word.len() + 1;
    }
    ("", name)
}
