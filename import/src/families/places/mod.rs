//! Maps as tables: their points are nodes or strokes, and their routes are lines.

mod geojson;
mod kml;
mod sites;

use std::collections::{HashMap, HashSet};

use groundwatch_schemas::{Table, tables};
use groundwatch_values::number;
use groundwatch_values::unit::{self, Dimension};
use groundwatch_values::words::squashed;

pub(crate) use self::sites::{Place, Site};
use self::sites::{REACH_KM, Sites};
use crate::error::{Refusal, Result};
use crate::header::Headers;
use crate::limits;
use crate::options::Options;
use crate::source::{Input, Record, View};

/// A thing on a map.
#[derive(Debug, Default)]
struct Feature {
    /// Its place in a list, or the line on which it starts.
    row: u64,
    properties: Vec<(String, String)>,
    /// A point, or the middle of an outline.
    point: Option<Place>,
    /// The pieces of a route.
    route: Vec<Vec<Place>>,
    /// The file calls it a line, though it may have no route.
    is_line: bool,
}

impl Feature {
    fn get(&self, key: &str) -> Option<&str> {
        self.properties.iter().find(|(name, value)| name == key && !value.is_empty()).map(|(_, value)| value.as_str())
    }

    fn add_outline(&mut self, corners: &[Place]) {
        // A ring repeats its first corner.
        let corners = corners.strip_suffix(&corners[..corners.len().min(1)]).unwrap_or(corners);
        let mean = |part: fn(&Place) -> f64| corners.iter().map(part).sum::<f64>() / corners.len() as f64;
        if !corners.is_empty() {
            self.point.get_or_insert(Place { lat: unit::tidy(mean(|c| c.lat)), lon: unit::tidy(mean(|c| c.lon)) });
        }
    }

    fn add_route(&mut self, piece: Vec<Place>) {
        self.is_line = true;
        self.route.extend((piece.len() > 1).then_some(piece));
    }

    fn route_km(&self) -> Option<f64> {
        self.route.iter().flat_map(|piece| piece.windows(2)).map(|pair| pair[0].km_to(pair[1])).reduce(|a, b| a + b)
    }
}

pub(crate) struct Map {
    format: &'static str,
    points: Vec<Feature>,
    lines: Vec<Feature>,
}

/// A map's rows for one table, if the file is a map and the table holds places or lines.
pub(super) fn view(input: &Input, table: &'static Table, options: &Options, sites: &[Site]) -> Result<Option<View>> {
    let is_lines = table.name == tables::LINES.name;
    let Some(map) = (if is_lines || table.position("lat").is_some() { Map::read(input)? } else { None }) else {
        return Ok(None);
    };
    let view = if is_lines { map.lines(options, sites)? } else { map.points(table, options)? };
    let (wanted, other) = if is_lines { ("routes", "nodes") } else { ("points", "lines") };
    let none = || Refusal::new(format!("is a map with no {wanted}"), format!("Load it with `import {other}`."));
    view.ok_or_else(none).map(Some)
}

impl Map {
    /// Reads GeoJSON, KML or the Open Fibre Data Standard.
    pub(crate) fn read(input: &Input) -> Result<Option<Self>> {
        let opening = input.opening();
        let read = match opening.as_bytes().first() {
            Some(b'<') if opening.contains("<kml") || opening.contains(":kml") => {
                Some(("KML", kml::features(&input.document()?)?))
            }
            Some(b'{' | b'[') if geojson::may_be_map(&opening) => match input.document() {
                // Other JSON may be a list too long to read whole.
                Err(_) if !opening.contains("\"Feature") => None,
                text => geojson::features(&text?)?,
            },
            _ => None,
        };
        Ok(read.map(|(format, features)| {
            let (lines, points) = features.into_iter().partition(|feature| feature.is_line);
            Self { format, points, lines }
        }))
    }

    pub(crate) fn sites(&self, options: &Options) -> Vec<Site> {
        let ids = Ids::of(&self.points, &tables::NODES, options).given(&self.points);
        let site = |(point, id): (&Feature, Option<String>)| {
            Some(Site { id: id?, name: point.get("name").map(Into::into), place: point.point })
        };
        self.points.iter().zip(ids).filter_map(site).collect()
    }

    /// The points as rows of a table, if there are any.
    pub(crate) fn points(&self, table: &'static Table, options: &Options) -> Result<Option<View>> {
        let (mut made, mut notes) = (Vec::new(), Vec::new());
        let mut ids = Ids::of(&self.points, table, options);
        if ids.key.is_some() {
            made.push(("node_id", ids.given(&self.points)));
            notes.extend(ids.note());
        }
        let degrees = |part: fn(Place) -> f64| self.points.iter().map(|p| Some(part(p.point?).to_string())).collect();
        if self.points.iter().any(|feature| feature.point.is_some()) {
            made.extend([("lat", degrees(|place| place.lat)), ("lon", degrees(|place| place.lon))]);
        }
        self.rows("points", &self.points, made, notes)
    }

