//! Which files to merge. No I/O: the choice is a function of the files' weights and windows.
//!
//! Files are merged within a window, so that a merge changes no other span of time. A merge takes files of like
//! weight, so a row is rewritten a logarithmic number of times, and a window keeps a logarithmic number of files.

use std::collections::BTreeMap;

use crate::rows::{FILE_WEIGHT, SMALL_WINDOW};

/// Past windows that are too small for a file of their own share one with the others of their era.
const WINDOWS_PER_ERA: i64 = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Candidate {
    pub(crate) weight: u64,
    /// The first and last window of its rows; `None` if the table is no series.
    pub(crate) windows: Option<(i64, i64)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// After a write: only what pays for itself.
    Routine,
    /// As few files as can be.
    Thorough,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Bin {
    Open(i64),
    Past(i64),
    Era(i64),
}

/// Groups of files, by index, that should each become one file. `present` is the window that is being filled.
pub(crate) fn choose(files: &[Candidate], present: i64, effort: Effort) -> Vec<Vec<usize>> {
    let mut window_weights = BTreeMap::<i64, u64>::new();
    for file in files {
        *window_weights.entry(file.windows.map_or(present, |(_, last)| last)).or_default() += file.weight;
    }
    let mut bins = BTreeMap::<Bin, Vec<usize>>::new();
    for (index, file) in files.iter().enumerate().filter(|(_, file)| file.weight <= FILE_WEIGHT / 2) {
        let (first, last) = file.windows.unwrap_or((present, present));
        let bin = if last - first > 1 || (last < present && window_weights[&last] < SMALL_WINDOW) {
            Bin::Era(last.div_euclid(WINDOWS_PER_ERA))
        } else if last < present {
            Bin::Past(last)
        } else {
            Bin::Open(last)
        };
        bins.entry(bin).or_default().push(index);
    }

    let mut groups = Vec::new();
    for (bin, mut members) in bins {
        // The fewest files worth a merge, and how far the heaviest may outweigh all the others.
        let (fewest, imbalance) = match (effort, bin) {
            (Effort::Thorough, _) => (2, u64::MAX),
            (Effort::Routine, Bin::Open(_)) => (8, 1),
            (Effort::Routine, Bin::Past(_) | Bin::Era(_)) => (4, 4),
        };
        members.sort_by_key(|&index| files[index].weight);
        loop {
            let (mut sum, mut take) = (0u64, 0);
            for (count, weight) in members.iter().map(|&index| files[index].weight).enumerate() {
                if sum + weight > FILE_WEIGHT {
                    // No more would fit, so waiting for more files gains nothing.
                    take = count;
                    break;
                }
                if count + 1 >= fewest && weight <= sum.saturating_mul(imbalance) {
                    take = count + 1;
                }
                sum += weight;
            }
            if take < 2 {
                break;
            }
            groups.push(members.drain(..take).collect());
        }
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(weight: u64, window: i64) -> Candidate {
        Candidate { weight, windows: Some((window, window)) }
    }

    #[test]
    fn a_month_of_flushes_leaves_few_files_and_rewrites_each_row_few_times() {
        const FLUSHES: u64 = 30 * 8640;
        const ROWS: u64 = 20;
        let (mut files, mut most, mut rewritten) = (Vec::new(), 0, 0);
        for flush in 0..FLUSHES {
            let present = i64::from(flush > FLUSHES / 2);
            files.push(file(ROWS, present));
            for group in choose(&files, present, Effort::Routine) {
                let merged =
                    Candidate { weight: group.iter().map(|&index| files[index].weight).sum(), ..files[group[0]] };
                group.iter().for_each(|&index| files[index].weight = 0);
                rewritten += merged.weight;
                files.push(merged);
            }
            files.retain(|file| file.weight > 0);
            most = most.max(files.len());
        }
        assert_eq!(files.iter().map(|file| file.weight).sum::<u64>(), FLUSHES * ROWS);
        assert!(most <= 30, "{most} files");
        assert!(rewritten <= 12 * FLUSHES * ROWS, "each row was rewritten {} times", rewritten / FLUSHES / ROWS);
    }

    #[test]
    fn late_readings_do_not_rewrite_a_large_file_until_maintenance() {
        let files = [file(400_000, 3), file(1, 3), file(2, 3), file(1, 3), file(1, 3), file(300_000, 4)];
        assert_eq!(choose(&files, 9, Effort::Routine), [vec![1, 3, 4, 2]]);
        assert_eq!(choose(&files, 9, Effort::Thorough), [vec![1, 3, 4, 2, 0]]);
    }

    #[test]
    fn small_past_windows_share_a_file_but_not_with_the_present() {
        let files = [file(10, 1), file(20, 5), file(30, 9), file(40, 17), file(FILE_WEIGHT, 2)];
        assert_eq!(choose(&files, 9, Effort::Thorough), [vec![0, 1]]);
    }
}
