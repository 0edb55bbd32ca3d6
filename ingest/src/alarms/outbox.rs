//! Alarms that wait, in order, until a receiver confirms them.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::Notify;

use super::Alarm;

/// Bounds memory when a receiver is away for good.
const MOST_WAITING: usize = 100_000;

#[derive(Debug, Clone, Default)]
pub(crate) struct Outboxes {
    pub(crate) mqtt: Arc<Outbox>,
    pub(crate) webhook: Arc<Outbox>,
}

/// The default one is switched off, and drops what it is given.
#[derive(Debug, Default)]
pub(crate) struct Outbox {
    enabled: bool,
    queue: Mutex<VecDeque<Alarm>>,
    added: Notify,
}

impl Outbox {
    pub(crate) fn new(enabled: bool) -> Arc<Self> {
        Arc::new(Self { enabled, ..Self::default() })
    }

    fn queue(&self) -> MutexGuard<'_, VecDeque<Alarm>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn push(&self, alarm: &Alarm) {
        let mut queue = self.queue();
        if self.enabled && queue.len() < MOST_WAITING {
            queue.push_back(alarm.clone());
            self.added.notify_one();
            if queue.len() == MOST_WAITING {
                tracing::error!("{MOST_WAITING} alarms are waiting to be sent; further ones are only stored");
            }
        }
    }

    pub(super) fn waiting(&self) -> Vec<Alarm> {
        self.queue().iter().cloned().collect()
    }

    /// The alarm at this place in the queue.
    pub(crate) fn peek(&self, place: usize) -> Option<Alarm> {
        self.queue().get(place).cloned()
    }

    /// Forgets the oldest alarm.
    pub(crate) fn confirm(&self) {
        self.queue().pop_front();
    }

    /// Returns once an alarm has been added since the last return.
    pub(crate) async fn added(&self) {
        self.added.notified().await;
    }
}
