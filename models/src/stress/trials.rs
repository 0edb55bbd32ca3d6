//! The trials, in blocks that each have their own random stream.
//!
//! Counts are integers, and hours are added block by block in order, so threads cannot change a digit.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::site::{Module, Site, Weakness};
use super::study::{Scatter, Study};

const LEAST_BLOCK: u64 = 1024;
const MOST_BLOCKS: u64 = 4096;

/// Distances are counted in lengths of attenuation, a·x, so that the bins suit a hazard of any size. They are binned by
/// the top bits of their square: steps of 0.2% from where the intensity has lost 0.02% to where none is left.
const BIN_SHIFT: u32 = 15;
const FIRST_BIN: u32 = (127 - 24) << 8;
pub(super) const BINS: usize = 40 << 8;
/// A module's share of its type's repair hours is counted in these parts.
pub(super) const WHOLE_SHARE: f64 = (1_u64 << 32) as f64;

fn bin(square_m2: f32, attenuation_per_m: f64) -> usize {
    let square = (f64::from(square_m2) * attenuation_per_m * attenuation_per_m) as f32;
    ((square.to_bits() >> BIN_SHIFT).saturating_sub(FIRST_BIN) as usize).min(BINS - 1)
}

/// The a·x at which a bin begins.
pub(super) fn bin_start(bin: usize) -> f64 {
    if bin == 0 { 0.0 } else { f64::from(f32::from_bits((FIRST_BIN + bin as u32) << BIN_SHIFT)).sqrt() }
}

/// What the trials did to one type of module, or to all of them.
#[derive(Debug, Clone)]
pub(super) struct Tally {
    /// Mean hours to repair every module.
    pub(super) whole_repair_h: f64,
    /// Trials by their number of failures.
    pub(super) by_failures: Vec<u64>,
    /// For each block, the sums of the trials' repair hours and of their squares.
    pub(super) hours: Vec<[f64; 2]>,
    /// Modules, and their shares of the repair hours, by the distance of the nearest event. From this the result at
    /// any other threshold follows. Empty for the whole site.
    pub(super) by_distance: Vec<[u64; 2]>,
    /// The same for failures by a given probability, which no threshold prevents.
    pub(super) unavoidable: [u64; 2],
}

impl Tally {
    pub(super) fn modules(&self) -> usize {
        self.by_failures.len() - 1
    }
}

#[derive(Debug, Clone)]
pub(super) struct Tallies {
    /// One for each type, then the whole site's.
    pub(super) groups: Vec<Tally>,
    /// Trials with no failure, then those of each repair class.
    pub(super) by_class: [u64; 5],
}

fn add(sums: &mut [u64], more: &[u64]) {
    sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
}

impl Tallies {
    fn new(site: &Site) -> Self {
        let tally = |bins: usize| Tally {
            whole_repair_h: 0.0,
            by_failures: vec![0],
            hours: Vec::new(),
            by_distance: vec![[0; 2]; bins],
            unavoidable: [0; 2],
        };
        let mut groups: Vec<Tally> = site.types.iter().map(|_| tally(BINS)).chain([tally(0)]).collect();
        for module in &site.modules {
            for group in [module.kind, site.types.len()] {
                groups[group].whole_repair_h += module.mean_repair_h();
                groups[group].by_failures.push(0);
            }
        }
        Self { groups, by_class: [0; 5] }
    }

    fn followed_by(mut self, later: Self) -> Self {
        add(&mut self.by_class, &later.by_class);
        for (group, later) in self.groups.iter_mut().zip(later.groups) {
            add(&mut group.by_failures, &later.by_failures);
            add(group.by_distance.as_flattened_mut(), later.by_distance.as_flattened());
            add(&mut group.unavoidable, &later.unavoidable);
            group.hours.extend(later.hours);
        }
        self
    }
}

