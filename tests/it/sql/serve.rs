//! `serve`, through the least client that speaks the protocol. Servers listen on loopback only.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use serde_json::Value;

use super::{cookbook, site};
use crate::support::{Background, Site, wait_until};

pub(super) struct Server {
    pub(super) port: u16,
    pub(super) process: Background,
}

impl Server {
    #[track_caller]
    pub(super) fn start(site: &Site, args: &[&str]) -> Self {
        let log = site.path("serve.log");
        let mut command = site.command(&["serve", "--listen", "127.0.0.1:0"]);
        let (mut process, mut port) = (Background::start(command.args(args).stderr(File::create(&log).unwrap())), None);
        wait_until("the server listens", || {
            let text = std::fs::read_to_string(&log).unwrap();
            assert!(process.0.try_wait().unwrap().is_none(), "{text}");
            port = text.split_once("127.0.0.1:").and_then(|(_, rest)| rest.split_once(' ')?.0.parse().ok());
            port.is_some()
        });
        Self { port: port.unwrap(), process }
    }

    /// A client, or the error that refused it.
    fn try_connect(&self) -> Result<Client, String> {
        let mut client = Client(TcpStream::connect(("127.0.0.1", self.port)).unwrap());
        client.exchange(b"", b"\0\x03\0\0user\0analyst\0\0").map(|_| client)
    }

    pub(super) fn connect(&self) -> Client {
        self.try_connect().unwrap()
    }
}

pub(super) struct Client(TcpStream);

impl Client {
    /// Sends one message, and gives the rows of the answer with `|` between cells, or the error's fields.
    fn exchange(&mut self, kind: &[u8], body: &[u8]) -> Result<Vec<String>, String> {
        self.0.write_all(&[kind, &(body.len() as u32 + 4).to_be_bytes(), body].concat()).unwrap();
        let (mut outcome, mut head) = (Ok(Vec::new()), [0; 5]);
        while head[0] != b'Z' {
            if let Err(error) = self.0.read_exact(&mut head) {
                return outcome.and(Err(error.to_string()));
            }
            let mut body = vec![0; u32::from_be_bytes(head[1..].try_into().unwrap()) as usize - 4];
            self.0.read_exact(&mut body).unwrap();
            match (head[0], &mut outcome) {
                (b'E', _) => outcome = Err(String::from_utf8_lossy(&body).replace('\0', " ")),
                (b'D', Ok(rows)) => rows.push(cells(&body[2..]).join("|")),
                _ => {}
            }
        }
        outcome
    }

    #[track_caller]
    pub(super) fn rows(&mut self, sql: &str) -> Vec<String> {
        self.exchange(b"Q", format!("{sql}\0").as_bytes()).unwrap()
    }

    #[track_caller]
    fn fails(&mut self, sqlstate: &str, sql: &str) {
        let outcome = self.exchange(b"Q", format!("{sql}\0").as_bytes());
        assert!(outcome.as_ref().is_err_and(|error| error.contains(&format!(" C{sqlstate} "))), "{outcome:?}");
    }
}

fn cells(mut row: &[u8]) -> Vec<String> {
    let mut cells = Vec::new();
    while let Some((length, rest)) = row.split_first_chunk() {
        let length = usize::try_from(i32::from_be_bytes(*length)).ok();
        cells.push(length.map_or("NULL".into(), |length| String::from_utf8(rest[..length].into()).unwrap()));
        row = &rest[length.unwrap_or(0)..];
    }
    cells
}

#[test]
fn new_data_and_results_are_seen_without_a_restart() {
    let site = Site::new();
    let mut server = Server::start(&site, &[]);
    let (mut client, mut fixed) = (server.connect(), server.connect());
    let counts = "SELECT (SELECT count(*) FROM grounding), (SELECT count(*) FROM node_daily)";
    assert_eq!(client.rows(counts), ["0|0"]);
    assert_eq!(fixed.rows(&format!("BEGIN ISOLATION LEVEL REPEATABLE READ; {counts}")), ["0|0"]);
    site.import("grounding", "node_id,ts,resistance_ohm\na,2025-01-01T12:00:00Z,3\n");
    assert_eq!(client.rows(counts), ["1|0"]);
    site.ok(&["run", "--as-of", "2025-01-03"]);
    assert_eq!(client.rows(counts), ["1|2"]);
    assert_eq!(fixed.rows(&format!("{counts}; COMMIT; {counts}")), ["0|0", "1|2"]);
    assert_eq!(server.process.terminate(), Some(0));
}

