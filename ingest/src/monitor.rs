//! What a running ingester lets others see.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::watch;

use crate::alarms::Outbox;
use crate::journal::Purpose;
use crate::time::{SECOND_US, now_us};

/// A receiver that fails for longer than this makes the ingester unhealthy, since nobody else can tell of it.
const LONGEST_DELIVERY_FAULT: Duration = Duration::from_secs(600);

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
    /// Fields left out of readings that were stored.
    pub bad_fields: u64,
    /// Readings that got the time of receipt, because their device's clock was reset.
    pub reset_clocks: u64,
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
    pub(crate) outbox: Arc<Outbox>,
    pub(crate) reconnects: AtomicU64,
    /// When the last message came, or the ingester started.
    pub(crate) last_message_us: AtomicI64,
    storing: Lane,
    /// Used only by the member of a share group that judges the alarms.
    watching: Lane,
}

/// One session's way from the broker, through its journal, to the store.
#[derive(Debug, Default)]
pub(crate) struct Lane {
    pub(crate) connected: AtomicBool,
    pub(crate) subscription_fault: Fault,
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

    pub(crate) fn lane(&self, purpose: Purpose) -> &Lane {
        if purpose == Purpose::Watch { &self.watching } else { &self.storing }
    }

    pub(crate) fn is_connected(&self) -> bool {
        self.storing.connected.load(Relaxed)
    }

    /// The age of the oldest acknowledged message that is not yet in the store.
    pub(crate) fn lag_s(&self) -> f64 {
        let times = [&self.storing.buffered_since_us, &self.storing.flushing_since_us].map(|since| since.load(Relaxed));
        times.into_iter().filter(|&since_us| since_us > 0).min().map_or(0.0, age_s)
    }

    pub(crate) fn last_message_age_s(&self) -> f64 {
        age_s(self.last_message_us.load(Relaxed))
    }

    /// Why readings are not reaching the store, or alarms their receivers.
    pub(crate) fn trouble(&self) -> Option<String> {
        let fault = |lane: &Lane| {
            [&lane.journal_fault, &lane.store_fault, &lane.subscription_fault].into_iter().find_map(Fault::get)
        };
        let disconnected = || (!self.is_connected()).then(|| "not connected to the broker".into());
        let undelivered = || {
            self.outbox.backlogs().into_iter().find_map(|backlog| {
                let (_, reason) = backlog.failing.filter(|(lasted, _)| *lasted > LONGEST_DELIVERY_FAULT)?;
                Some(format!("cannot deliver alarms to {}: {reason}", backlog.receiver))
            })
        };
        fault(&self.storing).or_else(|| fault(&self.watching)).or_else(disconnected).or_else(undelivered)
    }
}

fn age_s(since_us: i64) -> f64 {
    (now_us() - since_us).max(0) as f64 / SECOND_US as f64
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
