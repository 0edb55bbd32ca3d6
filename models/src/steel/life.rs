//! Survival and mean life by the after-effect model, and by the block diagram.

use statrs::function::gamma::{gamma, gamma_lr, gamma_ur};

/// Survival is exp(−(rate · t)^shape); a shape of 1 is the exponential life.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Weibull {
    pub rate_per_year: f64,
    pub shape: f64,
}

impl Weibull {
    fn hazard_by(self, years: f64) -> f64 {
        (self.rate_per_year * years).powf(self.shape)
    }

    fn survival(self, years: f64) -> f64 {
        (-self.hazard_by(years)).exp()
    }

    fn failed_by(self, years: f64) -> f64 {
        -(-self.hazard_by(years)).exp_m1()
    }

    fn mean_years(self) -> f64 {
        gamma(1.0 + 1.0 / self.shape) / self.rate_per_year
    }

    /// The mean time lived before an age.
    fn mean_years_before(self, years: f64) -> f64 {
        match self.hazard_by(years) {
            hazard if hazard < 1e-6 => years * (1.0 - hazard / (self.shape + 1.0)),
            hazard if hazard > 700.0 => self.mean_years(),
            hazard => self.mean_years() * gamma_lr(1.0 / self.shape, hazard),
        }
    }

    /// The mean time still to live at an age.
    fn mean_years_after(self, years: f64) -> f64 {
        let (hazard, power) = (self.hazard_by(years), 1.0 / self.shape);
        if hazard < 1e-6 {
            (self.mean_years() - self.mean_years_before(years)) * hazard.exp()
        } else if hazard < 200.0 {
            self.mean_years() * gamma_ur(power, hazard) * hazard.exp()
        } else {
            // The asymptotic series, where the two factors above would overflow.
            years * power / hazard * (1..8).rev().fold(1.0, |tail, k| 1.0 + (power - f64::from(k)) / hazard * tail)
        }
    }
}

/// The life of a protector.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Life {
    /// Its rate must be above 0.
    Random(Weibull),
    /// It failed, or is forecast to, at this age.
    EndsAt { years: f64 },
}

impl Life {
    fn failed_by(self, age_years: f64) -> f64 {
        match self {
            Self::Random(life) => life.failed_by(age_years),
            Self::EndsAt { years } => f64::from(age_years >= years),
        }
    }
}

/// A main element whose hazard steps up from `protected` to `bare`, at its own age, once every protector has failed.
#[derive(Debug, Clone)]
pub struct Section {
    pub protected: Weibull,
    pub bare: Weibull,
    pub protectors: Vec<Life>,
}

/// The closed form of [`Section::survival`] for exponential lives and one protector, equal rates included.
pub fn protected_survival(years: f64, protected_rate: f64, bare_rate: f64, protector_rate: f64) -> f64 {
    let intact_rate = protected_rate + protector_rate;
    let gap = (intact_rate - bare_rate).abs();
    let window_years = if gap * years > 0.0 { -(-gap * years).exp_m1() / gap } else { years };
    let survived_bare = (-intact_rate.min(bare_rate) * years).exp() * window_years * protector_rate;
    ((-intact_rate * years).exp() + survived_bare).min(1.0)
}

impl Section {
    pub fn survival(&self, years: f64) -> f64 {
        let bare_hazard = self.bare.hazard_by(years);
        let after_loss =
            |loss: f64| (-self.protected.hazard_by(loss) - (bare_hazard - self.bare.hazard_by(loss)).max(0.0)).exp();
        (self.block_survival(years) + self.over_losses(years, &after_loss)).min(1.0)
    }

    pub fn mean_life_years(&self) -> f64 {
        self.over_losses(f64::INFINITY, &|loss| {
            self.protected.mean_years_before(loss) + self.protected.survival(loss) * self.bare.mean_years_after(loss)
        })
    }

    /// By the block diagram, which counts the loss of protection as the section's failure.
    pub fn block_survival(&self, years: f64) -> f64 {
        self.protected.survival(years)
            * (1.0 - self.protectors.iter().map(|life| life.failed_by(years)).product::<f64>())
    }

