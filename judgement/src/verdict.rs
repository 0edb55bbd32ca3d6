//! The one place that says whether something meets its norm.

use std::collections::HashSet;
use std::ops::Range;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::rows;
use crate::words::{count, duration, ohms, percent, whole_percent};
use crate::work::Action;

/// A mean over less than this share of the time cannot meet a norm.
const LEAST_SHARE: f64 = 0.5;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SubjectKind {
    Run,
    Region,
    Channel,
    Line,
    Node,
    Section,
    Station,
    /// An id in the incident log that is neither a node nor a line.
    Unknown,
}

impl SubjectKind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Run => "the",
            Self::Region => "region",
            Self::Channel => "channel",
            Self::Line => "line",
            Self::Node => "node",
            Self::Section => "section",
            Self::Station => "station",
            Self::Unknown => "unlisted asset",
        }
    }
}

/// In the order in which verdicts are shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Test {
    OutageOpen,
    OpenCircuit,
    SteelFault,
    EarthResistance,
    ObservedAvailability,
    Restoration,
    DynamicAvailability,
    SensorReporting,
    StationReporting,
    DaysCovered,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Misses,
    Unknown,
    Meets,
}

/// What a test rests on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    Now,
    Observed,
    Expected,
    Data,
}

impl Test {
    fn basis(self) -> Basis {
        match self {
            Self::OutageOpen | Self::OpenCircuit | Self::SteelFault | Self::EarthResistance => Basis::Now,
            Self::ObservedAvailability | Self::Restoration => Basis::Observed,
            Self::DynamicAvailability => Basis::Expected,
            Self::SensorReporting | Self::StationReporting | Self::DaysCovered => Basis::Data,
        }
    }

    /// The actions whose snoozing keeps this test from failing the night.
    fn actions(self) -> &'static [Action] {
        match self {
            Self::OutageOpen => &[Action::RestoreService],
            Self::OpenCircuit => &[Action::RepairOpenCircuit],
            Self::SteelFault => &[Action::ReplaceSteel, Action::RestoreProtection],
            Self::SensorReporting => &[Action::ReviveSensor, Action::MeasureGround],
            _ => &[],
        }
    }
}

/// A row of `verdicts`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Verdict {
    pub rank: usize,
    pub subject_kind: SubjectKind,
    pub subject: String,
    pub name: Option<String>,
    pub region: Option<String>,
    pub test: Test,
    pub basis: Basis,
    pub result: Outcome,
    pub value: Option<f64>,
    pub norm: Option<f64>,
    pub share: Option<f64>,
    pub reason: String,
    pub fails_check: bool,
    pub from_day: NaiveDate,
    pub until_day: NaiveDate,
}

/// What the SQL says of one subject under one test.
#[derive(Debug, Clone, Deserialize)]
struct Facts {
    subject_kind: SubjectKind,
    subject: String,
    name: Option<String>,
    region: Option<String>,
    test: Test,
    value: Option<f64>,
    norm: Option<f64>,
    /// The share of the time that `value` rests on.
    share: Option<f64>,
    /// The best that the figure can be, whatever happened in the rest of the time.
    best: Option<f64>,
    /// The worst that it can be, where the solver gives limits.
    worst: Option<f64>,
    /// The figure with the outages that it leaves out, each at a likely length.
    cautious: Option<f64>,
    downtime_h: Option<f64>,
    /// Outages that were closed with no end.
    #[serde(default)]
    unended: u64,
    #[serde(default)]
    outages: u64,
    /// Since when a state holds, or the last day with data.
    day: Option<NaiveDate>,
    cause: Option<String>,
    /// The readings behind a state have stopped.
    #[serde(default)]
    stale: bool,
    last_ohm: Option<f64>,
    doubt: Option<Doubt>,
}

/// What speaks against a level that is within its norm.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Doubt {
    FailedTest,
    Rising,
    Erratic,
}

impl Doubt {
    fn clause(self) -> &'static str {
        match self {
            Self::FailedTest => "its last earth test was far over the norm",
            Self::Rising => "its last readings have jumped, which one more would confirm",
            Self::Erratic => "its readings keep jumping over the norm or opening",
        }
    }
}

#[derive(Deserialize)]
struct Snoozed {
    asset_id: String,
    action: Action,
    snoozed_until: NaiveDate,
}

/// A result, its reason, and whether it fails `run --check`.
struct Finding(Outcome, String, bool);

