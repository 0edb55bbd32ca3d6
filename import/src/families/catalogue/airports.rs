//! Airports' reports, decoded or as METAR codes.

use crate::families::codes;
use crate::families::declaration::*;

const GROUPS: Names = "wxcodes wxstring presentwx";
const REPORTS: Names = "metar rawtext rawob parte";
const THUNDER_CODES: [Reading; 2] = [thunder(GROUPS, codes::metar_groups), thunder(REPORTS, codes::metar)];

pub(super) const ARCHIVES: &[Archive] = &[
    Archive {
        name: "ASOS, from the Iowa Environmental Mesonet",
        signs: &["station", "tmpf tmpc p01i p01m wxcodes presentwx metar"],
        station: &["station"],
        times: &[Time::Moment("valid")],
        clock: Clock::UsuallyUtc,
        readings: &[
            temperature("tmpf", "°F"),
            temperature("tmpc", "°C"),
            temperature("metar", "°C").read_by(codes::metar_temperature).unless("tmpf tmpc"),
            rain("p01i", "in").trace(0.0001),
            rain("p01m", "mm").trace(0.0001),
            snow("snowdepth", "in").trace(0.0001),
            THUNDER_CODES[0],
            THUNDER_CODES[1],
        ],
        rain: Rain::SinceRoutine,
        ..WEATHER
    },
    Archive {
        name: "METARs, from the Aviation Weather Center",
        signs: &["rawtext"],
        station: &["stationid"],
        times: &[Time::Moment("observationtime")],
        clock: Clock::Utc,
        readings: &[
            temperature("tempc", "°C"),
            rain("precipin", "in").trace(0.005),
            THUNDER_CODES[0],
            THUNDER_CODES[1],
        ],
        rain: Rain::SinceRoutine,
        ..WEATHER
    },
    Archive {
        name: "a list of METARs",
        signs: &[REPORTS],
        also: |head| !head.has("temp* airtemp* t"),
        station: &["station stationid icao estacion"],
        times: &[
            Time::Parts(&["ano", "mes", "dia", "hora", "minuto"]),
            Time::DayAndClock("date", "time"),
            Time::Moment("ts timestamp datetime time date"),
        ],
        clock: Clock::UsuallyUtc,
        readings: &[temperature(REPORTS, "°C").read_by(codes::metar_temperature), THUNDER_CODES[1]],
        ..WEATHER
    },
    Archive {
        name: "a table with METAR codes",
        tables: &["weather"],
        signs: &["wxcodes wxstring presentwx metar"],
        also: |head| !head.has("thunder"),
        readings: &THUNDER_CODES,
        ..WEATHER
    },
];
