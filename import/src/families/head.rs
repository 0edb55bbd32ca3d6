//! Finding a known archive's header among a file's first rows.

use groundwatch_values::number;

use super::declaration::{Archive, Names, Shape};
use crate::error::{Refusal, Result, listed};
use crate::header::{Header, Headers};
use crate::limits;
use crate::source::{Input, Record, View};

/// The header is looked for among this many rows.
const HEAD_ROWS: usize = 200;

/// A row taken as a header, with what stands above it.
#[derive(Debug, Clone)]
pub(super) struct Head {
    pub(super) headers: Headers,
    /// The rows that are not empty.
    pub(super) above: Vec<Record>,
    /// The row after the header.
    pub(super) next: Record,
    pub(super) file_name: String,
}

fn is_named(header: &Header, name: &str) -> bool {
    match name.strip_suffix('*') {
        Some(start) => header.whole.starts_with(start),
        None => header.name == name || header.whole == name,
    }
}

impl Head {
    /// Every column that has one of some names, in the names' order.
    pub(super) fn all(&self, names: Names) -> impl Iterator<Item = usize> {
        let named =
            move |name: &'static str| (0..self.headers.len()).filter(move |at| is_named(&self.headers[*at], name));
        names.split_whitespace().flat_map(named)
    }

    pub(super) fn find(&self, names: Names) -> Option<usize> {
        self.all(names).next()
    }

    pub(super) fn has(&self, names: Names) -> bool {
        self.find(names).is_some()
    }

    /// The lines above the header, with spaces between their cells.
    pub(super) fn lines(&self) -> impl Iterator<Item = String> {
        self.above.iter().map(|row| row.filled().collect::<Vec<_>>().join(" "))
    }

    /// The word after a label in the lines above the header.
    pub(super) fn word_after(&self, label: &str) -> Option<String> {
        self.lines().find_map(|line| {
            let rest = line.split_once(label)?.1.trim_start();
            let word = rest.split(|c: char| !(c.is_alphanumeric() || "-._".contains(c))).next()?;
            (!word.is_empty()).then(|| word.into())
        })
    }

    pub(super) fn fits(&self, archive: &Archive) -> bool {
        archive.signs.iter().all(|names| self.has(names))
            && (archive.times.is_empty() || super::moment::Columns::find(archive, self).is_some())
            && (archive.also)(self)
    }
}

/// An archive in a file.
#[derive(Debug)]
pub(super) struct Found {
    pub(super) archive: &'static Archive,
    pub(super) view: View,
    pub(super) head: Head,
    /// How many records come before the data.
    pub(super) data_at: usize,
    pub(super) encoding: Option<&'static str>,
}

/// Whether a row could be a header: it has several cells, and none is a number or a date.
pub(super) fn is_wordy(row: &Record) -> bool {
    let is_value = |cell: &str| cell.starts_with(|c: char| c.is_ascii_digit()) && !cell.contains(char::is_alphabetic);
    row.filled().nth(1).is_some() && !row.filled().any(is_value)
}

pub(super) fn find(input: &Input, view: &View, archives: &[&'static Archive]) -> Result<Option<Found>> {
    let (mut records, mut record) = (input.records(view)?, Record::default());
    let (mut rows, mut bytes) = (Vec::new(), 0);
    for at in 0..HEAD_ROWS {
        // A file that cannot be split in this way is for the later stages to refuse.
        if bytes > limits::ROW_BYTES || !records.next(&mut record).unwrap_or(false) {
            break;
        }
        bytes += record.raw().len() + record.width() * 16;
        if !record.is_blank() {
            rows.push((at, record.clone()));
        }
    }
    let mut head = Head {
        headers: Headers::of(&Record::default()),
        above: Vec::new(),
        next: Record::default(),
        file_name: input.file_name.clone(),
    };
    for (index, (at, row)) in rows.iter().enumerate() {
        head.next = rows.get(index + 1).map(|(_, next)| next.clone()).unwrap_or_default();
        let own = is_wordy(row).then(|| Headers::of(row));
        for &archive in archives {
            let (headers, is_header) = match archive.shape {
                Shape::Headed if archive.times.is_empty() && index > 0 => continue,
                Shape::Headed => (own.clone().filter(|own| has_signs(own, archive)), true),
                Shape::TwoLines => (own.as_ref().and(head.above.last()).map(|top| stacked(top, row, view)), true),
                // A title may stand above the first row of data, but not a header that is only unknown.
                _ if index > 1 || head.above.iter().any(is_wordy) => continue,
                Shape::Unheaded(names) => (names(row, &head).map(|names| supplied(&names)), false),
                Shape::Cut(names, cut) => (cut(&String::from_utf8_lossy(row.raw())).map(|_| supplied(names)), false),
            };
            let Some(headers) = headers else { continue };
            head.headers = headers;
            if head.fits(archive) {
                let (view, data_at) = (view.clone(), at + usize::from(is_header));
                return Ok(Some(Found { archive, view, head, data_at, encoding: records.encoding() }));
            }
        }
        head.above.push(row.clone());
    }
    Ok(None)
}

fn has_signs(headers: &Headers, archive: &Archive) -> bool {
    let has = |names: &Names| names.split_whitespace().any(|name| headers.iter().any(|header| is_named(header, name)));
    archive.signs.iter().all(has)
}

fn supplied(names: &str) -> Headers {
    Headers::of(&Record::of(0, names.split_whitespace()))
}

/// Joins each header to the word above it. In aligned text, that is the word that ends nearest to where it ends.
fn stacked(top: &Record, bottom: &Record, view: &View) -> Headers {
    let mut names: Vec<String> = bottom.cells().map(Into::into).collect();
    for (index, word) in top.cells().enumerate().collect::<Vec<_>>().into_iter().rev() {
        let under = match view {
            View::Aligned { .. } => (0..names.len()).min_by_key(|at| bottom.end_of(*at).abs_diff(top.end_of(index))),
            _ => Some(index),
        };
        if let Some(name) = under.and_then(|under| names.get_mut(under)) {
            name.insert_str(0, &format!("{word} "));
        }
    }
    Headers::of(&Record::of(0, names))
}

/// The one sheet of a workbook that is an archive's.
pub(super) fn only(mut known: Vec<Found>) -> Result<Found> {
    match known.pop() {
        Some(found) if known.is_empty() => Ok(found),
        last => {
            let sheets = listed(known.iter().chain(&last).map(|found| found.view.describe()));
            Err(Refusal::new(format!("has several sheets that fit: {sheets}"), "Choose one at a time with --sheet."))
        }
    }
}

/// Whether a cell is a plain number, for telling the rows of a file that has no header.
pub(super) fn is_number(text: &str) -> bool {
    number::parse(text).is_some_and(|number| number.unit.is_empty())
}
