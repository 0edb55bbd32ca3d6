//! `status`.

use std::collections::BTreeMap;
use std::io::{self, Write};

use chrono::{DateTime, NaiveDate, TimeDelta, Utc};
use chrono_tz::Tz;
use comfy_table::{CellAlignment, presets};
use groundwatch_engine::RunId;
use groundwatch_schemas::Columns;
use groundwatch_schemas::tables::{self, ALARMS, GROUNDING, WEATHER};
use groundwatch_store::{Store, Usage};
use indicatif::DecimalBytes;
use serde::Serialize;

use super::counted;
use crate::App;

/// More would push the rest off the screen. JSON has them all.
const LISTED_ALARMS: usize = 20;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// JSON also lists each result table and every open alarm
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(Serialize)]
struct Status {
    store: String,
    disk_bytes: u64,
    tables: Vec<TableStatus>,
    last_run: Option<LastRun>,
    open_alarms: Vec<Alarm>,
}

#[derive(Serialize)]
struct TableStatus {
    #[serde(flatten)]
    usage: Usage,
    /// Judged only for the tables that should be fed all the time.
    stale: Option<bool>,
}

#[derive(Serialize)]
struct LastRun {
    run_id: RunId,
    finished_at: DateTime<Utc>,
    from_day: NaiveDate,
    as_of: NaiveDate,
    notes: Vec<String>,
}

#[derive(Serialize)]
struct Alarm {
    node_id: String,
    kind: String,
    raised_at: DateTime<Utc>,
    message: Option<String>,
}

impl Args {
    pub(super) async fn run(self, app: &App) -> anyhow::Result<()> {
        let status = Status::read(&app.store().await?, TimeDelta::days(app.settings.stale_after_days.into())).await?;
        let out = &mut io::stdout().lock();
        match self.format {
            Format::Text => status.write(out, app.settings.timezone)?,
            Format::Json => writeln!(out, "{}", serde_json::to_string_pretty(&status)?)?,
        }
        Ok(())
    }
}

impl Status {
    async fn read(store: &Store, stale_after: TimeDelta) -> anyhow::Result<Self> {
        let usage = store.usage().await?;
        let judge = |usage: Usage| {
            let is_feed = [GROUNDING.name, WEATHER.name].contains(&usage.table.as_str());
            TableStatus { stale: usage.newest_ts.filter(|_| is_feed).map(|ts| Utc::now() - ts > stale_after), usage }
        };
        let last_run = groundwatch_engine::runs(store).await?.pop().map(|run| LastRun {
            run_id: run.id,
            finished_at: run.finished_at,
            from_day: run.from,
            as_of: run.as_of,
            notes: run.notes,
        });
        Ok(Self {
            store: store.location().into(),
            disk_bytes: usage.iter().map(|table| table.disk_bytes).sum(),
            tables: usage.into_iter().map(judge).collect(),
            last_run,
            open_alarms: open_alarms(store).await?,
        })
    }

    fn write(&self, out: &mut impl Write, zone: Tz) -> io::Result<()> {
        if self.tables.is_empty() {
            return writeln!(out, "The store {} is empty. `groundwatch import` or `ingest` will fill it.", self.store);
        }
        writeln!(out, "Store {}: {} on disk\n\n{}\n", self.store, DecimalBytes(self.disk_bytes), self.grid(zone))?;
        match &self.last_run {
            Some(LastRun { run_id, finished_at, from_day, as_of, .. }) => {
                writeln!(out, "Last run: {run_id}, from {from_day} as of {as_of}, at {}", when(*finished_at, zone))?;
            }
            None => writeln!(out, "Last run: none yet")?,
        }
        writeln!(out, "Open alarms: {}", self.open_alarms.len())?;
        for alarm in self.open_alarms.iter().take(LISTED_ALARMS) {
            let node = alarm.node_id.replace(char::is_control, "?");
            writeln!(out, "  {node}: {} since {}", alarm.kind, when(alarm.raised_at, zone))?;
        }
        match self.open_alarms.len().saturating_sub(LISTED_ALARMS) {
            0 => Ok(()),
            more => writeln!(out, "  and {more} more, which --format json lists"),
        }
    }

    fn grid(&self, zone: Tz) -> String {
        let mut grid = comfy_table::Table::new();
        grid.load_preset(presets::NOTHING).set_header(["Table", "Rows", "Files", "Size", "Newest"]);
        let mut add = |name: String, tables: &[&TableStatus], newest: String| {
            let sum = |figure: fn(&Usage) -> u64| tables.iter().map(|table| figure(&table.usage)).sum::<u64>();
            let (rows, files, bytes) = (sum(|u| u.rows), sum(|u| u.files as u64), DecimalBytes(sum(|u| u.bytes)));
            grid.add_row([name, rows.to_string(), files.to_string(), bytes.to_string(), newest]);
        };
        let (keyed, results): (Vec<_>, Vec<_>) =
            self.tables.iter().partition(|t| tables::find(&t.usage.table).is_some());
        for table in keyed {
            let newest = table.usage.newest_ts.map(|ts| when(ts, zone)).unwrap_or_default();
            let mark = if table.stale == Some(true) { ", STALE" } else { "" };
            add(table.usage.table.clone(), &[table], newest + mark);
        }
        if !results.is_empty() {
            add(counted(results.len(), "result table"), &results, String::new());
        }
        grid.column_iter_mut().skip(1).take(3).for_each(|column| column.set_cell_alignment(CellAlignment::Right));
        grid.trim_fmt()
    }
}

/// The alarms whose last change was a raising, newest first.
async fn open_alarms(store: &Store) -> anyhow::Result<Vec<Alarm>> {
    let rows = store.read(&ALARMS).await?;
    let (nodes, kinds, states) = (rows.texts("node_id")?, rows.texts("kind")?, rows.texts("state")?);
    let (times, messages) = (rows.times("ts")?, rows.texts("message")?);
    // The rows come in key order, so of each node and kind the latest is the one that stays.
    let last: BTreeMap<_, _> = messages
        .iter()
        .enumerate()
        .map(|(row, message)| ((nodes.value(row), kinds.value(row)), (row, message)))
        .collect();
    let open = last.into_iter().filter(|(_, (row, _))| states.value(*row) == "raised");
    let mut alarms = Vec::from_iter(open.map(|((node, kind), (row, message))| Alarm {
        node_id: node.into(),
        kind: kind.into(),
        raised_at: DateTime::from_timestamp_micros(times.value(row)).unwrap_or_default(),
        message: message.map(Into::into),
    }));
    alarms.sort_by_key(|alarm| std::cmp::Reverse(alarm.raised_at));
    Ok(alarms)
}

fn when(time: DateTime<Utc>, zone: Tz) -> String {
    let age = match (Utc::now() - time).num_minutes() {
        ..0 => "in the future".into(),
        minutes @ 0..120 => format!("{minutes} min ago"),
        minutes @ 120..2880 => format!("{} h ago", minutes / 60),
        minutes => format!("{} days ago", minutes / 1440),
    };
    format!("{} ({age})", time.with_timezone(&zone).format("%Y-%m-%d %H:%M %Z"))
}
