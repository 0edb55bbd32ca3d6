//! Lives a plan through its weather, and sums it up by period.

use groundwatch_models::Hemisphere;
use groundwatch_models::scenario::{Sample, YEAR_DAYS, month_and_day};
use rayon::prelude::*;

use super::Scenario;
use super::plan::{Member, Plan};

pub(super) const SEASONS: [&str; 4] = ["winter", "spring", "summer", "autumn"];

/// A scenario's figures. Its `Display` gives the main ones as tables.
#[derive(Debug)]
pub struct Outcome {
    pub(super) scenario: Scenario,
    /// In the scenario's order.
    pub(super) variants: Vec<Course>,
    /// The norm of resistance, if every site has the same.
    pub(super) norm_ohm: Option<f64>,
    pub(super) availability_norm: f64,
    pub(super) notes: Vec<String>,
}

/// What happened in one variant. With a fleet, each day's figure is the mean over its nodes.
#[derive(Debug)]
pub(super) struct Course {
    pub(super) name: String,
    pub(super) sites: Vec<SiteFigures>,
    hemisphere: Hemisphere,
    /// By sample of the weather, then by day.
    samples: Vec<Vec<DaySums>>,
    /// In each month: the classical figure, the monitored one, and a day's classical failures.
    ideal: [[f64; 3]; 12],
}

/// Sums over the sites of a variant.
#[derive(Debug, Clone, Copy, Default)]
struct DaySums {
    resistance_ohm: f64,
    /// The sites that still have an electrode.
    grounded: u32,
    over_norm: u32,
    availability: f64,
    failures: f64,
}

/// A site's whole life, as means over the samples.
#[derive(Debug, Clone, Default)]
pub(super) struct SiteFigures {
    pub(super) node_id: Option<String>,
    pub(super) dynamic: f64,
    pub(super) over_norm_share: f64,
    pub(super) repairs: f64,
    /// In any sample: the first year with a day over the norm, and the first with too little metal.
    pub(super) over_norm_year: Option<usize>,
    pub(super) worn_out_year: Option<usize>,
}

/// The mean over the samples, and their 10th and 90th percentiles.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Band {
    pub(super) mean: f64,
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Band {
    fn of(values: &mut [f64]) -> Option<Self> {
        let last = values.len().checked_sub(1)?;
        values.sort_unstable_by(f64::total_cmp);
        let percentile = |share: f64| {
            let place = share * last as f64;
            values[place as usize] + place.fract() * (values[place.ceil() as usize] - values[place as usize])
        };
        Some(Self {
            mean: values.iter().sum::<f64>() / values.len() as f64,
            low: percentile(0.1),
            high: percentile(0.9),
        })
    }
}

/// A period's figures for one node. Amounts over several years are given per year.
#[derive(Debug, Clone, Copy)]
pub(super) struct Figures {
    pub(super) hours: f64,
    /// `None` where no electrode is left.
    pub(super) resistance_ohm: Option<Band>,
    pub(super) highest_ohm: Option<f64>,
    pub(super) days_over_norm: f64,
    pub(super) classical: f64,
    pub(super) dynamic: Band,
    pub(super) monitored: f64,
    pub(super) worst_day: f64,
    pub(super) failures: f64,
    pub(super) classical_failures: f64,
}

impl Figures {
    pub(super) fn downtime_h(&self) -> Band {
        let hours = |availability: f64| self.hours * (1.0 - availability);
        Band { mean: hours(self.dynamic.mean), low: hours(self.dynamic.high), high: hours(self.dynamic.low) }
    }
}

fn earliest(one: Option<usize>, other: Option<usize>) -> Option<usize> {
    one.into_iter().chain(other).min()
}

impl Outcome {
    pub(super) fn new(scenario: Scenario, plan: Plan) -> Self {
        let samples: Vec<Sample> = match scenario.weather_samples as u64 {
            0 => vec![Sample::Plain],
            count => (0..count).map(|index| Sample::Random { seed: scenario.seed, index }).collect(),
        };
        let mut lived: Vec<_> = samples.par_iter().map(|sample| live(&scenario, &plan, *sample)).collect();
        let course = |(index, name): (usize, &str)| {
            let members: Vec<_> =
                plan.members.iter().enumerate().filter(|(_, member)| member.variant == index).collect();
            let site = |&(place, member): &(usize, &Member)| {
                let mut site = SiteFigures { node_id: member.node_id.clone(), ..SiteFigures::default() };
                for sample in lived.iter().map(|(_, sites)| &sites[place]) {
                    site.dynamic += sample.dynamic / samples.len() as f64;
                    site.over_norm_share += sample.over_norm_share / samples.len() as f64;
                    site.repairs += sample.repairs / samples.len() as f64;
                    site.over_norm_year = earliest(site.over_norm_year, sample.over_norm_year);
                    site.worn_out_year = earliest(site.worn_out_year, sample.worn_out_year);
                }
                site
            };
            let ideal = |month: usize| {
                let each = members.iter().map(|(_, Member { site, .. })| {
                    [
                        site.node.classical(),
                        site.node.monitored(site.strikes_per_month[month]),
                        24.0 * site.node.failure_rate_per_h,
                    ]
                });
                each.fold([0.0; 3], |sums, figures| {
                    [0, 1, 2].map(|figure| sums[figure] + figures[figure] / members.len() as f64)
                })
            };
            Course {
                name: name.to_owned(),
                sites: members.iter().map(site).collect(),
                hemisphere: plan.hemisphere,
                samples: lived.iter_mut().map(|(variants, _)| std::mem::take(&mut variants[index])).collect(),
                ideal: std::array::from_fn(ideal),
            }
        };
        let variants = scenario.variants.iter().map(|variant| variant.name.as_str()).enumerate().map(course).collect();
        let mut norms = plan.members.iter().map(|member| member.site.node.norm_ohm);
        let norm_ohm = norms.next().filter(|first| norms.all(|norm| norm == *first));
        Self { scenario, variants, norm_ohm, availability_norm: plan.availability_norm, notes: plan.notes }
    }

