//! `cluster`: the processes that `run --cluster` works on.

use std::net::{SocketAddr, ToSocketAddrs};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Context;
use groundwatch_engine::cluster::{self, Executor, SchedulerUrl};

use super::serve::told_to_stop;
use crate::App;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Start a part of a Ballista cluster, for `run --cluster`
    ///
    /// A cluster has neither passwords nor encryption, so it needs a trusted network. Each part listens
    /// on loopback unless told otherwise, and must see the store at the same path or in the same bucket.
    #[command(subcommand, after_help = "Example:\n  groundwatch cluster scheduler")]
    Cluster(Part),
}

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Part {
    /// Hand out a run's work to executors
    #[command(after_help = "Example:\n  groundwatch cluster scheduler --listen 127.0.0.1:50050")]
    Scheduler {
        /// HOST:PORT to listen on
        #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:50050", value_parser = address)]
        listen: SocketAddr,
        /// Host by which executors reach this process [default: that of --listen, or this machine's name]
        #[arg(long, value_name = "HOST")]
        advertise: Option<String>,
    },
    /// Do the work that a scheduler hands out
    #[command(after_help = "Example:\n  groundwatch cluster executor --scheduler http://127.0.0.1:50050")]
    Executor {
        /// The scheduler to join
        #[arg(long, value_name = "URL", default_value = "http://127.0.0.1:50050")]
        scheduler: SchedulerUrl,
        /// HOST:PORT at which results are fetched; port 0 is any free one
        #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0", value_parser = address)]
        listen: SocketAddr,
        /// Port on the same host at which the scheduler hands out tasks; 0 is any free one
        #[arg(long, value_name = "PORT", default_value_t = 0)]
        control_port: u16,
        /// Host by which the others reach this process [default: that of --listen, or as the scheduler sees it]
        #[arg(long, value_name = "HOST")]
        advertise: Option<String>,
        /// Tasks to run at once [default: one for each core]
        #[arg(long, value_name = "N")]
        tasks: Option<NonZeroUsize>,
        /// Folder in which to make one for intermediate results [default: the system's temporary folder]
        #[arg(long, value_name = "DIR")]
        work_dir: Option<PathBuf>,
    },
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let mut found = text.to_socket_addrs().map_err(|error| format!("write HOST:PORT ({error})"))?;
    found.next().ok_or_else(|| "the host has no address".into())
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        let (Self::Cluster(part), store) = (self, app.store().await?);
        match part {
            Part::Scheduler { listen, advertise } => {
                let stop = told_to_stop()?;
                tokio::select! {
                    outcome = Box::pin(cluster::schedule(listen, advertise, &store)) => Ok(outcome?),
                    () = stop => Ok(()),
                }
            }
            Part::Executor { scheduler, listen, control_port, advertise, tasks, work_dir } => {
                let parent = work_dir.unwrap_or_else(std::env::temp_dir);
                // A folder of its own, because Ballista empties the one that it is given.
                let scratch = std::fs::create_dir_all(&parent)
                    .and_then(|()| tempfile::Builder::new().prefix("groundwatch-executor-").tempdir_in(&parent))
                    .with_context(|| format!("cannot make a working folder in {}", parent.display()))?;
                let (work_dir, memory_limit) = (scratch.path().into(), app.options().memory_limit);
                let executor = Executor { scheduler, listen, control_port, advertise, tasks, work_dir, memory_limit };
                Ok(Box::pin(executor.run(&store)).await?)
            }
        }
    }
}
