//! `run --cluster`, with a scheduler and executors as real processes on loopback.

use std::fs::File;
use std::process::Command;

use chrono::NaiveDate;
use serde_json::Value;

use crate::store::s3;
use crate::support::{Background, Site, free_port, wait_until};

const RUN: [&str; 4] = ["run", "--full", "--as-of", "2025-05-01"];

/// Its processes run in a folder of their own, with neither the store nor the settings of a run.
struct Cluster {
    url: String,
    executors: Vec<Background>,
    scheduler: Background,
    site: Site,
}

impl Cluster {
    fn start(executors: usize) -> Self {
        Self::start_by(executors, &Site::command)
    }

    fn start_by(executors: usize, command: &dyn Fn(&Site, &[&str]) -> Command) -> Self {
        let (site, address) = (Site::new(), format!("127.0.0.1:{}", free_port()));
        let start = |name: &str, args: &[&str]| {
            let process = Background::start(command(&site, args).stderr(File::create(site.path(name)).unwrap()));
            wait_until(name, || read(&site, name).contains("listening on 127.0.0.1:"));
            process
        };
        let (scheduler, url) =
            (start("scheduler", &["cluster", "scheduler", "--listen", &address]), format!("http://{address}"));
        let args = ["cluster", "executor", "--scheduler", &url, "--tasks", "1", "--work-dir", "work"];
        let executors = (0..executors).map(|index| start(&format!("executor{index}"), &args)).collect();
        Self { url, executors, scheduler, site }
    }

    fn log(&self, executor: usize) -> String {
        read(&self.site, &format!("executor{executor}"))
    }

    /// Starts a run, and returns once the first executor is at work on it.
    fn begin_run(&self, site: &Site) -> Background {
        let mut command = site.command(&RUN);
        command.args(["--cluster", &self.url]).stdout(File::create(site.path("run.out")).unwrap());
        let mut run = Background::start(command.stderr(File::create(site.path("run.log")).unwrap()));
        wait_until("the first executor has a task", || {
            assert!(run.0.try_wait().unwrap().is_none(), "{}", read(site, "run.log"));
            self.log(0).contains("Scanning")
        });
        run
    }
}

fn read(site: &Site, name: &str) -> String {
    std::fs::read_to_string(site.path(name)).unwrap()
}

#[track_caller]
fn exit_code(run: &mut Background) -> Option<i32> {
    wait_until("the run ends", || run.0.try_wait().unwrap().is_some());
    run.0.wait().unwrap().code()
}

/// Synthetic readings of eight nodes, for 110 days that include a clock change.
fn fleet(settings: &str, readings_a_day: u32) -> Site {
    let site = Site::with_settings(settings);
    let mut grounding = String::from("node_id,ts,resistance_ohm\n");
    let mut weather = String::from("station_id,ts,air_temp_c,precip_mm,strikes_per_km2\n");
    for (day, index) in NaiveDate::from_ymd_opt(2025, 1, 1).unwrap().iter_days().zip(0..110) {
        weather += &format!("S,{day}T12:00:00Z,{},{},0.{}\n", index / 6, index % 4, index % 3);
        for (node, reading) in (0..8).flat_map(|node| (0..readings_a_day).map(move |reading| (node, reading))) {
            let minute = reading * 1440 / readings_a_day;
            let ohm = 2.5 + 0.4 * f64::from(node) + f64::from((index * 37 + reading * 11) % 100) / 100.0;
            grounding += &format!("n{node},{day}T{:02}:{:02}:00Z,{ohm:.2}\n", minute / 60, minute % 60);
        }
    }
    site.import("grounding", &grounding);
    site.import("weather", &weather);
    let nodes: String = (0..8).map(|node| format!("n{node},r{},S\n", node % 2)).collect();
    site.import("nodes", &format!("node_id,region,station_id\n{nodes}idle,r0,S\n"));
    let lines = "line_id,region,length_km,cable_type,from_node,to_node\nl1,r0,40,buried,n0,n2\nl2,r1,25,aerial,n1,n3\n";
    site.import("lines", lines);
    let incidents = "asset_id,started_at,restored_at,cause\n\
        l1,2025-01-31T20:00:00Z,2025-02-01T03:00:00Z,digging\nn3,2025-04-02T10:00:00Z,2025-04-02T12:00:00Z,lightning\n";
    site.import("incidents", incidents);
    site
}

