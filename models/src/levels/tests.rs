use std::f64::consts::TAU;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// 1 July 2021. Every day below counts from it.
const START: i32 = 18_809;
/// 1 December, 15 January and 20 March of the first winter.
const DECEMBER: i32 = 153;
const JANUARY: i32 = 198;
const MARCH: i32 = 262;

fn read(days: impl IntoIterator<Item = i32>, ohm: impl Fn(i32) -> f64) -> Vec<Reading> {
    let reading = |day| Reading { day: START + day, ohm: Some(ohm(day)), readings: 1, ..Reading::default() };
    days.into_iter().map(reading).collect()
}

fn visits(ohms: &[f64]) -> Vec<Reading> {
    read((0..ohms.len() as i32).map(|visit| 105 + 183 * visit), |day| ohms[(day / 183) as usize])
}

fn history(readings: &[Reading]) -> History {
    History::new(readings, &[], &Parameters::default())
}

/// The day of each step, and the factor by which it moved the ground.
fn steps(readings: &[Reading]) -> Vec<(i32, f64)> {
    let step = |level: &Level| match level.began {
        Began::Step { size, .. } => Some((level.first_day - START, (size.exp() * 100.0).round() / 100.0)),
        _ => None,
    };
    history(readings).levels.iter().filter_map(step).collect()
}

fn state(history: &History) -> State {
    history.state(history.present(None, 4.0).as_ref(), 4.0, 0.05)
}

#[test]
fn months_follow_the_calendar() {
    // 31 December 1969, 1 January 1970, 29 February and 1 March 2024, and the days above.
    let days = [-1, 0, 19_782, 19_783, START, START + DECEMBER - 1, START + DECEMBER, START + JANUARY, START + MARCH];
    assert_eq!(days.map(month_of), [11, 0, 1, 2, 6, 10, 11, 0, 2]);
}

#[test]
fn a_sensor_confirms_a_rise_in_three_days_and_a_fall_in_seven() {
    let broken = |day| if day < 100 { 3.0 } else { 300.0 };
    assert_eq!((steps(&read(0..102, broken)), state(&history(&read(0..102, broken)))), (vec![], State::Ok));
    assert_eq!(steps(&read(0..103, broken)), [(100, 100.0)]);
    let mended = |day| if day < 100 { 12.0 } else { 3.0 };
    assert_eq!((steps(&read(0..106, mended)), state(&history(&read(0..106, mended)))), (vec![], State::OverNorm));
    assert_eq!((steps(&read(0..107, mended)), state(&history(&read(0..107, mended)))), (vec![(100, 0.25)], State::Ok));
}

#[test]
fn glitches_and_a_wet_spell_leave_the_level_alone() {
    let found = history(&read(0..200, |day| match day {
        0 | 50 | 90 | 91 => 400.0,
        120..125 => 1.0,
        _ => 3.0,
    }));
    let outliers: Vec<_> = found.outliers.iter().map(|outlier| outlier.day - START).collect();
    assert_eq!((found.levels.len(), outliers), (1, vec![0, 50, 90, 91, 120, 121, 122, 123, 124]));
    assert!((found.present(None, 4.0).unwrap().worst_ohm - 3.0).abs() < 1e-12);
}

#[test]
fn a_failure_that_takes_some_days_is_one_step() {
    let ohm = |day: i32| 3.0 * 4_f64.powi((day - 99).clamp(0, 3));
    assert_eq!(steps(&read(0..130, ohm)), [(100, 64.0)]);
}

#[test]
fn a_technician_confirms_at_once() {
    assert_eq!(steps(&visits(&[3.0, 3.1, 3.0, 31.0])), [(654, 10.33)]);
    assert_eq!(steps(&visits(&[6.0, 6.0, 6.0, 3.6])), [(654, 0.6)]);
    // A marked reading among a sensor's.
    let mut readings = read(0..102, |day| if day < 100 { 12.0 } else { 3.0 });
    readings[101].marked_ohm = Some(3.1);
    assert_eq!(steps(&readings), [(100, 0.25)]);
    assert_eq!(history(&readings).last_test, Some(Test { day: START + 101, ohm: Some(3.1) }));
}

