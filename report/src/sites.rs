//! The names and addresses that are shown beside nodes' ids.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use crate::Result;
use crate::format::one_line;
use crate::reader::Reader;

/// Either may be empty.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Site {
    pub(crate) name: String,
    pub(crate) address: String,
}

/// Every node, by its id.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sites(Arc<BTreeMap<String, Site>>);

impl Sites {
    pub(crate) async fn read(reader: &Reader) -> Result<Self> {
        let sql = "SELECT node_id, nullif(name, node_id) AS name, address FROM fleet_nodes";
        let rows = reader.rows(sql).await?;
        let (ids, names, addresses) = (rows.column("node_id")?, rows.column("name")?, rows.column("address")?);
        let site = |row| Site { name: one_line(names.text(row)), address: one_line(addresses.text(row)) };
        Ok(Self(Arc::new((0..rows.count).map(|row| (ids.text(row).to_owned(), site(row))).collect())))
    }

    pub(crate) fn get(&self, id: &str) -> Option<&Site> {
        self.0.get(id)
    }

    /// Only these nodes, as the page's script reads them.
    pub(crate) fn to_json<'a>(&self, ids: impl Iterator<Item = &'a str>) -> String {
        let named = ids.filter_map(|id| Some((one_line(id), serde_json::json!(self.get(id)?))));
        serde_json::Value::Object(named.collect()).to_string()
    }

    pub(crate) fn any_named(&self) -> bool {
        self.0.values().any(|site| !site.name.is_empty() || !site.address.is_empty())
    }
}
