use std::f64::consts::FRAC_PI_4;

use chrono::Days;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use super::{DAYS, date, import_weather, lagged, lines, noise, run, weather};
use crate::support::{Site, assert_near};

const PLANTED: [(&str, f64); 7] = [
    ("protection_beta", 2.2),
    ("strike_reach", 0.04),
    ("failure_rate_per_h", 4e-4),
    ("repair_h", 3.0),
    ("lightning_repair_h", 10.0),
    ("electrode.loss_mm", 0.07),
    ("electrode.loss_exponent", 0.65),
];

/// 24 nodes under 25 strikes a month, which fail and corrode as planted.
fn stormy_fleet() -> Site {
    let [beta, reach, rate_per_h, repair_h, lightning_repair_h, loss_mm, exponent] = PLANTED.map(|(_, value)| value);
    let (site, mut random, caliper) = (Site::new(), ChaCha8Rng::seed_from_u64(1), noise(7, 0.04, 0.0));
    let mut tables = [
        ("nodes", "node_id,station_id,installed_on\n"),
        ("grounding", "node_id,ts,resistance_ohm\n"),
        ("incidents", "asset_id,started_at,restored_at,cause\n"),
        ("electrode_visits", "node_id,visited_on,diameter_mm\n"),
    ]
    .map(|(table, header)| (table, header.to_owned()));
    for node in 0..24 {
        let (id, ohm) = (format!("n{node}"), [3.0, 5.0, 9.0, 20.0][node % 4]);
        let (dug_on, age_years) = (date(60 * node), 4.0 + (node * 7 % 24) as f64);
        tables[0].1 += &format!("{id},st,{}\n", dug_on - Days::new((age_years * 365.25) as u64));
        tables[1].1 += &lines(&id, (0..DAYS).step_by(4), |_| ohm.to_string());
        tables[3].1 +=
            &format!("{id},{dug_on},{}\n", 16.0 - 2.0 * loss_mm * age_years.powf(exponent) * caliper[node].exp());
        let breach = (-beta * if ohm <= 4.0 { 2.0 } else { 4.0 / ohm }).exp();
        let causes = [
            ("power cut", 0, 24.0 * rate_per_h, repair_h),
            ("lightning", 6, reach * FRAC_PI_4 * 25.0 * breach / 30.0, lightning_repair_h),
        ];
        for (day, (cause, hour, chance, hours)) in (0..DAYS).flat_map(|day| causes.map(|cause| (day, cause))) {
            if random.random_bool(chance) {
                let start = date(day).and_hms_opt(hour, 0, 0).unwrap();
                let end = start + chrono::TimeDelta::minutes((60.0 * hours * random.random_range(0.5..1.5)) as i64);
                tables[2].1 += &format!("{id},{start},{end},{cause}\n");
            }
        }
    }
    for (table, rows) in &tables {
        site.import(table, rows);
    }
    site.import(
        "weather",
        &format!("station_id,ts,strikes_per_km2\n{}", lines("st", 0..DAYS, |_| (25.0 / 30.0_f64).to_string())),
    );
    site
}

/// The line of a printed table that holds `text`.
#[track_caller]
fn line<'a>(printed: &'a str, text: &str) -> &'a str {
    printed.lines().find(|line| line.contains(text)).unwrap_or_else(|| panic!("no {text} in {printed}"))
}

