//! The incident log as it is stored, and as an import changes it.
//!
//! A ticket on several assets is one incident for each. The first keeps the ticket's id, and the others are
//! `ID@ASSET`. Later exports find each part again by its asset, in whatever order they list them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use chrono::Utc;
use groundwatch_schemas::{Value, days_from_date};
use groundwatch_values::MICROS_PER_DAY;

use super::incident::Incident;
use super::removal::Removal;
pub(crate) use super::tickets::Numbered;
use super::tickets::{by_ticket, for_each_asset, from_changes};
use crate::error::{Error, Refusal, Result, counted, listed, quoted};
use crate::lexicon::tickets::Status;
use crate::listed::{Listed, NearMatches};
use crate::options::Options;
use crate::rules::{Days, Rules, Sign};

/// The columns in which the log's rows are final, so that an empty one empties what is stored.
pub(crate) const FINAL_COLUMNS: &[&str] = &["restored_at", "repaired_at", "cause", "status"];
/// Fewer incidents can be most of a day's or a week's by an ordinary correction.
const SEVERAL: usize = 5;

/// What a file's rows are like.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Form {
    /// One row says that an asset went down, and a later one that it came up.
    pub(crate) is_of_changes: bool,
    pub(crate) has_ends: bool,
}

#[derive(Default)]
pub(crate) struct Log {
    incidents: BTreeMap<String, Incident>,
    /// The ids that the files have, and those of them that are new.
    given: BTreeSet<String>,
    added: Vec<String>,
    rules: Arc<Rules>,
    listed: Arc<Listed>,
    pub(crate) near: NearMatches,
}

