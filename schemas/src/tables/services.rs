//! Channels, routes and buried steel.

use crate::{Column, Kind, Table};

pub static CHANNELS: Table =
    Table { name: "channels", meaning: "", columns: &[Column::new("channel_id", Kind::Text, "").key()], rules: &[] };

pub static ROUTES: Table =
    Table { name: "routes", meaning: "", columns: &[Column::new("route_id", Kind::Text, "").key()], rules: &[] };

pub static PIPE_SECTIONS: Table = Table {
    name: "pipe_sections",
    meaning: "",
    columns: &[Column::new("section_id", Kind::Text, "").key()],
    rules: &[],
};

pub static COATING_SURVEYS: Table = Table {
    name: "coating_surveys",
    meaning: "",
    columns: &[Column::new("section_id", Kind::Text, "").key()],
    rules: &[],
};
