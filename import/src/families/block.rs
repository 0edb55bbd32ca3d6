//! An archive's declaration bound to the columns under one header, and a pass over the rows under each.

use std::rc::Rc;

use groundwatch_schemas::{Column, Kind, Table};
use groundwatch_values::unit::{self, Measure};
use groundwatch_values::zone::Zone;

use super::codes;
use super::declaration::{Archive, Cell, Decode, RAIN, Rain, Reading, SNOW, Shape};
use super::head::{Found, Head, is_wordy};
use super::moment;
use crate::error::Result;
use crate::header::{Header, Headers};
use crate::source::{Input, Record, Records, View};

/// What the user asked for, as far as it bears on which columns are read.
#[derive(Debug)]
pub(super) struct Wanted {
    pub(super) table: &'static Table,
    /// Columns, each with the header that `--map` gives it.
    pub(super) map: Vec<(String, String)>,
}

impl Wanted {
    pub(super) fn header_of(&self, column: &str) -> Option<&str> {
        self.map.iter().find(|(name, _)| name == column).map(|(_, header)| header.as_str())
    }
}

/// A reading with its cells.
#[derive(Debug)]
pub(super) struct Bound {
    pub(super) column: &'static Column,
    pub(super) reading: Reading,
    pub(super) cell: usize,
    pub(super) with: Option<usize>,
    flags: Option<(usize, &'static str)>,
    pub(super) hours: Option<(usize, Decode)>,
    /// From the header, or else the declaration.
    pub(super) unit: Option<&'static Measure>,
}

impl Bound {
    fn all(reading: &Reading, head: &Head, table: &'static Table, every: bool) -> Vec<Self> {
        let Some(column) = table.position(reading.column).map(|at| &table.columns[at]) else { return Vec::new() };
        let bind = |cell: usize| {
            let hours = match reading.hours {
                // A code such as ISD's holds the hours in the amount's own cell.
                Some((names, decode)) if names == reading.names => Some((cell, decode)),
                Some((names, decode)) => Some((head.find(names)?, decode)),
                None => None,
            };
            let with = reading.with.map_or(Some(None), |names| head.find(names).map(Some))?;
            let flags = reading.flags.and_then(|(names, letters)| Some((head.find(names)?, letters)));
            let unit = unit_of(&head.headers[cell], column, reading.unit);
            Some(Self { column, reading: *reading, cell, with, flags, hours, unit })
        };
        let count = if every || column.kind == Kind::Flag { usize::MAX } else { 1 };
        let is_meant = |cell: &usize| !head.has(reading.unless) && (reading.test)(&head.headers[*cell]);
        head.all(reading.names).filter(is_meant).take(count).filter_map(bind).collect()
    }

    pub(super) fn read(&self, row: &Record) -> Cell {
        let is_amount = matches!(self.column.name, RAIN | SNOW);
        let one = |cell: usize| match (self.reading.decode)(row.cell(cell)) {
            Cell::Number(number) if self.reading.gaps.contains(&number) => Cell::Missing,
            Cell::Number(number) if self.reading.trace == Some(number) => Cell::Number(0.0),
            Cell::Unreadable if is_amount => codes::amount(row.cell(cell)),
            other => other,
        };
        match self.flags.map(|(cell, letters)| (row.cell(cell), letters)) {
            Some(("T", _)) if is_amount => return Cell::Number(0.0),
            Some((flag, letters)) if flag.len() == 1 && letters.contains(flag) => return Cell::Missing,
            _ => {}
        }
        match (one(self.cell), self.with.map(one)) {
            (Cell::Number(least), Some(Cell::Number(greatest))) => Cell::Number(unit::tidy(least.midpoint(greatest))),
            (Cell::Number(_), Some(other)) => other,
            (cell, _) => cell,
        }
    }
}

/// The pieces of a header after its name, as in `Temp, °F (LGR S/N: 1)` and `Rain - mm`.
fn remarks(header: &Header) -> impl Iterator<Item = &str> {
    header.text.split(['(', ')', '[', ']', ',']).flat_map(|piece| piece.split(" - ")).skip(1).map(str::trim)
}

fn unit_of(header: &Header, column: &Column, declared: &str) -> Option<&'static Measure> {
    let dimension = unit::native(column)?.dimension;
    // A degree sign is often encoded twice, or lost.
    let find = |text: &str| unit::find(dimension, text.trim_start_matches(|c: char| !c.is_ascii() || c == '?'));
    remarks(header).find_map(|text| unit::find(dimension, text).or_else(|| find(text))).or_else(|| find(declared))
}

