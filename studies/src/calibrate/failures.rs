//! λb, Tb, Tg, β and Pb, from the nodes' outages and from bench tests.

use std::collections::BTreeMap;
use std::ops::Range;

use arrow::array::RecordBatch;
use groundwatch_engine::{Run, Session};
use groundwatch_models::Parameters;
use groundwatch_models::availability::Node;
use groundwatch_models::calibration::{BenchTest, Exposure, fit_duration, fit_lightning, fit_rate};
use groundwatch_schemas::{Columns, date_from_days, days_from_date};
use groundwatch_transform::electrodes::cell;

use super::check::{Check, Judged, Point};
use super::{Calibration, FLEET, Finding, HELD_OUT_DAYS, Result};

/// Node-days that were alike.
struct Days {
    /// 0 before the held-out year, and 1 to 12 within it.
    part: usize,
    exposure: Exposure,
    /// The ground and the lightning are both known.
    known: bool,
    own_rate_per_h: Option<f64>,
    own_repair_h: Option<f64>,
    other_failures: usize,
    downtime_h: f64,
}

struct Restoration {
    day: i32,
    hours: f64,
    lightning: bool,
}

pub(super) async fn calibrate(session: &Session, run: &Run, calibration: &mut Calibration) -> Result<()> {
    let present = &session.assumptions().parameters;
    let whole = days_from_date(run.from)..days_from_date(run.as_of);
    let log =
        session.batch("SELECT min(day) AS first_day, max(day) AS last_day, count(*) AS events FROM events").await?;
    let events = log.ints("events")?.value(0);
    let span = match (cell(&log.dates("first_day")?, 0), cell(&log.dates("last_day")?, 0)) {
        (Some(first), Some(last)) => logged_span(whole.clone(), first..last + 1, events),
        _ => whole.clone(),
    };
    if span != whole {
        calibration.notes.push(format!(
            "The incident log seems to cover only {} to {}, so the rates rest on those days.",
            date_from_days(span.start),
            date_from_days(span.end - 1)
        ));
    }
    let split = span.end - HELD_OUT_DAYS;
    let days = read_days(&session.batch(&days_query(&span, split)).await?)?;
    let restorations = read_restorations(session).await?;
    let bench = read_bench(session).await?;

    let every: Vec<_> = days.iter().collect();
    calibration.findings.extend(fit(present, &every, &restorations, &bench).1);
    let unexplained = days.iter().filter(|days| !days.usable()).map(|days| days.exposure.failures).sum::<usize>();
    if unexplained > 0 {
        calibration.notes.push(format!(
            "{unexplained} lightning failure(s) fell where the ground or the lightning is unknown, or in a month \
             without thunder. They stay out of the fit of protection_beta and strike_reach."
        ));
    }

    let earlier: Vec<_> = days.iter().filter(|days| days.part == 0).collect();
    if events == 0 || earlier.is_empty() {
        calibration
            .notes
            .push("Availability is not tested: that takes over twelve months of nodes and incidents.".into());
        return Ok(());
    }
    let trained =
        fit(present, &earlier, &restorations[..restorations.partition_point(|one| one.day < split)], &bench).0;
    calibration.checks.extend(checks(&days, [Node::new(present), trained]));
    Ok(())
}

/// A log that falls silent for far longer than its own pace allows has ended; the fleet did not stop failing.
fn logged_span(run: Range<i32>, log: Range<i32>, events: i64) -> Range<i32> {
    let spacing = log.len() as i64 / events;
    let silent = |days: i32| events >= 10 && days > 180 && i64::from(days) > 7 * spacing;
    let start = if silent(log.start - run.start) { log.start - spacing as i32 } else { run.start };
    start..if silent(run.end - log.end) { log.end + spacing as i32 } else { run.end }
}

