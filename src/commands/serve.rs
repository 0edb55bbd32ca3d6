//! `serve`: the same SQL over the PostgreSQL protocol.

use std::num::{NonZeroU16, NonZeroU32};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use groundwatch_sql::ServerOptions;
use serde::{Deserialize, Serialize};
use tokio::signal::unix::{SignalKind, signal};

use super::sql::outcome;
use crate::App;
use crate::exit::Exit;
use crate::settings::Bytes;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ServeSettings {
    listen: String,
    password: Option<String>,
    password_file: Option<PathBuf>,
    tls_cert: Option<PathBuf>,
    tls_key: Option<PathBuf>,
    query_timeout_s: NonZeroU32,
    query_memory_limit: Bytes,
    max_connections: NonZeroU16,
}

impl Default for ServeSettings {
    fn default() -> Self {
        Self {
            listen: "127.0.0.1:5432".into(),
            password: None,
            password_file: None,
            tls_cert: None,
            tls_key: None,
            query_timeout_s: const { NonZeroU32::new(60).unwrap() },
            query_memory_limit: Bytes(1_000_000_000),
            max_connections: const { NonZeroU16::new(100).unwrap() },
        }
    }
}

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Answer read-only SQL over the PostgreSQL protocol, for psql, Python, JDBC and Grafana
    ///
    /// On loopback no password is needed. Any other address needs both a password and TLS.
    /// Each query is held to query_timeout_s and query_memory_limit, under [serve] in the settings.
    #[command(after_help = "Example:\n  groundwatch serve --listen 127.0.0.1:5433")]
    Serve(Arguments),
}

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// HOST:PORT to listen on [default: 127.0.0.1:5432]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// File whose first line is the password; or set GROUNDWATCH_SERVE_PASSWORD
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
    /// Certificate chain in PEM. With it, only encrypted connections are accepted
    #[arg(long, value_name = "FILE")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key in PEM
    #[arg(long, value_name = "FILE")]
    tls_key: Option<PathBuf>,
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        let Self::Serve(arguments) = self;
        let settings = app.settings.serve.clone();
        let password = match arguments.password_file.or(settings.password_file.filter(|_| settings.password.is_none()))
        {
            Some(path) => {
                let text = std::fs::read_to_string(&path)
                    .with_context(|| format!("cannot read the password in {}", path.display()))?;
                Some(text.lines().next().unwrap_or_default().into())
            }
            None => settings.password,
        };
        let tls = match (arguments.tls_cert.or(settings.tls_cert), arguments.tls_key.or(settings.tls_key)) {
            (Some(certificate), Some(key)) => Some((certificate, key)),
            (None, None) => None,
            _ => return Err(Exit::Usage("TLS needs both --tls-cert and --tls-key".into()).into()),
        };
        let serving = ServerOptions {
            listen: arguments.listen.unwrap_or(settings.listen),
            password,
            tls,
            query_timeout: Duration::from_secs(settings.query_timeout_s.get().into()),
            query_memory_bytes: settings.query_memory_limit.0,
            max_connections: settings.max_connections.get(),
        };
        groundwatch_sql::serve(app.store_to_read().await?, app.options(), serving, told_to_stop()?)
            .await
            .map_err(outcome)
    }
}

/// Completes on SIGTERM or Ctrl-C.
pub(super) fn told_to_stop() -> std::io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}
