use chrono::{DateTime, NaiveDateTime};
use proptest::prelude::*;

use super::*;

fn utc(text: &str, order: Option<DateOrder>) -> NaiveDateTime {
    let stamp = parse(text, order).unwrap_or_else(|fault| panic!("{text}: {fault:?}"));
    let east = stamp.clock.and_then(|clock| clock.seconds_east).unwrap_or(0);
    DateTime::from_timestamp_micros(stamp.local_micros() - i64::from(east) * MICROS_PER_SECOND).unwrap().naive_utc()
}

#[test]
fn one_time_in_many_forms() {
    for text in [
        "2026-05-21T20:04:00Z",
        "2026-05-21 23:04+03:00",
        "2026-05-21T15:04:00.000-0500",
        "2026-05-21 23:04:00 +0300 EEST",
        "2026-05-21 08:04:00 PM",
        "21/May/26 08:04 PM",
        "21.05.2026 20:04",
        "21.05.2026 20.04",
        "20:04 21.05.2026",
        "5/21/2026 8:04\u{202f}pm",
        "2026/05/21 20:04",
        "Thursday, May 21st, 2026 at 8:04 p.m.",
        "Thu May 21 20:04:00 UTC 2026",
        "21 травня 2026 р. о 20:04",
        "21 мая 2026 г., 20:04",
        "20260521T200400Z",
        "202605212004",
        "46163.836111",
        "1779393840",
        "1779393840000",
        "1779393840000000000",
    ] {
        assert_eq!(utc(text, None).to_string(), "2026-05-21 20:04:00", "{text}");
    }
}

#[test]
fn noon_and_midnight() {
    assert_eq!(utc("2026-05-21 12:10 AM", None).to_string(), "2026-05-21 00:10:00");
    assert_eq!(utc("2026-05-21 12 PM", None).to_string(), "2026-05-21 12:00:00");
    assert_eq!(utc("31.12.2025 24:00", None).to_string(), "2026-01-01 00:00:00");
}

#[test]
fn an_open_order_is_asked_for() {
    for text in ["01/02/2026", "26-05-21"] {
        assert!(matches!(parse(text, None), Err(Fault::Ambiguous { .. })), "{text}");
    }
    assert_eq!(utc("01/02/2026", Some(DateOrder::MonthFirst)).to_string(), "2026-01-02 00:00:00");
    assert_eq!(utc("26-05-21", Some(DateOrder::YearFirst)).to_string(), "2026-05-21 00:00:00");
}

#[test]
fn refuses_what_is_no_date() {
    for text in ["2026-02-30", "2026-05-21 24:01", "2026-05-21 13:00 AM", "20:04", "2026", "May 2026", "1.7E+12", "0"] {
        assert!(matches!(parse(text, None), Err(Fault::Bad(_))), "{text}");
    }
    assert!(parse("2026-05-21 20:04 XYZ", None).is_err(), "an unknown zone must not be dropped");
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn reads_what_chrono_writes(seconds in 1_000_000_000i64..1_890_000_000) {
        let time = DateTime::from_timestamp(seconds, 0).unwrap();
        for format in ["%+", "%FT%TZ", "%d.%m.%Y %T", "%d/%b/%y %I:%M:%S %p", "%B %-d, %Y %r", "%s", "%c"] {
            prop_assert_eq!(utc(&time.format(format).to_string(), Some(DateOrder::DayFirst)), time.naive_utc());
        }
    }

    #[test]
    fn any_text_is_read_or_refused(text in "(2026-05-21)?[-0-9:./ TZ+APMмая]{0,24}") {
        if let Ok(Stamp { clock: Some(clock), .. }) = parse(&text, Some(DateOrder::DayFirst)) {
            prop_assert!((0..=MICROS_PER_DAY).contains(&clock.micros));
        }
    }
}
