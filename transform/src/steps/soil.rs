//! The soil under each station, day by day.

use std::iter::repeat_n;
use std::sync::Arc;

use arrow::array::{ArrayRef, Date32Array, Float64Array, RecordBatch, StringArray};
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::Hemisphere;
use groundwatch_models::soil::{Course, DEPTHS_M, Profile, course};
use groundwatch_schemas::days_from_date;
use rayon::prelude::*;

use super::{Step, StepContext};
use crate::stations::{self, Station};

pub(super) const STEPS: &[Step] = &[Step { name: "soil_column", run: soil_column }];

const DEPTHS: usize = DEPTHS_M.len();

fn soil_column(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let Ok(inputs) = inputs.try_into() else { return internal_err!("soil_column takes four statements") };
    let parameters = &context.assumptions.parameters;
    let stations = stations::read(inputs, &parameters.soil, |note| context.note(note))?;
    let (days, southern) =
        (days_from_date(context.from)..days_from_date(context.as_of), parameters.hemisphere == Hemisphere::South);
    let courses: Vec<Course> =
        stations.par_iter().map(|station| course(&station.soil, &station.record, days.clone(), southern)).collect();

    let note = |lacking: &dyn Fn(&Course) -> bool, what: &str| {
        let ids: Vec<&str> = stations
            .iter()
            .zip(&courses)
            .filter(|(_, course)| lacking(course))
            .map(|(station, _)| &*station.id)
            .collect();
        if let Some(first) = ids.first() {
            let others = if ids.len() > 1 { format!(" and {} more", ids.len() - 1) } else { String::new() };
            context.note(format!("At station {first}{others}, {what}."));
        }
    };
    note(
        &|course| course.days.len() < days.len(),
        "the soil is modelled only within the record of air temperature; ten months of it would cover every day",
    );
    note(
        &|course| !course.days.is_empty() && !course.knows_moisture,
        "soil moisture is unknown and resistivity follows temperature alone; import `precip_mm`",
    );
    table(&stations, &courses)
}

fn table(stations: &[Station], courses: &[Course]) -> Result<RecordBatch> {
    let all_days = || courses.iter().flat_map(|course| &course.days);
    let by_depth =
        |figure: fn(&Profile) -> [f64; DEPTHS]| all_days().flat_map(|(profile, _)| figure(profile)).collect::<Vec<_>>();
    let rows = |course: &Course| DEPTHS * course.days.len();
    let ids: Vec<&str> =
        stations.iter().zip(courses).flat_map(|(station, course)| repeat_n(&*station.id, rows(course))).collect();
    let days =
        courses.iter().flat_map(|course| (course.first_day..).take(course.days.len())).flat_map(|day| [day; DEPTHS]);
    let known = courses.iter().flat_map(|course| repeat_n(course.knows_moisture, rows(course))).collect();
    let sources: Vec<&str> = all_days().flat_map(|(_, source)| [source.name(); DEPTHS]).collect();
    let columns: [(&str, ArrayRef); 7] = [
        ("station_id", Arc::new(StringArray::from(ids))),
        ("day", Arc::new(Date32Array::from(days.collect::<Vec<_>>()))),
        ("depth_m", Arc::new(Float64Array::from(by_depth(|_| DEPTHS_M)))),
        ("temp_c", Arc::new(Float64Array::from(by_depth(|profile| profile.temp_c)))),
        ("moisture", Arc::new(Float64Array::new(by_depth(|profile| profile.moisture).into(), Some(known)))),
        ("relative_resistivity", Arc::new(Float64Array::from(by_depth(|profile| profile.relative_resistivity)))),
        ("source", Arc::new(StringArray::from(sources))),
    ];
    Ok(RecordBatch::try_from_iter(columns)?)
}
