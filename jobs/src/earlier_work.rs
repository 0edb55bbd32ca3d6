//! The actions that a run carries on from. They are history and not a cache, so `--full` takes them too.

use chrono::NaiveDate;
use groundwatch_engine::Session;
use groundwatch_store::Store;

use crate::error::Result;
use crate::judge;
use crate::script::Placeholders;

const ITEMS: &str = "work_items";

/// Gives the session `earlier_work_items`, from the run that came closest to `as_of` without passing it.
///
/// Adds `$work_until`, the last day whose entries in `work_log` count. That is every day, unless this run looks back
/// to before an earlier run's end.
pub(crate) async fn supply(
    store: &Store,
    session: &Session,
    as_of: NaiveDate,
    placeholders: &mut Placeholders,
) -> Result<()> {
    let mut runs = groundwatch_engine::runs(store).await?;
    let looks_back = runs.iter().any(|run| run.as_of > as_of);
    placeholders
        .add_day("work_until", if looks_back { as_of } else { NaiveDate::from_ymd_opt(2200, 1, 1).unwrap_or(as_of) });

    runs.retain(|run| run.as_of <= as_of && run.has_built_in(ITEMS));
    runs.sort_by_key(|run| std::cmp::Reverse((run.as_of, run.id)));
    let mut files = Vec::new();
    for run in runs {
        let table = run.stored_name(ITEMS);
        let Some(pin) = run.pin(&table) else { continue };
        let sound_files = async {
            let files = store.pinned(&table, &pin).await?.files;
            store.verify(files.clone()).await.map(|()| files)
        };
        match sound_files.await {
            Ok(found) => {
                files = found;
                break;
            }
            Err(error) => tracing::warn!(
                "the work list of run {} cannot be read, so its actions may be opened afresh: {error}",
                run.id
            ),
        }
    }
    session.add_result("earlier_work_items", &judge::built_in(ITEMS)?.table.schema(), files);
    Ok(())
}
