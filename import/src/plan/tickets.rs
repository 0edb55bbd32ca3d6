//! The columns of a log beside its times: id, cause, state, type and impact.

use groundwatch_schemas::Value;
use groundwatch_values::words::flag;

use super::draft::Draft;
use super::outages::{Times, duration_unit};
use crate::content::Content;
use crate::error::{Refusal, Result};
use crate::lexicon::tickets::{self, Status};
use crate::lexicon::{Topic, Topics};
use crate::source::Record;
use crate::target::{Source, duration_parts_s};

/// Tells the rows of a monitoring system's export that are no outages.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sieve {
    /// The alarm's text, and its severity.
    alarm: Option<(usize, Option<usize>)>,
    /// Says whether a row is of a time up or a time down.
    state: Option<usize>,
}

impl Sieve {
    /// Why a row is left out, if it is.
    pub(crate) fn reason(&self, row: &Record) -> Option<&'static str> {
        if self.state.is_some_and(|cell| change(row.cell(cell)) != Some(Status::Open)) {
            return Some("a time up, not an outage");
        }
        let (text, severity) = self.alarm?;
        let topics = Topics::of_cell(row.cell(text));
        let is_slight = severity.is_some_and(|cell| Topics::of_cell(row.cell(cell)).has(Topic::Slight));
        let is_nuisance = match topics.has(Topic::Loss) {
            true => topics.has(Topic::Nuisance) && is_slight,
            false => topics.has(Topic::Nuisance) || is_slight,
        };
        is_nuisance.then_some("an alarm that tells of no loss of service; to choose the rows yourself, pass --where")
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.alarm.is_none() && self.state.is_none()
    }
}

/// What kind of log a file is.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct LogKind {
    pub(super) sieve: Sieve,
    /// One row says that an asset went down, and a later one that it came up.
    pub(super) is_of_changes: bool,
}

fn change(text: &str) -> Option<Status> {
    Status::of(&tickets::change_of_state(text).to_string())
}

pub(super) fn settle(draft: &mut Draft, times: &Times) -> Result<LogKind> {
    take_first_of_lists(draft);
    let mut kind = changes_of_state(draft, times)?;
    if !kind.is_of_changes {
        id(draft);
    }
    cause(draft);
    let state = if kind.is_of_changes || kind.sieve.state.is_some() { None } else { status(draft, times) };
    planned(draft);
    impact(draft);
    let alarm = alarm(draft);
    let is_chosen =
        !draft.request.rules.filters.is_empty() || draft.is_fixed("outage") || draft.target.field("outage").is_some();
    kind.sieve.alarm = alarm.filter(|_| !is_chosen);

    // Ticket and monitoring systems count a duration for what is still open, so there it stands in for no empty end.
    let is_counting =
        times.end.is_some() && (times.ends_with_ticket || alarm.is_some()) && !draft.request.is_given("duration");
    let is_declined = draft.request.options.map.contains(&("restored_at".into(), String::new()))
        && !draft.request.is_given("duration");
    if let Some(duration) = times.duration.filter(|_| !is_counting && !is_declined) {
        draft.target.add("restored_at", Source::AfterStart { duration, state });
    }
    let (layout, profile) = (draft.layout, draft.profile);
    for field in &mut draft.target.fields {
        if let Source::AfterStart { duration, .. } | Source::LaterClock { duration: Some(duration), .. } = field.source
        {
            field.usual_unit = duration_unit(profile.columns[duration].topics);
            field.parts_s = duration_parts_s(&layout.headers[duration].text);
        }
    }
    Ok(kind)
}

/// Jira repeats a header for each value of a list; the first value stands for the ticket.
fn take_first_of_lists(draft: &mut Draft) {
    if !draft.layout.headers.has(&["issuekey"]) {
        return;
    }
    for field in draft.target.fields.clone() {
        if let Source::Twins(cells) = field.source {
            draft.target.remove(field.column.name);
            cells.into_iter().for_each(|cell| draft.target.add(field.column.name, Source::Cell(cell)));
        }
    }
}

