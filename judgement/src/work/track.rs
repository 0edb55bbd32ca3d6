//! One night's step: from the actions as the last run left them, and tonight's needs, to the actions now.
//!
//! Taking the step twice on the same facts changes nothing, so a repeated or a full run gives the same list.

use std::collections::HashMap;

use chrono::NaiveDate;

use super::action::{Action, Need};
use super::ground::Node;
use super::item::{Entry, Event, Item, State, WorkId, by_work_id, rank};

/// A fault that shows again this soon after its repair was not repaired.
const REPAIR_HOLDS_DAYS: i64 = 30;
/// A figure near its limit crosses it back and forth. Within this many days its action is the same one.
const RESUMES_WITHIN_DAYS: i64 = 7;
/// A snoozed action wakes when its severity has grown by this factor.
const MUCH_WORSE: f64 = 1.5;

pub(super) fn next(
    mut items: Vec<Item>,
    mut needs: Vec<Need>,
    nodes: &[Node],
    log: &[Entry],
    as_of: NaiveDate,
) -> Vec<Item> {
    let log = by_work_id(log);
    let entries_of = |item: &Item| log.get(&item.work_id).map_or(&[][..], Vec::as_slice);
    let nodes: HashMap<&str, &Node> = nodes.iter().map(|node| (node.node_id.as_str(), node)).collect();
    // What an earlier run of the same day opened, and nobody has touched, is opened afresh. Its id may be on a crew's
    // sheet, so that outlasts a rename.
    let is_carried = |item: &Item| item.opened_on < as_of || !entries_of(item).is_empty();
    let ids_of_today: HashMap<(String, Action, String), WorkId> = (items.iter().filter(|item| !is_carried(item)))
        .map(|item| ((item.asset_id.clone(), item.action, item.occasion.clone()), item.work_id.clone()))
        .collect();
    items.retain(is_carried);
    for item in &mut items {
        item.follow(entries_of(item), as_of);
    }

    // After a rename has joined two assets, each may bring the same action. A listed one is preferred, the oldest first.
    items.sort_by_key(|item| (item.state.is_listed(), item.closed_on, std::cmp::Reverse(item.opened_on)));
    let latest: HashMap<(String, Action, String), usize> = (items.iter().enumerate())
        .map(|(index, item)| ((item.asset_id.clone(), item.action, item.occasion.clone()), index))
        .collect();
    needs.sort_by(Need::by_priority);
    let mut tonight: HashMap<usize, (usize, Need)> = HashMap::new();
    for (priority, need) in needs.into_iter().enumerate() {
        let key = (need.asset_id.clone(), need.action, need.occasion.clone());
        let known = latest.get(&key).copied();
        let index = known.filter(|index| continues(&items[*index], &need, as_of)).unwrap_or_else(|| {
            let mut item = Item::open(&need, as_of);
            if let Some(work_id) = ids_of_today.get(&key) {
                item.work_id.clone_from(work_id);
            }
            items.push(item);
            items.len() - 1
        });
        tonight.insert(index, (priority, need));
    }

    for (index, item) in items.iter_mut().enumerate() {
        let entries = entries_of(item);
        let node = nodes.get(item.asset_id.as_str()).copied();
        item.priority = tonight.get(&index).map(|(priority, _)| *priority);
        match tonight.get(&index) {
            Some((_, need)) => keep(item, need, node, entries, as_of),
            None => close(item, node, as_of),
        }
        if let Some(node) = node {
            describe(item, node);
        }
    }
    rank(&mut items);
    items
}

/// Whether a need is still this action's, or a new fault's.
fn continues(item: &Item, need: &Need, as_of: NaiveDate) -> bool {
    let closed_days = item.closed_on.map_or(0, |day| (as_of - day).num_days());
    match item.state {
        State::Done => !item.confirmed || closed_days <= REPAIR_HOLDS_DAYS,
        State::Gone => closed_days <= if need.urgent { 0 } else { RESUMES_WITHIN_DAYS },
        State::Open | State::Assigned | State::Snoozed => true,
    }
}

/// Whether the facts after the work still show the fault.
fn outlasts(need: &Need, done: &Entry) -> bool {
    // On the day of the work itself, only a technician's new reading is known to have come after it.
    let is_new_reading = need.by_hand && done.severity.is_none_or(|severity| (severity - need.severity).abs() > 1e-9);
    need.seen_on.is_some_and(|day| day > done.on_day || (day == done.on_day && is_new_reading))
}

fn keep(item: &mut Item, need: &Need, node: Option<&Node>, entries: &[&Entry], as_of: NaiveDate) {
    if let Some(hold) = item.hold(entries) {
        let remark = match hold.event {
            Event::Done if !outlasts(need, hold) => return item.follow(entries, as_of),
            Event::Done => Some(format!("Came back: it was marked done on {}, but the fault remains.", hold.on_day)),
            _ if item.snoozed_until.is_some() && hold.severity.is_some_and(|was| need.severity >= MUCH_WORSE * was) => {
                Some(format!("Woke: it has got much worse since it was snoozed on {}.", hold.on_day))
            }
            _ => None,
        };
        if remark.is_some() {
            (item.remark, item.overridden_entry) = (remark, Some(hold.entry_id.clone()));
        }
    }
    item.state = State::Open;
    item.follow(entries, as_of);
    if need.urgent {
        item.due_on = item.due_on.min(need.due_on);
    }
    item.region.clone_from(&need.region);
    item.cause.clone_from(&need.reason);
    item.downtime_saved_h = need.downtime_saved_h;
    item.severity = need.severity;
    item.confirmed = false;
    item.after_ohm = None;
    item.before_ohm = node.filter(|node| item.action.is_on_ground() && !node.is_open).and_then(|node| node.level_ohm);
}

fn close(item: &mut Item, node: Option<&Node>, as_of: NaiveDate) {
    if item.state.is_listed() {
        (item.state, item.closed_on) = (State::Gone, Some(as_of));
    }
    item.snoozed_until = None;
    if item.confirmed {
        return;
    }
    if !item.action.is_on_ground() {
        item.confirmed = true;
        return;
    }
    // A recorded renewal takes the need away before anything has been measured.
    let measured_after = |node: &&Node| match item.state {
        State::Done => node.last_reading_on >= item.closed_on,
        _ => node.last_reading_on > item.last_reading_on,
    };
    item.after_ohm = node.filter(|node| !node.is_open).filter(measured_after).and_then(|node| node.level_ohm);
    item.confirmed = item.after_ohm.is_some();
}

fn describe(item: &mut Item, node: &Node) {
    item.name.clone_from(&node.name);
    item.address.clone_from(&node.address);
    (item.lat, item.lon) = (node.lat, node.lon);
    item.norm_ohm = Some(node.norm_ohm);
    (item.last_reading_on, item.last_ohm) = (node.last_reading_on, node.last_ohm);
    (item.last_test_on, item.last_test_ohm) = (node.last_test_on, node.last_test_ohm);
}
