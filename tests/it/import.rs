//! `groundwatch import`.

mod archives;
mod cases;
mod exports;
mod formats;
mod places;
mod recipes;
mod reference;
mod rules;
mod stations;
mod strokes;
mod tickets;
mod topology;
mod values;

use crate::support::Site;

/// A query's rows as lines of CSV without the header, and with times as `2025-04-13T06:00:00` in UTC.
#[track_caller]
fn lines(site: &Site, query: &str) -> Vec<String> {
    let text = |value: &serde_json::Value| match value {
        serde_json::Value::Null => String::new(),
        serde_json::Value::String(text) => match chrono::DateTime::parse_from_rfc3339(text) {
            Ok(time) => time.naive_utc().format("%FT%T").to_string(),
            Err(_) => text.clone(),
        },
        serde_json::Value::Number(number) => number.as_f64().unwrap().to_string(),
        other => other.to_string(),
    };
    let line = |row: &serde_json::Value| row.as_object().unwrap().values().map(text).collect::<Vec<_>>().join(",");
    site.sql(query).iter().map(line).collect()
}

/// Imports content under a name that says nothing of its format, and gives the summary.
#[track_caller]
fn load(site: &Site, table: &str, content: impl AsRef<[u8]>, flags: &[&str]) -> String {
    site.write("input", content);
    site.ok(&[&["import", table, "input"], flags].concat())
}

/// A new site with this content imported.
#[track_caller]
fn loaded(table: &str, content: impl AsRef<[u8]>, flags: &[&str]) -> Site {
    let site = Site::new();
    load(&site, table, content, flags);
    site
}

/// Checks that content is refused with a message that has all of `phrases`, and that nothing is stored.
#[track_caller]
fn assert_refused(table: &str, content: impl AsRef<[u8]>, flags: &[&str], phrases: &[&str]) {
    let site = Site::new();
    site.write("input", content);
    assert_has(&site.fails(1, &[&["import", table, "input"], flags].concat()), phrases);
    let table = if table == "topology" { "nodes" } else { table };
    assert!(!site.path("groundwatch-data").join(table).join("_delta_log").exists());
}

#[track_caller]
fn assert_has(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in:\n{text}");
    }
}
