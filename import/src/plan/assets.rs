//! Which column names the asset, and the columns of a list of nodes or lines.

use groundwatch_schemas::{Value, tables};
use groundwatch_values::unit::Dimension;

use super::draft::Draft;
use crate::content::Content;
use crate::error::Result;
use crate::lexicon::{self, Topic, Topics};
use crate::target::Source;

/// Topics that make a header about an asset something else than its id, as in `Site type`.
const NOT_AN_ID: &[Topic] = &[
    Topic::Type,
    Topic::Status,
    Topic::Address,
    Topic::Network,
    Topic::Person,
    Topic::Count,
    Topic::Cause,
    Topic::Ticket,
    Topic::Severity,
    Topic::Remark,
    Topic::Date,
    Topic::Time,
    Topic::Duration,
    Topic::Length,
    Topic::Lat,
    Topic::Lon,
    Topic::Position,
    Topic::Resistance,
    Topic::Temperature,
    Topic::Limit,
    Topic::Aside,
];

/// `N1` and `KYIV-12` are ids, and `fibre cut` is not.
fn looks_like_id(text: &str) -> bool {
    text.len() <= 32 && text.contains(|c: char| c.is_ascii_digit()) && text.split(' ').count() <= 2
}

/// Finds the column that says which asset a row is about, or in a list which asset it is.
pub(super) fn settle_id(draft: &mut Draft, name: &'static str) -> Result<()> {
    if draft.is_fixed(name) || matches!(draft.target.field(name).map(|field| &field.source), Some(Source::Twins(_))) {
        return Ok(());
    }
    let is_list = draft.request.is_for(&tables::NODES) || draft.request.is_for(&tables::LINES);
    let kinds: &[Topic] = match name {
        "asset_id" => &[Topic::Node, Topic::Line],
        "line_id" => &[Topic::Line],
        _ => &[Topic::Node],
    };
    let named = draft.source_of(name).first().copied();
    let rank = |cell: usize| {
        let (column, topics) = (draft.column(cell), draft.topics(cell));
        let is_text = column.content == Content::Text;
        let is_id = topics.has(Topic::Id);
        let by_header = match () {
            () if named == Some(cell) && (column.is_counter() || topics.only(&[Topic::Name])) => 14,
            () if named == Some(cell) && column.filled == 0 => 2,
            () if named == Some(cell) => 22 + 4 * u32::from(is_id && topics.any(kinds)),
            () if !is_text && column.content != Content::Number || topics.any(NOT_AN_ID) => return None,
            () if topics.has(Topic::Region) || topics.has(Topic::Pit) && !topics.any(kinds) => return None,
            () if topics.any(kinds)
                && is_id
                && (is_text || named.is_none_or(|named| draft.topics(named).has(Topic::Name))) =>
            {
                24
            }
            () if topics.any(kinds) && is_text => 20 - u32::from(topics.has(Topic::Name)),
            () if topics.any(kinds) && !topics.has(Topic::Impact) && (is_id || topics.only(kinds)) => 18,
            () if is_list && is_id && topics.only(&[Topic::Id, Topic::Place]) && !column.is_counter() => {
                15 + 6 * u32::from(is_text)
            }
            () if is_list && name == "line_id" && topics.has(Topic::Cable) && (is_id || topics.has(Topic::Name)) => 16,
            () if topics.has(Topic::Place) && !topics.any(&[Topic::Impact, Topic::Measured]) && (is_text || is_id) => {
                10 + 2 * u32::from(is_id) + u32::from(column.share(looks_like_id) > 0.8)
            }
            () if !is_text || name == "station_id" => return None,
            () if topics.only(&[Topic::Name, Topic::Impact, Topic::Place, Topic::Alarm])
                && !topics.has(Topic::Alarm) =>
            {
                let is_code = column.share(looks_like_id) > 0.8;
                match is_code || topics.has(Topic::Name) || topics.has(Topic::Place) {
                    true => 4 + u32::from(is_code),
                    false => 0,
                }
            }
            () if topics.only(&[Topic::Id]) && name != "asset_id" => 5,
            () => 0,
        };
        let is_listed = name != "station_id" && column.share(|id| draft.request.listed.knows(id)) > 0.5;
        let is_listed = is_listed
            && (!is_list || by_header >= 14)
            && !(column.is_counter() && by_header < 18 && named != Some(cell));
        let repeats = is_list && !column.is_unique() && named != Some(cell);
        Some(by_header + 100 * u32::from(is_listed)).filter(|rank| *rank > 0 && !(repeats && named.is_some()))
    };
    // A lone `Name` has gone to the id by now; any other column of names is still free.
    let best = draft.best(name, rank);
    let filled = |cell: &usize| draft.column(*cell).filled;
    let is_partial = best.first().is_some_and(|cell| filled(cell) < draft.profile.rows) && name == "asset_id";
    let others =
        draft.free_for(name).into_iter().filter(|cell| is_partial && rank(*cell).is_some_and(|rank| rank % 100 >= 18));
    let others: Vec<_> = others.collect();
    // Logs with a column for sites and one for lines fill one of them in each row.
    let is_either = others.len() > 1 && others.iter().map(filled).sum::<u64>() <= draft.profile.rows;
    if is_either || draft.layout.headers.has(&["issuekey"]) && best.len() > 1 {
        draft.target.remove(name);
        (if is_either { others } else { best }).into_iter().for_each(|cell| draft.target.add(name, Source::Cell(cell)));
        return Ok(());
    }
    draft.choose(name, &best)
}

