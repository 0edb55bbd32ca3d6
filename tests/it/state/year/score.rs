//! Holds each night's work list against the planted faults.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Range;

use super::operator::date;

#[derive(Debug, Clone)]
pub(super) struct Fault {
    pub(super) site: usize,
    pub(super) kind: &'static str,
    pub(super) action: &'static str,
    /// The nights on which it must be listed, and those on which it may be.
    pub(super) must: Range<i32>,
    pub(super) may: Range<i32>,
}

/// Each asset with each of its actions.
pub(super) type WorkList = BTreeSet<(String, String)>;

impl Fault {
    fn allows(&self, night: i32, asset: &str, action: &str) -> bool {
        // A ground that has risen may also be dug up.
        let is_remedy = action == self.action || (action, self.action) == ("excavate", "improve_electrode");
        asset == id(self.site) && is_remedy && self.may.contains(&night)
    }
}

pub(super) fn id(site: usize) -> String {
    format!("site-{site:02}")
}

/// A miss or a false action counts once, with the first night on which it was seen.
#[derive(Debug, Default)]
pub(super) struct Score {
    nights: usize,
    /// The faults that had to be listed on some night that was scored.
    faults: BTreeSet<(u64, usize, &'static str)>,
    misses: BTreeMap<(u64, usize, &'static str), i32>,
    false_actions: BTreeMap<(u64, String, String), i32>,
}

impl Score {
    pub(super) fn add(&mut self, seed: u64, night: i32, faults: &[Fault], list: &WorkList) {
        self.nights += 1;
        for fault in faults.iter().filter(|fault| fault.must.contains(&night)) {
            self.faults.insert((seed, fault.site, fault.kind));
            if !list.contains(&(id(fault.site), fault.action.to_owned())) {
                self.misses.entry((seed, fault.site, fault.kind)).or_insert(night);
            }
        }
        for (asset, action) in list {
            if !faults.iter().any(|fault| fault.allows(night, asset, action)) {
                self.false_actions.entry((seed, asset.clone(), action.clone())).or_insert(night);
            }
        }
    }

    pub(super) fn faults(&self) -> usize {
        self.faults.len()
    }

    pub(super) fn is_clean(&self) -> bool {
        self.misses.is_empty() && self.false_actions.is_empty()
    }
}

impl fmt::Display for Score {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (misses, false_actions) = (self.misses.len(), self.false_actions.len());
        writeln!(
            out,
            "{} nights, {} faults: {misses} missed, {false_actions} false actions",
            self.nights,
            self.faults()
        )?;
        for ((seed, site, kind), night) in &self.misses {
            writeln!(out, "seed {seed}, {}: missed {kind} at {}", date(*night), id(*site))?;
        }
        for ((seed, asset, action), night) in &self.false_actions {
            writeln!(out, "seed {seed}, {}: false {action} at {asset}", date(*night))?;
        }
        Ok(())
    }
}
