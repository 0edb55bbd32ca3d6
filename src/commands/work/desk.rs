//! The last run's actions with the log applied, and the writing of new entries.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, bail};
use chrono::{NaiveDate, TimeDelta, Utc};
use groundwatch_engine::RunId;
use groundwatch_judgement::rows;
use groundwatch_judgement::verdict::SubjectKind;
use groundwatch_judgement::work::{Action, Entry, Event, Item, State, bring_up_to_date};
use groundwatch_schemas::tables::{ASSET_ALIASES, ELECTRODE_VISITS, WORK_LOG};
use groundwatch_schemas::{Columns, RowBuilder, Value, days_from_date};
use groundwatch_store::Store;
use groundwatch_transform::local_day;

use crate::App;

/// Work is not done this long before its fault was known; such a date has a wrong year.
const EARLIEST_DAYS: i64 = 300;

pub(super) fn is_long_before(day: NaiveDate, item: &Item) -> bool {
    day < item.opened_on - TimeDelta::days(EARLIEST_DAYS) && item.last_reading_on.is_none_or(|read_on| day < read_on)
}

pub(super) struct Desk {
    pub(super) store: Store,
    pub(super) run_id: RunId,
    pub(super) as_of: NaiveDate,
    pub(super) today: NaiveDate,
    /// The listed ones first, by rank.
    pub(super) items: Vec<Item>,
    pub(super) log: Vec<Entry>,
    /// Present ids by former ones.
    aliases: HashMap<String, String>,
}

impl Desk {
    pub(super) async fn open(app: &App) -> anyhow::Result<Self> {
        let (store, session) = (app.store().await?, app.session(None).await?);
        let run = session.run().filter(|run| run.has_built_in("work_items"));
        let run = run.context("there is no work list to act on yet; make one with `groundwatch run`")?;
        let mut items: Vec<Item> = rows::read(&session.built_in().batch("SELECT * FROM work_items").await?)?;
        let log: Vec<Entry> = rows::read(&store.read(&WORK_LOG).await?)?;
        bring_up_to_date(&mut items, &log, run.as_of);

        let renamed = store.read(&ASSET_ALIASES).await?;
        let (former, present) = (renamed.texts("alias")?, renamed.texts("asset_id")?);
        let pairs = former.iter().flatten().zip(present.iter().flatten());
        let aliases: HashMap<String, String> = pairs.map(|(former, present)| (former.into(), present.into())).collect();
        for item in items.iter_mut().filter(|item| item.asset_kind != SubjectKind::Region) {
            if let Some(present) = aliases.get(&item.asset_id) {
                item.asset_id.clone_from(present);
            }
        }
        let today = local_day(app.settings.timezone, Utc::now());
        Ok(Self { store, run_id: run.id, as_of: run.as_of, today, items, log, aliases })
    }

    /// A crew east of the configured zone may be a day ahead. A run that looks ahead has no future to guard.
    pub(super) fn is_in_the_future(&self, day: NaiveDate) -> bool {
        day > self.today + TimeDelta::days(1) && self.as_of <= self.today
    }

    pub(super) fn present_id<'a>(&'a self, id: &'a str) -> &'a str {
        self.aliases.get(id).map_or(id, String::as_str)
    }

    /// The actions of an asset, or the one with a work id, that an event can happen to.
    pub(super) fn chosen(&self, id: &str, action: Option<Action>, event: Event) -> anyhow::Result<Vec<&Item>> {
        let id = self.present_id(id);
        let is_named = |item: &&Item| item.asset_id == id || item.work_id.as_str().eq_ignore_ascii_case(id);
        let own: Vec<&Item> = self.items.iter().filter(is_named).collect();
        let mut chosen: Vec<&Item> =
            own.iter().copied().filter(|item| action.is_none_or(|kind| kind == item.action)).collect();
        if event == Event::Reopened {
            // Of each kind only the present action counts: the listed one, or else the one that was opened last.
            chosen.sort_by_key(|item| (item.state.is_listed(), item.opened_on));
            let present: BTreeMap<Action, &Item> = chosen.iter().map(|item| (item.action, *item)).collect();
            let last_closed = present.values().map(|item| (item.state == State::Done, item.closed_on)).max();
            let has_snoozed = present.values().any(|item| item.state == State::Snoozed);
            let can_reopen = |item: &&Item| match item.state {
                State::Snoozed => true,
                State::Done | State::Gone => {
                    !has_snoozed && Some((item.state == State::Done, item.closed_on)) == last_closed
                }
                State::Open | State::Assigned => false,
            };
            chosen = present.values().copied().filter(can_reopen).collect();
        } else {
            chosen.retain(|item| item.state.is_listed());
        }
        if chosen.is_empty() {
            bail!(self.nothing_to_do(id, &own, event));
        }
        Ok(chosen)
    }

