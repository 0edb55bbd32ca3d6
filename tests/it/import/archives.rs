//! Weather archives, in made-up rows of their real layouts.

use super::{assert_has, assert_refused, lines, load, loaded};
use crate::support::Site;

const WEATHER: &str = "SELECT ts, air_temp_c, precip_mm, snow_depth_cm, thunder FROM weather ORDER BY ts";
const PROBES: &str = "SELECT depth_m, temp_c, moisture, resistivity_ohm_m FROM soil_probes ORDER BY ts, depth_m";
const STATION: [&str; 2] = ["--set", "station_id=S"];

#[test]
fn rp5_counts_rain_once_and_reads_the_observers_words() {
    let file = r#"# Weather station Somewhere, WMO_ID=33345, selection from 01.06.2025 till 02.06.2025, all days
#
"Local time in Somewhere";"T";"Po";"U";"DD";"WW";"W1";"RRR";"tR";"sss"
"02.06.2025 09:00";"14.0";"745";"80";"Calm";" ";"Thunderstorm(s) with or without precipitation.";"5.0";"12";"Less than 0.5";
"02.06.2025 03:00";"12.5";"745";"80";"Calm";"Shower(s) of hail, not associated with thunder.";"";"2.0";"6";"";
"01.06.2025 21:00";"17.0";"745";"80";"Calm";" ";"";"Trace of precipitation";"12";"Snow cover not continuous";
"#;
    let site = loaded("weather", file, &["--timezone", "Europe/Kyiv"]);
    let expected =
        ["2025-06-01T18:00:00,17,0,,false", "2025-06-02T00:00:00,12.5,2,,false", "2025-06-02T06:00:00,14,3,0,true"];
    assert_eq!(lines(&site, WEATHER), expected);
    assert_eq!(lines(&site, "SELECT DISTINCT station_id FROM weather"), ["33345"]);
}

#[test]
fn ghcn_in_each_of_its_units_and_layouts() {
    let header = "STATION,DATE,PRCP,SNOW,SNWD,TMAX,TMIN,WT03\n";
    let month =
        |element: &str, value: i32| format!("USW00000001202501{element}{value:5}   {}\n", "-9999   ".repeat(30));
    let elements = [("PRCP", 381), ("SNWD", 254), ("TMAX", 150), ("TMIN", -50), ("WT03", 1)];
    for file in [
        format!("{header}USW00000001,2025-01-01,1.50,9,10,59,23,    1\nUSW00000001,2025-01-02,0.01,,,,,"),
        format!("{header}USW00000001,2025-01-01,38.1,9,254,15.0,-5.0,1\nUSW00000001,2025-01-02,,,,0.6,,"),
        format!("{header}USW00000001,2025-01-01,  381,    9,  254,  150,  -50,    1"),
        elements.map(|(element, value)| month(element, value)).concat(),
        elements.map(|(element, value)| format!("USW00000001,20250101,{element},{value},,,W,\n")).concat(),
    ] {
        assert_eq!(lines(&loaded("weather", &file, &[]), WEATHER)[0], "2025-01-01T00:00:00,5,38.1,25.4,true", "{file}");
    }
    let whole_numbers = format!("{header}A,2025-01-01,0,0,10,41,23,");
    assert_refused("weather", &whole_numbers, &[], &["--units imperial"]);
    assert_eq!(
        lines(&loaded("weather", &whole_numbers, &["--units", "metric"]), WEATHER),
        ["2025-01-01T00:00:00,32,0,1,false"]
    );
    assert_refused(
        "weather",
        format!("{header}A,2025-01-01,0.01,,,,,\nB,2025-01-01,0,,,,,"),
        &STATION,
        &["would merge"],
    );
}

#[test]
fn uscrn_as_published_without_a_header() {
    let daily = "03047 20250110  2.622 -102.81 31.62  9.0 -1.0  4.0  3.5  1.2 10.1 C 1 1 1 9 9 9   0.110 -99.000 -99.000 \
        -99.000 -99.000   5.5   6.5 -9999.0 -9999.0 -9999.0\n";
    let site = loaded("weather", daily, &[]);
    assert_eq!(lines(&site, WEATHER), ["2025-01-10T00:00:00,3.5,1.2,,"]);
    assert_eq!(lines(&site, PROBES), ["0.05,5.5,0.11,", "0.1,6.5,,"]);
    assert_eq!(lines(&site, "SELECT station_id FROM weather"), ["03047"]);

    let hourly =
        format!("03047 20250110 0100 20250109 1900 2.6 -102.8 31.6 1.0 2.0 3.0 0.0 0.4{}", " -9999.0".repeat(25));
    let site = loaded("weather", hourly, &["--timezone", "America/Chicago"]);
    assert_eq!(lines(&site, WEATHER), ["2025-01-10T01:00:00,2,0.4,,"]);
}

