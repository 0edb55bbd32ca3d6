use super::*;

#[tokio::test]
async fn publishing_replaces_the_content_and_carries_kept_files() {
    let (_folder, _, store) = scratch();
    let mut staging = store.stage("result", numbers(&[]).schema()).unwrap();
    staging.write(numbers(&[1, 2])).await.unwrap();
    staging.cut().await.unwrap();
    staging.write(numbers(&[3])).await.unwrap();
    let staged = staging.finish().await.unwrap();
    let kept = staged.files()[0].clone();
    assert_eq!(store.version("result").await.unwrap(), None);
    let first = store.publish(staged).await.unwrap();

    for (new, version, expected) in [(vec![4], 1, vec![1, 2, 4]), (vec![], 2, vec![1, 2]), (vec![], 2, vec![1, 2])] {
        let mut staging = store.stage("result", numbers(&[]).schema()).unwrap();
        staging.keep(&kept);
        staging.write(numbers(&new)).await.unwrap();
        assert_eq!(store.publish(staging.finish().await.unwrap()).await.unwrap(), Version(version));
        assert_eq!(published(&store, None).await, expected);
    }
    assert_eq!(published(&store, Some(first)).await, [1, 2, 3]);
}

#[tokio::test]
async fn a_result_may_change_its_schema_and_never_holds_nan() {
    let (_folder, _, store) = scratch();
    publish(&store, numbers(&[1])).await;
    let column: ArrayRef = Arc::new(Float64Array::from(vec![Some(1.5), Some(f64::NAN), Some(f64::INFINITY), None]));
    let content = RecordBatch::try_from_iter([("x", column)]).unwrap();
    publish(&store, content.clone()).await;
    let snapshot = store.snapshot("result", None).await.unwrap().unwrap();
    assert_eq!(snapshot.schema, content.schema());
    assert_eq!(Vec::from_iter(&batches_of(&snapshot.files[0])[0].floats("x").unwrap()), [Some(1.5), None, None, None]);
}

#[tokio::test]
async fn an_abandoned_staging_removes_its_files() {
    let (_folder, _, store) = scratch();
    let mut staging = store.stage("result", numbers(&[]).schema()).unwrap();
    staging.write(numbers(&[1])).await.unwrap();
    let staged = staging.finish().await.unwrap();
    assert_eq!(parquet_count(&store, "result"), 1);
    drop(staged);
    assert_eq!(parquet_count(&store, "result"), 0);
}

#[test]
fn a_result_cannot_replace_an_input_or_leave_the_store() {
    let (_folder, _, store) = scratch();
    for name in ["grounding", "Runs", "../x", "_journal", ""] {
        assert!(store.stage(name, numbers(&[]).schema()).is_err(), "{name}");
    }
}