#[test]
fn a_thaw_is_not_a_repair() {
    let freezing = |day: i32| match day % 365 {
        day @ DECEMBER..MARCH => 3.0 + 0.1 * f64::from(day - DECEMBER),
        _ => 3.0,
    };
    let frozen = |day: i32| if (DECEMBER..MARCH).contains(&(day % 365)) { 9.0 } else { 3.0 };
    for days in [0..300, 0..530, 0..665, 0..1030, JANUARY..665] {
        for ohm in [&freezing as &dyn Fn(i32) -> f64, &frozen] {
            let readings = read(days.clone(), ohm);
            assert_eq!((steps(&readings), state(&history(&readings))), (vec![], State::OverNorm), "{days:?}");
        }
    }
    let alternating = visits(&[3.0, 9.0, 3.1, 8.0, 3.0]);
    assert_eq!((steps(&alternating), state(&history(&alternating))), (vec![], State::OverNorm));
}

#[test]
fn a_probe_shows_a_thaw_that_the_record_is_too_short_to_show() {
    let mut readings = read(JANUARY..300, |day| if day < MARCH { 9.0 } else { 3.0 });
    assert_eq!(steps(&readings), [(MARCH, 0.33)]);
    for reading in &mut readings {
        reading.soil_temp_c = Some(if reading.day < START + MARCH { -1.0 } else { 2.0 });
    }
    assert_eq!(steps(&readings), []);
}

#[test]
fn a_winter_failure_and_its_spring_repair_are_steps() {
    // The winter before showed no frost.
    let second_winter = |day: i32| if (365 + DECEMBER..365 + MARCH).contains(&day) { 9.0 } else { 3.0 };
    assert_eq!(steps(&read(0..700, second_winter)), [(365 + DECEMBER, 3.0), (365 + MARCH, 0.33)]);
    // No frost does this, even twice.
    let each_winter = |day: i32| if (DECEMBER..MARCH).contains(&(day % 365)) { 300.0 } else { 3.0 };
    assert_eq!(steps(&read(0..700, each_winter)).len(), 4);
    // Nor do two repairs a year apart make a season.
    let twice = |day: i32| 12.0 / 2_f64.powi(i32::from(day >= MARCH) + i32::from(day >= 365 + MARCH));
    assert_eq!(steps(&read(0..700, twice)), [(MARCH, 0.5), (365 + MARCH, 0.5)]);
}

#[test]
fn a_joint_that_fails_slowly_is_seen_and_so_is_its_repair() {
    let ohm = |day: i32| if (400..480).contains(&day) { 3.0 * 1.02_f64.powi(day - 400) } else { 3.0 };
    assert_eq!(state(&history(&read(0..420, ohm))), State::OverNorm);
    assert_eq!(state(&history(&read(0..487, ohm))), State::Ok);
    // It passes half of a large change on day 411, and from then on is no part of the seasons.
    for renewals in [&[][..], &[START + 480]] {
        let outliers = History::new(&read(0..487, ohm), renewals, &Parameters::default()).outliers;
        assert!(outliers.iter().map(|outlier| outlier.day - START).eq(411..480), "{outliers:?}");
    }
}

#[test]
fn a_renewal_starts_afresh_and_later_readings_can_show_the_fault_again() {
    let renewed = |readings: &[Reading]| History::new(readings, &[START + 100], &Parameters::default());
    // The sensor's reading of that day may have been taken before the crew came.
    assert_eq!(state(&renewed(&read(0..101, |_| 30.0))), State::Unknown);
    assert_eq!(state(&renewed(&read(0..102, |_| 30.0))), State::OverNorm);
    assert_eq!(state(&renewed(&read(0..101, |day| if day < 100 { 30.0 } else { 3.0 }))), State::Ok);
    assert_eq!(state(&renewed(&read([0, 100], |day| if day < 100 { 4.1 } else { 3.9 }))), State::NearNorm);
}

#[test]
fn a_ground_stays_open_until_it_is_found_closed_or_renewed() {
    let mut readings = visits(&[3.0; 4]);
    for reading in &mut readings[1..3] {
        (reading.ohm, reading.ends_open) = (None, true);
    }
    let spells = |count: usize, renewals: &[i32]| -> Vec<_> {
        let found = History::new(&readings[..count], renewals, &Parameters::default()).open_spells;
        found.iter().map(|spell| (spell.first_day - START, spell.closed_on.map(|day| day - START))).collect()
    };
    assert_eq!(spells(3, &[]), [(288, None)]);
    assert_eq!(spells(4, &[]), [(288, Some(654))]);
    assert_eq!(spells(3, &[START + 300]), [(288, Some(300)), (471, None)]);
}

