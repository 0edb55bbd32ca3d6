//! Which of the times on a row of a log are its start and its end, and which column is its duration.

use groundwatch_values::unit::Dimension;
use groundwatch_values::words::flag;
use groundwatch_values::{MICROS_PER_SECOND, duration};

use super::draft::Draft;
use super::event::Event;
use super::moments::{EVENTS, Moment, moments};
use crate::content::Content;
use crate::error::{Refusal, Result};
use crate::lexicon::{Topic, Topics};
use crate::options::DURATION;
use crate::profile::is_bound;
use crate::target::{Source, duration_parts_s};

const TIMES: [&str; 3] = ["started_at", "restored_at", "repaired_at"];

/// What the rest of the plan needs to know of the times.
#[derive(Debug, Default)]
pub(super) struct Times {
    pub(super) start: Option<Moment>,
    pub(super) end: Option<Moment>,
    /// The end is only when the ticket was resolved or closed.
    pub(super) ends_with_ticket: bool,
    /// The time at which the ticket was resolved or closed, where that is not the end.
    pub(super) closing: Option<usize>,
    pub(super) duration: Option<usize>,
    /// The moments that fill no column.
    pub(super) unused: Vec<Moment>,
}

pub(super) fn settle(draft: &mut Draft) -> Result<Times> {
    // `Service lost` and `Outage (h)` are named like a yes or no, and hold times.
    for name in ["outage", "planned"] {
        let has_figures = |cell: &usize| {
            draft.content(*cell).is_figure() && draft.column(*cell).share(|text| flag(text).is_some()) < 1.0
                || draft.layout.headers[*cell].unit(Dimension::Time).is_some()
        };
        if !draft.is_fixed(name) && draft.source_of(name).iter().any(has_figures) {
            draft.target.remove(name);
        }
    }
    let named = TIMES.map(|name| draft.target.field(name).map(|field| field.source.clone()));
    let fixed = TIMES.map(|name| draft.is_fixed(name));
    let named_duration = draft.target.fields.iter().find_map(|field| match field.source {
        Source::AfterStart { duration, .. } if field.column.name == "restored_at" => Some(duration),
        _ => None,
    });
    draft.target.fields.retain(|field| !TIMES.contains(&field.column.name));
    let free = draft.free();
    let duration =
        match draft.request.is_given(DURATION) || fixed[1] && matches!(named[1], Some(Source::AfterStart { .. })) {
            true => named_duration,
            false => find_duration(draft, &free, &named, fixed)?,
        };
    let cells: Vec<_> = free.into_iter().filter(|cell| Some(*cell) != duration && !is_length(draft, *cell)).collect();
    let mut all = moments(draft, &cells);
    let [named_start, named_end, named_repair] =
        named.each_ref().map(|source| as_moment(source.as_ref()?, &all, draft));
    let given = [named_start, named_end, named_repair]
        .into_iter()
        .zip(fixed)
        .filter_map(|(moment, fixed)| moment.filter(|_| fixed));
    let given: Vec<_> = given.map(|moment| moment.cell).collect();
    all.retain(|moment| !given.contains(&moment.cell));

    let is_kept = fixed[0] || matches!(named[0], Some(Source::Parts(_))) && !all.iter().any(|moment| moment.is_dated());
    let starts = if is_kept { Vec::from_iter(named_start) } else { find_starts(draft, &all, named_start, duration)? };
    let start = starts.first().copied();
    all.retain(|moment| !starts.contains(moment));
    for moment in &starts {
        draft.target.add("started_at", moment.source(draft));
    }
    // A column that has the right name but holds no times is kept, so that its rows say what is wrong with them.
    if start.is_none() || matches!(named[0], Some(Source::DateAndTime { .. })) && is_kept {
        draft.target.put("started_at", named[0].clone());
    }

    let ends = if fixed[1] { Vec::from_iter(named_end) } else { find_ends(draft, &all, &starts, named_end, duration)? };
    let end = ends.first().copied();
    all.retain(|moment| !ends.contains(moment));
    for moment in &ends {
        draft.target.add("restored_at", end_source(*moment, start, duration, fixed[1], draft));
    }
    let is_unreadable = |source: &Source| {
        let column = source.cells().last().map(|cell| draft.column(*cell));
        fixed[1]
            || column.is_some_and(|column| column.share(|text| text.len() > 4 && text.contains(char::is_numeric)) > 0.5)
    };
    let kept_end =
        named[1].clone().filter(|source| !matches!(source, Source::AfterStart { .. }) && is_unreadable(source));
    if end.is_none()
        && kept_end.as_ref().is_some_and(|source| duration.is_none_or(|cell| !source.cells().contains(&cell)))
    {
        draft.target.offer("restored_at", kept_end);
    }

    let repair = all.iter().copied().find(|moment| !fixed[2] && Event::of(*moment) == Event::Repaired);
    let repair = named_repair.filter(|moment| fixed[2] || moment.is_dated() || moment.is_timed()).or(repair);
    all.retain(|moment| Some(*moment) != repair);
    let repaired_after = named[2].clone().filter(|source| fixed[2] || matches!(source, Source::AfterStart { .. }));
    let repaired_at = repair.map(|moment| end_source(moment, start, None, fixed[2], draft)).or(repaired_after);
    draft.target.add("repaired_at", repaired_at);

    let is_closing = |moment: &Moment| matches!(Event::of(*moment), Event::Closed | Event::Resolved);
    let closing = all.iter().find(|moment| is_closing(moment) && moment.is_dated()).map(|moment| moment.cell);
    Ok(Times { start, end, ends_with_ticket: end.as_ref().is_some_and(is_closing), closing, duration, unused: all })
}

