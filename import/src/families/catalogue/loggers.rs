//! Private stations and loggers, and the International Soil Moisture Network.

use std::sync::LazyLock;

use groundwatch_values::time;
use groundwatch_values::unit::tidy;
use regex::Regex;

use crate::families::declaration::*;
use crate::families::head::{Head, is_number};
use crate::header::Header;
use crate::source::Record;

pub(super) const ARCHIVES: &[Archive] =
    &[Archive { shape: Shape::TwoLines, ..DAVIS }, DAVIS, WEATHERLINK_SITE, HOBO, ISMN];

const DAVIS: Archive = Archive {
    name: "Davis WeatherLink",
    signs: &["tempout outtemp"],
    times: &[Time::DayAndClock("date", "time")],
    readings: &[temperature("tempout outtemp", ""), rain("rain", "")],
    system: Some(Inference {
        clues: &["tempout outtemp", "intemp", "bar", "rain"],
        decide: davis_system,
        is_required: false,
        snow: "cm",
    }),
    ..WEATHER
};

/// A room is above 45 only in °F, and pressure is below 40 only in inches of mercury. A tip of the bucket is 0.01 in
/// or 0.2 mm.
fn davis_system(digits: &[Digits]) -> Option<System> {
    let [outside, inside, pressure, rain] = digits else { return None };
    let is_imperial = match (inside.greatest, pressure.greatest) {
        _ if outside.greatest > Some(60.0) => true,
        (Some(room), _) => room > 45.0,
        (None, Some(pressure)) => pressure < 40.0,
        (None, None) if rain.greatest.is_some_and(|most| most > 0.0 && most < 0.1) => true,
        (None, None) => return None,
    };
    Some(if is_imperial { System::Imperial } else { System::Metric })
}

/// An export of weatherlink.com, with headers such as `Temp - °C`.
const WEATHERLINK_SITE: Archive = Archive {
    name: "Davis WeatherLink",
    also: |head| {
        head.headers.iter().any(|h| h.text == "Date & Time") && head.headers.iter().any(|h| h.text.contains(" - "))
    },
    times: &[Time::Moment("datetime")],
    readings: &[temperature("tempc tempf outsidetemp*", ""), rain("rainmm rainin", "")],
    ..WEATHER
};

const HOBO_TEMPERATURE: Names = "airtemp* temp* ch1temp* ch2temp*";

const HOBO: Archive = Archive {
    name: "HOBO logger",
    also: |head| {
        let says = |words: &str| head.headers.iter().any(|header| header.text.contains(words));
        let is_numbered = matches!(&*head.headers[0].text, "#" | "Line#");
        says("S/N:")
            || head.word_after("Plot Title:").is_some()
            || is_numbered && (says("GMT") || says("Date-Time") || says("(S-"))
    },
    preamble: |head| {
        let title =
            head.lines().find_map(|line| Some(line.split_once("Plot Title:")?.1.trim_matches([' ', '"']).to_owned()));
        Stated { station: title.filter(|title| !title.is_empty()), ..Stated::default() }
    },
    times: &[Time::Moment("datetime*"), Time::DayAndClock("date", "time*"), Time::Moment("date*")],
    readings: &[
        temperature(HOBO_TEMPERATURE, "").read_if(|header| !header.whole.contains("soil")).gaps(&[-888.88, -888.9]),
        rain("rain* precip* accumulatedrain* event*", "")
            .read_if(|header| !header.whole.contains("units"))
            .gaps(&[-888.88]),
        reading("temp_c", "soiltemp* temp* ch1temp*", "").gaps(&[-888.88, -888.9]),
        reading("moisture", "watercontent*", "").gaps(&[-888.88]),
    ],
    rain: Rain::MaybeTotal,
    soil: hobo_soil,
    ..WEATHER
};

/// A sensor whose label gives its depth, as in `Temp, °F (LGR S/N: 1, SEN S/N: 2, LBL: soil 10 cm)`.
fn hobo_soil(header: &Header) -> Option<String> {
    static DEPTH: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"LBL:.*?([0-9.]+) ?(cm|mm|in|m)\b").expect("the pattern is valid"));
    let depth = DEPTH.captures(&header.text)?;
    let unit = header.text.split([',', '(']).nth(1)?.trim();
    if header.whole.starts_with("watercontent") {
        return Some(format!("soil_moisture_{}{}", &depth[1], &depth[2]));
    }
    let is_soil = header.whole.contains("soil") && header.whole.contains("temp");
    is_soil.then(|| format!("soil_temp_{}{} (°{})", &depth[1], &depth[2], if unit.ends_with('F') { 'F' } else { 'C' }))
}

const ISMN: Archive = Archive {
    name: "ISMN",
    shape: Shape::Unheaded(ismn_names),
    station: &["station"],
    preamble: |head| Stated {
        station: head.above.first().map(|row| row.cell(2).into()),
        note: ismn_variable(&head.file_name)
            .is_none()
            .then_some("only a file's name, such as …_sm_0.05_0.05_….stm, says what it holds, and this one does not"),
        ..Stated::default()
    },
    times: &[Time::DayAndClock("date", "time")],
    clock: Clock::Utc,
    readings: &[temperature("ta", "°C"), rain("p", "mm"), snow("sd", "mm")],
    // Beyond what is physically possible, and missing. A D marks a dubious value, such as one in frozen soil.
    left_out: Some(("flag", &["C", "M"])),
    ..WEATHER
};

/// The word before the two depths in a file's name.
fn ismn_variable(file_name: &str) -> Option<&str> {
    let words: Vec<_> = file_name.split('_').collect();
    words
        .windows(3)
        .find(|words| words[1..].iter().all(|word| word.contains('.') && is_number(word)))
        .map(|words| words[0])
}

/// The place and depths are in the first line, or in the CEOP form in each line.
fn ismn_names(row: &Record, head: &Head) -> Option<String> {
    let is_moment = |at: usize| row.cell(at).find('/') == Some(4) && time::clock(row.cell(at + 1)).is_some();
    let (place, latitude, before, value) = match head.above.first() {
        Some(first) if is_moment(0) => (first, 3, "", 2),
        None if is_moment(0) && is_moment(2) => {
            (row, 7, "actual_date actual_time cse network station y x z top bottom", 12)
        }
        _ => return None,
    };
    let figure = |at: usize| place.cell(latitude + at).parse::<f64>().ok();
    let depth_cm = tidy(figure(0).and(figure(1)).and(figure(3))?.midpoint(figure(4)?) * 100.0);
    let is_fraction = row.cell(value).parse().is_ok_and(|value: f64| (0.0..=1.0).contains(&value));
    let variable = match ismn_variable(&head.file_name).or(is_fraction.then_some("sm")) {
        Some("sm") => format!("soil_moisture_{depth_cm}cm(m3/m3)"),
        Some("ts") => format!("soil_temp_{depth_cm}cm(°C)"),
        Some(name @ ("ta" | "p" | "sd")) => name.into(),
        _ => "value".into(),
    };
    Some(format!("date time {before} {variable} flag *"))
}
