//! Meteostat's hourly and daily files, from its site, its Python library and its bulk service.

use groundwatch_values::{number, time};

use super::{Thunder, cell, map_daily_temperature};
use crate::header::Headers;
use crate::plan::{Source, Target};
use crate::source::Record;

/// The columns of the older bulk files, which have no header.
pub(super) fn names(row: &Record) -> Option<&'static str> {
    let is_dated = row.cell(0).len() == 10 && row.cell(0).contains('-') && time::parse(row.cell(0), None).is_ok();
    let is_numeric = row.cells().skip(1).all(|cell| cell.is_empty() || number::parse(cell).is_some());
    match row.width() {
        _ if !is_dated || !is_numeric => None,
        13 => Some("date hour temp dwpt rhum prcp snow wdir wspd wpgt pres tsun coco"),
        11 => Some("date tavg tmin tmax prcp snow wdir wspd wpgt pres tsun"),
        _ => None,
    }
}

pub(super) fn recognise(headers: &Headers) -> bool {
    headers.has(&["temp", "tavg", "prcp"]) && headers.has(&["dwpt", "rhum", "wspd", "wpgt", "coco", "tempsource"])
}

pub(super) fn map(headers: &Headers, target: &mut Target) {
    let (least, greatest) = (headers.find(&["tmin"]), headers.find(&["tmax"]));
    map_daily_temperature(target, headers.find(&["temp", "tavg"]), least, greatest);
    // The site writes a day as its midnight.
    if headers.has(&["tavg", "tmin"]) {
        target.put("ts", headers.find(&["date", "time"]).map(Source::Day));
    }
    target.put("precip_mm", cell(headers, &["prcp"]));
    // The newer files have the depth in cm as `snwd`, and mean snowfall by `snow`.
    if headers.has(&["snwd", "cldc", "tempsource"]) {
        target.put("snow_depth_cm", cell(headers, &["snwd"]));
        target.usually_in("snow_depth_cm", "cm");
    } else {
        target.put("snow_depth_cm", cell(headers, &["snow"]));
        target.usually_in("snow_depth_cm", "mm");
    }
    target.put("thunder", headers.find(&["coco"]).map(|code| Source::Thunder(Thunder::MeteostatCode, vec![code])));
}
