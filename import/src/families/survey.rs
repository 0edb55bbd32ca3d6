//! What only all of an archive's rows can tell: the order of dates, the units, whose rain is whose, and whether the
//! station can report thunder at all.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use groundwatch_schemas::{Column, Unit};
use groundwatch_values::MICROS_PER_HOUR;
use groundwatch_values::time::DateOrder;
use groundwatch_values::unit::{self, Measure};

use super::block::{Block, Bound, Rows, Wanted};
use super::codes;
use super::declaration::{Archive, Cell, Clock, Digits, Inference, RAIN, Rain, Silence, System, THUNDER};
use super::head::Found;
use super::moment::Dates;
use super::rain::{self, Report, Shares};
use crate::error::{Refusal, Result};
use crate::options::{Options, Units};
use crate::source::{Input, Record};

#[derive(Debug, Default)]
pub(super) struct Survey {
    pub(super) blocks: Vec<Block>,
    /// 1 if the file starts with the current weather, whose one row the next block covers too.
    pub(super) first_block: usize,
    pub(super) date_order: Option<DateOrder>,
    system: Option<(System, &'static str)>,
    /// Units that the user gave for any column that they can measure.
    given_units: Vec<String>,
    /// By station, where amounts cannot be taken as they stand.
    pub(super) rain: HashMap<String, Shares>,
    /// The station, day and column of each summary of a day.
    pub(super) summaries: HashSet<(String, i32, &'static str)>,
    /// No report in the file says that there was no thunder.
    pub(super) is_blind: bool,
    pub(super) notes: Vec<String>,
}

impl Survey {
    pub(super) fn of(found: &Rc<Found>, wanted: &Rc<Wanted>, input: &Input, options: &Options) -> Result<Self> {
        let archive = found.archive;
        let mut survey = Self { date_order: options.date_order, ..Self::default() };
        let mut rows = Rows::new(found, wanted, input)?;
        let mut seen =
            Seen { digits: vec![Digits::default(); archive.system.map_or(0, |s| s.clues.len())], ..Seen::default() };
        let mut first_block_rows = 0;
        // A list of strokes is long, and its first rows answer all that it can be asked.
        let most = if archive.tables.contains(&"weather") { u64::MAX } else { 1000 };
        while (seen.rows < most || seen.dates.is_open()) && rows.advance()? {
            seen.add(rows.block(), &rows.row);
            first_block_rows += usize::from(rows.at == 0);
        }
        if options.date_order.is_none()
            && let Some((order, note)) = seen.dates.order()?
        {
            survey.date_order = Some(order);
            survey.notes.push(note);
        }
        survey.count(rows.left_out, "rows that the archive marks as no readings, which are left out");
        survey.count(seen.suspect, "values that the archive's own checks doubt, which are left out");
        survey.blocks = rows.blocks;
        if archive.has_steps
            && first_block_rows == 1
            && survey.blocks.len() > 1
            && survey.blocks[0].head.next.cell(0).contains('T')
        {
            survey.first_block = 1;
            survey.blocks[0].readings.clear();
        }
        if let Some(inference) = archive.system.filter(|_| seen.rows > 0) {
            survey.decide_units(archive, inference, &seen.digits, options)?;
        }
        survey.decide_thunder(archive, &seen);
        let has_summaries = survey.blocks.iter().flat_map(|block| &block.readings).any(|b| b.reading.is_summary);
        if archive.rain != Rain::PerRow || has_summaries {
            survey.share_rain(found, Rows::new(found, wanted, input)?)?;
        }
        Ok(survey)
    }

    fn count(&mut self, count: u64, what: &str) {
        self.notes.extend((count > 0).then(|| format!("{what}: {count}")));
    }

    /// The unit of a reading's numbers, if anything tells it.
    pub(super) fn unit(&self, bound: &Bound) -> Option<&'static Measure> {
        let find = |text: &str| unit::find(unit::native(bound.column)?.dimension, text);
        let of_system = || self.system.and_then(|(system, snow)| find(system_unit(system, bound.column, snow)));
        bound.unit.or_else(|| self.given_units.iter().find_map(|text| find(text))).or_else(of_system)
    }

    /// The unit in which a column is passed on: that of its first reading.
    pub(super) fn column_unit(&self, column: &'static str) -> Option<&'static Measure> {
        self.blocks.iter().flat_map(|block| block.of(column)).next().and_then(|bound| self.unit(bound))
    }

    /// A reading's number in its column's unit.
    pub(super) fn converted(&self, bound: &Bound, number: f64, to: Option<&Measure>) -> f64 {
        self.unit(bound).zip(to).and_then(|(from, to)| from.convert(number, to)).unwrap_or(number)
    }

    fn decide_units(
        &mut self,
        archive: &Archive,
        inference: Inference,
        digits: &[Digits],
        options: &Options,
    ) -> Result<()> {
        let mut given = None;
        for units in &options.units {
            match units {
                Units::Metric => given = Some(System::Metric),
                Units::Imperial => given = Some(System::Imperial),
                Units::Tenths => given = Some(System::Tenths),
                Units::Any(unit) => self.given_units.push(unit.clone()),
                Units::Of { .. } => {}
            }
        }
        let is_given = |bound: &Bound| {
            options.units.iter().any(|units| matches!(units, Units::Of { column, .. } if column == bound.column.name))
        };
        let is_open = |bound: &Bound| bound.column.unit != Unit::None && self.unit(bound).is_none() && !is_given(bound);
        if !self.blocks.iter().flat_map(|block| &block.readings).any(is_open) {
            return Ok(());
        }
        self.system = given.or_else(|| (inference.decide)(digits)).map(|system| (system, inference.snow));
        match (given, self.system) {
            (None, Some((system, _))) => self.notes.push(format!(
                "the file states no units; its numbers are those of {} (see --units)",
                match system {
                    System::Metric => "°C and millimetres",
                    System::Imperial => "°F and inches",
                    System::Tenths => "tenths of °C and of a millimetre",
                }
            )),
            (_, None) if inference.is_required => {
                return Err(Refusal::new(
                    format!("is {}, which states no units, and its numbers do not show them", archive.name),
                    "Pass --units imperial (NOAA's \"standard\": °F and inches), --units metric, or --units tenths.",
                ));
            }
            _ => {}
        }
        Ok(())
    }

    fn decide_thunder(&mut self, archive: &Archive, seen: &Seen) {
        let why = match archive.silence {
            Silence::IfAnyWeather if !seen.any_weather => "the station reports no weather",
            Silence::IfAnyThunder if !seen.any_thunder => "the codes never show thunder, as historical ones cannot",
            _ => return,
        };
        self.is_blind = true;
        if self.blocks.iter().any(|block| block.of(THUNDER).next().is_some()) {
            self.notes.push(format!("{why}, so thunder is left unknown"));
        }
    }

    /// A second pass, now that times and units can be read.
    fn share_rain(&mut self, found: &Found, mut rows: Rows) -> Result<()> {
        let archive = found.archive;
        let mut reports: HashMap<String, Vec<Report>> = HashMap::new();
        let unit = self.column_unit(RAIN);
        while rows.advance()? {
            let (block, row) = (rows.block(), &rows.row);
            let Some(Ok(stamp)) = block.time.as_ref().map(|time| time.stamp(row, self.date_order)) else { continue };
            let end = stamp.local_micros();
            let is_final = block.is_final(row);
            for bound in
                block.readings.iter().filter(|b| row.fault.is_none() && (b.reading.is_summary || b.column.name == RAIN))
            {
                let Cell::Number(amount) = bound.read(row) else { continue };
                if bound.reading.is_summary {
                    self.summaries.insert((block.station(row), stamp.day, bound.column.name));
                    continue;
                }
                // An impossible amount stays in its own row, to be refused there.
                let in_mm = self.converted(bound, amount, unit::native(bound.column));
                let start = match bound.hours.map(|(cell, decode)| decode(row.cell(cell))) {
                    _ if archive.rain != Rain::MaybeTotal && bound.column.check_number(in_mm).is_err() => continue,
                    Some(Cell::Number(hours @ 1.0..=98.0)) => end - hours as i64 * MICROS_PER_HOUR,
                    None if archive.rain != Rain::Windows => end,
                    _ => continue,
                };
                let amount = self.converted(bound, amount, unit);
                reports.entry(block.station(row)).or_default().push(Report { start, end, amount, is_final });
            }
        }
        let is_total = |bound: &Bound| {
            let name = &found.head.headers[bound.cell].whole;
            ["event", "accum", "cumul"].iter().any(|word| name.contains(word))
        };
        let says_total = self.blocks[0].of(RAIN).any(is_total);
        let (mut changed, mut ungauged) = (0, 0);
        for (station, reports) in reports {
            let shares = match archive.rain {
                Rain::Windows => rain::of_windows(&reports, archive.clock == Clock::Local),
                Rain::SinceRoutine if is_ungauged(&station, &reports) => {
                    ungauged += 1;
                    self.rain.insert(station, Shares::new());
                    continue;
                }
                Rain::SinceRoutine => rain::since_routine(&reports),
                Rain::MaybeTotal if says_total || rain::only_rises(&reports) => rain::of_total(&reports),
                Rain::MaybeTotal | Rain::PerRow => continue,
            };
            let is_changed =
                |report: &&Report| shares.get(&report.end).is_none_or(|s| (s - report.amount).abs() > 1e-6);
            changed += reports.iter().filter(is_changed).count() as u64;
            self.rain.insert(station, shares);
        }
        self.count(changed, "rain reports that overlap or accumulate, and keep only the rest of their amount");
        self.count(ungauged, "stations outside the United States whose rain is always 0, and is left unknown");
        let days = self.summaries.iter().map(|(station, day, _)| (station, day)).collect::<HashSet<_>>().len();
        self.count(days as u64, "days whose summary stands in for their other reports");
        Ok(())
    }
}

/// Only American METARs carry rain, and an archive of them writes 0 for the airports of other countries.
fn is_ungauged(station: &str, reports: &[Report]) -> bool {
    let is_foreign =
        station.len() == 4 && !station.starts_with(['K', 'P']) && station.bytes().all(|b| b.is_ascii_uppercase());
    is_foreign && reports.iter().all(|report| report.amount == 0.0)
}

fn system_unit(system: System, column: &Column, snow: &'static str) -> &'static str {
    match (system, column.unit) {
        (System::Imperial, Unit::Celsius) => "°F",
        (System::Imperial, _) => "in",
        (System::Metric, Unit::Celsius) => "°C",
        (System::Tenths, Unit::Celsius) => "0.1°C",
        (_, Unit::Centimetre) => snow,
        (System::Metric, _) => "mm",
        (System::Tenths, _) => "0.1mm",
    }
}

/// What the first pass gathers.
#[derive(Default)]
struct Seen {
    rows: u64,
    dates: Dates,
    digits: Vec<Digits>,
    suspect: u64,
    any_weather: bool,
    any_thunder: bool,
}

impl Seen {
    fn add(&mut self, block: &Block, row: &Record) {
        self.rows += 1;
        if let Some(time) = &block.time {
            self.dates.add(time, row);
        }
        for bound in &block.readings {
            match bound.read(row) {
                Cell::Suspect => self.suspect += 1,
                Cell::Number(flag) if bound.column.name == THUNDER => {
                    self.any_weather = true;
                    self.any_thunder |= flag > 0.0;
                }
                _ => {}
            }
        }
        for (cells, digits) in block.clues.iter().zip(&mut self.digits) {
            cells.iter().for_each(|cell| add_digits(digits, row.padded_cell(*cell)));
        }
    }
}

fn add_digits(digits: &mut Digits, padded: &str) {
    let Cell::Number(number) = codes::number(padded.trim()) else { return };
    digits.has_fraction |= number.fract() != 0.0;
    digits.has_hundredths |= (number * 10.0 - (number * 10.0).round()).abs() > 1e-6;
    digits.is_padded |= padded.len() == 5 && padded.starts_with(' ') && !padded.contains(['.', ',']);
    digits.greatest = Some(digits.greatest.map_or(number.abs(), |greatest| greatest.max(number.abs())));
}
