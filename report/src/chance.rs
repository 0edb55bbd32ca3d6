//! Whether two periods differ by more than chance. Each test gives a two-sided p-value.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use statrs::distribution::{Binomial, DiscreteCDF};

/// Random deals of the events between the periods. The seed is fixed, so a report is the same each time.
const DEALS: usize = 3999;

/// Exact test of two Poisson rates. Given their total, the later events are binomial in that period's share of the exposure.
pub(crate) fn of_counts(earlier: u64, later: u64, later_share: f64) -> Option<f64> {
    let binomial = Binomial::new(later_share, earlier + later).ok()?;
    let at_least = later.checked_sub(1).map_or(1.0, |fewer| binomial.sf(fewer));
    Some(two_sided(binomial.cdf(later), at_least))
}

/// Rank-sum test of two sets of durations, so that one very long repair does not decide it.
pub(crate) fn of_durations(earlier: &[f64], later: &[f64]) -> Option<f64> {
    if earlier.is_empty() || later.is_empty() {
        return None;
    }
    let mut sorted = [earlier, later].concat();
    sorted.sort_by(f64::total_cmp);
    // Twice the mean rank among equal values.
    let rank = |value: &f64| {
        (sorted.partition_point(|other| other < value) + sorted.partition_point(|other| other <= value)) as f64
    };
    let mut ranks: Vec<f64> = sorted.iter().map(rank).collect();
    let seen = later.iter().map(rank).sum();
    Some(by_dealing(seen, |random| ranks.partial_shuffle(random, later.len()).0.iter().sum()))
}

/// Test of the downtime per hour covered: each loss keeps its size, and falls in either period in proportion to its exposure.
pub(crate) fn of_losses(earlier: &[f64], later: &[f64], later_share: f64) -> f64 {
    let losses = [earlier, later].concat();
    by_dealing(later.iter().sum(), |random| losses.iter().filter(|_| random.random_bool(later_share)).sum())
}

fn by_dealing(seen: f64, mut deal: impl FnMut(&mut ChaCha8Rng) -> f64) -> f64 {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let rounding = 1e-9 * seen.abs();
    // What was seen counts as one of the deals.
    let mut at_most = 1.0;
    let mut at_least = 1.0;
    for _ in 0..DEALS {
        let dealt = deal(&mut random);
        at_most += f64::from(dealt <= seen + rounding);
        at_least += f64::from(dealt >= seen - rounding);
    }
    let deals = (DEALS + 1) as f64;
    two_sided(at_most / deals, at_least / deals)
}

fn two_sided(lower_tail: f64, upper_tail: f64) -> f64 {
    (2.0 * lower_tail.min(upper_tail)).min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tests_agree_with_counting_the_cases() {
        // Of the 2^14 ways to deal 14 events evenly, 1 + 14 + 91 leave two or fewer in the earlier period.
        assert!((of_counts(2, 12, 0.5).unwrap() - 2.0 * 106.0 / 16384.0).abs() < 1e-12);
        assert_eq!(of_counts(0, 0, 0.5), Some(1.0));
        assert_eq!(of_counts(2, 12, 6.0 / 7.0), Some(1.0), "six times the exposure explains six times the events");

        // One of the 20 ways to choose three of six gives the three longest.
        assert!((of_durations(&[1.0, 2.0, 3.0], &[4.0, 5.0, 600.0]).unwrap() - 0.1).abs() < 0.02);
        assert_eq!(of_durations(&[2.0; 9], &[2.0; 9]), Some(1.0));
        assert_eq!(of_durations(&[], &[1.0]), None);

        // Four losses all fall in one half once in eight times, and a single one always does.
        assert!((of_losses(&[], &[1.0, 2.0, 3.0, 4.0], 0.5) - 0.125).abs() < 0.02);
        assert!(of_losses(&[], &[700.0], 0.5) > 0.9);
    }

    #[test]
    fn periods_that_are_alike_are_seldom_marked() {
        let mut random = ChaCha8Rng::seed_from_u64(5);
        let mut marked = [0; 3];
        for _ in 0..100 {
            let mut periods = [Vec::new(), Vec::new()];
            for _ in 0..12 {
                periods[usize::from(random.random_bool(0.4))].push(random.random_range(-2.0..4.0_f64).exp());
            }
            let [earlier, later] = &periods;
            let found = [
                of_counts(earlier.len() as u64, later.len() as u64, 0.4),
                of_durations(earlier, later),
                Some(of_losses(earlier, later, 0.4)),
            ];
            for (count, p) in marked.iter_mut().zip(found) {
                *count += u32::from(p.is_some_and(|p| p < 0.05));
            }
        }
        // At a true rate of 5%, over 11 in 100 has a chance of 0.4%.
        assert!(marked.iter().all(|count| *count <= 11), "{marked:?}");
    }
}
