//! Settings, help, and the pages that the binary prints about itself.

use std::path::Path;

use crate::support::Site;

const NOON: [&str; 4] = ["sql", "--format", "csv", "SELECT local_day('2025-06-01T13:00:00Z') AS day"];

#[test]
fn init_writes_settings_that_load_and_never_overwrites() {
    let site = Site::new();
    site.ok(&["init"]);
    assert!(site.ok(&NOON).contains("2025-06-01"));
    assert!(site.fails(1, &["init"]).contains("--force"));
}

#[test]
fn init_takes_the_zone_the_norms_and_a_climate() {
    let site = Site::new();
    assert!(site.fails(2, &["init", "--climate", "wet"]).contains("temperate"));
    assert!(site.fails(2, &["init", "--availability-norm", "99"]).contains("99.9%"));
    assert!(!site.path("groundwatch.toml").exists());
    let flags = "init --timezone Pacific/Auckland --norm-ohm 10 --availability-norm 99% --restoration-norm-h 8 \
                 --climate temperate --hemisphere south";
    site.ok(&flags.split_whitespace().collect::<Vec<_>>());
    assert!(site.ok(&NOON).contains("2025-06-02"));
    let query = "SELECT region_norm_ohm(NULL) AS ohm, region_availability_norm('x') AS share,
        region_restoration_norm_h('x') AS hours, climate_strikes(6) AS winter, climate_strikes(12) > 0 AS summer";
    assert_eq!(
        site.row(query),
        serde_json::json!({"ohm": 10.0, "share": 0.99, "hours": 8.0, "winter": 0.0, "summer": true})
    );
}

#[test]
fn settings_survive_a_windows_editor() {
    let site = Site::new();
    let text = "\u{feff}# Пояс\r\ntimezone = \"Pacific/Auckland\"\r\n";
    for bytes in [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        site.write("groundwatch.toml", bytes);
        assert!(site.ok(&NOON).contains("2025-06-02"));
    }
    site.write("groundwatch.toml", "timezon = 'UTC'");
    assert!(site.fails(2, &NOON).contains("unknown field `timezon`"));
}

#[test]
fn a_flag_stands_over_a_variable_and_that_over_the_file() {
    let site = Site::with_settings("store = 'file'");
    site.write("nodes.csv", "node_id\na");
    for (flags, made) in [(&["--store", "flag"][..], "flag"), (&[], "variable")] {
        let mut command = site.command(&["import", "nodes", "nodes.csv"]);
        assert!(command.args(flags).env("GROUNDWATCH_STORE", "variable").output().unwrap().status.success());
        assert!(site.path(made).exists() && !site.path("file").exists());
    }
}

#[test]
fn every_command_shows_an_example() {
    let site = Site::new();
    let help = site.ok(&["-h"]);
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.contains(&"run"), "{help}");
    for command in commands {
        assert!(site.ok(&[command, "--help"]).contains("Example"), "{command}");
    }
    assert!(site.ok(&["completions", "bash"]).contains("--as-of"));
}

#[test]
fn the_reference_pages_are_current() {
    for topic in ["tables", "functions"] {
        let page = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("docs/{topic}.md"));
        assert!(
            std::fs::read_to_string(page).unwrap() == Site::new().ok(&["reference", topic]),
            "run `cargo run -- reference {topic} > docs/{topic}.md`"
        );
    }
}
