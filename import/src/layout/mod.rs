//! Finding the table in a file, and making it a plain one: one header, and one record for each event or reading.

mod body;
mod find;
mod furniture;
mod header_rows;
mod long;
mod reshape;
mod table;
mod wide;

pub(crate) use self::body::Position;
pub(crate) use self::find::{find, next_block};
pub(crate) use self::furniture::Furniture;
pub(crate) use self::table::Layout;
