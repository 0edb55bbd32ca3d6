//! A store in a bucket of moto, an S3 server on loopback.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};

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
    let arguments = ["-m", "moto.server", "-H", "127.0.0.1", "-p", &port.to_string()];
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
