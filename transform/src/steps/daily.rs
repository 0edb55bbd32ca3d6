//! A node's measured days, spread over a full calendar and turned into availability.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, Date32Builder, Float64Array, Float64Builder, RecordBatch, StringBuilder};
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::availability::{Node, over_day};
use groundwatch_schemas::Columns;

use super::{Step, StepContext};
use crate::gaps::{self, Gap};

pub(super) const STEPS: &[Step] = &[Step { name: "condition_daily", run: condition_daily }];

/// What is known of a node's ground on one day.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Day {
    Unknown,
    /// No resistance where the circuit was open all day.
    Measured {
        resistance_ohm: Option<f64>,
        open_share: f64,
    },
    Modelled(f64),
    /// It was last found open.
    StillOpen,
}

/// One node's days, from `first` on.
#[derive(Debug)]
struct Calendar {
    first: i32,
    days: Vec<Day>,
}

impl Calendar {
    fn day(&mut self, day: i32) -> Option<&mut Day> {
        self.days.get_mut(usize::try_from(day - self.first).ok()?)
    }

    /// The gaps of at most `longest` days with a resistance measured on both sides, and where each starts.
    fn short_gaps(&self, longest: usize) -> impl Iterator<Item = (usize, Gap)> {
        let mut last = None;
        self.days.iter().enumerate().filter_map(move |(index, day)| {
            let Day::Measured { resistance_ohm, .. } = *day else { return None };
            let (start, before) = last.replace((index + 1, resistance_ohm))?;
            let gap = Gap { before: before?, days: index - start, after: resistance_ohm? };
            (1..=longest).contains(&gap.days).then_some((start, gap))
        })
    }
}

/// Takes the node-months to fill, in order, then measured days, modelled ones, and the spells of an open circuit.
fn condition_daily(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [months, measured, modelled, open] = inputs else {
        return internal_err!("condition_daily takes four statements");
    };
    let longest = context.assumptions.parameters.max_gap_days as i32;
    let (nodes, firsts, ends) = (months.texts("node_id")?, months.dates("first_day")?, months.dates("end_day")?);

    let mut spans: HashMap<&str, Range<i32>> = HashMap::new();
    for row in 0..months.num_rows() {
        spans.entry(nodes.value(row)).or_insert(firsts.value(row)..0).end = ends.value(row);
    }
    // A gap at either end may be closed by a day that lies outside the months.
    let calendar = |span: Range<i32>| Calendar {
        first: span.start - longest,
        days: vec![Day::Unknown; span.len() + 2 * longest as usize],
    };
    let mut calendars: Calendars = spans.into_iter().map(|(node, span)| (node.to_owned(), calendar(span))).collect();

    let (resistances, open_shares) = (measured.floats("resistance_ohm")?, measured.floats("open_share")?);
    place(&mut calendars, measured, |row, day| {
        *day = Day::Measured { resistance_ohm: cell(&resistances, row), open_share: open_shares.value(row) };
    })?;
    interpolate(&mut calendars, longest as usize)?;
    let resistances = modelled.floats("resistance_ohm")?;
    place(&mut calendars, modelled, |row, day| {
        if let (Day::Unknown, Some(resistance)) = (*day, cell(&resistances, row)) {
            *day = Day::Modelled(resistance);
        }
    })?;
    carry_open(&mut calendars, open)?;
    figures(context, months, &calendars)
}

/// Marks the days without a reading from each open circuit until it was closed.
fn carry_open(calendars: &mut Calendars, spells: &RecordBatch) -> Result<()> {
    let (nodes, firsts, ends) = (spells.texts("node_id")?, spells.dates("day")?, spells.dates("closed_on")?);
    for (row, closed_on) in ends.iter().enumerate() {
        let Some(calendar) = calendars.get_mut(nodes.value(row)) else { continue };
        let spell = firsts.value(row)..closed_on.unwrap_or(i32::MAX);
        for (day, known) in (calendar.first..).zip(&mut calendar.days) {
            if spell.contains(&day) && !matches!(known, Day::Measured { .. }) {
                *known = Day::StillOpen;
            }
        }
    }
    Ok(())
}

type Calendars = HashMap<String, Calendar>;

fn cell(column: &Float64Array, row: usize) -> Option<f64> {
    column.is_valid(row).then(|| column.value(row))
}

