//! Where each column of a table comes from.

use groundwatch_schemas::{Column, Role, Table, Value};
use groundwatch_values::number::Style;
use groundwatch_values::unit::{self, Dimension, Measure};
use groundwatch_values::zone::Zone;

use crate::options::DURATION;

/// An end that is earlier on the clock than its start is taken for the next day if that makes it at most this long.
pub(crate) const LONGEST_NIGHT_H: i64 = 16;

/// The seconds in each part of a duration, where its header has a pattern such as `mm:ss` or `dd:hh:mm`.
pub(crate) fn duration_parts_s(header: &str) -> Vec<i64> {
    let seconds = |part: &str| match part {
        "d" | "dd" | "дд" | "tt" | "jj" => Some(86_400),
        "h" | "hh" | "hhh" | "гг" | "чч" => Some(3600),
        "m" | "mm" | "min" | "мм" | "хх" => Some(60),
        "s" | "ss" | "sec" | "сс" => Some(1),
        _ => None,
    };
    let header = header.to_lowercase();
    let patterns = header.split([' ', '(', ')', '[', ']', ',']).filter(|word| word.contains([':', '.']));
    let mut parts = patterns.filter_map(|word| word.split([':', '.']).map(seconds).collect::<Option<Vec<_>>>());
    parts.next().unwrap_or_default()
}

/// How a value is had from a row's cells, which are given by index.
#[derive(Debug, Clone)]
pub(crate) enum Source {
    Cell(usize),
    /// Cells under the same header, which must agree.
    Twins(Vec<usize>),
    /// Cells joined by spaces.
    Joined(Vec<usize>),
    DateAndTime {
        date: usize,
        time: usize,
        form: ClockForm,
    },
    /// Year, month, day and, if given, hour, minute and second.
    Parts(Vec<usize>),
    /// The same in every row. `hides` is the file's own column of ids, which then may hold only one.
    Fixed {
        text: String,
        value: Value,
        hides: Option<usize>,
    },
    Midpoint(usize, usize),
    /// The start plus a duration, unless a ticket's state says that it is still open.
    AfterStart {
        duration: usize,
        state: Option<usize>,
    },
    /// A cell's words, by what they say.
    Words {
        cell: usize,
        read: fn(&str) -> Value,
    },
    /// An end's time of day. Without a `date` of its own it is on the start's day, or on the next if that is too early.
    /// A `duration` tells how many days later it is; else it can be more than a night later only if it `is_sure`.
    LaterClock {
        date: Option<usize>,
        time: usize,
        form: ClockForm,
        duration: Option<usize>,
        is_sure: bool,
    },
    /// A line's id, made from its ends.
    Ends(usize, usize),
    /// An id made from the asset and the start.
    MadeId,
}

/// What a bare number in a column of times is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ClockForm {
    Unstated,
    Hour,
    HourMinute,
}

impl Source {
    pub(crate) fn cells(&self) -> Vec<usize> {
        match self {
            Self::Cell(cell) | Self::Words { cell, .. } => vec![*cell],
            Self::Twins(cells) | Self::Joined(cells) | Self::Parts(cells) => cells.clone(),
            Self::DateAndTime { date, time, .. } => vec![*date, *time],
            Self::LaterClock { date, time, .. } => date.iter().copied().chain([*time]).collect(),
            Self::Midpoint(one, other) | Self::Ends(one, other) => vec![*one, *other],
            Self::AfterStart { duration, .. } => vec![*duration],
            Self::Fixed { .. } | Self::MadeId => Vec::new(),
        }
    }

    pub(crate) fn fixed(value: Value) -> Self {
        Self::Fixed { text: value.to_string(), value, hides: None }
    }
}