#[test]
fn nothing_can_be_written_and_no_file_named() {
    let site = site();
    let server = Server::start(&site, &[]);
    let mut client = server.connect();
    for statement in [
        "DELETE FROM grounding",
        "CREATE VIEW shared AS SELECT 1",
        "SELECT * INTO copy FROM grounding",
        "COPY grounding TO 'copy.csv'",
        "COPY grounding FROM 'grounding.csv'",
        "COPY grounding FROM STDIN",
        "COPY grounding TO STDOUT",
        "COPY (SELECT 1) TO 'copy.csv'",
        "COPY (SELECT 1) TO PROGRAM 'touch copy.csv'",
        "COPY (SELECT * INTO copy FROM grounding) TO STDOUT",
        "COPY (DELETE FROM grounding RETURNING *) TO STDOUT",
        "EXPLAIN ANALYZE COPY grounding TO 'copy.csv'",
        "CREATE EXTERNAL TABLE other (a text) STORED AS TEXTFILE LOCATION 'grounding.csv'",
    ] {
        client.fails("25006", statement);
    }
    client.fails("42P01", "SELECT * FROM 'grounding.csv'");
    client.fails("0A000", "SET datafusion.runtime.memory_limit = '99G'");
    assert!(!site.path("copy.csv").exists());
    assert_eq!(client.rows("SELECT count(*) FROM grounding"), ["2"]);
}

#[test]
fn clients_share_no_settings() {
    let site = site();
    let server = Server::start(&site, &[]);
    let (mut first, mut second) = (server.connect(), server.connect());
    let query = "SELECT min(ts), current_setting('statement_timeout') FROM grounding; SHOW TimeZone";
    first.rows("SET TIME ZONE 'Asia/Kolkata'; SET statement_timeout = '50s'");
    assert_eq!(first.rows(query), ["2025-03-30 06:00:00+05:30|50s", "Asia/Kolkata"]);
    assert_eq!(second.rows(query), ["2025-03-30 00:30:00+00|60s", "UTC"]);

    assert_eq!(second.rows("SELECT set_config('timezone', 'Asia/Tokyo', false); SHOW timezone"), ["Asia/Tokyo"; 2]);

    first.fails("42703", "BEGIN; SET LOCAL timezone = 'Asia/Tokyo'; SELECT nothing");
    first.fails("25P02", "SELECT 1");
    assert_eq!(second.rows("SELECT 1"), ["1"]);
    assert_eq!(first.rows("ROLLBACK; SHOW timezone; RESET timezone; SHOW timezone"), ["Asia/Kolkata", "UTC"]);
}

#[test]
fn a_query_is_held_to_the_time_limit() {
    let site = Site::with_settings("[serve]\nquery_timeout_s = 1");
    let server = Server::start(&site, &[]);
    let mut client = server.connect();
    client.fails("57014", "SET statement_timeout = 0; SELECT sum(value % 7) FROM range(1000000000000000)");
    assert_eq!(client.rows("SHOW statement_timeout"), ["1s"]);
}

#[test]
fn memory_size_and_connections_are_limited() {
    let site = Site::with_settings("[serve]\nquery_memory_limit = '8MB'\nmax_connections = 1");
    let server = Server::start(&site, &[]);
    let mut client = server.connect();
    client.fails("53200", "SELECT cardinality(array_agg(value)) FROM range(5000000)");
    client.fails("53200", "SELECT length(repeat('ab', 5000000))");
    client.fails("54001", &format!("SELECT 1{}", "+1".repeat(600)));
    assert_eq!(client.rows("SELECT repeat('ab', 2), lpad('7', 3, '0'), count(*) FROM range(5)"), ["abab|007|5"]);
    assert!(server.try_connect().is_err_and(|error| error.contains("53300")));
}

#[test]
fn queries_of_the_data_keep_their_meaning() {
    let site = cookbook::fleet();
    let server = Server::start(&site, &[]);
    let mut client = server.connect();
    let correlated = "SELECT (SELECT max(resistance_ohm) FROM grounding g WHERE g.node_id = n.node_id) \
        FROM nodes n ORDER BY node_id";
    assert_eq!(client.rows(correlated), ["3.6", "8.0", "5.0", "7.0"]);
    assert_eq!(
        client.rows("SELECT 1, 1, NULL, NULL::interval, 0.1::float8 + 0.2"),
        ["1|1|NULL|NULL|0.30000000000000004"]
    );
    assert_eq!(
        client.rows("SELECT region, count(*) FROM nodes GROUP BY 1 ORDER BY count, 1"),
        ["south|1", "west|1", "north|2"]
    );
    assert_eq!(
        client.rows("SELECT DISTINCT upper(region) FROM nodes ORDER BY upper(region) DESC"),
        ["WEST", "SOUTH", "NORTH"]
    );
    for query in cookbook::queries() {
        assert_eq!(client.rows(query).len(), site.sql(query).len(), "{query}");
    }
    ask_as_the_dashboard(&mut client);
}

