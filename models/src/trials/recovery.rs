//! Does calibration find planted parameters?

use std::f64::consts::FRAC_PI_4;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Poisson;

use super::normal;
use crate::Parameters;
use crate::calibration::{Excavation, Exposure, Fitted, fit_lightning, fit_loss_law};
use crate::corrosion::DAYS_PER_YEAR;

/// How the fits of one parameter came out over many fleets.
#[derive(Debug, Clone, Copy)]
pub struct Recovery {
    pub name: &'static str,
    pub planted: f64,
    pub fleets: usize,
    /// The fleets in which it was fitted; the others kept its default.
    pub fitted: usize,
    /// Those of them whose interval holds the planted value.
    pub covered: usize,
    pub median: Option<f64>,
}

fn score(
    planted: [(&'static str, f64); 2],
    fleets: u64,
    fit: &dyn Fn(&mut ChaCha8Rng) -> (Fitted, Fitted),
) -> [Recovery; 2] {
    let fits: Vec<[Fitted; 2]> = (0..fleets).map(|seed| fit(&mut ChaCha8Rng::seed_from_u64(seed)).into()).collect();
    [0, 1].map(|place| {
        let (name, planted) = planted[place];
        let mut found: Vec<_> = fits.iter().filter_map(|pair| pair[place].ok()).collect();
        found.sort_by(|left, right| left.value.total_cmp(&right.value));
        let covered = found.iter().filter(|estimate| estimate.covers(planted)).count();
        let median = found.get(found.len() / 2).map(|estimate| estimate.value);
        Recovery { name, planted, fleets: fits.len(), fitted: found.len(), covered, median }
    })
}

/// β and Pb, from the failures of so many node-years, of which 40% are over the norm and half have lightning.
pub fn recover_lightning(node_years: f64, fleets: u64) -> [Recovery; 2] {
    const BETA: f64 = 2.5;
    const REACH: f64 = 0.2;
    score([("β", BETA), ("Pb", REACH)], fleets, &|random| {
        let mut exposures = Vec::new();
        for (over_norm, share) in [(0.8, 0.6), (1.2, 0.2), (1.8, 0.12), (3.0, 0.08)] {
            for strikes_per_month in [0.5, 1.5, 3.0] {
                let days = node_years * DAYS_PER_YEAR * share / 6.0;
                let breach = (-BETA * if over_norm <= 1.0 { 2.0 } else { 1.0 / over_norm }).exp();
                let expected = days / 30.0 * REACH * FRAC_PI_4 * strikes_per_month * breach;
                let failures = Poisson::new(expected).map_or(0.0, |curve| random.sample::<f64, _>(curve)) as usize;
                let over_norm = Some(over_norm);
                exposures.push(Exposure {
                    days,
                    over_norm,
                    open_share: 0.0,
                    strikes_per_month,
                    own_beta: None,
                    failures,
                });
            }
        }
        fit_lightning(&Parameters::default(), &exposures, &[])
    })
}

/// k and n, from rods 2 to 30 years old whose loss scatters by 15% and is read to 0.02 mm.
pub fn recover_loss_law(excavations: usize, fleets: u64) -> [Recovery; 2] {
    const SCALE_MM: f64 = 0.07;
    const EXPONENT: f64 = 0.65;
    score([("k", SCALE_MM), ("n", EXPONENT)], fleets, &|random| {
        let rod = |_| {
            let exposure_years: f64 = random.random_range(2.0..30.0);
            let loss_mm = SCALE_MM * exposure_years.powf(EXPONENT) * (1.0 + 0.15 * normal(random));
            Excavation { exposure_years, loss_mm: loss_mm + 0.02 * normal(random) }
        };
        fit_loss_law(&(0..excavations).map(rod).collect::<Vec<_>>(), 0.8)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn planted_parameters_lie_within_their_intervals() {
        for recovery in [recover_lightning(500.0, 300), recover_loss_law(30, 300)].concat() {
            assert!(recovery.fitted >= 294 && recovery.covered >= 270, "{recovery:?}");
            assert!((recovery.median.unwrap() / recovery.planted - 1.0).abs() < 0.1, "{recovery:?}");
        }
    }

    #[test]
    fn small_fleets_keep_the_defaults() {
        for recovery in [recover_lightning(10.0, 100), recover_loss_law(4, 100)].concat() {
            assert_eq!(recovery.fitted, 0, "{recovery:?}");
        }
    }
}