#[test]
fn open_meteo_uses_its_own_offset_and_one_block_for_rain() {
    let csv = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n50.4,30.5,170,10800,Europe/Kyiv,EEST\n\n\
        time,temperature_2m (°C)\n2025-06-01T10:15,30\n\n\
        time,temperature_2m (°F),rain (mm),precipitation (mm),snow_depth (m),weather_code (wmo code),soil_temperature_0_to_7cm (°C)\n\
        2025-06-01T10:00,68,1,1.5,0.02,95,15\n2025-06-01T11:00,NaN,0,0,0,3,16\n\n\
        time,precipitation_sum (mm)\n2025-06-01,1.5\n";
    let json = r#"{"utc_offset_seconds": 10800, "hourly_units": {"temperature_2m": "°F"}, "hourly": {
        "time": ["2025-06-01T10:00", "2025-06-01T11:00"], "temperature_2m": [68, null], "precipitation": [1.5, 0],
        "snow_depth": [0.02, 0], "weather_code": [95, 3], "soil_temperature_0_to_7cm": [15, 16]}}"#;
    for file in [csv, json] {
        let site = loaded("weather", file, &STATION);
        assert_eq!(lines(&site, WEATHER), ["2025-06-01T07:00:00,20,1.5,2,true", "2025-06-01T08:00:00,,0,0,false"]);
        assert_eq!(lines(&site, PROBES), ["0.035,15,,", "0.035,16,,"]);
    }
}

#[test]
fn a_day_with_only_extremes_gets_their_mean() {
    for header in ["time,temperature_2m_max (°C),temperature_2m_min (°C)", "Date,Max temp,Min temp"] {
        let site = loaded("weather", format!("{header}\n2025-06-01,25,10"), &STATION);
        assert_eq!(lines(&site, "SELECT air_temp_c FROM weather"), ["17.5"]);
    }
}

#[test]
fn meteostat_is_in_utc_with_snow_in_the_unit_of_its_layout() {
    for file in [
        "time,temp,dwpt,rhum,prcp,snow,wdir,wspd,wpgt,pres,tsun,coco\n2025-01-10 07:00:00,-2.5,-4,80,0.3,120,10,5,,1010,,25",
        "2025-01-10,07,-2.5,-4,80,0.3,120,10,5,,1010,,25",
        "year,month,day,hour,temp,temp_source,prcp,prcp_source,snwd,coco\n2025,1,10,7,-2.5,metar,0.3,metar,12,25",
    ] {
        let site = Site::with_settings("timezone = \"Europe/Kyiv\"");
        assert_has(&load(&site, "weather", file, &STATION), &["Meteostat"]);
        assert_eq!(lines(&site, WEATHER), ["2025-01-10T07:00:00,-2.5,0.3,12,true"], "{file}");
    }
    for file in [
        "date,tavg,tmin,tmax,prcp,snow,wdir,wspd,wpgt,pres,tsun\n2025-01-10 00:00:00,,-4,1,2.0,50,,5,,1010,",
        "2025-01-10,-1.5,-9,1,2.0,50,,5,,1010,",
    ] {
        let found = lines(
            &loaded("weather", file, &STATION),
            "SELECT for_day, air_temp_c, precip_mm, snow_depth_cm FROM weather",
        );
        assert_eq!(found, ["2025-01-10,-1.5,2,5"], "{file}");
    }
}

#[test]
fn a_loggers_file_fills_weather_and_probes() {
    let file = r#""TOA5","Hill","CR1000","1","Std","CPU:a.CR1","1","Hourly"
"TIMESTAMP","RECORD","PTemp","AirTF_Avg","Rain_mm_Tot","VWC_10_Avg","EC_10","TSoil_30cm"
"TS","RN","Deg C","Deg F","mm","%","dS/m","Deg C"
"","","Smp","Avg","Tot","Avg","Smp","Smp"
"2025-01-10 07:00:00",0,9,50,0.2,25,0.04,"NAN"
"#;
    let site = loaded("weather", file.repeat(2), &[]);
    assert_eq!(lines(&site, WEATHER), ["2025-01-10T07:00:00,10,0.2,,"]);
    assert_eq!(lines(&site, PROBES), ["0.1,,0.25,250"]);
    assert_eq!(lines(&loaded("soil_probes", file, &[]), "SELECT station_id, moisture FROM soil_probes"), ["Hill,0.25"]);
    let numbered = load(&Site::new(), "weather", file.replace("VWC_10", "VWC_1"), &[]);
    assert_has(&numbered, &["need not be depths"]);
    let placed = loaded("weather", file.replace("VWC_10", "SWC_1_1_1"), &[]);
    assert_eq!(lines(&placed, PROBES), ["0.1,,,250"]);
}
