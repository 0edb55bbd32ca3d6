//! The report's workbook: a sheet per table, then the run, its parameters, and what each header means.

use std::fs::File;
use std::path::Path;

use groundwatch_engine::Run;

use super::sheet::{Book, EXCEL_ROWS, Field, Result};
use super::{Cover, Table, headers};
use crate::format::shorten;
use crate::rows::{Cell, Column, Rows, sort_by_worth};
use crate::sites::Sites;

/// Keeps a large fleet's workbook quick to write and to open. Periods that do not fit stay in the CSV.
const CELLS_PER_SHEET: usize = 400_000;
/// A large fleet has several verdicts for each node, most of which it meets. Those that matter come first.
const MOST_VERDICTS: usize = 10_000;
const EXCEL_SHEET_NAME: usize = 31;
/// The first of these in a table is followed by the site's name and address.
const SITE_IDS: &[&str] = &["node_id", "asset_id", "subject"];

pub(super) fn write(
    tables: &[Table],
    run: &Run,
    cover: &Cover,
    sites: &Sites,
    scratch: &Path,
    to: &mut File,
) -> Result {
    let mut book = Book::new("groundwatch report", run, norms(tables), scratch)?;
    let mut names = ["run", "parameters", "columns", "history"].map(String::from).to_vec();
    let mut notes = cover.notes.clone();
    for table in tables {
        let mut kept = rows_that_fit(&table.rows, CELLS_PER_SHEET);
        if table.doc.name == "verdicts" {
            kept.truncate(MOST_VERDICTS);
        }
        if kept.len() < table.rows.count {
            notes.push(format!(
                "The sheet {0} holds {1} of {2} rows, to keep the workbook small. {0}.csv has them all.",
                table.doc.name,
                kept.len(),
                table.rows.count
            ));
        }
        add_table(&mut book, &unused_name(&table.doc.name, &mut names), table, &kept, sites)?;
    }
    add_run(&mut book, run, cover, &notes)?;
    add_parameters(&mut book, cover)?;
    add_columns(&mut book, tables)?;
    book.save(to)
}

/// Every norm that the tables name.
fn norms(tables: &[Table]) -> Vec<f64> {
    let mut norms = Vec::new();
    for rows in tables.iter().map(|table| &table.rows) {
        for (_, column) in rows.columns.iter().filter(|column| column.0.contains("norm")) {
            if let Column::Float(values) = column {
                norms.extend(values.iter().flatten());
                norms.dedup();
            }
        }
    }
    norms
}

fn fields(Table { doc, rows, .. }: &Table) -> Vec<Field> {
    let unit = |name: &str| doc.columns.iter().find(|column| column.name == name).map_or("", |column| &column.unit);
    rows.columns.iter().map(|(name, column)| headers::field(&doc.name, name, unit(name), column)).collect()
}

fn add_table(book: &mut Book, name: &str, table: &Table, kept: &[usize], sites: &Sites) -> Result {
    let rows = &table.rows;
    let mut fields = fields(table);
    let id = rows.columns.iter().position(|column| SITE_IDS.contains(&column.0.as_str()));
    let id = id.filter(|_| sites.any_named() && rows.find("address").is_none());
    // A table that has the name already gets the address alone.
    let name_column = rows.columns.iter().position(|column| column.0 == "name");
    let added = usize::from(name_column.is_some())..;
    let at = name_column.or(id).map_or(0, |before| before + 1);
    if id.is_some() {
        fields.splice(at..at, ["Name", "Address"][added.clone()].iter().map(|header| Field::plain(header)));
    }
    let kinds = rows.find("asset_kind").or(rows.find("subject_kind"));
    let mut cells = kept.iter().map(|&row| {
        let mut cells: Vec<_> = rows.columns.iter().map(|column| column.1.cell(row)).collect();
        if let Some(id) = id {
            let is_node = kinds.is_none_or(|kinds| kinds.text(row) == "node");
            let site = sites.get(rows.columns[id].1.text(row)).filter(|_| is_node);
            let texts = site.map_or([Cell::Null; 2], |site| [Cell::Text(&site.name), Cell::Text(&site.address)]);
            cells.splice(at..at, texts[added.clone()].iter().copied());
        }
        cells
    });
    book.add(name, &fields, &mut cells)
}

