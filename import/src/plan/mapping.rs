//! Matching a file's headers to a table's columns.

use groundwatch_schemas::{Column, Kind, Role, Table};
use groundwatch_values::unit::Dimension;

use super::vocabulary::{EXACT, Meaning, Part, Vocabulary, is_time, split_part};
use super::{ClockForm, Source, Target};
use crate::error::{Refusal, Result, listed, quoted};
use crate::exports::Family;
use crate::header::Headers;
use crate::options::DURATION;
use crate::topology::GREAT_CIRCLE;
use crate::{Options, convert};

const STATE: &[&str] = &["status", "state", "incidentstate", "статус", "стан", "состояние"];
const YEAR: &[&str] = &["year", "yyyy", "рік", "год"];
const HOUR: &[&str] = &["hour", "hr", "hh", "година"];

/// What the user asked to have imported.
pub(crate) struct Request<'a> {
    pub(crate) table: &'static Table,
    pub(crate) options: &'a Options,
    vocabulary: Vocabulary,
}

impl<'a> Request<'a> {
    pub(crate) fn new(table: &'static Table, options: &'a Options) -> Self {
        Self { table, options, vocabulary: Vocabulary::of(table) }
    }

    /// The columns' sources: by name, then by the family's own rules, then by `--map` and `--set`.
    pub(crate) fn target(&self, headers: &Headers, family: Option<Family>, nested: bool) -> Target {
        let mut target = self.by_name(headers, nested);
        if let Some(family) = family {
            family.map(headers, &mut target);
        }
        for (name, text) in &self.options.map {
            let column = self.table.position(name).map(|index| &self.table.columns[index]);
            match (column, headers.meant_by(text).filter(|_| !text.is_empty())) {
                (Some(column), Some(cells)) => target.put(name, source(column, cells, headers)),
                (Some(_), None) => target.remove(name),
                (None, cells) if name == DURATION => {
                    target.fields.retain(|field| !matches!(field.source, Source::AfterStart { .. }));
                    target.add("restored_at", cells.map(|cells| after_start(cells[0], headers)));
                }
                (None, _) => {}
            }
        }
        for (name, text) in &self.options.set {
            let Some(column) = self.table.position(name).map(|index| &self.table.columns[index]) else { continue };
            let Ok(value) = convert::constant(column, text, self.options) else { continue };
            let own = target.field(name).and_then(|field| field.source.cells().first().copied());
            let hides = own.filter(|_| column.role == Role::Key && column.kind == Kind::Text);
            target.put(name, Source::Fixed { text: text.clone(), value, hides });
        }
        target.add("length_km", headers.iter().position(|header| header.text == GREAT_CIRCLE).map(Source::Cell));
        target.offer("incident_id", Source::MadeId);
        target
    }

    fn by_name(&self, headers: &Headers, nested: bool) -> Target {
        let claimed: Vec<_> = self.options.map.iter().filter_map(|(_, text)| headers.meant_by(text)).collect();
        let mut matches: Vec<_> = (0..headers.len())
            .filter_map(|cell| Some((self.vocabulary.meaning(&headers[cell], nested)?, cell)))
            .filter(|((_, rank), cell)| *rank == EXACT || !claimed.contains(&vec![*cell]))
            .collect();
        matches.sort_by_key(|((_, rank), cell)| (*rank, *cell));
        let mut target = Target::new(self.table);
        for &((meaning, rank), cell) in &matches {
            let Meaning::Column(index) = meaning else { continue };
            let column = &self.table.columns[index];
            if target.field(column.name).is_some() || target.cells().any(|taken| taken == cell) {
                continue;
            }
            let twins: Vec<_> = (0..headers.len()).filter(|at| headers[*at].whole == headers[cell].whole).collect();
            let source = match column.kind {
                _ if twins.len() > 1 => Source::Twins(twins),
                Kind::Time if rank != EXACT => source(column, with_partner(cell, headers), headers),
                _ => source(column, vec![cell], headers),
            };
            target.add(column.name, source);
        }
        // A list of names alone has them for its ids.
        if let (None, Some(name)) = (target.field("node_id"), target.field("name").cloned())
            && !self.options.map.iter().any(|(column, _)| column == "node_id" || column == "name")
        {
            target.remove("name");
            target.add("node_id", name.source);
        }
        let is_free = |cell: &usize| !target.cells().any(|taken| taken == *cell);
        let name = headers.find(&["sitename", "nodename", "назвавузла", "назва", "название"]).filter(is_free);
        target.offer("name", name.map(Source::Cell));
        let extremes = headers.find(&["tmin", "mintemp", "mintemperature"]).zip(headers.find(&[
            "tmax",
            "maxtemp",
            "maxtemperature",
        ]));
        target.offer("air_temp_c", extremes.map(|(least, greatest)| Source::Midpoint(least, greatest)));
        let duration = matches.iter().find(|((meaning, _), _)| *meaning == Meaning::Duration);
        target.add("restored_at", duration.map(|(_, cell)| after_start(*cell, headers)));
        if let Some(column) = self.table.columns.iter().find(|column| is_time(column) && column.role != Role::Optional)
            && let Some(parts) = calendar_parts(headers)
            && target.field(column.name).is_none_or(|field| field.source.cells().iter().all(|at| parts.contains(at)))
        {
            target.put(column.name, Source::Parts(parts));
        }
        target
    }