    pub fn block_mean_life_years(&self) -> f64 {
        self.over_losses(f64::INFINITY, &|loss| self.protected.mean_years_before(loss))
    }

    /// ∫ figure(τ) dQ(τ) up to an age, τ being the age at which the last protector fails.
    fn over_losses(&self, until_years: f64, figure: &dyn Fn(f64) -> f64) -> f64 {
        let earliest = self.protectors.iter().fold(0.0, |earliest, life| match life {
            Life::EndsAt { years } => years.max(earliest),
            Life::Random(_) => earliest,
        });
        if earliest > until_years {
            return 0.0;
        }
        let others_failed = |skipped: Option<usize>, years: f64| -> f64 {
            let others = self.protectors.iter().enumerate().filter(|(index, _)| Some(*index) != skipped);
            others.map(|(_, life)| life.failed_by(years)).product()
        };
        let mut total = others_failed(None, earliest) * figure(earliest);
        for (index, life) in self.protectors.iter().enumerate() {
            let Life::Random(life) = life else { continue };
            // Over the logarithm of the protector's own hazard the density is one smooth bump, whatever its shape.
            let [from, to] = [earliest, until_years].map(|years| life.hazard_by(years).ln().clamp(-34.0, 4.5));
            total += integrate(from, to, &|ln_hazard| {
                let loss = ((ln_hazard / life.shape).exp() / life.rate_per_year).clamp(earliest, until_years);
                (ln_hazard - ln_hazard.exp()).exp() * others_failed(Some(index), loss) * figure(loss)
            });
        }
        total
    }
}

/// Five-point Gauss–Legendre panels, halved until they agree.
fn integrate(from: f64, to: f64, integrand: &dyn Fn(f64) -> f64) -> f64 {
    const PANELS: u32 = 32;
    const POINTS: [(f64, f64); 2] =
        [(0.538_469_310_105_683_1, 0.478_628_670_499_366_5), (0.906_179_845_938_664, 0.236_926_885_056_189_1)];
    let panel = |start: f64, width: f64| {
        let at = |offset: f64| integrand(start + width / 2.0 * (1.0 + offset));
        let sides: f64 = POINTS.iter().map(|&(offset, weight)| weight * (at(-offset) + at(offset))).sum();
        (start, width, width / 2.0 * (128.0 / 225.0 * at(0.0) + sides))
    };
    let width = (to - from) / f64::from(PANELS);
    let mut open: Vec<_> = (0..PANELS).map(|index| panel(from + width * f64::from(index), width)).collect();
    let (tolerance, mut total) = (1e-12 * open.iter().map(|panel| panel.2).sum::<f64>() + 1e-18, 0.0);
    while let Some((start, width, whole)) = open.pop() {
        let halves = [panel(start, width / 2.0), panel(start + width / 2.0, width / 2.0)];
        let finer = halves[0].2 + halves[1].2;
        if (finer - whole).abs() > tolerance && width > 1e-4 { open.extend(halves) } else { total += finer }
    }
    total
}

#[cfg(test)]
mod tests {
    use proptest::prelude::{ProptestConfig, prop_assert, proptest};
    use proptest::test_runner::RngSeed;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn life(rate_per_year: f64, shape: f64) -> Weibull {
        Weibull { rate_per_year, shape }
    }

    fn exponential(protected: f64, bare: f64, protector: f64) -> Section {
        let protectors = vec![Life::Random(life(protector, 1.0))];
        Section { protected: life(protected, 1.0), bare: life(bare, 1.0), protectors }
    }

    #[test]
    fn reproduces_the_reference_values() {
        let section = exponential(0.002, 0.02, 0.05);
        assert!((protected_survival(30.0, 0.002, 0.02, 0.05) - 0.739316641).abs() < 5e-10);
        assert!((section.survival(30.0) - 0.739316641).abs() < 5e-10);
        assert!((section.mean_life_years() - 67.307692).abs() < 5e-7);
        assert!((section.block_survival(30.0) - 0.210136).abs() < 5e-7);
        assert!((section.block_mean_life_years() - 19.23).abs() < 5e-3);
    }

