//! Text in any encoding, as UTF-8 and as lines.

use std::io::{self, Cursor, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1251, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Refusal, Result};
use crate::limits;

const CHUNK_BYTES: usize = 64 << 10;

/// Decodes a small file that any editor may have saved: UTF-8, UTF-16, Windows-1251 or Windows-1252.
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

fn guess(sample: &[u8]) -> Result<&'static Encoding> {
    let (mut wide, mut broken) = (0, 0);
    for chunk in sample.utf8_chunks() {
        wide += chunk.valid().bytes().filter(|byte| *byte >= 0xC0).count();
        broken += chunk.invalid().len();
    }
    // A stray byte in UTF-8 is a fault of its row, not a reason to misread all the others.
    if wide >= broken {
        return Ok(UTF_8);
    }
    // Statistics need more text than one name gives, but accents stand among Latin letters and Cyrillic does not.
    let (mut accents, mut cyrillic) = (0, 0);
    for (index, byte) in sample.iter().enumerate().filter(|(_, byte)| matches!(byte, 0xB9 | 0xC0..)) {
        let beside = |test: fn(&u8) -> bool| {
            [index.wrapping_sub(1), index + 1].iter().any(|at| sample.get(*at).is_some_and(test))
        };
        // `à` and `é` are words of their own.
        let is_word = matches!(byte, 0xE0 | 0xE9) && !beside(|byte| !byte.is_ascii());
        *if is_word || beside(u8::is_ascii_alphabetic) { &mut accents } else { &mut cyrillic } += 1;
    }
    let high: Vec<_> = sample.split(u8::is_ascii_punctuation).filter(|run| !run.is_ascii()).take(200).collect();
    let high = high.join(&b' ');
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&high[..high.len().min(4096)], false);
    let (expected, domain) = if cyrillic > accents { (WINDOWS_1251, b"ua") } else { (WINDOWS_1252, b"fr") };
    let likeliest = detector.guess(Some(domain.as_slice()), Utf8Detection::Deny);
    let odd = odd_characters(expected, &high);
    if likeliest != expected && (cyrillic + accents >= 64 || odd > 0) || odd > 3 && odd > cyrillic + accents {
        let example = if likeliest == expected { "koi8-u" } else { likeliest.name() };
        return Err(Refusal::new(
            "is in an encoding other than UTF-8, UTF-16, Windows-1251 and Windows-1252",
            format!("Name its encoding, as in --encoding {example}, or save it as UTF-8."),
        ));
    }
    Ok(expected)
}

/// Counts the characters that ordinary Ukrainian, Russian or western European text does not have.
fn odd_characters(encoding: &'static Encoding, bytes: &[u8]) -> usize {
    const SIGNS: &str = "іІїЇєЄґҐёЁœ№°º²³µ·«»“”‘’–—…€\u{a0}";
    let is_ordinary = |c: char| c.is_ascii() || matches!(c, 'А'..='я' | 'À'..='ÿ') || SIGNS.contains(c);
    encoding.decode_without_bom_handling(bytes).0.chars().filter(|c| !is_ordinary(*c)).count()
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
        ] {
            assert_eq!(decode_text(&encoding.encode(text).0), text);
        }
    }

    #[test]
    fn the_first_letter_outside_ascii_may_come_late() {
        let text = format!("{}Одеса", "N1,north\n".repeat(30_000));
        assert!(decode_text(&WINDOWS_1251.encode(&text).0) == text);
    }
}
