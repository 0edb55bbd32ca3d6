//! Finding the table in a file: its separator or sheet, its header, and the rows of titles and units around that.

use groundwatch_values::words::squashed;
use groundwatch_values::zone::Zone;

use crate::error::{Refusal, Result, listed, quoted};
use crate::exports::Family;
use crate::furniture;
use crate::header::Headers;
use crate::limits;
use crate::plan::Request;
use crate::source::{Input, Record, Records, View};

/// The header is looked for among this many rows that are not empty.
const HEAD_ROWS: usize = 200;

/// Where a table is in a file, and what stands around it.
pub(crate) struct Layout {
    pub(crate) view: View,
    pub(crate) family: Option<Family>,
    pub(crate) above: Vec<Record>,
    pub(crate) headers: Headers,
    /// Rows of units and the like, between the header and the data.
    pub(crate) below: Vec<Record>,
    /// The first rows of data.
    pub(crate) sample: Vec<Record>,
    /// How many records come before the header; `None` in a file of a known kind that has no header.
    header_at: Option<usize>,
    /// How many records come before the data.
    pub(crate) data_at: usize,
    pub(crate) other_sheets: Vec<String>,
}

/// A view's best row for a header.
struct Candidate {
    layout: Layout,
    /// Columns of the table that the header supplies.
    score: usize,
    complete: bool,
}

impl Candidate {
    fn width(&self) -> usize {
        self.layout.headers.iter().filter(|header| !header.text.is_empty()).count()
    }
}

impl Layout {
    pub(crate) fn find(input: &Input, views: Vec<View>, request: &Request) -> Result<Self> {
        let (mut candidates, mut failures) = (Vec::<Candidate>::new(), Vec::new());
        for view in views {
            // Any text splits at spaces, so that reading has to beat the separators outright.
            let to_beat = candidates.iter().map(|found| (found.score, found.width() > 1)).max().unwrap_or_default();
            let is_aligned = matches!(view, View::Aligned { .. });
            if is_aligned && candidates.iter().any(|c| c.score >= 2 && matches!(c.layout.view, View::Delimited(_))) {
                break;
            }
            let (head, failure) = head(input.records(&view)?.as_mut(), 0);
            failures.extend(failure);
            let candidate = best_row(&view, &head, request);
            candidates.extend(candidate.filter(|found| !is_aligned || (found.score, found.width() > 1) > to_beat));
        }
        let rank = |at: &usize| (candidates[*at].score, candidates[*at].width());
        let best = (0..candidates.len()).rev().max_by_key(rank);
        if let Some(at) = failures.iter().position(|failure| failure.is_past_limit() || best.is_none())
            && !best.is_some_and(|best| candidates[best].complete)
        {
            return Err(failures.swap_remove(at));
        }
        let best = best.ok_or_else(|| Refusal::new("is empty", "Export it again; it needs a header and rows."))?;
        let mut layout = candidates.remove(choose_sheet(&candidates, best, request)?).layout;
        layout.other_sheets = candidates.iter().filter_map(|other| other.layout.sheet().map(Into::into)).collect();
        layout.with_rows_below(input, request)
    }

    /// The table that starts further down the same file with another header, after `header_at` records.
    pub(crate) fn next_block(
        self,
        header: &Record,
        header_at: usize,
        input: &Input,
        request: &Request,
    ) -> Result<Self> {
        let (headers, data_at) = (Headers::of(header), header_at + 1);
        Self { headers, header_at: Some(header_at), data_at, below: Vec::new(), ..self }.with_rows_below(input, request)
    }

    fn with_rows_below(mut self, input: &Input, request: &Request) -> Result<Self> {
        let target = request.target(&self.headers, self.family, self.is_nested());
        let (mut rows, _) = head(self.body(input)?.as_mut(), self.data_at);
        let is_below = |row: &Record| self.view.is_free_form() && furniture::is_under_header(row, &self, &target);
        let count = rows.iter().take(4).take_while(|(_, row)| is_below(row)).count();
        for (at, row) in rows.drain(..count) {
            self.data_at = at + 1;
            self.below.push(row);
        }
        self.sample = rows.into_iter().map(|(_, row)| row).collect();
        Ok(self)
    }

    /// A new pass over the file, from its first row of data.
    pub(crate) fn body(&self, input: &Input) -> Result<Box<dyn Records>> {
        let (mut records, mut record) = (input.records(&self.view)?, Record::default());
        for at in 0..self.data_at {
            records.next(&mut record)?;
            if self.header_at == Some(at) {
                records.align_to(&record);
            }
        }
        Ok(records)
    }

