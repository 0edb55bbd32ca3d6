//! The public stations that the soil model is measured against.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use groundwatch_models::soil::{Probe, Record, Weather};
use groundwatch_schemas::days_from_date;

/// A reference file that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{}: {reason}. docs/accuracy.md says where each reference file comes from", path.display())]
pub struct Error {
    path: PathBuf,
    reason: String,
}

/// A line of a file. The archives mark a missing value with −99 or less, or with a blank.
struct Row(BTreeMap<String, String>);

impl Row {
    fn text(&self, column: &str) -> Result<&str, String> {
        self.0.get(column).map(|text| text.trim()).ok_or_else(|| format!("there is no column {column}"))
    }

    fn number(&self, column: &str) -> Result<Option<f64>, String> {
        match self.text(column)? {
            "" => Ok(None),
            text => match text.parse::<f64>() {
                Ok(number) => Ok((number.is_finite() && number > -99.0).then_some(number)),
                Err(_) => Err(format!("{column}: {text:?} is not a number")),
            },
        }
    }

    fn day(&self, column: &str, format: &str) -> Result<i32, String> {
        let text = self.text(column)?;
        NaiveDate::parse_from_str(text, format)
            .map(days_from_date)
            .map_err(|_| format!("{column}: {text:?} is not a date"))
    }
}

type Day = (i32, Weather, Vec<Probe>);

fn read(folder: &Path, name: &str, parse: fn(&Row) -> Result<Day, String>) -> Result<Record, Error> {
    let path = folder.join("soil").join(name);
    let fail = |reason: String| Error { path: path.clone(), reason };
    let mut file = csv::Reader::from_path(&path).map_err(|error| fail(error.to_string()))?;
    let mut record = Record::default();
    for (index, row) in file.deserialize().enumerate() {
        let at_row = |reason: String| fail(format!("row {}: {reason}", index + 2));
        let (day, weather, probes) = parse(&Row(row.map_err(|error| at_row(error.to_string()))?)).map_err(at_row)?;
        if index == 0 {
            record.first_day = day;
        }
        let place = usize::try_from(day - record.first_day).ok().filter(|place| *place >= record.weather.len());
        record.weather.resize(place.ok_or_else(|| at_row("the days are out of order".into()))?, Weather::default());
        record.weather.push(weather);
        record.probes.extend(probes);
    }
    if record.weather.is_empty() { Err(fail("there are no rows".into())) } else { Ok(record) }
}

fn probes(
    day: i32,
    depths_cm: &[u32],
    read: impl Fn(u32) -> Result<[Option<f64>; 3], String>,
) -> Result<Vec<Probe>, String> {
    let probe = |&cm: &u32| {
        let [temp_c, moisture, resistivity_ohm_m] = read(cm)?;
        Ok(Probe { day, depth_m: f64::from(cm) / 100.0, temp_c, moisture, resistivity_ohm_m })
    };
    depths_cm.iter().map(probe).collect()
}

pub(super) fn bedford(folder: &Path) -> Result<Record, Error> {
    read(folder, "IN_Bedford_5_WNW.txt", |row| {
        let day = row.day("LST_DATE", "%Y%m%d")?;
        let weather = Weather {
            air_temp_c: row.number("T_DAILY_AVG")?,
            precip_mm: row.number("P_DAILY_CALC")?,
            snow_depth_cm: None,
        };
        let read = |cm| {
            Ok([row.number(&format!("SOIL_TEMP_{cm}_DAILY"))?, row.number(&format!("SOIL_MOISTURE_{cm}_DAILY"))?, None])
        };
        Ok((day, weather, probes(day, &[5, 10, 20, 50, 100], read)?))
    })
}

pub(super) fn grand_forks(folder: &Path) -> Result<Record, Error> {
    read(folder, "grand_forks_daily.csv", |row| {
        let day = row.day("Time(CST)", "%m/%d/%Y")?;
        let weather = Weather {
            air_temp_c: row.number("AvgAirTemp_C")?,
            // The file gives the day's mean hourly rain.
            precip_mm: row.number("Rainfall_mm")?.map(|mm| 24.0 * mm),
            snow_depth_cm: row.number("SnowDepth_mm")?.map(|mm| mm / 10.0),
        };
        Ok((day, weather, probes(day, &[10, 50, 100], |cm| Ok([row.number(&format!("ST_{cm}"))?, None, None]))?))
    })
}

pub(super) fn gypsum(folder: &Path) -> Result<Record, Error> {
    read(folder, "gypsum_daily.csv", |row| {
        let day = row.day("TIMESTAMP", "%Y-%m-%d %H:%M:%S")?;
        let weather =
            Weather { air_temp_c: row.number("TEMP2MAVG")?, precip_mm: row.number("PRECIP")?, snow_depth_cm: None };
        let read = |cm| {
            let ds_per_m = row.number(&format!("SOILEC{cm}CM"))?.filter(|conductivity| *conductivity > 0.0);
            let (temp_c, moisture) = (row.number(&format!("SOILTMP{cm}AVG655"))?, row.number(&format!("VWC{cm}CM"))?);
            Ok([temp_c, moisture, ds_per_m.map(|conductivity| 10.0 / conductivity)])
        };
        Ok((day, weather, probes(day, &[5, 10, 20, 50], read)?))
    })
}
