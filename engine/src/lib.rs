//! SQL over a store: its tables as DataFusion sees them, and the record of finished runs.

mod catalog;
pub mod cluster;
mod docs;
mod error;
mod memory;
#[doc(hidden)]
pub mod names;
mod parameters;
mod query;
mod runs;
mod scan;
mod session;

pub use docs::{ColumnDoc, TableDoc};
pub use error::{Error, Result};
#[doc(hidden)]
pub use query::{Query, built_in_queries};
pub use runs::{JobRecord, Run, RunId, runs};
pub use session::{Options, Session};
