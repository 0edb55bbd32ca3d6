//! The page's files, built into the program, and the filters that its templates use.

use minijinja::{Environment, UndefinedBehavior};

use crate::Result;
use crate::format::{format_availability, minutes_a_year, number, share};

macro_rules! assets {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../../assets/", $name)))),*] };
}

const ASSETS: &[(&str, &str)] = assets![
    "page.html",
    "macros.html",
    "sections/verdict.html",
    "sections/fleet.html",
    "sections/lines.html",
    "sections/services.html",
    "sections/trust.html",
    "content/verdict.toml",
    "content/fleet.toml",
    "content/lines.toml",
    "content/services.toml",
    "content/trust.toml",
    "base.css",
    "report.css",
    "blocks.js",
    "tables.js",
    "node.js",
];

/// The files of one type, one after another.
pub(super) fn joined(extension: &str) -> String {
    ASSETS.iter().filter(|asset| asset.0.ends_with(extension)).map(|asset| asset.1).collect::<Vec<_>>().join("\n")
}

pub(super) fn environment() -> Result<Environment<'static>> {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    environment.set_trim_blocks(true);
    environment.set_lstrip_blocks(true);
    environment.add_filter("nines", format_availability);
    environment.add_filter("minutes", minutes_a_year);
    environment.add_filter("number", |value: f64, decimals: Option<usize>| number(value, decimals.unwrap_or(0)));
    environment.add_filter("share", share);
    // Four significant digits, for parameters of any size.
    environment.add_filter("brief", |value: f64| format!("{value:.3e}").parse().unwrap_or(value).to_string());
    for (name, text) in ASSETS.iter().filter(|asset| asset.0.ends_with(".html")) {
        environment.add_template(name, text)?;
    }
    Ok(environment)
}
