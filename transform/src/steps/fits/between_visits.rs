//! The table `node_modelled`: the days between a technician's readings.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, Date32Array, Float64Array, RecordBatch, StringArray};
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::modelled::{Blend, Observed, Season, SoilCourse, through_readings};
use groundwatch_schemas::{Columns, days_from_date};
use rayon::prelude::*;

use super::seasons;
use crate::StepContext;
use crate::electrodes::{Electrode, StationSoils, cell, grouped};

/// A day with a reading, and its resistance unless the circuit was open.
type Reading = (i32, Option<f64>);

pub(super) fn run(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [nodes, visits, coefficients, soil, months, levels, readings] = inputs else {
        return internal_err!("between_visits takes seven statements");
    };
    let electrodes = Electrode::read(nodes, visits, &context.assumptions.parameters)?;
    let (visited, sensor_since) = (nodes.flags("visited")?, nodes.dates("sensor_since")?);
    let (seasons, soils) = (seasons(coefficients, "region")?, StationSoils::read(soil)?);
    let (days, resistances) = (readings.dates("day")?, readings.floats("resistance_ohm")?);
    let readings = grouped(readings, "node_id", |row| (days.value(row), cell(&resistances, row)))?;
    let started_on = levels.dates("started_on")?;
    let starts = grouped(levels, "node_id", |row| started_on.value(row))?;
    let levels = read_levels(months, &starts)?;
    let mut regions = BTreeMap::<_, Vec<_>>::new();
    electrodes.iter().enumerate().for_each(|(row, node)| regions.entry(&node.region).or_default().push((row, node)));

    let (mut modelled, mut unchecked) = (Vec::new(), Vec::new());
    for (region, nodes) in regions {
        let season = seasons.get(region).map(Season::new);
        let course = |(_, node): &(usize, &Electrode)| soils.course(node);
        let courses: Vec<_> = nodes.par_iter().map(course).collect();
        let mut evidence = Vec::new();
        for ((_, node), course) in nodes.iter().zip(&courses) {
            if let (Some(course), Some(levels)) = (course, levels.get(&node.node_id)) {
                evidence.extend(levels.iter().map(|level| (course, &level[..])));
            }
        }
        if season.is_none() && !evidence.is_empty() {
            unchecked.push(region);
        }
        let blend = Blend::fit(season, &evidence);
        let model = |(&(row, node), course): (&(usize, &Electrode), &Option<SoilCourse>)| {
            let wanted =
                days_from_date(context.from)..cell(&sensor_since, row).unwrap_or(i32::MAX).min(node.service.end);
            let readings = readings.get(&node.node_id).filter(|_| visited.value(row))?;
            let starts = starts.get(&node.node_id).map_or(&[][..], Vec::as_slice);
            let covers = |course: &&SoilCourse| {
                season.is_none() || (course.days().start <= wanted.start && wanted.end <= course.days().end)
            };
            let (basis, days) = match (course.as_ref().filter(covers), season) {
                (Some(course), _) => (
                    "soil",
                    fill(node, within(&wanted, &course.days()), starts, readings, &|day| blend.on(course, day)),
                ),
                (None, Some(season)) => ("season", fill(node, wanted, starts, readings, &|day| season.on(day))),
                (None, None) => ("", Vec::new()),
            };
            Some(Modelled { row, basis, days })
        };
        modelled.par_extend(nodes.par_iter().zip(&courses).filter_map(model));
    }
    modelled.sort_by_key(|node| node.row);

    if let Some(first) = unchecked.first() {
        context.note(format!(
            "In {} region(s), such as {first}, the readings miss whole seasons, so the modelled days there rest on an \
             unchecked soil model. Vary the months of the visits, or measure one node all year.",
            unchecked.len()
        ));
    }
    let shapeless: Vec<_> = modelled.iter().filter(|node| node.basis.is_empty()).collect();
    if let Some(first) = shapeless.first() {
        context.note(format!(
            "{} node(s) with few readings, such as {}, are unknown between them. Give them a station with air \
             temperatures, or measure a node of their region all round the year.",
            shapeless.len(),
            electrodes[first.row].node_id
        ));
    }
    let rows = || modelled.iter().flat_map(|node| node.days.iter().map(move |day| (node, *day)));
    let ids: StringArray = rows().map(|(node, _)| Some(&electrodes[node.row].node_id)).collect();
    Ok(RecordBatch::try_from_iter([
        ("node_id", Arc::new(ids) as ArrayRef),
        ("day", Arc::new(Date32Array::from_iter_values(rows().map(|(_, (day, _))| day)))),
        ("resistance_ohm", Arc::new(Float64Array::from_iter_values(rows().map(|(_, (_, ohm))| ohm)))),
        ("basis", Arc::new(rows().map(|(node, _)| Some(node.basis)).collect::<StringArray>())),
    ])?)
}

struct Modelled {
    /// The node's place among the electrodes.
    row: usize,
    /// Empty if nothing gives the node's days a shape.
    basis: &'static str,
    days: Vec<(i32, f64)>,
}

/// The monthly means of each node's levels, given the days on which new ones began.
fn read_levels(
    rows: &RecordBatch,
    starts: &BTreeMap<String, Vec<i32>>,
) -> Result<BTreeMap<String, Vec<Vec<Observed>>>> {
    let (firsts, lasts, ln_ohms) = (rows.dates("first_day")?, rows.dates("last_day")?, rows.floats("ln_ohm")?);
    let observed =
        |row| Observed { first_day: firsts.value(row), last_day: lasts.value(row), ln_ohm: ln_ohms.value(row) };
    let split = |(node, months): (String, Vec<Observed>)| {
        let starts = starts.get(&node).map_or(&[][..], Vec::as_slice);
        let level = |month: &Observed| starts.partition_point(|start| *start <= month.first_day);
        (node, months.chunk_by(|left, right| level(left) == level(right)).map(<[_]>::to_vec).collect())
    };
    Ok(grouped(rows, "node_id", observed)?.into_iter().map(split).collect())
}

fn within(days: &Range<i32>, limits: &Range<i32>) -> Range<i32> {
    days.start.max(limits.start)..days.end.min(limits.end)
}

/// The resistance on each of `days` in service. The start of a level cuts the readings before it off from the days after.
fn fill(
    node: &Electrode,
    days: Range<i32>,
    starts: &[i32],
    readings: &[Reading],
    shape: &dyn Fn(i32) -> f64,
) -> Vec<(i32, f64)> {
    let edges: Vec<_> = [i32::MIN].into_iter().chain(starts.iter().copied()).chain([i32::MAX]).collect();
    let days = within(&days, &node.service);
    let mut filled = Vec::new();
    for life in edges.windows(2).map(|edges| within(&days, &(edges[0]..edges[1]))) {
        let readings: Vec<_> = readings.iter().filter(|(day, _)| life.contains(day)).collect();
        let anchors: Vec<_> =
            readings.iter().filter_map(|(day, ohm)| Some(((day - life.start) as usize, (*ohm)?.ln()))).collect();
        let course = through_readings(&life.clone().map(shape).collect::<Vec<_>>(), &anchors).unwrap_or_default();
        let closed = |day: &i32| {
            let latest = readings[..readings.partition_point(|(read, _)| read <= day)].last();
            latest.is_none_or(|(_, ohm)| ohm.is_some())
        };
        let known = life.zip(course).filter(|(day, _)| closed(day));
        filled.extend(known.map(|(day, ln_ohm)| (day, ln_ohm.exp())));
    }
    filled
}
