//! Cells with a separator between them.
//!
//! The `csv` crate reads an unclosed quote to the end of the file without a word and has no limit on a row, so that
//! it would lose rows silently. This reader refuses both.

use std::borrow::Cow;

use super::text::Lines;
use super::{Record, Records};
use crate::error::{Refusal, Result};
use crate::limits;

pub(super) struct Delimited {
    pub(super) lines: Lines,
    pub(super) separator: u8,
}

impl Records for Delimited {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        self.next_not_taken(record, &mut |_| Ok(false))
    }

    fn next_not_taken(&mut self, record: &mut Record, take: &mut dyn FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
        loop {
            if !self.lines.advance()? {
                return Ok(false);
            }
            if !take(self.lines.line())? {
                break;
            }
        }
        record.reset(self.lines.number);
        if !split_plain(self.lines.line(), self.separator, record) {
            self.split_quoted(record).map_err(|refusal| refusal.at(record.row))?;
        }
        limits::check_count("columns", record.width(), limits::COLUMNS).map_err(|refusal| refusal.at(record.row))?;
        Ok(true)
    }

    fn encoding(&self) -> Option<&'static str> {
        Some(self.lines.text.encoding().name())
    }
}

/// Splits a line of valid text that has no quote.
fn split_plain(line: &[u8], separator: u8, record: &mut Record) -> bool {
    let Ok(text) = std::str::from_utf8(line) else { return false };
    let mut start = 0;
    for (index, &byte) in line.iter().enumerate() {
        if byte == separator {
            record.spans.push(start..index);
            start = index + 1;
            if record.spans.len() > limits::COLUMNS {
                break;
            }
        } else if byte == b'"' {
            record.spans.clear();
            return false;
        }
    }
    record.spans.push(start..line.len());
    record.text.push_str(text);
    true
}

/// A line as text. A byte that is not UTF-8 becomes the record's fault.
pub(super) fn decoded<'a>(line: &'a [u8], record: &mut Record) -> Cow<'a, str> {
    let text = String::from_utf8_lossy(line);
    if matches!(text, Cow::Owned(_)) {
        record.fault = Some("has bytes that are not UTF-8, unlike the rest of the file (see --encoding)".into());
    }
    record.raw.extend_from_slice(line);
    text
}

impl Delimited {
    fn split_quoted(&mut self, record: &mut Record) -> Result<()> {
        let unclosed = || Refusal::new("a quote opens here and is not closed", "Close the quote, or remove it.");
        let separator = char::from(self.separator);
        // Where the cell being read began in the record's text, while its quote is open.
        let mut open = None;
        loop {
            let line = decoded(self.lines.line(), record);
            let is_comment = open.is_none() && line.starts_with("# ");
            let mut continued = open.is_some();
            let mut rest = line.trim_start_matches('\u{feff}');
            while record.width() <= limits::COLUMNS {
                let start = open.unwrap_or(record.text.len());
                if open.is_none()
                    && !is_comment
                    && let Some(inside) = rest.trim_start_matches(' ').strip_prefix('"')
                {
                    (open, rest) = (Some(start), inside);
                }
                let was_quoted = open.is_some();
                if was_quoted {
                    let Some(after) = unquote(rest, &mut record.text) else { break };
                    (open, rest) = (None, after);
                }
                let (tail, next) = rest.split_once(separator).map_or((rest, None), |(tail, next)| (tail, Some(next)));
                if !was_quoted {
                    record.text.push_str(tail);
                } else if !tail.trim().is_empty() {
                    // Text after the quote: the quotes were part of the cell, unless they have swallowed rows.
                    if continued {
                        return Err(unclosed());
                    }
                    record.text.insert(start, '"');
                    record.text.extend(["\"", tail]);
                }
                record.spans.push(start..record.text.len());
                continued = false;
                match next {
                    Some(next) => rest = next,
                    None => break,
                }
            }
            if open.is_none() {
                return Ok(());
            }
            record.text.push('\n');
            record.raw.push(b'\n');
            limits::check_bytes("the row, in which a quote is still open,", record.raw.len(), limits::ROW_BYTES)?;
            if !self.lines.advance()? {
                return Err(unclosed());
            }
        }
    }
}

/// Copies text up to its closing quote and gives what follows, or `None` if the line ends first.
fn unquote<'a>(mut text: &'a str, cell: &mut String) -> Option<&'a str> {
    while let Some((before, after)) = text.split_once('"') {
        cell.push_str(before);
        let Some(after) = after.strip_prefix('"') else { return Some(after) };
        cell.push('"');
        text = after;
    }
    cell.push_str(text);
    None
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::source::text::Text;

    fn read(bytes: &[u8]) -> Result<Vec<Vec<String>>> {
        let text = Text::new(Box::new(std::io::Cursor::new(bytes.to_vec())), Some(encoding_rs::UTF_8))?;
        let (mut reader, mut record) = (Delimited { lines: Lines::new(text), separator: b',' }, Record::default());
        let mut rows = Vec::new();
        while reader.next(&mut record)? {
            rows.push((0..record.width()).map(|index| record.padded_cell(index).to_owned()).collect());
        }
        Ok(rows)
    }

    #[test]
    fn an_open_quote_swallows_no_rows() {
        assert!(read(b"a,\"b\nc,d\n").is_err());
        assert!(read(b"a,\"b\nc,\"d\"\n").is_err());
        assert_eq!(read(b"5\" duct, \"a, b\",\"Kyiv\" west").unwrap(), [["5\" duct", "a, b", "\"Kyiv\" west"]]);
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn reads_what_the_csv_crate_writes(
            rows in prop::collection::vec(prop::collection::vec("[a-cї \",\n]{0,6}", 3), 0..8),
            end in prop::sample::select(vec![csv::Terminator::CRLF, csv::Terminator::Any(b'\n')]),
        ) {
            let mut writer = csv::WriterBuilder::new().terminator(end).from_writer(Vec::new());
            for row in &rows {
                writer.write_record(row).unwrap();
            }
            prop_assert_eq!(read(&writer.into_inner().unwrap()).unwrap(), rows);
        }
    }
}
