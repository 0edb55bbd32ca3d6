//! What converting one cell needs to know of the cells and rows before it.

use std::collections::{HashMap, HashSet};

use groundwatch_values::time::Stamp;
use groundwatch_values::zone::Zone;

use crate::calendar::Calendar;
use crate::options::Options;

pub(crate) struct Memory {
    pub(crate) calendar: Calendar,
    /// Where a day that is given as a date alone starts.
    pub(super) day_zone: Zone,
    /// Which of the plan's targets is being filled.
    pub(super) target: usize,
    /// The current row's date, if it gave no time.
    pub(super) whole_day: Option<i32>,
    /// The current row's start as it was written.
    pub(super) start: Option<Stamp>,
    /// What the current row has in place of a resistance.
    pub(super) no_figure: Option<NoFigure>,
    /// Readings in an hour that came twice, by target, id and first instant.
    pub(super) repeated_readings: HashSet<(usize, String, i64)>,
    pub(super) made_ids: HashMap<String, u32>,
    pub(crate) repeated_times: u64,
    pub(crate) skipped_times: u64,
    pub(crate) ends_past_midnight: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum NoFigure {
    OverRange,
    NotTested,
}

impl Memory {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            calendar: Calendar::in_order(options.date_order),
            day_zone: options.local_zone(),
            target: 0,
            whole_day: None,
            start: None,
            no_figure: None,
            repeated_readings: HashSet::new(),
            made_ids: HashMap::new(),
            repeated_times: 0,
            skipped_times: 0,
            ends_past_midnight: 0,
        }
    }
}
