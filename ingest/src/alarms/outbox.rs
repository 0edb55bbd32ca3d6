//! Alarms that wait for each receiver until it confirms them. All that is here is durable in the [`super::AlarmLog`].

use std::collections::{BTreeMap, HashSet};
use std::ops::Bound::{Excluded, Unbounded};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use groundwatch_notify::Receiver;
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use super::{Alarm, Kind, State};
use crate::time::Backoff;

/// The broker's name among the receivers.
pub(crate) const BROKER: &str = "alarms.publish";

/// An alarm's place in the order of all alarms. The first is 1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Serial(pub(super) u64);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Queued {
    pub(super) serial: Serial,
    pub(crate) alarm: Arc<Alarm>,
}

/// Where alarms go under the present settings.
#[derive(Debug, Clone, Default)]
pub(crate) struct Routes {
    pub(crate) publish: bool,
    pub(crate) receivers: Vec<Arc<Receiver>>,
}

impl Routes {
    fn names(&self, wanted: impl Fn(&Receiver) -> bool) -> Vec<String> {
        let receivers = self.receivers.iter().filter(|receiver| wanted(receiver)).map(|receiver| receiver.name());
        self.publish.then_some(BROKER).into_iter().chain(receivers).map(Into::into).collect()
    }

    pub(crate) fn names_for(&self, alarm: &Alarm) -> Vec<String> {
        self.names(|receiver| receiver.takes(alarm))
    }
}

/// How one receiver is doing.
pub(crate) struct Backlog {
    pub(crate) receiver: String,
    pub(crate) alarms: usize,
    /// For how long it has been failing, and why.
    pub(crate) failing: Option<(Duration, String)>,
}

#[derive(Debug, Default)]
struct Queue {
    waiting: BTreeMap<Serial, Arc<Alarm>>,
    failing: Option<(Instant, String)>,
}

#[derive(Debug, Default)]
struct Content {
    routes: Routes,
    queues: BTreeMap<String, Queue>,
    /// Confirmations that the log does not have yet.
    confirmed: BTreeMap<String, Vec<Serial>>,
    raised: BTreeMap<(String, Kind), Arc<Alarm>>,
}

#[derive(Debug, Default)]
pub(crate) struct Outbox {
    content: Mutex<Content>,
    added: watch::Sender<()>,
}

impl Outbox {
    fn content(&self) -> MutexGuard<'_, Content> {
        self.content.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn set_routes(&self, routes: Routes) {
        self.content().routes = routes;
        self.added.send_replace(());
    }

    pub(super) fn names_for(&self, alarm: &Alarm) -> Vec<String> {
        self.content().routes.names_for(alarm)
    }

    /// The receivers that keep this alarm firing under its labels.
    pub(super) fn reminded_of(&self, alarm: &Alarm) -> Vec<String> {
        let content = self.content();
        let reminded = content.routes.receivers.iter().filter(|receiver| receiver.reminder_interval().is_some());
        reminded.filter(|receiver| receiver.takes(alarm)).map(|receiver| receiver.name().into()).collect()
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.content().routes.names(|_| true)
    }

    /// Adds alarms, each for the receivers named with it.
    pub(super) fn add(&self, alarms: Vec<(Queued, Vec<String>)>) {
        if alarms.is_empty() {
            return;
        }
        let mut content = self.content();
        for (Queued { serial, alarm }, receivers) in alarms {
            for receiver in receivers {
                content.queues.entry(receiver).or_default().waiting.insert(serial, alarm.clone());
            }
            let key = (alarm.node_id.clone(), alarm.kind);
            match alarm.state {
                State::Raised => content.raised.insert(key, alarm),
                State::Cleared => content.raised.remove(&key),
            };
        }
        self.added.send_replace(());
    }

    pub(crate) fn confirm(&self, receiver: &str, alarms: &[Queued]) {
        let serials: Vec<Serial> = alarms.iter().map(|queued| queued.serial).collect();
        self.remove(receiver, &serials);
        self.content().confirmed.entry(receiver.into()).or_default().extend(serials);
    }

    pub(super) fn remove(&self, receiver: &str, serials: &[Serial]) {
        if let Some(queue) = self.content().queues.get_mut(receiver) {
            serials.iter().for_each(|serial| drop(queue.waiting.remove(serial)));
            queue.failing = None;
        }
    }

    pub(super) fn take_confirmed(&self) -> BTreeMap<String, Vec<Serial>> {
        std::mem::take(&mut self.content().confirmed)
    }

    /// Notes why the receiver fails, and says whether that is news.
    pub(crate) fn fail(&self, receiver: &str, reason: &str) -> bool {
        let mut content = self.content();
        let failing = &mut content.queues.entry(receiver.into()).or_default().failing;
        let since = failing.as_ref().map_or_else(Instant::now, |(since, _)| *since);
        failing.replace((since, reason.into())).is_none_or(|(_, earlier)| earlier != reason)
    }

