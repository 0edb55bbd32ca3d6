//! The number formats of an xls workbook's cells, which calamine does not give. The records are those of [MS-XLS].

use std::collections::HashMap;
use std::io::{Cursor, Read};

use super::number_format::NumberFormat;

const FORMULA: u16 = 0x0006;
const END: u16 = 0x000A;
const SHEET: u16 = 0x0085;
const SHORT_NUMBERS: u16 = 0x00BD;
const STYLE: u16 = 0x00E0;
const NUMBER: u16 = 0x0203;
const SHORT_NUMBER: u16 = 0x027E;
const FORMAT: u16 = 0x041E;

pub(super) struct Formats {
    stream: Vec<u8>,
    /// Where the records of each sheet start.
    sheets: Vec<usize>,
    styles: Vec<Option<NumberFormat>>,
}

impl Formats {
    /// `None` if the bytes are no xls workbook.
    pub(super) fn of(bytes: &[u8]) -> Option<Self> {
        let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).ok()?;
        let is_before_97 = !file.exists("/Workbook");
        let source = file.open_stream(if is_before_97 { "/Book" } else { "/Workbook" }).ok()?;
        let mut stream = Vec::new();
        source.take(bytes.len() as u64).read_to_end(&mut stream).ok()?;
        // `0%` and `0.00%` are built in.
        let mut formats = HashMap::from([(9, Some(NumberFormat::Percent)), (10, Some(NumberFormat::Percent))]);
        let (mut sheets, mut styles) = (Vec::new(), Vec::new());
        for (kind, data) in records(&stream) {
            match kind {
                SHEET => sheets.push(u32::from_le_bytes(*data.first_chunk()?) as usize),
                STYLE => styles.push(word(data, 2)?),
                FORMAT => _ = formats.insert(word(data, 0)?, NumberFormat::of_code(&code(data, is_before_97)?)),
                _ => {}
            }
        }
        let styles = styles.iter().map(|format| formats.get(format).cloned().flatten()).collect();
        Some(Self { stream, sheets, styles })
    }

    /// Calls `visit` with the row, the column and the format of each number whose format changes its meaning.
    pub(super) fn each(&self, sheet: usize, mut visit: impl FnMut((u32, u32), &NumberFormat)) {
        let Some(stream) = self.sheets.get(sheet).and_then(|start| self.stream.get(*start..)) else { return };
        for (kind, data) in records(stream) {
            let count = match kind {
                NUMBER | SHORT_NUMBER | FORMULA => 1,
                SHORT_NUMBERS => data.len().saturating_sub(6) / 6,
                _ => continue,
            };
            let Some((row, first)) = word(data, 0).zip(word(data, 2)) else { continue };
            for at in 0..count {
                if let Some(Some(format)) = word(data, 4 + at * 6).and_then(|style| self.styles.get(usize::from(style)))
                {
                    visit((u32::from(row), u32::from(first) + at as u32), format);
                }
            }
        }
    }
}

fn word(data: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*data.get(at..)?.first_chunk()?))
}

/// The kind and the data of each record up to the end of a sheet, or of the workbook's own part.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let kind = word(stream, 0).filter(|kind| *kind != END)?;
        let (data, rest) = stream.get(4..)?.split_at_checked(usize::from(word(stream, 2)?))?;
        stream = rest;
        Some((kind, data))
    })
}

/// The text of a format's record.
fn code(data: &[u8], is_before_97: bool) -> Option<String> {
    let text = data.get(if is_before_97 { 3 } else { 5 }..)?;
    Some(match is_before_97 || data[4] & 1 == 0 {
        true => text.iter().map(|byte| char::from(*byte)).collect(),
        false => encoding_rs::UTF_16LE.decode_without_bom_handling(text).0.into_owned(),
    })
}
