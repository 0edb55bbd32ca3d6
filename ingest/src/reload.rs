//! The part of the settings that a running ingester can take anew.

use std::sync::Arc;

use tokio::sync::watch;

use crate::alarms::{BROKER, Limits, Routes};
use crate::decode::Decoder;
use crate::monitor::Status;
use crate::{Config, Error, IngestSettings, Result};

/// Mappings, alarm limits and receivers, checked and ready for use.
#[derive(Debug)]
pub(crate) struct Rules {
    pub(crate) decoder: Arc<Decoder>,
    pub(crate) limits: Limits,
    pub(crate) routes: Routes,
}

impl Rules {
    pub(crate) fn new(config: &Config) -> Result<Self> {
        config.validate()?;
        let receivers: Vec<_> = config.alarms.receivers()?.into_iter().map(Arc::new).collect();
        if receivers.iter().any(|receiver| receiver.name() == BROKER) {
            return Err(Error::Settings(format!("no receiver may be called {BROKER}, which stands for the broker")));
        }
        let routes = Routes { publish: config.alarms.publish, receivers };
        Ok(Self { decoder: Decoder::new(config)?.into(), limits: Limits::new(config), routes })
    }
}

/// Gives a running ingester new mappings, alarm limits and receivers.
#[derive(Debug, Clone)]
pub struct Reloader {
    pub(crate) started_with: Arc<Config>,
    pub(crate) rules: watch::Sender<Arc<Rules>>,
    pub(crate) status: Arc<Status>,
}

impl Reloader {
    /// On `Err`, nothing has changed. Settings that need a restart stay as they were, with a warning.
    pub fn reload(&self, mut config: Config) -> Result<()> {
        let Config { ingest, alarms, .. } = &*self.started_with;
        let mapping = config.ingest.mapping.clone();
        let ingest = IngestSettings { mapping, default_topics: config.ingest.default_topics, ..ingest.clone() };
        let needs_restart = ingest != config.ingest || alarms.enabled != config.alarms.enabled;
        config.ingest = ingest;
        let rules = Rules::new(&config)?;
        self.status.outbox.set_routes(rules.routes.clone());
        self.rules.send_replace(rules.into());
        if needs_restart {
            tracing::warn!("a change to alarms.enabled, or under [ingest] outside the mappings, needs a restart");
        }
        Ok(())
    }
}
