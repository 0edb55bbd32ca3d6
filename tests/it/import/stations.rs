//! National archives, airports and loggers, in synthetic rows of their documented layouts.

use super::places::{fixture, zipped};
use super::{assert_has, assert_refused, lines, load, loaded};
use crate::support::Site;

const WEATHER: &str =
    "SELECT ts, round(air_temp_c, 3), round(precip_mm, 3), snow_depth_cm, thunder FROM weather ORDER BY ts";
const STATION: [&str; 2] = ["--set", "station_id=S"];

#[track_caller]
fn assert_reads(file: impl AsRef<[u8]>, flags: &[&str], expected: &[&str]) {
    assert_eq!(lines(&loaded("weather", file, flags), WEATHER), expected);
}

#[test]
fn gsod() {
    let days =
        ["2024-07-01T00:00:00,20,3.048,,true", "2024-07-02T00:00:00,25,0,,false", "2024-07-03T00:00:00,25,,,false"];
    assert_reads(fixture("w_gsod.csv"), &[], &days[..2]);
    assert_reads(fixture("w_gsod_gap.csv"), &[], &days);
    let op = "STN--- WBAN   YEARMODA    TEMP       DEWP      SLP        STP       VISIB      WDSP     MXSPD   GUST    MAX     MIN   PRCP   SNDP   FRSHTT\n\
        000000 99999  20240701    68.0 24    50.0 24  9999.9  0  9999.9  0    6.0 24    3.0 24    9.9  999.9    80.1*   55.0*  0.12G 999.9  010010\n\
        000000 99999  20240702  9999.9  0    50.0 24  9999.9  0  9999.9  0    6.0 24    3.0 24    9.9  999.9    80.1    55.0   0.00I   2.0  000000\n";
    assert_reads(op, &[], &[days[0], "2024-07-02T00:00:00,,,5.08,false"]);
    // Another of the archive's columns is in the archive's units too.
    let site = loaded("weather", fixture("w_gsod.csv"), &["--map", "air_temp_c=DEWP", "--map", "thunder="]);
    assert_eq!(lines(&site, "SELECT DISTINCT air_temp_c, thunder FROM weather"), ["10,"]);
}

#[test]
fn isd_counts_rain_once_and_obeys_its_quality_codes() {
    let csv = r#"STATION,DATE,REPORT_TYPE,TMP,AA1,AA2,AJ1,AW1,AY1
A,2024-07-01T09:00:00,FM-12,"+0200,1","03,0020,9,1",,,,
A,2024-07-01T12:00:00,FM-12,"+0900,3","06,0050,9,1","03,0030,9,1","0004,1,1,999999,9,9","61,1","9,1,06,1"
A,2024-07-01T12:00:00,FM-15,"+9999,9",,,,"61,1",
A,2024-07-01T15:00:00,FM-12,"-0012,5","03,0990,9,7",,,"95,7",
A,2024-07-01T18:00:00,FM-12,"+0150,1","06,0000,2,1",,,"92,1",
"#;
    let expected = [
        "2024-07-01T09:00:00,20,2,,false",
        "2024-07-01T12:00:00,,3,4,true",
        "2024-07-01T15:00:00,-1.2,,,",
        "2024-07-01T18:00:00,15,0,,true",
    ];
    assert_reads(csv, &["--timezone", "Asia/Tokyo"], &expected);
    let fixed = "0116000000999992024070112004+45650+013750FM-12+000499999V0200401N012919999999N020000199-00041-01851103171\
        ADDAA106002591MA1999999103121MW1951REMSYN06400000 12998\n";
    assert_reads(fixed, &[], &["2024-07-01T12:00:00,-0.4,2.5,,true"]);
    let lite = "2024 07 01 11   200   100 10100   200    30     4     5 -9999\n2024 07 01 12 -9999   100 10100   200    30     4    -1    20\n";
    assert_reads(lite, &STATION, &["2024-07-01T11:00:00,20,0.5,,", "2024-07-01T12:00:00,,1.5,,"]);
}

