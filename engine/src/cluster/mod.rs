//! A run's statements on Apache Ballista.
//!
//! The run plans each statement itself and sends the physical plan, which names the Parquet files to read and
//! carries the zone and parameters of each function that it calls. Scheduler and executors thus know nothing
//! of tables or settings, and can serve any run.
//!
//! A plan of one partition, such as a slice of nodes, travels sealed and runs as one task, so it needs
//! no shuffle and may use any join. A larger one is cut by Ballista into stages that shuffle their rows.

mod client;
mod codec;
mod executor;
mod scheduler;
mod sealed;

use std::fmt::Display;
use std::net::SocketAddr;
use std::str::FromStr;
use std::sync::Arc;

use ballista_core::extension::SessionConfigExt;
use datafusion::execution::runtime_env::{RuntimeEnv, RuntimeEnvBuilder};
use datafusion::prelude::SessionConfig;
use groundwatch_store::Store;
use url::Url;

pub use self::client::Cluster;
pub use self::executor::Executor;
pub use self::scheduler::schedule;
use crate::Error;

const DEFAULT_PORT: u16 = 50050;

/// Room for a plan that names every file of a large store.
const MESSAGE_BYTES: u32 = 256 << 20;

/// Where a scheduler listens: `HOST`, `HOST:PORT`, or either after `http://` or Ballista's `df://`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SchedulerUrl {
    host: String,
    port: u16,
}

impl FromStr for SchedulerUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (scheme, rest) = text.split_once("://").unwrap_or(("http", text));
        // Under the scheme `http`, port 80 would read as no port.
        let url = Url::parse(&format!("df://{rest}")).ok().filter(|url| url.path().len() <= 1);
        let url = url.filter(|_| ["http", "df", "grpc", "ballista"].contains(&scheme));
        url.and_then(|url| Some(Self { host: url.host_str()?.into(), port: url.port().unwrap_or(DEFAULT_PORT) }))
            .ok_or("write a scheduler's address as http://HOST:PORT")
    }
}

impl Display for SchedulerUrl {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "http://{}:{}", self.host, self.port)
    }
}

fn failed(reason: impl Display) -> Error {
    Error::Cluster(reason.to_string())
}

/// Ballista's settings, with every join partitioned: it would broadcast by estimates that our scans do not give.
fn config() -> SessionConfig {
    SessionConfig::new_with_ballista()
        .with_ballista_grpc_client_max_message_size(MESSAGE_BYTES as usize)
        .set_usize("ballista.optimizer.broadcast_join_threshold_bytes", 0)
        .set_usize("datafusion.optimizer.hash_join_single_partition_threshold", 0)
        .set_usize("datafusion.optimizer.hash_join_single_partition_threshold_rows", 0)
        .set_bool("datafusion.optimizer.prefer_hash_join", true)
}

/// A runtime that reaches local files and, if the store is in one, its bucket.
fn runtime(builder: RuntimeEnvBuilder, store: &Store) -> datafusion::error::Result<Arc<RuntimeEnv>> {
    let (runtime, (url, objects)) = (builder.build_arc()?, store.object_store());
    if url.scheme() != "file" {
        runtime.register_object_store(&url, objects);
    }
    Ok(runtime)
}

/// The address's host as it stands in a URL.
fn host(address: SocketAddr) -> String {
    if address.is_ipv6() { format!("[{}]", address.ip()) } else { address.ip().to_string() }
}

fn announce(part: &str, address: SocketAddr) {
    tracing::info!("{part} listening on {address}.");
    if !address.ip().is_loopback() {
        tracing::warn!("Whoever can reach this address can read all that this process can. Use a trusted network.");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scheduler_is_named_with_or_without_scheme_and_port() {
        for (text, url) in
            [("a", "http://a:50050"), ("df://a:7/", "http://a:7"), ("http://[::1]:80", "http://[::1]:80")]
        {
            assert_eq!(text.parse::<SchedulerUrl>().unwrap().to_string(), url);
        }
        for text in ["", "https://a:7", "a:port", "a/b"] {
            assert!(text.parse::<SchedulerUrl>().is_err(), "{text}");
        }
    }
}
