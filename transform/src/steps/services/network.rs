//! Solves the whole network, each region and each channel, and ranks their weak points.

use std::collections::HashMap;

use arrow::array::RecordBatch;
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::Parameters;
use groundwatch_models::network::{Answer, Budget, Figure, Method};
use groundwatch_schemas::Columns;

use super::topology::{BASES, CEILING, Fleet, Part, Topology};
use super::{HOURS_PER_YEAR, Table, some_of};
use crate::StepContext;

#[derive(Debug, Clone, Copy, Default)]
struct Scope<'a> {
    kind: &'static str,
    name: &'a str,
    norm: f64,
}

/// A scope's figures in a period, or one of its weak points.
#[derive(Debug, Default)]
struct Row<'a> {
    scope: Scope<'a>,
    period: &'a str,
    method: &'static str,
    outcome: Option<Box<Outcome>>,
    point: Option<WeakPoint<'a>>,
}

#[derive(Debug)]
struct Outcome {
    /// By each of [`BASES`].
    figures: [Option<Figure>; 4],
    coverage: f64,
    nodes: usize,
    components: usize,
    unknown_parts: usize,
    assumed_parts: usize,
}

#[derive(Debug)]
struct WeakPoint<'a> {
    rank: usize,
    id: &'a str,
    kind: &'static str,
    down: Option<f64>,
    saved: Option<f64>,
    single: bool,
    basis: &'static str,
}

pub(super) fn solve(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let Some((tables, [channels])) = inputs.split_first_chunk() else {
        return internal_err!("solve_network takes five statements");
    };
    let parameters = &context.assumptions.parameters;
    let fleet = Fleet::read(tables, parameters)?;
    let (channel_ids, norms) = (channels.texts("channel_id")?, channels.floats("norm")?);
    let channel_ends = [channels.texts("from_node")?, channels.texts("to_node")?];
    let network_norm = |parameters: &Parameters| parameters.network.norm.unwrap_or(parameters.availability_norm);

    let (mut rows, mut budget) = (Vec::new(), Budget::new(&parameters.network));
    for topology in fleet.topologies() {
        let mut asked: Vec<(Scope, Vec<usize>)> = Vec::new();
        // A channel comes first for the budget: it is what a customer buys.
        for row in 0..channels.num_rows() {
            let scope = Scope { kind: "channel", name: channel_ids.value(row), norm: norms.value(row) };
            let ends: Option<Vec<usize>> = channel_ends.iter().map(|ids| fleet.node(ids.value(row))).collect();
            match ends.map(|ends| ends.into_iter().map(|end| topology.part_of(end)).collect()) {
                Some(Some(ends)) => asked.push((scope, ends)),
                unusable => {
                    let method = if unusable.is_some() { "out_of_service" } else { "no_such_node" };
                    let row = |period| Row { scope, period, method, ..Row::default() };
                    rows.extend(topology.periods.iter().map(|period| row(&period.name)));
                }
            }
        }
        if topology.has_lines {
            let everyone = topology.regions.values().flatten().copied().collect();
            asked.insert(0, (Scope { kind: "network", name: "all", norm: network_norm(parameters) }, everyone));
            for (name, nodes) in &topology.regions {
                let norm = network_norm(&parameters.in_region(name));
                asked.push((Scope { kind: "region", name, norm }, nodes.clone()));
            }
        }
        rows.extend(answer(context, &topology, asked, &mut budget));
    }

    let overall = |wanted: &dyn Fn(&Row) -> bool| {
        let scopes = rows.iter().filter(|row| row.period == "all" && row.point.is_none() && wanted(row));
        some_of(scopes.map(|row| row.scope.name))
    };
    if let Some(scopes) = overall(&|row| [Method::Bounds.name(), Method::Simulation.name()].contains(&row.method)) {
        context.note(format!(
            "The network is too large for an exact figure for {scopes}: see `low` and `high`, or raise \
             `model.network.max_states`."
        ));
    }
    if let Some(ids) = overall(&|row| row.method == "no_such_node") {
        context.note(format!("An end of channel {ids} is in neither `nodes` nor `lines`. Correct it in `channels`."));
    }
    table(&rows)
}

