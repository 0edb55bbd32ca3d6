//! The drift of each electrode in a fleet, with an interval that allows for autocorrelation and wet years.
//!
//! A record of a few years says little about its own slow noise. So each kind of noise, with each size of wet year,
//! is weighed by its likelihood, to which the rest of the fleet adds its evidence; the interval spans the
//! mixture of the resulting estimates.

use std::collections::BTreeMap;

use rayon::prelude::*;

use statrs::function::erf::erf;

use super::CorrosionParameters;
use super::series::{Memory, Month, Series, calendar_months, noise_variance};
use super::steps::{self, Break, Search, Step};
use crate::calibration::student;

/// The readings of one electrode.
#[derive(Debug, Clone, Default)]
pub struct Record {
    pub region: String,
    /// Oldest first.
    pub months: Vec<Month>,
    /// The least-squares slope of ln R over the measured days, per year.
    pub slope: Option<f64>,
    /// ln of the region's seasonal coefficients, which stand in when too few calendar months were read twice.
    pub region_season: Option<[f64; 12]>,
}

/// How ln R moves in the long run.
#[derive(Debug, Clone, PartialEq)]
pub struct Trend {
    /// Per year, apart from the steps.
    pub slope: f64,
    /// Half the width of the slope's 95% interval.
    pub margin: f64,
    /// Oldest first.
    pub steps: Vec<Step>,
}

const LEAST_SPAN_DAYS: i32 = 540;
const LEAST_SPARE: usize = 3;
/// Standard deviations of a year's shift in ln R.
const WET_YEARS: [f64; 13] = [0.0, 0.001, 0.002, 0.004, 0.007, 0.011, 0.017, 0.025, 0.036, 0.052, 0.075, 0.11, 0.17];
/// The share of the mixture that an interval holds. The mixture is too sure of itself when a few wet years happen to
/// line up like a drift: in the trials, holding 95% of it covers as few as 88% of the nodes.
const HELD: f64 = 0.98;
/// The fleet counts as this many more nodes at most, so that a node unlike the others can still say so.
const MOST_BORROWED: f64 = 8.0;
/// A step's variance over that of a month's mean. It is about 2 where a single month was read on both sides.
const MOST_STEP_VARIANCE: f64 = 20.0;

/// The trend of each record; `None` where it is too short to have one.
pub fn trends(records: &[Record], parameters: &CorrosionParameters) -> Vec<Option<Trend>> {
    let usable = Usable::among(records, &[]);
    weigh(records.len(), &usable, &search(&usable, parameters), parameters)
}

/// The first half of [`trends`]: the steps that each record's months show besides those in `known`.
pub fn further_steps(records: &[Record], known: &[Vec<Step>], parameters: &CorrosionParameters) -> Vec<Vec<Step>> {
    let usable = Usable::among(records, known);
    let mut found = vec![Vec::new(); records.len()];
    for (node, breaks) in usable.iter().zip(search(&usable, parameters)).filter(|(_, breaks)| !breaks.is_empty()) {
        let fit = node.series.fit(Memory::NONE, &steps::terms(&node.series, &breaks), &[]);
        // In a record of two years, a step between them fits no better than a drift does.
        let is_determined =
            |place: usize| fit.products.variance(node.series.first_extra() + place) < MOST_STEP_VARIANCE;
        if (0..breaks.len()).all(is_determined) {
            found[node.place] = steps::measure(&node.series, &breaks, &fit);
        }
    }
    found
}

/// The second half of [`trends`]: the trend of each record, given all its steps.
pub fn trends_around(records: &[Record], steps: &[Vec<Step>], parameters: &CorrosionParameters) -> Vec<Option<Trend>> {
    let usable = Usable::among(records, steps);
    weigh(records.len(), &usable, &vec![Vec::new(); usable.len()], parameters)
}

fn search(usable: &[Usable], parameters: &CorrosionParameters) -> Vec<Vec<Break>> {
    let least_size = parameters.least_step.ln_1p();
    let searches: Vec<_> = usable.par_iter().map(|node| Search::new(&node.series, least_size)).collect();
    let fleet: Vec<_> = searches.iter().collect();
    let mut regions = BTreeMap::<_, Vec<_>>::new();
    usable.iter().zip(&searches).for_each(|(node, search)| regions.entry(node.region).or_default().push(search));
    let unshared = |(node, search): (&Usable, &Search)| search.unshared(&node.series, [&regions[node.region], &fleet]);
    usable.par_iter().zip(&searches).map(unshared).collect()
}