pub(super) fn settle_list(draft: &mut Draft) -> Result<()> {
    if draft.request.is_for(&tables::LINES) {
        ends(draft);
        settle_id(draft, "line_id")?;
        if let (None, [from], [to]) =
            (draft.target.field("line_id"), &draft.source_of("from_node")[..], &draft.source_of("to_node")[..])
        {
            draft.target.add("line_id", Source::Ends(*from, *to));
        }
    } else {
        settle_id(draft, "node_id")?;
    }
    let is = |draft: &Draft, cell: usize, content: Content, wanted: Topic, unwanted: &[Topic]| {
        let topics = draft.topics(cell);
        (draft.content(cell) == content && topics.has(wanted) && !topics.any(unwanted)).then_some(0)
    };
    let of_others = [Topic::Person, Topic::Id, Topic::Network, Topic::Type, Topic::Time];
    draft.offer("region", |draft, cell| is(draft, cell, Content::Text, Topic::Region, &of_others));
    draft.offer("address", |draft, cell| is(draft, cell, Content::Text, Topic::Address, &of_others));
    draft.offer("name", |draft, cell| {
        let is_of_site = draft.topics(cell).only(&[Topic::Name, Topic::Node, Topic::Place]);
        let is_short = lexicon::words(&draft.layout.headers[cell].text).len() == 1;
        is(draft, cell, Content::Text, Topic::Name, &[])
            .filter(|_| is_of_site && (is_short || !draft.topics(cell).only(&[Topic::Name])))
    });
    draft.offer("cable_type", |draft, cell| {
        is(draft, cell, Content::Text, Topic::Cable, &[Topic::Id, Topic::Name, Topic::Person])
            .map(|_| u32::from(draft.topics(cell).has(Topic::Type)))
    });
    for (name, topic, other) in
        [("installed_on", Topic::Installed, Topic::Retired), ("retired_on", Topic::Retired, Topic::Aside)]
    {
        draft.offer(name, |draft, cell| {
            let topics = draft.topics(cell);
            (draft.content(cell).is_dated() && topics.has(topic) && !topics.any(&[other, Topic::Planned])).then_some(0)
        });
    }
    for (name, topic, other) in [("lat", Topic::Lat, Topic::Lon), ("lon", Topic::Lon, Topic::Lat)] {
        draft.offer(name, |draft, cell| {
            let is_figure = draft.column(cell).share(|text| text.contains(char::is_numeric)) > 0.5;
            (is_figure && draft.topics(cell).has(topic) && !draft.topics(cell).has(other)).then_some(0)
        });
    }
    position(draft);
    draft.offer("norm_ohm", |draft, cell| {
        let topics = draft.topics(cell);
        let is_in_ohms =
            topics.has(Topic::Resistance) || draft.layout.headers[cell].unit(Dimension::Resistance).is_some();
        (draft.content(cell) == Content::Number && is_in_ohms && topics.any(&[Topic::Limit, Topic::Extreme]))
            .then_some(0)
    });
    draft.offer("length_km", |draft, cell| {
        let topics = draft.topics(cell);
        let is_length = topics.has(Topic::Length)
            || draft.layout.headers[cell].unit(Dimension::Length).is_some()
                && topics.only(&[Topic::Line, Topic::Lon, Topic::Cable, Topic::Combined]);
        let is_of_part = topics.any(&[Topic::From, Topic::To, Topic::Start, Topic::End, Topic::Outage, Topic::Count]);
        let is_figure = matches!(draft.content(cell), Content::Number | Content::Span);
        let is_made = draft.layout.headers[cell].text == crate::naming::GREAT_CIRCLE;
        (is_figure && is_length && !is_of_part && !is_made)
            .then_some(u32::from(topics.any(&[Topic::Line, Topic::Combined])))
    });
    Ok(())
}

