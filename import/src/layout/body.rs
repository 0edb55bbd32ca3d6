//! A pass over a table's rows, with ditto marks filled in, filters applied and wide rows taken apart.

use std::collections::VecDeque;
use std::rc::Rc;

use groundwatch_values::words::is_missing;

use crate::content::{clock_range, is_ditto, is_total};
use crate::error::Result;
use crate::rules::Filter;
use crate::source::{Record, Records};

/// What is done to each row as the file has it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Steps {
    /// The file's own header, which may come again further down.
    pub(super) header: Vec<String>,
    pub(super) has_dittos: bool,
    /// Cells that people write once for a group of rows. They carry over while all before them are empty too.
    pub(super) carried: Vec<usize>,
    pub(super) filters: Vec<(usize, Filter)>,
    pub(super) shape: Shape,
}

#[derive(Debug, Clone, Default)]
pub(super) enum Shape {
    #[default]
    Plain,
    /// The cell holds `10:00-11:30`, which becomes two more at the row's end.
    ClockRange(usize),
    /// Each row gives one record for each group: the kept cells, then the group's parts. Its last part is the reading.
    Wide { kept: Vec<usize>, groups: Vec<Vec<Part>> },
    /// The rows of a long export, already joined.
    Joined(Rc<Vec<Record>>),
}

#[derive(Debug, Clone)]
pub(super) enum Part {
    Cell(usize),
    Label(String),
}

impl Steps {
    /// Whether the rows are taken as they stand.
    pub(crate) fn are_none(&self) -> bool {
        !self.has_dittos && self.carried.is_empty() && self.filters.is_empty() && matches!(self.shape, Shape::Plain)
    }

    fn is_header(&self, row: &Record) -> bool {
        row.filled().filter(|cell| self.header.iter().any(|header| header == cell)).count() >= self.header.len().min(2)
    }

    fn passes(&self, row: &Record) -> bool {
        let matches = |(cell, filter): &(usize, Filter)| filter.pattern.is_match(row.cell(*cell));
        let wanted_in = |cell: usize| self.filters.iter().filter(move |(at, other)| *at == cell && !other.is_negated);
        self.filters.iter().all(|test| if test.1.is_negated { !matches(test) } else { wanted_in(test.0).any(matches) })
    }
}

/// Where a row is: after how many of the file's records, and before how many more rows made of the last one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Position {
    pub(crate) record: usize,
    part: usize,
}

pub(crate) struct Body {
    records: Box<dyn Records>,
    steps: Steps,
    above: Record,
    waiting: VecDeque<Record>,
    /// How many of the file's records have been read.
    position: usize,
    /// Rows that a filter left out.
    pub(crate) filtered: u64,
}

impl Body {
    pub(super) fn new(records: Box<dyn Records>, steps: Steps, position: usize) -> Self {
        Self { records, steps, above: Record::default(), waiting: VecDeque::new(), position, filtered: 0 }
    }

    /// Where the last row is.
    pub(crate) fn position(&self) -> Position {
        Position { record: self.position, part: self.waiting.len() }
    }

    pub(crate) fn encoding(&self) -> Option<&'static str> {
        self.records.encoding()
    }

    /// As `next`, but first offers each line to `take` with its position, and goes on for as long as it takes them.
    /// Only for rows that are taken as they stand.
    pub(crate) fn next_not_taken(
        &mut self,
        record: &mut Record,
        mut take: impl FnMut(&[u8], Position) -> Result<bool>,
    ) -> Result<bool> {
        let position = &mut self.position;
        let mut counted = |line: &[u8]| {
            let is_taken = take(line, Position { record: *position + 1, part: 0 })?;
            *position += usize::from(is_taken);
            Ok(is_taken)
        };
        let is_read = self.records.next_not_taken(record, &mut counted)?;
        self.position += 1;
        Ok(is_read)
    }

    /// Fills `record` with the next row that is not empty, if there is one.
    pub(crate) fn next(&mut self, record: &mut Record) -> Result<bool> {
        if let Shape::Joined(rows) = &self.steps.shape {
            self.position += 1;
            return Ok(rows.get(self.position - 1).map(|row| record.clone_from(row)).is_some());
        }
        loop {
            if let Some(row) = self.waiting.pop_front() {
                *record = row;
                return Ok(true);
            }
            if !self.records.next(record)? {
                return Ok(false);
            }
            self.position += 1;
            if record.is_blank() {
                continue;
            }
            self.fill_from_above(record);
            if !self.steps.passes(record) && record.fault.is_none() && !self.steps.is_header(record) {
                self.filtered += 1;
            } else if self.reshape(record) {
                return Ok(true);
            }
        }
    }

    fn fill_from_above(&mut self, record: &mut Record) {
        let Steps { has_dittos, carried, .. } = &self.steps;
        if !has_dittos && carried.is_empty() {
            return;
        }
        let is_data = record.filled().count() > 1 && !record.filled().next().is_some_and(is_total);
        let empty = carried.iter().take_while(|cell| is_data && record.cell(**cell).is_empty()).count();
        let is_repeat = |cell: usize| *has_dittos && is_ditto(record.cell(cell)) || carried[..empty].contains(&cell);
        if (0..record.width()).any(is_repeat) {
            let cells = (0..record.width()).map(|cell| if is_repeat(cell) { &self.above } else { &*record }.cell(cell));
            *record = remade(record, cells.collect());
        }
        if is_data || self.steps.header.len() == 1 {
            self.above.clone_from(record);
        }
    }

    /// False if the row has given way to others.
    fn reshape(&mut self, record: &mut Record) -> bool {
        let width = self.steps.header.len();
        let extra = || (width..record.width()).map(|cell| record.cell(cell)).filter(|text| !text.is_empty());
        match &self.steps.shape {
            Shape::Plain | Shape::Joined(_) => return true,
            _ if self.steps.is_header(record) || record.filled().next().is_some_and(is_total) => {}
            Shape::ClockRange(cell) => {
                let (from, until) = clock_range(record.cell(*cell)).unwrap_or((record.cell(*cell), ""));
                let cells = (0..width).map(|cell| record.cell(cell)).chain([from, until]).chain(extra());
                self.waiting.push_back(remade(record, cells.collect()));
            }
            Shape::Wide { kept, groups } => {
                for group in groups {
                    let parts = group.iter().map(|part| match part {
                        Part::Cell(cell) => record.cell(*cell),
                        Part::Label(label) => label.as_str(),
                    });
                    if !parts.clone().next_back().is_some_and(is_missing) || record.fault.is_some() {
                        let cells = kept.iter().map(|cell| record.cell(*cell)).chain(parts).chain(extra());
                        self.waiting.push_back(remade(record, cells.collect()));
                    }
                }
            }
        }
        false
    }
}

fn remade(record: &Record, cells: Vec<&str>) -> Record {
    let mut made = Record::of(record.row, cells);
    made.fault.clone_from(&record.fault);
    made
}