#[test]
fn silence_is_judged_against_the_sensors_own_cadence() {
    let sensor = |days: Vec<i32>, today: i32| history(&read(days, |_| 3.0)).sensor(START + today, 3);
    let daily = |then: &[i32]| (0..=100).chain(then.iter().copied()).collect::<Vec<_>>();
    assert_eq!([103, 104].map(|today| sensor(daily(&[]), today)), [Sensor::Reporting, Sensor::Silent]);
    let weekly = || (0..=70).step_by(7).collect::<Vec<_>>();
    assert_eq!([84, 85].map(|today| sensor(weekly(), today)), [Sensor::Reporting, Sensor::Silent]);
    // Hand readings hide nothing, but the sensor's own rhythm ends the silence.
    assert_eq!(sensor(daily(&[106, 113, 120, 121]), 122), Sensor::Silent);
    assert_eq!(sensor(daily(&[120, 121, 122]), 123), Sensor::Reporting);
    assert_eq!(sensor(daily(&[200, 380]), 500), Sensor::None);
    assert_eq!(sensor(vec![0, 180, 365, 366, 372], 500), Sensor::None);
}

fn config() -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 300, failure_persistence: None, ..ProptestConfig::default() }
}

/// Any mix of gaps, jumps, marks and open circuits.
fn any_readings() -> impl Strategy<Value = Vec<Reading>> {
    let gap = prop_oneof![8 => Just(1), 1 => 2..20, 1 => 20..400];
    let jump = prop_oneof![6 => -0.1..0.1, 1 => -3.0..3.0];
    prop::collection::vec((gap, jump, 0..20_u8), 1..80).prop_map(|days: Vec<(i32, f64, u8)>| {
        let (mut day, mut ln_ohm) = (START, 1.0);
        let reading = |(gap, jump, kind): (i32, f64, u8)| {
            day += gap;
            ln_ohm += jump;
            let ohm = (kind != 0).then(|| f64::exp(ln_ohm));
            let marked_ohm = ohm.filter(|_| kind == 1);
            Reading { day, ohm, readings: 1, ends_open: kind == 0, marked_ohm, ..Reading::default() }
        };
        days.into_iter().map(reading).collect()
    })
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn levels_are_in_order_and_do_not_depend_on_the_unit(readings in any_readings(), renewal in 0..600) {
        let starts = |factor: f64| -> Vec<_> {
            let scale = |ohm: Option<f64>| ohm.map(|ohm| ohm * factor);
            let scaled = |day: &Reading| Reading { ohm: scale(day.ohm), marked_ohm: scale(day.marked_ohm), ..*day };
            let found = History::new(&readings.iter().map(scaled).collect::<Vec<_>>(), &[START + renewal], &Parameters::default());
            found.levels.iter().map(|level| level.first_day).collect()
        };
        let found = starts(1.0);
        prop_assert!(found.is_sorted_by(|earlier, later| earlier < later) && found.contains(&(START + renewal)));
        prop_assert_eq!(found, starts(8.0));
    }

    #[test]
    fn a_step_is_found_on_its_day_in_any_season(
        day in 30..1000,
        size in prop_oneof![-3.0..-1.0, 1.0..5.0_f64],
        amplitude in 0.0..0.3,
        noise in prop::collection::vec(-0.05..0.05, 1030),
    ) {
        let season = |at: i32| amplitude * (TAU * f64::from(at - JANUARY) / 365.25).cos();
        let ohm = |at: i32| f64::exp(2.0 + season(at) + noise[at as usize] + if at >= day { size } else { 0.0 });
        let found = steps(&read(0..day + 30, ohm));
        prop_assert!(found.len() == 1 && found[0].0 == day, "{:?}", found);
    }

    #[test]
    fn a_worse_last_reading_never_lowers_the_level(
        by_hand: bool,
        count in 4..500_i32,
        (recent_days, recent_size) in (0..10, -2.0..3.0_f64),
        noise in prop::collection::vec(-0.1..0.1, 500),
        (last, worse) in (-3.0..4.0_f64, 0.0..2.0_f64),
    ) {
        let (count, apart) = if by_hand { (2 + count % 9, 183) } else { (count, 1) };
        let present = |last: f64| {
            let ln_ohm = |place: i32| match count - place {
                1 => last,
                age => 1.2 + noise[place as usize] + if age <= recent_days { recent_size } else { 0.0 },
            };
            history(&read((0..count).map(|place| place * apart), |day| ln_ohm(day / apart).exp())).present(None, 4.0).unwrap()
        };
        let (before, after) = (present(last), present(last + worse));
        prop_assert!(after.level_ohm >= before.level_ohm * (1.0 - 1e-12), "{:?} then {:?}", before, after);
        prop_assert!(after.worst_ohm >= before.worst_ohm * (1.0 - 1e-12), "{:?} then {:?}", before, after);
    }
}
