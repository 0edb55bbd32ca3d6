//! An archive's rows under the tables' own column names.

use std::rc::Rc;

use chrono::DateTime;
use groundwatch_schemas::{Column, Kind, Role, Table};
use groundwatch_values::time::Stamp;
use groundwatch_values::unit::{Measure, tidy};
use groundwatch_values::words::squashed;
use groundwatch_values::zone::Zone;

use super::block::{Block, Rows, Wanted};
use super::declaration::{Cell, Clock, RAIN, Rain, Stated, THUNDER};
use super::head::Found;
use super::survey::Survey;
use crate::error::{Refusal, Result, listed, quoted};
use crate::header::Header;
use crate::options::{Options, Units};
use crate::source::{Declared, Input, Record, Records};

/// What fills a column of the new rows.
#[derive(Debug)]
enum Content {
    Station,
    Time,
    Reading {
        column: &'static Column,
        unit: Option<&'static Measure>,
        /// The header is the user's, and cannot carry the unit.
        unit_in_cells: bool,
        /// The last block that gives the column; a later one only sums it up.
        last_block: usize,
    },
    /// A cell as it stands: its index under each block's header.
    Copy(Vec<Option<usize>>),
}

#[derive(Debug)]
pub(super) struct Rewritten {
    found: Rc<Found>,
    wanted: Rc<Wanted>,
    stated: Stated,
    survey: Survey,
    /// The zone that `--timezone` gives, and that or else the settings'.
    given_zone: Option<Zone>,
    local_zone: Zone,
    /// Each header with its content.
    columns: Vec<(String, Content)>,
    /// The blocks that add nothing to those before them.
    idle_blocks: Vec<usize>,
}

impl Rewritten {
    pub(super) fn new(
        found: Found,
        input: &Input,
        table: &'static Table,
        options: &Options,
        headers: &[String],
    ) -> Result<Self> {
        let (found, wanted) = (Rc::new(found), Rc::new(Wanted { table, map: options.map.clone() }));
        let mut rewritten = Self {
            stated: (found.archive.preamble)(&found.head),
            survey: Survey::of(&found, &wanted, input, options)?,
            found,
            wanted,
            given_zone: options.zone,
            local_zone: options.local_zone(),
            columns: Vec::new(),
            idle_blocks: Vec::new(),
        };
        rewritten.add_keys();
        rewritten.add_readings(options);
        rewritten.add_copies(headers);
        rewritten.check()?;
        Ok(rewritten)
    }

    fn add_keys(&mut self) {
        let block = &self.survey.blocks[0];
        let time_cells = block.time.as_ref().map(|time| time.cells.clone());
        let has_station = !block.station.is_empty() || self.stated.station.is_some();
        let keys = [
            ("station_id", has_station.then(|| block.station.clone()), Content::Station),
            ("ts", time_cells, Content::Time),
        ];
        for (name, cells, content) in keys {
            // A `--map` of the archive's own columns changes nothing, and any other takes their place.
            let header = match (cells, self.wanted.header_of(name)) {
                (Some(_), None) => name,
                (Some(cells), Some(header)) if block.head.headers.meant_by(header).as_ref() == Some(&cells) => header,
                _ => continue,
            };
            self.columns.push((header.into(), content));
        }
    }

    fn add_readings(&mut self, options: &Options) {
        let blocks = &self.survey.blocks;
        for column in self.wanted.table.columns {
            let Some(first) = blocks.iter().position(|block| block.of(column.name).next().is_some()) else { continue };
            let unit = self.survey.column_unit(column.name);
            let mapped = self.wanted.header_of(column.name);
            let header = match (mapped, unit) {
                (Some(header), _) => header.into(),
                (None, Some(unit)) => format!("{} ({})", column.name, unit.symbol),
                // The column's own name would state its unit.
                (None, None) if column.kind == Kind::Float => stem(column).into(),
                (None, None) => column.name.into(),
            };
            let is_overruled =
                options.units.iter().any(|u| matches!(u, Units::Of { column: name, .. } if name == column.name));
            let last_block = if self.found.archive.has_steps { first } else { usize::MAX };
            let unit_in_cells = mapped.is_some() && !is_overruled;
            self.columns.push((header, Content::Reading { column, unit, unit_in_cells, last_block }));
        }
    }

