use groundwatch_schemas::tables::SOIL_PROBES;
use groundwatch_schemas::{RowBuilder, Value};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::Error;

#[derive(Debug, Clone)]
enum Operation {
    Upsert { batches: Vec<Vec<Row>>, tiny: bool },
    DeleteNode(String),
    Compact,
    Maintain,
}

fn operation() -> impl Strategy<Value = Operation> {
    let node = || prop::sample::select(vec!["007", "7", "N1", "N10", "Вузол"]).prop_map(String::from);
    let ts =
        (prop::sample::select(vec![-40, -1, 0, 31, 32, 70, 700]), 0..3i64).prop_map(|(day, micros)| day * DAY + micros);
    let number = || prop::option::of((1..4).prop_map(f64::from));
    let row = ((node(), ts), (number(), any::<Option<bool>>(), number()));
    let batches = prop::collection::vec(prop::collection::vec(row, 0..30), 0..4);
    prop_oneof![
        6 => (batches, any::<bool>()).prop_map(|(batches, tiny)| Operation::Upsert { batches, tiny }),
        1 => node().prop_map(Operation::DeleteNode),
        1 => Just(Operation::Compact),
        1 => Just(Operation::Maintain),
    ]
}

fn apply(model: &mut BTreeMap<(String, i64), Cells>, rows: &[Row]) -> Upserted {
    let before = model.clone();
    for (key, new) in rows {
        let old = model.entry(key.clone()).or_insert((None, Some(false), None));
        *old = (new.0.or(old.0), new.1.or(old.1), new.2.or(old.2));
    }
    let mut counts = Upserted::default();
    for key in rows.iter().map(|row| &row.0).collect::<std::collections::BTreeSet<_>>() {
        match before.get(key) {
            None => counts.added += 1,
            Some(old) if *old == model[key] => counts.unchanged += 1,
            Some(_) => counts.replaced += 1,
        }
    }
    counts
}

async fn follow(operations: Vec<Operation>) {
    let (_folder, _, store) = scratch();
    let mut model = BTreeMap::new();
    for operation in operations {
        match operation {
            Operation::Upsert { batches, tiny } => {
                let expected = apply(&mut model, &batches.concat());
                let start =
                    || if tiny { store.upsert(&GROUNDING).with_tiny_limits() } else { store.upsert(&GROUNDING) };
                let (mut preview, mut upsert) = (start(), start());
                for rows in &batches {
                    preview.write(batch(rows)).await.unwrap();
                    upsert.write(batch(rows)).await.unwrap();
                }
                assert_eq!(preview.preview().await.unwrap(), expected);
                let done = upsert.commit().await.unwrap();
                assert_eq!(Upserted { version: None, ..done }, expected);
                assert_eq!(done.version.is_some(), expected.added + expected.replaced > 0);
            }
            Operation::DeleteNode(node) => {
                let expected = model.extract_if(.., |key, _| key.0 == node).count() as u64;
                assert_eq!(store.delete(&GROUNDING, &[("node_id", Value::Text(node))], false).await.unwrap(), expected);
            }
            Operation::Compact => store.compact(&GROUNDING).await.unwrap(),
            Operation::Maintain => drop(store.maintain(BTreeMap::new(), false).await.unwrap()),
        }
        assert_eq!(stored(&store, None).await, Vec::from_iter(model.clone()));
    }
    assert_eq!(rows_of(&store.read(&GROUNDING).await.unwrap()), Vec::from_iter(model));
}

proptest! {
    #![proptest_config(Config { cases: 32, rng_seed: RngSeed::Fixed(2), failure_persistence: None, max_shrink_iters: 50, ..Config::default() })]

    #[test]
    fn a_table_behaves_as_a_map(operations in prop::collection::vec(operation(), 1..8)) {
        tokio::runtime::Runtime::new().unwrap().block_on(follow(operations));
    }
}

