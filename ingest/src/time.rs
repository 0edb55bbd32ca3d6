//! Instants as the tables hold them, and pauses between tries.

use std::time::Duration;

use chrono::Utc;

pub(crate) const SECOND_US: i64 = 1_000_000;
pub(crate) const HOUR_US: i64 = 3600 * SECOND_US;
pub(crate) const DAY_US: i64 = 24 * HOUR_US;

/// Microseconds since 1970.
pub(crate) fn now_us() -> i64 {
    Utc::now().timestamp_micros()
}

/// Pauses that double up to a limit.
#[derive(Debug)]
pub(crate) struct Backoff {
    next: Duration,
    longest: Duration,
}

impl Backoff {
    pub(crate) fn up_to(longest: Duration) -> Self {
        Self { next: Duration::from_millis(250), longest }
    }

    /// The next pause, up to a quarter shorter so that ingesters which failed together do not return together.
    pub(crate) fn pause(&mut self) -> Duration {
        let pause = self.next;
        self.next = self.longest.min(pause * 2);
        pause.mul_f64(1.0 - now_us().rem_euclid(1000) as f64 / 4000.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_up_to_the_limit() {
        let mut backoff = Backoff::up_to(Duration::from_secs(3));
        for full_s in [0.25, 0.5, 1.0, 2.0, 3.0, 3.0] {
            assert!((0.75 * full_s..=full_s).contains(&backoff.pause().as_secs_f64()));
        }
    }
}
