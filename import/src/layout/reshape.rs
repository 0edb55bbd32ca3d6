//! Deciding what has to be done to a table's rows to make it a plain one.

use groundwatch_schemas::tables;
use groundwatch_values::time;

use super::body::Shape;
use super::table::Layout;
use super::{long, wide};
use crate::content::{Content, clock_range, is_ditto};
use crate::error::{Refusal, Result, quoted};
use crate::lexicon::Topic;
use crate::naming::{Request, header_list};
use crate::source::Input;

pub(super) fn reshape(layout: &mut Layout, input: &Input, request: &Request) -> Result<()> {
    let is_series = request.table.position("ts").is_some();
    layout.resample(input)?;
    if layout.view.is_free_form() {
        // A large series keeps its speed unless it shows a mark early. A later one is a bad row.
        layout.steps.has_dittos = !is_series || layout.sample.iter().any(|row| row.cells().any(is_ditto));
        layout.steps.carried = carried(layout, request);
    }
    for filter in &request.rules.filters {
        let Some(&[cell]) = layout.headers.meant_by(&filter.header).as_deref() else {
            let problem = format!("has no header {}. {}", quoted(&filter.header), header_list(&layout.headers));
            return Err(Refusal::new(problem, "Correct --where."));
        };
        layout.steps.filters.push((cell, filter.clone()));
    }
    if !layout.steps.are_none() {
        layout.resample(input)?;
    }
    if layout.view.is_declared() {
        return Ok(());
    }
    let is_reshaped = match is_series {
        true => long::join(layout, input, request)? || wide::take_apart(layout, request)?,
        false => request.is_for(&tables::INCIDENTS) && part_clock_range(layout),
    };
    if is_reshaped { layout.resample(input) } else { Ok(()) }
}

/// The site and the date, where they are written once for several rows, as merged cells come out in CSV.
fn carried(layout: &Layout, request: &Request) -> Vec<usize> {
    let topics = layout.topics();
    let rows: Vec<_> = layout.sample.iter().filter(|row| row.filled().count() > 1).collect();
    let has_pits = topics.iter().any(|topics| topics.has(Topic::Pit));
    let is_grouped = |cell: &usize| {
        let gaps = rows.iter().filter(|row| row.cell(*cell).is_empty()).count();
        let is_habit = gaps >= 2 && gaps * 3 >= rows.len() || gaps >= 1 && has_pits;
        is_habit
            && !rows[0].cell(*cell).is_empty()
            && request.table.position(&layout.headers[*cell].text).is_none()
            && !topics[*cell].any(&[Topic::Aside, Topic::Pit])
    };
    let grouped = || (0..topics.len()).filter(is_grouped);
    let is_date = |cell: &usize| layout.mostly(*cell, |content| content == Content::Date);
    if request.is_for(&tables::INCIDENTS) {
        // A ticket may well lack its site, and one that is still open lacks its last date.
        let first_date = (0..topics.len()).find(is_date).filter(|cell| topics[*cell].only(&[Topic::Date]));
        let has_clocks = (0..topics.len()).any(|cell| layout.mostly(cell, |content| content == Content::Clock));
        return first_date.filter(|cell| has_clocks && is_grouped(cell)).into_iter().collect();
    }
    if !request.is_for(&tables::GROUNDING) && !request.is_for(&tables::ELECTRODE_TESTS) {
        return Vec::new();
    }
    let mut cells: Vec<_> = grouped().filter(|cell| topics[*cell].any(&[Topic::Node, Topic::Place])).collect();
    if !cells.is_empty() || has_pits {
        cells.extend(grouped().find(is_date));
    }
    cells
}

fn part_clock_range(layout: &mut Layout) -> bool {
    let topics = layout.topics();
    let is_ranges = |cell: &usize| {
        // Without a colon, `2025-0012` may be a ticket and `9.10-11.40` a stretch of a line.
        let is_of_time = topics[*cell].any(&[Topic::Time, Topic::Hours, Topic::Outage, Topic::From])
            && !topics[*cell].any(&[Topic::Id, Topic::Ticket, Topic::Length])
            || layout.headers[*cell].name.starts_with("period");
        let is_range =
            |text: &&str| clock_range(text).is_some_and(|(from, _)| is_of_time || time::clock(from).is_some());
        let texts = || layout.sample.iter().map(|row| row.cell(*cell)).filter(|text| !text.is_empty());
        texts().filter(is_range).count() * 2 > texts().count()
    };
    let Some(cell) = (0..layout.headers.len()).find(is_ranges) else { return false };
    let mut headers: Vec<_> = layout.headers.iter().map(|header| header.text.clone()).collect();
    let note = format!("{} holds a start and an end", quoted(&std::mem::take(&mut headers[cell])));
    headers.extend(["start time".into(), "end time".into()]);
    layout.reshaped(Shape::ClockRange(cell), &headers, note);
    true
}
