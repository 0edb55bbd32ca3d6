//! Running totals into the amounts that `weather` holds.
//!
//! Each counter keeps its recent totals in order of time. A total is put in its place among them, so a repeat or a
//! late one gives the same sum as if all had come once and in order.

use std::collections::HashMap;

use groundwatch_schemas::Value;
use groundwatch_schemas::tables::WEATHER;
use groundwatch_values::counter::rise;
use serde::{Deserialize, Serialize};

use crate::decode::row::{ID, Row, TS};
use crate::faults::{Flaw, FlawKind};
use crate::journal::{Disk, Mark};

/// The checkpoint's name, in the journal's folder.
pub(crate) const COUNTERS: &str = "counters.json";
const KEPT_TOTALS: usize = 32;
/// A total that falls, but keeps this share of itself, has wavered or come out of order. It was not reset.
const DIP_SHARE: f64 = 0.9;

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Counters {
    mark: Option<Mark>,
    /// By `STATION/COLUMN`.
    counters: HashMap<String, Counter>,
    #[serde(skip)]
    has_changed: bool,
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Counter {
    totals: Vec<(i64, f64)>,
    /// The time of the first total, once that is no longer kept.
    began_us: Option<i64>,
}

/// The rise up to a total, and the new rise of the total that follows it in time, if one came before it.
#[derive(Debug, Default, PartialEq)]
struct Rises {
    own: Option<f64>,
    next: Option<(i64, f64)>,
}

impl Counters {
    pub(crate) fn load(disk: &dyn Disk) -> Self {
        disk.read(COUNTERS).map(|bytes| Self::parse(&bytes)).unwrap_or_default()
    }

    pub(crate) fn parse(bytes: &[u8]) -> Self {
        serde_json::from_slice(bytes).unwrap_or_else(|error| {
            tracing::warn!("{COUNTERS} is damaged ({error}), so each counter starts afresh");
            Self::default()
        })
    }

    pub(crate) fn mark(&self) -> Option<Mark> {
        self.mark
    }

    /// The checkpoint's size, as a number of nodes in that of the alarms.
    pub(crate) fn entries(&self) -> usize {
        self.counters.len() * KEPT_TOTALS / 4
    }

    /// `None` if the last checkpoint still holds.
    pub(crate) fn checkpoint(&mut self, mark: Mark) -> Option<Vec<u8>> {
        std::mem::take(&mut self.has_changed).then(|| {
            self.mark = Some(mark.or_later(self.mark));
            serde_json::to_vec(self).expect("the state is plain data")
        })
    }

    /// Whether the row's totals fall in the time that these counters have accounted for.
    pub(crate) fn covers(&self, row: &Row) -> bool {
        let mut counters = row.totals.iter().filter_map(|&column| self.counters.get(&key(row, column)));
        counters.any(|counter| {
            let began_us = counter.began_us.or(counter.totals.first().map(|first| first.0));
            began_us.is_some_and(|began_us| Value::Time(began_us) <= row.values[TS])
        })
    }

    /// Replaces the row's totals with their rises, or with nothing unless `is_counted`. Gives rows that correct later
    /// rises, if this one is late.
    pub(crate) fn convert(&mut self, row: &mut Row, redelivered: bool, is_counted: bool) -> Vec<Vec<Value>> {
        let mut corrections = Vec::new();
        for column in row.totals.clone() {
            let total = std::mem::take(&mut row.values[column]);
            let (Value::Float(total), &Value::Time(at_us), true) = (total, &row.values[TS], is_counted) else {
                continue;
            };
            self.has_changed = true;
            let counter = self.counters.entry(key(row, column)).or_default();
            let rises = if row.has_own_time {
                counter.add(at_us, total)
            } else {
                counter.add_untimed(at_us, total, redelivered)
            };
            let declared = &WEATHER.columns[column];
            match rises.own.map(|rise| declared.check_number(rise).map(|()| rise)) {
                Some(Ok(rise)) => row.values[column] = Value::Float(rise),
                Some(Err(reason)) => {
                    let detail = format!("the counter's rise of {reason}");
                    row.flaws.push(Flaw { kind: FlawKind::BadField, field: declared.name, detail });
                }
                None => {}
            }
            if let Some((next_us, rise)) = rises.next.filter(|(_, rise)| declared.check_number(*rise).is_ok()) {
                let mut correction = vec![Value::Null; row.values.len()];
                correction[ID] = row.values[ID].clone();
                correction[TS] = Value::Time(next_us);
                correction[column] = Value::Float(rise);
                corrections.push(correction);
            }
        }
        corrections
    }
}

fn key(row: &Row, column: usize) -> String {
    format!("{}/{}", row.id(), WEATHER.columns[column].name)
}

impl Counter {
    fn add(&mut self, at_us: i64, total: f64) -> Rises {
        let place = self.totals.partition_point(|known| known.0 < at_us);
        let end = self.totals.partition_point(|known| known.0 <= at_us);
        let previous = place.checked_sub(1).map(|index| self.totals[index].1);
        let next = self.totals.get(end).copied();
        let fits = match (previous, next) {
            // What came before it is forgotten. Its share is in the rise of a later total.
            (None, _) if self.began_us.is_some() => false,
            (None, next) => next.is_none_or(|(_, next)| total <= next),
            (Some(previous), Some((_, next))) if previous <= next => (previous..=next).contains(&total),
            (Some(previous), Some((_, next))) => previous <= total || total <= next,
            (Some(previous), None) => !(previous * DIP_SHARE..previous).contains(&total),
        };
        if !fits {
            return Rises::default();
        }
        self.totals.splice(place..end, [(at_us, total)]);
        if self.totals.len() > KEPT_TOTALS {
            let (dropped_us, _) = self.totals.remove(0);
            self.began_us.get_or_insert(dropped_us);
        }
        let next = next.and_then(|(next_us, next)| Some((next_us, rise(Some(total), next)?)));
        Rises { own: rise(previous, total), next }
    }

    /// Without a time of its own, a repeat of an old total would pass for a reset.
    fn add_untimed(&mut self, received_us: i64, total: f64, redelivered: bool) -> Rises {
        let Some(&(last_us, last)) = self.totals.last() else { return self.add(received_us, total) };
        let may_be_known = self.totals.iter().any(|known| known.1 == total) || self.began_us.is_some() && total < last;
        match total == last {
            true => Rises { own: Some(0.0), next: None },
            false if redelivered && may_be_known => Rises::default(),
            false => self.add(received_us.max(last_us + 1), total),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::*;

    /// The rises by time, as the store would hold them after these totals.
    fn stored(totals: impl IntoIterator<Item = (i64, f64)>) -> BTreeMap<i64, f64> {
        let (mut counter, mut rises) = (Counter::default(), BTreeMap::new());
        for (at_us, total) in totals {
            let Rises { own, next } = counter.add(at_us, total);
            rises.extend(own.map(|rise| (at_us, rise)).into_iter().chain(next));
        }
        rises
    }

    #[test]
    fn resets_dips_and_late_totals_give_the_true_rain() {
        let rises = stored([(1, 80.0), (2, 81.0), (3, 80.9), (5, 0.5), (4, 83.0), (2, 81.0), (6, 1.5)]);
        assert_eq!(rises, BTreeMap::from([(2, 1.0), (4, 2.0), (5, 0.5), (6, 1.0)]));
        // The backlog of an outage follows the first live total, and is longer than what is kept.
        let backlog = [0, 100].into_iter().chain(1..100).chain(0..100).map(|step| (step, 2.0 * step as f64));
        assert_eq!(stored(backlog), (1..=100).map(|step| (step, 2.0)).collect());
    }

    #[test]
    fn a_redelivered_total_without_a_time_is_no_reset() {
        let fresh = [80.0, 81.0, 0.0, 1.0].map(|total| (total, false));
        let again = [80.0, 81.0, 0.0, 1.0, 3.0].map(|total| (total, true));
        let mut counter = Counter::default();
        let messages = fresh.into_iter().chain(again).zip(1..);
        let sum: f64 =
            messages.filter_map(|((total, again), at_us)| counter.add_untimed(at_us, total, again).own).sum();
        assert_eq!(sum, 4.0);
    }

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn any_order_with_repeats_gives_the_steps_that_made_the_totals(
            steps in prop::collection::vec(0..40_u32, 20),
            order in Just((0..20).chain(0..20).collect::<Vec<usize>>()).prop_shuffle(),
        ) {
            let total = |index: usize| f64::from(500 + steps[..=index].iter().sum::<u32>()) / 10.0;
            let expected: BTreeMap<i64, f64> = (1..20).map(|index| (index as i64, f64::from(steps[index]) / 10.0)).collect();
            prop_assert_eq!(stored(order.iter().map(|&index| (index as i64, total(index)))), expected);
        }
    }
}