/// Visits the calendar day of each row that has one.
fn place(calendars: &mut Calendars, rows: &RecordBatch, mut visit: impl FnMut(usize, &mut Day)) -> Result<()> {
    let (nodes, days) = (rows.texts("node_id")?, rows.dates("day")?);
    let mut start = 0;
    while start < rows.num_rows() {
        let node = nodes.value(start);
        let end = (start..rows.num_rows()).find(|row| nodes.value(*row) != node).unwrap_or(rows.num_rows());
        if let Some(calendar) = calendars.get_mut(node) {
            for row in start..end {
                if let Some(day) = calendar.day(days.value(row)) {
                    visit(row, day);
                }
            }
        }
        start = end;
    }
    Ok(())
}

fn interpolate(calendars: &mut Calendars, longest: usize) -> Result<()> {
    let mut calendars: Vec<&mut Calendar> = calendars.values_mut().collect();
    let (places, gaps): (Vec<(usize, usize)>, Vec<Gap>) = (calendars.iter().enumerate())
        .flat_map(|(index, calendar)| calendar.short_gaps(longest).map(move |(start, gap)| ((index, start), gap)))
        .unzip();
    let mut values = gaps::fill(&gaps)?.into_iter();
    for ((index, start), gap) in places.into_iter().zip(gaps) {
        for (day, value) in calendars[index].days[start..start + gap.days].iter_mut().zip(&mut values) {
            *day = Day::Modelled(value);
        }
    }
    Ok(())
}

fn figures(context: &StepContext, months: &RecordBatch, calendars: &Calendars) -> Result<RecordBatch> {
    let (nodes, firsts, ends) = (months.texts("node_id")?, months.dates("first_day")?, months.dates("end_day")?);
    let (norms, betas) = (months.floats("norm_ohm")?, months.floats("protection_beta")?);
    let (rates, repairs) = (months.floats("failure_rate_per_h")?, months.floats("lightning_repair_h")?);
    let lightning = months.floats("strikes_per_month")?;

    const NUMBERS: [&str; 6] =
        ["resistance_ohm", "open_share", "compliance", "availability", "failures", "strikes_per_month"];
    let rows = calendars.values().map(|calendar| calendar.days.len()).sum();
    let mut numbers = NUMBERS.map(|_| Float64Builder::with_capacity(rows));
    let (mut ids, mut days, mut sources) = (StringBuilder::new(), Date32Builder::new(), StringBuilder::new());
    for row in 0..months.num_rows() {
        let node = Node {
            norm_ohm: norms.value(row),
            protection_beta: betas.value(row),
            failure_rate_per_h: rates.value(row),
            lightning_repair_h: repairs.value(row),
            ..Node::new(&context.assumptions.parameters)
        };
        let (calendar, strikes) = (&calendars[nodes.value(row)], cell(&lightning, row));
        for day in firsts.value(row)..ends.value(row) {
            let (source, resistance, open_share) = match calendar.days[(day - calendar.first) as usize] {
                Day::Unknown => ("unknown", None, None),
                Day::Measured { resistance_ohm, open_share } => ("measured", resistance_ohm, Some(open_share)),
                Day::Modelled(resistance_ohm) => ("modelled", Some(resistance_ohm), None),
                Day::StillOpen => ("modelled", None, Some(1.0)),
            };
            let open = open_share.unwrap_or(0.0);
            let compliance = over_day(resistance, open, |ground| node.compliance(ground));
            let availability =
                strikes.and_then(|strikes| over_day(resistance, open, |ground| node.availability(ground, strikes)));
            let failures = strikes.and_then(|strikes| {
                over_day(resistance, open, |ground| {
                    24.0 * (node.failure_rate_per_h + node.lightning_rate_per_h(ground, strikes))
                })
            });
            ids.append_value(nodes.value(row));
            days.append_value(day);
            sources.append_value(source);
            let cells = [resistance, open_share, compliance, availability, failures, strikes];
            numbers.iter_mut().zip(cells).for_each(|(column, value)| column.append_option(value));
        }
    }
    let labels: [(&str, ArrayRef); 3] =
        [("node_id", Arc::new(ids.finish())), ("day", Arc::new(days.finish())), ("source", Arc::new(sources.finish()))];
    let numbers =
        NUMBERS.into_iter().zip(numbers).map(|(name, mut column)| (name, Arc::new(column.finish()) as ArrayRef));
    Ok(RecordBatch::try_from_iter(labels.into_iter().chain(numbers))?)
}
