//! A year in the life of an operator, night by night on what had arrived by then.
//!
//! bench/year runs these tests on other seeds, and the binary on every night, through two variables.

mod operator;
mod score;

use std::fmt::Write;
use std::ops::Range;

use groundwatch_models::Parameters;
use groundwatch_models::levels::{History, Reading, Sensor, State};
use groundwatch_schemas::days_from_date;

use self::operator::{Ground, NORM_OHM, Operator, REGIONS, Report, YEAR, date};
use self::score::{Fault, Score, WorkList, id};
use crate::support::Site;

fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(seeds) = std::env::var("GROUNDWATCH_TEST_SEEDS") else { return usual };
    let (first, end) = seeds.split_once("..").expect("GROUNDWATCH_TEST_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

/// The fewest nights that see every fault while it must be listed, each being some fault's deadline, and the last one.
fn nights_that_matter(faults: &[Fault]) -> Vec<i32> {
    let mut unseen: Vec<_> = faults.iter().map(|fault| fault.must.clone()).collect();
    let mut nights = vec![YEAR.end - 1];
    while let Some(night) = unseen.iter().map(|must| must.start).max() {
        nights.insert(0, night);
        unseen.retain(|must| must.start < night && must.end <= night);
    }
    nights
}

/// Imports what arrived for the nights after `last_night`, up to `night`.
fn deliver(site: &Site, operator: &Operator, last_night: i32, night: i32) {
    let (mut readings, mut renewals) = (String::new(), String::new());
    for (number, ground) in operator.grounds.iter().enumerate() {
        for report in ground.reports.iter().filter(|report| (last_night..night).contains(&report.day)) {
            let (node, day) = (id(number), date(report.day));
            let ohm = report.ohm.map_or(String::new(), |ohm| format!("{ohm:.3}"));
            writeln!(readings, "{node},{day}T12:00:00Z,{ohm},{}", report.ohm.is_none()).unwrap();
            if report.blip {
                writeln!(readings, "{node},{day}T03:00:00Z,,true").unwrap();
            }
        }
        if let Some(day) = ground.renewed_on.filter(|day| (last_night..night).contains(day)) {
            writeln!(renewals, "{},{},true", id(number), date(day)).unwrap();
        }
    }
    // An export has each ticket once, as it stands.
    let arrived = operator.tickets.iter().filter(|row| (last_night + 1..=night).contains(&row.arrives));
    let tickets: std::collections::BTreeMap<_, _> = arrived.map(|row| (row.csv.split(',').next(), &*row.csv)).collect();
    for (table, header, rows) in [
        ("grounding", "node_id,ts,resistance_ohm,open_circuit", readings),
        ("electrode_visits", "node_id,visited_on,renewed", renewals),
        ("incidents", "incident_id,asset_id,started_at,restored_at,status,cause", tickets.into_values().collect()),
    ] {
        if !rows.is_empty() {
            site.import(table, &format!("{header}\n{rows}"));
        }
    }
}

#[test]
fn the_work_list_follows_a_year_of_faults() {
    let every_night = std::env::var_os("GROUNDWATCH_TEST_EVERY_NIGHT").is_some();
    let (mut score, mut planted) = (Score::default(), 0);
    for seed in seeds(1..2) {
        let operator = Operator::new(seed);
        planted += operator.faults.len();
        // The long outages would rightly put their regions over the restoration norm, which is not on trial here.
        let site = Site::with_settings(&format!(
            "[model]\nnorm_ohm = {NORM_OHM:?}\nrestoration_norm_h = 1000.0\nthunder_days = [0, 0, 0.3, 1, 5, 7, 7, 5, 2, 0.3, 0, 0]"
        ));
        let nodes = (0..operator.grounds.len()).map(|number| format!("{},region-{}\n", id(number), number % REGIONS));
        site.import("nodes", &format!("node_id,region\n{}", nodes.collect::<String>()));
        let mut last_night = 0;
        for night in if every_night { YEAR.collect() } else { nights_that_matter(&operator.faults) } {
            deliver(&site, &operator, std::mem::replace(&mut last_night, night), night);
            site.ok(&["run", "--as-of", &date(night).to_string()]);
            let rows = site.sql("SELECT asset_id, action FROM work_list");
            let text = |cell: &serde_json::Value| cell.as_str().unwrap().to_owned();
            let list = rows.iter().map(|row| (text(&row["asset_id"]), text(&row["action"]))).collect();
            score.add(seed, night, &operator.faults, &list);
        }
    }
    println!("{score}");
    assert!(score.is_clean() && score.faults() == planted, "{planted} planted; {score}");
}

/// The actions that a ground's levels and silence call for, with no seasonal fit and no forecast.
fn actions(ground: &Ground, readings: &[Reading], night: i32, parameters: &Parameters) -> Vec<&'static str> {
    let since_1970 = |day: i32| days_from_date(date(day));
    let renewals: Vec<_> = ground.renewed_on.filter(|day| *day < night).map(since_1970).into_iter().collect();
    let known = ground.reports.partition_point(|report| report.day < night);
    let history = History::new(&readings[..known], &renewals, parameters);
    let state = history.state(history.present(None, NORM_OHM).as_ref(), NORM_OHM, parameters.near_norm_share);
    let needs = [
        ("repair_open_circuit", state == State::Open),
        ("improve_electrode", state == State::OverNorm),
        ("revive_sensor", history.sensor(since_1970(night), 3) == Sensor::Silent),
    ];
    needs.into_iter().filter(|(_, is_needed)| *is_needed).map(|(action, _)| action).collect()
}

#[test]
fn levels_and_silence_follow_a_year_of_faults_on_every_night() {
    let (mut score, parameters) = (Score::default(), Parameters::default());
    let reading = |report: &Report| Reading {
        day: days_from_date(date(report.day)),
        ohm: report.ohm,
        readings: 1 + u32::from(report.blip),
        ends_open: report.ohm.is_none(),
        ..Reading::default()
    };
    for seed in seeds(1..3) {
        let Operator { grounds, mut faults, .. } = Operator::new(seed);
        faults.retain(|fault| fault.action != "restore_service");
        let readings: Vec<Vec<_>> = grounds.iter().map(|ground| ground.reports.iter().map(reading).collect()).collect();
        for night in YEAR {
            let mut list = WorkList::new();
            for (site, (ground, readings)) in grounds.iter().zip(&readings).enumerate() {
                list.extend(
                    actions(ground, readings, night, &parameters).iter().map(|action| (id(site), action.to_string())),
                );
            }
            score.add(seed, night, &faults, &list);
        }
    }
    println!("{score}");
    assert!(score.is_clean() && score.faults() >= 16, "{score}");
}
