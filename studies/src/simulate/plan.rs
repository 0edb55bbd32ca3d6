//! Turns each variant of a scenario into sites, each standing on a terrain.

use std::collections::BTreeMap;

use groundwatch_models::availability::{Node, climate_strikes};
use groundwatch_models::presets::{self, Material};
use groundwatch_models::scenario::{Climate, Inspection, Sample, Site, Terrain, YEAR_DAYS, month_and_day};
use groundwatch_models::soil::{Profile, SoilParameters};
use groundwatch_models::{Hemisphere, Parameters, non_negative};
use serde::Deserialize;

use super::file::{Fleet, Scenario, Variant, overlaid, take, typed};
use super::stored::{self, Stored};

type Result<T> = std::result::Result<T, String>;

/// The keys of `[model]` that `[node]` may set.
const NODE_KEYS: [&str; 7] = [
    "norm_ohm",
    "protection_beta",
    "strike_reach",
    "collection_area_km2",
    "failure_rate_per_h",
    "repair_h",
    "lightning_repair_h",
];

/// A site in one variant.
#[derive(Debug)]
pub(super) struct Member {
    pub(super) variant: usize,
    /// Of a stored node.
    pub(super) node_id: Option<String>,
    pub(super) terrain: usize,
    pub(super) site: Site,
}

#[derive(Debug)]
pub(super) struct Plan {
    /// Variants that share one see the same weather, and the soil is computed once.
    pub(super) terrains: Vec<Terrain>,
    pub(super) members: Vec<Member>,
    pub(super) hemisphere: Hemisphere,
    pub(super) availability_norm: f64,
    pub(super) notes: Vec<String>,
}

#[derive(Debug, Clone, PartialEq)]
enum Sky {
    Climate(Box<Climate>),
    Station(String),
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Lightning {
    strikes_per_month: Option<Monthly>,
    thunder_days: Option<[f64; 12]>,
    flash_density_per_km2_year: Option<f64>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "expected one number, or twelve")]
enum Monthly {
    Even(f64),
    Each([f64; 12]),
}

struct Planner<'a> {
    parameters: &'a Parameters,
    stored: &'a Stored,
    terrains: Vec<(Sky, SoilParameters, Terrain)>,
    /// The soil of a terrain's plain years, to which nodes' readings are matched.
    plain_years: BTreeMap<usize, Vec<Profile>>,
}

impl Plan {
    pub(super) fn new(scenario: &Scenario, parameters: &Parameters, stored: &Stored) -> Result<Self> {
        let mut planner = Planner { parameters, stored, terrains: Vec::new(), plain_years: BTreeMap::new() };
        let (mut members, mut notes) = (Vec::new(), Vec::new());
        let mut left_out: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        let nodes = match &scenario.fleet {
            Some(fleet) => chosen(fleet, stored)?.into_iter().map(Some).collect(),
            None => vec![None],
        };
        // A node takes part in every variant or in none, so that the variants compare like with like.
        'nodes: for node in nodes {
            let node_id = node.map(|node| node.electrode.node_id.as_str());
            let mut own = Vec::new();
            for (index, variant) in scenario.variants.iter().enumerate() {
                let within =
                    if scenario.variants.len() > 1 { format!("variant {:?}: ", variant.name) } else { String::new() };
                match (planner.site(variant, node).map_err(|reason| format!("{within}{reason}"))?, node_id) {
                    (Ok((terrain, site)), _) => {
                        own.push(Member { variant: index, node_id: node_id.map(Into::into), terrain, site })
                    }
                    (Err(lack), None) => return Err(format!("{within}{lack}")),
                    (Err(lack), Some(node_id)) => {
                        left_out.entry(lack).or_default().push(node_id);
                        continue 'nodes;
                    }
                }
            }
            members.extend(own);
        }
        for (lack, ids) in left_out {
            let others = if ids.len() > 1 { format!(" and {} more", ids.len() - 1) } else { String::new() };
            notes.push(format!("Left out node {}{others}: {lack}.", ids[0]));
        }
        if members.is_empty() {
            return Err(format!("no node can be simulated. {}", notes.join(" ")));
        }
        let terrains = planner.terrains.into_iter().map(|(.., terrain)| terrain).collect();
        Ok(Self {
            terrains,
            members,
            hemisphere: parameters.hemisphere,
            availability_norm: parameters.availability_norm,
            notes,
        })
    }
}

