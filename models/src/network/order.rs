//! A beam search for an order of the vertices that keeps the frontier narrow.
//!
//! The frontier is the placed vertices that still have an unplaced neighbour. States grow exponentially with it, so
//! the order decides between milliseconds and hours.

use rustc_hash::{FxHashMap, FxHashSet};

use super::reduce::Graph;

/// About how many times more states a frontier has with one more vertex.
const GROWTH: f64 = 3.2;
/// The weight of earlier frontiers in the rank of a partial order.
const MEMORY: f64 = 0.9;

#[derive(Clone)]
struct Partial {
    placed: Vec<u64>,
    /// Each frontier vertex with its number of unplaced neighbours, oldest first.
    frontier: Vec<(usize, usize)>,
    set_hash: u64,
    cost: f64,
    rank: f64,
}

struct Extension {
    parent: usize,
    vertex: usize,
    cost: f64,
    rank: f64,
}

/// Widens the search for as long as that is cheap beside the diagram, which may have up to `states`.
pub(super) fn sweep(graph: &Graph, states: u64) -> Vec<usize> {
    let neighbours = neighbours(graph);
    let starts = farthest_first(&neighbours);
    let mut best = search(&neighbours, &starts, 1);
    for beam in [8, 64, 512, 4096] {
        if (1500 * beam * neighbours.len()) as f64 > best.0.min(states as f64) {
            break;
        }
        let found = search(&neighbours, &starts, beam);
        if found.0 < best.0 {
            best = found;
        }
    }
    best.1
}

/// The lines of a risk group count as neighbours, since the group holds a slot from its first line to its last.
fn neighbours(graph: &Graph) -> Vec<Vec<usize>> {
    let mut neighbours = vec![Vec::new(); graph.vertices.len()];
    let mut last_of_group = FxHashMap::default();
    for edge in &graph.edges {
        let earlier = edge.shared.then(|| last_of_group.insert(edge.wire, edge.ends[1])).flatten();
        for other in earlier.into_iter().chain([edge.ends[0]]).filter(|&other| other != edge.ends[1]) {
            neighbours[other].push(edge.ends[1]);
            neighbours[edge.ends[1]].push(other);
        }
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
    }
    neighbours
}

/// A kernel is connected, so this gives every vertex.
fn farthest_first(neighbours: &[Vec<usize>]) -> Vec<usize> {
    let (mut found, mut seen, mut next) = (vec![0], FxHashSet::from_iter([0]), 0);
    while let Some(&vertex) = found.get(next) {
        found.extend(neighbours[vertex].iter().filter(|&&other| seen.insert(other)));
        next += 1;
    }
    found.reverse();
    found
}

/// The finaliser of SplitMix64. Sets are told apart by the XOR of their members' hashes.
fn hash(vertex: usize) -> u64 {
    let mix = |bits: u64, shift: u32, factor: u64| (bits ^ (bits >> shift)).wrapping_mul(factor);
    let bits = (vertex as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mix(mix(mix(bits, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb), 31, 1)
}

impl Partial {
    fn has(&self, vertex: usize) -> bool {
        self.placed[vertex / 64] >> (vertex % 64) & 1 == 1
    }

    fn extended(&self, neighbours: &[Vec<usize>], extension: &Extension) -> Self {
        let vertex = extension.vertex;
        let mut next =
            Self { set_hash: self.set_hash ^ hash(vertex), cost: extension.cost, rank: extension.rank, ..self.clone() };
        next.placed[vertex / 64] |= 1 << (vertex % 64);
        for (member, open) in &mut next.frontier {
            *open -= usize::from(neighbours[vertex].binary_search(member).is_ok());
        }
        next.frontier.push((vertex, neighbours[vertex].iter().filter(|&&other| !self.has(other)).count()));
        next.frontier.retain(|(_, open)| *open > 0);
        next
    }
}

/// The best order found, after its estimated number of states.
fn search(neighbours: &[Vec<usize>], starts: &[usize], beam: usize) -> (f64, Vec<usize>) {
    let placed = vec![0; neighbours.len().div_ceil(64)];
    let mut partials = vec![Partial { placed, frontier: Vec::new(), set_hash: 0, cost: 0.0, rank: 0.0 }];
    let mut history: Vec<Vec<(usize, usize)>> = Vec::new();
    let mut open = vec![0; neighbours.len()];
    for _ in neighbours {
        let (mut extensions, mut by_set) = (Vec::<Extension>::new(), FxHashMap::default());
        for (parent, partial) in partials.iter().enumerate() {
            partial.frontier.iter().for_each(|&(member, count)| open[member] = count);
            let open_edges: usize = partial.frontier.iter().map(|(_, count)| count).sum();
            let first = &starts[..if history.is_empty() { beam.min(starts.len()) } else { 0 }];
            let near = partial.frontier.iter().flat_map(|&(member, _)| &neighbours[member]);
            for &vertex in first.iter().chain(near).filter(|&&vertex| !partial.has(vertex)) {
                let around = &neighbours[vertex];
                let behind = around.iter().filter(|&&other| open[other] > 0).count();
                let closed = around.iter().filter(|&&other| open[other] == 1).count();
                let width = partial.frontier.len() - closed + usize::from(behind < around.len());
                let states = GROWTH.powi(width.min(200) as i32);
                // Of two frontiers of one width, that with fewer edges ahead closes sooner.
                let ahead = (open_edges + around.len() - 2 * behind) as f64;
                let rank = MEMORY * partial.rank + states * (1.0 + 0.1 * ahead);
                let extension = Extension { parent, vertex, cost: partial.cost + states * (1 + behind) as f64, rank };
                let place = *by_set.entry(partial.set_hash ^ hash(vertex)).or_insert(extensions.len());
                match extensions.get_mut(place) {
                    Some(rival) if extension.cost < rival.cost => *rival = extension,
                    Some(_) => {}
                    None => extensions.push(extension),
                }
            }
            partial.frontier.iter().for_each(|&(member, _)| open[member] = 0);
        }
        extensions.sort_by(|left, right| left.rank.total_cmp(&right.rank));
        extensions.truncate(beam);
        partials = extensions.iter().map(|next| partials[next.parent].extended(neighbours, next)).collect();
        history.push(extensions.iter().map(|next| (next.parent, next.vertex)).collect());
    }
    let (mut order, mut at) = (Vec::new(), 0);
    for step in history.iter().rev() {
        order.push(step[at].1);
        at = step[at].0;
    }
    order.reverse();
    (partials[0].cost, order)
}
