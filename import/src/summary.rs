//! What an import tells its user: how it read each file, and what that did to each table.

use std::fmt;

use arrow::util::pretty::pretty_format_batches;
use groundwatch_schemas::{Role, RowBuilder, Table, Value};

use crate::error::{counted, listed, quoted};
use crate::layout::Layout;
use crate::plan::Plan;
use crate::target::{Field, Source, Target};

const REJECTS_SHOWN: u64 = 5;

/// The account of an import, to be shown as it is.
#[derive(Debug)]
pub struct Summary {
    pub(crate) files: Vec<FileReport>,
    pub(crate) tables: Vec<TableReport>,
    /// What concerns the files together.
    pub(crate) notes: Vec<String>,
    pub(crate) dry_run: bool,
}

#[derive(Debug, Default)]
pub(crate) struct FileReport {
    pub(crate) name: String,
    pub(crate) kind: String,
    pub(crate) rows: u64,
    /// The table that was asked for, to which the rejected rows are counted.
    pub(crate) table: &'static str,
    /// Each column with its source.
    pub(crate) columns: Vec<(String, String)>,
    pub(crate) ignored: Vec<String>,
    pub(crate) notes: Vec<String>,
    pub(crate) rejected: u64,
    pub(crate) first_rejects: Vec<String>,
    /// Bad cells whose rows were stored without them.
    pub(crate) lost_cells: u64,
    pub(crate) first_lost_cells: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct TableReport {
    pub(crate) table: &'static Table,
    pub(crate) rows: u64,
    pub(crate) added: u64,
    pub(crate) replaced: u64,
    pub(crate) unchanged: u64,
    pub(crate) first_rows: Vec<Vec<Value>>,
}

/// What a file was taken to be.
pub(crate) fn kind(layout: &Layout, plan: &Plan, encoding: Option<&str>, gzip: bool) -> String {
    let format = layout.view.describe();
    let parts = [
        plan.system(&layout.headers).or(layout.toa5_line().map(|_| "Campbell TOA5")),
        Some(&format),
        encoding,
        gzip.then_some("gzip"),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

impl FileReport {
    /// The file's name without its folders.
    pub(crate) fn name_alone(&self) -> &str {
        self.name.rsplit(std::path::is_separator).next().unwrap_or(&self.name)
    }

    pub(crate) fn reject(&mut self, row: u64, reason: &str) {
        self.rejected += 1;
        if self.rejected <= REJECTS_SHOWN {
            self.first_rejects.push(format!("row {row}, {reason}"));
        }
    }

    pub(crate) fn lose_cell(&mut self, row: u64, reason: &str) {
        self.lost_cells += 1;
        if self.lost_cells <= REJECTS_SHOWN {
            self.first_lost_cells.push(format!("row {row}, {reason}"));
        }
    }

    /// Adds how one block of the file was read.
    pub(crate) fn describe(&mut self, layout: &Layout, plan: &Plan, targets: &[Target]) {
        let mut columns: Vec<(String, String)> = Vec::new();
        for (at, target) in targets.iter().enumerate() {
            let depth = target.field("depth_m").filter(|_| target.is_probe).map(|field| source(field, layout));
            for field in &target.fields {
                let name = match &depth {
                    Some(depth) if field.column.role != Role::Key => {
                        format!("{} at {} m", field.column.name, depth.trim_start_matches("always "))
                    }
                    Some(_) if at > 0 || field.column.name == "depth_m" => continue,
                    None if at > 0 && field.column.role == Role::Key => continue,
                    None if at > 0 => "the site's own reading".into(),
                    _ => field.column.name.into(),
                };
                match columns.iter_mut().rfind(|(known, _)| *known == name) {
                    Some((_, sources)) if field.fallback => *sources += &format!(", or else {}", source(field, layout)),
                    _ => columns.push((name, source(field, layout))),
                }
            }
        }
        let pit = plan.pit.filter(|_| targets[0].field("electrode").is_none());
        columns.extend(pit.map(|cell| ("electrode".into(), quoted(&layout.headers[cell].text))));
        columns.retain(|column| !self.columns.contains(column));
        self.columns.extend(columns);
        let unused = plan.ignored.iter().map(|cell| &layout.headers[*cell].text).filter(|text| !text.is_empty());
        let unused = listed(unused.map(|text| quoted(text)));
        let mut ignored = Vec::from_iter((!unused.is_empty()).then(|| format!("columns {unused}")));
        for (rows, place) in
            [(&layout.above, "above the header"), (&layout.below, "of units or notes under the header")]
        {
            let count = rows.iter().filter(|row| row.row > 0).count() as u64;
            ignored.extend((count > 0).then(|| format!("{} {place}", counted(count, "row"))));
        }
        for (kept, new) in [(&mut self.ignored, ignored), (&mut self.notes, plan.notes.clone())] {
            let new: Vec<_> = new.into_iter().filter(|line| !kept.contains(line)).collect();
            kept.extend(new);
        }
    }
}

fn source(field: &Field, layout: &Layout) -> String {
    let headers: Vec<_> = field.source.cells().into_iter().map(|cell| quoted(&layout.headers[cell].text)).collect();
    let mut text = match &field.source {
        Source::Fixed { text, .. } => format!("always {text}"),
        Source::MadeId => "the asset and the start".into(),
        Source::Midpoint(..) => format!("the mean of {}", headers.join(" and ")),
        Source::Ends(..) => format!("the ends, {}", headers.join(" and ")),
        Source::AfterStart { .. } => format!("the start plus {}", headers.concat()),
        _ => headers.join(" + "),
    };
    match (field.unit, field.native) {
        (Some(unit), native) if Some(unit) != native => text += &format!(", converted from {}", unit.symbol),
        (None, Some(native)) if field.seen.numbers > 0 && !field.column.unit.symbol().is_empty() => {
            text += &format!(", taken as {}", native.symbol);
        }
        _ if field.seen.local_times => text += &format!(", in {}", field.zone),
        _ => {}
    }
    if field.seen.dates_alone && field.column.role != Role::Key {
        text += "; a date without a time is taken as midnight";
    }
    text
}

impl TableReport {
    pub(crate) fn new(table: &'static Table) -> Self {
        Self { table, rows: 0, added: 0, replaced: 0, unchanged: 0, first_rows: Vec::new() }
    }

    /// The first rows with their defaults, in the columns that any of them fills.
    fn preview(&self) -> Option<impl fmt::Display> {
        let mut builder = RowBuilder::new(self.table);
        for row in &self.first_rows {
            let with_defaults = row.iter().zip(self.table.columns).map(|(value, column)| match value {
                Value::Null => column.default.map_or(Value::Null, Value::Flag),
                value => value.clone(),
            });
            builder.push_merged(&with_defaults.collect::<Vec<_>>()).ok()?;
        }
        let batch = Some(builder.finish()).filter(|batch| batch.num_rows() > 0)?;
        let filled = (0..batch.num_columns()).filter(|at| batch.column(*at).null_count() < batch.num_rows());
        let batches = [batch.project(&filled.collect::<Vec<_>>()).ok()?];
        pretty_format_batches(&batches).ok().map(|table| table.to_string())
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for file in &self.files {
            writeln!(f, "{}: {}; {}", file.name, file.kind, counted(file.rows, "row"))?;
            let width = file.columns.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
            for (name, source) in &file.columns {
                writeln!(f, "  {name:width$} <- {source}")?;
            }
            for (label, lines) in [("ignored", &file.ignored), ("note", &file.notes), ("bad", &file.first_rejects)] {
                lines.iter().try_for_each(|line| writeln!(f, "  {label}: {line}"))?;
            }
            if file.rejected > REJECTS_SHOWN {
                writeln!(f, "  bad: {}", counted(file.rejected - REJECTS_SHOWN, "more row"))?;
            }
            if file.lost_cells > 0 {
                writeln!(
                    f,
                    "  note: {} left empty, and the rest of the row stored",
                    counted(file.lost_cells, "bad cell")
                )?;
                file.first_lost_cells.iter().try_for_each(|line| writeln!(f, "  bad cell: {line}"))?;
            }
        }
        for report in &self.tables {
            let TableReport { table, added, replaced, unchanged, .. } = report;
            let rejected: u64 = self.files.iter().filter(|file| file.table == table.name).map(|f| f.rejected).sum();
            write!(
                f,
                "{}: {added} added, {replaced} replaced, {unchanged} unchanged, {rejected} rejected",
                table.name
            )?;
            if rejected > 0 && !self.dry_run {
                write!(f, " (kept in `rejects`)")?;
            }
            if let merged @ 1.. = report.rows.saturating_sub(added + replaced + unchanged) {
                write!(f, "; {} merged into an earlier one with the same key", counted(merged, "row"))?;
            }
            writeln!(f)?;
            if let Some(preview) = report.preview() {
                writeln!(f, "{preview}")?;
            }
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "{note}"))?;
        if self.dry_run {
            writeln!(f, "This was a dry run: nothing was written.")?;
        }
        Ok(())
    }
}
