//! Zip files: a workbook, whose size is checked before its reader holds any of it, or one packed file such as a KMZ.

use std::fs::File;
use std::io::{self, Cursor, Read};

use ::zip::ZipArchive;
use tempfile::NamedTempFile;

use super::workbook::damaged;
use crate::error::{Refusal, Result, listed, quoted};
use crate::limits;

pub(super) const SIGNATURE: &[u8] = b"PK\x03\x04";

/// Opens a zipped workbook whose content is within the limits.
pub(super) fn checked(bytes: &[u8]) -> Result<ZipArchive<Cursor<&[u8]>>> {
    let check = |unpacked: u64| {
        limits::check_packing(bytes.len() as u64, unpacked)?;
        let unpacked = unpacked.try_into().unwrap_or(usize::MAX);
        limits::check_bytes("the unpacked workbook", unpacked, limits::WORKBOOK_BYTES)
    };
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    check(archive.decompressed_size().unwrap_or(0).try_into().unwrap_or(u64::MAX))?;
    // The directory may understate, so what it lists is also unpacked and counted.
    let mut total = 0;
    for index in 0..archive.len() {
        let mut content = archive.by_index(index).map_err(damaged)?;
        while let count @ 1.. = io::copy(&mut content.by_ref().take(1 << 20), &mut io::sink()).map_err(damaged)? {
            total += count;
            check(total)?;
        }
    }
    Ok(archive)
}

/// The name and a copy of the one file of data in a zip, or `None` if the zip is a workbook.
pub(super) fn unpack_lone_file(file: File) -> Result<Option<(String, NamedTempFile)>> {
    let packed_bytes = file.metadata()?.len();
    // What is wrong with a broken directory is for the workbook's reader to say.
    let Ok(mut archive) = ZipArchive::new(file) else { return Ok(None) };
    let names: Vec<String> = archive.file_names().map(|name| name.unwrap_or_default().into_owned()).collect();
    if names.iter().any(|name| name == "content.xml" || name.to_lowercase().starts_with("xl/")) {
        return Ok(None);
    }
    let index = choose(&names)?;
    let unreadable = |error: &dyn std::fmt::Display| Refusal::damaged("zip", error);
    let content = archive.by_index(index).map_err(|error| unreadable(&error))?;
    limits::check_packing(packed_bytes, content.size())?;
    let copy = super::copied(Bounded { content, packed_bytes, bytes: 0 })?;
    Ok(Some((file_name(&names[index]).into(), copy)))
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// The only file, or else the only one that is named as a KMZ, DWD or the Bureau of Meteorology names its data.
fn choose(names: &[String]) -> Result<usize> {
    let is_file = |at: &usize| !names[*at].ends_with('/') && !file_name(&names[*at]).starts_with('.');
    let files: Vec<_> = (0..names.len()).filter(is_file).collect();
    let tests: [fn(&str) -> bool; 5] = [
        |_| true,
        |name| name == "doc.kml",
        |name| name.ends_with(".kml"),
        |name| name.starts_with("produkt_"),
        |name| name.ends_with("_data.csv"),
    ];
    for test in tests {
        let mut passing = files.iter().filter(|at| test(&file_name(&names[**at]).to_lowercase()));
        if let (Some(index), None) = (passing.next(), passing.next()) {
            return Ok(*index);
        }
    }
    let files = listed(files.iter().map(|at| quoted(&names[*at])));
    Err(Refusal::new(format!("is a zip of several files: {files}"), "Unpack it, and name the files to import."))
}

/// A member's content, for as long as it is packed no tighter than a table can be.
struct Bounded<R> {
    content: R,
    packed_bytes: u64,
    bytes: u64,
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.content.read(buffer).map_err(|error| io::Error::other(Refusal::damaged("zip", error)))?;
        self.bytes += length as u64;
        limits::check_packing(self.packed_bytes, self.bytes).map_err(io::Error::other)?;
        Ok(length)
    }
}
