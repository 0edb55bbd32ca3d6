//! The soil model's errors, as Markdown.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use chrono::Datelike;
use groundwatch_models::soil::{Pair, Record, SoilParameters, compare, course, fit_station, verify};
use groundwatch_schemas::date_from_days;
use rayon::prelude::*;

const DEPTHS_M: [f64; 2] = [0.5, 1.0];

fn table(header: &str, rows: impl IntoIterator<Item = String>) -> String {
    let rule = "|---".repeat(header.split('|').count());
    rows.into_iter().fold(format!("| {header} |\n{rule}|\n"), |table, row| format!("{table}| {row} |\n"))
}

fn year(day: i32) -> i32 {
    date_from_days(day).year()
}

fn verdict(met: bool) -> &'static str {
    if met { "yes" } else { "**no**" }
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// At each of [`DEPTHS_M`] that has a probe.
fn rmse_c(soil: &SoilParameters, record: &Record, years: RangeInclusive<i32>) -> [Option<f64>; 2] {
    let pairs = compare(soil, record).temp_c;
    DEPTHS_M.map(|depth_m| {
        let chosen = pairs.iter().filter(|pair| pair.depth_m == depth_m && years.contains(&year(pair.day)));
        mean(chosen.map(|pair| (pair.modelled - pair.measured).powi(2))).map(f64::sqrt)
    })
}

fn cells(errors: [Option<f64>; 2]) -> String {
    errors.map(|error| error.map_or("–".into(), |error| format!("{error:.2}"))).join(" | ")
}

fn without_snow(record: &Record) -> Record {
    let mut record = record.clone();
    record.weather.iter_mut().for_each(|day| day.snow_depth_cm = None);
    record
}

/// The defaults, fitted to the probes of the days that `seen` admits.
fn fitted_to(record: &Record, seen: impl Fn(i32) -> bool) -> SoilParameters {
    let (mut soil, mut record) = (SoilParameters::default(), record.clone());
    record.probes.retain(|probe| seen(probe.day));
    for fitted in fit_station(&soil, &record, i32::MAX) {
        soil.set(fitted.name, fitted.value);
    }
    soil
}

pub(super) fn neumann() -> String {
    let row = |days: u32| {
        let found = verify::neumann(days);
        format!("{days} | {:.3} | {:.3} | {:.2}", found.exact_frost_m, found.frost_m, found.worst_error_c)
    };
    table("Days | Exact frost depth, m | Column, m | Largest error from 0.1 to 3 m, °C", [30, 60, 120].map(row))
}

/// Rounding errors differ between machines, so small ones are given as a bound.
pub(super) fn energy() -> String {
    match verify::energy_imbalance() {
        share if share < 1e-10 => "less than 1e-10".into(),
        share => format!("{share:.1e}"),
    }
}

pub(super) fn with_defaults(bedford: &Record, grand_forks: &Record, gypsum: &Record) -> String {
    let stations = [
        ("Bedford", bedford, Some([1.44, 0.80])),
        ("Grand Forks", &without_snow(grand_forks), Some([2.96, 2.33])),
        ("Grand Forks, with its snow depth", grand_forks, Some([2.96, 2.33])),
        ("Gypsum", gypsum, None),
    ];
    let row = |(name, record, baseline): (&str, &Record, Option<[f64; 2]>)| {
        let errors = rmse_c(&SoilParameters::default(), record, i32::MIN..=i32::MAX);
        let beaten =
            |plain: [f64; 2]| errors.iter().zip(plain).all(|(error, plain)| error.is_some_and(|error| error < plain));
        let plain = baseline.map_or("– | –".into(), |plain| {
            format!("{:.2} / {:.2} | {}", plain[0], plain[1], verdict(beaten(plain)))
        });
        format!("{name} | {} | {plain}", cells(errors))
    };
    table("Station | 50 cm, °C | 100 cm, °C | Baseline, °C | Better", stations.map(row))
}

