//! The time that the log covers for each kind of asset and region, and notes on what it does not.

use std::collections::BTreeMap;
use std::ops::Range;

use arrow::array::{RecordBatch, StringArray};
use chrono::{Days, NaiveDate, TimeDelta};
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::incidents::AssetKind;
use groundwatch_models::incidents::coverage::{Log, Reason, Silent, Tally, silent_assets};
use groundwatch_models::spans::Spans;
use groundwatch_schemas::{Columns, date_from_days};

use super::{Table, Time, cell, spans, time};
use crate::steps::services::some_of;
use crate::{StepContext, day_start, local_day};

const DECLARE: &str = "import the log with --covers FROM..TO";

type Group<'a> = (AssetKind, &'a str);

pub(super) fn find(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [history, days, imports, assets, incidents] = inputs else {
        return internal_err!("find_log_coverage takes five statements");
    };
    let zone = context.assumptions.timezone;
    let parameters = &context.assumptions.parameters.log;
    let incidents = Incidents::read(incidents)?;
    let assets = Assets::read(assets)?;
    let (log, imported_at) = read_log(context, history, days, imports, &incidents)?;

    let first_day = date_from_days(history.dates("first_day")?.value(0));
    let coverage = log.coverage(first_day..context.as_of, parameters);
    let mut whole = Vec::new();
    for (days, reason) in coverage.spans {
        let Range { start, end } = day_start(zone, days.start)..day_start(zone, days.end);
        let cut = imported_at.filter(|_| reason == Reason::Inferred).map_or(end, |imported| imported.clamp(start, end));
        whole.extend([(start..cut, reason), (cut..end, Reason::AfterImport)]);
    }
    whole.retain(|(span, _)| !span.is_empty());

    let is_excluded = |(kind, region): Group| {
        parameters.unlogged_kinds.contains(&kind) || parameters.unlogged_regions.iter().any(|name| name == region)
    };
    let tallies = |wanted: Reason| {
        let within = whole.iter().filter(|(_, reason)| *reason == wanted).map(|(span, _)| span.clone()).collect();
        let mut tallies = tally(&assets, &incidents, &within);
        tallies.retain(|group, _| !is_excluded(*group));
        tallies
    };
    let silent = silent_assets(&tallies(Reason::Inferred), parameters);
    note_spans(context, &whole, &coverage.quiet, &incidents);
    note_silent(context, &silent, &silent_assets(&tallies(Reason::Declared), parameters));

    let mut groups: Vec<Group> = (0..assets.service.len()).map(|row| assets.group(row)).collect();
    groups.push((AssetKind::Unknown, "unassigned"));
    groups.sort_unstable();
    groups.dedup();
    let mut rows = Vec::new();
    for group in groups {
        let is_silent = silent.iter().any(|silent| silent.includes(group.0, group.1));
        rows.extend(whole.iter().map(|(span, reason)| match reason {
            _ if reason.is_covered() && is_excluded(group) => (group, span, Reason::Excluded),
            Reason::Inferred if is_silent => (group, span, Reason::NoIncidents),
            _ => (group, span, *reason),
        }));
    }
    let mut table = Table::new(&rows);
    table.text("asset_kind", |((kind, _), ..)| Some(kind.name()));
    table.text("region", |((_, region), ..)| Some(*region));
    table.time("started_at", |(_, span, _)| Some(span.start));
    table.time("ends_at", |(_, span, _)| Some(span.end));
    table.flag("covered", |(.., reason)| Some(reason.is_covered()));
    table.text("reason", |(.., reason)| Some(reason.name()));
    table.finish()
}

struct Assets {
    kinds: StringArray,
    regions: StringArray,
    service: Vec<Range<Time>>,
    prior_per_h: Vec<f64>,
}

impl Assets {
    fn read(rows: &RecordBatch) -> Result<Self> {
        Ok(Self {
            kinds: rows.texts("asset_kind")?,
            regions: rows.texts("region")?,
            service: spans(rows, "installed_at", "retired_at")?,
            prior_per_h: rows.floats("prior_per_h")?.values().to_vec(),
        })
    }

    fn group(&self, row: usize) -> Group<'_> {
        (AssetKind::named(self.kinds.value(row)), self.regions.value(row))
    }
}

struct Incidents {
    asset_kinds: StringArray,
    regions: StringArray,
    kinds: StringArray,
    spans: Vec<Range<Time>>,
}

impl Incidents {
    fn read(rows: &RecordBatch) -> Result<Self> {
        Ok(Self {
            asset_kinds: rows.texts("asset_kind")?,
            regions: rows.texts("region")?,
            kinds: rows.texts("kind")?,
            spans: spans(rows, "started_at", "ends_at")?,
        })
    }

    fn of_kind(&self, kind: &str) -> impl Iterator<Item = &Range<Time>> {
        self.spans.iter().zip(&self.kinds).filter(move |(_, own)| *own == Some(kind)).map(|(span, _)| span)
    }
}

