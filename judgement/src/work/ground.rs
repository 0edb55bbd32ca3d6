//! Work on a node's ground and its sensor.

use chrono::NaiveDate;
use serde::Deserialize;

use super::action::{Action, Need, add_days};
use crate::verdict::SubjectKind;
use crate::words::ohms;

/// One or two days over the norm may be a faulty reading.
const LEAST_DAYS_OVER: u64 = 3;

/// A node in service, as work_items.sql describes it.
#[derive(Debug, Clone, Default, Deserialize)]
pub(super) struct Node {
    pub(super) node_id: String,
    pub(super) region: Option<String>,
    pub(super) name: Option<String>,
    pub(super) address: Option<String>,
    pub(super) lat: Option<f64>,
    pub(super) lon: Option<f64>,
    pub(super) norm_ohm: f64,
    pub(super) is_open: bool,
    pub(super) since_on: Option<NaiveDate>,
    pub(super) level_ohm: Option<f64>,
    pub(super) worst_ohm: Option<f64>,
    /// Given if the present level began with a sudden rise.
    pub(super) rose_from_ohm: Option<f64>,
    pub(super) last_reading_on: Option<NaiveDate>,
    pub(super) last_ohm: Option<f64>,
    pub(super) last_test_on: Option<NaiveDate>,
    pub(super) last_test_ohm: Option<f64>,
    /// Given if a sensor has stopped: its last day.
    pub(super) silent_since: Option<NaiveDate>,
    pub(super) needs_test: bool,
    /// Its last earth test was far over the norm, and its level is not.
    pub(super) failed_test: bool,
    pub(super) peak_ohm: Option<f64>,
    pub(super) over_days: u64,
    pub(super) over_loss_h: Option<f64>,
    pub(super) open_loss_h: Option<f64>,
    pub(super) wear_loss_h: Option<f64>,
    pub(super) unseen_loss_h: Option<f64>,
    pub(super) season_on: Option<NaiveDate>,
    pub(super) exposed_on: Option<NaiveDate>,
    /// Given if the drift is too fast for loss of metal.
    pub(super) joint_drift_per_year: Option<f64>,
    pub(super) last_step_on: Option<NaiveDate>,
    pub(super) last_step_change: Option<f64>,
    pub(super) remaining_life_years: Option<f64>,
    pub(super) loss_basis: Option<String>,
}

impl Node {
    pub(super) fn needs(&self, as_of: NaiveDate) -> Vec<Need> {
        let repair = self.repair(as_of);
        let improvement = self.improvement(as_of);
        // The crew that mends a sudden failure digs there anyway.
        let has_failed = [&repair, &improvement].into_iter().flatten().any(|need| need.urgent);
        let excavation = self.excavation(as_of).filter(|_| !has_failed);
        [repair, improvement, excavation, self.reading(as_of)].into_iter().flatten().collect()
    }

    fn need(&self, action: Action, due_on: NaiveDate, downtime_saved_h: Option<f64>, reason: String) -> Need {
        Need {
            region: self.region.clone(),
            downtime_saved_h,
            seen_on: self.last_reading_on,
            by_hand: self.last_test_on.is_some() && self.last_test_on == self.last_reading_on,
            ..Need::new(action, SubjectKind::Node, &self.node_id, due_on, reason)
        }
    }

    /// The day before the thunder season. Within it, the first month over the norm.
    fn before_thunder(&self, as_of: NaiveDate) -> NaiveDate {
        match self.season_on {
            Some(season_on) if season_on > as_of => add_days(season_on, -1),
            _ => self.exposed_on.unwrap_or(add_days(as_of, 30)),
        }
    }

    fn repair(&self, as_of: NaiveDate) -> Option<Need> {
        let since = self.since_on.or(self.last_reading_on).filter(|_| self.is_open)?;
        let reason = format!("Open circuit since {since}. The node has no protection from lightning.");
        Some(Need { urgent: true, ..self.need(Action::RepairOpenCircuit, as_of, self.open_loss_h, reason) })
    }

