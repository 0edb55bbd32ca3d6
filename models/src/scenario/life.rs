//! One node through the years: its electrode ages, is checked and is mended.

use serde::{Deserialize, Serialize};

use super::{YEAR_DAYS, month_and_day};
use crate::availability::{Ground, Node};
use crate::electrode::{ElectrodeParameters, Rods, Wear, parallel};
use crate::soil::Profile;
use crate::{DomainError, non_negative, positive, probability};

/// How a ground is watched. By default nobody looks, and nothing is ever mended.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Inspection {
    /// Months between a technician's visits; 0 for none.
    pub interval_months: u32,
    /// The month of the first visit. Visits fall on the 15th.
    pub first_month: u32,
    /// A sensor reads the resistance daily, but cannot see how much metal is left.
    pub sensor: bool,
    /// From a finding to its repair.
    pub repair_days: u32,
    /// A ground found over its norm is extended until that reading would be this share of the norm.
    pub repair_to_share: f64,
    /// The rate at which the ground conductor breaks.
    pub breaks_per_year: f64,
}

impl Default for Inspection {
    fn default() -> Self {
        Self {
            interval_months: 0,
            first_month: 6,
            sensor: false,
            repair_days: 7,
            repair_to_share: 0.9,
            breaks_per_year: 0.0,
        }
    }
}

impl Inspection {
    pub fn validate(&self) -> Result<(), DomainError> {
        if !(1..=12).contains(&self.first_month) {
            return Err(DomainError::new("inspection.first_month", "between 1 and 12", self.first_month.into()));
        }
        probability("inspection.repair_to_share", positive("inspection.repair_to_share", self.repair_to_share)?)?;
        non_negative("inspection.breaks_per_year", self.breaks_per_year).map(drop)
    }

    fn visits_in(&self, months_passed: usize) -> bool {
        let since_first = (months_passed + 1).checked_sub(self.first_month as usize);
        self.interval_months > 0
            && since_first.is_some_and(|months| months.is_multiple_of(self.interval_months as usize))
    }
}

/// A node as a scenario finds it.
#[derive(Debug, Clone)]
pub struct Site {
    pub node: Node,
    /// When new.
    pub rods: Rods,
    /// The soil's reference resistivity.
    pub resistivity_ohm_m: f64,
    /// Multiplies it in each month, where readings show a season that the soil model does not.
    pub month_factors: [f64; 12],
    pub wear: Wear,
    /// By the soil's aggressiveness.
    pub ageing: f64,
    pub law: ElectrodeParameters,
    pub age_years: f64,
    /// N in each month.
    pub strikes_per_month: [f64; 12],
    pub inspection: Inspection,
}

/// A day's figures. Breaks enter as their chance, not as random events.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Day {
    /// `None` once the rods have wasted away.
    pub resistance_ohm: Option<f64>,
    pub over_norm: bool,
    pub availability: f64,
    pub failures: f64,
}

/// What befell an electrode.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Life {
    /// Extensions and renewals.
    pub repairs: u32,
    /// The first day on which too little metal was left.
    pub worn_out_day: Option<usize>,
}

/// Work that has been ordered.
#[derive(Clone, Copy)]
struct Order {
    due_day: usize,
    /// What the resistance will be multiplied by.
    improvement: f64,
    renewal: bool,
}

impl Site {
    /// The resistance of the rods at their present age in this soil.
    pub fn resistance_ohm(&self, soil: &Profile) -> f64 {
        let rods = self.rods.thinned(self.wear.radial_loss_mm(self.age_years * self.ageing, self.age_years));
        rods.resistance_ohm(self.resistivity_ohm_m * parallel(&rods.shares(), &soil.relative_resistivity))
    }

    /// Lives through the days of `soil`, and tells `visit` of each.
    pub fn live(&self, soil: &[Profile], mut visit: impl FnMut(usize, Day)) -> Life {
        const DAY_YEARS: f64 = 1.0 / YEAR_DAYS as f64;
        let (node, plan, shares) = (&self.node, &self.inspection, self.rods.shares());
        let limit_mm = self.law.limit_mm(self.rods.diameter_mm);
        let (mut years, mut aged_years, mut improvement) = (self.age_years, self.age_years * self.ageing, 1.0);
        let (mut life, mut order) = (Life::default(), None::<Order>);
        // A conductor is sound if it has not broken since the last check whose repairs are done.
        let (mut sound_on, mut checks) = (0, std::collections::VecDeque::new());
        let delay = plan.repair_days as usize;

        for (day, profile) in soil.iter().enumerate() {
            if let Some(done) = order.take_if(|order| order.due_day <= day) {
                improvement *= done.improvement;
                if done.renewal {
                    (years, aged_years) = (0.0, 0.0);
                }
                life.repairs += 1;
            }
            while let Some(checked) = checks.pop_front_if(|checked| *checked + delay <= day) {
                sound_on = checked;
            }

            let wetted = (0..shares.len()).filter(|depth| shares[*depth] > 0.0);
            let pace: f64 =
                wetted.map(|depth| shares[depth] * self.law.pace(profile.temp_c[depth], profile.moisture[depth])).sum();
            years += DAY_YEARS;
            aged_years += DAY_YEARS * self.ageing * pace;
            let loss_mm = self.wear.radial_loss_mm(aged_years, years);
            if loss_mm >= limit_mm {
                life.worn_out_day.get_or_insert(day);
            }
            let (month, of_month) = month_and_day(day);
            let resistivity =
                self.resistivity_ohm_m * self.month_factors[month] * parallel(&shares, &profile.relative_resistivity);
            let resistance_ohm = Some(improvement * self.rods.thinned(loss_mm).resistance_ohm(resistivity))
                .filter(|ohm| ohm.is_finite());
            let over_norm = resistance_ohm.is_none_or(|ohm| ohm > node.norm_ohm);

            let broken = -(-plan.breaks_per_year * (day - sound_on) as f64 * DAY_YEARS).exp_m1();
            let figures = |ground: Ground| {
                let strikes = self.strikes_per_month[month];
                let rate_per_h = node.failure_rate_per_h + node.lightning_rate_per_h(ground, strikes);
                [node.availability(ground, strikes), 24.0 * rate_per_h]
            };
            let closed = figures(resistance_ohm.map_or(Ground::Open, Ground::Ohm));
            let open = if broken > 0.0 { figures(Ground::Open) } else { closed };
            let [availability, failures] =
                [0, 1].map(|figure| closed[figure] + broken * (open[figure] - closed[figure]));
            visit(day, Day { resistance_ohm, over_norm, availability, failures });

            let visited = of_month == 14 && plan.visits_in(day / YEAR_DAYS * 12 + month);
            if visited || plan.sensor {
                checks.push_back(day);
                let renewal = resistance_ohm.is_none() || (visited && loss_mm >= limit_mm);
                if over_norm || renewal {
                    let order = order.get_or_insert(Order { due_day: day + delay, improvement: 1.0, renewal });
                    let needed =
                        resistance_ohm.filter(|_| over_norm).map(|ohm| plan.repair_to_share * node.norm_ohm / ohm);
                    order.improvement = order.improvement.min(needed.unwrap_or(1.0));
                    order.renewal |= renewal;
                }
            }
        }
        life
    }
}
