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
        "21. Mai 2026 um 20:04 Uhr",
        "21/05/2026 à 20h04",
        "21.05.2026 20:04 hrs",
        "2026-05-21 20:04h",
        "21 de mayo de 2026, 20:04",
        "21 maja 2026 r. 20:04",
        "21 Mayıs 2026 20:04",
        "21/05/2026 8.04pm",
        "21.05.2026 20.04 Uhr",
        "2026年5月21日 20:04",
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

#[test]
fn a_month_is_named_in_full_or_by_a_start_of_its_own() {
    for (word, month) in [("Okt", 10), ("juil", 7), ("červen", 6), ("července", 7), ("MÄRZ", 3), ("mar", 3), ("Mai", 5)]
    {
        assert_eq!(month_number(word), Some(month), "{word}");
    }
    for word in ["jui", "čer", "ma", "mon", "sat"] {
        assert_eq!(month_number(word), None, "{word}");
    }
}

#[test]
fn an_epoch_is_never_a_compact_date() {
    // 2031-01-01T00:00:00Z plus 18,912 s, whose digits also spell 1925-01-09 12 h.
    assert_eq!(epoch("1925010912").unwrap().instant(Zone::UTC, 0), 1_925_010_912_000_000);
    assert_eq!(epoch("20260521"), None);
}

#[test]
fn a_stated_format_gives_a_day_or_a_time() {
    assert_eq!(formatted("02/01/70", "%d/%m/%y"), Some(Stamp { day: 1, clock: None }));
    let stamp = formatted("02.01.1970 03h +0100", "%d.%m.%Y %Hh %z").unwrap();
    assert_eq!(stamp.instant(Zone::UTC, 0), 26 * MICROS_PER_HOUR);
    assert_eq!(formatted("tomorrow", "%d/%m/%y"), None);
    assert_eq!(formatted("1", "%Q"), None);
}

#[test]
fn the_time_of_receipt_decides_a_repeated_hour() {
    let (stamp, kyiv) = (parse("2025-10-26 03:30", None).unwrap(), "Europe/Kyiv".parse().unwrap());
    let second = utc("2025-10-26 01:30", None).and_utc().timestamp_micros();
    assert_eq!(stamp.instant(kyiv, second + MICROS_PER_SECOND), second);
    assert_eq!(stamp.instant(kyiv, second + MICROS_PER_DAY), second - MICROS_PER_HOUR);
}

#[test]
fn a_reset_clock_counts_from_a_new_year() {
    let is_reset = |text| is_reset_clock(utc(text, None).and_utc().timestamp_micros());
    assert!(["1970-01-01", "1980-01-06", "1999-12-31 22:00", "2000-01-01 00:00:05"].into_iter().all(is_reset));
    assert!(!["2000-01-15", "2010-01-01"].into_iter().any(is_reset));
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
    fn an_epoch_is_the_same_in_each_unit(seconds in 315_532_800i64..4_000_000_000) {
        for scale in [1, 1000, 1_000_000, 1_000_000_000] {
            let number = seconds * scale;
            prop_assert_eq!(whole_epoch_micros(number.into()), seconds * MICROS_PER_SECOND);
            prop_assert!(epoch_micros(number as f64).abs_diff(seconds * MICROS_PER_SECOND) <= 1);
            prop_assert_eq!(epoch(&number.to_string()).unwrap().local_micros(), seconds * MICROS_PER_SECOND);
        }
    }

    #[test]
    fn any_text_is_read_or_refused(text in "(2026-05-21)?[-0-9:./ TZ+APMмая]{0,24}") {
        if let Ok(Stamp { clock: Some(clock), .. }) = parse(&text, Some(DateOrder::DayFirst)) {
            prop_assert!((0..=MICROS_PER_DAY).contains(&clock.micros));
        }
    }
}