/// The moment that a source reads, with the date that belongs to it.
fn as_moment(source: &Source, all: &[Moment], draft: &Draft) -> Option<Moment> {
    match *source {
        Source::Cell(cell) => {
            all.iter().copied().find(|moment| moment.cell == cell).or(Some(Moment::of_cell(draft, cell)))
        }
        Source::DateAndTime { date, time, .. } => {
            Some(Moment { date: Some(date), content: Content::Clock, ..Moment::of_cell(draft, time) })
        }
        _ => None,
    }
}

fn end_source(end: Moment, start: Option<Moment>, duration: Option<usize>, is_sure: bool, draft: &Draft) -> Source {
    let is_blank_clock = end.content == Content::Empty && start.is_some_and(|start| start.date.is_some());
    if end.content != Content::Clock && !is_blank_clock {
        return end.source(draft);
    }
    let date = end.date.filter(|_| !start.is_some_and(|start| end.follows_day_of(start)));
    Source::LaterClock { date, time: end.cell, form: end.form(draft), duration, is_sure }
}

/// Whether a header says outright that its figures are lengths of time.
fn is_length(draft: &Draft, cell: usize) -> bool {
    let header = &draft.layout.headers[cell];
    let is_moment = draft.topics(cell).any(&[Topic::Start, Topic::End])
        || is_bound(draft.topics(cell))
        || draft.column(cell).has_bare_clocks;
    let has_unit = header.unit(Dimension::Time).is_some() && !is_moment;
    let has_parts = duration_parts_s(&header.text).first().is_some_and(|first| *first != 3600);
    !draft.content(cell).is_dated()
        && (draft.topics(cell).has(Topic::Duration) && !is_down_time(draft, cell) || has_unit || has_parts)
}

