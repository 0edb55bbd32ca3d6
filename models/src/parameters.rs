//! Every constant of the models: the `[model]` section of the settings.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::checks::CheckParameters;
use crate::corrosion::CorrosionParameters;
use crate::electrode::ElectrodeParameters;
use crate::incidents::{CauseClass, LogParameters};
use crate::network::NetworkParameters;
use crate::soil::SoilParameters;
use crate::steel::SteelParameters;
use crate::{ClimatePreset, DomainError, RegionParameters, non_negative, positive, probability};

/// Decides which months are winter.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Hemisphere {
    #[default]
    North,
    South,
}

impl Hemisphere {
    /// The season of a month, January being 1.
    pub fn season(self, month: u32) -> &'static str {
        let shift = if self == Self::North { 0 } else { 2 };
        ["winter", "spring", "summer", "autumn"][(month as usize % 12 / 3 + shift) % 4]
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Parameters {
    /// Rn, for nodes without their own.
    pub norm_ohm: f64,
    /// β, for nodes without their own.
    pub protection_beta: f64,
    /// Pb: the chance that a strike in the collection area reaches the equipment.
    pub strike_reach: f64,
    /// A.
    pub collection_area_km2: f64,
    /// λb, for nodes without their own.
    pub failure_rate_per_h: f64,
    /// Tb.
    pub repair_h: f64,
    /// Tg, for nodes without their own.
    pub lightning_repair_h: f64,
    pub availability_norm: f64,
    pub restoration_norm_h: f64,
    /// A node within this share of its norm, on either side, is near it.
    pub near_norm_share: f64,
    /// The longest gap in a node's readings that is interpolated.
    pub max_gap_days: u32,
    /// Strikes per km² on a day with thunder and no count.
    pub strikes_per_thunder_day: f64,
    /// Stations whose record is believed although it shows no thunder in a year or more.
    pub calm_stations: Vec<String>,
    /// The climate that stands in where no station reports lightning, January first.
    pub thunder_days: Option<[f64; 12]>,
    /// A map's flashes per km² and year, spread over `thunder_days`.
    pub flash_density_per_km2_year: Option<f64>,
    pub hemisphere: Hemisphere,
    /// Gives `thunder_days` where they are not set.
    pub climate: Option<ClimatePreset>,
    /// By the region's name.
    pub regions: BTreeMap<String, RegionParameters>,
    /// Keywords for each class of cause, tried before the built-in ones.
    pub causes: BTreeMap<CauseClass, Vec<String>>,
    pub log: LogParameters,
    pub soil: SoilParameters,
    pub electrode: ElectrodeParameters,
    pub corrosion: CorrosionParameters,
    pub network: NetworkParameters,
    pub checks: CheckParameters,
    pub steel: SteelParameters,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            norm_ohm: 4.0,
            protection_beta: 3.5,
            strike_reach: 0.1,
            collection_area_km2: std::f64::consts::FRAC_PI_4,
            failure_rate_per_h: 20e-6,
            repair_h: 4.0,
            lightning_repair_h: 48.0,
            availability_norm: 0.999,
            restoration_norm_h: 5.2,
            near_norm_share: 0.05,
            max_gap_days: 3,
            strikes_per_thunder_day: 0.1,
            calm_stations: Vec::new(),
            thunder_days: None,
            flash_density_per_km2_year: None,
            hemisphere: Hemisphere::North,
            climate: None,
            regions: BTreeMap::new(),
            causes: BTreeMap::new(),
            log: Default::default(),
            soil: Default::default(),
            electrode: Default::default(),
            corrosion: Default::default(),
            network: Default::default(),
            checks: Default::default(),
            steel: Default::default(),
        }
    }
}

impl Parameters {
    /// Names the first value that the models are not defined for.
    pub fn validate(&self) -> Result<(), DomainError> {
        positive("norm_ohm", self.norm_ohm)?;
        positive("protection_beta", self.protection_beta)?;
        probability("strike_reach", self.strike_reach)?;
        positive("collection_area_km2", self.collection_area_km2)?;
        non_negative("failure_rate_per_h", self.failure_rate_per_h)?;
        non_negative("repair_h", self.repair_h)?;
        non_negative("lightning_repair_h", self.lightning_repair_h)?;
        probability("availability_norm", self.availability_norm)?;
        positive("restoration_norm_h", self.restoration_norm_h)?;
        probability("near_norm_share", self.near_norm_share)?;
        if self.max_gap_days > 366 {
            return Err(DomainError::new("max_gap_days", "at most 366", self.max_gap_days.into()));
        }
        non_negative("strikes_per_thunder_day", self.strikes_per_thunder_day)?;
        if let Some(&days) = self.thunder_days.iter().flatten().find(|days| !(0.0..=31.0).contains(*days)) {
            return Err(DomainError::new("thunder_days", "between 0 and 31 in each month", days));
        }
        if let Some(density) = self.flash_density_per_km2_year {
            non_negative("flash_density_per_km2_year", density)?;
        }
        self.regions.keys().try_for_each(|name| self.in_region(name).validate())?;
        self.log.validate()?;
        self.soil.validate()?;
        self.electrode.validate()?;
        self.corrosion.validate()?;
        self.network.validate()?;
        self.checks.validate()?;
        self.steel.validate()
    }
}
