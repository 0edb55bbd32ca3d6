//! The nightly run: every query of queries/ and of the user's folder, in the order of the tables they read.
//!
//! A run pins the version of each input, writes each result to files that no log names yet, and publishes
//! them only when every job has succeeded. Its row in `runs` comes last, and is what readers go by.

mod change;
mod check;
mod earlier_work;
mod error;
mod execute;
mod job;
mod judge;
mod output;
mod plan;
mod recompute;
mod run;
mod script;
mod span;
mod work;

pub use check::breaches;
pub use error::Error;
pub use judge::judge;
pub use recompute::recompute;
pub use run::{Request, run};
