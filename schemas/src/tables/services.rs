//! Channels, routes and buried steel.

use crate::table::Rule;
use crate::{Column, Kind, Table, Unit};

const SECTION_ID: Column = Column::new("section_id", Kind::Text, "Section").key().aliases(&["section"]);

const fn share(name: &'static str, meaning: &'static str) -> Column {
    Column::number(name, Unit::None, 0.0, 1.0, meaning)
}

const fn flag(name: &'static str, meaning: &'static str) -> Column {
    Column::new(name, Kind::Flag, meaning).default(false)
}

const fn life_rate(name: &'static str, meaning: &'static str) -> Column {
    Column::number(name, Unit::PerYear, 1e-9, 100.0, meaning)
}

const fn life_shape(name: &'static str, meaning: &'static str) -> Column {
    Column::number(name, Unit::None, 0.2, 20.0, meaning)
}

pub static CHANNELS: Table = Table {
    name: "channels",
    meaning: "Pairs of nodes between which service is sold, by any path",
    columns: &[
        Column::new("channel_id", Kind::Text, "Channel").key().aliases(&["channel"]),
        Column::new("from_node", Kind::Text, "Node at one end").required().aliases(&["from", "source"]),
        Column::new("to_node", Kind::Text, "Node at the other end").required().aliases(&["to", "target"]),
        share("norm", "Least availability allowed, such as 0.99 for data; `availability_norm` when empty")
            .aliases(&["availability_norm"]),
        Column::new("customer", Kind::Text, "Who buys the channel").aliases(&["client", "клієнт", "клиент"]),
    ],
    rules: &[],
};

pub static ROUTES: Table = Table {
    name: "routes",
    meaning: "Fixed chains of nodes and lines whose failures stay hidden until a check",
    columns: &[
        Column::new("route_id", Kind::Text, "Route").key().aliases(&["route"]),
        Column::new("path", Kind::Text, "Its nodes and lines in order, with `>` or `;` between them"),
        Column::number("check_interval_h", Unit::Hour, 0.001, 876_000.0, "Time between checks").required(),
        Column::number("check_h", Unit::Hour, 0.0, 8760.0, "Time that a check takes the route out of use").required(),
        Column::number(
            "failure_rate_per_h",
            Unit::PerHour,
            0.0,
            10.0,
            "A given rate, in place of the sum of its parts'",
        ),
        Column::number("repair_h", Unit::Hour, 0.0, 8760.0, "A given repair time, in place of the mean of its parts'"),
        share("on_time_probability", "A given chance that transit is within the deadline"),
        share("accept_probability", "A given chance that no hop refuses a message"),
        Column::number("arrival_rate_per_s", Unit::PerSecond, 0.0, 1e12, "Messages offered to each hop"),
        Column::number("service_rate_per_s", Unit::PerSecond, 1e-9, 1e12, "Messages that each hop can send"),
        Column::new("queue_capacity", Kind::Int, "Messages that a hop holds, the one being sent included")
            .within(1.0, 10_000.0),
        Column::number("deadline_s", Unit::Second, 0.0, 1e9, "Longest transit that is timely"),
        Column::new("hops", Kind::Int, "Queues on the way; when empty, one for each line").within(1.0, 255.0),
    ],
    rules: &[],
};

pub static PIPE_SECTIONS: Table = Table {
    name: "pipe_sections",
    meaning: "Buried steel, a pipe or cable armour, with a coating and perhaps cathodic protection",
    columns: &[
        SECTION_ID,
        Column::new("region", Kind::Text, "Region; `unassigned` in results when empty"),
        Column::new("installed_on", Kind::Date, "Day of laying, from which ages count").required(),
        life_rate("protected_rate_per_year", "Failure rate of the steel while it is protected").within(0.0, 100.0),
        life_rate("bare_rate_per_year", "Failure rate of the steel once protection is lost"),
        life_rate("coating_rate_per_year", "Failure rate of the coating"),
        Column::new(
            "cathodic",
            Kind::Flag,
            "It has cathodic protection; when empty, true if a rate or failure is given",
        ),
        life_rate("cathodic_rate_per_year", "Failure rate of the cathodic protection"),
        life_shape("protected_shape", "Weibull shape: survival is exp(−(rate · years)^shape); 1 when empty"),
        life_shape("bare_shape", "Weibull shape of the bare steel; `protected_shape` when empty"),
        life_shape("coating_shape", "Weibull shape of the coating; 1 when empty"),
        life_shape("cathodic_shape", "Weibull shape of the cathodic protection; 1 when empty"),
        Column::number("soil_resistivity_ohm_m", Unit::OhmMetre, 0.01, 1e6, "Resistivity of the soil"),
        Column::number("current_a_m2", Unit::AmperePerSquareMetre, 0.0, 100.0, "Cathodic current density in the soil"),
        flag("bio_aggressive", "Microbes in the soil corrode steel"),
        flag("stray_current", "It lies in an area of stray currents"),
        flag("built_up", "It lies in a built-up area"),
        flag("crossing", "It crosses a road, railway or water, and is surveyed more often"),
        flag("major_crossing", "It is a crossing of the kind that is surveyed most often"),
        Column::number(
            "defect_limit_per_km",
            Unit::PerKilometre,
            1e-6,
            1e6,
            "Through-defects at which the coating has failed",
        ),
        Column::new("coating_failed_on", Kind::Date, "Day on which the coating was declared failed"),
        Column::new("cathodic_failed_on", Kind::Date, "Day on which cathodic protection failed"),
        Column::new("failed_on", Kind::Date, "Day on which the steel itself failed"),
    ],
    rules: &[
        Rule::NotBefore("coating_failed_on", "installed_on"),
        Rule::NotBefore("cathodic_failed_on", "installed_on"),
        Rule::NotBefore("failed_on", "installed_on"),
    ],
};

pub static COATING_SURVEYS: Table = Table {
    name: "coating_surveys",
    meaning: "Surveys of a section's coating",
    columns: &[
        SECTION_ID,
        Column::new("surveyed_on", Kind::Date, "Day of the survey").key(),
        Column::number("defects_per_km", Unit::PerKilometre, 0.0, 1e6, "Through-defects found since the survey before")
            .required(),
        flag("cumulative", "The count also holds the defects that earlier surveys found"),
        Column::new("repaired_on", Kind::Date, "Day by which all that it found were repaired"),
    ],
    rules: &[Rule::NotBefore("repaired_on", "surveyed_on")],
};
