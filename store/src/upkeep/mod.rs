//! Keeping a store small and sound.

mod check;
mod clean;
mod compact;
mod copy;
mod delete;
mod maintain;
mod pins;
mod policy;
mod repair;
mod usage;

use std::num::NonZeroUsize;
use std::time::Duration;

pub use check::Checked;
pub use copy::Copied;
pub use maintain::Maintained;
pub use repair::{Repair, Repaired};
pub use usage::Usage;

/// How much history cleanup leaves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Keep {
    /// The latest runs, whose inputs and results can still be read as they were.
    pub runs: NonZeroUsize,
    /// How long a replaced file stays for readers that hold no lease: other programs, and all readers of S3.
    pub grace: Duration,
}

impl Default for Keep {
    fn default() -> Self {
        Self { runs: const { NonZeroUsize::new(30).unwrap() }, grace: Duration::from_secs(3600) }
    }
}
