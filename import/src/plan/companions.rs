//! Columns that say how to read another: a unit beside a figure, and a zone beside a time.

use groundwatch_schemas::Kind;
use groundwatch_values::unit;
use groundwatch_values::zone::Zone;

use super::draft::Draft;
use crate::content;
use crate::error::{Refusal, Result, quoted};
use crate::lexicon::Topic;
use crate::target::{Field, Source};

/// Joins each column of units to the nearest figure that they can measure.
pub(super) fn units(draft: &mut Draft) {
    let cells: Vec<usize> = draft.free().into_iter().filter(|cell| draft.topics(*cell).has(Topic::Unit)).collect();
    for cell in cells {
        // The profile would take `m` for the mark of a missing value.
        let texts: Vec<_> =
            draft.layout.sample.iter().map(|row| row.cell(cell)).filter(|text| !text.is_empty()).collect();
        let distance = |field: &Field| {
            let Source::Cell(own) = field.source else { return None };
            let dimension = field.native?.dimension;
            let known = texts.iter().filter(|text| unit::find(dimension, text).is_some()).count();
            (known * 2 > texts.len()).then_some(own.abs_diff(cell))
        };
        let fields = draft.target.fields.iter_mut().filter(|field| distance(field).is_some());
        if let Some(field) = fields.min_by_key(|field| distance(field)) {
            field.source = Source::Joined([field.source.cells(), vec![cell]].concat());
        }
    }
}

/// The zone that a column gives the times which name none, unless `--timezone` does.
pub(super) fn zone(draft: &mut Draft) -> Result<Option<Zone>> {
    let Some(cell) = draft.layout.headers.find(&["timezone", "tz", "zeitzone", "часовийпояс", "часовойпояс"])
    else {
        return Ok(None);
    };
    let is_local = |text: &str| {
        content::stamp(text, None).is_none_or(|stamp| stamp.clock.is_some_and(|clock| clock.seconds_east.is_none()))
    };
    let times = draft.target.fields.iter().find(|field| field.column.kind == Kind::Time);
    let time = times.and_then(|field| field.source.cells().last().copied());
    let words = &draft.column(cell).words;
    let Some(first) = words.first() else { return Ok(None) };
    if draft.request.options.zone.is_some() || time.is_none_or(|time| draft.column(time).share(is_local) < 0.5) {
        return Ok(None);
    }
    let Some(zone) = Zone::stated(first).filter(|_| words.len() == 1) else {
        return Err(Refusal::new(
            format!("{} does not give all rows one known zone; it has {}", draft.header(cell), quoted(first)),
            "Pass --timezone with the zone of the times, and if they are in several, import each with --where.",
        ));
    };
    draft.reserved.push(cell);
    Ok(Some(zone))
}
