//! What all connections share.

use std::sync::Arc;
use std::time::Duration;

use datafusion_postgres::pgwire::api::ConnectionManager;
use groundwatch_engine::Options;
use groundwatch_store::Store;
use tokio::runtime::Handle;
use tokio::sync::Semaphore;

use super::access::Access;
use super::catalog::Catalog;

/// A client can change none of it.
pub(super) struct Server {
    pub(super) store: Store,
    pub(super) options: Options,
    pub(super) access: Access,
    pub(super) catalog: Catalog,
    pub(super) query_timeout: Duration,
    /// Queries have threads of their own, so that busy ones cannot hold up a login, a cancel or a deadline.
    pub(super) workers: Handle,
    pub(super) seats: Semaphore,
    pub(super) cancels: Arc<ConnectionManager>,
}
