//! `ingest` and `replay`, against Mosquitto.

mod alarms;
mod devices;
mod durability;
mod harness;
mod links;

pub(crate) use harness::{Ingester, Mosquitto};
