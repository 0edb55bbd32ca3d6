//! The verdicts, and the work list from night to night. All data here is synthetic.

mod sheet;
mod verdicts;
mod work;

use chrono::NaiveDate;
use serde_json::Value;

use crate::support::Site;

const CLIMATE: &str = "[model]\nthunder_days = [0, 0, 0.3, 1, 5, 7, 7, 5, 2, 0.3, 0, 0]\n";

/// A sensor's reading on each day of `from..until`. No resistance is an open circuit.
fn readings(node: &str, ohm: Option<f64>, from: &str, until: &str) -> String {
    let until: NaiveDate = until.parse().unwrap();
    let days = from.parse::<NaiveDate>().unwrap().iter_days().take_while(|day| *day < until);
    let cells = ohm.map_or(",true".into(), |ohm| format!("{ohm},false"));
    days.map(|day| format!("{node},{day}T09:00:00Z,{cells}\n")).collect()
}

fn import_readings(site: &Site, rows: &[String]) {
    site.import("grounding", &format!("node_id,ts,resistance_ohm,open_circuit\n{}", rows.concat()));
}

fn work_list(site: &Site) -> Vec<Value> {
    site.sql("SELECT *, asset_id || ' ' || action AS label FROM work_list ORDER BY rank")
}

fn labels(rows: &[Value]) -> Vec<&str> {
    rows.iter().map(|row| row["label"].as_str().unwrap()).collect()
}
