//! Signs of a misreading that a plan shows before any row is converted.

use groundwatch_schemas::Kind;
use groundwatch_values::all_digits;

use super::draft::Draft;
use super::moments::Moment;
use super::outages::Times;
use crate::content::Content;
use crate::error::{Refusal, Result, listed};
use crate::lexicon::{Topic, Topics};
use crate::options::DURATION;
use crate::rules::Sign;
use crate::source::{Record, View};
use crate::target::Source;

/// Refuses a log whose starts are all at midnight, while an ignored column holds times.
pub(super) fn check_starts(draft: &Draft, times: &Times) -> Result<()> {
    let Some(start) = times.start.filter(|start| start.content == Content::Date) else { return Ok(()) };
    let is_suspect = |cell: &usize| draft.column(*cell).has_times() && !draft.topics(*cell).has(Topic::Aside);
    let suspects: Vec<_> = draft.free().into_iter().filter(is_suspect).collect();
    if suspects.is_empty() || draft.request.rules.allows(Sign::Midnight) {
        return Ok(());
    }
    let flag = |cell: &usize| match draft.content(*cell) {
        Content::DateTime => Some(draft.flag("started_at", &[*cell])),
        Content::Clock => Some(draft.flag("started_at", &[start.cell, *cell])),
        _ => None,
    };
    let problem = format!(
        "every start in {} is at midnight, while {}",
        draft.header(start.cell),
        holding_times(draft, &suspects)
    );
    let remedy = remedy(suspects.iter().filter_map(flag).collect(), "--allow midnight if the log has only days");
    Err(Refusal::new(problem, remedy).in_column(Some("started_at")))
}

/// Refuses a log in which no row has an end, while an ignored column holds times.
pub(super) fn check_ends(draft: &Draft, times: &Times) -> Result<()> {
    let ends = || draft.target.fields.iter().filter(|field| matches!(field.column.name, "restored_at" | "repaired_at"));
    let has_values = |source: &Source| source.cells().last().is_none_or(|cell| draft.content(*cell) != Content::Empty);
    let is_declined = draft.request.is_given("restored_at") && ends().next().is_none();
    if ends().any(|field| has_values(&field.source)) || is_declined || draft.request.rules.allows(Sign::NoEnds) {
        return Ok(());
    }
    // Beside a column of ends that is still empty, a time that is known to be something else raises no doubt.
    let has_column = ends().next().is_some();
    let is_suspect = |cell: &usize| {
        let (column, topics) = (draft.column(*cell), draft.topics(*cell));
        let is_unknown_figure =
            column.content == Content::Number && topics == Topics::default() && !column.is_counter();
        let may_be_end = column.has_times() || column.content.is_dated() || column.content == Content::Span;
        match has_column {
            true => may_be_end && !topics.any(&[Topic::Aside, Topic::Opened, Topic::Start, Topic::Duration]),
            false => may_be_end || is_unknown_figure && draft.target.field("status").is_none(),
        }
    };
    let suspects: Vec<_> = draft.free().into_iter().filter(is_suspect).collect();
    if suspects.is_empty() {
        return Ok(());
    }
    let is_later = |moment: &&Moment| {
        times.start.is_none_or(|start| moment.is_after(start, draft))
            && !moment.topics.any(&[Topic::Aside, Topic::Opened])
    };
    let as_end = times.unused.iter().filter(is_later).map(|moment| draft.flag("restored_at", &moment.cells()));
    let is_length = |cell: &&usize| matches!(draft.content(**cell), Content::Clock | Content::Span | Content::Number);
    let as_duration = suspects.iter().filter(is_length).map(|cell| draft.flag(DURATION, &[*cell]));
    let problem = format!("no row has an end, while {}", holding_times(draft, &suspects));
    let remedy = remedy(as_end.chain(as_duration).collect(), "--allow no-ends if every incident is still open");
    Err(Refusal::new(problem, remedy).in_column(Some("restored_at")))
}

fn holding_times(draft: &Draft, cells: &[usize]) -> String {
    let headers = listed(cells.iter().map(|cell| draft.header(*cell)));
    if cells.len() == 1 {
        format!("the ignored column {headers} may hold times")
    } else {
        format!("the ignored columns {headers} may hold times")
    }
}

fn remedy(mut flags: Vec<String>, otherwise: &str) -> String {
    flags.truncate(4);
    match flags.len() {
        0 => format!("Name the column with --map, or pass {otherwise}."),
        1 => format!("Pass {}, or {otherwise}.", flags[0]),
        _ => format!("Say which, with {}; or pass {otherwise}.", flags.join(" or ")),
    }
}

/// Columns of numbers that are followed by one of words, in text with commas between its cells. An unquoted `3,7`
/// leaves its 7 there, and a row that omits its last empty cells is then no longer than the header.
pub(super) fn spill_watch(draft: &Draft) -> Vec<usize> {
    if !matches!(draft.layout.view, View::Delimited(b',')) || draft.request.rules.allows(Sign::Spilled) {
        return Vec::new();
    }
    let numbers = draft.target.fields.iter().filter(|field| field.column.kind == Kind::Float);
    let is_watched = |cell: &usize| {
        let Some(next) = draft.profile.columns.get(cell + 1) else { return false };
        let is_for_words = next.topics.any(&[Topic::Remark, Topic::Person, Topic::Cause])
            && !next.topics.any(&[Topic::Id, Topic::Count])
            || next.content == Content::Text
                && next.share(|text| !text.contains(char::is_numeric)) >= 0.5
                && !next.topics.any(&[Topic::Id, Topic::Pit, Topic::Node])
            || draft.source_of("method") == [cell + 1];
        is_for_words
            && draft.layout.sample.iter().any(|row| has_spilled(row, *cell))
            && draft.column(*cell).share(|text| text.contains('.')) < 1.0
    };
    numbers.flat_map(|field| field.source.cells()).filter(is_watched).collect()
}

pub(super) fn has_spilled(row: &Record, cell: usize) -> bool {
    all_digits(row.cell(cell).trim_start_matches('-')) && all_digits(row.padded_cell(cell + 1))
}
