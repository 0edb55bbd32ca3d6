//! JSON as devices write it, borrowed from the payload.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// Unlike `serde_json::Value`, it takes one allocation for a flat object and none for its keys.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Json<'a> {
    Null,
    Flag(bool),
    Int(i128),
    Float(f64),
    /// A SenML number with its unit.
    Quantity(f64, String),
    Text(Cow<'a, str>),
    Array(Vec<Json<'a>>),
    Object(Vec<(Cow<'a, str>, Json<'a>)>),
}

impl<'a> Json<'a> {
    /// Parses one value, or takes it as one bare word. `spare` holds the mended text if the value has words such as
    /// `nan` in it.
    pub(super) fn parse(bytes: &'a [u8], spare: &'a mut String) -> Result<Self, String> {
        let text = str::from_utf8(bytes).map_err(|error| format!("not valid UTF-8 at byte {}", error.valid_up_to()))?;
        let error = match serde_json::from_str(text) {
            Ok(json) => return Ok(json),
            Err(error) => error.to_string(),
        };
        // JSON has no +3.7 or .5, but a bare number may.
        if let Ok(number) = text.parse() {
            return Ok(Self::Float(number));
        }
        if !text.starts_with(['{', '[', '"']) {
            return Ok(Self::Text(text.into()));
        }
        *spare = quote_words(text);
        serde_json::from_str(spare).map_err(|_| match error.starts_with("recursion limit") {
            true => "the JSON is nested too deeply".into(),
            false => format!("not valid JSON: {error}"),
        })
    }

    /// The value of an object's key; the last, if the key is repeated.
    pub(super) fn get(&self, key: &str) -> Option<&Self> {
        let Self::Object(fields) = self else { return None };
        fields.iter().rev().find(|(name, _)| name == key).map(|(_, value)| value)
    }

    /// The value at a path such as `rxInfo.0.time`. A key may itself hold dots.
    pub(super) fn find(&self, path: &str) -> Option<&Self> {
        let child = |step: &str| match self {
            Self::Array(items) => items.get(step.parse::<usize>().ok()?),
            _ => self.get(step),
        };
        child(path).or_else(|| {
            let mut dots = path.bytes().enumerate().filter(|(_, byte)| *byte == b'.');
            dots.find_map(|(dot, _)| child(&path[..dot])?.find(&path[dot + 1..]))
        })
    }

    /// Every value at a path in which `[KEY=VALUE]` chooses elements of an array, as in `Modbus[name=R].data`.
    pub(super) fn select(&self, path: &str) -> Vec<&Self> {
        let Some((head, key, wanted, tail)) = selector(path).filter(|_| self.get(path).is_none()) else {
            return Vec::from_iter(if matches!(path, "" | ".") { Some(self) } else { self.find(path) });
        };
        let Some(Self::Array(items)) = self.select(head).pop() else { return Vec::new() };
        let chosen = items.iter().filter(|item| item.find(key).is_some_and(|value| value.is_word(wanted)));
        chosen.flat_map(|item| item.select(tail)).collect()
    }

    /// Whether this is the word or the number that a setting spells, in any case.
    pub(super) fn is_word(&self, word: &str) -> bool {
        let is_spelt = match self {
            Self::Text(text) => text.trim().to_lowercase() == word.to_lowercase(),
            Self::Flag(flag) => word.parse() == Ok(*flag),
            _ => false,
        };
        is_spelt || self.as_number().is_some_and(|number| word.parse() == Ok(number))
    }

    /// The value without the brackets in which a Modbus gateway puts one register, as `[371]` or `"[371]"`.
    pub(super) fn unbracketed(&self) -> Cow<'_, Json<'_>> {
        match self {
            Self::Array(items) if items.len() == 1 => Cow::Borrowed(&items[0]),
            Self::Text(text) => match text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                Some(inner) if !inner.contains(',') => Cow::Owned(Json::Text(inner.into())),
                _ => Cow::Borrowed(self),
            },
            _ => Cow::Borrowed(self),
        }
    }

    pub(super) fn as_number(&self) -> Option<f64> {
        match self {
            Self::Int(number) => Some(*number as f64),
            Self::Float(number) | Self::Quantity(number, _) => Some(*number),
            Self::Text(text) => text.trim().parse().ok(),
            _ => None,
        }
    }
}

