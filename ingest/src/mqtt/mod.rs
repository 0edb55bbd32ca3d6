//! The link to the broker: one persistent session, kept up through any number of connections.
//!
//! It uses rumqttc's packets under a loop of its own. rumqttc's event loop makes a system call for every
//! acknowledgement and holds a whole payload of any size; this one acknowledges a group in one write, and lets an
//! oversize payload pass by.

mod broker;
mod connection;
mod exchange;
mod frames;
mod inbox;
mod probe;
mod publisher;
mod subscriptions;
mod wire;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use tokio::sync::watch;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

pub(crate) use self::broker::Broker;
use self::connection::{Connection, Failure};
use self::exchange::Exchange;
use self::inbox::Inbox;
pub(crate) use self::probe::publish_once;
use self::publisher::Publisher;
use self::subscriptions::Subscriptions;
use self::wire::{Hello, Refusal};
use crate::collector::Input;
use crate::filters::Filters;
use crate::journal::{Disk, Purpose};
use crate::monitor::{Phase, Status};
use crate::settings::{IngestSettings, Protocol};
use crate::time::Backoff;
use crate::{Error, Result};

const CLOSE_TIMEOUT: Duration = Duration::from_secs(3);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// A connection that ends sooner than this does not count as a recovery.
const STEADY: Duration = Duration::from_secs(15);

/// A session's name, and what it carries in each direction.
pub(crate) struct Session {
    pub(crate) client_id: String,
    pub(crate) purpose: Purpose,
    /// Whether it publishes the alarms.
    pub(crate) judges: bool,
    pub(crate) filters: watch::Receiver<Filters>,
    /// The journal's folder, where the subscriptions are noted.
    pub(crate) disk: Arc<dyn Disk>,
    pub(crate) collector: Sender<Input>,
}

/// What has been learnt of one broker.
#[derive(Clone, Copy)]
struct Known {
    protocol: Protocol,
    is_sharing_checked: bool,
}

pub(crate) struct Link {
    brokers: Arc<[Broker]>,
    known: Vec<Known>,
    /// The broker in use, or the next to try; and the last that was connected to.
    current: usize,
    last_connected: Option<usize>,
    client_id: String,
    purpose: Purpose,
    keep_alive: Duration,
    session_expiry: Duration,
    exchange: Exchange,
    status: Arc<Status>,
    /// Until the subscriptions are first granted, a refusal by every broker ends the ingester.
    has_subscribed: bool,
    refusals_in_a_row: usize,
}

impl Link {
    pub(crate) fn new(
        brokers: Arc<[Broker]>,
        settings: &IngestSettings,
        session: Session,
        status: Arc<Status>,
    ) -> Self {
        let Session { client_id, purpose, judges, filters, disk, collector } = session;
        let group = settings.share.as_deref().filter(|_| purpose == Purpose::Store);
        Self {
            known: vec![Known { protocol: settings.protocol, is_sharing_checked: false }; brokers.len()],
            brokers,
            current: 0,
            last_connected: None,
            client_id,
            purpose,
            keep_alive: Duration::from_secs(settings.keep_alive_s.into()),
            session_expiry: Duration::from_secs(u64::from(settings.session_expiry_days) * 86_400),
            exchange: Exchange {
                inbox: Inbox::new(collector, purpose),
                subscriptions: Subscriptions::new(filters, group, disk),
                // An outbox of its own stays empty.
                publisher: Publisher::new(if judges { status.outbox.clone() } else { Arc::default() }),
            },
            status,
            has_subscribed: false,
            refusals_in_a_row: 0,
        }
    }

    /// Keeps the link up until `stop`, or until the brokers say something that trying again cannot mend.
    pub(crate) async fn run(mut self, stop: CancellationToken) -> Result<()> {
        let (mut backoff, mut brief_connections) = (Backoff::up_to(LONGEST_PAUSE), 0);
        loop {
            let (failure, lasted) = match stop.run_until_cancelled(self.connect()).await {
                None => return Ok(()),
                Some(Err(failure)) => (failure, None),
                Some(Ok(connection)) => {
                    let start = Instant::now();
                    let Some(failure) = self.serve(connection, &stop).await else { return Ok(()) };
                    (failure, Some(start.elapsed()))
                }
            };
            let Some(words) = self.judge(failure)? else { return Ok(()) };
            // A broker that drops us for an alarm is otherwise well, and collection must not wait for it.
            let is_about_alarm = self.exchange.publisher.connection_lost(&words, Instant::now());
            if is_about_alarm || lasted.is_some_and(|lasted| lasted > STEADY) {
                (backoff, brief_connections) = (Backoff::up_to(LONGEST_PAUSE), 0);
            } else {
                brief_connections += u32::from(lasted.is_some());
            }
            if !is_about_alarm {
                self.current = (self.current + 1) % self.brokers.len();
            }
            let pause = backoff.pause();
            tracing::warn!("{words}; trying again in {pause:.1?}");
            // Not every broker says why it drops a client.
            if brief_connections == 3 {
                let id = &self.client_id;
                tracing::error!(
                    "the broker keeps dropping us; is another ingester or client using the client id {id}?"
                );
                brief_connections += 1;
            }
            stop.run_until_cancelled(tokio::time::sleep(pause)).await;
        }
    }

