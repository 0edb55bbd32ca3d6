//! Registers of earth tests with a column for each date or for each pit.

use groundwatch_schemas::tables;
use groundwatch_values::time::month_number;
use groundwatch_values::unit::{self, Dimension, Measure};

use super::body::{Part, Shape};
use super::table::Layout;
use crate::content::{Content, probe_position};
use crate::error::{Refusal, Result, listed, quoted};
use crate::header::Header;
use crate::lexicon::{self, Topic, Topics};
use crate::naming::Request;
use crate::options::ELECTRODE;
use crate::source::Record;

/// Columns of figures that are not readings of the ground.
const NOT_READINGS: &[Topic] =
    &[Topic::Limit, Topic::Aside, Topic::Foreign, Topic::Count, Topic::Length, Topic::Temperature, Topic::Moisture];

/// Gives each date or pit a row of its own. False if the table has one already.
pub(super) fn take_apart(layout: &mut Layout, request: &Request) -> Result<bool> {
    let is_earth_tests = request.is_for(&tables::GROUNDING) || request.is_for(&tables::ELECTRODE_TESTS);
    if !is_earth_tests
        || request.is_given("resistance_ohm")
        || layout.headers.iter().any(|h| h.text == "resistance_ohm")
    {
        return Ok(false);
    }
    let topics = layout.topics();
    let cells = || (0..topics.len()).filter(|cell| !layout.headers[*cell].text.is_empty());
    let may_be_reading = |cell: &usize| {
        let has_other = layout.mostly(*cell, |content| content != Content::Number)
            && !layout.mostly(*cell, |content| content == Content::Number)
            && !layout.sample.iter().any(|row| row.cell(*cell).eq_ignore_ascii_case("ol"));
        !has_other && !topics[*cell].any(NOT_READINGS) && probe_position(&layout.headers[*cell].text).is_none()
    };
    let readings: Vec<_> = cells().filter(may_be_reading).collect();
    let is_date = |cell: &usize| !topics[*cell].has(Topic::Aside) && layout.mostly(*cell, Content::is_dated);
    let dates: Vec<_> = cells().filter(is_date).collect();

    let labelled = |label: String, cell: usize| vec![Part::Label(label), Part::Cell(cell)];
    let by_date: Vec<_> =
        readings.iter().filter_map(|cell| Some(labelled(date_in(&layout.headers[*cell].text)?, *cell))).collect();
    let visits = visits(layout, &topics, &dates, &readings);
    let pits = pits(layout, &topics, &readings);
    let (label, groups) = if visits.len() > 1 {
        ("ts", visits)
    } else if !request.is_given("ts") && (by_date.len() > 1 || by_date.len() == 1 && dates.is_empty()) {
        ("ts", by_date)
    } else if pits.len() > 1 && !request.is_given(ELECTRODE) {
        (ELECTRODE, pits.into_iter().map(|cell| labelled(pit_name(&layout.headers[cell]), cell)).collect())
    } else {
        return Ok(false);
    };

    let cell_of = |part: &Part| if let Part::Cell(cell) = part { Some(*cell) } else { None };
    let read: Vec<_> = groups.iter().filter_map(|group| cell_of(group.last()?)).collect();
    let names = listed(read.iter().map(|cell| quoted(&layout.headers[*cell].text)));
    let mut units = read.iter().map(|cell| ohms(layout, *cell));
    let unit = units.next().flatten();
    if units.any(|other| other.map_or("Ω", |other| other.symbol) != unit.map_or("Ω", |unit| unit.symbol)) {
        let remedy = "Import each by itself, with --map 'resistance_ohm=HEADER'.";
        return Err(Refusal::new(format!("the readings under {names} are in different units"), remedy));
    }
    let used: Vec<_> = groups.iter().flatten().filter_map(cell_of).collect();
    let kept: Vec<_> = (0..topics.len()).filter(|cell| !used.contains(cell)).collect();
    let mut headers: Vec<_> = kept.iter().map(|cell| layout.headers[*cell].text.clone()).collect();
    headers.extend([label.into(), "resistance_ohm".into()]);
    // The row of units is the one place that overrules the unit in a column's own name.
    layout.below = vec![Record::of(0, (1..headers.len()).map(|_| "").chain(unit.map(|unit| unit.symbol)))];
    let each = if label == ELECTRODE { "pit" } else { "date" };
    layout.reshaped(Shape::Wide { kept, groups }, &headers, format!("a column for each {each}: {names}"));
    Ok(true)
}

fn ohms(layout: &Layout, cell: usize) -> Option<&'static Measure> {
    let below = layout.below.iter().find_map(|row| unit::find(Dimension::Resistance, row.cell(cell)));
    below.or_else(|| layout.headers[cell].unit(Dimension::Resistance))
}

