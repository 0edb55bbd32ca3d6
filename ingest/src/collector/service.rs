//! The collector's thread: it takes groups from the links, keeps time, and starts flushes.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::Collector;
use super::policy::{Checkpoint, Urgency, Waiting};
use crate::Result;
use crate::alarms::{Fleet, Watch};
use crate::buffer::Target;
use crate::flush::Writer;
use crate::journal::Group;
use crate::time::now_us;

const TICK: Duration = Duration::from_millis(50);
const JOURNAL_RETRY: Duration = Duration::from_millis(250);
const SILENCE_CHECK: Duration = Duration::from_millis(500);
/// A longer gap between checks means that this thread was stuck, and was not listening.
const LONGEST_SILENCE_STEP: Duration = Duration::from_secs(2);

pub(crate) enum Input {
    Messages(Delivery),
    /// The `nodes` table changed.
    Fleet(Fleet),
    /// This ingester has taken over its group's alarms.
    Watch(Box<Watch>),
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
            Ok(Input::Fleet(fleet)) => {
                if let Some(watch) = &mut service.collector.intake.watch {
                    watch.set_fleet(fleet);
                }
            }
            Ok(Input::Watch(watch)) => service.collector.intake.watch = Some(*watch),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        service.check_silence(refused.is_none());
        service.flush_if_due()?;
    }
    service.await_flush()?;
    let has_state = service.collector.intake.watch.as_ref().is_some_and(|watch| watch.entries() > 0);
    service.writer.complete(service.collector.take_flush(has_state))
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
        let fault = &self.writer.status.journal_fault;
        if let Err(error) = outcome {
            fault.raise(format!(
                "{}. Nothing is acknowledged until the journal can be written, so the broker keeps the messages",
                error.as_fault()
            ));
            return durable.filter(|_| !self.writer.stop.is_cancelled()).map(|durable| Delivery { group, durable });
        }
        fault.clear("the journal can be written again, and acknowledgements resume");
        self.times.last_message = Instant::now();
        self.times.first_message.get_or_insert(self.times.last_message);
        None
    }

    fn check_silence(&mut self, accepting: bool) {
        let elapsed = self.times.silence_check.elapsed();
        if elapsed < SILENCE_CHECK {
            return;
        }
        self.times.silence_check += elapsed;
        let (intake, status) = (&mut self.collector.intake, &self.writer.status);
        if let Some(watch) = intake.watch.as_mut().filter(|_| accepting && status.listening.load(Relaxed)) {
            let alarms = watch.listen(elapsed.min(LONGEST_SILENCE_STEP).as_micros() as i64, now_us());
            intake.alarms(alarms);
            intake.report(status);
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
            checkpoint: intake.watch.as_ref().map(|watch| Checkpoint {
                age: times.checkpoint.elapsed(),
                entries: watch.entries(),
                has_undelivered: watch.saved_undelivered(),
            }),
        };
        match waiting.urgency(self.interval) {
            Urgency::NotYet => return Ok(()),
            Urgency::Due if self.flushing.as_ref().is_some_and(|flush| !flush.is_finished()) => return Ok(()),
            Urgency::Due | Urgency::Full => self.await_flush()?,
        }
        let with_checkpoint = waiting.checkpoint.is_some_and(|saved| saved.entries > 0 && saved.is_affordable());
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
