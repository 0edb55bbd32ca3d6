//! Real files, untouched. The figures are those of the data's own notes, or were worked out from the files in Python.

use super::{assert_has, lines};
use crate::support::{Site, assert_near, reference_data};

fn import(site: &Site, table: &str, name: &str, flags: &[&str]) -> String {
    site.ok(&[&["import", table, reference_data(name).to_str().unwrap()], flags].concat())
}

#[track_caller]
fn assert_weather(name: &str, rows: u32, mean_temp_c: f64, rain_mm: Option<f64>) -> Site {
    let site = Site::new();
    import(&site, "weather", name, &["--set", "station_id=S", "--timezone", "Asia/Krasnoyarsk"]);
    let found = site.row("SELECT count(*) AS n, avg(air_temp_c) AS t, sum(precip_mm) AS rain FROM weather");
    assert_eq!(found["n"], rows, "{name}");
    assert_near(&found["t"], mean_temp_c, 1e-4);
    match rain_mm {
        Some(rain_mm) => assert_near(&found["rain"], rain_mm, 0.05),
        None => assert!(found["rain"].is_null(), "{name}"),
    }
    site
}

#[test]
#[ignore = "needs the reference data"]
fn rp5() {
    for end in ["ansi.00000000.csv", "utf8.00000000.csv.gz"] {
        let site =
            assert_weather(&format!("weather/29866.01.01.2020.05.09.2020.1.0.0.ru.{end}"), 1986, 6.8418, Some(305.9));
        assert_eq!(lines(&site, "SELECT max(ts) FROM weather"), ["2020-09-04T21:00:00"]);
        assert_eq!(lines(&site, "SELECT count(*) FROM weather WHERE thunder"), ["92"]);
    }
    assert_weather("weather/29866.01.01.2020.05.09.2020.2.5.0.ru.unic.00000000.csv", 248, 14.57056, Some(36.30));
}

#[test]
#[ignore = "needs the reference data"]
fn ghcn() {
    let site = assert_weather("weather/ghcn_worcester.csv", 6258, 9.15401, Some(22_199.6));
    assert_eq!(lines(&site, "SELECT count(*) FROM weather WHERE thunder"), ["241"]);
}

#[test]
#[ignore = "needs the reference data"]
fn open_meteo() {
    assert_weather("weather/open_meteo_daily_imperial.csv", 3_654, 10.93160, Some(6_005.55));
    let site = assert_weather("weather/open_meteo_hourly.csv", 360, 5.23111, None);
    assert_eq!(lines(&site, "SELECT min(ts) FROM weather"), ["2025-12-01T00:00:00"]);
}

#[test]
#[ignore = "needs the reference data"]
fn stations_with_probes() {
    let counts = "SELECT depth_m, count(temp_c) AS t, count(moisture) AS m FROM soil_probes GROUP BY 1 ORDER BY 1";
    let site = assert_weather("weather/campbell_toa5.dat", 19_705, 5.57624, None);
    assert_eq!(lines(&site, counts), ["0.05,19704,19704", "0.25,11007,11007"]);
    let site = assert_weather("soil/IN_Bedford_5_WNW.txt", 3_655, 12.51005, Some(12_616.60));
    assert_eq!(lines(&site, counts)[0], "0.05,2940,2771");
    let site = assert_weather("soil/gypsum_daily.csv", 487, 16.09131, Some(778.75));
    assert_eq!(lines(&site, counts), ["0.05,481,481", "0.1,481,481", "0.2,481,481", "0.5,481,481"]);
    assert_near(&site.row("SELECT max(resistivity_ohm_m) AS r FROM soil_probes")["r"], 10.0 / 0.03246, 1e-6);
    let site = assert_weather("soil/grand_forks_daily.csv", 3_077, 4.53973, Some(147.13));
    assert_eq!(lines(&site, "SELECT max(snow_depth_cm) FROM weather"), ["65.1"]);
}

#[test]
#[ignore = "needs the reference data"]
fn purdue_outages() {
    let site = Site::new();
    let flags = ["--map", "incident_id=OBS", "--map", "asset_id=POSTAL.CODE", "--skip-bad"];
    assert_has(&import(&site, "incidents", "incidents/purdue_outages.csv", &flags), &["1525 added", "9 rejected"]);
    let found =
        site.row("SELECT count(restored_at) AS n, avg(hours_between(started_at, restored_at)) AS h FROM incidents");
    assert_eq!(found["n"], 1476);
    assert_near(&found["h"], 43.7546, 1e-4);
}

#[test]
#[ignore = "needs the reference data"]
fn topology_zoo() {
    let networks = [
        ("Abilene", 11, 14),
        ("Cogentco", 197, 245),
        ("Geant2012", 40, 61),
        ("Kdl", 754, 899),
        ("Surfnet", 50, 73),
        ("Uran", 24, 24),
    ];
    for (name, nodes, links) in networks {
        let summary = import(&Site::new(), "topology", &format!("topology/{name}.graphml"), &[]);
        assert_has(&summary, &[&format!("nodes: {nodes} added"), &format!("lines: {links} added")]);
    }
}