/// `From` and `To`, `Origin` and `Destination`, or `Site A` and `Site B`.
fn ends(draft: &mut Draft) {
    let has_mark = |cell: usize, marks: &[&str]| {
        lexicon::words(&draft.layout.headers[cell].text).iter().any(|word| marks.contains(&word.as_str()))
    };
    let is_place = |cell: &usize| {
        let is_name = match draft.content(*cell) {
            Content::Number => draft.topics(*cell).has(Topic::Node),
            content => content == Content::Text,
        };
        is_name && !draft.topics(*cell).any(NOT_AN_ID) && !draft.topics(*cell).has(Topic::Region)
    };
    let named = [draft.source_of("from_node"), draft.source_of("to_node")].concat();
    let cells: Vec<_> = named.iter().copied().chain(draft.free()).filter(is_place).collect();
    let by_topics = |topics: &[Topic]| cells.iter().copied().find(|cell| draft.topics(*cell).any(topics));
    let by_marks = |marks: &[&str]| cells.iter().copied().find(|cell| has_mark(*cell, marks));
    let from = by_topics(&[Topic::From, Topic::Start, Topic::Origin]);
    // In Romance languages `a` is the far end.
    let to = by_topics(&[Topic::To, Topic::End, Topic::Destination]).or_else(|| by_marks(&["a"]));
    let pairs = [
        (by_marks(&["a"]), by_marks(&["b", "z"])),
        (by_marks(&["а", "a"]), by_marks(&["б"])),
        (by_marks(&["1"]), by_marks(&["2"])),
        (from, to),
    ];
    if let Some((Some(from), Some(to))) =
        pairs.into_iter().find(|(from, to)| from.is_some() && to.is_some() && from != to)
        && named.len() < 2
        && !draft.request.is_given("from_node")
        && !draft.request.is_given("to_node")
    {
        draft.target.put("from_node", Source::Cell(from));
        draft.target.put("to_node", Source::Cell(to));
    }
}

/// Latitude and longitude in one cell, as a map copies them.
fn position(draft: &mut Draft) {
    fn pair(text: &str) -> Option<(f64, f64)> {
        let (lat, lon) = text.split_once([',', ';', ' '])?;
        let degrees = |text: &str| text.trim().parse().ok().filter(|_| text.contains('.'));
        degrees(lat).zip(degrees(lon))
    }
    let is_pairs = |cell: &usize| {
        let words = lexicon::words(&draft.layout.headers[*cell].text);
        let first =
            words.iter().map(|word| Topics::of_header(word)).find(|topics| topics.any(&[Topic::Lat, Topic::Lon]));
        let is_lat_first = first.map_or(draft.topics(*cell).has(Topic::Position), |first| first.has(Topic::Lat));
        is_lat_first && draft.column(*cell).share(|text| pair(text).is_some()) == 1.0
    };
    let is_open = ["lat", "lon"].iter().all(|name| !draft.is_fixed(name) && draft.target.field(name).is_none());
    if let Some(cell) = draft.free().into_iter().find(is_pairs).filter(|_| is_open) {
        draft.target.add(
            "lat",
            Source::Words { cell, read: |text| pair(text).map_or(Value::Null, |(lat, _)| Value::Float(lat)) },
        );
        draft.target.add(
            "lon",
            Source::Words { cell, read: |text| pair(text).map_or(Value::Null, |(_, lon)| Value::Float(lon)) },
        );
    }
}
