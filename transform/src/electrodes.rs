//! The fleet's electrodes, from the tables that describe them. The nightly run and calibration read them alike.

use std::collections::BTreeMap;
use std::ops::Range;

use arrow::array::{Array, ArrowPrimitiveType, PrimitiveArray, RecordBatch};
use arrow::error::ArrowError;
use groundwatch_models::Parameters;
use groundwatch_models::corrosion::DAYS_PER_YEAR;
use groundwatch_models::electrode::{Rods, Wear, parallel};
use groundwatch_models::modelled::SoilCourse;
use groundwatch_models::presets::soil_key;
use groundwatch_models::soil::DEPTHS_M;
use groundwatch_schemas::Columns;

type Result<T> = std::result::Result<T, ArrowError>;

pub fn cell<T: ArrowPrimitiveType>(column: &PrimitiveArray<T>, row: usize) -> Option<T::Native> {
    column.is_valid(row).then(|| column.value(row))
}

/// What `read` makes of each row, gathered in order under the row's text in the column `key`.
pub fn grouped<T>(rows: &RecordBatch, key: &str, read: impl Fn(usize) -> T) -> Result<BTreeMap<String, Vec<T>>> {
    let (keys, mut groups) = (rows.texts(key)?, BTreeMap::<String, Vec<T>>::new());
    let mut start = 0;
    while start < keys.len() {
        let end = (start..keys.len()).find(|row| keys.value(*row) != keys.value(start)).unwrap_or(keys.len());
        groups.entry(keys.value(start).to_owned()).or_default().extend((start..end).map(&read));
        start = end;
    }
    Ok(groups)
}

/// The values of the active version of `parameters`, by scope and name.
#[derive(Debug, Clone, Default)]
pub struct Calibrated(BTreeMap<(String, String), f64>);

impl Calibrated {
    pub const RESISTIVITY: &str = "soil.resistivity_ohm_m";
    pub const LOSS: &str = "electrode.loss_mm";
    pub const LOSS_EXPONENT: &str = "electrode.loss_exponent";

    pub fn read(parameters: &RecordBatch) -> Result<Self> {
        let (versions, values) = (parameters.ints("version")?, parameters.floats("value")?);
        let (scopes, names) = (parameters.texts("scope")?, parameters.texts("name")?);
        let active = versions.iter().flatten().max();
        let entry = |row| Some(((scopes.value(row).to_owned(), names.value(row).to_owned()), cell(&values, row)?));
        Ok(Self((0..versions.len()).filter(|row| cell(&versions, *row) == active).filter_map(entry).collect()))
    }

    pub fn get(&self, scope: &str, name: &str) -> Option<f64> {
        self.0.get(&(scope.to_owned(), name.to_owned())).copied()
    }

    pub fn set(&mut self, scope: &str, name: &str, value: f64) {
        self.0.insert((scope.to_owned(), name.to_owned()), value);
    }
}

/// A row of `electrode_visits`.
#[derive(Debug, Clone, Copy)]
pub struct Visit {
    pub day: i32,
    /// As found, so on the day of a renewal it is the old rod's.
    pub diameter_mm: Option<f64>,
    pub renewed: bool,
}

/// A node's electrode, with the fleet's defaults where its row is blank. Days count from 1970.
#[derive(Debug, Clone)]
pub struct Electrode {
    pub node_id: String,
    pub region: String,
    pub station_id: Option<String>,
    pub norm_ohm: f64,
    pub installed_on: Option<i32>,
    /// Its days in service within the run.
    pub service: Range<i32>,
    /// The soil's key, as in the scope `soil:KEY`.
    pub soil: Option<String>,
    pub rods: Rods,
    /// The rods' length was listed, so that its resistance tells the soil's resistivity.
    pub rods_listed: bool,
    /// Oldest first.
    pub visits: Vec<Visit>,
    listed_resistivity_ohm_m: Option<f64>,
    material: Option<String>,
    stray_current_a: f64,
    pace: f64,
}

impl Electrode {
    /// From rows of `node_electrodes`, and of `electrode_visits` in the order of their days.
    pub fn read(nodes: &RecordBatch, visits: &RecordBatch, parameters: &Parameters) -> Result<Vec<Self>> {
        let (days, diameters, renewed) =
            (visits.dates("visited_on")?, visits.floats("diameter_mm")?, visits.flags("renewed")?);
        let mut visits = grouped(visits, "node_id", |row| Visit {
            day: days.value(row),
            diameter_mm: cell(&diameters, row),
            renewed: renewed.is_valid(row) && renewed.value(row),
        })?;
        let usual = parameters.electrode.rods();
        let electrode = |row: RecordBatch| {
            let text =
                |name| Result::Ok(row.texts(name)?.iter().flatten().find(|text| !text.is_empty()).map(str::to_owned));
            let number = |name| Result::Ok(cell(&row.floats(name)?, 0));
            let day = |name| Result::Ok(cell(&row.dates(name)?, 0));
            let node_id = text("node_id")?.unwrap_or_default();
            Ok(Self {
                visits: visits.remove(&node_id).unwrap_or_default(),
                node_id,
                region: text("region")?.unwrap_or_default(),
                station_id: text("station_id")?,
                norm_ohm: number("norm_ohm")?.unwrap_or(parameters.norm_ohm_in(&text("region")?.unwrap_or_default())),
                installed_on: day("installed_on")?,
                service: day("first_day")?.unwrap_or_default()..day("end_day")?.unwrap_or_default(),
                soil: text("soil")?.map(|soil| soil_key(&soil)),
                rods: Rods {
                    length_m: number("rod_length_m")?.unwrap_or(usual.length_m),
                    diameter_mm: number("rod_diameter_mm")?.unwrap_or(usual.diameter_mm),
                    top_depth_m: number("rod_top_depth_m")?.unwrap_or(usual.top_depth_m),
                    count: number("rod_count")?.map_or(usual.count, |count| count as u32),
                    spacing_m: number("rod_spacing_m")?.unwrap_or(usual.spacing_m),
                },
                rods_listed: number("rod_length_m")?.is_some(),
                listed_resistivity_ohm_m: number("soil_resistivity_ohm_m")?,
                material: text("material")?,
                stray_current_a: number("stray_current_a")?.unwrap_or(0.0),
                pace: number("pace")?.unwrap_or(1.0),
            })
        };
        (0..nodes.num_rows()).map(|row| nodes.slice(row, 1)).map(electrode).collect()
    }

