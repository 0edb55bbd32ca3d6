//! Cutting the broker's byte stream into packets, in bounded memory.

use bytes::{Buf, BytesMut};

use crate::decode::{KEPT_BYTES, LARGEST_PAYLOAD_BYTES};
use crate::settings::Protocol;

/// Room for the largest payload, the longest topic and as much again of properties.
const LARGEST_FRAME_BYTES: usize = LARGEST_PAYLOAD_BYTES + (128 << 10);
const PUBLISH: u8 = 3;

/// The broker sent bytes that are not MQTT.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Malformed;

pub(super) struct Frame {
    /// The packet from its first byte, less any `dropped_bytes` at the end.
    pub(super) bytes: BytesMut,
    header_bytes: usize,
    dropped_bytes: usize,
}

/// The packet id that a message is to be acknowledged with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Receipt {
    Qos1(u16),
    /// The subscriptions ask for QoS 1, but the session may hold messages from another client's time.
    Qos2(u16),
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Publish<'a> {
    /// `None` at QoS 0.
    pub(super) receipt: Option<Receipt>,
    pub(super) retained: bool,
    pub(super) redelivered: bool,
    pub(super) topic: &'a [u8],
    pub(super) payload: &'a [u8],
    pub(super) size_bytes: usize,
}

#[derive(Default)]
pub(super) struct Frames {
    /// Bytes from the socket go on the end of this.
    pub(super) buffer: BytesMut,
    /// The start of a packet that is too large to hold, and how much of the rest is yet to pass.
    oversize: Option<(Frame, usize)>,
}

impl Frames {
    /// The next packet, once all of it has arrived.
    pub(super) fn next(&mut self) -> Result<Option<Frame>, Malformed> {
        if self.oversize.is_none() {
            let Some((body_bytes, width)) = variable_length(self.buffer.get(1..).unwrap_or_default())? else {
                return Ok(None);
            };
            let (header_bytes, whole) = (1 + width, 1 + width + body_bytes);
            let held = whole.min(LARGEST_FRAME_BYTES);
            if self.buffer.len() < held {
                return Ok(None);
            }
            let frame = Frame { bytes: self.buffer.split_to(held), header_bytes, dropped_bytes: whole - held };
            if held == whole {
                return Ok(Some(frame));
            }
            self.oversize = Some((frame, whole - held));
        }
        let finished = self.oversize.take_if(|(_, left)| {
            let passing = self.buffer.len().min(*left);
            self.buffer.advance(passing);
            *left -= passing;
            *left == 0
        });
        Ok(finished.map(|(frame, _)| frame))
    }
}

impl Frame {
    pub(super) fn packet_type(&self) -> u8 {
        self.bytes[0] >> 4
    }

    pub(super) fn body(&self) -> &[u8] {
        &self.bytes[self.header_bytes..]
    }

    /// Reads a PUBLISH in place. Its properties are skipped, so no publisher's choice of them can break the link.
    pub(super) fn publish(&self, protocol: Protocol) -> Result<Option<Publish<'_>>, Malformed> {
        if self.packet_type() != PUBLISH {
            return Ok(None);
        }
        let (flags, mut rest) = (self.bytes[0], self.body());
        let topic_bytes = rest.try_get_u16().or(Err(Malformed))?;
        let topic = rest.split_off(..usize::from(topic_bytes)).ok_or(Malformed)?;
        let mut id = || rest.try_get_u16().ok().filter(|&id| id != 0).ok_or(Malformed);
        let receipt = match flags >> 1 & 3 {
            0 => None,
            1 => Some(Receipt::Qos1(id()?)),
            2 => Some(Receipt::Qos2(id()?)),
            _ => return Err(Malformed),
        };
        let properties_bytes = match protocol {
            Protocol::V311 => 0,
            Protocol::V5 => variable_length(rest)?.map(|(length, width)| length + width).ok_or(Malformed)?,
        };
        let mut size_bytes = (rest.len() + self.dropped_bytes).checked_sub(properties_bytes).ok_or(Malformed)?;
        let mut payload = rest.get(properties_bytes..).unwrap_or_default();
        if self.dropped_bytes > 0 && size_bytes <= LARGEST_PAYLOAD_BYTES {
            // Its properties crowded the payload out, so they count as part of it.
            size_bytes = self.bytes.len() + self.dropped_bytes;
        }
        if size_bytes > LARGEST_PAYLOAD_BYTES {
            payload = &payload[..payload.len().min(KEPT_BYTES)];
        }
        Ok(Some(Publish { receipt, retained: flags & 1 != 0, redelivered: flags & 8 != 0, topic, payload, size_bytes }))
    }
}

