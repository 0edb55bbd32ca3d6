use chrono::{DateTime, NaiveDate};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Poisson};

use super::action::add_days;
use super::ground::Node;
use super::lines::{Cuts, Line, cut_too_often};
use super::{Action, Entry, Event, Item, State, track};

fn day(number: i64) -> NaiveDate {
    add_days(NaiveDate::from_ymd_opt(2025, 1, 1).unwrap(), number)
}

/// One node with a norm of 4 Ω, its actions and its log.
#[derive(Default)]
struct Desk {
    items: Vec<Item>,
    log: Vec<Entry>,
}

impl Desk {
    /// The night of `as_of`, when the node's level is `ohm` by a sensor's reading of `read_on`.
    fn night(&mut self, as_of: i64, read_on: i64, ohm: Option<f64>) -> Option<&Item> {
        let nodes = [Node {
            node_id: "N".into(),
            norm_ohm: 4.0,
            level_ohm: ohm,
            worst_ohm: ohm,
            last_reading_on: Some(day(read_on)),
            over_loss_h: Some(2.0),
            ..Node::default()
        }];
        let step = |items| track::next(items, nodes[0].needs(day(as_of)), &nodes, &self.log, day(as_of));
        let once = step(self.items.clone());
        assert_eq!(step(once.clone()), once, "a repeated run changed the list");
        self.items = once;
        self.items.first().filter(|item| item.state.is_listed())
    }

    fn enter(&mut self, event: Event, on: i64) -> &mut Entry {
        let item = &self.items[0];
        self.log.push(Entry {
            entry_id: format!("{:05}", self.log.len()),
            logged_at: DateTime::UNIX_EPOCH,
            work_id: item.work_id.clone(),
            asset_id: item.asset_id.clone(),
            action: item.action,
            event,
            on_day: day(on),
            who: None,
            owner: (event == Event::Assigned).then(|| "north".into()),
            snoozed_until: (event == Event::Snoozed).then(|| day(on + 20)),
            severity: Some(item.severity),
            note: None,
        });
        self.log.last_mut().unwrap()
    }
}

#[test]
fn an_action_keeps_its_dates_and_closes_when_its_cause_goes() {
    let mut desk = Desk::default();
    let first = desk.night(10, 9, Some(6.0)).unwrap().clone();
    assert_eq!((first.opened_on, first.due_on), (day(10), day(40)));
    let later = desk.night(50, 49, Some(6.5)).unwrap();
    assert_eq!((&later.work_id, later.opened_on, later.due_on), (&first.work_id, day(10), day(40)));

    assert!(desk.night(60, 59, Some(3.0)).is_none());
    let gone = &desk.items[0];
    assert_eq!((gone.state, gone.closed_on), (State::Gone, Some(day(60))));
    assert_eq!((gone.before_ohm, gone.after_ohm), (Some(6.5), Some(3.0)));
    assert_eq!(desk.night(62, 61, Some(4.1)).unwrap().work_id, first.work_id);
    desk.night(63, 62, Some(3.0));
    assert_ne!(desk.night(100, 99, Some(6.0)).unwrap().work_id, first.work_id);
}

#[test]
fn an_action_keeps_its_id_through_a_rename_on_its_first_day() {
    let mut items = Vec::new();
    let mut ids = Vec::new();
    for node_id in ["old", "new"] {
        let nodes = [Node { node_id: node_id.into(), norm_ohm: 4.0, worst_ohm: Some(6.0), ..Node::default() }];
        items.iter_mut().for_each(|item: &mut Item| item.asset_id = node_id.into());
        items = track::next(items, nodes[0].needs(day(1)), &nodes, &[], day(1));
        ids.push(items[0].work_id.clone());
    }
    assert_eq!(ids[0], ids[1]);
}

#[test]
fn done_work_comes_back_only_on_a_later_reading() {
    let mut desk = Desk::default();
    let id = desk.night(10, 9, Some(6.0)).unwrap().work_id.clone();
    desk.enter(Event::Assigned, 10);
    desk.enter(Event::Done, 12);
    assert!(desk.night(13, 12, Some(6.0)).is_none(), "the day of the work holds readings from before it");
    assert!(desk.night(14, 12, None).is_none());
    let back = desk.night(200, 199, Some(5.0)).unwrap();
    assert_eq!((&back.work_id, back.state, back.due_on), (&id, State::Assigned, day(40)));
    assert!(back.reason().starts_with("Came back: it was marked done on 2025-01-13"), "{}", back.reason());

    desk.enter(Event::Done, 201);
    assert!(desk.night(203, 202, Some(2.0)).is_none());
    assert_eq!((desk.items[0].state, desk.items[0].after_ohm), (State::Done, Some(2.0)));
    assert_ne!(desk.night(300, 299, Some(5.0)).unwrap().work_id, id);
}

