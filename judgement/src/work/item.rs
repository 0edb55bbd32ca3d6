//! An action from its opening to its close, and what the entries of `work_log` make of it.

use std::collections::HashMap;
use std::fmt;

use chrono::{DateTime, NaiveDate, Utc};
use serde::{Deserialize, Serialize};

use super::action::{Action, Need};
use crate::verdict::SubjectKind;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct WorkId(String);

impl WorkId {
    /// Made from the action and its opening day, so that any run which opens it gives it the same id.
    fn new(need: &Need, opened_on: NaiveDate) -> Self {
        // Crockford's alphabet has no letters that a crew could take for digits.
        const ALPHABET: &[u8] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";
        let key = format!("{}\n{}\n{}\n{opened_on}", need.asset_id, need.action.name(), need.occasion);
        // FNV-1a, which unlike the standard library's hash is the same in every build.
        let hash = key
            .bytes()
            .fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
        let folded = hash ^ (hash >> 32);
        let letters: String = (0..8).map(|place| char::from(ALPHABET[(folded >> (5 * place)) as usize % 32])).collect();
        Self(format!("W-{letters}"))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for WorkId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Open,
    Assigned,
    Snoozed,
    Done,
    /// Its cause went, with nobody marking it done.
    Gone,
}

impl State {
    pub fn is_listed(self) -> bool {
        !matches!(self, Self::Done | Self::Gone)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    Assigned,
    Snoozed,
    Done,
    Reopened,
    /// A crew left a remark and did not finish.
    Noted,
}

/// A row of `work_log`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Entry {
    pub entry_id: String,
    pub logged_at: DateTime<Utc>,
    pub work_id: WorkId,
    pub asset_id: String,
    pub action: Action,
    pub event: Event,
    pub on_day: NaiveDate,
    pub who: Option<String>,
    pub owner: Option<String>,
    pub snoozed_until: Option<NaiveDate>,
    pub severity: Option<f64>,
    pub note: Option<String>,
}

/// A row of `work_items`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Item {
    pub work_id: WorkId,
    pub action: Action,
    pub asset_id: String,
    pub asset_kind: SubjectKind,
    pub region: Option<String>,
    pub name: Option<String>,
    pub address: Option<String>,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub(super) occasion: String,
    pub opened_on: NaiveDate,
    pub due_on: NaiveDate,
    /// The case for it, when there last was one.
    pub(super) cause: String,
    /// Why it came back or woke.
    pub(super) remark: Option<String>,
    pub downtime_saved_h: Option<f64>,
    pub severity: f64,
    /// Its place among tonight's needs, whatever its state.
    pub(super) priority: Option<usize>,
    pub rank: Option<usize>,
    pub state: State,
    pub owner: Option<String>,
    pub snoozed_until: Option<NaiveDate>,
    pub note: Option<String>,
    pub closed_on: Option<NaiveDate>,
    /// The last entry of the log that a run has taken in.
    pub(super) last_entry: Option<String>,
    /// The last entry, a `done` or a snooze, that later facts overrode.
    pub(super) overridden_entry: Option<String>,
    /// The facts after its close have shown the fault gone.
    pub(super) confirmed: bool,
    pub(super) before_ohm: Option<f64>,
    pub(super) after_ohm: Option<f64>,
    pub norm_ohm: Option<f64>,
    pub last_reading_on: Option<NaiveDate>,
    pub last_ohm: Option<f64>,
    pub last_test_on: Option<NaiveDate>,
    pub last_test_ohm: Option<f64>,
}

impl Item {
    pub(super) fn open(need: &Need, as_of: NaiveDate) -> Self {
        Self {
            work_id: WorkId::new(need, as_of),
            action: need.action,
            asset_id: need.asset_id.clone(),
            asset_kind: need.asset_kind,
            region: None,
            name: None,
            address: None,
            lat: None,
            lon: None,
            occasion: need.occasion.clone(),
            opened_on: as_of,
            due_on: need.due_on,
            cause: String::new(),
            remark: None,
            downtime_saved_h: None,
            severity: need.severity,
            priority: None,
            rank: None,
            state: State::Open,
            owner: None,
            snoozed_until: None,
            note: None,
            closed_on: None,
            last_entry: None,
            overridden_entry: None,
            confirmed: false,
            before_ohm: None,
            after_ohm: None,
            norm_ohm: None,
            last_reading_on: None,
            last_ohm: None,
            last_test_on: None,
            last_test_ohm: None,
        }
    }

    pub fn reason(&self) -> String {
        self.remark.as_ref().map_or(self.cause.clone(), |remark| format!("{remark} {}", self.cause))
    }

    /// The `done` or the snooze that is in force, if one is.
    pub(super) fn hold<'a>(&self, entries: &[&'a Entry]) -> Option<&'a Entry> {
        let last =
            *entries.iter().rfind(|entry| matches!(entry.event, Event::Snoozed | Event::Done | Event::Reopened))?;
        (last.event != Event::Reopened && self.overridden_entry.as_ref() != Some(&last.entry_id)).then_some(last)
    }

    /// Sets what people decide, from all its entries in order.
    pub(super) fn follow(&mut self, entries: &[&Entry], as_of: NaiveDate) {
        self.owner = entries.iter().rfind(|entry| entry.event == Event::Assigned).and_then(|entry| entry.owner.clone());
        self.note = entries.iter().rev().find_map(|entry| entry.note.clone());
        let is_new = |entry: &Entry| self.last_entry.as_ref().is_none_or(|last| entry.entry_id > *last);
        let reopened = entries.iter().any(|entry| entry.event == Event::Reopened && is_new(entry));
        let hold = self.hold(entries);
        self.snoozed_until = hold.and_then(|entry| entry.snoozed_until).filter(|until| *until > as_of);
        (self.state, self.closed_on) = match hold {
            Some(entry) if entry.event == Event::Done => (State::Done, Some(entry.on_day)),
            _ if self.state == State::Gone && !reopened => (State::Gone, self.closed_on),
            _ if self.snoozed_until.is_some() => (State::Snoozed, None),
            _ if self.owner.is_some() => (State::Assigned, None),
            _ => (State::Open, None),
        };
        self.last_entry = entries.last().map(|entry| entry.entry_id.clone());
    }
}

/// The entries of each action, in the order in which they were made.
pub(super) fn by_work_id(log: &[Entry]) -> HashMap<&WorkId, Vec<&Entry>> {
    let mut entries: HashMap<_, Vec<&Entry>> = HashMap::new();
    for entry in log {
        entries.entry(&entry.work_id).or_default().push(entry);
    }
    entries.values_mut().for_each(|entries| entries.sort_by_key(|entry| &entry.entry_id));
    entries
}

/// Puts the listed actions first and numbers them, the snoozed ones after the others.
pub(super) fn rank(items: &mut [Item]) {
    items.sort_by(|a, b| {
        let place =
            |item: &Item| (!item.state.is_listed(), item.state == State::Snoozed, item.priority.unwrap_or(usize::MAX));
        place(a).cmp(&place(b)).then_with(|| (a.opened_on, &a.work_id).cmp(&(b.opened_on, &b.work_id)))
    });
    for (index, item) in items.iter_mut().enumerate() {
        item.rank = item.state.is_listed().then_some(index + 1);
    }
}

/// Applies the entries made since the run that listed these items, which ended before `as_of`.
pub fn bring_up_to_date(items: &mut [Item], log: &[Entry], as_of: NaiveDate) {
    let entries = by_work_id(log);
    for item in items.iter_mut() {
        if let Some(entries) = entries.get(&item.work_id) {
            item.follow(entries, as_of);
        }
    }
    rank(items);
}