    /// Passes on soil readings, the columns that flags name, and those that mean a column that the archive lacks.
    fn add_copies(&mut self, wanted_headers: &[String]) {
        let (archive, blocks) = (self.found.archive, &self.survey.blocks);
        let own = self.columns.len();
        let is_unfilled = |column: &&Column| {
            blocks.iter().all(|block| block.of(column.name).next().is_none())
                && (column.role == Role::Optional || column.name == "station_id" && blocks[0].station.is_empty())
        };
        let unfilled: Vec<_> = self.wanted.table.columns.iter().filter(is_unfilled).collect();
        for (at, block) in blocks.iter().enumerate().skip(self.survey.first_block) {
            let head = &block.head;
            let named =
                self.wanted.map.iter().map(|(_, text)| text).chain(wanted_headers).filter(|text| !text.is_empty());
            let named: Vec<_> = named.filter_map(|text| head.headers.meant_by(text)).flatten().collect();
            for (cell, header) in head.headers.iter().enumerate() {
                let is_read = block.readings.iter().any(|bound| bound.cell == cell);
                let is_plain =
                    !is_read && (archive.times.is_empty() || unfilled.iter().any(|column| means(header, column)));
                let renamed = archive.renamed.iter().find(|(names, _)| head.find(names) == Some(cell));
                let mut headers: Vec<String> = match renamed {
                    Some((_, columns)) => columns.iter().map(|name| (*name).into()).collect(),
                    None => {
                        (archive.soil)(header).or_else(|| is_plain.then(|| header.text.clone())).into_iter().collect()
                    }
                };
                if named.contains(&cell) && !headers.contains(&header.text) {
                    headers.push(header.text.clone());
                }
                for header in headers {
                    match self.columns.iter().position(|(other, _)| *other == header) {
                        Some(index) if index < own => {}
                        Some(index) if at > self.survey.first_block => {
                            if let (Content::Copy(cells), false) = (&mut self.columns[index].1, archive.has_steps) {
                                cells[at] = Some(cell);
                            }
                        }
                        _ => {
                            let cells = (0..blocks.len()).map(|block| (block == at).then_some(cell)).collect();
                            self.columns.push((header, Content::Copy(cells)));
                        }
                    }
                }
            }
        }
    }

    /// Finds the blocks that give nothing, and refuses a file of which none does.
    fn check(&mut self) -> Result<()> {
        let gives = |at: usize, content: &Content| match content {
            Content::Reading { column, last_block, .. } => {
                at <= *last_block && self.survey.blocks[at].of(column.name).next().is_some()
            }
            Content::Copy(cells) => cells[at].is_some(),
            Content::Station | Content::Time => false,
        };
        let is_idle = |at: &usize| !self.columns.iter().any(|(_, content)| gives(*at, content));
        self.idle_blocks = (0..self.survey.blocks.len()).filter(is_idle).collect();
        let Found { archive, head, .. } = &*self.found;
        let headers = || listed(head.headers.iter().filter(|h| !h.text.is_empty()).map(|header| quoted(&header.text)));
        let is_absent = |text: &&String| {
            !text.is_empty() && self.survey.blocks.iter().all(|b| b.head.headers.meant_by(text).is_none())
        };
        if let Some(text) = self.wanted.map.iter().map(|(_, text)| text).find(is_absent) {
            return Err(Refusal::new(
                format!("has no header {}. Its headers are {}", quoted(text), headers()),
                "Correct --map.",
            ));
        }
        if self.idle_blocks.len() == self.survey.blocks.len() {
            let (name, table) = (archive.name, self.wanted.table.name);
            return Err(Refusal::new(
                format!(
                    "is {name}, but has no reading that is known to belong in `{table}`. Its headers are {}",
                    headers()
                ),
                "Say which header is meant with --map COLUMN=HEADER.",
            ));
        }
        Ok(())
    }

    fn time_text(&self, block: &Block, stamp: Stamp) -> String {
        let local = stamp.local_micros();
        let zone = block.zone.or(self.stated.zone).or(match self.found.archive.clock {
            Clock::Utc => Some(Zone::UTC),
            Clock::UsuallyUtc => self.given_zone.is_none().then_some(Zone::UTC),
            Clock::Standard => Some(self.local_zone.standard(local)),
            Clock::Local => None,
        });
        let (micros, mark) = match stamp.clock {
            Some(clock) if zone.is_some() || clock.seconds_east.is_some() => {
                (stamp.instant(zone.unwrap_or(Zone::UTC), 0), "Z")
            }
            _ => (local, ""),
        };
        let time = DateTime::from_timestamp_micros(micros).unwrap_or_default().naive_utc();
        if stamp.clock.is_some() { format!("{time:?}{mark}") } else { time.date().to_string() }
    }