/// Groups the node-days into bands of 2% in resistance and 10% in lightning. No band straddles the norm.
fn days_query(span: &Range<i32>, split: i32) -> String {
    let [start, end, split] = [span.start, span.end, split].map(date_from_days);
    format!(
        "WITH outages AS (
            SELECT asset_id, day AS started_on, count(*) AS outages, sum(downtime_h) AS downtime_h,
                count(*) FILTER (WHERE cause_class = 'lightning') AS by_lightning
            FROM events WHERE outage AND asset_kind = 'node' GROUP BY 1, 2
        ), days AS (
            SELECT d.node_id, day, resistance_ohm / f.norm_ohm AS over_norm, coalesce(open_share, 0) AS open_share,
                strikes_per_month, availability IS NOT NULL AS known, n.protection_beta AS own_beta,
                n.failure_rate_per_h AS own_rate, n.lightning_repair_h AS own_repair
            FROM fleet_nodes f
            LEFT JOIN nodes n ON n.node_id = f.node_id
            JOIN node_daily d ON d.node_id = f.node_id
            WHERE day >= DATE '{start}' AND day < DATE '{end}'
        )
        SELECT greatest(0, floor(days_between(DATE '{split}', day) * 12.0 / {HELD_OUT_DAYS}) + 1) AS part,
            known, own_beta, own_rate, own_repair, count(*) AS days, avg(over_norm) AS over_norm,
            avg(open_share) AS open_share, avg(strikes_per_month) AS strikes, sum(outages) AS outages,
            sum(by_lightning) AS by_lightning, sum(downtime_h) AS downtime_h
        FROM outages RIGHT JOIN days ON asset_id = days.node_id AND started_on = day
        GROUP BY 1, 2, 3, 4, 5, days.over_norm IS NULL, ceil(50 * ln(greatest(days.over_norm, 1))),
            ceil(10 * days.open_share), round(10 * ln(strikes_per_month + 1e-9))
        ORDER BY 1, 2, 3, 4, 5, 7, 8, 9"
    )
}

fn read_days(rows: &RecordBatch) -> Result<Vec<Days>> {
    let (parts, known, days) = (rows.ints("part")?, rows.flags("known")?, rows.floats("days")?);
    let (betas, rates, repairs) = (rows.floats("own_beta")?, rows.floats("own_rate")?, rows.floats("own_repair")?);
    let (over_norm, open, strikes) = (rows.floats("over_norm")?, rows.floats("open_share")?, rows.floats("strikes")?);
    let (outages, by_lightning, downtime) =
        (rows.ints("outages")?, rows.ints("by_lightning")?, rows.floats("downtime_h")?);
    let read = |row| {
        let failures = cell(&by_lightning, row).unwrap_or(0) as usize;
        Days {
            part: parts.value(row) as usize,
            exposure: Exposure {
                days: days.value(row),
                over_norm: cell(&over_norm, row),
                open_share: open.value(row),
                strikes_per_month: cell(&strikes, row).unwrap_or(0.0),
                own_beta: cell(&betas, row),
                failures,
            },
            known: known.value(row),
            own_rate_per_h: cell(&rates, row),
            own_repair_h: cell(&repairs, row),
            other_failures: cell(&outages, row).unwrap_or(0) as usize - failures,
            downtime_h: cell(&downtime, row).unwrap_or(0.0),
        }
    };
    Ok((0..rows.num_rows()).map(read).collect())
}

