//! Data for the page's script. Each block is compressed on its own, so the page unpacks only what it shows.

use std::collections::BTreeMap;
use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::GzEncoder;

#[derive(Default)]
pub(super) struct Blocks {
    packed: BTreeMap<String, String>,
    bytes: usize,
}

impl Blocks {
    pub(super) fn add(&mut self, key: String, text: &str) {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::new(3));
        let packed = encoder.write_all(text.as_bytes()).and_then(|()| encoder.finish());
        let packed = BASE64_STANDARD.encode(packed.expect("writing to memory cannot fail"));
        self.bytes += packed.len();
        self.packed.insert(key, packed);
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// JSON that cannot end the script element that holds it.
    pub(super) fn into_json(self) -> String {
        let object = self.packed.into_iter().map(|(key, packed)| (key, packed.into())).collect();
        serde_json::Value::Object(object).to_string().replace('<', "\\u003c")
    }
}
