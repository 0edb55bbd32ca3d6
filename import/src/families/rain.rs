//! Amounts of rain that overlap or accumulate, turned into amounts that can be added up.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use groundwatch_values::{MICROS_PER_HOUR, MICROS_PER_SECOND, counter};

const MICROS_PER_MINUTE: i64 = 60 * MICROS_PER_SECOND;
/// A routine report may be this much early or late.
const JITTER: i64 = 5 * MICROS_PER_MINUTE;

/// Rain that fell up to a report. `start` is `end` where the report does not say since when.
#[derive(Debug, Clone, Copy)]
pub(super) struct Report {
    pub(super) start: i64,
    pub(super) end: i64,
    pub(super) amount: f64,
    /// The archive has checked it, and other reports of the same hours give way to it.
    pub(super) is_final: bool,
}

/// What each of a station's reports adds, by its time. A report that is left out has no known amount.
pub(super) type Shares = HashMap<i64, f64>;

fn rounded(amount: f64) -> f64 {
    (amount * 1e6).round() / 1e6
}

/// Leaves each report with the rain that no other one holds. A station may send 1-, 6-, 12- and 24-hour sums at once.
pub(super) fn of_windows(reports: &[Report], on_wall_clock: bool) -> Shares {
    // On the wall clock two windows overlap by an hour when the clocks go back.
    let are_long = reports.iter().all(|report| report.end - report.start >= 3 * MICROS_PER_HOUR);
    let slack = if on_wall_clock && are_long { MICROS_PER_HOUR } else { JITTER };
    let windows: BTreeMap<_, _> =
        reports.iter().map(|r| ((r.end, Reverse(r.start)), Report { start: r.start + slack, ..*r })).collect();
    let mut shares: Shares = reports.iter().map(|report| (report.end, 0.0)).collect();
    let (finals, others): (Vec<_>, Vec<_>) = windows.into_values().partition(|window| window.is_final);
    let overlaps_a_final = |window: &Report| {
        let next = finals.partition_point(|last| last.end <= window.start);
        finals.get(next).is_some_and(|last| last.start < window.end)
    };
    share(&others.iter().copied().filter(|window| !overlaps_a_final(window)).collect::<Vec<_>>(), &mut shares);
    for last in &finals {
        let ending =
            &others[others.partition_point(|w| w.end <= last.start)..others.partition_point(|w| w.end <= last.end)];
        let inside: Vec<_> = ending.iter().copied().filter(|window| window.start >= last.start - slack).collect();
        let mut parts = Shares::new();
        let total = share(&inside, &mut parts);
        let scale = if total > last.amount { last.amount / total } else { 1.0 };
        *parts.entry(last.end).or_default() += (last.amount - total).max(0.0);
        for (end, part) in parts {
            let own = shares.entry(end).or_default();
            *own = rounded(*own + part * scale);
        }
    }
    shares
}

/// Counts the windows that hold the most rain without overlapping, which is the least that can have fallen. Shorter
/// windows inside one of those keep their own rain, so that it stays on its day. Gives the total.
///
/// The windows are in the order of their ends, and the shorter of two that end together is first.
fn share(windows: &[Report], shares: &mut Shares) -> f64 {
    let before = |window: &Report| windows.partition_point(|other| other.end <= window.start);
    let mut best = vec![0.0; windows.len() + 1];
    for (index, window) in windows.iter().enumerate() {
        best[index + 1] = f64::max(best[index], best[before(window)] + window.amount);
    }
    let mut left = windows.len();
    while let Some(window) = windows[..left].last() {
        let first_inside = before(window);
        if best[first_inside] + window.amount < best[left] - 1e-6 {
            left -= 1;
            continue;
        }
        let inside = windows[first_inside..left - 1].iter().filter(|inner| inner.start >= window.start);
        let inside = share(&inside.copied().collect::<Vec<_>>(), shares);
        let own = shares.entry(window.end).or_default();
        *own = rounded(*own + (window.amount - inside).max(0.0));
        left = first_inside;
    }
    best[windows.len()]
}

