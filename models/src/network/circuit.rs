//! A compiled question: gates over the chances of the parts, and the kernels that no gate could fold.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::blocks::Blocks;
use super::diagram::Diagram;
use super::layout::Layout;
use super::reduce::{Edge, Graph, Vertex};
use super::{Case, Chance, Effort, Figure, Method, Network, Sets, order, sample};

/// The place of a gate's output. The first wires are those of the parts.
pub(super) type Wire = usize;

#[derive(Debug, Clone, Copy)]
pub(super) enum Gate {
    Part(usize),
    Series(Wire, Wire),
    Parallel(Wire, Wire),
    /// Both are up, given that one is: the way through a required node that has just these two lines.
    Through(Wire, Wire),
}

impl Gate {
    fn output(self, wires: &[Chance], down: impl Fn(usize) -> f64) -> Chance {
        match self {
            Self::Part(part) => Chance::from_down(down(part)),
            Self::Series(left, right) => wires[left].series(wires[right]),
            Self::Parallel(left, right) => wires[left].parallel(wires[right]),
            Self::Through(left, right) => {
                let (left, right) = (wires[left], wires[right]);
                let (both, one) = (left.up * right.up, left.up * right.down + left.down * right.up);
                if both + one > 0.0 {
                    Chance { up: both / (both + one), down: one / (both + one) }
                } else {
                    Chance::DOWN
                }
            }
        }
    }
}

#[derive(Debug)]
enum Kernel {
    Diagram(Diagram),
    Sampled { graph: Graph, trials: u64 },
}

#[derive(Debug, Default)]
pub(super) struct Circuit {
    gates: Vec<Gate>,
    parts: usize,
    /// Each wire's chance in the mean case. It steers the compilation; a wire that is never down needs no branch.
    typical: Vec<Chance>,
    /// The question holds when this wire and every kernel are up.
    required: Option<Wire>,
    kernels: Vec<Kernel>,
}

impl Circuit {
    /// Gives nothing if a kernel is too large to be exact and the effort allows no estimate.
    pub(super) fn compile(
        network: &Network,
        blocks: &Blocks,
        parts: &[usize],
        typical_down: &dyn Fn(usize) -> f64,
        effort: &mut Effort,
    ) -> Option<Self> {
        let mut circuit = Self {
            gates: parts.iter().map(|&part| Gate::Part(part)).collect(),
            parts: parts.len(),
            typical: parts.iter().map(|&part| Chance::from_down(typical_down(part))).collect(),
            ..Self::default()
        };
        for (wire, &part) in parts.iter().enumerate() {
            if blocks.required.get(part) == Some(&true) {
                circuit.require(wire);
            }
        }
        let graphs: Vec<Graph> = independent_graphs(network, blocks, parts)
            .into_iter()
            .map(|graph| graph.reduce(&mut circuit))
            .filter(|graph| !graph.edges.is_empty())
            .collect();
        let (mut exact_states, count) = (effort.states, graphs.len() as u64);
        for graph in graphs {
            let sweep = order::sweep(&graph, effort.states);
            let layout = Layout::new(&graph, &sweep, &circuit.typical);
            let exact = layout.as_ref().and_then(|layout| Diagram::exact(layout, exact_states, &mut effort.spent));
            let kernel = match exact {
                Some(diagram) => {
                    exact_states -= diagram.states();
                    Kernel::Diagram(diagram)
                }
                None if effort.may_estimate => circuit.estimate(graph, layout, effort.states / count, effort),
                None => return None,
            };
            circuit.kernels.push(kernel);
        }
        Some(circuit)
    }

    /// Bounds, unless a simulation of about the same cost would be narrower.
    fn estimate(&self, graph: Graph, layout: Option<Layout>, states: u64, effort: &mut Effort) -> Kernel {
        let trials = (4 * states / (effort.cases * graph.edges.len()) as u64).clamp(2_000, 1_000_000);
        let diagram = layout.map(|layout| Diagram::likeliest(&layout, states / 8, &self.typical, &mut effort.spent));
        match diagram {
            Some(diagram) if sample::is_wider_than(diagram.figure(&self.typical), trials) => Kernel::Diagram(diagram),
            _ => {
                effort.spent += states;
                Kernel::Sampled { graph, trials }
            }
        }
    }

    pub(super) fn add(&mut self, gate: Gate) -> Wire {
        self.typical.push(gate.output(&self.typical, |_| 0.0));
        self.gates.push(gate);
        self.gates.len() - 1
    }

    pub(super) fn require(&mut self, wire: Wire) {
        self.required = Some(self.required.map_or(wire, |earlier| self.add(Gate::Series(earlier, wire))));
    }