fn add_run(book: &mut Book, run: &Run, cover: &Cover, notes: &[String]) -> Result {
    let zone = run.assumptions.timezone;
    let period = cover.period.map(|period| period.to_string());
    let facts = [
        ("run_id", Cell::Int(run.id.0)),
        ("from_day", Cell::Date(run.from)),
        ("as_of", Cell::Date(run.as_of)),
        ("period", Cell::Text(period.as_deref().unwrap_or("all"))),
        ("region", Cell::Text(cover.region.as_deref().unwrap_or("all"))),
        ("finished_at", Cell::Time(run.finished_at.with_timezone(&zone))),
        ("timezone", Cell::Text(zone.name())),
        ("parameters_version", Cell::Int(run.parameters_version)),
        ("program_version", Cell::Text(&run.program_version)),
    ];
    let facts = facts.into_iter().chain(notes.iter().map(|note| ("note", Cell::Text(note))));
    book.add("run", &["Name", "Value"].map(Field::plain), &mut facts.map(|(name, cell)| vec![Cell::Text(name), cell]))
}

fn add_parameters(book: &mut Book, cover: &Cover) -> Result {
    let texts: Vec<_> = cover.assumptions.values().map(|assumption| assumption.value.to_string()).collect();
    let mut cells = cover.assumptions.iter().zip(&texts).map(|((name, assumption), text)| {
        let as_text = if assumption.value.is_null() { Cell::Null } else { Cell::Text(text.trim_matches('"')) };
        let value = assumption.value.as_f64().map_or(as_text, Cell::Float);
        let [low, high] = [assumption.low, assumption.high].map(|limit| limit.map_or(Cell::Null, Cell::Float));
        let [evidence, verdict] = [Cell::Text(&assumption.evidence), Cell::Text(&assumption.verdict)];
        vec![Cell::Text(name), value, Cell::Text(assumption.origin), low, high, evidence, verdict]
    });
    let headers = ["Name", "Value", "Origin", "Low", "High", "Evidence", "Verdict"];
    book.add("parameters", &headers.map(Field::plain), &mut cells)
}

fn add_columns(book: &mut Book, tables: &[Table]) -> Result {
    let fields: Vec<_> = tables.iter().map(fields).collect();
    let mut cells = tables.iter().zip(&fields).flat_map(|(Table { doc, rows, .. }, fields)| {
        rows.columns.iter().zip(fields).map(|((name, _), field)| {
            let column = doc.columns.iter().find(|column| column.name == *name);
            let (unit, meaning) = column.map_or(("", ""), |column| (&column.unit, &column.meaning));
            [doc.name.as_str(), &field.header, name, unit, meaning].map(Cell::Text).to_vec()
        })
    });
    book.add("columns", &["Table", "Header", "Column", "Unit", "Meaning"].map(Field::plain), &mut cells)
}

/// Whole periods, in the table's own order. The first is kept whatever its size.
fn rows_that_fit(rows: &Rows, cells: usize) -> Vec<usize> {
    let groups = rows.by_period();
    let mut periods: Vec<_> = groups.keys().copied().collect();
    sort_by_worth(&mut periods);
    let mut kept = Vec::new();
    for period in periods {
        if !kept.is_empty() && (kept.len() + groups[period].len()) * rows.columns.len() > cells {
            break;
        }
        kept.extend_from_slice(&groups[period]);
    }
    kept.sort_unstable();
    kept.truncate(EXCEL_ROWS);
    kept
}

/// A user's table may have a name that is too long for Excel, or taken.
fn unused_name(table: &str, taken: &mut Vec<String>) -> String {
    let mut name = shorten(table, EXCEL_SHEET_NAME);
    if taken.contains(&name.to_lowercase()) {
        name = format!("{} {}", shorten(table, EXCEL_SHEET_NAME - 5), taken.len());
    }
    taken.push(name.to_lowercase());
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_sheet_drops_whole_periods_oldest_month_first() {
        let periods = ["2025", "2025-01", "2025-02", "all"].repeat(2);
        let rows = Rows { columns: vec![("period".into(), Column::Text(periods.into()))], count: 8 };
        assert_eq!(rows_that_fit(&rows, 7), [0, 2, 3, 4, 6, 7]);
        assert_eq!(rows_that_fit(&rows, 1), [3, 7]);
        assert_eq!(rows_that_fit(&rows, 8).len(), 8);
    }

    #[test]
    fn long_names_stay_apart() {
        let mut taken = Vec::new();
        let [first, second] = ["a", "b"].map(|end| unused_name(&format!("{}{end}", "x".repeat(40)), &mut taken));
        assert!(first != second && first.chars().count() <= 31 && second.chars().count() <= 31);
    }
}
