//! When each channel served, was covered by the log, and was down.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use arrow::array::{RecordBatch, StringArray};
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::incidents::AssetKind;
use groundwatch_models::network::Line;
use groundwatch_models::network::replay::{ChannelHistory, History, PartHistory};
use groundwatch_models::spans::Spans;
use groundwatch_schemas::Columns;

use super::{Covered, Table, Time, cell, spans};
use crate::{StepContext, day_start};

/// An outage or a planned window.
struct Incident<'a> {
    ids: &'a str,
    span: Range<Time>,
    planned: bool,
    service_lost: bool,
    is_open: bool,
    cause: Option<&'a str>,
    class: &'a str,
}

struct Row<'a> {
    channel: &'a str,
    kind: &'static str,
    span: Range<Time>,
    outage: Option<Outage>,
}

struct Outage {
    planned: bool,
    covered: bool,
    is_open: bool,
    incident_ids: Option<String>,
    causes: Option<String>,
    classes: Option<String>,
}

pub(super) fn replay(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [parts, channels, coverage, log] = inputs else {
        return internal_err!("replay_channels takes four statements");
    };
    let [assets, ids, causes, classes] =
        [log.texts("asset_id")?, log.texts("incident_ids")?, log.texts("cause")?, log.texts("cause_class")?];
    let [planned, service_lost, is_open] = [log.flags("planned")?, log.flags("service_lost")?, log.flags("is_open")?];
    let mut by_asset = HashMap::<&str, Vec<Incident>>::new();
    for (row, span) in spans(log, "started_at", "ends_at")?.into_iter().enumerate() {
        by_asset.entry(assets.value(row)).or_default().push(Incident {
            ids: ids.value(row),
            span,
            planned: planned.value(row),
            service_lost: service_lost.value(row),
            is_open: is_open.value(row),
            cause: cell(&causes, row),
            class: classes.value(row),
        });
    }
    let (part_ids, kinds, regions) = (parts.texts("asset_id")?, parts.texts("asset_kind")?, parts.texts("region")?);
    let incidents: Vec<&[Incident]> =
        part_ids.iter().map(|id| id.and_then(|id| by_asset.get(id)).map_or(&[][..], Vec::as_slice)).collect();

    let covered = Covered::read(coverage)?;
    let line_ends = [parts.texts("from_node")?, parts.texts("to_node")?];
    let mut history = History { parts: Vec::new(), lines: Vec::new() };
    let mut nodes = HashMap::new();
    let ends = |nodes: &HashMap<&str, usize>, [from, to]: &[StringArray; 2], row: usize| {
        Some([*nodes.get(cell(from, row)?)?, *nodes.get(cell(to, row)?)?])
    };
    for (part, service) in spans(parts, "started_at", "ends_at")?.into_iter().enumerate() {
        let kind = AssetKind::named(kinds.value(part));
        history.parts.push(part_history(service, covered.of(kind, regions.value(part)), incidents[part]));
        if kind == AssetKind::Line {
            history.lines.extend(ends(&nodes, &line_ends, part).map(|ends| Line { ends, part }));
        } else {
            nodes.insert(part_ids.value(part), part);
        }
    }

    let channel_ids = channels.texts("channel_id")?;
    let channel_ends = [channels.texts("from_node")?, channels.texts("to_node")?];
    let known = |row| Some((channel_ids.value(row), ends(&nodes, &channel_ends, row)?));
    let (names, asked): (Vec<&str>, Vec<[usize; 2]>) = (0..channels.num_rows()).filter_map(known).unzip();
    let as_of = day_start(context.assumptions.timezone, context.as_of);
    let mut rows = Vec::new();
    for (channel, found) in names.into_iter().zip(history.replay(&asked)) {
        for (kind, spans) in [("service", &found.service), ("logged", &found.logged)] {
            rows.extend(spans.iter().map(|span| Row { channel, kind, span, outage: None }));
        }
        for (planned, down) in [(false, &found.failed), (true, &found.excused)] {
            for (covered, down) in [(true, down.intersection(&found.logged)), (false, down.difference(&found.logged))] {
                for span in down.iter() {
                    let mut behind = incidents_behind(&found, &incidents, &span);
                    behind.retain(|incident| incident.planned || !planned);
                    let outage = Outage {
                        planned,
                        covered,
                        is_open: span.end == as_of && behind.iter().any(|incident| incident.is_open),
                        incident_ids: listed(behind.iter().map(|incident| incident.ids), ", "),
                        causes: listed(behind.iter().filter_map(|incident| incident.cause), "; "),
                        classes: listed(behind.iter().filter(|one| !one.planned).map(|one| one.class), ", "),
                    };
                    rows.push(Row { channel, kind: "outage", span, outage: Some(outage) });
                }
            }
        }
    }
    table(&rows)
}

fn part_history(service: Range<Time>, covered: Spans<Time>, incidents: &[Incident]) -> PartHistory<Time> {
    let time_of = |wanted: fn(&Incident) -> bool| -> Spans<Time> {
        incidents.iter().filter(|incident| wanted(incident)).map(|incident| incident.span.clone()).collect()
    };
    PartHistory {
        service: service.into(),
        covered,
        failed: time_of(|incident| !incident.planned).difference(&time_of(|incident| incident.planned)),
        maintained: time_of(|incident| incident.planned && incident.service_lost),
    }
}

/// The earliest first.
fn incidents_behind<'a>(
    channel: &ChannelHistory<Time>,
    incidents: &[&'a [Incident<'a>]],
    outage: &Range<Time>,
) -> Vec<&'a Incident<'a>> {
    let mut behind = Vec::new();
    for (&part, blamed) in channel.culprits.iter().filter(|(_, blamed)| blamed.overlaps(outage.clone())) {
        let blamed: Spans<Time> = blamed.within(outage.clone()).collect();
        behind.extend(incidents[part].iter().filter(|one| one.service_lost && blamed.overlaps(one.span.clone())));
    }
    behind.sort_by_key(|incident| (incident.span.start, incident.ids));
    behind
}

/// Each text once; nothing if there is none.
fn listed<'a>(texts: impl Iterator<Item = &'a str>, separator: &str) -> Option<String> {
    let mut seen = BTreeSet::new();
    let texts: Vec<&str> = texts.filter(|text| seen.insert(*text)).collect();
    (!texts.is_empty()).then(|| texts.join(separator))
}

fn table(rows: &[Row]) -> Result<RecordBatch> {
    let mut table = Table::new(rows);
    table.text("channel_id", |row| Some(row.channel));
    table.text("kind", |row| Some(row.kind));
    table.time("started_at", |row| Some(row.span.start));
    table.time("ends_at", |row| Some(row.span.end));
    table.flag("planned", |row| Some(row.outage.as_ref()?.planned));
    table.flag("covered", |row| Some(row.outage.as_ref()?.covered));
    table.flag("is_open", |row| Some(row.outage.as_ref()?.is_open));
    table.text("incident_ids", |row| row.outage.as_ref()?.incident_ids.as_deref());
    table.text("causes", |row| row.outage.as_ref()?.causes.as_deref());
    table.text("cause_classes", |row| row.outage.as_ref()?.classes.as_deref());
    table.finish()
}
