//! The parts of the page that are sentences. Each is written for the fleet, and again for every region from its own facts.

use std::collections::BTreeMap;

use minijinja::{Value, context};
use serde_json::json;

use super::blocks::Blocks;
use crate::Result;
use crate::format::one_line;
use crate::reader::Reader;
use crate::rows::{BETWEEN_REGIONS, Rows};

/// The templates of assets/parts.
const PARTS: &[&str] = &["verdict", "comparison", "work", "quality"];

/// The rows of each fact, which is an empty list if it has none.
pub(super) struct Facts<'a> {
    facts: BTreeMap<&'a str, Fact<'a>>,
    regions: Vec<&'a str>,
}

#[derive(Default)]
struct Fact<'a> {
    rows: Vec<Value>,
    /// The rows that name no region are under the empty name, and are shown in every one.
    by_region: BTreeMap<&'a str, Vec<usize>>,
}

impl<'a> Facts<'a> {
    pub(super) fn new(names: impl Iterator<Item = &'a String>, found: &'a BTreeMap<&str, Rows>) -> Self {
        let fact = |name: &'a String| (name.as_str(), found.get(name.as_str()).map(Fact::new).unwrap_or_default());
        let facts: BTreeMap<_, _> = names.map(fact).collect();
        let regions = facts.get("region_names").map(|names| names.by_region.keys().copied().collect());
        Self { facts, regions: regions.unwrap_or_default() }
    }

    pub(super) fn all(&self) -> Value {
        self.facts.iter().map(|(name, fact)| (*name, fact.rows.clone())).collect()
    }

    fn of(&self, region: &str) -> Value {
        self.facts.iter().map(|(name, fact)| (*name, fact.of(region))).collect()
    }
}

impl<'a> Fact<'a> {
    fn new(rows: &'a Rows) -> Self {
        let regions = rows.regions();
        let mut by_region = BTreeMap::<_, Vec<_>>::new();
        for row in 0..rows.count {
            for region in regions.map_or("", |regions| regions.text(row)).split(BETWEEN_REGIONS) {
                by_region.entry(region).or_default().push(row);
            }
        }
        Self { rows: rows.objects(), by_region }
    }

    fn of(&self, region: &str) -> Vec<Value> {
        let mut rows: Vec<_> = [region, ""].iter().filter_map(|name| self.by_region.get(*name)).flatten().collect();
        rows.sort_unstable();
        rows.into_iter().map(|row| self.rows[*row].clone()).collect()
    }
}

/// Packs each part for every region, and gives the fleet's.
pub(super) fn render(reader: &Reader, facts: &Facts, blocks: &mut Blocks) -> Result<BTreeMap<&'static str, Value>> {
    let fleet = context! { facts => facts.all(), ..reader.values.clone() };
    let regional = |region: &&str| {
        (one_line(region), context! { facts => facts.of(region), region => *region, ..reader.values.clone() })
    };
    let regions: Vec<_> = facts.regions.iter().map(regional).collect();
    let mut parts = BTreeMap::new();
    for name in PARTS {
        let template = reader.environment.get_template(&format!("parts/{name}.html"))?;
        let whole = template.render(&fleet)?;
        let mut written = BTreeMap::from([("", whole.clone())]);
        for (region, values) in &regions {
            written.insert(region.as_str(), template.render(values)?);
        }
        blocks.add(format!("parts/{name}"), &json!(written).to_string());
        parts.insert(*name, Value::from_safe_string(whole));
    }
    Ok(parts)
}