fn answer<'a>(
    context: &StepContext,
    topology: &Topology<'a>,
    asked: Vec<(Scope<'a>, Vec<usize>)>,
    budget: &mut Budget,
) -> Vec<Row<'a>> {
    // Scopes with the same nodes, such as the only region and the whole network, are solved once.
    let (mut questions, mut scopes) = (Vec::new(), Vec::<Vec<Scope>>::new());
    let mut places = HashMap::new();
    for (scope, mut nodes) in asked {
        nodes.sort_unstable();
        let place = *places.entry(nodes.clone()).or_insert(questions.len());
        if place == questions.len() {
            questions.push(nodes);
            scopes.push(Vec::new());
        }
        scopes[place].push(scope);
    }
    let overall = topology.periods.iter().position(|period| period.name == "all").map(|period| period * BASES.len());
    // Parts are ranked by the dynamic figures, else by the classical ones.
    let ranked: Vec<usize> = overall.into_iter().flat_map(|case| [case, case + 1]).collect();
    let ranked_parts = context.assumptions.parameters.network.ranked_parts;

    let answers = topology.network.solve(&questions, &topology.cases, &ranked, budget, |question, answer| {
        let mut rows = Vec::new();
        for &scope in &scopes[question] {
            rows.extend(figures(topology, scope, questions[question].len(), &answer));
            let Some(case) = overall else { continue };
            if scope.kind == "network" {
                note_gaps(context, topology, &answer, case);
            }
            let most = if scope.kind == "network" { usize::MAX } else { ranked_parts };
            let points = weak_points(topology, &answer, case).filter(|point| point.rank <= most || point.single);
            let method = method_of(&answer, case).name();
            rows.extend(points.map(|point| Row { scope, period: "all", method, outcome: None, point: Some(point) }));
        }
        rows
    });
    answers.into_iter().flatten().collect()
}

fn figures<'a>(topology: &Topology<'a>, scope: Scope<'a>, nodes: usize, answer: &Answer) -> Vec<Row<'a>> {
    let assumed_parts = answer.parts.iter().filter(|&&part| topology.parts[part].assumed).count();
    let periods = topology.periods.iter().zip((0..).step_by(BASES.len()));
    let rows = periods.map(|(period, case): (_, usize)| {
        let figures = std::array::from_fn(|basis| answer.figures[case + basis]);
        let method = method_of(answer, case);
        let unknown_parts = answer.parts.iter().filter(|&&part| topology.cases[case][part].is_none()).count();
        let coverage = topology.least_coverage(period, &answer.parts);
        let components = answer.components.len();
        let outcome = Outcome { figures, coverage, nodes, components, unknown_parts, assumed_parts };
        Row { scope, period: &period.name, method: method.name(), outcome: Some(Box::new(outcome)), point: None }
    });
    rows.collect()
}

/// How the period whose first case is `dynamic` was solved. A ceiling alone is no figure.
fn method_of(answer: &Answer, dynamic: usize) -> Method {
    if answer.figures[dynamic..dynamic + CEILING].iter().all(Option::is_none) { Method::Unknown } else { answer.method }
}

/// The worst first. Without figures to rank by, only the single points of failure.
fn weak_points<'a>(topology: &Topology<'a>, answer: &Answer, dynamic: usize) -> impl Iterator<Item = WeakPoint<'a>> {
    let case = answer.savings.as_ref().map_or(dynamic, |(case, _)| *case);
    let points = answer.parts.iter().enumerate().map(|(index, part)| {
        let Part { id, kind, .. } = topology.parts[*part];
        let saved = answer.savings.as_ref().and_then(|(_, savings)| savings[index]);
        let single = answer.single_points.binary_search(part).is_ok();
        WeakPoint { rank: 0, id, kind, down: topology.cases[case][*part], saved, single, basis: BASES[case - dynamic] }
    });
    let mut points: Vec<_> = points.filter(|point| point.saved.is_some() || point.single).collect();
    let saved = |point: &WeakPoint| point.saved.unwrap_or(-1.0);
    points.sort_by(|left, right| saved(right).total_cmp(&saved(left)).then_with(|| left.id.cmp(right.id)));
    points.into_iter().zip(1..).map(|(point, rank)| WeakPoint { rank, ..point })
}

