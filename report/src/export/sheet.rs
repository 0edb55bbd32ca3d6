//! Sheets that read and print well. Text is written as text, so none of it becomes a formula.

use std::fs::File;
use std::path::Path;

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime};
use groundwatch_engine::Run;
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, FormatAlign, Workbook, Worksheet, XlsxError};

use crate::format::shorten;
use crate::rows::Cell;

pub(crate) type Result<T = ()> = std::result::Result<T, XlsxError>;

pub(super) const EXCEL_ROWS: usize = 1_048_575;
const EXCEL_TEXT: usize = 32_767;
/// The number that Excel gives to 1970-01-01.
const EXCEL_EPOCH: f64 = 25_569.0;
const A4: u8 = 9;
/// Widths are in characters. A longer text wraps.
const WIDEST_COLUMN: usize = 56;
/// What fits across a page at a size that can still be read.
const PAGE_WIDTH: usize = 220;
const MOST_DECIMALS: usize = 6;

/// How a number is shown. The cell keeps every digit.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Digits {
    #[default]
    All,
    Decimals(usize),
    Percent,
    /// An availability in percent.
    FinePercent,
    Scientific,
}

#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub(crate) header: String,
    pub(crate) digits: Digits,
}

impl Field {
    pub(crate) fn plain(header: &str) -> Self {
        Self { header: header.into(), digits: Digits::All }
    }
}

struct Styles {
    header: Format,
    plain: Format,
    wrapped: Format,
    date: Format,
    time: Format,
    decimals: Vec<Format>,
    percent: Format,
    fine_percent: Format,
    scientific: Format,
}

pub(crate) struct Book {
    workbook: Workbook,
    styles: Styles,
    /// Values onto which no other may be rounded, since it would then seem to meet a norm.
    norms: Vec<f64>,
}

impl Book {
    pub(crate) fn new(title: &str, run: &Run, norms: impl IntoIterator<Item = f64>, scratch: &Path) -> Result<Self> {
        let plain = Format::new().set_align(FormatAlign::Top);
        let number = |pattern: &str| plain.clone().set_num_format(pattern);
        let decimals = |count| number(format!("#,##0.{}", "0".repeat(count)).trim_end_matches('.'));
        let styles = Styles {
            header: plain.clone().set_bold().set_text_wrap().set_background_color(0xE2_E6EA_u32),
            wrapped: plain.clone().set_text_wrap(),
            date: number("yyyy-mm-dd"),
            time: number("yyyy-mm-dd hh:mm"),
            decimals: (0..=MOST_DECIMALS).map(decimals).collect(),
            percent: number("0.0%"),
            fine_percent: number("0.0000%"),
            scientific: number("0.00E+00"),
            plain,
        };
        let mut workbook = Workbook::new();
        workbook.set_tempdir(scratch)?;
        let made = ExcelDateTime::from_timestamp(run.finished_at.timestamp())?;
        workbook.set_properties(&DocProperties::new().set_title(title).set_creation_datetime(&made));
        let mut norms: Vec<_> = norms.into_iter().chain([0.0, 1.0]).collect();
        norms.sort_by(f64::total_cmp);
        norms.dedup();
        Ok(Self { workbook, styles, norms })
    }

    pub(crate) fn add<'a>(
        &mut self,
        name: &str,
        fields: &[Field],
        rows: &mut dyn Iterator<Item = Vec<Cell<'a>>>,
    ) -> Result {
        let sheet = self.workbook.add_worksheet_with_constant_memory()?;
        sheet.set_name(name)?.set_freeze_panes(1, 0)?.set_row_height(0, 46)?;
        for (column, field) in (0..).zip(fields) {
            sheet.write_string_with_format(0, column, &field.header, &self.styles.header)?;
        }
        let mut widths: Vec<_> = fields.iter().map(|field| header_width(&field.header)).collect();
        // Looking up a format costs more than writing the cell, so a column takes that of its first cell.
        let mut usual: Vec<Option<&Format>> = vec![None; fields.len()];
        let mut row = 0;
        for cells in rows {
            row += 1;
            for (place, (cell, field)) in cells.into_iter().zip(fields).enumerate() {
                let digits = keeping_side(field.digits, cell, &self.norms);
                let Some((stored, format, width)) = self.styles.lay_out(cell, digits) else { continue };
                if usual[place].is_none() {
                    sheet.set_column_format(place as u16, format)?;
                }
                let is_usual = std::ptr::eq(*usual[place].get_or_insert(format), format);
                stored.write(sheet, row, place as u16, (!is_usual).then_some(format))?;
                widths[place] = width.clamp(widths[place], WIDEST_COLUMN);
            }
        }
        for (column, width) in (0..).zip(&widths) {
            sheet.set_column_width(column, *width as f64)?;
        }

        let last = fields.len().saturating_sub(1) as u16;
        let pages_across = widths.iter().sum::<usize>().div_ceil(PAGE_WIDTH).max(1);
        sheet.autofilter(0, 0, row, last)?.set_print_area(0, 0, row, last)?.set_repeat_rows(0, 0)?;
        if pages_across > 1 {
            sheet.set_repeat_columns(0, last.min(2))?;
        }
        sheet
            .set_paper_size(A4)
            .set_landscape()
            .set_print_fit_to_pages(pages_across as u16, 0)
            .set_print_gridlines(true);
        sheet.set_margins(0.4, 0.4, 0.5, 0.6, 0.3, 0.3).set_footer("&L&A&RPage &P of &N");
        Ok(())
    }

    pub(crate) fn save(mut self, to: &mut File) -> Result {
        self.workbook.save_to_writer(to)
    }
}