#[test]
fn planted_parameters_are_found_applied_and_undone() {
    let site = stormy_fleet();
    let figures = || {
        run(&site);
        site.row(
            "SELECT round(dynamic, 12) AS dynamic, diameter_mm FROM node_availability JOIN corrosion USING (node_id)
            WHERE corrosion.node_id = 'n1' AND period = 'all'",
        )
    };
    let before = figures();
    let printed = site.ok(&["calibrate"]);
    for model in ["node downtime", "metal loss"] {
        assert!(line(&printed, model).ends_with("  adequate"), "{printed}");
    }
    assert!(line(&printed, "protection_beta").contains("3.500 (refuted)"), "{printed}");
    assert!(std::fs::read_to_string(site.path("calibration.svg")).unwrap().contains("<circle"));
    assert!(site.sql("SELECT name FROM parameters").is_empty());

    assert!(site.ok(&["calibrate", "--apply"]).contains("Stored version 1"));
    let stored = site.sql("SELECT * FROM parameters WHERE scope = 'fleet'");
    let [beta, reach, rate, repair_h, lightning_repair_h, ..] = PLANTED.map(|(name, planted)| {
        let row = stored.iter().find(|row| row["name"] == name).unwrap_or_else(|| panic!("no {name} in {printed}"));
        let [value, low, high] = ["value", "low", "high"].map(|column| row[column].as_f64().unwrap());
        assert!(low <= planted && planted <= high && high < 2.0 * low, "{row}");
        assert!(["adequate", "not adequate"].contains(&row["verdict"].as_str().unwrap()), "{row}");
        value
    });
    let after = figures();
    let lightning_per_h = reach * FRAC_PI_4 * 25.0 * (-beta * 0.8).exp() / 720.0;
    assert_near(&after["dynamic"], 1.0 / (1.0 + rate * repair_h + lightning_per_h * lightning_repair_h), 1e-9);
    assert_ne!(after["diameter_mm"], before["diameter_mm"]);

    site.ok(&["calibrate", "--restore", "0"]);
    assert_eq!(figures(), before);
    site.ok(&["calibrate", "--restore", "1"]);
    assert_eq!(figures(), after);
    let used = site.sql("SELECT parameters_version FROM runs ORDER BY run_id");
    assert_eq!(used, [0, 1, 2, 3].map(|version| json!({"parameters_version": version})));
    assert!(line(&site.ok(&["calibrate", "--versions"]), "3 (active)").contains("copy of 1"));
    assert!(site.fails(2, &["calibrate", "--restore", "9"]).contains("no version 9"));
}

/// Ten nodes, read once, whose log holds `tickets`: the node, the day, the hours down, the cause and the status.
fn logged_fleet(tickets: impl Iterator<Item = (usize, usize, u32, &'static str, &'static str)>, covers: &str) -> Site {
    let site = Site::new();
    let nodes: String = (0..10).map(|node| lines(&format!("n{node}"), [0], |_| "3".into())).collect();
    site.import("grounding", &format!("node_id,ts,resistance_ohm\n{nodes}"));
    let mut log = String::from("asset_id,started_at,restored_at,cause,status\n");
    for (node, day, hours, cause, status) in tickets {
        log += &format!("n{node},{0}T01:00:00Z,{0}T{1:02}:00:00Z,{cause},{status}\n", date(day), 1 + hours);
    }
    site.write("log.csv", log);
    site.ok(&["import", "incidents", "log.csv", "--covers", covers]);
    run(&site);
    site
}

#[test]
fn a_fit_that_predicts_worse_is_held_back_unless_forced() {
    // Three bad years, and then one with the two outages that the default rate expects. Each takes two hours.
    let days = (0..1090).step_by(10).chain([1200, 1300]);
    let site = logged_fleet(days.map(|day| (day / 10 % 10, day, 2, "power", "closed")), "2021-01-01..2025-01-01");
    let printed = site.ok(&["calibrate", "--apply"]);
    assert!(
        line(&printed, "other failures").ends_with("  worse") && printed.contains("1 value(s) marked"),
        "{printed}"
    );
    let stored = |version: u32| {
        site.sql(&format!("SELECT name, verdict FROM parameters WHERE version = {version} ORDER BY name"))
    };
    // Two restorations are too few to test their time.
    let repair = json!({"name": "repair_h", "verdict": "not tested"});
    assert_eq!(stored(1), std::slice::from_ref(&repair));
    site.ok(&["calibrate", "--apply", "--force"]);
    assert_eq!(stored(2), [json!({"name": "failure_rate_per_h", "verdict": "worse"}), repair]);
}

