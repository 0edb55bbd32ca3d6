//! CSV in two forms: exact for programs, and safe to open in a spreadsheet. Both are UTF-8, with every digit of a number.

use std::borrow::Cow;
use std::io::{self, Write};

use chrono::SecondsFormat;

use crate::rows::{Cell, Rows};

/// Without it Excel reads the file in the system's code page.
const BYTE_ORDER_MARK: &str = "\u{feff}";
const FORMULA_SIGNS: [char; 4] = ['=', '+', '-', '@'];

pub(super) fn write(rows: &Rows, exact: &mut dyn Write, safe: &mut dyn Write) -> io::Result<()> {
    safe.write_all(BYTE_ORDER_MARK.as_bytes())?;
    let mut exact = csv::WriterBuilder::new().buffer_capacity(1 << 18).from_writer(exact);
    let mut safe = csv::WriterBuilder::new().buffer_capacity(1 << 18).from_writer(safe);
    exact.write_record(rows.columns.iter().map(|column| &column.0))?;
    safe.write_record(rows.columns.iter().map(|column| as_text(&column.0).into_owned()))?;
    let mut field = Vec::new();
    for row in 0..rows.count {
        for (_, column) in &rows.columns {
            field.clear();
            match column.cell(row) {
                Cell::Null => {}
                Cell::Text(text) => {
                    exact.write_field(text)?;
                    safe.write_field(as_text(text).as_bytes())?;
                    continue;
                }
                // serde_json prints the shortest exact form several times as fast as `write!`.
                Cell::Float(number) => serde_json::to_writer(&mut field, &number)?,
                Cell::Int(number) => serde_json::to_writer(&mut field, &number)?,
                Cell::Flag(flag) => write!(field, "{flag}")?,
                Cell::Date(day) => write!(field, "{day}")?,
                Cell::Time(time) => write!(field, "{}", time.to_rfc3339_opts(SecondsFormat::AutoSi, true))?,
            }
            exact.write_field(&field)?;
            safe.write_field(&field)?;
        }
        exact.write_record(None::<&[u8]>)?;
        safe.write_record(None::<&[u8]>)?;
    }
    exact.flush()?;
    safe.flush()
}

/// Puts an apostrophe before whatever a spreadsheet could take for a formula.
///
/// Where the list separator is a semicolon, a spreadsheet also starts a cell after one, or after a line break.
fn as_text(text: &str) -> Cow<'_, str> {
    let is_formula =
        |part: &&str| part.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(FORMULA_SIGNS);
    let parts = || text.split_inclusive([';', '\n', '\r']);
    if !parts().any(|part| is_formula(&part)) {
        return text.into();
    }
    // The field itself may start with a line break, and a formula after it.
    let marks = parts().enumerate().map(|(place, part)| is_formula(&if place == 0 { text } else { part }));
    marks.zip(parts()).flat_map(|(marked, part)| [if marked { "'" } else { "" }, part]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rows::Column;

    #[test]
    fn formulas_become_text_and_numbers_stay_numbers() {
        let texts = vec!["=1+1", " @SUM(A1)", "a;-2+3", "Львів-2", "\t+1"];
        let columns =
            vec![("id".into(), Column::Text(texts.into())), ("change".into(), Column::Float(vec![-0.5; 5].into()))];
        let (mut exact, mut safe) = (Vec::new(), Vec::new());
        write(&Rows { columns, count: 5 }, &mut exact, &mut safe).unwrap();
        assert_eq!(exact, "id,change\n=1+1,-0.5\n @SUM(A1),-0.5\na;-2+3,-0.5\nЛьвів-2,-0.5\n\t+1,-0.5\n".as_bytes());
        let expected = "\u{feff}id,change\n'=1+1,-0.5\n' @SUM(A1),-0.5\na;'-2+3,-0.5\nЛьвів-2,-0.5\n'\t+1,-0.5\n";
        assert_eq!(safe, expected.as_bytes());
    }
}