/// Whether `Downtime` is a time of day, as `Uptime` beside it is.
fn is_down_time(draft: &Draft, cell: usize) -> bool {
    let is_clock = |cell: usize| draft.content(cell) == Content::Clock;
    let is_timed = |cell: usize| matches!(draft.content(cell), Content::Clock | Content::DateTime);
    let event = |cell: usize| Event::of(Moment::of_cell(draft, cell));
    let others = || draft.cells().filter(move |other| *other != cell && is_timed(*other));
    is_clock(cell)
        && matches!(&*draft.layout.headers[cell].name, "downtime" | "ausfallzeit")
        && others().any(|other| event(other).is_end())
        && !others().any(|other| event(other).may_start() && !draft.topics(other).has(Topic::Duration))
}

/// Whether a column's figures are the time between two moments, in most rows.
fn lasts(draft: &Draft, cell: usize, start: Moment, end: Moment) -> bool {
    let unit = draft.layout.headers[cell].unit(Dimension::Time);
    let error = |row| Some((end.delay(start, row, draft)? - duration::parse(row.cell(cell), unit).ok()?).abs());
    let errors: Vec<_> = draft.layout.sample.iter().take(30).filter_map(error).collect();
    errors.iter().filter(|error| **error <= 90 * MICROS_PER_SECOND).count() * 2 > errors.len()
}

fn find_duration(
    draft: &Draft,
    free: &[usize],
    named: &[Option<Source>; 3],
    fixed: [bool; 3],
) -> Result<Option<usize>> {
    let given = named.iter().zip(fixed).filter(|(_, fixed)| *fixed).flat_map(|(source, _)| source);
    let given: Vec<_> = given.flat_map(Source::cells).collect();
    let plain: Vec<_> = free.iter().copied().filter(|cell| !is_length(draft, *cell)).collect();
    let mut all = moments(draft, &plain);
    all.retain(|moment| moment.is_timed());
    all.truncate(8);
    let rank = |cell: usize| {
        let topics = draft.topics(cell);
        let is_of_outage = topics.any(&[Topic::Outage, Topic::Restore, Topic::Duration]);
        let is_of_event = is_of_outage || topics.any(&[Topic::Fault, Topic::Repair, Topic::Resolved]);
        let has_unit = topics.any(&[Topic::Minutes, Topic::Hours, Topic::Seconds]);
        let is_difference = || {
            let others = || all.iter().filter(|moment| moment.cell != cell && moment.cell < cell);
            others().any(|start| others().any(|end| start != end && lasts(draft, cell, *start, *end)))
        };
        let is_duration = match draft.content(cell) {
            _ if topics.any(&[Topic::Aside, Topic::Count, Topic::Person, Topic::Planned]) || given.contains(&cell) => {
                false
            }
            Content::Span => is_of_event || topics.only(&[Topic::Time, Topic::Length, Topic::Hours, Topic::Combined]),
            Content::Number => {
                let is_bare = topics.only(&[
                    Topic::Minutes,
                    Topic::Hours,
                    Topic::Seconds,
                    Topic::Time,
                    Topic::Combined,
                    Topic::Length,
                ]);
                topics.has(Topic::Duration)
                    || has_unit && (is_of_event || is_bare)
                    || is_of_outage && topics.has(Topic::Time)
            }
            Content::Clock if is_length(draft, cell) => true,
            Content::Clock => {
                let is_down = Event::of(Moment::of_cell(draft, cell)) == Event::DownClock;
                let is_start = |other: &Moment| {
                    Event::of(*other).may_start() && (other.cell < cell || Event::of(*other) > Event::Unnamed)
                };
                let others = || all.iter().filter(|other| other.cell != cell);
                let has_no_end = others().any(is_start) && !others().any(|other| Event::of(*other).is_end());
                is_down && has_no_end || !topics.any(&[Topic::Start, Topic::End, Topic::Restore]) && is_difference()
            }
            Content::Empty | Content::Text => {
                topics.has(Topic::Duration) && draft.column(cell).share(|text| text.contains(char::is_numeric)) > 0.5
            }
            _ => false,
        };
        let is_filled = draft.content(cell) != Content::Empty;
        is_duration.then_some((
            is_filled,
            topics.has(Topic::Outage),
            topics.has(Topic::Duration),
            is_of_outage,
            has_unit,
        ))
    };
    let duration = free.iter().rev().filter_map(|cell| Some((rank(*cell)?, *cell))).max_by_key(|(rank, _)| *rank);
    match (duration, &all[..]) {
        (None, &[only]) if !fixed[0] && Event::of(only) == Event::DownClock && only.topics.has(Topic::Time) => {
            let (as_duration, as_start) = (draft.flag(DURATION, &[only.cell]), draft.flag("started_at", &only.cells()));
            Err(Refusal::new(
                format!(
                    "{} could be the time of day at which an outage began, or how long it lasted",
                    draft.header(only.cell)
                ),
                format!("Say which, with {as_start} or {as_duration}."),
            ))
        }
        _ => Ok(duration.map(|(_, cell)| cell)),
    }
}