pub(super) fn spring_thaw(grand_forks: &Record) -> String {
    let mut record = without_snow(grand_forks);
    let mut measured: BTreeMap<i32, [Option<f64>; 2]> = BTreeMap::new();
    for probe in record.probes.drain(..).filter(|probe| probe.depth_m < 1.0) {
        measured.entry(probe.day).or_default()[usize::from(probe.depth_m == 0.5)] = probe.temp_c;
    }
    let days = record.first_day..record.first_day + record.weather.len() as i32;
    let soil = course(&SoilParameters::default(), &record, days.clone(), false);
    let modelled =
        days.zip(soil.days).map(|(day, (profile, _))| (day, [0, 2].map(|depth| Some(profile.temp_c[depth]))));
    let springs = |days: &mut dyn Iterator<Item = (i32, [Option<f64>; 2])>| {
        let thawing = days.filter(|(_, [top, deep])| top.zip(*deep).is_some_and(|(top, deep)| top > 0.0 && deep < 0.0));
        let mut years: Vec<i32> = thawing.map(|(day, _)| year(day)).collect();
        years.dedup();
        years.len()
    };
    format!(
        "At Grand Forks the soil is thawed at 10 cm over frost at 50 cm in {} springs of the model, and in {} of the probes.",
        springs(&mut modelled.into_iter()),
        springs(&mut measured.into_iter()),
    )
}

pub(super) fn calibrated(bedford: &Record, grand_forks: &Record) -> String {
    let stations = [
        ("Bedford", bedford, 2012, vec![2015, 2017], 1.0),
        ("Grand Forks", &without_snow(grand_forks), 2018, vec![2023], 1.5),
        ("Grand Forks, with its snow depth", grand_forks, 2018, vec![2023], 1.5),
    ];
    let rows = stations.par_iter().flat_map_iter(|(name, record, last_fitted, ends, target_c)| {
        let soil = fitted_to(record, |day| year(day) <= *last_fitted);
        ends.iter().map(move |end| {
            let errors = rmse_c(&soil, record, last_fitted + 1..=*end);
            let met = verdict(errors.iter().all(|error| error.is_some_and(|error| error <= *target_c)));
            format!("{name} | {last_fitted} | {} to {end} | {} | {target_c:.1} | {met}", last_fitted + 1, cells(errors))
        })
    });
    table("Station | Fitted up to | Tested on | 50 cm, °C | 100 cm, °C | Target, °C | Met", rows.collect::<Vec<_>>())
}

pub(super) fn probe_excess(bedford: &Record) -> String {
    let mut years: BTreeMap<i32, Vec<f64>> = BTreeMap::new();
    for day in bedford.probes.chunk_by(|one, next| one.day == next.day) {
        let at = |depth_m: f64| day.iter().find(|probe| probe.depth_m == depth_m)?.temp_c;
        if let (Some(above), Some(middle), Some(below)) = (at(0.2), at(0.5), at(1.0)) {
            years.entry(year(day[0].day)).or_default().push(middle - (above + (below - above) * 0.3 / 0.8));
        }
    }
    let header = years.keys().fold("Year".to_owned(), |header, year| format!("{header} | {year}"));
    let excesses = years.into_values().filter_map(|days| mean(days.into_iter()));
    table(
        &header,
        [excesses.fold("Excess, °C".to_owned(), |row, excess| {
            format!("{row} | {:.1}", (10.0 * excess).round() / 10.0 + 0.0)
        })],
    )
}

pub(super) fn resistivity(gypsum: &Record) -> String {
    const FOLDS: u32 = 4;
    // The days that `tested` admits, with probes and without, under a fit to those that `seen` admits.
    let trial = |seen: &dyn Fn(i32) -> bool, tested: &dyn Fn(i32) -> bool| {
        let found = compare(&fitted_to(gypsum, seen), gypsum);
        [found.resistivity_with_probes_ohm_m, found.resistivity_ohm_m]
            .map(|pairs| pairs.into_iter().filter(|pair| tested(pair.day)).collect::<Vec<Pair>>())
    };
    let row = |name: &str, pairs: [Vec<Pair>; 2]| {
        let days = pairs[1].len();
        let shares = pairs.map(|pairs| {
            let within =
                pairs.iter().map(|pair| f64::from(u8::from((pair.modelled / pair.measured - 1.0).abs() <= 0.15)));
            mean(within).map_or("–".into(), |share| format!("{:.0}%", 100.0 * share))
        });
        format!("{name} | {days} | {}", shares.join(" | "))
    };
    let fold = |day: i32| date_from_days(day).month() % FOLDS;
    let folds: Vec<_> = (0..FOLDS).map(|out| trial(&|day| fold(day) != out, &|day| fold(day) == out)).collect();
    let first_year = |day: i32| day < gypsum.first_day + 365;
    let rows = [
        row("Held-out months", [0, 1].map(|kind| folds.iter().flat_map(|fold| fold[kind].clone()).collect())),
        row("After a fit to the first year", trial(&first_year, &|day| !first_year(day))),
        row("The days that were fitted", trial(&|_| true, &|_| true)),
        "Baseline: a regression, on the days that were fitted | – | 99% | 68%".into(),
    ];
    table("Tested on | Days | With probes | From weather alone", rows)
}
