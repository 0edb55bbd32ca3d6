//! The fleet's nodes and lines, and what happened to them.

use super::aliases;
use crate::table::Rule;
use crate::{Column, Kind, Table, Unit};

const NODE_ID: Column =
    Column::new("node_id", Kind::Text, "Node; nodes and lines share one set of ids").aliases(aliases::NODE_ID).key();
const REGION: Column =
    Column::new("region", Kind::Text, "Region; `unassigned` in results when empty").aliases(aliases::REGION);
const INSTALLED_ON: Column =
    Column::new("installed_on", Kind::Date, "First day in service").aliases(aliases::INSTALLED_ON);
const RETIRED_ON: Column =
    Column::new("retired_on", Kind::Date, "First day out of service").aliases(aliases::RETIRED_ON);
const SERVICE_LIFE: Rule = Rule::NotBefore("retired_on", "installed_on");

pub static NODES: Table = Table {
    name: "nodes",
    meaning: "Sites with equipment and a grounding electrode",
    columns: &[
        NODE_ID.aliases(aliases::LISTED_NODE),
        REGION,
        Column::new("station_id", Kind::Text, "Weather station that stands for the site").aliases(aliases::STATION_ID),
        Column::number("lat", Unit::Degree, -90.0, 90.0, "Latitude").aliases(aliases::LAT),
        Column::number("lon", Unit::Degree, -180.0, 180.0, "Longitude").aliases(aliases::LON),
        INSTALLED_ON,
        RETIRED_ON,
        Column::number("norm_ohm", Unit::Ohm, 0.01, 10_000.0, "Greatest resistance allowed").aliases(aliases::NORM),
        Column::number("failure_rate_per_h", Unit::PerHour, 0.0, 1.0, "Rate of failures other than by lightning"),
        Column::number("protection_beta", Unit::None, 0.01, 50.0, "Quality β of the surge protector, usually 2 to 5"),
        Column::number("lightning_repair_h", Unit::Hour, 0.0, 8760.0, "Time to restore service after lightning"),
        Column::new("soil", Kind::Text, "Soil preset").aliases(aliases::SOIL),
        Column::number("soil_resistivity_ohm_m", Unit::OhmMetre, 0.01, 1e6, "Reference resistivity of the soil")
            .aliases(aliases::RESISTIVITY),
        Column::new("material", Kind::Text, "Electrode material preset").aliases(aliases::MATERIAL),
        Column::number("rod_length_m", Unit::Metre, 0.1, 200.0, "Length of a rod").aliases(aliases::ROD_LENGTH),
        Column::number("rod_diameter_mm", Unit::Millimetre, 1.0, 1000.0, "Diameter of a new rod")
            .aliases(aliases::DIAMETER),
        Column::number("rod_top_depth_m", Unit::Metre, 0.0, 50.0, "Depth of a rod's top"),
        Column::new("rod_count", Kind::Int, "Rods, in a line").aliases(aliases::ROD_COUNT).within(1.0, 1000.0),
        Column::number("rod_spacing_m", Unit::Metre, 0.1, 1000.0, "Distance between rods"),
        Column::number("stray_current_a", Unit::Ampere, 0.0, 1000.0, "Direct current that leaves the electrode"),
        Column::number(
            "inspection_interval_h",
            Unit::Hour,
            1.0,
            876_000.0,
            "Time between visits that check the ground",
        ),
        Column::new("name", Kind::Text, "What people call the site").aliases(aliases::NAME),
        Column::new("address", Kind::Text, "Where a crew finds it").aliases(aliases::ADDRESS),
    ],
    rules: &[SERVICE_LIFE],
};

pub static ELECTRODE_VISITS: Table = Table {
    name: "electrode_visits",
    meaning: "Excavations and renewals of a node's electrode",
    columns: &[
        NODE_ID,
        Column::new("visited_on", Kind::Date, "Day of the visit").aliases(aliases::VISITED_ON).key(),
        Column::number("diameter_mm", Unit::Millimetre, 0.0, 1000.0, "Diameter of the rod as found")
            .aliases(aliases::DIAMETER),
        Column::new("renewed", Kind::Flag, "The electrode was replaced, which starts a new life")
            .aliases(aliases::RENEWED)
            .default(false),
    ],
    rules: &[],
};

