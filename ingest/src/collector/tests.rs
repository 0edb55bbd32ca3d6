//! Every write, sync and commit of a short life is failed in turn.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex};

use arrow::array::RecordBatch;
use groundwatch_schemas::Columns;
use groundwatch_store::{Fault, Keep, Simulation, Store};
use tokio_util::sync::CancellationToken;

use super::*;
use crate::Config;
use crate::alarms::Fleet;
use crate::flush::{StoreTables, Tables};
use crate::journal::faulty::{Crash, FaultyDisk};
use crate::journal::{Disk, Message};
use crate::monitor::Status;

pub(super) const START_US: i64 = 1_750_000_000_000_000;

#[derive(Default)]
pub(super) struct World {
    pub(super) disk: FaultyDisk,
    /// Each commit is appended, so that one made twice shows.
    commits: Mutex<Vec<(Target, RecordBatch, Position)>>,
    pub(super) failed_commits: AtomicUsize,
}

impl Tables for World {
    fn position(&self, target: Target) -> Result<Position> {
        Ok(self
            .commits
            .lock()
            .unwrap()
            .iter()
            .rfind(|commit| commit.0 == target)
            .map_or(Position(0), |commit| commit.2))
    }

    fn commit(&self, target: Target, rows: RecordBatch, position: Position) -> Result<()> {
        let step = || {
            self.disk.step().map_err(|error| {
                self.failed_commits.fetch_add(1, Relaxed);
                self.disk.failed(error)
            })
        };
        step()?;
        self.commits.lock().unwrap().push((target, rows, position));
        // A commit may land and its answer be lost.
        step()
    }

    fn compact(&self, _: Target) -> Result<()> {
        Ok(())
    }
}

impl World {
    pub(super) fn rows(&self, target: Target) -> RecordBatch {
        let commits = self.commits.lock().unwrap();
        let batches = commits.iter().filter(|commit| commit.0 == target).map(|commit| &commit.1);
        arrow::compute::concat_batches(&target.table().schema(), batches).unwrap()
    }

    fn start(self: &Arc<Self>) -> Result<(Collector, Writer)> {
        self.start_with(&default_rules())
    }

    pub(super) fn start_with(self: &Arc<Self>, rules: &Rules) -> Result<(Collector, Writer)> {
        let writer = writer(self.clone(), &self.disk);
        // A stopping writer tries each flush once, which leaves the retries to the test.
        writer.stop.cancel();
        let (outbox, stored) = (writer.status.outbox.clone(), self.rows(Target::Alarms));
        outbox.set_routes(rules.routes.clone());
        let alarming = Alarming::restore(&writer.disk, rules.limits.clone(), Fleet::default(), &stored, outbox)?;
        Ok((Collector::recover(Journal::open(writer.disk.clone())?, rules, Some(alarming), &writer)?, writer))
    }

    /// Six groups, with flushes and a restart among them. A step that fails three times ends the life.
    fn live(self: &Arc<Self>, acknowledged: &mut Vec<i64>) -> Option<()> {
        let start = || (0..3).find_map(|_| self.start().ok());
        let (mut collector, mut writer) = start()?;
        for round in 0..6 {
            let mut group = group(round);
            let mut accept = |collector: &mut Collector| collector.accept(&mut group, || acknowledged.push(round)).ok();
            let flush = |collector: &mut Collector| {
                (0..3).find_map(|_| collector.log_alarms().ok())?;
                let mut flush = collector.take_flush(true);
                (0..3).find_map(|_| writer.attempt(&mut flush).ok())
            };
            if accept(&mut collector).is_none() {
                // Flushes go on while the journal refuses a group.
                if round % 2 == 0 {
                    flush(&mut collector)?;
                }
                (0..2).find_map(|_| accept(&mut collector))?;
            }
            match round {
                1 | 4 => flush(&mut collector)?,
                3 => (collector, writer) = start()?,
                _ => {}
            }
        }
        Some(())
    }