fn weigh(
    count: usize,
    usable: &[Usable],
    breaks: &[Vec<Break>],
    parameters: &CorrosionParameters,
) -> Vec<Option<Trend>> {
    let evidence: Vec<_> = usable.par_iter().zip(breaks).map(|(node, breaks)| Evidence::new(node, breaks)).collect();

    // A fit that knows the moisture has no wet years left in it, and can teach nothing about them to one that has.
    let borrowed = [false, true].map(|knows_moisture| {
        borrow(usable.iter().zip(&evidence).filter(|(node, _)| node.knows_moisture == knows_moisture).collect())
    });
    let mut trends = vec![None; count];
    for (node, evidence) in usable.iter().zip(evidence) {
        let margin = evidence.margin(&borrowed[usize::from(node.knows_moisture)], parameters.wet_year_shift);
        trends[node.place] = Some(Trend { slope: evidence.slope, margin, steps: evidence.steps });
    }
    trends
}

struct Usable<'a> {
    place: usize,
    region: &'a str,
    series: Series<'a>,
    slope: Option<f64>,
    known: &'a [Step],
    knows_moisture: bool,
}

impl<'a> Usable<'a> {
    /// `known` has the known steps of each record, or is empty.
    fn among(records: &'a [Record], known: &'a [Vec<Step>]) -> Vec<Self> {
        let usable = |place: usize| Self::new(place, &records[place], known.get(place).map_or(&[], Vec::as_slice));
        (0..records.len()).filter_map(usable).collect()
    }

    fn new(place: usize, record: &'a Record, known: &'a [Step]) -> Option<Self> {
        let months = &record.months[..];
        if months.last()?.last_day - months[0].first_day < LEAST_SPAN_DAYS {
            return None;
        }
        let (season, slope) = if months.len() > calendar_months(months) + LEAST_SPARE {
            (None, if known.is_empty() { Some(record.slope?) } else { None })
        } else {
            (Some(record.region_season.as_ref().filter(|_| months.len() >= 2 + LEAST_SPARE)?), None)
        };
        let with_moisture = months.iter().filter(|month| month.soil[1].anomaly != 0.0).count();
        let knows_moisture = 2 * with_moisture > months.len();
        Some(Self {
            place,
            region: &record.region,
            series: Series::new(months, season, known),
            slope,
            known,
            knows_moisture,
        })
    }
}

/// The slope under one kind of noise and one size of wet year.
struct Estimate {
    likelihood: f64,
    slope: f64,
    error: f64,
}

struct Evidence {
    slope: f64,
    steps: Vec<Step>,
    spare: f64,
    /// For each memory, each of the wet years.
    estimates: Vec<Estimate>,
    /// The sum of each year's residuals.
    yearly: BTreeMap<i32, f64>,
}

impl Evidence {
    fn new(node: &Usable, breaks: &[Break]) -> Self {
        let (series, terms) = (&node.series, steps::terms(&node.series, breaks));
        let plain = series.fit(Memory::NONE, &terms, &[]);
        let first_year = series.first_extra() + terms.len();
        let mut yearly = BTreeMap::new();
        for (row, month) in series.months.iter().enumerate() {
            let fitted = (0..first_year).map(|term| plain.products.coefficient(term) * plain.columns[term][row]);
            *yearly.entry(month.year()).or_default() += plain.columns[first_year][row] - fitted.sum::<f64>();
        }
        let in_year = |year: &i32| series.months.iter().map(|month| f64::from(month.year() == *year)).collect();
        let years: Vec<Vec<f64>> = yearly.keys().map(in_year).collect();
        let kept: Vec<_> = [series.time].into_iter().chain(first_year..=first_year + years.len()).collect();

        let mut estimates = Vec::with_capacity(Memory::ALL.len() * WET_YEARS.len());
        for memory in Memory::ALL {
            let fit = series.fit(memory, &terms, &years);
            let dry = fit.products.only(&kept);
            let with_years = |ratio: f64| {
                let mut products = dry.clone();
                for year in (1..=years.len()).filter(|_| ratio > 0.0) {
                    products.restrain(year, ratio.recip());
                    products.fit(year);
                    products.ln_determinant += ratio.ln();
                }
                products
            };
            let spare_within_years = fit.spare + 2.0 - years.len() as f64;
            let variance = if spare_within_years >= 4.0 {
                noise_variance(with_years(1e4).residual_squares(), spare_within_years)
            } else {
                fit.noise_variance()
            };
            estimates.extend(WET_YEARS.map(|shift| {
                let products = with_years(shift * shift / variance);
                let error = (products.variance(0) * noise_variance(products.residual_squares(), fit.spare)).sqrt();
                Estimate { likelihood: fit.likelihood(&products), slope: products.coefficient(0), error }
            }));
        }
        let slope = node.slope.filter(|_| breaks.is_empty()).unwrap_or(plain.products.coefficient(series.time));
        let steps = [node.known, &steps::measure(series, breaks, &plain)].concat();
        Self { slope, steps, spare: plain.spare.max(1.0), estimates, yearly }
    }

