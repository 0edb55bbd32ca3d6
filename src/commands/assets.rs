//! `rename` and `retire`.

use std::io::{Write, stdout};
use std::time::Duration;

use anyhow::{bail, ensure};
use arrow::array::Array;
use chrono::{NaiveDate, Utc};
use groundwatch_schemas::tables::{ASSET_ALIASES, CHANNELS, LINES, NODES};
use groundwatch_schemas::{Columns, RowBuilder, Table, Value, date_from_days, days_from_date};
use groundwatch_store::{Lock, Store};

use crate::App;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Give a node or a line a new id, and keep its history
    ///
    /// Every table takes the new id. The old one stays an alias, so rows that still arrive under
    /// it, from a file or a device, are stored under the new one.
    #[command(after_help = "Example:\n  groundwatch rename MAST-7 KYIV-014")]
    Rename(Rename),
    /// Take a node or a line out of service; its history stays
    #[command(after_help = "Example:\n  groundwatch retire KYIV-014 --on 2026-04-01")]
    Retire {
        /// The node or line
        id: String,
        /// The first day out of service [default: today]
        #[arg(long, value_name = "DAY")]
        on: Option<NaiveDate>,
        /// Take a retirement back, as if it had never been
        #[arg(long, conflicts_with = "on")]
        undo: bool,
    },
}

#[derive(Debug, clap::Args)]
pub(crate) struct Rename {
    /// The id that it has now
    #[arg(value_parser = id)]
    old: String,
    /// The id that it is to have
    #[arg(value_parser = id, required_unless_present = "forget")]
    new: Option<String>,
    /// NEW is in use already, for the same node or line: join the two histories for good
    #[arg(long)]
    merge: bool,
    /// Drop the alias OLD, so that another node or line can take that id
    #[arg(long, conflicts_with_all = ["new", "merge"])]
    forget: bool,
}

fn id(text: &str) -> Result<String, &'static str> {
    match text.trim() {
        "" => Err("an id cannot be empty"),
        id if id.contains(char::is_control) => Err("an id cannot hold a tab or a line break"),
        id => Ok(id.into()),
    }
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        let store = app.store().await?;
        let text = match self {
            Self::Rename(Rename { old, new: Some(new), merge, .. }) => rename(&store, &old, &new, merge).await?,
            Self::Rename(Rename { old, .. }) => forget(&store, &old).await?,
            Self::Retire { id, undo: true, .. } => retire(&store, id.trim(), None).await?,
            Self::Retire { id, on, .. } => {
                let today = groundwatch_transform::local_day(app.settings.timezone, Utc::now());
                retire(&store, id.trim(), Some(on.unwrap_or(today))).await?
            }
        };
        Ok(writeln!(stdout(), "{text}")?)
    }
}

/// What the store holds under an id.
struct Asset {
    /// The tables that name it.
    tables: Vec<&'static str>,
    /// `nodes` or `lines`; `None` if only a log or a route names it.
    register: Option<&'static Table>,
    installed_on: Option<NaiveDate>,
}

impl Asset {
    async fn find(store: &Store, id: &str) -> anyhow::Result<Self> {
        let tables = store.tables_naming(id).await?;
        for register in [&LINES, &NODES] {
            let rows = store.read(register).await?;
            if let Some(row) = rows.texts(register.columns[0].name)?.iter().position(|listed| listed == Some(id)) {
                let days = rows.dates("installed_on")?;
                let installed_on = days.is_valid(row).then(|| date_from_days(days.value(row)));
                return Ok(Self { tables, register: Some(register), installed_on });
            }
        }
        let is_node = tables.iter().any(|table| ["grounding", "electrode_tests", "lines", "channels"].contains(table));
        Ok(Self { tables, register: is_node.then_some(&NODES), installed_on: None })
    }
}

async fn present_id(store: &Store, former: &str) -> anyhow::Result<Option<String>> {
    let aliases = store.read(&ASSET_ALIASES).await?;
    let present = aliases.texts("asset_id")?;
    let row = aliases.texts("alias")?.iter().position(|alias| alias == Some(former));
    Ok(row.map(|row| present.value(row).to_owned()))
}

async fn no_such_asset(store: &Store, id: &str) -> anyhow::Result<String> {
    let mut nearest: Option<(usize, String)> = None;
    for register in [&NODES, &LINES] {
        for listed in store.read(register).await?.texts(register.columns[0].name)?.iter().flatten() {
            let distance = strsim::damerau_levenshtein(&listed.to_lowercase(), &id.to_lowercase());
            if distance < nearest.as_ref().map_or(3, |(least, _)| *least) {
                nearest = Some((distance, listed.into()));
            }
        }
    }
    let hint = nearest.map(|(_, listed)| format!("; did you mean {listed}?")).unwrap_or(".".into());
    Ok(format!("{} has no node or line {id}{hint} Nothing was changed", store.location()))
}

