//! The biconnected blocks that lie between the chosen nodes, by one depth-first search.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::{Network, Sets};

#[derive(Debug)]
pub(super) struct Block {
    /// The block's node nearest to the start of the search. It is always required.
    pub(super) top: usize,
    pub(super) lines: Vec<usize>,
}

#[derive(Debug)]
pub(super) struct Blocks {
    pub(super) blocks: Vec<Block>,
    /// Chosen nodes, and the cut nodes that every path between them crosses.
    pub(super) required: Vec<bool>,
    pub(super) components: Vec<usize>,
    cut_nodes: Vec<usize>,
}

/// A node on the search's path.
struct Visit {
    node: usize,
    via_line: Option<usize>,
    next_link: usize,
    /// The earliest node that its subtree has a line to.
    low: usize,
    /// Chosen nodes in its subtree.
    terminals: usize,
    lines_before: usize,
}

impl Blocks {
    pub(super) fn find(network: &Network, terminals: &[usize]) -> Self {
        let mut required = vec![false; network.links.len()];
        terminals.iter().for_each(|&node| required[node] = true);
        let mut found = Self { blocks: Vec::new(), required, components: Vec::new(), cut_nodes: Vec::new() };
        let mut seen_at = vec![0; network.links.len()];
        let mut sized = Vec::new();
        for &root in terminals {
            if seen_at[root] == 0 {
                sized.push((Reverse(found.search(network, root, &mut seen_at)), root));
            }
        }
        sized.sort_unstable();
        found.components = sized.into_iter().map(|(_, root)| root).collect();
        found
    }

    /// Gives the number of chosen nodes that `root` can reach. A ring may be too long for recursion.
    fn search(&mut self, network: &Network, root: usize, seen_at: &mut [usize]) -> usize {
        let (mut clock, mut root_blocks, mut lines) = (1, 0, Vec::new());
        seen_at[root] = clock;
        let mut path = Vec::new();
        let mut visit = Visit { node: root, via_line: None, next_link: 0, low: clock, terminals: 1, lines_before: 0 };
        loop {
            if let Some(&(node, line)) = network.links[visit.node].get(visit.next_link) {
                visit.next_link += 1;
                if seen_at[node] == 0 {
                    clock += 1;
                    seen_at[node] = clock;
                    let (terminals, lines_before) = (usize::from(self.required[node]), lines.len());
                    lines.push(line);
                    path.push(visit);
                    visit = Visit { node, via_line: Some(line), next_link: 0, low: clock, terminals, lines_before };
                } else if visit.via_line != Some(line) && seen_at[node] < seen_at[visit.node] {
                    lines.push(line);
                    visit.low = visit.low.min(seen_at[node]);
                }
                continue;
            }
            let Some(mut parent) = path.pop() else { return visit.terminals };
            if visit.low >= seen_at[parent.node] {
                let block = Block { top: parent.node, lines: lines.split_off(visit.lines_before) };
                if visit.terminals > 0 {
                    root_blocks += usize::from(block.top == root);
                    if block.top != root || root_blocks > 1 {
                        self.cut_nodes.push(block.top);
                    }
                    self.required[block.top] = true;
                    self.blocks.push(block);
                }
            }
            parent.low = parent.low.min(visit.low);
            parent.terminals += visit.terminals;
            visit = parent;
        }
    }

    pub(super) fn parts(&self, network: &Network) -> Vec<usize> {
        let lines = self.blocks.iter().flat_map(|block| &block.lines).map(|&line| network.lines[line]);
        let mut parts: Vec<usize> = lines.flat_map(|line| [line.ends[0], line.ends[1], line.part]).collect();
        parts.extend(&self.components);
        parts.sort_unstable();
        parts.dedup();
        parts
    }

    pub(super) fn single_points(&self, network: &Network, terminals: &[usize]) -> Vec<usize> {
        let mut points = self.cut_nodes.clone();
        let mut lines_by_part = BTreeMap::<usize, usize>::new();
        let lines = || self.blocks.iter().flat_map(|block| &block.lines).map(|&line| network.lines[line]);
        lines().for_each(|line| *lines_by_part.entry(line.part).or_default() += 1);
        let bridges = self.blocks.iter().filter(|block| block.lines.len() == 1);
        points.extend(bridges.map(|block| network.lines[block.lines[0]].part));

        for (&group, _) in lines_by_part.iter().filter(|(_, lines)| **lines > 1) {
            let mut sets = Sets::new(network.links.len());
            lines().filter(|line| line.part != group).for_each(|line| sets.join(line.ends));
            let mut apart: Vec<usize> = terminals.iter().map(|&node| sets.find(node)).collect();
            apart.sort_unstable();
            apart.dedup();
            if apart.len() > self.components.len() {
                points.push(group);
            }
        }
        points.sort_unstable();
        points.dedup();
        points
    }
}
