use serde_json::json;

use super::{DAYS, date, import_weather, lagged, lines, noise, run, weather, years};
use crate::support::{Site, assert_near};

/// A node's true resistance: lags of the weather with a frost term, which is none of the product's models.
fn truth(node: usize) -> Vec<f64> {
    let weather = weather();
    let warmth = lagged(weather.iter().map(|day| day.0), 4.0, 25.0 + 4.0 * (node % 5) as f64);
    let rain = lagged(weather.iter().map(|day| day.1), 2.0, 40.0);
    let (error, strength) = (noise(node as u64, 0.03, 0.9), 0.85 + 0.1 * (node % 4) as f64);
    let ln_ohm = |day: usize| {
        let soil = -0.025 * warmth[day] - 0.08 * rain[day] + 0.06 * (2.0 - warmth[day]).max(0.0);
        1.5 + strength * soil + 0.015 * years(day) + error[day]
    };
    (0..DAYS).map(|day| ln_ohm(day).exp()).collect()
}

#[test]
fn two_readings_a_year_put_nine_days_in_ten_within_15_percent() {
    let site = Site::new();
    let (mut nodes, mut readings) =
        ("node_id,region,station_id\n".to_owned(), "node_id,ts,resistance_ohm\n".to_owned());
    // Nodes 0 to 7 have only weather, 8 to 15 only neighbours with sensors, and 16 to 31 only each other.
    for node in 0..34 {
        let (place, first_visit) = match node {
            0..8 => ("weather,st", 60 + 12 * node),
            16..32 => ("scattered,", 11 * (node - 16)),
            _ => ("sensors,", 60 + 5 * node),
        };
        nodes += &format!("{node},{place}\n");
        let (truth, days) =
            (truth(node), if node < 32 { (first_visit..DAYS).step_by(183) } else { (0..DAYS).step_by(1) });
        readings += &lines(&node.to_string(), days, |day| truth[day].to_string());
    }
    site.import("nodes", &nodes);
    site.import("grounding", &readings);
    import_weather(&site, "st");
    run(&site);

    let query =
        "SELECT resistance_ohm FROM node_daily WHERE CAST(node_id AS int) < 32 ORDER BY CAST(node_id AS int), day";
    let days = site.sql(query);
    for group in [0..8, 8..16, 16..32] {
        let pairs = group.clone().flat_map(truth).zip(&days[group.start * DAYS..]);
        let near =
            pairs.filter(|(truth, day)| (day["resistance_ohm"].as_f64().unwrap() / truth - 1.0).abs() <= 0.15).count();
        assert!(near * 10 >= group.len() * DAYS * 9, "nodes {group:?}: {near} of {} days", group.len() * DAYS);
    }
    let bases = site.sql("SELECT DISTINCT region, basis FROM node_modelled JOIN nodes USING (node_id) ORDER BY region");
    assert_eq!(bases.iter().map(|row| &row["basis"]).collect::<Vec<_>>(), ["season", "season", "soil"]);
    let counts = site.sql("SELECT source, count(*) AS days FROM node_daily WHERE node_id = '0' GROUP BY 1 ORDER BY 1");
    assert_eq!(counts, [json!({"source": "measured", "days": 8}), json!({"source": "modelled", "days": DAYS - 8})]);
}

#[test]
fn only_the_days_between_visits_to_a_sound_electrode_are_modelled() {
    let site = Site::new();
    let closed = |ohm: f64| move |_| format!("{ohm},false");
    let readings = [
        lines("sensor", (0..DAYS).filter(|day| !(500..510).contains(day)), closed(3.0)),
        lines("brief", [30, 31, 40], closed(3.0)),
        lines("rechecked", [100, 101, 280, 465], closed(3.0)),
        lines("upgraded", [100, 280].into_iter().chain(600..700), closed(3.0)),
        lines("broken", [100, 465], closed(3.0)) + &lines("broken", [280], |_| ",true".into()),
        lines("renewed", [100, 280], closed(9.0)) + &lines("renewed", [650], closed(2.0)),
    ];
    site.import("grounding", &format!("node_id,ts,resistance_ohm,open_circuit\n{}", readings.concat()));
    site.import("electrode_visits", &format!("node_id,visited_on,renewed\nrenewed,{},true\n", date(400)));
    run(&site);

    let unknown =
        site.sql("SELECT node_id, count(*) AS days FROM node_daily WHERE source = 'unknown' GROUP BY 1 ORDER BY 1");
    let expected = [("brief", DAYS - 3), ("sensor", 10), ("upgraded", DAYS - 700)];
    assert_eq!(unknown, expected.map(|(node, days)| json!({"node_id": node, "days": days})));
    let open = site.row("SELECT count(*) AS days FROM node_daily WHERE node_id = 'broken' AND compliance = 0");
    assert_eq!(open["days"], 465 - 280);
    for (day, ohm) in [(399, 9.0), (400, 2.0)] {
        let row =
            site.row(&format!("SELECT * FROM node_daily WHERE node_id = 'renewed' AND day = DATE '{}'", date(day)));
        assert_near(&row["resistance_ohm"], ohm, 1e-6);
    }
}