#[test]
fn a_snooze_ends_on_its_day_or_when_the_fault_gets_much_worse() {
    let mut desk = Desk::default();
    desk.night(10, 9, Some(6.0));
    desk.enter(Event::Snoozed, 10);
    assert_eq!(desk.night(29, 28, Some(8.0)).unwrap().state, State::Snoozed);
    assert_eq!(desk.night(30, 29, Some(6.0)).unwrap().state, State::Open);
    desk.enter(Event::Snoozed, 30);
    let woken = desk.night(32, 31, Some(9.0)).unwrap();
    assert!(woken.state == State::Open && woken.reason().starts_with("Woke"), "{woken:?}");
    assert_eq!(desk.night(33, 32, Some(6.0)).unwrap().state, State::Open);
}

#[test]
fn any_history_lists_a_fault_at_most_once_and_repeats_unchanged() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for _ in 0..100 {
        let mut desk = Desk::default();
        let mut as_of = 0;
        for _ in 0..30 {
            as_of += random.random_range(0..12);
            let ohm = [2.0, 5.0, 9.0][random.random_range(0..3)];
            desk.night(as_of, as_of - 1, Some(ohm));
            let listed = desk.items.iter().filter(|item| item.state.is_listed()).count();
            let done_since_reading =
                desk.log.iter().any(|entry| entry.event == Event::Done && entry.on_day >= day(as_of - 1));
            assert!(listed == usize::from(ohm > 4.0) || (listed == 0 && done_since_reading), "{:#?}", desk.items);
            if !desk.items.is_empty() && random.random_bool(0.4) {
                let events = [Event::Assigned, Event::Snoozed, Event::Done, Event::Reopened];
                desk.enter(events[random.random_range(0..4)], as_of);
            }
        }
    }
}

/// Forty lines in four regions over three years, cut 3 times per 100 km a year by three causes, times `factor`.
fn cut_fleet(random: &mut ChaCha8Rng, factor: impl Fn(usize, &str) -> f64) -> Vec<(Action, String, String)> {
    let (mut lines, mut cuts) = (Vec::new(), Vec::new());
    for index in 0..40 {
        let (line_id, length_km) = (format!("L{index}"), 20.0 + 2.0 * index as f64);
        for cause in ["digging", "rodents", "unknown"] {
            let outages = Poisson::new(0.03 * length_km * factor(index, cause)).unwrap().sample(random) as u64;
            cuts.push(Cuts {
                line_id: line_id.clone(),
                cause_class: cause.into(),
                outages,
                downtime_h: 4.0 * outages as f64,
            });
        }
        let (region, cable_type) = (format!("R{}", index % 4), "buried".into());
        lines.push(Line { line_id, region, cable_type, length_km, km_years: 3.0 * length_km, last_outage_on: None });
    }
    cut_too_often(&lines, &cuts, day(0)).into_iter().map(|need| (need.action, need.asset_id, need.reason)).collect()
}

#[test]
fn equal_lines_raise_work_in_under_a_twentieth_of_fleets() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let alarmed = (0..600).filter(|_| !cut_fleet(&mut random, |_, _| 1.0).is_empty()).count();
    assert!(alarmed <= 30, "{alarmed} of 600");
}

#[test]
fn a_line_or_a_regions_cause_that_stands_out_gets_its_remedy() {
    let mut random = ChaCha8Rng::seed_from_u64(6);
    let found = cut_fleet(&mut random, |line, cause| if line == 20 && cause == "rodents" { 15.0 } else { 1.0 });
    assert!(
        matches!(&found[..], [(Action::ProtectLine, id, reason)] if id == "L20" && reason.contains("Seal the ducts")),
        "{found:?}"
    );
    let found = cut_fleet(&mut random, |line, cause| if line % 4 == 1 && cause == "digging" { 2.8 } else { 1.0 });
    assert!(
        found.iter().any(|(action, id, reason)| *action == Action::ProtectRegion
            && id == "R1"
            && reason.contains("by digging")),
        "{found:?}"
    );
}

#[test]
fn actions_are_stored_under_their_names() {
    for action in Action::ALL {
        assert_eq!(serde_json::to_value(action).unwrap(), action.name());
    }
}
