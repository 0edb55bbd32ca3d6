//! The columns of a series: its time, its readings, and the pits of an earth test.

use groundwatch_schemas::{Value, tables};
use groundwatch_values::unit::Dimension;

use super::assets::settle_id;
use super::draft::Draft;
use super::moments::{Moment, moments};
use crate::content::{Content, is_in_ohms, probe_position};
use crate::error::Result;
use crate::lexicon::{Topic, Topics};
use crate::options::ELECTRODE;
use crate::target::Source;

/// The columns of a register that tests a site's pits one by one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pits {
    pub(super) name: usize,
    /// The reading of all together, where that has a column beside each pit's own.
    pub(super) combined: Option<usize>,
}

pub(super) fn settle(draft: &mut Draft) -> Result<Option<Pits>> {
    let table = draft.target.table;
    time(draft)?;
    let has_resistance = table.position("resistance_ohm").is_some();
    let pit = if has_resistance { pit(draft) } else { None };
    match table.columns[0].name {
        "node_id" => settle_id(draft, "node_id")?,
        "station_id" => settle_id(draft, "station_id")?,
        _ => {}
    }
    if has_resistance {
        resistance(draft, pit.is_some())?;
    }
    quantities(draft);
    from_title(draft);
    let is_combined = |cell: &usize| draft.topics(*cell).has(Topic::Combined) && reading_rank(draft, *cell).is_some();
    Ok(pit.map(|name| Pits { name, combined: draft.free().into_iter().find(is_combined) }))
}

fn time(draft: &mut Draft) -> Result<()> {
    let named = draft.source_of("ts");
    let is_plain = matches!(draft.target.field("ts").map(|field| &field.source), None | Some(Source::Cell(_)));
    let is_clock = named.first().is_some_and(|cell| draft.content(*cell) == Content::Clock);
    if !is_plain || draft.is_fixed("ts") && !is_clock {
        return Ok(());
    }
    // Sunrise, and the time of the day's highest gust, are not when a row was measured.
    let is_own = |cell: &usize| {
        let topics = draft.topics(*cell);
        let is_own_clock = named.contains(cell)
            || topics.any(&[Topic::Time, Topic::Start])
                && topics.only(&[Topic::Time, Topic::Start, Topic::Measured, Topic::From, Topic::Place, Topic::Hours]);
        draft.content(*cell) != Content::Clock || is_own_clock && !draft.layout.headers[*cell].name.contains("sun")
    };
    let cells: Vec<_> = draft.free_for("ts").into_iter().filter(is_own).collect();
    let rank = |moment: &Moment| {
        let topics = moment.cells().into_iter().fold(Topics::default(), |all, cell| all.and(draft.topics(cell)));
        let is_named = moment.cells().iter().any(|cell| named.contains(cell));
        // Home Assistant's only time is `last_changed`.
        let is_change = topics.has(Topic::Last) && topics.has(Topic::Aside) && moment.is_timed();
        let is_aside = topics.any(&[Topic::Aside, Topic::Installed, Topic::Retired, Topic::Planned]);
        let is_clerical = topics.any(&[Topic::Opened, Topic::End]);
        (moment.is_dated() && (!is_aside || is_change)).then_some((
            !is_aside,
            topics.has(Topic::Measured),
            is_named,
            !is_clerical,
            moment.is_timed(),
        ))
    };
    let all = moments(draft, &cells);
    let top = all.iter().filter_map(rank).max();
    let best: Vec<_> = all.into_iter().filter(|moment| top.is_some() && rank(moment) == top).collect();
    let Some(first) = best.first() else { return Ok(()) };
    let differs = |other: &Moment| other.date.is_none() && other.delays(*first, draft).iter().any(|delay| *delay != 0);
    if top.is_some_and(|(is_own, ..)| is_own) && best.iter().any(differs) {
        return Err(draft.question("ts", &best.iter().map(|moment| moment.cells()).collect::<Vec<_>>()));
    }
    let source = first.source(draft);
    draft.target.put("ts", source);
    Ok(())
}

