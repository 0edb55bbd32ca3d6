//! The first guide, and regions with norms of their own.

use serde_json::{Value, json};

use crate::support::{Site, assert_near};

const GUIDE: &str = include_str!("../../docs/day-one.md");
const TICKETS: &str = include_str!("../../data/day-one/tickets.csv");

/// The hours of the example's closed, unplanned tickets. None overlaps another or a change of the clock.
fn ticket_hours() -> f64 {
    let time = |text: &str| chrono::NaiveDateTime::parse_from_str(text, "%Y-%m-%d %H:%M").unwrap();
    let rows = TICKETS.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let outages = rows.filter(|row| row[4] == "Closed" && !row[5].starts_with("Planned"));
    outages.map(|row| (time(row[3]) - time(row[2])).num_minutes() as f64 / 60.0).sum()
}

#[test]
fn the_guides_five_commands_give_a_report_to_act_on() {
    let site = Site::new();
    site.write("sites.csv", include_str!("../../data/day-one/sites.csv"));
    site.write("earth-tests.csv", include_str!("../../data/day-one/earth-tests.csv"));
    site.write("tickets.csv", TICKETS);
    let commands: Vec<_> = GUIDE.lines().filter_map(|line| line.strip_prefix("groundwatch ")).collect();
    assert_eq!(commands.len(), 5);
    for command in commands {
        site.ok(&command.split(' ').collect::<Vec<_>>());
    }

    let work = site.sql("SELECT name, address FROM work_list WHERE action <> 'measure_ground' ORDER BY rank");
    let names: Value = work.iter().map(|row| row["name"].clone()).collect();
    assert_eq!(names, json!(["Lighthouse", "Old Quarry", "Pine Ridge"]));
    assert_eq!(work[0]["address"], "Cape Road");
    let regions = site.row(
        "SELECT count(observed) AS observed, count(dynamic) AS expected, sum(observed_downtime_h) AS down_h
        FROM region_availability WHERE period = 'all'",
    );
    assert_eq!(json!([regions["observed"], regions["expected"]]), json!([2, 2]));
    assert_near(&regions["down_h"], ticket_hours(), 1e-6);
    let page = std::fs::read_to_string(site.path("groundwatch-report/index.html")).unwrap();
    assert!(["Lighthouse", "Old Quarry", "Hills"].iter().all(|name| page.contains(name)));
}

#[test]
fn a_regions_own_norms_and_climate_decide_its_figures_and_verdicts() {
    let site = Site::with_settings(
        "[model]\nclimate = 'temperate'\n\
         [model.regions.Lax]\nnorm_ohm = 10\navailability_norm = 0.9\nrestoration_norm_h = 24\nclimate = 'tropical'\n\
         [model.regions.typo]\nnorm_ohm = 1",
    );
    // Two regions with the same readings and the same outages.
    let both =
        |header: &str, rows: &str| format!("{header}\n{}{}", rows.replace('#', "lax"), rows.replace('#', "strict"));
    site.import("nodes", &both("node_id,region", "#-a,#\n#-b,#\n"));
    site.import("lines", &both("line_id,region,length_km,from_node,to_node", "#-line,#,10,#-a,#-b\n"));
    site.import("channels", &(both("channel_id,from_node,to_node", "#,#-a,#-b\n") + "across,lax-a,strict-a\n"));
    let readings: String = (1..=30).map(|day| format!("#-a,2025-06-{day:02},8\n#-b,2025-06-{day:02},3\n")).collect();
    site.import("grounding", &both("node_id,ts,resistance_ohm", &readings));
    let outages = "#-a,2025-06-05T00:00Z,2025-06-05T10:00Z\n#-line,2025-06-09T00:00Z,2025-06-09T10:00Z\n\
                   #-b,2025-06-30T14:00Z,\n";
    site.import("incidents", &both("asset_id,started_at,restored_at", outages));
    site.ok(&["run", "--from", "2025-06-01", "--as-of", "2025-07-01"]);

    let found = site.row(
        "SELECT (SELECT string_agg(DISTINCT test, ' ' ORDER BY test) FROM verdicts
                WHERE result = 'misses' AND subject LIKE 'strict%') AS strict,
            (SELECT count(*) FROM verdicts WHERE result = 'misses' AND subject LIKE 'lax%') AS lax,
            (SELECT count(*) FROM work_list WHERE region = 'lax' AND action IN ('improve_electrode', 'speed_restoration')) AS lax_work,
            (SELECT string_agg(CAST(norm AS text), ' ' ORDER BY channel_id) FROM channel_availability WHERE period = 'all') AS channels,
            (SELECT string_agg(region, ' ') FROM line_reliability
                WHERE period = 'all' AND cable_type = 'all' AND meets_restoration_norm) AS quick,
            (SELECT string_agg(CAST(round(strikes_per_month, 1) AS text), ' ' ORDER BY node_id) FROM node_lightning
                WHERE node_id LIKE '%-a') AS strikes,
            (SELECT notes LIKE '%region typo%' FROM runs) AS noted",
    );
    let expected = json!({
        "strict": "dynamic_availability earth_resistance observed_availability outage_open restoration",
        "lax": 0, "lax_work": 0, "channels": "0.999 0.9 0.999", "quick": "lax", "strikes": "1.4 0.7", "noted": true,
    });
    assert_eq!(found, expected);
}
