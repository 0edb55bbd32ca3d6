//! β and Pb by the likelihood of lightning failures and of bench tests, with profile intervals.

use std::ops::RangeInclusive;

use super::{Estimate, Fitted, LEAST_EVENTS, Undetermined, enough};
use crate::Parameters;
use crate::availability::{Ground, Node, over_day};

/// Node-days that were alike in their ground and their lightning.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Exposure {
    pub days: f64,
    /// Resistance over the node's norm; `None` if the circuit was open all day.
    pub over_norm: Option<f64>,
    pub open_share: f64,
    pub strikes_per_month: f64,
    /// A node with a β of its own says nothing of the fleet's.
    pub own_beta: Option<f64>,
    /// Outages by lightning that began on those days.
    pub failures: usize,
}

impl Exposure {
    /// The failures that the model expects, with `fleet`'s figures where the node has none.
    pub fn expected(&self, fleet: &Node) -> f64 {
        let node = Node { norm_ohm: 1.0, protection_beta: self.own_beta.unwrap_or(fleet.protection_beta), ..*fleet };
        let rate = |ground| node.lightning_rate_per_h(ground, self.strikes_per_month);
        24.0 * self.days * over_day(self.over_norm, self.open_share, rate).unwrap_or(0.0)
    }

    fn breaks_norm(&self) -> bool {
        self.open_share > 0.0 || self.over_norm.is_some_and(|ratio| ratio > 1.0)
    }
}

/// Surges applied to a protector on a bench, and how many got past it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BenchTest {
    pub resistance_ohm: f64,
    pub applied: u64,
    pub passed: u64,
}

/// The searched ranges of ln β and ln Pb: 0.2 to 20, and about 1e-5 to 1.
const LN_BETA: RangeInclusive<f64> = -1.6..=3.0;
const LN_REACH: RangeInclusive<f64> = -11.5..=0.0;
/// Half the 95% point of χ² with one degree of freedom.
const DROP: f64 = 1.920_729;

/// β and Pb, in that order.
pub fn fit_lightning(parameters: &Parameters, exposures: &[Exposure], bench: &[BenchTest]) -> (Fitted, Fitted) {
    // The model gives a failure in a month without lightning no chance, whatever its parameters.
    let exposures: Vec<_> = exposures.iter().filter(|days| days.strikes_per_month > 0.0).collect();
    let node = |ln_beta: f64, ln_reach: f64| Node {
        protection_beta: ln_beta.exp(),
        strike_reach: ln_reach.exp(),
        ..Node::new(parameters)
    };
    let on_bench = |ln_beta: f64| {
        let test = |test: &BenchTest| {
            let chance = node(ln_beta, 0.0).breach(Ground::Ohm(test.resistance_ohm));
            test.passed as f64 * chance.ln() + test.applied.saturating_sub(test.passed) as f64 * (-chance).ln_1p()
        };
        bench.iter().map(test).sum::<f64>()
    };
    let passed = bench.iter().map(|test| test.passed as usize).sum();
    let bench_beta = || enough("surges passed", passed, 3).and_then(|()| sharp_beta(profile(&on_bench, LN_BETA)));

    let failures = exposures.iter().map(|days| days.failures).sum();
    if let Err(few) = enough("lightning failures", failures, LEAST_EVENTS) {
        return (if bench.is_empty() { Err(few) } else { bench_beta() }, Err(few));
    }
    let likelihood = |ln_beta: f64, ln_reach: f64| {
        let fleet = node(ln_beta, ln_reach);
        let poisson = |days: &&Exposure| match (days.expected(&fleet), days.failures) {
            (expected, 0) => -expected,
            (expected, failures) => failures as f64 * expected.max(f64::MIN_POSITIVE).ln() - expected,
        };
        exposures.iter().map(poisson).sum::<f64>() + on_bench(ln_beta)
    };
    // Within the norm the failures show only the product of Pb and what β lets through.
    let blind = bench.is_empty() && !exposures.iter().any(|days| days.breaks_norm());
    let beta = if blind {
        Err(Undetermined::NeverOverNorm)
    } else {
        sharp_beta(profile(&|ln_beta| peak(&|ln_reach| likelihood(ln_beta, ln_reach), LN_REACH).1, LN_BETA))
    };
    if blind && exposures.iter().all(|days| days.own_beta.is_none()) {
        return (beta, beta);
    }
    let reach = profile(&|ln_reach| peak(&|ln_beta| likelihood(ln_beta, ln_reach), LN_BETA).1, LN_REACH);
    if beta.is_ok() {
        // The pair is right only together, however wide Pb's own interval is.
        return (beta, Ok(reach));
    }
    let value = peak(&|ln_reach| likelihood(parameters.protection_beta.ln(), ln_reach), LN_REACH).0.exp();
    let sharp = reach.high < 5.0 * reach.low && reach.covers(value);
    (beta, if sharp { Ok(Estimate { value, ..reach }) } else { Err(Undetermined::Vague) })
}

