//! The files that an upsert adds and removes.
//!
//! Each piece of the new rows becomes one file, and each stored file that holds a replaced row is written again
//! without it. When another writer commits first, only the pieces that its files touch are done again.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow::array::BooleanArray;
use arrow::compute::filter_record_batch;
use groundwatch_schemas::Table;

use super::Upserted;
use super::merge::{Effect, merge, shared_keys};
use super::pending::{Pending, Piece};
use crate::codec::Layout;
use crate::file::Draft;
use crate::log::{Change, State};
use crate::rows::{self, Bounds};
use crate::{DataFile, Result, Store, workers};

pub(super) struct Plan<'a> {
    context: Context<'a>,
    pieces: Vec<(Piece, Option<Outcome>)>,
    /// The files that every outcome has been checked against.
    checked: BTreeSet<String>,
    remainders: Vec<Remainder>,
}

struct Context<'a> {
    store: &'a Store,
    table: &'static Table,
    layout: Layout,
    pending: &'a Pending,
    writes: bool,
}

struct Outcome {
    keys: Bounds,
    effect: Effect,
    draft: Option<Arc<Draft>>,
}

/// A stored file without its replaced rows.
struct Remainder {
    file: DataFile,
    replaced: Vec<u32>,
    draft: Option<Arc<Draft>>,
}

impl<'a> Plan<'a> {
    /// A plan that does not write can only count.
    pub(super) fn new(store: &'a Store, table: &'static Table, pending: &'a Pending, writes: bool) -> Self {
        Self {
            context: Context { store, table, layout: Layout::of(table), pending, writes },
            pieces: pending.pieces().into_iter().map(|piece| (piece, None)).collect(),
            checked: BTreeSet::new(),
            remainders: Vec::new(),
        }
    }

    /// Brings the plan up to date with a state.
    pub(super) fn compare(&mut self, state: Option<&State>) -> Result<Upserted> {
        let none = BTreeMap::new();
        let files = state.map_or(&none, |state| &state.files);
        let Self { context, pieces, checked, .. } = self;
        context.store.check_columns(context.table, state)?;
        workers::for_each(pieces, |(piece, outcome)| {
            let holds = outcome.as_ref().map(|outcome| context.still_holds(piece, outcome, files, checked));
            if holds.transpose()? != Some(true) {
                *outcome = Some(context.resolve(piece, files)?);
            }
            Ok(())
        })?;
        *checked = files.keys().cloned().collect();
        Ok(self.outcomes().map(|outcome| outcome.effect.counts).fold(Upserted::default(), |sum, counts| Upserted {
            added: sum.added + counts.added,
            replaced: sum.replaced + counts.replaced,
            unchanged: sum.unchanged + counts.unchanged,
            version: None,
        }))
    }

    /// The change to the state that was last compared.
    pub(super) fn change(&mut self, state: Option<&State>) -> Result<Change> {
        let mut replaced: BTreeMap<&String, Vec<u32>> = BTreeMap::new();
        for (name, rows) in self.outcomes().flat_map(|outcome| &outcome.effect.holders) {
            replaced.entry(name).or_default().extend(rows);
        }
        let remainder = |(name, replaced): (&String, Vec<u32>)| {
            let file = state?.files.get(name).filter(|_| !replaced.is_empty())?.clone();
            let earlier =
                self.remainders.iter().find(|earlier| earlier.file.key == file.key && earlier.replaced == replaced);
            Some(Remainder { draft: earlier.and_then(|earlier| earlier.draft.clone()), file, replaced })
        };
        self.remainders = replaced.into_iter().filter_map(remainder).collect();
        workers::for_each(&mut self.remainders, |remainder| self.context.write_remainder(remainder))?;

        let drafts =
            self.outcomes().map(|outcome| &outcome.draft).chain(self.remainders.iter().map(|rest| &rest.draft));
        Ok(Change {
            add: drafts.flatten().cloned().collect(),
            remove: self.remainders.iter().map(|remainder| remainder.file.clone()).collect(),
            ..Change::new("MERGE", self.context.layout.schema.clone())
        })
    }

    fn outcomes(&self) -> impl Iterator<Item = &Outcome> {
        self.pieces.iter().filter_map(|(_, outcome)| outcome.as_ref())
    }
}

impl Context<'_> {
    fn resolve(&self, piece: &Piece, files: &BTreeMap<String, DataFile>) -> Result<Outcome> {
        let new = self.pending.load(piece)?;
        let keys = rows::bounds(std::slice::from_ref(&new), self.layout.bounded().take(self.layout.keys));
        let candidates: Vec<_> = files.values().filter(|file| rows::may_overlap(&keys, &file.bounds)).collect();
        let (written, effect) = merge(self.store, self.table, &new, &candidates, self.pending.cleared)?;
        let draft = (self.writes && written.num_rows() > 0)
            .then(|| self.store.write_file(self.table.name, &self.layout, &[written]))
            .transpose()?;
        Ok(Outcome { keys, effect, draft })
    }

    /// Whether the rows that it was merged with are still there, and no file added since holds one of its keys.
    fn still_holds(
        &self,
        piece: &Piece,
        outcome: &Outcome,
        files: &BTreeMap<String, DataFile>,
        checked: &BTreeSet<String>,
    ) -> Result<bool> {
        if !outcome.effect.holders.keys().all(|name| files.contains_key(name)) {
            return Ok(false);
        }
        let is_rival =
            |file: &&DataFile| !checked.contains(file.name()) && rows::may_overlap(&outcome.keys, &file.bounds);
        let rivals: Vec<_> = files.values().filter(is_rival).collect();
        if !rivals.is_empty() {
            let new = self.pending.load(piece)?;
            for file in rivals {
                if !shared_keys(self.table, &new, self.store.fetch(file)?)?.0.is_empty() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    fn write_remainder(&self, remainder: &mut Remainder) -> Result<()> {
        if remainder.draft.is_some() || remainder.replaced.len() as u64 == remainder.file.rows {
            return Ok(());
        }
        let stored = self.store.read_files(std::slice::from_ref(&remainder.file), &self.layout.schema)?;
        let mut stays = vec![true; stored.num_rows()];
        for &row in &remainder.replaced {
            stays[row as usize] = false;
        }
        let rest = filter_record_batch(&stored, &BooleanArray::from(stays))?;
        remainder.draft = Some(self.store.write_file(self.table.name, &self.layout, &[rest])?);
        Ok(())
    }
}
