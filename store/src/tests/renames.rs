//! Renames against a plain map, against writers that began earlier, and against a crash at each step.

use groundwatch_schemas::tables::{ASSET_ALIASES, LINES};
use groundwatch_schemas::{RowBuilder, Value};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::Fault;

async fn aliases(store: &Store) -> Vec<(String, String)> {
    let rows = store.read(&ASSET_ALIASES).await.unwrap();
    let (former, present) = (rows.texts("alias").unwrap(), rows.texts("asset_id").unwrap());
    (0..rows.num_rows()).map(|row| (former.value(row).into(), present.value(row).into())).collect()
}

#[test]
fn writes_and_renames_in_any_order_equal_a_plain_map() {
    const IDS: [&str; 4] = ["A", "B", "C", "D"];
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let config = ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 24, ..ProptestConfig::default() };
    proptest!(config, |(steps in prop::collection::vec((0..4_usize, 0..4_usize, 0..3_u8), 1..14))| {
        let (_folder, _, store) = scratch();
        let mut rows: BTreeMap<(String, i64), Cells> = BTreeMap::new();
        // For each id, the one that it now stands for.
        let mut present = IDS;
        for (step, (first, second, kind)) in steps.into_iter().enumerate() {
            let (old, new) = (IDS[first], IDS[second]);
            if kind > 0 {
                let (ts, ohm) = (second as i64 * 40 * DAY, 1.0 + step as f64);
                runtime.block_on(put(&store, &[reading(old, ts, ohm)]));
                rows.extend([reading(present[first], ts, ohm)]);
                continue;
            }
            let is_allowed = old != new && [present[first], present[second]].iter().all(|id| [old, new].contains(id));
            prop_assert_eq!(runtime.block_on(store.rename(old, new)).is_ok(), is_allowed);
            if is_allowed {
                for ((_, ts), cells) in rows.clone().into_iter().filter(|((id, _), _)| id == old) {
                    rows.remove(&(old.into(), ts));
                    rows.entry((new.into(), ts)).or_insert(cells);
                }
                present = present.map(|id| if id == old { new } else { id });
            }
        }
        prop_assert_eq!(runtime.block_on(stored(&store, None)), rows.into_iter().collect::<Vec<_>>());
        let expected = IDS.into_iter().zip(present).filter(|(id, now)| id != now).map(|(id, now)| (id.into(), now.into()));
        prop_assert_eq!(runtime.block_on(aliases(&store)), expected.collect::<Vec<(String, String)>>());
    });
}

#[tokio::test]
async fn rows_on_their_way_follow_a_rename_and_keep_their_position() {
    let (_folder, _, store) = scratch();
    put(&store, &[reading("A", 0, 1.0)]).await;
    let mut upsert = store.upsert(&GROUNDING);
    upsert.write(batch(&[reading("A", DAY, 2.0), reading("M", 0, 3.0)])).await.unwrap();
    upsert.at_position("writer", 7);
    store.rename("A", "Z").await.unwrap();
    upsert.commit().await.unwrap();
    assert_eq!(stored(&store, None).await, [reading("M", 0, 3.0), reading("Z", 0, 1.0), reading("Z", DAY, 2.0)]);
    assert_eq!(store.position(&GROUNDING, "writer").await.unwrap(), Some(7));

    store.forget_alias("A").await.unwrap();
    put(&store, &[reading("A", 0, 4.0)]).await;
    assert_eq!(store.tables_naming("A").await.unwrap(), ["grounding"]);
}

#[tokio::test]
async fn a_rename_that_dies_at_any_step_is_absent_or_gets_finished() {
    let mut outcomes = [0; 2];
    for step in 0.. {
        let (_folder, simulation, store) = scratch();
        put(&store, &[reading("A", 0, 1.0), reading("M", 0, 2.0)]).await;
        let mut line = RowBuilder::new(&LINES);
        line.push_named([("line_id", Value::Text("L".into())), ("to_node", Value::Text("A".into()))]).unwrap();
        store.insert_new(&LINES, line.finish()).await.unwrap();

        simulation.fail_after(step, Fault::Crash);
        let outcome = store.rename("A", "Z").await;
        let struck = simulation.heal();
        simulation.power_cut(|_| false);

        let store = Store::simulated(store.local_path().unwrap(), &simulation).unwrap();
        store.finish_renames().await.unwrap();
        let is_renamed = !aliases(&store).await.is_empty();
        assert!(is_renamed || outcome.is_err(), "step {step}");
        let id = if is_renamed { "Z" } else { "A" };
        let rows = BTreeMap::from([reading(id, 0, 1.0), reading("M", 0, 2.0)]);
        assert_eq!(stored(&store, None).await, rows.into_iter().collect::<Vec<_>>(), "step {step}");
        assert_eq!(store.read(&LINES).await.unwrap().texts("to_node").unwrap().value(0), id, "step {step}");
        outcomes[usize::from(is_renamed)] += usize::from(outcome.is_err());
        if !struck {
            break;
        }
    }
    assert!(outcomes.iter().all(|count| *count > 3), "{outcomes:?}");
}