    /// How often each table was given each round's row.
    fn stored(&self) -> BTreeMap<(Target, i64), usize> {
        let mut counts = BTreeMap::new();
        for target in [Target::Alarms, Target::Grounding, Target::Weather, Target::Rejects] {
            let times = self.rows(target).times(if target == Target::Rejects { "received_at" } else { "ts" }).unwrap();
            times.values().iter().for_each(|at_us| *counts.entry((target, at_us - START_US)).or_default() += 1);
        }
        counts
    }
}

fn default_rules() -> Rules {
    Rules::new(&Config::default()).unwrap()
}

fn writer(tables: Arc<dyn Tables>, disk: &FaultyDisk) -> Writer {
    let (status, purpose) = (Arc::<Status>::default(), Purpose::StoreAndWatch);
    Writer { tables, disk: Arc::new(disk.clone()), status, purpose, stop: CancellationToken::new() }
}

/// A collector that judges no alarm, on a real store.
fn on_store(store: &Store, disk: &FaultyDisk, runtime: &tokio::runtime::Runtime) -> (Collector, Writer) {
    let tables = StoreTables { store: store.clone(), writer: "w".into(), runtime: runtime.handle().clone() };
    let writer = writer(Arc::new(tables), disk);
    (Collector::recover(Journal::open(writer.disk.clone()).unwrap(), &default_rules(), None, &writer).unwrap(), writer)
}

