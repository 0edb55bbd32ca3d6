//! Series and parallel reductions.

use rustc_hash::FxHashMap;

use super::circuit::{Circuit, Gate, Wire};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Vertex {
    /// Must be joined to the others. Its own failure is counted outside the graph.
    Required,
    /// Only carries paths, and may fail.
    Relay(Wire),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub(super) ends: [usize; 2],
    pub(super) wire: Wire,
    /// Other edges have the same wire, so it is not independent and cannot be folded.
    pub(super) shared: bool,
}

#[derive(Debug)]
pub(super) struct Graph {
    pub(super) vertices: Vec<Vertex>,
    pub(super) edges: Vec<Edge>,
}

struct Reduction<'a> {
    circuit: &'a mut Circuit,
    edges: Vec<Option<Edge>>,
    /// May still name edges that are gone.
    incident: Vec<Vec<usize>>,
    degrees: Vec<usize>,
    unshared_between: FxHashMap<[usize; 2], usize>,
}

impl Graph {
    pub(super) fn wires(&self) -> impl Iterator<Item = Wire> {
        let relays = self.vertices.iter().filter_map(|vertex| match vertex {
            Vertex::Relay(wire) => Some(*wire),
            Vertex::Required => None,
        });
        relays.chain(self.edges.iter().map(|edge| edge.wire))
    }

    /// Folds what it can into the circuit, and gives the rest.
    pub(super) fn reduce(self, circuit: &mut Circuit) -> Self {
        let size = self.vertices.len();
        let mut reduction = Reduction {
            circuit,
            edges: Vec::new(),
            incident: vec![Vec::new(); size],
            degrees: vec![0; size],
            unshared_between: FxHashMap::default(),
        };
        self.edges.iter().for_each(|&edge| reduction.insert(edge));
        let mut waiting: Vec<usize> = (0..size).collect();
        while let Some(vertex) = waiting.pop() {
            waiting.extend(reduction.remove(vertex, &self.vertices).into_iter().flatten());
        }

        let (mut places, mut vertices) = (vec![0; size], Vec::new());
        for vertex in (0..size).filter(|&vertex| reduction.degrees[vertex] > 0) {
            places[vertex] = vertices.len();
            vertices.push(self.vertices[vertex]);
        }
        let edges = reduction.edges.into_iter().flatten();
        Self { vertices, edges: edges.map(|edge| Edge { ends: edge.ends.map(|end| places[end]), ..edge }).collect() }
    }
}

impl Reduction<'_> {
    fn insert(&mut self, mut edge: Edge) {
        edge.ends.sort_unstable();
        if !edge.shared {
            if let Some(twin) = self.unshared_between.get(&edge.ends).and_then(|&twin| self.edges[twin].as_mut()) {
                twin.wire = self.circuit.add(Gate::Parallel(twin.wire, edge.wire));
                return;
            }
            self.unshared_between.insert(edge.ends, self.edges.len());
        }
        for end in edge.ends {
            self.incident[end].push(self.edges.len());
            self.degrees[end] += 1;
        }
        self.edges.push(Some(edge));
    }

    /// Removes a vertex with one or two edges, if a rule allows it, and gives its neighbours.
    fn remove(&mut self, vertex: usize, vertices: &[Vertex]) -> Option<[usize; 2]> {
        if !(1..=2).contains(&self.degrees[vertex]) {
            return None;
        }
        self.incident[vertex].retain(|&edge| self.edges[edge].is_some());
        let [left, right] = [*self.incident[vertex].first()?, *self.incident[vertex].last()?];
        let [left, right] = [self.edges[left]?, self.edges[right]?];
        if left.shared || right.shared {
            return None;
        }
        let ends = [left, right].map(|edge| edge.ends[0] + edge.ends[1] - vertex);
        let between_required = ends.iter().all(|&end| vertices[end] == Vertex::Required);
        let bypass = match (vertices[vertex], self.degrees[vertex]) {
            (Vertex::Relay(node), 2) => {
                let lines = self.circuit.add(Gate::Series(left.wire, right.wire));
                Some(self.circuit.add(Gate::Series(lines, node)))
            }
            (Vertex::Required, 2) if between_required => {
                let either = self.circuit.add(Gate::Parallel(left.wire, right.wire));
                self.circuit.require(either);
                Some(self.circuit.add(Gate::Through(left.wire, right.wire)))
            }
            (Vertex::Required, 1) if between_required => {
                self.circuit.require(left.wire);
                None
            }
            _ => return None,
        };
        for edge in std::mem::take(&mut self.incident[vertex]) {
            self.edges[edge].take().into_iter().flat_map(|edge| edge.ends).for_each(|end| self.degrees[end] -= 1);
        }
        if let Some(wire) = bypass {
            self.insert(Edge { ends, wire, shared: false });
        }
        Some(ends)
    }
}
