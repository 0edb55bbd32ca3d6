//! What the page shows, as assets/content declares it: each piece is a query and how to draw it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Content {
    /// Rows for the templates' sentences. A part of the page sees only those of its region, and those of none.
    pub(super) facts: BTreeMap<String, Piece>,
    /// Rows for the heat map, the map and the node chart.
    pub(super) sources: BTreeMap<String, Piece>,
    pub(super) tables: BTreeMap<String, Piece>,
    pub(super) bars: BTreeMap<String, Piece>,
    pub(super) lines: BTreeMap<String, Piece>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Piece {
    /// A template over the run's dates and numbers. No text of the user's enters it.
    pub(super) sql: String,
    /// It reads the run before, in the catalog `previous`, and is left out if there is none.
    pub(super) compares: bool,
    /// It reads the comparison with the period before, and is left out of the report of a whole run.
    pub(super) needs_period: bool,
    pub(super) columns: Vec<Heading>,
    pub(super) title: String,
    pub(super) unit: String,
    pub(super) decimals: usize,
}

#[derive(Debug, Clone, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Heading {
    /// The query's column.
    pub(super) name: String,
    pub(super) label: String,
    pub(super) unit: String,
    pub(super) show: Show,
    pub(super) decimals: usize,
    /// The column with the norm: the least availability, or the greatest number. The cell is marked if it is missed.
    pub(super) norm: Option<String>,
    /// One column to show in small type below the value, or two that bound it.
    pub(super) below: Vec<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Show {
    #[default]
    Text,
    Prose,
    /// An id. That of a node comes with the site's name and address, and opens its chart.
    Node,
    Number,
    /// A number of any size, to four significant digits.
    Brief,
    Share,
    /// A probability that no norm judges.
    Chance,
    /// Nines, over minutes of downtime a year.
    Availability,
    /// A result that a table of the run gives in a word, such as `meets` or `fail`.
    Verdict,
    /// A count of nines, on a shade.
    Heat,
}

impl Content {
    pub(super) fn parse(text: &str) -> Result<Self> {
        toml::from_str(text).map_err(|error| Error::Layout(error.to_string()))
    }
}
