//! Synthetic lists of strokes, and the lightning that they give a node.

use super::{lines, load};
use crate::support::{Site, assert_near};

#[test]
fn every_layout_gives_the_same_strokes() {
    let with_kinds = ["12.25,50.5,-30.25,-14,false", "13.5,50.6,-30.5,6,true"];
    let bare = ["12.25,50.5,-30.25,,false", "13.5,50.6,-30.5,,false"];
    let point = |lon: f64, lat: f64, time: &str| {
        format!(
            r#"{{"type":"Feature","geometry":{{"type":"Point","coordinates":[{lon},{lat}]}},"properties":{{"time":"2024-07-01T18:00:{time}Z"}}}}"#
        )
    };
    let map = format!("{}\n{}\n", point(-30.25, 50.5, "12.25"), point(-30.5, 50.6, "13.5"));
    for (file, expected) in [
        (
            "0 2024 07 01 18 00 12 250000000 50.5000 -30.2500 -14 0 5 7 100.0 0.4 0.4 0.7 5.0 9.0 2.0 0 1 0 1\n\
             0 2024 07 01 18 00 13 500000000 50.6000 -30.5000 6 0 5 7 100.0 0.4 0.4 0.7 5.0 9.0 2.0 1 1 0 1\n",
            with_kinds,
        ),
        (
            "2\t3\t2024\t7\t1\t18\t0\t12\t250000000\t50.5\t-30.25\t0\t0\t-14\t0\t1\t0\t4\t5\t24.9\t1.9\t1.5\t1.5\t14.0\t12.9\t0.0\t0\t1\t0\t1\n\
             2\t3\t2024\t7\t1\t18\t0\t13\t500000000\t50.6\t-30.5\t0\t0\t6\t0\t0\t1\t4\t5\t24.9\t1.9\t1.5\t1.5\t14.0\t12.9\t0.0\t1\t1\t0\t1\n",
            with_kinds,
        ),
        (
            "year;month;day;hours;minutes;seconds;nanoseconds;lat;lon;peakCurrent;cloudIndicator\n\
             2024;7;1;18;0;12;250000000;50.5;329.75;-14;0\n2024;7;1;18;0;13;500000000;50.6;329.5;6;1\n",
            with_kinds,
        ),
        (
            "Time (UTC),Latitude,Longitude,Amplitude (A),Type\n2024-07-01 18:00:12.25,50.5,-30.25,-14000,CG\n\
             2024-07-01 18:00:13.5,50.6,-30.5,6000,IC\n",
            with_kinds,
        ),
        (
            "2024/07/01,18:00:12.250000, 50.5000, -30.2500, 10.1, 6\n2024/07/01,18:00:13.500000, 50.6000, -30.5000, 9.0, 5\n",
            bare,
        ),
        (
            "2024-07-01 18:00:12.250000000 pos;50.500000;-30.250000;0 str;0 dev;7013 sta;3;9;1,2,3\n\
             2024-07-01 18:00:13.500000000 pos;50.600000;-30.500000;0 str;0 dev;7013 sta;2;9;1,2\n",
            bare,
        ),
        (
            r#"{"time":1719856812250000000,"lat":50.5,"lon":-30.25,"alt":0,"pol":0,"sig":[{"sta":1,"lat":1,"lon":2}]}
               {"time":1719856813500000000,"lat":50.6,"lon":-30.5,"alt":0,"pol":0,"sig":[]}"#,
            bare,
        ),
        (&map, bare),
    ] {
        let site = Site::with_settings("timezone = \"Europe/Kyiv\"");
        load(&site, "strokes", file, &[]);
        let query =
            "SELECT round(hours_between(TIMESTAMP '2024-07-01T18:00:00Z', ts) * 3600, 3), lat, lon, current_ka, cloud
            FROM strokes ORDER BY ts";
        assert_eq!(lines(&site, query), expected, "{file}");
    }
}

#[test]
fn ground_flashes_near_a_node_stand_over_its_station() {
    let site = Site::new();
    site.import("nodes", "node_id,station_id,lat,lon\nnear,s,50,30\ncalm,s,50.4,30\nfar,s,40,10");
    site.import("weather", "station_id,ts,thunder\ns,2025-06-01,true");
    // Two strokes of one flash; flashes at 9.3 and 10.7 km; one in the clouds; one that began 13 km away.
    site.import(
        "strokes",
        "ts,lat,lon,cloud\n2025-06-01T12:00:00.9Z,50.01,30,false\n2025-06-01T12:00:01.2Z,50.02,30,false\n\
         2025-06-01T12:00:05Z,50,30.13,false\n2025-06-10T12:00:00Z,50,30.15,false\n2025-06-11T12:00:00Z,50,30,true\n\
         2025-06-12T12:00:00Z,50.12,30,false\n2025-06-12T12:00:00.5Z,50.08,30,false\n2025-06-15T12:00:00Z,50.6,30,false",
    );
    site.ok(&["run", "--from", "2025-06-01", "--as-of", "2025-07-01"]);
    let rows = site.sql("SELECT source, strikes_per_month FROM node_lightning ORDER BY node_id");
    // Two flashes in the list's 15 days are four in 30, on a disc of 10 km.
    let expected = [("strokes", 0.0), ("station", 3.0), ("strokes", 4.0 / (std::f64::consts::PI * 100.0))];
    assert_eq!(rows.len(), expected.len());
    for (row, (source, strikes)) in rows.iter().zip(expected) {
        assert_eq!(row["source"], source);
        assert_near(&row["strikes_per_month"], strikes, 1e-9);
    }
}
