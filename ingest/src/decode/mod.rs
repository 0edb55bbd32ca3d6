//! Messages into rows and rejects. It only logs, and the same message always gives the same outcomes.

mod binding;
mod clock;
mod json;
mod mapping;
mod payload;
pub(crate) mod row;
mod senml;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use self::mapping::Mapping;
use self::row::{Row, TS};
use crate::buffer::{Reject, Target};
use crate::filters::{self, Filters};
use crate::journal::Message;
use crate::settings::MappingSettings;
use crate::{Config, Error, Result, alarms};

pub(crate) const LARGEST_PAYLOAD_BYTES: usize = 1 << 20;
/// How much is kept of a payload over the limit.
pub(crate) const KEPT_BYTES: usize = 4096;

pub(crate) enum Outcome<'a> {
    Row(Target, &'a mut Row),
    Reject(Reject<'a>),
    /// It has none of the values, and its mapping says that this is normal.
    Ignored,
}

type Emit<'e> = &'e mut dyn FnMut(Outcome<'_>);

#[derive(Debug)]
pub(crate) struct Decoder {
    configured: Vec<Mapping>,
    /// They apply to topics that no configured mapping matches.
    standard: Vec<Mapping>,
    /// Subscriptions that are wider than the mappings.
    widened: Vec<String>,
}

impl Decoder {
    pub(crate) fn new(config: &Config) -> Result<Self> {
        let build = |settings: &MappingSettings| {
            let wrong = |reason: String| Error::Settings(format!("in the mapping of \"{}\", {reason}", settings.topic));
            if config.ingest.share.is_some() && settings.columns.values().any(|column| column.0.counter) {
                return Err(wrong(
                    "a counter needs all of its messages, and a share group splits them; \
                     collect this topic with an ingester of its own, without `share`"
                        .into(),
                ));
            }
            Mapping::new(settings, config.timezone).map_err(wrong)
        };
        let standard = ["grounding", "weather"].into_iter().filter(|_| config.ingest.default_topics).map(|table| {
            build(&MappingSettings {
                topic: format!("groundwatch/+/{table}"),
                table: table.into(),
                ..Default::default()
            })
        });
        let standard: Vec<Mapping> = standard.collect::<Result<_>>()?;
        let configured: Vec<Mapping> = config.ingest.mapping.iter().map(build).collect::<Result<_>>()?;
        if standard.is_empty() && configured.is_empty() {
            return Err(Error::Settings("ingest.default_topics is false and there is no [[ingest.mapping]]".into()));
        }
        let mut decoder = Self { configured, standard, widened: Vec::new() };
        decoder.widened = decoder.filters(&Target::READINGS).widened().cloned().collect();
        Ok(decoder)
    }

    /// What to subscribe to for these tables.
    pub(crate) fn filters(&self, targets: &[Target]) -> Filters {
        let mappings = self.configured.iter().chain(&self.standard).filter(|mapping| targets.contains(&mapping.target));
        Filters::new(mappings.map(|mapping| mapping.filter.as_str()))
    }

    /// Whether a message came only because a subscription is wider than the mappings.
    pub(crate) fn is_unasked(&self, topic: &[u8]) -> bool {
        self.widened.iter().any(|filter| filters::matches(filter, topic))
            && self.matching(&String::from_utf8_lossy(topic)).next().is_none()
    }

    fn matching<'a>(&'a self, topic: &'a str) -> impl Iterator<Item = &'a Mapping> + Clone {
        let is_configured = self.configured.iter().any(|mapping| mapping.matches(topic));
        let mappings = if is_configured { &self.configured } else { &self.standard };
        mappings.iter().filter(|mapping| mapping.matches(topic))
    }

    /// The filter and the table of each mapping that applies to a topic.
    pub(crate) fn applying<'a>(&'a self, topic: &'a str) -> impl Iterator<Item = (&'a str, Target)> {
        self.matching(topic).map(|mapping| (mapping.filter.as_str(), mapping.target))
    }

    /// Gives at least one outcome. Of several mappings that match, only those to `preferred` are used, if any is.
    pub(crate) fn decode(&self, message: &Message<'_>, preferred: Option<Target>, row: &mut Row, emit: Emit<'_>) {
        let topic = &*String::from_utf8_lossy(message.topic);
        // A wide filter brings our own alarms back, and they look much like readings.
        if alarms::is_own_topic(topic) {
            return emit(Outcome::Ignored);
        }
        let matching = self.matching(topic);
        let preferred = preferred.filter(|&target| matching.clone().any(|mapping| mapping.target == target));
        let mut matching = matching.filter(|mapping| preferred.is_none_or(|target| mapping.target == target));
        match (matching.next(), matching.next()) {
            (None, _) => {
                emit(Outcome::Reject(Reject::whole(message, topic, None, "no mapping matches the topic".into())))
            }
            (Some(only), None) => payload::decode(message, topic, only, row, emit),
            (Some(first), Some(second)) => {
                let mut merged = Merged::default();
                for mapping in [first, second].into_iter().chain(matching) {
                    payload::decode(message, topic, mapping, row, &mut |outcome| match outcome {
                        Outcome::Row(target, row) => merged.add(target, row),
                        other => emit(other),
                    });
                    merged.earlier = merged.rows.len();
                }
                merged.rows.iter_mut().for_each(|(target, row)| emit(Outcome::Row(*target, row)));
            }
        }
    }
}

/// The rows that several mappings make of one message, with each value in a table once.
#[derive(Default)]
struct Merged {
    rows: Vec<(Target, Row)>,
    /// How many of them are from earlier mappings.
    earlier: usize,
    /// Places in `rows`, by the table and the key: with its time, and the first of each key without it.
    by_key: HashMap<String, usize>,
    by_series: HashMap<String, usize>,
}

impl Merged {
    fn add(&mut self, target: Target, row: &Row) {
        let key_columns = target.table().key().len();
        let series = format!("{target:?} {:?} {:?}", &row.values[..TS], &row.values[TS + 1..key_columns]);
        let key = format!("{series} {:?}", row.values[TS]);
        let is_earlier = |place: &&usize| **place < self.earlier;
        if let Some(&place) = self.by_key.get(&key).filter(is_earlier) {
            // As in the store, the later value stands.
            let known = &mut self.rows[place].1;
            for (column, value) in row.values.iter().enumerate().filter(|(_, value)| !value.is_null()) {
                // A general mapping reads a counter's field as an amount, which must not replace the total.
                if row.totals.contains(&column) || !known.totals.contains(&column) {
                    known.values[column] = value.clone();
                }
            }
            known.totals.extend(row.totals.iter().filter(|column| !known.totals.contains(column)).collect::<Vec<_>>());
            known.is_contact &= row.is_contact;
            known.flaws.retain(|flaw| row.flaws.iter().all(|other| other.field != flaw.field));
            return known.flaws.extend_from_slice(&row.flaws);
        }
        // One mapping reads the message's time and another takes that of receipt. The message's own stands.
        if let Some(&place) = self.by_series.get(&series).filter(is_earlier) {
            let known = &mut self.rows[place].1;
            let is_within = |a: &Row, b: &Row| a.values.iter().zip(&b.values).all(|(a, b)| a.is_null() || !b.is_null());
            match (known.has_own_time, row.has_own_time) {
                (true, false) if is_within(row, known) => return,
                (false, true) if is_within(known, row) => return *known = row.clone(),
                _ => {}
            }
        }
        self.by_key.insert(key, self.rows.len());
        self.by_series.entry(series).or_insert(self.rows.len());
        self.rows.push((target, row.clone()));
    }
}
