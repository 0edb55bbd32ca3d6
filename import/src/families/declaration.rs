//! The terms in which an archive is declared.

use groundwatch_values::zone::Zone;

use super::codes;
use super::head::Head;
use crate::header::Header;
use crate::source::Record;

/// Headers in lower case and without punctuation, with spaces between them. The first that the file has is meant.
/// `name*` is any header that starts so.
pub(super) type Names = &'static str;

/// How one archive lays out its files, and what its documentation says of their values.
#[derive(Debug)]
pub(super) struct Archive {
    pub(super) name: &'static str,
    pub(super) tables: &'static [&'static str],
    /// A file is the archive's if it has a header of each of these groups, and passes `also`.
    pub(super) signs: &'static [Names],
    pub(super) also: fn(&Head) -> bool,
    pub(super) shape: Shape,
    /// The columns that together name the station.
    pub(super) station: &'static [Names],
    /// What the lines above the header say.
    pub(super) preamble: fn(&Head) -> Stated,
    /// The first of these whose columns the file has. With none, the archive only amends an ordinary table: all the
    /// columns that it does not read stay as they are.
    pub(super) times: &'static [Time],
    pub(super) clock: Clock,
    /// Several readings of one column stand in for each other in this order; those of a flag add up.
    pub(super) readings: &'static [Reading],
    pub(super) rain: Rain,
    pub(super) silence: Silence,
    /// How to tell the units of a file that states none.
    pub(super) system: Option<Inference>,
    /// The header under which a column of soil readings is passed on, with its depth in its name.
    pub(super) soil: fn(&Header) -> Option<String>,
    /// Rows whose cell in a column starts with one of some words, which are no readings.
    pub(super) left_out: Option<(Names, &'static [&'static str])>,
    /// Rows, told in the same way, whose window of rain stands over any others of the same hours.
    pub(super) final_rows: Option<(Names, &'static [&'static str])>,
    /// Columns of text, each with the column that it fills, or with none to keep it from filling any.
    pub(super) renamed: &'static [(Names, &'static [&'static str])],
    /// The file has a block for each time step, and a coarser block sums up the one before.
    pub(super) has_steps: bool,
}

pub(super) const WEATHER: Archive = Archive {
    name: "",
    tables: &["weather", "soil_probes"],
    signs: &[],
    also: |_| true,
    shape: Shape::Headed,
    station: &[],
    preamble: |_| Stated::default(),
    times: &[],
    clock: Clock::Local,
    readings: &[],
    rain: Rain::PerRow,
    silence: Silence::Always,
    system: None,
    soil: |header| ["soil", "vwc"].iter().any(|start| header.name.starts_with(start)).then(|| header.text.clone()),
    left_out: None,
    final_rows: None,
    renamed: &[],
    has_steps: false,
};

#[derive(Debug, Clone, Copy)]
pub(super) enum Shape {
    Headed,
    /// Each header has its first word in the line above.
    TwoLines,
    /// No header: a function names the columns, with spaces between, if it knows the first row of data. A last
    /// name `*` stands for any further cells.
    Unheaded(fn(&Record, &Head) -> Option<String>),
    /// Fixed columns: their names, and a function that cuts a line into them if it is one of the archive's.
    Cut(&'static str, fn(&str) -> Option<Vec<String>>),
}

#[derive(Debug, Default)]
pub(super) struct Stated {
    pub(super) station: Option<String>,
    pub(super) zone: Option<Zone>,
    /// Rain is given as a rate a day in rows that are this share of a day.
    pub(super) rain_scale: Option<f64>,
    pub(super) note: Option<&'static str>,
}

/// The columns that give a row's time.
#[derive(Debug, Clone, Copy)]
pub(super) enum Time {
    /// A date, whatever time stands beside it.
    Day(Names),
    /// A date, with or without a time.
    Moment(Names),
    /// A date, and a time of day such as `8:04`, `8:04p` or `0804`.
    DayAndClock(Names, Names),
    DayAndHour(Names, Names),
    /// Year, month and day, then as many as are given of hour, minute, second and nanosecond.
    Parts(&'static [Names]),
    DayOfYear(Names, Names),
}

/// The zone of times for which the file states none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Clock {
    Utc,
    /// UTC unless `--timezone` is given, since the archive can be asked for local times.
    UsuallyUtc,
    Local,
    /// The local zone's standard time, all year.
    Standard,
}

/// What an amount of rain covers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Rain {
    PerRow,
    /// The hours that each reading states, up to its row. The windows may overlap.
    Windows,
    /// The time since the last routine hourly report, so that special reports hold part of the next routine one.
    SinceRoutine,
    /// A running total if its header says so or it only ever rises; else each row's own.
    MaybeTotal,
}

