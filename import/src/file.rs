//! Reading one file from its first byte to its last row.

use std::collections::BTreeMap;

use groundwatch_schemas::Invalid;
use groundwatch_values::Fault;

use crate::convert::{Converter, Memory, Plain};
use crate::error::{Refusal, Result, listed, quoted};
use crate::furniture::Furniture;
use crate::layout::Layout;
use crate::plan::{Plan, Request, lacking, units};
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
    /// Rows that were not data, by what they were: how many, and the first.
    passed_over: BTreeMap<&'static str, (u64, u64)>,
    short_rows: u64,
}

/// Reads the table that one of `views` finds in a file, and sends its rows to the sink.
pub(crate) fn read(
    name: &str,
    input: &Input,
    views: Vec<View>,
    request: &Request,
    sink: &mut Sink,
) -> Result<FileReport> {
    let mut layout = Layout::find(input, views, request)?;
    let report = FileReport { name: name.into(), table: request.table.name, ..FileReport::default() };
    let memory = Memory::new(request.options);
    let passed_over = BTreeMap::new();
    let mut pass = Pass { name, input, request, sink, memory, report, passed_over, short_rows: 0 };
    pass.report.notes = layout.view.notes();
    for block in 1.. {
        crate::limits::check_count("different headers", block, MOST_BLOCKS)?;
        let plan = Plan::make(request, &layout, input, block == 1)?;
        let Some((header, at)) = pass.block(&layout, plan)? else { break };
        pass.report.notes.push(format!("the headers change at row {}", header.row));
        layout = layout.next_block(&header, at, input, request)?;
    }
    Ok(pass.finish(&layout))
}

impl Pass<'_> {
    /// Reads up to the end, or up to another header, which it gives with the count of records before it.
    fn block(&mut self, layout: &Layout, plan: Plan) -> Result<Option<(Record, usize)>> {
        let Plan { targets, furniture, date_order, notes } = plan;
        self.memory.date_order = date_order;
        let mut converters: Vec<_> = targets.into_iter().enumerate().map(|(at, t)| Converter::new(at, t)).collect();
        let (mut records, mut record) = (layout.body(self.input)?, Record::default());
        let (mut at, mut next) = (layout.data_at, None);
        let plain = match (&layout.view, &mut converters[..]) {
            (View::Delimited(separator), [only]) if furniture.fails_to_convert => {
                Plain::new(only, *separator, layout.headers.len())
            }
            _ => None,
        };
        loop {
            let mut take = |line: &[u8]| {
                let Some(plain) = &plain else { return Ok(false) };
                let is_taken = self.plain_row(line, plain, &mut converters[0])?;
                at += usize::from(is_taken);
                Ok(is_taken)
            };
            if !records.next_not_taken(&mut record, &mut take)? {
                break;
            }
            if !record.is_blank() && self.row(&record, &mut converters, &furniture, layout)? {
                next = Some((record, at));
                break;
            }
            at += 1;
        }
        let targets: Vec<_> = converters.into_iter().map(|converter| converter.target).collect();
        targets.iter().flat_map(|target| &target.fields).try_for_each(units::check_plausible)?;
        self.report.kind = summary::kind(layout, records.encoding(), self.input.gzip);
        self.report.describe(layout, &targets, notes);
        Ok(next)
    }

    /// Stores a line by the short cut, if it is clean and valid.
    #[inline]
    fn plain_row(&mut self, line: &[u8], plain: &Plain, converter: &mut Converter) -> Result<bool> {
        if plain.fill(line, converter, &self.memory).is_none()
            || self.sink.push(converter.target.table, &converter.row).is_err()
        {
            return Ok(false);
        }
        plain.count(converter);
        self.report.rows += 1;
        self.sink.count(line.len())?;
        Ok(true)
    }

    /// Stores, passes over or rejects one row. True if it is the header of another block.
    fn row(
        &mut self,
        record: &Record,
        converters: &mut [Converter],
        furniture: &Furniture,
        layout: &Layout,
    ) -> Result<bool> {
        if furniture.is_comment(record) {
            self.pass_over("comment", record);
            return Ok(false);
        }
        let stored = furniture.fails_to_convert.then(|| self.store(record, converters, furniture));
        if !matches!(stored, Some(Ok(()))) {
            if let Some(kind) = furniture.kind(record) {
                self.pass_over(kind, record);
                return Ok(false);
            }
            if furniture.starts_section(record) {
                return Ok(true);
            }
        }
        self.report.rows += 1;
        self.short_rows += u64::from(furniture.is_short(record));
        match stored.unwrap_or_else(|| self.store(record, converters, furniture)) {
            Ok(()) => {}
            Err((column, Fault::Ambiguous { problem, remedy })) => {
                return Err(Refusal::new(problem, remedy).at(record.row).in_column(column));
            }
            Err((column, Fault::Bad(problem))) => self.reject(record, column, problem, &converters[0], layout)?,
        }
        self.sink.count(record.raw().len())?;
        Ok(false)
    }

    /// Adds the row to each target that can take it, so that a broken probe does not cost the day's weather.
    fn store(
        &mut self,
        record: &Record,
        converters: &mut [Converter],
        furniture: &Furniture,
    ) -> Result<(), (Option<&'static str>, Fault)> {
        if let Some(problem) = record.fault.clone().or_else(|| furniture.slipped(record)) {
            return Err((None, Fault::Bad(problem)));
        }
        let mut outcome = Ok(());
        for converter in converters {
            let stored = match converter.fill(record, &mut self.memory) {
                Ok(true) => {
                    let pushed = self.sink.push(converter.target.table, &converter.row);
                    pushed.map_err(|Invalid { column, reason }| (column, Fault::Bad(reason)))
                }
                other => other.map(drop),
            };
            if let Err((column, fault)) = stored
                && (outcome.is_ok() || matches!(fault, Fault::Ambiguous { .. }))
            {
                outcome = Err((Some(column), fault));
            }
        }
        outcome
    }

    #[cold]
    fn reject(
        &mut self,
        record: &Record,
        column: Option<&'static str>,
        problem: String,
        Converter { target, .. }: &Converter,
        layout: &Layout,
    ) -> Result<()> {
        // A rule of the table asks for a column that the file lacks, so the file is at fault and not the row.
        let unsourced = column.filter(|name| target.field(name).is_none()).and_then(|name| target.table.position(name));
        if let Some(index) = unsourced {
            return Err(lacking(&[&target.table.columns[index]], target, &layout.headers));
        }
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

    fn finish(self, layout: &Layout) -> FileReport {
        let Self { mut report, memory, passed_over, short_rows, .. } = self;
        if !layout.other_sheets.is_empty() {
            report.ignored.push(format!("sheets {}", listed(layout.other_sheets.iter().map(|name| quoted(name)))));
        }
        for (kind, (count, first)) in passed_over {
            report.ignored.push(match count {
                1 => format!("row {first} ({kind})"),
                _ => format!("{count} rows, from row {first} on ({kind})"),
            });
        }
        let counted = [
            (short_rows, "with fewer cells than the header, whose last cells are taken as empty", "row"),
            (
                memory.repeated_times,
                "that a clock change repeats: read as the first, or as the second for a second reading or an end \
                 that would come before its start",
                "ambiguous time",
            ),
            (memory.skipped_times, "that a clock change skips: read with the offset from before the change", "time"),
        ];
        for (count, what, noun) in counted.into_iter().filter(|(count, ..)| *count > 0) {
            report.notes.push(format!("{} {what}", summary::counted(count, noun)));
        }
        report
    }
}
