use std::num::{NonZeroU16, NonZeroUsize};
use std::time::Duration;

use chrono::TimeDelta;
use groundwatch_schemas::tables::RUNS;
use groundwatch_schemas::{Kind, RowBuilder, Value};

use super::*;
use crate::{Error, Keep};

fn keeping(store: Store, runs: usize, grace_s: u64) -> Store {
    store.keeping(Keep { runs: NonZeroUsize::new(runs).unwrap(), grace: Duration::from_secs(grace_s) })
}

async fn maintain(store: &Store) {
    store.maintain(BTreeMap::new(), false).await.unwrap();
}

/// Corrects the one reading to `id`, publishes `id` as a result, and records both as a run.
async fn run(store: &Store, id: i64) -> (Version, Version) {
    let input = put(store, &[reading("A", 0, id as f64)]).await.version.unwrap();
    let result = publish(store, numbers(&[id])).await;
    let row = RUNS.columns.iter().map(|column| match (column.name, column.kind) {
        ("inputs", _) => Value::Text(format!(r#"{{"grounding": {input}}}"#)),
        ("results", _) => Value::Text(format!(r#"{{"result": {result}}}"#)),
        (_, Kind::Int) => Value::Int(id),
        (_, Kind::Time) => Value::Time(0),
        (_, Kind::Date) => Value::Date(0),
        _ => Value::Text("{}".into()),
    });
    let mut rows = RowBuilder::new(&RUNS);
    rows.push(&row.collect::<Vec<_>>()).unwrap();
    assert!(store.insert_new(&RUNS, rows.finish()).await.unwrap());
    (input, result)
}

/// The live files of `grounding` and a writer's position, as `deltalake` itself reads them.
async fn as_deltalake_reads(store: &Store) -> (Vec<PathBuf>, Option<i64>) {
    let url = url::Url::from_directory_path(store.local_path().unwrap().join("grounding")).unwrap();
    let table = deltalake::open_table(url).await.unwrap();
    let mut files: Vec<_> = table.get_file_uris().unwrap().map(PathBuf::from).collect();
    files.sort();
    (files, table.snapshot().unwrap().transaction_version(table.log_store().as_ref(), "writer").await.unwrap())
}

#[tokio::test(flavor = "multi_thread")]
async fn flushing_and_compacting_reach_a_steady_size() {
    let (_folder, simulation, store) = scratch();
    let store = keeping(store, 30, 120);
    let (mut expected, mut counts) = (Vec::new(), Vec::new());
    for flush in 0..240 {
        simulation.advance(TimeDelta::seconds(10));
        expected.push(reading("A", simulation.now().timestamp_micros(), 3.0));
        let mut upsert = store.upsert(&GROUNDING);
        upsert.write(batch(&expected[flush..])).await.unwrap();
        upsert.at_position("writer", flush as i64);
        upsert.commit().await.unwrap();
        store.compact(&GROUNDING).await.unwrap();
        counts.push(files_under(store.local_path().unwrap()).len());
    }
    let most = |counts: &[usize]| counts.iter().copied().max().unwrap();
    assert!(most(&counts[160..]) <= most(&counts[..80]) + 6 && most(&counts) < 100, "{counts:?}");
    assert!(paths(&store).await.len() < 12);
    assert_eq!(stored(&store, None).await, expected);
    assert_eq!(as_deltalake_reads(&store).await, (paths(&store).await, Some(239)));
}

#[tokio::test]
async fn cleanup_and_backup_keep_the_last_runs() {
    let (folder, simulation, store) = scratch();
    let store = keeping(store, 2, 60);
    let mut runs = Vec::new();
    for id in 1..=4 {
        runs.push(run(&store, id).await);
        put(&store, &[reading("A", 0, 99.0)]).await;
        simulation.advance(TimeDelta::hours(1));
        maintain(&store).await;
    }
    let backup = Store::open(folder.path().join("backup").to_str().unwrap()).await.unwrap();
    store.copy_to(&backup).await.unwrap();
    assert!(store.copy_to(&backup).await.unwrap_err().to_string().contains("not empty"));

    for store in [&store, &backup] {
        for (id, &(input, result)) in (1..).zip(&runs) {
            if id > 2 {
                assert_eq!(stored(store, Some(input)).await, [reading("A", 0, id as f64)]);
                assert_eq!(published(store, Some(result)).await, [id]);
            } else {
                assert!(matches!(store.snapshot("grounding", Some(input)).await, Err(Error::Expired { .. })));
            }
        }
        assert_eq!((parquet_count(store, "grounding"), parquet_count(store, "result")), (3, 2));
        assert_eq!(store.check().await.unwrap().problems.len(), 0);
        assert_eq!(as_deltalake_reads(store).await.0, paths(store).await);
        // A longer grace period must not reach back into the gaps.
        maintain(&keeping(store.clone(), 30, 9000)).await;
        assert_eq!(put(store, &[reading("A", 0, 7.0)]).await.replaced, 1);
    }
}

#[tokio::test]
async fn cleanup_waits_for_the_grace_period_and_for_a_live_reader() {
    let (_folder, simulation, store) = scratch();
    put(&store, &[reading("A", 0, 1.0)]).await;
    let held = store.snapshot("grounding", None).await.unwrap().unwrap().files.remove(0);
    put(&store, &[reading("A", 0, 2.0)]).await;
    simulation.advance(TimeDelta::days(3));
    put(&store, &[reading("A", 0, 3.0)]).await;
    maintain(&store).await;
    assert_eq!(parquet_count(&store, "grounding"), 3);

    simulation.advance(TimeDelta::hours(2));
    maintain(&store).await;
    assert_eq!(parquet_count(&store, "grounding"), 2);
    assert_eq!(rows_of(&batches_of(&held)[0]), [reading("A", 0, 1.0)]);

    drop(held);
    maintain(&store).await;
    assert_eq!(parquet_count(&store, "grounding"), 1);
}

#[tokio::test]
async fn cleanup_tells_an_unfinished_write_from_an_abandoned_one() {
    let (_folder, simulation, store) = scratch();
    publish(&store, numbers(&[1])).await;
    let folder = store.local_path().unwrap().join("result");
    std::fs::write(folder.join("part-killed.parquet"), "x").unwrap();
    std::fs::write(folder.join("notes.txt"), "x").unwrap();
    maintain(&store).await;
    assert!(folder.join("part-killed.parquet").exists());

    let mut staging = store.stage("result", numbers(&[]).schema()).unwrap();
    staging.write(numbers(&[2])).await.unwrap();
    let staged = staging.finish().await.unwrap();
    simulation.advance(TimeDelta::days(3));
    maintain(&store).await;
    store.publish(staged).await.unwrap();
    maintain(&store).await;
    assert_eq!(published(&store, None).await, [2]);
    assert!(!folder.join("part-killed.parquet").exists() && folder.join("notes.txt").exists());
}

#[tokio::test]
async fn retention_is_exact_and_a_dry_run_changes_nothing() {
    let (_folder, simulation, store) = scratch();
    simulation.set_time(chrono::DateTime::from_timestamp_micros(500 * DAY).unwrap());
    let rows = [0, 490 * DAY - 1, 490 * DAY, 499 * DAY].map(|ts| reading("A", ts, 1.0));
    put(&store, &rows).await;
    maintain(&store).await;
    let before = files_under(&store.local_path().unwrap().join("grounding"));
    let ten_days = || BTreeMap::from([("grounding".to_owned(), NonZeroU16::new(10).unwrap())]);
    assert_eq!(store.maintain(ten_days(), true).await.unwrap()[0].expired_rows, 2);
    assert_eq!(files_under(&store.local_path().unwrap().join("grounding")), before);
    assert_eq!(store.maintain(ten_days(), false).await.unwrap()[0].expired_rows, 2);
    assert_eq!(stored(&store, None).await, rows[2..]);
}

#[tokio::test]
async fn any_lost_or_damaged_file_is_named() {
    let (_folder, _, store) = scratch();
    run(&store, 1).await;
    run(&store, 2).await;
    let files = files_under(store.local_path().unwrap());
    let is_needed = |path: &&PathBuf| path.extension().is_some() && !path.ends_with("_groundwatch.json");
    for path in files.keys().filter(is_needed) {
        let whole = std::fs::read(path).unwrap();
        let first_line = whole.split_inclusive(|&byte| byte == b'\n').next().unwrap();
        let flipped = [&[!whole[0]], &whole[1..]].concat();
        for damage in [None, Some(&[][..]), Some(&first_line[..first_line.len().min(whole.len() - 1)]), Some(&flipped)]
        {
            damage.map_or_else(|| std::fs::remove_file(path), |bytes| std::fs::write(path, bytes)).unwrap();
            let problems = store.check().await.unwrap().problems;
            assert!(
                problems.len() == 1 && problems.first().unwrap().starts_with(path.to_str().unwrap()),
                "{path:?}: {problems:?}"
            );
        }
        std::fs::write(path, whole).unwrap();
    }
    assert!(files.len() > 12 && store.check().await.unwrap().problems.is_empty());

    std::fs::write(&paths(&store).await[0], "").unwrap();
    assert!(matches!(store.snapshot("grounding", None).await, Err(Error::Damaged { .. })));
}
