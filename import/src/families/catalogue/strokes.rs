//! Lists of lightning strokes.

use groundwatch_values::all_digits;
use groundwatch_values::words::squashed;

use super::field;
use crate::families::codes::{self, flag, number};
use crate::families::declaration::*;
use crate::families::head::{Head, is_number};
use crate::source::Record;

const CURRENT: Names = "peakcurrent* peakka ipeak current amplitude signalstrength* strength ka";
const KIND: Names = "cloudindicator iscloud incloud intracloud stroketype flashtype type";
const READINGS: [Reading; 4] = [
    reading("lat", "lat latitude", "°"),
    reading("lon", "lon longitude long lng", "°").read_by(longitude),
    reading("current_ka", CURRENT, "kA"),
    reading("cloud", KIND, "").read_by(is_in_cloud),
];

const STROKES: Archive = Archive {
    name: "a list of strokes",
    tables: &["strokes"],
    times: &[Time::Parts(&[
        "year",
        "month",
        "day",
        "hour hours",
        "minute minutes min",
        "second seconds sec",
        "nanosecond nanoseconds",
    ])],
    clock: Clock::UsuallyUtc,
    readings: &READINGS,
    ..WEATHER
};

pub(super) const ARCHIVES: &[Archive] = &[
    Archive { name: "UALF", shape: Shape::Unheaded(ualf_names), clock: Clock::Utc, ..STROKES },
    Archive {
        name: "WWLLN",
        shape: Shape::Unheaded(wwlln_names),
        times: &[STROKES.times[0], Time::DayAndClock("date", "time")],
        clock: Clock::Utc,
        ..STROKES
    },
    Archive {
        name: "Blitzortung",
        shape: Shape::Unheaded(|row, _| row.cell(2).starts_with("pos;").then(|| "date time pos str *".into())),
        times: &[Time::DayAndClock("date", "time")],
        clock: Clock::Utc,
        readings: &[
            reading("lat", "pos", "°").read_by(|text| number(field(text, 1))),
            reading("lon", "pos", "°").read_by(|text| number(field(text, 2))),
            reading("current_ka", "str", "kA").read_by(|text| number(field(text, 1))).gaps(&[0.0]),
        ],
        ..STROKES
    },
    Archive { signs: &["lat latitude", "hour hours"], ..STROKES },
    Archive {
        signs: &[CURRENT],
        also: |head| !head.has("currentka"),
        times: &[],
        readings: &[READINGS[2], READINGS[3]],
        ..STROKES
    },
    Archive { signs: &[KIND], times: &[], readings: &[READINGS[2], READINGS[3]], ..STROKES },
];

/// Some networks count longitude from 0 to 360.
fn longitude(text: &str) -> Cell {
    match number(text) {
        Cell::Number(degrees) if degrees > 180.0 && degrees <= 360.0 => {
            Cell::Number(((degrees - 360.0) * 1e7).round() / 1e7)
        }
        other => other,
    }
}

fn is_in_cloud(text: &str) -> Cell {
    match squashed(text).as_str() {
        "ic" | "cc" | "c" | "cloud" | "incloud" | "intracloud" | "cloudtocloud" | "cloudpulse" | "true" => flag(true),
        "cg" | "g" | "ground" | "cloudtoground" | "cloudground" | "false" => flag(false),
        "0" | "1" | "" => codes::count(text),
        _ if number(text) == Cell::Missing => Cell::Missing,
        _ => Cell::Unreadable,
    }
}

fn is_year(text: &str) -> bool {
    text.len() == 4 && all_digits(text)
}

/// Vaisala's Universal ASCII Lightning Format, whose first number is its version.
fn ualf_names(row: &Record, _: &Head) -> Option<String> {
    const WHEN_AND_WHERE: &str = "year month day hour minute second nanosecond lat lon";
    const FIT: &str = "sensors freedom angle major minor chi rise fall rate cloud_indicator *";
    match (row.cell(0), row.width()) {
        ("0" | "1", 22..) if is_year(row.cell(1)) => {
            Some(format!("version {WHEN_AND_WHERE} current multiplicity {FIT}"))
        }
        ("2", 27..) if is_year(row.cell(2)) => {
            Some(format!("version network {WHEN_AND_WHERE} height error current range multiplicity pulses {FIT}"))
        }
        _ => None,
    }
}

/// The network's own files have a date, a time and then the latitude. Extracts that split the time into six numbers
/// have the longitude first.
fn wwlln_names(row: &Record, _: &Head) -> Option<String> {
    let is_numeric_from = |first: usize| row.cells().skip(first).all(is_number);
    if row.width() >= 4 && row.cell(0).get(..4).is_some_and(is_year) && row.cell(1).contains(':') && is_numeric_from(2)
    {
        return Some("date time lat lon *".into());
    }
    let is_split = row.width() == 10 && is_year(row.cell(0)) && is_numeric_from(0);
    is_split.then(|| "year month day hour minute second lon lat residual stations".into())
}
