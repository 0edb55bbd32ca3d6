//! Putting the parts together, and taking them down in order.

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use groundwatch_schemas::tables::{ALARMS, NODES};
use groundwatch_store::{Lock, Store};
use tokio::runtime::Handle;
use tokio::task::{JoinSet, spawn_blocking};
use tokio_util::sync::CancellationToken;

use crate::alarms::{CHECKPOINT, Fleet, Limits, Outbox, Outboxes, Watch, Webhook};
use crate::buffer::Target;
use crate::collector::{self, Collector, Input};
use crate::decode::Decoder;
use crate::flush::{StoreTables, Writer};
use crate::identity::{self, Identity};
use crate::journal::{Disk, Purpose};
use crate::monitor::{Phase, Status};
use crate::mqtt::{Broker, Link, Subscription};
use crate::{Config, Counts, Monitor, Result, metrics};

/// How often an ingester of a share group asks whether the one that watches the alarms has gone.
const STANDBY_INTERVAL: Duration = Duration::from_secs(2);

/// Collects readings from an MQTT broker into a store.
pub struct Ingester {
    store: Store,
    config: Config,
    broker: Broker,
    decoder: Decoder,
    webhook: Option<Webhook>,
    monitor: Monitor,
}

impl Ingester {
    /// Checks the settings. Nothing is written or contacted yet.
    pub fn new(store: Store, config: Config) -> Result<Self> {
        config.validate()?;
        let (broker, decoder) = (Broker::new(&config.ingest)?, Decoder::new(&config)?);
        let webhook = config.alarms.webhook.as_ref().map(Webhook::new).transpose()?;
        Ok(Self { store, config, broker, decoder, webhook, monitor: Monitor::default() })
    }

    pub fn monitor(&self) -> Monitor {
        self.monitor.clone()
    }

    /// Collects until `stop`. On `Ok`, every acknowledged message is in the store; on `Err`, there or in the journal.
    pub async fn run(self, stop: CancellationToken) -> Result<Counts> {
        let monitor = self.monitor();
        let outcome = Box::pin(self.collect(stop.child_token())).await;
        monitor.0.phase.send_replace(Phase::Ended);
        outcome.map(|()| monitor.counts())
    }

    async fn collect(self, stop: CancellationToken) -> Result<()> {
        let Self { store, config, broker, decoder, webhook, monitor: Monitor(status) } = self;
        let _stop_if_dropped = stop.clone().drop_guard();
        let (identity, journal) = Identity::claim(&store, &config.ingest, &broker)?;
        let outboxes = Outboxes { mqtt: Outbox::new(config.alarms.publish), webhook: Outbox::new(webhook.is_some()) };
        let mut helpers = JoinSet::new();
        if let Some(address) = &config.ingest.metrics {
            helpers.spawn(metrics::serve(metrics::listen(address).await?, status.clone()));
        }
        if let Some(webhook) = webhook {
            helpers.spawn(webhook.deliver(outboxes.webhook.clone()));
        }

        let (filters, watched_filters) = (decoder.filters(&Target::READINGS), decoder.filters(&[Target::Grounding]));
        let (sender, inputs) = mpsc::channel();
        let (broker, disk, interval) =
            (broker.into(), journal.disk().clone(), Duration::from_secs_f64(config.ingest.flush_interval_s));
        let tables = StoreTables {
            store: store.clone(),
            writer: format!("ingest-{}", journal.id()),
            runtime: Handle::current(),
        };
        let writer =
            Writer { tables: Arc::new(tables), disk: disk.clone(), status: status.clone(), stop: stop.clone() };
        let parts = Parts { store, config, broker, disk, status, outboxes, collector: sender, watched_filters };

        let duty = parts.try_duty()?;
        let watch = if duty.is_some() { Some(parts.restore_watch().await?) } else { None };
        let recovery = writer.clone();
        let collector = spawn_blocking(move || Collector::recover(journal, decoder, watch, &recovery)).await??;
        let stop_if_ended = stop.clone().drop_guard();
        let collecting = spawn_blocking(move || {
            let _stop_if_ended = stop_if_ended;
            collector::serve(collector, writer, inputs, interval)
        });

        let storing = until_first_ends(parts.storing_link(&identity, filters).run(stop.clone()), &stop);
        let watching = until_first_ends(parts.watch(duty, &stop), &stop);
        let (stored, duty) = tokio::join!(storing, watching);
        // The collector ends when nobody can send to it. The duty is held until its alarms are stored.
        drop(parts);
        collecting.await??;
        stored.and(duty.map(drop))
    }
}

async fn until_first_ends<T>(work: impl Future<Output = T>, stop: &CancellationToken) -> T {
    let outcome = work.await;
    stop.cancel();
    outcome
}

/// The right to judge alarms. In a share group one ingester has it, for the others see only some readings.
struct Duty {
    _lock: Option<Lock>,
}

struct Parts {
    store: Store,
    config: Config,
    broker: Arc<Broker>,
    disk: Arc<dyn Disk>,
    status: Arc<Status>,
    outboxes: Outboxes,
    collector: Sender<Input>,
    watched_filters: Vec<String>,
}