pub(super) fn run(study: &Study, site: &Site, trials: u64) -> Tallies {
    let empty = Tallies::new(site);
    let share =
        |module: &Module| (module.mean_repair_h() / empty.groups[module.kind].whole_repair_h * WHOLE_SHARE) as u64;
    let shares: Vec<u64> = site.modules.iter().map(share).collect();
    let size = LEAST_BLOCK.max(trials.div_ceil(MOST_BLOCKS));
    let blocks = trials.div_ceil(size) as usize;
    let tallies = (0..blocks).into_par_iter().with_min_len(blocks / (8 * rayon::current_num_threads()) + 1).fold(
        || empty.clone(),
        |mut tallies, block| {
            let mut random = ChaCha8Rng::seed_from_u64(study.seed);
            random.set_stream(block as u64);
            run_block(study, site, &shares, size.min(trials - block as u64 * size), &mut random, &mut tallies);
            tallies
        },
    );
    tallies.reduce_with(Tallies::followed_by).unwrap_or_else(|| empty.clone())
}

fn run_block(study: &Study, site: &Site, shares: &[u64], trials: u64, random: &mut ChaCha8Rng, tallies: &mut Tallies) {
    let (hazard, whole) = (&study.hazard, site.types.len());
    let mut nearest_m2 = vec![0.0; site.modules.len()];
    let (mut damage, mut hours) = (vec![(0, 0.0); whole + 1], vec![[0.0; 2]; whole + 1]);
    for _ in 0..trials {
        nearest_m2.fill(f32::INFINITY);
        damage.fill((0, 0.0));
        let mut reached = 0;
        for _ in 0..hazard.events {
            if hazard.reach_probability.is_none_or(|chance| random.random::<f64>() < chance) {
                reached += 1;
                if let Some(scatter) = &hazard.scatter {
                    site.approach(position_m(scatter, random), &mut nearest_m2);
                }
            }
        }
        for ((module, &nearest), &share) in site.modules.iter().zip(&nearest_m2).zip(shares).filter(|_| reached > 0) {
            let tally = &mut tallies.groups[module.kind];
            let failed = match module.weakness {
                Weakness::Within { square_m2 } => {
                    add(&mut tally.by_distance[bin(nearest, hazard.attenuation_per_m)], &[1, share]);
                    nearest < square_m2
                }
                Weakness::Outlasts(chance) => {
                    let failed = random.random::<f64>() >= chance.powi(reached);
                    add(&mut tally.unavoidable, &[1, share].map(|count| count * u64::from(failed)));
                    failed
                }
            };
            if failed {
                let (failures, repair) = &mut damage[module.kind];
                *failures += 1;
                *repair += repair_h(module, random);
            }
        }
        damage[whole] = damage[..whole].iter().fold((0, 0.0), |sum, kind| (sum.0 + kind.0, sum.1 + kind.1));
        for ((tally, sums), &(failures, repair)) in tallies.groups.iter_mut().zip(&mut hours).zip(&damage) {
            tally.by_failures[failures] += 1;
            *sums = [sums[0] + repair, sums[1] + repair * repair];
        }
        let exceeded = study.repair_class_limits_h.iter().filter(|limit| damage[whole].1 > **limit).count();
        tallies.by_class[usize::from(damage[whole].0 > 0) + exceeded] += 1;
    }
    tallies.groups.iter_mut().zip(hours).for_each(|(tally, sums)| tally.hours.push(sums));
}

/// An event's position from the middle of the scatter.
fn position_m(scatter: &Scatter, random: &mut ChaCha8Rng) -> [f32; 3] {
    [0, 1, 2].map(|axis| match scatter {
        Scatter::Normal { sigma_m, .. } => sigma_m[axis] * random.sample::<f64, _>(StandardNormal),
        Scatter::Uniform { min_m, max_m } => (max_m[axis] - min_m[axis]) * (random.random::<f64>() - 0.5),
    } as f32)
}

/// A draw below zero is made again. The mean is not negative, so at least half are kept.
fn repair_h(module: &Module, random: &mut ChaCha8Rng) -> f64 {
    loop {
        let hours = module.repair_h + module.repair_sd_h * random.sample::<f64, _>(StandardNormal);
        if hours >= 0.0 {
            return hours;
        }
    }
}
