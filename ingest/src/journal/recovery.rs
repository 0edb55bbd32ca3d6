//! Reading a segment that an earlier process left, whatever became of it.

use std::io;
use std::path::PathBuf;

use super::record::{MAGIC, Record, holds_no_message};
use super::{Disk, Message, Position, Segment};

pub(crate) enum Entry<'a> {
    Message(Position, Message<'a>),
    Damage(Damage<'a>),
}

/// A stretch where acknowledged messages should have been.
pub(crate) struct Damage<'a> {
    /// The copy of the segment.
    pub(crate) kept_in: PathBuf,
    pub(crate) offset: usize,
    pub(crate) bytes: &'a [u8],
    pub(crate) lost_messages: i64,
}

/// Visits the segment's entries, and returns the last position that it stands for.
///
/// `end` is where the next segment starts, if there is one.
pub(super) fn read(
    disk: &dyn Disk,
    segment: Segment,
    end: Option<Position>,
    visit: &mut dyn FnMut(Entry<'_>),
) -> io::Result<Position> {
    let bytes = disk.read(&segment.name())?;
    let copy = format!("damaged-{}", segment.name());
    let kept_in = disk.folder().join(&copy);
    let mut copied = false;
    let mut keep = || if std::mem::replace(&mut copied, true) { Ok(()) } else { disk.save(&copy, &bytes) };
    let (mut offset, mut expected) = (0, segment.first);

    while end.is_none_or(|end| expected < end) {
        let found = (offset..bytes.len()).filter(|&start| bytes[start..].starts_with(MAGIC)).find_map(|start| {
            let record = Record::read(segment.id, &bytes[start..])?;
            (record.position >= expected && end.is_none_or(|end| record.position < end)).then_some((start, record))
        });
        let (start, position) = match (&found, end) {
            (Some((start, record)), _) => (*start, record.position),
            (None, Some(end)) => (bytes.len(), end),
            (None, None) => break,
        };
        if start > offset || position > expected {
            keep()?;
            let (bytes, lost_messages) = (&bytes[offset..start], position.0 - expected.0);
            visit(Entry::Damage(Damage { kept_in: kept_in.clone(), offset, bytes, lost_messages }));
        }
        (offset, expected) = (start, position);
        if let Some((_, record)) = found {
            visit(Entry::Message(position, record.message));
            (offset, expected) = (start + record.length, position.next());
        }
    }

    let tail = &bytes[offset..];
    if end.is_none() && !tail.is_empty() {
        // A damaged last record cannot be told from one that was never finished, and so never acknowledged.
        let kept = if holds_no_message(tail) {
            String::new()
        } else {
            keep().map(|()| format!("; kept in {}", kept_in.display()))?
        };
        tracing::warn!("the journal ends in {} bytes that are no whole message, as after a crash{kept}", tail.len());
    }
    Ok(Position(expected.0 - 1))
}
