//! A store in a bucket of moto, an S3 server on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::{HEADER, python, race};
use crate::support::{Background, Site, free_port, wait_until};

const STORE: &str = "s3://readings/north fleet";

/// Every address that the client could turn to is the given port on loopback, whatever the caller's own settings.
pub(crate) fn command(site: &Site, port: u16, args: &[&str]) -> Command {
    let mut command = site.command(args);
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("AWS_")) {
        command.env_remove(name);
    }
    let address = format!("http://127.0.0.1:{port}");
    command.envs([("AWS_ENDPOINT_URL", &address), ("AWS_METADATA_ENDPOINT", &address)]);
    command.envs([("AWS_ALLOW_HTTP", "true"), ("NO_PROXY", "127.0.0.1"), ("GROUNDWATCH_STORE", STORE)]);
    command.env("TMPDIR", site.path(""));
    command
}

pub(crate) fn start_moto(port: u16) -> Background {
    let arguments = ["-c", include_str!("moto_server.py"), &port.to_string()];
    let mut moto = Background::start(python().args(arguments).stdout(Stdio::null()).stderr(Stdio::null()));
    wait_until("moto listens", || {
        assert!(moto.0.try_wait().unwrap().is_none(), "moto[server] is not installed");
        TcpStream::connect(("127.0.0.1", port)).is_ok()
    });
    let (mut stream, mut answer) = (TcpStream::connect(("127.0.0.1", port)).unwrap(), String::new());
    write!(stream, "PUT /readings HTTP/1.0\r\nHost: 127.0.0.1:{port}\r\nContent-Length: 0\r\n\r\n").unwrap();
    stream.read_to_string(&mut answer).unwrap();
    assert!(answer.contains(" 200 "), "{answer}");
    moto
}

#[test]
fn without_credentials_nothing_is_asked_of_anyone() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let output = command(&Site::new(), listener.local_addr().unwrap().port(), &["status"]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("Set AWS_ACCESS_KEY_ID"));
    assert!(listener.accept().is_err());
}

#[test]
#[ignore = "needs Python with moto"]
fn a_bucket_serves_as_a_store() {
    let (site, port) = (Site::with_settings("[maintain]\ngrace_minutes = 0"), free_port());
    let _moto = start_moto(port);
    let with_keys = |args: &[&str]| {
        let mut command = command(&site, port, args);
        command.envs([("AWS_ACCESS_KEY_ID", "testing"), ("AWS_SECRET_ACCESS_KEY", "testing")]);
        command
    };
    let ok = |args: &[&str]| {
        let output = with_keys(args).output().unwrap();
        assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    // A lock folder each makes the writers as strange to one another as if they were on separate machines.
    let keys = race(&site, |args| {
        let mut command = with_keys(args);
        command.env("TMPDIR", site.path(&format!("locks-of-{}", args[2])));
        command
    });
    site.write("correction.csv", format!("{HEADER}N0,2025-01-01T00:00:00Z,13\n"));
    ok(&["import", "grounding", "correction.csv"]);
    ok(&["run", "--as-of", "2025-01-02"]);
    assert!(ok(&["maintain"]).contains("removed"));
    ok(&["maintain", "--check"]);
    ok(&["backup", "copy"]);
    ok(&["--store", "s3://readings/restored", "restore", "copy"]);

    let query = "SELECT (SELECT count(*) FROM grounding) AS n, sum(resistance_ohm) AS ohm FROM node_daily";
    for store in [STORE, "copy", "s3://readings/restored"] {
        assert_eq!(
            ok(&["--store", store, "sql", "--format", "csv", query]),
            format!("n,ohm\n{keys},{}.0\n", keys * 3 + 10)
        );
    }
    let missing = with_keys(&["--store", "s3://no-such-bucket", "status"]).output().unwrap();
    assert!(!missing.status.success() && String::from_utf8_lossy(&missing.stderr).contains("NoSuchBucket"));
}

/// Passes requests on to moto, one a connection, unless `meddle` answers. It may change a request's head.
fn start_proxy(moto_port: u16, meddle: impl Fn(&mut String) -> Option<&'static str> + Send + 'static) -> u16 {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let serve = move |mut client: TcpStream| {
        let (mut reader, mut head) = (BufReader::new(client.try_clone()?), String::new());
        while reader.read_line(&mut head)? > 2 {}
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut body = vec![0; length.unwrap_or(0)];
        reader.read_exact(&mut body)?;
        if let Some(status) = meddle(&mut head) {
            return write!(client, "HTTP/1.1 {status}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
        }
        let mut moto = TcpStream::connect(("127.0.0.1", moto_port))?;
        moto.write_all(&[head.replacen("\r\n", "\r\nconnection: close\r\n", 1).as_bytes(), &body].concat())?;
        std::io::copy(&mut moto, &mut client).map(drop)
    };
    std::thread::spawn(move || listener.incoming().flatten().for_each(|client| drop(serve(client))));
    port
}

#[test]
#[ignore = "needs Python with moto"]
fn a_server_that_refuses_a_checkpoint_or_ignores_conditions_loses_no_row() {
    let (site, moto_port) = (Site::with_settings("[maintain]\ngrace_minutes = 0"), free_port());
    let _moto = start_moto(moto_port);
    let through = |port: u16, args: &[&str]| {
        let mut command = command(&site, port, args);
        let output =
            command.envs([("AWS_ACCESS_KEY_ID", "testing"), ("AWS_SECRET_ACCESS_KEY", "testing")]).output().unwrap();
        (output.status.success(), String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned())
    };
    let import = |port: u16, node: &str| {
        site.write("row.csv", format!("{HEADER}{node},2025-01-01T00:00:00Z,3\n"));
        through(port, &["import", "grounding", "row.csv"])
    };
    let careless = start_proxy(moto_port, |head| {
        *head = head.replace("if-none-match: *\r\n", "");
        None
    });
    let (stored, said) = import(careless, "A");
    assert!(!stored && said.contains("ignores conditional writes"), "{said}");
    assert!(through(moto_port, &["status"]).1.contains("is empty"));

    for node in ["A", "B", "C"] {
        assert!(import(moto_port, node).0);
    }
    // Cleanup leaves a commit alone for its first minute.
    std::thread::sleep(std::time::Duration::from_secs(62));
    let is_checkpoint = |head: &str| head.starts_with("PUT") && head.contains("checkpoint.parquet");
    let refusing = start_proxy(moto_port, move |head| is_checkpoint(head).then_some("409 Conflict"));
    let (maintained, said) = through(refusing, &["maintain"]);
    assert!(!maintained && said.contains("checkpoint.parquet"), "{said}");
    let has_refused = AtomicBool::new(false);
    let refusing_once = start_proxy(moto_port, move |head| {
        (is_checkpoint(head) && !has_refused.swap(true, Relaxed)).then_some("409 Conflict")
    });
    let (maintained, said) = through(refusing_once, &["maintain"]);
    assert!(maintained && said.contains("removed"), "{said}");
    assert_eq!(through(moto_port, &["sql", "--format", "csv", "SELECT count(*) AS n FROM grounding"]).1, "n\n3\n");
    assert!(through(moto_port, &["maintain", "--check"]).0);
}
