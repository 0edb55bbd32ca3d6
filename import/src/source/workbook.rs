//! Sheets of xlsx, xls and ods workbooks.

use std::collections::{BTreeMap, HashSet};
use std::io::{BufReader, Cursor, Read};
use std::rc::Rc;

use calamine::{Data, Dimensions, ExcelDateTime, Reader, SheetVisible, Sheets, Style};
use chrono::NaiveTime;
use groundwatch_values::duration;

use super::number_format::NumberFormat;
use super::{Record, View, ods, xls, zip};
use crate::error::{Refusal, Result, listed, quoted};
use crate::limits;

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;
/// Cells by row and column. Sparse, because one stray cell far away must cost nothing.
type Cells = BTreeMap<(u32, u32), Data>;

pub(super) fn damaged(cause: impl std::fmt::Display) -> Refusal {
    let remedy = "Save it again as xlsx or CSV, without a password.";
    Refusal::new(format!("cannot be read as a workbook: {cause}"), remedy)
}

/// The sheet that was asked for, by name or number, or else every visible one.
pub(super) fn views(input: impl Read, wanted: Option<&str>) -> Result<Vec<View>> {
    let mut bytes = Vec::new();
    input.take(limits::WORKBOOK_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    limits::check_bytes("the workbook", bytes.len(), limits::WORKBOOK_BYTES)?;
    let mut ods_formats = Vec::new();
    if bytes.starts_with(zip::SIGNATURE) {
        let mut archive = zip::checked(&bytes)?;
        if let Ok(content) = archive.by_name("content.xml") {
            ods_formats = ods::survey(&mut BufReader::new(content))?;
        }
    }
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(&bytes[..])).map_err(damaged)?;
    let xls_formats = xls::Formats::of(&bytes);
    let all = workbook.sheet_names();
    let names = match wanted {
        Some(wanted) => {
            let named = all.iter().find(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase());
            let name = named.or_else(|| all.get(wanted.parse::<usize>().ok()?.checked_sub(1)?)).ok_or_else(|| {
                let sheets = listed(all.iter().map(|name| quoted(name)));
                Refusal::new(format!("has no sheet {}", quoted(wanted)), format!("Pass --sheet with one of {sheets}."))
            })?;
            vec![name.clone()]
        }
        None => {
            let visible = workbook.sheets_metadata().iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
            visible.filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet).map(|s| s.name.clone()).collect()
        }
    };
    let (mut views, mut held) = (Vec::new(), 0);
    for name in names {
        let mut cells = cells(&mut workbook, &name)?;
        let sheet = all.iter().position(|other| *other == name);
        for span in ods_formats.iter().filter(|span| Some(span.sheet) == sheet) {
            for row in span.rows.clone() {
                for (_, value) in cells.range_mut((row, span.columns.start)..(row, span.columns.end)) {
                    span.format.apply(value);
                }
            }
        }
        if let Some((formats, sheet)) = xls_formats.as_ref().zip(sheet) {
            formats.each(sheet, |place, format| {
                if let Some(value) = cells.get_mut(&place) {
                    format.apply(value);
                }
            });
        }
        // After the formats, which only the first of a merged cell's rows has.
        fill_down(&mut cells, &merged(&mut workbook, &name)?)?;
        let rows = Rc::new(records(&cells, &mut held)?);
        views.push(View::Sheet { name, rows });
    }
    Ok(views)
}

fn cells(workbook: &mut Workbook, name: &str) -> Result<Cells> {
    let mut cells = Cells::new();
    if let Sheets::Xlsx(xlsx) = workbook {
        let mut reader = xlsx.worksheet_cells_reader(name).map_err(damaged)?;
        let format = |style: &Style| NumberFormat::of_code(&style.number_format.as_ref()?.format_code);
        let formats: Vec<_> = reader.styles().iter().map(format).collect();
        while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
            let mut value = Data::from(cell.get_value().clone());
            if let Some(Some(format)) = formats.get(style) {
                format.apply(&mut value);
            }
            if value != Data::Empty {
                cells.insert(cell.get_position(), value);
                limits::check_count("cells", cells.len(), limits::HELD_CELLS)?;
            }
        }
    } else {
        let range = workbook.worksheet_range(name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        limits::check_count("cells", range.used_cells().count(), limits::HELD_CELLS)?;
        cells.extend(range.used_cells().map(|(row, at, value)| ((top + row as u32, left + at as u32), value.clone())));
    }
    Ok(cells)
}