/// Runs every query of the Grafana dashboard on the cookbook's fleet, with its variables and macros filled in.
fn ask_as_the_dashboard(client: &mut Client) {
    let dashboard: Value = serde_json::from_str(include_str!("../../../packaging/grafana-dashboard.json")).unwrap();
    let in_march = |column| format!("{column} BETWEEN '2025-02-28T12:00:00Z' AND '2025-03-31T12:00:00Z'");
    let filled = [
        ("$region", "'north','south'".to_owned()),
        ("${node:sqlstring}", "'N-003'".into()),
        ("$__timeFilter(ts)", in_march("ts")),
        ("$__timeFilter(month)", in_march("month")),
        ("$__timeGroupAlias(ts, $__interval)", r#"floor(extract(epoch from ts)/86400)*86400 AS "time""#.into()),
    ];
    let panels = dashboard["panels"].as_array().unwrap().iter().map(|panel| &panel["targets"][0]["rawSql"]);
    let variables = dashboard["templating"]["list"].as_array().unwrap()[1..].iter().map(|variable| &variable["query"]);
    let queries = panels.chain(variables).map(|query| {
        filled.iter().fold(query.as_str().unwrap().to_owned(), |query, (name, value)| query.replace(name, value))
    });
    let answers: Vec<String> = queries.map(|query| client.rows(&query).join("\n")).collect();
    let expected = [
        "1|2026-01-01",
        "misses|",
        "over_norm|1",
        "misses|node|N-002|earth_resistance|",
        "|improve_electrode|N-002|",
        "2025-02-28 22:00:00+00|north|",
        "|5.0|5.0",
        "north\nsouth\nwest",
        "N-001\nN-002\nN-003",
    ];
    assert_eq!(answers.len(), expected.len());
    for (answer, expected) in answers.iter().zip(expected) {
        assert!(answer.contains(expected), "{expected} is not in {answer}");
    }
}

#[test]
fn grafanas_statements_are_answered() {
    let site = site();
    let server = Server::start(&site, &[]);
    let mut client = server.connect();
    assert!(client.rows("-- ping").is_empty());
    assert_eq!(client.rows("SELECT current_setting('server_version_num')::int/100 as version"), ["1600"]);
    assert!(client.rows("SELECT extversion FROM pg_extension WHERE extname = 'timescaledb'").is_empty());

    let on_path = r#"quote_ident(table_schema) IN (SELECT CASE WHEN trim(s[i]) = '"$user"' THEN user ELSE trim(s[i]) END
        FROM generate_series(array_lower(string_to_array(current_setting('search_path'),','),1),
            array_upper(string_to_array(current_setting('search_path'),','),1)) as i,
        string_to_array(current_setting('search_path'),',') s)"#;
    let tables = client.rows(&format!(
        r#"SELECT CASE WHEN {on_path} THEN quote_ident(table_name)
            ELSE quote_ident(table_schema) || '.' || quote_ident(table_name) END AS "table"
        FROM information_schema.tables WHERE quote_ident(table_schema) NOT IN ('information_schema', 'pg_catalog')
        ORDER BY CASE WHEN {on_path} THEN 0 ELSE 1 END, 1"#
    ));
    assert!(tables.contains(&"grounding".into()) && tables.contains(&"node_availability".into()), "{tables:?}");
    for table in ["grounding", "public.grounding"] {
        let columns = client.rows(&format!(
            r#"SELECT quote_ident(column_name) AS "column", data_type AS "type" FROM information_schema.columns
            WHERE CASE WHEN array_length(parse_ident('{table}'),1) = 2
                THEN quote_ident(table_schema) = (parse_ident('{table}'))[1]
                    AND quote_ident(table_name) = (parse_ident('{table}'))[2]
                ELSE quote_ident(table_name) = '{table}' AND {on_path} END"#
        ));
        assert_eq!(columns[..3], ["node_id|text", "ts|timestamp with time zone", "resistance_ohm|double precision"]);
    }

    // What $__timeGroupAlias(ts, '1h') and $__timeFilter(ts) become. 1743296400 is 2025-03-30T01:00:00Z.
    let series = r#"SELECT floor(extract(epoch from ts)/3600)*3600 AS "time", avg(resistance_ohm) FROM grounding
        WHERE ts BETWEEN '2025-03-30T01:00:00.123Z' AND '2025-03-31T00:00:00Z' GROUP BY 1 ORDER BY 1"#;
    assert_eq!(client.rows(series), ["1743296400.0|4.5"]);
}

