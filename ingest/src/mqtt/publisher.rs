//! Alarms on their way to the broker. One that it refuses stays in the outbox, and never holds up the readings.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::connection::Writer;
use super::wire::{FIRST_ALARM_ID, Outgoing, Welcome};
use crate::alarms::{self, BROKER, Outbox, Pass, Queued};

const MOST_IN_FLIGHT: u16 = 20;
/// Of a PUBLISH, besides its topic and payload.
const MOST_HEADER_BYTES: usize = 10;
/// How long alarms rest after the first, second and later connections in a row that ended on one.
const RESTS_S: [u64; 4] = [1, 4, 16, 64];
const REMEDY: &str = "let this user publish to groundwatch/+/alarm, or set alarms.publish = false";

/// What shows that the broker has an alarm.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Proof {
    Ack(u16),
    /// QoS 0 has no acknowledgement, but a broker that answers the ping after an alarm has read the alarm.
    Pong(u16),
}

pub(super) struct Publisher {
    pass: Pass,
    in_flight: VecDeque<(Proof, Queued)>,
    window: usize,
    is_qos_0: bool,
    most_packet_bytes: usize,
    sent: u16,
    pongs: u16,
    /// Connections in a row that ended with an alarm unanswered.
    drops: usize,
    resting_until: Option<Instant>,
    wake_at: Option<Instant>,
}

impl Publisher {
    pub(super) fn new(outbox: Arc<Outbox>) -> Self {
        Self {
            pass: Pass::new(outbox, BROKER),
            in_flight: VecDeque::new(),
            window: 0,
            is_qos_0: false,
            most_packet_bytes: 0,
            sent: 0,
            pongs: 0,
            drops: 0,
            resting_until: None,
            wake_at: None,
        }
    }

    pub(super) fn connected(&mut self, welcome: &Welcome) {
        self.window = welcome.receive_maximum.unwrap_or(u16::MAX).clamp(1, MOST_IN_FLIGHT).into();
        self.most_packet_bytes = welcome.most_packet_bytes.map_or(usize::MAX, |bytes| bytes as usize);
        (self.is_qos_0, self.pongs) = (false, 0);
        if welcome.is_qos_0_only {
            self.limit_to_qos_0();
        }
    }

    pub(super) fn limit_to_qos_0(&mut self) {
        if !std::mem::replace(&mut self.is_qos_0, true) {
            tracing::warn!(
                "the broker's Maximum QoS is 0, so alarms are published at QoS 0 and a subscriber may miss one"
            );
        }
    }

    /// Queues the alarms that are due.
    pub(super) fn send(&mut self, writer: &mut Writer, now: Instant) {
        self.resting_until.take_if(|until| *until <= now);
        self.wake_at = self.resting_until;
        // After a drop they go one at a time, to find the one that the broker objects to.
        let window = if self.drops > 0 { 1 } else { self.window };
        let ping = Proof::Pong(writer.pings.wrapping_add(1));
        let before = self.in_flight.len();
        while self.resting_until.is_none() && self.in_flight.len() < window {
            let Some(queued) = self.pass.peek(1).pop() else {
                if self.in_flight.is_empty() && self.pass.restart(now) {
                    continue;
                }
                self.wake_at = self.pass.next_pass().filter(|_| self.in_flight.is_empty());
                break;
            };
            // If the earlier one were refused, this one would have overtaken it.
            if self.in_flight.iter().any(|(_, earlier)| earlier.alarm.node_id == queued.alarm.node_id) {
                break;
            }
            self.pass.advance(&queued);
            let (topic, payload) = (alarms::topic(&queued.alarm), queued.alarm.json());
            if topic.len() + payload.len() + MOST_HEADER_BYTES > self.most_packet_bytes {
                let limit = self.most_packet_bytes;
                self.refuse(
                    &queued,
                    &format!("an alarm is over the broker's Maximum Packet Size of {limit} bytes"),
                    now,
                );
                continue;
            }
            self.sent = self.sent.wrapping_add(1);
            let id = (!self.is_qos_0).then_some(FIRST_ALARM_ID | self.sent);
            writer.queue(Outgoing::Publish(id, topic, payload));
            self.in_flight.push_back((id.map_or(ping, Proof::Ack), queued));
        }
        if self.is_qos_0 && self.in_flight.len() > before {
            writer.queue(Outgoing::Ping);
        }
    }

    /// Returns when there may be more to send. It is safe to cancel.
    pub(super) async fn wait(&mut self) {
        self.pass.wait(self.wake_at).await;
        self.wake_at = None;
    }

    pub(super) fn answered(&mut self, id: u16, refusal: Option<String>, now: Instant) {
        match refusal {
            None => self.confirm(Proof::Ack(id)),
            Some(reason) => {
                for queued in self.take(Proof::Ack(id)) {
                    self.refuse(&queued, &format!("the broker refused an alarm ({reason}); {REMEDY}"), now);
                }
            }
        }
    }

    pub(super) fn pong(&mut self) {
        self.pongs = self.pongs.wrapping_add(1);
        self.confirm(Proof::Pong(self.pongs));
    }

    fn confirm(&mut self, proof: Proof) {
        let confirmed = self.take(proof);
        if !confirmed.is_empty() {
            self.pass.outbox().confirm(BROKER, &confirmed);
            self.drops = 0;
        }
    }

    fn take(&mut self, proof: Proof) -> Vec<Queued> {
        let (taken, rest): (VecDeque<_>, _) = self.in_flight.drain(..).partition(|sent| sent.0 == proof);
        self.in_flight = rest;
        taken.into_iter().map(|(_, queued)| queued).collect()
    }

    fn refuse(&mut self, queued: &Queued, reason: &str, now: Instant) {
        self.pass.hold(&queued.alarm.node_id, now);
        if self.pass.outbox().fail(BROKER, reason) {
            tracing::error!(
                "{reason}. Alarms such as that on {} are kept, and tried again",
                alarms::topic(&queued.alarm)
            );
        }
    }

    /// Says whether an alarm may be why the connection ended: MQTT 3.1.1 lets a broker refuse one in no other way.
    pub(super) fn connection_lost(&mut self, words: &str, now: Instant) -> bool {
        self.pass.rewind();
        self.wake_at = None;
        let Some((_, first)) = std::mem::take(&mut self.in_flight).pop_front() else { return false };
        self.resting_until = Some(now + Duration::from_secs(RESTS_S[self.drops.min(RESTS_S.len() - 1)]));
        self.drops += 1;
        if self.drops == 1 {
            tracing::warn!("the connection ended before an alarm was confirmed; the broker may have refused the alarm");
        } else {
            self.refuse(&first, &format!("the broker refuses an alarm by dropping us ({words}); {REMEDY}"), now);
        }
        true
    }
}
