//! Availability of a node from its grounding and the lightning around it.

use crate::Parameters;

const HOURS_PER_MONTH: f64 = 720.0;
const DAYS_IN_MONTH: [f64; 12] = [31.0, 28.25, 31.0, 30.0, 31.0, 30.0, 31.0, 31.0, 30.0, 31.0, 30.0, 31.0];

/// The state of a node's grounding.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ground {
    Ohm(f64),
    Open,
}

/// What the model needs to know of a node's equipment.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Node {
    pub norm_ohm: f64,
    pub protection_beta: f64,
    pub strike_reach: f64,
    pub collection_area_km2: f64,
    pub failure_rate_per_h: f64,
    pub repair_h: f64,
    pub lightning_repair_h: f64,
}

impl Node {
    /// A node with no figures of its own.
    pub fn new(parameters: &Parameters) -> Self {
        Self {
            norm_ohm: parameters.norm_ohm,
            protection_beta: parameters.protection_beta,
            strike_reach: parameters.strike_reach,
            collection_area_km2: parameters.collection_area_km2,
            failure_rate_per_h: parameters.failure_rate_per_h,
            repair_h: parameters.repair_h,
            lightning_repair_h: parameters.lightning_repair_h,
        }
    }

    /// Ks: 1 within the norm, 0 for an open circuit.
    pub fn compliance(&self, ground: Ground) -> f64 {
        match ground {
            Ground::Ohm(resistance) => (self.norm_ohm / resistance).min(1.0),
            Ground::Open => 0.0,
        }
    }

    /// Pv: the chance that lightning reaches the equipment in a month.
    pub fn exposure(&self, strikes_per_month: f64) -> f64 {
        (self.strike_reach * self.collection_area_km2 * strikes_per_month).min(1.0)
    }

    /// 1 − Pz: the chance that a surge gets past the protection. It jumps at the norm by design.
    pub fn breach(&self, ground: Ground) -> f64 {
        match ground {
            Ground::Ohm(resistance) if resistance <= self.norm_ohm => (-2.0 * self.protection_beta).exp(),
            _ => (-self.protection_beta * self.compliance(ground)).exp(),
        }
    }

    /// λg.
    pub fn lightning_rate_per_h(&self, ground: Ground, strikes_per_month: f64) -> f64 {
        self.exposure(strikes_per_month) * self.breach(ground) / HOURS_PER_MONTH
    }

    /// K, the dynamic figure.
    pub fn availability(&self, ground: Ground, strikes_per_month: f64) -> f64 {
        let lightning = self.lightning_rate_per_h(ground, strikes_per_month) * self.lightning_repair_h;
        1.0 / (1.0 + self.failure_rate_per_h * self.repair_h + lightning)
    }

    /// K with no lightning: the datasheet figure.
    pub fn classical(&self) -> f64 {
        self.availability(Ground::Ohm(self.norm_ohm), 0.0)
    }

    /// K with the resistance held at the norm by timely repair.
    pub fn monitored(&self, strikes_per_month: f64) -> f64 {
        self.availability(Ground::Ohm(self.norm_ohm), strikes_per_month)
    }
}

/// A day's figure: the open share of it at an open circuit and the rest at its resistance.
///
/// Unknown when part of the day was closed and its resistance is unknown.
pub fn over_day(resistance_ohm: Option<f64>, open_share: f64, figure: impl Fn(Ground) -> f64) -> Option<f64> {
    if open_share >= 1.0 {
        return Some(figure(Ground::Open));
    }
    let closed = figure(Ground::Ohm(resistance_ohm?));
    Some(if open_share > 0.0 { open_share * figure(Ground::Open) + (1.0 - open_share) * closed } else { closed })
}

/// N, strikes per km² per 30 days, in a month (1 to 12) of the configured climate.
///
/// A flash density with no thunder days to shape it is spread evenly over the year.
pub fn climate_strikes(parameters: &Parameters, month: u32) -> Option<f64> {
    let index = (month as usize).checked_sub(1).filter(|index| *index < 12)?;
    let share = |days: [f64; 12]| days[index] / days.iter().sum::<f64>();
    let strikes = match (parameters.usual_thunder_days(), parameters.flash_density_per_km2_year) {
        (Some(days), Some(density)) if days.iter().any(|days| *days > 0.0) => density * share(days),
        (_, Some(density)) => density * share(DAYS_IN_MONTH),
        (Some(days), None) => days[index] * parameters.strikes_per_thunder_day,
        (None, None) => return None,
    };
    Some(30.0 * strikes / DAYS_IN_MONTH[index])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn node() -> Node {
        Node::new(&Parameters::default())
    }

    #[test]
    fn reproduces_the_reference_values() {
        for (resistance, strikes, expected) in [
            (3.0, 0.0, 0.999920006),
            (4.0, 10.0, 0.999872270),
            (4.01, 10.0, 0.998327809),
            (8.0, 5.0, 0.995391941),
            (40.0, 20.0, 0.955055831),
        ] {
            let found = node().availability(Ground::Ohm(resistance), strikes);
            assert!((found - expected).abs() < 5e-10, "{resistance} Ω, N = {strikes}: {found}");
        }
    }

    #[test]
    fn risk_is_33_times_higher_just_above_the_norm() {
        assert_eq!((node().breach(Ground::Ohm(4.000001)) / node().breach(Ground::Ohm(4.0))).round(), 33.0);
    }

    #[test]
    fn a_partly_open_day_mixes_both_states() {
        let figure = |ground| node().compliance(ground);
        assert_eq!(over_day(Some(8.0), 0.25, figure), Some(0.375));
        assert_eq!(over_day(None, 1.0, figure), Some(0.0));
        assert_eq!(over_day(None, 0.0, figure), None);
    }

    #[test]
    fn a_flash_density_is_spread_over_the_thunder_days() {
        let mut parameters = Parameters::default();
        assert_eq!(climate_strikes(&parameters, 6), None);
        parameters.thunder_days = Some([0.0, 0.0, 0.0, 2.0, 0.0, 6.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        assert!((climate_strikes(&parameters, 6).unwrap() - 0.6).abs() < 1e-12);
        parameters.flash_density_per_km2_year = Some(4.0);
        assert_eq!([1, 4, 6].map(|month| climate_strikes(&parameters, month)), [Some(0.0), Some(1.0), Some(3.0)]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn worse_grounding_or_more_lightning_never_helps(resistance in 0.1..200.0, worse in 1.0..5.0, strikes in 0.0..30.0) {
            let figure = node().availability(Ground::Ohm(resistance), strikes);
            prop_assert!(node().availability(Ground::Ohm(resistance * worse), strikes) <= figure);
            prop_assert!(node().availability(Ground::Ohm(resistance), strikes * worse) <= figure);
            prop_assert!(node().availability(Ground::Open, strikes) <= figure);
            prop_assert!(figure <= node().monitored(strikes) && node().monitored(strikes) <= node().classical());
        }
    }
}
