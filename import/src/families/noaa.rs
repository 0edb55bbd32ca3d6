//! NOAA's GHCN-Daily and US Climate Reference Network.

use groundwatch_schemas::Unit;
use groundwatch_values::{all_digits, unit};

use super::{Thunder, cell, map_daily_temperature};
use crate::error::{Refusal, Result};
use crate::header::Headers;
use crate::plan::{ClockForm, Field, Source, Target};
use crate::source::Record;

const DAILY: &str = "WBANNO LST_DATE CRX_VN LONGITUDE LATITUDE T_DAILY_MAX T_DAILY_MIN T_DAILY_MEAN T_DAILY_AVG
    P_DAILY_CALC SOLARAD_DAILY SUR_TEMP_DAILY_TYPE SUR_TEMP_DAILY_MAX SUR_TEMP_DAILY_MIN SUR_TEMP_DAILY_AVG
    RH_DAILY_MAX RH_DAILY_MIN RH_DAILY_AVG SOIL_MOISTURE_5_DAILY SOIL_MOISTURE_10_DAILY SOIL_MOISTURE_20_DAILY
    SOIL_MOISTURE_50_DAILY SOIL_MOISTURE_100_DAILY SOIL_TEMP_5_DAILY SOIL_TEMP_10_DAILY SOIL_TEMP_20_DAILY
    SOIL_TEMP_50_DAILY SOIL_TEMP_100_DAILY";
const HOURLY: &str = "WBANNO UTC_DATE UTC_TIME LST_DATE LST_TIME CRX_VN LONGITUDE LATITUDE T_CALC T_HR_AVG T_MAX T_MIN
    P_CALC SOLARAD SOLARAD_FLAG SOLARAD_MAX SOLARAD_MAX_FLAG SOLARAD_MIN SOLARAD_MIN_FLAG SUR_TEMP_TYPE SUR_TEMP
    SUR_TEMP_FLAG SUR_TEMP_MAX SUR_TEMP_MAX_FLAG SUR_TEMP_MIN SUR_TEMP_MIN_FLAG RH_HR_AVG RH_HR_AVG_FLAG
    SOIL_MOISTURE_5 SOIL_MOISTURE_10 SOIL_MOISTURE_20 SOIL_MOISTURE_50 SOIL_MOISTURE_100 SOIL_TEMP_5 SOIL_TEMP_10
    SOIL_TEMP_20 SOIL_TEMP_50 SOIL_TEMP_100";
const SUBHOURLY: &str = "WBANNO UTC_DATE UTC_TIME LST_DATE LST_TIME CRX_VN LONGITUDE LATITUDE AIR_TEMPERATURE
    PRECIPITATION SOLAR_RADIATION SR_FLAG SURFACE_TEMPERATURE ST_TYPE ST_FLAG RELATIVE_HUMIDITY RH_FLAG
    SOIL_MOISTURE_5 SOIL_TEMPERATURE_5 WETNESS WET_FLAG WIND_1_5 WIND_FLAG";

/// The columns of a USCRN file as NOAA publishes it, without a header.
pub(super) fn uscrn_names(row: &Record) -> Option<&'static str> {
    let (station, date) = (row.cell(0), row.cell(1));
    let starts_right = all_digits(station) && station.len() <= 5 && all_digits(date) && date.len() == 8;
    [DAILY, HOURLY, SUBHOURLY].into_iter().find(|names| starts_right && names.split_whitespace().count() == row.width())
}

pub(super) fn map_uscrn(headers: &Headers, target: &mut Target) {
    let moment = |date: &str, time: &str| {
        let (date, time) = headers.find(&[date]).zip(headers.find(&[time]))?;
        Some(Source::DateAndTime { date, time, form: ClockForm::HourMinute })
    };
    target.put("station_id", cell(headers, &["wbanno"]));
    let local = || moment("lstdate", "lsttime").or_else(|| cell(headers, &["lstdate"]));
    target.put("ts", moment("utcdate", "utctime").or_else(local));
    target.put("air_temp_c", cell(headers, &["tdailyavg", "tdailymean", "thravg", "tcalc", "airtemperature"]));
    target.put("precip_mm", cell(headers, &["pdailycalc", "pcalc", "precipitation"]));
}