/// The log, and the instant of its last import without a declared span.
fn read_log(
    context: &StepContext,
    history: &RecordBatch,
    days: &RecordBatch,
    imports: &RecordBatch,
    incidents: &Incidents,
) -> Result<(Log, Option<Time>)> {
    let zone = context.assumptions.timezone;
    let (names, imported) = (imports.texts("log_id")?, imports.times("imported_at")?);
    let (from, to) = (imports.dates("covers_from")?, imports.dates("covers_to")?);
    let declared = |row| Some(date_from_days(cell(&from, row)?)..date_from_days(cell(&to, row)?));
    let (declaring, others): (Vec<usize>, Vec<usize>) =
        (0..imports.num_rows()).partition(|&row| declared(row).is_some());
    // Importing a file again with a span takes the place of what was inferred from it.
    let is_declared_since = |row: &usize| {
        let name = format!("{} ", names.value(*row));
        declaring
            .iter()
            .any(|&later| names.value(later).starts_with(&name) && imported.value(later) >= imported.value(*row))
    };
    let last_import =
        others.into_iter().filter(|row| !is_declared_since(row)).filter_map(|row| time(&imported, row)).max();
    // The first release recorded no imports.
    let has_undeclared = history.flags("has_rows")?.value(0) && (last_import.is_some() || imports.num_rows() == 0);
    // An outage that starts after the import which brought it shows that the importer's clock was no guide.
    let imported_at =
        last_import.filter(|imported| incidents.of_kind("outage").all(|outage| outage.start <= *imported));

    let days_down = |outage: &Range<Time>| {
        local_day(zone, outage.start)..local_day(zone, outage.end - TimeDelta::microseconds(1)) + Days::new(1)
    };
    let log = Log {
        incident_days: days.dates("day")?.iter().flatten().map(date_from_days).collect(),
        outage_days: incidents.of_kind("outage").map(days_down).collect(),
        declared: declaring.iter().filter_map(|&row| declared(row)).collect(),
        has_undeclared,
        imported_on: imported_at.map(|imported| local_day(zone, imported)),
    };
    Ok((log, imported_at))
}

fn tally<'a>(assets: &'a Assets, incidents: &'a Incidents, within: &Spans<Time>) -> BTreeMap<Group<'a>, Tally> {
    let mut tallies = BTreeMap::<Group, Tally>::new();
    for (row, service) in assets.service.iter().enumerate() {
        let seconds: f64 = within.within(service.clone()).map(|span| (span.end - span.start).as_seconds_f64()).sum();
        tallies.entry(assets.group(row)).or_default().prior += assets.prior_per_h[row] * seconds / 3600.0;
    }
    for (row, span) in incidents.spans.iter().enumerate() {
        let group = (AssetKind::named(incidents.asset_kinds.value(row)), incidents.regions.value(row));
        if let Some(tally) = tallies.get_mut(&group) {
            tally.mentioned = true;
            tally.incidents += usize::from(incidents.kinds.value(row) != "planned" && within.contains(span.start));
        }
    }
    tallies
}

/// Tells of the time within the run that is left out for every asset.
fn note_spans(
    context: &StepContext,
    whole: &[(Range<Time>, Reason)],
    quiet: &[Range<NaiveDate>],
    incidents: &Incidents,
) {
    let zone = context.assumptions.timezone;
    let run_start = day_start(zone, context.from);
    let mut undeclared = Vec::new();
    for (span, reason) in whole.iter().filter(|(span, reason)| span.end > run_start && !reason.is_covered()) {
        let days = days_in_words(local_day(zone, span.start.max(run_start))..local_day(zone, span.end));
        let why = match reason {
            Reason::NoLog => {
                context.note(
                    "There is no incident log, so observed availability, damage densities and restoration times are \
                     unknown. Import `incidents`.",
                );
                continue;
            }
            Reason::BeforeLog => "seems to begin later than the run",
            Reason::AfterLog => "falls silent for longer than chance explains",
            Reason::AfterImport => "tells nothing of the time since its last import",
            _ => {
                undeclared.push((span.start.max(run_start)..span.end, days));
                continue;
            }
        };
        context.note(format!(
            "The incident log {why}, so {days} stays out of the densities and the observed figures. Import the \
             missing incidents or, if there were none, {DECLARE}. See `log_coverage`."
        ));
    }
    if let Some(days) = some_of(undeclared.iter().map(|(_, days)| days.as_str())) {
        let is_left_out = |incident: &&Range<Time>| undeclared.iter().any(|(span, _)| span.contains(&incident.start));
        let count = incidents.spans.iter().filter(is_left_out).count();
        context.note(format!(
            "The incident log is not declared to cover {days}. That time, with {count} incident(s) in it, stays out of \
             the densities and the observed figures. To count it, {DECLARE}. See `log_coverage`."
        ));
    }
    let quiet: Vec<String> = quiet.iter().filter(|days| days.end > context.from).cloned().map(days_in_words).collect();
    if let Some(days) = some_of(quiet.iter().map(String::as_str)) {
        context.note(format!(
            "The incident log has nothing for {days}, which is longer than chance explains. That counts as a quiet \
             season. If it is a gap in the log, {DECLARE} for each span that is complete."
        ));
    }
}

fn days_in_words(days: Range<NaiveDate>) -> String {
    let last = days.end - Days::new(1);
    if last > days.start { format!("{} to {last}", days.start) } else { days.start.to_string() }
}

fn note_silent(context: &StepContext, left_out: &[Silent], declared: &[Silent]) {
    if let Some(assets) = silent_in_words(left_out) {
        context.note(format!(
            "The incident log has no row for {assets}, so it is taken not to cover them, and their densities and \
             observed figures are unknown. Import their incidents or, if they had none, {DECLARE}. See `log_coverage`."
        ));
    }
    if let Some(assets) = silent_in_words(declared) {
        context.note(format!(
            "The incident log has no row for {assets}. It was declared complete, so they count as never down. If it \
             leaves them out, set unlogged_regions or unlogged_kinds under [model.log]."
        ));
    }
}

fn silent_in_words(silent: &[Silent]) -> Option<String> {
    let in_words = |silent: &Silent| {
        let kind = silent.kind.map_or("asset", AssetKind::name);
        let region = silent.region.map(|region| format!(" of region {region}")).unwrap_or_default();
        format!("the {kind}s{region} (about {:.0} expected)", silent.expected)
    };
    some_of(Vec::from_iter(silent.iter().map(in_words)).iter().map(String::as_str))
}
