//! Delivery to one receiver other than the broker. No alarm is ever given up.

use std::sync::Arc;
use std::time::{Duration, Instant};

use groundwatch_notify::{Failure, Receiver};

use super::{Alarm, Outbox, Pass, Queued};
use crate::time::Backoff;

const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// The longest `Retry-After` that is obeyed.
const LONGEST_ASKED_PAUSE: Duration = Duration::from_secs(3600);
const PAUSE_AFTER_REFUSAL: Duration = Duration::from_millis(250);

/// What to send next, and how long to pause. It has no I/O and no clock.
pub(crate) struct Courier {
    receiver: Arc<Receiver>,
    pass: Pass,
    /// Halved after each refused message, until the alarm that is objected to stands alone.
    most: usize,
    backoff: Backoff,
}

impl Courier {
    pub(crate) fn new(receiver: Arc<Receiver>, outbox: Arc<Outbox>) -> Self {
        let (pass, most) = (Pass::new(outbox, receiver.name()), receiver.most_per_message());
        Self { receiver, pass, most, backoff: Backoff::up_to(LONGEST_PAUSE) }
    }

    /// The alarms of the next message; none if nothing is due.
    pub(crate) fn next(&mut self, now: Instant) -> Vec<Queued> {
        let mut batch = self.pass.peek(self.most);
        if batch.is_empty() && self.pass.restart(now) {
            batch = self.pass.peek(self.most);
        }
        batch.truncate(self.receiver.batch_len(&alarms(&batch)));
        batch
    }

    /// Takes the outcome of sending `batch`, and gives the pause before the next message.
    pub(crate) fn settle(&mut self, batch: &[Queued], outcome: Result<(), Failure>, now: Instant) -> Duration {
        let name = self.receiver.name();
        let Err(failure) = outcome else {
            self.pass.outbox().confirm(name, batch);
            self.most = self.most.saturating_mul(2).min(self.receiver.most_per_message());
            self.backoff = Backoff::up_to(LONGEST_PAUSE);
            return self.receiver.pause();
        };
        let pause = match batch {
            _ if !failure.is_about_content => self.backoff.pause(),
            [only] => {
                self.pass.hold(&only.alarm.node_id, now);
                PAUSE_AFTER_REFUSAL
            }
            _ => {
                self.most = batch.len().div_ceil(2);
                PAUSE_AFTER_REFUSAL
            }
        };
        if self.pass.outbox().fail(name, &failure.reason) {
            tracing::warn!("cannot deliver alarms to {name}: {failure}. They are kept, and tried again");
        }
        pause.max(self.receiver.pause()).max(failure.retry_after.unwrap_or_default().min(LONGEST_ASKED_PAUSE))
    }
}

fn alarms(batch: &[Queued]) -> Vec<Alarm> {
    batch.iter().map(|queued| Alarm::clone(&queued.alarm)).collect()
}

/// Delivers the receiver's alarms until the task is dropped. Those that come during a pause share a message.
pub(crate) async fn deliver(receiver: Arc<Receiver>, outbox: Arc<Outbox>) {
    let mut courier = Courier::new(receiver.clone(), outbox.clone());
    let mut next_reminder = receiver.reminder_interval().map(|_| Instant::now());
    loop {
        if next_reminder.is_some_and(|due| due <= Instant::now()) {
            remind(&receiver, &outbox).await;
            next_reminder = receiver.reminder_interval().map(|interval| Instant::now() + interval);
        }
        let batch = courier.next(Instant::now());
        if batch.is_empty() {
            let deadline = next_reminder.into_iter().chain(courier.pass.next_pass()).min();
            courier.pass.wait(deadline).await;
            continue;
        }
        let outcome = receiver.send(&alarms(&batch)).await;
        let pause = courier.settle(&batch, outcome, Instant::now());
        if !pause.is_zero() {
            tokio::time::sleep(pause).await;
        }
    }
}

async fn remind(receiver: &Receiver, outbox: &Outbox) {
    let raised = outbox.raised(receiver.name()).into_iter().filter(|alarm| receiver.takes(alarm));
    let raised: Vec<Alarm> = raised.map(Arc::unwrap_or_clone).collect();
    for batch in raised.chunks(receiver.most_per_message()) {
        if let Err(failure) = receiver.send(batch).await {
            return tracing::warn!("cannot tell {} again what is raised: {failure}", receiver.name());
        }
    }
}
