//! Files of every format, as rows of text. The format is judged by content alone.

mod aligned;
mod code_page;
mod delimited;
mod ghcn;
mod json;
mod number_format;
mod ods;
mod parquet;
mod record;
mod text;
mod workbook;
mod xls;
pub(crate) mod xml;
mod zip;

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use encoding_rs::Encoding;
use flate2::read::MultiGzDecoder;
use tempfile::NamedTempFile;

pub(crate) use self::record::Record;
pub use self::text::decode_text;
use self::text::{Lines, Text};
use crate::error::{Refusal, Result, quoted};
use crate::limits;
use crate::options::Options;

/// A pass over a file's rows.
pub(crate) trait Records {
    /// Fills `record` with the next row, if there is one.
    fn next(&mut self, record: &mut Record) -> Result<bool>;

    /// As `next`, but first offers each line of separated text to `take`, and goes on for as long as it takes them.
    fn next_not_taken(&mut self, record: &mut Record, _take: &mut dyn FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
        self.next(record)
    }

    /// Tells a reader whose cells are found by position which row is the header.
    fn align_to(&mut self, _header: &Record) {}

    /// The encoding of the text read so far.
    fn encoding(&self) -> Option<&'static str> {
        None
    }
}

/// A file of a known kind, rewritten as rows under the tables' own column names.
pub(crate) trait Declared: fmt::Debug {
    fn name(&self) -> String;

    /// What the user should know of how the file was read.
    fn notes(&self) -> Vec<String>;

    /// The file's own headers from which a column of the table is made, where they were rewritten.
    fn headers_of(&self, _column: &str) -> Vec<&str> {
        Vec::new()
    }

    /// A pass that gives the header, and then each row.
    fn records(self: Rc<Self>, input: &Input) -> Result<Box<dyn Records>>;
}

/// One way to read a file as a table. Where there are several, the headers that each gives decide.
#[derive(Debug, Clone)]
pub(crate) enum View {
    Delimited(u8),
    Aligned { gap: usize },
    Json(Rc<json::Keys>),
    Parquet,
    Sheet { name: String, rows: Rc<Vec<Record>> },
    Held { name: String, rows: Rc<Vec<Record>> },
    Declared(Rc<dyn Declared>),
}

impl View {
    /// Rows that were made from a document, with the header first.
    pub(crate) fn made(name: String, rows: Vec<Record>, notes: Vec<String>) -> Self {
        Self::Declared(Rc::new(Made { name, rows: Rc::new(rows), notes }))
    }

    /// Whether the file is of a known kind, so that its first row is its header and nothing is left to guess.
    pub(crate) fn is_declared(&self) -> bool {
        matches!(self, Self::Declared(_))
    }

    pub(crate) fn notes(&self) -> Vec<String> {
        match self {
            Self::Declared(declared) => declared.notes(),
            _ => Vec::new(),
        }
    }

    /// Whether numbers have a type of their own, so that a point is always a decimal one.
    pub(crate) fn is_typed(&self) -> bool {
        !matches!(self, Self::Delimited(_) | Self::Aligned { .. })
    }

    /// Whether people lay the table out, with titles, units and totals.
    pub(crate) fn is_free_form(&self) -> bool {
        matches!(self, Self::Delimited(_) | Self::Aligned { .. } | Self::Sheet { .. })
    }

    pub(crate) fn describe(&self) -> String {
        match self {
            Self::Delimited(b',') => "comma-separated text".into(),
            Self::Delimited(b';') => "semicolon-separated text".into(),
            Self::Delimited(b'\t') => "tab-separated text".into(),
            Self::Delimited(separator) => format!("text separated by {}", char::from(*separator)),
            Self::Aligned { .. } => "text in aligned columns".into(),
            Self::Json(_) => "JSON".into(),
            Self::Parquet => "Parquet".into(),
            Self::Sheet { name, .. } => format!("workbook, sheet {}", quoted(name)),
            Self::Held { name, .. } => name.clone(),
            Self::Declared(declared) => declared.name(),
        }
    }
}

