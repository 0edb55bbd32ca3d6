//! One message as bytes. Numbers are little-endian.
//!
//! | Offset | Bytes | Field |
//! |---|---|---|
//! | 0 | 4 | `GWJ1`: the format, and where a reader can resume after damage |
//! | 4 | 4 | CRC-32 of the journal's id and the rest of the record |
//! | 8 | 8 | Position |
//! | 16 | 8 | Time of receipt, µs |
//! | 24 | 4 | Size of the payload as it was sent |
//! | 28 | 4 | Bytes of the payload that are kept |
//! | 32 | 2 | Bytes of the topic |
//! | 34 | 1 | Bit 0 if retained, bit 1 if the broker has sent it before |
//! | 35 | 1 | [`Purpose`] |
//! | 36 | | Topic, then payload |

use bytes::{Buf, BufMut};

use super::{JournalId, Position};

pub(super) const MAGIC: &[u8; 4] = b"GWJ1";
const CHECKED_FROM: usize = 8;
const HEADER_BYTES: usize = 36;

/// What a message was subscribed to for. A share of the readings is enough to store them, but not to judge a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    StoreAndWatch = 0,
    Store = 1,
    Watch = 2,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Message<'a> {
    pub(crate) topic: &'a [u8],
    /// Only the first bytes, if the message was over the limit.
    pub(crate) payload: &'a [u8],
    pub(crate) size_bytes: usize,
    pub(crate) received_us: i64,
    pub(crate) retained: bool,
    /// The broker has sent it before, though it may not have arrived.
    pub(crate) redelivered: bool,
    pub(crate) purpose: Purpose,
}

impl<'a> Message<'a> {
    pub(crate) fn new(topic: &'a str, payload: &'a [u8], received_us: i64) -> Self {
        let (topic, size_bytes, purpose) = (topic.as_bytes(), payload.len(), Purpose::StoreAndWatch);
        Self { topic, payload, size_bytes, received_us, retained: false, redelivered: false, purpose }
    }
}

pub(super) struct Record<'a> {
    pub(super) position: Position,
    pub(super) message: Message<'a>,
    pub(super) length: usize,
}

impl<'a> Record<'a> {
    /// The record that `bytes` starts with, if it is whole and checks out.
    pub(super) fn read(id: JournalId, bytes: &'a [u8]) -> Option<Self> {
        let record = Self::read_unchecked(bytes)?;
        (bytes[MAGIC.len()..CHECKED_FROM] == checksum(id, &bytes[..record.length])).then_some(record)
    }

    fn read_unchecked(bytes: &'a [u8]) -> Option<Self> {
        if bytes.len() < HEADER_BYTES || !bytes.starts_with(MAGIC) {
            return None;
        }
        let mut rest = &bytes[CHECKED_FROM..];
        let (position, received_us) = (Position(rest.get_i64_le()), rest.get_i64_le());
        let (size_bytes, payload_bytes) = (rest.get_u32_le() as usize, rest.get_u32_le() as usize);
        let (topic_bytes, flags) = (usize::from(rest.get_u16_le()), rest.get_u8());
        let (retained, redelivered) = (flags & 1 != 0, flags & 2 != 0);
        let purpose = *[Purpose::StoreAndWatch, Purpose::Store, Purpose::Watch].get(usize::from(rest.get_u8()))?;
        let (topic, rest) = rest.split_at_checked(topic_bytes)?;
        let payload = rest.get(..payload_bytes)?;
        let message = Message { topic, payload, size_bytes, received_us, retained, redelivered, purpose };
        Some(Self { position, message, length: HEADER_BYTES + topic_bytes + payload_bytes })
    }
}

/// The id is part of the sum so that a payload which looks like a record is not taken for one.
fn checksum(id: JournalId, record: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(id.0 as u32);
    hasher.update(&record[CHECKED_FROM..]);
    hasher.finalize().to_le_bytes()
}

/// Messages that share one write and one sync, already laid out as records.
#[derive(Debug, Default)]
pub(crate) struct Group(Vec<u8>);

impl Group {
    pub(crate) fn push(&mut self, message: &Message<'_>) {
        let mut header = [0; HEADER_BYTES];
        header[..MAGIC.len()].copy_from_slice(MAGIC);
        // MQTT's own length fields are no wider than these.
        let mut fields = &mut header[CHECKED_FROM + size_of::<Position>()..];
        fields.put_i64_le(message.received_us);
        fields.put_u32_le(message.size_bytes as u32);
        fields.put_u32_le(message.payload.len() as u32);
        fields.put_u16_le(message.topic.len() as u16);
        fields.put_u8(u8::from(message.retained) | u8::from(message.redelivered) << 1);
        fields.put_u8(message.purpose as u8);
        for part in [&header, message.topic, message.payload] {
            self.0.extend_from_slice(part);
        }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// The messages, with the positions that the journal gave them.
    pub(crate) fn messages(&self) -> impl Iterator<Item = (Position, Message<'_>)> {
        let mut rest = self.bytes();
        std::iter::from_fn(move || {
            let record = Record::read_unchecked(rest)?;
            rest = &rest[record.length..];
            Some((record.position, record.message))
        })
    }

    /// Fills in the positions after `last` and the checksums, and returns the new last position.
    pub(super) fn stamp(&mut self, id: JournalId, mut last: Position) -> Position {
        let mut rest = self.0.as_mut_slice();
        while let Some(length) = Record::read_unchecked(rest).map(|record| record.length) {
            let (record, after) = rest.split_at_mut(length);
            last = last.next();
            (&mut record[CHECKED_FROM..]).put_i64_le(last.0);
            let sum = checksum(id, record);
            record[MAGIC.len()..CHECKED_FROM].copy_from_slice(&sum);
            rest = after;
        }
        last
    }
}

/// Whether `bytes` is what an interrupted write leaves: zeros, or less than a header.
pub(super) fn holds_no_message(bytes: &[u8]) -> bool {
    bytes.iter().rposition(|&byte| byte != 0).is_none_or(|last| last < HEADER_BYTES)
}