    /// Every undelivered alarm in order, with the receivers that it waits for.
    pub(super) fn waiting(&self) -> Vec<(Queued, Vec<String>)> {
        let mut all: BTreeMap<Serial, (Queued, Vec<String>)> = BTreeMap::new();
        for (receiver, queue) in &self.content().queues {
            for (&serial, alarm) in &queue.waiting {
                let new = || (Queued { serial, alarm: alarm.clone() }, Vec::new());
                all.entry(serial).or_insert_with(new).1.push(receiver.clone());
            }
        }
        all.into_values().collect()
    }

    pub(super) fn len(&self) -> usize {
        self.content().queues.values().map(|queue| queue.waiting.len()).sum()
    }

    /// One for each receiver in the settings.
    pub(crate) fn backlogs(&self) -> Vec<Backlog> {
        let content = self.content();
        let backlog = |receiver: String| {
            let queue = content.queues.get(&receiver);
            let failing = queue.and_then(|queue| queue.failing.clone()).map(|(since, why)| (since.elapsed(), why));
            Backlog { alarms: queue.map_or(0, |queue| queue.waiting.len()), receiver, failing }
        };
        content.routes.names(|_| true).into_iter().map(backlog).collect()
    }

    /// The alarms that are raised now, but for nodes whose changes this receiver has still to get.
    pub(super) fn raised(&self, receiver: &str) -> Vec<Arc<Alarm>> {
        let content = self.content();
        let waiting = content.queues.get(receiver).into_iter().flat_map(|queue| queue.waiting.values());
        let behind: HashSet<&str> = waiting.map(|alarm| alarm.node_id.as_str()).collect();
        content.raised.values().filter(|alarm| !behind.contains(alarm.node_id.as_str())).cloned().collect()
    }

    /// Replaces the list of raised alarms with what `change` makes of it.
    pub(super) fn revise_raised(&self, change: impl FnOnce(Vec<Alarm>) -> Vec<Alarm>) {
        let raised = &mut self.content().raised;
        let revised = change(std::mem::take(raised).into_values().map(Arc::unwrap_or_clone).collect());
        *raised = revised.into_iter().map(|alarm| ((alarm.node_id.clone(), alarm.kind), Arc::new(alarm))).collect();
    }
}

/// One receiver's way through its queue.
///
/// A node whose alarm is refused is held: its later alarms are passed over too, and the next pass offers them all
/// again. So each node's alarms stay in order, and one that is never accepted stops no other node's.
pub(crate) struct Pass {
    outbox: Arc<Outbox>,
    receiver: String,
    added: watch::Receiver<()>,
    after: Serial,
    held: HashSet<String>,
    next_pass: Option<Instant>,
    backoff: Backoff,
}

impl Pass {
    const LONGEST_HOLD: Duration = Duration::from_secs(300);

    pub(crate) fn new(outbox: Arc<Outbox>, receiver: &str) -> Self {
        Self {
            added: outbox.added.subscribe(),
            outbox,
            receiver: receiver.into(),
            after: Serial::default(),
            held: HashSet::new(),
            next_pass: None,
            backoff: Backoff::up_to(Self::LONGEST_HOLD),
        }
    }

    /// The next alarms. They are given again until [`Self::advance`] is called.
    pub(crate) fn peek(&mut self, most: usize) -> Vec<Queued> {
        let (content, mut found) = (self.outbox.content(), Vec::new());
        let is_routed = self.receiver != BROKER || content.routes.publish;
        let Some(queue) = content.queues.get(&self.receiver).filter(|_| is_routed) else { return found };
        for (&serial, alarm) in queue.waiting.range((Excluded(self.after), Unbounded)) {
            if found.len() == most {
                break;
            } else if !self.held.contains(&alarm.node_id) {
                found.push(Queued { serial, alarm: alarm.clone() });
            } else if found.is_empty() {
                self.after = serial;
            }
        }
        found
    }

    pub(crate) fn advance(&mut self, past: &Queued) {
        self.after = past.serial;
    }

    /// Goes back to the oldest unconfirmed alarm. Held nodes stay held.
    pub(crate) fn rewind(&mut self) {
        self.after = Serial::default();
    }

    pub(crate) fn hold(&mut self, node_id: &str, now: Instant) {
        self.held.insert(node_id.into());
        self.next_pass.get_or_insert_with(|| now + self.backoff.pause());
    }

    /// Begins another pass if one is due, and says so. Call it when nothing is left to peek at or to be answered.
    pub(crate) fn restart(&mut self, now: Instant) -> bool {
        if self.next_pass.is_none() {
            self.backoff = Backoff::up_to(Self::LONGEST_HOLD);
        }
        let is_due = self.next_pass.take_if(|due| *due <= now).is_some();
        if is_due {
            self.held.clear();
            self.rewind();
        }
        is_due
    }

    pub(crate) fn next_pass(&self) -> Option<Instant> {
        self.next_pass
    }

    /// Returns when alarms have been added since the last return, or at `deadline`. It is safe to cancel.
    pub(crate) async fn wait(&mut self, deadline: Option<Instant>) {
        match deadline {
            Some(deadline) => drop(tokio::time::timeout_at(deadline.into(), self.added.changed()).await),
            None => drop(self.added.changed().await),
        }
    }

    pub(crate) fn outbox(&self) -> &Outbox {
        &self.outbox
    }
}
