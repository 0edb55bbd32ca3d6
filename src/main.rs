//! The `groundwatch` binary: arguments, settings and exit codes.

mod app;
mod commands;
mod demo;
mod exit;
mod settings;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::Parser;
use tracing_subscriber::EnvFilter;

use crate::app::App;
use crate::commands::Cli;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Planning a deep query recurses further than a default stack allows, above all in a debug build.
const STACK_BYTES: usize = 32 << 20;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let filter = EnvFilter::try_from_env("RUST_LOG")
        .unwrap_or_else(|_| EnvFilter::new("error,groundwatch=info,rumqttd=off,delta=off,buoyant=off"));
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_target(false)
        // Otherwise a log on a full disk panics.
        .log_internal_errors(false)
        .with_ansi(std::io::stderr().is_terminal())
        .with_writer(std::io::stderr)
        .init();
    // Two providers are linked in, so rustls cannot pick one. This fails only if one is already set.
    let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();

    let work = move || {
        let runtime =
            tokio::runtime::Builder::new_multi_thread().enable_all().thread_stack_size(STACK_BYTES).build()?;
        let outcome = runtime.block_on(cli.run());
        runtime.shutdown_background();
        outcome
    };
    match std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work).map(|thread| thread.join()) {
        Ok(Ok(outcome)) => exit::report(outcome),
        Ok(Err(_panic)) => ExitCode::FAILURE,
        Err(error) => exit::report(Err(error.into())),
    }
}
