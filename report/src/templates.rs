//! The report's files, built into the program, and the filters that its templates use.

use minijinja::{Environment, UndefinedBehavior};

use crate::format::{against, brief, duration, format_availability, minutes_a_year, number, percent, share};
use crate::{Error, Result};

macro_rules! assets {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../assets/", $name)))),*] };
}

const ASSETS: &[(&str, &str)] = assets![
    "page.html",
    "macros.html",
    "words.txt",
    "digest.txt",
    "parts/verdict.html",
    "parts/comparison.html",
    "parts/work.html",
    "parts/quality.html",
    "sections/work.html",
    "sections/fleet.html",
    "sections/lines.html",
    "sections/services.html",
    "sections/trust.html",
    "statement.html",
    "content/verdict.toml",
    "content/work.toml",
    "content/fleet.toml",
    "content/lines.toml",
    "content/services.toml",
    "content/trust.toml",
    "sql/places.sql",
    "sql/assets.sql",
    "sql/ids.sql",
    "sql/service.sql",
    "sql/uncovered.sql",
    "sql/earth_tests.sql",
    "sql/compared_events.sql",
    "sql/compared_figures.sql",
    "sql/statement_others.sql",
    "sql/statement_outages.sql",
    "sql/statement_summary.sql",
    "base.css",
    "report.css",
    "blocks.js",
    "tables.js",
    "node.js",
];

/// The files of one type, one after another.
pub(crate) fn joined(extension: &str) -> String {
    ASSETS.iter().filter(|asset| asset.0.ends_with(extension)).map(|asset| asset.1).collect::<Vec<_>>().join("\n")
}

pub(crate) fn sql(name: &str) -> Result<&'static str> {
    let file = format!("sql/{name}.sql");
    ASSETS.iter().find(|asset| asset.0 == file).map(|asset| asset.1).ok_or(Error::Layout(format!("there is no {file}")))
}

/// HTML templates escape what they print. A macro of a text file does as the template that calls it.
pub(crate) fn environment() -> Result<Environment<'static>> {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    environment.set_trim_blocks(true);
    environment.set_lstrip_blocks(true);
    environment.add_filter("nines", format_availability);
    environment.add_filter("percent", percent);
    environment.add_filter("minutes", minutes_a_year);
    environment.add_filter("number", |value: f64, decimals: Option<usize>| number(value, decimals.unwrap_or(0)));
    environment.add_filter("against", against);
    environment.add_filter("share", share);
    environment.add_filter("duration", duration);
    environment.add_filter("brief", brief);
    // A norm in percent, with just the digits that it was given.
    environment.add_filter("norm", |value: f64| format!("{}%", (value * 1e12).round() / 1e10));
    for (name, text) in ASSETS.iter().filter(|asset| asset.0.ends_with(".html") || asset.0.ends_with(".txt")) {
        environment.add_template(name, text)?;
    }
    Ok(environment)
}
