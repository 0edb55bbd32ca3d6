//! Seeded trials of the fits on synthetic fleets whose truth is known. The tests and the accuracy page share them.

mod drift;
mod recovery;
mod visits;

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub use self::drift::{DRIFT_TRIALS, DriftScore, DriftTrial};
pub use self::recovery::{Recovery, recover_lightning, recover_loss_law};
pub use self::visits::{VisitScore, model_visits};

fn normal(random: &mut ChaCha8Rng) -> f64 {
    random.sample(StandardNormal)
}

/// Daily noise of a given standard deviation, of which the share `kept` lasts from one day to the next.
fn lingering(random: &mut ChaCha8Rng, days: usize, deviation: f64, kept: f64) -> Vec<f64> {
    let mut value = deviation * normal(random);
    let next = |_| {
        value = kept * value + deviation * (1.0 - kept * kept).sqrt() * normal(random);
        value
    };
    (0..days).map(next).collect()
}

/// The days of a month, counted from January 1970, in a calendar of equal months.
fn days_of(month: i32) -> std::ops::Range<i32> {
    let start = |month: i32| (f64::from(month) * 365.25 / 12.0).round() as i32;
    start(month)..start(month + 1)
}