/// The step of verdicts.sql, whose first statement gives the snoozed actions and the others facts.
pub fn judge(inputs: &[RecordBatch], days: &Range<NaiveDate>, schema: &SchemaRef) -> Result<RecordBatch, ArrowError> {
    let [snoozed, facts @ ..] = inputs else { return Err(rows::wrong_inputs("verdicts")) };
    let snoozed: Vec<Snoozed> = rows::read(snoozed)?;
    let snoozed_assets: HashSet<&str> = snoozed.iter().map(|action| action.asset_id.as_str()).collect();
    let mut verdicts = Vec::new();
    for batch in facts {
        for facts in rows::read::<Facts>(batch)? {
            let Finding(result, mut reason, mut fails_check) = facts.finding();
            let excuses =
                |action: &&Snoozed| action.asset_id == facts.subject && facts.test.actions().contains(&action.action);
            if fails_check
                && snoozed_assets.contains(facts.subject.as_str())
                && let Some(action) = snoozed.iter().find(excuses)
            {
                reason += &format!(" Its action is snoozed until {}.", action.snoozed_until);
                fails_check = false;
            }
            let Facts { subject_kind, subject, name, region, test, value, norm, share, .. } = facts;
            verdicts.push(Verdict {
                rank: 0,
                subject_kind,
                subject,
                name,
                region,
                test,
                basis: test.basis(),
                result,
                value,
                norm,
                share,
                reason,
                fails_check,
                from_day: days.start,
                until_day: days.end,
            });
        }
    }
    verdicts.sort_by(|a, b| {
        let group = |verdict: &Verdict| (verdict.result, verdict.test, verdict.subject_kind);
        group(a).cmp(&group(b)).then(b.badness().total_cmp(&a.badness())).then_with(|| a.subject.cmp(&b.subject))
    });
    for (index, verdict) in verdicts.iter_mut().enumerate() {
        verdict.rank = index + 1;
    }
    rows::write(&verdicts, schema)
}

impl Verdict {
    /// Orders the verdicts of one test. It is rounded, so that the order of a sum cannot swap two equal figures.
    fn badness(&self) -> f64 {
        let badness = match (self.test, self.value) {
            (_, None) => 0.0,
            (Test::ObservedAvailability | Test::DynamicAvailability, Some(value)) => 1.0 - value,
            (_, Some(value)) => value / self.norm.unwrap_or(1.0),
        };
        (badness * 1e10).round()
    }
}

/// Whether a figure is over a limit by more than the rounding of its sums.
fn exceeds(value: f64, limit: f64) -> bool {
    value > limit + 1e-9
}

impl Facts {
    fn finding(&self) -> Finding {
        let since = self.day.map_or(String::new(), |day| format!(" since {day}"));
        match self.test {
            Test::OutageOpen => self.open_outage(&since),
            Test::OpenCircuit => Finding(
                Outcome::Misses,
                format!("The ground is open{since}, so nothing protects it from lightning."),
                true,
            ),
            Test::SteelFault => self.steel(),
            Test::EarthResistance => self.resistance(),
            Test::ObservedAvailability | Test::DynamicAvailability => self.availability(),
            Test::Restoration => self.restoration(),
            Test::SensorReporting | Test::StationReporting if self.stale => {
                let reason = if self.day.is_some() {
                    format!("No regular reading{since}.")
                } else {
                    "It has never reported.".into()
                };
                Finding(Outcome::Misses, reason, true)
            }
            Test::SensorReporting | Test::StationReporting => Finding(Outcome::Meets, "It is reporting.".into(), false),
            Test::DaysCovered => Finding(Outcome::Unknown, "The run covers no day with data.".into(), true),
        }
    }

    fn open_outage(&self, since: &str) -> Finding {
        let (open_h, norm_h) = (self.value.unwrap_or_default(), self.norm.unwrap_or_default());
        let late = exceeds(open_h, norm_h);
        let cause =
            self.cause.as_ref().map_or(String::new(), |cause| format!(" Cause: {}.", cause.trim_end_matches('.')));
        let side = if late { "past" } else { "still within" };
        let reason = format!("Down for {}{since}, {side} the restoration norm of {norm_h} h.{cause}", duration(open_h));
        Finding(if late { Outcome::Misses } else { Outcome::Unknown }, reason, late)
    }