/// Every result table of the last run, scaffolding included, with its rows in one order.
fn results(site: &Site) -> Vec<(String, Vec<Value>)> {
    let run = site.row("SELECT results FROM runs ORDER BY run_id DESC LIMIT 1");
    let tables: serde_json::Map<String, Value> = serde_json::from_str(run["results"].as_str().unwrap()).unwrap();
    let script: String = tables.keys().map(|table| format!("SELECT * FROM {table};\n")).collect();
    let printed = site.ok(&["sql", "--format", "json", &script]);
    let rows = serde_json::Deserializer::from_str(&printed).into_iter().map(Result::unwrap);
    let key = |cell: &Value| cell.as_f64().map_or_else(|| cell.to_string(), |number| format!("{number:.6e}"));
    let sorted = rows.map(|mut rows: Vec<Value>| {
        rows.sort_by_cached_key(|row| row.as_object().unwrap().values().map(key).collect::<Vec<_>>());
        rows
    });
    tables.keys().cloned().zip(sorted).collect()
}

#[track_caller]
fn assert_same(found: &[(String, Vec<Value>)], expected: &[(String, Vec<Value>)]) {
    let sizes = |tables: &[(String, Vec<Value>)]| -> Vec<_> {
        tables.iter().map(|(name, rows)| (name.clone(), rows.len())).collect()
    };
    assert_eq!(sizes(found), sizes(expected));
    assert!(expected.iter().any(|(table, rows)| table == "node_daily" && rows.len() > 800));
    for ((table, found), (_, expected)) in found.iter().zip(expected) {
        for (found, expected) in found.iter().zip(expected) {
            for (column, cell) in expected.as_object().unwrap() {
                // Sums may be added in another order, and a difference of two sums keeps their absolute error.
                let numbers = found[column].as_f64().zip(cell.as_f64());
                let near =
                    numbers.is_some_and(|(found, expected)| (found - expected).abs() <= 1e-14 + 1e-12 * expected.abs());
                assert!(near || found[column] == *cell, "{table}.{column}: {found} is not {expected}");
            }
        }
    }
}

#[test]
fn results_equal_a_local_runs_whatever_the_settings() {
    let mut cluster = Cluster::start(2);
    // Enough readings for slices of nodes, and for a query of the user's own to be cut into stages.
    let large = fleet("timezone = 'Europe/Kyiv'\nqueries_dir = 'own'\n[model]\nprotection_beta = 2.5", 120);
    let by_day = "SELECT region, local_day(ts) AS day, count(ts) AS readings, avg(dynamic_availability(resistance_ohm, 2)) AS k \
        FROM nodes LEFT JOIN grounding USING (node_id) GROUP BY 1, 2";
    large.write("own/by_day.sql", by_day);
    let small = fleet("timezone = 'America/Lima'\n[model]\nnorm_ohm = 3.0", 6);

    for site in [&large, &small] {
        site.ok(&RUN);
        let local = results(site);
        let output = site.output(&[&RUN[..], &["--cluster", &cluster.url]].concat());
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && !errors.contains("runs on this machine"), "{errors}");
        assert_same(&results(site), &local);
    }
    let logs = [cluster.log(0), cluster.log(1)];
    assert!(logs.iter().all(|log| log.contains("Scanning grounding:")), "{logs:?}");
    assert!(logs.concat().contains("Running stage 3"), "{logs:?}");

    assert_eq!(cluster.executors[0].terminate(), Some(0));
    assert_eq!(
        std::fs::read_dir(cluster.site.path("work")).unwrap().count(),
        1,
        "only the live executor's folder is left"
    );
}

