use std::f64::consts::TAU;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::column::{Column, LEVELS_M};
use super::ground::{REPORTED, medium};
use super::*;

fn loam() -> SoilParameters {
    SoilParameters::default()
}

/// Years from 1970 with a spell of warmth every 11 days and rain every fifth.
fn record(years: usize, mean_c: f64, swing_c: f64) -> Record {
    let weather = |day: usize| Weather {
        air_temp_c: Some(
            mean_c + swing_c * (TAU * (day as f64 - 200.0) / 365.25).cos() + 4.0 * (TAU * day as f64 / 11.0).sin(),
        ),
        precip_mm: Some(if day.is_multiple_of(5) { 8.0 } else { 0.0 }),
        snow_depth_cm: None,
    };
    Record { first_day: 0, weather: (0..365 * years).map(weather).collect(), probes: Vec::new() }
}

fn profiles(soil: &SoilParameters, record: &Record) -> Vec<Profile> {
    course(soil, record, record.days(), false).days.into_iter().map(|(profile, _)| profile).collect()
}

#[test]
fn reported_depths_are_levels_of_the_column() {
    assert_eq!(REPORTED.map(|level| LEVELS_M[level]), DEPTHS_M);
}

#[test]
fn frost_advances_as_in_the_neumann_solution() {
    for days in [30, 60, 120] {
        let found = verify::neumann(days);
        assert!((found.frost_m / found.exact_frost_m - 1.0).abs() < 0.03 && found.worst_error_c < 0.5, "{found:?}");
    }
}

#[test]
fn energy_is_conserved() {
    assert!(verify::energy_imbalance() < 1e-10);
}

#[test]
fn a_yearly_wave_is_damped_as_theory_says() {
    let soil = medium(&loam());
    let damping_m = (soil.thawed_w_m_k / soil.thawed_j_m3_k * 365.0 * 86_400.0 / std::f64::consts::PI).sqrt();
    let (mut column, mut peak) = (Column::new(soil, 15.0), 0.0_f64);
    for day in 0..365 * 6 {
        column.step(15.0 + 10.0 * (TAU * f64::from(day) / 365.0).sin(), 0.0);
        peak = if day < 365 * 5 { 0.0 } else { peak.max(column.temp_c()[REPORTED[4]] - 15.0) };
    }
    assert!((peak - 10.0 * (-2.0 / damping_m).exp()).abs() < 0.1, "{peak}");
}

#[test]
fn in_spring_the_top_thaws_over_frozen_ground() {
    let mut record = record(2, 1.0, 19.0);
    // A continental winter: 60 mm falls as snow.
    record.weather.iter_mut().for_each(|day| day.precip_mm = day.precip_mm.map(|precip_mm| precip_mm / 4.0));
    let days = profiles(&loam(), &record);
    assert!(days[365 + 60..365 + 150].iter().any(|day| day.temp_c[0] > 1.0 && day.temp_c[2] < 0.0));
}

#[test]
fn measured_snow_keeps_the_frost_out() {
    let under = |snow_depth_cm: f64| {
        let mut record = record(2, 1.0, 19.0);
        let frosty = record.weather.iter_mut().filter(|day| day.air_temp_c < Some(0.0));
        frosty.for_each(|day| day.snow_depth_cm = Some(snow_depth_cm));
        profiles(&loam(), &record)[365 + 30].temp_c[0]
    };
    assert!(under(60.0) > under(0.0) + 2.0);
}

#[test]
fn rain_reaches_deep_soil_later() {
    let mut record = record(1, 20.0, 0.0);
    record
        .weather
        .iter_mut()
        .enumerate()
        .for_each(|(day, weather)| weather.precip_mm = Some(if day == 300 { 150.0 } else { 0.0 }));
    let days = profiles(&loam(), &record);
    let wettest =
        |depth: usize| (299..365).max_by(|a, b| days[*a].moisture[depth].total_cmp(&days[*b].moisture[depth]));
    assert_eq!(wettest(0).map(|day| day < 303), Some(true));
    assert!(wettest(0) < wettest(2) && wettest(2) < wettest(4));
}

#[test]
fn sandy_loam_has_the_reference_shape() {
    let soil = loam().of_preset("sandy loam").unwrap();
    for (temp_c, expected) in [(20.0, 72.0), (10.0, 99.0), (0.0, 138.0), (-5.0, 790.0), (-15.0, 3300.0)] {
        let found = soil.resistivity_ohm_m * soil.relative_resistivity(temp_c, soil.field_capacity);
        assert!((found / expected - 1.0).abs() < 0.02, "{temp_c} °C: {found}");
    }
    assert!((soil.relative_resistivity(20.0, soil.field_capacity / 2.0) - 4.0).abs() < 1e-12);
}

#[test]
fn a_gap_is_bridged_from_the_stations_climate() {
    let whole = record(3, 12.0, 12.0);
    let mut holed = whole.clone();
    holed.weather[500..700].fill(Weather::default());
    let (bridged, truth) = (course(&loam(), &holed, 0..1200, false), profiles(&loam(), &whole));
    assert_eq!(
        [499, 500, 699, 700, 1199].map(|day| bridged.days[day].1.name()),
        ["weather", "climate", "climate", "weather", "climate"]
    );
    assert!((500..700).all(|day| (bridged.days[day].0.temp_c[3] - truth[day].temp_c[3]).abs() < 0.5));
}