    fn steel(&self) -> Finding {
        let (result, reason) = match self.value.map(|class| class as u8) {
            None => (Outcome::Unknown, "Its coating cannot be judged without a survey and a limit for its defects."),
            Some(0) => (Outcome::Meets, "No fault is known."),
            Some(1) => (Outcome::Meets, "Class 1: a protector has failed, and the steel is not yet at risk."),
            Some(2) => (Outcome::Misses, "Class 2: the steel has lost its protection."),
            Some(_) => (Outcome::Misses, "Class 3: the steel has failed."),
        };
        Finding(result, reason.into(), result == Outcome::Misses)
    }

    fn resistance(&self) -> Finding {
        let (Some(worst_ohm), Some(norm_ohm)) = (self.value, self.norm) else {
            return Finding(Outcome::Unknown, "The present electrode has not been measured.".into(), false);
        };
        let figure = format!("{} in its worst month, against a norm of {norm_ohm} Ω", ohms(worst_ohm));
        let high = self.last_ohm.filter(|ohm| exceeds(*ohm, norm_ohm));
        let last = high.map_or(String::new(), |ohm| format!(" The last reading, {}, is unconfirmed.", ohms(ohm)));
        if exceeds(worst_ohm, norm_ohm) {
            Finding(Outcome::Misses, format!("{figure}."), false)
        } else if self.stale {
            let day = self.day.map_or(String::new(), |day| format!(", of {day},"));
            let reason = format!("The last reading{day} is too old to tell. Its level was {figure}.{last}");
            Finding(Outcome::Unknown, reason, false)
        } else if let Some(doubt) = self.doubt {
            Finding(Outcome::Unknown, format!("{figure}, but {}.{last}", doubt.clause()), false)
        } else {
            Finding(Outcome::Meets, format!("{figure}.{last}"), false)
        }
    }

    fn availability(&self) -> Finding {
        let observed = self.test == Test::ObservedAvailability;
        let (norm, share) = (self.norm.unwrap_or(1.0), self.share.unwrap_or_default());
        // Counted downtime that uses up the allowance to the second meets the norm.
        let below = |figure: &f64| *figure < norm - if observed { 1e-12 } else { 0.0 };
        let against = format!("against a norm of {}", percent(norm));
        let figure = self.value.map(|value| {
            let down = self.downtime_h.map_or(String::new(), |hours| format!(", with {} down", duration(hours)));
            let part =
                if share < 1.0 - 1e-9 { format!(", from {} of the time", whole_percent(share)) } else { String::new() };
            let unended = match self.unended {
                0 => String::new(),
                outages => format!(" That leaves out {} closed with no end.", count(outages, "outage")),
            };
            let basis = if observed { "Observed" } else { "Expected" };
            format!("{basis} {} {against}{down}{part}.{unended}", percent(value))
        });
        let straddles = self.worst.is_some_and(|worst| below(&worst)) && self.best.is_some_and(|best| !below(&best));
        let (result, reason) = match (figure, self.best.filter(below)) {
            (Some(figure), _) if straddles => {
                (Outcome::Unknown, format!("{figure} The norm lies between the limits of that figure."))
            }
            (Some(figure), _) if self.value.is_some_and(|value| below(&value)) => (Outcome::Misses, figure),
            (_, Some(best)) => {
                (Outcome::Misses, format!("At most {} {against}, even if all that is unknown is sound.", percent(best)))
            }
            (Some(figure), None) if share < LEAST_SHARE => {
                (Outcome::Unknown, format!("{figure} That is too little to tell."))
            }
            (Some(figure), None) if self.cautious.is_some_and(|cautious| below(&cautious)) => {
                (Outcome::Unknown, format!("{figure} It misses if each lasted as long as the restoration norm."))
            }
            (Some(figure), None) => (Outcome::Meets, figure),
            (None, None) if observed => (Outcome::Unknown, "The incident log does not cover these days.".into()),
            (None, None) if self.subject_kind == SubjectKind::Channel => {
                (Outcome::Unknown, "A node or a line on its paths has no figure.".into())
            }
            (None, None) => (Outcome::Unknown, "No day has both a resistance and lightning data.".into()),
        };
        let fails_check = match result {
            // One node's bad month is chance; its region and its channels answer for it.
            Outcome::Misses => !(observed && self.subject_kind == SubjectKind::Node),
            Outcome::Unknown => !observed && self.subject_kind == SubjectKind::Region,
            Outcome::Meets => false,
        };
        Finding(result, reason, fails_check)
    }

