//! Messages into rows and rejects. It only logs, and the same message always gives the same outcomes.

mod clock;
mod json;
mod mapping;
pub(crate) mod row;
mod senml;
#[cfg(test)]
mod tests;
mod units;

use chrono_tz::Tz;
use groundwatch_schemas::Value;

use self::json::Json;
use self::mapping::Mapping;
use self::row::Context;
use crate::buffer::{Reject, Target};
use crate::journal::Message;
use crate::settings::MappingSettings;
use crate::{Config, Error, Result, alarms};

pub(crate) const LARGEST_PAYLOAD_BYTES: usize = 1 << 20;
/// How much is kept of a payload over the limit.
pub(crate) const KEPT_BYTES: usize = 4096;
/// Further bad elements of one array share a row, or a megabyte of noise would make half a million.
const MOST_REJECTS_PER_ARRAY: usize = 1000;

pub(crate) enum Outcome<'a> {
    /// A valid row, with a value for each of the table's columns.
    Row(Target, &'a [Value]),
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
    zone: Tz,
}

impl Decoder {
    pub(crate) fn new(config: &Config) -> Result<Self> {
        let build = |settings: &MappingSettings| {
            Mapping::new(settings)
                .map_err(|reason| Error::Settings(format!("in the mapping of \"{}\", {reason}", settings.topic)))
        };
        let standard = ["grounding", "weather"].into_iter().filter(|_| config.ingest.default_topics).map(|table| {
            let topic = format!("groundwatch/+/{table}");
            build(&MappingSettings { topic, table: table.into(), ignore_empty: false, columns: Default::default() })
        });
        let standard: Vec<Mapping> = standard.collect::<Result<_>>()?;
        let configured: Vec<Mapping> = config.ingest.mapping.iter().map(build).collect::<Result<_>>()?;
        if standard.is_empty() && configured.is_empty() {
            return Err(Error::Settings("ingest.default_topics is false and there is no [[ingest.mapping]]".into()));
        }
        Ok(Self { configured, standard, zone: config.timezone })
    }

    /// The topic filters of the mappings to these tables, each once.
    pub(crate) fn filters(&self, targets: &[Target]) -> Vec<String> {
        let mappings = self.configured.iter().chain(&self.standard).filter(|mapping| targets.contains(&mapping.target));
        let mut filters: Vec<String> = mappings.map(|mapping| mapping.filter.clone()).collect();
        filters.sort();
        filters.dedup();
        filters
    }

    /// Gives at least one outcome. Of several mappings that match, only those to `preferred` are used, if any is.
    pub(crate) fn decode(
        &self,
        message: &Message<'_>,
        preferred: Option<Target>,
        row: &mut Vec<Value>,
        emit: Emit<'_>,
    ) {
        let topic = &*String::from_utf8_lossy(message.topic);
        // A wide filter brings our own alarms back, and they look much like readings.
        if alarms::is_alarm_topic(topic) {
            return emit(Outcome::Ignored);
        }
        let is_configured = self.configured.iter().any(|mapping| mapping.matches(topic));
        let mappings = if is_configured { &self.configured } else { &self.standard };
        let matching = || mappings.iter().filter(|mapping| mapping.matches(topic));
        let preferred = preferred.filter(|&target| matching().any(|mapping| mapping.target == target));
        let mut matched = false;
        for mapping in matching().filter(|mapping| preferred.is_none_or(|target| mapping.target == target)) {
            matched = true;
            let (received_us, needs_ts) = (message.received_us, message.retained);
            let context = Context { mapping, topic, zone: self.zone, received_us, needs_ts };
            Decoding { message, context, row, emit }.payload();
        }
        if !matched {
            emit(Outcome::Reject(Reject::whole(message, topic, None, "no mapping matches the topic".into())));
        }
    }
}

/// One message on its way through one mapping.
struct Decoding<'a> {
    message: &'a Message<'a>,
    context: Context<'a>,
    row: &'a mut Vec<Value>,
    emit: Emit<'a>,
}

struct Fault {
    reason: String,
    /// The item has its own time, so the same bytes again are a repeat.
    dated: bool,
}