#[tokio::test]
async fn nothing_is_created_before_a_commit() {
    let (folder, _, store) = scratch();
    let mut upsert = store.upsert(&GROUNDING).with_tiny_limits();
    upsert.write(batch(&Vec::from_iter((0..100).map(|ts| reading("N1", ts, 3.0))))).await.unwrap();
    drop(upsert);
    assert_eq!(store.read(&GROUNDING).await.unwrap().schema(), GROUNDING.schema());
    assert_eq!(store.position(&GROUNDING, "a").await.unwrap(), None);
    assert_eq!(put(&store, &[]).await, Upserted::default());
    store.compact(&GROUNDING).await.unwrap();
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[tokio::test]
async fn a_file_is_rewritten_only_for_a_key_that_changes() {
    let (_folder, _, store) = scratch();
    put(&store, &[reading("A", 0, 1.0), reading("C", 9, 1.0)]).await;
    let first = paths(&store).await.remove(0);
    put(&store, &[reading("B", 5, 1.0), reading("A", 0, 1.0)]).await;
    assert!(paths(&store).await.contains(&first));
    put(&store, &[reading("A", 0, 2.0)]).await;
    assert!(!paths(&store).await.contains(&first));
}

#[tokio::test]
async fn a_repeat_commits_only_a_position_that_moved() {
    let (_folder, _, store) = scratch();
    for (position, version) in [(5, Some(Version(0))), (5, None), (6, Some(Version(1)))] {
        let mut upsert = store.upsert(&GROUNDING);
        upsert.write(batch(&[reading("A", 0, 1.0)])).await.unwrap();
        upsert.at_position("a", position);
        assert_eq!(upsert.commit().await.unwrap().version, version);
        assert_eq!(store.position(&GROUNDING, "a").await.unwrap(), Some(position));
    }
    assert_eq!(store.position(&GROUNDING, "b").await.unwrap(), None);
    assert_eq!(parquet_count(&store, "grounding"), 1);
}

#[tokio::test]
async fn a_refused_batch_spoils_the_whole_upsert() {
    let (_folder, _, store) = scratch();
    let mut upsert = store.upsert(&GROUNDING);
    upsert.write(batch(&[reading("A", 0, 1.0)])).await.unwrap();
    let error = upsert.write(batch(&[reading("A", 1, f64::NAN)])).await.unwrap_err();
    assert!(error.to_string().contains("resistance_ohm must be a finite number"));
    assert!(matches!(upsert.commit().await, Err(Error::Invalid { .. })));
    assert_eq!(store.version("grounding").await.unwrap(), None);
}

#[tokio::test]
async fn a_depth_is_part_of_a_key_and_has_one_zero() {
    let (_folder, _, store) = scratch();
    let probes = |depths: &[f64]| {
        let mut rows = RowBuilder::new(&SOIL_PROBES);
        for &depth in depths {
            rows.push(&[Value::Text("S".into()), Value::Time(0), Value::Float(depth)]).unwrap();
        }
        rows.finish()
    };
    assert!(store.insert_new(&SOIL_PROBES, probes(&[1.0, 0.0, 0.05])).await.unwrap());
    assert!(!store.insert_new(&SOIL_PROBES, probes(&[2.0, -0.0])).await.unwrap());
    assert_eq!(store.read(&SOIL_PROBES).await.unwrap().floats("depth_m").unwrap().values(), &[0.0, 0.05, 1.0]);
    assert_eq!(parquet_count(&store, "soil_probes"), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn racing_writers_add_each_key_once_and_lose_no_column() {
    let (_folder, _, store) = scratch();
    let writer = |cells: Cells| {
        let store = store.clone();
        tokio::spawn(async move {
            let mut added = 0;
            for round in 0..12 {
                added +=
                    put(&store, &[(("A".into(), round), cells), (("B".into(), round * 40 * DAY), cells)]).await.added;
                store.compact(&GROUNDING).await.unwrap();
            }
            added
        })
    };
    let writers = [(Some(3.0), None, None), (None, Some(true), None), (None, None, Some(8.0))].map(writer);
    assert_eq!(futures::future::try_join_all(writers).await.unwrap().iter().sum::<u64>(), 24);
    let cells: Vec<_> = stored(&store, None).await.into_iter().map(|row| row.1).collect();
    assert_eq!(cells, [(Some(3.0), Some(true), Some(8.0)); 24]);
}

#[tokio::test]
async fn a_newer_format_is_refused() {
    let (_folder, _, store) = scratch();
    put(&store, &[reading("A", 0, 1.0)]).await;
    Store::open(store.location()).await.unwrap();
    std::fs::write(store.local_path().unwrap().join("_groundwatch.json"), r#"{"format": 2}"#).unwrap();
    assert!(matches!(Store::open(store.location()).await, Err(Error::Newer { .. })));
}

#[tokio::test]
async fn columns_may_be_added_but_an_unknown_one_is_never_dropped() {
    let (_folder, _, store) = scratch();
    let (log, full) = (store.clone(), GROUNDING.schema());
    let older = crate::codec::Layout { schema: Arc::new(crate::file::leading(&full, 4)), keys: 2 };
    let commit_with = move |schema, rows: Vec<Row>| {
        let (store, older) = (log.clone(), older.clone());
        crate::workers::blocking(move || {
            let add = vec![store.write_file("grounding", &older, &[batch(&rows)])?];
            let change =
                || crate::log::Change { add: add.clone(), ..crate::log::Change::new("WRITE", Arc::clone(&schema)) };
            store.log("grounding").transact(&mut |_| Ok(Some(change())))
        })
    };
    commit_with(Arc::new(crate::file::leading(&full, 4)), vec![reading("A", 0, 1.0), reading("B", 0, 1.0)])
        .await
        .unwrap();
    put(&store, &[(("A".into(), 0), (None, None, Some(5.0)))]).await;
    let expected = [(("A".into(), 0), (Some(1.0), Some(false), Some(5.0))), reading("B", 0, 1.0)];
    assert_eq!(stored(&store, None).await, expected);
    assert_eq!(store.snapshot("grounding", None).await.unwrap().unwrap().schema, full);

    let mut newer = arrow::datatypes::SchemaBuilder::from(full.fields());
    newer.push(arrow::datatypes::Field::new("salinity", arrow::datatypes::DataType::Float64, true));
    commit_with(Arc::new(newer.finish()), vec![reading("C", 0, 1.0)]).await.unwrap();
    assert!(matches!(store.insert_new(&GROUNDING, batch(&[reading("D", 0, 1.0)])).await, Err(Error::Newer { .. })));
}

#[test]
fn a_lock_has_one_holder() {
    let (_folder, _, store) = scratch();
    let held = store.try_lock("a/../b").unwrap();
    assert!(held.is_some() && store.try_lock("a/../b").unwrap().is_none() && store.try_lock("b").unwrap().is_some());
    drop(held);
    assert!(store.try_lock("a/../b").unwrap().is_some());
}
