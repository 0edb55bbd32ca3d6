//! What a running ingester lets others see.

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::watch;

use crate::time::{SECOND_US, now_us};

/// What an ingester has done since it started.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Messages that are durable in the journal.
    pub messages: u64,
    /// Valid readings in those, and in what an earlier process left in the journal.
    pub readings: u64,
    /// Readings committed to the store, repeats included.
    pub stored: u64,
    pub rejected: u64,
    /// Messages without values, under a mapping that expects such.
    pub ignored: u64,
    /// Raisings and clearings.
    pub alarms: u64,
}

/// A view of an ingester that stays valid after it ends.
#[derive(Debug, Clone, Default)]
pub struct Monitor(pub(crate) Arc<Status>);

impl Monitor {
    /// Waits until the broker has granted the subscriptions; `false` if the ingester ends first.
    pub async fn subscribed(&self) -> bool {
        let mut phase = self.0.phase.subscribe();
        phase.wait_for(|phase| *phase != Phase::Starting).await.is_ok_and(|phase| *phase == Phase::Subscribed)
    }

    pub fn counts(&self) -> Counts {
        *self.0.counts()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    Starting,
    Subscribed,
    Ended,
}

#[derive(Debug, Default)]
pub(crate) struct Status {
    counts: Mutex<Counts>,
    pub(crate) phase: watch::Sender<Phase>,
    /// The link that brings readings to store is up.
    pub(crate) connected: AtomicBool,
    /// The link that brings readings to judge is up.
    pub(crate) listening: AtomicBool,
    pub(crate) journal_fault: Fault,
    pub(crate) store_fault: Fault,
    /// When the oldest message in the buffer, and in the flush under way, was received; 0 if there is none.
    pub(crate) buffered_since_us: AtomicI64,
    pub(crate) flushing_since_us: AtomicI64,
}

impl Status {
    pub(crate) fn counts(&self) -> MutexGuard<'_, Counts> {
        self.counts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The age of the oldest acknowledged message that is not yet in the store.
    pub(crate) fn lag_s(&self) -> f64 {
        let times = [&self.buffered_since_us, &self.flushing_since_us].map(|since| since.load(Relaxed));
        let oldest_us = times.into_iter().filter(|&since_us| since_us > 0).min();
        oldest_us.map_or(0.0, |oldest_us| (now_us() - oldest_us).max(0) as f64 / SECOND_US as f64)
    }

    /// Why readings are not reaching the store, if they are not.
    pub(crate) fn trouble(&self) -> Option<String> {
        let disconnected = || (!self.connected.load(Relaxed)).then(|| "not connected to the broker".into());
        self.journal_fault.get().or_else(|| self.store_fault.get()).or_else(disconnected)
    }
}

/// A failure that is being retried. It is logged when it begins and ends, and not at every try.
#[derive(Debug, Default)]
pub(crate) struct Fault(Mutex<Option<String>>);

impl Fault {
    fn words(&self) -> MutexGuard<'_, Option<String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn get(&self) -> Option<String> {
        self.words().clone()
    }

    pub(crate) fn raise(&self, words: String) {
        if self.words().replace(words.clone()).is_none() {
            tracing::error!("{words}");
        }
    }

    pub(crate) fn clear(&self, words: &str) {
        if self.words().take().is_some() {
            tracing::info!("{words}");
        }
    }
}