/// A reading that raises or clears `open_circuit`, a weather reading and a bad message.
fn group(round: i64) -> Group {
    let (mut group, at_us) = (Group::default(), START_US + round);
    let grounding = format!(r#"{{"ts": {at_us}, "resistance_ohm": 2, "open_circuit": {}}}"#, round % 2 == 0);
    group.push(&Message::new("groundwatch/N/grounding", grounding.as_bytes(), at_us));
    group.push(&Message::new("groundwatch/S/weather", br#"{"air_temp_c": 3}"#, at_us));
    group.push(&Message::new("groundwatch/S/weather", b"{", at_us));
    group
}

fn steps_of_a_life() -> usize {
    let world = Arc::new(World::default());
    world.live(&mut Vec::new()).unwrap();
    assert!(world.disk.steps() > 50);
    world.disk.steps()
}

#[test]
fn what_was_acknowledged_is_stored_once_after_a_crash_at_any_step() {
    for step in 0..=steps_of_a_life() {
        for crash in [Crash::PowerCut, Crash::TornWrite, Crash::Kill] {
            let (world, mut acknowledged) = (Arc::new(World::default()), Vec::new());
            world.disk.fail(step..usize::MAX);
            world.live(&mut acknowledged);
            world.disk.crash(crash);
            world.start().unwrap();
            // What follows a recovery must be as safe as what came before.
            world.start().unwrap().0.accept(&mut group(6), || acknowledged.push(6)).unwrap();
            world.disk.crash(Crash::PowerCut);
            world.start().unwrap();

            let stored = world.stored();
            assert!(
                stored.iter().all(|(&(_, round), &count)| count == 1 && round <= 6),
                "{step} {crash:?}: {stored:?}"
            );
            for round in acknowledged {
                let tables = stored.keys().filter(|key| key.1 == round && (round < 6 || key.0 != Target::Alarms));
                assert_eq!(
                    tables.count(),
                    if round < 6 { 4 } else { 3 },
                    "{step} {crash:?}: round {round} in {stored:?}"
                );
            }
        }
    }
}

#[test]
fn a_passing_fault_at_any_step_loses_nothing_and_leaves_no_damage() {
    for step in 0..steps_of_a_life() {
        for length in [1, 2] {
            let (world, mut acknowledged) = (Arc::new(World::default()), Vec::new());
            world.disk.fail(step..step + length);
            assert!(world.live(&mut acknowledged).is_some(), "{step}");
            world.disk.crash(Crash::PowerCut);
            world.start().unwrap();

            assert_eq!(acknowledged, [0, 1, 2, 3, 4, 5]);
            let stored = world.stored();
            assert!(stored.len() == 24 && stored.keys().all(|key| key.1 < 6), "{step}+{length}: {stored:?}");
            let segments = world.disk.list().unwrap().into_iter().filter(|name| name.ends_with(".log"));
            assert_eq!(segments.count(), 1, "{step}+{length}");
        }
    }
}

#[test]
fn a_power_cut_at_any_step_of_the_real_store_loses_nothing() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    for step in 0.. {
        let (folder, simulation, disk) = (tempfile::tempdir().unwrap(), Simulation::default(), FaultyDisk::default());
        let start = || {
            let store = Store::simulated(&folder.path().join("store"), &simulation).unwrap();
            let (collector, writer) = on_store(&store, &disk, &runtime);
            writer.stop.cancel();
            (collector, writer, store)
        };
        let (mut collector, writer, _) = start();
        (0..2).for_each(|round| collector.accept(&mut group(round), || ()).unwrap());
        simulation.fail_after(step, Fault::Crash);
        let flushed = writer.complete(collector.take_flush(true)).is_ok();
        let struck = simulation.heal();
        simulation.power_cut(|_| false);
        disk.crash(Crash::PowerCut);

        let store = start().2;
        for target in [Target::Grounding, Target::Weather, Target::Rejects] {
            assert_eq!(runtime.block_on(store.read(target.table())).unwrap().num_rows(), 2, "step {step}, {target:?}");
        }
        if !struck {
            assert!(flushed && step > 10);
            break;
        }
    }
}

/// The count and bytes of all files under a folder.
fn usage(folder: &std::path::Path) -> (usize, u64) {
    std::fs::read_dir(folder).unwrap().map(Result::unwrap).fold((0, 0), |(files, bytes), entry| {
        let more = if entry.path().is_dir() { usage(&entry.path()) } else { (1, entry.metadata().unwrap().len()) };
        (files + more.0, bytes + more.1)
    })
}

/// Once the store's grace period has passed, a flush removes as much as it adds; a month is more of the same.
#[test]
fn ten_second_flushes_reach_a_steady_number_of_files_and_size_of_log() {
    const FLUSHES: i64 = 600;
    let (runtime, folder) = (tokio::runtime::Runtime::new().unwrap(), tempfile::tempdir().unwrap());
    let (simulation, disk) = (Simulation::default(), FaultyDisk::default());
    simulation.set_time(chrono::Utc::now());
    let keep = Keep { grace: std::time::Duration::from_secs(120), ..Keep::default() };
    let store = Store::simulated(folder.path(), &simulation).unwrap().keeping(keep);
    let (mut collector, writer) = on_store(&store, &disk, &runtime);

    let (table, mut peaks) = (folder.path().join("grounding"), [(0, 0); 3]);
    for flush in 0..FLUSHES {
        simulation.advance(chrono::TimeDelta::seconds(10));
        let mut group = Group::default();
        group.push(&Message::new("groundwatch/N/grounding", b"3.7", simulation.now().timestamp_micros()));
        collector.accept(&mut group, || ()).unwrap();
        writer.complete(collector.take_flush(true)).unwrap();
        let (files, log_bytes) = &mut peaks[(3 * flush / FLUSHES) as usize];
        (*files, *log_bytes) = (usage(&table).0.max(*files), usage(&table.join("_delta_log")).1.max(*log_bytes));
    }
    let [_, middle, last] = peaks;
    // Without cleanup, the last third would peak at one and a half times the middle one.
    assert!(last.0 * 10 <= middle.0 * 12 && last.1 * 10 <= middle.1 * 12, "{peaks:?}");
    assert_eq!(runtime.block_on(store.read(Target::Grounding.table())).unwrap().num_rows(), FLUSHES as usize);
    assert_eq!(disk.list().unwrap().len(), 1);
}