fn id(draft: &mut Draft) {
    if draft.is_fixed("incident_id") {
        return;
    }
    let named = draft.source_of("incident_id");
    let rank = |cell: usize| {
        let (column, topics) = (draft.column(cell), draft.topics(cell));
        let is_code = column.share(|text| text.contains(char::is_numeric) && text.split(' ').count() <= 2) > 0.9;
        let is_key = matches!(&*draft.layout.headers[cell].whole, "key" | "number") && column.content == Content::Text;
        let is_of_ticket = topics.has(Topic::Ticket) && topics.only(&[Topic::Ticket, Topic::Id, Topic::Fault]);
        let is_of_event = topics.has(Topic::Id) && topics.only(&[Topic::Id, Topic::Fault, Topic::Outage, Topic::Alarm]);
        match column.content {
            _ if named == [cell] => (column.content == Content::Empty
                || column.share(|text| text.split(' ').count() <= 2) > 0.5 && (is_code || column.is_unique()))
            .then_some(3),
            _ if is_key && is_code => {
                Some(if named.iter().all(|cell| draft.content(*cell) == Content::Number) { 4 } else { 2 })
            }
            Content::Text | Content::Number if is_code && is_of_ticket => Some(2 - u32::from(column.is_counter())),
            // Rows that are merely numbered start again from 1 in the next file.
            Content::Text if is_code && is_of_event && column.is_unique() => Some(1),
            Content::Number if is_of_event && column.is_unique() && column.share(|text| text.len() > 4) > 0.9 => {
                Some(1)
            }
            _ => None,
        }
    };
    match draft.best("incident_id", rank).first() {
        Some(&cell) if named == [cell] => {}
        Some(&cell) if !draft.column(cell).is_counter() => {
            draft.target.put("incident_id", Source::Cell(cell));
            draft.target.add("incident_id", Source::MadeId);
        }
        _ => draft.target.remove("incident_id"),
    }
}

fn cause(draft: &mut Draft) {
    if draft.is_fixed("cause") {
        return;
    }
    let named = draft.source_of("cause").first().copied();
    let rank = |cell: usize| {
        let topics = draft.topics(cell);
        let is_other = topics.any(&[
            Topic::Status,
            Topic::Severity,
            Topic::Person,
            Topic::Aside,
            Topic::Node,
            Topic::Resolved,
            Topic::Closed,
        ]);
        let bonus = u32::from(named == Some(cell));
        match draft.content(cell) {
            Content::Text if topics.has(Topic::Cause) && !topics.any(&[Topic::Status, Topic::Aside]) => Some(8 + bonus),
            Content::Text if named == Some(cell) => Some(6),
            Content::Text if is_other || topics.has(Topic::Id) => None,
            Content::Text if topics.any(&[Topic::Alarm, Topic::Fault]) => {
                Some(if topics.has(Topic::Type) { 3 } else { 4 })
            }
            Content::Text if topics.has(Topic::Remark) => Some(2),
            _ => (named == Some(cell)).then_some(0),
        }
    };
    let Some(cell) = draft.best("cause", rank).first().copied().filter(|cell| named != Some(*cell)) else { return };
    draft.target.put("cause", Source::Cell(cell));
    draft.target.add("cause", named.map(Source::Cell));
}

/// Gives `status` its sources, and returns the cell of the ticket's state.
fn status(draft: &mut Draft, times: &Times) -> Option<usize> {
    let named = draft.source_of("status").first().copied();
    let is_fixed = draft.request.is_given("status");
    let has_numbered_states = draft.layout.headers.has(&["cmdbci", "sysid", "openedat"]);
    let rank = |cell: usize| {
        let (column, topics) = (draft.column(cell), draft.topics(cell));
        let known = column.words.iter().filter(|word| word.len() < 40 && Status::of(word).is_some()).count();
        let is_of_ticket =
            !topics.any(&[Topic::Aside, Topic::Node, Topic::Line, Topic::Cause, Topic::Remark, Topic::Person]);
        match column.content {
            Content::Number if named == Some(cell) && has_numbered_states => Some(3),
            Content::Text if topics.has(Topic::Status) && is_of_ticket && known > 0 => {
                Some(2 + u32::from(named == Some(cell)))
            }
            Content::Text if topics == Topics::default() && known == column.words.len() => Some(1),
            _ => (named == Some(cell)).then_some(0),
        }
    };
    let state = if is_fixed { named } else { draft.best("status", rank).first().copied() };
    let read: fn(&str) -> Value = match state {
        Some(cell) if has_numbered_states && draft.content(cell) == Content::Number => tickets::servicenow_status,
        _ if times.ends_with_ticket => tickets::status_over_end,
        _ => tickets::status,
    };
    draft.target.remove("status");
    let is_resolution = |cell: &usize| {
        let topics = draft.topics(*cell);
        draft.content(*cell) == Content::Text
            && topics.any(&[Topic::Resolved, Topic::Closed])
            && !topics.any(&[Topic::Remark, Topic::Person])
    };
    for cell in draft.free().into_iter().filter(is_resolution).filter(|_| !is_fixed).collect::<Vec<_>>() {
        draft.target.add("status", Source::Words { cell, read: tickets::cancellation });
    }
    draft.target.add("status", state.map(|cell| Source::Words { cell, read }));
    let closing = times.closing.filter(|_| !is_fixed);
    draft.target.add("status", closing.map(|cell| Source::Words { cell, read: tickets::closed_if_dated }));

    let is_translated =
        |word: &str| draft.request.rules.translations.iter().any(|known| known.from == word.to_lowercase());
    let unknown = state
        .and_then(|cell| draft.column(cell).words.iter().find(|word| read(word).is_null() && !is_translated(word)));
    draft.notes.extend(unknown.map(|word| {
        let (shown, word) = (crate::error::quoted(word), word.replace(|c: char| c.is_control() || c == '\'', " "));
        format!("the state {shown} is not known, so the row's end tells; say what it is, as in --value 'status:{word}=cancelled'")
    }));
    state
}