/// A file that can be read more than once, as deciding a column's form from all its cells needs.
pub(crate) struct Input {
    path: PathBuf,
    /// Keeps the copy of a pipe, a packed Parquet file or a zipped file for as long as it is read.
    _copy: Option<NamedTempFile>,
    /// The file's name without its folder. Some archives say only there what a file holds.
    pub(crate) file_name: String,
    pub(crate) gzip: bool,
    encoding: Option<&'static Encoding>,
}

impl Input {
    /// Opens a file, or standard input for `-`.
    pub(crate) fn open(path: &Path, options: &Options) -> Result<Self> {
        let copy = if path == Path::new("-") {
            Some(copied(io::stdin().lock())?)
        } else if path.metadata()?.is_dir() {
            return Err(Refusal::new("is a folder", "Name the files in it."));
        } else if path.metadata()?.is_file() {
            None
        } else {
            Some(copied(File::open(path)?)?)
        };
        let file_name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let path = copy.as_ref().map_or(path, NamedTempFile::path).to_owned();
        let mut input = Self { path, _copy: copy, file_name, gzip: false, encoding: options.text_encoding() };
        input.gzip = start(input.bytes()?)?.starts_with(&[0x1f, 0x8b]);
        if input.gzip && start(input.bytes()?)?.starts_with(b"PAR1") {
            let copy = copied(input.bytes()?)?;
            input = Self { path: copy.path().into(), _copy: Some(copy), gzip: false, ..input };
        }
        if !input.gzip
            && start(input.bytes()?)?.starts_with(zip::SIGNATURE)
            && let Some((file_name, copy)) = zip::unpack_lone_file(File::open(&input.path)?)?
        {
            input = Self { path: copy.path().into(), _copy: Some(copy), file_name, ..input };
        }
        Ok(input)
    }

    fn bytes(&self) -> Result<Box<dyn Read>> {
        let file = File::open(&self.path)?;
        Ok(match self.gzip {
            true => Box::new(Unpacked { content: MultiGzDecoder::new(file.take(u64::MAX)), bytes: 0 }),
            false => Box::new(file),
        })
    }

    fn text(&self) -> Result<Text> {
        Ok(Text::new(self.bytes()?, self.encoding)?)
    }

    /// The whole text of a file that cannot be read in rows.
    pub(crate) fn document(&self) -> Result<String> {
        let mut bytes = Vec::new();
        self.text()?.take(limits::DOCUMENT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        limits::check_bytes("the file", bytes.len(), limits::DOCUMENT_BYTES)?;
        String::from_utf8(bytes).map_err(|error| Refusal::damaged("text", error.utf8_error()))
    }

    /// The first two kilobytes as text, or nothing if the file is not text.
    pub(crate) fn opening(&self) -> String {
        let bytes = self.text().and_then(|text| start(Box::new(text))).unwrap_or_default();
        String::from_utf8_lossy(&bytes).trim_start().into()
    }

    /// The ways in which the file might be a table.
    pub(crate) fn views(&self, sheet: Option<&str>) -> Result<Vec<View>> {
        let bytes = start(self.bytes()?)?;
        if bytes.starts_with(zip::SIGNATURE) || bytes.starts_with(&[0xD0, 0xCF, 0x11, 0xE0]) {
            return workbook::views(self.bytes()?, sheet);
        }
        if bytes.starts_with(b"PAR1") && !bytes.get(4).is_some_and(u8::is_ascii_graphic) {
            return Ok(vec![View::Parquet]);
        }
        let controls = bytes.iter().filter(|byte| matches!(byte, 0..9 | 14..26)).count();
        let is_utf16 = Encoding::for_bom(&bytes).is_some() || text::unmarked_utf16(&bytes).is_some();
        if bytes.starts_with(b"%PDF") || controls * 20 > bytes.len() && !is_utf16 {
            let remedy = "Save it as CSV, xlsx, ods, JSON or Parquet; of packed files, only gzip and zip are read.";
            return Err(Refusal::new("is neither text nor a known kind of table", remedy));
        }
        let bytes = start(Box::new(self.text()?))?;
        let text = String::from_utf8_lossy(&bytes);
        let text = text.trim_start();
        let in_list = text.strip_prefix('[').map(str::trim_start);
        if text.starts_with('{') || in_list.is_some_and(|item| item.starts_with(['{', '[', ']'])) {
            return Ok(vec![json::view(self)?]);
        }
        if text.starts_with('<') && ["<?xml", "<html", "<!doctype", "<graphml"].iter().any(|tag| has(text, tag)) {
            return Err(match has(text, "<graphml") || has(text, "<kml") {
                true => Refusal::new("is a graph or a map, not a table", "Load it with `import topology`."),
                false => Refusal::new("is XML or a web page, not a table", "Open it and save it as CSV or xlsx."),
            });
        }
        if ghcn::is_raw(text) {
            return Ok(vec![ghcn::view(Lines::new(self.text()?))?]);
        }
        if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator @ 1..128, ..] =
            *text.trim_start_matches('"').as_bytes()
        {
            return Ok(vec![View::Delimited(separator)]);
        }
        let delimited = b",;\t|".iter().copied().map(View::Delimited);
        Ok(delimited.chain([2, 1].map(|gap| View::Aligned { gap })).collect())
    }

