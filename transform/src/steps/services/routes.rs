//! Each route's failure rate from its parts, its check interval and timely delivery.

use std::collections::{BTreeSet, HashMap};

use arrow::array::{Float64Array, RecordBatch, StringArray};
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::checks::{Hops, best_check_interval, best_checked_availability, checked_availability};
use groundwatch_schemas::Columns;

use super::{HOURS_PER_YEAR, Table, cell, some_of};
use crate::StepContext;

/// The nodes and lines that a path may name.
struct Assets<'a> {
    rows: HashMap<&'a str, usize>,
    kinds: StringArray,
    ends: [StringArray; 2],
    rates_per_h: Float64Array,
    repairs_h: Float64Array,
    flags: StringArray,
}

#[derive(Default)]
struct Chain {
    parts: usize,
    lines: usize,
    rate_per_h: Option<f64>,
    repair_h: Option<f64>,
    flag: Option<String>,
}

struct Route<'a> {
    id: &'a str,
    chain: Chain,
    interval_h: f64,
    check_h: f64,
    on_time: Option<f64>,
    accept: Option<f64>,
}

impl Assets<'_> {
    fn is_line(&self, asset: usize) -> bool {
        self.kinds.value(asset) == "line"
    }

    /// A line whose ends are not listed may touch any node.
    fn touch(&self, pair: &[(&str, usize)]) -> bool {
        let ends_at =
            |line: usize, node: &str| self.ends.iter().any(|ends| cell(ends, line).is_none_or(|end| end == node));
        match (self.is_line(pair[0].1), self.is_line(pair[1].1)) {
            (true, false) => ends_at(pair[0].1, pair[1].0),
            (false, true) => ends_at(pair[1].1, pair[0].0),
            _ => false,
        }
    }

    fn chain(&self, path: &str) -> Chain {
        let ids = path.split(['>', ';']).map(str::trim).filter(|id| !id.is_empty());
        let named: Result<Vec<_>, &str> = ids.map(|id| self.rows.get(id).map(|&row| (id, row)).ok_or(id)).collect();
        let named = match named {
            Ok(named) if named.is_empty() => return Chain { flag: Some("no_path".into()), ..Chain::default() },
            Ok(named) => named,
            Err(id) => return Chain { flag: Some(format!("no_such_part: {id}")), ..Chain::default() },
        };
        // A part that the route passes twice still fails once.
        let parts: BTreeSet<_> = named.iter().copied().collect();
        let rate = |row: usize| cell(&self.rates_per_h, row);
        let rate_per_h = parts.iter().map(|&(_, row)| rate(row)).sum::<Option<f64>>();
        let lost =
            |row: usize| if rate(row)? > 0.0 { Some(rate(row)? * cell(&self.repairs_h, row)?) } else { Some(0.0) };
        let lost = parts.iter().map(|&(_, row)| lost(row)).sum::<Option<f64>>();

        let unknown = parts.iter().find(|(_, row)| rate(*row).is_none()).map(|(id, _)| format!("unknown_rate: {id}"));
        let gap = named.windows(2).find(|pair| !self.touch(pair));
        let assumed = parts.iter().find_map(|&(id, row)| Some(format!("{}: {id}", cell(&self.flags, row)?)));
        Chain {
            parts: parts.len(),
            lines: named.iter().filter(|(_, row)| self.is_line(*row)).count(),
            rate_per_h,
            repair_h: lost.zip(rate_per_h).filter(|(_, rate)| *rate > 0.0).map(|(lost, rate)| lost / rate),
            flag: unknown.or(gap.map(|pair| format!("not_a_chain: {} > {}", pair[0].0, pair[1].0))).or(assumed),
        }
    }
}

impl Route<'_> {
    /// A route that never fails needs no repair time.
    fn rate_and_repair(&self) -> Option<(f64, f64)> {
        let rate = self.chain.rate_per_h?;
        Some((rate, self.chain.repair_h.or((rate == 0.0).then_some(0.0))?))
    }

    fn availability(&self) -> Option<f64> {
        self.rate_and_repair().map(|(rate, repair)| checked_availability(rate, self.interval_h, self.check_h, repair))
    }

    fn best_availability(&self) -> Option<f64> {
        self.rate_and_repair().map(|(rate, repair)| best_checked_availability(rate, self.check_h, repair))
    }
}