fn pit(draft: &mut Draft) -> Option<usize> {
    let names_pit = |cell: &usize| {
        let (column, topics) = (draft.column(*cell), draft.topics(*cell));
        let is_other = topics.any(&[
            Topic::Type,
            Topic::Count,
            Topic::Length,
            Topic::Foreign,
            Topic::Status,
            Topic::Resistance,
            Topic::Value,
            Topic::Node,
        ]);
        let is_name = match column.content {
            Content::Text => true,
            Content::Number => {
                let is_plural = draft.layout.headers[*cell].name.ends_with('s');
                !is_plural && column.share(|text| text.parse::<u8>().is_ok()) == 1.0
            }
            _ => false,
        };
        // A material is the same for a whole site, and a pit's name is not.
        let is_material = draft.layout.headers[*cell].name.contains("material");
        topics.has(Topic::Pit) && !is_other && is_name && !is_material
    };
    let has_site = |pit: &usize| {
        let names_site = |cell: usize| cell != *pit && draft.topics(cell).any(&[Topic::Node, Topic::Place]);
        draft.is_fixed("node_id")
            || draft.target.field("node_id").is_some()
            || draft.cells().any(names_site)
            || !draft.layout.above.is_empty()
    };
    let own = draft.layout.headers.iter().position(|header| header.text == ELECTRODE);
    let pit = match draft.request.is_given(ELECTRODE) {
        true => draft.request.mapped(ELECTRODE, &draft.layout.headers).map(|cells| cells[0]),
        false => own.or_else(|| draft.free_for(ELECTRODE).into_iter().filter(names_pit).find(has_site)),
    };
    draft.reserved.extend(pit);
    draft.target.put(ELECTRODE, pit.map(Source::Cell));
    pit
}

/// How likely a column is to hold the measured resistance.
fn reading_rank(draft: &Draft, cell: usize) -> Option<u32> {
    let (column, topics, header) = (draft.column(cell), draft.topics(cell), &draft.layout.headers[cell]);
    let not_it = [
        Topic::Limit,
        Topic::Aside,
        Topic::Foreign,
        Topic::Count,
        Topic::Id,
        Topic::Length,
        Topic::Temperature,
        Topic::Moisture,
    ];
    let is_resistivity =
        header.unit(Dimension::Resistivity).is_some() || topics.has(Topic::Soil) && !topics.has(Topic::Earth);
    let is_bound = topics.has(Topic::Extreme) && !topics.has(Topic::Measured);
    if column.content != Content::Number || topics.any(&not_it) || is_resistivity || is_bound {
        return None;
    }
    let is_in_ohms =
        topics.has(Topic::Resistance) || header.unit(Dimension::Resistance).is_some() || column.share(is_in_ohms) > 0.3;
    let is_bare = topics.any(&[Topic::Measured, Topic::Value, Topic::Earth, Topic::Average])
        && header.remark.is_none()
        && topics.only(&[
            Topic::Measured,
            Topic::Value,
            Topic::Earth,
            Topic::Average,
            Topic::Pit,
            Topic::Last,
            Topic::Combined,
        ]);
    let says_measured = topics.any(&[Topic::Measured, Topic::Average, Topic::Combined]);
    // A fall-of-potential test is read at 62%, unless the register gives its result.
    if let Some(percent) = probe_position(&header.text).filter(|_| is_in_ohms) {
        return Some(if (60.0..=62.0).contains(&percent) { 3 } else { 0 });
    }
    let is_repeat = |other: &usize| {
        draft.topics(*other).has(Topic::Resistance) && draft.layout.headers[*other].name.ends_with(['1', '2'])
    };
    match (is_in_ohms, is_bare) {
        (false, true) if topics.has(Topic::Average) && draft.cells().filter(is_repeat).count() > 1 => Some(10),
        (true, _) => {
            Some(4 + 2 * u32::from(says_measured) + 4 * u32::from(topics.any(&[Topic::Average, Topic::Combined])))
        }
        (false, true) => Some(1 + u32::from(says_measured) + u32::from(topics.has(Topic::Average))),
        (false, false) => None,
    }
}

fn resistance(draft: &mut Draft, has_pits: bool) -> Result<()> {
    if draft.is_fixed("resistance_ohm") || draft.source_of("resistance_ohm").len() > 1 {
        return Ok(());
    }
    let named = draft.source_of("resistance_ohm").first().copied();
    // `Resistance (limit)` has the right name, but for what stands in its brackets.
    if named.is_some_and(|cell| draft.topics(cell).any(&[Topic::Limit, Topic::Aside])) {
        draft.target.remove("resistance_ohm");
    }
    let is_own = |cell: usize| !(has_pits && draft.topics(cell).has(Topic::Combined));
    let has_own =
        draft.free_for("resistance_ohm").into_iter().any(|cell| is_own(cell) && reading_rank(draft, cell).is_some());
    let rank =
        |cell| Some(reading_rank(draft, cell).filter(|_| is_own(cell) || !has_own)? + u32::from(named == Some(cell)));
    let best = draft.best("resistance_ohm", rank);
    draft.choose("resistance_ohm", &best)
}

