//! `ingest`, `replay` and `test-alarm`.

use std::io::Write;
use std::path::{Path, PathBuf};

pub(crate) use groundwatch_ingest::{AlarmSettings, IngestSettings};
use groundwatch_ingest::{Config, Error, Ingester, Reloader};
use tokio_util::sync::CancellationToken;

use crate::App;
use crate::exit::Exit;
use crate::settings::Settings;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Collect readings from an MQTT broker and raise alarms, until SIGTERM or Ctrl-C
    ///
    /// Devices publish JSON such as {"ts": "2026-04-01T06:00:00Z", "resistance_ohm": 3.71} to
    /// groundwatch/NODE_ID/grounding or groundwatch/STATION_ID/weather. A message is acknowledged once it is on disk,
    /// and one that cannot be read goes to the table `rejects`.
    ///
    /// Logins, TLS, other topics and alarms are set under [ingest] and [alarms]; `groundwatch init` lists the keys.
    /// SIGHUP reads the mappings and receivers again.
    #[command(
        after_help = "Examples:\n  groundwatch ingest --broker mqtt://localhost:1883 --metrics 127.0.0.1:9464\n  \
                            groundwatch ingest --try groundwatch/N-017/grounding '{\"resistance_ohm\": 3.71}'"
    )]
    Ingest(Flags),
    /// Read rejected MQTT messages again, after a mapping was mended
    #[command(after_help = "Example:\n  groundwatch replay --dry-run")]
    Replay {
        /// Count what would be stored, and write nothing
        #[arg(long)]
        dry_run: bool,
    },
    /// Send a test alarm to the broker and to every receiver, whatever their filters
    #[command(after_help = "Example:\n  groundwatch test-alarm --receiver on-call")]
    TestAlarm {
        /// Send it to the receiver of this name alone
        #[arg(long, value_name = "NAME")]
        receiver: Option<String>,
    },
}

#[derive(Debug, clap::Args)]
pub(crate) struct Flags {
    /// mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS. Repeat it to name brokers to fail over to
    #[arg(long, value_name = "URL")]
    broker: Vec<String>,
    /// Name of this ingester's session and journal; needed to run several on one store
    #[arg(long, value_name = "ID")]
    client_id: Option<String>,
    /// Split the messages with the other ingesters of this group
    #[arg(long, value_name = "GROUP")]
    share: Option<String>,
    /// Serve /metrics and /health on this HOST:PORT
    #[arg(long, value_name = "ADDR")]
    metrics: Option<String>,
    /// Show what the mappings make of one message, and stop. No broker is needed, and nothing is stored
    #[arg(long = "try", num_args = 2, value_names = ["TOPIC", "PAYLOAD"], allow_hyphen_values = true, action = clap::ArgAction::Set)]
    trial: Vec<String>,
}

impl Flags {
    fn over(&self, mut config: Config) -> Config {
        let settings = &mut config.ingest;
        settings.broker = (!self.broker.is_empty()).then(|| self.broker.join(",")).or(settings.broker.take());
        settings.client_id = self.client_id.clone().or(settings.client_id.take());
        settings.share = self.share.clone().or(settings.share.take());
        settings.metrics = self.metrics.clone().or(settings.metrics.take());
        config
    }
}

fn config(settings: &Settings) -> Config {
    Config {
        ingest: settings.ingest.clone(),
        alarms: settings.alarms.clone(),
        timezone: settings.timezone,
        model: settings.model.clone(),
    }
}

impl Command {
    /// `file` is where the settings came from, if that is not the default.
    pub(crate) async fn run(self, app: &App, file: Option<&Path>) -> anyhow::Result<()> {
        let config = config(&app.settings);
        let summary = match self {
            Self::Ingest(flags) => Box::pin(ingest(app, flags.over(config), flags, file)).await?,
            Self::Replay { dry_run } => Box::pin(replay(app, config, dry_run)).await?,
            Self::TestAlarm { receiver } => return Box::pin(test_alarm(&config, receiver.as_deref())).await,
        };
        Ok(writeln!(std::io::stdout(), "{summary}")?)
    }
}