/// The rows under one header.
#[derive(Debug)]
pub(super) struct Block {
    pub(super) head: Head,
    pub(super) station: Vec<usize>,
    pub(super) time: Option<moment::Columns>,
    /// The zone that the header of the times names.
    pub(super) zone: Option<Zone>,
    pub(super) readings: Vec<Bound>,
    /// The cells of each group of columns that tell the units.
    pub(super) clues: Vec<Vec<usize>>,
    left_out: Option<Mark>,
    final_rows: Option<Mark>,
}

/// A cell, and the words with which it starts in a kind of row.
type Mark = (usize, &'static [&'static str]);

fn is_marked(row: &Record, mark: Option<Mark>) -> bool {
    mark.is_some_and(|(cell, words)| words.iter().any(|word| row.cell(cell).starts_with(word)))
}

impl Block {
    fn new(archive: &Archive, head: Head, wanted: &Wanted) -> Self {
        let bind = |reading: &Reading| {
            Bound::all(reading, &head, wanted.table, reading.column == RAIN && archive.rain == Rain::Windows)
        };
        let mut readings: Vec<_> = archive.readings.iter().flat_map(bind).collect();
        for (name, text) in &wanted.map {
            let cell = head.headers.meant_by(text).filter(|cells| !text.is_empty() && cells.len() == 1).map(|c| c[0]);
            let is_own = |bound: &Bound| Some(bound.cell) == cell && bound.with.is_none();
            readings.retain(|bound| bound.column.name != name || is_own(bound));
            // Another column of the archive is written as the usual one is.
            if let Some(cell) = cell.filter(|_| readings.iter().all(|bound| bound.column.name != name))
                && let Some(usual) = archive.readings.iter().find(|reading| reading.column == name)
                && let Some(column) = wanted.table.position(name).map(|at| &wanted.table.columns[at])
                && column.kind == Kind::Float
            {
                let unit = unit_of(&head.headers[cell], column, usual.unit);
                let reading = Reading { is_summary: false, ..*usual };
                readings.push(Bound { column, reading, cell, with: None, flags: None, hours: None, unit });
            }
        }
        let time = moment::Columns::find(archive, &head);
        let zone_of = |cell: &usize| remarks(&head.headers[*cell]).find_map(Zone::stated);
        Self {
            station: archive.station.iter().map(|names| head.find(names)).collect::<Option<_>>().unwrap_or_default(),
            zone: time.as_ref().and_then(|time| time.cells.iter().find_map(zone_of)),
            time,
            readings,
            clues: archive.system.iter().flat_map(|s| s.clues).map(|names| head.all(names).collect()).collect(),
            left_out: archive.left_out.and_then(|(names, words)| Some((head.find(names)?, words))),
            final_rows: archive.final_rows.and_then(|(names, words)| Some((head.find(names)?, words))),
            head,
        }
    }

    /// The station that a row names. The parts of a numeric id run together, as NOAA writes them.
    pub(super) fn station(&self, row: &Record) -> String {
        let parts: Vec<_> = self.station.iter().map(|cell| row.cell(*cell)).collect();
        parts.join(if parts.iter().all(|part| groundwatch_values::all_digits(part)) { "" } else { "," })
    }

    pub(super) fn of(&self, column: &'static str) -> impl Iterator<Item = &Bound> {
        self.readings.iter().filter(move |bound| bound.column.name == column)
    }

    pub(super) fn is_final(&self, row: &Record) -> bool {
        is_marked(row, self.final_rows)
    }

