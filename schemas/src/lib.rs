//! The input tables of groundwatch, each declared once.
//!
//! Validation, help and the table reference all derive from the declarations in [`tables`].

mod column;
mod columns;
mod rows;
mod table;
pub mod tables;
mod value;

pub use column::{Column, Kind, Role, Unit};
pub use columns::Columns;
pub use rows::RowBuilder;
pub use table::{Invalid, Table};
pub use value::{Value, date_from_days, days_from_date};