    pub fn renewals(&self) -> impl Iterator<Item = i32> {
        self.visits.iter().filter(|visit| visit.renewed).map(|visit| visit.day)
    }

    /// When the rod that was in the ground at the start of `day` had been driven.
    pub fn driven_before(&self, day: i32) -> Option<i32> {
        self.renewals().take_while(|renewal| *renewal < day).last().or(self.installed_on)
    }

    fn of_soil(&self, calibrated: &Calibrated, name: &str) -> Option<f64> {
        calibrated.get(&format!("soil:{}", self.soil.as_ref()?), name)
    }

    /// As calibrated for the node, else as listed, else as calibrated for its soil.
    pub fn resistivity_ohm_m(&self, calibrated: &Calibrated) -> Option<f64> {
        let own = calibrated.get(&format!("node:{}", self.node_id), Calibrated::RESISTIVITY);
        own.or(self.listed_resistivity_ohm_m).or_else(|| self.of_soil(calibrated, Calibrated::RESISTIVITY))
    }

    /// How many years of the loss law pass in a calendar year. Soil of unknown resistivity counts as medium.
    pub fn ageing(&self, parameters: &Parameters, calibrated: &Calibrated) -> f64 {
        self.pace * parameters.electrode.ageing(&parameters.steel, self.resistivity_ohm_m(calibrated))
    }

    /// Its loss law, with k and n of its soil where those were calibrated. `None` if its material has no preset.
    pub fn wear(&self, parameters: &Parameters, calibrated: &Calibrated) -> Option<Wear> {
        let mut electrode = parameters.electrode.clone();
        electrode.loss_mm = self.of_soil(calibrated, Calibrated::LOSS).unwrap_or(electrode.loss_mm);
        electrode.loss_exponent =
            self.of_soil(calibrated, Calibrated::LOSS_EXPONENT).unwrap_or(electrode.loss_exponent);
        electrode.wear(self.material.as_deref(), &self.rods, self.stray_current_a)
    }

    /// Its age in years at the start of `day`.
    pub fn age_years(&self, day: i32) -> Option<f64> {
        Some(f64::from(day - self.driven_before(day)?) / DAYS_PER_YEAR)
    }
}

/// The relative resistivity and the temperature of each station's soil, by day and depth.
#[derive(Debug)]
pub struct StationSoils(BTreeMap<String, Vec<(i32, f64, f64)>>);

impl StationSoils {
    /// From rows of `soil_daily` in the order of station, day and depth.
    pub fn read(rows: &RecordBatch) -> Result<Self> {
        let (days, values, temps) = (rows.dates("day")?, rows.floats("relative_resistivity")?, rows.floats("temp_c")?);
        grouped(rows, "station_id", |row| (days.value(row), cell(&values, row).unwrap_or(f64::NAN), temps.value(row)))
            .map(Self)
    }

    /// What the soil model expects of an electrode.
    pub(crate) fn course(&self, electrode: &Electrode) -> Option<SoilCourse> {
        let ((first_day, seen), rows) = (self.seen_by(electrode)?, self.0.get(electrode.station_id.as_ref()?)?);
        let shallow_c: Vec<_> = rows.chunks_exact(DEPTHS_M.len()).map(|layers| layers[SoilCourse::SHALLOW].2).collect();
        SoilCourse::new(first_day, &seen, &shallow_c)
    }

    /// The first day that is modelled for an electrode, and from then on ln of the relative resistivity that it sees.
    pub fn seen_by(&self, electrode: &Electrode) -> Option<(i32, Vec<f64>)> {
        let (rows, shares) = (self.0.get(electrode.station_id.as_ref()?)?, electrode.rods.shares());
        let day = |layers: &[(i32, f64, f64)]| {
            let resistivities: [f64; DEPTHS_M.len()] = std::array::from_fn(|layer| layers[layer].1);
            Some(parallel(&shares, &resistivities).ln()).filter(|value| value.is_finite())
        };
        Some((rows.first()?.0, rows.chunks_exact(DEPTHS_M.len()).map(day).collect::<Option<_>>()?))
    }
}
