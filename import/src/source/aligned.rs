//! Columns with only spaces between them.

use std::ops::Range;

use groundwatch_values::time;

use super::delimited::decoded;
use super::text::Lines;
use super::{Record, Records};
use crate::error::Result;
use crate::limits;

pub(super) struct Aligned {
    pub(super) lines: Lines,
    /// The fewest spaces that part two headers.
    pub(super) gap: usize,
    /// Where each header stands in its line, in characters, once the header is known.
    pub(super) headers: Vec<Range<usize>>,
}

/// A run of text, by its bytes and by its place on the screen.
#[derive(Clone)]
struct Piece {
    bytes: Range<usize>,
    place: Range<usize>,
}

impl Records for Aligned {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        if !self.lines.advance()? {
            return Ok(false);
        }
        record.reset(self.lines.number);
        let line = decoded(self.lines.line(), record);
        let pieces = if self.headers.is_empty() { Some(pieces(&line, self.gap)) } else { self.cells(&line) };
        if pieces.is_none() {
            record.fault = Some("its cells do not line up with the headers".into());
        }
        record.spans.extend(pieces.unwrap_or_else(|| self::pieces(&line, 2)).into_iter().map(|piece| piece.bytes));
        record.text.push_str(&line);
        limits::check_count("columns", record.width(), limits::COLUMNS).map_err(|refusal| refusal.at(record.row))?;
        Ok(true)
    }

    fn align_to(&mut self, header: &Record) {
        self.headers = pieces(&header.text, self.gap).into_iter().map(|piece| piece.place).collect();
    }

    fn encoding(&self) -> Option<&'static str> {
        Some(self.lines.text.encoding().name())
    }
}

impl Aligned {
    /// One piece for each header. Places are tried first, as only they can tell which cell is empty.
    fn cells(&self, line: &str) -> Option<Vec<Piece>> {
        let wide = pieces(line, 2);
        self.by_place(&wide).or_else(|| {
            let words = pieces(line, 1);
            let dated = with_times_joined(line, &words);
            let counted = [&wide, &dated, &words].into_iter().find(|pieces| pieces.len() == self.headers.len());
            counted.cloned().or_else(|| self.by_place(&dated))
        })
    }

    fn by_place(&self, pieces: &[Piece]) -> Option<Vec<Piece>> {
        let mut cells = vec![Piece { bytes: 0..0, place: 0..0 }; self.headers.len()];
        for piece in pieces {
            let first = self.headers.partition_point(|header| header.end <= piece.place.start);
            let is_under = |index: usize| self.headers.get(index).is_some_and(|header| header.start < piece.place.end);
            if !is_under(first) || is_under(first + 1) || !cells[first].bytes.is_empty() {
                return None;
            }
            cells[first] = piece.clone();
        }
        Some(cells)
    }
}

/// Splits a line at runs of `gap` or more spaces. A unit in brackets stays with its header, and a quoted text whole.
fn pieces(line: &str, gap: usize) -> Vec<Piece> {
    let (mut pieces, mut spaces, mut in_quotes) = (Vec::<Piece>::new(), usize::MAX, false);
    for (place, (byte, c)) in line.char_indices().enumerate() {
        if matches!(c, ' ' | '\t') && !in_quotes {
            spaces = spaces.saturating_add(if c == '\t' { 2 } else { 1 });
            continue;
        }
        let end = byte + c.len_utf8();
        let continues = spaces < gap || spaces == 1 && matches!(c, '(' | '[');
        match pieces.last_mut() {
            Some(_) if c == '"' && in_quotes => in_quotes = false,
            Some(last) if continues => (last.bytes.end, last.place.end) = (end, place + 1),
            _ => {
                in_quotes = c == '"' && line[end..].contains('"');
                pieces.push(Piece { bytes: if in_quotes { end } else { byte }..end, place: place..place + 1 });
            }
        }
        spaces = 0;
        if pieces.len() > limits::COLUMNS {
            break;
        }
    }
    pieces
}

fn with_times_joined(line: &str, words: &[Piece]) -> Vec<Piece> {
    let mut joined: Vec<Piece> = Vec::new();
    for word in words {
        let has_time = |bytes: Range<usize>| {
            let text = &line[bytes];
            text.contains(':') && (time::unordered(text).is_some() || time::parse(text, None).is_ok())
        };
        match joined.last_mut() {
            Some(last) if word.place.start == last.place.end + 1 && has_time(last.bytes.start..word.bytes.end) => {
                (last.bytes.end, last.place.end) = (word.bytes.end, word.place.end);
            }
            _ => joined.push(word.clone()),
        }
    }
    joined
}