pub static LINES: Table = Table {
    name: "lines",
    meaning: "Fibre lines between nodes",
    columns: &[
        Column::new("line_id", Kind::Text, "Line; nodes and lines share one set of ids")
            .aliases(aliases::LINE_ID)
            .key(),
        REGION,
        Column::number(
            "length_km",
            Unit::Kilometre,
            0.0,
            40_000.0,
            "Length; a line of unknown length stays out of densities",
        )
        .aliases(aliases::LENGTH),
        Column::new("cable_type", Kind::Text, "Cable and how it is laid, such as `armoured in soil`")
            .aliases(aliases::CABLE_TYPE),
        Column::new("from_node", Kind::Text, "Node at one end").aliases(aliases::FROM_NODE),
        Column::new("to_node", Kind::Text, "Node at the other end").aliases(aliases::TO_NODE),
        INSTALLED_ON,
        RETIRED_ON,
        Column::new("risk_group", Kind::Text, "Lines of one group, such as a shared duct, fail together")
            .aliases(aliases::RISK_GROUP),
        Column::number("availability", Unit::None, 0.0, 1.0, "A given figure, as for a leased line")
            .aliases(aliases::AVAILABILITY),
    ],
    rules: &[SERVICE_LIFE],
};

pub static INCIDENTS: Table = Table {
    name: "incidents",
    meaning: "Outages, faults and planned work on nodes and lines",
    columns: &[
        Column::new("incident_id", Kind::Text, "Incident; made from the asset and the start where a log has no ids")
            .aliases(aliases::INCIDENT_ID)
            .key(),
        Column::new("asset_id", Kind::Text, "Node or line").aliases(aliases::ASSET_ID).required(),
        Column::new("started_at", Kind::Time, "Start").aliases(aliases::STARTED_AT).required(),
        Column::new("restored_at", Kind::Time, "When service came back; empty while it is down")
            .aliases(aliases::RESTORED_AT),
        Column::new("repaired_at", Kind::Time, "When the damage was fully repaired").aliases(aliases::REPAIRED_AT),
        Column::new("outage", Kind::Flag, "Service was lost; false for damage without loss of service")
            .aliases(aliases::OUTAGE)
            .default(true),
        Column::new("planned", Kind::Flag, "Planned work, which is neither damage nor downtime")
            .aliases(aliases::PLANNED)
            .default(false),
        Column::new("cause", Kind::Text, "Cause, in the log's own words").aliases(aliases::CAUSE),
        Column::new("status", Kind::Text, "`open`, `closed` or `cancelled`; when empty, its end tells")
            .aliases(aliases::STATUS),
    ],
    rules: &[Rule::NotBefore("restored_at", "started_at"), Rule::NotBefore("repaired_at", "started_at")],
};

pub static INCIDENT_LOGS: Table = Table {
    name: "incident_logs",
    meaning: "Imports of the incident log, and the days that each was declared complete for",
    columns: &[
        Column::new("log_id", Kind::Text, "The file's name, with its span if one was declared").key(),
        Column::new("imported_at", Kind::Time, "When it was last imported").required(),
        Column::new("covers_from", Kind::Date, "First day declared by `--covers`"),
        Column::new("covers_to", Kind::Date, "The day after the last one"),
    ],
    rules: &[Rule::NotBefore("covers_to", "covers_from")],
};

pub static ASSET_ALIASES: Table = Table {
    name: "asset_aliases",
    meaning: "Former ids of renamed nodes and lines",
    columns: &[
        Column::new("alias", Kind::Text, "Former id").key(),
        Column::new("asset_id", Kind::Text, "Present id").required(),
        Column::new("renamed_at", Kind::Time, "When it was renamed").required(),
    ],
    rules: &[],
};