    /// A column's number in a row, or else the text that stands in the way.
    fn number<'a>(
        &self,
        column: &'static Column,
        unit: Option<&Measure>,
        row: &Row<'a>,
    ) -> Result<Option<f64>, &'a str> {
        let is_summed_up =
            || row.stamp.is_some_and(|s| self.survey.summaries.contains(&(row.station.clone(), s.day, column.name)));
        for bound in row.block.of(column.name) {
            let number = match bound.read(row.record) {
                Cell::Unreadable => return Err(row.record.cell(bound.cell)),
                Cell::Number(number) => self.survey.converted(bound, number, unit),
                _ => continue,
            };
            if bound.reading.is_summary {
                return Ok(Some(number));
            } else if !self.survey.summaries.is_empty() && is_summed_up() {
                continue;
            } else if column.name != RAIN {
                return Ok(Some(number));
            }
            let Some((shares, stamp)) = self.survey.rain.get(&row.station).zip(row.stamp) else {
                return Ok(Some(self.stated.rain_scale.map_or(number, |scale| tidy(number * scale))));
            };
            // An amount with no share is a counter's first, or else one that must stand or fall as it is.
            let stands = self.found.archive.rain != Rain::MaybeTotal && !shares.is_empty();
            return Ok(shares.get(&stamp.local_micros()).copied().or(stands.then_some(number)));
        }
        Ok(None)
    }

    /// A flag is set if any of its cells sets it.
    fn flag<'a>(&self, column: &'static Column, row: &Row<'a>) -> Result<Option<bool>, &'a str> {
        let (mut is_known, mut is_silent, mut is_doubted, mut unreadable) = (false, false, false, None);
        for bound in row.block.of(column.name) {
            match bound.read(row.record) {
                Cell::Number(number) if number > 0.0 => return Ok(Some(true)),
                Cell::Number(_) => is_known = true,
                Cell::Silent => is_silent = true,
                Cell::Suspect => is_doubted = true,
                Cell::Unreadable => unreadable = Some(row.record.cell(bound.cell)),
                Cell::Missing => {}
            }
        }
        // A row with no other reading is a gap in the record, not a report of calm weather.
        let others = || row.block.readings.iter().filter(|bound| bound.column.kind != Kind::Flag);
        let was_observed =
            || others().next().is_none() || others().any(|b| matches!(b.read(row.record), Cell::Number(_)));
        let is_no = (is_known || is_silent && was_observed()) && !is_doubted && !self.survey.is_blind;
        unreadable.map_or(Ok(is_no.then_some(false)), Err)
    }
}

fn stem(column: &Column) -> &'static str {
    ["_c", "_mm", "_cm"].iter().find_map(|unit| column.name.strip_suffix(unit)).unwrap_or(column.name)
}

fn means(header: &Header, column: &Column) -> bool {
    [column.name, stem(column)].iter().chain(column.aliases).any(|name| squashed(name) == header.name)
}

impl Declared for Rewritten {
    fn name(&self) -> String {
        let parts = [
            Some(self.found.archive.name.into()),
            Some(self.found.view.describe()),
            self.found.encoding.map(Into::into),
        ];
        parts.into_iter().flatten().collect::<Vec<String>>().join(", ")
    }

    fn notes(&self) -> Vec<String> {
        let mut sources = Vec::new();
        for (_, content) in &self.columns {
            let Content::Reading { column, last_block, .. } = content else { continue };
            let mut headers = Vec::new();
            for block in self.survey.blocks.iter().take(last_block.saturating_add(1)) {
                let text = |cell: usize| quoted(&block.head.headers[cell].text);
                headers.extend(block.of(column.name).map(|bound| match bound.with {
                    Some(with) => format!("the mean of {} and {}", text(bound.cell), text(with)),
                    None => text(bound.cell),
                }));
            }
            headers.dedup();
            sources.push(format!("{} is read from the archive's {}", column.name, headers.join(" or ")));
        }
        let idle = (!self.idle_blocks.is_empty()).then_some("a block that another one covers is left out");
        let remarks = [self.stated.note, idle].into_iter().flatten().map(Into::into);
        sources.into_iter().chain(remarks).chain(self.survey.notes.iter().cloned()).collect()
    }

