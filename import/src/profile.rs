//! What each column of a table holds: what its header is about, and what its cells look like.

use std::collections::BTreeSet;

use groundwatch_values::time::{self, DateOrder};
use groundwatch_values::unit::Dimension;
use groundwatch_values::words::is_missing;
use groundwatch_values::{all_digits, resistance};

use crate::content::{Content, bare_clock};
use crate::error::Result;
use crate::header::Header;
use crate::layout::{Furniture, Layout};
use crate::lexicon::tickets::Status;
use crate::lexicon::{Topic, Topics};
use crate::source::{Input, Record};

/// A series can be far too long to read twice, and its first rows show what its columns are.
const SERIES_ROWS: u64 = 1000;
/// Cells kept of all columns together, and of one.
const KEPT_CELLS: usize = 100_000;
const KEPT_OF_COLUMN: usize = 300;
/// A column with more different values is no list of states or types.
const MOST_WORDS: usize = 60;
const LONGEST_CELL: usize = 200;

/// Topics of a header that say its numbers are moments.
const OF_TIME: &[Topic] = &[
    Topic::Date,
    Topic::Time,
    Topic::Start,
    Topic::End,
    Topic::Restore,
    Topic::Opened,
    Topic::Resolved,
    Topic::Closed,
    Topic::From,
    Topic::To,
];

/// Topics of a header under which a time of day may stand.
const OF_CLOCK: &[Topic] =
    &[Topic::Time, Topic::Start, Topic::End, Topic::Outage, Topic::Restore, Topic::From, Topic::To];

/// Whether a header only says from or until when, so that the `hrs` of `From (hrs)` is no unit.
pub(crate) fn is_bound(topics: Topics) -> bool {
    topics.any(&[Topic::From, Topic::To, Topic::Start, Topic::End])
        && topics.only(&[Topic::From, Topic::To, Topic::Start, Topic::End, Topic::Time, Topic::Hours])
}

pub(crate) struct Column {
    pub(crate) topics: Topics,
    /// What most of its cells are. Epochs, serial dates and `22.10` count as times under a header that says so.
    pub(crate) content: Content,
    /// Its times of day have no colon.
    pub(crate) has_bare_clocks: bool,
    pub(crate) filled: u64,
    /// Its first values.
    pub(crate) values: Vec<String>,
    /// Its first different values.
    pub(crate) words: BTreeSet<String>,
}

impl Column {
    /// The share of its first values that pass a test; 0 if it has none.
    pub(crate) fn share(&self, test: impl Fn(&str) -> bool) -> f64 {
        self.values.iter().filter(|value| test(value)).count() as f64 / self.values.len().max(1) as f64
    }

    pub(crate) fn is_unique(&self) -> bool {
        self.values.iter().collect::<BTreeSet<_>>().len() == self.values.len()
    }

    /// Whether it numbers the rows 1, 2, 3.
    pub(crate) fn is_counter(&self) -> bool {
        let mut numbers = self.values.iter().map(|value| value.trim_end_matches('.').parse::<usize>());
        let Some(Ok(first @ 0..=1)) = numbers.next() else { return false };
        numbers.zip(first + 1..).all(|(number, expected)| number == Ok(expected))
    }

