//! SenML JSON (RFC 8428): a pack of single values, regrouped into one object for each device and instant.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::json::Json;
use super::mapping::Mapping;
use crate::time::SECOND_US;

/// Times below 2²⁸ s count from now.
const RELATIVE_BELOW_S: f64 = 268_435_456.0;
/// The version that the RFC defines. A pack of a later one must not be used (section 4.4).
const VERSION: f64 = 10.0;
/// Base fields are copied into every record, so long ones would multiply a message's size.
const LONGEST_BASE_BYTES: usize = 256;
const SEPARATORS: [char; 2] = [':', '/'];

/// Whether an array that starts with this element is a pack.
pub(super) fn is_pack(first: &[u8]) -> bool {
    Json::parse(first, &mut String::new()).is_ok_and(|record| {
        let has = |keys: &[&str]| keys.iter().any(|key| record.get(key).is_some());
        !has(&["ts"]) && (has(&["bn", "bt", "bver"]) || has(&["n"]) && has(&["v", "vs", "vb"]))
    })
}

/// One value, with the base fields applied.
struct Record {
    full_name: String,
    /// Where `n` starts in the full name.
    base_bytes: usize,
    time_s: f64,
    value: Json<'static>,
}

impl Record {
    fn base_name(&self) -> &str {
        &self.full_name[..self.base_bytes]
    }

    /// The full name before and after its last separator.
    fn split(&self) -> (&str, &str) {
        self.full_name.rsplit_once(SEPARATORS).unwrap_or(("", &self.full_name))
    }

    /// The names by which a mapping can ask for it.
    fn fields(&self) -> [&str; 3] {
        [self.split().1, &self.full_name, &self.full_name[self.base_bytes..]]
    }
}

/// The records of one device at one time.
pub(super) struct Moment<'p> {
    device: &'p str,
    time_s: f64,
    records: Vec<&'p Record>,
}

impl Moment<'_> {
    pub(super) fn is_relative(&self) -> bool {
        self.time_s < RELATIVE_BELOW_S
    }

    /// An object with the device as `bn`, `ts`, and each value under each of its names.
    pub(super) fn object(&self, received_us: i64) -> Json<'_> {
        let origin_us = if self.is_relative() { received_us } else { 0 };
        let at_us = origin_us.saturating_add((self.time_s * SECOND_US as f64).round() as i64);
        let mut fields: Vec<(Cow<'_, str>, Json<'_>)> =
            vec![("bn".into(), Json::Text(self.device.into())), ("ts".into(), Json::Int(at_us.into()))];
        for record in &self.records {
            fields.extend(record.fields().map(|name| (name.into(), record.value.clone())));
        }
        Json::Object(fields)
    }

    /// A pack of these records alone, which can be replayed without the others.
    pub(super) fn to_pack(&self) -> Vec<u8> {
        let records = self.records.iter().map(|record| {
            let mut written = json!({"bn": record.base_name(), "n": record.fields()[2], "t": record.time_s});
            match &record.value {
                Json::Flag(flag) => written["vb"] = (*flag).into(),
                Json::Text(text) => written["vs"] = text.as_ref().into(),
                number => written["v"] = number.as_number().into(),
            }
            if let Json::Quantity(_, unit) = &record.value {
                written["u"] = unit.as_str().into();
            }
            written
        });
        Value::Array(records.collect()).to_string().into_bytes()
    }
}

/// The base fields in force, and the records so far.
#[derive(Default)]
pub(super) struct Pack {
    name: String,
    time_s: f64,
    value: f64,
    unit: Option<String>,
    /// Set while the base fields in force could not be read: later records would get a wrong name or time.
    spoilt: bool,
    /// Why none of the pack may be used.
    unusable: Option<String>,
    version: Option<f64>,
    records: Vec<Record>,
}

