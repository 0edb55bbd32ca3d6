//! Flipped bits, in data and in the log.

use chrono::TimeDelta;
use groundwatch_schemas::tables::GROUNDING;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::{DAY, files_under, put, reading, scratch};
use crate::{Repair, Store};

/// The rows, and what a query would prune by.
async fn content(store: &Store) -> crate::Result<String> {
    let files = store.snapshot("grounding", None).await?.into_iter().flat_map(|snapshot| snapshot.files);
    let entries: Vec<_> = files.map(|file| (file.rows, file.bounds)).collect();
    Ok(format!("{entries:?} {:?}", store.read(&GROUNDING).await?))
}

async fn with_a_checkpoint(store: &Store) {
    for day in 0..23 {
        put(store, &[reading("A", day % 4 * DAY, day as f64 + 1.0)]).await;
    }
}

#[tokio::test]
async fn a_flipped_bit_is_an_error_or_changes_nothing() {
    let (_folder, _, store) = scratch();
    with_a_checkpoint(&store).await;
    let sound = content(&store).await.unwrap();
    let live = store.snapshot("grounding", None).await.unwrap().unwrap().files;
    let is_read = |path: &str| {
        live.iter().any(|file| path.ends_with(file.name()))
            || ["20.", "21.", "22."].iter().any(|number| path.contains(&format!("000{number}")))
    };
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]);
    let mut refused = 0;
    for path in files_under(store.local_path().unwrap()).keys().filter(|path| is_read(path.to_str().unwrap())) {
        let whole = std::fs::read(path).unwrap();
        for _ in 0..60 {
            let (mut bytes, bit) = (whole.clone(), random.next_u32() as usize % (8 * whole.len()));
            bytes[bit / 8] ^= 1 << (bit % 8);
            std::fs::write(path, bytes).unwrap();
            match content(&store).await {
                Ok(found) => assert_eq!(found, sound, "bit {bit} of {path:?}"),
                Err(error) if path.to_str().unwrap().contains("checkpoint") => {
                    panic!("the commits should serve: {error}")
                }
                Err(_) => refused += 1,
            }
        }
        std::fs::write(path, whole).unwrap();
    }
    assert!(refused > 240, "{refused}");
}

#[tokio::test]
async fn a_damaged_checkpoint_is_written_again_before_its_commits_go() {
    let (_folder, simulation, store) = scratch();
    with_a_checkpoint(&store).await;
    let sound = store.read(&GROUNDING).await.unwrap();
    let log = store.local_path().unwrap().join("grounding/_delta_log");
    let checkpoint = log.join(format!("{:020}.checkpoint.parquet", 20));
    std::fs::write(&checkpoint, "").unwrap();
    assert!(store.check().await.unwrap().problems.first().unwrap().contains("checkpoint.parquet is not valid"));
    assert_eq!(store.repair(Repair::default()).await.unwrap().done.len(), 1);
    assert!(store.check().await.unwrap().problems.is_empty());

    std::fs::write(&checkpoint, "").unwrap();
    simulation.advance(TimeDelta::hours(2));
    store.compact(&GROUNDING).await.unwrap();
    assert!(!log.join(format!("{:020}.json", 0)).exists());
    assert_eq!(store.read(&GROUNDING).await.unwrap(), sound);
}

#[tokio::test]
async fn replaced_files_stay_while_their_replacement_is_damaged() {
    let (_folder, simulation, store) = scratch();
    put(&store, &[reading("A", 0, 1.0)]).await;
    let old = store.snapshot("grounding", None).await.unwrap().unwrap().files.remove(0).key;
    put(&store, &[reading("A", 0, 2.0)]).await;
    let new = store.snapshot("grounding", None).await.unwrap().unwrap().files.remove(0).key;
    let root = store.local_path().unwrap();
    std::fs::write(root.join(new), "").unwrap();
    simulation.advance(TimeDelta::hours(2));
    assert!(store.maintain(Default::default(), false).await.is_err());
    assert!(root.join(old).exists());
}