    pub(crate) fn records(&self, view: &View) -> Result<Box<dyn Records>> {
        Ok(match view {
            &View::Delimited(separator) => {
                Box::new(delimited::Delimited { lines: Lines::new(self.text()?), separator })
            }
            &View::Aligned { gap } => {
                Box::new(aligned::Aligned { lines: Lines::new(self.text()?), gap, headers: Vec::new() })
            }
            View::Json(keys) => Box::new(json::Json::new(self.text()?, keys.clone())),
            View::Parquet => Box::new(parquet::Parquet::open(File::open(&self.path)?)?),
            View::Sheet { rows, .. } | View::Held { rows, .. } => Box::new(Held { rows: rows.clone(), next: 0 }),
            View::Declared(declared) => declared.clone().records(self)?,
        })
    }
}

fn has(text: &str, tag: &str) -> bool {
    text.to_ascii_lowercase().contains(tag)
}

fn start(input: Box<dyn Read>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(2048).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn copied(mut input: impl Read) -> Result<NamedTempFile> {
    let no_room = |error: io::Error| {
        Refusal::new(format!("cannot be copied to a temporary file: {error}"), "Set TMPDIR to a folder with room.")
    };
    let mut copy = NamedTempFile::new().map_err(no_room)?;
    let mut buffer = vec![0; 64 << 10];
    while let length @ 1.. = input.read(&mut buffer)? {
        copy.write_all(&buffer[..length]).map_err(no_room)?;
    }
    Ok(copy)
}

/// The content of a gzip file, for as long as it is packed no tighter than a table can be.
struct Unpacked {
    content: MultiGzDecoder<io::Take<File>>,
    bytes: u64,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.content.read(buffer).map_err(|error| io::Error::other(Refusal::damaged("gzip", error)))?;
        self.bytes += length as u64;
        limits::check_packing(u64::MAX - self.content.get_ref().limit(), self.bytes).map_err(io::Error::other)?;
        Ok(length)
    }
}

#[derive(Debug)]
struct Made {
    name: String,
    rows: Rc<Vec<Record>>,
    notes: Vec<String>,
}

impl Declared for Made {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }

    fn records(self: Rc<Self>, _input: &Input) -> Result<Box<dyn Records>> {
        Ok(Box::new(Held { rows: self.rows.clone(), next: 0 }))
    }
}

struct Held {
    rows: Rc<Vec<Record>>,
    next: usize,
}

impl Records for Held {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        let Some(row) = self.rows.get(self.next) else { return Ok(false) };
        record.clone_from(row);
        self.next += 1;
        Ok(true)
    }
}
