//! Which days a sensor reported and which a technician measured. Readings need not say, so their rhythm tells.

use super::{CLOSE_DAYS, Reading};

/// No technician takes this many readings of one ground in a day.
const BUSY_DAY: u32 = 12;
/// Days in a rhythm that show a sensor: one that is known or that starts the record, and a new one.
const KNOWN_RUN: usize = 3;
const NEW_RUN: usize = 7;
/// The cadence is that of this many of the latest reports.
const LATEST: usize = 13;

/// A flag for each day with a reading. A technician may test on a day on which the sensor reports.
#[derive(Debug)]
pub(super) struct Sources {
    pub(super) by_sensor: Vec<bool>,
    pub(super) tested: Vec<bool>,
    pub(super) cadence_days: Option<i32>,
}

impl Sources {
    pub(super) fn new(readings: &[Reading]) -> Self {
        let mut by_sensor = vec![false; readings.len()];
        let mut reported = Vec::with_capacity(readings.len());
        let mut next = 0;
        let mut after_last_report = 0;
        while next < readings.len() {
            let count = reports_ahead(&readings[next..], &reported, next == 0);
            if count == 0 {
                next += 1;
                continue;
            }
            // Lone days in a short break are the sensor's too.
            let resumes = reported.last().is_some_and(|last| readings[next].day - last <= 2 * CLOSE_DAYS);
            let days = if resumes { after_last_report } else { next }..next + count;
            by_sensor[days.clone()].fill(true);
            reported.extend(readings[days].iter().map(|reading| reading.day));
            next += count;
            after_last_report = next;
        }

        let tested: Vec<_> =
            (0..readings.len()).map(|place| !by_sensor[place] || stands_out(readings, place)).collect();
        for ((by_sensor, tested), reading) in by_sensor.iter_mut().zip(&tested).zip(readings) {
            *by_sensor &= !tested || reading.readings > 1;
        }
        Self { by_sensor, tested, cadence_days: (!reported.is_empty()).then(|| cadence_days(&reported)) }
    }
}

/// The upper quartile of the latest gaps, so that a sensor which often skips a day is allowed to.
fn cadence_days(reported: &[i32]) -> i32 {
    let latest = &reported[reported.len().saturating_sub(LATEST)..];
    let mut gaps: Vec<_> = latest.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_unstable();
    gaps.get(gaps.len().saturating_sub(1) * 3 / 4).map_or(1, |gap| CLOSE_DAYS.min(*gap))
}

/// How many of the days ahead are certainly a sensor's, given the days on which one has reported before.
fn reports_ahead(ahead: &[Reading], reported: &[i32], starts_record: bool) -> usize {
    let gaps = |count: usize| {
        let gaps = ahead.get(..count)?.windows(2).map(|pair| pair[1].day - pair[0].day);
        Some((gaps.clone().min()?, gaps.max()?))
    };
    if ahead[0].readings >= BUSY_DAY {
        return 1;
    }
    if let Some(last) = reported.last() {
        let in_rhythm = |gap: i32| gap <= 2 || gap <= 2 * cadence_days(reported) + 1;
        if in_rhythm(ahead[0].day - last) {
            return 1;
        }
        if gaps(KNOWN_RUN).is_some_and(|(_, longest)| in_rhythm(longest)) {
            return KNOWN_RUN;
        }
    }
    if gaps(NEW_RUN).is_some_and(|(_, longest)| longest <= CLOSE_DAYS) {
        return NEW_RUN;
    }
    let is_regular = |(shortest, longest): (i32, i32)| longest <= 3 || longest <= CLOSE_DAYS.min(shortest + 1);
    if starts_record && gaps(KNOWN_RUN).is_some_and(is_regular) { KNOWN_RUN } else { 0 }
}

/// A mark shows a technician's reading only where the sensor's own readings lack it.
fn stands_out(readings: &[Reading], place: usize) -> bool {
    let around = &readings[place.saturating_sub(5)..readings.len().min(place + 6)];
    let count = |wanted: fn(&&Reading) -> bool| around.iter().filter(wanted).count();
    readings[place].marked_ohm.is_some()
        && count(|reading| reading.marked_ohm.is_some()) <= 2
        && count(|reading| reading.marked_ohm.is_none() && reading.ohm.is_some()) >= 3
}
