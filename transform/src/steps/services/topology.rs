//! The fleet as a network: which parts were in service at the end of each period, and their figures.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use arrow::array::RecordBatch;
use datafusion::error::Result;
use groundwatch_models::Parameters;
use groundwatch_models::availability::Node;
use groundwatch_models::network::{Case, Line, Network};
use groundwatch_schemas::Columns;

use super::cell;

/// The node figures that each period is solved with, in the order of its cases.
pub(super) const BASES: [&str; 4] = ["dynamic", "classical", "monitored", "ceiling"];
/// The place of the basis in which every part has a figure: a line that has none is taken to be perfect.
pub(super) const CEILING: usize = 3;

#[derive(Debug)]
struct FleetNode {
    id: String,
    region: String,
    listed: bool,
    /// Nothing for a node that only lines name.
    days: Option<Range<i32>>,
}

#[derive(Debug)]
struct FleetLine {
    id: String,
    ends: [usize; 2],
    risk_group: Option<String>,
    days: Range<i32>,
    down: Option<f64>,
    assumed: bool,
}

#[derive(Debug)]
pub(super) struct Period {
    pub(super) name: String,
    last_day: i32,
    /// For each of [`BASES`], every node's unavailability.
    node_down: [Case; 4],
    /// For every node, the share of its days that have a dynamic figure.
    node_coverage: Vec<f64>,
}

#[derive(Debug)]
pub(super) struct Fleet {
    nodes: Vec<FleetNode>,
    node_by_id: HashMap<String, usize>,
    lines: Vec<FleetLine>,
    periods: Vec<Period>,
}

/// A node, a line or a risk group.
#[derive(Debug)]
pub(super) struct Part<'a> {
    pub(super) id: &'a str,
    pub(super) kind: &'static str,
    /// Its figure stands in for one that the data do not give.
    pub(super) assumed: bool,
}

/// The network of the periods that ended with the same parts in service.
#[derive(Debug)]
pub(super) struct Topology<'a> {
    pub(super) network: Network,
    pub(super) parts: Vec<Part<'a>>,
    pub(super) regions: BTreeMap<&'a str, Vec<usize>>,
    pub(super) periods: Vec<&'a Period>,
    /// Each period's [`BASES`] in turn.
    pub(super) cases: Vec<Case>,
    pub(super) has_lines: bool,
    part_of_node: Vec<Option<usize>>,
    node_of_part: Vec<usize>,
}

impl Fleet {
    pub(super) fn read([nodes, lines, periods, figures]: &[RecordBatch; 4], parameters: &Parameters) -> Result<Self> {
        let mut fleet = Self { nodes: Vec::new(), node_by_id: HashMap::new(), lines: Vec::new(), periods: Vec::new() };
        let (ids, regions, listed) = (nodes.texts("node_id")?, nodes.texts("region")?, nodes.flags("listed")?);
        let (first, end) = (nodes.dates("first_day")?, nodes.dates("end_day")?);
        for row in 0..nodes.num_rows() {
            fleet.add_node(
                ids.value(row),
                regions.value(row),
                listed.value(row),
                Some(first.value(row)..end.value(row)),
            );
        }

        let (ids, groups) = (lines.texts("line_id")?, lines.texts("risk_group")?);
        let ends = [lines.texts("from_node")?, lines.texts("to_node")?];
        let (first, end) = (lines.dates("first_day")?, lines.dates("end_day")?);
        let (expected, unproven) = (lines.floats("expected")?, lines.flags("unproven")?);
        for row in 0..lines.num_rows() {
            let ends = ends.each_ref().map(|ids| ids.value(row));
            let ends = ends.map(|id| fleet.node(id).unwrap_or_else(|| fleet.add_node(id, "unassigned", false, None)));
            let own = cell(&expected, row);
            let figure = own.or(parameters.network.unknown_line_availability);
            fleet.lines.push(FleetLine {
                id: ids.value(row).into(),
                ends,
                risk_group: cell(&groups, row).map(String::from),
                days: first.value(row)..end.value(row),
                down: figure.map(|figure| 1.0 - figure),
                assumed: figure != own || cell(&unproven, row) == Some(true),
            });
        }
        fleet.read_periods(periods, figures, 1.0 - Node::new(parameters).classical())?;
        Ok(fleet)
    }

    fn add_node(&mut self, id: &str, region: &str, listed: bool, days: Option<Range<i32>>) -> usize {
        self.node_by_id.insert(id.into(), self.nodes.len());
        self.nodes.push(FleetNode { id: id.into(), region: region.into(), listed, days });
        self.nodes.len() - 1
    }

