//! What a commit says of itself in its first line, by which damage to a log is noticed.

use std::collections::BTreeMap;

use arrow::datatypes::Schema;
use deltalake::kernel::{Action, Add, Metadata};
use serde_json::Value;

pub(super) const ACTION_COUNT: &str = "groundwatch.actions";
/// Of the lines after the first.
pub(super) const LINES_CHECKSUM: &str = "groundwatch.crc32";
/// Of the whole table after the commit, so that it also vouches for the checkpoint and the commits before.
pub(super) const STATE_CHECKSUM: &str = "groundwatch.state";

fn stated<'a>(actions: &'a [Action], key: &str) -> Option<&'a Value> {
    match actions.first()? {
        Action::CommitInfo(info) => info.info.get(key),
        _ => None,
    }
}

pub(crate) fn is_ours(actions: &[Action]) -> bool {
    stated(actions, ACTION_COUNT).is_some()
}

/// `None` for a commit of the first release, or of another program.
pub(super) fn stated_checksum(actions: &[Action]) -> Option<u32> {
    stated(actions, STATE_CHECKSUM)?.as_u64().map(|checksum| checksum as u32)
}

/// What is wrong with a commit that could be parsed.
pub(super) fn flaw(actions: &[Action], bytes: &[u8]) -> Option<&'static str> {
    let lines = bytes.splitn(2, |byte| *byte == b'\n').nth(1).unwrap_or_default();
    // A commit cut at the end of a line is still valid JSON.
    if actions.is_empty() || stated(actions, ACTION_COUNT).is_some_and(|count| *count != actions.len()) {
        Some("is cut short")
    } else if stated(actions, LINES_CHECKSUM).is_some_and(|checksum| *checksum != crc32fast::hash(lines)) {
        Some("does not match its checksum")
    } else {
        None
    }
}

/// This is part of the format: a later release must compute the same. The files come in the order of their names.
pub(super) fn checksum<'a>(
    metadata: &Metadata,
    schema: &Schema,
    files: impl Iterator<Item = &'a Add>,
    positions: &BTreeMap<String, i64>,
) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    let mut add = |bytes: &[u8]| {
        hasher.update(bytes);
        hasher.update(&[0]);
    };
    add(metadata.id().as_bytes());
    for field in schema.fields() {
        add(field.name().as_bytes());
    }
    for file in files {
        add(file.path.as_bytes());
        add(&file.size.to_le_bytes());
        add(file.stats.as_deref().unwrap_or_default().as_bytes());
        let tag = file.tags.as_ref().and_then(|tags| tags.get(super::stats::CHECKSUM)?.as_deref());
        add(tag.unwrap_or_default().as_bytes());
    }
    for (writer, position) in positions {
        add(writer.as_bytes());
        add(&position.to_le_bytes());
    }
    hasher.finalize()
}
