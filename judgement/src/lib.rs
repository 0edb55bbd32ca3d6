//! What misses its norm, why, and what to do about it.
//!
//! The queries `verdicts` and `work_items` gather the facts. The rules and the words are here, with no I/O.
//! These items serve groundwatch's own crates, and may change between releases.
#![doc(hidden)]

pub mod rows;
pub mod verdict;
mod words;
pub mod work;
