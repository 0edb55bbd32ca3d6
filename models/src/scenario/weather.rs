//! A scenario's weather, and the soil under it.

use std::f64::consts::{SQRT_2, TAU};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};
use serde::{Deserialize, Serialize};

use super::{MONTH_DAYS, YEAR_DAYS, month_and_day};
use crate::soil::{Forcing, Ground, Normals, Profile, Record, SoilParameters};
use crate::{DomainError, non_negative};

/// The chance of rain on a day.
const WET_SHARE: f64 = 0.3;
/// The spread of the logarithm of a month's rain, beyond what its days give.
const MONTH_RAIN_SD: f64 = 0.35;
/// How much of a day's departure from the usual temperature is left on the next.
const PERSISTENCE: f64 = 0.75;
const SPELLS_A_YEAR: f64 = 18.0;
const YEAR_TEMP_SD_C: f64 = 0.5;
/// Years lived before the first, so that it starts with the soil of an ordinary winter.
const LEAD_IN_YEARS: usize = 1;

/// What weather is drawn from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Climate {
    pub mean_air_temp_c: f64,
    /// The usual daily mean at the height of summer.
    pub peak_air_temp_c: f64,
    /// By month.
    pub precip_mm: [f64; 12],
    pub thunder_days: Option<[f64; 12]>,
    /// The spread of a day's temperature about the usual.
    pub air_temp_sd_c: Option<f64>,
    /// The mean moisture at 1 m, where it is known; the water balance then gives only its swings.
    pub base_moisture: Option<f64>,
    /// The depth that frost reaches in an ordinary winter, where it is known.
    pub frost_depth_m: Option<f64>,
}

impl Climate {
    pub fn validate(&self) -> Result<(), DomainError> {
        let within = |name, expected, value: f64, least: f64, most: f64| {
            if (least..=most).contains(&value) { Ok(()) } else { Err(DomainError::new(name, expected, value)) }
        };
        within("climate.mean_air_temp_c", "between -30 and 40", self.mean_air_temp_c, -30.0, 40.0)?;
        let (mean, peak) = (self.mean_air_temp_c, self.peak_air_temp_c);
        within("climate.peak_air_temp_c", "0 to 40 degrees above the mean", peak, mean, mean + 40.0)?;
        for precip_mm in self.precip_mm {
            non_negative("climate.precip_mm", precip_mm)?;
        }
        for days in self.thunder_days.into_iter().flatten() {
            within("climate.thunder_days", "between 0 and 31 in each month", days, 0.0, 31.0)?;
        }
        within("climate.air_temp_sd_c", "between 0 and 15", self.air_temp_sd_c.unwrap_or(0.0), 0.0, 15.0)?;
        within("climate.base_moisture", "between 0.02 and 0.8", self.base_moisture.unwrap_or(0.2), 0.02, 0.8)?;
        within("climate.frost_depth_m", "between 0 and 5", self.frost_depth_m.unwrap_or(0.0), 0.0, 5.0)
    }

    /// The same climate half a year later.
    pub fn in_the_south(mut self) -> Self {
        self.precip_mm.rotate_left(6);
        self.thunder_days.iter_mut().for_each(|days| days.rotate_left(6));
        self
    }

    fn draw(&self, southern: bool, years: usize, mut random: Option<ChaCha8Rng>) -> Vec<Forcing> {
        let swing_c = self.peak_air_temp_c - self.mean_air_temp_c;
        let normals = Normals::new(self.mean_air_temp_c, swing_c, if southern { 18.0 } else { 200.0 });
        let usual: Vec<(f64, f64)> =
            (0..YEAR_DAYS as i32).map(|day| (normals.air_temp_c(day), normals.sun(day))).collect();
        let daily_sd_c = self.air_temp_sd_c.unwrap_or(1.0 + 0.2 * swing_c);
        let (mut spell_c, mut year_c, mut wetness) = (0.0, 0.0, 1.0);
        let day = |index: usize| {
            let ((month, of_month), (usual_c, sun)) = (month_and_day(index), usual[index % YEAR_DAYS]);
            let precip_mm = match &mut random {
                // Regular spells, since it is the cold ones that freeze the ground, and ten equal falls a month.
                None => {
                    spell_c = SQRT_2 * daily_sd_c * (TAU * SPELLS_A_YEAR * index as f64 / YEAR_DAYS as f64).sin();
                    if of_month % 3 == 0 && of_month < 30 { self.precip_mm[month] / 10.0 } else { 0.0 }
                }
                Some(random) => {
                    let mut normal = || random.sample::<f64, _>(StandardNormal);
                    if (month, of_month) == (0, 0) {
                        year_c = YEAR_TEMP_SD_C * normal();
                    }
                    if of_month == 0 {
                        wetness = (MONTH_RAIN_SD * normal() - MONTH_RAIN_SD * MONTH_RAIN_SD / 2.0).exp();
                    }
                    spell_c = PERSISTENCE * spell_c + (1.0 - PERSISTENCE * PERSISTENCE).sqrt() * daily_sd_c * normal();
                    let fall_mm = wetness * self.precip_mm[month] / (WET_SHARE * MONTH_DAYS[month] as f64);
                    if random.random_bool(WET_SHARE) { fall_mm * random.sample::<f64, _>(Exp1) } else { 0.0 }
                }
            };
            let air_temp_c = usual_c + year_c + spell_c;
            Forcing {
                air_temp_c,
                precip_mm: Some(Forcing::throughfall_mm(precip_mm, air_temp_c)),
                snow_depth_m: None,
                sun,
            }
        };
        (0..years * YEAR_DAYS).map(day).collect()
    }
}

/// Which of the possible courses of the weather.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sample {
    /// A climate's mean year over and over, or a station's years in their order.
    Plain,
    Random {
        seed: u64,
        index: u64,
    },
}

