//! One message through one mapping: cutting its payload into items, each of which is a row or a reject.

use std::borrow::Cow;
use std::cell::LazyCell;

use super::json::{self, Json};
use super::mapping::Mapping;
use super::row::{Context, Row};
use super::{Emit, LARGEST_PAYLOAD_BYTES, Outcome, clock, senml};
use crate::buffer::Reject;
use crate::journal::Message;
use crate::settings::Format;

/// Further bad elements of one array share a row, or a megabyte of noise would make half a million.
const MOST_REJECTS_PER_ARRAY: usize = 1000;

pub(super) fn decode(message: &Message<'_>, topic: &str, mapping: &Mapping, row: &mut Row, emit: Emit<'_>) {
    let (received_us, needs_ts) = (message.received_us, message.retained);
    let context = Context { mapping, topic, received_us, needs_ts, envelope: None, followers: 0, shift_us: None };
    let mut decoding = Decoding { message, context, row, emit };
    if let Err(fault) = decoding.payload() {
        decoding.reject(None, fault, needs_ts);
    }
}

struct Decoding<'a> {
    message: &'a Message<'a>,
    context: Context<'a>,
    row: &'a mut Row,
    emit: Emit<'a>,
}

struct Fault {
    reason: String,
    /// The item has its own time, so the same bytes again are a repeat.
    dated: bool,
    device: Option<String>,
}

impl From<String> for Fault {
    fn from(reason: String) -> Self {
        Self { reason, dated: false, device: None }
    }
}