    fn restoration(&self) -> Finding {
        let (norm_h, share) = (self.norm.unwrap_or_default(), self.share.unwrap_or_default());
        let figure = self.value.map(|mean_h| {
            let outages = count(self.outages, "outage");
            format!(
                "Lines took {} to restore, as the mean of {outages}, against a norm of {norm_h} h.",
                duration(mean_h)
            )
        });
        match (figure, self.best.filter(|best_h| exceeds(*best_h, norm_h))) {
            (Some(figure), _) if self.value.is_some_and(|mean_h| exceeds(mean_h, norm_h)) => {
                Finding(Outcome::Misses, figure, true)
            }
            // Each outage that is still open answers to the check for itself, and can be snoozed.
            (_, Some(best_h)) => {
                let mean = duration(best_h);
                let reason =
                    format!("With the outages still open, the mean is at least {mean}, against a norm of {norm_h} h.");
                Finding(Outcome::Misses, reason, false)
            }
            (Some(figure), None) if share < LEAST_SHARE => {
                let reason =
                    format!("{figure} The log covers {} of the time, too little to tell.", whole_percent(share));
                Finding(Outcome::Unknown, reason, false)
            }
            (_, None) if self.cautious.is_some_and(|mean_h| exceeds(mean_h, norm_h)) => {
                let mean = duration(self.cautious.unwrap_or_default());
                let reason = format!(
                    "With the outages in time that the log does not cover, and those that give only their full repair, \
                     the mean is {mean}, against a norm of {norm_h} h."
                );
                Finding(Outcome::Unknown, reason, false)
            }
            (Some(figure), None) => Finding(Outcome::Meets, figure, false),
            (None, None) => {
                Finding(Outcome::Unknown, "No outage of a line has been restored in these days.".into(), false)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn find(kind: &str, test: &str, mut facts: Value) -> (Outcome, bool) {
        (facts["subject_kind"], facts["subject"], facts["test"]) = (kind.into(), "x".into(), test.into());
        let Finding(result, _, fails_check) = serde_json::from_value::<Facts>(facts).unwrap().finding();
        (result, fails_check)
    }

    #[test]
    fn a_mean_meets_only_over_half_the_time_and_a_bound_can_miss() {
        use Outcome::{Meets, Misses, Unknown};
        for (facts, expected) in [
            (json!({"value": 0.9995, "share": 0.5}), (Meets, false)),
            (json!({"value": 0.9995, "share": 0.49}), (Unknown, true)),
            (json!({"value": 0.998, "share": 0.1}), (Misses, true)),
            (json!({"value": 0.9995, "share": 0.9, "best": 0.9989}), (Misses, true)),
            (json!({"best": 0.981}), (Misses, true)),
            (json!({"best": 0.9999}), (Unknown, true)),
            (json!({"value": 0.9991, "share": 1.0, "worst": 0.998, "best": 0.9999}), (Unknown, true)),
            (json!({"value": 0.9985, "share": 1.0, "worst": 0.998, "best": 0.9999}), (Unknown, true)),
        ] {
            let mut facts = facts;
            facts["norm"] = 0.999.into();
            assert_eq!(find("region", "dynamic_availability", facts.clone()), expected, "{facts}");
        }
    }

    #[test]
    fn what_fails_the_night() {
        let low = json!({"value": 0.9, "norm": 0.999, "share": 1.0});
        assert_eq!(find("node", "observed_availability", low.clone()), (Outcome::Misses, false));
        assert_eq!(find("channel", "observed_availability", low), (Outcome::Misses, true));
        assert_eq!(find("region", "observed_availability", json!({"norm": 0.999})), (Outcome::Unknown, false));
        assert_eq!(find("line", "outage_open", json!({"value": 5.2, "norm": 5.2})), (Outcome::Unknown, false));
        assert_eq!(find("line", "outage_open", json!({"value": 5.3, "norm": 5.2})), (Outcome::Misses, true));
        assert_eq!(find("section", "steel_fault", json!({"value": 1})), (Outcome::Meets, false));
        assert_eq!(find("section", "steel_fault", json!({"value": 2})), (Outcome::Misses, true));
        let old = json!({"value": 3.0, "norm": 4.0, "stale": true});
        assert_eq!(find("node", "earth_resistance", old), (Outcome::Unknown, false));
    }
}
