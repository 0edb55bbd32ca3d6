//! The whole pipeline on a synthetic fleet, in a folder of its own.

mod broker;
mod fleet;
mod services;

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use chrono::{NaiveDate, Utc};
use chrono_tz::Tz;
use groundwatch_ingest::{Config, Ingester};
use groundwatch_schemas::tables;
use groundwatch_store::Store;
use tokio_util::sync::CancellationToken;

use self::fleet::Message;
use crate::App;
use crate::settings::Settings;

const ZONE: Tz = Tz::Europe__Kyiv;
/// Marks a folder whose parts the demo made, and so may replace.
const MARKER: &str = "groundwatch-demo.txt";
const PARTS: [&str; 4] = ["store", "report", "input", "demo.toml"];

/// A region's nodes in a circle: line `i` joins node `i` to the next.
struct Ring {
    region: &'static str,
    nodes: Vec<String>,
    lines: Vec<String>,
}

fn today() -> NaiveDate {
    groundwatch_transform::local_day(ZONE, Utc::now())
}

pub(crate) async fn run(out: &Path) -> anyhow::Result<()> {
    let app = prepare(out).with_context(|| format!("cannot set up the demo in {}", out.display()))?;
    let store = app.store().await?;
    let fleet = fleet::make(today());

    let (nodes, lines) =
        fleet.rings.iter().fold((0, 0), |sum, ring| (sum.0 + ring.nodes.len(), sum.1 + ring.lines.len()));
    let regions: Vec<_> = fleet.rings.iter().map(|ring| ring.region).collect();
    eprintln!("[1/4] Importing a synthetic fleet: {nodes} nodes and {lines} lines on rings in {}", regions.join(", "));
    for (name, text) in fleet.files.into_iter().chain(services::files(&fleet.rings)) {
        let path = out.join(format!("input/{name}.csv"));
        std::fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        groundwatch_import::import_file(&store, tables::find(name).context(name)?, &path, ZONE).await?;
    }

    collect(&store, &fleet.messages).await?;

    eprintln!("[3/4] Running the nightly jobs");
    let run = groundwatch_jobs::run(&store, &app.options(), &Default::default()).await?;

    eprintln!("[4/4] Writing the report\n");
    let report = out.join("report");
    groundwatch_report::write(&store, &app.options(), Some(run.id), &report).await?;

    let summary = crate::commands::run::summary(&run, &app.session(Some(run.id)).await?).await?;
    let stress = services::stress_summary()?;
    // Cargo sets this for `cargo run`, whose user has no groundwatch on the path.
    let program = if std::env::var_os("CARGO").is_some() { "cargo run --" } else { "groundwatch" };
    let command = format!("{program} --config {}", quoted(&out.join("demo.toml")));
    writeln!(
        std::io::stdout(),
        "{summary}\n\n\
         {stress}\n\n\
         All of this data is synthetic.\n\
         Report: {}\n\
         Store:  {}\n\n\
         Try next:\n  \
         {command} sql 'SELECT * FROM work_list LIMIT 5'\n  \
         {command} status\n  \
         {command} calibrate\n  \
         {program} init",
        report.join("index.html").display(),
        out.join("store").display(),
    )?;
    Ok(())
}

/// Clears what an earlier demo left in `out`, refusing to touch anything else, and writes the settings.
fn prepare(out: &Path) -> anyhow::Result<App> {
    let ours = out.join(MARKER).exists();
    for part in PARTS.map(|part| out.join(part)).iter().filter(|part| part.symlink_metadata().is_ok()) {
        ensure!(ours, "{} exists and no demo made it. Pass --out with a new folder", part.display());
        if part.is_dir() { std::fs::remove_dir_all(part)? } else { std::fs::remove_file(part)? }
    }
    ensure!(
        ours || !tables::all().any(|table| out.join(table.name).join("_delta_log").exists()),
        "it is a store. Pass --out with a new folder"
    );
    std::fs::create_dir_all(out.join("input"))?;
    std::fs::write(
        out.join(MARKER),
        format!("Synthetic data. `groundwatch demo` replaces {} here each time.\n", PARTS.join(", ")),
    )?;

    let store = std::path::absolute(out.join("store"))?;
    let store = store.to_str().context("its name is not UTF-8")?;
    std::fs::write(out.join("demo.toml"), format!("store = {}\ntimezone = \"{ZONE}\"\n", toml::Value::from(store)))?;
    Ok(App { settings: Settings { store: store.into(), timezone: ZONE, ..Settings::default() } })
}

/// Sends the messages through a broker to the real ingester, and returns when they are stored.
async fn collect(store: &Store, messages: &[Message]) -> anyhow::Result<()> {
    let readings: u64 = messages.iter().map(|message| message.readings.len() as u64).sum();
    let address = broker::start().await?;
    eprintln!("[2/4] Sending {readings} readings of three years over MQTT, through a broker on {address}");
    let mut config = Config { timezone: ZONE, ..Config::default() };
    config.ingest.broker = Some(format!("mqtt://{address}"));
    let (ingester, stop) = (Ingester::new(store.clone(), config)?, CancellationToken::new());
    let monitor = ingester.monitor();
    let task = tokio::spawn(ingester.run(stop.clone()));

    if monitor.subscribed().await {
        broker::publish(address, messages).await?;
        let arrived = async {
            while monitor.counts().messages < messages.len() as u64 && !task.is_finished() {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        };
        // Whatever is still missing after this is told below.
        let _ = tokio::time::timeout(Duration::from_secs(600), arrived).await;
    }
    stop.cancel();
    match task.await??.stored {
        stored if stored == readings => Ok(()),
        stored => bail!("{readings} readings were sent, but {stored} were stored"),
    }
}

/// A path as a POSIX shell takes it.
fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    if text.chars().all(|letter| letter.is_alphanumeric() || "/._-".contains(letter)) {
        text
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