/// One source of one column, and how its cells are written.
#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub(crate) column: &'static Column,
    pub(crate) index: usize,
    pub(crate) source: Source,
    /// Used only in rows where the column's earlier fields have no value.
    pub(crate) fallback: bool,
    /// The unit that is usual where nothing else is said.
    pub(crate) usual_unit: Option<&'static str>,
    /// `None` is the column's own, for want of any word on it.
    pub(crate) unit: Option<&'static Measure>,
    pub(crate) native: Option<&'static Measure>,
    pub(crate) style: Style,
    /// The column writes yes as `+`, so that a dash is no rather than unknown.
    pub(crate) dash_is_no: bool,
    /// The cell is not under the column's own name, so a person may have left it empty for a test not made.
    pub(crate) may_be_blank: bool,
    /// What `--value` has a cell say instead, by its text in lower case.
    pub(crate) translations: Vec<(String, String)>,
    /// See [`duration_parts_s`].
    pub(crate) parts_s: Vec<i64>,
    pub(crate) zone: Zone,
    pub(crate) seen: Seen,
}

/// What a field has met so far.
#[derive(Debug, Clone, Default)]
pub(crate) struct Seen {
    pub(crate) local_times: bool,
    pub(crate) dates_alone: bool,
    pub(crate) numbers: u64,
    /// Numbers that would make more sense in another unit: how many, and the first with that unit.
    pub(crate) implausible: u64,
    pub(crate) example: Option<(f64, &'static str)>,
    pub(crate) hidden_id: Option<String>,
}

impl Field {
    pub(crate) fn new(column: &'static Column, index: usize, source: Source) -> Self {
        Self {
            column,
            index,
            source,
            fallback: false,
            usual_unit: None,
            unit: None,
            native: unit::native(column),
            style: Style::default(),
            dash_is_no: false,
            may_be_blank: false,
            translations: Vec::new(),
            parts_s: Vec::new(),
            zone: Zone::UTC,
            seen: Seen::default(),
        }
    }

    /// The name by which `--units` knows the field's numbers, and what they measure.
    pub(crate) fn quantity(&self) -> Option<(&'static str, Dimension)> {
        match self.source {
            Source::AfterStart { .. } => Some((DURATION, Dimension::Time)),
            Source::Fixed { .. } => None,
            _ => self.native.map(|native| (self.column.name, native.dimension)),
        }
    }
}

/// A row of a table that each row of the file gives.
#[derive(Debug, Clone)]
pub(crate) struct Target {
    pub(crate) table: &'static Table,
    pub(crate) fields: Vec<Field>,
    /// A probe's row, which is left out where it has no reading.
    pub(crate) is_probe: bool,
}

impl Target {
    pub(crate) fn new(table: &'static Table) -> Self {
        Self { table, fields: Vec::new(), is_probe: false }
    }

    pub(crate) fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.column.name == name)
    }

    pub(crate) fn remove(&mut self, name: &str) {
        self.fields.retain(|field| field.column.name != name);
    }

    /// Adds a source after those that the column has. Does nothing if the table has no such column.
    pub(crate) fn add(&mut self, name: &str, source: impl Into<Option<Source>>) {
        if let (Some(index), Some(source)) = (self.table.position(name), source.into()) {
            let fallback = self.field(name).is_some();
            self.fields.push(Field { fallback, ..Field::new(&self.table.columns[index], index, source) });
        }
    }

    /// Makes a source the column's only one.
    pub(crate) fn put(&mut self, name: &str, source: impl Into<Option<Source>>) {
        if let Some(source) = source.into() {
            self.remove(name);
            self.add(name, source);
        }
    }

    /// Gives a source to a column that has none.
    pub(crate) fn offer(&mut self, name: &str, source: impl Into<Option<Source>>) {
        if self.field(name).is_none() {
            self.add(name, source);
        }
    }

    pub(crate) fn usually_in(&mut self, name: &str, unit: &'static str) {
        for field in self.fields.iter_mut().filter(|field| field.column.name == name) {
            field.usual_unit = Some(unit);
        }
    }

    /// The required columns that have no source.
    pub(crate) fn missing(&self) -> Vec<&'static Column> {
        let is_missing = |column: &&Column| column.role != Role::Optional && self.field(column.name).is_none();
        self.table.columns.iter().filter(is_missing).collect()
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = usize> {
        self.fields.iter().flat_map(|field| field.source.cells())
    }

    /// Whether the table is a time series.
    pub(crate) fn is_series(&self) -> bool {
        self.table.position("for_day").is_some()
    }
}