impl Pack {
    pub(super) fn add(&mut self, element: &[u8]) -> Result<(), String> {
        let mut spare = String::new();
        let was_spoilt = self.spoilt;
        self.spoilt |=
            element.windows(4).any(|key| [b"\"bn\"", b"\"bt\"", b"\"bv\"", b"\"bu\""].iter().any(|base| key == *base));
        let record = Json::parse(element, &mut spare)?;
        let Json::Object(fields) = &record else { return Err(format!("{record} is not a SenML record")) };
        self.check_understood(fields);
        let number = |key: &str| match record.get(key) {
            None | Some(Json::Null) => Ok(None),
            Some(value) => value.as_number().map(Some).ok_or_else(|| format!("{key}: {value} is not a number")),
        };
        let text = |key: &str| match record.get(key) {
            None => Ok(None),
            Some(Json::Text(text)) if text.len() <= LONGEST_BASE_BYTES => Ok(Some(text.to_string())),
            Some(value) => Err(format!("{key}: {value} is not text of up to {LONGEST_BASE_BYTES} bytes")),
        };
        if let Some(name) = text("bn")? {
            self.name = name;
        }
        self.time_s = number("bt")?.unwrap_or(self.time_s);
        self.value = number("bv")?.unwrap_or(self.value);
        self.unit = text("bu")?.or(self.unit.take());
        self.spoilt = was_spoilt;
        if self.spoilt {
            return Err("an earlier record of the SenML pack has base fields that cannot be read".into());
        }

        let value = match (number("v")?, text("vs")?, record.get("vb")) {
            (Some(number), ..) => match text("u")?.or_else(|| self.unit.clone()) {
                Some(unit) => Json::Quantity(self.value + number, unit),
                None => Json::Float(self.value + number),
            },
            (_, Some(text), _) => Json::Text(text.into()),
            (.., Some(Json::Flag(flag))) => Json::Flag(*flag),
            (.., Some(other)) => return Err(format!("vb: {other} is not true or false")),
            (None, None, None) => return Ok(()),
        };
        let (name, time_s) = (text("n")?.unwrap_or_default(), self.time_s + number("t")?.unwrap_or(0.0));
        if !time_s.is_finite() {
            return Err(format!("t: {time_s} is not a time"));
        }
        self.records.push(Record { full_name: self.name.clone() + &name, base_bytes: self.name.len(), time_s, value });
        Ok(())
    }

    fn check_understood(&mut self, fields: &[(Cow<'_, str>, Json<'_>)]) {
        for (key, value) in fields {
            let reason = match (key.as_ref(), value.as_number()) {
                ("bver", Some(version @ 1.0..=VERSION)) if *self.version.get_or_insert(version) == version => continue,
                ("bver", Some(1.0..=VERSION)) => "bver: the records of one SenML pack have different versions".into(),
                ("bver", _) => format!("bver: {value} is not a known version of SenML, which go up to {VERSION}"),
                (key, _) if key.ends_with('_') => format!("the SenML field {key:.40?} must be understood, and is not"),
                _ => continue,
            };
            self.unusable.get_or_insert(reason);
        }
    }

    /// The moments, oldest first, or why the pack cannot be used.
    ///
    /// Only the full name has a meaning, wherever the pack cuts it into `bn` and `n`. So the device is all before the
    /// last separator, unless the mapping asks for longer names, which shows that the base name is meant.
    pub(super) fn moments(&self, mapping: &Mapping) -> Result<Vec<Moment<'_>>, String> {
        if let Some(reason) = &self.unusable {
            return Err(reason.clone());
        }
        let is_by_base = self.records.iter().any(|record| {
            let [last, longer @ ..] = record.fields();
            longer.into_iter().any(|name| name != last && mapping.reads(name))
        });
        let mut moments: BTreeMap<(&str, u64), Moment<'_>> = BTreeMap::new();
        let mut full_names: BTreeMap<(&str, &str), &str> = BTreeMap::new();
        for record in &self.records {
            let device = match mapping.has_id_in_payload() {
                false => "",
                true if is_by_base => record.base_name().trim_end_matches(SEPARATORS),
                true => record.split().0,
            };
            for field in record.fields().into_iter().filter(|field| mapping.reads(field)) {
                let first = *full_names.entry((device, field)).or_insert(&record.full_name);
                if first != record.full_name {
                    return Err(format!(
                        "the SenML pack has {field} of two devices, {first:?} and {:?}; \
                         take the id from their names with a mapping such as columns.{} = \"bn\"",
                        record.full_name, mapping.bindings[0].column.name
                    ));
                }
            }
            let new = || Moment { device, time_s: record.time_s, records: Vec::new() };
            moments.entry((device, record.time_s.to_bits())).or_insert_with(new).records.push(record);
        }
        let mut moments: Vec<Moment<'_>> = moments.into_values().collect();
        moments.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        if moments.is_empty() { Err("the SenML pack has no values".into()) } else { Ok(moments) }
    }
}