fn quantities(draft: &mut Draft) {
    let is_of_soil = draft.request.is_for(&tables::SOIL_PROBES);
    let measures = |draft: &Draft, cell: usize, wanted: &[Topic], unwanted: &[Topic]| {
        let topics = draft.topics(cell);
        let is_figure = matches!(draft.content(cell), Content::Number | Content::Span);
        let is_other = topics.any(unwanted)
            || topics.any(&[Topic::Extreme, Topic::Aside, Topic::Limit, Topic::Count, Topic::Status, Topic::Id]);
        (is_figure && wanted.iter().all(|topic| topics.has(*topic)) && !is_other)
            .then_some(u32::from(topics.has(Topic::Average)))
    };
    // A depth in the name makes a column a probe's, and those are found later.
    let has_no_depth =
        |draft: &Draft, cell: usize| !draft.layout.headers[cell].name.contains(|c: char| c.is_ascii_digit());
    for (name, topic) in [("soil_temp_c", Topic::Temperature), ("soil_moisture", Topic::Moisture)] {
        draft.offer(name, |draft, cell| measures(draft, cell, &[Topic::Soil, topic], &[]));
    }
    for (name, topic) in
        [("temp_c", Topic::Temperature), ("moisture", Topic::Moisture)].into_iter().filter(|_| is_of_soil)
    {
        draft.offer(name, |draft, cell| {
            measures(draft, cell, &[Topic::Soil, topic], &[]).filter(|_| has_no_depth(draft, cell))
        });
    }
    let not_air = [Topic::Soil, Topic::Earth, Topic::Foreign, Topic::Place, Topic::Part, Topic::Snow];
    draft.offer("air_temp_c", |draft, cell| measures(draft, cell, &[Topic::Temperature], &not_air));
    if draft.target.field("air_temp_c").is_none() && !draft.is_fixed("air_temp_c") {
        let is_extreme = |cell: &usize| {
            let topics = draft.topics(*cell);
            draft.content(*cell) == Content::Number
                && topics.has(Topic::Temperature)
                && topics.has(Topic::Extreme)
                && !topics.any(&not_air)
        };
        if let [one, other] = draft.free().into_iter().filter(is_extreme).collect::<Vec<_>>()[..] {
            draft.target.add("air_temp_c", Source::Midpoint(one, other));
        }
    }
    let not_rain = [Topic::Foreign, Topic::Duration, Topic::Hours, Topic::Time, Topic::Type, Topic::Snow];
    draft.offer("precip_mm", |draft, cell| measures(draft, cell, &[Topic::Rain], &not_rain));
    draft.offer("snow_depth_cm", |draft, cell| {
        let name = &draft.layout.headers[cell].name;
        let is_depth =
            ["depth", "höhe", "hoehe", "hauteur", "altura", "pokryw", "hoogte"].iter().any(|word| name.contains(word));
        measures(draft, cell, &[Topic::Snow], &[Topic::Rain]).filter(|_| is_depth && !name.starts_with("neu"))
    });
    draft.offer("thunder", |draft, cell| {
        let is_flags = draft.column(cell).share(|text| groundwatch_values::words::flag(text).is_some()) == 1.0;
        (is_flags && draft.topics(cell).has(Topic::Thunder)).then_some(0)
    });
}

/// A test sheet names its site and its date once, above the table: `Site: N1`.
fn from_title(draft: &mut Draft) {
    let id = draft.target.table.columns[0].name;
    let mut labelled = Vec::new();
    for row in &draft.layout.above {
        let cells: Vec<_> = row.filled().collect();
        for (at, cell) in cells.iter().enumerate() {
            let (label, own) = cell.split_once(':').unwrap_or((cell, ""));
            let value = Some(own.trim()).filter(|own| !own.is_empty()).or(cells.get(at + 1).copied());
            labelled.extend(value.map(|value| (Topics::of_header(label.trim_start_matches('#')), value)));
        }
    }
    let site = labelled
        .iter()
        .filter(|(topics, _)| topics.has(Topic::Node) && topics.only(&[Topic::Node, Topic::Id, Topic::Name]));
    let site = site.rev().max_by_key(|(topics, _)| topics.has(Topic::Id));
    let date = labelled.iter().find(|(topics, value)| {
        topics.has(Topic::Date) && topics.only(&[Topic::Date, Topic::Measured]) && Content::of(value).is_dated()
    });
    let is_test_sheet = draft.target.table.position("resistance_ohm").is_some()
        && !draft.cells().any(|cell| draft.content(cell).is_dated());
    for (name, found) in [(id, site.filter(|_| id != "ts")), ("ts", date.filter(|_| is_test_sheet))] {
        if let Some((_, text)) = found.filter(|_| draft.target.field(name).is_none() && !draft.request.is_given(name)) {
            let value = if name == "ts" { Value::Null } else { Value::Text((*text).into()) };
            draft.target.add(name, Source::Fixed { text: (*text).into(), value, hides: None });
        }
    }
}
