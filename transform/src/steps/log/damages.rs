//! Sorts tickets into planned work, faults and outages, and merges the outages that are one damage.

use std::collections::HashMap;
use std::ops::Range;

use arrow::array::RecordBatch;
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::incidents::{CauseClass, damages, is_planned};
use groundwatch_schemas::Columns;

use super::{Table, Time, cell, runs_of, spans, time};
use crate::{StepContext, day_start};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Outage,
    Fault,
    Planned,
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Outage => "outage",
            Self::Fault => "fault",
            Self::Planned => "planned",
        }
    }
}

/// A ticket, or the tickets of one damage.
#[derive(Debug, Clone)]
struct Incident<'a> {
    /// The row of its first ticket.
    row: usize,
    ids: Vec<&'a str>,
    kind: Kind,
    /// Up to the run's end at most.
    span: Range<Time>,
    is_open: bool,
    restored_at: Option<Time>,
    repaired_at: Option<Time>,
    cause: Option<&'a str>,
    class: CauseClass,
}

pub(super) fn merge(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [rows] = inputs else { return internal_err!("merge_tickets takes one statement") };
    let parameters = &context.assumptions.parameters;
    let as_of = day_start(context.assumptions.timezone, context.as_of);
    let (ids, causes) = (rows.texts("incident_id")?, rows.texts("cause")?);
    let (planned, outage, closed) = (rows.flags("planned")?, rows.flags("outage")?, rows.flags("closed")?);
    let (restored, repaired) = (rows.times("restored_at")?, rows.times("repaired_at")?);
    let given = spans(rows, "started_at", "ends_at")?;

    let mut meanings = HashMap::new();
    let mut ticket = |row: usize| {
        let cause = cell(&causes, row);
        let text = cause.unwrap_or_default();
        let (class, says_planned) = *meanings
            .entry(text)
            .or_insert_with(|| (CauseClass::of(text, &parameters.causes), is_planned(text, &parameters.log)));
        let kind = match outage.value(row) {
            _ if says_planned || planned.value(row) => Kind::Planned,
            true => Kind::Outage,
            false => Kind::Fault,
        };
        let Range { start, mut end } = given[row];
        // A window with no end excuses nothing, or it would hide every later outage.
        if end == Time::MAX_UTC && (kind == Kind::Planned || closed.value(row)) {
            end = start;
        }
        Incident {
            row,
            ids: vec![ids.value(row)],
            kind,
            span: start..end.min(as_of),
            is_open: end > as_of,
            restored_at: time(&restored, row),
            repaired_at: time(&repaired, row),
            cause,
            class,
        }
    };
    let mut incidents = Vec::new();
    for asset in runs_of(rows, "asset_id")? {
        let (outages, others): (Vec<_>, Vec<_>) = asset.map(&mut ticket).partition(|one| one.kind == Kind::Outage);
        let tickets: Vec<_> =
            outages.iter().map(|outage| damages::Ticket { down: outage.span.clone(), class: outage.class }).collect();
        for places in damages::group(&tickets, &parameters.log) {
            incidents.push(damage(&Vec::from_iter(places.into_iter().map(|place| &outages[place]))));
        }
        incidents.extend(others);
    }
    incidents.sort_by_key(|incident| incident.row);
    table(rows, &incidents, parameters.log.longest_plausible_h)
}

fn damage<'a>(tickets: &[&Incident<'a>]) -> Incident<'a> {
    let first = tickets[0];
    let end = tickets.iter().fold(first.span.end, |end, ticket| end.max(ticket.span.end));
    let restored_at = tickets.iter().filter_map(|ticket| ticket.restored_at).max();
    let repaired_at = tickets.iter().filter_map(|ticket| ticket.repaired_at).max();
    let all_restored = tickets.iter().all(|ticket| ticket.restored_at.is_some());
    let all_repaired = tickets.iter().all(|ticket| ticket.repaired_at.is_some());
    let stated: Vec<_> = tickets.iter().copied().filter(|ticket| ticket.cause.is_some()).collect();
    let telling = damages::telling(stated.iter().map(|ticket| ticket.class)).map_or(first, |place| stated[place]);
    let mut ids: Vec<&str> = tickets.iter().map(|ticket| ticket.ids[0]).collect();
    ids.sort_unstable();
    Incident {
        row: first.row,
        ids,
        kind: Kind::Outage,
        span: first.span.start..end,
        is_open: tickets.iter().any(|ticket| ticket.is_open),
        restored_at: restored_at.filter(|_| all_restored),
        repaired_at: repaired_at.filter(|repaired_at| all_repaired || *repaired_at >= end),
        cause: telling.cause,
        class: telling.class,
    }
}

fn table(rows: &RecordBatch, incidents: &[Incident], longest_plausible_h: f64) -> Result<RecordBatch> {
    let (assets, kinds, regions) = (rows.texts("asset_id")?, rows.texts("asset_kind")?, rows.texts("region")?);
    let (installed, retired, outage) = (rows.times("installed_at")?, rows.times("retired_at")?, rows.flags("outage")?);
    let service = spans(rows, "installed_at", "retired_at")?;
    let is_implausible = |incident: &Incident| {
        let Range { start, end } = incident.span;
        let too_long = (incident.restored_at.unwrap_or(end) - start).as_seconds_f64() / 3600.0 > longest_plausible_h;
        match incident.kind {
            Kind::Outage => too_long || incident.restored_at == Some(start),
            Kind::Planned => too_long,
            Kind::Fault => false,
        }
    };
    let id_lists: Vec<(&Incident, String)> = incidents.iter().map(|one| (one, one.ids.join(", "))).collect();

    let mut table = Table::new(&id_lists);
    table.text("span_id", |(one, _)| Some(one.ids[0]));
    table.text("incident_ids", |(_, ids)| Some(ids.as_str()));
    table.text("kind", |(one, _)| Some(one.kind.name()));
    table.text("asset_id", |(one, _)| Some(assets.value(one.row)));
    table.text("asset_kind", |(one, _)| Some(kinds.value(one.row)));
    table.text("region", |(one, _)| Some(regions.value(one.row)));
    table.time("installed_at", |(one, _)| time(&installed, one.row));
    table.time("retired_at", |(one, _)| time(&retired, one.row));
    table.flag("in_service", |(one, _)| Some(service[one.row].contains(&one.span.start)));
    table.flag("service_lost", |(one, _)| Some(outage.value(one.row)));
    table.time("started_at", |(one, _)| Some(one.span.start));
    table.time("ends_at", |(one, _)| Some(one.span.end));
    table.flag("is_open", |(one, _)| Some(one.is_open));
    table.time("restored_at", |(one, _)| one.restored_at);
    table.time("repaired_at", |(one, _)| one.repaired_at);
    table.flag("implausible", |(one, _)| Some(is_implausible(one)));
    table.text("cause", |(one, _)| one.cause);
    table.text("cause_class", |(one, _)| Some(one.class.name()));
    table.count("log_rows", |(one, _)| Some(one.ids.len()));
    table.finish()
}
