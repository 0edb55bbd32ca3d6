//! An electrode's monthly means, and their regression under autocorrelated noise.

use super::{DAYS_PER_YEAR, Step};
use crate::sweep::Products;

/// The measured days of one month. Days count from 1970.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Month {
    /// Twelve times the year, plus 0 for January.
    pub index: i32,
    pub first_day: i32,
    pub last_day: i32,
    pub mean_day: f64,
    pub days: u32,
    /// Mean of ln R, less what unusual soil temperature and moisture explain.
    pub ln_ohm: f64,
    /// Soil temperature and moisture, where they are terms of the fit.
    pub soil: [SoilTerm; 2],
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct SoilTerm {
    /// The month's mean less that of its calendar month.
    pub anomaly: f64,
    /// Variance of the month's days, which pins the term down whatever the drift is.
    pub variance: f64,
}

impl Month {
    /// 0 for January.
    pub(super) fn of_year(&self) -> usize {
        self.index.rem_euclid(12) as usize
    }

    pub(super) fn year(&self) -> i32 {
        self.index.div_euclid(12)
    }

    /// The share of its measured span that lies on or after `day`.
    pub(super) fn share_from(&self, day: i32) -> f64 {
        (f64::from(self.last_day + 1 - day) / f64::from(self.last_day + 1 - self.first_day)).clamp(0.0, 1.0)
    }
}

/// Noise of variance 1, of which a share is new each month and the rest fades over some months.
#[derive(Debug, Clone, Copy)]
pub(super) struct Memory {
    pub(super) months: f64,
    pub(super) fresh_share: f64,
}

impl Memory {
    pub(super) const NONE: Self = Self { months: 1.0, fresh_share: 1.0 };

    /// The kinds of noise that a fit weighs against each other.
    pub(super) const ALL: [Self; 7] = [
        Self::NONE,
        Self { months: 0.7, fresh_share: 0.0 },
        Self { months: 1.2, fresh_share: 0.0 },
        Self { months: 2.2, fresh_share: 0.0 },
        Self { months: 4.5, fresh_share: 0.0 },
        Self { months: 12.0, fresh_share: 0.02 },
        Self { months: 8.0, fresh_share: 0.4 },
    ];
}

/// A Kalman filter that turns noise with a memory into independent noise.
#[derive(Debug)]
pub(super) struct Whitener {
    /// For each month: how much of the state lasts into it, the filter's gain, and one over the surprise's deviation.
    gains: Vec<[f64; 3]>,
    pub(super) ln_determinant: f64,
}

impl Whitener {
    fn new(months: &[Month], memory: Memory) -> Self {
        let most_days = months.iter().map(|month| month.days).max().unwrap_or(1);
        let lasting = 1.0 - memory.fresh_share;
        let (mut uncertainty, mut ln_determinant, mut previous) = (lasting, 0.0, None);
        let gains = months.iter().map(|month| {
            let gap = previous.replace(month.index).map_or(0, |previous| month.index - previous);
            let kept = (-f64::from(gap) / memory.months).exp();
            uncertainty = kept * kept * uncertainty + (1.0 - kept * kept) * lasting;
            // The mean of a few days scatters more than that of a full month.
            let thin = 3.0 * (1.0 / f64::from(month.days) - 1.0 / f64::from(most_days));
            let surprise = uncertainty + memory.fresh_share + thin;
            let gain = uncertainty / surprise;
            uncertainty *= 1.0 - gain;
            ln_determinant += surprise.ln();
            [kept, gain, surprise.sqrt().recip()]
        });
        Self { gains: gains.collect(), ln_determinant }
    }

    pub(super) fn whiten(&self, column: &[f64]) -> Vec<f64> {
        let mut state = 0.0;
        let filter = |(value, [kept, gain, scale]): (&f64, &[f64; 3])| {
            let surprise = value - kept * state;
            state = kept * state + gain * surprise;
            surprise * scale
        };
        column.iter().zip(&self.gains).map(filter).collect()
    }
}

/// The terms that explain a series: a level for each calendar month, time, the soil, and the known steps.
#[derive(Debug)]
pub(super) struct Series<'a> {
    pub(super) months: &'a [Month],
    /// Each with the weight that holds it towards zero.
    terms: Vec<(Vec<f64>, f64)>,
    values: Vec<f64>,
    /// The place of time, in years, among the terms.
    pub(super) time: usize,
}

