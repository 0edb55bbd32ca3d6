//! Time series from sensors, technicians and weather archives.

use super::aliases;
use crate::table::Rule;
use crate::{Column, Kind, Table, Unit};

const TS: Column = Column::new("ts", Kind::Time, "Time of the reading").aliases(aliases::TS).key();
const STATION_ID: Column = Column::new("station_id", Kind::Text, "Weather station").aliases(aliases::STATION_ID).key();
const FOR_DAY: Column = Column::new(
    "for_day",
    Kind::Date,
    "Set when the row gave a date alone: it describes this day in every time zone, and ts is the day's start",
);

pub static GROUNDING: Table = Table {
    name: "grounding",
    meaning: "Readings of a node's grounding resistance",
    columns: &[
        Column::new("node_id", Kind::Text, "Node that was measured").aliases(aliases::NODE_ID).key(),
        TS,
        Column::number(
            "resistance_ohm",
            Unit::Ohm,
            0.001,
            100_000.0,
            "Grounding resistance; required unless open_circuit",
        )
        .aliases(aliases::RESISTANCE),
        Column::new("open_circuit", Kind::Flag, "The ground conductor is broken")
            .aliases(aliases::OPEN_CIRCUIT)
            .default(false),
        Column::number("soil_temp_c", Unit::Celsius, -60.0, 70.0, "Soil temperature at the electrode")
            .aliases(aliases::SOIL_TEMP),
        Column::number("soil_moisture", Unit::VolumeFraction, 0.0, 1.0, "Soil moisture at the electrode")
            .aliases(aliases::MOISTURE),
        Column::new("method", Kind::Text, "How the reading was taken").aliases(aliases::METHOD),
        FOR_DAY,
    ],
    rules: &[Rule::RequiredUnless("resistance_ohm", "open_circuit")],
};

pub static WEATHER: Table = Table {
    name: "weather",
    meaning: "Weather at a station",
    columns: &[
        STATION_ID,
        TS,
        Column::number("air_temp_c", Unit::Celsius, -90.0, 60.0, "Air temperature").aliases(aliases::AIR_TEMP),
        Column::number(
            "precip_mm",
            Unit::Millimetre,
            0.0,
            2000.0,
            "Rain and melted snow; counts wholly on the local day of ts",
        )
        .aliases(aliases::PRECIP),
        Column::number("snow_depth_cm", Unit::Centimetre, 0.0, 1500.0, "Snow on the ground")
            .aliases(aliases::SNOW_DEPTH),
        Column::new("thunder", Kind::Flag, "Thunder was heard").aliases(aliases::THUNDER),
        Column::number(
            "strikes_per_km2",
            Unit::PerSquareKilometre,
            0.0,
            1000.0,
            "Ground strikes; count wholly on the local day of ts",
        )
        .aliases(aliases::STRIKES),
        FOR_DAY,
    ],
    rules: &[],
};

pub static SOIL_PROBES: Table = Table {
    name: "soil_probes",
    meaning: "Readings of probes buried at a station",
    columns: &[
        STATION_ID,
        TS,
        Column::number("depth_m", Unit::Metre, 0.0, 30.0, "Depth of the probe").aliases(aliases::DEPTH).key(),
        Column::number("temp_c", Unit::Celsius, -60.0, 70.0, "Soil temperature").aliases(aliases::PROBE_TEMP),
        Column::number("moisture", Unit::VolumeFraction, 0.0, 1.0, "Soil moisture").aliases(aliases::MOISTURE),
        Column::number("resistivity_ohm_m", Unit::OhmMetre, 0.01, 1e6, "Soil resistivity")
            .aliases(aliases::RESISTIVITY),
        FOR_DAY,
    ],
    rules: &[],
};

pub static ELECTRODE_TESTS: Table = Table {
    name: "electrode_tests",
    meaning: "Tests of the separate pits of a site; the site's own reading is in `grounding`",
    columns: &[
        Column::new("node_id", Kind::Text, "Node that was measured").aliases(aliases::NODE_ID).key(),
        Column::new("electrode", Kind::Text, "Pit or electrode within the site").key(),
        TS,
        Column::number("resistance_ohm", Unit::Ohm, 0.001, 100_000.0, "Resistance; required unless open_circuit")
            .aliases(aliases::RESISTANCE),
        Column::new("open_circuit", Kind::Flag, "The pit's conductor is broken")
            .aliases(aliases::OPEN_CIRCUIT)
            .default(false),
        FOR_DAY,
    ],
    rules: &[Rule::RequiredUnless("resistance_ohm", "open_circuit")],
};

pub static STROKES: Table = Table {
    name: "strokes",
    meaning: "Lightning strokes, as a detection network located them",
    columns: &[
        Column::new("ts", Kind::Time, "Time of the stroke").aliases(aliases::TS).key(),
        Column::number("lat", Unit::Degree, -90.0, 90.0, "Latitude").aliases(aliases::LAT).key(),
        Column::number("lon", Unit::Degree, -180.0, 180.0, "Longitude").aliases(aliases::LON).key(),
        Column::number("current_ka", Unit::Kiloampere, -1000.0, 1000.0, "Peak current, with its polarity"),
        Column::new("cloud", Kind::Flag, "It stayed in the clouds and did not reach the ground").default(false),
    ],
    rules: &[],
};
