use super::*;
use crate::availability::Node;
use crate::electrode::ElectrodeParameters;
use crate::soil::{Profile, Record, SoilParameters, Weather};
use crate::{Parameters, presets};

fn temperate() -> Climate {
    presets::climate("temperate").unwrap()
}

fn terrain(climate: &Climate) -> Terrain {
    Terrain::of_climate(&SoilParameters::default(), climate, false).unwrap()
}

/// A rod that does not corrode and reads `resistance_ohm` in [`steady`] soil, under N = 5.
fn site(resistance_ohm: f64, inspection: Inspection) -> Site {
    let law = ElectrodeParameters { loss_mm: 0.0, ..ElectrodeParameters::default() };
    Site {
        node: Node::new(&Parameters::default()),
        rods: law.rods(),
        resistivity_ohm_m: resistance_ohm / law.rods().resistance_ohm(1.0),
        wear: law.wear(None, &law.rods(), 0.0).unwrap(),
        month_factors: [1.0; 12],
        ageing: 1.0,
        law,
        age_years: 0.0,
        strikes_per_month: [5.0; 12],
        inspection,
    }
}

fn steady(site: &Site, years: usize) -> (Vec<Day>, Life) {
    let soil = Profile { temp_c: [10.0; 6], moisture: [0.25; 6], relative_resistivity: [1.0; 6] };
    let mut days = Vec::new();
    let life = site.live(&vec![soil; years * YEAR_DAYS], |_, day| days.push(day));
    (days, life)
}

#[test]
fn random_weather_has_its_climate_and_follows_its_seed() {
    let draw = |seed, index| terrain(&temperate()).weather(200, Sample::Random { seed, index });
    let weather = draw(1, 0);
    let mean_c = weather.iter().map(|day| day.air_temp_c).sum::<f64>() / weather.len() as f64;
    let yearly_mm = weather.iter().filter_map(|day| day.precip_mm).sum::<f64>() / 200.0;
    assert!((mean_c - 8.5).abs() < 0.15, "{mean_c}");
    // Of 618 mm, leaves catch up to 1 mm on each of about 110 wet days.
    assert!((618.0 - 110.0..618.0).contains(&yearly_mm), "{yearly_mm}");
    assert!(weather == draw(1, 0) && weather != draw(1, 1) && weather != draw(2, 0));
}

#[test]
fn a_climates_frost_depth_and_moisture_are_met() {
    let climate = Climate { frost_depth_m: Some(0.6), base_moisture: Some(0.2), ..temperate() };
    let year = terrain(&climate).profiles(1, Sample::Plain);
    assert!(year.iter().any(|day| day.temp_c[2] < 0.0) && year.iter().all(|day| day.temp_c[3] > 0.0));
    assert!((year.iter().map(|day| day.moisture[3]).sum::<f64>() / 365.0 - 0.2).abs() < 1e-9);
    let tropics = Climate { frost_depth_m: Some(1.0), ..presets::climate("tropical").unwrap() };
    assert!(Terrain::of_climate(&SoilParameters::default(), &tropics, false).is_err());
}

#[test]
fn a_stations_weather_is_replayed_in_its_season() {
    // From 1 July 1970; each day's temperature is its day of the year.
    let weather =
        (181..181 + 730).map(|day| Weather { air_temp_c: Some(f64::from(day % 365) / 10.0), ..Weather::default() });
    let record = Record { first_day: 181, weather: weather.collect(), probes: Vec::new() };
    let days = Terrain::of_record(&SoilParameters::default(), &record).unwrap().weather(3, Sample::Plain);
    assert_eq!(days.len(), 3 * 365);
    assert!(
        days.iter().enumerate().all(|(day, weather)| (weather.air_temp_c - (day % 365) as f64 / 10.0).abs() < 1e-9)
    );
}

#[test]
fn an_unwatched_ground_keeps_the_reference_availability() {
    let (days, life) = steady(&site(8.0, Inspection::default()), 1);
    assert!(days.iter().all(|day| (day.availability - 0.995391941).abs() < 1e-9 && day.over_norm));
    assert_eq!(life, Life::default());
}

#[test]
fn a_sensor_finds_at_once_what_a_visit_finds_in_june() {
    let over_norm = |inspection| steady(&site(8.0, inspection), 2).0.iter().filter(|day| day.over_norm).count();
    assert_eq!(over_norm(Inspection { sensor: true, ..Inspection::default() }), 7);
    assert_eq!(over_norm(Inspection { interval_months: 12, ..Inspection::default() }), 165 + 7);
}

#[test]
fn yearly_visits_leave_a_break_unseen_for_the_share_of_theory() {
    let inspection = Inspection { interval_months: 12, repair_days: 0, breaks_per_year: 0.5, ..Inspection::default() };
    let site = site(3.0, inspection);
    let mean = steady(&site, 2).0[365..].iter().map(|day| day.availability).sum::<f64>() / 365.0;
    let (intact, open) = (site.node.monitored(5.0), site.node.availability(crate::availability::Ground::Open, 5.0));
    let unseen = 1.0 - (1.0 - (-0.5_f64).exp()) / 0.5;
    assert!(((intact - mean) / (intact - open) - unseen).abs() < 2e-3);
}

#[test]
fn stray_current_eats_a_rod_unless_visits_renew_it() {
    // The rod weighs 4.735 kg, so 0.1 A takes half of it in 2.593 years and all of it in twice that.
    let mut site = site(1.0, Inspection::default());
    site.wear = site.law.wear(None, &site.rods, 0.1).unwrap();
    let (days, life) = steady(&site, 6);
    assert_eq!(life.worn_out_day, Some(946));
    assert_eq!(days.iter().position(|day| day.resistance_ohm.is_none()), Some(1892));
    site.inspection.interval_months = 12;
    let (days, life) = steady(&site, 6);
    assert!(days.iter().all(|day| day.resistance_ohm.is_some()) && life.repairs == 1);
}
