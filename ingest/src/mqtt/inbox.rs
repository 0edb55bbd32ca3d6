//! Received messages on their way to the journal, and the acknowledgements that they are owed.

use std::collections::HashSet;
use std::sync::mpsc::Sender;

use tokio::sync::oneshot;

use super::frames::{Publish, Receipt};
use crate::collector::{Delivery, Input};
use crate::journal::{Group, Message, Purpose};

/// Beyond this the link stops reading, and the backlog stays with the broker.
const LARGEST_GROUP_BYTES: usize = 1 << 20;

/// One group is with the journal while the next gathers, so the slower the sync, the more messages share it.
///
/// It outlives a connection: what has arrived is journalled even if it can no longer be acknowledged.
pub(super) struct Inbox {
    collector: Sender<Input>,
    purpose: Purpose,
    gathering: Group,
    gathering_ids: Vec<Receipt>,
    syncing: Option<oneshot::Receiver<()>>,
    syncing_ids: Vec<Receipt>,
    /// Messages of QoS 2 that were taken, and that the broker has not yet released.
    unreleased: HashSet<u16>,
    last_received_us: i64,
}

impl Inbox {
    pub(super) fn new(collector: Sender<Input>, purpose: Purpose) -> Self {
        Self {
            collector,
            purpose,
            gathering: Group::default(),
            gathering_ids: Vec::new(),
            syncing: None,
            syncing_ids: Vec::new(),
            unreleased: HashSet::new(),
            last_received_us: 0,
        }
    }

    pub(super) fn push(&mut self, publish: &Publish<'_>, now_us: i64) {
        let &Publish { receipt, retained, redelivered, topic, payload, size_bytes } = publish;
        self.gathering_ids.extend(receipt);
        if let Some(Receipt::Qos2(id)) = receipt
            && !self.unreleased.insert(id)
            && redelivered
        {
            return;
        }
        // The time of receipt is the key of a reading without its own, so no two messages share one. A system clock
        // that was set back is followed, though.
        let is_just_behind = (0..crate::time::SECOND_US).contains(&(self.last_received_us - now_us));
        self.last_received_us = if is_just_behind { self.last_received_us + 1 } else { now_us };
        let (received_us, purpose) = (self.last_received_us, self.purpose);
        self.gathering.push(&Message { topic, payload, size_bytes, received_us, retained, redelivered, purpose });
    }

    pub(super) fn release(&mut self, id: u16) {
        self.unreleased.remove(&id);
    }

    /// In a new session, or at another broker, an unreleased id names another message.
    pub(super) fn forget_session(&mut self) {
        self.unreleased.clear();
    }

    fn has_gathered(&self) -> bool {
        !self.gathering.bytes().is_empty() || !self.gathering_ids.is_empty()
    }

    pub(super) fn has_room(&self) -> bool {
        self.gathering.bytes().len() < LARGEST_GROUP_BYTES
    }

    pub(super) fn is_empty(&self) -> bool {
        self.syncing.is_none() && !self.has_gathered()
    }

    /// Waits until a group is durable, and gives its packet ids in order of arrival. It is safe to cancel.
    ///
    /// `None` means that the collector gave up. No later message of this connection may then be acknowledged.
    pub(super) async fn durable(&mut self) -> Option<Vec<Receipt>> {
        self.submit();
        let Some(syncing) = &mut self.syncing else { return std::future::pending().await };
        let outcome = syncing.await;
        self.syncing = None;
        let ids = std::mem::take(&mut self.syncing_ids);
        outcome.is_ok().then_some(ids)
    }

    /// Hands the gathered messages to the journal, if that is free.
    pub(super) fn submit(&mut self) {
        if self.syncing.is_none() && self.has_gathered() {
            let (durable, syncing) = oneshot::channel();
            // If the collector is gone, `durable` is dropped here, and waiting on it says so.
            let _ =
                self.collector.send(Input::Messages(Delivery { group: std::mem::take(&mut self.gathering), durable }));
            (self.syncing, self.syncing_ids) = (Some(syncing), std::mem::take(&mut self.gathering_ids));
        }
    }

    /// On another connection the same ids name other messages.
    pub(super) fn forget_ids(&mut self) {
        self.gathering_ids.clear();
        self.syncing_ids.clear();
    }

    /// Journals all that has arrived, with nobody to acknowledge it to.
    pub(super) async fn drain(&mut self) {
        while !self.is_empty() {
            self.durable().await;
        }
    }
}
