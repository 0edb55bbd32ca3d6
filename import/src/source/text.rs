//! Text in any encoding, as UTF-8 and as lines.

use std::io::{self, Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::code_page::guess;
use crate::error::Result;
use crate::limits;

const CHUNK_BYTES: usize = 64 << 10;

/// Decodes a small file that any editor may have saved: UTF-8, UTF-16 or a common code page.
pub fn decode_text(bytes: &[u8]) -> String {
    let mut decoded = Vec::new();
    let read = Text::new(Box::new(Cursor::new(bytes.to_vec())), None).and_then(|mut t| t.read_to_end(&mut decoded));
    String::from_utf8_lossy(if read.is_ok() { &decoded } else { bytes }).into_owned()
}

/// Reads bytes as UTF-8. Without a byte-order mark the choice waits for the first byte outside ASCII, however late.
pub(super) struct Text {
    input: Box<dyn Read>,
    encoding: Option<&'static Encoding>,
}

impl Text {
    pub(super) fn new(mut input: Box<dyn Read>, given: Option<&'static Encoding>) -> io::Result<Self> {
        let mut start = Vec::new();
        input.by_ref().take(512).read_to_end(&mut start)?;
        let marked = Encoding::for_bom(&start);
        let encoding = marked.map(|(encoding, _)| encoding).or(given).or_else(|| unmarked_utf16(&start));
        start.drain(..marked.map_or(0, |(_, length)| length));
        Ok(Self { input: decoding(encoding.unwrap_or(UTF_8), start, input), encoding })
    }

    pub(super) fn encoding(&self) -> &'static Encoding {
        self.encoding.unwrap_or(UTF_8)
    }
}

impl Read for Text {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        if self.encoding.is_some() || buffer[..length].is_ascii() {
            return Ok(length);
        }
        let mut sample = buffer[..length].to_vec();
        self.input.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut sample)?;
        let encoding = guess(&sample).map_err(io::Error::other)?;
        let rest = std::mem::replace(&mut self.input, Box::new(io::empty()));
        (self.input, self.encoding) = (decoding(encoding, sample, rest), Some(encoding));
        self.input.read(buffer)
    }
}

fn decoding(encoding: &'static Encoding, start: Vec<u8>, rest: Box<dyn Read>) -> Box<dyn Read> {
    let bytes = Cursor::new(start).chain(rest);
    if encoding == UTF_8 {
        return Box::new(bytes);
    }
    Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(bytes))
}

/// In UTF-16 every other byte of Latin and Cyrillic text is 0 or 4.
pub(super) fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let mostly_high = |first: usize| {
        start.iter().skip(first).step_by(2).filter(|byte| matches!(byte, 0 | 4)).count() * 5 > start.len() * 2
    };
    match (mostly_high(0), mostly_high(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}

/// Lines that end in LF, CR or both.
pub(super) struct Lines {
    pub(super) text: Text,
    buffer: Vec<u8>,
    line: std::ops::Range<usize>,
    unread: std::ops::Range<usize>,
    after_cr: bool,
    /// Of the current line, from 1.
    pub(super) number: u64,
}

impl Lines {
    pub(super) fn new(text: Text) -> Self {
        Self { text, buffer: vec![0; CHUNK_BYTES], line: 0..0, unread: 0..0, after_cr: false, number: 0 }
    }

    pub(super) fn line(&self) -> &[u8] {
        &self.buffer[self.line.clone()]
    }

    /// Moves to the next line, if there is one.
    pub(super) fn advance(&mut self) -> Result<bool> {
        let mut searched = 0;
        let length = loop {
            if self.after_cr && !self.unread.is_empty() {
                self.after_cr = false;
                self.unread.start += usize::from(self.buffer[self.unread.start] == b'\n');
            }
            let unread = &self.buffer[self.unread.clone()];
            if let Some(found) = memchr::memchr2(b'\n', b'\r', &unread[searched..]) {
                self.after_cr = unread[searched + found] == b'\r';
                break searched + found;
            }
            searched = unread.len();
            limits::check_bytes("the row", searched, limits::ROW_BYTES).map_err(|e| e.at(self.number + 1))?;
            if !self.refill()? {
                if searched == 0 {
                    return Ok(false);
                }
                break searched;
            }
        };
        self.number += 1;
        limits::check_bytes("the row", length, limits::ROW_BYTES).map_err(|refusal| refusal.at(self.number))?;
        self.line = self.unread.start..self.unread.start + length;
        self.unread.start = (self.line.end + 1).min(self.unread.end);
        Ok(true)
    }

    fn refill(&mut self) -> Result<bool> {
        let kept = self.unread.len();
        if self.unread.start > 0 {
            self.buffer.copy_within(self.unread.clone(), 0);
        }
        if kept == self.buffer.len() {
            self.buffer.resize(kept * 2, 0);
        }
        let length = self.text.read(&mut self.buffer[kept..])?;
        self.unread = 0..kept + length;
        Ok(length > 0)
    }
}

#[cfg(test)]
mod tests {
    use encoding_rs::{
        ISO_8859_2, KOI8_U, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253, WINDOWS_1254, WINDOWS_1257,
    };

    use super::*;

    #[test]
    fn a_few_letters_tell_the_code_page() {
        for (encoding, text) in [
            (WINDOWS_1251, "node,R (Ом)"),
            (WINDOWS_1251, "N1,Київ"),
            (WINDOWS_1251, "N1,ЛЬВІВ"),
            (WINDOWS_1252, "N1,Zürich"),
            (WINDOWS_1252, "rod 2 à 3"),
            (WINDOWS_1252, "temp (°C)"),
            (WINDOWS_1252, "Besançon,Málaga,Tromsø"),
            (WINDOWS_1252, "São João,Forlì,A Coruña,Nº 5,£20,m³,Cœuvres,Ísafjörður,Genève"),
            (WINDOWS_1250, "N1,Łódź"),
            (WINDOWS_1250, "Gdańsk,Wrocław"),
            (WINDOWS_1250, "České Budějovice,Třebíč,Plzeňský"),
            (WINDOWS_1250, "Iaşi,Bacău"),
            (ISO_8859_2, "Dolnośląskie,Łódź"),
        ] {
            assert_eq!(decode_text(&encoding.encode(text).0), text);
        }
    }

    #[test]
    fn a_doubtful_code_page_is_read_rightly_or_asked_for() {
        for (encoding, text) in [
            (WINDOWS_1250, "N1,Győr"),
            (WINDOWS_1250, "N1,Plzeň"),
            (WINDOWS_1250, "N1,Přerov"),
            (WINDOWS_1250, "N1,Čakovec"),
            (WINDOWS_1250, "N1,Dębica"),
            (WINDOWS_1254, "Eskişehir,Muğla,Diyarbakır"),
            (WINDOWS_1254, "N1,İzmir"),
            (WINDOWS_1257, "Rīga,Liepāja,Šiauliai,Panevėžys"),
            (WINDOWS_1253, "Αθήνα,Θεσσαλονίκη,Πάτρα"),
            (KOI8_U, "Київ,Одеса,Харків"),
        ] {
            match guess(&encoding.encode(text).0) {
                Ok(found) => assert_eq!(found.decode(&encoding.encode(text).0).0, text),
                Err(refusal) => assert!(refusal.of_file("a").to_string().contains("--encoding")),
            }
        }
    }

    #[test]
    fn the_first_letter_outside_ascii_may_come_late() {
        let text = format!("{}Одеса", "N1,north\n".repeat(30_000));
        assert!(decode_text(&WINDOWS_1251.encode(&text).0) == text);
    }
}
