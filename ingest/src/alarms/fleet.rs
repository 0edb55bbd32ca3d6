//! What the store says of the nodes that bears on alarms.

use std::collections::HashMap;

use arrow::array::RecordBatch;
use groundwatch_models::Parameters;
use groundwatch_schemas::Columns;
use groundwatch_schemas::tables::{ASSET_ALIASES, NODES};
use groundwatch_store::Store;

use super::Alarm;
use crate::Result;
use crate::time::DAY_US;

/// The region of a node that has none.
const UNASSIGNED: &str = "unassigned";
/// The greatest norm that `alarms` can hold.
const GREATEST_NORM_OHM: f64 = 1e6;

#[derive(Debug, Default)]
pub(crate) struct Fleet {
    listings: HashMap<String, Listing>,
    /// Former ids, each with the present one.
    aliases: HashMap<String, String>,
}

#[derive(Debug)]
struct Listing {
    norm_ohm: Option<f64>,
    retired_us: Option<i64>,
    name: Option<String>,
    region: Option<String>,
}

impl Fleet {
    pub(crate) async fn read(store: &Store) -> Result<Self> {
        Self::new(&Box::pin(store.read(&NODES)).await?, &Box::pin(store.read(&ASSET_ALIASES)).await?)
    }

    pub(crate) fn new(nodes: &RecordBatch, aliases: &RecordBatch) -> Result<Self> {
        let (ids, norms, retired) = (nodes.texts("node_id")?, nodes.floats("norm_ohm")?, nodes.dates("retired_on")?);
        let (names, regions) = (nodes.texts("name")?, nodes.texts("region")?);
        let rows = ids.iter().zip(&norms).zip(&retired).zip(&names).zip(&regions);
        let listings = rows.filter_map(|((((id, norm_ohm), retired_on), name), region)| {
            let retired_us = retired_on.map(|day| i64::from(day) * DAY_US);
            let (name, region) = (name.map(Into::into), region.map(Into::into));
            Some((id?.into(), Listing { norm_ohm, retired_us, name, region }))
        });
        let (former, present) = (aliases.texts("alias")?, aliases.texts("asset_id")?);
        let aliases =
            former.iter().zip(&present).filter_map(|(former, present)| Some((former?.into(), present?.into())));
        Ok(Self { listings: listings.collect(), aliases: aliases.collect() })
    }

    pub(super) fn present_id<'a>(&'a self, id: &'a str) -> &'a str {
        self.aliases.get(id).map_or(id, String::as_str)
    }

    pub(super) fn aliases(&self) -> impl Iterator<Item = (&String, &String)> {
        self.aliases.iter()
    }

    /// The node's own norm, or its region's, or the fleet's.
    pub(super) fn norm_ohm(&self, id: &str, model: &Parameters) -> f64 {
        let listing = self.listings.get(id);
        listing.and_then(|listing| listing.norm_ohm).unwrap_or_else(|| {
            let region = listing.and_then(|listing| listing.region.as_deref());
            model.norm_ohm_in(region.unwrap_or(UNASSIGNED)).min(GREATEST_NORM_OHM)
        })
    }

    pub(super) fn is_retired(&self, id: &str, now_us: i64) -> bool {
        self.listings.get(id).and_then(|listing| listing.retired_us).is_some_and(|retired_us| retired_us <= now_us)
    }

    /// Whether there is a list of nodes, and none of them is in this region.
    pub(crate) fn lacks_region(&self, region: &str) -> bool {
        let region = region.to_lowercase();
        let mut regions = self.listings.values().filter_map(|listing| listing.region.as_ref());
        !self.listings.is_empty() && region != UNASSIGNED && !regions.any(|listed| listed.to_lowercase() == region)
    }

    /// Gives an alarm its node's present id, name and region.
    pub(super) fn label(&self, mut alarm: Alarm) -> Alarm {
        alarm.node_id = self.present_id(&alarm.node_id).to_owned();
        let listing = self.listings.get(&alarm.node_id);
        alarm.name = listing.and_then(|listing| listing.name.clone());
        alarm.region = listing.and_then(|listing| listing.region.clone());
        alarm
    }
}
