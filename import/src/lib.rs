//! Loads files, as people have them, into groundwatch's tables.
//!
//! A file goes through four stages: `source` gives its rows as text, `layout` finds the header among them, `plan`
//! decides where each column comes from and how it is written, and `convert` makes values of the cells. Each kind of
//! difference between files is mended in one of these, for every table that the schemas declare. Nothing is committed
//! until every file has been read to its end.

mod convert;
mod error;
mod exports;
mod families;
mod file;
mod furniture;
mod gather;
mod header;
mod layout;
mod lexicon;
mod limits;
mod options;
mod plan;
mod rules;
mod sink;
mod source;
mod summary;
mod text_sheets;
mod topology;

use std::path::{Path, PathBuf};

use chrono_tz::Tz;
use groundwatch_schemas::{Table, tables};
use groundwatch_store::Store;
pub use groundwatch_values::time::DateOrder;
pub use groundwatch_values::zone::Zone;

pub use crate::error::Error;
pub use crate::options::{Decimal, Options, Units};
use crate::plan::Request;
pub use crate::rules::{Days, Rules};
use crate::sink::Sink;
use crate::source::Input;
pub use crate::source::decode_text;
use crate::summary::FileReport;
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
    if rules.covers.is_some() && table.name != tables::INCIDENTS.name {
        return Err(Error::Usage("--covers is for incidents".into()));
    }
    let mut context = families::Context::default();
    if table.name == tables::LINES.name {
        context.sites = topology::stored_sites(store).await?;
    }
    load(store, &[table], paths, options, rules, move |name, input, options, sink| {
        let views = families::views(input, table, options, &context)?;
        Ok(vec![file::read(name, input, views, &Request::new(table, options), sink)?])
    })
    .await
}

/// Imports graphs and maps into `nodes` and `lines`.
pub async fn import_topology(store: &Store, paths: &[PathBuf], options: &Options) -> Result<Summary, Error> {
    if let Some((name, _)) = options.set.iter().find(|(name, _)| name.ends_with("_id") && name != "station_id") {
        return Err(Error::Usage(format!("--set {name}: the ids of a topology come from its file")));
    }
    let sites = [topology::sites_in(paths, options), topology::stored_sites(store).await?].concat();
    let read = move |name: &str, input: &Input, options: &Options, sink: &mut Sink| {
        topology::read(name, input, options, &sites, sink)
    };
    load(store, &[&tables::NODES, &tables::LINES], paths, options, &Rules::default(), read).await
}

async fn load(
    store: &Store,
    filled: &[&'static Table],
    paths: &[PathBuf],
    options: &Options,
    rules: &Rules,
    read: impl Fn(&str, &Input, &Options, &mut Sink) -> error::Result<Vec<FileReport>> + Send + 'static,
) -> Result<Summary, Error> {
    options.check(filled)?;
    let paths = paths.to_vec();
    let read_all = move |options: &Options, sink: &mut Sink| {
        let mut reports = Vec::new();
        for path in paths {
            let name = if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
            let outcome = Input::open(&path, options).and_then(|input| read(&name, &input, options, sink));
            reports.extend(outcome.map_err(|refusal| refusal.of_file(&name))?);
        }
        Ok(reports)
    };
    Box::pin(sink::load(store, filled, options, rules, read_all)).await
}

#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() }
}