impl Parts {
    fn link(&self, subscription: Subscription, on_subscribed: impl FnOnce() + Send + Sync + 'static) -> Link {
        let (collector, status) = (self.collector.clone(), self.status.clone());
        Link::new(self.broker.clone(), &self.config.ingest, subscription, collector, status, on_subscribed)
    }

    fn storing_link(&self, identity: &Identity, mut filters: Vec<String>) -> Link {
        let (mut purpose, mut alarms) = (Purpose::StoreAndWatch, self.outboxes.mqtt.clone());
        if let Some(group) = &self.config.ingest.share {
            filters.iter_mut().for_each(|filter| *filter = format!("$share/{group}/{filter}"));
            (purpose, alarms) = (Purpose::Store, Outbox::new(false));
        }
        let saved = identity::saved_filters(&*self.disk);
        let subscription = Subscription {
            client_id: identity.client_id.clone(),
            purpose,
            stale_filters: saved.iter().flatten().filter(|filter| !filters.contains(filter)).cloned().collect(),
            had_session: saved.is_some(),
            filters: filters.clone(),
            alarms,
        };
        let (disk, status) = (self.disk.clone(), self.status.clone());
        self.link(subscription, move || {
            if saved.as_ref() != Some(&filters) {
                identity::save_filters(&*disk, &filters);
            }
            status.phase.send_replace(Phase::Subscribed);
        })
    }

    fn try_duty(&self) -> Result<Option<Duty>> {
        Ok(match &self.config.ingest.share {
            _ if !self.config.alarms.enabled || self.watched_filters.is_empty() => None,
            None => Some(Duty { _lock: None }),
            Some(group) => {
                let lock = self.store.try_lock(&format!("alarms-{}", identity::file_name(group)))?;
                lock.map(|lock| Duty { _lock: Some(lock) })
            }
        })
    }

    async fn fleet(&self) -> Result<Fleet> {
        Fleet::new(&Box::pin(self.store.read(&NODES)).await?)
    }

    async fn restore_watch(&self) -> Result<Watch> {
        let (fleet, alarms) = (self.fleet().await?, Box::pin(self.store.read(&ALARMS)).await?);
        let checkpoint = self.disk.read(CHECKPOINT).ok();
        Watch::restore(Limits::new(&self.config), fleet, &alarms, checkpoint.as_deref(), self.outboxes.clone())
    }

    /// Waits for the duty if need be, and then keeps the watch supplied until `stop`.
    async fn watch(&self, duty: Option<Duty>, stop: &CancellationToken) -> Result<Option<Duty>> {
        let duty = match duty {
            Some(duty) => Some(duty),
            None => stop.run_until_cancelled(self.stand_by()).await,
        };
        if duty.is_none() {
            return Ok(None);
        }
        let listening = async {
            let Some(group) = &self.config.ingest.share else {
                stop.cancelled().await;
                return Ok(());
            };
            // The session is the group's, so the readings that come during a handover wait for the next watcher.
            let subscription = Subscription {
                client_id: format!("groundwatch-{group}-alarms"),
                purpose: Purpose::Watch,
                filters: self.watched_filters.clone(),
                stale_filters: Vec::new(),
                had_session: false,
                alarms: self.outboxes.mqtt.clone(),
            };
            self.link(subscription, || ()).run(stop.clone()).await
        };
        tokio::select! {
            outcome = listening => outcome.map(|()| duty),
            never = self.follow_fleet() => match never {},
        }
    }

    async fn stand_by(&self) -> Duty {
        loop {
            tokio::time::sleep(STANDBY_INTERVAL).await;
            let taken = async {
                let Some(duty) = self.try_duty()? else { return Ok(None) };
                let _ = self.collector.send(Input::Watch(self.restore_watch().await?.into()));
                Result::<_>::Ok(Some(duty))
            };
            match taken.await {
                Ok(Some(duty)) => return duty,
                Ok(None) => {}
                Err(error) => tracing::warn!("cannot take over the alarms yet: {error}"),
            }
        }
    }

    /// Passes on changes to `nodes`, so that an imported norm needs no restart.
    async fn follow_fleet(&self) -> std::convert::Infallible {
        // Every look at S3 is a billed request.
        let interval = Duration::from_millis(if self.store.local_path().is_some() { 500 } else { 30_000 });
        let (mut seen, mut failing) = (None, false);
        loop {
            let look = async {
                let version = Box::pin(self.store.version(NODES.name)).await?;
                if version != seen {
                    let _ = self.collector.send(Input::Fleet(self.fleet().await?));
                    seen = version;
                }
                Result::<()>::Ok(())
            };
            let error = look.await.err();
            if let Some(error) = error.as_ref().filter(|_| !failing) {
                tracing::warn!("cannot read the nodes' norms, so the last known ones are used: {error}");
            }
            failing = error.is_some();
            tokio::time::sleep(interval).await;
        }
    }
}
