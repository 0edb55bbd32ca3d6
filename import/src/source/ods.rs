//! What the workbook reader does not tell of an ods file: how large its sheets are, and how its numbers are shown.

use std::io::BufRead;
use std::ops::Range;

use groundwatch_values::all_digits;
use quick_xml::events::Event;

use super::number_format::NumberFormat;
use crate::error::Result;
use crate::limits;

/// A rectangle of cells that share a format.
pub(super) struct Span {
    pub(super) sheet: usize,
    pub(super) rows: Range<u32>,
    pub(super) columns: Range<u32>,
    pub(super) format: NumberFormat,
}

/// Finds the cells whose format changes their meaning, and refuses a file past the limit on cells. A sheet is read as
/// a full rectangle, which a few bytes can make huge by repeating a row or a cell.
pub(super) fn survey(content: &mut dyn BufRead) -> Result<Vec<Span>> {
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(content), Vec::new());
    let (mut sheets, mut rows, mut columns) = (0usize, 0..0u32, 0..0u32);
    let (mut width, mut extent, mut cells_before) = (0, 0usize, 0usize);
    let (mut spans, mut in_number) = (Vec::new(), false);
    loop {
        buffer.clear();
        let mut format = None;
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(element) | Event::Empty(element)) => {
                let attribute = |name: &str| element.try_get_attribute(name).ok().flatten();
                let after = |previous: &Range<u32>, name: &str| {
                    let count = attribute(name).and_then(|count| count.value.parse::<u64>().ok()).unwrap_or(1);
                    previous.end..previous.end.saturating_add(count.try_into().unwrap_or(u32::MAX))
                };
                match element.name().into_inner() {
                    "table:table" => {
                        sheets += 1;
                        cells_before += extent;
                        (rows, width, extent) = (0..0, 0, 0);
                    }
                    "table:table-row" => (rows, columns) = (after(&rows, "table:number-rows-repeated"), 0..0),
                    "table:table-cell" | "table:covered-table-cell" => {
                        columns = after(&columns, "table:number-columns-repeated");
                        let kind = attribute("office:value-type");
                        if kind.is_some() || attribute("office:value").or(attribute("table:formula")).is_some() {
                            width = columns.end.max(width);
                            extent = (rows.end as usize).saturating_mul(width as usize);
                            limits::check_count("cells", cells_before.saturating_add(extent), limits::HELD_CELLS)?;
                        }
                        in_number = kind.as_ref().is_some_and(|kind| kind.value == "float");
                        format = kind.filter(|kind| kind.value == "percentage").map(|_| NumberFormat::Percent);
                    }
                    _ => {}
                }
            }
            Ok(Event::Text(shown)) if in_number && shown.len() > 1 && shown.starts_with('0') && all_digits(&shown) => {
                format = NumberFormat::of_code(&"0".repeat(shown.len()));
            }
            Ok(Event::End(end)) if end.local_name().into_inner() == "document-content" => return Ok(spans),
            // What is wrong with the document is for its reader to say.
            Ok(Event::Eof) | Err(_) => return Ok(spans),
            Ok(_) => {}
        }
        if let Some(format) = format {
            in_number = false;
            spans.push(Span { sheet: sheets.saturating_sub(1), rows: rows.clone(), columns: columns.clone(), format });
            limits::check_count("cells", spans.len(), limits::HELD_CELLS)?;
        }
    }
}
