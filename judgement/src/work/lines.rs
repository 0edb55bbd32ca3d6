//! Work that the incident log calls for: open outages, lines that are cut too often, and slow restoration.

use std::collections::{BTreeMap, BTreeSet};

use chrono::NaiveDate;
use serde::Deserialize;
use statrs::distribution::{Binomial, DiscreteCDF};

use super::action::{Action, Need, add_days};
use crate::verdict::SubjectKind;
use crate::words::{count, duration};

// The chance that a fleet of equal lines gets any such action is 5%, shared among three families of tests.
// Within a family each test gets an equal part (Bonferroni).
const LINE_SIGNIFICANCE: f64 = 0.03;
const LINE_CAUSE_SIGNIFICANCE: f64 = 0.01;
const REGION_CAUSE_SIGNIFICANCE: f64 = 0.01;

/// With this many outages, the last year alone says how quickly a region restores its lines.
const LEAST_RECENT_OUTAGES: u64 = 5;

#[derive(Debug, Deserialize)]
pub(super) struct Outage {
    asset_id: String,
    asset_kind: SubjectKind,
    region: Option<String>,
    incident_id: String,
    started_on: NaiveDate,
    open_h: f64,
    cause: Option<String>,
}

impl Outage {
    pub(super) fn need(&self, as_of: NaiveDate) -> Need {
        let cause = self.cause.as_ref().map_or(String::new(), |cause| format!(": {}", cause.trim_end_matches('.')));
        let reason = format!(
            "Down for {} since {}, by incident {}{cause}. If service is back, import the closed ticket.",
            duration(self.open_h),
            self.started_on,
            self.incident_id
        );
        Need {
            region: self.region.clone(),
            occasion: self.started_on.to_string(),
            urgent: true,
            // The closed ticket has three days to be imported.
            seen_on: Some(add_days(as_of, -3)),
            ..Need::new(Action::RestoreService, self.asset_kind, &self.asset_id, as_of, reason)
        }
    }
}

/// A line of known length, over the time that the log covers.
#[derive(Debug, Deserialize)]
pub(super) struct Line {
    pub(super) line_id: String,
    pub(super) region: String,
    pub(super) cable_type: String,
    pub(super) length_km: f64,
    pub(super) km_years: f64,
    pub(super) last_outage_on: Option<NaiveDate>,
}

/// A line's outages of one class of cause.
#[derive(Debug, Deserialize)]
pub(super) struct Cuts {
    pub(super) line_id: String,
    pub(super) cause_class: String,
    pub(super) outages: u64,
    pub(super) downtime_h: f64,
}

/// Exposure, and the outages in it by class of cause.
#[derive(Debug, Default)]
struct Damage<'a> {
    length_km: f64,
    km_years: f64,
    causes: BTreeMap<&'a str, (u64, f64)>,
    last_outage_on: Option<NaiveDate>,
}

impl<'a> Damage<'a> {
    fn add(&mut self, other: &Damage<'a>) {
        self.length_km += other.length_km;
        self.km_years += other.km_years;
        self.last_outage_on = self.last_outage_on.max(other.last_outage_on);
        for (cause, (outages, downtime_h)) in &other.causes {
            let total = self.causes.entry(cause).or_default();
            *total = (total.0 + outages, total.1 + downtime_h);
        }
    }

    /// Outages and their downtime, of one cause or of all.
    fn of(&self, cause: Option<&str>) -> (u64, f64) {
        let chosen = self.causes.iter().filter(|(class, _)| cause.is_none_or(|cause| cause == **class));
        chosen.fold((0, 0.0), |total, (_, part)| (total.0 + part.0, total.1 + part.1))
    }