    async fn connect(&mut self) -> Result<Connection, Failure> {
        let (broker, known) = (&self.brokers[self.current], &mut self.known[self.current]);
        let hello = Hello {
            client_id: &self.client_id,
            keep_alive: self.keep_alive,
            session_expiry: Some(self.session_expiry),
        };
        let connection = Connection::open(broker, &mut known.protocol, hello).await?;
        let welcome = connection.welcome;
        if self.purpose == Purpose::Store {
            // Only MQTT 5 lets a broker say so. Before it, one may take $share/ for the start of a topic.
            let must_try = connection.protocol == Protocol::V311 && !known.is_sharing_checked;
            if welcome.lacks_sharing || must_try && !probe::may_share(broker, &self.client_id).await {
                return Err(Failure::Refused(Refusal::Sharing));
            }
            known.is_sharing_checked = true;
        }
        if let Some(granted) = welcome.session_expiry.filter(|&granted| granted < self.session_expiry) {
            tracing::warn!(
                "{broker} shortens the session's expiry to {} s from the {} s asked for, so a longer outage of the \
                 ingester loses messages; raise the broker's limit",
                granted.as_secs(),
                self.session_expiry.as_secs()
            );
        }
        if !welcome.session_present && self.exchange.subscriptions.had_session() {
            tracing::warn!("the broker has lost our session, and with it whatever was published while we were away");
        }
        let previous = self.last_connected.replace(self.current);
        if !welcome.session_present || previous != Some(self.current) {
            self.exchange.inbox.forget_session();
        }
        self.status.reconnects.fetch_add(previous.is_some().into(), Relaxed);
        Ok(connection)
    }

    /// `None` after a clean stop.
    async fn serve(&mut self, mut connection: Connection, stop: &CancellationToken) -> Option<Failure> {
        let (broker, lane) = (&self.brokers[self.current], self.status.lane(self.purpose));
        let mut on_answered = |filters: &[String], refused: Option<String>| {
            match refused {
                Some(words) if !self.has_subscribed => return Err(Failure::Subscription(words)),
                Some(words) => lane.subscription_fault.raise(format!("{broker} {words}")),
                None => {
                    lane.subscription_fault.clear("every subscription is granted again");
                    tracing::info!("subscribed to {} at {broker} as {}", filters.join(", "), self.client_id);
                }
            }
            self.has_subscribed = true;
            lane.connected.store(true, Relaxed);
            if self.purpose != Purpose::Watch {
                self.status.phase.send_replace(Phase::Subscribed);
            }
            Ok(())
        };
        let outcome = stop.run_until_cancelled(self.exchange.serve(&mut connection, &mut on_answered)).await;
        lane.connected.store(false, Relaxed);
        if outcome.is_none() {
            // Whatever goes wrong now only makes the broker send some messages again.
            let _ = timeout(CLOSE_TIMEOUT, self.exchange.close(&mut connection)).await;
        }
        drop(connection);
        self.exchange.inbox.forget_ids();
        self.exchange.inbox.drain().await;
        outcome.and_then(Result::err)
    }

    /// The failure in words if it is worth another try, and `None` if the ingester is ending anyway.
    fn judge(&mut self, failure: Failure) -> Result<Option<String>> {
        let (broker, id) = (&self.brokers[self.current], &self.client_id);
        let words = match &failure {
            Failure::NoJournal => return Ok(None),
            Failure::TakenOver if self.purpose == Purpose::Watch => {
                "another machine watches this group's alarms too; set alarms.enabled = false on all but one".into()
            }
            Failure::TakenOver => {
                let words = format!("the client id {id} at {broker}, and the broker gave it our session");
                return Err(Error::AlreadyRunning(words));
            }
            other => other.describe(broker),
        };
        self.refusals_in_a_row = if failure.is_refusal() { self.refusals_in_a_row + 1 } else { 0 };
        // Settings that have worked are not at fault, and an ingester that waits is back when the broker is mended.
        if !self.has_subscribed && self.refusals_in_a_row >= self.brokers.len() {
            return Err(Error::Refused(words));
        }
        Ok(Some(words))
    }
}
