//! The packets of one connection, from the subscriptions to the goodbye.

use std::convert::Infallible;
use std::io;

use tokio::time::{Instant, MissedTickBehavior};

use super::connection::{Connection, Failure};
use super::frames::Malformed;
use super::inbox::Inbox;
use super::publisher::Publisher;
use super::subscriptions::Subscriptions;
use super::wire::{Control, Grant, Outgoing};
use crate::time::now_us;

/// A broker that sends without reading our acknowledgements is not read either.
const MOST_UNSENT_BYTES: usize = 1 << 20;

/// Is told the filters once the broker has answered for all, and in words what it refused.
type OnAnswered<'a> = &'a mut (dyn FnMut(&[String], Option<String>) -> Result<(), Failure> + Send);

/// What a session keeps from one connection to the next.
pub(super) struct Exchange {
    pub(super) inbox: Inbox,
    pub(super) subscriptions: Subscriptions,
    pub(super) publisher: Publisher,
}

impl Exchange {
    /// Exchanges packets until the connection fails. It is safe to cancel.
    pub(super) async fn serve(
        &mut self,
        connection: &mut Connection,
        on_answered: OnAnswered<'_>,
    ) -> Result<Infallible, Failure> {
        let keep_alive = connection.keep_alive;
        let mut pings = tokio::time::interval_at(Instant::now() + keep_alive / 2, keep_alive / 2);
        pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut heard_at = Instant::now();
        self.publisher.connected(&connection.welcome);
        // Even in a resumed session, because the mappings may have changed.
        self.subscriptions.ask(&mut connection.writer);
        loop {
            self.take_packets(connection)?;
            let Connection { reader, writer, .. } = &mut *connection;
            if let Some((filters, refused)) = self.subscriptions.take_outcome(writer) {
                on_answered(filters, refused)?;
            }
            // Until then, a lost connection could not be told from a refused alarm.
            if self.subscriptions.is_settled() {
                self.publisher.send(writer, std::time::Instant::now());
            }
            self.inbox.submit();
            let has_room = self.inbox.has_room();
            let may_read = has_room && writer.unsent.len() < MOST_UNSENT_BYTES;
            let must_write = writer.unflushed;
            tokio::select! {
                // Acknowledgements first: under a backlog there is always more to read.
                biased;
                receipts = self.inbox.durable() => {
                    receipts.ok_or(Failure::NoJournal)?.into_iter().for_each(|receipt| writer.queue(Outgoing::Ack(receipt)));
                }
                sent = writer.send(), if must_write => sent?,
                _ = pings.tick() => {
                    if has_room && heard_at.elapsed() > keep_alive * 3 / 2 {
                        return Err(io::Error::new(io::ErrorKind::TimedOut, "it has stopped answering").into());
                    }
                    writer.queue(Outgoing::Ping);
                    self.subscriptions.ask_again(writer);
                }
                () = self.subscriptions.changed() => self.subscriptions.ask(writer),
                received = reader.receive(), if may_read => {
                    received?;
                    heard_at = Instant::now();
                }
                () = self.publisher.wait() => {}
            }
            // While we do not read, silence is no sign of a dead link.
            if !has_room {
                heard_at = Instant::now();
            }
        }
    }

    fn take_packets(&mut self, connection: &mut Connection) -> Result<(), Failure> {
        let now_us = now_us();
        while let Some(frame) = connection.reader.frames.next()? {
            match frame.publish(connection.protocol)? {
                Some(publish) => self.inbox.push(&publish, now_us),
                None => self.take_control(Control::read(frame, connection.protocol)?, connection)?,
            }
        }
        Ok(())
    }

    fn take_control(&mut self, control: Control, connection: &mut Connection) -> Result<(), Failure> {
        match control {
            Control::SubAck(id, grant) => {
                // MQTT 3.1.1 has no other way to learn that a broker takes nothing above QoS 0.
                if matches!(grant, Grant::AtMostOnce) {
                    self.publisher.limit_to_qos_0();
                }
                self.subscriptions.answered(id, grant);
            }
            Control::UnsubAck => self.subscriptions.unsubscribed(),
            Control::PubAck(id, refusal) => self.publisher.answered(id, refusal, std::time::Instant::now()),
            Control::PubRel(id) => {
                self.inbox.release(id);
                connection.writer.queue(Outgoing::Complete(id));
            }
            Control::Pong => self.publisher.pong(),
            Control::Disconnect(failure) => return Err(failure),
            Control::ConnAck(_) => return Err(Malformed.into()),
        }
        Ok(())
    }

    /// Acknowledges what has arrived and says goodbye, so that a clean stop causes no redelivery of it.
    pub(super) async fn close(&mut self, connection: &mut Connection) -> Result<(), Failure> {
        while !self.inbox.is_empty() {
            let receipts = self.inbox.durable().await.ok_or(Failure::NoJournal)?;
            receipts.into_iter().for_each(|receipt| connection.writer.queue(Outgoing::Ack(receipt)));
        }
        connection.writer.queue(Outgoing::Disconnect);
        // Closing with unread bytes resets the connection, and the broker might never read those acknowledgements.
        loop {
            let control = Control::read(connection.next_frame().await?, connection.protocol);
            // Nothing may follow the goodbye, so only packets that need no answer are taken.
            if let Ok(control @ (Control::PubAck(..) | Control::Pong | Control::UnsubAck)) = control {
                self.take_control(control, connection)?;
            }
        }
    }
}
