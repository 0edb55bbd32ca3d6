//! Where a table is in a file, and what stands around it.

use groundwatch_values::words::squashed;
use groundwatch_values::zone::Zone;

use super::body::{Body, Shape, Steps};
use crate::content::Content;
use crate::error::Result;
use crate::header::Headers;
use crate::lexicon::Topics;
use crate::source::{Input, Record, View};

/// The header is looked for among this many rows that are not empty, and as many make the sample.
pub(super) const HEAD_ROWS: usize = 200;

pub(crate) struct Layout {
    pub(crate) view: View,
    pub(crate) above: Vec<Record>,
    pub(crate) headers: Headers,
    /// Rows of units and the like, between the header and the data.
    pub(crate) below: Vec<Record>,
    /// The first rows of data.
    pub(crate) sample: Vec<Record>,
    /// How many records come before the header.
    pub(super) header_at: usize,
    /// How many records come before the data.
    pub(super) data_at: usize,
    pub(crate) steps: Steps,
    pub(crate) other_sheets: Vec<String>,
    pub(crate) notes: Vec<String>,
}

impl Layout {
    pub(super) fn new(view: View, above: Vec<Record>, header: &Record, header_at: usize) -> Self {
        Self {
            view,
            above,
            headers: Headers::of(header),
            below: Vec::new(),
            sample: Vec::new(),
            header_at,
            data_at: header_at + 1,
            steps: Steps::default(),
            other_sheets: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// A new pass over the file, from its first row of data.
    pub(crate) fn body(&self, input: &Input) -> Result<Body> {
        let mut records = input.records(&self.view)?;
        if matches!(self.steps.shape, Shape::Joined(_)) {
            return Ok(Body::new(records, self.steps.clone(), 0));
        }
        let mut record = Record::default();
        for at in 0..self.data_at {
            records.next(&mut record)?;
            if self.header_at == at {
                records.align_to(&record);
            }
        }
        Ok(Body::new(records, self.steps.clone(), self.data_at))
    }

    /// Reads the sample again. A fault that cuts it short is met again, and reported, when the rows are read.
    pub(super) fn resample(&mut self, input: &Input) -> Result<()> {
        let mut body = self.body(input)?;
        let mut record = Record::default();
        let mut bytes = 0;
        self.sample.clear();
        while self.sample.len() < HEAD_ROWS
            && bytes < crate::limits::ROW_BYTES
            && body.next(&mut record).unwrap_or(false)
        {
            bytes += record.raw().len() + record.width() * 16;
            self.sample.push(record.clone());
        }
        Ok(())
    }

    /// Gives the table other headers, as its rows have been given another shape.
    pub(super) fn reshaped(&mut self, shape: Shape, headers: &[String], note: String) {
        self.steps.shape = shape;
        self.headers = Headers::of(&Record::of(0, headers));
        self.notes.push(note);
    }

    pub(super) fn topics(&self) -> Vec<Topics> {
        self.headers.iter().map(|header| Topics::of_header(&header.text)).collect()
    }

    /// Whether at least half of a column's cells in the sample pass a test, of those that are not empty.
    pub(super) fn mostly(&self, cell: usize, test: impl Fn(Content) -> bool) -> bool {
        let contents = self.sample.iter().map(|row| Content::of(row.cell(cell)));
        let filled: Vec<_> = contents.filter(|content| *content != Content::Empty).take(20).collect();
        !filled.is_empty() && filled.iter().filter(|content| test(**content)).count() * 2 >= filled.len()
    }

    pub(crate) fn sheet(&self) -> Option<&str> {
        match &self.view {
            View::Sheet { name, .. } => Some(name),
            _ => None,
        }
    }

    /// Whether dots in a header are steps of a path.
    pub(crate) fn is_nested(&self) -> bool {
        matches!(self.view, View::Json(_) | View::Held { .. } | View::Declared(_))
    }

    /// The first line of a Campbell logger's file, which names its station.
    pub(crate) fn toa5_line(&self) -> Option<&Record> {
        self.above.last().filter(|row| row.cell(0) == "TOA5")
    }

    /// The zone that a line above the header, such as `Time zone: Europe/Kyiv`, gives all times.
    pub(crate) fn stated_zone(&self) -> Option<Zone> {
        self.above.iter().find_map(|row| {
            let line = row.filled().collect::<Vec<_>>().join(" ");
            let words: Vec<_> = line.split([' ', '=', ',', ';', '(', ')']).filter(|word| !word.is_empty()).collect();
            words.windows(3).find_map(times_in).or_else(|| {
                words.windows(2).find_map(|pair| {
                    let is_label =
                        matches!(squashed(pair[0]).as_str(), "timezone" | "zone" | "tz" | "пояс" | "zeitzone");
                    Zone::stated(pair[1]).filter(|_| is_label)
                })
            })
        })
    }
}

/// The zone in `times in UTC` or `times are UTC`.
fn times_in(words: &[&str]) -> Option<Zone> {
    let is_label = matches!(squashed(words[0]).as_str(), "times" | "are") && matches!(words[1], "in" | "are");
    Zone::stated(words[2].trim_end_matches('.')).filter(|_| is_label)
}
