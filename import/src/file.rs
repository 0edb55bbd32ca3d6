//! Reading one file from its first byte to its last row.

use std::collections::BTreeMap;

use chrono::Utc;
use groundwatch_schemas::{Invalid, Value, tables};
use groundwatch_values::resistance::{self, Shown};
use groundwatch_values::{Fault, MICROS_PER_DAY};

use crate::convert::{Converter, Failure, Memory, Plain};
use crate::error::{Refusal, Result, counted, listed, quoted};
use crate::gather::incident::Incident;
use crate::gather::log::{Form, Numbered};
use crate::keys::Keys;
use crate::layout::{self, Layout, Position};
use crate::limits;
use crate::naming::{Request, map_flag};
use crate::plan::{Plan, units};
use crate::rules::Sign;
use crate::sink::Sink;
use crate::source::{Input, Record, View};
use crate::summary::{self, FileReport};

/// Each block is found by reading the file again, so their number has to stay small.
const MOST_BLOCKS: usize = 100;
const FIX_OR_SKIP: &str = "Fix the row, or pass --skip-bad to set it aside in `rejects`.";

struct Pass<'a> {
    name: &'a str,
    input: &'a Input,
    request: &'a Request<'a>,
    sink: &'a mut Sink,
    memory: Memory,
    report: FileReport,
    keys: Keys,
    compares_keys: bool,
    /// A reading after this instant, or in 1970, comes from a wrong clock. `None` if the table takes any time.
    latest_reading: Option<i64>,
    incidents: Vec<Numbered>,
    form: Form,
    /// Rows that were not data, by what they were: how many, and the first.
    passed_over: BTreeMap<&'static str, (u64, u64)>,
    short_rows: u64,
    filtered: u64,
}

/// One table of the file, while its rows are read.
struct Block<'a> {
    layout: &'a Layout,
    plan: &'a Plan,
    converters: Vec<Converter>,
}

/// Reads the table that one of `views` finds in a file, and sends its rows to the sink.
pub(crate) fn read(
    name: &str,
    input: &Input,
    views: Vec<View>,
    request: &Request,
    sink: &mut Sink,
) -> Result<FileReport> {
    let request = &request.under(sink.rules.clone(), sink.listed.clone());
    let layouts = layout::find(input, views, request)?;
    let has_sheets = layouts.len() > 1;
    let is_sensor_data = request.table.position("resistance_ohm").is_some()
        || request.is_for(&tables::SOIL_PROBES) && !layouts[0].view.is_declared();
    let checks_dates =
        is_sensor_data && request.table.position("ts").is_some() && !request.rules.allows(Sign::OddDates);
    let mut pass = Pass {
        name,
        input,
        request,
        sink,
        memory: Memory::new(request.options),
        report: FileReport { name: name.into(), table: request.table.name, ..FileReport::default() },
        keys: Keys::default(),
        compares_keys: false,
        // A day allows for any zone.
        latest_reading: checks_dates.then(|| Utc::now().timestamp_micros() + MICROS_PER_DAY),
        incidents: Vec::new(),
        form: Form::default(),
        passed_over: BTreeMap::new(),
        short_rows: 0,
        filtered: 0,
    };
    pass.report.notes = layouts[0].view.notes();
    if !layouts[0].other_sheets.is_empty() {
        pass.report.ignored.push(format!("sheets {}", listed(layouts[0].other_sheets.iter().map(|name| quoted(name)))));
    }
    let sheets = listed(layouts.iter().filter_map(Layout::sheet).map(quoted));
    for layout in layouts {
        let sheet = layout.sheet().filter(|_| has_sheets).map(String::from);
        pass.sheet(layout, has_sheets).map_err(|refusal| refusal.on_sheet(sheet))?;
    }
    if has_sheets {
        pass.report.kind = format!("workbook, sheets {sheets}");
    }
    pass.finish()
}

