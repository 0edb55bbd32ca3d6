//! The outputs of a study, each with its interval.

use std::collections::BTreeMap;

use serde::Serialize;

use super::site::Site;
use super::study::Study;
use super::trials::{BINS, Tallies, Tally, WHOLE_SHARE, bin_start};
use crate::checks::operational_readiness;
use crate::proportion::wilson_limits;

/// A simulated figure with its limits at the study's confidence.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Estimate<T = f64> {
    pub value: T,
    pub low: T,
    pub high: T,
}

impl Estimate {
    /// A proportion, or any mean of figures between 0 and 1, whose variance a proportion's cannot fall short of.
    fn of_share(value: f64, trials: f64, z: f64) -> Self {
        let (low, high) = wilson_limits(value, trials, z);
        Self { value, low, high }
    }

    fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, low: self.low * factor, high: self.high * factor }
    }
}

/// The outputs for one type of module, or for the whole site.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    pub modules: usize,
    pub failure_probability: Estimate,
    pub expected_failures: Estimate,
    pub failure_flow_per_h: Estimate,
    pub mean_repair_h: Estimate,
    pub availability: Estimate,
    pub operational_readiness: Estimate,
    /// Modules that cover the demand at the required confidence.
    pub spares: Estimate<usize>,
    /// The least threshold that, given to all of these modules, meets the requirements; absent where none does.
    pub least_threshold: Estimate<Option<f64>>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RepairClass {
    pub class: &'static str,
    pub up_to_h: Option<f64>,
    pub probability: Estimate,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    pub seed: u64,
    pub trials: u64,
    pub confidence: f64,
    pub period_h: f64,
    pub required_availability: f64,
    pub required_readiness: f64,
    pub spares_confidence: f64,
    pub site: Figures,
    pub types: BTreeMap<String, Figures>,
    pub repair_classes: Vec<RepairClass>,
}

/// What turns tallies into estimates.
struct Sample<'a> {
    study: &'a Study,
    trials: f64,
    z: f64,
}

impl Outcome {
    pub(super) fn new(study: &Study, site: &Site, tallies: &Tallies, trials: u64) -> Self {
        let sample = Sample { study, trials: trials as f64, z: study.z() };
        let (types, whole) = tallies.groups.split_at(site.types.len());
        let [running, medium, overhaul] = study.repair_class_limits_h.map(Some);
        let classes = [
            ("none", Some(0.0)),
            ("running", running),
            ("medium", medium),
            ("overhaul", overhaul),
            ("write_off", None),
        ];
        let class = |((class, up_to_h), count)| RepairClass {
            class,
            up_to_h,
            probability: sample.share(count as f64 / sample.trials),
        };
        Self {
            seed: study.seed,
            trials,
            confidence: study.confidence,
            period_h: study.period_h,
            required_availability: study.required.availability,
            required_readiness: study.required.readiness,
            spares_confidence: study.required.spares_confidence,
            site: sample.figures(&whole[0], types),
            types: site.types.iter().cloned().zip(types.chunks(1).map(|own| sample.figures(&own[0], own))).collect(),
            repair_classes: classes.into_iter().zip(tallies.by_class).map(class).collect(),
        }
    }
}

