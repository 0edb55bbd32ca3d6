//! The record of finished runs.

use crate::{Column, Kind, Table};

pub static RUNS: Table = Table {
    name: "runs",
    meaning: "Finished runs; a run's results become visible when its row is committed",
    columns: &[
        Column::new("run_id", Kind::Int, "Number of the run, from 1").key(),
        Column::new("started_at", Kind::Time, "Start").required(),
        Column::new("finished_at", Kind::Time, "End").required(),
        Column::new("from_day", Kind::Date, "First day covered").required(),
        Column::new("as_of", Kind::Date, "Day after the last one covered").required(),
        Column::new("timezone", Kind::Text, "Zone in which days began").required(),
        Column::new("parameters_version", Kind::Int, "Version in `parameters` that was used; 0 for none").required(),
        Column::new("parameters", Kind::Text, "Every model parameter as used, in JSON").required(),
        Column::new("inputs", Kind::Text, "Version of each table read, in JSON").required(),
        Column::new("results", Kind::Text, "Version of each table written, in JSON").required(),
        Column::new("jobs", Kind::Text, "Each job's name, seconds and rows, in JSON").required(),
        Column::new("notes", Kind::Text, "What could not be computed and why, in JSON").required(),
        Column::new("program_version", Kind::Text, "Version of groundwatch").required(),
        Column::new("fingerprints", Kind::Text, "Tells the next run what it can reuse; its form may change"),
        Column::new(
            "identities",
            Kind::Text,
            "Tells each version read or written from a later one of the same number, in JSON",
        ),
    ],
    rules: &[],
};