/// Leaves only the moments that have times of day if any has, and those with values if any has.
fn most_exact(mut moments: Vec<Moment>) -> Vec<Moment> {
    for test in [Moment::is_timed, |moment: Moment| moment.content != Content::Empty] {
        if moments.iter().any(|moment| test(*moment)) {
            moments.retain(|moment| test(*moment));
        }
    }
    moments.sort_by_key(|moment| std::cmp::Reverse(Event::of(*moment)));
    moments
}

/// The first of the moments that rank highest, unless others rank as high and differ from it.
fn sole(draft: &Draft, name: &'static str, ranked: &[Moment], named: Option<Moment>) -> Result<Moment> {
    let top: Vec<_> = ranked.iter().copied().filter(|moment| Event::of(*moment) == Event::of(ranked[0])).collect();
    let is_same = |moment: &Moment| moment.delays(top[0], draft).iter().all(|delay| *delay == 0);
    match top.iter().find(|moment| named.is_some_and(|named| named.cell == moment.cell)) {
        Some(named) => Ok(*named),
        None if top.iter().all(is_same) => Ok(top[0]),
        None => Err(draft.question(name, &top.iter().map(|moment| moment.cells()).collect::<Vec<_>>())),
    }
}

/// The start, and what stands in for it in rows that leave it empty.
fn find_starts(draft: &Draft, all: &[Moment], named: Option<Moment>, duration: Option<usize>) -> Result<Vec<Moment>> {
    let ranked =
        most_exact(all.iter().copied().filter(|moment| Event::of(*moment).may_start() && moment.is_dated()).collect());
    let Some(&first) = ranked.first() else { return Ok(Vec::new()) };
    let start = if Event::of(first) > Event::Opened {
        sole(draft, "started_at", &ranked, named)?
    } else {
        let by_duration = || {
            let begins = |start: &Moment| {
                all.iter().any(|end| end != start && duration.is_some_and(|cell| lasts(draft, cell, *start, *end)))
            };
            ranked.iter().copied().find(begins)
        };
        let mut in_order = ranked.clone();
        in_order.sort_by_key(|moment| moment.cell);
        let is_earlier = |one: Moment, other: Moment| other.is_after(one, draft) && !one.is_after(other, draft);
        let earliest = in_order.into_iter().reduce(|first, next| if is_earlier(next, first) { next } else { first });
        by_duration().or(earliest).unwrap_or(first)
    };
    let filled = |moment: &Moment| draft.column(moment.cell).filled;
    let stand_in = ranked.iter().find(|other| Event::of(**other) > Event::Unnamed && filled(other) > filled(&start));
    Ok([start].into_iter().chain(stand_in.copied()).collect())
}

