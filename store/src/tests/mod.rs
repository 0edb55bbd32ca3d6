//! The store through its public methods, on a real folder.

mod damage;
mod faults;
mod renames;
mod results;
mod upkeep;
mod upserts;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Float64Array, StringArray};
use arrow::array::{Int64Array, RecordBatch, TimestampMicrosecondArray};
use groundwatch_schemas::Columns;
use groundwatch_schemas::tables::GROUNDING;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use tempfile::TempDir;

use crate::{DataFile, Simulation, Store, Upserted, Version};

const DAY: i64 = 86_400_000_000;

/// Resistance, open circuit and soil temperature.
type Cells = (Option<f64>, Option<bool>, Option<f64>);
type Row = ((String, i64), Cells);

fn scratch() -> (TempDir, Simulation, Store) {
    let (folder, simulation) = (tempfile::tempdir().unwrap(), Simulation::default());
    let store = Store::simulated(&folder.path().join("store"), &simulation).unwrap();
    (folder, simulation, store)
}

fn reading(node: &str, ts: i64, ohm: f64) -> Row {
    ((node.into(), ts), (Some(ohm), Some(false), None))
}

fn batch(rows: &[Row]) -> RecordBatch {
    let times = TimestampMicrosecondArray::from_iter_values(rows.iter().map(|row| row.0.1)).with_timezone("UTC");
    let columns: [(&str, ArrayRef); 5] = [
        ("node_id", Arc::new(StringArray::from_iter_values(rows.iter().map(|row| &row.0.0)))),
        ("ts", Arc::new(times)),
        ("resistance_ohm", Arc::new(Float64Array::from_iter(rows.iter().map(|row| row.1.0)))),
        ("open_circuit", Arc::new(BooleanArray::from_iter(rows.iter().map(|row| row.1.1)))),
        ("soil_temp_c", Arc::new(Float64Array::from_iter(rows.iter().map(|row| row.1.2)))),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

async fn put(store: &Store, rows: &[Row]) -> Upserted {
    let mut upsert = store.upsert(&GROUNDING);
    upsert.write(batch(rows)).await.unwrap();
    upsert.commit().await.unwrap()
}

fn batches_of(file: &DataFile) -> Vec<RecordBatch> {
    let file = std::fs::File::open(Path::new("/").join(&file.path)).unwrap();
    ParquetRecordBatchReaderBuilder::try_new(file).unwrap().build().unwrap().map(Result::unwrap).collect()
}

fn rows_of(batch: &RecordBatch) -> Vec<Row> {
    let (nodes, times) = (batch.texts("node_id").unwrap(), batch.times("ts").unwrap());
    let (ohms, temps) = (batch.floats("resistance_ohm").unwrap(), batch.floats("soil_temp_c").unwrap());
    let opens = batch.flags("open_circuit").unwrap();
    let keys = nodes.iter().flatten().map(String::from).zip(times.values().iter().copied());
    keys.zip(ohms.iter().zip(&opens).zip(&temps).map(|((ohm, open), temp)| (ohm, open, temp))).collect()
}

/// The rows as another program would find them in the files, which must keep every promise made of them.
async fn stored(store: &Store, at: Option<Version>) -> Vec<Row> {
    use groundwatch_schemas::Value::{Text, Time};
    let mut all = BTreeMap::new();
    for file in store.snapshot("grounding", at).await.unwrap().into_iter().flat_map(|snapshot| snapshot.files) {
        let rows: Vec<_> = batches_of(&file).iter().flat_map(rows_of).collect();
        assert!(rows.is_sorted_by(|left, right| left.0 < right.0));
        assert_eq!(rows.len() as u64, file.rows);
        let times = || rows.iter().map(|row| row.0.1);
        assert_eq!(file.bounds["ts"], (Time(times().min().unwrap()), Time(times().max().unwrap())));
        assert_eq!(file.bounds["node_id"], (Text(rows[0].0.0.clone()), Text(rows[rows.len() - 1].0.0.clone())));
        for (key, cells) in rows {
            assert!(all.insert(key, cells).is_none(), "a key is in two files");
        }
    }
    all.into_iter().collect()
}

async fn paths(store: &Store) -> Vec<PathBuf> {
    let snapshot = store.snapshot("grounding", None).await.unwrap().unwrap();
    snapshot.files.iter().map(|file| Path::new("/").join(&file.path)).collect()
}

/// Every file under a folder, with its size.
fn files_under(folder: &Path) -> BTreeMap<PathBuf, u64> {
    let mut files = BTreeMap::new();
    for entry in std::fs::read_dir(folder).into_iter().flatten().map(Result::unwrap) {
        match entry.metadata().unwrap() {
            found if found.is_dir() => files.extend(files_under(&entry.path())),
            found => drop(files.insert(entry.path(), found.len())),
        }
    }
    files
}

fn parquet_count(store: &Store, table: &str) -> usize {
    let files = files_under(&store.local_path().unwrap().join(table));
    files.keys().filter(|path| path.file_name().unwrap().to_string_lossy().starts_with("part-")).count()
}

fn numbers(values: &[i64]) -> RecordBatch {
    RecordBatch::try_from_iter([("n", Arc::new(Int64Array::from(values.to_vec())) as ArrayRef)]).unwrap()
}

async fn publish(store: &Store, content: RecordBatch) -> Version {
    let mut staging = store.stage("result", content.schema()).unwrap();
    staging.write(content).await.unwrap();
    store.publish(staging.finish().await.unwrap()).await.unwrap()
}

async fn published(store: &Store, at: Option<Version>) -> Vec<i64> {
    let snapshot = store.snapshot("result", at).await.unwrap().unwrap();
    let batches = snapshot.files.iter().flat_map(batches_of);
    let mut values: Vec<_> = batches.flat_map(|batch| batch.ints("n").unwrap().values().to_vec()).collect();
    values.sort_unstable();
    values
}
