//! λb, Tb, Tg, β and Pb, from the nodes' outages and from bench tests.

use std::collections::BTreeMap;

use groundwatch_engine::Session;
use groundwatch_models::Parameters;
use groundwatch_models::availability::Node;
use groundwatch_models::calibration::{
    BenchTest, Exposure, dispersion, expected_count, fit_clustered_rate, fit_duration, fit_lightning, mean_duration,
};
use groundwatch_schemas::Columns;

use super::check::{Check, Judged, Point};
use super::history::{Days, History, Restoration};
use super::text::number;
use super::{Calibration, FLEET, Finding, Result};

const RATE: &str = "failure_rate_per_h";
const REPAIR: &str = "repair_h";
const LIGHTNING_REPAIR: &str = "lightning_repair_h";
pub(super) const BETA: &str = "protection_beta";
pub(super) const REACH: &str = "strike_reach";
/// A smaller dispersion widens the interval by under a tenth, which is worth no note.
const NOTED_DISPERSION: f64 = 1.2;

/// What one fit is made to.
struct Sample<'a> {
    days: Vec<&'a Days>,
    restorations: &'a [Restoration],
    bench: &'a [BenchTest],
    dispersion: f64,
}

pub(super) async fn calibrate(session: &Session, calibration: &mut Calibration) -> Result<()> {
    let present = &session.assumptions().parameters;
    let history = Box::pin(History::read(session)).await?;
    let bench = read_bench(session).await?;
    let whole = Sample {
        days: history.days.iter().collect(),
        restorations: &history.restorations,
        bench: &bench,
        dispersion: dispersion(&history.counts),
    };
    let findings = fit(present, &whole).1;
    calibration.notes.extend(notes(&history, whole.dispersion));
    calibration.refuted.extend(refuted_without_a_fit(&Node::new(present), &whole, &findings));
    calibration.findings.extend(findings);

    let (restorations, held_out) =
        history.restorations.split_at(history.restorations.partition_point(|one| one.day < history.split));
    let earlier = Sample { days: history.days.iter().filter(|days| days.part == 0).collect(), restorations, ..whole };
    if earlier.days.is_empty() {
        let note =
            "Availability is not tested: that takes an incident log that covers the nodes for over twelve months.";
        calibration.notes.push(note.into());
        return Ok(());
    }
    let (trained, findings) = fit(present, &earlier);
    let nodes = [Node::new(present), trained];
    calibration.checks.extend(failure_checks(&history.days, &nodes, &findings));
    calibration
        .checks
        .extend([false, true].into_iter().filter_map(|lightning| repair_check(held_out, lightning, &nodes, &findings)));
    Ok(())
}

fn notes(history: &History, dispersion: f64) -> Vec<String> {
    let mut notes = Vec::new();
    if !history.days.is_empty() && history.covered_share < 0.995 {
        notes.push(format!(
            "The incident log covers {:.0}% of the nodes' time in the run, and the rates rest on that time alone. \
             `log_coverage` shows what is left out.",
            100.0 * history.covered_share
        ));
    }
    if dispersion >= NOTED_DISPERSION {
        notes.push(format!(
            "Outages strike many nodes at once: {dispersion:.1} of them tell as much as one independent outage, and \
             the interval of {RATE} is widened to match."
        ));
    }
    let unexplained: usize = history.days.iter().filter(|days| !days.usable()).map(|days| days.exposure.failures).sum();
    if unexplained > 0 {
        notes.push(format!(
            "{unexplained} lightning failure(s) fell where the ground or the lightning is unknown, or in a month \
             without thunder. They stay out of the fit of {BETA} and {REACH}."
        ));
    }
    notes
}