#[test]
fn the_rate_rests_on_covered_time_and_real_outages_and_storms_widen_it() {
    // In the one covered year, four power cuts each strike all ten nodes.
    let cuts =
        [400, 500, 600, 700].into_iter().flat_map(|day| (0..10).map(move |node| (node, day, 2, "power", "closed")));
    let others = [(0, 450, 9, "power", "cancelled"), (1, 460, 9, "planned maintenance", "closed")];
    let site = logged_fleet(cuts.chain(others), "2022-01-01..2023-01-01");
    let printed = site.ok(&["calibrate", "--apply"]);
    assert!(printed.contains("covers 25% of") && printed.contains("many nodes at once"), "{printed}");
    let rate = site.row("SELECT * FROM parameters WHERE name = 'failure_rate_per_h'");
    // Poisson's limits for four events are 1.090 and 10.24; for forty they would be 28.6 and 54.5.
    for (column, outages, tolerance) in [("value", 40.0, 1e-6), ("low", 10.90, 0.3), ("high", 102.4, 1.5)] {
        assert_near(&rate[column], outages / 87_600.0, tolerance / 87_600.0);
    }
    assert_near(&site.row("SELECT value FROM parameters WHERE name = 'repair_h'")["value"], 2.0, 1e-9);
}

#[test]
fn too_few_outages_for_a_fit_are_no_test_but_can_refute_a_default() {
    // The default rate expects 7.01 outages in these 40 node-years.
    let site = logged_fleet([(0, 1300, 2, "power", "closed")].into_iter(), "2021-01-01..2025-01-01");
    let printed = site.ok(&["calibrate"]);
    assert!(line(&printed, "other failures").ends_with("  not tested"), "{printed}");
    assert!(printed.contains("refute") && printed.contains("expects 7.013 outages, and the log has 1"), "{printed}");
}

#[test]
fn scant_evidence_keeps_the_defaults_and_a_bench_test_gives_beta() {
    let site = Site::new();
    assert!(site.ok(&["calibrate", "--apply"]).contains("no version was stored"));
    site.import("grounding", &format!("node_id,ts,resistance_ohm\n{}", lines("n1", 0..90, |_| "6".into())));
    site.import("incidents", "asset_id,started_at,restored_at,cause\nn1,2021-02-01 10:00,2021-02-01 20:00,lightning\n");
    run(&site);
    let printed = site.ok(&["calibrate", "--apply"]);
    for (name, _) in PLANTED {
        let row = line(&printed, &format!(" {name} "));
        assert!(row.contains("kept") && row.contains("too few"), "{printed}");
    }
    assert!(site.sql("SELECT name FROM parameters").is_empty());

    // At twice the norm a share exp(−β/2) passes.
    site.import("protector_tests", "test_id,resistance_ohm,surges_applied,surges_passed\nt1,8,1000,287\n");
    site.ok(&["calibrate", "--apply"]);
    assert_near(&site.row("SELECT value FROM parameters")["value"], -2.0 * 0.287_f64.ln(), 1e-3);
}

#[test]
fn a_stations_probes_and_a_nodes_readings_reach_the_next_run() {
    let site = Site::new();
    import_weather(&site, "st");
    // Ground that is 2 °C warmer than the air.
    let warmth = lagged(weather().iter().map(|day| day.0 + 2.0), 6.0, 20.0);
    site.import(
        "soil_probes",
        &format!("station_id,ts,depth_m,temp_c\n{}", lines("st", 0..DAYS, |day| format!("0.5,{}", warmth[day]))),
    );
    site.import("nodes", "node_id,station_id,rod_length_m,soil_resistivity_ohm_m\nn1,st,3,200\n");
    // This rod has 33.327 Ω in 100 Ω·m, so 4 Ω means 12 Ω·m in the ground's usual state.
    site.import(
        "grounding",
        &format!("node_id,ts,resistance_ohm\n{}", lines("n1", (100..DAYS).step_by(91), |_| "4".into())),
    );
    let miss_c = || {
        run(&site);
        let query = "SELECT sqrt(avg(power(d.temp_c - p.temp_c, 2))) AS miss FROM soil_daily d
            JOIN soil_probes p ON d.day = local_day(p.ts) AND d.depth_m = p.depth_m";
        site.row(query)["miss"].as_f64().unwrap()
    };
    let before = miss_c();
    let printed = site.ok(&["calibrate", "--apply", "--plot", "fit.svg"]);
    assert!(line(&printed, "st: soil temperature").contains("RMSE") && site.path("fit.svg").exists(), "{printed}");
    assert!(miss_c() < 0.8 * before, "{printed}");
    // The reference state is warmer and wetter than the usual one, so it conducts better.
    assert_near(&site.row("SELECT soil_resistivity_ohm_m FROM corrosion")["soil_resistivity_ohm_m"], 8.0, 4.0);
}
