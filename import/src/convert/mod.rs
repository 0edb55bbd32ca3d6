//! Turning a row's cells into a table's values.

mod cell;
mod memory;
mod numbers;
mod plain;
mod row;
mod times;

pub(crate) use self::cell::constant;
pub(crate) use self::memory::Memory;
pub(crate) use self::plain::Plain;
pub(crate) use self::row::{Converter, Failure};
