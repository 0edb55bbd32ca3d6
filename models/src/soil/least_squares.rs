//! A restrained, robust least-squares fit of soil parameters to daily readings.
//!
//! Each parameter is measured from its present value in units of its doubt, and is held to that value by a unit
//! normal prior. Errors of neighbouring days are nearly the same error, so a fortnight counts as one observation, and
//! the intervals also take the scatter between whole seasons into account.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::{DMatrix, DVector};

use super::{Fitted, SoilParameters};

const FORTNIGHT: i32 = 15;
const SEASON: i32 = 91;
const LEAST_FORTNIGHTS: usize = 6;
/// A parameter counts as determined when the readings shrink its doubt below this share.
const DETERMINED: f64 = 0.75;

/// A parameter to fit, and how far from its present value it may well be.
#[derive(Debug, Clone, Copy)]
pub(super) enum Free {
    Plus(&'static str, f64),
    /// The doubt is that of its logarithm.
    Times(&'static str, f64),
}

impl Free {
    fn name(self) -> &'static str {
        let (Self::Plus(name, _) | Self::Times(name, _)) = self;
        name
    }

    fn moved(self, from: &SoilParameters, doubts: f64) -> f64 {
        let (present, (least, most)) = (from.get(self.name()).unwrap_or(0.0), SoilParameters::range(self.name()));
        match self {
            Self::Plus(_, doubt) => (present + doubts * doubt).clamp(least, most),
            Self::Times(_, doubt) => (present * (doubts * doubt).exp()).clamp(least, most),
        }
    }
}

pub(super) struct Problem<'a> {
    /// The day of each error.
    pub(super) days: &'a [i32],
    /// The size of an ordinary error. Much larger ones, as from a failing probe, weigh less.
    pub(super) scatter: f64,
    pub(super) errors: &'a dyn Fn(&SoilParameters) -> Vec<f64>,
}

impl Problem<'_> {
    /// Fits what the readings determine, and moves `soil` to it.
    pub(super) fn fit(&self, soil: &mut SoilParameters, free: &[Free]) -> Vec<Fitted> {
        let fortnights = self.days.iter().map(|day| day.div_euclid(FORTNIGHT)).collect::<BTreeSet<_>>().len();
        if fortnights < LEAST_FORTNIGHTS || free.is_empty() {
            return Vec::new();
        }
        let weight = (fortnights as f64 / self.days.len() as f64).sqrt();
        let Some(solution) = self.solve(soil, free, weight) else { return Vec::new() };
        let determined: Vec<Free> =
            (0..free.len()).filter(|index| solution.narrowed[*index] < DETERMINED).map(|index| free[index]).collect();
        if determined.len() < free.len() {
            return self.fit(soil, &determined);
        }
        let days = self.days.iter().collect::<BTreeSet<_>>().len();
        let fitted = |(index, free): (usize, &Free)| {
            let at = |sides: f64| free.moved(soil, solution.place[index] + sides * 1.96 * solution.doubt[index]);
            Fitted { name: free.name(), value: at(0.0), low: at(-1.0), high: at(1.0), days }
        };
        let fitted: Vec<Fitted> = free.iter().enumerate().map(fitted).collect();
        for parameter in &fitted {
            soil.set(parameter.name, parameter.value);
        }
        fitted
    }

    /// Gauss–Newton, with each step halved until it helps.
    fn solve(&self, start: &SoilParameters, free: &[Free], weight: f64) -> Option<Solution> {
        const NUDGE: f64 = 0.05;
        let size = free.len();
        let errors_at = |place: &DVector<f64>| {
            let mut soil = start.clone();
            for (free, doubts) in free.iter().zip(place) {
                soil.set(free.name(), free.moved(start, *doubts));
            }
            soil.validate().ok()?;
            // The square of this is the pseudo-Huber loss.
            let softened = |error: f64| error * (2.0 / (1.0 + (1.0 + error * error / 2.0).sqrt())).sqrt();
            Some(
                (self.errors)(&soil)
                    .into_iter()
                    .map(|error| weight * softened(error / self.scatter))
                    .collect::<Vec<_>>(),
            )
        };
        let dot = |one: &[f64], other: &[f64]| one.iter().zip(other).map(|(one, other)| one * other).sum::<f64>();
        let cost = |place: &DVector<f64>, errors: &[f64]| place.norm_squared() + dot(errors, errors);

        let mut place = DVector::zeros(size);
        let mut errors = errors_at(&place)?;
        let mut rounds = 0;
        loop {
            let slope = |index: usize| {
                [NUDGE, -NUDGE].into_iter().find_map(|nudge| {
                    let mut nudged = place.clone();
                    nudged[index] += nudge;
                    Some(
                        errors_at(&nudged)?
                            .iter()
                            .zip(&errors)
                            .map(|(after, before)| (after - before) / nudge)
                            .collect(),
                    )
                })
            };
            let slopes: Vec<Vec<f64>> = (0..size).map(slope).collect::<Option<_>>()?;
            let identity = DMatrix::identity(size, size);
            let inverse = (DMatrix::from_fn(size, size, |row, column| dot(&slopes[row], &slopes[column])) + identity)
                .try_inverse()?;
            let step = &inverse * (DVector::from_fn(size, |row, _| dot(&slopes[row], &errors)) + &place);
            let enough = cost(&place, &errors) - 0.02;
            let better = |share: f64| {
                let next = &place - &step * share;
                errors_at(&next).filter(|errors| cost(&next, errors) < enough).map(|errors| (next, errors))
            };
            rounds += 1;
            match [1.0, 0.5, 0.2, 0.05].into_iter().filter(|_| rounds < 12).find_map(better) {
                Some(next) => (place, errors) = next,
                None => return Some(self.solution(place, &inverse, &slopes, &errors)),
            }
        }
    }

    fn solution(&self, place: DVector<f64>, inverse: &DMatrix<f64>, slopes: &[Vec<f64>], errors: &[f64]) -> Solution {
        let size = place.len();
        let mut pulls: BTreeMap<i32, Vec<f64>> = BTreeMap::new();
        for (row, (day, error)) in self.days.iter().zip(errors).enumerate() {
            let pull = pulls.entry(day.div_euclid(SEASON)).or_insert_with(|| vec![0.0; size]);
            pull.iter_mut().zip(slopes).for_each(|(pull, slope)| *pull += slope[row] * error);
        }
        let seasons = pulls.len() as f64;
        let shifts: Vec<DVector<f64>> = pulls.into_values().map(|pull| inverse * DVector::from_vec(pull)).collect();
        let narrowed: Vec<f64> = (0..size).map(|index| inverse[(index, index)].sqrt()).collect();
        let doubt = |index: usize| {
            let between: f64 = shifts.iter().map(|shift| shift[index].powi(2)).sum();
            (between * seasons / (seasons - 1.0).max(1.0)).sqrt().max(narrowed[index])
        };
        Solution { doubt: (0..size).map(doubt).collect(), place, narrowed }
    }
}

/// All in units of each parameter's doubt.
struct Solution {
    place: DVector<f64>,
    /// The standard error if errors were ordinary and fortnights independent.
    narrowed: Vec<f64>,
    doubt: Vec<f64>,
}
