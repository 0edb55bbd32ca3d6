//! Read-only SQL over a store: on the command line, at a prompt, and over the PostgreSQL protocol.

mod console;
mod error;
mod listing;
mod output;
mod plan;
mod prompt;
mod script;
mod serve;

pub use console::Console;
pub use error::Error;
pub use output::Format;
pub use serve::{ServerOptions, serve};
