//! The versions that the kept runs read or wrote.

use std::collections::BTreeMap;

use arrow::array::Array;
use chrono::DateTime;
use groundwatch_schemas::Columns;
use groundwatch_schemas::tables::RUNS;
use serde::de::DeserializeOwned;

use crate::log::State;
use crate::{Identity, Pin, Result, Store, Version};

/// By table, the oldest run's first.
pub(super) type Pins = BTreeMap<String, Vec<Pin>>;

impl Store {
    pub(super) fn pins(&self, runs: Option<&State>) -> Result<Pins> {
        self.pins_of_last(self.keep.runs.get(), runs)
    }

    pub(super) fn pins_of_last(&self, count: usize, runs: Option<&State>) -> Result<Pins> {
        let runs = self.read_state(&RUNS, runs)?;
        let columns = [runs.texts("inputs")?, runs.texts("results")?];
        let (identities, finished) = (runs.texts("identities")?, runs.times("finished_at")?);
        let mut pins = Pins::new();
        for row in runs.num_rows().saturating_sub(count)..runs.num_rows() {
            let (mut known, made_before): (BTreeMap<String, Identity>, _) = match identities.is_valid(row) {
                true => (self.parse_record(identities.value(row))?, None),
                false => (BTreeMap::new(), DateTime::from_timestamp_micros(finished.value(row))),
            };
            for column in &columns {
                for (table, version) in self.parse_record::<BTreeMap<String, Version>>(column.value(row))? {
                    let pin = Pin { version, identity: known.remove(&table), made_before };
                    let pins = pins.entry(table).or_default();
                    if !pins.contains(&pin) {
                        pins.push(pin);
                    }
                }
            }
        }
        Ok(pins)
    }

    fn parse_record<T: DeserializeOwned>(&self, text: &str) -> Result<T> {
        serde_json::from_str(text)
            .map_err(|error| self.damaged(RUNS.name, format!("holds versions that cannot be read ({error})")))
    }
}