#[derive(Debug, Clone)]
enum Sky {
    Drawn {
        climate: Box<Climate>,
        southern: bool,
    },
    /// Whole years that all start on this day of the year.
    Replayed {
        years: Vec<Vec<Forcing>>,
        start: usize,
    },
}

/// A soil and the weather over it.
#[derive(Debug, Clone)]
pub struct Terrain {
    soil: SoilParameters,
    sky: Sky,
    moisture_scale: f64,
}

impl Terrain {
    /// Tunes the soil to the climate's frost depth and base moisture, where it gives them.
    pub fn of_climate(soil: &SoilParameters, climate: &Climate, southern: bool) -> Result<Self, DomainError> {
        climate.validate()?;
        let sky = Sky::Drawn { climate: Box::new(climate.clone()), southern };
        let mut terrain = Self { soil: soil.clone(), sky, moisture_scale: 1.0 };
        if let Some(frost_depth_m) = climate.frost_depth_m {
            let (mut mild, mut harsh) = (0.01, 4.0);
            for _ in 0..12 {
                terrain.soil.freezing_n_factor = (mild + harsh) / 2.0;
                // Deep frost is found where the wind takes the snow away.
                let exposure = (terrain.soil.freezing_n_factor / soil.freezing_n_factor).max(1.0);
                terrain.soil.snow_conductivity_w_m_k = soil.snow_conductivity_w_m_k * exposure * exposure;
                let side = if terrain.ordinary_year().0 < frost_depth_m { &mut mild } else { &mut harsh };
                *side = terrain.soil.freezing_n_factor;
            }
            if (terrain.ordinary_year().0 - frost_depth_m).abs() > 0.15 {
                let expected = "a depth that this climate's winters can give";
                return Err(DomainError::new("climate.frost_depth_m", expected, frost_depth_m));
            }
        }
        if let Some(base_moisture) = climate.base_moisture {
            terrain.moisture_scale = base_moisture / terrain.ordinary_year().1;
        }
        Ok(terrain)
    }

    /// `None` unless the record shows the whole year. Years with less than half of their days are passed over.
    pub fn of_record(soil: &SoilParameters, record: &Record) -> Option<Self> {
        let normals = Normals::of(record, false).filter(Normals::is_complete)?;
        let whole_years = (record.weather.len() / YEAR_DAYS).max(1);
        let year = |index: usize| {
            let skipped = (index as f64 * 365.2425).round() as usize;
            let known = record.weather.iter().skip(skipped).take(YEAR_DAYS).filter(|day| day.air_temp_c.is_some());
            let first = record.first_day + skipped as i32;
            (known.count() > YEAR_DAYS / 2).then(|| normals.bridge(record, first..first + YEAR_DAYS as i32))
        };
        let years: Vec<Vec<Forcing>> = (0..whole_years).filter_map(year).collect();
        let start = (f64::from(record.first_day).rem_euclid(365.2425).round() as usize) % YEAR_DAYS;
        (!years.is_empty()).then(|| Self {
            soil: soil.clone(),
            sky: Sky::Replayed { years, start },
            moisture_scale: 1.0,
        })
    }

    /// The soil on each day of so many years.
    pub fn profiles(&self, years: usize, sample: Sample) -> Vec<Profile> {
        let mut profiles = Vec::with_capacity(years * YEAR_DAYS);
        self.follow(years, sample, |ground| profiles.push(ground.profile()));
        if self.moisture_scale != 1.0 {
            let resistivity_scale = self.moisture_scale.powf(self.soil.moisture_exponent);
            for profile in &mut profiles {
                profile.moisture = profile.moisture.map(|moisture| moisture * self.moisture_scale);
                profile.relative_resistivity =
                    profile.relative_resistivity.map(|relative| relative * resistivity_scale);
            }
        }
        profiles
    }

    /// The deepest frost and the mean moisture at 1 m in the mean year.
    pub(super) fn ordinary_year(&self) -> (f64, f64) {
        let (mut frost_m, mut moisture) = (0.0_f64, 0.0);
        self.follow(1, Sample::Plain, |ground| {
            frost_m = frost_m.max(ground.frost_depth_m());
            moisture += ground.profile().moisture[3] / YEAR_DAYS as f64;
        });
        (frost_m, moisture)
    }

    fn follow(&self, years: usize, sample: Sample, mut visit: impl FnMut(&Ground)) {
        let weather = self.weather(LEAD_IN_YEARS + years, sample);
        let mut ground = Ground::spun_up(&self.soil, &weather);
        for (index, day) in weather.iter().enumerate() {
            ground.step(day);
            if index >= LEAD_IN_YEARS * YEAR_DAYS {
                visit(&ground);
            }
        }
    }

    pub(super) fn weather(&self, years: usize, sample: Sample) -> Vec<Forcing> {
        let mut random = match sample {
            Sample::Plain => None,
            Sample::Random { seed, index } => {
                let mut random = ChaCha8Rng::seed_from_u64(seed);
                random.set_stream(index);
                Some(random)
            }
        };
        match &self.sky {
            Sky::Drawn { climate, southern } => climate.draw(*southern, years, random),
            Sky::Replayed { years: known, start } => {
                // The lead-in takes the record's last year, so that year 1 is its first.
                let in_order = |turn: usize| (turn + known.len() - LEAD_IN_YEARS % known.len()) % known.len();
                let turn = |turn| random.as_mut().map_or(in_order(turn), |random| random.random_range(0..known.len()));
                let days = (0..=years).map(turn).flat_map(|year| known[year].iter().copied());
                days.skip((YEAR_DAYS - start) % YEAR_DAYS).take(years * YEAR_DAYS).collect()
            }
        }
    }
}