#[test]
fn lcd_is_in_standard_time_and_a_days_summary_replaces_its_hours() {
    let header = "STATION,DATE,REPORT_TYPE,DailyAverageDryBulbTemperature,DailyPrecipitation,DailyWeather,\
        HourlyDryBulbTemperature,HourlyPrecipitation,HourlyPresentWeatherType\n";
    let rows = "A,2024-07-01T12:53:00,FM-15,,,,86,0.50,\nA,2024-07-01T23:59:00,SOD  ,77,0.50,TS RA,,,\n\
        A,2024-07-01T23:59:00,SOM  ,,,,,,\nA,2024-07-02T12:53:00,FM-15,,,,68,T,\n\
        A,2024-07-02T13:20:00,FM-16,,,,120s,0.10,-TSRA:02 |RA |\nA,2024-07-02T13:53:00,FM-15,,,,59,0.30,RA:02 |RA |\n";
    let expected = [
        "2024-07-01T05:00:00,25,12.7,,true",
        "2024-07-01T18:53:00,,,,false",
        "2024-07-02T18:53:00,20,0,,false",
        "2024-07-02T19:20:00,,2.54,,true",
        "2024-07-02T19:53:00,15,5.08,,false",
    ];
    assert_reads(format!("{header}{rows}"), &["--timezone", "America/Chicago"], &expected);
    let metric = format!("{header}USW00000001,2024-07-02T12:53:00,FM-15,,,,20.6,1.3,\n");
    assert_reads(metric, &[], &["2024-07-02T12:53:00,20.6,1.3,,"]);
}

#[test]
fn asos_rain_grows_until_the_routine_report() {
    let file = "#DEBUG: Format Typ    -> comma\n#DEBUG: Time Zone     -> Etc/UTC\nstation,valid,tmpf,p01i,wxcodes\n\
        AAA,2024-07-01 12:53,68.00,0.00,M\nAAA,2024-07-01 13:10,M,0.10,+TSRA\nAAA,2024-07-01 13:53,59.00,0.30,-RA\n\
        AAA,2024-07-01 13:58,59.00,0.40,VCTS\nAAA,2024-07-01 14:55,59.00,0.50,BR\nAAA,2024-07-01 15:53,59.00,T,M\n";
    let site = Site::with_settings("timezone = \"America/Chicago\"");
    load(&site, "weather", file, &[]);
    let found = lines(&site, "SELECT round(precip_mm / 25.4, 2), thunder FROM weather ORDER BY ts");
    assert_eq!(found, ["0,false", "0.1,true", "0.2,false", "0.4,true", "0.1,false", "0,false"]);
    assert_eq!(lines(&site, "SELECT min(ts) FROM weather"), ["2024-07-01T12:53:00"]);
}

#[test]
fn metar_codes_in_any_table() {
    let reports = "station,time,metar\nA,2024-07-01 12:50,AAAA 011250Z 24012KT 9999 M01/M03 Q1009 TEMPO TSRA\n\
        A,2024-07-01 13:20,AAAA 011320Z 24012KT 4000 TSRA 18/16 Q1009\n";
    assert_reads(reports, &[], &["2024-07-01T12:50:00,-1,,,false", "2024-07-01T13:20:00,18,,,true"]);
    let table = "Station,Date,Temperature (F),wxcodes\nA,2024-07-01,68,-TSRA BR\nA,2024-07-02,59,HZ\n";
    assert_reads(table, &[], &["2024-07-01T00:00:00,20,,,true", "2024-07-02T00:00:00,15,,,false"]);
}

#[test]
fn environment_canada() {
    let hourly = "\"Station Name\",\"Climate ID\",\"Date/Time (LST)\",\"Year\",\"Month\",\"Day\",\"Time (LST)\",\"Temp (°C)\",\"Temp Flag\",\
        \"Dew Point Temp (°C)\",\"Precip. Amount (mm)\",\"Precip. Amount Flag\",\"Weather\"\n\
        A,600A,2024-07-01 12:00,2024,07,01,12:00,20.5,,9,1.5,,\"Thunderstorms,Rain Showers\"\n\
        A,600A,2024-07-01 13:00,2024,07,01,13:00,21.0,,9,,M,NA\nA,600A,2024-07-01 14:00,2024,07,01,14:00,,,,,,\n";
    let expected = ["2024-07-01T17:00:00,20.5,1.5,,true", "2024-07-01T18:00:00,21,,,false", "2024-07-01T19:00:00,,,,"];
    assert_reads(hourly, &["--timezone", "America/Toronto"], &expected);
    let daily = "\"Station Name\",\"A\"\n\"Climate Identifier\",\"600A\"\n\n\
        Date/Time,Mean Temp (Â°C),Mean Temp Flag,Total Rain (mm),Total Precip (mm),Total Precip Flag,Snow on Grnd (cm)\n\
        2024-01-01,-5.5,,1.0,3.0,,12\n2024-01-02,,M,,,T,\n2024-01-03,-1,E,0,0.0,C,\n";
    assert_reads(
        daily,
        &[],
        &["2024-01-01T00:00:00,-5.5,3,12,", "2024-01-02T00:00:00,,0,,", "2024-01-03T00:00:00,-1,,,"],
    );
}