    fn read_periods(&mut self, periods: &RecordBatch, figures: &RecordBatch, classical_down: f64) -> Result<()> {
        let (names, ends) = (periods.texts("period")?, periods.dates("end_day")?);
        let unknown = vec![None; self.nodes.len()];
        let classical: Case = self.nodes.iter().map(|node| node.days.is_none().then_some(classical_down)).collect();
        let mut period_by_name = HashMap::new();
        for row in 0..periods.num_rows() {
            period_by_name.insert(names.value(row), row);
            let node_down = [unknown.clone(), classical.clone(), unknown.clone(), classical.clone()];
            self.periods.push(Period {
                name: names.value(row).into(),
                last_day: ends.value(row) - 1,
                node_down,
                node_coverage: vec![0.0; self.nodes.len()],
            });
        }
        let (ids, names) = (figures.texts("node_id")?, figures.texts("period")?);
        let bases = BASES.iter().map(|basis| figures.floats(basis)).collect::<Result<Vec<_>, _>>()?;
        let coverage = figures.floats("coverage")?;
        for row in 0..figures.num_rows() {
            if let (Some(node), Some(&period)) = (self.node(ids.value(row)), period_by_name.get(names.value(row))) {
                self.periods[period].node_coverage[node] = cell(&coverage, row).unwrap_or(0.0);
                for (down, figures) in self.periods[period].node_down.iter_mut().zip(&bases) {
                    down[node] = cell(figures, row).map(|figure| 1.0 - figure);
                }
            }
        }
        Ok(())
    }

    pub(super) fn node(&self, id: &str) -> Option<usize> {
        self.node_by_id.get(id).copied()
    }

    /// The latest first, as the periods are.
    pub(super) fn topologies(&self) -> impl Iterator<Item = Topology<'_>> {
        let mut found: Vec<(_, Vec<&Period>)> = Vec::new();
        for period in &self.periods {
            let serving = self.serving(period.last_day);
            match found.iter_mut().find(|(other, _)| *other == serving) {
                Some((_, periods)) => periods.push(period),
                None => found.push((serving, vec![period])),
            }
        }
        found.into_iter().map(|((nodes, lines), periods)| self.topology(&nodes, &lines, periods))
    }

    /// An unlisted node belongs only where a line ends at it, so that a stray sensor id cannot split the network.
    fn serving(&self, day: i32) -> (Vec<usize>, Vec<usize>) {
        let serves = |&node: &usize| self.nodes[node].days.as_ref().is_none_or(|days| days.contains(&day));
        let carries = |&line: &usize| self.lines[line].days.contains(&day) && self.lines[line].ends.iter().all(serves);
        let lines: Vec<usize> = (0..self.lines.len()).filter(carries).collect();
        let mut belongs: Vec<bool> = self.nodes.iter().map(|node| node.listed).collect();
        lines.iter().flat_map(|&line| self.lines[line].ends).for_each(|node| belongs[node] = true);
        ((0..self.nodes.len()).filter(|node| belongs[*node] && serves(node)).collect(), lines)
    }

    fn topology<'a>(&'a self, nodes: &[usize], lines: &[usize], periods: Vec<&'a Period>) -> Topology<'a> {
        let (mut parts, mut regions) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        let mut part_of_node = vec![None; self.nodes.len()];
        for (part, &index) in nodes.iter().enumerate() {
            let node = &self.nodes[index];
            part_of_node[index] = Some(part);
            regions.entry(&*node.region).or_default().push(part);
            parts.push(Part { id: &node.id, kind: "node", assumed: node.days.is_none() });
        }

        let (mut links, mut line_down, mut groups) = (Vec::new(), Case::new(), HashMap::new());
        for line in lines.iter().map(|&line| &self.lines[line]) {
            let group = line.risk_group.as_deref();
            let part = group.map_or(parts.len(), |group| *groups.entry(group).or_insert(parts.len()));
            if part == parts.len() {
                let (id, kind) = group.map_or((&*line.id, "line"), |group| (group, "risk_group"));
                parts.push(Part { id, kind, assumed: false });
                line_down.push(Some(0.0));
            }
            // A group is as available as its worst line.
            let down = &mut line_down[part - nodes.len()];
            *down = down.zip(line.down).map(|(group, line)| group.max(line));
            parts[part].assumed |= line.assumed;
            links.push(Line {
                ends: line.ends.map(|end| part_of_node[end].expect("a line's ends are in service")),
                part,
            });
        }

        let case = |(basis, down): (usize, &Case)| {
            let lines = line_down.iter().map(|line| line.or((basis == CEILING).then_some(0.0)));
            nodes.iter().map(|&node| down[node]).chain(lines).collect()
        };
        let cases = periods.iter().flat_map(|period| period.node_down.iter().enumerate()).map(case).collect();
        let node_of_part = nodes.to_vec();
        let network = Network::new(nodes.len(), links);
        Topology { network, parts, regions, periods, cases, has_lines: !lines.is_empty(), part_of_node, node_of_part }
    }
}

impl Topology<'_> {
    /// The part of a fleet's node, if it is in service.
    pub(super) fn part_of(&self, node: usize) -> Option<usize> {
        self.part_of_node[node]
    }

    /// The least share of a period's days for which a node among `parts` has a dynamic figure.
    pub(super) fn least_coverage(&self, period: &Period, parts: &[usize]) -> f64 {
        let nodes = parts.iter().filter_map(|&part| self.node_of_part.get(part));
        nodes.map(|&node| period.node_coverage[node]).fold(1.0, f64::min)
    }
}
