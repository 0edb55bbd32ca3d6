//! Knowing a table's version again. Its number is not enough: a table that is removed and made anew counts from 0.

use chrono::{DateTime, Utc};

use crate::log::{Log, State};
use crate::workers::blocking;
use crate::{Error, Result, Snapshot, Staged, Store, Version};

/// The id that a table got when it was made, and a checksum of one version's content.
#[doc(hidden)]
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub struct Identity(String);

/// The version of a table that a run read or wrote.
#[doc(hidden)]
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pin {
    pub version: Version,
    pub identity: Option<Identity>,
    /// For a run that recorded no identities: when it ended. A table made after that is not the run's.
    pub made_before: Option<DateTime<Utc>>,
}

impl State {
    pub(crate) fn identity(&self) -> Identity {
        Identity(format!("{}/{:08x}", self.table_id(), self.checksum))
    }
}

impl Pin {
    fn is_of_table(&self, state: &State) -> bool {
        let has_id = |identity: &Identity| identity.0.starts_with(state.table_id());
        let is_old_enough =
            |limit: DateTime<Utc>| state.created_ms().is_none_or(|created| created <= limit.timestamp_millis());
        self.identity.as_ref().is_none_or(has_id) && self.made_before.is_none_or(is_old_enough)
    }
}

impl Log<'_> {
    /// Fails with [`Error::Replaced`] if the table no longer has that very version.
    pub(crate) fn load_pin(&self, pin: &Pin) -> Result<State> {
        let replaced = || Error::Replaced { table: self.table.into() };
        match self.load(Some(pin.version)) {
            Ok(Some(state))
                if pin.is_of_table(&state) && pin.identity.as_ref().is_none_or(|id| *id == state.identity()) =>
            {
                Ok(state)
            }
            Ok(_) => Err(replaced()),
            Err(error) => Err(match self.load(None) {
                Ok(None) => replaced(),
                Ok(Some(newest)) if !pin.is_of_table(&newest) || newest.version < pin.version => replaced(),
                _ => error,
            }),
        }
    }
}

impl Store {
    /// A table's newest version, and the pin by which to find it again. `None` if it was never written.
    #[doc(hidden)]
    pub async fn pin(&self, table: &str) -> Result<Option<(Snapshot, Pin)>> {
        let (store, table) = (self.clone(), table.to_owned());
        blocking(move || {
            let Some(state) = store.log(&table).load(None)? else { return Ok(None) };
            let pin = Pin { version: state.version, identity: Some(state.identity()), made_before: None };
            Ok(Some((store.snapshot_of(&table, state)?, pin)))
        })
        .await
    }

    /// As [`Self::publish`], but gives the pin of the version.
    #[doc(hidden)]
    pub async fn publish_pinned(&self, staged: Staged) -> Result<Pin> {
        let (store, table) = (self.clone(), staged.table.clone());
        let version = self.publish(staged).await?;
        let state = blocking(move || store.log(&table).load(Some(version))).await?;
        Ok(Pin { version, identity: state.map(|state| state.identity()), made_before: None })
    }

    #[doc(hidden)]
    pub async fn pinned(&self, table: &str, pin: &Pin) -> Result<Snapshot> {
        let (store, table, pin) = (self.clone(), table.to_owned(), pin.clone());
        blocking(move || store.snapshot_of(&table, store.log(&table).load_pin(&pin)?)).await
    }
}
