//! Sudden, lasting changes of resistance: events such as a cut strap or an added rod, which are not drift.

use std::collections::BTreeMap;

use super::series::{Fit, Memory, Series, noise_variance};

/// A sudden, lasting change.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step {
    /// The first day at the new level, as near as monthly means can tell.
    pub day: i32,
    /// The change in ln R.
    pub size: f64,
}

const MOST_STEPS: usize = 4;
/// Months with a reading that a new level must last. Frost and drought pass sooner.
const LEAST_MONTHS: usize = 3;
const MONTHS_APART: i32 = 6;
/// Standard errors. The second is high because the step is the best of many candidates.
const WORTH_TRYING: f64 = 3.0;
const CERTAIN: f64 = 4.5;
/// No wet year moves ln R this far at once, so such a step stands even if the neighbours share it.
const BEYOND_WEATHER: f64 = 0.25;
const SEARCH: Memory = Memory { months: 1.5, fresh_share: 0.1 };

/// A step's place in a series.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Break {
    /// The first month that is wholly at the new level.
    after: usize,
    /// The month before is partly at each level, and gets a term of its own.
    split: bool,
}

/// One term for each break, followed by one for each split month.
pub(super) fn terms(series: &Series, breaks: &[Break]) -> Vec<Vec<f64>> {
    let rows = 0..series.months.len();
    let levels = breaks.iter().map(|at| rows.clone().map(|row| f64::from(row >= at.after)).collect());
    let split = breaks.iter().filter(|at| at.split);
    levels.chain(split.map(|at| rows.clone().map(|row| f64::from(row + 1 == at.after)).collect())).collect()
}

/// The sizes and days of the breaks in a fit of their [`terms`].
pub(super) fn measure(series: &Series, breaks: &[Break], fit: &Fit) -> Vec<Step> {
    let mut split_term = series.first_extra() + breaks.len();
    let step = |(place, at): (usize, &Break)| {
        let size = fit.products.coefficient(series.first_extra() + place);
        let (before, mut day) = (series.months[at.after - 1], series.months[at.after].first_day);
        if at.split {
            let share = (fit.products.coefficient(split_term) / size).clamp(0.0, 1.0);
            split_term += 1;
            let days = (share * f64::from(before.last_day + 1 - before.first_day)).round() as i32;
            day = if days > 0 { before.last_day + 1 - days } else { day };
        }
        Step { day, size }
    };
    breaks.iter().enumerate().map(step).collect()
}

/// What a series shows by itself.
#[derive(Debug, Default)]
pub(super) struct Search {
    breaks: Vec<Break>,
    /// The size that a lone step would have at the start of each month, by the month's index.
    jumps: BTreeMap<i32, f64>,
}

impl Search {
    pub(super) fn new(series: &Series, least_size: f64) -> Self {
        let mut search = Self::default();
        while search.breaks.len() < MOST_STEPS {
            let Some(found) = search.best_next(series, least_size) else { break };
            search.breaks.push(found);
        }
        // One step hides another, so each is judged only once all are in the fit.
        while let Some(doubtful) = most_doubtful(series, &search.breaks, least_size) {
            search.breaks.remove(doubtful);
        }
        search.breaks.sort_by_key(|at| at.after);
        search
    }

