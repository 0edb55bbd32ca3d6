//! Years of a node's life under made-up or replayed weather.
//!
//! Every year has 365 days and starts on 1 January.

mod life;
mod weather;

pub use self::life::{Day, Inspection, Life, Site};
pub use self::weather::{Climate, Sample, Terrain};

pub const YEAR_DAYS: usize = 365;
const MONTH_DAYS: [usize; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/// The month, from 0, and the day of that month, from 0, of a day of a scenario.
pub fn month_and_day(day: usize) -> (usize, usize) {
    let (mut month, mut day) = (0, day % YEAR_DAYS);
    while day >= MONTH_DAYS[month] {
        day -= MONTH_DAYS[month];
        month += 1;
    }
    (month, day)
}

#[cfg(test)]
mod tests;
