//! Failures that stay hidden until a periodic check, and the timely delivery of a message.

use serde::{Deserialize, Serialize};
use statrs::function::gamma::gamma_lr;

use crate::{DomainError, non_negative, positive};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CheckParameters {
    /// Time between visits to a node that has no interval of its own.
    pub inspection_interval_h: f64,
    /// Days from one earth test to the next, at a node that has no interval of its own.
    pub test_interval_days: u32,
    /// Breaks of a ground, where the fleet's readings show none.
    pub break_rate_per_year: f64,
    /// The length of the task that operational readiness is judged over.
    pub readiness_h: f64,
}

impl Default for CheckParameters {
    fn default() -> Self {
        Self { inspection_interval_h: 4380.0, test_interval_days: 365, break_rate_per_year: 0.02, readiness_h: 24.0 }
    }
}

impl CheckParameters {
    pub(crate) fn validate(&self) -> Result<(), DomainError> {
        positive("checks.inspection_interval_h", self.inspection_interval_h)?;
        if !(1..=36_500).contains(&self.test_interval_days) {
            let days = self.test_interval_days.into();
            return Err(DomainError::new("checks.test_interval_days", "between 1 and 36500", days));
        }
        non_negative("checks.break_rate_per_year", self.break_rate_per_year)?;
        non_negative("checks.readiness_h", self.readiness_h)?;
        Ok(())
    }
}

/// (eˣ − 1 − x)/x, by its series where the subtraction would lose digits.
fn exp_excess(x: f64) -> f64 {
    if x.abs() < 0.1 {
        (2..14).rev().fold(0.0, |tail, k| x / f64::from(k) * (1.0 + tail))
    } else {
        x.exp_m1() / x - 1.0
    }
}

/// The share of the time between checks in which a failure lies unseen: 1 − F/(λT).
pub fn unseen_share(rate_per_h: f64, interval_h: f64) -> f64 {
    exp_excess(-rate_per_h * interval_h).abs()
}

/// K(T): the share of time in working order when a check every `interval_h` finds the failures.
pub fn checked_availability(rate_per_h: f64, interval_h: f64, check_h: f64, repair_h: f64) -> f64 {
    let failures = rate_per_h * interval_h;
    let failed = -(-failures).exp_m1();
    let working_h = if failures > 0.0 { failed / rate_per_h } else { interval_h };
    working_h / (interval_h + check_h * (1.0 - failed) + repair_h * failed)
}

/// The interval with the highest availability. The rate must be above 0; free checks give 0.
pub fn best_check_interval(rate_per_h: f64, check_h: f64) -> f64 {
    let target = rate_per_h * check_h;
    if target < 1e-40 {
        return (2.0 * check_h).sqrt() / rate_per_h.sqrt();
    }
    // Solves eˣ − 1 − x = λ·tc. The left side is convex and the start lies above the root, so Newton cannot overshoot.
    let mut x = (target + 2.0_f64.sqrt() * target.sqrt()).ln_1p();
    for _ in 0..8 {
        x -= (x * exp_excess(x) - target) / x.exp_m1();
    }
    x / rate_per_h
}

/// The availability at the best interval.
pub fn best_checked_availability(rate_per_h: f64, check_h: f64, repair_h: f64) -> f64 {
    if rate_per_h == 0.0 {
        return 1.0;
    }
    // At the best interval eˣ = 1 + λ(T + tc), which leaves no difference to lose digits in.
    1.0 / (1.0 + rate_per_h * (best_check_interval(rate_per_h, check_h) + repair_h))
}

/// The chance of being up when called on, and of staying up for `hours`.
pub fn operational_readiness(availability: f64, rate_per_h: f64, hours: f64) -> f64 {
    availability * (-rate_per_h * hours).exp()
}

/// Like hops in a row, each a finite M/M/1 queue with traffic of its own.
#[derive(Debug, Clone, Copy)]
pub struct Hops {
    pub count: usize,
    pub arrival_rate_per_s: f64,
    pub service_rate_per_s: f64,
    /// Messages that a hop holds, the one being sent included; at least 1.
    pub capacity: usize,
}

impl Hops {
    /// The load, or its inverse if it is over 1. An overloaded queue is a light one with messages and gaps swapped.
    fn ratio(&self) -> (f64, bool) {
        let load = self.arrival_rate_per_s / self.service_rate_per_s;
        if load > 1.0 { (1.0 / load, true) } else { (load, false) }
    }

    fn weight_of(&self, places: usize) -> f64 {
        (0..places).fold(0.0, |sum, _| 1.0 + self.ratio().0 * sum)
    }

    /// P3: no hop is full when the message comes.
    pub fn accept_probability(&self) -> f64 {
        let (ratio, overloaded) = self.ratio();
        let full = if overloaded { 1.0 } else { ratio.powi(self.capacity as i32) } / self.weight_of(self.capacity + 1);
        (1.0 - full).powi(self.count as i32)
    }