    pub(super) fn method(&self) -> Method {
        let method = |kernel: &Kernel| match kernel {
            Kernel::Diagram(diagram) if diagram.is_exact() => Method::Exact,
            Kernel::Diagram(_) => Method::Bounds,
            Kernel::Sampled { .. } => Method::Simulation,
        };
        self.kernels.iter().map(method).max().unwrap_or(Method::Exact)
    }

    fn wires(&self, case: &Case) -> Vec<Chance> {
        let mut wires = Vec::with_capacity(self.gates.len());
        for gate in &self.gates {
            wires.push(gate.output(&wires, |part| case[part].expect("only known cases are evaluated")));
        }
        wires
    }

    /// The figures that multiply to the answer: each kernel's, then the required wire's.
    fn factors(&self, wires: &[Chance]) -> Vec<Figure> {
        let kernels = self.kernels.iter().map(|kernel| match kernel {
            Kernel::Diagram(diagram) => diagram.figure(wires),
            Kernel::Sampled { graph, trials } => sample::figure(graph, wires, *trials),
        });
        kernels.chain(self.required.map(|wire| Figure::exact(wires[wire]))).collect()
    }

    pub(super) fn figure(&self, case: &Case) -> Figure {
        self.factors(&self.wires(case)).into_iter().fold(Figure::exact(Chance::UP), Figure::series)
    }

    /// Unavailability is linear in each part's own, so mending a part saves that times the slope.
    /// One backward pass gives every slope. A simulated kernel has none, and leaves its parts unknown.
    pub(super) fn savings(&self, case: &Case) -> Vec<Option<f64>> {
        let wires = self.wires(case);
        let factors = self.factors(&wires);
        let others_up = |own: usize| -> f64 {
            factors.iter().enumerate().filter(|(at, _)| *at != own).map(|(_, factor)| factor.estimate.up).product()
        };
        let mut slopes = vec![0.0; wires.len()];
        for (index, kernel) in self.kernels.iter().enumerate() {
            match kernel {
                Kernel::Diagram(diagram) => diagram.add_slopes(&wires, others_up(index), &mut slopes),
                Kernel::Sampled { graph, .. } => graph.wires().for_each(|wire| slopes[wire] = f64::NAN),
            }
        }
        if let Some(wire) = self.required {
            slopes[wire] += others_up(self.kernels.len());
        }
        for (wire, gate) in self.gates.iter().enumerate().rev() {
            let (Gate::Series(left, right) | Gate::Parallel(left, right) | Gate::Through(left, right)) = *gate else {
                continue;
            };
            let either = wires[left].parallel(wires[right]).up;
            for (input, other) in [(left, wires[right]), (right, wires[left])] {
                slopes[input] += slopes[wire]
                    * match gate {
                        Gate::Series(..) => other.up,
                        Gate::Parallel(..) => other.down,
                        // Behind a node that is cut off for certain the slope is 0/0, and so unknown.
                        _ => (other.up / either).powi(2),
                    };
            }
        }
        let saving = |wire: Wire| Some(slopes[wire] * wires[wire].down).filter(|saving| !saving.is_nan());
        (0..self.parts).map(|wire| saving(wire).map(|saving| saving.max(0.0))).collect()
    }
}

/// One graph for each block, except that blocks which share a risk group stay together.
///
/// Those are glued at their tops. A top is required, so the whole is joined exactly when each block is.
fn independent_graphs(network: &Network, blocks: &Blocks, parts: &[usize]) -> Vec<Graph> {
    let wire = |part: usize| parts.partition_point(|&other| other < part);
    let mut sets = Sets::new(blocks.blocks.len());
    let mut users = vec![(0, 0); parts.len()];
    for (index, block) in blocks.blocks.iter().enumerate() {
        for &line in &block.lines {
            let (lines, last_block) = &mut users[wire(network.lines[line].part)];
            if *lines > 0 {
                sets.join([*last_block, index]);
            }
            (*lines, *last_block) = (*lines + 1, index);
        }
    }
    let mut graphs = BTreeMap::new();
    for (index, block) in blocks.blocks.iter().enumerate() {
        let start = || Graph { vertices: vec![Vertex::Required], edges: Vec::new() };
        let graph = graphs.entry(sets.find(index)).or_insert_with(start);
        let mut places = FxHashMap::from_iter([(block.top, 0)]);
        for line in block.lines.iter().map(|&line| network.lines[line]) {
            let ends = line.ends.map(|node| {
                *places.entry(node).or_insert_with(|| {
                    graph.vertices.push(if blocks.required[node] {
                        Vertex::Required
                    } else {
                        Vertex::Relay(wire(node))
                    });
                    graph.vertices.len() - 1
                })
            });
            let wire = wire(line.part);
            graph.edges.push(Edge { ends, wire, shared: users[wire].0 > 1 });
        }
    }
    graphs.into_values().collect()
}