impl Pass<'_> {
    fn sheet(&mut self, mut layout: Layout, has_sheets: bool) -> Result<()> {
        self.keys.start_sheet(layout.sheet());
        self.request.check_map(&layout.headers)?;
        for block in 1.. {
            limits::check_count("different headers", block, MOST_BLOCKS)?;
            let plan = Plan::make(self.request, &layout, self.input)?;
            // A logger numbers its records, and an archive's own rules have dealt with its repeats.
            self.compares_keys = (has_sheets || !plan.ignored.is_empty())
                && !self.request.is_for(&tables::INCIDENTS)
                && !self.request.rules.allows(Sign::SameKey)
                && !layout.view.is_declared()
                && layout.toa5_line().is_none();
            let Some((header, at)) = self.block(&layout, &plan)? else { break };
            self.report.notes.push(format!("the headers change at row {}", header.row));
            layout = layout::next_block(layout, &header, at, self.input, self.request)?;
        }
        Ok(())
    }

    /// Reads up to the end, or up to another header, which it gives with the count of records before it.
    fn block(&mut self, layout: &Layout, plan: &Plan) -> Result<Option<(Record, usize)>> {
        self.memory.calendar = plan.calendar;
        self.form =
            Form { is_of_changes: plan.is_of_changes, has_ends: plan.targets[0].field("restored_at").is_some() };
        let converter = |(at, target)| Converter::new(at, target, self.request.options);
        let mut block =
            Block { layout, plan, converters: plan.targets.iter().cloned().enumerate().map(converter).collect() };
        let is_simple = plan.furniture.fails_to_convert
            && layout.steps.are_none()
            && !plan.watches_rows()
            && !self.request.is_for(&tables::INCIDENTS)
            && !self.request.is_for(&tables::ELECTRODE_TESTS);
        let plain = match (&layout.view, &mut block.converters[..]) {
            (View::Delimited(separator), [only]) if is_simple => Plain::new(only, *separator, layout.headers.len()),
            _ => None,
        };
        let (mut body, mut record, mut next) = (layout.body(self.input)?, Record::default(), None);
        loop {
            let is_read = match &plain {
                Some(plain) => body.next_not_taken(&mut record, |line, at| {
                    self.plain_row(line, at, plain, &mut block.converters[0])
                })?,
                None => body.next(&mut record)?,
            };
            if !is_read {
                break;
            }
            if !record.is_blank() && self.row(&record, body.position(), &mut block)? {
                next = Some((record, body.position().record - 1));
                break;
            }
        }
        self.filtered += body.filtered;
        let targets: Vec<_> = block.converters.into_iter().map(|converter| converter.target).collect();
        targets.iter().flat_map(|target| &target.fields).try_for_each(units::check_plausible)?;
        self.keys.check(plan, layout, self.input)?;
        self.report.kind = summary::kind(layout, plan, body.encoding(), self.input.gzip);
        self.report.describe(layout, plan, &targets);
        Ok(next)
    }

    /// Stores a line by the short cut, if it is clean and valid.
    #[inline]
    fn plain_row(&mut self, line: &[u8], position: Position, plain: &Plain, converter: &mut Converter) -> Result<bool> {
        if plain.fill(line, converter, &self.memory).is_none()
            || self.odd_date(converter).is_some()
            || self.sink.push(converter.target.table, &converter.row).is_err()
        {
            return Ok(false);
        }
        if self.compares_keys {
            self.keys.add(converter.target.table, &converter.row, "", position);
        }
        plain.count(converter);
        self.report.rows += 1;
        self.sink.count(line.len())?;
        Ok(true)
    }

    /// The time of a reading that no working clock would give.
    #[inline]
    fn odd_date(&self, converter: &Converter) -> Option<i64> {
        let latest = self.latest_reading?;
        let ts =
            converter.row[1..].iter().find_map(|value| if let Value::Time(ts) = value { Some(*ts) } else { None })?;
        (ts > latest || (-MICROS_PER_DAY..365 * MICROS_PER_DAY).contains(&ts)).then_some(ts)
    }

    /// Stores, passes over or rejects one row. True if it is the header of another block.
    fn row(&mut self, record: &Record, position: Position, block: &mut Block) -> Result<bool> {
        let plan = block.plan;
        let furniture = &plan.furniture;
        let unwanted =
            || plan.sieve.reason(record).filter(|_| record.fault.is_none() && !furniture.starts_section(record));
        if let Some(kind) = furniture.is_comment(record).then_some("comment").or_else(unwanted) {
            self.pass_over(kind, record);
            return Ok(false);
        }
        let stored = furniture.fails_to_convert.then(|| self.store(record, position, block));
        if !matches!(stored, Some(Ok(true))) {
            if let Some(kind) = furniture.kind(record) {
                self.pass_over(kind, record);
                return Ok(false);
            }
            if furniture.starts_section(record) {
                return Ok(true);
            }
        }
        match stored.unwrap_or_else(|| self.store(record, position, block)) {
            Ok(false) if !plan.targets[0].is_probe => {
                block.check_untested(record)?;
                self.pass_over("no reading", record);
                return Ok(false);
            }
            Ok(_) => self.short_rows += u64::from(furniture.is_short(record)),
            Err((column, Fault::Ambiguous { problem, remedy })) => {
                return Err(Refusal::new(problem + &block.origin(column), remedy).at(record.row).in_column(column));
            }
            Err((column, Fault::Bad(problem))) => self.reject(record, column, problem, block)?,
        }
        self.report.rows += 1;
        self.sink.count(record.raw().len())?;
        Ok(false)
    }

    /// Adds the row to each target that can take it, so that a broken probe does not cost the day's weather.
    /// False if it has nothing for any.
    fn store(&mut self, record: &Record, position: Position, block: &mut Block) -> Result<bool, Failure> {
        if let Some(problem) = &record.fault {
            return Err((None, Fault::Bad(problem.clone())));
        }
        if let Some(problem) =
            block.plan.spill(record, block.layout).filter(|_| !self.request.rules.allows(Sign::Spilled))
        {
            return Err((None, self.sign(problem, "spilled", "to take the cells as they stand")));
        }
        let mut outcome = Ok(false);
        for at in 0..block.converters.len() {
            let converter = &mut block.converters[at];
            let pit = block.plan.pit.map(|cell| if at == 0 { record.cell(cell) } else { "" });
            let stored = match converter.fill(record, &mut self.memory) {
                Ok(true) => self.push(converter, record, pit).map(|()| true),
                other => other,
            };
            if at == 0 && stored == Ok(true) && self.compares_keys {
                self.keys.add(converter.target.table, &converter.row, pit.unwrap_or_default(), position);
            }
            for (column, problem) in std::mem::take(&mut converter.lost).into_iter().filter(|_| stored.is_ok()) {
                self.report.lose_cell(record.row, &format!("{column}: {problem}{}", block.origin_in(at, column)));
            }
            outcome = match (outcome, stored) {
                (Ok(earlier), Ok(stored)) => Ok(earlier || stored),
                (Ok(_), Err(failure)) | (_, Err(failure @ (_, Fault::Ambiguous { .. }))) | (Err(failure), _) => {
                    Err(failure)
                }
            };
        }
        outcome
    }

    /// Hands on a filled row. Incidents and pits wait for the rest of their kind.
    fn push(&mut self, converter: &mut Converter, record: &Record, pit: Option<&str>) -> Result<(), Failure> {
        let table = converter.target.table;
        if let Some(ts) = self.odd_date(converter) {
            let when =
                if ts < 365 * MICROS_PER_DAY { "in 1970, as by a clock that was never set" } else { "in the future" };
            let problem = format!("the reading is dated {}, which is {when}", Value::Time(ts));
            return Err((Some("ts"), self.sign(problem, "odd-dates", "if the date is right")));
        }
        while let Err(Invalid { column, reason }) = table.check(&converter.row) {
            match table.position(column).filter(|at| converter.can_do_without(&table.columns[*at])) {
                Some(at) if !converter.row[at].is_null() => converter.row[at] = Value::Null,
                _ => return Err((Some(column), Fault::Bad(reason))),
            }
            converter.lost.push((column, reason));
        }
        let own_pit = table.position("electrode").map(|at| converter.row[at].to_string());
        if let Some(pit) = own_pit.as_deref().or(pit) {
            self.sink.pits.add(table, &converter.row, pit);
        } else if table.name == tables::INCIDENTS.name {
            self.incidents.push((record.row, Incident::of_row(&converter.row)));
        } else {
            self.sink
                .push(table, &converter.row)
                .map_err(|Invalid { column, reason }| (Some(column), Fault::Bad(reason)))?;
        }
        Ok(())
    }

    /// A sign of a misreading in one row, which makes it a bad row unless the sign is allowed.
    fn sign(&self, problem: String, name: &str, when: &str) -> Fault {
        match self.request.options.skip_bad {
            true => Fault::Bad(problem),
            false => Fault::Ambiguous {
                problem,
                remedy: format!(
                    "Fix the row, or pass --allow {name} {when}, or --skip-bad to set it aside in `rejects`."
                ),
            },
        }
    }

    #[cold]
    fn reject(&mut self, record: &Record, column: Option<&'static str>, problem: String, block: &Block) -> Result<()> {
        let problem = problem + &block.origin(column);
        if !self.request.options.skip_bad {
            return Err(Refusal::new(problem, FIX_OR_SKIP).at(record.row).in_column(column));
        }
        let reason = column.map(|column| format!("{column}: {problem}")).unwrap_or(problem);
        self.report.reject(record.row, &reason);
        self.sink.reject(self.request.table, &format!("{}, row {}", self.name, record.row), reason, record.raw())
    }

    fn pass_over(&mut self, kind: &'static str, record: &Record) {
        self.passed_over.entry(kind).or_insert((0, record.row)).0 += 1;
    }

    fn finish(self) -> Result<FileReport> {
        let Self { mut report, memory, passed_over, sink, .. } = self;
        if report.rejected > 0 && report.rejected == report.rows {
            let first = report.first_rejects.first().map_or("", String::as_str);
            return Err(Refusal::new(
                format!("every row is bad, so the file is being misread; the first is {first}"),
                "Check how its columns are read, and correct that with --map, --units or --date-order.",
            ));
        }
        if !self.incidents.is_empty() {
            let count = sink.log.add_file(self.incidents, self.form, &mut report.notes)?;
            sink.report(&tables::INCIDENTS).rows += count;
        }
        for (kind, (count, first)) in passed_over {
            report.ignored.push(match count {
                1 => format!("row {first} ({kind})"),
                _ => format!("{count} rows, from row {first} on ({kind})"),
            });
        }
        report.ignored.extend((self.filtered > 0).then(|| format!("{} (by --where)", counted(self.filtered, "row"))));
        let counts = [
            (self.short_rows, "with fewer cells than the header, whose last cells are taken as empty", "row"),
            (memory.ends_past_midnight, "taken to be on a later day than the start", "end"),
            (
                memory.repeated_times,
                "that a clock change repeats: read as the first, or as the second for a second reading or an end \
                 that would come before its start",
                "ambiguous time",
            ),
            (memory.skipped_times, "that a clock change skips: read with the offset from before the change", "time"),
        ];
        for (count, what, noun) in counts.into_iter().filter(|(count, ..)| *count > 0) {
            report.notes.push(format!("{} {what}", counted(count, noun)));
        }
        Ok(report)
    }
}