fn sharp_beta(beta: Estimate) -> Fitted {
    let inside = beta.low.ln() > LN_BETA.start() + 0.01 && beta.high.ln() < LN_BETA.end() - 0.01;
    if inside && beta.high < 3.0 * beta.low { Ok(beta) } else { Err(Undetermined::Vague) }
}

/// The likeliest value of a parameter, searched as its logarithm, and where the likelihood has fallen by [`DROP`].
fn profile(likelihood: &dyn Fn(f64) -> f64, range: RangeInclusive<f64>) -> Estimate {
    let (best, most) = peak(likelihood, range.clone());
    let limit = |mut outside: f64| {
        let mut inside = best;
        for _ in 0..16 {
            let middle = (inside + outside) / 2.0;
            if likelihood(middle) >= most - DROP { inside = middle } else { outside = middle }
        }
        outside.exp()
    };
    Estimate { value: best.exp(), low: limit(*range.start()), high: limit(*range.end()) }
}

/// The place and height of a curve's one peak, by golden section. A tie goes to the lower side, because the
/// likelihood is flat where Pb is so high that every month's chance is 1.
fn peak(curve: &dyn Fn(f64) -> f64, range: RangeInclusive<f64>) -> (f64, f64) {
    const SHORTER: f64 = 0.381_966_011_250_105;
    let (mut low, mut high) = range.into_inner();
    let point = |place: f64| (place, curve(place));
    let (mut left, mut right) = (point(low + SHORTER * (high - low)), point(high - SHORTER * (high - low)));
    while high - low > 2e-4 {
        if left.1 >= right.1 {
            (high, right) = (right.0, left);
            left = point(low + SHORTER * (high - low));
        } else {
            (low, left) = (left.0, right);
            right = point(high - SHORTER * (high - low));
        }
    }
    left
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Days with five strikes a month, and the failures that β = 2.5 and Pb = 0.04 give on average.
    fn days(days: f64, over_norm: f64) -> Exposure {
        let breach = if over_norm <= 1.0 { (-5.0_f64).exp() } else { (-2.5 / over_norm).exp() };
        let failures = (days / 30.0 * 0.04 * std::f64::consts::FRAC_PI_4 * 5.0 * breach).round() as usize;
        Exposure { days, over_norm: Some(over_norm), open_share: 0.0, strikes_per_month: 5.0, own_beta: None, failures }
    }

    fn fit(exposures: &[Exposure], bench: &[BenchTest]) -> (Fitted, Fitted) {
        fit_lightning(&Parameters::default(), exposures, bench)
    }

    #[test]
    fn average_counts_give_the_planted_values() {
        let (beta, reach) = fit(&[days(5e6, 0.8), days(1e6, 1.3), days(1e6, 3.0)], &[]);
        assert!((beta.unwrap().value - 2.5).abs() < 0.01, "{beta:?}");
        assert!((reach.unwrap().value - 0.04).abs() < 3e-4, "{reach:?}");
    }

    #[test]
    fn few_failures_or_no_day_over_the_norm_decide_nothing() {
        assert!(matches!(fit(&[days(2e3, 3.0)], &[]), (Err(Undetermined::TooFew { found: 5, .. }), Err(_))));
        assert_eq!(fit(&[days(5e6, 0.8)], &[]), (Err(Undetermined::NeverOverNorm), Err(Undetermined::NeverOverNorm)));
        assert_eq!(fit(&[days(1e6, 2.0)], &[]), (Err(Undetermined::Vague), Err(Undetermined::Vague)));
    }

    #[test]
    fn a_bench_test_gives_beta_and_so_frees_the_reach() {
        // At twice the norm a share exp(−β/2) passes.
        let bench = [BenchTest { resistance_ohm: 8.0, applied: 10_000, passed: 2865 }];
        assert!(matches!(fit(&[], &bench), (Ok(beta), Err(_)) if (beta.value - 2.5).abs() < 0.002));
        assert!((fit(&[days(5e6, 0.8)], &bench).1.unwrap().value - 0.04).abs() < 5e-4);
    }

    #[test]
    fn nodes_with_their_own_beta_give_the_reach_alone() {
        let (beta, reach) = fit(&[Exposure { own_beta: Some(2.5), ..days(1e6, 2.0) }], &[]);
        assert!(beta.is_err() && (reach.unwrap().value - 0.04).abs() < 1e-4, "{beta:?} {reach:?}");
    }
}