    fn best_next(&mut self, series: &Series, least_size: f64) -> Option<Break> {
        let months = series.months;
        let fit = series.fit(SEARCH, &terms(series, &self.breaks), &[]);
        if fit.spare < 5.0 {
            return None;
        }
        let mut best: Option<(f64, usize, f64)> = None;
        for after in 2..months.len() {
            let term = fit.whitener.whiten(&terms(series, &[Break { after, split: false }])[0]);
            let Some(trial) = fit.products.try_term(&fit.columns, &term, series.time) else { continue };
            self.jumps.entry(months[after].index).or_insert(trial.coefficient.abs());
            let apart = |at: &Break| (months[at.after].index - months[after].index).abs() >= MONTHS_APART;
            if months.len() - after < LEAST_MONTHS || !self.breaks.iter().all(apart) {
                continue;
            }
            // In a short record a step up fits as well as a step down a year later on top of a steep drift.
            let variance = noise_variance(trial.residual_squares, fit.spare - 1.0);
            let misfit = fit.spare * variance.ln() + (trial.watched / 0.1).powi(2);
            if trial.coefficient.abs() >= least_size / 2.0 && best.is_none_or(|(least, ..)| misfit < least) {
                best = Some((misfit, after, variance));
            }
        }
        let (_, after, variance) = best?;
        if fit.spare * (fit.noise_variance() / variance - 1.0) < WORTH_TRYING * WORTH_TRYING {
            return None;
        }
        let misfit = |at: &Break| {
            series.fit(SEARCH, &terms(series, &[&self.breaks[..], &[*at]].concat()), &[]).products.residual_squares()
        };
        let split = [after, after + 1].into_iter().filter(|after| months[after - 1].days > 1);
        let places = split.map(|after| Break { after, split: true }).chain([Break { after, split: false }]);
        places.min_by(|left, right| misfit(left).total_cmp(&misfit(right)))
    }

    /// The breaks that stand out from what each group of other nodes did in the same months.
    pub(super) fn unshared(&self, series: &Series, groups: [&[&Self]; 2]) -> Vec<Break> {
        if self.breaks.is_empty() {
            return Vec::new();
        }
        let steps = measure(series, &self.breaks, &series.fit(SEARCH, &terms(series, &self.breaks), &[]));
        let stands = |(at, step): &(&Break, Step)| {
            let index = series.months[at.after].index;
            let lasted = series.months[series.months.len() - 1].index - index >= MONTHS_APART;
            let usual = |group: &[&Self]| {
                let others = group.iter().filter(|other| !std::ptr::eq(**other, self));
                let largest = |other: &&Self| other.jumps.range(index - 1..=index).map(|jump| *jump.1).reduce(f64::max);
                let mut jumps: Vec<f64> = others.filter_map(largest).collect();
                jumps.sort_by(f64::total_cmp);
                if jumps.len() >= 3 { jumps[(jumps.len() - 1) / 2] } else { 0.0 }
            };
            let size = step.size.abs();
            (lasted && size >= BEYOND_WEATHER) || groups.iter().all(|group| size >= 4.0 * usual(group))
        };
        self.breaks.iter().zip(steps).filter(stands).map(|(at, _)| *at).collect()
    }
}

/// The weakest of the breaks that are too small, or that the likeliest kind of noise could have made.
fn most_doubtful(series: &Series, breaks: &[Break], least_size: f64) -> Option<usize> {
    if breaks.is_empty() {
        return None;
    }
    let terms = terms(series, breaks);
    let fits = Memory::ALL.map(|memory| series.fit(memory, &terms, &[]));
    let likelihood = |fit: &&Fit| fit.likelihood(&fit.products);
    let likeliest = fits.iter().max_by(|left, right| likelihood(left).total_cmp(&likelihood(right)))?;
    let strength = |place: usize| {
        let term = series.first_extra() + place;
        let size = likeliest.products.coefficient(term);
        // Noise with a long memory sees only the edge; the plain fit tells whether the level stayed.
        let lasting = fits[0].products.coefficient(term) * size.signum();
        let error = (likeliest.products.variance(term) * likeliest.noise_variance()).sqrt();
        let large = size.abs() >= least_size && lasting >= 0.4 * size.abs();
        (place, if large { size.abs() / error } else { 0.0 })
    };
    // Few readings make the error itself uncertain.
    let needed = CERTAIN * (1.0 + 3.0 / likeliest.spare.max(1.0));
    let doubtful = (0..breaks.len()).map(strength).filter(|(_, strength)| *strength < needed);
    doubtful.min_by(|left, right| left.1.total_cmp(&right.1)).map(|(place, _)| place)
}