/// The date in a header such as `14.05.2024` or `R 14 May 2024 (Ω)`. A month stands for its first day.
fn date_in(header: &str) -> Option<String> {
    let words: Vec<_> = header.split([' ', '(', ')', '[', ']', '_', '\n']).filter(|word| !word.is_empty()).collect();
    let runs = (1..=words.len().min(5)).rev().flat_map(|length| words.windows(length));
    let whole = runs.map(|run| run.join(" ")).find(|text| Content::of(text).is_dated());
    whole.or_else(|| {
        let year = |word: &str| word.parse::<u32>().ok().filter(|year| (1950..2100).contains(year));
        let numbered = |word: &str| word.parse().ok().filter(|month| word.len() == 2 && (1..=12).contains(month));
        let parts: Vec<_> = header.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()).collect();
        parts.windows(2).find_map(|pair| {
            let short_year = || pair[1].parse::<u32>().ok().filter(|_| pair[1].len() == 2).map(|year| 2000 + year);
            let named = month_number(pair[0]).zip(year(pair[1]).or_else(short_year));
            let (month, year) = named
                .or_else(|| numbered(pair[0]).zip(year(pair[1])))
                .or_else(|| numbered(pair[1]).zip(year(pair[0])))?;
            Some(format!("{year}-{month:02}-01"))
        })
    })
}

/// Pairs of columns, a date and then its reading, that come again for each visit.
fn visits(layout: &Layout, topics: &[Topics], dates: &[usize], readings: &[usize]) -> Vec<Vec<Part>> {
    let is_reading = |cell: &usize| {
        readings.contains(cell)
            && (ohms(layout, *cell).is_some() || topics[*cell].any(&[Topic::Resistance, Topic::Measured, Topic::Value]))
    };
    let paired = |reading: fn(usize) -> Option<usize>| {
        let pair = |date: &usize| Some(vec![Part::Cell(*date), Part::Cell(reading(*date).filter(is_reading)?)]);
        dates.iter().filter_map(pair).collect::<Vec<_>>()
    };
    let after = paired(|date| Some(date + 1));
    let before = paired(|date| date.checked_sub(1));
    if before.len() > after.len() { before } else { after }
}

/// The columns that are each a pit, and with them the one for all together.
fn pits(layout: &Layout, topics: &[Topics], readings: &[usize]) -> Vec<usize> {
    let is_in_ohms = |cell: usize| ohms(layout, cell).is_some() || topics[cell].any(&[Topic::Resistance, Topic::Earth]);
    let words = |cell: usize| lexicon::words(&layout.headers[cell].text);
    let is_mark =
        |word: &String| word.len() <= 2 && word.parse::<u8>().is_ok() || matches!(&**word, "a" | "b" | "c" | "d");
    let is_numbered = |cell: usize| words(cell).iter().any(is_mark);
    // Beside an average, numbered readings are repeats of one measurement.
    let has_average = readings.iter().any(|cell| topics[*cell].has(Topic::Average));
    // `North rod` beside `South rod`.
    let has_twin = |cell: usize| readings.iter().any(|other| *other != cell && topics[*other] == topics[cell]);
    let is_pit = |cell: &usize| {
        let (cell, topics) = (*cell, topics[*cell]);
        let is_lettered = words(cell).first().is_some_and(|word| word == "e") && is_numbered(cell);
        let is_repeat = has_average || topics.has(Topic::Measured) && !topics.has(Topic::Resistance);
        !topics.any(&[Topic::Combined, Topic::Average, Topic::Extreme])
            && (topics.has(Topic::Pit) && (is_numbered(cell) || has_twin(cell) && !topics.has(Topic::Resistance))
                || topics.has(Topic::Part) && (is_in_ohms(cell) || topics.has(Topic::Pit))
                || (is_in_ohms(cell) && is_numbered(cell) || is_lettered) && !is_repeat)
    };
    let mut pits: Vec<_> = readings.iter().copied().filter(is_pit).collect();
    let earths = readings.iter().filter(|cell| topics[**cell].has(Topic::Earth) && ohms(layout, **cell).is_some());
    if pits.len() > 1 || pits.iter().any(|cell| topics[*cell].has(Topic::Part)) && earths.count() > 1 {
        // Leaving out a pit whose name is unknown could hide the one that fails.
        let is_other =
            |cell: usize| ohms(layout, cell).is_some() && !topics[cell].any(&[Topic::Average, Topic::Extreme]);
        let others = readings.iter().filter(|cell| topics[**cell].has(Topic::Combined) || is_other(**cell));
        let others: Vec<_> = others.filter(|cell| !pits.contains(cell)).collect();
        pits.extend(others);
    }
    pits
}

/// A header without its unit.
fn pit_name(header: &Header) -> String {
    let is_unit = header.remark.as_deref().is_some_and(unit::is_unit);
    let name = header.text.rsplit_once(['(', '[', ',']).filter(|_| is_unit);
    name.map_or(&*header.text, |(name, _)| name).trim().into()
}
