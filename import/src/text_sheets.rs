//! A workbook as plain text, for a caller that knows its layout.

use std::path::Path;

use crate::options::Options;
use crate::source::{Input, Record, View};

#[doc(hidden)]
#[derive(Debug)]
pub struct TextSheet {
    pub name: String,
    /// Each row's number and its trimmed cells.
    pub rows: Vec<(u64, Vec<String>)>,
}

/// The visible sheets of a workbook, or separated text as each separator parts it; `None` if the file cannot be read.
#[doc(hidden)]
pub fn text_sheets(path: &Path) -> Option<Vec<TextSheet>> {
    let input = Input::open(path, &Options::default()).ok()?;
    let views = input.views(None).ok()?;
    let sheet = |view| match view {
        View::Sheet { name, rows } => {
            let rows = rows.iter().map(|record| (record.row, record.cells().map(String::from).collect()));
            Some(TextSheet { name, rows: rows.collect() })
        }
        View::Delimited(separator) => {
            let mut records = input.records(&View::Delimited(separator)).ok()?;
            let (mut record, mut rows) = (Record::default(), Vec::new());
            while records.next(&mut record).ok()? {
                rows.push((record.row, record.cells().map(String::from).collect()));
            }
            Some(TextSheet { name: String::new(), rows })
        }
        _ => None,
    };
    Some(views.into_iter().filter_map(sheet).collect())
}
