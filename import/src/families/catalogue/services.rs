//! Services that gather or model weather: rp5, Open-Meteo, Meteostat and NASA POWER.

use groundwatch_values::time;
use groundwatch_values::zone::Zone;

use crate::families::codes::{self, coded, flag, number};
use crate::families::declaration::*;
use crate::families::head::{Head, is_number};
use crate::source::Record;

pub(super) const ARCHIVES: &[Archive] = &[
    RP5,
    OPEN_METEO,
    METEOSTAT_DAILY,
    METEOSTAT,
    Archive { shape: Shape::Unheaded(meteostat_names), ..METEOSTAT_DAILY },
    Archive { shape: Shape::Unheaded(meteostat_names), ..METEOSTAT },
    POWER,
];

const RP5_TIME: Names = "localtime* местноевремя* місцевийчас*";

const RP5: Archive = Archive {
    name: "rp5 weather archive",
    signs: &["t", "u rrr ww po p0"],
    also: |head| head.has(RP5_TIME) || head.has("po p0") && head.has("dd"),
    preamble: |head| Stated {
        station: head.word_after("WMO_ID=").or_else(|| head.word_after("METAR=")),
        ..Stated::default()
    },
    // In any other language, the time is the first column.
    times: &[Time::Moment(RP5_TIME), Time::Moment("ts timestamp datetime time date *")],
    readings: &[
        temperature("t", "°C"),
        rain("rrr", "mm").read_by(rp5_rain).over_hours("tr", number),
        snow("sss", "cm").read_by(rp5_snow),
        // The observer writes nothing when there is nothing to report.
        thunder("ww w1 w2", |text| if text.is_empty() { flag(false) } else { codes::weather_words(text) }),
    ],
    rain: Rain::Windows,
    ..WEATHER
};

/// "No precipitation" and "Trace of precipitation" are both no millimetres.
fn rp5_rain(text: &str) -> Cell {
    let words = text.to_lowercase();
    let is_none = ["precipitation", "осадк", "опад", "niederschl", "opad"].iter().any(|word| words.contains(word));
    if is_none { Cell::Number(0.0) } else { number(text) }
}

/// "Less than 0.5" is no snow. A patchy cover, or one that could not be measured, has no depth.
fn rp5_snow(text: &str) -> Cell {
    match number(text) {
        Cell::Unreadable if text.contains("0.5") || text.contains("0,5") => Cell::Number(0.0),
        Cell::Unreadable => Cell::Missing,
        depth => depth,
    }
}

/// A request for a chosen model has the model's name after each variable's.
const OPEN_METEO: Archive = Archive {
    name: "Open-Meteo",
    also: |head| {
        head.above.iter().any(|row| row.cells().any(|cell| cell == "utc_offset_seconds"))
            || head.headers.iter().any(|header| header.text.starts_with("temperature_2m"))
    },
    station: &["locationid"],
    preamble: open_meteo_offset,
    times: &[Time::Moment("time date")],
    readings: &[
        temperature("temperature2m temperature2mmean*", "°C"),
        temperature("temperature2m*", "°C")
            .unless("temperature2m temperature2mmean* temperature2mmin* temperature2mmax*"),
        midpoint("temperature2mmin*", "temperature2mmax*", "°C"),
        // Rain is part of precipitation, so it stands in only where that was not asked for.
        rain("precipitation precipitationsum*", "mm"),
        rain("precipitation*", "mm").unless("precipitation precipitationsum* precipitationhours* precipitationprob*"),
        rain("rain rainsum* rain*", "mm").unless("precipitation precipitationsum*"),
        snow("snowdepth snowdepthmean* snowdepthmax*", "m"),
        snow("snowdepth*", "m").unless("snowdepthwater* snowdepthmin*"),
        thunder("weathercode*", codes::observed_weather),
    ],
    silence: Silence::IfAnyThunder,
    has_steps: true,
    ..WEATHER
};

/// Open-Meteo shifts a whole answer by one offset, across clock changes too, so the zone's name would misplace it.
fn open_meteo_offset(head: &Head) -> Stated {
    let zone = head.above.windows(2).find_map(|rows| {
        let cell = rows[0].cells().position(|cell| cell == "utc_offset_seconds")?;
        rows[1].cell(cell).parse().ok().filter(|seconds| (-86_400..86_400).contains(seconds)).map(Zone::fixed)
    });
    Stated { zone, ..Stated::default() }
}

