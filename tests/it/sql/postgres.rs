//! `serve` beside a real PostgreSQL on the same rows, and `sql` and `queries_dir` beside `serve`.

use std::fs::File;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::process::Command;

use serde_json::json;

use super::serve::Server;
use super::{python, site};
use crate::support::{Background, Site, free_port, wait_until};

const PROGRAMS: &str = "/usr/lib/postgresql/15/bin";

/// PostgreSQL refuses to run as root. This is `nobody`.
const UNPRIVILEGED: u32 = 65534;

/// A cluster of its own on loopback, in UTC and sorting text by its bytes.
struct Postgres {
    port: u16,
    process: Background,
    _folder: tempfile::TempDir,
}

impl Postgres {
    fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let is_root = folder.path().metadata().unwrap().uid() == 0;
        if is_root {
            chown(folder.path(), Some(UNPRIVILEGED), Some(UNPRIVILEGED)).unwrap();
        }
        let program = |name: &str, args: &str| {
            let programs = std::env::var("GROUNDWATCH_TEST_POSTGRES").unwrap_or(PROGRAMS.into());
            let mut command = Command::new(format!("{programs}/{name}"));
            if is_root {
                command.uid(UNPRIVILEGED).gid(UNPRIVILEGED);
            }
            command.current_dir(folder.path()).args(args.split(' '));
            command
        };
        let made = program("initdb", "-D data -U tester -A trust -E UTF8 --locale=C.UTF-8 --no-sync").output();
        let made = made.expect("PostgreSQL 15 must be installed");
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));

        let (port, log) = (free_port(), folder.path().join("log"));
        let settings = "--unix_socket_directories= --timezone=UTC --fsync=off --jit=off";
        let mut server = program("postgres", &format!("-D data -h 127.0.0.1 -p {port} {settings}"));
        let mut process = Background::start(server.stderr(File::create(&log).unwrap()));
        wait_until("PostgreSQL accepts connections", || {
            let text = std::fs::read_to_string(&log).unwrap();
            assert!(process.0.try_wait().unwrap().is_none(), "{text}");
            text.contains("ready to accept connections")
        });
        Self { port, process, _folder: folder }
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.process.terminate();
    }
}

#[test]
#[ignore = "needs PostgreSQL 15, and Python with psycopg"]
fn answers_are_those_of_postgresql() {
    let site = Site::first_release();
    let (ours, theirs) = (Server::start(&site, &[]), Postgres::start());
    let ports = [ours.port, theirs.port].map(|port| port.to_string());
    let [cases, kinds] =
        ["cases", "kinds"].map(|name| format!("{}/tests/it/sql/postgres/{name}.sql", env!("CARGO_MANIFEST_DIR")));
    // The last number is how many may be refused. The one case is TABLESAMPLE.
    for queries in [&[&cases, "1"][..], &[&kinds, "0"], &["--seed", "1", "200", "0"]] {
        python(&site, "postgres/compare.py", &[&[ports[0].as_str(), &ports[1]], queries].concat());
    }
}

/// The expected values are those of PostgreSQL 15.
#[test]
fn sql_serve_and_a_run_share_one_dialect() {
    let query = "/* one; /* nested; */ */ SELECT node_id, 10^6 AS power, to_char(ts, 'YYYY-MM') || to_char(ts, ' %d') AS month,
            (ts AT TIME ZONE 'Europe/Kyiv')::text AS local, resistance_ohm::int AS whole, E'\\';' || $$;$x$$ AS quoted,
            ts - date '2025-03-20' > interval '3 days' AS late, (SELECT count(*) FROM grounding h WHERE h.ts < g.ts) AS before,
            CASE WHEN open_circuit THEN 1 ELSE 0.5 END AS half
        FROM nodes n RIGHT JOIN grounding g USING (node_id) ORDER BY ts DESC FETCH FIRST ROW ONLY";
    let expected = json!({
        "node_id": "Київ, \"A\"", "power": 1e6, "month": "2025-03 30", "local": "2025-03-30 04:30:00", "whole": 4,
        "quoted": "';;$x", "late": true, "before": 1, "half": 0.5,
    });
    let site = site();
    site.write("groundwatch.toml", "timezone = 'Europe/Kyiv'\nqueries_dir = 'own'");
    site.write("own/mine.sql", query);
    assert_eq!(site.row(query), expected);
    site.ok(&["run", "--as-of", "2025-04-01"]);
    assert_eq!(site.row("SELECT * FROM mine"), expected);
    let server = Server::start(&site, &[]);
    assert_eq!(server.connect().rows(query), ["Київ, \"A\"|1000000.0|2025-03 30|2025-03-30 04:30:00|4|';;$x|t|1|0.5"]);
}

#[test]
fn datafusions_forms_and_names_stay() {
    let site = site();
    let query = "SELECT count(*), max(ts) - min(ts) AS span, first_value(node_id ORDER BY ts) AS first, [1, 2] AS list,
        min(extract(year FROM ts)) AS year, (max(ts) - min(ts))::bigint AS micros, 0::timestamp + interval 1 day AS epoch,
        'infinity'::date AS never FROM (SELECT * EXCEPT (method) REPLACE (node_id || '!' AS node_id) FROM grounding)";
    let expected = json!({
        "count(*)": 2, "span": "PT3600S", "first": "007!", "list": [1, 2], "year": 2025, "micros": 3_600_000_000_i64,
        "epoch": "1970-01-02T00:00:00", "never": "infinity",
    });
    assert_eq!(site.row(query), expected);
    assert_eq!(site.row(r#"SELECT "count(*)" AS n FROM (SELECT count(*) FROM grounding)"#)["n"], 2);
    let plan = site.ok(&["sql", "EXPLAIN SELECT * FROM grounding WHERE ts >= '2025-01-01' AND ts < date '2026-01-01'"]);
    assert!(plan.contains("ts_max") && plan.contains("ts_min"), "files are not pruned by time: {plan}");
}

#[test]
fn what_is_refused_says_what_to_write() {
    let site = Site::new();
    for (query, advice) in [
        ("SELECT * FROM nodes TABLESAMPLE BERNOULLI (10)", "Write WHERE random()"),
        ("SELECT * FROM nodes ORDER BY lat FETCH FIRST 2 ROWS WITH TIES", "rank() OVER"),
        ("SELECT * FROM generate_series(1, 2) WITH ORDINALITY", "row_number()"),
        ("SELECT json_agg(node_id) FROM nodes", "--format json"),
        ("SELECT count(g.*) FROM nodes LEFT JOIN grounding g USING (node_id)", "Write a key column of g"),
        ("SELECT 2 BETWEEN SYMMETRIC 3 AND 1", "least(a, b)"),
        ("SELECT date '01/02/2025'", "Write one as '2025-04-01'"),
        ("SELECT now() AT TIME ZONE 'Kyiv'", "IANA name"),
        ("SELECT to_char(5, 'RN')", "Write it with FM"),
    ] {
        let errors = site.fails(1, &["sql", query]);
        assert!(errors.contains(advice), "{query}: {errors}");
    }
}