    fn margin(&self, borrowed: &[f64], usual_shift: f64) -> f64 {
        let weights: Vec<_> = (self.estimates.iter().zip(borrowed).zip(prior(usual_shift).iter().cycle()))
            .map(|((estimate, borrowed), prior)| estimate.likelihood + borrowed + prior.ln())
            .collect();
        let most = weights.iter().copied().fold(f64::MIN, f64::max);
        // The errors are estimated, which widens each normal curve to Student's at the 95% point.
        let widening = student(self.spare) / 1.96;
        let parts: Vec<_> = (weights.iter().zip(&self.estimates))
            .map(|(weight, estimate)| ((weight - most).exp(), estimate.slope - self.slope, estimate.error * widening))
            .filter(|(weight, ..)| *weight > 1e-3)
            .collect();
        let total: f64 = parts.iter().map(|part| part.0).sum();
        let held = |margin: f64| {
            let part = |(weight, offset, error): &(f64, f64, f64)| {
                let scale = error * std::f64::consts::SQRT_2;
                weight * (erf((margin - offset) / scale) + erf((margin + offset) / scale)) / 2.0
            };
            parts.iter().map(part).sum::<f64>() / total
        };
        let (mut low, mut high) = (0.0, parts.iter().map(|part| part.1.abs() + 3.0 * part.2).fold(0.0, f64::max));
        for _ in 0..16 {
            let middle = (low + high) / 2.0;
            if held(middle) < HELD { low = middle } else { high = middle }
        }
        high
    }
}

/// Even odds that there are no wet years; if there are, their size is exponential about the usual one.
fn prior(usual_shift: f64) -> [f64; WET_YEARS.len()] {
    let beyond = |place: usize| (-WET_YEARS[place] / usual_shift).exp();
    std::array::from_fn(|place| if place == 0 { 1.0 } else { beyond(place - 1) - beyond(place) })
}

/// What a group of nodes adds to the log likelihood of each estimate.
fn borrow(nodes: Vec<(&Usable, &Evidence)>) -> Vec<f64> {
    let mut regions = BTreeMap::<_, Vec<_>>::new();
    nodes.into_iter().for_each(|(node, evidence)| regions.entry(node.region).or_default().push(evidence));
    let mut sums = vec![0.0; Memory::ALL.len() * WET_YEARS.len()];
    let mut independent = 0.0;
    for region in regions.values() {
        let worth = independent_nodes(region);
        let spare: f64 = region.iter().map(|evidence| evidence.spare).sum();
        independent += worth;
        for evidence in region {
            let weight = worth * evidence.spare / spare;
            sums.iter_mut().zip(&evidence.estimates).for_each(|(sum, estimate)| *sum += weight * estimate.likelihood);
        }
    }
    let scale = (independent - 1.0).clamp(0.0, MOST_BORROWED) / independent.max(1.0);
    sums.iter().map(|sum| sum * scale).collect()
}

/// Nodes that share their wet years are worth little more than one.
fn independent_nodes(region: &[&Evidence]) -> f64 {
    let (mut together, mut squares) = (BTreeMap::<i32, f64>::new(), 1e-30);
    for (year, residual) in region.iter().flat_map(|evidence| &evidence.yearly) {
        *together.entry(*year).or_default() += residual;
        squares += residual * residual;
    }
    let nodes = region.len() as f64;
    nodes / (together.values().map(|sum| sum * sum).sum::<f64>() / squares).clamp(1.0, nodes)
}