/// Events that are too few for a fit can still be far fewer or more, or longer, than the present values allow.
fn refuted_without_a_fit(present: &Node, sample: &Sample, findings: &[Finding]) -> Vec<String> {
    let is_kept = |name: &str| findings.iter().any(|finding| finding.name == name && finding.fitted.is_err());
    let mut refuted = Vec::new();
    let (outages, service_days) = sample.other_outages();
    let expected = 24.0 * service_days * present.failure_rate_per_h;
    if is_kept(RATE) && !expected_count(outages, sample.dispersion).covers(expected) {
        refuted.push(format!("{RATE}: it expects {} outages, and the log has {outages}", number(expected)));
    }
    let exposures = || sample.days.iter().filter(|days| days.usable()).map(|days| &days.exposure);
    let failures = exposures().map(|days| days.failures).sum();
    let expected: f64 = exposures().map(|days| days.expected(present)).sum();
    if is_kept(BETA) && is_kept(REACH) && !expected_count(failures, 1.0).covers(expected) {
        let expected = number(expected);
        refuted.push(format!(
            "{BETA} with {REACH}: they expect {expected} lightning failures, and the log has {failures}"
        ));
    }
    for (name, present_h, lightning) in
        [(REPAIR, present.repair_h, false), (LIGHTNING_REPAIR, present.lightning_repair_h, true)]
    {
        let hours = hours(sample.restorations, lightning);
        if let Some(mean) = mean_duration(&hours).filter(|mean| is_kept(name) && !mean.covers(present_h)) {
            let (count, mean_h) = (hours.len(), number(mean.value));
            refuted.push(format!("{name}: {count} restorations took {mean_h} h on average, not {}", number(present_h)));
        }
    }
    refuted
}

fn hours(restorations: &[Restoration], lightning: bool) -> Vec<f64> {
    restorations.iter().filter(|one| one.lightning == lightning).map(|one| one.hours).collect()
}

impl Sample<'_> {
    /// The outages other than by lightning at nodes with no rate of their own, and those nodes' days.
    fn other_outages(&self) -> (usize, f64) {
        let ordinary = self.days.iter().filter(|days| days.own_rate_per_h.is_none());
        ordinary.fold((0, 0.0), |sum, days| (sum.0 + days.other_failures, sum.1 + days.exposure.days))
    }
}

async fn read_bench(session: &Session) -> Result<Vec<BenchTest>> {
    let query = "SELECT resistance_ohm, sum(surges_applied) AS applied, sum(surges_passed) AS passed
        FROM protector_tests GROUP BY 1 ORDER BY 1";
    let rows = session.batch(query).await?;
    let (resistances, applied, passed) = (rows.floats("resistance_ohm")?, rows.ints("applied")?, rows.ints("passed")?);
    let read = |row| BenchTest {
        resistance_ohm: resistances.value(row),
        applied: applied.value(row) as u64,
        passed: passed.value(row) as u64,
    };
    Ok((0..rows.num_rows()).map(read).collect())
}

impl Days {
    fn usable(&self) -> bool {
        self.known && self.exposure.strikes_per_month > 0.0
    }

    fn expected_others(&self, fleet: &Node) -> f64 {
        24.0 * self.exposure.days * self.own_rate_per_h.unwrap_or(fleet.failure_rate_per_h)
    }

    /// The hours of 1 − K.
    fn expected_downtime_h(&self, fleet: &Node) -> f64 {
        let hours = self.expected_others(fleet) * fleet.repair_h
            + self.exposure.expected(fleet) * self.own_repair_h.unwrap_or(fleet.lightning_repair_h);
        hours / (1.0 + hours / (24.0 * self.exposure.days))
    }
}

/// Joins the bands that differ only in what the lightning fit does not see, since its time goes by their number.
fn merged<'a>(exposures: impl Iterator<Item = &'a Exposure>) -> Vec<Exposure> {
    let mut bands = BTreeMap::<_, Exposure>::new();
    for next in exposures {
        let key = (
            next.over_norm.map(|ratio| (50.0 * ratio.max(1.0).ln()).ceil() as i64),
            (10.0 * next.open_share).ceil() as i64,
            (10.0 * next.strikes_per_month.ln()).round() as i64,
            next.own_beta.map(f64::to_bits),
        );
        let band = bands.entry(key).or_insert(Exposure { days: 0.0, failures: 0, ..*next });
        band.days += next.days;
        band.failures += next.failures;
        let share = next.days / band.days;
        let mean = |old: f64, new: f64| old + share * (new - old);
        band.over_norm = band.over_norm.zip(next.over_norm).map(|(old, new)| mean(old, new));
        band.open_share = mean(band.open_share, next.open_share);
        band.strikes_per_month = mean(band.strikes_per_month, next.strikes_per_month);
    }
    bands.into_values().collect()
}