/// The rise of an amount that grows through each hour, and starts again after the station's routine report.
pub(super) fn since_routine(reports: &[Report]) -> Shares {
    let amounts: BTreeMap<_, _> = reports.iter().map(|report| (report.end, report.amount)).collect();
    let routine = routine_minute(amounts.keys().copied()) * MICROS_PER_MINUTE;
    let (mut shares, mut hour, mut counted) = (Shares::new(), None, 0.0);
    for (&time, &amount) in &amounts {
        let late = (time - routine).rem_euclid(MICROS_PER_HOUR);
        let due = time - late;
        // At the start of a file the routine report may only be cut off, unless the next one is too small to hold this.
        let may_be_cut_off = amounts.range(..due).next().is_none()
            && amounts.get(&(due + MICROS_PER_HOUR)).is_some_and(|next| *next >= amount);
        let is_routine = late == 0 || late <= JITTER && !amounts.contains_key(&due) && !may_be_cut_off;
        let hour_end = due + if is_routine { 0 } else { MICROS_PER_HOUR };
        // An amount that falls has started again, unless it is the routine report's own correction.
        if hour.replace(hour_end) != Some(hour_end) || amount < counted && !is_routine {
            counted = 0.0;
        }
        shares.insert(time, rounded((amount - counted).max(0.0)));
        counted = amount.max(counted);
    }
    shares
}

/// The minute at which a station reports every hour. Of several it is the one just before the hour, and a station
/// that also reports every five minutes has its routine report between those.
fn routine_minute(times: impl Iterator<Item = i64>) -> i64 {
    let mut counts = [0usize; 60];
    times.for_each(|time| counts[time.div_euclid(MICROS_PER_MINUTE).rem_euclid(60) as usize] += 1);
    let most = counts.iter().copied().max().unwrap_or(0);
    let regular = (0..60).filter(|minute| counts[*minute] * 5 >= most * 4);
    let rank =
        |&minute: &usize| if minute >= 45 { (1 + usize::from(minute % 5 != 0), minute) } else { (0, counts[minute]) };
    regular.max_by_key(rank).unwrap_or(0) as i64
}

/// The rise of a running total.
pub(super) fn of_total(reports: &[Report]) -> Shares {
    let totals: BTreeMap<_, _> = reports.iter().map(|report| (report.end, report.amount)).collect();
    let mut previous = None;
    totals
        .into_iter()
        .filter_map(|(time, total)| Some((time, counter::rise(previous.replace(total), total)?)))
        .collect()
}

/// Whether amounts rise often and never fall, which those of separate intervals do not.
pub(super) fn only_rises(reports: &[Report]) -> bool {
    let steps = || reports.windows(2).map(|pair| pair[1].amount - pair[0].amount);
    steps().all(|step| step >= 0.0) && steps().filter(|step| *step > 0.0).count() >= 4
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        /// Whatever else a station reports, its 12-hour sums cover the period once.
        #[test]
        fn rain_counts_once(fallen in prop::collection::vec(0u8..20, 16), lengths in prop::collection::vec(0usize..9, 16), are_final: bool) {
            let long = (1..=4usize).map(|end| (end * 4 - 4, end * 4));
            let reports: Vec<_> = (1..=16usize)
                .map(|end| (end.saturating_sub(lengths[end - 1]), end))
                .filter(|(start, end)| start < end)
                .chain(long)
                .map(|(start, end)| Report {
                    start: start as i64 * 3 * MICROS_PER_HOUR,
                    end: end as i64 * 3 * MICROS_PER_HOUR,
                    is_final: are_final && end % 4 == 0 && end - start == 4,
                    amount: fallen[start..end].iter().map(|mm| f64::from(*mm)).sum(),
                })
                .collect();
            let total: f64 = of_windows(&reports, false).values().sum();
            prop_assert_eq!(total, fallen.iter().map(|mm| f64::from(*mm)).sum::<f64>());
        }

        /// Special reports, whenever they come, add nothing to the routine ones.
        #[test]
        fn special_reports_count_once(
            fallen in prop::collection::vec(0u8..3, 60 * 12),
            specials in prop::collection::btree_set(0usize..60 * 12, 0..9),
            routine in 45i64..60,
        ) {
            let minutes = (59..60 * 12).step_by(60).chain(specials);
            let reports: Vec<_> = minutes
                .map(|minute| {
                    let end = (minute as i64 + routine + 1) * MICROS_PER_MINUTE;
                    Report { start: end, end, is_final: false, amount: fallen[minute / 60 * 60..=minute].iter().map(|mm| f64::from(*mm)).sum() }
                })
                .collect();
            let total: f64 = since_routine(&reports).values().sum();
            prop_assert_eq!(total, fallen.iter().map(|mm| f64::from(*mm)).sum::<f64>());
        }
    }
}