/// A header wraps between words onto three lines at most, beside the filter's button.
fn header_width(header: &str) -> usize {
    let longest_word = header.split(' ').map(|word| word.chars().count()).max().unwrap_or(0);
    (longest_word.max(2 * header.chars().count() / 5) + 3).min(WIDEST_COLUMN)
}

/// A spreadsheet rounds to the nearest, so a number that would be rounded onto a norm is shown with all its digits.
fn keeping_side(digits: Digits, cell: Cell, norms: &[f64]) -> Digits {
    let Cell::Float(value) = cell else { return digits };
    let decimals = match digits {
        Digits::Decimals(decimals) => decimals as i32,
        Digits::Percent => 3,
        Digits::FinePercent => 6,
        Digits::All | Digits::Scientific => return digits,
    };
    let step = 0.1_f64.powi(decimals);
    let mut near =
        norms[norms.partition_point(|norm| *norm < value - step)..].iter().take_while(|norm| **norm <= value + step);
    let shown = (value / step).round() * step;
    let side = |value: f64, norm: f64| if (value - norm).abs() < 1e-13 { 0.0 } else { (value - norm).signum() };
    if near.any(|norm| side(shown, *norm) != side(value, *norm)) { Digits::All } else { digits }
}

/// What a cell holds in a sheet.
enum Stored {
    Number(f64),
    Text(String),
    Flag(bool),
}

impl Stored {
    /// Without a format it takes that of its column.
    fn write(self, sheet: &mut Worksheet, row: u32, column: u16, format: Option<&Format>) -> Result {
        match (self, format) {
            (Self::Number(number), None) => sheet.write_number(row, column, number),
            (Self::Number(number), Some(format)) => sheet.write_number_with_format(row, column, number, format),
            (Self::Text(text), None) => sheet.write_string(row, column, text),
            (Self::Text(text), Some(format)) => sheet.write_string_with_format(row, column, text, format),
            (Self::Flag(flag), None) => sheet.write_boolean(row, column, flag),
            (Self::Flag(flag), Some(format)) => sheet.write_boolean_with_format(row, column, flag, format),
        }
        .map(drop)
    }
}

impl Styles {
    /// A cell's content, its format and the width that it needs; `None` if it is empty.
    fn lay_out(&self, cell: Cell, digits: Digits) -> Option<(Stored, &Format, usize)> {
        let moment = |time: NaiveDateTime, format, width| {
            if time.date() < NaiveDate::from_ymd_opt(1900, 3, 1).unwrap_or_default() || time.year() > 9999 {
                return (Stored::Text(time.to_string()), &self.plain, 20);
            }
            (Stored::Number(EXCEL_EPOCH + time.and_utc().timestamp_millis() as f64 / 86_400_000.0), format, width)
        };
        Some(match cell {
            Cell::Null => return None,
            Cell::Date(day) => moment(day.and_time(NaiveTime::MIN), &self.date, 12),
            Cell::Time(time) => moment(time.naive_local(), &self.time, 17),
            Cell::Text(text) => (Stored::Text(shorten(text, EXCEL_TEXT)), &self.wrapped, text.chars().count() + 2),
            Cell::Flag(flag) => (Stored::Flag(flag), &self.plain, 8),
            Cell::Float(number) => self.number(number, digits),
            Cell::Int(number) => self.number(number as f64, digits),
        })
    }

    fn number(&self, number: f64, digits: Digits) -> (Stored, &Format, usize) {
        let (format, width) = match digits {
            Digits::All => (&self.plain, 14),
            Digits::Decimals(count) => {
                let whole_digits = number.abs().max(1.0).log10() as usize + 1;
                (&self.decimals[count.min(MOST_DECIMALS)], 4 * whole_digits / 3 + count + 3)
            }
            Digits::Percent => (&self.percent, 8),
            Digits::FinePercent => (&self.fine_percent, 11),
            Digits::Scientific => (&self.scientific, 10),
        };
        (Stored::Number(number), format, width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_never_rounded_onto_a_norm() {
        let shown =
            |value, decimals| keeping_side(Digits::Decimals(decimals), Cell::Float(value), &[0.0, 0.999, 1.0, 4.0]);
        assert_eq!([shown(0.998_999_9, 6), shown(0.999_999_9, 6), shown(4.004, 2), shown(0.001, 2)], [Digits::All; 4]);
        assert_eq!([shown(0.999, 6), shown(0.998_999_4, 6), shown(1.0, 6)], [Digits::Decimals(6); 3]);
    }
}
