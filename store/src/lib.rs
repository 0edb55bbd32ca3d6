//! Durable tables for groundwatch: Parquet under a Delta Lake log.
//!
//! These hold for every version of every table:
//!
//! - A data file never changes. It is on disk, with its name, before the commit that adds it.
//! - A commit is one file in the log, made only if its number is free. It is on disk before the call returns.
//! - In a table with a key, a key is in one file only, and each file is sorted by key.
//! - A commit holds a checksum of its own lines, and one of the whole table as it leaves it.
//! - A file is removed only when no kept run, live reader or unfinished write needs it.
//!
//! The work itself is blocking code. The public methods move it to Tokio's blocking threads.

mod codec;
mod error;
mod file;
mod identity;
mod lock;
mod log;
mod rows;
mod simulation;
mod stage;
mod storage;
mod store;
#[cfg(test)]
mod tests;
mod upkeep;
mod upsert;
mod workers;

pub use error::{Error, Result};
pub use file::DataFile;
#[doc(hidden)]
pub use identity::{Identity, Pin};
pub use lock::Lock;
pub use log::Version;
#[doc(hidden)]
pub use simulation::{Fault, Simulation};
pub use stage::{Staged, Staging};
pub use store::{Snapshot, Store};
pub use upkeep::{Checked, Copied, Keep, Maintained, Repair, Repaired, Usage};
pub use upsert::{Moved, Upsert, Upserted};