/// The end, and what stands in for it.
fn find_ends(
    draft: &mut Draft,
    all: &[Moment],
    starts: &[Moment],
    named: Option<Moment>,
    duration: Option<usize>,
) -> Result<Vec<Moment>> {
    let start = starts.first().copied();
    // `2.50` under `Repair time` is only a time of day in a log that writes its starts that way.
    let is_bare = |moment: Moment| draft.column(moment.cell).has_bare_clocks;
    let is_readable = |moment: &Moment| !is_bare(*moment) || start.is_some_and(is_bare);
    let ranked =
        most_exact(all.iter().copied().filter(|moment| Event::of(*moment).is_end()).filter(is_readable).collect());
    let is_confirmed = |end: Moment| start.zip(duration).is_some_and(|(start, cell)| lasts(draft, cell, start, end));
    let Some(&first) = ranked.first() else {
        let Some(start) = start else { return Ok(Vec::new()) };
        let is_unnamed = |moment: &Moment| {
            !moment.topics.any(EVENTS)
                && !moment.topics.any(&[
                    Topic::Person,
                    Topic::Ticket,
                    Topic::Measured,
                    Topic::Installed,
                    Topic::Planned,
                    Topic::Last,
                ])
                && draft.layout.headers[moment.cell].whole != "timestamp"
                && moment.is_timed() == start.is_timed()
        };
        let is_later = |end: &Moment| end.is_after(start, draft) && !end.is_mostly_next_day(start, draft);
        let unnamed: Vec<_> = all.iter().copied().filter(is_unnamed).filter(is_readable).collect();
        let later: Vec<_> = unnamed.iter().copied().filter(is_later).collect();
        let alone = later.first().copied().filter(|_| later.len() == 1 && duration.is_none());
        let end = unnamed.into_iter().find(|end| is_confirmed(*end)).or(alone);
        let note = end.map(|end| format!("{} is taken as the end, since it follows the start", draft.header(end.cell)));
        draft.notes.extend(note);
        return Ok(Vec::from_iter(end));
    };
    let end = ranked.iter().copied().find(|end| Event::of(*end) == Event::of(first) && is_confirmed(*end));
    let end = end.map_or_else(|| sole(draft, "restored_at", &ranked, named), Ok)?;
    let may_be_length = end.topics.has(Topic::Time) && !end.topics.has(Topic::End) && duration.is_none();
    if may_be_length && start.is_some_and(|start| end.is_mostly_next_day(start, draft)) {
        let (as_duration, as_end) = (draft.flag(DURATION, &[end.cell]), draft.flag("restored_at", &[end.cell]));
        return Err(Refusal::new(
            format!(
                "{} could be how long each outage lasted, or a time of day on the next day",
                draft.header(end.cell)
            ),
            format!("Say which, with {as_duration} or {as_end}."),
        ));
    }
    // A time under unknown words, before the ticket was resolved, may be when service came back.
    let is_rival = |other: &&Moment| {
        Event::of(**other) == Event::Unnamed
            && other.is_timed()
            && !other.topics.has(Topic::Person)
            && start.is_some_and(|start| other.is_after(start, draft))
            && end.is_after(**other, draft)
    };
    if let Some(rival) = all.iter().find(is_rival).filter(|_| Event::of(end) <= Event::Resolved && !is_confirmed(end)) {
        return Err(draft.question("restored_at", &[rival.cells(), end.cells()]));
    }
    // A ticket is closed days after its outage, so that time stands in only for another time of the ticket.
    let stand_in = match Event::of(end) {
        Event::Resolved => Some(Event::Closed),
        _ => (starts.len() > 1).then_some(Event::Resolved),
    };
    Ok([end].into_iter().chain(ranked.iter().copied().find(|other| Some(Event::of(*other)) == stand_in)).collect())
}

/// The unit that a word anywhere in a header gives a duration, as in `Minutes down`.
pub(super) fn duration_unit(topics: Topics) -> Option<&'static str> {
    let units = [(Topic::Minutes, "min"), (Topic::Hours, "h"), (Topic::Seconds, "s")];
    let mut named = units.into_iter().filter(|(topic, _)| topics.has(*topic));
    named.next().filter(|_| named.next().is_none()).map(|(_, unit)| unit)
}