    /// P2: a message that every hop accepts is through within the deadline.
    ///
    /// Its transit is one service time for itself at each hop, and one for each message that it finds ahead.
    pub fn on_time_probability(&self, deadline_s: f64) -> f64 {
        let (ratio, overloaded) = self.ratio();
        let (first, last) = (1.0 / self.weight_of(self.capacity), ratio.powi(self.capacity as i32));
        let mut ahead = vec![1.0];
        for _ in 0..self.count {
            // A running sum convolves with the cut-off geometric length of one more queue.
            let mut sum = 0.0;
            let convolved = (0..ahead.len() + self.capacity - 1).map(|total| {
                let expired = total.checked_sub(self.capacity).map_or(0.0, |at| ahead[at]);
                sum = (ratio * sum + ahead.get(total).unwrap_or(&0.0) - last * expired).max(0.0);
                first * sum
            });
            ahead = convolved.collect();
        }
        if overloaded {
            ahead.reverse();
        }
        let services = self.service_rate_per_s * deadline_s;
        let likely = ahead.iter().enumerate().filter(|(_, chance)| **chance > 1e-20 && services > 0.0);
        let on_time = likely.map(|(ahead, chance)| chance * gamma_lr((self.count + ahead) as f64, services));
        on_time.fold(0.0, |sum, chance| sum + chance).min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use proptest::prelude::{ProptestConfig, prop_assert, proptest};
    use proptest::test_runner::RngSeed;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn wait(random: &mut ChaCha8Rng, rate: f64) -> f64 {
        -(1.0 - random.random::<f64>()).ln() / rate
    }

    #[test]
    fn reproduces_the_reference_values() {
        for (rate, check, repair, interval, figure) in [
            (1e-3, 1.0, 4.0, 44.390496, 0.953843061),
            (2e-5, 0.5, 4.0, 223.440255, 0.995471793),
            (1e-2, 2.0, 8.0, 19.354971, 0.785206886),
        ] {
            assert!((best_check_interval(rate, check) - interval).abs() < 5e-7);
            assert!((checked_availability(rate, interval, check, repair) - figure).abs() < 5e-10);
            assert!((best_checked_availability(rate, check, repair) - figure).abs() < 5e-10);
        }
    }

    #[test]
    fn tiny_rates_keep_their_digits() {
        // The leading terms of the series: T = √(2tc/λ) − tc/3, and a share of λT/2.
        assert!((best_check_interval(1e-18, 0.5) - (1e9 - 0.5 / 3.0)).abs() < 1e-5);
        assert!((unseen_share(1e-15, 2.0) / 1e-15 - 1.0).abs() < 1e-12);
        assert_eq!(checked_availability(0.0, 99.0, 1.0, 4.0), 0.99);
        assert_eq!(best_check_interval(1e-3, 0.0), 0.0);
    }

    #[test]
    fn agrees_with_a_simulation_of_checks() {
        let mut random = ChaCha8Rng::seed_from_u64(7);
        let (rate, interval, check, repair, cycles) = (0.01, 40.0, 2.0, 8.0, 200_000);
        let (mut working, mut clock, mut life) = (0.0, 0.0, wait(&mut random, rate));
        for _ in 0..cycles {
            working += life.min(interval);
            clock += interval + if life < interval { repair } else { check };
            life = if life < interval { wait(&mut random, rate) } else { life - interval };
        }
        assert!((working / clock - checked_availability(rate, interval, check, repair)).abs() < 2e-3);
        assert!((1.0 - working / (interval * f64::from(cycles)) - unseen_share(rate, interval)).abs() < 2e-3);
    }

    /// The time that each message spent in a simulated queue; nothing for one that was refused.
    fn simulate_hop(hops: &Hops, random: &mut ChaCha8Rng) -> Vec<Option<f64>> {
        let (mut clock, mut departures) = (0.0, VecDeque::new());
        let mut arrive = || {
            clock += wait(random, hops.arrival_rate_per_s);
            departures.retain(|&departure| departure > clock);
            (departures.len() < hops.capacity).then(|| {
                let departure = departures.back().unwrap_or(&clock) + wait(random, hops.service_rate_per_s);
                departures.push_back(departure);
                departure - clock
            })
        };
        (0..100_000).map(|_| arrive()).collect()
    }

    #[test]
    fn agrees_with_a_simulation_of_queues() {
        let mut random = ChaCha8Rng::seed_from_u64(8);
        for arrival_rate_per_s in [6.0, 10.0, 14.0] {
            let hops = Hops { count: 3, arrival_rate_per_s, service_rate_per_s: 10.0, capacity: 5 };
            let stays = [(); 3].map(|()| simulate_hop(&hops, &mut random));
            let transits: Vec<f64> =
                (0..100_000).filter_map(|message| stays.iter().map(|hop| hop[message]).sum::<Option<f64>>()).collect();
            let on_time = transits.iter().filter(|transit| **transit <= 0.9).count() as f64 / transits.len() as f64;
            assert!((transits.len() as f64 / 1e5 - hops.accept_probability()).abs() < 0.01, "{hops:?}");
            assert!((on_time - hops.on_time_probability(0.9)).abs() < 0.01, "{hops:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn no_interval_beats_the_best(power in -9.0..1.0, check in 0.01..50.0, repair in 0.0..50.0, factor in 0.2..5.0) {
            let rate = 10.0_f64.powf(power);
            let (interval, best) = (best_check_interval(rate, check), best_checked_availability(rate, check, repair));
            prop_assert!((checked_availability(rate, interval, check, repair) - best).abs() < 1e-13);
            prop_assert!(checked_availability(rate, interval * factor, check, repair) <= best + 1e-13);
        }
    }
}
