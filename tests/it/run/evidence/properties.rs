//! Seeded fleets, against a calculation that looks at every minute.

use std::collections::BTreeMap;
use std::ops::Range;

use chrono::{NaiveDate, TimeDelta};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::run_to;
use crate::run::daily;
use crate::support::{Site, assert_near};

/// The run is 28 April to 3 May 2025, and the log is declared for 1 and 2 May.
const MINUTES: usize = 6 * 1440;
const COVERED: Range<usize> = 3 * 1440..5 * 1440;
const NODES: usize = 6;
const PARTS: usize = NODES + 8;

/// A ring with two chords, in a region of its own. Its channel joins nodes 0 and 3.
struct Island {
    seed: u64,
    lines: Vec<[usize; 2]>,
    /// Each has its part, its minutes, and whether it is planned.
    tickets: Vec<(usize, Range<usize>, bool)>,
    random: ChaCha8Rng,
}

impl Island {
    fn new(seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let chords = [0, 1].map(|node| [node, random.random_range(2..NODES)]);
        let lines = (0..NODES).map(|node| [node, (node + 1) % NODES]).chain(chords).collect();
        let mut island = Self { seed, lines, tickets: Vec::new(), random };
        island.add_tickets(30, false);
        island.add_tickets(8, true);
        island
    }

    fn add_tickets(&mut self, count: usize, planned: bool) {
        for _ in 0..count {
            let start = self.random.random_range(0..MINUTES);
            let minutes = start..start + self.random.random_range(1..2000);
            self.tickets.push((self.random.random_range(0..PARTS), minutes, planned));
        }
    }

    fn id(&self, part: usize) -> String {
        format!("{}{}p{part}", if part < NODES { "n" } else { "l" }, self.seed)
    }

    fn log(&self) -> String {
        let midnight = NaiveDate::from_ymd_opt(2025, 4, 28).unwrap().and_hms_opt(0, 0, 0).unwrap();
        let time = |minute: usize| midnight + TimeDelta::minutes(minute as i64);
        let row = |(number, (part, minutes, planned)): (usize, &(usize, Range<usize>, bool))| {
            let cause = if *planned { "Planned work" } else { ["digger", "power", ""][number % 3] };
            format!(
                "t{}n{number},{},{},{},{cause}\n",
                self.seed,
                self.id(*part),
                time(minutes.start),
                time(minutes.end)
            )
        };
        self.tickets.iter().enumerate().map(row).collect()
    }

    fn is_joined(&self, is_down: impl Fn(usize) -> bool) -> bool {
        let mut reached = [false; NODES];
        reached[0] = !is_down(0);
        for _ in 0..NODES {
            for (line, &[from, to]) in self.lines.iter().enumerate() {
                if (reached[from] || reached[to]) && ![NODES + line, from, to].into_iter().any(&is_down) {
                    [reached[from], reached[to]] = [true, true];
                }
            }
        }
        reached[3]
    }

    /// The covered minutes in which each part, and the channel, was down and not excused.
    fn minutes_down(&self) -> BTreeMap<String, usize> {
        let mut counts = [0; PARTS + 1];
        for minute in COVERED {
            let [mut failed, mut planned] = [[false; PARTS]; 2];
            for (part, _, is_planned) in self.tickets.iter().filter(|ticket| ticket.1.contains(&minute)) {
                planned[*part] |= is_planned;
                failed[*part] |= !is_planned;
            }
            let counts_as_failed = |part: usize| failed[part] && !planned[part];
            (0..PARTS).for_each(|part| counts[part] += usize::from(counts_as_failed(part)));
            let is_down = !self.is_joined(|part| failed[part] || planned[part]);
            let is_excused = || self.is_joined(counts_as_failed) && !self.is_joined(|part| planned[part]);
            counts[PARTS] += usize::from(is_down && !is_excused());
        }
        (0..PARTS).map(|part| self.id(part)).chain([format!("c{}", self.seed)]).zip(counts).collect()
    }
}

/// Imports the islands' log, runs, and gives every observed figure by its subject and period.
fn observe(site: &Site, islands: &[Island]) -> BTreeMap<(String, String), Value> {
    let log: String = islands.iter().map(Island::log).collect();
    site.write("log.csv", format!("incident_id,asset_id,started_at,restored_at,cause\n{log}"));
    site.ok(&["import", "incidents", "log.csv", "--covers", "2025-05-01..2025-05-03"]);
    site.run_over("2025-04-28", "2025-05-04");
    let tables = [("node", "node_id"), ("line", "line_id"), ("channel", "channel_id"), ("region", "region")];
    let parts = tables
        .map(|(table, id)| format!("SELECT {id} AS id, period, observed, logged_share FROM {table}_availability"));
    let key = |row: &Value| (row["id"].as_str().unwrap().to_owned(), row["period"].as_str().unwrap().to_owned());
    site.sql(&parts.join(" UNION ALL ")).into_iter().map(|row| (key(&row), row)).collect()
}

