//! Choosing a file's separator or sheets, and the row that is its header.

use groundwatch_schemas::tables;
use groundwatch_values::time::month_number;
use groundwatch_values::words::squashed;

use super::table::{HEAD_ROWS, Layout};
use super::{header_rows, reshape};
use crate::content::Content;
use crate::error::{Refusal, Result, listed, quoted};
use crate::header::Headers;
use crate::lexicon::{self, Topic, Topics};
use crate::limits;
use crate::naming::Request;
use crate::options::ALL_SHEETS;
use crate::source::{Input, Record, Records, View};

/// Enough of a row's cells to tell a header from data.
const JUDGED_CELLS: usize = 24;
/// Past this many rows of data, only a row with the table's own names is taken for the header.
const DATA_ROWS_BEFORE_HEADER: usize = 8;

/// A view's best row for a header.
struct Candidate {
    layout: Layout,
    header: Record,
    fit: Fit,
}

/// How much a row is like the table's header. The fields are compared in this order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    /// Its names alone give every column that the table requires, and another.
    is_plain: bool,
    has_several_cells: bool,
    /// Cells that name something, less those that are figures.
    score: isize,
    width: usize,
}

/// The tables to read from a file: one, or one on each of several sheets.
pub(crate) fn find(input: &Input, views: Vec<View>, request: &Request) -> Result<Vec<Layout>> {
    let (mut candidates, mut failures) = (Vec::<Candidate>::new(), Vec::new());
    for view in views {
        // Any text splits at spaces, so that reading is for files in which no separator gives a table.
        let is_aligned = matches!(view, View::Aligned { .. });
        let is_table = |found: &Candidate| found.fit.is_plain || found.fit.width >= 3 && found.fit.score >= 1;
        if is_aligned && candidates.iter().any(|c| is_table(c) && matches!(c.layout.view, View::Delimited(_))) {
            break;
        }
        let (head, failure) = head(input.records(&view)?.as_mut(), 0);
        failures.extend(failure);
        let named =
            |found: &Candidate| (found.fit.is_plain, names(&found.layout.headers, request), found.fit.width > 1);
        let to_beat = candidates.iter().map(named).max().filter(|_| is_aligned);
        candidates.extend(best_row(&view, &head, request).filter(|found| Some(named(found)) > to_beat));
        if candidates.last().is_some_and(|found| found.fit.is_plain && found.layout.sheet().is_none() && !is_aligned) {
            break;
        }
    }
    let best = (0..candidates.len()).rev().max_by_key(|at| candidates[*at].fit);
    if let Some(at) = failures.iter().position(|failure| failure.is_past_limit() || best.is_none())
        && !best.is_some_and(|best| candidates[best].fit.is_plain)
    {
        return Err(failures.swap_remove(at));
    }
    let best = best.ok_or_else(|| Refusal::new("is empty", "Export it again; it needs a header and rows."))?;
    let chosen = choose_sheets(&candidates, best, request)?;
    let (mut layouts, mut other_sheets) = (Vec::new(), Vec::new());
    for (at, Candidate { layout, header, .. }) in candidates.into_iter().enumerate() {
        match chosen.contains(&at) {
            true => layouts.push(settled(layout, &header, input, request)?),
            false => other_sheets.extend(layout.sheet().map(String::from)),
        }
    }
    layouts[0].other_sheets = other_sheets;
    Ok(layouts)
}

/// The table that starts further down the same file with another header, after `at` records.
pub(crate) fn next_block(last: Layout, header: &Record, at: usize, input: &Input, request: &Request) -> Result<Layout> {
    settled(Layout::new(last.view, last.above, header, at), header, input, request)
}

