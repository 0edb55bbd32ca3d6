//! Putting the parts together, and taking them down in order.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use groundwatch_schemas::tables::{ALARMS, ASSET_ALIASES, NODES};
use groundwatch_store::Store;
use tokio::runtime::Handle;
use tokio::sync::{Barrier, watch};
use tokio::task::{JoinSet, spawn_blocking};
use tokio_util::sync::CancellationToken;

use crate::alarms::{self, Fleet};
use crate::buffer::Target;
use crate::collector::{self, Alarming, Collector, Input};
use crate::filters::Filters;
use crate::flush::{StoreTables, Writer};
use crate::identity::{Duty, Identity};
use crate::journal::{Journal, Purpose};
use crate::monitor::{Phase, Status};
use crate::mqtt::{Broker, Link, Session};
use crate::reload::{Reloader, Rules};
use crate::time::now_us;
use crate::{Config, Counts, Monitor, Result, metrics};

/// How often an ingester of a share group asks whether the one that watches the alarms has gone.
const STANDBY_INTERVAL: Duration = Duration::from_secs(2);

/// Collects readings from an MQTT broker into a store.
pub struct Ingester {
    store: Store,
    config: Arc<Config>,
    brokers: Arc<[Broker]>,
    rules: watch::Sender<Arc<Rules>>,
    status: Arc<Status>,
}

impl Ingester {
    /// Checks the settings. Nothing is written or contacted yet.
    pub fn new(store: Store, config: Config) -> Result<Self> {
        let (rules, brokers) = (Rules::new(&config)?, Broker::all(&config.ingest)?);
        let status = Arc::<Status>::default();
        status.outbox.set_routes(rules.routes.clone());
        Ok(Self {
            store,
            config: config.into(),
            brokers: brokers.into(),
            rules: watch::Sender::new(rules.into()),
            status,
        })
    }

    pub fn monitor(&self) -> Monitor {
        Monitor(self.status.clone())
    }

    pub fn reloader(&self) -> Reloader {
        Reloader { started_with: self.config.clone(), rules: self.rules.clone(), status: self.status.clone() }
    }

    /// Collects until `stop`. On `Ok`, every acknowledged message is in the store; on `Err`, there or in the journal.
    pub async fn run(self, stop: CancellationToken) -> Result<Counts> {
        let outcome = Box::pin(self.collect(stop.child_token())).await;
        self.status.phase.send_replace(Phase::Ended);
        outcome.map(|()| self.monitor().counts())
    }

    async fn collect(&self, stop: CancellationToken) -> Result<()> {
        let _stop_if_dropped = stop.clone().drop_guard();
        let settings = &self.config.ingest;
        let (identity, journal) = Identity::claim(&self.store, settings, &self.brokers)?;
        self.status.last_message_us.store(now_us(), Relaxed);
        let mut helpers = JoinSet::new();
        if let Some(address) = &settings.metrics {
            helpers.spawn(metrics::serve(metrics::listen(address).await?, self.status.clone()));
        }
        let client_id = identity.client_id.clone();
        let Some(group) = &settings.share else {
            return self.lane(journal, Purpose::StoreAndWatch, client_id, &Barrier::new(1), &stop).await;
        };

        let duty = if self.config.alarms.enabled { Duty::try_take(&self.store, settings, group)? } else { None };
        if let Some(duty) = &duty {
            duty.inherit(journal.disk())?;
        }
        // Neither session starts before both can, so that no reading is stored without being judged.
        let recovered = Barrier::new(if duty.is_some() { 2 } else { 1 });
        let storing = until_first_ends(self.lane(journal, Purpose::Store, client_id, &recovered, &stop), &stop);
        let watching = until_first_ends(self.watch_group(group, duty, &recovered, &stop), &stop);
        let (stored, watched) = tokio::join!(storing, watching);
        stored.and(watched)
    }

    /// Waits for the duty if need be, and then judges the group's alarms until `stop`.
    ///
    /// The session and the journal are the group's, so the next watcher goes on from exactly where this one ends.
    async fn watch_group(
        &self,
        group: &str,
        duty: Option<Duty>,
        recovered: &Barrier,
        stop: &CancellationToken,
    ) -> Result<()> {
        let duty = match duty {
            Some(duty) => Some(duty),
            None => stop.run_until_cancelled(self.stand_by(group)).await,
        };
        let Some(duty) = duty else { return Ok(()) };
        self.lane(
            Journal::open(duty.disk.clone())?,
            Purpose::Watch,
            format!("groundwatch-{group}-alarms"),
            recovered,
            stop,
        )
        .await
    }

    async fn stand_by(&self, group: &str) -> Duty {
        loop {
            tokio::time::sleep(STANDBY_INTERVAL).await;
            if !self.config.alarms.enabled {
                continue;
            }
            match Duty::try_take(&self.store, &self.config.ingest, group) {
                Ok(Some(duty)) => return duty,
                Ok(None) => {}
                Err(error) => tracing::warn!("cannot take over the alarms yet: {error}"),
            }
        }
    }

