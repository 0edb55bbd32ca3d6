//! `COPY (SELECT …) TO STDOUT`, which sends rows to the client and touches no file.

use datafusion::sql::sqlparser::ast::{CopyLegacyCsvOption, CopyLegacyOption, CopyOption};
use datafusion_postgres::pgwire::error::PgWireResult;
use datafusion_postgres::pgwire::messages::data::DataRow;
use groundwatch_dialect::folded;

use super::failure::{Code, failure};

const BINARY_START: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const BINARY_END: &[u8] = b"\xff\xff";

#[derive(Debug, Clone, Copy, PartialEq)]
enum Form {
    Text,
    Csv,
    Binary,
}

#[derive(Debug)]
pub(super) struct Layout {
    form: Form,
    has_header: bool,
    delimiter: u8,
    null: String,
}

impl Layout {
    pub(super) fn new(options: &[CopyOption], legacy: &[CopyLegacyOption]) -> PgWireResult<Self> {
        let unsupported = |option: &dyn std::fmt::Display| {
            failure(
                Code::Unsupported,
                format!("COPY takes FORMAT text, csv or binary, HEADER, DELIMITER and NULL, not {option}"),
            )
        };
        let (mut form, mut has_header, mut delimiter, mut null) = (Form::Text, false, None, None);
        for option in options {
            match option {
                CopyOption::Format(name) => {
                    form = match folded(name).as_str() {
                        "text" => Form::Text,
                        "csv" => Form::Csv,
                        "binary" => Form::Binary,
                        _ => return Err(unsupported(option)),
                    }
                }
                CopyOption::Header(wanted) => has_header = *wanted,
                CopyOption::Delimiter(given) => delimiter = Some(*given),
                CopyOption::Null(given) => null = Some(given.clone()),
                CopyOption::Encoding(name) if name.replace('-', "").eq_ignore_ascii_case("utf8") => {}
                option => return Err(unsupported(option)),
            }
        }
        for option in legacy {
            match option {
                CopyLegacyOption::Binary => form = Form::Binary,
                CopyLegacyOption::Csv(more) if more.iter().all(|more| *more == CopyLegacyCsvOption::Header) => {
                    form = Form::Csv;
                    has_header |= !more.is_empty();
                }
                CopyLegacyOption::Header => has_header = true,
                CopyLegacyOption::Delimiter(given) => delimiter = Some(*given),
                CopyLegacyOption::Null(given) => null = Some(given.clone()),
                option => return Err(unsupported(option)),
            }
        }
        let delimiter = delimiter.unwrap_or(if form == Form::Csv { ',' } else { '\t' });
        let is_safe = delimiter.is_ascii() && !delimiter.is_alphanumeric() && !"\r\n\\\"".contains(delimiter);
        if !is_safe {
            return Err(failure(
                Code::BadValue,
                format!("COPY cannot use {delimiter:?} as its delimiter; use ',' or ';'"),
            ));
        }
        let null = null.unwrap_or_else(|| if form == Form::Csv { "" } else { r"\N" }.into());
        Ok(Self { form, has_header, delimiter: delimiter as u8, null })
    }

    pub(super) fn is_binary(&self) -> bool {
        self.form == Form::Binary
    }

    /// What comes before the rows.
    pub(super) fn start<'a>(&self, names: impl Iterator<Item = &'a str>) -> Vec<u8> {
        match self.form {
            Form::Binary => BINARY_START.into(),
            _ if self.has_header => self.line(names.map(|name| Some(name.as_bytes()))),
            _ => Vec::new(),
        }
    }

    pub(super) fn end(&self) -> &'static [u8] {
        if self.is_binary() { BINARY_END } else { b"" }
    }

    pub(super) fn row(&self, row: &DataRow) -> Vec<u8> {
        if self.is_binary() {
            return [&row.field_count.to_be_bytes()[..], &row.data[..]].concat();
        }
        // Each cell is its length and its bytes. A NULL has the length -1.
        let mut rest = &row.data[..];
        self.line(std::iter::from_fn(|| {
            let length;
            (length, rest) = rest.split_first_chunk()?;
            Some(usize::try_from(i32::from_be_bytes(*length)).ok().and_then(|length| rest.split_off(..length)))
        }))
    }

    fn line<'a>(&self, cells: impl Iterator<Item = Option<&'a [u8]>>) -> Vec<u8> {
        let mut line = Vec::new();
        for (index, cell) in cells.enumerate() {
            line.extend((index > 0).then_some(self.delimiter));
            match (cell, self.form) {
                (None, _) => line.extend(self.null.bytes()),
                (Some(cell), Form::Csv) => self.quote(cell, &mut line),
                (Some(cell), _) => self.escape(cell, &mut line),
            }
        }
        line.push(b'\n');
        line
    }

    fn quote(&self, cell: &[u8], line: &mut Vec<u8>) {
        let is_special = |byte: &u8| *byte == self.delimiter || b"\"\r\n".contains(byte);
        let quote = (cell == self.null.as_bytes() || cell == br"\." || cell.iter().any(is_special)).then_some(b'"');
        line.extend(quote);
        for byte in cell {
            line.extend(std::iter::repeat_n(*byte, if *byte == b'"' { 2 } else { 1 }));
        }
        line.extend(quote);
    }

    fn escape(&self, cell: &[u8], line: &mut Vec<u8>) {
        for byte in cell {
            match byte {
                b'\n' => line.extend(br"\n"),
                b'\r' => line.extend(br"\r"),
                b'\t' => line.extend(br"\t"),
                _ if *byte == b'\\' || *byte == self.delimiter => line.extend([b'\\', *byte]),
                _ => line.push(*byte),
            }
        }
    }
}