#[test]
fn a_killed_executors_work_goes_to_the_other() {
    let (mut cluster, site) = (Cluster::start(2), fleet("", 2));
    site.ok(&RUN);
    let local = results(&site);
    let mut run = cluster.begin_run(&site);
    drop(cluster.executors.remove(0));
    assert_eq!(exit_code(&mut run), Some(0), "{}", read(&site, "run.log"));
    assert_eq!(site.sql("SELECT run_id FROM runs").len(), 2);
    assert_same(&results(&site), &local);
}

#[test]
fn losing_the_last_executor_fails_the_run_and_changes_nothing() {
    let (mut cluster, site) = (Cluster::start(1), fleet("", 2));
    let mut run = cluster.begin_run(&site);
    cluster.executors.clear();
    assert_eq!(exit_code(&mut run), Some(1));
    let errors = read(&site, "run.log");
    assert!(errors.contains("executor") && errors.contains("Nothing was changed"), "{errors}");
    assert!(site.sql("SELECT * FROM runs").is_empty() && site.sql("SELECT * FROM node_daily").is_empty());
}

#[test]
fn a_cluster_that_cannot_work_is_named() {
    let (cluster, site) = (Cluster::start(0), Site::new());
    assert!(site.fails(1, &["run", "--cluster", &cluster.url]).contains("has no executor"));
    assert!(site.fails(2, &["run", "--cluster", "a:port"]).contains("http://HOST:PORT"));
}

#[test]
fn losing_the_scheduler_fails_the_run() {
    let (mut cluster, site) = (Cluster::start(1), fleet("", 2));
    let mut run = cluster.begin_run(&site);
    cluster.scheduler.0.kill().unwrap();
    assert_eq!(exit_code(&mut run), Some(1));
    assert!(read(&site, "run.log").contains("no scheduler answers"), "{}", read(&site, "run.log"));
}

#[test]
fn a_query_that_cannot_travel_runs_locally_and_a_faulty_one_is_named() {
    let (cluster, site) = (Cluster::start(1), Site::with_settings("queries_dir = 'own'"));
    let counting =
        "WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 4) SELECT sum(n) AS n FROM r";
    site.write("own/counting.sql", counting);
    assert!(site.fails(0, &["run", "--cluster", &cluster.url]).contains("runs on this machine"));
    assert_eq!(site.row("SELECT n FROM counting")["n"], 10);

    site.write("own/faulty.sql", "SELECT 1 / (n - 10) AS x FROM counting");
    let errors = site.fails(1, &["run", "--cluster", &cluster.url]);
    assert!(errors.contains("faulty.sql") && errors.contains("DivideByZero"), "{errors}");
}

#[test]
#[ignore = "needs Python with moto"]
fn executors_read_a_store_in_a_bucket() {
    let (site, port) = (Site::new(), free_port());
    let _moto = s3::start_moto(port);
    let with_keys = |site: &Site, args: &[&str]| {
        let mut command = s3::command(site, port, args);
        command.envs([("AWS_ACCESS_KEY_ID", "testing"), ("AWS_SECRET_ACCESS_KEY", "testing")]);
        command
    };
    let ok = |args: &[&str]| {
        let output = with_keys(&site, args).output().unwrap();
        assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    let cluster = Cluster::start_by(1, &with_keys);
    site.write("two.csv", "node_id,ts,resistance_ohm\na,2025-01-01T06:00:00Z,3\na,2025-01-01T18:00:00Z,4\n");
    ok(&["import", "grounding", "two.csv"]);
    ok(&["run", "--as-of", "2025-01-02", "--cluster", &cluster.url]);
    assert_eq!(ok(&["sql", "--format", "csv", "SELECT resistance_ohm AS median FROM node_daily"]), "median\n3.5\n");
    assert!(cluster.log(0).contains("Scanning grounding:"));
}