fn note_gaps(context: &StepContext, topology: &Topology, answer: &Answer, dynamic: usize) {
    if let [_, apart @ ..] = &answer.components[..]
        && let Some(ids) = some_of(apart.iter().map(|&node| topology.parts[node].id))
    {
        context.note(format!(
            "The network is disconnected, in {} parts: no line leads from the largest to node {ids}. Its availability \
             as a whole is 0, and its weak points are those of the parts that lines join.",
            answer.components.len()
        ));
    }
    let unknown = |nodes: bool| {
        let parts = topology.parts.iter().zip(&topology.cases[dynamic]);
        some_of(parts.filter(|(part, down)| down.is_none() && (part.kind == "node") == nodes).map(|(part, _)| part.id))
    };
    if let Some(ids) = unknown(false) {
        context.note(format!(
            "The availability of line {ids} is unknown, and so is that of every channel and network that could use it. \
             Import a length or an availability, or set `model.network.unknown_line_availability`."
        ));
    }
    if let Some(ids) = unknown(true) {
        context.note(format!(
            "Node {ids} has no dynamic figure, so a channel or network that could use it has none either; see `classical`."
        ));
    }
}

fn table(rows: &[Row]) -> Result<RecordBatch> {
    let mut table = Table::new(rows);
    table.text("scope_kind", |row| Some(row.scope.kind));
    table.text("scope", |row| Some(row.scope.name));
    table.text("period", |row| Some(row.period));
    table.text("method", |row| Some(row.method));
    table.number("norm", |row| Some(row.scope.norm));

    let figure = |row: &Row, basis: usize| row.outcome.as_ref()?.figures[basis];
    for (basis, [name, low, high, loss]) in [
        ["availability", "low", "high", "unavailability"],
        ["classical", "classical_low", "classical_high", "classical_unavailability"],
        ["monitored", "monitored_low", "monitored_high", "monitored_unavailability"],
    ]
    .into_iter()
    .enumerate()
    {
        table.number(name, |row| Some(figure(row, basis)?.estimate.up));
        table.number(low, |row| Some(figure(row, basis)?.worst.up));
        table.number(high, |row| Some(figure(row, basis)?.best.up));
        table.number(loss, |row| Some(figure(row, basis)?.estimate.down));
    }
    table.number("downtime_h_per_year", |row| Some(HOURS_PER_YEAR * figure(row, 0)?.estimate.down));
    table.number("ceiling", |row| Some(figure(row, CEILING)?.best.up));
    table.number("coverage", |row| Some(row.outcome.as_ref()?.coverage));
    table.flag("meets_norm", |row| figure(row, 0)?.meets(row.scope.norm));
    table.count("nodes", |row| Some(row.outcome.as_ref()?.nodes));
    table.count("components", |row| Some(row.outcome.as_ref()?.components));
    table.count("unknown_parts", |row| Some(row.outcome.as_ref()?.unknown_parts));
    table.count("assumed_parts", |row| Some(row.outcome.as_ref()?.assumed_parts));

    table.count("rank", |row| Some(row.point.as_ref()?.rank));
    table.text("asset_id", |row| Some(row.point.as_ref()?.id));
    table.text("asset_kind", |row| Some(row.point.as_ref()?.kind));
    table.number("asset_availability", |row| Some(1.0 - row.point.as_ref()?.down?));
    table.number("saved_h_per_year", |row| Some(HOURS_PER_YEAR * row.point.as_ref()?.saved?));
    table.flag("single_point", |row| Some(row.point.as_ref()?.single));
    table.text("basis", |row| Some(row.point.as_ref()?.basis));
    table.finish()
}
