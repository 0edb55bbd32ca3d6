//! Local days.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Offset, TimeZone, Utc};
use chrono_tz::{GapInfo, Tz};

/// The day on which an instant falls in a zone.
pub fn local_day(zone: Tz, time: DateTime<Utc>) -> NaiveDate {
    time.with_timezone(&zone).date_naive()
}

/// The first instant of a day in a zone.
pub fn day_start(zone: Tz, day: NaiveDate) -> DateTime<Utc> {
    first_instant(zone, day.and_time(NaiveTime::MIN))
}

/// When the clock first shows this time or, where a clock change skips it, a later one.
pub(crate) fn first_instant(zone: Tz, clock: NaiveDateTime) -> DateTime<Utc> {
    let shown = zone.from_local_datetime(&clock).earliest().or_else(|| GapInfo::new(&clock, &zone)?.end);
    shown.map_or(clock.and_utc(), |time| time.to_utc())
}

const SECONDS_PER_DAY: i64 = 86_400;

/// Local days of many instants. Looking up a zone's offset costs more than all else that is done
/// with a reading, so it is looked up once per UTC day, and per instant only around a clock change.
pub(crate) struct DayFinder {
    zone: Tz,
    /// A direct-mapped cache of UTC days, with the offset that holds all through each.
    offsets: Vec<(i64, Option<i64>)>,
}

impl DayFinder {
    const SLOTS: usize = 1024;

    pub(crate) fn new(zone: Tz) -> Self {
        Self { zone, offsets: vec![(i64::MIN, None); Self::SLOTS] }
    }

    /// Days since 1970 of an instant in microseconds.
    #[inline]
    pub(crate) fn day(&mut self, micros: i64) -> i32 {
        let seconds = micros.div_euclid(1_000_000);
        let utc_day = seconds.div_euclid(SECONDS_PER_DAY);
        let slot = utc_day as usize % Self::SLOTS;
        if self.offsets[slot].0 != utc_day {
            let first = self.offset(utc_day * SECONDS_PER_DAY);
            let steady = first == self.offset((utc_day + 1) * SECONDS_PER_DAY - 1);
            self.offsets[slot] = (utc_day, steady.then_some(first));
        }
        let offset = self.offsets[slot].1.unwrap_or_else(|| self.offset(seconds));
        (seconds + offset).div_euclid(SECONDS_PER_DAY) as i32
    }

    fn offset(&self, seconds: i64) -> i64 {
        DateTime::from_timestamp(seconds, 0)
            .map_or(0, |time| self.zone.offset_from_utc_datetime(&time.naive_utc()).fix().local_minus_utc().into())
    }
}

#[cfg(test)]
mod tests {
    use groundwatch_schemas::days_from_date;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_day_whose_midnight_is_skipped_starts_when_the_clock_lands() {
        let start = day_start(chrono_tz::America::Sao_Paulo, "2018-11-04".parse().unwrap());
        assert_eq!(start.to_rfc3339(), "2018-11-04T03:00:00+00:00");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 24, ..ProptestConfig::default() })]

        #[test]
        fn the_cache_agrees_with_the_zone_database(zone in 0..chrono_tz::TZ_VARIANTS.len(), start in -100_000_000..1_800_000_000_i64) {
            for zone in [chrono_tz::TZ_VARIANTS[zone], chrono_tz::America::Sao_Paulo] {
                let mut finder = DayFinder::new(zone);
                for seconds in (start..).step_by(3_571).take(9_000) {
                    let expected = local_day(zone, DateTime::from_timestamp(seconds, 0).unwrap());
                    prop_assert_eq!(finder.day(seconds * 1_000_000), days_from_date(expected));
                }
            }
        }
    }
}
