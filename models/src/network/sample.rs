//! A seeded simulation of a kernel that is too wide for useful bounds.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::reduce::{Graph, Vertex};
use super::{Chance, Figure, Sets};
use crate::proportion::wilson_limits;

/// The normal quantile of a two-sided 99% interval.
const Z: f64 = 2.575_829_303_548_9;

/// Whether a simulation's interval would be wider than these bounds.
pub(super) fn is_wider_than(bounds: Figure, trials: u64) -> bool {
    let (low, high) = wilson_limits(bounds.estimate.down, trials as f64, Z);
    high - low > bounds.worst.down - bounds.best.down
}

pub(super) fn figure(graph: &Graph, wires: &[Chance], trials: u64) -> Figure {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut up = vec![true; wires.len()];
    let cuts = (0..trials).filter(|_| {
        graph.wires().for_each(|wire| up[wire] = random.random::<f64>() >= wires[wire].down);
        let passes = |&end: &usize| !matches!(graph.vertices[end], Vertex::Relay(wire) if !up[wire]);
        let mut sets = Sets::new(graph.vertices.len());
        for edge in graph.edges.iter().filter(|edge| up[edge.wire] && edge.ends.iter().all(passes)) {
            sets.join(edge.ends);
        }
        let required = (0..graph.vertices.len()).filter(|&vertex| graph.vertices[vertex] == Vertex::Required);
        let mut found = required.map(|vertex| sets.find(vertex));
        found.next().is_some_and(|first| found.any(|other| other != first))
    });
    let down = cuts.count() as f64 / trials as f64;
    let (low, high) = wilson_limits(down, trials as f64, Z);
    Figure { estimate: Chance::from_down(down), worst: Chance::from_down(high), best: Chance::from_down(low) }
}