impl Log {
    pub(crate) fn new(stored: Vec<Incident>, rules: Arc<Rules>, listed: Arc<Listed>) -> Self {
        let incidents = stored.into_iter().map(|incident| (incident.id.clone(), incident)).collect();
        Self { incidents, rules, listed, ..Self::default() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.incidents.is_empty()
    }

    /// Takes the rows of one file, and says how many incidents they came to before any were merged.
    pub(crate) fn add_file(&mut self, rows: Vec<Numbered>, form: Form, notes: &mut Vec<String>) -> Result<u64> {
        let mut parts = Vec::with_capacity(rows.len());
        for (row, incident) in rows {
            for mut part in for_each_asset(incident, &self.listed) {
                self.near.extend(self.listed.near(&part.asset).map(|near| (part.asset.clone(), near.into())));
                part.asset = self.asset(&part.asset).into();
                parts.push((row, part));
            }
        }
        if form.is_of_changes {
            let is_open = |stored: &&Incident| stored.end().is_none() && stored.status.is_none_or(Status::is_open);
            let made = self.incidents.values().filter(is_open).filter(|stored| stored.made_part().is_some());
            let (outages, idle) = from_changes(parts, &made.map(|stored| (stored.asset.as_str(), stored)).collect());
            notes.extend((idle > 0).then(|| format!("{} neither began nor ended an outage", counted(idle, "row"))));
            parts = outages;
        }
        let count = parts.len() as u64;
        let tickets = by_ticket(parts);
        if let shared @ 1.. = tickets.iter().filter(|parts| parts.len() > 1).count() {
            let count = counted(shared as u64, "ticket");
            notes.push(format!(
                "{count} on several assets or times, each kept as an incident with an id such as ID@ASSET"
            ));
        }
        tickets.into_iter().try_for_each(|parts| self.add_ticket(parts, form))?;
        Ok(count)
    }

    /// The id under which an asset's incidents are stored.
    fn asset<'a>(&'a self, id: &'a str) -> &'a str {
        self.listed.near(id).filter(|_| self.rules.match_ids).unwrap_or_else(|| self.listed.present(id))
    }

    fn add_ticket(&mut self, parts: Vec<Numbered>, form: Form) -> Result<()> {
        let ticket = parts[0].1.id.clone();
        let further = self.incidents.range(format!("{ticket}@")..format!("{ticket}A")).map(|(_, stored)| stored);
        let mut stored: Vec<&Incident> = self.incidents.get(&ticket).into_iter().chain(further).collect();
        let is_known = !stored.is_empty();
        let is_alone = parts.len() == 1 && stored.len() == 1;
        let is_same_event = stored.iter().any(|stored| {
            parts.iter().any(|(_, part)| part.started_at == stored.started_at || !is_alone && part.meets(stored))
        });

        let mut ids: Vec<Option<String>> = vec![None; parts.len()];
        let tests: [fn(&Incident, &Incident) -> bool; 3] =
            [|a, b| a.started_at == b.started_at, Incident::meets, |_, _| true];
        for (pass, test) in tests.into_iter().enumerate() {
            for ((_, part), id) in parts.iter().zip(&mut ids).filter(|(_, id)| id.is_none()) {
                let is_on_asset = |other: &Incident| self.asset(&other.asset) == part.asset;
                // A start that has moved clear of the old one is a correction only if nothing else could be meant.
                let is_plain = pass < 2 || stored.iter().filter(|other| is_on_asset(other)).count() == 1;
                let found = stored.iter().position(|other| is_plain && is_on_asset(other) && test(part, other));
                *id = found.map(|at| stored.remove(at).id.clone());
            }
        }
        let is_strange = is_known && ids.iter().all(Option::is_none);
        let is_reused = is_strange && !is_same_event;
        if is_reused && !self.rules.allows(Sign::ReusedIds) {
            return Err(reused(&parts[0], stored[0]));
        }
        if is_reused || is_strange && is_alone {
            ids[0] = Some(stored[0].id.clone());
        }
        for (at, ((_, mut part), id)) in parts.into_iter().zip(ids).enumerate() {
            part.id = id.unwrap_or_else(|| self.free_id(&part));
            self.put(part, form, is_reused && at == 0);
        }
        Ok(())
    }

    fn free_id(&self, part: &Incident) -> String {
        let on_asset = format!("{}@{}", part.id, part.asset);
        let at_start = format!("{on_asset}@{}", Value::Time(part.started_at));
        [part.id.clone(), on_asset].into_iter().find(|id| !self.incidents.contains_key(id)).unwrap_or(at_start)
    }

    fn put(&mut self, mut incident: Incident, form: Form, is_another: bool) {
        let is_first = self.given.insert(incident.id.clone());
        match self.incidents.get_mut(&incident.id) {
            Some(stored) => {
                if is_another {
                    *stored = Incident { outage: Some(true), planned: Some(false), ..incident.blank() };
                } else if self.rules.sync && is_first {
                    // The file is the whole log: what it no longer says, no longer holds.
                    stored.status = None;
                    stored.restored_at = stored.restored_at.filter(|_| !form.has_ends);
                }
                stored.update(incident);
            }
            None => {
                incident.settle_status();
                self.added.push(incident.id.clone());
                self.incidents.insert(incident.id.clone(), incident);
            }
        }
    }

    /// Cancels the incidents in the files' span that they lack, or without `sync` warns of those that look corrected.
    pub(crate) fn compare(&mut self, sync: bool, options: &Options, notes: &mut Vec<String>) -> Result<(), Error> {
        let zone = options.local_zone();
        let days = || self.given.iter().map(|id| zone.day_of(self.incidents[id].started_at));
        let declared =
            self.rules.covers.map(|days| i64::from(days_from_date(days.from))..i64::from(days_from_date(days.until)));
        let Some(span) = declared.or_else(|| Some(days().min()?..days().max()? + 1)) else { return Ok(()) };
        let mut added: HashMap<&str, Vec<&Incident>> = HashMap::new();
        for incident in self.added.iter().map(|id| &self.incidents[id]) {
            added.entry(&incident.asset).or_default().push(incident);
        }
        let is_corrected = |old: &Incident| {
            let is_like = |new: &&Incident| new.meets(old) && (new.started_at - old.started_at).abs() < MICROS_PER_DAY;
            old.made_part().is_some() && added.get(old.asset.as_str()).is_some_and(|added| added.iter().any(is_like))
        };
        // A file that is given its asset is the whole log of that asset alone.
        let asset = options.set.iter().find(|(name, _)| name == "asset_id").map(|(_, id)| self.asset(id.trim()));
        let is_live =
            |old: &&Incident| old.status != Some(Status::Cancelled) && asset.is_none_or(|asset| old.asset == asset);
        let live: Vec<_> = self.incidents.values().filter(is_live).collect();
        let is_in_span = |old: &Incident| span.contains(&zone.day_of(old.started_at));
        let lacking = live.iter().copied().filter(|old| !self.given.contains(&old.id));
        let (corrected, mut gone): (Vec<_>, Vec<_>) = lacking.partition(|old| is_corrected(old));
        if !sync {
            let ids = listed(corrected.iter().map(|old| quoted(&old.id)));
            notes.extend((!corrected.is_empty()).then(|| {
                format!("warning: {ids} stayed in the log, though a new row with another start overlaps it; if that is a correction, repeat the import with --sync")
            }));
            return Ok(());
        }
        gone.retain(|old| is_in_span(old));
        let ids = gone.iter().chain(&corrected).map(|old| old.id.as_str()).collect();
        let removal = Removal { ids, noun: "incident", fate: "cancelled" };
        let in_table = live.len().saturating_sub(self.added.len());
        let in_span = live.iter().filter(|old| is_in_span(old)).count().saturating_sub(self.added.len());
        if gone.len() * 2 > in_table || gone.len() >= SEVERAL && gone.len() * 2 > in_span {
            removal.refuse(in_span.max(removal.ids.len()), &self.rules)?;
        }
        notes.extend(removal.note(options.dry_run));
        for id in removal.ids.into_iter().map(String::from).collect::<Vec<_>>() {
            self.incidents.entry(id.clone()).and_modify(|old| old.status = Some(Status::Cancelled));
            self.given.insert(id);
        }
        Ok(())
    }

    pub(crate) fn into_changes(mut self) -> impl Iterator<Item = Incident> {
        self.given.into_iter().filter_map(move |id| self.incidents.remove(&id))
    }
}

fn reused((row, new): &Numbered, old: &Incident) -> Refusal {
    let describe =
        |incident: &Incident| format!("{} from {}", quoted(&incident.asset), Value::Time(incident.started_at));
    Refusal::new(
        format!("{} is stored for {}, and comes back for {}", quoted(&new.id), describe(old), describe(new)),
        "If the log's numbers start again, pass --map 'incident_id=' to make ids from the asset and the start. To \
         replace the stored incident, pass --allow reused-ids.",
    )
    .at(*row)
    .in_column(Some("incident_id"))
}

/// The row of `incident_logs` for a file that is being imported.
pub(crate) fn entry(name: &str, covers: Option<Days>) -> [Value; 4] {
    let day = |day| Value::Date(days_from_date(day));
    [
        Value::Text(covers.map_or_else(|| name.into(), |days| format!("{name} {days}"))),
        Value::Time(Utc::now().timestamp_micros()),
        covers.map_or(Value::Null, |days| day(days.from)),
        covers.map_or(Value::Null, |days| day(days.until)),
    ]
}
