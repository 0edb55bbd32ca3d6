//! The workbook that a crew takes along: a page for each owner.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, bail};
use chrono::NaiveDate;
use groundwatch_judgement::work::Item;
use rust_xlsxwriter::{Format, FormatAlign, FormatBorder, Workbook, Worksheet, XlsxError};

pub(super) const WORK_ID: &str = "Work id";
pub(super) const SITE_ID: &str = "Site id";
pub(super) const DATE_DONE: &str = "Date done";
pub(super) const NEW_READING: &str = "New reading (Ω)";
pub(super) const REMARK: &str = "Remark";

/// Headers, with their widths in characters.
const COLUMNS: [(&str, usize); 11] = [
    (WORK_ID, 13),
    (SITE_ID, 11),
    ("Name", 17),
    ("Address", 22),
    ("Coordinates", 12),
    ("What to do", 52),
    ("Due", 11),
    ("Last measured", 25),
    (DATE_DONE, 12),
    (NEW_READING, 12),
    (REMARK, 24),
];
const HEADER_ROW: u32 = 2;
const LINE_POINTS: f64 = 13.0;
/// A page that is shrunk to hold more than this cannot be read, so a longer list runs on.
const MOST_POINTS_ON_A_PAGE: f64 = 1400.0;
const A4: u8 = 9;

/// Writes the workbook, and says what is in it.
pub(super) fn write(items: &[&Item], as_of: NaiveDate, path: &Path) -> anyhow::Result<String> {
    if items.is_empty() {
        bail!(
            "no open action matches, so no sheet was written. `groundwatch work list` shows the owners and the actions"
        );
    }
    let mut crews: BTreeMap<String, Vec<&Item>> = BTreeMap::new();
    for item in items {
        let unassigned = || format!("No owner, {}", item.region.as_deref().unwrap_or("no region"));
        crews.entry(item.owner.clone().unwrap_or_else(unassigned)).or_default().push(item);
    }
    let mut workbook = Workbook::new();
    let mut names: Vec<String> = Vec::new();
    let mut lines = vec![format!("Wrote {}:", path.display())];
    for (crew, items) in &crews {
        let name = sheet_name(crew, &names);
        let fits = fill(workbook.add_worksheet().set_name(&name)?, crew, items, as_of)?;
        let pages = if fits { "" } else { "; too many for one page, so assign them to more crews" };
        lines.push(super::printable(&format!("  {crew}: {} action(s){pages}", items.len())));
        names.push(name);
    }
    let bytes = workbook.save_to_buffer()?;
    std::fs::write(path, bytes).with_context(|| format!("cannot write {}", path.display()))?;
    lines.push(format!("Once it is filled in: groundwatch import grounding {}", path.display()));
    Ok(lines.join("\n"))
}

/// Excel allows 31 characters, forbids some, and takes names that differ in case for the same.
fn sheet_name(crew: &str, taken: &[String]) -> String {
    let allowed = |letter: char| !letter.is_control() && !"[]:*?/\\'".contains(letter) && letter.len_utf16() == 1;
    let plain: String = crew.chars().map(|letter| if allowed(letter) { letter } else { ' ' }).take(25).collect();
    let plain = plain.trim();
    let is_free = |name: &str| {
        !name.is_empty()
            && !name.eq_ignore_ascii_case("history")
            && taken.iter().all(|other| other.to_lowercase() != name.to_lowercase())
    };
    if is_free(plain) { plain.into() } else { format!("{plain} ({})", taken.len() + 1).trim().into() }
}