/// A regression of a series.
#[derive(Debug)]
pub(super) struct Fit {
    pub(super) whitener: Whitener,
    pub(super) columns: Vec<Vec<f64>>,
    pub(super) products: Products,
    /// Degrees of freedom left.
    pub(super) spare: f64,
}

/// No meter resolves ln R more finely, so no fit is trusted beyond it.
const LEAST_VARIANCE: f64 = 1e-8;

/// Holds a known step to its size where the months cannot tell it from drift, as a twentieth of a month's mean would.
const KNOWN_STEP_WEIGHT: f64 = 0.05;

pub(super) fn noise_variance(residual_squares: f64, spare: f64) -> f64 {
    (residual_squares / spare.max(1.0)).max(LEAST_VARIANCE)
}

impl Fit {
    pub(super) fn noise_variance(&self) -> f64 {
        noise_variance(self.products.residual_squares(), self.spare)
    }

    /// Restricted log likelihood of `products`, which are this fit's or an extension of them.
    pub(super) fn likelihood(&self, products: &Products) -> f64 {
        let variance = noise_variance(products.residual_squares(), self.spare);
        -0.5 * (self.whitener.ln_determinant + products.ln_determinant + self.spare * variance.ln())
    }
}

impl<'a> Series<'a> {
    /// With a `season` (ln of each month's coefficient), one level stands in for the monthly ones.
    pub(super) fn new(months: &'a [Month], season: Option<&[f64; 12]>, known: &[Step]) -> Self {
        let column = |value: &dyn Fn(&Month) -> f64| months.iter().map(value).collect::<Vec<_>>();
        let mut terms: Vec<_> = match season {
            Some(_) => vec![(column(&|_| 1.0), 0.0)],
            None => (0..12).map(|of_year| (column(&|month| f64::from(month.of_year() == of_year)), 0.0)).collect(),
        };
        let origin = months.get(months.len() / 2).copied().unwrap_or_default();
        terms.push((column(&|month| (month.mean_day - origin.mean_day) / DAYS_PER_YEAR), 0.0));
        for term in 0..2 {
            terms.push((
                column(&|month| month.soil[term].anomaly),
                months.iter().map(|month| month.soil[term].variance).sum(),
            ));
        }
        let mut steps: Vec<_> = known.iter().map(|step| column(&|month| month.share_from(step.day))).collect();
        steps.dedup();
        terms.extend(steps.into_iter().map(|shares| (shares, KNOWN_STEP_WEIGHT)));
        terms.retain(|(values, _)| values.iter().any(|value| *value != 0.0));
        let time = if season.is_some() { 1 } else { calendar_months(months) };
        let seasonal = |month: &Month| season.map_or(0.0, |season| season[month.of_year()]);
        let stepped = |month: &Month| known.iter().map(|step| step.size * month.share_from(step.day)).sum::<f64>();
        let values = column(&|month| month.ln_ohm - origin.ln_ohm - seasonal(month) - stepped(month));
        Self { months, terms, values, time }
    }

    /// The place of the first extra term of a fit.
    pub(super) fn first_extra(&self) -> usize {
        self.terms.len()
    }

    /// Fits the series' terms and `extra`. Those of `held_back` follow them, and are left for the caller to fit.
    pub(super) fn fit(&self, memory: Memory, extra: &[Vec<f64>], held_back: &[Vec<f64>]) -> Fit {
        let whitener = Whitener::new(self.months, memory);
        let columns = self.terms.iter().map(|(values, _)| values).chain(extra).chain(held_back).chain([&self.values]);
        let columns: Vec<_> = columns.map(|column| whitener.whiten(column)).collect();
        let mut products = Products::new(&columns);
        self.terms.iter().enumerate().for_each(|(term, (_, weight))| products.restrain(term, *weight));
        (0..self.terms.len() + extra.len()).for_each(|term| products.fit(term));
        let spare = self.months.len() as f64 - products.rank() as f64;
        Fit { whitener, columns, products, spare }
    }
}

/// How many of the twelve calendar months have a reading.
pub(super) fn calendar_months(months: &[Month]) -> usize {
    months.iter().fold(0_u16, |seen, month| seen | 1 << month.of_year()).count_ones() as usize
}