/// MQTT's variable-length number and its width, or `None` if it is not all there yet.
fn variable_length(bytes: &[u8]) -> Result<Option<(usize, usize)>, Malformed> {
    let mut length = 0;
    for (index, &byte) in bytes.iter().take(4).enumerate() {
        length |= usize::from(byte & 0x7f) << (7 * index);
        if byte < 0x80 {
            return Ok(Some((length, index + 1)));
        }
    }
    if bytes.len() < 4 { Ok(None) } else { Err(Malformed) }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rumqttc::v5::mqttbytes::{QoS, v5};

    use super::*;

    fn encoded(payload: Vec<u8>, id: u16) -> BytesMut {
        let properties = v5::PublishProperties { content_type: Some("text".into()), ..Default::default() };
        let publish = v5::Publish { pkid: id, ..v5::Publish::new("a/b", QoS::AtLeastOnce, payload, Some(properties)) };
        let mut bytes = BytesMut::new();
        publish.write(&mut bytes).unwrap();
        bytes
    }

    /// The id, kept payload and size of a PUBLISH.
    type Found = (Option<Receipt>, Vec<u8>, usize);

    fn read(stream: &[u8], chunk_bytes: usize) -> Result<Vec<Found>, Malformed> {
        let (mut frames, mut found) = (Frames::default(), Vec::new());
        for chunk in stream.chunks(chunk_bytes) {
            frames.buffer.extend_from_slice(chunk);
            assert!(frames.buffer.len() <= LARGEST_FRAME_BYTES + chunk_bytes);
            while let Some(frame) = frames.next()? {
                found.extend(frame.publish(Protocol::V5)?.map(|p| (p.receipt, p.payload.to_vec(), p.size_bytes)));
            }
        }
        Ok(found)
    }

    #[test]
    fn a_payload_over_the_limit_is_cut_without_being_held() {
        let sizes = [1 << 20, (1 << 20) + 1, 9 << 20, 3];
        let stream: Vec<BytesMut> = sizes.iter().map(|&size| encoded(vec![7; size], 1)).collect();
        let found = read(&stream.concat(), 50_000).unwrap();
        let lengths: Vec<_> = found.iter().map(|(_, kept, size)| (kept.len(), *size)).collect();
        assert_eq!(lengths, [(1 << 20, 1 << 20), (4096, (1 << 20) + 1), (4096, 9 << 20), (3, 3)]);
    }

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn any_chunking_gives_what_the_library_wrote(
            payloads in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..300), 1..6),
            chunk_bytes in 1..200_usize,
        ) {
            let stream: Vec<BytesMut> = payloads.iter().zip(1..).map(|(payload, id)| encoded(payload.clone(), id)).collect();
            let expected: Vec<_> = payloads.iter().zip(1..).map(|(payload, id)| (Some(Receipt::Qos1(id)), payload.clone(), payload.len())).collect();
            prop_assert_eq!(read(&stream.concat(), chunk_bytes), Ok(expected));
        }

        #[test]
        fn a_corrupt_packet_yields_no_more_than_was_sent(place in 0..20_usize, byte: u8) {
            let mut stream = encoded(vec![b'x'; 8], 9);
            stream[place] = byte;
            prop_assert!(read(&stream, 3).unwrap_or_default().iter().all(|(_, kept, _)| kept.len() < stream.len()));
        }
    }
}