fn settled(mut layout: Layout, header: &Record, input: &Input, request: &Request) -> Result<Layout> {
    let mut body = layout.body(input)?;
    let (mut rows, mut record) = (Vec::new(), Record::default());
    while rows.len() < 5 && body.next(&mut record).unwrap_or(false) {
        rows.push((body.position().record - 1, record.clone()));
    }
    header_rows::settle(&mut layout, header, &rows, request);
    layout.steps.header = (0..layout.headers.len()).map(|cell| header.cell(cell).to_owned()).collect();
    reshape::reshape(&mut layout, input, request)?;
    Ok(layout)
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

/// How many of the table's columns some headers supply by name.
fn names(headers: &Headers, request: &Request) -> usize {
    request.named(headers, false).fields.len()
}

/// The first row that is plainly a header, or else the one that is most like one.
fn best_row(view: &View, head: &[(usize, Record)], request: &Request) -> Option<Candidate> {
    let is_first = matches!(view, View::Json(_) | View::Parquet) || view.is_declared();
    let mut best: Option<(Fit, usize)> = None;
    let mut data_rows = 0;
    for (index, (_, row)) in head.iter().enumerate().take(if is_first { 1 } else { head.len() }) {
        let mut figures = row.filled().take(JUDGED_CELLS).filter(|cell| Content::of(cell).is_figure()).count();
        if figures > 0 && data_rows == 0 && dates_over_numbers(row, &head[index + 1..]) == figures {
            figures = 0;
        }
        if figures > 0 && data_rows >= DATA_ROWS_BEFORE_HEADER {
            continue;
        }
        let headers = Headers::of(row);
        let target = request.target(&headers, matches!(view, View::Json(_) | View::Held { .. }));
        let named: Vec<_> = target.cells().collect();
        let is_name = |cell: usize| {
            let text = row.cell(cell);
            let is_label = text.len() < 100 && !text.ends_with(':') && data_rows < DATA_ROWS_BEFORE_HEADER;
            named.contains(&cell) || is_label && Topics::of_header(text) != Topics::default()
        };
        let width = row.filled().count();
        let fit = Fit {
            is_plain: target.missing().is_empty() && named.len() >= 2 && figures == 0,
            has_several_cells: width > 1,
            score: (0..row.width().min(JUDGED_CELLS)).filter(|cell| is_name(*cell)).count() as isize
                - figures.min(2) as isize,
            width,
        };
        // A row of data can say `Site 4` and `mains failure`, so a later row has to do clearly better.
        let is_better = |(known, _): (Fit, usize)| match fit.has_several_cells == known.has_several_cells {
            _ if fit.is_plain || known.width * 3 < width * 2 && fit.score >= known.score.min(1) => true,
            true => fit.score > known.score && (figures == 0 || known.score < 0) && width * 3 >= known.width * 2,
            false => fit.has_several_cells && (fit.score > 0 || known.score <= 0),
        };
        let is_comment =
            row.cell(0).starts_with('#') && row.cell(0).len() > 1 && !fit.is_plain && index + 1 < head.len();
        if !is_comment && best.is_none_or(is_better) {
            best = Some((fit, index));
        }
        if fit.is_plain {
            break;
        }
        data_rows += usize::from(figures > 0 && width > 2);
    }
    let (fit, index) = best?;
    let (at, header) = &head[index];
    let above = head[..index].iter().map(|(_, row)| row.clone()).collect();
    Some(Candidate { layout: Layout::new(view.clone(), above, header, *at), header: header.clone(), fit })
}

/// How many of a row's cells are dates that head columns of numbers, as in a register with a column for each date.
fn dates_over_numbers(row: &Record, below: &[(usize, Record)]) -> usize {
    let holds =
        |cell: usize, test: fn(Content) -> bool| below.iter().take(5).any(|(_, row)| test(Content::of(row.cell(cell))));
    let is_heading = |cell: &usize| Content::of(row.cell(*cell)) == Content::Date && !holds(*cell, Content::is_dated);
    let is_labelled = row.filled().next().is_some_and(|first| !first.ends_with(':'));
    let is_as_wide = below.first().is_some_and(|(_, next)| next.filled().count() <= row.filled().count());
    let filled = (0..row.width()).filter(|cell| is_labelled && is_as_wide && !row.cell(*cell).is_empty());
    let dates: Vec<_> = filled.take(JUDGED_CELLS).filter(is_heading).collect();
    if dates.iter().any(|cell| holds(*cell, |content| content == Content::Number)) { dates.len() } else { 0 }
}

/// Takes the sheet that is named after the table, the only one that fits it, or all that continue one register.
fn choose_sheets(candidates: &[Candidate], best: usize, request: &Request) -> Result<Vec<usize>> {
    let sheets = || candidates.iter().enumerate().filter_map(|(at, found)| Some((at, found.layout.sheet()?, found)));
    let wants_all = request.options.sheet.as_deref() == Some(ALL_SHEETS);
    if let Some((at, ..)) = sheets().find(|(_, name, _)| !wants_all && squashed(name) == squashed(request.table.name)) {
        return Ok(vec![at]);
    }
    let model = &candidates[best];
    let shared = |found: &Candidate| found.header.filled().filter(|a| model.header.filled().any(|b| *a == b)).count();
    let is_alike = |found: &Candidate| shared(found) * 2 > found.fit.width.min(model.fit.width);
    let fits = |found: &Candidate| found.fit.is_plain || is_alike(found) || is_period(found) && is_period(model);
    let fitting: Vec<_> = sheets().filter(|(.., found)| fits(found)).collect();
    let is_dated = request.table.position("ts").is_some() || request.is_for(&tables::INCIDENTS);
    // A sheet's name may say what its rows do not, such as that they are planned work or an old copy.
    let says_more = |name: &str| {
        let words = lexicon::words(name);
        Topics::of_cell(name).any(&[Topic::Planned, Topic::Unplanned, Topic::Cancelled])
            || words
                .iter()
                .any(|word| ["old", "copy", "draft", "backup", "example", "template"].contains(&word.as_str()))
    };
    let continues =
        |(_, name, found): &(usize, &str, &Candidate)| (is_period(found) || is_alike(found)) && !says_more(name);
    match fitting[..] {
        [] => Ok(vec![best]),
        [(at, ..)] => Ok(vec![at]),
        _ if wants_all || is_dated && fitting.iter().all(continues) => Ok(fitting.iter().map(|(at, ..)| *at).collect()),
        _ => Err(Refusal::new(
            format!("has several sheets that fit: {}", listed(fitting.iter().map(|(_, name, _)| quoted(name)))),
            format!("Choose one at a time, as in --sheet {}, or read them all with --sheet '*'.", quoted(fitting[0].1)),
        )),
    }
}

/// Whether a sheet holds a table and is named after a year or a month.
fn is_period(found: &Candidate) -> bool {
    let is_year = |word: &str| word.parse().is_ok_and(|year: u32| (1900..2200).contains(&year));
    let words = lexicon::words(found.layout.sheet().unwrap_or_default());
    found.fit.score >= 1
        && found.fit.width > 1
        && words.iter().any(|word| is_year(word) || month_number(word).is_some())
}