fn chosen<'a>(fleet: &Fleet, stored: &'a Stored) -> Result<Vec<&'a stored::Node>> {
    let is_stored = |id: &&String| stored.nodes.iter().any(|node| node.electrode.node_id == **id);
    if let Some(id) = fleet.nodes.iter().flatten().find(|id| !is_stored(id)) {
        return Err(format!("fleet.nodes names {id:?}, which is not in service in `nodes`"));
    }
    let wanted = |node: &&stored::Node| {
        let region = Some(node.electrode.region.as_str()).filter(|region| !region.is_empty()).unwrap_or("unassigned");
        fleet.region.as_ref().is_none_or(|wanted| wanted == region)
            && fleet.nodes.as_ref().is_none_or(|ids| ids.contains(&node.electrode.node_id))
    };
    let nodes: Vec<_> = stored.nodes.iter().filter(wanted).collect();
    if nodes.is_empty() {
        return Err("no node in service matches [fleet]; check --store and the region, or import `nodes`".into());
    }
    Ok(nodes)
}

/// What a site lacks. That leaves a stored node out, whereas a mistake in the file ends the scenario.
type Lacking<T> = std::result::Result<T, &'static str>;

impl Planner<'_> {
    fn site(&mut self, variant: &Variant, node: Option<&stored::Node>) -> Result<Lacking<(usize, Site)>> {
        let own = node.map_or(self.parameters, |node| &node.parameters);
        if Material::named(&own.electrode.material).is_none() {
            return Ok(Err("its material has no preset"));
        }
        let (parameters, stray_current_a) = equipment(variant, own)?;
        let inspection: Inspection = typed("inspection", variant.inspection.clone())?;
        inspection.validate().map_err(|error| error.to_string())?;

        let given = self.given_sky(variant)?;
        let home = node.and_then(|node| node.electrode.station_id.clone()).map(Sky::Station);
        let Some(sky) = given.clone().or(home.clone()) else {
            return Ok(Err("there is no weather; give [climate] a `preset` or a `station`"));
        };
        let Some((terrain, soil)) = self.terrain(&sky, variant)? else {
            return match given {
                Some(Sky::Station(id)) => {
                    Err(format!("climate.station: the store has no ten months of air temperature at {id:?}"))
                }
                _ => Ok(Err("its station has less than ten months of air temperature; give [climate] a `preset`")),
            };
        };
        let Some(strikes_per_month) = self.strikes(variant, &sky, own)? else {
            return Ok(Err("its lightning is unknown; give [lightning] `strikes_per_month` or `thunder_days`"));
        };

        let build = |parameters: &Parameters, stray_current_a: f64, resistivity_ohm_m: Option<f64>| {
            let (law, rods) = (parameters.electrode.clone(), parameters.electrode.rods());
            Ok::<_, String>(Site {
                node: Node::new(parameters),
                rods,
                resistivity_ohm_m: resistivity_ohm_m.unwrap_or(soil.resistivity_ohm_m),
                wear: law.wear(None, &rods, stray_current_a).ok_or("electrode.material has no preset")?,
                ageing: law.ageing(&parameters.steel, resistivity_ohm_m),
                law,
                month_factors: [1.0; 12],
                age_years: 0.0,
                strikes_per_month,
                inspection,
            })
        };
        let resistivity_is_given =
            variant.soil.contains_key("resistivity_ohm_m") || variant.soil.contains_key("preset");
        let stray_current_a = stray_current_a.or(node.map(|node| node.stray_current_a)).unwrap_or(0.0);
        let mut site = build(&parameters, stray_current_a, Some(soil.resistivity_ohm_m))?;
        let Some(node) = node else { return Ok(Ok((terrain, site))) };

        let mut standing = build(own, node.stray_current_a, node.resistivity_ohm_m)?;
        standing.age_years = age_years(node, &standing, self.stored.today);
        // A variant that changes the rods drives new ones.
        if site.rods == standing.rods && site.law.material == standing.law.material {
            site.age_years = standing.age_years;
        }
        if !resistivity_is_given {
            // The readings were taken under the node's own weather, whatever the scenario's is.
            let home = home.map(|home| self.terrain(&home, &Variant::default())).transpose()?.flatten();
            let anchored = self.anchored(node, &standing, home.map_or(terrain, |(home, _)| home));
            let listed = node.resistivity_ohm_m.map(|resistivity_ohm_m| (resistivity_ohm_m, [1.0; 12]));
            let Some(level) = anchored.or(listed) else {
                return Ok(Err("it has neither readings nor a soil resistivity"));
            };
            (site.resistivity_ohm_m, site.month_factors) = level;
            site.ageing = standing.ageing;
        }
        Ok(Ok((terrain, site)))
    }

    fn given_sky(&self, variant: &Variant) -> Result<Option<Sky>> {
        let mut section = variant.climate.clone();
        if let Some(station) = take("climate", &mut section, "station")? {
            return match section.keys().next() {
                Some(key) => {
                    Err(format!("climate.{key} cannot be set beside climate.station, whose weather is measured"))
                }
                None => Ok(Some(Sky::Station(station))),
            };
        }
        let climate = match take::<String>("climate", &mut section, "preset")? {
            Some(name) => {
                let unknown =
                    || format!("climate.preset: no climate is called {name:?}; use {}", presets::climate_names());
                let preset = presets::climate(&name).ok_or_else(unknown)?;
                let southern = self.parameters.hemisphere == Hemisphere::South;
                overlaid("climate", &if southern { preset.in_the_south() } else { preset }, section)?
            }
            None if section.is_empty() => return Ok(None),
            None => typed("climate", section)?,
        };
        Ok(Some(Sky::Climate(Box::new(climate))))
    }

    /// `None` for a station without a year's weather.
    fn terrain(&mut self, sky: &Sky, variant: &Variant) -> Result<Option<(usize, SoilParameters)>> {
        let station = self.stored.stations.iter().find(|station| matches!(sky, Sky::Station(id) if *id == station.id));
        let mut soil = station.map_or(&self.parameters.soil, |station| &station.soil).clone();
        let mut section = variant.soil.clone();
        if let Some(name) = take::<String>("soil", &mut section, "preset")? {
            let unknown = || format!("soil.preset: no soil is called {name:?}; use {}", presets::soil_names());
            soil = soil.of_preset(&name).ok_or_else(unknown)?;
        }
        let soil: SoilParameters = overlaid("soil", &soil, section)?;
        soil.validate().map_err(|error| error.to_string())?;

        // The reference resistivity only scales the outcome.
        let mut shape = soil.clone();
        shape.resistivity_ohm_m = 1.0;
        if let Some(index) = self.terrains.iter().position(|known| (&known.0, &known.1) == (sky, &shape)) {
            return Ok(Some((index, soil)));
        }
        let terrain = match sky {
            Sky::Station(_) => station.and_then(|station| Terrain::of_record(&soil, &station.record)),
            Sky::Climate(climate) => {
                let southern = self.parameters.hemisphere == Hemisphere::South;
                Some(Terrain::of_climate(&soil, climate, southern).map_err(|error| error.to_string())?)
            }
        };
        let Some(terrain) = terrain else { return Ok(None) };
        self.terrains.push((sky.clone(), shape, terrain));
        Ok(Some((self.terrains.len() - 1, soil)))
    }

    /// From `[lightning]`, else the station or the climate, else the settings.
    fn strikes(&self, variant: &Variant, sky: &Sky, own: &Parameters) -> Result<Option<[f64; 12]>> {
        let lightning: Lightning = typed("lightning", variant.lightning.clone())?;
        if let Some(monthly) = lightning.strikes_per_month {
            if variant.lightning.len() > 1 {
                return Err("lightning.strikes_per_month leaves no room for other keys of [lightning]".into());
            }
            let strikes = match monthly {
                Monthly::Even(strikes) => [strikes; 12],
                Monthly::Each(strikes) => strikes,
            };
            let checked =
                strikes.iter().try_for_each(|strikes| non_negative("lightning.strikes_per_month", *strikes).map(drop));
            return checked.map(|()| Some(strikes)).map_err(|error| error.to_string());
        }
        let (mut usual, mut reported) = (own.clone(), [None; 12]);
        match sky {
            Sky::Climate(climate) if climate.thunder_days.is_some() => {
                (usual.thunder_days, usual.flash_density_per_km2_year) = (climate.thunder_days, None);
            }
            Sky::Station(id) if variant.lightning.is_empty() => {
                reported = self.stored.strikes.get(id).copied().unwrap_or_default()
            }
            _ => {}
        }
        if !variant.lightning.is_empty() {
            usual.thunder_days = lightning.thunder_days.or(usual.thunder_days);
            usual.flash_density_per_km2_year = lightning.flash_density_per_km2_year;
            usual.validate().map_err(|error| format!("lightning.{error}"))?;
        }
        let months = (1..).zip(reported).map(|(month, reported)| reported.or_else(|| climate_strikes(&usual, month)));
        Ok(months.collect::<Option<Vec<f64>>>().and_then(|months| months.try_into().ok()))
    }

    /// The reference resistivity at which the standing electrode gives its readings, in usual months like theirs,
    /// and what each month needs beyond that if all twelve were read.
    fn anchored(&mut self, node: &stored::Node, standing: &Site, terrain: usize) -> Option<(f64, [f64; 12])> {
        const YEARS: usize = 4;
        const DAYS_A_MONTH: [usize; 3] = [4, 14, 24];
        let soil =
            self.plain_years.entry(terrain).or_insert_with(|| self.terrains[terrain].2.profiles(YEARS, Sample::Plain));
        let mut usual_ln_ohm = [0.0; 12];
        for (day, profile) in soil.iter().enumerate() {
            let (month, of_month) = month_and_day(day);
            if DAYS_A_MONTH.contains(&of_month) {
                usual_ln_ohm[month] += standing.resistance_ohm(profile).ln() / (YEARS * DAYS_A_MONTH.len()) as f64;
            }
        }
        let excesses = node.readings.iter().map(|(month, ln_ohm)| (*month, ln_ohm - usual_ln_ohm[*month]));
        let level = excesses.clone().map(|(_, excess)| excess).sum::<f64>() / node.readings.len() as f64;
        let mut month_factors = [1.0; 12];
        if node.readings.len() == month_factors.len() {
            excesses.for_each(|(month, excess)| month_factors[month] = (excess - level).exp());
        }
        level.is_finite().then(|| (standing.resistivity_ohm_m * level.exp(), month_factors))
    }
}