impl Decoding<'_> {
    fn payload(&mut self) -> Result<(), Fault> {
        let (size_bytes, mapping) = (self.message.size_bytes, self.context.mapping);
        let payload = json::trim(self.message.payload);
        if size_bytes > LARGEST_PAYLOAD_BYTES {
            let limit = "over the limit of 1 MiB; its first bytes are kept";
            return Err(format!("the payload is too large: {size_bytes} bytes, {limit}").into());
        } else if payload.is_empty() {
            return Err(String::from("the payload is empty").into());
        }
        match (mapping.format, &mapping.rows) {
            (Format::Form, _) => self.item(&form(payload), self.context),
            (Format::Delimited, _) => {
                self.rows(&delimited(payload, mapping.delimiter)?.iter().collect::<Vec<_>>(), None)
            }
            (Format::Json, Some(path)) => {
                let mut spare = String::new();
                let envelope = Json::parse(payload, &mut spare)?;
                let mut items = envelope.select(path);
                if let [Json::Array(elements)] = items[..] {
                    items = elements.iter().collect();
                }
                if items.is_empty() && !mapping.ignore_empty {
                    let device = self.context.device(&envelope);
                    return Err(Fault { device, ..format!("no element at {path}").into() });
                }
                self.rows(&items, Some(&envelope))
            }
            (Format::Json, None) => match json::elements(payload).as_deref() {
                Some([]) => Err(String::from("the array is empty").into()),
                Some(elements) if !mapping.chooses_from_array() && senml::is_pack(elements[0]) => self.pack(elements),
                Some(elements) if !mapping.chooses_from_array() => {
                    self.array(elements);
                    Ok(())
                }
                _ => self.text(payload, self.context),
            },
        }
    }

    /// An element cannot be read apart from its message, so bad ones share one reject that holds all of it.
    fn rows(&mut self, items: &[&Json<'_>], envelope: Option<&Json<'_>>) -> Result<(), Fault> {
        if items.is_empty() {
            (self.emit)(Outcome::Ignored);
        }
        let context = Context { envelope, ..self.context };
        let stamps = || items.iter().filter_map(|item| context.own_stamp(item).ok()?);
        let shift = LazyCell::new(|| clock::shift_us(stamps(), context.received_us));
        let (shift_us, mut first_fault) = (|| *shift, None);
        for (index, item) in items.iter().enumerate() {
            let context = Context { followers: items.len() - 1 - index, ..self.in_batch(context, &shift_us) };
            if let Err(Fault { reason, device, .. }) = self.item(item, context) {
                let reason = if items.len() > 1 { format!("element {}: {reason}", index + 1) } else { reason };
                first_fault.get_or_insert(Fault { reason, dated: false, device });
            }
        }
        first_fault.map_or(Ok(()), Err)
    }

    fn array(&mut self, elements: &[&[u8]]) {
        let context = Context { needs_ts: true, ..self.context };
        let stamp = |element: &&[u8]| context.own_stamp(&Json::parse(element, &mut String::new()).ok()?).ok()?;
        let shift = LazyCell::new(|| clock::shift_us(elements.iter().filter_map(stamp), context.received_us));
        let shift_us = || *shift;
        let context = self.in_batch(context, &shift_us);
        self.each(elements, |this, element| this.text(element, context));
    }

    fn pack(&mut self, elements: &[&[u8]]) -> Result<(), Fault> {
        let (mut pack, context) = (senml::Pack::default(), self.context);
        self.each(elements, |_, element| Ok(pack.add(element)?));
        let moments = pack.moments(context.mapping)?;
        let objects: Vec<Json<'_>> = moments.iter().map(|moment| moment.object(context.received_us)).collect();
        let stamps = || objects.iter().filter_map(|object| context.own_stamp(object).ok()?);
        let shift = LazyCell::new(|| clock::shift_us(stamps(), context.received_us));
        let shift_us = || *shift;
        for (moment, object) in moments.iter().zip(&objects) {
            let outcome = match moment.is_relative() && self.message.retained {
                true => Err(String::from("ts: a retained SenML pack must carry an absolute time").into()),
                false => self.item(object, self.in_batch(context, &shift_us)),
            };
            if let Err(fault) = outcome {
                let part = (moments.len() > 1).then(|| moment.to_pack());
                self.reject(part.as_deref(), Fault { dated: !moment.is_relative(), ..fault }, context.needs_ts);
            }
        }
        Ok(())
    }

    /// A retained message may have been sent long before its receipt.
    fn in_batch<'c>(&self, context: Context<'c>, shift_us: &'c dyn Fn() -> Option<i64>) -> Context<'c> {
        Context { shift_us: (!self.message.retained).then_some(shift_us), ..context }
    }

    fn each(&mut self, elements: &[&[u8]], mut take: impl FnMut(&mut Self, &[u8]) -> Result<(), Fault>) {
        let (mut rejected, mut rest) = (0, Vec::new());
        for (index, &element) in elements.iter().enumerate() {
            match take(self, element) {
                Ok(()) => {}
                Err(_) if rejected == MOST_REJECTS_PER_ARRAY => rest.push(element),
                Err(fault) => {
                    rejected += 1;
                    let reason = format!("element {}: {}", index + 1, fault.reason);
                    self.reject(Some(element), Fault { reason, ..fault }, true);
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
        let fault = |reason: String| {
            let dated = matches!(context.own_stamp(item), Ok(Some(_)));
            Fault { reason, dated, device: context.device(item) }
        };
        if !context.fill(item, self.row).map_err(fault)? {
            (self.emit)(Outcome::Ignored);
            return Ok(());
        }
        // Another field may be a resistance under a name that the mapping lacks, so the item is kept for a replay.
        let is_doubtful = self.row.is_contact && !context.mapping.ignore_empty && !context.has_only_contact(item);
        (self.emit)(Outcome::Row(context.mapping.target, self.row));
        if is_doubtful {
            let remedy = "if this device has only a contact, set ignore_empty in its mapping";
            return Err(fault(format!("resistance_ohm: no value beside the closed contact; {remedy}")));
        }
        Ok(())
    }

    /// Rejects a part of the message, or all of it.
    fn reject(&mut self, part: Option<&[u8]>, fault: Fault, needs_ts: bool) {
        let whole = Reject::whole(self.message, self.context.topic, Some(self.context.mapping.target), fault.reason);
        let (raw, size_bytes) = part.map_or((whole.raw, whole.size_bytes), |part| (part, part.len()));
        let (may_repeat, device) =
            (whole.may_repeat || fault.dated, fault.device.or_else(|| self.context.device(&Json::Null)));
        (self.emit)(Outcome::Reject(Reject { raw, size_bytes, needs_ts, may_repeat, device, ..whole }));
    }
}

/// `a=1&b=2`, as a weather station posts it.
fn form(payload: &[u8]) -> Json<'_> {
    Json::Object(url::form_urlencoded::parse(payload).map(|(name, value)| (name, Json::Text(value))).collect())
}

/// An object for each line, whose fields are named by their place, from 1.
fn delimited(payload: &[u8], delimiter: u8) -> Result<Vec<Json<'static>>, String> {
    let reader = csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(payload);
    let object = |line: csv::StringRecord| {
        // Columns that are lined up with spaces have several between them.
        let cells = line.iter().filter(|cell| delimiter != b' ' || !cell.is_empty()).zip(1_usize..);
        Json::Object(
            cells.map(|(cell, place)| (Cow::from(place.to_string()), Json::Text(cell.to_owned().into()))).collect(),
        )
    };
    reader.into_records().map(|line| line.map(object).map_err(|_| "not valid UTF-8".into())).collect()
}