/// Whether the list fits on one page.
fn fill(sheet: &mut Worksheet, crew: &str, items: &[&Item], as_of: NaiveDate) -> Result<bool, XlsxError> {
    let cell =
        Format::new().set_font_size(10).set_border(FormatBorder::Thin).set_align(FormatAlign::Top).set_text_wrap();
    let text = cell.clone().set_num_format("@");
    let header = cell.clone().set_bold().set_background_color(0xE2_E6EA_u32);
    let blank = cell.set_background_color(0xFF_FBE6_u32);
    let blanks = [blank.clone().set_num_format("yyyy-mm-dd"), blank.clone(), blank.set_num_format("@")];

    sheet.write_string_with_format(
        0,
        0,
        format!("Work for {crew}, as of {as_of}"),
        &Format::new().set_bold().set_font_size(14),
    )?;
    let help = "Write the date as YYYY-MM-DD when the work is done, and the resistance after it; OL is an open circuit. \
                If it was not done, leave both empty and say why.";
    sheet.write_string_with_format(1, 0, help, &Format::new().set_font_size(10).set_italic())?;
    for (column, (title, width)) in (0..).zip(COLUMNS) {
        sheet.write_string_with_format(HEADER_ROW, column, title, &header)?.set_column_width(column, width as f64)?;
    }
    sheet.set_row_height(HEADER_ROW, 2.0 * LINE_POINTS + 2.0)?;
    let mut points = 0.0;
    for (row, item) in (HEADER_ROW + 1..).zip(items) {
        let cells = cells(item, as_of);
        let mut lines = 2;
        for ((column, content), (_, width)) in (0..).zip(&cells).zip(COLUMNS) {
            sheet.write_string_with_format(row, column, content, &text)?;
            lines = lines.max(content.lines().map(|line| wrapped_lines(line, width)).sum());
        }
        for (column, format) in (cells.len() as u16..).zip(&blanks) {
            sheet.write_blank(row, column, format)?;
        }
        // A spreadsheet does not fit a row to its wrapped text when it opens or prints the file.
        let height = (LINE_POINTS * lines as f64 + 4.0).min(400.0);
        sheet.set_row_height(row, height)?;
        points += height;
    }
    let fits = points <= MOST_POINTS_ON_A_PAGE;
    sheet
        .set_landscape()
        .set_paper_size(A4)
        .set_margins(0.4, 0.4, 0.4, 0.4, 0.2, 0.2)
        .set_print_fit_to_pages(1, fits.into());
    sheet.set_print_area(0, 0, HEADER_ROW + items.len() as u32, COLUMNS.len() as u16 - 1)?;
    sheet.set_repeat_rows(HEADER_ROW, HEADER_ROW)?.set_freeze_panes(HEADER_ROW + 1, 0)?;
    Ok(fits)
}

/// The lines that a text takes when it is broken between words.
fn wrapped_lines(text: &str, width: usize) -> usize {
    let (mut lines, mut used) = (1, 0);
    for word in text.split(' ') {
        // The scripts of East Asia start here, and are twice as wide.
        let length: usize = word.chars().map(|letter| if letter < '\u{2e80}' { 1 } else { 2 }).sum();
        if used > 0 && used + length > width {
            (lines, used) = (lines + 1, 0);
        }
        let breaks = length.saturating_sub(1) / width;
        lines += breaks;
        used += length - breaks * width + 1;
    }
    lines
}

fn cells(item: &Item, as_of: NaiveDate) -> [String; 8] {
    let reading = |day: NaiveDate, ohm: Option<f64>| match ohm {
        Some(ohm) => format!("{} Ω on {day}", (ohm * 100.0).round() / 100.0),
        None => format!("Open on {day}"),
    };
    let earlier_test = item.last_test_on.filter(|day| Some(*day) != item.last_reading_on);
    let readings = [
        item.last_reading_on.map(|day| reading(day, item.last_ohm)),
        earlier_test.map(|day| format!("Test: {}", reading(day, item.last_test_ohm))),
        item.norm_ohm.map(|norm_ohm| format!("Norm: {norm_ohm} Ω")),
    ];
    let note = item.note.as_ref().map_or(String::new(), |note| format!("\nNote: {note}"));
    [
        item.work_id.to_string(),
        item.asset_id.clone(),
        item.name.clone().unwrap_or_default(),
        item.address.clone().unwrap_or_default(),
        item.lat.zip(item.lon).map(|(lat, lon)| format!("{lat:.5},\n{lon:.5}")).unwrap_or_default(),
        format!("{}. {}{note}", item.action.task(), item.reason()),
        format!("{}{}", item.due_on, if item.due_on < as_of { "\noverdue" } else { "" }),
        readings.into_iter().flatten().collect::<Vec<_>>().join("\n"),
    ]
}
