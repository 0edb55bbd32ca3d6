//! `ingest` and `replay`, against Mosquitto.

mod alarms;
mod brokers;
mod delivery;
mod devices;
mod durability;
mod harness;
mod links;

pub(crate) use harness::{Ingester, Mosquitto};
