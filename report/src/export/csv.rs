//! CSV for programs: UTF-8, every digit of a number, and text exactly as it is.

use std::io::{self, Write};

use chrono::SecondsFormat;

use crate::rows::{Cell, Rows};

pub(super) fn write(rows: &Rows, to: &mut dyn Write) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(1 << 18).from_writer(to);
    writer.write_record(rows.columns.iter().map(|column| &column.0))?;
    let mut field = Vec::new();
    for row in 0..rows.count {
        for (_, column) in &rows.columns {
            field.clear();
            match column.cell(row) {
                Cell::Null => {}
                Cell::Text(text) => field.extend_from_slice(text.as_bytes()),
                // serde_json prints the shortest exact form several times as fast as `write!`.
                Cell::Float(number) => serde_json::to_writer(&mut field, &number)?,
                Cell::Int(number) => serde_json::to_writer(&mut field, &number)?,
                Cell::Flag(flag) => write!(field, "{flag}")?,
                Cell::Date(day) => write!(field, "{day}")?,
                Cell::Time(time) => write!(field, "{}", time.to_rfc3339_opts(SecondsFormat::AutoSi, true))?,
            }
            writer.write_field(&field)?;
        }
        writer.write_record(None::<&[u8]>)?;
    }
    writer.flush()
}
