//! Everything that is decided about a table in a file before its rows are converted.
//!
//! The headers' names give a first plan. The columns' profiles then correct and complete it, role by role, and the
//! result is tested for signs of a misreading.

mod assets;
mod companions;
mod draft;
mod event;
mod make;
mod moments;
mod outages;
mod probes;
mod readings;
mod signs;
mod survey;
mod tickets;
pub(crate) mod units;

pub(crate) use self::make::Plan;