async fn ingest(app: &App, config: Config, flags: Flags, file: Option<&Path>) -> anyhow::Result<String> {
    if let [topic, payload] = &flags.trial[..] {
        return groundwatch_ingest::explain(&app.store().await?, &config, topic, payload.as_bytes())
            .await
            .map_err(classify);
    }
    let stop = stop_on_signal()?;
    let ingester = Ingester::new(app.store().await?, config).map_err(classify)?;
    reload_on_hangup(ingester.reloader(), flags, file.map(Into::into))?;
    let counts = ingester.run(stop).await.map_err(classify)?;
    let mut summary = format!(
        "Messages received: {}. Readings stored: {}. Rejected: {}. Alarms raised or cleared: {}.",
        counts.messages, counts.stored, counts.rejected, counts.alarms
    );
    for (label, count) in [("Bad fields left out", counts.bad_fields), ("Times of reset clocks", counts.reset_clocks)] {
        summary.extend((count > 0).then(|| format!(" {label}: {count}.")));
    }
    Ok(summary)
}

async fn test_alarm(config: &Config, receiver: Option<&str>) -> anyhow::Result<()> {
    let mut failures = Vec::new();
    for (name, outcome) in groundwatch_ingest::send_test_alarm(config, receiver).await.map_err(classify)? {
        match outcome {
            Ok(()) => writeln!(std::io::stdout(), "Delivered to {name}.")?,
            Err(reason) => failures.push(format!("not delivered to {name}: {reason}")),
        }
    }
    anyhow::ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}

async fn replay(app: &App, config: Config, dry_run: bool) -> anyhow::Result<String> {
    // In order of arrival, so that of two readings with one key the later wins, as it would have then.
    let query = "SELECT * FROM rejects WHERE origin = 'mqtt' AND replayed_at IS NULL ORDER BY received_at";
    let rejects = app.session(None).await?.sql(query).await?.execute_stream().await?;
    let counts = groundwatch_ingest::replay(&app.store().await?, &config, rejects, dry_run).await.map_err(classify)?;
    Ok(format!(
        "Rejects mended: {}. Readings in them: {}. Still rejected: {}.{}",
        counts.mended,
        counts.readings,
        counts.still_rejected,
        if dry_run { " Nothing was written." } else { "" }
    ))
}

fn classify(error: Error) -> anyhow::Error {
    match error {
        Error::Settings(message) => Exit::Usage(message).into(),
        other => other.into(),
    }
}

#[cfg(unix)]
fn reload_on_hangup(reloader: Reloader, flags: Flags, file: Option<PathBuf>) -> std::io::Result<()> {
    let mut hangups = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::hangup())?;
    tokio::spawn(async move {
        while hangups.recv().await.is_some() {
            let settings = Settings::load(file.as_deref());
            match settings.and_then(|settings| Ok(reloader.reload(flags.over(config(&settings)))?)) {
                Ok(()) => tracing::info!("reloaded the mappings and receivers"),
                Err(error) => tracing::error!("the settings are wrong, so the old ones are kept: {error:#}"),
            }
        }
    });
    Ok(())
}

#[cfg(not(unix))]
fn reload_on_hangup(_: Reloader, _: Flags, _: Option<PathBuf>) -> std::io::Result<()> {
    Ok(())
}

/// The first signal asks for a clean stop. A second ends the process, which the journal makes safe.
fn stop_on_signal() -> std::io::Result<CancellationToken> {
    let (stop, mut signals) = (CancellationToken::new(), Signals::new()?);
    let asked = stop.clone();
    tokio::spawn(async move {
        signals.next().await;
        tracing::info!("stopping once everything received is stored");
        asked.cancel();
        signals.next().await;
        tracing::warn!("stopping at once; the next start will store what is left in the journal");
        std::process::exit(1);
    });
    Ok(stop)
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn new() -> std::io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        // With a handler for it, a limit on file size fails the write like a full disk, and does not kill.
        const SIGXFSZ: i32 = 25;
        drop(signal(SignalKind::from_raw(SIGXFSZ))?);
        Ok(Self([signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?]))
    }

    async fn next(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn new() -> std::io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
