//! What the settings say of the server.

use std::path::PathBuf;
use std::time::Duration;

/// Where and how to serve.
#[derive(Clone)]
pub struct ServerOptions {
    /// `HOST:PORT`. Any address but loopback needs both a password and TLS.
    pub listen: String,
    pub password: Option<String>,
    /// PEM files of the certificate chain and of its key. With them, only encrypted connections are accepted.
    pub tls: Option<(PathBuf, PathBuf)>,
    /// From a query's arrival to its last row.
    pub query_timeout: Duration,
    pub query_memory_bytes: usize,
    pub max_connections: u16,
}