const METEOSTAT: Archive = Archive {
    name: "Meteostat",
    signs: &["temp tavg prcp", "dwpt rhum wspd wpgt coco tempsource"],
    station: &["station stationid"],
    times: &[
        Time::DayAndHour("date", "hour"),
        Time::DayAndClock("date", "time"),
        Time::Moment("ts timestamp datetime time date"),
        Time::Parts(&["year", "month", "day", "hour"]),
    ],
    clock: Clock::UsuallyUtc,
    readings: &[
        temperature("temp tavg", "°C"),
        midpoint("tmin", "tmax", "°C"),
        rain("prcp", "mm"),
        // The newer files have the depth in cm as `snwd`, and mean snowfall by `snow`.
        snow("snwd", "cm"),
        snow("snow", "mm").unless("snwd cldc tempsource"),
        thunder("coco", |text| coded(text, meteostat_condition)),
    ],
    ..WEATHER
};

/// The site writes a day as its midnight.
const METEOSTAT_DAILY: Archive =
    Archive { also: |head| head.has("tavg tmin"), times: &[Time::Day("date time")], ..METEOSTAT };

fn meteostat_condition(code: i64) -> Option<Cell> {
    match code {
        0 => Some(Cell::Missing),
        1..=27 => Some(flag(matches!(code, 23 | 25 | 26))),
        _ => None,
    }
}

/// The columns of the older bulk files, which have no header.
fn meteostat_names(row: &Record, _: &Head) -> Option<String> {
    let is_dated = row.cell(0).len() == 10 && row.cell(0).contains('-') && time::parse(row.cell(0), None).is_ok();
    let is_numeric = row.cells().skip(1).all(|cell| cell.is_empty() || is_number(cell));
    match row.width() {
        _ if !is_dated || !is_numeric => None,
        13 => Some("date hour temp dwpt rhum prcp snow wdir wspd wpgt pres tsun coco".into()),
        11 => Some("date tavg tmin tmax prcp snow wdir wspd wpgt pres tsun".into()),
        _ => None,
    }
}

const POWER: Archive = Archive {
    name: "NASA POWER",
    signs: &["t2m t2mmax prectotcorr prectot imergprectot snodp"],
    // Reanalyses use `t2m` too, in kelvin.
    also: |head| head.has("prectot* doy mo") || head.lines().any(|line| line.contains("POWER")),
    // A request for a region has a row for each point of its grid.
    station: &["lat", "lon"],
    preamble: power_header,
    times: &[Time::Parts(&["year", "mo mm", "dy dd", "hr"]), Time::DayOfYear("year", "doy"), Time::Day("yyyymmdd")],
    readings: &[
        temperature("t2m", "°C").gaps(&[-99.0]),
        midpoint("t2mmin", "t2mmax", "°C").gaps(&[-99.0]),
        rain("prectotcorr prectot imergprectot", "mm").gaps(&[-99.0]),
        snow("snodp", "cm").gaps(&[-99.0]),
    ],
    ..WEATHER
};

/// Hours are in UTC, or in the solar time of the nearest meridian of 15°. Their rain may be a rate a day.
fn power_header(head: &Head) -> Stated {
    let longitude = head.word_after("Longitude").or_else(|| head.word_after("longitude"));
    let solar = longitude.and_then(|degrees| degrees.parse::<f64>().ok()).filter(|degrees| degrees.abs() <= 180.0);
    let zone = match head.lines().any(|line| line.contains("in UTC")) {
        true => Some(Zone::UTC),
        false => solar.map(|degrees| Zone::fixed((degrees / 15.0).round() as i32 * 3600)),
    };
    let is_daily_rate = head.has("hr") && head.lines().any(|line| line.contains("PRECTOT") && line.contains("mm/day"));
    let note = is_daily_rate.then_some("the hours' rain is given in mm a day, and is divided by 24");
    Stated { zone, rain_scale: is_daily_rate.then_some(1.0 / 24.0), note, station: None }
}