fn planned(draft: &mut Draft) {
    let is_flags = |cell: usize| draft.column(cell).share(|text| flag(text).is_some()) >= 0.5;
    if draft.request.is_given("planned") || draft.source_of("planned").first().is_some_and(|cell| is_flags(*cell)) {
        return;
    }
    let rank = |cell: usize| {
        let (column, topics) = (draft.column(cell), draft.topics(cell));
        let says =
            |planned: bool| column.words.iter().filter(|word| tickets::is_planned(word) == Some(planned)).count();
        let is_question =
            topics.has(Topic::Planned) && !Topics::of_cell(&draft.layout.headers[cell].text).has(Topic::Unplanned);
        match column.content {
            Content::Text | Content::Number if is_question && is_flags(cell) && !topics.has(Topic::Aside) => Some(3),
            Content::Text if topics.any(&[Topic::Remark, Topic::Person, Topic::Node, Topic::Place, Topic::Aside]) => {
                None
            }
            Content::Text if says(true) + says(false) == column.words.len() && says(true) > 0 => Some(2),
            Content::Text if topics.any(&[Topic::Type, Topic::Planned]) && says(true) > 0 => Some(1),
            Content::Text if topics.any(&[Topic::Type, Topic::Planned]) && says(false) > 0 => Some(0),
            _ => None,
        }
    };
    // A type or a state may be all that the log has for a cause or a status.
    let shared = draft.source_of("cause").into_iter().chain(draft.source_of("status"));
    let shared = shared.filter(|cell| draft.topics(*cell).any(&[Topic::Type, Topic::Status]) && rank(*cell).is_some());
    let cell = draft.best("planned", rank).into_iter().chain(shared).next();
    let source = cell.map(|cell| match is_flags(cell) {
        true => Source::Cell(cell),
        false => Source::Words { cell, read: tickets::planned_by_type },
    });
    draft.target.put("planned", source);
}

fn impact(draft: &mut Draft) {
    let is_answer = |text: &str| flag(text).or_else(|| tickets::is_service_affecting(text)).is_some();
    let has_answers = |draft: &Draft, cell: usize| draft.column(cell).share(is_answer) > 0.8;
    if !draft.is_fixed("outage") && draft.source_of("outage").first().is_some_and(|cell| !has_answers(draft, *cell)) {
        draft.target.remove("outage");
    }
    draft.offer("outage", |draft, cell| {
        let topics = draft.topics(cell);
        let is_about_service = topics.any(&[Topic::Impact, Topic::Outage])
            && topics.only(&[Topic::Impact, Topic::Outage, Topic::Place, Topic::Node, Topic::Type]);
        // `Impact: 1` is a grade, and not a yes.
        (is_about_service && draft.content(cell) == Content::Text && has_answers(draft, cell)).then_some(0)
    });
}