/// The fleet's node with whatever could be fitted, and the findings.
fn fit(present: &Parameters, sample: &Sample) -> (Node, Vec<Finding>) {
    let (mut node, mut findings) = (Node::new(present), Vec::new());
    let mut adopt = |name, slot: &mut f64, fitted, evidence: &str| {
        let finding = Finding::new(FLEET, name, Some(*slot), fitted, evidence);
        *slot = finding.fitted.map_or(*slot, |estimate| estimate.value);
        findings.push(finding);
    };
    let (outages, service_days) = sample.other_outages();
    let evidence = format!("{outages} other outages in {service_days:.0} node-days");
    let rate = fit_clustered_rate(outages, 24.0 * service_days, sample.dispersion);
    adopt(RATE, &mut node.failure_rate_per_h, rate, &evidence);
    for (name, slot, lightning) in
        [(REPAIR, &mut node.repair_h, false), (LIGHTNING_REPAIR, &mut node.lightning_repair_h, true)]
    {
        let hours = hours(sample.restorations, lightning);
        adopt(name, slot, fit_duration(&hours), &format!("{} restorations", hours.len()));
    }

    let bench = sample.bench;
    let exposures = merged(sample.days.iter().filter(|days| days.usable()).map(|days| &days.exposure));
    let mut evidence = format!(
        "{} lightning failures in {:.0} node-days of thunder season",
        exposures.iter().map(|band| band.failures).sum::<usize>(),
        exposures.iter().fold(0.0, |sum, band| sum + band.days)
    );
    if !bench.is_empty() {
        evidence += &format!(", {} surges on the bench", bench.iter().map(|test| test.applied).sum::<u64>());
    }
    let (beta, reach) = fit_lightning(present, &exposures, bench);
    adopt(BETA, &mut node.protection_beta, beta, &evidence);
    adopt(REACH, &mut node.strike_reach, reach, &evidence);
    (node, findings)
}

/// Running totals over the months of the held-out year; none if it has no such day.
fn totals(
    days: &[&Days],
    [before, after]: &[Node; 2],
    measured: fn(&Days) -> f64,
    expected: fn(&Days, &Node) -> f64,
) -> Vec<Point> {
    let up_to = |part| {
        days.iter().filter(|days| days.part <= part).fold(Point::default(), |total, days| Point {
            measured: total.measured + measured(days),
            before: total.before + expected(days, before),
            after: total.after + expected(days, after),
        })
    };
    if days.is_empty() { Vec::new() } else { (1..=12).map(up_to).collect() }
}

fn failure_checks(days: &[Days], nodes: &[Node; 2], findings: &[Finding]) -> Vec<Check> {
    let held_out = || days.iter().filter(|days| days.part > 0);
    let known: Vec<_> = held_out().filter(|days| days.known).collect();
    let ordinary: Vec<_> = held_out().filter(|days| days.own_rate_per_h.is_none()).collect();
    let downtime = totals(&known, nodes, |days| days.downtime_h, Days::expected_downtime_h);
    let lightning =
        totals(&known, nodes, |days| days.exposure.failures as f64, |days, fleet| days.exposure.expected(fleet));
    let others = totals(&ordinary, nodes, |days| days.other_failures as f64, Days::expected_others);

    let events =
        |points: &[Point]| points.last().map_or(0.0, |total| total.measured.max(total.before).max(total.after));
    let (by_lightning, by_others) = (events(&lightning), events(&others));
    let named = |names: &'static [&str]| findings.iter().filter(move |finding| names.contains(&finding.name.as_str()));
    let in_total = |events| Judged::InTotal { events };
    let downtime = Check::new("node downtime (1 − K)", "hours", in_total(by_lightning + by_others), downtime, findings);
    let checks = [
        Check { decides: false, ..downtime },
        Check::new("lightning failures", "failures", in_total(by_lightning), lightning, named(&[BETA, REACH])),
        Check::new("other failures", "failures", in_total(by_others), others, named(&[RATE])),
    ];
    checks.into_iter().filter(|check| !check.points.is_empty()).collect()
}

fn repair_check(held_out: &[Restoration], lightning: bool, nodes: &[Node; 2], findings: &[Finding]) -> Option<Check> {
    let (model, name) =
        if lightning { ("restoration after lightning", LIGHTNING_REPAIR) } else { ("other restoration", REPAIR) };
    let [before_h, after_h] = nodes.map(|node| if lightning { node.lightning_repair_h } else { node.repair_h });
    let mut total = Point::default();
    let add = |hours: f64| {
        total =
            Point { measured: total.measured + hours, before: total.before + before_h, after: total.after + after_h };
        total
    };
    let points: Vec<_> = hours(held_out, lightning).into_iter().map(add).collect();
    let judged = Judged::InTotal { events: points.len() as f64 };
    let fitted = findings.iter().filter(|finding| finding.name == name);
    (!points.is_empty()).then(|| Check::new(model, "hours", judged, points, fitted))
}