    fn improvement(&self, as_of: NaiveDate) -> Option<Need> {
        let norm_ohm = self.norm_ohm;
        let is_over = |ohm: &f64| *ohm > norm_ohm + 1e-9;
        let peak_ohm = [self.peak_ohm, self.worst_ohm].into_iter().flatten().reduce(f64::max).filter(is_over);
        if peak_ohm.is_none() && self.over_days < LEAST_DAYS_OVER {
            return None;
        }
        let mut sentences = Vec::new();
        let now_ohm = self.level_ohm.filter(is_over).or(self.last_ohm.filter(is_over));
        let failure = self.rose_from_ohm.zip(now_ohm).zip(self.since_on);
        if let Some(((before_ohm, now_ohm), since_on)) = failure {
            let (before, now) = (ohms(before_ohm), ohms(now_ohm));
            sentences.push(format!("Jumped from {before} to {now} on {since_on}, over its norm of {norm_ohm} Ω."));
            sentences.push("A joint or a conductor may have parted.".into());
        } else {
            // A count of days says little of a site that is measured twice a year.
            let test = self.last_test_ohm.filter(is_over).zip(self.last_test_on);
            let failed_test = test.filter(|(_, day)| Some(*day) == self.last_reading_on);
            if let Some((ohm, day)) = failed_test {
                sentences.push(format!("Tested at {} on {day}, over its norm of {norm_ohm} Ω.", ohms(ohm)));
            } else if self.over_days > 0 {
                sentences.push(format!("Over its norm of {norm_ohm} Ω on {} of the last 365 days.", self.over_days));
            }
            if let Some(peak_ohm) = peak_ohm {
                let norm =
                    if sentences.is_empty() { format!(", over its norm of {norm_ohm} Ω") } else { String::new() };
                sentences.push(format!("Expected to reach {} within a year{norm}.", ohms(peak_ohm)));
            }
            sentences.extend(self.season_on.map(|season_on| match season_on > as_of {
                true => format!("The thunder season starts in {}.", season_on.format("%B")),
                false => "The thunder season is under way.".into(),
            }));
        }
        let due_on = if failure.is_some() { as_of } else { self.before_thunder(as_of) };
        Some(Need {
            urgent: failure.is_some(),
            severity: peak_ohm.map_or(1.0, |peak_ohm| peak_ohm / norm_ohm),
            ..self.need(Action::ImproveElectrode, due_on, self.over_loss_h, sentences.join(" "))
        })
    }

    fn excavation(&self, as_of: NaiveDate) -> Option<Need> {
        let a_year_ago = add_days(as_of, -365);
        let soon = self.before_thunder(as_of).min(add_days(as_of, 90));
        let step =
            self.last_step_change.zip(self.last_step_on).filter(|(change, day)| *change > 0.0 && *day >= a_year_ago);
        // Digging changes no reading, so a slow sign counts against it only when it has lasted another year.
        let (reason, due_on, seen_on) = if let Some(drift) = self.joint_drift_per_year {
            let growth = format!("Resistance grows by {:.1}% a year, too fast for loss of metal.", 100.0 * drift);
            (format!("{growth} A joint may be failing."), soon, a_year_ago)
        } else if let Some((change, day)) = step {
            let jump = format!("Resistance jumped by {:.0}% around {day} and stayed there.", 100.0 * change);
            (format!("{jump} A rod or a joint may have parted."), soon, day)
        } else {
            let years = self.remaining_life_years.filter(|years| *years <= 2.0)?;
            let wear = match years > 0.0 {
                true => format!("The rod reaches its limit of lost metal in {years:.1} years"),
                false => "The rod is past its limit of lost metal".into(),
            };
            let basis = match self.loss_basis.as_deref() {
                None | Some("law") => "the assumed rate for its age".into(),
                Some(basis) => format!("its last {basis}"),
            };
            (format!("{wear}, by {basis}."), add_days(as_of, 180), a_year_ago)
        };
        Some(Need {
            seen_on: Some(seen_on),
            by_hand: false,
            ..self.need(Action::Excavate, due_on, self.wear_loss_h, reason)
        })
    }

    fn reading(&self, as_of: NaiveDate) -> Option<Need> {
        const UNSEEN: &str = "so a break would go unseen.";
        let failed_test = self.last_test_on.zip(self.last_test_ohm).filter(|_| self.failed_test);
        let (action, term_days, mut reason) = match (self.silent_since, failed_test, self.last_reading_on) {
            (Some(day), ..) => (Action::ReviveSensor, 7, format!("No reading from its sensor since {day}, {UNSEEN}")),
            (_, Some((day, ohm)), _) => {
                let test = format!("Its earth test of {day} gave {}", ohms(ohm));
                (Action::MeasureGround, 7, format!("{test}, though its other readings are within the norm."))
            }
            _ if !self.needs_test => return None,
            (.., Some(day)) => (Action::MeasureGround, 30, format!("No reading since {day}, {UNSEEN}")),
            (.., None) => (Action::MeasureGround, 30, format!("Never measured, {UNSEEN}")),
        };
        // What broke the ground may have killed the sensor before it could confirm that.
        if let Some(ohm) = self.last_ohm.filter(|ohm| self.silent_since.is_some() && *ohm > self.norm_ohm) {
            reason += &format!(" The last reading was {}, over the norm.", ohms(ohm));
        }
        Some(Need {
            // The reading gets as long to arrive as the work was given.
            seen_on: Some(add_days(as_of, -term_days)),
            by_hand: false,
            ..self.need(action, add_days(as_of, term_days), self.unseen_loss_h, reason)
        })
    }
}
