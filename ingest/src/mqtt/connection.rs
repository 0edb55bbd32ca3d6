//! One connection to the broker, from its first packet to its last.

use std::io;
use std::time::Duration;

use bytes::BytesMut;
use tokio::io::{AsyncReadExt, AsyncWriteExt, ReadHalf, WriteHalf};
use tokio::time::{Instant, MissedTickBehavior};

use super::Subscription;
use super::broker::Stream;
use super::frames::{Frames, Malformed};
use super::inbox::Inbox;
use super::wire::{Control, Grant, Hello, Outgoing, Refusal, Welcome};
use crate::settings::Protocol;
use crate::time::now_us;

const READ_BYTES: usize = 128 << 10;
/// A broker that sends without reading our acknowledgements is not read either.
const MOST_UNSENT_BYTES: usize = 1 << 20;
const MOST_ALARMS_IN_FLIGHT: u16 = 20;
/// Subscriptions take the packet ids below this, and alarms the rest.
const FIRST_ALARM_ID: u16 = 0x8000;

/// Why a connection ended, or never began.
#[derive(Debug)]
pub(super) enum Failure {
    Io(io::Error),
    Refused(Refusal),
    Subscription {
        filter: String,
        reason: String,
    },
    TakenOver,
    /// The collector has ended, and has its own reason to report.
    NoJournal,
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<Malformed> for Failure {
    fn from(_: Malformed) -> Self {
        Self::Io(io::Error::other("it sent something other than MQTT; check the port, and mqtt:// against mqtts://"))
    }
}

pub(super) struct Connection {
    reader: ReadHalf<Box<dyn Stream>>,
    writer: WriteHalf<Box<dyn Stream>>,
    frames: Frames,
    unsent: BytesMut,
    /// TLS may hold bytes back after `unsent` is empty.
    unflushed: bool,
    protocol: Protocol,
    keep_alive: Duration,
    heard_at: Instant,
    ungranted: usize,
    alarm_window: usize,
    alarms_in_flight: usize,
    alarms_sent: u16,
}

impl Connection {
    /// Logs in, and says whether the broker still had our session.
    pub(super) async fn open(
        stream: Box<dyn Stream>,
        protocol: Protocol,
        hello: Hello<'_>,
    ) -> Result<(Self, bool), Failure> {
        let (reader, writer) = tokio::io::split(stream);
        let mut this = Self {
            reader,
            writer,
            frames: Frames::default(),
            unsent: BytesMut::new(),
            unflushed: false,
            protocol,
            keep_alive: hello.keep_alive,
            heard_at: Instant::now(),
            ungranted: 0,
            alarm_window: 0,
            alarms_in_flight: 0,
            alarms_sent: 0,
        };
        this.queue(Outgoing::Connect(hello));
        send(&mut this.writer, &mut this.unsent).await?;
        let frame = loop {
            match this.frames.next()? {
                Some(frame) => break frame,
                None => receive(&mut this.reader, &mut this.frames).await?,
            }
        };
        let Control::ConnAck(answer) = Control::read(frame, protocol)? else { return Err(Malformed.into()) };
        let Welcome { session_present, keep_alive, receive_maximum } = answer.map_err(Failure::Refused)?;
        this.keep_alive = keep_alive.unwrap_or(this.keep_alive);
        this.alarm_window = receive_maximum.unwrap_or(u16::MAX).min(MOST_ALARMS_IN_FLIGHT).into();
        Ok((this, session_present))
    }

    fn queue(&mut self, packet: Outgoing<'_>) {
        packet.write(self.protocol, &mut self.unsent);
        self.unflushed = true;
    }

    /// Asks for the subscriptions even in a resumed session, because the mappings may have changed.
    pub(super) fn subscribe(&mut self, subscription: &Subscription) {
        let mut ids = 1..FIRST_ALARM_ID;
        for (filter, id) in subscription.filters.iter().zip(&mut ids) {
            self.queue(Outgoing::Subscribe(id, filter));
            self.ungranted += 1;
        }
        for (filter, id) in subscription.stale_filters.iter().zip(&mut ids) {
            self.queue(Outgoing::Unsubscribe(id, filter));
        }
    }

    /// Exchanges packets until the connection fails. It is safe to cancel.
    pub(super) async fn serve(
        &mut self,
        inbox: &mut Inbox,
        subscription: &Subscription,
        on_subscribed: &mut (dyn FnMut() + Send),
    ) -> Result<std::convert::Infallible, Failure> {
        let mut pings = tokio::time::interval_at(Instant::now() + self.keep_alive / 2, self.keep_alive / 2);
        pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            self.take_packets(inbox, subscription, on_subscribed)?;
            self.queue_alarms(subscription);
            inbox.submit();
            let has_room = inbox.has_room();
            tokio::select! {
                // Acknowledgements first: under a backlog there is always more to read.
                biased;
                ids = inbox.durable() => self.acknowledge(ids)?,
                sent = send(&mut self.writer, &mut self.unsent), if self.unflushed => self.unflushed = sent.map(|()| false)?,
                _ = pings.tick() => {
                    if has_room && self.heard_at.elapsed() > self.keep_alive * 3 / 2 {
                        return Err(io::Error::new(io::ErrorKind::TimedOut, "it has stopped answering").into());
                    }
                    self.queue(Outgoing::Ping);
                }
                received = receive(&mut self.reader, &mut self.frames), if has_room && self.unsent.len() < MOST_UNSENT_BYTES => {
                    received?;
                    self.heard_at = Instant::now();
                }
                () = subscription.alarms.added() => {}
            }
            // While we do not read, silence is no sign of a dead link.
            if !has_room {
                self.heard_at = Instant::now();
            }
        }
    }