    /// Whether it holds times of day, however they are written.
    pub(crate) fn has_times(&self) -> bool {
        let has_clock = |text: &str| {
            let is_clock = |bytes: &[u8]| matches!(bytes, [b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9']);
            // Under a header of times, a figure in a form that is not known may still be one.
            let is_of_time = self.topics.any(&[Topic::Time, Topic::Start, Topic::End, Topic::Restore, Topic::Outage])
                && !self.topics.any(&[Topic::Id, Topic::Ticket, Topic::Remark, Topic::Cause, Topic::Type]);
            let bare = text.trim_end_matches(|c: char| !c.is_ascii_digit());
            text.len() < 40 && text.as_bytes().windows(4).any(is_clock)
                || is_of_time && text.len() < 24 && text.starts_with(|c: char| c.is_ascii_digit())
                || self.topics.any(OF_CLOCK) && bare.len() >= 4 && bare_clock(bare).is_some()
        };
        match self.content {
            Content::DateTime | Content::Clock => true,
            Content::Text => self.share(has_clock) >= 0.5,
            Content::Number => self.topics.any(&[Topic::Time, Topic::Start, Topic::End]),
            _ => false,
        }
    }

    fn figures(&self) -> impl Iterator<Item = &String> {
        self.values.iter().filter(|value| value.contains(|c: char| c.is_ascii_digit()))
    }

    /// Whether it is written like `0910`, as no amount is.
    fn has_padded_clocks(&self) -> bool {
        self.figures().all(|value| value.len() == 4 && time::compact_clock(value).is_some())
            && self.figures().any(|value| value.starts_with('0'))
    }

    /// Whether it is written like `09-10`, and cannot be hours from and to.
    fn has_dashed_clocks(&self) -> bool {
        let is_hours = |value: &String| {
            let hours = value.split_once('-').and_then(|(from, to)| from.parse::<u8>().ok().zip(to.parse::<u8>().ok()));
            hours.is_some_and(|(from, to)| from < to && to <= 24)
        };
        self.figures().all(|value| value.contains('-') && bare_clock(value).is_some())
            && self.figures().next().is_some()
            && (self.topics.any(&[Topic::Start, Topic::End, Topic::Restore]) || !self.figures().all(is_hours))
    }

    fn take_as_bare_clocks(&mut self) {
        self.content = Content::Clock;
        self.has_bare_clocks = true;
    }

    fn settle(&mut self, header: &Header) {
        let has_figure = |value: &str| value.contains(|c: char| c.is_ascii_digit());
        let has_figures = self.values.iter().any(|value| has_figure(value));
        // Among figures, `ongoing` and `not tested` stand for none, and `OL` for one.
        let content = |value: &String| match resistance::shown(value) {
            _ if has_figure(value) || !has_figures => Content::of(value),
            _ if Status::of(value).is_some_and(Status::is_open) => Content::Empty,
            resistance::Shown::Number(_) => Content::Text,
            _ => Content::Empty,
        };
        let contents: Vec<_> = self.values.iter().map(content).filter(|content| *content != Content::Empty).collect();
        let count = |kinds: &[Content]| contents.iter().filter(|content| kinds.contains(content)).count();
        let most = |kinds: &[Content]| count(kinds) * 2 >= contents.len();
        self.content = match () {
            () if contents.is_empty() => Content::Empty,
            () if most(&[Content::Clock, Content::Span]) && count(&[Content::Span]) > 0 => Content::Span,
            () if most(&[Content::Clock, Content::DateTime]) && count(&[Content::Clock]) > 0 => Content::Clock,
            () if most(&[Content::Date, Content::DateTime]) && count(&[Content::DateTime]) > 0 => Content::DateTime,
            () if most(&[Content::Date]) => Content::Date,
            () if count(&[Content::Number]) * 2 > contents.len() => Content::Number,
            () => Content::Text,
        };
        if self.topics.any(&[Topic::Duration, Topic::Count, Topic::Id]) {
            return;
        }
        if self.topics.any(OF_CLOCK) && !self.topics.has(Topic::Date) && self.has_dashed_clocks() {
            self.take_as_bare_clocks();
        }
        if self.content != Content::Number {
            return;
        }
        // A spreadsheet drops the zero of `0910 hrs`, and no log has only outages of over 100 hours.
        let is_military = self.topics.has(Topic::Hours)
            && self.figures().all(|value| matches!(value.len(), 3 | 4) && time::compact_clock(value).is_some());
        let is_amount = self.topics.any(&[Topic::Minutes, Topic::Seconds, Topic::Resistance])
            || header.unit(Dimension::Time).is_some()
                && !is_bound(self.topics)
                && !self.has_padded_clocks()
                && !is_military;
        let is_of_time = self.topics.any(OF_TIME) || matches!(&*header.name, "on" | "off" | "down");
        let is_epochs = self.values.iter().all(|value| value == "0" || time::epoch(value).is_some());
        if (is_of_time || self.topics.has(Topic::Outage)) && (!is_amount || is_epochs) {
            self.settle_numbers(is_of_time);
        }
    }

    fn settle_numbers(&mut self, may_be_clocks: bool) {
        let figures = || self.values.iter().filter(|value| Content::of(value) == Content::Number);
        let stamps: Option<Vec<_>> =
            figures().filter(|value| *value != "0").map(|value| time::parse(value, None).ok()).collect();
        // `105` under `Up (hrs)` is no length of an outage.
        let is_up = self.topics.has(Topic::Restore)
            && self.topics.has(Topic::Hours)
            && self.topics.only(&[Topic::Restore, Topic::Hours]);
        // 1980 to 2060.
        let is_recent = |stamp: &time::Stamp| (3652..32_872).contains(&stamp.day);
        match stamps {
            Some(stamps) if stamps.is_empty() && may_be_clocks => self.content = Content::Empty,
            Some(stamps) if !stamps.is_empty() && stamps.iter().all(is_recent) => {
                let is_timed = stamps.iter().any(|stamp| stamp.clock.is_some_and(|clock| clock.micros != 0));
                self.content = if is_timed { Content::DateTime } else { Content::Date };
            }
            _ if figures().all(|value| bare_clock(value).is_some())
                && figures().any(|value| value.len() >= 4 || is_up && value.len() == 3 && all_digits(value))
                && (figures().all(|value| all_digits(value)) || figures().all(|value| !all_digits(value)))
                && may_be_clocks
                && !self.topics.has(Topic::Date) =>
            {
                self.take_as_bare_clocks();
            }
            _ => {}
        }
    }
}

pub(crate) struct Profile {
    pub(crate) columns: Vec<Column>,
    pub(crate) rows: u64,
    /// The order that some column's dates prove.
    pub(crate) date_order: Option<DateOrder>,
}

impl Profile {
    pub(crate) fn of(layout: &Layout, input: &Input, furniture: &Furniture, is_series: bool) -> Result<Self> {
        let unseen = |header: &Header| Column {
            topics: Topics::of_header(&header.text),
            content: Content::Empty,
            has_bare_clocks: false,
            filled: 0,
            values: Vec::new(),
            words: BTreeSet::new(),
        };
        let mut columns: Vec<_> = layout.headers.iter().map(unseen).collect();
        let kept = (KEPT_CELLS / columns.len().max(1)).min(KEPT_OF_COLUMN);
        let (mut body, mut record, mut rows) = (layout.body(input)?, Record::default(), 0);
        while (!is_series || rows < SERIES_ROWS) && body.next(&mut record)? && !furniture.starts_section(&record) {
            if furniture.is_comment(&record) || rows < SERIES_ROWS && furniture.kind(&record).is_some() {
                continue;
            }
            rows += 1;
            for (column, text) in columns.iter_mut().zip(record.cells()).filter(|(_, text)| !is_missing(text)) {
                let text = &text[..text.floor_char_boundary(LONGEST_CELL)];
                column.filled += 1;
                if column.values.len() < kept {
                    column.values.push(text.into());
                }
                if column.words.len() < MOST_WORDS.min(kept) && !column.words.contains(text) {
                    column.words.insert(text.into());
                }
            }
        }
        columns.iter_mut().zip(layout.headers.iter()).for_each(|(column, header)| column.settle(header));
        // Beside a date, two columns like `0910` are times of day whatever their headers say.
        let is_unnamed_clock = |column: &Column| {
            column.content == Content::Number && column.topics == Topics::default() && column.has_padded_clocks()
        };
        if !is_series
            && columns.iter().any(|column| column.content == Content::Date)
            && columns.iter().filter(|column| is_unnamed_clock(column)).count() == 2
        {
            columns.iter_mut().filter(|column| is_unnamed_clock(column)).for_each(Column::take_as_bare_clocks);
        }
        let dates = columns.iter().filter(|column| column.content.is_dated()).flat_map(|column| &column.values);
        let mut orders = dates.filter_map(|text| time::unordered(text)?.only_order());
        let date_order = orders.next().filter(|first| orders.all(|order| order == *first));
        Ok(Self { columns, rows, date_order })
    }
}
