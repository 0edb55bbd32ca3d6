//! Flushes readings every ten simulated seconds, and prints each day how large and how quick the table is.
//!
//!     cargo run --release -p groundwatch-store --example flushes -- DAYS

use std::time::Instant;

use chrono::TimeDelta;
use groundwatch_schemas::tables::GROUNDING;
use groundwatch_schemas::{RowBuilder, Value};
use groundwatch_store::{Simulation, Store};

const FLUSHES_PER_DAY: i64 = 8640;
const NODES: i64 = 1000;
const ROWS_PER_FLUSH: i64 = 3;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let days: i64 = std::env::args().nth(1).map_or(Ok(30), |days| days.parse())?;
    let (folder, simulation) = (tempfile::tempdir()?, Simulation::default());
    let store = Store::simulated(folder.path(), &simulation)?;
    println!("day,rows,live_files,log_files,disk_bytes,flush_ms,snapshot_ms");
    for day in 0..days {
        let started = Instant::now();
        for flush in day * FLUSHES_PER_DAY..(day + 1) * FLUSHES_PER_DAY {
            simulation.advance(TimeDelta::seconds(10));
            let mut rows = RowBuilder::new(&GROUNDING);
            for row in flush * ROWS_PER_FLUSH..(flush + 1) * ROWS_PER_FLUSH {
                let (node, ohm) = (format!("N{:04}", row % NODES), 3.0 + (row % 97) as f64 / 100.0);
                rows.push(&[Value::Text(node), Value::Time(simulation.now().timestamp_micros()), Value::Float(ohm)])?;
            }
            let mut upsert = store.upsert(&GROUNDING);
            upsert.write(rows.finish()).await?;
            upsert.at_position("flushes", flush);
            upsert.commit().await?;
            store.compact(&GROUNDING).await?;
        }
        let flush_ms = started.elapsed().as_secs_f64() * 1e3 / FLUSHES_PER_DAY as f64;
        let started = Instant::now();
        store.snapshot(GROUNDING.name, None).await?;
        let snapshot_ms = started.elapsed().as_secs_f64() * 1e3;
        let log_files = std::fs::read_dir(folder.path().join("grounding/_delta_log"))?.count();
        for table in store.usage().await? {
            let (rows, files, bytes) = (table.rows, table.files, table.disk_bytes);
            println!("{},{rows},{files},{log_files},{bytes},{flush_ms:.1},{snapshot_ms:.1}", day + 1);
        }
    }
    Ok(())
}