/// Npgsql itself is not run. These ask what its `PostgresDatabaseInfo` asks on connecting, by the same joins, and
/// are followed by its pool's reset and by Power BI's questions.
#[test]
fn npgsqls_start_up_is_answered() {
    let site = site();
    let server = Server::start(&site, &[]);
    let mut client = server.connect();
    let types = client.rows(
        "SELECT version();
        SELECT space.nspname, t.oid, t.typname, t.kind, t.typnotnull, t.element FROM (
            SELECT own.oid, typnamespace, typname, typnotnull, relkind,
                CASE WHEN receiver.proname = 'array_recv' THEN 'a' ELSE own.typtype END AS kind,
                CASE WHEN receiver.proname = 'array_recv' THEN own.typelem WHEN own.typtype = 'r' THEN rngsubtype
                    WHEN own.typtype = 'm' THEN (SELECT rngtypid FROM pg_range WHERE rngmultitypid = own.oid) END AS element
            FROM pg_type AS own LEFT JOIN pg_class AS class ON class.oid = own.typrelid
            LEFT JOIN pg_proc AS receiver ON receiver.oid = own.typreceive LEFT JOIN pg_range ON pg_range.rngtypid = own.oid
        ) AS t JOIN pg_namespace AS space ON space.oid = typnamespace
        WHERE kind IN ('a', 'b', 'r', 'm') OR relkind = 'c' ORDER BY CASE kind WHEN 'b' THEN 0 ELSE 1 END;
        SELECT t.oid, attname, atttypid FROM pg_type AS t JOIN pg_class AS class ON class.oid = t.typrelid
        JOIN pg_attribute ON attrelid = t.typrelid WHERE class.relkind = 'c' AND NOT attisdropped ORDER BY t.oid, attnum;
        SELECT pg_type.oid, enumlabel FROM pg_enum JOIN pg_type ON pg_type.oid = enumtypid ORDER BY oid, enumsortorder",
    );
    let places = ["701|float8|b|f|NULL", "1022|_float8|a|f|701", "4451|int4multirange|m|f|3904"]
        .map(|row| types.iter().position(|found| *found == format!("pg_catalog|{row}")).expect(row));
    assert!(types[0].starts_with("PostgreSQL") && places[0] < places[1]);
    client.rows(
        "SET SESSION AUTHORIZATION DEFAULT; RESET ALL; CLOSE ALL; UNLISTEN *; SELECT pg_advisory_unlock_all(); \
        DISCARD SEQUENCES; DISCARD TEMP; DISCARD ALL",
    );
    assert_eq!(client.rows("SELECT character_set_name FROM INFORMATION_SCHEMA.character_sets"), ["UTF8"]);
    let key = "SELECT column_name FROM information_schema.table_constraints JOIN information_schema.key_column_usage
        USING (constraint_schema, constraint_name, table_name) WHERE table_name = 'grounding' ORDER BY ordinal_position";
    assert_eq!(client.rows(key), ["node_id", "ts"]);
}

#[test]
fn another_address_needs_a_password_and_tls() {
    let site = Site::new();
    site.write("password", "correct horse\n");
    // The port is taken, so that not even a broken rule could open a socket beyond loopback.
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let [near, far] = ["127.0.0.1", "0.0.0.0"].map(|host| format!("{host}:{}", taken.local_addr().unwrap().port()));
    let tls = ["--tls-cert", "password", "--tls-key", "password"];
    for (code, address, args, expected) in [
        (2, &far, &[][..], "--password-file) and TLS"),
        (2, &far, &["--password-file", "password"], "not a loopback address, so it needs TLS"),
        (2, &far, &tls, "not a loopback address, so it needs a password"),
        (2, &near, &tls[..2], "needs both"),
        (1, &near, &tls, "holds no certificate"),
        (1, &near, &[], "cannot listen on"),
    ] {
        let errors = site.fails(code, &[&["serve", "--listen", address], args].concat());
        assert!(errors.contains(expected), "{errors}");
    }
}

#[test]
fn a_query_in_place_of_the_password_is_not_run() {
    let site = site();
    site.write("password", "correct horse\n");
    let server = Server::start(&site, &["--password-file", "password"]);
    let mut client = Client(TcpStream::connect(("127.0.0.1", server.port)).unwrap());
    client.0.write_all(b"\0\0\0\x10\0\x03\0\0user\0a\0\0").unwrap();
    client.fails("08P01", "SELECT * FROM grounding");
    assert_eq!(client.0.read(&mut [0]).unwrap_or(0), 0, "the connection must be closed");
}
