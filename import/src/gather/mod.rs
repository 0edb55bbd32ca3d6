//! Rows that can only be stored once their whole file, and what is stored already, are known.

pub(crate) mod incident;
pub(crate) mod lists;
pub(crate) mod log;
pub(crate) mod pits;
mod removal;
mod tickets;
