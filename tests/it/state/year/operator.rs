//! A synthetic operator of 40 sites: its readings and tickets as they arrive, and the faults planted in them.
//!
//! Days count from [`FIRST`]. The run of night `n` sees the days before `n`.

use std::f64::consts::TAU;
use std::ops::Range;

use chrono::{Datelike, Days, NaiveDate};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::score::Fault;

const FIRST: NaiveDate = NaiveDate::from_ymd_opt(2023, 11, 1).unwrap();
/// The nights of 2025, after fourteen months of history.
pub(super) const YEAR: Range<i32> = 427..792;
pub(super) const NORM_OHM: f64 = 10.0;
pub(super) const REGIONS: usize = 4;
/// Its ground freezes slowly and thaws in a day.
const FROSTY_REGION: usize = 0;

pub(super) fn date(day: i32) -> NaiveDate {
    FIRST + Days::new(day as u64)
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Watch {
    Daily,
    Weekly,
    Visits,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Trouble {
    Break,
    Jump,
    /// The only repair that anyone records.
    JumpAndRenewal,
    SlowJoint,
    AlwaysHigh,
    DeadSensor,
}

const SITES: [(Watch, Option<Trouble>, usize); 13] = [
    (Watch::Daily, Some(Trouble::Break), 2),
    (Watch::Daily, Some(Trouble::Jump), 3),
    (Watch::Daily, Some(Trouble::JumpAndRenewal), 1),
    (Watch::Daily, Some(Trouble::SlowJoint), 1),
    (Watch::Daily, Some(Trouble::AlwaysHigh), 2),
    (Watch::Daily, Some(Trouble::DeadSensor), 2),
    (Watch::Daily, None, 14),
    (Watch::Weekly, Some(Trouble::Jump), 1),
    (Watch::Weekly, Some(Trouble::DeadSensor), 1),
    (Watch::Weekly, None, 1),
    (Watch::Visits, Some(Trouble::Break), 1),
    (Watch::Visits, Some(Trouble::Jump), 2),
    (Watch::Visits, None, 9),
];

/// A day's reading at noon. It has no resistance if the circuit was open.
#[derive(Debug, Clone, Copy)]
pub(super) struct Report {
    pub(super) day: i32,
    pub(super) ohm: Option<f64>,
    /// The sensor also reported an open circuit that night, wrongly.
    pub(super) blip: bool,
}

#[derive(Debug)]
pub(super) struct Ground {
    pub(super) reports: Vec<Report>,
    pub(super) renewed_on: Option<i32>,
}

/// A ticket as one export of the log had it.
#[derive(Debug)]
pub(super) struct TicketRow {
    pub(super) arrives: i32,
    pub(super) csv: String,
}

#[derive(Debug)]
pub(super) struct Operator {
    /// Site `n` lies in region `n % REGIONS`.
    pub(super) grounds: Vec<Ground>,
    pub(super) tickets: Vec<TicketRow>,
    pub(super) faults: Vec<Fault>,
    random: ChaCha8Rng,
}

impl Operator {
    pub(super) fn new(seed: u64) -> Self {
        let random = ChaCha8Rng::seed_from_u64(seed);
        let mut operator = Self { grounds: Vec::new(), tickets: Vec::new(), faults: Vec::new(), random };
        let weathers: Vec<_> = (0..REGIONS).map(|region| operator.weather(region)).collect();
        let mut sites: Vec<_> =
            SITES.iter().flat_map(|(watch, trouble, count)| vec![(*watch, *trouble); *count]).collect();
        sites.shuffle(&mut operator.random);
        for (site, (watch, trouble)) in sites.into_iter().enumerate() {
            let ground = operator.ground(site, watch, trouble, &weathers[site % REGIONS]);
            operator.grounds.push(ground);
        }
        operator.log();
        operator
    }

    /// Daily noise, of which the share `kept` lasts into the next day.
    fn noise(&mut self, deviation: f64, kept: f64) -> Vec<f64> {
        let mut value = 0.0;
        let next = |_| {
            value =
                kept * value + deviation * (1.0 - kept * kept).sqrt() * self.random.sample::<f64, _>(StandardNormal);
            value
        };
        (0..YEAR.end).map(next).collect()
    }

    /// What the seasons, wet spells and frost add to ln R in a region.
    fn weather(&mut self, region: usize) -> Vec<f64> {
        let amplitude: f64 = self.random.random_range(0.1..0.25);
        let mut weather = self.noise(0.04, 0.97);
        for (day, value) in (0..).zip(&mut weather) {
            *value += amplitude * (TAU * (f64::from(date(day).ordinal()) - 30.0) / 365.25).cos();
        }
        for winter in (0..3_i32).filter(|_| region == FROSTY_REGION) {
            let freezes = 365 * winter + self.random.random_range(20..50);
            let thaws = 365 * winter + self.random.random_range(115..160);
            let depth = self.random.random_range(1.4_f64..2.2).ln();
            for day in freezes..YEAR.end.min(thaws) {
                weather[day as usize] += depth * (f64::from(day - freezes) / 50.0).min(1.0);
            }
        }
        weather
    }

    fn ground(&mut self, site: usize, watch: Watch, trouble: Option<Trouble>, weather: &[f64]) -> Ground {
        let most_ohm = if site % REGIONS == FROSTY_REGION { 2.8 } else { 5.5 };
        let usual_ohm: f64 = self.random.random_range(0.5..1.0) * most_ohm;
        let noise = self.noise(0.025, 0.7);
        let sound = |day: i32| usual_ohm * (weather[day as usize] + noise[day as usize]).exp();
        let failed_factor = self.random.random_range(2.0_f64.ln()..40_f64.ln()).exp() * NORM_OHM / usual_ohm;

        let mut days: Vec<i32> = match watch {
            Watch::Daily => (0..YEAR.end).filter(|day| day % 2 == 0 || self.random.random_bool(0.96)).collect(),
            Watch::Weekly => (self.random.random_range(0..7)..YEAR.end).step_by(7).collect(),
            Watch::Visits => [165, 350, 530, 700].map(|day: i32| day + self.random.random_range(-25..25)).into(),
        };
        let mut start: i32 = YEAR.start + self.random.random_range(5..240);
        let mut end: i32 = start + self.random.random_range(35..90);
        match (watch, trouble) {
            (_, None) => (start, end) = (YEAR.end, YEAR.end),
            (_, Some(Trouble::AlwaysHigh)) => start = 0,
            (_, Some(Trouble::SlowJoint)) => end = start + 100,
            (Watch::Visits, _) => {
                // A visit finds it, and the crew that mends it measures again.
                let found = days[self.random.random_range(2..4)];
                start = found - self.random.random_range(0..60);
                end = found + self.random.random_range(25..60);
                days.push(end);
                days.sort_unstable();
            }
            _ => {}
        }
        let ohm = |day: i32| match trouble.filter(|_| (start..end).contains(&day)) {
            None | Some(Trouble::DeadSensor) => Some(sound(day)),
            Some(Trouble::Break) => None,
            Some(Trouble::Jump | Trouble::JumpAndRenewal) => Some(sound(day) * failed_factor),
            Some(Trouble::AlwaysHigh) => Some(sound(day) * 2.0 * NORM_OHM / usual_ohm),
            Some(Trouble::SlowJoint) => {
                Some(sound(day) * (3.0 * NORM_OHM / usual_ohm).powf(f64::from(day - start) / 100.0))
            }
        };

        if trouble == Some(Trouble::DeadSensor) {
            days.retain(|day| !(start..end).contains(day));
        }
        if let Some(trouble) = trouble {
            let over_norm = |day: &i32| ohm(*day).is_none_or(|ohm| ohm > NORM_OHM);
            let shows = (start..end).rev().take_while(over_norm).last().unwrap_or(start);
            self.faults.push(fault(site, watch, trouble, start..end, shows, &days));
        }
        if trouble == Some(Trouble::DeadSensor) && watch == Watch::Daily {
            // A technician passes by and measures.
            days.push(start + self.random.random_range(8..25));
            days.sort_unstable();
        }
        let report = |day: i32| {
            // A glitch within a change that is being confirmed would put off its deadline.
            let may_glitch = watch != Watch::Visits && !(start - 21..end + 21).contains(&day);
            let glitch =
                if may_glitch && self.random.random_bool(0.004) { self.random.random_range(3.0..100.0) } else { 1.0 };
            Report { day, ohm: ohm(day).map(|ohm| ohm * glitch), blip: may_glitch && self.random.random_bool(0.004) }
        };
        let renewed_on = (trouble == Some(Trouble::JumpAndRenewal)).then_some(end);
        Ground { reports: days.into_iter().map(report).collect(), renewed_on }
    }

    /// Short outages all through, three long ones, and three tickets that are cancelled. Each row is up to ten days late.
    fn log(&mut self) {
        let mut sites: Vec<_> = (0..self.grounds.len()).collect();
        sites.shuffle(&mut self.random);
        for day in (0..YEAR.end).step_by(9) {
            let site = self.random.random_range(0..sites.len());
            let csv = format!("T{day},site-{site:02},{0}T08:00:00Z,{0}T08:20:00Z,closed,power\n", date(day));
            self.tickets.push(TicketRow { arrives: day + self.random.random_range(1..=10), csv });
        }
        for (number, site) in sites.into_iter().take(6).enumerate() {
            let start: i32 = YEAR.start + self.random.random_range(5..300);
            let end: i32 = start + self.random.random_range(20..40);
            let [opened, ended] = [start, end].map(|day| day + self.random.random_range(1..=10));
            let ticket = format!("L{number},site-{site:02},{}T08:00:00Z", date(start));
            let (kind, last_word) = match number % 2 {
                0 => ("long outage", format!("{}T15:00:00Z,closed", date(end))),
                _ => ("cancelled ticket", ",cancelled".into()),
            };
            self.tickets.push(TicketRow { arrives: opened, csv: format!("{ticket},,open,power\n") });
            self.tickets.push(TicketRow { arrives: ended, csv: format!("{ticket},{last_word},power\n") });
            self.faults.push(Fault { site, kind, action: "restore_service", must: opened..ended, may: opened..ended });
        }
    }
}

/// The nights on which a fault must be listed and may be, by the delays that docs/status.md states.
///
/// The fault lasts for `span`, and is over the norm from the day `shows`. The site is read on `days`.
fn fault(site: usize, watch: Watch, trouble: Trouble, span: Range<i32>, shows: i32, days: &[i32]) -> Fault {
    let night_after = |day: i32, reports: usize| days[days.partition_point(|read| *read < day) + reports - 1] + 1;
    let confirming = if watch == Watch::Visits { 1 } else { 3 };
    let first_sound = night_after(span.end, 1) - 1;
    let fallen =
        night_after(span.end, confirming).max(night_after(first_sound + if confirming > 1 { 6 } else { 0 }, 1));
    let (kind, action, on, off) = match trouble {
        Trouble::Break => ("break", "repair_open_circuit", night_after(span.start, 1), first_sound + 1),
        Trouble::Jump => ("jump", "improve_electrode", night_after(span.start, confirming), fallen),
        Trouble::JumpAndRenewal => {
            ("jump, renewed", "improve_electrode", night_after(span.start, confirming), span.end + 1)
        }
        Trouble::SlowJoint => ("slow joint", "improve_electrode", night_after(shows, confirming), fallen),
        Trouble::AlwaysHigh => ("always high", "improve_electrode", YEAR.start, fallen),
        Trouble::DeadSensor => {
            let last_report = days[days.partition_point(|read| *read < span.start) - 1];
            let silence = if watch == Watch::Weekly { 15 } else { 4 };
            ("dead sensor", "revive_sensor", last_report + silence, night_after(span.end, 3))
        }
    };
    Fault { site, kind, action, must: on..span.end + 1, may: span.start..off }
}