pub(super) fn check(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [routes, assets] = inputs else { return internal_err!("check_routes takes two statements") };
    let asset_ids = assets.texts("asset_id")?;
    let assets = Assets {
        rows: asset_ids.iter().flatten().zip(0..).collect(),
        kinds: assets.texts("kind")?,
        ends: [assets.texts("from_node")?, assets.texts("to_node")?],
        rates_per_h: assets.floats("rate_per_h")?,
        repairs_h: assets.floats("repair_h")?,
        flags: assets.texts("flag")?,
    };
    let (ids, paths) = (routes.texts("route_id")?, routes.texts("path")?);
    let read = |row: usize| -> Result<Route> {
        let route = routes.slice(row, 1);
        let given = |name: &str| -> Result<Option<f64>> { Ok(cell(&route.floats(name)?, 0)) };
        let mut chain = assets.chain(cell(&paths, row).unwrap_or_default());
        if let (Some(_), Some(_)) = (given("failure_rate_per_h")?, given("repair_h")?) {
            chain.flag = Some("given".into());
        }
        chain.rate_per_h = given("failure_rate_per_h")?.or(chain.rate_per_h);
        chain.repair_h = given("repair_h")?.or(chain.repair_h);

        let count = given("hops")?.map(|hops| hops as usize).or((chain.parts > 0).then_some(chain.lines.max(1)));
        let hops = match (count, given("arrival_rate_per_s")?, given("service_rate_per_s")?, given("queue_capacity")?) {
            (Some(count), Some(arrival_rate_per_s), Some(service_rate_per_s), Some(capacity)) => {
                Some(Hops { count, arrival_rate_per_s, service_rate_per_s, capacity: capacity as usize })
            }
            _ => None,
        };
        let deadline_s = given("deadline_s")?;
        Ok(Route {
            id: ids.value(row),
            chain,
            interval_h: route.floats("check_interval_h")?.value(0),
            check_h: route.floats("check_h")?.value(0),
            on_time: given("on_time_probability")?.or_else(|| Some(hops?.on_time_probability(deadline_s?))),
            accept: given("accept_probability")?.or_else(|| Some(hops?.accept_probability())),
        })
    };
    let routes = (0..routes.num_rows()).map(read).collect::<Result<Vec<_>>>()?;
    if let Some(ids) = some_of(routes.iter().filter(|route| route.availability().is_none()).map(|route| route.id)) {
        context.note(format!(
            "The failure rate or repair time of route {ids} is unknown: see `flag` in route_availability. Correct \
             its path, or give `failure_rate_per_h` and `repair_h` in `routes`."
        ));
    }
    table(&routes)
}

fn table(routes: &[Route]) -> Result<RecordBatch> {
    let mut table = Table::new(routes);
    table.text("route_id", |route| Some(route.id));
    table.count("parts", |route| Some(route.chain.parts).filter(|parts| *parts > 0));
    table.number("failure_rate_per_h", |route| route.chain.rate_per_h);
    table.number("repair_h", |route| route.chain.repair_h);
    table.number("check_interval_h", |route| Some(route.interval_h));
    table.number("check_h", |route| Some(route.check_h));
    table.number("availability", Route::availability);
    table.number("best_interval_h", |route| {
        route.chain.rate_per_h.filter(|rate| *rate > 0.0).map(|rate| best_check_interval(rate, route.check_h))
    });
    table.number("best_availability", Route::best_availability);
    table.number("gain_h_per_year", |route| {
        Some(HOURS_PER_YEAR * (route.best_availability()? - route.availability()?).max(0.0))
    });
    table.number("on_time_probability", |route| route.on_time);
    table.number("accept_probability", |route| route.accept);
    table.number("timely_delivery", |route| Some(route.availability()? * route.on_time? * route.accept?));
    table.number("best_timely_delivery", |route| Some(route.best_availability()? * route.on_time? * route.accept?));
    table.text("flag", |route| route.chain.flag.as_deref());
    table.finish()
}
