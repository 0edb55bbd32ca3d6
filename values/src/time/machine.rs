//! Times as programs and devices write them: epochs, stated formats, and clocks that were never set.

use chrono::format::{Parsed, StrftimeItems, parse};
use chrono::{Datelike, Timelike};

use super::{Clock, Stamp, day_number, fraction_micros, micros_of_day};
use crate::{MICROS_PER_DAY, MICROS_PER_SECOND, all_digits, split_digits};

impl Stamp {
    fn utc(micros: i64) -> Option<Self> {
        let clock = Clock { micros: micros.rem_euclid(MICROS_PER_DAY), seconds_east: Some(0) };
        Some(Self { day: micros.div_euclid(MICROS_PER_DAY).try_into().ok()?, clock: Some(clock) })
    }
}

/// Digits as seconds, milliseconds, microseconds or nanoseconds since 1970, and never as a compact date.
///
/// Only the lengths that fall between 1973 and 2286 are taken, so that a count or an id is no time.
pub fn epoch(text: &str) -> Option<Stamp> {
    let (whole, rest) = split_digits(text);
    let fraction = if rest.is_empty() { "" } else { rest.strip_prefix(['.', ',']).filter(|rest| all_digits(rest))? };
    let number: i64 = whole.parse().ok()?;
    Stamp::utc(match whole.len() {
        9 | 10 => number * MICROS_PER_SECOND + fraction_micros(fraction),
        12 | 13 => number * 1000 + fraction_micros(fraction) / 1000,
        15 | 16 => number,
        18 | 19 => number / 1000,
        _ => return None,
    })
}

/// Microseconds since 1970 from a number that is known to be an epoch. Its size tells its unit: from 1980 to the
/// year 5000 the units' ranges do not overlap.
pub fn whole_epoch_micros(epoch: i128) -> i64 {
    let micros = match epoch {
        ..100_000_000_000 => epoch.saturating_mul(1_000_000),
        100_000_000_000..100_000_000_000_000 => epoch * 1000,
        100_000_000_000_000..100_000_000_000_000_000 => epoch,
        _ => epoch / 1000,
    };
    micros.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}

/// As [`whole_epoch_micros`], for an epoch with a fraction.
pub fn epoch_micros(epoch: f64) -> i64 {
    let unit = [(1e11, 1e6), (1e14, 1e3), (1e17, 1.0)].into_iter().find(|(below, _)| epoch < *below);
    (epoch * unit.map_or(1e-3, |(_, scale)| scale)).round() as i64
}

/// A date or time in a `strftime` format such as `%d.%m.%y %H:%M`.
pub fn formatted(text: &str, format: &str) -> Option<Stamp> {
    let mut parsed = Parsed::new();
    parse(&mut parsed, text, StrftimeItems::new(format)).ok()?;
    if let Some(seconds) = parsed.timestamp() {
        let fraction = i64::from(parsed.nanosecond().unwrap_or(0) / 1000);
        return Stamp::utc(seconds.checked_mul(MICROS_PER_SECOND)?.checked_add(fraction)?);
    }
    let date = parsed.to_naive_date().ok()?;
    let day = day_number(date.year().try_into().ok()?, date.month(), date.day())?;
    if parsed.hour_mod_12().is_none() {
        return Some(Stamp { day, clock: None });
    }
    if parsed.minute().is_none() {
        parsed.set_minute(0).ok()?;
    }
    let time = parsed.to_naive_time().ok()?;
    let micros = micros_of_day(time.hour(), time.minute(), time.second())? + i64::from(time.nanosecond() / 1000);
    Some(Stamp { day, clock: Some(Clock { micros, seconds_east: parsed.offset() }) })
}

/// Whether an instant lies in the first ten days of 1970, 1980 or 2000, from which clocks count after losing power. The day
/// before is included for clocks east of Greenwich.
pub fn is_reset_clock(micros: i64) -> bool {
    const NEW_YEARS: [i64; 3] = [0, 3652, 10_957];
    let day = micros.div_euclid(MICROS_PER_DAY);
    NEW_YEARS.iter().any(|first| (first - 1..first + 10).contains(&day))
}
