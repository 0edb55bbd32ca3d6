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