    fn is_header(&self, row: &Record) -> bool {
        row.cells().eq(self.head.headers.iter().map(|header| header.text.as_str()))
    }
}

/// A pass over an archive's rows of data.
pub(super) struct Rows {
    found: Rc<Found>,
    wanted: Rc<Wanted>,
    records: Box<dyn Records>,
    /// A block for each different header so far.
    pub(super) blocks: Vec<Block>,
    /// Which of them the current row is under.
    pub(super) at: usize,
    pub(super) row: Record,
    /// Rows that the archive itself marks as no readings.
    pub(super) left_out: u64,
}

impl Rows {
    pub(super) fn new(found: &Rc<Found>, wanted: &Rc<Wanted>, input: &Input) -> Result<Self> {
        let (mut records, mut row) = (input.records(&found.view)?, Record::default());
        for _ in 0..found.data_at {
            records.next(&mut row)?;
        }
        if matches!(found.archive.shape, Shape::Headed | Shape::TwoLines) {
            records.align_to(&row);
        }
        let blocks = vec![Block::new(found.archive, found.head.clone(), wanted)];
        Ok(Self { found: found.clone(), wanted: wanted.clone(), records, blocks, at: 0, row, left_out: 0 })
    }

    pub(super) fn block(&self) -> &Block {
        &self.blocks[self.at]
    }

    /// Moves to the next row of data, if there is one.
    pub(super) fn advance(&mut self) -> Result<bool> {
        while self.records.next(&mut self.row)? {
            if self.row.is_blank() || self.is_furniture()? {
                continue;
            }
            if is_marked(&self.row, self.block().left_out) {
                self.left_out += 1;
                continue;
            }
            let width = self.block().head.headers.len();
            if let Shape::Cut(_, cut) = self.found.archive.shape {
                let source = std::mem::take(&mut self.row);
                self.row.stand_for(&source);
                match cut(&String::from_utf8_lossy(source.raw())) {
                    Some(cells) => cells.iter().for_each(|cell| self.row.push(cell)),
                    None => self.row.fault = Some(format!("is not a line of {}", self.found.archive.name)),
                }
            } else if self.has_slipped(width) {
                let cells = self.row.width();
                self.row.fault.get_or_insert(format!("has {cells} cells, but the archive's rows have {width}"));
            }
            return Ok(true);
        }
        Ok(false)
    }

    fn has_slipped(&self, width: usize) -> bool {
        if self.block().head.headers.last().is_some_and(|header| header.text == "*") {
            return self.row.width() + 1 < width;
        }
        // Between spaces, a missing cell moves all the others.
        let is_short = matches!(self.found.view, View::Aligned { .. }) && self.row.width() < width;
        is_short || (width..self.row.width()).any(|cell| !self.row.cell(cell).is_empty())
    }

    /// Whether the row is a comment, a rule, a repeated title or a header. Another header starts another block.
    fn is_furniture(&mut self) -> Result<bool> {
        let Found { archive, head, .. } = &*self.found;
        let row = &self.row;
        if archive.times.is_empty() {
            return Ok(self.block().is_header(row));
        }
        if row.cell(0).starts_with('#') && !is_wordy(row) || head.above.iter().any(|above| above.raw() == row.raw()) {
            return Ok(true);
        }
        let has_number = row.cells().any(|cell| cell.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit()));
        if has_number && !is_wordy(row) {
            return Ok(false);
        }
        if let Some(at) = self.blocks.iter().position(|block| block.is_header(row)) {
            self.at = at;
            return Ok(true);
        }
        let next = Head { headers: Headers::of(row), ..head.clone() };
        if matches!(archive.shape, Shape::Headed) && next.fits(archive) {
            crate::limits::check_count("different headers", self.blocks.len() + 1, 100)?;
            self.at = self.blocks.len();
            self.blocks.push(Block::new(archive, next, &self.wanted));
            return Ok(true);
        }
        Ok(!has_number || row.cell(0).starts_with('#'))
    }
}