    fn sheet(&self) -> Option<&str> {
        match &self.view {
            View::Sheet { name, .. } => Some(name),
            _ => None,
        }
    }

    pub(crate) fn is_nested(&self) -> bool {
        is_nested(&self.view)
    }

    /// The zone that the family or a line above the header, such as `Time zone: Europe/Kyiv`, gives all times.
    pub(crate) fn stated_zone(&self) -> Option<Zone> {
        let in_title = |row: &Record| {
            let line = row.filled().collect::<Vec<_>>().join(" ");
            let words: Vec<_> = line.split([' ', '=', ',', ';', '(', ')']).filter(|word| !word.is_empty()).collect();
            words.windows(2).find_map(|pair| {
                let is_label = matches!(squashed(pair[0]).as_str(), "timezone" | "zone" | "tz" | "пояс");
                Zone::stated(pair[1]).filter(|_| is_label)
            })
        };
        self.above.iter().find_map(in_title)
    }
}

fn is_nested(view: &View) -> bool {
    matches!(view, View::Json(_) | View::Held { .. } | View::Declared(_))
}

/// The next rows that are not empty, each with the count of records before it, and the fault that cut them short.
fn head(records: &mut dyn Records, first_at: usize) -> (Vec<(usize, Record)>, Option<Refusal>) {
    let (mut rows, mut record, mut bytes) = (Vec::new(), Record::default(), 0);
    for at in first_at..first_at + HEAD_ROWS * 100 {
        match records.next(&mut record) {
            Ok(true) if record.is_blank() => {}
            Ok(true) if rows.len() < HEAD_ROWS && bytes < limits::ROW_BYTES => {
                bytes += record.raw().len() + record.width() * 16;
                rows.push((at, record.clone()));
            }
            Ok(_) => break,
            Err(failure) => return (rows, Some(failure)),
        }
    }
    (rows, None)
}

/// The first row that is plainly a header, or else the one that is most like one.
fn best_row(view: &View, head: &[(usize, Record)], request: &Request) -> Option<Candidate> {
    let rows: Vec<_> = head.iter().map(|(_, row)| row).collect();
    let widest = rows.iter().map(|row| row.filled().count()).max()?;
    let searched = if matches!(view, View::Json(_) | View::Parquet) || view.is_declared() { 1 } else { rows.len() };
    let mut best: Option<((usize, bool), Candidate)> = None;
    for (index, (at, row)) in head.iter().enumerate().take(searched) {
        let headers = Headers::of(row);
        let family = Family::recognise(request.table, &headers, &rows[..index]);
        let target = request.target(&headers, family, is_nested(view));
        let score = target.fields.iter().filter(|field| !field.source.cells().is_empty()).count();
        let rank = (score, row.filled().count() * 3 >= widest * 2);
        let complete = target.missing().is_empty() || family.is_some();
        let is_plain = complete && score >= 2 || family.is_some();
        if is_plain || best.as_ref().is_none_or(|(best, _)| rank > *best) {
            let layout = Layout {
                view: view.clone(),
                family,
                above: rows[..index].iter().copied().cloned().collect(),
                headers,
                below: Vec::new(),
                sample: Vec::new(),
                header_at: Some(*at),
                data_at: at + 1,
                other_sheets: Vec::new(),
            };
            best = Some((rank, Candidate { layout, score: score + usize::from(family.is_some()), complete }));
        }
        if is_plain {
            break;
        }
    }
    best.map(|(_, candidate)| candidate)
}

/// Takes the sheet that is named after the table, or the only one that fits it.
fn choose_sheet(candidates: &[Candidate], best: usize, request: &Request) -> Result<usize> {
    let sheets = || candidates.iter().enumerate().filter_map(|(at, found)| Some((at, found.layout.sheet()?, found)));
    if let Some((at, ..)) = sheets().find(|(_, name, _)| squashed(name) == squashed(request.table.name)) {
        return Ok(at);
    }
    let fits = |found: &Candidate| found.complete && found.score >= candidates[best].score.min(2);
    match sheets().filter(|(.., found)| fits(found)).collect::<Vec<_>>()[..] {
        [] => Ok(best),
        [(at, ..)] => Ok(at),
        ref several => Err(Refusal::new(
            format!("has several sheets that fit: {}", listed(several.iter().map(|(_, name, _)| quoted(name)))),
            format!("Choose one at a time, as in --sheet {}.", quoted(several[0].1)),
        )),
    }
}