    fn nothing_to_do(&self, id: &str, own: &[&Item], event: Event) -> String {
        let listed: Vec<&str> =
            own.iter().filter(|item| item.state.is_listed()).map(|item| item.action.name()).collect();
        let wanted =
            if event == Event::Reopened { "no such action that is closed or snoozed" } else { "no such open action" };
        if !listed.is_empty() {
            return format!("\"{id}\" has {wanted}. It is listed for {}.", listed.join(", "));
        }
        let is_like = |text: &str| {
            strsim::damerau_levenshtein(&text.to_lowercase(), &id.to_lowercase()) <= usize::from(id.len() > 3)
        };
        let is_near =
            |item: &&Item| own.is_empty() && (is_like(&item.asset_id) || item.name.as_deref().is_some_and(is_like));
        let hint = match self.items.iter().find(is_near) {
            Some(item) => format!("Did you mean \"{}\"?", item.asset_id),
            None => "`groundwatch work list --all` shows every action.".into(),
        };
        format!("\"{id}\" has {wanted} in the work list of run {}. {hint}", self.run_id)
    }

    /// The `index`th entry of one command.
    pub(super) fn entry(&self, item: &Item, event: Event, on_day: NaiveDate, index: usize) -> Entry {
        // Entries must sort as they were made, even if the clock was set back.
        let last = self.log.iter().map(|entry| entry.logged_at + TimeDelta::microseconds(1)).max();
        let logged_at = Utc::now().max(last.unwrap_or_default());
        Entry {
            entry_id: format!("{}-{}-{index:05}", logged_at.format("%Y%m%dT%H%M%S%.6f"), std::process::id()),
            logged_at,
            work_id: item.work_id.clone(),
            asset_id: item.asset_id.clone(),
            action: item.action,
            event,
            on_day,
            who: ["SUDO_USER", "USER", "USERNAME"].into_iter().find_map(|name| std::env::var(name).ok()),
            owner: None,
            snoozed_until: None,
            severity: Some(item.severity),
            note: None,
        }
    }

    /// Stores the entries, and what they say of electrodes. Those come first, so a command that was killed can be repeated.
    ///
    /// Work that left the circuit open renewed nothing: a renewal would close it.
    pub(super) async fn record(&self, entries: &[Entry], is_left_open: impl Fn(&Entry) -> bool) -> anyhow::Result<()> {
        let mut renewals: BTreeMap<(&str, NaiveDate), bool> = BTreeMap::new();
        for entry in entries.iter().filter(|entry| entry.action.renews() && entry.event != Event::Noted) {
            // A `done` that is reopened, or given another day, takes its renewal back.
            let closed = self.items.iter().find(|item| item.work_id == entry.work_id && item.state == State::Done);
            if let Some(done_on) = closed.and_then(|item| item.closed_on) {
                renewals.entry((entry.asset_id.as_str(), done_on)).or_insert(false);
            }
            if entry.event == Event::Done {
                renewals.insert((entry.asset_id.as_str(), entry.on_day), !is_left_open(entry));
            }
        }
        let mut visits = RowBuilder::new(&ELECTRODE_VISITS);
        for ((node_id, day), renewed) in renewals {
            visits.push_named([
                ("node_id", Value::Text(node_id.into())),
                ("visited_on", Value::Date(days_from_date(day))),
                ("renewed", Value::Flag(renewed)),
            ])?;
        }
        if !visits.is_empty() {
            let mut upsert = self.store.upsert(&ELECTRODE_VISITS);
            upsert.write(visits.finish()).await?;
            upsert.commit().await?;
        }
        if !entries.is_empty() && !self.store.insert_new(&WORK_LOG, rows::write(entries, &WORK_LOG.schema())?).await? {
            bail!("another command made the same entry at the same instant; run this one again");
        }
        Ok(())
    }
}
