//! The nightly upkeep of every table: retention, then merging, then cleanup.

use std::collections::BTreeMap;
use std::num::NonZeroU16;

use chrono::TimeDelta;
use groundwatch_schemas::{Kind, Role, Table, Value, tables};

use super::policy::Effort;
use crate::rows::Bounds;
use crate::workers::blocking;
use crate::{Error, Result, Store};

/// What maintenance did to a table, or would do.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Maintained {
    pub table: String,
    pub expired_rows: u64,
    pub merged_files: usize,
    pub merged_into: usize,
    pub removed_files: usize,
    pub removed_bytes: u64,
}

impl Store {
    /// **Deletes** the rows that are older than `retention_days` gives for their table, and no others. Then merges
    /// small files, and removes the files that nothing needs. Gives the tables that had something to do.
    ///
    /// A damaged table does not stop the others. If it is not a result, the call fails after they are done.
    /// A dry run counts each step as if the steps before it had changed nothing.
    pub async fn maintain(
        &self,
        retention_days: BTreeMap<String, NonZeroU16>,
        dry_run: bool,
    ) -> Result<Vec<Maintained>> {
        let store = self.clone();
        blocking(move || {
            let expired =
                |(table, days): (&String, &NonZeroU16)| Ok((table.clone(), store.expired_bounds(table, *days)?));
            let expired: BTreeMap<_, _> = retention_days.iter().map(expired).collect::<Result<_>>()?;
            let (mut tables, mut failure) = (Vec::new(), None);
            for name in store.table_names()? {
                let idle = Maintained { table: name.clone(), ..Maintained::default() };
                match store.maintain_table(idle.clone(), expired.get(&name), dry_run) {
                    Ok(done) => tables.extend((done != idle).then_some(done)),
                    Err(error) if error.is_damage() && tables::find(&name).is_none() => {
                        tracing::warn!(
                            "{name} was left as it is: {}. `groundwatch run --full` makes it again",
                            error.without_remedy()
                        );
                    }
                    Err(error) if error.is_damage() => failure = failure.or(Some(error)),
                    Err(error) => return Err(error),
                }
            }
            failure.map_or(Ok(tables), Err)
        })
        .await
    }

    fn maintain_table(&self, mut done: Maintained, expired: Option<&Bounds>, dry_run: bool) -> Result<Maintained> {
        let clean = |done: &mut Maintained| {
            let removed = self.clean(&done.table, Effort::Thorough, dry_run)?;
            done.removed_files += removed.files;
            done.removed_bytes += removed.bytes;
            Ok::<_, Error>(())
        };
        // The other steps write, so on a full disk this one must come first.
        clean(&mut done)?;
        let Some(table) = tables::find(&done.table) else { return Ok(done) };
        done.expired_rows = expired.map_or(Ok(0), |expired| self.delete_within(table, expired, dry_run))?;
        (done.merged_files, done.merged_into) =
            if dry_run { self.count_due(table)? } else { self.merge_files(table, Effort::Thorough)? };
        if !dry_run && (done.expired_rows > 0 || done.merged_files > 0) {
            clean(&mut done)?;
        }
        Ok(done)
    }

    fn count_due(&self, table: &Table) -> Result<(usize, usize)> {
        let state = self.log(table.name).load(None)?;
        let groups = state.map(|state| self.due(table, &state, Effort::Thorough)).unwrap_or_default();
        Ok((groups.iter().map(Vec::len).sum(), groups.len()))
    }

    fn expired_bounds(&self, table: &str, days: NonZeroU16) -> Result<Bounds> {
        let mut columns = tables::find(table).into_iter().flat_map(|table| table.columns);
        let time = columns.find(|column| column.kind == Kind::Time && column.role != Role::Optional);
        let time = time.ok_or_else(|| Error::invalid(table, "it has no time by which rows could expire"))?;
        let limit = (self.storage.now() - TimeDelta::days(days.get().into())).timestamp_micros();
        Ok([(time.name.into(), (Value::Time(i64::MIN), Value::Time(limit - 1)))].into())
    }
}
