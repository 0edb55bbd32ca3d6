//! Loads files, as people have them, into groundwatch's tables.
//!
//! A file goes one way through five stages:
//!
//! 1. `source` gives its rows as text, and `families` rewrites those of a known archive.
//! 2. `layout` finds the header, and makes the table a plain one.
//! 3. `profile` says what each column holds, and `lexicon` what its header is about.
//! 4. `plan` decides where each column comes from, and tests that for signs of a misreading.
//! 5. `convert` makes values of the cells, and `gather` holds the rows that depend on others.
//!
//! Each kind of difference between files is mended in one of these. No module uses one that uses it, and nothing is
//! committed until every file has been read to its end.

mod calendar;
mod check;
mod content;
mod convert;
mod error;
mod families;
mod file;
mod gather;
mod header;
mod keys;
mod layout;
mod lexicon;
mod limits;
mod listed;
mod load;
mod naming;
mod options;
mod plan;
mod profile;
mod rules;
mod sink;
mod source;
mod summary;
mod target;
mod text_sheets;
mod topology;

use std::path::{Path, PathBuf};

use chrono_tz::Tz;
use groundwatch_schemas::{Table, tables};
use groundwatch_store::Store;
pub use groundwatch_values::time::DateOrder;
pub use groundwatch_values::zone::Zone;

pub use crate::error::Error;
use crate::load::load;
use crate::naming::Request;
use crate::options::ALL_SHEETS;
pub use crate::options::{Decimal, Options, Units};
pub use crate::rules::{Days, Filter, PitRule, Rules, Sign, Translation};
use crate::sink::Sink;
use crate::source::Input;
pub use crate::source::decode_text;
pub use crate::summary::Summary;
pub use crate::text_sheets::{TextSheet, text_sheets};

/// Imports one file with no options but the zone of its local times.
pub async fn import_file(store: &Store, table: &'static Table, path: &Path, zone: Tz) -> Result<Summary, Error> {
    import(store, table, &[path.to_owned()], &Options { default_zone: zone, ..Options::default() }).await
}

/// Imports files into a table, and the soil columns of weather files into `soil_probes`. `-` is standard input.
pub async fn import(
    store: &Store,
    table: &'static Table,
    paths: &[PathBuf],
    options: &Options,
) -> Result<Summary, Error> {
    import_with(store, table, paths, options, &Rules::default()).await
}

/// As [`import`], under rules for which rows to take and what to do with those already stored.
pub async fn import_with(
    store: &Store,
    table: &'static Table,
    paths: &[PathBuf],
    options: &Options,
    rules: &Rules,
) -> Result<Summary, Error> {
    let headers = rules.filters.iter().map(|filter| filter.header.clone()).collect();
    let mut context = families::Context { headers, ..families::Context::default() };
    if table.name == tables::LINES.name {
        context.sites = topology::stored_sites(store).await?;
    }
    let read = move |name: &str, input: &Input, options: &Options, sink: &mut Sink| {
        let sheet = options.sheet.clone().filter(|sheet| sheet != ALL_SHEETS);
        let views = families::views(input, table, &Options { sheet, ..options.clone() }, &context)?;
        Ok(vec![file::read(name, input, views, &Request::new(table, options), sink)?])
    };
    Box::pin(load(store, &[table], paths, options, rules, read)).await
}

/// Imports graphs and maps into `nodes` and `lines`.
pub async fn import_topology(store: &Store, paths: &[PathBuf], options: &Options) -> Result<Summary, Error> {
    import_topology_with(store, paths, options, &Rules::default()).await
}

/// As [`import_topology`], under rules for what to do with the nodes and lines already stored.
pub async fn import_topology_with(
    store: &Store,
    paths: &[PathBuf],
    options: &Options,
    rules: &Rules,
) -> Result<Summary, Error> {
    if let Some((name, _)) = options.set.iter().find(|(name, _)| name.ends_with("_id") && name != "station_id") {
        return Err(Error::Usage(format!("--set {name}: the ids of a topology come from its file")));
    }
    let sites = [topology::sites_in(paths, options), topology::stored_sites(store).await?].concat();
    let read = move |name: &str, input: &Input, options: &Options, sink: &mut Sink| {
        topology::read(name, input, options, &sites, sink)
    };
    Box::pin(load(store, &[&tables::NODES, &tables::LINES], paths, options, rules, read)).await
}

#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() }
}

#[cfg(test)]
mod tests {
    /// From the first stage to the last.
    const STAGES: &str = "error limits options rules listed lexicon content calendar source header target families \
        naming layout profile plan convert keys gather summary sink file topology check load text_sheets";

    #[test]
    fn a_module_uses_only_those_before_it() {
        let stages: Vec<_> = STAGES.split_whitespace().collect();
        let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let mut paths = vec![root.clone()];
        while let Some(path) = paths.pop() {
            if path.is_dir() {
                paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
                continue;
            }
            let name =
                path.strip_prefix(&root).unwrap().iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs");
            let Some(own) = stages.iter().position(|stage| *stage == name) else {
                assert_eq!(name, "lib");
                continue;
            };
            for rest in std::fs::read_to_string(&path).unwrap().split("crate::").skip(1) {
                let used = rest.split(|c: char| !c.is_alphanumeric()).next().unwrap();
                assert!(used == "seeded" || stages[..=own].contains(&used), "{} uses crate::{used}", path.display());
            }
        }
    }
}
