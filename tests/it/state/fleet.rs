//! The state of made-up fleets, through a whole run.

use std::f64::consts::TAU;
use std::fmt::Write;

use chrono::{Datelike, Days, NaiveDate};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::support::{Site, assert_near};

const THUNDER: &str = "[model]\nthunder_days = [0, 0, 0.3, 1, 5, 7, 7, 5, 2, 0.3, 0, 0]\n";
const END: NaiveDate = NaiveDate::from_ymd_opt(2025, 6, 20).unwrap();

fn days_ago(days: u64) -> NaiveDate {
    END - Days::new(days)
}

fn run(site: &Site) {
    site.ok(&["run", "--as-of", &END.to_string()]);
}

#[test]
fn a_worse_last_reading_never_lowers_a_nodes_level_saving_or_rank() {
    const KINDS: u64 = 18;
    // The last reading over the one before it, worst first.
    const FACTORS: [f64; 9] = [100.0, 2.1, 1.9, 1.55, 1.45, 1.15, 1.0, 0.7, 0.3];
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let (mut nodes, mut readings) = (String::from("node_id,region\n"), String::from("node_id,ts,resistance_ohm\n"));
    for kind in 0..KINDS {
        let apart: u64 = [1, 7, 183][kind as usize % 3];
        let span = if apart > 7 { random.random_range(200..1800) } else { random.random_range(60..800) };
        let (usual_ohm, amplitude): (f64, f64) = (random.random_range(2.5..6.0), random.random_range(0.0..0.25));
        let (changed, change) = (random.random_range(0..8_u64) * apart, [1.0, 0.4, 20.0][kind as usize / 3 % 3]);
        let mut ohm = |ago: u64| {
            let season = amplitude * (TAU * f64::from(days_ago(ago).ordinal()) / 365.25).cos();
            usual_ohm
                * (season + random.random_range(-0.04..0.04_f64)).exp()
                * if ago <= changed { change } else { 1.0 }
        };
        let earlier: Vec<_> = (1 + apart..span).step_by(apart as usize).map(|ago| (ago, ohm(ago))).collect();
        for (place, factor) in FACTORS.into_iter().enumerate() {
            // Each has a region of its own, so that it lends the others no seasons.
            let node = format!("{kind:02}-{place}");
            writeln!(nodes, "{node},{node}").unwrap();
            for (ago, ohm) in earlier.iter().copied().chain([(1, earlier[0].1 * factor)]) {
                writeln!(readings, "{node},{}T12:00:00Z,{ohm:.4}", days_ago(ago)).unwrap();
            }
        }
    }
    let site = Site::with_settings(THUNDER);
    site.import("nodes", &nodes);
    site.import("grounding", &readings);
    run(&site);
    let rows = site.sql(
        "SELECT node_id, level_ohm, coalesce(over_loss_h, 0) AS saving_h, -coalesce(rank, 1e6) AS standing
         FROM node_outlook LEFT JOIN (SELECT asset_id, min(rank) AS rank FROM work_list GROUP BY 1) ON asset_id = node_id
         ORDER BY node_id",
    );
    assert_eq!(rows.len(), KINDS as usize * FACTORS.len());
    let is_lower = |pair: &&[Value]| {
        let lower = |name| pair[0][name].as_f64().unwrap() < pair[1][name].as_f64().unwrap() - 1e-9;
        ["level_ohm", "saving_h", "standing"].into_iter().any(lower)
    };
    let lowered: Vec<_> = rows.chunks(FACTORS.len()).flat_map(|kind| kind.windows(2)).filter(is_lower).collect();
    assert!(lowered.is_empty(), "{}", json!(lowered));
    assert!(rows.iter().filter(|row| row["saving_h"].as_f64() > Some(0.0)).count() > rows.len() / 3);
}

#[test]
fn frost_is_a_season_and_an_earth_test_is_corrected_to_it() {
    // Three times the resistance from December to February, which comes and goes in a day.
    let frozen = |day: NaiveDate| if matches!(day.month(), 12 | 1 | 2) { 3.0 } else { 1.0 };
    let mut readings = String::from("node_id,ts,resistance_ohm,method\n");
    for day in (1..900).map(days_ago) {
        writeln!(readings, "watched,{day}T12:00:00Z,{},", 2.0 * frozen(day)).unwrap();
    }
    readings += "watched,2025-05-06T14:00:00Z,2.1,fall of potential\n\
                 summer,2025-06-02T09:00:00Z,1.5,\n\
                 thawed,2025-02-10T09:00:00Z,3.6,\nthawed,2025-05-10T09:00:00Z,1.2,\n\
                 renewed,2025-04-01T09:00:00Z,30,\n";
    let site = Site::with_settings(&format!("{THUNDER}[model.checks]\ntest_interval_days = 100"));
    site.import(
        "nodes",
        "node_id,region,inspection_interval_h\nwatched,r,\nsummer,r,240\nthawed,r,\nrenewed,r,\nnever,r,\n",
    );
    site.import("grounding", &readings);
    site.import("electrode_visits", "node_id,visited_on,renewed\nrenewed,2025-06-01,true\n");
    run(&site);

    assert_eq!(site.sql("SELECT node_id FROM node_levels WHERE began IN ('rise', 'fall')"), [] as [Value; 0]);
    let rows = site.sql("SELECT * FROM node_status ORDER BY node_id");
    let register = |row: &Value| {
        json!([
            row["node_id"],
            row["state"],
            row["sensor"],
            row["last_test_on"],
            row["test_passed"],
            row["next_test_on"]
        ])
    };
    assert_eq!(
        rows.iter().map(register).collect::<Vec<_>>(),
        [
            json!(["never", "unknown", "none", null, null, null]),
            json!(["renewed", "unknown", "none", "2025-04-01", false, "2025-07-01"]),
            json!(["summer", "over_norm", "none", "2025-06-02", false, "2025-06-12"]),
            json!(["thawed", "ok", "none", "2025-05-10", true, "2025-08-18"]),
            json!(["watched", "over_norm", "reporting", "2025-05-06", false, "2025-08-14"]),
        ]
    );
    for (row, worst_ohm) in rows[2..].iter().zip([4.5, 3.6, 6.3]) {
        assert_near(&row["last_test_worst_ohm"], worst_ohm, 0.01);
    }
    assert_eq!(rows[4]["over_norm_now"], false);
}
