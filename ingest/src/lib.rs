//! MQTT collection for groundwatch, with its journal and alarms.
//!
//! ```text
//! broker ─ link ─ groups ─▶ collector ─ flushes ─▶ writer ─ store
//!           ▲ ▲ acks           │ journal, then decoder and alarm rules
//!           │ └────────────────┤
//!           └──── outbox ◀─────┘ log of alarms
//!                   └─ couriers ─ receivers
//! ```
//!
//! Each stage hands on whole groups and has one in progress while it gathers the next. A stage that is stuck
//! therefore stops the one before it, and in the end the broker keeps the backlog: memory does not grow with it.

mod alarms;
mod buffer;
mod collector;
mod counters;
mod decode;
mod error;
mod faults;
mod filters;
mod flush;
mod identity;
mod ingester;
mod journal;
mod metrics;
mod monitor;
mod mqtt;
mod reload;
mod replay;
mod settings;
mod time;
mod trial;

pub use error::{Error, Result};
pub use ingester::Ingester;
pub use monitor::{Counts, Monitor};
pub use reload::Reloader;
pub use replay::{Replayed, replay};
pub use settings::{AlarmSettings, Config, IngestSettings};
pub use trial::{explain, send_test_alarm};

#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() }
}