    fn headers_of(&self, column: &str) -> Vec<&str> {
        let mut headers = Vec::new();
        for block in &self.survey.blocks {
            let readings = block.readings.iter().filter(|bound| bound.column.name == column);
            let cells = readings.flat_map(|bound| [bound.cell].into_iter().chain(bound.with));
            headers.extend(cells.map(|cell| block.head.headers[cell].text.as_str()));
        }
        headers.dedup();
        headers
    }

    fn records(self: Rc<Self>, input: &Input) -> Result<Box<dyn Records>> {
        let rows = Rows::new(&self.found, &self.wanted, input)?;
        Ok(Box::new(Pass { rewritten: self, rows, has_given_header: false, last_thunder: None }))
    }
}

/// A row of the archive, with its key.
struct Row<'a> {
    block: &'a Block,
    record: &'a Record,
    station: String,
    stamp: Option<Stamp>,
}

struct Pass {
    rewritten: Rc<Rewritten>,
    rows: Rows,
    has_given_header: bool,
    /// The station and time of the last report of thunder. Another report of the same minute must not undo it.
    last_thunder: Option<(String, Option<Stamp>)>,
}

impl Records for Pass {
    fn next(&mut self, out: &mut Record) -> Result<bool> {
        let rewritten = &*self.rewritten;
        if !std::mem::replace(&mut self.has_given_header, true) {
            *out = Record::of(0, rewritten.columns.iter().map(|(header, _)| header));
            return Ok(true);
        }
        loop {
            if !self.rows.advance()? {
                return Ok(false);
            }
            if !rewritten.idle_blocks.contains(&self.rows.at) {
                break;
            }
        }
        let (at, block, record) = (self.rows.at, self.rows.block(), &self.rows.row);
        out.stand_for(record);
        let stamp = block.time.as_ref().and_then(|time| {
            let header = || quoted(&block.head.headers[time.cells[0]].text);
            let stamp = time.stamp(record, rewritten.survey.date_order);
            stamp.map_err(|problem| _ = out.fault.get_or_insert(format!("{problem}, under {}", header()))).ok()
        });
        let is_summary =
            block.readings.iter().any(|b| b.reading.is_summary && matches!(b.read(record), Cell::Number(_)));
        let row = Row { block, record, station: block.station(record), stamp };
        for (_, content) in &rewritten.columns {
            let text = match *content {
                Content::Station if block.station.is_empty() => Ok(rewritten.stated.station.clone()),
                Content::Station => Err(row.station.as_str()),
                Content::Time => Ok(stamp.map(|stamp| {
                    rewritten.time_text(block, Stamp { clock: stamp.clock.filter(|_| !is_summary), ..stamp })
                })),
                Content::Copy(ref cells) => Err(cells.get(at).copied().flatten().map_or("", |cell| record.cell(cell))),
                Content::Reading { last_block, .. } if at > last_block => Ok(None),
                Content::Reading { column, .. } if column.kind == Kind::Flag => {
                    rewritten.flag(column, &row).map(|flag| {
                        let key = (column.name == THUNDER && stamp.is_some()).then(|| (row.station.clone(), stamp));
                        if flag == Some(true) && key.is_some() {
                            self.last_thunder.clone_from(&key);
                        }
                        flag.map(|flag| (flag || key.is_some() && key == self.last_thunder).to_string())
                    })
                }
                Content::Reading { column, unit, unit_in_cells, .. } => {
                    rewritten.number(column, unit, &row).map(|number| {
                        // A number cannot be followed by a unit that starts with a digit, so tenths are spelt out.
                        match (number, unit.filter(|_| unit_in_cells).map(|unit| unit.symbol)) {
                            (Some(number), Some(symbol)) => Some(match symbol.strip_prefix("0.1") {
                                Some(whole) => format!("{} {whole}", number / 10.0),
                                None => format!("{number} {symbol}"),
                            }),
                            _ => number.map(|number| number.to_string()),
                        }
                    })
                }
            };
            match text {
                Ok(made) => out.push(&made.unwrap_or_default()),
                Err(as_written) => out.push(as_written),
            }
        }
        Ok(true)
    }
}
