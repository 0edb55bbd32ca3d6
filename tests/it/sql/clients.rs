//! `serve`, through real PostgreSQL clients on loopback.

use std::process::{Command, Output};

use super::serve::Server;
use super::{python, site};
use crate::support::Site;

fn psql(site: &Site, server: &Server, options: &str, command: &str) -> Output {
    let target = format!("host=127.0.0.1 port={} user=analyst dbname=groundwatch {options}", server.port);
    let mut psql = Command::new("psql");
    psql.current_dir(site.path("")).args(["-XwAt", &target, "-c", command]).output().expect("psql must be installed")
}

#[track_caller]
fn printed(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn openssl(site: &Site, args: &str) {
    let mut openssl = Command::new("openssl");
    printed(openssl.current_dir(site.path("")).args(args.split(' ')).output().expect("openssl must be installed"));
}

fn certify(site: &Site, name: &str) {
    let key = format!("-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key");
    openssl(site, &format!("req -x509 {key} -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -out {name}.crt"));
}

#[test]
#[ignore = "needs psql"]
fn psql_queries_and_describes() {
    let site = site();
    let server = Server::start(&site, &[]);
    for (command, expected) in [
        ("SELECT node_id, ts, soil_temp_c, open_circuit FROM grounding ORDER BY ts", "007|2025-03-30 00:30:00+00||f\n"),
        (r"\d", "public|node_availability|table|"),
        (r"\dt node*", "public|nodes|table|"),
        (r"\dt+", "public|grounding|table|"),
        (r"\d grounding", "\nts|timestamp with time zone|"),
        (r"\d+ public.node_daily", "\nresistance_ohm|double precision|"),
        (r"\l", "groundwatch|"),
        (r"\dn", "public|"),
        (r"\df", "public|local_bucket|timestamp with time zone|unit text, ts timestamp with time zone|func\n"),
        (r"\du", "analyst|"),
        (
            r"\copy (SELECT node_id, '', soil_temp_c FROM grounding) TO STDOUT CSV HEADER",
            "\n\"Київ, \"\"A\"\"\",\"\",-2.0\n",
        ),
        (r"COPY (SELECT E'a\t\\', NULL, '-inf'::float8) TO STDOUT", "a\\t\\\\\t\\N\t-Infinity\n"),
        ("DESCRIBE grounding", "resistance_ohm|double|Ω|"),
    ] {
        let found = printed(psql(&site, &server, "", command));
        assert!(found.contains(expected), "{command}: {found}");
    }
}

#[test]
#[ignore = "needs Python with psycopg"]
fn psycopg_binds_parameters() {
    let site = site();
    let server = Server::start(&site, &[]);
    python(&site, "with_psycopg.py", &[&server.port.to_string()]);
}

#[test]
#[ignore = "needs Python with SQLAlchemy, pandas, Polars, connectorx, ADBC and asyncpg"]
fn data_frame_libraries_read_and_reflect() {
    let site = site();
    let server = Server::start(&site, &[]);
    python(&site, "with_frames.py", &[&server.port.to_string()]);
}

#[test]
#[ignore = "needs a JDK and pgJDBC"]
fn jdbc_prepares_fetches_and_lists() {
    let site = site();
    let server = Server::start(&site, &[]);
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/sql/WithJdbc.java");
    let mut java = Command::new("java");
    java.args([
        "-Duser.timezone=Asia/Kolkata",
        "-cp",
        "/usr/share/java/postgresql.jar",
        source,
        &server.port.to_string(),
    ]);
    printed(java.output().expect("java must be installed"));
}

#[test]
#[ignore = "needs psql and openssl"]
fn with_a_password_and_tls_both_are_demanded() {
    let site = site();
    certify(&site, "server");
    site.write("password", "пароль 1\n");
    let server =
        Server::start(&site, &["--password-file", "password", "--tls-cert", "server.crt", "--tls-key", "server.key"]);
    let count = |options| psql(&site, &server, options, "SELECT count(*) FROM grounding");
    assert_eq!(printed(count("sslmode=verify-full sslrootcert=server.crt password='пароль 1'")), "2\n");
    for (options, expected) in [
        ("sslmode=require password=wrong", "password authentication failed"),
        ("sslmode=require", "no password supplied"),
        ("sslmode=disable password='пароль 1'", "takes only TLS"),
    ] {
        let errors = String::from_utf8(count(options).stderr).unwrap();
        assert!(errors.contains(expected), "{options}: {errors}");
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_bad_certificate_stops_the_server_from_starting() {
    let site = Site::new();
    certify(&site, "server");
    certify(&site, "other");
    // Unlike `req`, `ca` takes any dates.
    site.write("index", "");
    let authority =
        "[ca]\ndefault_ca=own\n[own]\ndatabase=index\nserial=serial\npolicy=any\n[any]\ncommonName=supplied\n";
    site.write("ca.cnf", format!("{authority}[leaf]\nbasicConstraints=CA:FALSE\n"));
    openssl(&site, "req -new -key server.key -subj /CN=test -out old.csr");
    let signing = "ca -batch -config ca.cnf -extensions leaf -selfsign -keyfile server.key -md sha256 -create_serial";
    openssl(
        &site,
        &format!(
            "{signing} -outdir . -notext -startdate 200101000000Z -enddate 210101000000Z -in old.csr -out old.crt"
        ),
    );

    for (certificate, key, expected) in [
        ("absent.crt", "server.key", "cannot use absent.crt"),
        ("server.crt", "server.crt", "no private key"),
        ("server.crt", "other.key", "not the key of server.crt"),
        ("old.crt", "server.key", "has expired"),
    ] {
        let errors = site.fails(1, &["serve", "--listen", "127.0.0.1:0", "--tls-cert", certificate, "--tls-key", key]);
        assert!(errors.contains(expected), "{errors}");
    }
}