    /// What was left out, and why.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Percentiles need several samples.
    pub(super) fn has_bands(&self) -> bool {
        self.scenario.weather_samples > 1
    }
}

/// One sample of the weather: each variant's days, and each member's life.
fn live(scenario: &Scenario, plan: &Plan, sample: Sample) -> (Vec<Vec<DaySums>>, Vec<SiteFigures>) {
    let days = scenario.years * YEAR_DAYS;
    let mut variants = vec![vec![DaySums::default(); days]; scenario.variants.len()];
    let mut sites = vec![SiteFigures::default(); plan.members.len()];
    for (index, terrain) in plan.terrains.iter().enumerate() {
        let mut soil = None;
        for (member, site) in plan.members.iter().zip(&mut sites).filter(|(member, _)| member.terrain == index) {
            let soil = soil.get_or_insert_with(|| terrain.profiles(scenario.years, sample));
            let sums = &mut variants[member.variant];
            let life = member.site.live(soil, |index, day| {
                let sums = &mut sums[index];
                sums.resistance_ohm += day.resistance_ohm.unwrap_or(0.0);
                sums.grounded += u32::from(day.resistance_ohm.is_some());
                sums.availability += day.availability;
                sums.failures += day.failures;
                site.dynamic += day.availability / days as f64;
                if day.over_norm {
                    sums.over_norm += 1;
                    site.over_norm_share += 1.0 / days as f64;
                    site.over_norm_year.get_or_insert(index / YEAR_DAYS + 1);
                }
            });
            site.repairs = life.repairs.into();
            site.worn_out_year = life.worn_out_day.map(|day| day / YEAR_DAYS + 1);
        }
    }
    (variants, sites)
}

impl Course {
    pub(super) fn days(&self) -> usize {
        self.samples[0].len()
    }

    pub(super) fn day(&self, day: usize) -> Figures {
        self.over(&[day], 1)
    }

    /// A year, from 1, or all of them; a season, or the whole year. A year's winter is its own first and last months.
    pub(super) fn period(&self, year: Option<usize>, season: Option<&str>) -> Figures {
        let span = year.map_or(0..self.days(), |year| (year - 1) * YEAR_DAYS..year * YEAR_DAYS);
        let in_season = |day: &usize| {
            season.is_none_or(|season| self.hemisphere.season(month_and_day(*day).0 as u32 + 1) == season)
        };
        self.over(&span.clone().filter(in_season).collect::<Vec<_>>(), span.len() / YEAR_DAYS)
    }

    pub(super) fn repairs(&self) -> f64 {
        self.sites.iter().map(|site| site.repairs).sum::<f64>() / self.sites.len() as f64
    }

    pub(super) fn worn_out_year(&self) -> Option<usize> {
        self.sites.iter().filter_map(|site| site.worn_out_year).min()
    }

    fn over(&self, days: &[usize], years: usize) -> Figures {
        let (sites, count, samples) = (self.sites.len() as f64, days.len() as f64, self.samples.len());
        let (mut resistances, mut dynamics) = (Vec::with_capacity(samples), Vec::with_capacity(samples));
        let (mut highest, mut worst, mut over_norm, mut failures) = (0.0, 0.0, 0.0, 0.0);
        for sample in &self.samples {
            let (mut ohm, mut grounded, mut availability, mut most_ohm, mut least) = (0.0, 0.0, 0.0, 0.0_f64, f64::MAX);
            for day in days.iter().map(|day| &sample[*day]) {
                ohm += day.resistance_ohm;
                grounded += f64::from(day.grounded);
                most_ohm = most_ohm.max(day.resistance_ohm / f64::from(day.grounded.max(1)));
                availability += day.availability;
                least = least.min(day.availability);
                over_norm += f64::from(day.over_norm);
                failures += day.failures;
            }
            resistances.extend((grounded > 0.0).then(|| ohm / grounded));
            dynamics.push(availability / (sites * count));
            highest += most_ohm;
            worst += least / (sites * samples as f64);
        }
        let mut ideal = [0.0; 3];
        for day in days {
            ideal.iter_mut().zip(self.ideal[month_and_day(*day).0]).for_each(|(sum, figure)| *sum += figure);
        }
        let site_years = sites * (samples * years) as f64;
        Figures {
            hours: 24.0 * count / years as f64,
            highest_ohm: (!resistances.is_empty()).then(|| highest / resistances.len() as f64),
            resistance_ohm: Band::of(&mut resistances),
            days_over_norm: over_norm / site_years,
            classical: ideal[0] / count,
            dynamic: Band::of(&mut dynamics).expect("there is at least one sample"),
            monitored: ideal[1] / count,
            worst_day: worst,
            failures: failures / site_years,
            classical_failures: ideal[2] / years as f64,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_interpolated() {
        let band = Band::of(&mut [50.0, 0.0, 10.0, 40.0, 20.0, 30.0]).unwrap();
        assert_eq!(band, Band { mean: 25.0, low: 5.0, high: 45.0 });
        assert_eq!(Band::of(&mut []), None);
    }
}
