//! The collector's thread: it takes groups from the links, keeps time, and starts flushes.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::Collector;
use super::policy::{Checkpoint, Urgency, Waiting};
use crate::alarms::Fleet;
use crate::buffer::Target;
use crate::flush::Writer;
use crate::journal::Group;
use crate::reload::Rules;
use crate::time::now_us;
use crate::{Error, Result};

const TICK: Duration = Duration::from_millis(50);
const JOURNAL_RETRY: Duration = Duration::from_millis(250);
const JOURNAL_MENDED: &str = "the journal can be written again, and acknowledgements resume";
const SILENCE_CHECK: Duration = Duration::from_millis(500);
/// A longer gap between checks means that this thread was stuck, and was not listening.
const LONGEST_SILENCE_STEP: Duration = Duration::from_secs(2);

pub(crate) enum Input {
    Messages(Delivery),
    /// The `nodes` table changed.
    Fleet(Fleet),
    /// The settings were read again.
    Rules(Arc<Rules>),
}

pub(crate) struct Delivery {
    pub(crate) group: Group,
    /// Fires when the group may be acknowledged.
    pub(crate) durable: oneshot::Sender<()>,
}

/// Blocks until every sender of `inputs` is dropped and all is flushed.
pub(crate) fn serve(collector: Collector, writer: Writer, inputs: Receiver<Input>, interval: Duration) -> Result<()> {
    let now = Instant::now();
    let times =
        Times { first_message: None, last_message: now, first_alarm: None, checkpoint: now, silence_check: now };
    let mut service = Service { collector, writer, interval, flushing: None, times };
    let mut refused = None;
    loop {
        if refused.is_some() {
            std::thread::sleep(JOURNAL_RETRY);
        }
        match refused.take().map_or_else(|| inputs.recv_timeout(TICK), |delivery| Ok(Input::Messages(delivery))) {
            Ok(Input::Messages(delivery)) => refused = service.accept(delivery),
            Ok(Input::Fleet(fleet)) => service.collector.intake.set_fleet(fleet),
            Ok(Input::Rules(rules)) => service.collector.intake.set_rules(&rules),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        service.check_silence(refused.is_none());
        match service.collector.log_alarms() {
            Ok(()) => {
                if refused.is_none() {
                    service.writer.lane().journal_fault.clear(JOURNAL_MENDED);
                }
                service.flush_if_due()?;
            }
            Err(error) => service.raise_journal_fault(&error),
        }
    }
    service.await_flush()?;
    service.collector.log_alarms().map_err(|error| Error::Unflushed(error.into()))?;
    service.writer.complete(service.collector.take_flush(true))
}

struct Times {
    first_message: Option<Instant>,
    last_message: Instant,
    first_alarm: Option<Instant>,
    checkpoint: Instant,
    silence_check: Instant,
}

struct Service {
    collector: Collector,
    writer: Writer,
    interval: Duration,
    flushing: Option<JoinHandle<Result<()>>>,
    times: Times,
}

impl Service {
    /// Gives the delivery back if it is to be tried again.
    fn accept(&mut self, Delivery { mut group, durable }: Delivery) -> Option<Delivery> {
        let mut durable = Some(durable);
        let outcome = self.collector.accept(&mut group, || _ = durable.take().map(|durable| durable.send(())));
        if let Err(error) = outcome {
            self.raise_journal_fault(&error);
            return durable.filter(|_| !self.writer.stop.is_cancelled()).map(|durable| Delivery { group, durable });
        }
        self.writer.status.last_message_us.store(now_us(), Relaxed);
        self.times.last_message = Instant::now();
        self.times.first_message.get_or_insert(self.times.last_message);
        None
    }

    fn raise_journal_fault(&self, error: &Error) {
        self.writer.lane().journal_fault.raise(format!(
            "{}. Nothing is acknowledged until the journal can be written, so the broker keeps the messages",
            error.as_fault()
        ));
    }

    fn check_silence(&mut self, accepting: bool) {
        let elapsed = self.times.silence_check.elapsed();
        if elapsed < SILENCE_CHECK {
            return;
        }
        self.times.silence_check += elapsed;
        if accepting && self.writer.lane().connected.load(Relaxed) {
            self.collector.intake.listen(elapsed.min(LONGEST_SILENCE_STEP).as_micros() as i64, now_us());
            self.collector.report();
        }
    }

    fn flush_if_due(&mut self) -> Result<()> {
        let (intake, times) = (&self.collector.intake, &mut self.times);
        if intake.buffer.has(Target::Alarms) {
            times.first_alarm.get_or_insert_with(Instant::now);
        }
        let waiting = Waiting {
            rows: intake.buffer.rows(),
            bytes: intake.buffer.bytes().max(intake.unflushed.bytes),
            oldest: times.first_message.map(|first| first.elapsed()),
            newest: times.last_message.elapsed(),
            alarm: times.first_alarm.map(|first| first.elapsed()),
            checkpoint: Checkpoint {
                age: times.checkpoint.elapsed(),
                entries: intake.checkpoint_entries(),
                journal_bytes: intake.bytes_since_checkpoint,
            },
        };
        match waiting.urgency(self.interval) {
            Urgency::NotYet => return Ok(()),
            Urgency::Due if self.flushing.as_ref().is_some_and(|flush| !flush.is_finished()) => return Ok(()),
            Urgency::Due | Urgency::Full => self.await_flush()?,
        }
        let with_checkpoint = waiting.checkpoint.is_affordable();
        if with_checkpoint {
            self.times.checkpoint = Instant::now();
        }
        (self.times.first_message, self.times.first_alarm) = (None, None);
        let (writer, flush) = (self.writer.clone(), self.collector.take_flush(with_checkpoint));
        self.flushing = Some(tokio::task::spawn_blocking(move || writer.complete(flush)));
        Ok(())
    }

    fn await_flush(&mut self) -> Result<()> {
        self.flushing.take().map_or(Ok(()), |flush| Handle::current().block_on(flush)?)
    }
}