/// Oldest first, without the lightning repairs of nodes that have a time of their own.
async fn read_restorations(session: &Session) -> Result<Vec<Restoration>> {
    let query = "SELECT day, restore_h, cause_class = 'lightning' AS lightning
        FROM events LEFT JOIN nodes ON node_id = asset_id
        WHERE outage AND in_service AND asset_kind = 'node' AND restore_h IS NOT NULL
            AND (cause_class <> 'lightning' OR lightning_repair_h IS NULL)
        ORDER BY day, restore_h";
    let rows = session.batch(query).await?;
    let (days, hours, lightning) = (rows.dates("day")?, rows.floats("restore_h")?, rows.flags("lightning")?);
    let read = |row| Restoration { day: days.value(row), hours: hours.value(row), lightning: lightning.value(row) };
    Ok((0..rows.num_rows()).map(read).collect())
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
fn fit(
    present: &Parameters,
    days: &[&Days],
    restorations: &[Restoration],
    bench: &[BenchTest],
) -> (Node, Vec<Finding>) {
    let (mut node, mut findings) = (Node::new(present), Vec::new());
    let mut adopt = |name, slot: &mut f64, fitted, evidence: &str| {
        let finding = Finding::new(FLEET, name, Some(*slot), fitted, evidence);
        *slot = finding.fitted.map_or(*slot, |estimate| estimate.value);
        findings.push(finding);
    };
    let ordinary = || days.iter().filter(|days| days.own_rate_per_h.is_none());
    let outages = ordinary().map(|days| days.other_failures).sum();
    let service_days = ordinary().fold(0.0, |sum, days| sum + days.exposure.days);
    let evidence = format!("{outages} other outages in {service_days} node-days");
    adopt("failure_rate_per_h", &mut node.failure_rate_per_h, fit_rate(outages, 24.0 * service_days), &evidence);
    for (name, slot, lightning) in
        [("repair_h", &mut node.repair_h, false), ("lightning_repair_h", &mut node.lightning_repair_h, true)]
    {
        let hours: Vec<_> = restorations.iter().filter(|one| one.lightning == lightning).map(|one| one.hours).collect();
        adopt(name, slot, fit_duration(&hours), &format!("{} restorations", hours.len()));
    }

    let exposures = merged(days.iter().filter(|days| days.usable()).map(|days| &days.exposure));
    let mut evidence = format!(
        "{} lightning failures in {} node-days of thunder season",
        exposures.iter().map(|band| band.failures).sum::<usize>(),
        exposures.iter().fold(0.0, |sum, band| sum + band.days)
    );
    if !bench.is_empty() {
        evidence += &format!(", {} surges on the bench", bench.iter().map(|test| test.applied).sum::<u64>());
    }
    let (beta, reach) = fit_lightning(present, &exposures, bench);
    adopt("protection_beta", &mut node.protection_beta, beta, &evidence);
    adopt("strike_reach", &mut node.strike_reach, reach, &evidence);
    (node, findings)
}

fn checks(days: &[Days], [before, after]: [Node; 2]) -> Vec<Check> {
    let check = |model: &str, of, needs_ground: bool, measured: fn(&Days) -> f64, expected: fn(&Days, &Node) -> f64| {
        let held_out = || days.iter().filter(move |days| days.part > 0 && (days.known || !needs_ground));
        let up_to = |part| {
            held_out().filter(|days| days.part <= part).fold(Point::default(), |total, days| Point {
                measured: total.measured + measured(days),
                before: total.before + expected(days, &before),
                after: total.after + expected(days, &after),
            })
        };
        held_out().next()?;
        Some(Check { model: model.to_owned(), of, judged: Judged::InTotal, points: (1..=12).map(up_to).collect() })
    };
    [
        check("node downtime (1 − K)", "hours", true, |days| days.downtime_h, Days::expected_downtime_h),
        check(
            "lightning failures",
            "failures",
            true,
            |days| days.exposure.failures as f64,
            |days, fleet| days.exposure.expected(fleet),
        ),
        check("other failures", "failures", false, |days| days.other_failures as f64, Days::expected_others),
    ]
    .into_iter()
    .flatten()
    .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_silence_that_chance_cannot_explain_shortens_the_log() {
        assert_eq!(logged_span(0..3000, 20..1020, 100), 0..1030);
        assert_eq!(logged_span(0..3000, 1500..2500, 10), 1400..3000);
        assert_eq!(logged_span(0..3000, 1500..1510, 3), 0..3000);
    }
}
