//! `ingest` and `replay`.

use std::io::Write;

pub(crate) use groundwatch_ingest::{AlarmSettings, IngestSettings};
use groundwatch_ingest::{Config, Error, Ingester};
use tokio_util::sync::CancellationToken;

use crate::App;
use crate::exit::Exit;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Collect readings from an MQTT broker and raise alarms, until SIGTERM or Ctrl-C
    ///
    /// Devices publish JSON such as {"ts": "2026-04-01T06:00:00Z", "resistance_ohm": 3.71} to
    /// groundwatch/NODE_ID/grounding or groundwatch/STATION_ID/weather. A message is acknowledged once it is on disk,
    /// and one that cannot be read goes to the table `rejects`.
    ///
    /// Logins, TLS, other topics and alarms are set under [ingest] and [alarms]; `groundwatch init` lists the keys.
    #[command(after_help = "Example:\n  groundwatch ingest --broker mqtt://localhost:1883 --metrics 127.0.0.1:9464")]
    Ingest(Flags),
    /// Read rejected MQTT messages again, after a mapping was mended
    #[command(after_help = "Example:\n  groundwatch replay --dry-run")]
    Replay {
        /// Count what would be stored, and write nothing
        #[arg(long)]
        dry_run: bool,
    },
}

#[derive(Debug, clap::Args)]
pub(crate) struct Flags {
    /// mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS
    #[arg(long, value_name = "URL")]
    broker: Option<String>,
    /// Name of this ingester's session and journal; needed to run several on one store
    #[arg(long, value_name = "ID")]
    client_id: Option<String>,
    /// Split the messages with the other ingesters of this group
    #[arg(long, value_name = "GROUP")]
    share: Option<String>,
    /// Serve /metrics and /health on this HOST:PORT
    #[arg(long, value_name = "ADDR")]
    metrics: Option<String>,
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        let settings = &app.settings;
        let config = Config {
            ingest: settings.ingest.clone(),
            alarms: settings.alarms.clone(),
            timezone: settings.timezone,
            model: settings.model.clone(),
        };
        let summary = match self {
            Self::Ingest(flags) => Box::pin(ingest(app, config, flags)).await?,
            Self::Replay { dry_run } => Box::pin(replay(app, config, dry_run)).await?,
        };
        Ok(writeln!(std::io::stdout(), "{summary}")?)
    }
}

async fn ingest(app: &App, mut config: Config, flags: Flags) -> anyhow::Result<String> {
    let settings = &mut config.ingest;
    settings.broker = flags.broker.or(settings.broker.take());
    settings.client_id = flags.client_id.or(settings.client_id.take());
    settings.share = flags.share.or(settings.share.take());
    settings.metrics = flags.metrics.or(settings.metrics.take());

    let stop = stop_on_signal()?;
    let ingester = Ingester::new(app.store().await?, config).map_err(classify)?;
    let counts = ingester.run(stop).await.map_err(classify)?;
    Ok(format!(
        "Messages received: {}. Readings stored: {}. Rejected: {}. Alarms raised or cleared: {}.",
        counts.messages, counts.stored, counts.rejected, counts.alarms
    ))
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
