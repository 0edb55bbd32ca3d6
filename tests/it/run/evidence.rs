//! No rows is not no events: what the incident log and the weather record can and cannot tell.

mod cases;
mod properties;
mod real;
mod tickets;

use std::path::Path;

use crate::support::Site;

/// A site with the settings of a synthetic case in tests/fixtures/run, and each of `files` imported into its table.
fn case(name: &str, files: &[(&str, &str)]) -> Site {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/run").join(name);
    let site = Site::with_settings(&std::fs::read_to_string(folder.join("groundwatch.toml")).unwrap_or_default());
    for (table, file) in files {
        site.ok(&["import", table, folder.join(format!("{file}.csv")).to_str().unwrap()]);
    }
    site
}

/// The same, for files that are named after their tables.
fn plain_case(name: &str, tables: &[&str]) -> Site {
    case(name, &Vec::from_iter(tables.iter().map(|table| (*table, *table))))
}

/// Runs up to a day, and gives what that prints with its white space made plain.
#[track_caller]
fn run_to(site: &Site, as_of: &str) -> String {
    site.ok(&["run", "--as-of", as_of]).split_whitespace().collect::<Vec<_>>().join(" ")
}