/// A run that began during a rename would see some tables under each id.
async fn between_runs(store: &Store) -> anyhow::Result<Lock> {
    let mut told = false;
    loop {
        if let Some(lock) = store.try_lock("run")? {
            return Ok(lock);
        }
        if !std::mem::replace(&mut told, true) {
            eprintln!("A run is under way in this store; waiting for it to end.");
        }
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
}

async fn check_rename(store: &Store, old: &str, new: &str, merge: bool) -> anyhow::Result<()> {
    ensure!(old != new, "the old and the new id are the same");
    match present_id(store, old).await? {
        // Repeating a rename finishes one that was interrupted.
        Some(present) if present == new => return Ok(()),
        Some(present) => bail!("{old} is a former id of {present}. Rename {present} instead"),
        None => {}
    }
    let asset = Asset::find(store, old).await?;
    if asset.tables.is_empty() {
        bail!(no_such_asset(store, old).await?);
    }
    match present_id(store, new).await? {
        Some(present) if present == old => return Ok(()),
        Some(present) => bail!(
            "{new} is a former id of {present}, and rows that arrive under it go there. Nothing was changed.\n\
             To join {old} to {present}, rename it to {present} with --merge. To use the id again, first free it with \
             `groundwatch rename --forget {new}`"
        ),
        None => {}
    }
    ensure!(!new.contains(['>', ';']), "{new} holds `>` or `;`, which part the ids in a route's path. Choose another");
    let other = Asset::find(store, new).await?;
    if let Some((own, others)) = asset.register.zip(other.register).filter(|(own, others)| own.name != others.name) {
        bail!("{old} is one of the {} and {new} one of the {}, so they cannot be joined", own.name, others.name);
    }
    ensure!(
        merge || other.tables.is_empty(),
        "{new} is in use already, in {}. Nothing was changed.\n\
         If {old} and {new} are the same, pass --merge to join their histories. That cannot be undone",
        other.tables.join(", ")
    );
    Ok(())
}

async fn rename(store: &Store, old: &str, new: &str, merge: bool) -> anyhow::Result<String> {
    if store.local_path().is_some_and(|folder| !folder.exists()) {
        bail!("there is no store in {}. Name it with --store", store.location());
    }
    let _lock = between_runs(store).await?;
    store.finish_renames().await?;
    check_rename(store, old, new, merge).await?;
    let mut text = format!("Renamed {old} to {new}.\n");
    for moved in store.rename(old, new).await? {
        text += &format!("  {}: {} row(s)", moved.table, moved.rows);
        if moved.joined > 0 {
            text += &format!(", of which {} met a row of {new} and only filled its empty cells", moved.joined);
        }
        text.push('\n');
    }
    Ok(format!("{text}Rows that still arrive under {old} will follow. The results change with the next run."))
}

async fn forget(store: &Store, former: &str) -> anyhow::Result<String> {
    let Some(present) = present_id(store, former).await? else {
        bail!("{former} is not a former id; the table `asset_aliases` lists them")
    };
    store.forget_alias(former).await?;
    Ok(format!("Rows that arrive under {former} no longer go to {present}. Its history stays with {present}."))
}

/// With no day, takes the retirement back.
async fn retire(store: &Store, given: &str, day: Option<NaiveDate>) -> anyhow::Result<String> {
    store.finish_renames().await?;
    let id = present_id(store, given).await?.unwrap_or(given.into());
    let asset = Asset::find(store, &id).await?;
    let Some(register) = asset.register else { bail!(no_such_asset(store, &id).await?) };
    if let Some((installed_on, day)) = asset.installed_on.zip(day).filter(|(installed_on, day)| day < installed_on) {
        bail!("{id} was installed on {installed_on}, so it cannot be retired on {day}. Pass a later day with --on");
    }
    let mut rows = RowBuilder::new(register);
    let retired_on = day.map_or(Value::Null, |day| Value::Date(days_from_date(day)));
    rows.push_named([(register.columns[0].name, Value::Text(id.clone())), ("retired_on", retired_on)])?;
    let mut upsert = store.upsert(register).clearing(&["retired_on"]);
    upsert.write(rows.finish()).await?;
    upsert.commit().await?;

    let Some(day) = day else { return Ok(format!("{id} is in service. The results change with the next run.")) };
    let mut text =
        format!("{id} is out of service from {day}. Its history stays. The results change with the next run.");
    for table in [&LINES, &CHANNELS] {
        let left = ending_at(store, table, &id, day).await?;
        if !left.is_empty() {
            text += &format!("\nThese {} still end there: {}.", table.name, left.join(", "));
        }
    }
    Ok(text)
}

/// The lines or channels with an end at a node that are not retired by a day.
async fn ending_at(store: &Store, table: &'static Table, node_id: &str, day: NaiveDate) -> anyhow::Result<Vec<String>> {
    let rows = store.read(table).await?;
    let ids = rows.texts(table.columns[0].name)?;
    let ends = [rows.texts("from_node")?, rows.texts("to_node")?];
    let retired = rows.dates("retired_on").ok();
    let is_retired =
        |row| retired.as_ref().is_some_and(|days| days.is_valid(row) && days.value(row) <= days_from_date(day));
    let ends_there = |row| ends.iter().any(|end| end.is_valid(row) && end.value(row) == node_id);
    let left = (0..rows.num_rows()).filter(|row| ends_there(*row) && !is_retired(*row));
    Ok(left.map(|row| ids.value(row).to_owned()).collect())
}
