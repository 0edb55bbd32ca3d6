//! What every command starts from.

use groundwatch_engine::{Options, RunId, Session};
use groundwatch_store::Store;
use groundwatch_transform::Assumptions;

use crate::settings::Settings;

pub(crate) struct App {
    pub(crate) settings: Settings,
}

impl App {
    pub(crate) async fn store(&self) -> anyhow::Result<Store> {
        Ok(Store::open(&self.settings.store).await?.keeping(self.settings.maintain.keep()))
    }

    /// The store, for a command that only reads. A mistyped place would otherwise pass for a fleet with no rows.
    pub(crate) async fn store_to_read(&self) -> anyhow::Result<Store> {
        let store = self.store().await?;
        if !store.exists().await? {
            eprintln!(
                "warning: there is no store at {}, so every table is empty. Check --store and the setting `store`.",
                store.location()
            );
        }
        Ok(store)
    }

    pub(crate) fn options(&self) -> Options {
        Options {
            assumptions: Assumptions { timezone: self.settings.timezone, parameters: self.settings.model.clone() },
            memory_limit: self.settings.memory_limit.map(|limit| limit.0),
        }
    }

    pub(crate) async fn session(&self, run: Option<RunId>) -> anyhow::Result<Session> {
        Ok(Session::open(&self.store().await?, &self.options(), run).await?)
    }
}