    fn take_packets(
        &mut self,
        inbox: &mut Inbox,
        subscription: &Subscription,
        on_subscribed: &mut (dyn FnMut() + Send),
    ) -> Result<(), Failure> {
        let now_us = now_us();
        while let Some(frame) = self.frames.next()? {
            if let Some(publish) = frame.publish(self.protocol)? {
                inbox.push(&publish, now_us);
                continue;
            }
            match Control::read(frame, self.protocol)? {
                Control::SubAck(id, grant) => {
                    let filter = subscription.filters.get(usize::from(id).wrapping_sub(1)).ok_or(Malformed)?;
                    match grant {
                        Grant::AtLeastOnce => {}
                        Grant::AtMostOnce => {
                            tracing::warn!("the broker grants only QoS 0 for {filter}, so it may lose messages")
                        }
                        Grant::Refused(reason) => return Err(Failure::Subscription { filter: filter.clone(), reason }),
                    }
                    self.ungranted = self.ungranted.checked_sub(1).ok_or(Malformed)?;
                    if self.ungranted == 0 {
                        on_subscribed();
                    }
                }
                Control::PubAck(refusal) if self.alarms_in_flight > 0 => {
                    if let Some(reason) = refusal {
                        tracing::error!(
                            "the broker refused an alarm ({reason}); let this user publish to groundwatch/+/alarm"
                        );
                    }
                    self.alarms_in_flight -= 1;
                    subscription.alarms.confirm();
                }
                Control::TakenOver => return Err(Failure::TakenOver),
                Control::Disconnect(reason) => {
                    return Err(io::Error::other(format!("it disconnected us: {reason}")).into());
                }
                Control::ConnAck(_) | Control::PubAck(_) | Control::Other => {}
            }
        }
        Ok(())
    }

    /// An alarm stays in the outbox until the broker confirms it, so the next connection sends what this one lost.
    fn queue_alarms(&mut self, subscription: &Subscription) {
        while self.alarms_in_flight < self.alarm_window
            && let Some(alarm) = subscription.alarms.peek(self.alarms_in_flight)
        {
            self.alarms_in_flight += 1;
            self.alarms_sent = self.alarms_sent.wrapping_add(1);
            self.queue(Outgoing::Publish(FIRST_ALARM_ID | self.alarms_sent, alarm.topic(), alarm.json()));
        }
    }

    fn acknowledge(&mut self, ids: Option<Vec<u16>>) -> Result<(), Failure> {
        ids.ok_or(Failure::NoJournal)?.into_iter().for_each(|id| self.queue(Outgoing::Ack(id)));
        Ok(())
    }

    /// Acknowledges what has arrived and says goodbye, so that a clean stop causes no redelivery of it.
    pub(super) async fn close(&mut self, inbox: &mut Inbox, subscription: &Subscription) -> Result<(), Failure> {
        while !inbox.is_empty() {
            let ids = inbox.durable().await;
            self.acknowledge(ids)?;
        }
        self.queue(Outgoing::Disconnect);
        send(&mut self.writer, &mut self.unsent).await?;
        // Closing with unread bytes resets the connection, and the broker might never read those acknowledgements.
        loop {
            receive(&mut self.reader, &mut self.frames).await?;
            while let Some(frame) = self.frames.next()? {
                if self.alarms_in_flight > 0 && matches!(Control::read(frame, self.protocol), Ok(Control::PubAck(_))) {
                    self.alarms_in_flight -= 1;
                    subscription.alarms.confirm();
                }
            }
        }
    }
}

/// Safe to cancel: `unsent` always holds exactly what is not yet written.
async fn send(writer: &mut WriteHalf<Box<dyn Stream>>, unsent: &mut BytesMut) -> io::Result<()> {
    writer.write_all_buf(unsent).await?;
    writer.flush().await
}

async fn receive(reader: &mut ReadHalf<Box<dyn Stream>>, frames: &mut Frames) -> io::Result<()> {
    frames.buffer.reserve(READ_BYTES);
    match reader.read_buf(&mut frames.buffer).await? {
        0 => Err(io::Error::new(io::ErrorKind::UnexpectedEof, "it closed the connection")),
        _ => Ok(()),
    }
}
