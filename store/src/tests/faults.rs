//! Each step of a write fails in turn, and then the power is cut.

use chrono::TimeDelta;

use super::*;
use crate::{Fault, Result};

/// Which unsynced names outlive the cut: none, all, or the worst case of the log without its data.
const SURVIVORS: [fn(&Path) -> bool; 3] =
    [|_| false, |_| true, |path| path.extension().is_none_or(|extension| extension == "json")];

async fn flush(store: &Store, rows: &[Row], position: i64) -> Result<Upserted> {
    let mut upsert = store.upsert(&GROUNDING);
    upsert.write(batch(rows)).await?;
    upsert.at_position("writer", position);
    upsert.commit().await
}

#[tokio::test]
async fn an_upsert_is_whole_or_absent_and_durable_once_acknowledged() {
    let new = [reading("A", 0, 2.0), reading("C", 0, 2.0)];
    let old = [reading("A", 0, 1.0), reading("B", 0, 1.0)];
    let histories = [(&[][..], new.to_vec()), (&old[..], vec![new[0].clone(), old[1].clone(), new[1].clone()])];
    for (before, after) in histories {
        for (fault, survives) in
            [Fault::Once, Fault::DiskFull, Fault::Crash].into_iter().flat_map(|f| SURVIVORS.map(|s| (f, s)))
        {
            for step in 0.. {
                let (_folder, simulation, store) = scratch();
                put(&store, before).await;
                simulation.fail_after(step, fault);
                let outcome = flush(&store, &new, 7).await;
                let struck = simulation.heal();
                simulation.power_cut(survives);

                let store = Store::simulated(store.local_path().unwrap(), &simulation).unwrap();
                let is_committed = store.position(&GROUNDING, "writer").await.unwrap() == Some(7);
                assert!(is_committed || outcome.is_err(), "{fault:?} at step {step} lost an acknowledged commit");
                assert_eq!(stored(&store, None).await, if is_committed { &after[..] } else { before });
                if let Err(error) = outcome {
                    assert_eq!(error.is_disk_full(), fault == Fault::DiskFull, "{error}");
                }
                flush(&store, &new, 7).await.unwrap();
                assert_eq!(stored(&store, None).await, after);
                if !struck {
                    assert!(step > 5);
                    break;
                }
            }
        }
    }
}

#[tokio::test]
async fn a_position_that_was_read_is_durable_even_if_its_writer_died() {
    for step in 0.. {
        let (_folder, simulation, store) = scratch();
        simulation.fail_after(step, Fault::Crash);
        let _ = flush(&store, &[reading("A", 0, 1.0)], 7).await;
        let struck = simulation.heal();
        let position = store.position(&GROUNDING, "writer").await.unwrap();
        simulation.power_cut(|_| false);
        assert_eq!(stored(&store, None).await.len(), usize::from(position.is_some()), "step {step}");
        if !struck {
            break;
        }
    }
}

#[tokio::test]
async fn a_full_disk_is_not_filled_further_by_failed_writes() {
    for step in 0.. {
        let (_folder, simulation, store) = scratch();
        put(&store, &[reading("A", 0, 1.0)]).await;
        let before = files_under(store.local_path().unwrap());
        simulation.fail_after(step, Fault::DiskFull);
        let _ = flush(&store, &[reading("B", 0, 1.0)], 7).await;
        if store.version("grounding").await.unwrap() != Some(Version(0)) {
            assert!(step > 3);
            break;
        }
        assert_eq!(files_under(store.local_path().unwrap()), before);
    }
}

#[tokio::test]
async fn maintenance_and_backup_can_be_cut_at_any_step() {
    let rows: Vec<_> = (0..3).map(|ts| reading("A", ts, 1.0)).collect();
    for step in 0.. {
        let (folder, simulation, store) = scratch();
        for row in &rows {
            put(&store, std::slice::from_ref(row)).await;
        }
        put(&store, &[reading("A", 0, 5.0)]).await;
        put(&store, &rows).await;
        simulation.advance(TimeDelta::hours(2));
        let open_backup = || Store::simulated(&folder.path().join("backup"), &simulation);
        simulation.fail_after(step, Fault::Crash);
        let _ = store.maintain(BTreeMap::new(), false).await;
        let copied = store.copy_to(&open_backup().unwrap()).await;
        let struck = simulation.heal();
        simulation.power_cut(SURVIVORS[step as usize % 3]);

        assert_eq!(stored(&store, None).await, rows, "step {step}");
        store.maintain(BTreeMap::new(), false).await.unwrap();
        assert!(store.check().await.unwrap().problems.is_empty());
        match open_backup() {
            Ok(backup) if backup.check().await.is_ok() => assert_eq!(stored(&backup, None).await, rows),
            _ => assert!(copied.is_err(), "step {step} lost a finished backup"),
        }
        if !struck {
            break;
        }
    }
}