fn merged(workbook: &mut Workbook, name: &str) -> Result<Vec<Dimensions>> {
    Ok(match workbook {
        Sheets::Xlsx(xlsx) => xlsx.merge_cells_by_sheet_name(name).map_err(damaged)?,
        Sheets::Xls(xls) => xls.merge_cells_by_sheet_name(name).map_err(damaged)?,
        _ => Vec::new(),
    })
}

/// A cell merged over several rows, such as a region beside its nodes, holds for each of them that has anything else.
fn fill_down(cells: &mut Cells, merged: &[Dimensions]) -> Result<()> {
    for region in merged.iter().filter(|region| region.end.0 > region.start.0) {
        let Some(value) = cells.get(&region.start).cloned() else { continue };
        let below = cells.range((region.start.0 + 1, 0)..=(region.end.0, u32::MAX));
        for row in below.map(|((row, _), _)| *row).collect::<HashSet<_>>() {
            cells.insert((row, region.start.1), value.clone());
        }
        limits::check_count("cells", cells.len(), limits::HELD_CELLS)?;
    }
    Ok(())
}

fn records(cells: &Cells, held: &mut usize) -> Result<Vec<Record>> {
    // A workbook stores midnight as it stores a date alone; the rest of the column tells which is meant.
    let has_time = |value: &Data| matches!(value, Data::DateTime(time) if time.as_f64().fract() != 0.0);
    let timed: HashSet<_> = cells.iter().filter(|(_, value)| has_time(value)).map(|((_, at), _)| *at).collect();
    let mut records: Vec<Record> = Vec::new();
    let mut bytes = 0;
    for (&(row, column), value) in cells {
        let row = u64::from(row) + 1;
        if records.last().is_none_or(|record| record.row != row) {
            records.push(Record { row, ..Record::default() });
        }
        let Some(record) = records.last_mut() else { continue };
        limits::check_count("columns", column as usize + 1, limits::COLUMNS)?;
        *held += column as usize + 1 - record.width();
        limits::check_count("cells", *held, limits::HELD_CELLS)?;
        while record.width() < column as usize {
            record.push("");
        }
        let text = match value {
            Data::DateTime(time) => date_text(time, timed.contains(&column)),
            Data::DurationIso(text) => duration::parse(text, None).map_or_else(|_| text.clone(), |us| hours(us / 1000)),
            other => other.to_string(),
        };
        record.push(&text);
        bytes += text.len();
        limits::check_bytes("the row", record.text.len(), limits::ROW_BYTES).map_err(|refusal| refusal.at(row))?;
        limits::check_bytes("the sheet's text", bytes, limits::WORKBOOK_BYTES)?;
    }
    Ok(records)
}

fn date_text(value: &ExcelDateTime, with_time: bool) -> String {
    let days = value.as_f64();
    // No date is this early, so it is a time of day or a duration.
    if value.is_duration() && days >= 0.0 || (0.0..=1.0).contains(&days) {
        return hours((days * 86_400_000.0).round() as i64);
    }
    match Some(value).filter(|_| (0.0..3e6).contains(&days)).and_then(ExcelDateTime::as_datetime) {
        Some(time) if with_time || time.time() != NaiveTime::MIN => time.to_string(),
        Some(time) => time.date().to_string(),
        None => days.to_string(),
    }
}

fn hours(millis: i64) -> String {
    let seconds = millis.saturating_add(500) / 1000;
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
