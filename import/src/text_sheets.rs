//! A workbook as plain text, for a caller that knows its layout.

use std::path::Path;

use crate::options::Options;
use crate::source::{Input, View};

#[doc(hidden)]
#[derive(Debug)]
pub struct TextSheet {
    pub name: String,
    /// Each row's number and its trimmed cells.
    pub rows: Vec<(u64, Vec<String>)>,
}

/// The visible sheets of a file; `None` if it cannot be read, and none if it is not a workbook.
#[doc(hidden)]
pub fn text_sheets(path: &Path) -> Option<Vec<TextSheet>> {
    let views = Input::open(path, &Options::default()).ok()?.views(None).ok()?;
    let sheet = |view| match view {
        View::Sheet { name, rows } => {
            let rows = rows.iter().map(|record| (record.row, record.cells().map(String::from).collect()));
            Some(TextSheet { name, rows: rows.collect() })
        }
        _ => None,
    };
    Some(views.into_iter().filter_map(sheet).collect())
}