    /// Compares this with the rest of `pool`, which holds it. Under one rate for all, its count is binomial given the total.
    fn excess(&self, pool: &Damage, cause: Option<&'a str>, significance: f64) -> Option<Excess<'a>> {
        let ((outages, downtime_h), (total, _)) = (self.of(cause), pool.of(cause));
        let others_km_years = pool.km_years - self.km_years;
        if outages == 0 || others_km_years <= 1e-9 * pool.km_years {
            return None;
        }
        let p_value = Binomial::new(self.km_years / pool.km_years, total).ok()?.sf(outages - 1);
        let expected = (total - outages) as f64 * self.km_years / others_km_years;
        let years = self.km_years / self.length_km;
        let saved_h = downtime_h * (1.0 - expected / outages as f64) / years.max(1.0);
        (p_value <= significance).then_some(Excess { cause, outages, expected, years, saved_h })
    }
}

/// More outages than chance explains.
struct Excess<'a> {
    cause: Option<&'a str>,
    outages: u64,
    /// At the rate of the peers.
    expected: f64,
    years: f64,
    /// The yearly downtime of the outages over that rate.
    saved_h: f64,
}

impl Excess<'_> {
    fn sentence(&self, peers: &str) -> String {
        let cause = self.cause.map_or(String::new(), |cause| format!(" by {cause}"));
        let outages = count(self.outages, "outage");
        format!("{outages}{cause} in {:.1} years, where the rate of {peers} gives {:.1}.", self.years, self.expected)
    }
}

fn remedy(cause: &str) -> Option<&'static str> {
    Some(match cause {
        "digging" => "Mark the route, register it with those who permit digging, and patrol it; or lay it deeper.",
        "vandalism" => "Lock and alarm its manholes and cabinets, and mark the cable as holding no copper.",
        "lightning" => "Bond and earth its armour at each joint, and lay a shield wire or an all-dielectric cable.",
        "ground movement" => "Survey the slopes and crossings, and leave slack there or lay the route around them.",
        "rodents" => "Seal the ducts, and lay armoured cable where it is gnawed.",
        "power" => "Test the batteries at its ends and amplifiers, and add a second feed or a generator.",
        "equipment" => "Replace the units that fail again, and keep spares near.",
        "storm" => "Strengthen the poles and fixings of its aerial spans, or bury them.",
        "trees" => "Clear the trees along its aerial spans.",
        "animals" => "Fit guards to its poles and closures.",
        "vehicle" => "Raise or bury its road crossings, and shield its poles and cabinets.",
        "fire" => "Clear the brush along the route, and bury the spans that burn.",
        _ => return None,
    })
}

const FIND_THE_CAUSE: &str = "The tickets name no class of cause: survey the route, and record the cause of each cut.";

