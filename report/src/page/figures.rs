//! Charts from the rows of their queries.

use std::collections::{BTreeMap, HashMap};

use arrow::array::{Float64Array, StringArray};

use super::content::{Heading, Piece, Show};
use super::table::Table;
use crate::Result;
use crate::chart::bars::{Bar, BarChart};
use crate::chart::map::{self, Site};
use crate::chart::{LineChart, Series};
use crate::format::one_line;
use crate::rows::{Cell, Column, Rows, WHOLE_RUN};

/// A chart of the whole fleet under the empty name, and one of each region under its own.
pub(super) type Drawings = BTreeMap<String, String>;

/// As many as there are patterns of dashes.
const MOST_LINES: usize = 6;
const MOST_HEAT_MONTHS: usize = 48;

/// Rows that name no region are the fleet's own; without any, the fleet's chart has every row.
fn by_region(rows: &Rows, chosen: &[usize], draw: &dyn Fn(&[usize]) -> String) -> Result<Drawings> {
    let regions = rows.column("region")?;
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for &row in chosen {
        groups.entry(regions.text(row)).or_default().push(row);
    }
    groups.entry("").or_insert_with(|| chosen.to_vec());
    Ok(groups.into_iter().map(|(region, rows)| (one_line(region), draw(&rows))).collect())
}

/// From `label` and `value`, and perhaps `low`, `high` and `norm`.
pub(super) fn bars(piece: &Piece, rows: &Rows, chosen: &[usize]) -> Result<Drawings> {
    let (labels, values) = (rows.column("label")?, rows.column("value")?);
    let optional = |name: &str, row: usize| rows.find(name)?.number(row);
    let bar = |&row: &usize| {
        let interval = optional("low", row).zip(optional("high", row));
        Some(Bar { label: labels.text(row), value: values.number(row)?, interval, norm: optional("norm", row) })
    };
    let chart = BarChart { title: &piece.title, unit: &piece.unit, decimals: piece.decimals };
    by_region(rows, chosen, &|rows| chart.svg(&rows.iter().filter_map(bar).collect::<Vec<_>>()))
}

/// A line per region from `x` and `y`, and perhaps `norm`. An `x` that is no date is a calendar month.
pub(super) fn lines(piece: &Piece, rows: &Rows, chosen: &[usize]) -> Result<Drawings> {
    let (regions, xs, ys) = (rows.column("region")?, rows.column("x")?, rows.column("y")?);
    let mut frame = LineChart::new(&piece.title, "", &piece.unit).narrow();
    frame = if matches!(xs, Column::Date(_)) { frame.dates() } else { frame.months() };
    let norm = |row: &usize| rows.find("norm")?.number(*row);
    let point = |&row: &usize| (xs.number(row).unwrap_or(f64::NAN), ys.number(row).unwrap_or(f64::NAN));
    by_region(rows, chosen, &|rows| {
        let series = rows.chunk_by(|a, b| regions.text(*a) == regions.text(*b)).take(MOST_LINES);
        let series = series.map(|rows| Series::line(regions.text(rows[0]), rows.iter().map(point)));
        let mut frame = frame.clone();
        if let Some(strictest) = rows.iter().filter_map(norm).reduce(f64::max) {
            let is_shared = rows.iter().all(|row| norm(row) == Some(strictest));
            frame = frame.norm(strictest, if is_shared { "norm" } else { "strictest norm" });
        }
        series.fold(frame, LineChart::series).svg()
    })
}

pub(super) fn map(sites: &Rows, lines: Option<&Rows>) -> Result<Drawings> {
    let (ids, lats, lons) = (sites.column("node_id")?, sites.column("lat")?, sites.column("lon")?);
    let (verdicts, work) = (sites.column("meets_norm")?, sites.column("has_work")?);
    let names = sites.column("name")?;
    let site = |&row: &usize| {
        let meets_norm = if let Cell::Flag(met) = verdicts.cell(row) { Some(met) } else { None };
        let has_work = work.cell(row) == Cell::Flag(true);
        let (id, name) = (ids.text(row), names.text(row));
        Some(Site { id, name, lat: lats.number(row)?, lon: lons.number(row)?, meets_norm, has_work })
    };
    let mut links = Vec::new();
    if let Some(lines) = lines {
        let (from, to) = (lines.column("from_node")?, lines.column("to_node")?);
        links.extend((0..lines.count).map(|row| (from.text(row), to.text(row))));
    }
    let all: Vec<_> = (0..sites.count).collect();
    by_region(sites, &all, &|rows| map::svg(&rows.iter().filter_map(site).collect::<Vec<_>>(), &links))
}

/// A table with a row per node, lowest first over the whole run, and a column for each of the last months.
pub(super) fn heat_map(rows: &Rows, availability_norm: f64) -> Result<Table> {
    let (ids, figures) = (rows.column("node_id")?, rows.column("dynamic")?);
    let mut periods = rows.by_period();
    let mut nodes = periods.remove(WHOLE_RUN).unwrap_or_default();
    let figure = |row: &usize| figures.number(*row).unwrap_or(f64::INFINITY);
    nodes.sort_by(|a, b| figure(a).total_cmp(&figure(b)));
    let places: HashMap<_, _> = nodes.iter().enumerate().map(|(place, row)| (ids.text(*row), place)).collect();

    let mut columns = Vec::new();
    for name in ["node_id", "region"] {
        let texts = rows.column(name)?;
        columns
            .push((name.into(), Column::Text(StringArray::from_iter_values(nodes.iter().map(|row| texts.text(*row))))));
    }
    let norms = rows.column("norm")?;
    columns.push(("norm".into(), Column::Float(nodes.iter().map(|row| norms.number(*row)).collect())));
    let mut headings =
        vec![Heading { name: "node_id".into(), label: "Node".into(), show: Show::Node, ..Heading::default() }];
    periods.retain(|period, _| period.contains('-'));
    for (month, rows) in periods.iter().skip(periods.len().saturating_sub(MOST_HEAT_MONTHS)) {
        let mut cells = vec![None; nodes.len()];
        for (row, place) in rows.iter().filter_map(|row| Some((*row, *places.get(ids.text(*row))?))) {
            cells[place] = figures.number(row);
        }
        let name = month.to_string();
        let norm = Some("norm".into());
        headings.push(Heading {
            name: name.clone(),
            label: name.clone(),
            show: Show::Heat,
            norm,
            ..Heading::default()
        });
        columns.push((name, Column::Float(Float64Array::from(cells))));
    }
    Ok(Table { rows: Rows { columns, count: nodes.len() }, headings, availability_norm })
}
