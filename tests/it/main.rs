//! Tests of the `groundwatch` binary, in one executable because each takes seconds to link.
//!
//! Those marked `#[ignore]` need a service or the reference data; `.ci/run` provides both and runs them.

mod assets;
mod cluster;
mod day_one;
mod demo;
mod fits;
mod import;
mod ingest;
mod judgement;
mod receivers;
mod report;
mod run;
mod services;
mod settings;
mod soil;
mod sql;
mod state;
mod store;
mod support;
