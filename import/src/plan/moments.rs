//! The moments on a row: each column of times, with the column that holds its date.

use groundwatch_values::time;
use groundwatch_values::{MICROS_PER_DAY, MICROS_PER_HOUR, all_digits};

use super::draft::Draft;
use crate::content::{self, Content};
use crate::lexicon::{self, Topic, Topics};
use crate::source::Record;
use crate::target::{ClockForm, LONGEST_NIGHT_H, Source};

/// Topics that say what happened at a moment.
pub(super) const EVENTS: &[Topic] = &[
    Topic::Start,
    Topic::End,
    Topic::Outage,
    Topic::Fault,
    Topic::Restore,
    Topic::Repair,
    Topic::Opened,
    Topic::Resolved,
    Topic::Closed,
    Topic::Aside,
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Moment {
    pub(super) cell: usize,
    /// Where a time of day has its date.
    pub(super) date: Option<usize>,
    pub(super) topics: Topics,
    pub(super) content: Content,
}

impl Moment {
    pub(super) fn of_cell(draft: &Draft, cell: usize) -> Self {
        Self { cell, date: None, topics: draft.topics(cell), content: draft.content(cell) }
    }

    pub(super) fn cells(self) -> Vec<usize> {
        self.date.into_iter().chain([self.cell]).collect()
    }

    pub(super) fn is_timed(self) -> bool {
        matches!(self.content, Content::DateTime | Content::Clock)
    }

    /// Whether it says on which day it falls.
    pub(super) fn is_dated(self) -> bool {
        self.date.is_some() || self.content.is_dated()
    }

    pub(super) fn form(self, draft: &Draft) -> ClockForm {
        let column = draft.column(self.cell);
        if column.has_bare_clocks && column.share(all_digits) > 0.5 {
            ClockForm::HourMinute
        } else {
            ClockForm::Unstated
        }
    }

    pub(super) fn source(self, draft: &Draft) -> Source {
        let with_date = |date| Source::DateAndTime { date, time: self.cell, form: self.form(draft) };
        self.date.map_or(Source::Cell(self.cell), with_date)
    }

    /// Microseconds on the writer's clock; since midnight if it has no date.
    fn at(self, row: &Record, draft: &Draft) -> Option<i64> {
        let order = draft.request.options.date_order.or(draft.profile.date_order);
        let text = Some(row.cell(self.cell)).filter(|text| !text.is_empty())?;
        if self.content != Content::Clock {
            return Some(content::stamp(text, order)?.local_micros());
        }
        let day = self.date.map_or(Some(0), |date| Some(content::stamp(row.cell(date), order)?.day))?;
        Some(i64::from(day) * MICROS_PER_DAY + time::clock(text).or_else(|| content::bare_clock(text))?.micros)
    }

    /// Whether it is a time of day with no date but that of `start`.
    pub(super) fn follows_day_of(self, start: Self) -> bool {
        self.content == Content::Clock && self.date.is_none_or(|date| start.cells().contains(&date))
    }

    /// How long after `start` it comes in each row of the sample that has both.
    pub(super) fn delays(self, start: Self, draft: &Draft) -> Vec<i64> {
        draft.layout.sample.iter().filter_map(|row| self.delay(start, row, draft)).collect()
    }

    pub(super) fn delay(self, start: Self, row: &Record, draft: &Draft) -> Option<i64> {
        let delay = self.at(row, draft)? - start.at(row, draft)?;
        Some(if self.follows_day_of(start) { delay.rem_euclid(MICROS_PER_DAY) } else { delay })
    }

    /// Whether it comes after `start` in nearly every row.
    pub(super) fn is_after(self, start: Self, draft: &Draft) -> bool {
        let delays = self.delays(start, draft);
        let longest = if self.follows_day_of(start) { LONGEST_NIGHT_H * MICROS_PER_HOUR } else { i64::MAX };
        let later = delays.iter().filter(|delay| (0..=longest).contains(*delay)).count();
        delays.iter().any(|delay| *delay > 0) && later * 5 >= delays.len() * 4
    }

    /// Whether most rows would have it many hours into the next day, as when a duration is read as a time of day.
    pub(super) fn is_mostly_next_day(self, start: Self, draft: &Draft) -> bool {
        const LONG: i64 = 8 * MICROS_PER_HOUR;
        let is_next_day = |row: &Record| {
            let delay = self.delay(start, row, draft)?;
            Some(delay > LONG && start.at(row, draft)?.rem_euclid(MICROS_PER_DAY) + delay >= MICROS_PER_DAY)
        };
        let rows: Vec<_> = draft.layout.sample.iter().filter_map(is_next_day).collect();
        self.follows_day_of(start) && rows.iter().filter(|is_next_day| **is_next_day).count() * 2 > rows.len()
    }
}

/// The moments in some cells. A date that a time of day has taken is no moment by itself.
pub(super) fn moments(draft: &Draft, cells: &[usize]) -> Vec<Moment> {
    let dates: Vec<_> = cells.iter().copied().filter(|cell| draft.content(*cell) == Content::Date).collect();
    let moment = |cell: &usize| {
        let alone = Moment::of_cell(draft, *cell);
        let is_blank_clock = alone.content == Content::Empty && alone.topics.has(Topic::Time) && !dates.is_empty();
        match alone.content {
            Content::Clock => Some(with_date(alone, &dates, draft)),
            Content::Date | Content::DateTime => Some(alone),
            Content::Empty if is_blank_clock || alone.topics.any(EVENTS) => Some(alone),
            _ => None,
        }
    };
    let all: Vec<_> = cells.iter().filter_map(moment).collect();
    all.iter().copied().filter(|moment| !all.iter().any(|other| other.date == Some(moment.cell))).collect()
}

/// Gives a time of day the date under a like header, or else the nearest one before it.
fn with_date(clock: Moment, dates: &[usize], draft: &Draft) -> Moment {
    let core = |cell: usize| {
        let mut words = lexicon::words(&draft.layout.headers[cell].name_text());
        words.retain(|word| word.len() > 2 && !Topics::of_header(word).any(&[Topic::Date, Topic::Time]));
        words
    };
    let events = |topics: Topics| EVENTS.iter().map(|topic| topics.has(*topic)).collect::<Vec<_>>();
    let own_core = core(clock.cell);
    let rank = |date: &usize| {
        let topics = draft.topics(*date);
        let is_alike = clock.topics.any(EVENTS) && (events(topics) == events(clock.topics) || core(*date) == own_core)
            || topics.any(&[Topic::End, Topic::Restore])
                && clock.topics.any(&[Topic::End, Topic::Restore, Topic::To])
                && !topics.has(Topic::Aside);
        (is_alike, *date < clock.cell, usize::MAX - date.abs_diff(clock.cell))
    };
    let is_own = |date: &usize| {
        let topics = draft.topics(*date);
        let is_later = topics.any(&[Topic::Aside, Topic::Closed, Topic::Installed]);
        !is_later || *date + 1 == clock.cell && !clock.topics.any(EVENTS) || rank(date).0
    };
    let date = dates.iter().copied().filter(is_own).max_by_key(rank);
    let is_named = clock.topics.any(EVENTS) || clock.topics.any(&[Topic::From, Topic::To]);
    // In `Restored on, Time` it is the date that says what happened.
    let topics = date
        .filter(|date| !is_named && date + 1 == clock.cell)
        .map_or(clock.topics, |date| clock.topics.and(draft.topics(date)));
    Moment { date, topics, ..clock }
}
