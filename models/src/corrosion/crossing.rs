//! An electrode's fitted resistance, carried forward to the norm.

use super::{DAYS_PER_YEAR, HORIZON_YEARS, Month, Trend};

/// ln R since the last step, as a line plus a seasonal curve.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Course {
    first_day: i32,
    /// The line's pivot: the mean day of the readings, and their mean with the seasons taken out.
    mean_day: f64,
    level: f64,
    slope: f64,
    /// Without coefficients, only the calendar months that have been read.
    season: [Option<f64>; 12],
}

impl Course {
    /// `season` is ln of the coefficients. `None` without readings.
    pub fn new(months: &[Month], trend: Option<&Trend>, season: Option<&[f64; 12]>) -> Option<Self> {
        let last_step = trend.and_then(|trend| trend.steps.last()).map(|step| step.day);
        let months = &months[months.partition_point(|month| last_step.is_some_and(|day| month.first_day < day))..];
        let slope = trend.map_or(0.0, |trend| trend.slope);
        let mean = |value: &dyn Fn(&Month) -> Option<f64>| {
            let weighed = months.iter().filter_map(|month| Some((value(month)?, f64::from(month.days))));
            let (sum, days) =
                weighed.fold((0.0, 0.0), |(sum, total), (value, days)| (sum + value * days, total + days));
            (days > 0.0).then(|| sum / days)
        };
        let mean_day = mean(&|month| Some(month.mean_day))?;
        let level = mean(&|month| Some(month.ln_ohm - season.map_or(0.0, |season| season[month.of_year()])))?;
        let above_line = |month: &Month| month.ln_ohm - level - slope * (month.mean_day - mean_day) / DAYS_PER_YEAR;
        let season = std::array::from_fn(|of_year| match season {
            Some(season) => Some(season[of_year]),
            None => mean(&|month| (month.of_year() == of_year).then(|| above_line(month))),
        });
        Some(Self { first_day: last_step.unwrap_or(months[0].first_day), mean_day, level, slope, season })
    }

    fn line(&self, slope: f64, day: i32) -> f64 {
        self.level + slope * (f64::from(day) - self.mean_day) / DAYS_PER_YEAR
    }

    /// The resistance on a day with the seasons taken out, and in the worst month at that level. `None` unless the
    /// whole seasonal curve is known.
    pub fn level_and_worst_ohm(&self, day: i32) -> Option<(f64, f64)> {
        let worst = self.season.iter().try_fold(f64::MIN, |worst, month| Some(worst.max((*month)?)))?;
        let level = self.line(self.slope, day);
        Some((level.exp(), (level + worst).exp()))
    }

    /// The first day on which the resistance is over the norm, if it drifts by `slope` a year.
    ///
    /// `months` gives each calendar month in turn, from one that starts no later than the readings: its place in the
    /// year, with 0 for January, and its days.
    pub fn crossing(
        &self,
        norm_ohm: f64,
        slope: f64,
        months: impl Iterator<Item = (usize, std::ops::Range<i32>)>,
    ) -> Option<i32> {
        // Without a rise, each month is at its highest in the first year.
        let years = if slope > 0.0 { HORIZON_YEARS } else { 1.0 };
        let end = (self.mean_day + years * DAYS_PER_YEAR) as i32;
        months.take_while(|(_, days)| days.start < end).find_map(|(of_year, days)| {
            let limit = norm_ohm.ln() - self.season[of_year]?;
            // A reading exactly at the norm is within it, whatever the logarithms round to.
            let over = |day: &i32| self.line(slope, *day) > limit + 1e-9;
            let mut days = days.start.max(self.first_day)..days.end;
            if over(&days.start) || over(&(days.end - 1)) { days.find(over) } else { None }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Months of 30 days, so that a year of this calendar has 360.
    fn calendar() -> impl Iterator<Item = (usize, std::ops::Range<i32>)> {
        (0..).map(|month: i32| (month as usize % 12, 30 * month..30 * month + 30))
    }

    #[test]
    fn the_norm_is_first_crossed_in_a_worst_month() {
        let season = std::array::from_fn(|month| if month == 1 { 1.2_f64.ln() } else { 0.0 });
        let reading = Month { days: 1, ln_ohm: 3_f64.ln(), ..Month::default() };
        let course = Course::new(&[reading], None, Some(&season)).unwrap();
        // 3.6 Ω grows to 4 Ω in 5.27 years at 2% a year; the next February starts on day 6 × 360 + 30.
        assert_eq!(course.crossing(4.0, 0.02, calendar()), Some(2190));
        assert_eq!(course.crossing(4.0, 0.0, calendar()), None);
        assert_eq!(course.crossing(3.5, 0.0, calendar()), Some(30));
        assert!((course.level_and_worst_ohm(0).unwrap().1 - 3.6).abs() < 1e-12);
    }

    #[test]
    fn without_coefficients_only_the_months_that_were_read_count() {
        let course = Course::new(&[Month { days: 1, ln_ohm: 4_f64.ln(), ..Month::default() }], None, None).unwrap();
        assert_eq!(course.level_and_worst_ohm(0), None);
        assert_eq!([4.0, 3.9].map(|norm| course.crossing(norm, 0.0, calendar())), [None, Some(0)]);
    }
}
