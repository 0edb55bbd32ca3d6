//! What collection leaves beside the readings.

use crate::{Column, Kind, Table, Unit};

pub static REJECTS: Table = Table {
    name: "rejects",
    meaning: "Messages and rows that could not be stored, as they came",
    columns: &[
        Column::new("reject_id", Kind::Text, "Made from the origin, so that a repeat adds no row").key(),
        Column::new("received_at", Kind::Time, "When it came").required(),
        Column::new("source", Kind::Text, "MQTT topic, or file and row").required(),
        Column::new("origin", Kind::Text, "`mqtt`, `import`, or `journal` for damage found there").required(),
        Column::new("table_name", Kind::Text, "Table it was meant for, where known"),
        Column::new("reason", Kind::Text, "Why it was refused").required(),
        Column::new("raw", Kind::Bytes, "The bytes as they came"),
        Column::new("size_bytes", Kind::Int, "Size of a message as it was sent; more than `raw` if it was too large"),
        Column::new("needs_ts", Kind::Flag, "It was retained or part of an array, so received_at cannot be its time"),
        Column::new("replayed_at", Kind::Time, "When a replay stored it"),
    ],
    rules: &[],
};

pub static ALARMS: Table = Table {
    name: "alarms",
    meaning: "Each raising and clearing of an alarm",
    columns: &[
        Column::new("node_id", Kind::Text, "Node").key(),
        Column::new("kind", Kind::Text, "open_circuit, near_norm, over_norm, step_change, silent or rejected").key(),
        Column::new("ts", Kind::Time, "When the state changed").key(),
        Column::new("state", Kind::Text, "`raised` or `cleared`").required(),
        Column::number("resistance_ohm", Unit::Ohm, 0.0, 1e6, "The reading that changed it"),
        Column::number("norm_ohm", Unit::Ohm, 0.0, 1e6, "The node's norm"),
        Column::new("message", Kind::Text, "The alarm in words"),
    ],
    rules: &[],
};

pub static IMPORTED_FILES: Table = Table {
    name: "imported_files",
    meaning: "Files that the recipes in the settings have imported, and will not import again",
    columns: &[
        Column::new("recipe", Kind::Text, "Recipe, as the settings name it").key(),
        Column::new("digest", Kind::Text, "Size and hash of the file's content").key(),
        Column::new("file", Kind::Text, "Its path at the time").required(),
        Column::new("imported_at", Kind::Time, "When it was imported").required(),
    ],
    rules: &[],
};

pub static DEVICE_FAULTS: Table = Table {
    name: "device_faults",
    meaning: "What was wrong with a device's MQTT messages; a row counts those that came within a few seconds",
    columns: &[
        Column::new("device_id", Kind::Text, "Node or station").key(),
        Column::new("ts", Kind::Time, "When the last of them came").key(),
        Column::new("fault", Kind::Text, "bad_field, reset_clock, running_total or rejected_message").key(),
        Column::new("field", Kind::Text, "Column concerned, or the table for a rejected message").key(),
        Column::new("count", Kind::Int, "How many there were").required(),
        Column::new("detail", Kind::Text, "What was wrong with the last"),
    ],
    rules: &[],
};