/// When a report with no thunder in it means that there was none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Silence {
    Always,
    /// Only if the station reports some weather at some time.
    IfAnyWeather,
    /// Only if the file shows thunder at some time, since some of the archive's sources cannot.
    IfAnyThunder,
}

/// Units that a file does not state, told from the numbers in some of its columns.
#[derive(Debug, Clone, Copy)]
pub(super) struct Inference {
    /// Groups of columns. All of a group's columns that the file has are looked at.
    pub(super) clues: &'static [Names],
    /// Takes what each group showed.
    pub(super) decide: fn(&[Digits]) -> Option<System>,
    /// The file is refused if nothing tells; otherwise the numbers are checked like any with no unit.
    pub(super) is_required: bool,
    /// The unit of snow depth outside the imperial system.
    pub(super) snow: &'static str,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum System {
    Metric,
    Imperial,
    Tenths,
}

/// How the numbers of some columns are written.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Digits {
    pub(super) has_fraction: bool,
    pub(super) has_hundredths: bool,
    /// Whole numbers are padded to five characters.
    pub(super) is_padded: bool,
    pub(super) greatest: Option<f64>,
}

/// What one cell says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Cell {
    /// A flag is 1 or 0.
    Number(f64),
    Missing,
    /// The archive's own checks doubt the value.
    Suspect,
    /// A report of weather that is empty.
    Silent,
    Unreadable,
}

pub(super) type Decode = fn(&str) -> Cell;

/// One source of one column.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    pub(super) column: &'static str,
    pub(super) names: Names,
    /// A second column, for the mean of the two.
    pub(super) with: Option<Names>,
    /// The unit where the header gives none. Empty leaves it to the archive's `system`.
    pub(super) unit: &'static str,
    pub(super) decode: Decode,
    /// Numbers that mark a gap, beyond the -999 and -9999 of all archives.
    pub(super) gaps: &'static [f64],
    /// The number that marks a trace.
    pub(super) trace: Option<f64>,
    /// A column of flags, and those of its letters that make the value unknown. `T` is always a trace.
    pub(super) flags: Option<(Names, &'static str)>,
    /// The column that gives the hours of a window of rain, and how to read it.
    pub(super) hours: Option<(Names, Decode)>,
    /// It sums up the row's whole day, and replaces the day's other readings of its column.
    pub(super) is_summary: bool,
    /// Headers that give this one another meaning.
    pub(super) unless: Names,
    /// A further test of a header, where its name alone does not tell what it holds.
    pub(super) test: fn(&Header) -> bool,
}

pub(super) const fn reading(column: &'static str, names: Names, unit: &'static str) -> Reading {
    Reading {
        column,
        names,
        with: None,
        unit,
        decode: codes::number,
        gaps: &[],
        trace: None,
        flags: None,
        hours: None,
        is_summary: false,
        unless: "",
        test: |_| true,
    }
}

pub(super) const TEMPERATURE: &str = "air_temp_c";
pub(super) const RAIN: &str = "precip_mm";
pub(super) const SNOW: &str = "snow_depth_cm";
pub(super) const THUNDER: &str = "thunder";

pub(super) const fn temperature(names: Names, unit: &'static str) -> Reading {
    reading(TEMPERATURE, names, unit)
}

/// The temperature halfway between a day's extremes.
pub(super) const fn midpoint(least: Names, greatest: Names, unit: &'static str) -> Reading {
    Reading { with: Some(greatest), ..temperature(least, unit) }
}

pub(super) const fn rain(names: Names, unit: &'static str) -> Reading {
    reading(RAIN, names, unit)
}

pub(super) const fn snow(names: Names, unit: &'static str) -> Reading {
    reading(SNOW, names, unit)
}

/// Every one of `names` that the file has is read.
pub(super) const fn thunder(names: Names, decode: Decode) -> Reading {
    reading(THUNDER, names, "").read_by(decode)
}

impl Reading {
    pub(super) const fn read_by(self, decode: Decode) -> Self {
        Self { decode, ..self }
    }

    pub(super) const fn gaps(self, gaps: &'static [f64]) -> Self {
        Self { gaps, ..self }
    }

    pub(super) const fn trace(self, mark: f64) -> Self {
        Self { trace: Some(mark), ..self }
    }

    pub(super) const fn unknown_if(self, flags: Names, letters: &'static str) -> Self {
        Self { flags: Some((flags, letters)), ..self }
    }

    pub(super) const fn over_hours(self, names: Names, decode: Decode) -> Self {
        Self { hours: Some((names, decode)), ..self }
    }

    pub(super) const fn of_the_day(self) -> Self {
        Self { is_summary: true, ..self }
    }

    pub(super) const fn read_if(self, test: fn(&Header) -> bool) -> Self {
        Self { test, ..self }
    }

    pub(super) const fn unless(self, unless: Names) -> Self {
        Self { unless, ..self }
    }
}
