//! Numbers, units, flags and times.

use super::{assert_has, assert_refused, lines, load, loaded};
use crate::support::Site;

const LENGTHS: &str = "SELECT length_km FROM lines ORDER BY line_id";
const TIMES: &str = "SELECT ts FROM grounding ORDER BY resistance_ohm";

#[test]
fn the_column_decides_what_a_comma_is() {
    assert_eq!(lines(&loaded("lines", "line_id,length_km\nA,\"1,250\"\nB,12.5", &[]), LENGTHS), ["1250", "12.5"]);
    assert_eq!(lines(&loaded("lines", "line_id,length_km\nA,\"1,250\"\nB,\"2,5\"", &[]), LENGTHS), ["1.25", "2.5"]);
    let doubtful = "line_id,length_km\nA,\"1,250\"";
    assert_refused("lines", doubtful, &["--skip-bad"], &["1.25 or 1250", "--decimal"]);
    assert_eq!(lines(&loaded("lines", doubtful, &["--decimal", "comma"]), LENGTHS), ["1.25"]);
}

#[test]
fn an_unquoted_decimal_comma_is_a_bad_row() {
    assert_refused("lines", "line_id,length_km\nA,3,7", &[], &["row 2", "3 cells"]);
    assert_refused("lines", "line_id,length_km,region,risk_group\nA,3,7,north,", &[], &["row 2", "5 cells"]);
}

#[test]
fn units_convert_from_a_header_a_cell_or_a_flag() {
    assert_eq!(lines(&loaded("lines", "line,length_m\nA,12500\nB,10 miles", &[]), LENGTHS), ["12.5", "16.09344"]);
    let weather = "SELECT air_temp_c, precip_mm, snow_depth_cm FROM weather";
    for (header, flags) in
        [("Temp (°F),Rain (in),Snow depth (in)", &[][..]), ("Temp,Rain,Snow depth", &["--units", "imperial"])]
    {
        let site = loaded("weather", format!("Station,Date,{header}\nS,2025-01-01,23,0.5,2"), flags);
        assert_eq!(lines(&site, weather), ["-5,12.7,5.08"]);
    }
    assert_eq!(lines(&loaded("lines", "line_id,length_km\n,m\nA,500", &[]), LENGTHS), ["0.5"]);
    let overruled = load(&Site::new(), "lines", "line_id,length_km\nA,5", &["--units", "imperial"]);
    assert_has(&overruled, &["only --units length_km=mi would overrule"]);
    assert_refused("lines", "line,Length (furlongs)\nA,3", &[], &["furlongs", "--units length_km=UNIT"]);
}

#[test]
fn implausible_values_ask_for_their_unit_even_when_bad_rows_are_skipped() {
    let fahrenheit = "station,date,temp\nS,2025-01-01,30\nS,2025-06-01,75\nS,2025-07-01,82";
    assert_refused("weather", fahrenheit, &[], &["row 3", "--units air_temp_c=F"]);
    assert_refused("weather", fahrenheit, &["--skip-bad"], &["2 of 3", "--units air_temp_c=F"]);
    let metres = "line,length\nA,12500\nB,800\nC,4300";
    assert_refused("lines", metres, &[], &["--units length_km=m"]);
    assert_eq!(lines(&loaded("lines", metres, &["--units", "length_km=m"]), LENGTHS), ["12.5", "0.8", "4.3"]);
}

#[test]
fn missing_marks_are_unknown_and_yes_has_many_words() {
    let rows = "S;2025-01-01;-9999;так\nS;2025-01-02;NAN;No\nS;2025-01-03;n/a;да\nS;2025-01-04;—;\nS;2025-01-05;0;1";
    let site = loaded("weather", format!("station;date;temp;thunder\n{rows}"), &[]);
    let found = lines(&site, "SELECT air_temp_c, thunder FROM weather ORDER BY ts");
    assert_eq!(found, [",true", ",false", ",true", ",", "0,true"]);
    assert_refused("weather", "station,date,temp\nS,2025-01-01,inf", &[], &["\"inf\" is not a number"]);
}