#[test]
fn knmi_and_dwd_by_the_hour_and_with_thunder() {
    let knmi = "# SOURCE: synthetic\n# STN,YYYYMMDD,   HH,    T,   TD,   RH,    O\n\n  260,20240701,   23,  185,  100,   -1,    0\n  260,20240701,   24,  170,  100,   42,    1\n  260,20240702,    1,   -5,  100,     ,     \n";
    let expected =
        ["2024-07-01T23:00:00,18.5,0,,false", "2024-07-02T00:00:00,17,4.2,,true", "2024-07-02T01:00:00,-0.5,,,"];
    assert_reads(knmi, &["--timezone", "Europe/Amsterdam"], &expected);

    let site = Site::with_settings("timezone = \"Europe/Berlin\"");
    let air = "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor\n  44;2024070112;  3; 18.5; 80;eor\n  44;2024070113;  3;-999; 80;eor\n";
    load(
        &site,
        "weather",
        zipped(&[("Metadaten_Geographie_00044.txt", b"a;b"), ("produkt_tu_stunde.txt", air.as_bytes())]),
        &[],
    );
    load(&site, "weather", "STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;WRTR;eor\n44;2024070112;3;1.2;1;6;eor\n", &[]);
    load(
        &site,
        "weather",
        "STATIONS_ID;MESS_DATUM;QN_4;NEBEL;GEWITTER;eor\n44;20240701;3;0;1;eor\n44;20240702;3;0;-999;eor\n",
        &[],
    );
    load(&site, "weather", "STATIONS_ID;MESS_DATUM;QN_2;V_TE002M;V_TE050M;eor\n44;20240701;3;-999;14.5;eor\n", &[]);
    let expected = [
        "2024-06-30T22:00:00,,,,true",
        "2024-07-01T12:00:00,18.5,1.2,,",
        "2024-07-01T13:00:00,,,,",
        "2024-07-01T22:00:00,,,,",
    ];
    assert_eq!(lines(&site, WEATHER), expected);
    assert_eq!(lines(&site, "SELECT station_id, depth_m, temp_c FROM soil_probes"), ["44,0.5,14.5"]);
}

#[test]
fn bureau_of_meteorology() {
    let month = "\"Daily Weather Observations for Somewhere\"\n\"Observations are from Somewhere {station 000001}\"\n\n\
        ,\"Date\",\"Minimum temperature (°C)\",\"Maximum temperature (°C)\",\"Rainfall (mm)\",\"9am Temperature (°C)\"\n,2024-07-1,8.0,17.0,2.4,11.0\n";
    assert_reads(month, &[], &["2024-07-01T00:00:00,12.5,2.4,,"]);
    let maxima = "Product code,Bureau of Meteorology station number,Year,Month,Day,Maximum temperature (Degree C),Quality\nIDCJAC0010,000001,2024,07,01,17.0,Y\n";
    assert_refused("weather", maxima, &[], &["Bureau of Meteorology", "Maximum temperature", "--map"]);
}

#[test]
fn nasa_power() {
    assert_reads(fixture("w_power.csv"), &STATION, &["2024-01-01T00:00:00,3.5,1.2,,", "2024-01-02T00:00:00,4.5,0,,"]);
    let hourly = "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data\nDates (month/day/year): 01/01/2024 through 01/01/2024 in LST\n\
        Location: Latitude  40.0   Longitude -89.5\nPRECTOTCORR     Precipitation Corrected (mm/day)\n-END HEADER-\n\
        YEAR,MO,DY,HR,T2M,TS,PRECTOTCORR\n2024,1,1,0,-999,3,12.0\n";
    assert_reads(hourly, &STATION, &["2024-01-01T06:00:00,,0.5,,"]);
    assert_reads(hourly.replace("LST", "UTC").replace("mm/day", "mm/hour"), &STATION, &["2024-01-01T00:00:00,,12,,"]);
}

#[test]
fn davis_in_both_systems_of_units() {
    assert_reads(fixture("w_davis.txt"), &STATION, &["2025-05-14T00:10:00,12.2,0.2,,", "2025-05-14T00:20:00,12,0.4,,"]);
    let american = "\t\tTemp\tHi\t\t\tRain\tIn \nDate\tTime\tOut\tTemp\tBar  \tRain\tRate\tTemp\n\
        1/02/25\t11:30p\t41.0\t42.0\t29.921\t0.10\t0.50\t68.0\n1/03/25\t12:00a\t---\t---\t29.921\t0.00\t0.00\t68.0\n";
    assert_reads(american, &STATION, &["2025-01-02T23:30:00,5,2.54,,", "2025-01-03T00:00:00,,0,,"]);
    let one_day = String::from_utf8(fixture("w_davis.txt")).unwrap().replace("14/05", "04/05");
    assert_refused("weather", one_day, &STATION, &["04/05/25", "--date-order"]);
    let site = "Somewhere\n1/2/25 12:00 AM : 1 Day\nDate & Time,Inside Temp - °F,Temp - °F,High Temp - °F,Rain - in,Rain Rate - in/h\n1/2/25 1:00 PM,70,41,42,0.10,--\n";
    assert_reads(site, &STATION, &["2025-01-02T13:00:00,5,2.54,,"]);
}