    /// Runs one session with its journal and collector until `stop`, and stores all that it has acknowledged.
    async fn lane(
        &self,
        journal: Journal,
        purpose: Purpose,
        client_id: String,
        recovered: &Barrier,
        stop: &CancellationToken,
    ) -> Result<()> {
        let (mut changes, disk) = (self.rules.subscribe(), journal.disk().clone());
        let rules = changes.borrow_and_update().clone();
        let judges = purpose != Purpose::Store && self.config.alarms.enabled;
        let alarming = if judges {
            let (fleet, stored) = (Fleet::read(&self.store).await?, Box::pin(self.store.read(&ALARMS)).await?);
            Some(Alarming::restore(&disk, rules.limits.clone(), fleet, &stored, self.status.outbox.clone())?)
        } else {
            None
        };
        let name = format!("ingest-{}", journal.id());
        let tables = Arc::new(StoreTables { store: self.store.clone(), writer: name, runtime: Handle::current() });
        let writer = Writer { tables, disk: disk.clone(), status: self.status.clone(), purpose, stop: stop.clone() };
        let (filters, recovery) = (watch::Sender::new(filters_for(purpose, &rules)), writer.clone());
        let collector = spawn_blocking(move || Collector::recover(journal, &rules, alarming, &recovery)).await??;

        stop.run_until_cancelled(recovered.wait()).await;

        let (sender, inputs) = mpsc::channel();
        let (interval, stop_if_ended) =
            (Duration::from_secs_f64(self.config.ingest.flush_interval_s), stop.clone().drop_guard());
        let collecting = spawn_blocking(move || {
            let _stop_if_ended = stop_if_ended;
            collector::serve(collector, writer, inputs, interval)
        });
        let session =
            Session { client_id, purpose, judges, filters: filters.subscribe(), disk, collector: sender.clone() };
        let link = Link::new(self.brokers.clone(), &self.config.ingest, session, self.status.clone());
        let outcome = tokio::select! {
            outcome = until_first_ends(Box::pin(link.run(stop.clone())), stop) => outcome,
            never = self.follow_rules(changes, purpose, judges, &sender, &filters) => match never {},
            never = self.follow_fleet(&sender), if judges => match never {},
        };
        // The collector ends when nobody can send to it.
        drop(sender);
        collecting.await??;
        outcome
    }

    /// Passes on reloaded settings, and keeps a courier for each receiver.
    async fn follow_rules(
        &self,
        mut changes: watch::Receiver<Arc<Rules>>,
        purpose: Purpose,
        judges: bool,
        collector: &Sender<Input>,
        filters: &watch::Sender<Filters>,
    ) -> Infallible {
        let mut couriers = JoinSet::new();
        loop {
            let rules = changes.borrow_and_update().clone();
            // The collector must know a mapping before the broker sends its topics.
            let _ = collector.send(Input::Rules(rules.clone()));
            let wanted = filters_for(purpose, &rules);
            filters.send_if_modified(|present| std::mem::replace(present, wanted) != *present);
            couriers.shutdown().await;
            for receiver in rules.routes.receivers.iter().filter(|_| judges) {
                couriers.spawn(alarms::deliver(receiver.clone(), self.status.outbox.clone()));
            }
            changes.changed().await.expect("the ingester holds the sender");
        }
    }

    /// Passes on changes to `nodes` and their ids, so that an import or a renaming needs no restart.
    async fn follow_fleet(&self, collector: &Sender<Input>) -> Infallible {
        // Every look at S3 is a billed request.
        let interval = Duration::from_millis(if self.store.local_path().is_some() { 500 } else { 30_000 });
        let (mut seen, mut failing) = ([None; 2], false);
        loop {
            let look = async {
                let nodes = Box::pin(self.store.version(NODES.name)).await?;
                let versions = [nodes, Box::pin(self.store.version(ASSET_ALIASES.name)).await?];
                if versions != seen {
                    let fleet = Fleet::read(&self.store).await?;
                    self.check_regions(&fleet);
                    let _ = collector.send(Input::Fleet(fleet));
                    seen = versions;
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

    /// A misspelt region would quietly get no alarm.
    fn check_regions(&self, fleet: &Fleet) {
        for receiver in &self.rules.borrow().routes.receivers {
            for region in receiver.regions().iter().filter(|region| fleet.lacks_region(region)) {
                tracing::warn!("the receiver {} takes the region {region:?}, but no node is in it", receiver.name());
            }
        }
    }
}

fn filters_for(purpose: Purpose, rules: &Rules) -> Filters {
    rules.decoder.filters(if purpose == Purpose::Watch { &[Target::Grounding] } else { &Target::READINGS })
}

async fn until_first_ends<T>(work: impl Future<Output = T>, stop: &CancellationToken) -> T {
    let outcome = work.await;
    stop.cancel();
    outcome
}