/// The cells of an alarm's text and severity, if the log is a monitoring system's.
fn alarm(draft: &Draft) -> Option<(usize, Option<usize>)> {
    let is_text = |cell: &usize| {
        let topics = draft.topics(*cell);
        draft.content(*cell) == Content::Text
            && topics.has(Topic::Alarm)
            && !topics.any(&[Topic::Severity, Topic::Status, Topic::Id, Topic::Node, Topic::Type])
    };
    // Zabbix's own tables call a problem's text its name.
    let is_zabbix_table = draft.layout.headers.has(&["rclock"]);
    let text =
        draft.cells().find(is_text).or_else(|| draft.layout.headers.find(&["name"]).filter(|_| is_zabbix_table))?;
    let is_severity = |cell: &usize| {
        draft.topics(*cell).has(Topic::Severity) && !draft.layout.headers[*cell].name.contains("priorit")
    };
    let severity = draft.cells().find(is_severity);
    let has_host = draft.layout.headers.has(&["host", "hostname", "instance", "узелсети", "вузолмережі"]);
    let is_of_tickets = draft.cells().any(|cell| draft.topics(cell).has(Topic::Ticket));
    (has_host || severity.is_some() && !is_of_tickets).then_some((text, severity))
}

/// Whether rows up and rows down follow each other without a gap. Otherwise a row up is an outage that is over.
fn has_times_up(draft: &Draft, times: &Times, state: usize) -> bool {
    let (Some(start), Some(end)) = (times.start, times.end) else { return false };
    let rows = |status| draft.layout.sample.iter().filter(move |row| change(row.cell(state)) == Some(status));
    let downs: Vec<_> = rows(Status::Open).collect();
    let asset = draft.source_of("asset_id");
    let follows = |later: &Record, earlier: &Record| {
        later.cell(start.cell) == earlier.cell(end.cell)
            && asset.iter().all(|cell| later.cell(*cell) == earlier.cell(*cell))
    };
    rows(Status::Closed).any(|up| downs.iter().any(|down| follows(up, down)))
}

/// Recognises a log that gives going down and coming up a row each.
fn changes_of_state(draft: &mut Draft, times: &Times) -> Result<LogKind> {
    let has_ends = draft.target.field("restored_at").is_some();
    if draft.request.is_given("status") {
        return Ok(LogKind::default());
    }
    let is_up =
        |word: &String| crate::lexicon::words(word).iter().any(|word| matches!(&**word, "up" | "online" | "ok"));
    let is_changes = |cell: &usize| {
        let words = &draft.column(*cell).words;
        let count = |status| words.iter().filter(|word| change(word) == Some(status)).count();
        let (downs, ups) = (count(Status::Open), count(Status::Closed));
        let is_certain = downs > 0 && times.duration.is_none() && !has_ends || words.iter().any(is_up);
        draft.content(*cell) == Content::Text && ups > 0 && (downs + ups) * 2 > words.len() && is_certain
    };
    let mut cells: Vec<_> =
        draft.cells().filter(is_changes).filter(|cell| !draft.source_of("asset_id").contains(cell)).collect();
    cells.retain(|cell| !draft.topics(*cell).any(&[Topic::Cause, Topic::Aside]));
    let Some(cell) = cells.into_iter().min_by_key(|cell| draft.column(*cell).words.len()) else {
        return Ok(LogKind::default());
    };
    if has_ends && !has_times_up(draft, times, cell) {
        return Ok(LogKind::default());
    }
    if !has_ends && times.duration.is_some() && draft.topics(cell).has(Topic::Status) {
        let header = draft.layout.headers[cell].text.replace(char::is_control, " ");
        return Err(Refusal::new(
            format!(
                "{} says that some rows are up, which may be times up or outages that are over",
                draft.header(cell)
            ),
            format!(
                "Pass --where '{header}~down' to leave them out, or {} to keep them.",
                draft.flag("status", &[cell])
            ),
        ));
    }
    draft.target.fields.retain(|field| field.column.name != "status" && field.source.cells() != [cell]);
    if has_ends || times.duration.is_some() {
        draft.reserved.push(cell);
        return Ok(LogKind { sieve: Sieve { state: Some(cell), alarm: None }, is_of_changes: false });
    }
    draft.target.add("status", Source::Words { cell, read: tickets::change_of_state });
    draft.target.put("incident_id", Source::MadeId);
    draft.notes.push(format!(
        "{} gives changes of state: an outage runs from a row down to the next row up",
        draft.header(cell)
    ));
    Ok(LogKind { sieve: Sieve::default(), is_of_changes: true })
}
