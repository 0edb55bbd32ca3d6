//! The same read-only SQL over the PostgreSQL protocol.
//!
//! pgwire supplies the codec, TLS and SCRAM, and datafusion-postgres the system catalog and the encoding of
//! values. The message loop is ours, since theirs shares one session among clients and gathers whole results
//! in memory. Here a client owns its variables, and a query its session, memory pool and deadline.

mod access;
mod catalog;
mod client;
mod copy;
mod encode;
mod failure;
mod options;
mod parameters;
mod query;
mod rows;
mod server;
mod syntax;
mod variables;
mod wire;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use groundwatch_engine::{Options, Session};
use groundwatch_store::Store;
use tokio::net::TcpListener;
use tokio::runtime;
use tokio::sync::Semaphore;

use self::access::Access;
use self::catalog::Catalog;
pub use self::options::ServerOptions;
use self::server::Server;
use crate::error::{Error, Result};

/// Planning recurses as deep as a statement is nested.
const STACK_BYTES: usize = 64 << 20;

/// Answers clients until `stop` completes.
pub async fn serve(
    store: Store,
    options: Options,
    serving: ServerOptions,
    stop: impl Future<Output = ()>,
) -> Result<()> {
    let listen = &serving.listen;
    let found = tokio::net::lookup_host(listen).await;
    let addresses: Vec<SocketAddr> = found
        .map_err(|error| Error::Usage(format!("\"{listen}\" is not a HOST:PORT to listen on: {error}")))?
        .collect();
    let access = Access::new(&addresses, &serving)?;
    let options = Options { memory_limit: Some(serving.query_memory_bytes), ..options };
    let catalog = Catalog::new(&Session::open(&store, &options, None).await?)?;
    let bound = TcpListener::bind(&addresses[..]).await;
    let listener = bound.map_err(|source| Error::CannotListen { address: listen.clone(), source })?;
    tracing::info!("Listening on {} for PostgreSQL clients ({access}).", listener.local_addr()?);

    let workers = runtime::Builder::new_multi_thread().enable_all().thread_stack_size(STACK_BYTES).build()?;
    let server = Arc::new(Server {
        store,
        options,
        access,
        catalog,
        query_timeout: serving.query_timeout,
        workers: workers.handle().clone(),
        seats: Semaphore::new(serving.max_connections.into()),
        cancels: Arc::default(),
    });
    tokio::select! {
        () = accept(listener, server) => {}
        () = stop => {}
    }
    workers.shutdown_background();
    Ok(())
}

async fn accept(listener: TcpListener, server: Arc<Server>) {
    loop {
        match listener.accept().await {
            Ok((socket, peer)) => {
                let server = server.clone();
                tokio::spawn(async move {
                    if let Err(error) = wire::converse(socket, server).await {
                        tracing::debug!("The connection from {peer} ended: {error}");
                    }
                });
            }
            Err(error) => {
                // Most likely there are no file descriptors left, which a moment may mend.
                tracing::warn!("Cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
}
