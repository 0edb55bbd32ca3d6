//! The weather services of Canada, the Netherlands, Germany and Australia.

use crate::families::codes::{self, coded, number};
use crate::families::declaration::*;
use crate::header::Header;

pub(super) const ARCHIVES: &[Archive] = &[CANADA, CANADA_API, KNMI, DWD, BOM, BOM_MONTH];

/// Missing, and rain of which the amount or the very occurrence is uncertain.
const UNCERTAIN: &str = "MCL";

const CANADA: Archive = Archive {
    name: "Environment Canada",
    signs: &["tempflag meantempflag totalprecipflag climateid idclimatologique tempindicateur tempmoyindicateur"],
    station: &["climateid idclimatologique"],
    preamble: |head| Stated { station: head.word_after("Climate Identifier"), ..Stated::default() },
    times: &[Time::Moment("datetime dateheure")],
    clock: Clock::Standard,
    readings: &[
        temperature("meantemp temp tempmoy", "°C").unknown_if("meantempflag tempflag", "M"),
        rain("totalprecip preciptot", "mm").unknown_if("totalprecipflag preciptotindicateur", UNCERTAIN),
        rain("precipamount hauteurdeprécip", "mm").unknown_if("precipamountflag", UNCERTAIN),
        rain("totalrain", "mm").unknown_if("totalrainflag", UNCERTAIN).unless("totalprecip"),
        snow("snowongrnd neigeausol", "cm").unknown_if("snowongrndflag neigeausolindicateur", "M"),
        thunder("weather temps", codes::weather_words),
    ],
    silence: Silence::IfAnyWeather,
    ..WEATHER
};

const CANADA_API: Archive = Archive {
    signs: &["climateidentifier"],
    station: &["climateidentifier"],
    times: &[Time::Moment("utcdate"), Time::Day("localdate")],
    // Hours in local time alone would be taken for days.
    also: |head| head.has("utcdate") || !head.has("temp precipamount"),
    clock: Clock::Utc,
    readings: &[
        temperature("meantemperature temp", "°C"),
        rain("totalprecipitation precipamount", "mm").unknown_if("totalprecipitationflag precipamountflag", UNCERTAIN),
        snow("snowonground", "cm"),
        thunder("weatherengdesc", codes::weather_words),
    ],
    ..CANADA
};

const KNMI: Archive = Archive {
    name: "KNMI",
    signs: &["stn"],
    station: &["stn"],
    // Hours run from 1 to 24, and each is named by its end.
    times: &[Time::DayAndHour("yyyymmdd", "hh h"), Time::Day("yyyymmdd")],
    clock: Clock::Utc,
    readings: &[
        temperature("tg t", "0.1°C"),
        midpoint("tn", "tx", "0.1°C").unless("tg"),
        rain("rh rd", "0.1mm").trace(-1.0),
        // 997 is a cover of under 1 cm, 998 a broken one, and 999 drifts.
        snow("sx", "cm").trace(997.0).gaps(&[998.0, 999.0]),
        thunder("o", codes::count),
    ],
    ..WEATHER
};

const DWD: Archive = Archive {
    name: "DWD",
    signs: &["stationsid"],
    station: &["stationsid"],
    times: &[Time::Moment("messdatum")],
    clock: Clock::Utc,
    readings: &[
        temperature("tmk tttu tt10 ttter ttstd tt lufttemperatur", "°C").gaps(&[-99.9]),
        rain("rsk rs r1 rws10 rs05 niederschlagshoehe", "mm").gaps(&[-99.9]),
        snow("shktag shtag schneehoehe", "cm"),
        thunder("gewitter", codes::count),
        thunder("ww", dwd_weather),
    ],
    soil: dwd_soil,
    ..WEATHER
};

/// An observer's code, or 100 more than an automatic station's. Higher codes say that there was nothing to report.
fn dwd_weather(text: &str) -> Cell {
    match number(text) {
        Cell::Number(0.0..100.0) => codes::observed_weather(text),
        Cell::Number(code @ 100.0..200.0) => codes::automatic_weather(&(code - 100.0).to_string()),
        _ => coded(text, |code| Some(if code == 508 { Cell::Number(0.0) } else { Cell::Missing })),
    }
}

/// `V_TE005M` is the soil's temperature at 5 cm.
fn dwd_soil(header: &Header) -> Option<String> {
    let depth_cm: u32 = header.name.strip_prefix("vte")?.trim_end_matches('m').parse().ok()?;
    Some(format!("soil_temp_{depth_cm}cm (°C)"))
}

const BOM: Archive = Archive {
    name: "Bureau of Meteorology",
    signs: &["bureauofmeteorologystationnumber"],
    station: &["bureauofmeteorologystationnumber"],
    times: &[Time::Parts(&["year", "month", "day"])],
    readings: &[midpoint("minimumtemperature", "maximumtemperature", "°C"), rain("rainfallamount rainfall", "mm")],
    ..WEATHER
};

/// A month of "Daily Weather Observations".
const BOM_MONTH: Archive = Archive {
    signs: &["9amtemperature"],
    preamble: |head| Stated { station: head.word_after("{station "), ..Stated::default() },
    times: &[Time::Day("date")],
    ..BOM
};
