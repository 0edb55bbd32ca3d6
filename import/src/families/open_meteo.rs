//! Open-Meteo's answers: a few lines about the place, then a block each for current, hourly and daily values.

use groundwatch_values::zone::Zone;

use super::{Thunder, cell, map_daily_temperature};
use crate::header::Headers;
use crate::plan::{Source, Target};
use crate::source::Record;

pub(super) fn recognise(headers: &Headers, above: &[&Record]) -> bool {
    let has_preamble = || above.iter().any(|row| row.cells().any(|cell| cell == "utc_offset_seconds"));
    let has_own_name = || headers.iter().any(|header| header.text.starts_with("temperature_2m"));
    headers.has(&["time", "date"]) && (has_preamble() || has_own_name())
}

/// Whether rows start with the block of current values, whose one row the next block covers too.
pub(crate) fn is_current_weather(rows: &[&Record]) -> bool {
    matches!(rows, [header, values, next, ..] if header.cell(0) == "time" && values.cell(0).contains('T')
        && next.cell(0) == "time" && header.raw() != next.raw() && header.cell(1).contains('('))
}

/// Open-Meteo shifts a whole answer by one offset, across clock changes too, so the zone's name would misplace it.
pub(super) fn zone(above: &[Record]) -> Option<Zone> {
    above.windows(2).find_map(|rows| {
        let cell = rows[0].cells().position(|cell| cell == "utc_offset_seconds")?;
        rows[1].cell(cell).parse().ok().filter(|seconds| (-86_400..86_400).contains(seconds)).map(Zone::fixed)
    })
}

pub(super) fn map(headers: &Headers, target: &mut Target) {
    // A request for a chosen model has the model's name after each variable's.
    let variable = |names: &[&str]| {
        let has_model = |name: &str, header: &str| {
            let others = ["max", "min", "mean", "sum", "hours", "probability", "water"];
            header.strip_prefix(name).is_some_and(|rest| !others.iter().any(|other| rest.starts_with(other)))
        };
        let with_model = |name: &&str| headers.iter().position(|header| has_model(name, &header.name));
        headers.find(names).or_else(|| names.iter().find_map(with_model))
    };
    target.offer("station_id", cell(headers, &["locationid"]));
    let (least, greatest) = (variable(&["temperature2mmin"]), variable(&["temperature2mmax"]));
    map_daily_temperature(target, variable(&["temperature2m", "temperature2mmean"]), least, greatest);
    // Rain is part of precipitation, so it stands in only where that was not asked for.
    target.put("precip_mm", variable(&["precipitation", "precipitationsum", "rain", "rainsum"]).map(Source::Cell));
    target.put("snow_depth_cm", variable(&["snowdepth", "snowdepthmean", "snowdepthmax"]).map(Source::Cell));
    target.usually_in("snow_depth_cm", "m");
    target.put("thunder", variable(&["weathercode"]).map(|code| Source::Thunder(Thunder::WmoCode, vec![code])));
}
