//! Keeping the session's subscriptions the same as the mappings' filters.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use tokio::sync::watch;

use super::connection::Writer;
use super::wire::{FIRST_ALARM_ID, Grant, Outgoing};
use crate::filters::Filters;
use crate::identity;
use crate::journal::Disk;

pub(super) struct Subscriptions {
    source: watch::Receiver<Filters>,
    /// `$share/GROUP/`, or nothing.
    prefix: String,
    /// Cleared if the broker refuses a filter that is wider than the mappings' own.
    may_widen: bool,
    wanted: Vec<String>,
    /// Every filter that a broker's session may have; `None` if there has been no session.
    ever: Option<BTreeSet<String>>,
    disk: Arc<dyn Disk>,
    saved: Vec<String>,
    last_id: u16,
    unanswered: BTreeMap<u16, String>,
    refused: BTreeMap<String, String>,
    is_asking: bool,
    was_ever_granted: bool,
    unsubscribing: usize,
}

impl Subscriptions {
    pub(super) fn new(source: watch::Receiver<Filters>, group: Option<&str>, disk: Arc<dyn Disk>) -> Self {
        let saved = identity::saved_filters(&*disk);
        Self {
            source,
            prefix: group.map(|group| format!("$share/{group}/")).unwrap_or_default(),
            may_widen: true,
            wanted: Vec::new(),
            ever: saved.clone().map(BTreeSet::from_iter),
            disk,
            saved: saved.unwrap_or_default(),
            last_id: 0,
            unanswered: BTreeMap::new(),
            refused: BTreeMap::new(),
            is_asking: false,
            was_ever_granted: false,
            unsubscribing: 0,
        }
    }

    pub(super) fn had_session(&self) -> bool {
        self.ever.is_some()
    }

    pub(super) fn is_settled(&self) -> bool {
        !self.is_asking
    }

    /// Returns when the mappings have changed. It is safe to cancel.
    pub(super) async fn changed(&mut self) {
        if self.source.changed().await.is_err() {
            std::future::pending().await
        }
    }

    /// Asks for every filter.
    pub(super) fn ask(&mut self, writer: &mut Writer) {
        let filters = self.source.borrow_and_update().clone();
        let chosen = if self.may_widen { filters.disjoint } else { filters.exact };
        self.wanted = chosen.iter().map(|filter| format!("{}{filter}", self.prefix)).collect();
        self.unanswered.clear();
        self.unsubscribing = 0;
        self.subscribe(self.wanted.clone(), writer);
    }

    /// Asks for the refused filters, since the broker's permissions may have been mended.
    pub(super) fn ask_again(&mut self, writer: &mut Writer) {
        if !self.is_asking && !self.refused.is_empty() {
            self.subscribe(self.refused.keys().cloned().collect(), writer);
        }
    }

    fn subscribe(&mut self, filters: Vec<String>, writer: &mut Writer) {
        self.refused.clear();
        self.is_asking = true;
        for filter in filters {
            let id = self.next_id();
            writer.queue(Outgoing::Subscribe(id, &filter));
            self.unanswered.insert(id, filter);
        }
    }

    fn next_id(&mut self) -> u16 {
        self.last_id = self.last_id % (FIRST_ALARM_ID - 1) + 1;
        self.last_id
    }

    pub(super) fn answered(&mut self, id: u16, grant: Grant) {
        let Some(filter) = self.unanswered.remove(&id) else { return };
        match grant {
            Grant::Refused(reason) => return drop(self.refused.insert(filter, reason)),
            Grant::AtMostOnce => tracing::warn!("the broker grants only QoS 0 for {filter}, so it may lose messages"),
            Grant::AtLeastOnce => {}
        }
        self.ever.get_or_insert_default().insert(filter);
    }

    /// Once the broker has answered for every filter: the filters, and in words what it refused.
    pub(super) fn take_outcome(&mut self, writer: &mut Writer) -> Option<(&[String], Option<String>)> {
        // At the start one refusal settles it, since the ingester will not go on with the rest.
        let is_answered = self.unanswered.is_empty() || !self.was_ever_granted && !self.refused.is_empty();
        if !self.is_asking || !is_answered {
            return None;
        }
        let is_refused = |filter: &String| self.refused.contains_key(&format!("{}{filter}", self.prefix));
        let too_wide = self.source.borrow().widened().find(|filter| is_refused(filter)).cloned();
        if let Some(filter) = too_wide {
            tracing::warn!(
                "the broker refused {filter}, which stood for filters that overlap. They are subscribed to apart, \
                 so a message without a time that matches two may be stored twice"
            );
            self.may_widen = false;
            self.ask(writer);
            return None;
        }
        self.is_asking = false;
        self.was_ever_granted |= self.refused.is_empty();
        // Old filters go only after the new are granted, so that no message falls between them.
        let ever: Vec<String> = self.ever.iter().flatten().cloned().collect();
        for stale in &ever {
            if !self.refused.is_empty() || self.wanted.contains(stale) {
                continue;
            }
            writer.queue(Outgoing::Unsubscribe(self.next_id(), stale));
            self.unsubscribing += 1;
        }
        self.save(ever);
        let refused = self.refused.first_key_value().map(|(filter, reason)| {
            format!(
                "refused the subscription to {filter} ({reason}). \
                 Let this user read it, or change the topics in the settings"
            )
        });
        Some((&self.wanted, refused))
    }

    pub(super) fn unsubscribed(&mut self) {
        if self.unsubscribing == 1 {
            self.save(self.wanted.clone());
        }
        self.unsubscribing = self.unsubscribing.saturating_sub(1);
    }

    fn save(&mut self, filters: Vec<String>) {
        if self.saved != filters {
            identity::save_filters(&*self.disk, &filters);
            self.saved = filters;
        }
    }
}
