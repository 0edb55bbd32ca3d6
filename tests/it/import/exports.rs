//! Real exports of weather services, a lightning network and a fibre map. The figures are from a separate reading
//! with pandas.

use super::{assert_has, lines};
use crate::support::{Site, assert_near, reference_data};

fn import(table: &str, names: &[&str], flags: &[&str]) -> (Site, String) {
    let site = Site::new();
    let paths: Vec<_> = names.iter().map(|name| reference_data(name).to_str().unwrap().to_owned()).collect();
    let paths: Vec<_> = paths.iter().map(String::as_str).collect();
    let summary = site.ok(&[&["import", table], &paths[..], flags].concat());
    (site, summary)
}

#[track_caller]
fn assert_weather(name: &str, flags: &[&str], rows: u32, mean_c: Option<f64>, rain_mm: Option<f64>) -> (Site, String) {
    let (site, summary) = import("weather", &[&format!("weather/{name}")], flags);
    let found = site.row("SELECT count(*) AS n, avg(air_temp_c) AS t, sum(precip_mm) AS rain FROM weather");
    assert_eq!(found["n"], rows, "{name}");
    for (column, expected) in [("t", mean_c), ("rain", rain_mm)] {
        match expected {
            Some(expected) => assert_near(&found[column], expected, 1e-4),
            None => assert!(found[column].is_null(), "{name}: {found}"),
        }
    }
    (site, summary)
}

#[test]
#[ignore = "needs the reference data"]
fn national_services() {
    assert_weather("knmi_249.txt.gz", &[], 9957, Some(10.5583), Some(23_656.3));
    assert_weather("dwd_brocken.txt.gz", &[], 550, Some(5.9018), Some(2468.0));
    assert_weather("eccc_daily.csv.gz", &["--set", "station_id=S"], 365, None, Some(320.9));
    let (site, _) = assert_weather("bom_rain.csv.gz", &[], 244, None, Some(1140.4));
    assert_eq!(lines(&site, "SELECT DISTINCT station_id FROM weather"), ["066062"]);
}

#[test]
#[ignore = "needs the reference data"]
fn airports() {
    assert_weather("noaa_lcd.csv.gz", &[], 92, Some(-5.5432), Some(255.016));
    // The airports are Dutch, and their METARs carry no rain.
    let (site, _) = assert_weather("asos.txt.gz", &[], 1390, Some(13.782), None);
    assert_eq!(lines(&site, "SELECT count(*) FROM weather WHERE NOT thunder"), ["1390"]);

    let (site, summary) = import("weather", &["weather/noaa_isd.csv.gz"], &[]);
    // A month's summary has the same time as a day's.
    assert_has(&summary, &["1583 rows", "1582 added"]);
    let found = site.row("SELECT avg(air_temp_c) AS t, sum(precip_mm) AS rain FROM weather");
    assert_near(&found["t"], 4.3805, 1e-4);
    // The station's own summaries of its days add up to 70.7 mm, and all its reports to several times that.
    assert_near(&found["rain"], 70.7, 1e-4);
    assert_eq!(lines(&site, "SELECT DISTINCT CAST(ts AS date) FROM weather WHERE thunder"), ["2003-01-22"]);
}

#[test]
#[ignore = "needs the reference data"]
fn a_private_station_and_a_probe() {
    let (site, _) =
        assert_weather("davis_weatherlink.txt.gz", &["--set", "station_id=S"], 260, Some(5.5419), Some(10.0));
    assert_eq!(lines(&site, "SELECT min(ts) FROM weather"), ["2021-02-12T00:10:00"]);
    for table in ["soil_probes", "weather"] {
        let (site, _) = import(table, &["soil/ismn_narbonne.stm"], &[]);
        let query = "SELECT station_id, depth_m, count(*), round(avg(moisture), 4) FROM soil_probes GROUP BY 1, 2";
        assert_eq!(lines(&site, query), ["Narbonne,0.05,741,0.1734"]);
    }
}

#[test]
#[ignore = "needs the reference data"]
fn a_day_of_strokes() {
    let (site, _) = import("strokes", &["lightning/wwlln.txt.gz"], &["--timezone", "Asia/Manila"]);
    assert_eq!(lines(&site, "SELECT count(*), count(DISTINCT CAST(ts AS date)) FROM strokes"), ["45123,1"]);
    assert_eq!(lines(&site, "SELECT lat, lon FROM strokes ORDER BY ts LIMIT 1"), ["9.0795,126.4786"]);
}

#[test]
#[ignore = "needs the reference data"]
fn a_fibre_network() {
    for names in [&["topology/ofds.json"][..], &["topology/ofds_spans.geojson", "topology/ofds_nodes.geojson"]] {
        let (site, _) = import("topology", names, &[]);
        assert_eq!(lines(&site, "SELECT count(lat), count(name) FROM nodes"), ["33,33"]);
        let joined = "SELECT count(*) AS n, sum(length_km) AS km FROM lines
            JOIN nodes a ON a.node_id = from_node JOIN nodes b ON b.node_id = to_node";
        let found = site.row(joined);
        assert_eq!(found["n"], 40);
        assert_near(&found["km"], 10_788.4, 0.06);
    }
}