/// Lines that are cut more than others of their cable type, and regions where a cause cuts more than it does elsewhere.
pub(super) fn cut_too_often(lines: &[Line], cuts: &[Cuts], as_of: NaiveDate) -> Vec<Need> {
    let lines: Vec<&Line> = lines.iter().filter(|line| line.km_years > 0.0 && line.length_km > 0.0).collect();
    let mut damages: BTreeMap<&str, Damage> = BTreeMap::new();
    for line in &lines {
        let Line { length_km, km_years, last_outage_on, .. } = **line;
        damages.insert(&line.line_id, Damage { length_km, km_years, last_outage_on, causes: BTreeMap::new() });
    }
    for cuts in cuts {
        if let Some(damage) = damages.get_mut(cuts.line_id.as_str()) {
            damage.causes.insert(&cuts.cause_class, (cuts.outages, cuts.downtime_h));
        }
    }
    let mut fleet = Damage::default();
    let mut types: BTreeMap<&str, Damage> = BTreeMap::new();
    for line in &lines {
        fleet.add(&damages[line.line_id.as_str()]);
        types.entry(&line.cable_type).or_default().add(&damages[line.line_id.as_str()]);
    }
    let causes: BTreeSet<&str> = fleet.causes.keys().copied().filter(|cause| remedy(cause).is_some()).collect();

    let mut needs = Vec::new();
    // The regions are compared without the lines that stand out, so that one bad line makes one action.
    let mut rest = Damage::default();
    let mut regions: BTreeMap<&str, Damage> = BTreeMap::new();
    for line in &lines {
        let damage = &damages[line.line_id.as_str()];
        let same_type = &types[line.cable_type.as_str()];
        let has_peers = same_type.km_years >= 2.0 * damage.km_years;
        let (pool, peers) = if has_peers { (same_type, "like lines") } else { (&fleet, "the other lines") };
        let by_cause = |cause: &&str| {
            let class = *damage.causes.get_key_value(*cause)?.0;
            damage.excess(pool, Some(class), LINE_CAUSE_SIGNIFICANCE / (lines.len() * causes.len()) as f64)
        };
        let overall = damage.excess(pool, None, LINE_SIGNIFICANCE / lines.len() as f64);
        let Some(excess) = overall.or_else(|| causes.iter().filter_map(by_cause).max_by_key(|excess| excess.outages))
        else {
            rest.add(damage);
            regions.entry(&line.region).or_default().add(damage);
            continue;
        };
        let commonest = causes.iter().map(|cause| (damage.of(Some(cause)).0, *cause)).max().filter(|found| found.0 > 0);
        let advice = match (excess.cause, commonest) {
            (Some(cause), _) => remedy(cause).unwrap_or_default().into(),
            (None, Some((outages, cause))) => {
                format!("{outages} were by {cause}. {}", remedy(cause).unwrap_or_default())
            }
            (None, None) => FIND_THE_CAUSE.to_owned(),
        };
        let reason = format!("{} {advice}", excess.sentence(peers));
        needs.push(Need {
            region: Some(line.region.clone()),
            downtime_saved_h: Some(excess.saved_h),
            severity: excess.outages as f64,
            seen_on: damage.last_outage_on,
            ..Need::new(Action::ProtectLine, SubjectKind::Line, &line.line_id, add_days(as_of, 90), reason)
        });
    }
    let significance = REGION_CAUSE_SIGNIFICANCE / (regions.len() * causes.len()) as f64;
    for (region, damage) in &regions {
        let found: Vec<Excess> =
            causes.iter().filter_map(|cause| damage.excess(&rest, Some(cause), significance)).collect();
        let advice = |excess: &Excess| {
            format!("{} {}", excess.sentence("the other regions"), excess.cause.and_then(remedy).unwrap_or_default())
        };
        if !found.is_empty() {
            let reason = found.iter().map(advice).collect::<Vec<_>>().join(" ");
            needs.push(Need {
                region: Some((*region).into()),
                downtime_saved_h: Some(found.iter().map(|excess| excess.saved_h).sum()),
                severity: found.iter().map(|excess| excess.outages as f64).sum(),
                seen_on: damage.last_outage_on,
                ..Need::new(Action::ProtectRegion, SubjectKind::Region, region, add_days(as_of, 90), reason)
            });
        }
    }
    needs
}

/// How a region's lines were restored, over all history and over the last 365 days.
#[derive(Debug, Deserialize)]
pub(super) struct Restoration {
    region: String,
    norm_h: f64,
    first_on: NaiveDate,
    outages: u64,
    mean_h: f64,
    recent_outages: u64,
    recent_mean_h: Option<f64>,
    last_slow_on: Option<NaiveDate>,
}

impl Restoration {
    pub(super) fn need(&self, as_of: NaiveDate) -> Option<Need> {
        let (mean_h, outages, years, span) = match self.recent_mean_h {
            Some(mean_h) if self.recent_outages >= LEAST_RECENT_OUTAGES => {
                (mean_h, self.recent_outages, 1.0, "in the last year".into())
            }
            _ => {
                let years = (as_of - self.first_on).num_days() as f64 / 365.25;
                (self.mean_h, self.outages, years.max(1.0), format!("since {}", self.first_on))
            }
        };
        let reason = format!(
            "Lines took {} to restore, as the mean of {} {span}, against a norm of {} h. \
             Review the call-out, the travel and the spares of its crews.",
            duration(mean_h),
            count(outages, "outage"),
            self.norm_h
        );
        (mean_h > self.norm_h + 1e-9).then(|| Need {
            region: Some(self.region.clone()),
            downtime_saved_h: Some((mean_h - self.norm_h) * outages as f64 / years),
            severity: mean_h / self.norm_h,
            seen_on: self.last_slow_on,
            ..Need::new(Action::SpeedRestoration, SubjectKind::Region, &self.region, add_days(as_of, 90), reason)
        })
    }
}