impl Block<'_> {
    /// Refuses to pass over a row with no reading, if an ignored cell says that the circuit may be open.
    fn check_untested(&self, record: &Record) -> Result<()> {
        let says_open = |cell: &&usize| resistance::shown(record.cell(**cell)) == Shown::OverRange;
        let Some(&cell) = self.plan.ignored.iter().find(says_open) else { return Ok(()) };
        let header = &self.layout.headers[cell].text;
        let word = record.cell(cell).replace(|c: char| c.is_control() || c == '\'', " ");
        let map = map_flag("open_circuit", &[cell], &self.layout.headers);
        let problem = format!("has no reading, but the ignored column {} says {}", quoted(header), quoted(&word));
        let remedy = format!(
            "If that is an open circuit, pass {map} --value 'open_circuit:{word}=yes' --value 'open_circuit:*=no'. \
             If not, leave such rows out with --where."
        );
        Err(Refusal::new(problem, remedy).at(record.row))
    }

    /// Names the headers that a column comes from, unless they are its own name.
    fn origin(&self, column: Option<&str>) -> String {
        column.map(|column| self.origin_in(0, column)).unwrap_or_default()
    }

    fn origin_in(&self, first_target: usize, column: &str) -> String {
        let field = self.plan.targets[first_target..].iter().find_map(|target| target.field(column));
        let cells = field.map(|field| field.source.cells()).unwrap_or_default();
        let mut headers = match &self.layout.view {
            View::Declared(declared) => declared.headers_of(column),
            _ => Vec::new(),
        };
        if headers.is_empty() {
            headers.extend(cells.iter().map(|cell| self.layout.headers[*cell].text.as_str()));
        }
        match headers.is_empty() || headers == [column] {
            true => String::new(),
            false => format!(", under {}", headers.into_iter().map(quoted).collect::<Vec<_>>().join(" and ")),
        }
    }
}