pub(super) fn is_ghcn(headers: &Headers) -> bool {
    let is_element = |text: &str| {
        let name = text.split(' ').next().unwrap_or(text);
        matches!(name, "PRCP" | "TMAX" | "TMIN" | "TAVG" | "SNWD" | "WT03")
    };
    headers.has(&["date"]) && headers.iter().any(|header| is_element(&header.text))
}

pub(super) fn map_ghcn(headers: &Headers, target: &mut Target) {
    map_daily_temperature(target, headers.find(&["tavg"]), headers.find(&["tmin"]), headers.find(&["tmax"]));
    target.put("ts", headers.find(&["date"]).map(Source::Day));
    target.put("precip_mm", cell(headers, &["prcp"]));
    target.put("snow_depth_cm", cell(headers, &["snwd"]));
    target.put("thunder", headers.find(&["wt03"]).map(|tick| Source::Thunder(Thunder::Tick, vec![tick])));
}

/// Tells GHCN-Daily's three systems of units apart, which share their headers but not their precision.
#[derive(Debug, Default)]
pub(crate) struct GhcnUnits {
    /// Only °C have decimals.
    fractional_temperature: bool,
    /// Only inches of rain have hundredths.
    hundredths_of_rain: bool,
    fractional_rain: bool,
    /// Only the raw tenths are padded, or too large for °F.
    raw: bool,
}

impl GhcnUnits {
    pub(crate) fn add(&mut self, field: &Field, padded: &str, number: f64) {
        let is_padded = padded.len() == 5 && padded.starts_with(' ') && !padded.contains('.');
        match field.column.unit {
            _ if number <= -999.0 => {}
            Unit::Celsius => {
                self.fractional_temperature |= number.fract() != 0.0;
                self.raw |= is_padded || number.abs() > 140.0;
            }
            Unit::Millimetre => {
                self.hundredths_of_rain |= (number * 10.0 - (number * 10.0).round()).abs() > 1e-6;
                self.fractional_rain |= number.fract() != 0.0;
                self.raw |= is_padded;
            }
            _ => {}
        }
    }

    /// Gives a unit to each field that neither its header nor `--units` gave one.
    pub(crate) fn apply(&self, fields: &mut [&mut Field], notes: &mut Vec<String>) -> Result<()> {
        let is_open = |field: &Field| field.unit.is_none() && field.quantity().is_some();
        if !fields.iter().any(|field| is_open(field)) {
            return Ok(());
        }
        let (system, [temperature, rain, snow]) = match (self.fractional_temperature, self.hundredths_of_rain, self.raw)
        {
            (true, false, false) => ("metric", ["°C", "mm", "mm"]),
            (false, true, false) => ("standard", ["°F", "in", "in"]),
            (false, false, true) if !self.fractional_rain => ("tenths", ["0.1°C", "0.1mm", "mm"]),
            _ => {
                return Err(Refusal::new(
                    "is GHCN-Daily, which states no units, and its numbers do not show them",
                    "Pass --units imperial (NOAA's \"standard\": °F and inches), --units metric, or --units tenths.",
                ));
            }
        };
        notes.push(format!("the file states no units; its decimals are those of NOAA's {system} units (see --units)"));
        for field in fields.iter_mut().filter(|field| is_open(field)) {
            let symbol = match field.column.unit {
                Unit::Celsius => temperature,
                Unit::Millimetre => rain,
                _ => snow,
            };
            field.unit = field.native.and_then(|native| unit::find(native.dimension, symbol));
        }
        Ok(())
    }
}
