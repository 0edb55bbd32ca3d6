//! SenML JSON (RFC 8428): a pack of single values, regrouped into one object for each device and instant.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::json::Json;
use crate::time::SECOND_US;

/// Times below 2²⁸ s count from now.
const RELATIVE_BELOW_S: f64 = 268_435_456.0;

/// Whether an array that starts with this element is a pack.
pub(super) fn is_pack(first: &[u8]) -> bool {
    Json::parse(first, &mut String::new()).is_ok_and(|record| {
        let has = |keys: &[&str]| keys.iter().any(|key| record.get(key).is_some());
        !has(&["ts"]) && (has(&["bn", "bt", "bver"]) || has(&["n"]) && has(&["v", "vs", "vb"]))
    })
}

/// The records that share a base name and a time.
pub(super) struct Moment {
    base_name: String,
    time_s: f64,
    values: Vec<(String, Json<'static>)>,
}

impl Moment {
    pub(super) fn is_relative(&self) -> bool {
        self.time_s < RELATIVE_BELOW_S
    }

    /// An object with `bn`, `ts`, and each value under its name, its full name and the last part of that.
    pub(super) fn object(&self, received_us: i64) -> Json<'_> {
        let origin_us = if self.is_relative() { received_us } else { 0 };
        let at_us = origin_us.saturating_add((self.time_s * SECOND_US as f64).round() as i64);
        let mut fields: Vec<(Cow<'_, str>, Json<'_>)> = vec![
            ("bn".into(), Json::Text(self.base_name.trim_end_matches([':', '/']).into())),
            ("ts".into(), Json::Int(at_us.into())),
        ];
        for (name, value) in &self.values {
            let full = format!("{}{name}", self.base_name);
            let last = full.rsplit([':', '/']).next().unwrap_or_default().to_owned();
            fields.extend([last.into(), full.into(), Cow::from(name)].map(|name| (name, value.clone())));
        }
        Json::Object(fields)
    }

    /// A pack of these records alone, which can be replayed without the others.
    pub(super) fn to_pack(&self) -> Vec<u8> {
        let records = self.values.iter().enumerate().map(|(index, (name, value))| {
            let mut record = Map::new();
            let mut set = |key: &str, value: Value| drop(record.insert(key.into(), value));
            if index == 0 {
                set("bn", self.base_name.as_str().into());
                set("bt", self.time_s.into());
            }
            set("n", name.as_str().into());
            match value {
                Json::Flag(flag) => set("vb", (*flag).into()),
                Json::Text(text) => set("vs", text.as_ref().into()),
                _ => set("v", value.as_number().into()),
            }
            if let Json::Quantity(_, unit) = value {
                set("u", unit.as_str().into());
            }
            Value::Object(record)
        });
        Value::Array(records.collect()).to_string().into_bytes()
    }
}

/// The base fields in force, and the moments so far.
#[derive(Default)]
pub(super) struct Pack {
    name: String,
    time_s: f64,
    value: f64,
    unit: Option<String>,
    /// Set while the base fields in force could not be read: later records would get a wrong name or time.
    spoilt: bool,
    moments: BTreeMap<(String, u64), Moment>,
}

/// Base fields are copied into every record, so long ones would multiply a message's size.
const LONGEST_BASE_BYTES: usize = 256;

impl Pack {
    pub(super) fn add(&mut self, element: &[u8]) -> Result<(), String> {
        let mut spare = String::new();
        let was_spoilt = self.spoilt;
        self.spoilt |=
            element.windows(4).any(|key| [b"\"bn\"", b"\"bt\"", b"\"bv\"", b"\"bu\""].iter().any(|base| key == *base));
        let record = Json::parse(element, &mut spare)?;
        if !matches!(record, Json::Object(_)) {
            return Err(format!("{record} is not a SenML record"));
        }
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
        let new = || Moment { base_name: self.name.clone(), time_s, values: Vec::new() };
        self.moments.entry((self.name.clone(), time_s.to_bits())).or_insert_with(new).values.push((name, value));
        Ok(())
    }

    /// The moments of each device, oldest first.
    pub(super) fn finish(self) -> Vec<Moment> {
        let mut moments: Vec<Moment> = self.moments.into_values().collect();
        moments.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        moments
    }
}