#[test]
fn hobo_with_its_offset_events_and_running_total() {
    let file = r##""Plot Title: Mast 7"
"#","Date Time, GMT-05:00","Temp, °F (LGR S/N: 1, SEN S/N: 1)","Event, mm (LGR S/N: 1)","Temp, °F (LGR S/N: 1, SEN S/N: 2, LBL: soil 10 cm)","Stopped (LGR S/N: 1)"
1,07/01/24 12:00:00 PM,68.000,80.0,59.0,
2,07/01/24 12:10:07 PM,,80.2,,
3,07/01/24 01:00:00 PM,-888.88,80.6,,Logged
"##;
    let site = loaded("weather", file, &[]);
    let expected = ["2024-07-01T17:00:00,20,,,", "2024-07-01T17:10:07,,0.2,,", "2024-07-01T18:00:00,,0.4,,"];
    assert_eq!(lines(&site, WEATHER), expected);
    assert_eq!(lines(&site, "SELECT station_id, depth_m, temp_c FROM soil_probes"), ["Mast 7,0.1,15"]);
    let connect = "#,Date-Time (EDT),Ch: 1 - Temperature   (°C),Rain (mm)\n1,07/13/2024 12:00:00,20.5,0.2\n2,07/13/2024 13:00:00,21,0.4\n";
    assert_reads(connect, &STATION, &["2024-07-13T16:00:00,20.5,0.2,,", "2024-07-13T17:00:00,21,0.4,,"]);
}

#[test]
fn ismn_says_in_its_name_what_it_holds() {
    let file =
        "NET NET Field 43.15 2.95 112.00 0.10 0.30 Probe\n2024/01/01 01:00 4.5 G M\n2024/01/01 02:00 88.0 C02 M\n";
    let (site, name) = (Site::new(), "NET_NET_Field_ts_0.100000_0.300000_Probe_20240101_20240102.stm");
    site.write(name, file);
    site.ok(&["import", "soil_probes", name]);
    let ceop = "2024/01/01 01:00 2024/01/01 01:00 NET NET Field 43.15 2.95 112.00 0.10 0.30 0.2500 G M\n";
    load(&site, "soil_probes", ceop, &[]);
    let found = lines(&site, "SELECT station_id, ts, depth_m, temp_c, moisture FROM soil_probes");
    assert_eq!(found, ["Field,2024-01-01T01:00:00,0.2,4.5,0.25"]);
    assert_refused("soil_probes", file, &[], &["ISMN", "--map"]);
}

#[test]
fn a_trace_is_no_rain_in_any_table() {
    assert_reads(fixture("w_trace.csv"), &[], &["2024-07-01T00:00:00,20,0,,", "2024-07-02T00:00:00,21.111,3.048,,"]);
}

#[test]
fn open_meteos_history_says_nothing_of_thunder() {
    let site = Site::new();
    let file = "time,weather_code (wmo code),temperature_2m_mean (°C)\n2024-07-01,63,20\n2024-07-02,3,21\n";
    assert_has(&load(&site, "weather", file, &STATION), &["thunder is left unknown"]);
    assert_eq!(lines(&site, "SELECT count(*), count(thunder) FROM weather"), ["2,0"]);
}

#[test]
fn a_bad_row_of_an_archive_is_named_and_kept() {
    let file = "STATIONS_ID;MESS_DATUM;TMK;eor\n44;20240701;18.5;eor\n44;20240732;19.0;eor\n";
    assert_refused("weather", file, &[], &["row 3", "20240732", "MESS_DATUM"]);
    assert_refused(
        "weather",
        file.replace("0732;19.0", "0702;warm"),
        &[],
        &["row 3", "\"warm\" is not a number", "TMK"],
    );
    let site = loaded("weather", file, &["--skip-bad"]);
    assert_eq!(lines(&site, "SELECT count(*) FROM weather"), ["1"]);
    assert_eq!(lines(&site, "SELECT count(*) FROM rejects"), ["1"]);
}