    /// Refuses a `--map` of a header that the file lacks.
    pub(super) fn check_map(&self, headers: &Headers) -> Result<()> {
        match self.options.map.iter().find(|(_, text)| !text.is_empty() && headers.meant_by(text).is_none()) {
            Some((name, text)) => Err(Refusal::new(
                format!("has no header {}. {}", quoted(text), header_list(headers)),
                format!("Correct it, as in --map '{name}={}'.", closest(&[text.as_str()], headers, &[])),
            )),
            None => Ok(()),
        }
    }
}

fn source(column: &Column, cells: Vec<usize>, headers: &Headers) -> Source {
    let is = |cell: usize, names: &[&str]| names.contains(&headers[cell].name.as_str());
    match cells[..] {
        // `Repair time (h)` is how long it took.
        [cell]
            if matches!(column.name, "restored_at" | "repaired_at")
                && headers[cell].unit(Dimension::Time).is_some() =>
        {
            after_start(cell, headers)
        }
        [cell] => Source::Cell(cell),
        [date, time] if is_time(column) => {
            let form = if is(time, HOUR) { ClockForm::Hour } else { ClockForm::Unstated };
            Source::DateAndTime { date, time, form }
        }
        [year, _, _, ..] if is_time(column) && is(year, YEAR) => Source::Parts(cells),
        _ => Source::Joined(cells),
    }
}

fn after_start(duration: usize, headers: &Headers) -> Source {
    Source::AfterStart { duration, state: headers.find(STATE) }
}

/// A header, with the one that holds the other half of its moment: `Start date` with `Start time`.
fn with_partner(cell: usize, headers: &Headers) -> Vec<usize> {
    let (core, part) = split_part(&headers[cell].name);
    let find = |part: Part| {
        let is_partner =
            |at: &usize| split_part(&headers[*at].name) == (core, part) && headers[*at].unit(Dimension::Time).is_none();
        (0..headers.len()).find(is_partner)
    };
    let pair = match part {
        Part::Date => find(Part::Time).or_else(|| headers.find(HOUR).filter(|_| core.is_empty())).map(|at| [cell, at]),
        Part::Time => find(Part::Date).map(|date| [date, cell]),
        Part::Whole => None,
    };
    pair.map_or_else(|| vec![cell], Vec::from)
}

fn calendar_parts(headers: &Headers) -> Option<Vec<usize>> {
    let names: [&[&str]; 5] = [
        YEAR,
        &["month", "mo", "місяць", "месяц"],
        &["day", "dy", "день", "число"],
        HOUR,
        &["minute", "хвилина", "минута"],
    ];
    let parts: Vec<_> = names.iter().map_while(|names| headers.find(names)).collect();
    (parts.len() >= 3).then_some(parts)
}

fn header_list(headers: &Headers) -> String {
    let named = headers.iter().filter(|header| !header.text.is_empty());
    format!("Its headers are {}", listed(named.map(|header| quoted(&header.text))))
}

/// The unused header that is most like one of some names, or a placeholder.
fn closest<'a>(names: &[&str], headers: &'a Headers, used: &[usize]) -> &'a str {
    let likeness = |cell: usize| {
        let scores = names.iter().map(|name| strsim::jaro_winkler(&name.to_lowercase(), &headers[cell].name));
        scores.fold(0.0, f64::max)
    };
    let free = (0..headers.len()).filter(|cell| !used.contains(cell) && headers[*cell].text.len() < 100);
    let best = free.map(|cell| (likeness(cell), cell)).max_by(|a, b| a.0.total_cmp(&b.0));
    best.filter(|(likeness, _)| *likeness > 0.8).map_or("HEADER", |(_, cell)| &headers[cell].text)
}

/// Says which columns a file lacks, what it has instead, and the flags that would supply them.
pub(crate) fn lacking(columns: &[&'static Column], target: &Target, headers: &Headers) -> Refusal {
    let used: Vec<_> = target.cells().collect();
    let names: Vec<_> = columns.iter().map(|column| column.name).collect();
    let maps: Vec<_> = columns
        .iter()
        .map(|column| {
            format!("--map '{}={}'", column.name, closest(&[&[column.name], column.aliases].concat(), headers, &used))
        })
        .collect();
    let settable = columns.iter().find(|column| column.role != Role::Optional && !is_time(column));
    let set = settable.map(|column| format!(", or give all rows one value with --set {}=VALUE", column.name));
    Refusal::new(
        format!("has no column for {}. {}", names.join(" or "), header_list(headers)),
        format!("Say which header is meant, as in {}{}.", maps.join(" "), set.unwrap_or_default()),
    )
}