#[test]
fn the_last_row_of_a_long_column_can_decide_the_order_of_its_dates() {
    let rows: String = (0..1500).map(|node| format!("N{node},01/02/2025 10:00,3\n")).collect();
    let doubtful = format!("node,time,resistance\n{rows}");
    let first = "SELECT DISTINCT ts FROM grounding WHERE resistance_ohm = 3";
    assert_eq!(
        lines(&loaded("grounding", format!("{doubtful}X,01/13/2025 10:00,4"), &[]), first),
        ["2025-01-02T10:00:00"]
    );
    assert_refused("grounding", &doubtful, &["--skip-bad"], &["01/02/2025", "--date-order"]);
    assert_eq!(lines(&loaded("grounding", &doubtful, &["--date-order", "dmy"]), first), ["2025-02-01T10:00:00"]);
    assert_refused(
        "grounding",
        "node,time,r\nA,13/01/2025,3\nA,01/13/2025,3",
        &[],
        &["row 2", "row 3", "--date-order"],
    );
}

#[test]
fn clock_changes_lose_no_reading_and_are_counted() {
    let site = Site::new();
    let rows = "node,time,r\nA,2025-03-30 03:30,1\nA,2025-10-26 03:30,2\nA,2025-10-26 03:30,3\nA,2025-07-01T12:00Z,4";
    let summary = load(&site, "grounding", rows, &["--timezone", "Europe/Kyiv"]);
    assert_has(&summary, &["1 time that a clock change skips", "2 ambiguous times that a clock change repeats"]);
    let expected = ["2025-03-30T01:30:00", "2025-10-26T00:30:00", "2025-10-26T01:30:00", "2025-07-01T12:00:00"];
    assert_eq!(lines(&site, TIMES), expected);
}

#[test]
fn a_date_alone_describes_its_local_day() {
    let site = Site::with_settings("timezone = \"America/Chicago\"");
    load(&site, "grounding", "node,date,r\nA,2025-01-10,1\nA,45668,2", &[]);
    let found = lines(&site, "SELECT ts, for_day FROM grounding ORDER BY ts");
    assert_eq!(found, ["2025-01-10T06:00:00,2025-01-10", "2025-01-11T06:00:00,2025-01-11"]);
}

#[test]
fn nines_of_rain_or_snow_are_a_gap() {
    let file = "Station,Date,Temp (°C),Precip (mm),Snow depth (cm)\n\
        A,2025-01-01,-2,999.9,12\nA,2025-01-02,-3,4.2,999.9\n";
    let site = loaded("weather", file, &[]);
    let found = lines(&site, "SELECT air_temp_c, precip_mm, snow_depth_cm FROM weather ORDER BY ts");
    assert_eq!(found, ["-2,,12", "-3,4.2,"]);
}

#[test]
fn times_of_day_are_read_as_people_type_them() {
    for (headers, times) in [
        ("From (hrs),To (hrs)", "2315,0105"),
        ("From (hrs),To (hrs)", "23:15,01:05"),
        ("Down,Up", "11.15pm,1.05am"),
        ("Down,Up", "2315 hrs,0105 hrs"),
        ("von,bis", "23.15 Uhr,1.05 Uhr"),
        ("Down (hrs),Up (hrs)", "2315,105"),
        ("Time", "2315-0105"),
        ("Period", "23.15 - 1.05"),
        ("中断时间,恢复时间", "23时15分,1时05分"),
        ("Откл.,Вкл.", "23-15,01-05"),
    ] {
        let site = loaded("incidents", format!("Date,Site,{headers}\n22/03/2025,A1,{times}"), &[]);
        let found = lines(&site, "SELECT started_at, restored_at FROM incidents");
        assert_eq!(found, ["2025-03-22T23:15:00,2025-03-23T01:05:00"], "{headers}: {times}");
    }
}

#[test]
fn a_register_gives_the_result_of_its_test() {
    for register in [
        "Site,Date,R at 52%,R at 62%,R at 72%\nA1,2025-05-14,3.1,3.2,3.4",
        "Site,Date,R1,R2,R3,Average\nA1,2025-05-14,3.1,3.1,3.4,3.2",
        "Site,2024-10-15,2025-05-14\nA1,n/t,3.2",
        "站点名称,测试日期,接地电阻(Ω)\nA1,2025年5月14日,3.2",
    ] {
        let found = lines(&loaded("grounding", register, &[]), "SELECT node_id, ts, resistance_ohm FROM grounding");
        assert_eq!(found, ["A1,2025-05-14T00:00:00,3.2"], "{register}");
    }
}