/// The parts of `HEAD[KEY=VALUE].TAIL`.
pub(super) fn selector(path: &str) -> Option<(&str, &str, &str, &str)> {
    let (head, rest) = path.split_once('[')?;
    let (choice, tail) = rest.split_once(']')?;
    let (key, wanted) = choice.split_once('=')?;
    Some((head, key.trim(), wanted.trim(), tail.trim_start_matches('.')))
}

/// A value in a reason: short, whatever was sent.
impl fmt::Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Int(number) => write!(f, "{number}"),
            Self::Float(number) | Self::Quantity(number, _) => write!(f, "{number:?}"),
            Self::Text(text) => write!(f, "{:?}", text.chars().take(60).collect::<String>()),
            Self::Array(_) => f.write_str("an array"),
            Self::Object(_) => f.write_str("an object"),
        }
    }
}

/// Drops a byte-order mark, white space, and the NUL that ends a C string.
pub(super) fn trim(payload: &[u8]) -> &[u8] {
    let payload = payload.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(payload);
    payload.strip_suffix(b"\0").unwrap_or(payload).trim_ascii()
}

/// Says of each byte in turn whether it lies outside every string.
#[derive(Default)]
struct Strings {
    inside: bool,
    escaped: bool,
}

impl Strings {
    fn is_outside(&mut self, byte: u8) -> bool {
        match byte {
            _ if self.escaped => self.escaped = false,
            b'\\' if self.inside => self.escaped = true,
            b'"' => self.inside = !self.inside,
            _ => return !self.inside,
        }
        false
    }
}

/// Cuts an array into its elements without parsing them, so that a bad one spoils no other.
///
/// `None` if the payload is no array, or its brackets and quotes do not pair up.
pub(super) fn elements(payload: &[u8]) -> Option<Vec<&[u8]>> {
    let inner = payload.strip_prefix(b"[")?.strip_suffix(b"]")?;
    let (mut strings, mut depth, mut start, mut found) = (Strings::default(), 0_usize, 0, Vec::new());
    for (index, &byte) in inner.iter().enumerate() {
        match byte {
            _ if !strings.is_outside(byte) => {}
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.checked_sub(1)?,
            b',' if depth == 0 => found.push(inner[std::mem::replace(&mut start, index + 1)..index].trim_ascii()),
            _ => {}
        }
    }
    found.push(inner[start..].trim_ascii());
    found.retain(|element| !element.is_empty());
    (depth == 0 && !strings.inside).then_some(found)
}

/// Puts quotes round what `printf` writes for a value and JSON does not allow, such as `nan`, `O.L`, `.5` or `1e999`.
fn quote_words(text: &str) -> String {
    let (mut strings, mut mended, mut copied, mut word_start) = (Strings::default(), String::new(), 0, None);
    for (index, byte) in text.bytes().enumerate() {
        if strings.is_outside(byte) && !byte.is_ascii_whitespace() && !b"{}[],:\\".contains(&byte) {
            word_start.get_or_insert(index);
        } else if let Some(start) = word_start.take() {
            let word = &text[start..index];
            let is_value = text[..start].trim_end().ends_with(':') || word.parse::<f64>().is_ok();
            if is_value && serde_json::from_str::<Json<'_>>(word).is_err() {
                mended.extend([&text[copied..start], "\"", word, "\""]);
                copied = index;
            }
        }
    }
    mended + &text[copied..]
}

impl<'de> Deserialize<'de> for Json<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Any)
    }
}

struct Any;

impl<'de> Visitor<'de> for Any {
    type Value = Json<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(Json::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Self::Value, E> {
        Ok(Json::Flag(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Self::Value, E> {
        Ok(Json::Int(number.into()))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Self::Value, E> {
        Ok(Json::Int(number.into()))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Self::Value, E> {
        Ok(Json::Float(number))
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Self::Value, E> {
        Ok(Json::Text(text.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
        Ok(Json::Text(text.to_owned().into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Self::Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = seq.next_element()? {
            items.push(item);
        }
        Ok(Json::Array(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut fields = Vec::new();
        while let Some((key, value)) = map.next_entry::<Json<'de>, _>()? {
            let Json::Text(key) = key else { return Err(A::Error::custom("a key is not text")) };
            fields.push((key, value));
        }
        Ok(Json::Object(fields))
    }
}
