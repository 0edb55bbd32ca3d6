//! One row of a file, as text.

use std::ops::Range;

/// A row's cells. Readers refill one record, so that a row costs no allocation.
#[derive(Debug, Clone, Default)]
pub(crate) struct Record {
    /// The number by which the user finds the row: its first line, its row in a sheet, or its place in a list.
    pub(crate) row: u64,
    /// Why the row cannot be trusted, whatever its cells hold.
    pub(crate) fault: Option<String>,
    pub(super) text: String,
    pub(super) spans: Vec<Range<usize>>,
    /// The row as it came, where that is not `text`.
    pub(super) raw: Vec<u8>,
}

impl Record {
    pub(crate) fn of<T: AsRef<str>>(row: u64, cells: impl IntoIterator<Item = T>) -> Self {
        let mut record = Self { row, ..Self::default() };
        for cell in cells {
            record.push(cell.as_ref());
        }
        record
    }

    /// Empties the record, to hold other cells for the row that `source` holds.
    pub(crate) fn stand_for(&mut self, source: &Self) {
        self.reset(source.row);
        self.fault.clone_from(&source.fault);
        self.raw.extend_from_slice(source.raw());
    }

    /// Where a cell ends in its line, in bytes.
    pub(crate) fn end_of(&self, index: usize) -> usize {
        self.spans.get(index).map_or(0, |span| span.end)
    }

    pub(super) fn reset(&mut self, row: u64) {
        self.row = row;
        self.fault = None;
        self.text.clear();
        self.spans.clear();
        self.raw.clear();
    }

    pub(crate) fn push(&mut self, cell: &str) {
        if !self.spans.is_empty() {
            self.text.push('\t');
        }
        self.spans.push(self.text.len()..self.text.len() + cell.len());
        self.text.push_str(cell);
    }

    pub(crate) fn width(&self) -> usize {
        self.spans.len()
    }

    /// A cell with its padding; empty past the row's end.
    #[inline]
    pub(crate) fn padded_cell(&self, index: usize) -> &str {
        self.spans.get(index).map_or("", |span| &self.text[span.clone()])
    }

    #[inline]
    pub(crate) fn cell(&self, index: usize) -> &str {
        let cell = self.padded_cell(index);
        match cell.as_bytes() {
            [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
            _ => cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{feff}' | '\u{200b}')),
        }
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|index| self.cell(index))
    }

    pub(crate) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| !cell.is_empty())
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.fault.is_none() && self.filled().next().is_none()
    }

    pub(crate) fn raw(&self) -> &[u8] {
        if self.raw.is_empty() { self.text.as_bytes() } else { &self.raw }
    }
}