#[test]
fn observed_figures_equal_a_replay_of_each_covered_minute_and_no_outage_raises_them() {
    let mut islands: Vec<Island> = (0..20).map(Island::new).collect();
    let [mut nodes, mut lines, mut channels] =
        ["node_id,region\n", "line_id,region,from_node,to_node\n", "channel_id,from_node,to_node\n"].map(String::from);
    for island in &islands {
        let seed = island.seed;
        nodes.extend((0..NODES).map(|node| format!("{},r{seed}\n", island.id(node))));
        for (line, &[from, to]) in island.lines.iter().enumerate() {
            lines += &format!("{},r{seed},{},{}\n", island.id(NODES + line), island.id(from), island.id(to));
        }
        channels += &format!("c{seed},{},{}\n", island.id(0), island.id(3));
    }
    let site = Site::new();
    for (table, rows) in [("nodes", nodes), ("lines", lines), ("channels", channels)] {
        site.import(table, &rows);
    }

    let before = observe(&site, &islands);
    let mut channels_hit = 0;
    for (id, minutes) in islands.iter().flat_map(Island::minutes_down) {
        let whole_run = &before[&(id.clone(), "all".into())];
        assert_near(&whole_run["observed"], 1.0 - minutes as f64 / COVERED.len() as f64, 1e-12);
        assert_near(&whole_run["logged_share"], COVERED.len() as f64 / MINUTES as f64, 1e-12);
        channels_hit += usize::from(id.starts_with('c') && minutes > 0);
    }
    assert!(channels_hit >= 10, "{channels_hit}");
    let april: Vec<_> = before.iter().filter(|((_, period), _)| period == "2025-04").collect();
    assert_eq!(april.len(), islands.len() * (PARTS + 2));
    assert_eq!(april.into_iter().find(|(_, row)| !row["observed"].is_null()), None);

    islands.iter_mut().for_each(|island| island.add_tickets(3, false));
    let mut lowered = 0;
    for (key, row) in observe(&site, &islands) {
        let [now, then] = [&row, &before[&key]].map(|row| row["observed"].as_f64().unwrap_or(-1.0));
        assert!(now <= then + 1e-12, "{key:?}: from {then} to {now}");
        lowered += usize::from(now < then - 1e-12);
    }
    assert!(lowered > 50, "{lowered}");
}

#[test]
fn a_blind_station_equals_one_with_no_flag() {
    const PAIRS: usize = 8;
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut nodes = "node_id,region,station_id\nvouched,v,vouched\nshort,s,short\n".to_owned();
    let mut weather = daily("station_id,ts,air_temp_c,thunder,strikes_per_km2", "2024-01-01", 500, |index, day| {
        format!(
            "vouched,{day},10,false,\nshort,{day},10,{},\nseeing,{day},10,{},",
            if index < 364 { "false" } else { "" },
            index % 9 == 0
        )
    });
    for pair in 0..PAIRS {
        // Some records count strikes on a few days, and some regions have a station that does see thunder.
        let counts_strikes = pair % 2 == 0;
        for station in ["blind", "bare"] {
            nodes += &format!("{station}{pair},{station}{pair},{station}{pair}\n");
            if pair % 4 < 2 {
                nodes += &format!("near-{station}{pair},{station}{pair},seeing\n");
            }
        }
        for day in NaiveDate::from_ymd_opt(2024, 1, 1).unwrap().iter_days().take(random.random_range(380..500)) {
            let strikes = if counts_strikes && random.random_bool(0.01) { "0.4" } else { "" };
            if random.random_bool(0.9) {
                weather += &format!("blind{pair},{day},10,false,{strikes}\nbare{pair},{day},10,,{strikes}\n");
            }
        }
    }
    let site = Site::with_settings("[model]\ncalm_stations = ['vouched']");
    site.import("nodes", &nodes);
    site.import("weather", &weather);
    assert!(run_to(&site, "2025-07-01").contains("calm_stations"));

    let lightning = |nodes: &str| {
        site.sql(&format!(
            "SELECT round(strikes_per_month, 9) AS strikes, source FROM node_lightning WHERE node_id ~ '^({nodes})'
             ORDER BY node_id, month"
        ))
    };
    let blind = lightning("blind");
    assert_eq!(blind, lightning("bare"));
    assert!(["station", "region", "unknown"].iter().all(|source| blind.iter().any(|row| row["source"] == *source)));
    let believed = lightning("vouched|short");
    assert!(believed.len() == 36 && believed.iter().all(|row| row["strikes"] == json!(0.0)), "{believed:?}");
}