impl Sample<'_> {
    fn share(&self, share: f64) -> Estimate {
        Estimate::of_share(share, self.trials, self.z)
    }

    /// A mean of figures from 0 to about `most`, from their sum and the sum of their squares.
    ///
    /// Wilson's limits, at the number of trials that gives a proportion this variance, stay sound for rare failures.
    fn mean(&self, [sum, squares]: [f64; 2], most: f64) -> Estimate {
        let value = sum / self.trials;
        let variance = (squares / self.trials - value * value).max(0.0) * self.trials / (self.trials - 1.0);
        let as_proportion = value * (most - value);
        if as_proportion >= variance && most > 0.0 {
            let trials = if variance > 0.0 { self.trials * as_proportion / variance } else { self.trials };
            return Estimate { value, ..Estimate::of_share(value / most, trials, self.z).times(most) };
        }
        let half = self.z * (variance / self.trials).sqrt();
        Estimate { value, low: (value - half).max(0.0), high: value + half }
    }

    /// Kg, and readiness over the period.
    fn service(&self, failure_probability: f64, repair_h: f64) -> (f64, f64) {
        let period_h = self.study.period_h;
        let availability = period_h / (period_h + repair_h);
        (availability, operational_readiness(availability, failure_probability / period_h, period_h))
    }

    fn failures(&self, tally: &Tally) -> Estimate {
        let moment =
            |power| (0..).zip(&tally.by_failures).map(|(n, trials)| f64::from(n).powi(power) * *trials as f64).sum();
        self.mean([moment(1), moment(2)], tally.modules() as f64)
    }

    /// The share of its modules that the worst type loses. Sturdy modules do not stand in for those of another type.
    fn worst_share(&self, types: &[Tally]) -> Estimate {
        let shares = types.iter().map(|tally| self.failures(tally).times(1.0 / tally.modules() as f64));
        shares.fold(Estimate { value: 0.0, low: 0.0, high: 0.0 }, |worst, share| Estimate {
            value: worst.value.max(share.value),
            low: worst.low.max(share.low),
            high: worst.high.max(share.high),
        })
    }

    fn figures(&self, tally: &Tally, types: &[Tally]) -> Figures {
        let modules = tally.modules();
        let failures = self.failures(tally);
        let share = self.worst_share(types);
        let hours =
            self.mean([0, 1].map(|moment| tally.hours.iter().map(|block| block[moment]).sum()), tally.whole_repair_h);
        let [value, low, high] = [(share.value, hours.value), (share.high, hours.high), (share.low, hours.low)]
            .map(|(share, hours)| self.service(share, hours));
        Figures {
            modules,
            failure_probability: failures.times(1.0 / modules as f64),
            expected_failures: failures,
            failure_flow_per_h: share.times(1.0 / self.study.period_h),
            mean_repair_h: hours,
            availability: Estimate { value: value.0, low: low.0, high: high.0 },
            operational_readiness: Estimate { value: value.1, low: low.1, high: high.1 },
            spares: self.spares(&tally.by_failures),
            least_threshold: self.least_threshold(tally.whole_repair_h, types),
        }
    }

    fn spares(&self, by_failures: &[u64]) -> Estimate<usize> {
        let least = |limit: fn(Estimate) -> f64| {
            let mut covered = 0;
            let enough = by_failures.iter().position(|trials| {
                covered += trials;
                limit(self.share(covered as f64 / self.trials)) >= self.study.required.spares_confidence
            });
            enough.unwrap_or(by_failures.len() - 1)
        };
        Estimate { value: least(|share| share.value), low: least(|share| share.high), high: least(|share| share.low) }
    }

    /// Lets the harm reach one bin further at a time, and finds the first bin that breaks a requirement.
    fn least_threshold(&self, whole_repair_h: f64, types: &[Tally]) -> Estimate<Option<f64>> {
        let (hazard, required) = (&self.study.hazard, &self.study.required);
        // For each reach, the share of its modules that the worst type loses, and the repair hours of all types.
        let mut reaches = vec![(0.0_f64, 0.0); BINS + 1];
        for tally in types {
            let mut harmed = [0.0; 2];
            for (reach, counts) in reaches.iter_mut().zip([&tally.unavoidable].into_iter().chain(&tally.by_distance)) {
                harmed = [0, 1].map(|kind| harmed[kind] + counts[kind] as f64 / self.trials);
                reach.0 = reach.0.max(harmed[0] / tally.modules() as f64);
                reach.1 += harmed[1] / WHOLE_SHARE * tally.whole_repair_h;
            }
        }
        let least = |limit: fn(Estimate) -> f64, bins_further: usize| {
            let meets = |&(share, hours): &(f64, f64)| {
                let hours =
                    if whole_repair_h > 0.0 { limit(self.share(hours / whole_repair_h)) * whole_repair_h } else { 0.0 };
                let (availability, readiness) = self.service(limit(self.share(share)), hours);
                availability >= required.availability && readiness >= required.readiness
            };
            let bin = reaches.partition_point(meets).checked_sub(1)? + bins_further;
            let intensity = hazard.intensity?;
            Some(if bin >= BINS { 0.0 } else { intensity * (-bin_start(bin)).exp() })
        };
        Estimate {
            value: least(|share| share.value, 0),
            low: least(|share| share.low, 1),
            high: least(|share| share.high, 0),
        }
    }
}

/// 2(max − min)/(max + min), for values that are not negative.
pub fn spread(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (least, most) = extremes(values);
    (least >= 0.0 && most >= least).then(|| spread_between(least, most))
}

fn extremes(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values
        .into_iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), value| (least.min(value), most.max(value)))
}

fn spread_between(least: f64, most: f64) -> f64 {
    if most > least { 2.0 * (most - least) / (most + least) } else { 0.0 }
}

/// An output's spread over a sweep, and its ratio to the input's spread if there is one.
pub fn sensitivity(outputs: &[Estimate], input_spread: Option<f64>) -> (Estimate, Option<Estimate>) {
    let over = |limit: fn(&Estimate) -> f64| extremes(outputs.iter().map(limit));
    let (values, lows, highs) = (over(|output| output.value), over(|output| output.low), over(|output| output.high));
    let spread = Estimate {
        value: spread_between(values.0, values.1),
        low: spread_between(highs.0, lows.1),
        high: spread_between(lows.0, highs.1),
    };
    (spread, input_spread.filter(|input| *input > 0.0).map(|input| spread.times(1.0 / input)))
}
