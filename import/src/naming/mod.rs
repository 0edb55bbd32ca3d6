//! What the headers' names and the user's flags say of a file's columns, without a look at its rows.

mod advice;
mod request;
mod vocabulary;

pub(crate) use self::advice::{header_list, lacking, map_flag};
pub(crate) use self::request::{GREAT_CIRCLE, Request};