/// `own` under `[node]` and `[electrode]`, and the stray current if the variant gives one.
fn equipment(variant: &Variant, own: &Parameters) -> Result<(Parameters, Option<f64>)> {
    if let Some(key) = variant.node.keys().find(|key| !NODE_KEYS.contains(&key.as_str())) {
        return Err(format!("[node]: unknown key `{key}`, expected one of {}", NODE_KEYS.join(", ")));
    }
    let mut parameters =
        if variant.node.is_empty() { own.clone() } else { overlaid("node", own, variant.node.clone())? };
    let mut section = variant.electrode.clone();
    let stray_current_a = take("electrode", &mut section, "stray_current_a")?;
    parameters.electrode = overlaid("electrode", &own.electrode, section)?;
    let checked = parameters.validate().and(non_negative("electrode.stray_current_a", stray_current_a.unwrap_or(0.0)));
    checked.map(|_| (parameters, stray_current_a)).map_err(|error| error.to_string())
}

/// The age at which the loss law gives the rod's present state: its true age, unless an excavation says otherwise.
fn age_years(node: &stored::Node, standing: &Site, today: i32) -> f64 {
    let (electrode, wear) = (&node.electrode, standing.wear);
    let driven = electrode.driven_before(today + 1);
    let mut digs = electrode.visits.iter().rev().filter(|visit| visit.day <= today && Some(visit.day) > driven);
    let by_excavation = digs.find_map(|visit| {
        let found_at = wear.years_to((wear.diameter_mm - visit.diameter_mm?) / 2.0, standing.ageing)?;
        Some(found_at + f64::from(today - visit.day) / YEAR_DAYS as f64)
    });
    let age_years = by_excavation.or(electrode.age_years(today + 1)).unwrap_or(0.0).max(0.0);
    // A rod that the law has eaten away but that still gives readings is at the end of its life, and no further.
    let worn_out = wear.years_to(standing.law.limit_mm(wear.diameter_mm), standing.ageing);
    let is_gone = !standing
        .rods
        .thinned(wear.radial_loss_mm(age_years * standing.ageing, age_years))
        .resistance_ohm(1.0)
        .is_finite();
    worn_out.filter(|_| is_gone && !node.readings.is_empty()).unwrap_or(age_years)
}
