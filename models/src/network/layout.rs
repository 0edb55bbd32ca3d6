//! Turns an order of the vertices into levels: one decision each, on numbered slots of the frontier.

use rustc_hash::FxHashMap;

use super::Chance;
use super::circuit::Wire;
use super::reduce::{Edge, Graph, Vertex};

/// The widest frontier, open risk groups included, that a diagram can hold.
pub(super) const MAX_SLOTS: usize = 56;

#[derive(Debug, Clone, Copy)]
pub(super) enum Action {
    /// A relay comes onto the frontier if it is up.
    Relay(usize),
    /// A risk group's slot remembers that it is up.
    Group(usize),
    /// An edge joins two slots if it is up, or if the group in a third slot is.
    Join { ends: [usize; 2], group: Option<usize> },
}

#[derive(Debug)]
pub(super) struct Level {
    /// Vertices that cannot fail come onto the frontier first: each one's slot, and whether it is required.
    pub(super) entering: Vec<(usize, bool)>,
    /// What is decided; nothing where the action always happens.
    pub(super) wire: Option<Wire>,
    pub(super) action: Action,
    pub(super) leaving: Vec<usize>,
    pub(super) all_required_entered: bool,
}

#[derive(Debug)]
pub(super) struct Layout {
    pub(super) levels: Vec<Level>,
    pub(super) slots: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Vertex(usize),
    Group(Wire),
}

fn holders(edge: &Edge) -> impl Iterator<Item = Holder> {
    edge.ends.map(Holder::Vertex).into_iter().chain(edge.shared.then_some(Holder::Group(edge.wire)))
}

impl Layout {
    /// Gives nothing if the frontier is too wide.
    pub(super) fn new(graph: &Graph, order: &[usize], typical: &[Chance]) -> Option<Self> {
        let edges = edges_in_order(graph, order);
        let mut last_use = FxHashMap::default();
        for (index, edge) in edges.iter().enumerate() {
            last_use.extend(holders(edge).map(|holder| (holder, index)));
        }
        let fallible = |wire: Wire| (typical[wire].down > 0.0).then_some(wire);
        let mut required_left = graph.vertices.iter().filter(|vertex| **vertex == Vertex::Required).count();
        let (mut slots, mut levels) = (Vec::<Option<Holder>>::new(), Vec::new());
        for (index, edge) in edges.iter().enumerate() {
            let (mut entering, mut used) = (Vec::new(), Vec::new());
            for holder in holders(edge) {
                if let Some(slot) = slots.iter().position(|held| *held == Some(holder)) {
                    used.push(slot);
                    continue;
                }
                let slot = slots.iter().position(Option::is_none).unwrap_or(slots.len());
                if slot == MAX_SLOTS {
                    return None;
                }
                slots.resize(slots.len().max(slot + 1), None);
                slots[slot] = Some(holder);
                used.push(slot);
                let mut decide = |wire, action| {
                    let (entering, leaving) = (Vec::new(), Vec::new());
                    levels.push(Level { entering, wire: fallible(wire), action, leaving, all_required_entered: false });
                };
                match holder {
                    Holder::Group(wire) => decide(wire, Action::Group(slot)),
                    Holder::Vertex(vertex) => match graph.vertices[vertex] {
                        Vertex::Relay(wire) if fallible(wire).is_some() => decide(wire, Action::Relay(slot)),
                        kind => entering.push((slot, kind == Vertex::Required)),
                    },
                }
            }
            required_left -= entering.iter().filter(|(_, required)| *required).count();
            let action = Action::Join { ends: [used[0], used[1]], group: used.get(2).copied() };
            used.retain(|&slot| slots[slot].take_if(|holder| last_use[holder] == index).is_some());
            let wire = fallible(edge.wire).filter(|_| !edge.shared);
            levels.push(Level { entering, wire, action, leaving: used, all_required_entered: required_left == 0 });
        }
        Some(Self { levels, slots: slots.len() })
    }
}

/// An edge comes with its later end. Those that let their earlier end leave come first.
fn edges_in_order(graph: &Graph, order: &[usize]) -> Vec<Edge> {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &vertex)| places[vertex] = place);
    let span = |edge: &Edge| {
        let [from, to] = edge.ends.map(|end| places[end]);
        (from.min(to), from.max(to))
    };
    let mut leaves_at = vec![0; order.len()];
    for (earlier, later) in graph.edges.iter().map(span) {
        leaves_at[earlier] = leaves_at[earlier].max(later);
    }
    let mut edges = graph.edges.clone();
    edges.sort_by_key(|edge| {
        let (earlier, later) = span(edge);
        (later, leaves_at[earlier], earlier)
    });
    edges
}