    /// The routes as lines, if there are any. Their ends are among the map's own points, or else among `others`.
    pub(crate) fn lines(&self, options: &Options, others: &[Site]) -> Result<Option<View>> {
        let sites = Sites::new([&self.sites(options), others].concat());
        let mut ids = Ids::of(&self.lines, &tables::LINES, options);
        let key = |column: &str, more: &[&str]| key_for(&self.lines, &tables::LINES, column, more, options);
        let from_key = key("from_node", &["start", "start id", "start node", "a"]);
        let to_key = key("to_node", &["end", "end id", "end node", "b", "z"]);
        let length_key = key("length_km", &["length", "length m", "fibre length"]);
        let [mut line_ids, mut froms, mut tos, mut lengths] = [const { Vec::new() }; 4];
        let mut loose = 0;
        for (line, id) in self.lines.iter().zip(ids.given(&self.lines)) {
            let property = |key: &Option<String>| line.get(key.as_ref()?);
            let from = sites.end(property(&from_key), line.route.first().and_then(|piece| piece.first()));
            let to = sites.end(property(&to_key), line.route.last().and_then(|piece| piece.last()));
            let drawn_km =
                line.route_km().or_else(|| Some(sites.place(from.as_ref()?)?.km_to(sites.place(to.as_ref()?)?)));
            let stated = length_key.as_ref().and_then(|key| stated_km(key, line.get(key)?, drawn_km));
            lengths.push(stated.or(drawn_km).map(|km| format!("{km:.4} km")));
            // The ends are sorted, so that the id does not depend on the direction in which a route is drawn.
            let of_ends = from.as_ref().zip(to.as_ref()).map(|(from, to)| format!("{}-{}", from.min(to), from.max(to)));
            line_ids.push(id.or_else(|| of_ends.map(|id| ids.unique(id))));
            loose += usize::from(from.is_none() || to.is_none());
            froms.push(from);
            tos.push(to);
        }
        let mut notes = Vec::from_iter(ids.note());
        if loose > 0 {
            let reach_m = REACH_KM * 1000.0;
            notes.push(format!("lines with an end that names no node and has none within {reach_m} m: {loose}"));
        }
        let made = vec![("line_id", line_ids), ("from_node", froms), ("to_node", tos), ("length_km", lengths)];
        self.rows("routes", &self.lines, made, notes)
    }

    /// The columns that were made, and then the features' own properties.
    fn rows(
        &self,
        what: &str,
        features: &[Feature],
        made: Vec<(&str, Vec<Option<String>>)>,
        notes: Vec<String>,
    ) -> Result<Option<View>> {
        let mut keys = keys(features);
        keys.retain(|key| made.iter().all(|(name, _)| squashed(name) != squashed(key)));
        limits::check_count("columns", keys.len(), limits::COLUMNS)?;
        limits::check_count("cells", keys.len() * features.len(), limits::HELD_CELLS)?;
        let mut rows = vec![Record::of(0, made.iter().map(|(name, _)| name).chain(&keys))];
        for (at, feature) in features.iter().enumerate() {
            let own: HashMap<_, _> =
                feature.properties.iter().map(|(name, value)| (name.as_str(), value.as_str())).collect();
            let cells =
                made.iter().map(|(_, cells)| cells[at].as_deref()).chain(keys.iter().map(|key| own.get(key).copied()));
            rows.push(Record::of(feature.row, cells.map(Option::unwrap_or_default)));
        }
        Ok((!features.is_empty()).then(|| View::made(format!("{} {what}", self.format), rows, notes)))
    }
}

/// The names of the properties that any of the features has, in order of appearance.
fn keys(features: &[Feature]) -> Vec<&str> {
    let mut seen = HashSet::new();
    let all = features.iter().flat_map(|feature| &feature.properties).map(|(name, _)| name.as_str());
    all.filter(|name| seen.insert(*name)).collect()
}

/// The property that gives a column: the one that `--map` names, or the first by the column's names and `more`.
fn key_for(features: &[Feature], table: &Table, column: &str, more: &[&str], options: &Options) -> Option<String> {
    let column = &table.columns[table.position(column)?];
    let headers = Headers::of(&Record::of(0, keys(features)));
    let at = match options.map.iter().find(|(name, _)| name == column.name) {
        Some((_, header)) => headers.meant_by(header)?[0],
        None => {
            [column.name].iter().chain(column.aliases).chain(more).find_map(|name| headers.find(&[&squashed(name)]))?
        }
    };
    Some(headers[at].text.clone())
}

/// A length that a route states. One with no unit counts only if it is near the drawn one in kilometres or metres.
fn stated_km(key: &str, text: &str, drawn_km: Option<f64>) -> Option<f64> {
    let written = number::parse(text).filter(|written| written.value > 0.0)?;
    let header = &Headers::of(&Record::of(0, [key]))[0];
    let stated = unit::find(Dimension::Length, written.unit).or_else(|| header.unit(Dimension::Length));
    match (stated, drawn_km) {
        (Some(stated), _) => stated.convert(written.value, unit::find(Dimension::Length, "km")?),
        (None, None) => Some(written.value),
        (None, Some(drawn)) => {
            [written.value, written.value / 1000.0].into_iter().find(|km| (0.9..1.5).contains(&(km / drawn)))
        }
    }
}

/// Gives each feature an id of its own. Maps often repeat a name, and a row must not replace another.
struct Ids {
    key: Option<String>,
    uses: HashMap<String, u32>,
    repeats: u64,
}

impl Ids {
    fn of(features: &[Feature], table: &Table, options: &Options) -> Self {
        let column = if table.name == tables::LINES.name { "line_id" } else { "node_id" };
        Self { key: key_for(features, table, column, &[], options), uses: HashMap::new(), repeats: 0 }
    }

    fn given(&mut self, features: &[Feature]) -> Vec<Option<String>> {
        let key = self.key.clone();
        features.iter().map(|feature| Some(self.unique(feature.get(key.as_ref()?)?.into()))).collect()
    }

    fn unique(&mut self, id: String) -> String {
        let uses = self.uses.entry(id.clone()).or_insert(0);
        *uses += 1;
        if *uses == 1 {
            return id;
        }
        self.repeats += 1;
        let numbered = format!("{id}#{uses}");
        self.unique(numbered)
    }

    fn note(&self) -> Option<String> {
        (self.repeats > 0).then(|| format!("ids that repeat, and are numbered #2, #3 and so on: {}", self.repeats))
    }
}
