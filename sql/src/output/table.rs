//! Rows as aligned text.

use std::io::Write;

use arrow::datatypes::Schema;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use comfy_table::{CellAlignment, Table};
use futures::TryStreamExt;

use super::Batches;
use crate::error::Result;

/// Widths depend on every row, so a long result is printed as one table after another.
const PAGE_ROWS: usize = 1000;

/// Bars between the columns and a rule under the header, in comfy-table's notation.
const STYLE: &str = "     -+ |          ";

pub(super) async fn write(schema: &Schema, mut batches: Batches, out: &mut (dyn Write + Send)) -> Result<usize> {
    let options = FormatOptions::new().with_null("NULL");
    let (mut page, mut count) = (Vec::new(), 0);
    while let Some(batch) = batches.try_next().await? {
        let formatters = batch.columns().iter().map(|column| ArrayFormatter::try_new(column, &options));
        let formatters = formatters.collect::<Result<Vec<_>, _>>()?;
        for row in 0..batch.num_rows() {
            if page.len() == PAGE_ROWS {
                writeln!(out, "{}\n", render(schema, std::mem::take(&mut page)))?;
                // Lets Ctrl-C at the prompt be noticed while rows keep coming.
                tokio::task::yield_now().await;
            }
            let cells = formatters.iter().map(|formatter| Ok(printable(&formatter.value(row).try_to_string()?)));
            page.push(cells.collect::<Result<Vec<_>>>()?);
        }
        count += batch.num_rows();
    }
    writeln!(out, "{}\n({count} {})", render(schema, page), if count == 1 { "row" } else { "rows" })?;
    Ok(count)
}

fn render(schema: &Schema, rows: Vec<Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_preset(STYLE).set_header(schema.fields().iter().map(|field| printable(field.name()))).add_rows(rows);
    for (column, field) in table.column_iter_mut().zip(schema.fields()) {
        if field.data_type().is_numeric() {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    table.trim_fmt()
}

/// A rejected message can hold anything, and must not steer the terminal.
fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() && character != '\n' {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}
