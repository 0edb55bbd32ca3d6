//! Matching a file's headers to a table's columns by name.

use std::sync::Arc;

use groundwatch_schemas::{Column, Kind, Role, Table, Value};
use groundwatch_values::unit::Dimension;

use super::advice::{closest, header_list, map_flag};
use super::vocabulary::{EXACT, Meaning, Part, Vocabulary, is_time, split_part};
use crate::error::{Refusal, Result, quoted};
use crate::header::Headers;
use crate::listed::Listed;
use crate::options::{DURATION, Options};
use crate::rules::Rules;
use crate::target::{ClockForm, Source, Target};

/// The header of the length that a graph's coordinates give. A length in the edge's own data comes before it.
pub(crate) const GREAT_CIRCLE: &str = "distance between the ends (km)";

const YEAR: &[&str] = &["year", "yyyy", "рік", "год", "jahr", "année", "año", "ano", "anno", "rok", "yıl", "jaar"];
const MONTH: &[&str] =
    &["month", "mo", "місяць", "месяц", "monat", "mois", "mes", "mês", "mese", "miesiąc", "ay", "maand"];
const DAY: &[&str] = &["day", "dy", "день", "число", "tag", "jour", "día", "dia", "giorno", "dzień", "gün", "dag"];
const HOUR: &[&str] = &["hour", "hr", "hh", "година", "stunde"];

/// What the user asked to have imported.
pub(crate) struct Request<'a> {
    pub(crate) table: &'static Table,
    pub(crate) options: &'a Options,
    pub(crate) rules: Arc<Rules>,
    pub(crate) listed: Arc<Listed>,
    vocabulary: Vocabulary,
}

impl<'a> Request<'a> {
    pub(crate) fn new(table: &'static Table, options: &'a Options) -> Self {
        Self { table, options, rules: Arc::default(), listed: Arc::default(), vocabulary: Vocabulary::of(table) }
    }

    /// The same request under an import's rules, and with what the store lists.
    pub(crate) fn under(&self, rules: Arc<Rules>, listed: Arc<Listed>) -> Self {
        Self { rules, listed, ..Self::new(self.table, self.options) }
    }

    pub(crate) fn is_for(&self, table: &Table) -> bool {
        self.table.name == table.name
    }

    /// Whether `--map` or `--set` names a column.
    pub(crate) fn is_given(&self, column: &str) -> bool {
        self.options.map.iter().chain(&self.options.set).any(|(name, _)| name == column)
    }

    /// The cells that `--map` gives a column.
    pub(crate) fn mapped(&self, column: &str, headers: &Headers) -> Option<Vec<usize>> {
        let (_, text) = self.options.map.iter().find(|(name, text)| name == column && !text.is_empty())?;
        headers.meant_by(text)
    }

    /// The columns' sources by name, and then by `--map`.
    pub(crate) fn named(&self, headers: &Headers, nested: bool) -> Target {
        let mut target = self.by_name(headers, nested);
        for (name, _) in &self.options.map {
            let column = self.table.position(name).map(|index| &self.table.columns[index]);
            match (column, self.mapped(name, headers)) {
                (Some(column), Some(cells)) => target.put(name, source(column, cells, headers)),
                (Some(_), None) => target.remove(name),
                (None, cells) if name == DURATION => {
                    target.fields.retain(|field| !matches!(field.source, Source::AfterStart { .. }));
                    target.add("restored_at", cells.map(|cells| after_start(cells[0])));
                }
                (None, _) => {}
            }
        }
        target
    }

    /// Gives columns the values of `--set`, and incidents an id.
    pub(crate) fn complete(&self, target: &mut Target, headers: &Headers) {
        for (name, text) in &self.options.set {
            let own = target.field(name).filter(|own| own.column.role == Role::Key && own.column.kind == Kind::Text);
            let hides = own.and_then(|field| field.source.cells().first().copied());
            target.put(name, Source::Fixed { text: text.clone(), value: Value::Null, hides });
        }
        target.add("length_km", headers.iter().position(|header| header.text == GREAT_CIRCLE).map(Source::Cell));
        target.offer("incident_id", Source::MadeId);
    }

    /// The columns' sources by name and by the flags.
    pub(crate) fn target(&self, headers: &Headers, nested: bool) -> Target {
        let mut target = self.named(headers, nested);
        self.complete(&mut target, headers);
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
            && !self.is_given("node_id")
            && !self.is_given("name")
        {
            target.remove("name");
            target.add("node_id", name.source);
        }
        let extremes = headers.find(&["tmin", "mintemp", "mintemperature"]).zip(headers.find(&[
            "tmax",
            "maxtemp",
            "maxtemperature",
        ]));
        target.offer("air_temp_c", extremes.map(|(least, greatest)| Source::Midpoint(least, greatest)));
        let duration = matches.iter().find(|((meaning, _), _)| *meaning == Meaning::Duration);
        target.add("restored_at", duration.map(|(_, cell)| after_start(*cell)));
        if let Some(column) = self.table.columns.iter().find(|column| is_time(column) && column.role != Role::Optional)
            && let Some(parts) = calendar_parts(headers)
            && target.field(column.name).is_none_or(|field| field.source.cells().iter().all(|at| parts.contains(at)))
        {
            target.put(column.name, Source::Parts(parts));
        }
        target
    }

    /// Refuses a `--map` of a header that the file lacks.
    pub(crate) fn check_map(&self, headers: &Headers) -> Result<()> {
        let is_absent = |(_, text): &&(String, String)| !text.is_empty() && headers.meant_by(text).is_none();
        let Some((name, text)) = self.options.map.iter().find(is_absent) else { return Ok(()) };
        let flag = closest(&[text.as_str()], headers, 0..headers.len()).map(|cell| map_flag(name, &[cell], headers));
        Err(Refusal::new(
            format!("has no header {}. {}", quoted(text), header_list(headers)),
            format!("Correct it, as in {}.", flag.unwrap_or_else(|| format!("--map '{name}=HEADER'"))),
        ))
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
            after_start(cell)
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

fn after_start(duration: usize) -> Source {
    Source::AfterStart { duration, state: None }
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
    let names: [&[&str]; 5] = [YEAR, MONTH, DAY, HOUR, &["minute", "хвилина", "минута"]];
    let parts: Vec<_> = names.iter().map_while(|names| headers.find(names)).collect();
    (parts.len() >= 3).then_some(parts)
}