    #[test]
    fn equal_rates_have_a_limit() {
        // With bare = protected + protector, P = (1 + protector · t) · exp(−bare · t).
        let expected = 2.0 * (-1.5_f64).exp();
        assert!((protected_survival(4.0, 0.125, 0.375, 0.25) - expected).abs() < 1e-15);
        assert!((protected_survival(4.0, 0.125, 0.375 + 1e-14, 0.25) - expected).abs() < 1e-13);
        assert!((exponential(0.125, 0.375, 0.25).survival(4.0) - expected).abs() < 1e-11);
    }

    #[test]
    fn agrees_with_a_simulation_of_lives() {
        let mut random = ChaCha8Rng::seed_from_u64(9);
        let (coating, cathodic) = (Life::Random(life(0.05, 3.0)), Life::Random(life(0.08, 0.7)));
        let surveyed = Life::EndsAt { years: 12.0 };
        let choices =
            [vec![coating], vec![coating, cathodic], vec![coating; 2], vec![surveyed], vec![surveyed, cathodic]];
        for protectors in choices {
            let section = Section { protected: life(0.006, 1.4), bare: life(0.03, 2.2), protectors };
            // The age at which the hazard gathered since `from` reaches an exponential draw.
            let mut fails_at = |life: Weibull, from: f64| {
                let hazard = (life.rate_per_year * from).powf(life.shape) - (1.0 - random.random::<f64>()).ln();
                hazard.powf(1.0 / life.shape) / life.rate_per_year
            };
            let mut found = [0.0; 4];
            for _ in 0..50_000 {
                let ends = section.protectors.iter().map(|protector| match *protector {
                    Life::Random(life) => fails_at(life, 0.0),
                    Life::EndsAt { years } => years,
                });
                let (loss, protected) = (ends.fold(0.0, f64::max), fails_at(section.protected, 0.0));
                let end = if protected < loss { protected } else { fails_at(section.bare, loss) };
                let trial = [f64::from(end > 30.0), f64::from(end.min(loss) > 30.0), end, end.min(loss)];
                found.iter_mut().zip(trial).for_each(|(mean, figure)| *mean += figure / 5e4);
            }
            assert!((found[0] - section.survival(30.0)).abs() < 0.008, "{section:?}");
            assert!((found[1] - section.block_survival(30.0)).abs() < 0.008, "{section:?}");
            assert!((found[2] - section.mean_life_years()).abs() < 0.3, "{section:?}");
            assert!((found[3] - section.block_mean_life_years()).abs() < 0.3, "{section:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..ProptestConfig::default() })]

        #[test]
        fn the_integrals_equal_the_closed_forms(powers in [-5.0..1.0, -4.0..1.0, -4.0..1.0], years in 0.0..100.0) {
            let [protected, bare, protector] = powers.map(|power| 10.0_f64.powf(power));
            let section = exponential(protected, bare, protector);
            prop_assert!((section.survival(years) - protected_survival(years, protected, bare, protector)).abs() < 1e-9);
            let mean = (1.0 + protector / bare) / (protected + protector);
            prop_assert!((section.mean_life_years() / mean - 1.0).abs() < 1e-9);
        }

        #[test]
        fn protection_that_changes_nothing_leaves_the_plain_life(shapes in [0.2..20.0, 0.2..20.0], years in 0.0..100.0) {
            let main = life(0.02, shapes[0]);
            let section = Section { protected: main, bare: main, protectors: vec![Life::Random(life(0.05, shapes[1]))] };
            prop_assert!((section.survival(years) - (-(0.02 * years).powf(shapes[0])).exp()).abs() < 1e-9);
            prop_assert!((section.mean_life_years() * 0.02 / gamma(1.0 + 1.0 / shapes[0]) - 1.0).abs() < 1e-8);
        }
    }
}
