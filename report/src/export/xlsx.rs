//! A workbook with a sheet per table. Text is written as text, so none of it becomes a formula.

use std::fs::File;
use std::path::Path;

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime};
use groundwatch_engine::Run;
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use super::Table;
use crate::assumptions::Assumptions;
use crate::format::shorten;
use crate::rows::{Cell, Rows, sort_by_worth};

type Result<T = ()> = std::result::Result<T, XlsxError>;

/// Keeps a large fleet's workbook quick to write and to open. Periods that do not fit stay in the CSV.
const CELLS_PER_SHEET: usize = 600_000;
const EXCEL_ROWS: usize = 1_048_575;
const EXCEL_TEXT: usize = 32_767;
const EXCEL_SHEET_NAME: usize = 31;
/// The number that Excel gives to 1970-01-01.
const EXCEL_EPOCH: f64 = 25_569.0;

struct Styles {
    header: Format,
    date: Format,
    time: Format,
}

pub(super) fn write(tables: &[Table], run: &Run, assumptions: &Assumptions, scratch: &Path, to: &mut File) -> Result {
    let styles = Styles {
        header: Format::new().set_bold().set_background_color(0xE2_E6EA_u32),
        date: Format::new().set_num_format("yyyy-mm-dd"),
        time: Format::new().set_num_format("yyyy-mm-dd hh:mm"),
    };
    let mut workbook = Workbook::new();
    workbook.set_tempdir(scratch)?;
    let made = ExcelDateTime::from_timestamp(run.finished_at.timestamp())?;
    workbook.set_properties(&DocProperties::new().set_title("groundwatch report").set_creation_datetime(&made));

    let mut names = ["run", "parameters", "columns", "history"].map(String::from).to_vec();
    let mut notes = run.notes.clone();
    for Table { doc, rows } in tables {
        let kept = rows_that_fit(rows, CELLS_PER_SHEET);
        if kept.len() < rows.count {
            notes.push(format!(
                "The sheet {0} holds {1} of {2} rows, since not every period fits. {0}.csv has them all.",
                doc.name,
                kept.len(),
                rows.count
            ));
        }
        let header: Vec<_> = rows.columns.iter().map(|column| column.0.as_str()).collect();
        let mut cells = kept.iter().map(|row| rows.columns.iter().map(|column| column.1.cell(*row)).collect());
        sheet(&mut workbook, &styles, &unused_name(&doc.name, &mut names), &header, &mut cells)?;
    }

    let zone = run.assumptions.timezone;
    let facts = [
        ("run_id", Cell::Int(run.id.0)),
        ("from_day", Cell::Date(run.from)),
        ("as_of", Cell::Date(run.as_of)),
        ("finished_at", Cell::Time(run.finished_at.with_timezone(&zone))),
        ("timezone", Cell::Text(zone.name())),
        ("parameters_version", Cell::Int(run.parameters_version)),
        ("program_version", Cell::Text(&run.program_version)),
    ];
    let facts = facts.into_iter().chain(notes.iter().map(|note| ("note", Cell::Text(note))));
    let mut cells = facts.map(|(name, cell)| vec![Cell::Text(name), cell]);
    sheet(&mut workbook, &styles, "run", &["name", "value"], &mut cells)?;

    let texts: Vec<_> = assumptions.values().map(|assumption| assumption.value.to_string()).collect();
    let mut cells = assumptions.iter().zip(&texts).map(|((name, assumption), text)| {
        let as_text = if assumption.value.is_null() { Cell::Null } else { Cell::Text(text.trim_matches('"')) };
        let value = assumption.value.as_f64().map_or(as_text, Cell::Float);
        let [low, high] = [assumption.low, assumption.high].map(|limit| limit.map_or(Cell::Null, Cell::Float));
        vec![Cell::Text(name), value, Cell::Text(assumption.origin), low, high, Cell::Text(&assumption.evidence)]
    });
    sheet(&mut workbook, &styles, "parameters", &["name", "value", "origin", "low", "high", "evidence"], &mut cells)?;

    let mut cells = tables.iter().flat_map(|Table { doc, .. }| {
        let texts = doc.columns.iter().map(|column| [&doc.name, &column.name, &column.unit, &column.meaning]);
        texts.map(|texts| texts.into_iter().map(|text| Cell::Text(text)).collect())
    });
    sheet(&mut workbook, &styles, "columns", &["table", "column", "unit", "meaning"], &mut cells)?;
    workbook.save_to_writer(to)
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

fn sheet<'a>(
    workbook: &mut Workbook,
    styles: &Styles,
    name: &str,
    header: &[&str],
    rows: &mut dyn Iterator<Item = Vec<Cell<'a>>>,
) -> Result {
    let sheet = workbook.add_worksheet_with_constant_memory()?;
    sheet.set_name(name)?.set_freeze_panes(1, 0)?.set_repeat_rows(0, 0)?;
    let mut widths: Vec<_> = header.iter().map(|name| name.chars().count() + 4).collect();
    for (column, name) in (0..).zip(header) {
        sheet.write_string_with_format(0, column, *name, &styles.header)?;
    }
    let mut row = 0;
    for cells in rows {
        row += 1;
        for ((column, cell), width) in (0..).zip(cells).zip(&mut widths) {
            *width = put(sheet, styles, row, column, cell)?.max(*width);
        }
    }
    for (column, width) in (0..).zip(&widths) {
        sheet.set_column_width(column, (*width).min(100) as f64)?;
    }
    sheet.autofilter(0, 0, row, header.len().saturating_sub(1) as u16)?;
    Ok(())
}

/// Writes a cell, and gives the width that it needs.
fn put(sheet: &mut Worksheet, styles: &Styles, row: u32, column: u16, cell: Cell) -> Result<usize> {
    let mut moment = |time: NaiveDateTime, format| {
        if time.date() < NaiveDate::from_ymd_opt(1900, 3, 1).unwrap_or_default() || time.year() > 9999 {
            return sheet.write_string(row, column, time.to_string()).map(|_| 20);
        }
        let serial = EXCEL_EPOCH + time.and_utc().timestamp_millis() as f64 / 86_400_000.0;
        sheet.write_number_with_format(row, column, serial, format).map(|_| 17)
    };
    match cell {
        Cell::Null => Ok(0),
        Cell::Date(day) => moment(day.and_time(NaiveTime::MIN), &styles.date),
        Cell::Time(time) => moment(time.naive_local(), &styles.time),
        Cell::Text(text) => {
            sheet.write_string(row, column, shorten(text, EXCEL_TEXT)).map(|_| text.chars().count() + 2)
        }
        // No fixed number of decimals: Excel would round an availability up across its norm to show it.
        Cell::Float(number) => sheet.write_number(row, column, number).map(|_| 14),
        Cell::Int(number) => sheet.write_number(row, column, number as f64).map(|_| 8),
        Cell::Flag(flag) => sheet.write_boolean(row, column, flag).map(|_| 8),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rows::Column;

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
