//! Availability of nodes and lines, and the causes of incidents.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, Float64Array, StringArray};
use arrow::datatypes::{Float64Type, Int64Type};
use datafusion::common::exec_datafusion_err;
use datafusion::error::Result;
use groundwatch_models::availability::{Ground, Node, climate_strikes, over_day};
use groundwatch_models::incidents::{CauseClass, line_availability, poisson_limits};
use groundwatch_models::{DomainError, Parameters, non_negative, positive, probability};
use groundwatch_schemas::Kind;

use super::calendar::month_number;
use super::{Body, Formula};
use crate::Assumptions;

pub(super) const FORMULAS: &[Formula] = &[
    Formula {
        name: "dynamic_availability",
        arguments: &["resistance_ohm", "strikes_per_month"],
        meaning: "Availability of a node with the fleet's parameters, at a resistance and strikes per km² per 30 days",
        example: "dynamic_availability(8, 5)",
        body: Body::Number(|parameters, given| {
            let ground = Ground::Ohm(positive("resistance_ohm", given[0])?);
            Ok(Node::new(parameters).availability(ground, non_negative("strikes_per_month", given[1])?))
        }),
    },
    Formula {
        name: "day_availability",
        arguments: &[
            "resistance_ohm",
            "open_share",
            "strikes_per_month",
            "norm_ohm",
            "protection_beta",
            "failure_rate_per_h",
            "lightning_repair_h",
        ],
        meaning: "Availability of a node with figures of its own, open for a share of the day. \
                  The resistance may be NULL when that share is 1",
        example: "day_availability(3.5, 0.25, 5, 4, 3.5, 20e-6, 12)",
        body: Body::Arrays { takes: &[Kind::Float; 7], gives: Kind::Float, run: day_availability },
    },
    Formula {
        name: "climate_strikes",
        arguments: &["month"],
        meaning: "Strikes per km² per 30 days in a month (1 to 12) of the configured climate; NULL if none is set",
        example: "climate_strikes(6)",
        body: Body::Arrays {
            takes: &[Kind::Int],
            gives: Kind::Float,
            run: |assumptions, given| {
                let strikes = |month| Ok(climate_strikes(&assumptions.parameters, month_number(month)?));
                let months = given[0].as_primitive::<Int64Type>().iter();
                Ok(Arc::new(months.map(|month| month.map_or(Ok(None), strikes)).collect::<Result<Float64Array>>()?))
            },
        },
    },
    Formula {
        name: "fibre_availability",
        arguments: &["rate_per_km_h", "length_km", "restore_h"],
        meaning: "Availability of a line from its outages per km-hour, its length and the mean restoration time",
        example: "fibre_availability(32.6e-7, 100, 3.16)",
        body: Body::Number(|_, given| {
            Ok(line_availability(
                non_negative("rate_per_km_h", given[0])?,
                non_negative("length_km", given[1])?,
                non_negative("restore_h", given[2])?,
            ))
        }),
    },
    Formula {
        name: "poisson_low",
        arguments: &["events"],
        meaning: "Exact lower 95% limit of the mean number of events",
        example: "poisson_low(7)",
        body: Body::Number(|_, given| Ok(poisson_limits(count(given[0])?).0)),
    },
    Formula {
        name: "poisson_high",
        arguments: &["events"],
        meaning: "Exact upper 95% limit of the mean number of events",
        example: "poisson_high(7)",
        body: Body::Number(|_, given| Ok(poisson_limits(count(given[0])?).1)),
    },
    Formula {
        name: "cause_class",
        arguments: &["cause"],
        meaning: "Class of a cause given in free text; `unknown` for NULL",
        example: "cause_class('Excavator cut the duct')",
        body: Body::Arrays {
            takes: &[Kind::Text],
            gives: Kind::Text,
            run: |assumptions, given| {
                let mut seen = HashMap::new();
                let classes = given[0].as_string::<i32>().iter().map(Option::unwrap_or_default).map(|cause| {
                    *seen.entry(cause).or_insert_with(|| CauseClass::of(cause, &assumptions.parameters.causes).name())
                });
                Ok(Arc::new(StringArray::from_iter_values(classes)))
            },
        },
    },
    Formula {
        name: "is_calm_station",
        arguments: &["station_id"],
        meaning: "Whether the setting `calm_stations` vouches for a station's record of no thunder",
        example: "is_calm_station('north')",
        body: Body::Arrays {
            takes: &[Kind::Text],
            gives: Kind::Flag,
            run: |assumptions, given| {
                let is_calm = |station: &str| assumptions.parameters.calm_stations.iter().any(|calm| calm == station);
                Ok(Arc::new(BooleanArray::from_unary(given[0].as_string::<i32>(), is_calm)))
            },
        },
    },
];

fn count(events: f64) -> Result<u64, DomainError> {
    if (0.0..=1e9).contains(&events) && events.fract() == 0.0 {
        Ok(events as u64)
    } else {
        Err(DomainError::new("events", "a whole number from 0 to 1e9", events))
    }
}

fn day_availability(assumptions: &Assumptions, given: &[ArrayRef]) -> Result<ArrayRef> {
    let columns: Vec<&Float64Array> = given.iter().map(|column| column.as_primitive::<Float64Type>()).collect();
    let figure = |parameters: &Parameters, row: usize| {
        if columns[1..].iter().any(|column| column.is_null(row)) {
            return Ok(None);
        }
        let cell = |index: usize| columns[index].value(row);
        let node = Node {
            norm_ohm: positive("norm_ohm", cell(3))?,
            protection_beta: positive("protection_beta", cell(4))?,
            failure_rate_per_h: non_negative("failure_rate_per_h", cell(5))?,
            lightning_repair_h: non_negative("lightning_repair_h", cell(6))?,
            ..Node::new(parameters)
        };
        let resistance = columns[0].is_valid(row).then(|| positive("resistance_ohm", cell(0))).transpose()?;
        let strikes = non_negative("strikes_per_month", cell(2))?;
        Ok(over_day(resistance, probability("open_share", cell(1))?, |ground| node.availability(ground, strikes)))
    };
    let figures = (0..given[0].len()).map(|row| figure(&assumptions.parameters, row));
    let figures: Result<Float64Array, DomainError> = figures.collect();
    Ok(Arc::new(figures.map_err(|error| exec_datafusion_err!("day_availability: {error}"))?))
}
