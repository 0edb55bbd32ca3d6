//! The size of a zipped workbook's content, checked before its reader holds any of it.

use std::io::{self, BufRead, BufReader, Read};

use flate2::read::DeflateDecoder;
use quick_xml::events::Event;

use super::workbook::damaged;
use crate::error::Result;
use crate::limits;

pub(super) fn check_unpacked_size(zip: &[u8]) -> Result<()> {
    let check = |bytes: u64| {
        limits::check_packing(zip.len() as u64, bytes)?;
        limits::check_bytes("the unpacked workbook", bytes.try_into().unwrap_or(usize::MAX), limits::WORKBOOK_BYTES)
    };
    let members = members(zip).ok_or_else(|| damaged("its zip directory is missing or cut short"))?;
    check(members.iter().filter_map(|member| member.declared_bytes).sum())?;
    // The directory may understate, so what it lists is also unpacked and counted.
    let mut total = 0;
    for member in members.iter().filter(|member| member.deflated) {
        let mut content = DeflateDecoder::new(member.content);
        while let bytes @ 1.. = io::copy(&mut content.by_ref().take(1 << 20), &mut io::sink()).map_err(damaged)? {
            total += bytes;
            check(total)?;
        }
    }
    for member in members.iter().filter(|member| member.name == b"content.xml") {
        match member.deflated {
            true => check_ods_extent(&mut BufReader::new(DeflateDecoder::new(member.content)))?,
            false => check_ods_extent(&mut { member.content })?,
        }
    }
    Ok(())
}

/// An ods sheet is read as a full rectangle, which a few bytes can make huge by repeating a row or a cell.
fn check_ods_extent(content: &mut dyn BufRead) -> Result<()> {
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(content), Vec::new());
    let (mut rows, mut columns, mut width, mut before, mut extent) = (0usize, 0usize, 0, 0usize, 0);
    loop {
        buffer.clear();
        let element = match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(element) | Event::Empty(element)) => element,
            Ok(Event::End(end)) if end.local_name().into_inner() == "document-content" => return Ok(()),
            // What is wrong with the document is for its reader to say.
            Ok(Event::Eof) | Err(_) => return Ok(()),
            Ok(_) => continue,
        };
        let attribute = |name: &str| element.try_get_attribute(name).ok().flatten();
        let repeats = |name: &str| attribute(name).and_then(|count| count.value.parse().ok()).unwrap_or(1);
        match element.name().into_inner() {
            "table:table" => (before, rows, width, extent) = (before + extent, 0, 0, 0),
            "table:table-row" => (rows, columns) = (rows.saturating_add(repeats("table:number-rows-repeated")), 0),
            "table:table-cell" | "table:covered-table-cell" => {
                columns = columns.saturating_add(repeats("table:number-columns-repeated"));
                if ["office:value-type", "office:value", "table:formula"].iter().any(|name| attribute(name).is_some()) {
                    width = columns.max(width);
                    extent = rows.saturating_mul(width);
                    limits::check_count("cells", before.saturating_add(extent), limits::HELD_CELLS)?;
                }
            }
            _ => {}
        }
    }
}

struct Member<'a> {
    name: &'a [u8],
    /// `None` where the size is kept in a Zip64 field.
    declared_bytes: Option<u64>,
    deflated: bool,
    /// The archive from this member's data on.
    content: &'a [u8],
}

/// The entries of a zip file's central directory (APPNOTE.TXT, 4.3.12).
fn members(zip: &[u8]) -> Option<Vec<Member<'_>>> {
    let number = |at: usize, bytes: usize| {
        Some(zip.get(at..at + bytes)?.iter().rev().fold(0, |number, byte| number << 8 | usize::from(*byte)))
    };
    let end = memchr::memmem::rfind(zip, b"PK\x05\x06")?;
    let mut at = match number(end + 16, 4)? {
        0xFFFF_FFFF => number(memchr::memmem::rfind(zip, b"PK\x06\x06")? + 48, 4)?,
        offset => offset,
    };
    let mut members = Vec::new();
    while zip.get(at..)?.starts_with(b"PK\x01\x02") {
        let local = number(at + 42, 4)?;
        members.push(Member {
            name: zip.get(at + 46..at + 46 + number(at + 28, 2)?)?,
            declared_bytes: Some(number(at + 24, 4)? as u64).filter(|bytes| *bytes != 0xFFFF_FFFF),
            deflated: number(at + 10, 2)? == 8,
            content: zip.get(local + 30 + number(local + 26, 2)? + number(local + 28, 2)?..)?,
        });
        at += 46 + number(at + 28, 2)? + number(at + 30, 2)? + number(at + 32, 2)?;
    }
    Some(members).filter(|members| !members.is_empty())
}