#[test]
fn a_short_record_is_not_extended_and_an_empty_one_gives_nothing() {
    let mut short = record(1, 12.0, 12.0);
    short.weather.truncate(20);
    let found = course(&loam(), &short, -100..500, false);
    assert_eq!((found.first_day, found.days.len()), (0, 20));
    assert!(course(&loam(), &short, 100..500, false).days.is_empty());
    assert!(course(&loam(), &Record::default(), 0..500, false).days.is_empty());
}

#[test]
fn a_probe_holds_on_its_day_and_fades_after_it() {
    let mut record = record(2, 12.0, 12.0);
    let alone = profiles(&loam(), &record);
    let temp_c = alone[400].temp_c[2] + 3.0;
    record.probes.push(Probe { day: 400, depth_m: 0.5, temp_c: Some(temp_c), moisture: Some(0.2), ..Probe::default() });
    let days = course(&loam(), &record, 0..730, false).days;
    assert_eq!(days[400].1, Source::Probes);
    assert!((days[400].0.temp_c[2] - temp_c).abs() < 1e-9 && (days[400].0.moisture[2] - 0.2).abs() < 1e-9);
    let lift = |day: usize, depth: usize| days[day].0.temp_c[depth] - alone[day].temp_c[depth];
    assert!(lift(405, 2) > 2.0 && lift(600, 2) < 0.05 && lift(400, 5) < 0.3);
}

#[test]
fn probes_alone_give_a_course() {
    let probe = |day| Probe { day, depth_m: 0.1, temp_c: Some(7.0), ..Probe::default() };
    let found = course(&loam(), &Record { probes: (50..60).map(probe).collect(), ..Record::default() }, 0..100, false);
    assert_eq!((found.first_day, found.days.len(), found.knows_moisture), (50, 10, false));
    assert!((found.days[3].0.temp_c[0] - 7.0).abs() < 1e-9);
}

#[test]
fn a_fit_recovers_a_planted_soil_and_leaves_frost_alone_where_there_is_none() {
    let planted = SoilParameters { conductivity_w_m_k: 1.7, surface_offset_c: 2.0, resistivity_ohm_m: 35.0, ..loam() };
    let mut record = record(4, 19.0, 10.0);
    for (day, profile) in (0..).zip(profiles(&planted, &record)) {
        record.probes.extend([0, 2, 3, 4].map(|depth| Probe {
            day,
            depth_m: DEPTHS_M[depth],
            temp_c: Some(profile.temp_c[depth] + if day < 1100 { 0.0 } else { 9.0 }),
            moisture: Some(profile.moisture[depth]),
            resistivity_ohm_m: Some(35.0 * profile.relative_resistivity[depth]),
        }));
    }
    let fitted = fit_station(&loam(), &record, 1100);
    for name in ["conductivity_w_m_k", "surface_offset_c", "resistivity_ohm_m"] {
        let found = fitted.iter().find(|fitted| fitted.name == name).unwrap();
        assert!((found.low..found.high).contains(&planted.get(name).unwrap()), "{found:?}");
        assert!((found.value - planted.get(name).unwrap()).abs() < (found.value - loam().get(name).unwrap()).abs());
    }
    assert!(fitted.iter().all(|fitted| !fitted.name.starts_with("freezing") && !fitted.name.starts_with("snow")));
    assert_eq!(fit_station(&loam(), &record, 20), []);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn any_surface_keeps_heat_and_bounds(days in prop::collection::vec((-60.0..50.0, 0.0..2.0), 1..200)) {
        let mut column = Column::new(medium(&loam()), 0.0);
        let entered: f64 = days.iter().map(|(outside_c, resistance)| column.step(*outside_c, *resistance)).sum();
        prop_assert!((column.heat_j_m2() - entered).abs() < 1.0);
        prop_assert!(column.temp_c().iter().all(|temp_c| (-60.0..50.0).contains(temp_c)));
    }

    #[test]
    fn any_record_gives_finite_soil(
        days in prop::collection::vec((prop::option::of(-90.0..60.0), prop::option::of(0.0..2000.0), prop::option::of(0.0..1500.0)), 0..400),
        probes in prop::collection::vec((-50..500, 0.0..30.0, prop::option::of(-60.0..70.0), prop::option::of(0.0..1.0)), 0..20),
    ) {
        let weather = days.into_iter().map(|(air_temp_c, precip_mm, snow_depth_cm)| Weather { air_temp_c, precip_mm, snow_depth_cm });
        let probes = probes.into_iter().map(|(day, depth_m, temp_c, moisture)| Probe { day, depth_m, temp_c, moisture, resistivity_ohm_m: Some(50.0) });
        let record = Record { first_day: 0, weather: weather.collect(), probes: probes.collect() };
        for (day, _) in course(&loam(), &record, -20..450, false).days {
            prop_assert!(day.temp_c.iter().all(|temp_c| temp_c.is_finite()));
            prop_assert!(day.moisture.iter().all(|moisture| (0.0..=1.0).contains(moisture)));
            prop_assert!(day.relative_resistivity.iter().all(|relative| relative.is_finite() && *relative > 0.0));
        }
    }
}