impl From<String> for Fault {
    fn from(reason: String) -> Self {
        Self { reason, dated: false }
    }
}

impl Decoding<'_> {
    fn payload(&mut self) {
        let size_bytes = self.message.size_bytes;
        let payload = json::trim(self.message.payload);
        let outcome = if size_bytes > LARGEST_PAYLOAD_BYTES {
            Err(format!(
                "the payload is too large: {size_bytes} bytes, over the limit of 1 MiB; its first bytes are kept"
            )
            .into())
        } else if payload.is_empty() {
            Err(String::from("the payload is empty").into())
        } else {
            match json::elements(payload).as_deref() {
                None => self.text(payload, self.context),
                Some([]) => Err(String::from("the array is empty").into()),
                Some(elements) if senml::is_pack(elements[0]) => return self.pack(elements),
                Some(elements) => return self.array(elements),
            }
        };
        if let Err(fault) = outcome {
            self.reject(None, fault, self.context.needs_ts);
        }
    }

    fn array(&mut self, elements: &[&[u8]]) {
        let context = Context { needs_ts: true, ..self.context };
        self.each(elements, |this, element| this.text(element, context));
    }

    fn pack(&mut self, elements: &[&[u8]]) {
        let mut pack = senml::Pack::default();
        self.each(elements, |_, element| Ok(pack.add(element)?));
        let moments = pack.finish();
        if moments.is_empty() {
            self.reject(None, String::from("the SenML pack has no values").into(), self.context.needs_ts);
        }
        for moment in &moments {
            let outcome = match moment.is_relative() && self.message.retained {
                true => Err(String::from("ts: a retained SenML pack must carry an absolute time").into()),
                false => self.item(&moment.object(self.message.received_us), self.context),
            };
            if let Err(fault) = outcome {
                let part = (moments.len() > 1).then(|| moment.to_pack());
                self.reject(part.as_deref(), Fault { dated: !moment.is_relative(), ..fault }, self.context.needs_ts);
            }
        }
    }

    fn each(&mut self, elements: &[&[u8]], mut take: impl FnMut(&mut Self, &[u8]) -> Result<(), Fault>) {
        let (mut rejected, mut rest) = (0, Vec::new());
        for (index, &element) in elements.iter().enumerate() {
            match take(self, element) {
                Ok(()) => {}
                Err(_) if rejected == MOST_REJECTS_PER_ARRAY => rest.push(element),
                Err(Fault { reason, dated }) => {
                    rejected += 1;
                    self.reject(
                        Some(element),
                        Fault { reason: format!("element {}: {reason}", index + 1), dated },
                        true,
                    );
                }
            }
        }
        if !rest.is_empty() {
            let array = [b"[", rest.join(&b',').as_slice(), b"]"].concat();
            self.reject(Some(&array), format!("{} more bad elements of one array", rest.len()).into(), true);
        }
    }

    fn text(&mut self, text: &[u8], context: Context<'_>) -> Result<(), Fault> {
        self.item(&Json::parse(text, &mut String::new())?, context)
    }

    fn item(&mut self, item: &Json<'_>, context: Context<'_>) -> Result<(), Fault> {
        match context.fill(item, self.row) {
            Ok(true) => (self.emit)(Outcome::Row(context.mapping.target, self.row)),
            Ok(false) => (self.emit)(Outcome::Ignored),
            Err(reason) => return Err(Fault { reason, dated: matches!(context.own_stamp(item), Ok(Some(_))) }),
        }
        Ok(())
    }

    /// Rejects a part of the message, or all of it.
    fn reject(&mut self, part: Option<&[u8]>, fault: Fault, needs_ts: bool) {
        let whole = Reject::whole(self.message, self.context.topic, Some(self.context.mapping.target), fault.reason);
        let (raw, size_bytes) = part.map_or((whole.raw, whole.size_bytes), |part| (part, part.len()));
        let may_repeat = whole.may_repeat || fault.dated;
        (self.emit)(Outcome::Reject(Reject { raw, size_bytes, needs_ts, may_repeat, ..whole }));
    }
}
