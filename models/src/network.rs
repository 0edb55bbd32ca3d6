//! The chance that chosen nodes of a network are up and joined, when nodes, lines and risk groups fail.
//!
//! A question is compiled once, then evaluated for every case:
//!
//! 1. `blocks` drops what lies on no path between the chosen nodes, and splits the rest at its cut nodes.
//! 2. `reduce` folds series and parallel parts into the gates of a `circuit`.
//! 3. What is left is a kernel: `order` finds a narrow sweep of it, `layout` gives each node a slot on the frontier,
//!    and `diagram` follows every way in which the frontier can be joined.
//! 4. A kernel with too many states keeps only the likeliest, which gives bounds, or goes to `sample`.
//!
//! Work is limited by counts and never by the clock, so the same input always gives the same figure.

mod blocks;
mod circuit;
mod diagram;
mod layout;
mod order;
mod reduce;
#[doc(hidden)]
pub mod replay;
mod sample;
#[cfg(test)]
mod tests;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::blocks::Blocks;
use self::circuit::Circuit;
use crate::{DomainError, probability};

/// States that every question may use, whatever others have spent. Questions this small run in parallel.
const SMALL_STATES: u64 = 200_000;
/// A budget holds this many questions of the greatest size.
const LARGE_QUESTIONS: u64 = 10;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct NetworkParameters {
    /// The norm of the whole network and of each region's, where it is not that of a channel.
    pub norm: Option<f64>,
    /// The size past which a figure is bounded or simulated. A state takes about 20 bytes.
    pub max_states: u64,
    /// Stands in for a line that has no expected figure.
    pub unknown_line_availability: Option<f64>,
    /// Weak points listed for each region and channel, besides its single points of failure.
    pub ranked_parts: usize,
}

impl Default for NetworkParameters {
    fn default() -> Self {
        Self { norm: None, max_states: 60_000_000, unknown_line_availability: None, ranked_parts: 100 }
    }
}

impl NetworkParameters {
    pub(crate) fn validate(&self) -> Result<(), DomainError> {
        if !(100..=4_000_000_000).contains(&self.max_states) {
            return Err(DomainError::new("network.max_states", "from 100 to 4000000000", self.max_states as f64));
        }
        self.norm.map(|norm| probability("network.norm", norm)).transpose()?;
        self.unknown_line_availability
            .map(|figure| probability("network.unknown_line_availability", figure))
            .transpose()?;
        Ok(())
    }
}

/// Chances of being up and down. Each is kept apart, since 1 − x would lose the digits of the small one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Chance {
    pub up: f64,
    pub down: f64,
}

impl Chance {
    const UP: Self = Self { up: 1.0, down: 0.0 };
    const DOWN: Self = Self { up: 0.0, down: 1.0 };

    fn from_down(down: f64) -> Self {
        Self { up: 1.0 - down, down }
    }

    fn series(self, other: Self) -> Self {
        Self { up: self.up * other.up, down: self.down + self.up * other.down }
    }

    fn parallel(self, other: Self) -> Self {
        Self { up: self.up + self.down * other.up, down: self.down * other.down }
    }

    /// Takes the larger chance from the smaller, which has gathered less rounding error.
    fn settled(self) -> Self {
        if self.down < self.up { Self::from_down(self.down) } else { Self { up: self.up, down: 1.0 - self.up } }
    }
}

/// An availability with its limits, which equal it when it is exact.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Figure {
    pub estimate: Chance,
    pub worst: Chance,
    pub best: Chance,
}

impl Figure {
    fn exact(chance: Chance) -> Self {
        Self { estimate: chance, worst: chance, best: chance }
    }

    fn series(self, other: Self) -> Self {
        Self {
            estimate: self.estimate.series(other.estimate).settled(),
            worst: self.worst.series(other.worst).settled(),
            best: self.best.series(other.best).settled(),
        }
    }

    /// Unknown when the norm lies between the limits.
    pub fn meets(&self, norm: f64) -> Option<bool> {
        (self.worst.up >= norm || self.best.up < norm).then_some(self.worst.up >= norm)
    }
}

/// How an answer was reached, from the most to the least certain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    Exact,
    Bounds,
    Simulation,
    /// No path joins the nodes even with every part up.
    Disconnected,
    /// Every case lacks a figure for a part that matters.
    Unknown,
}

impl Method {
    pub fn name(self) -> &'static str {
        ["exact", "bounds", "simulation", "disconnected", "unknown"][self as usize]
    }
}

/// A line between two nodes. Lines with the same `part` fail as one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Line {
    pub ends: [usize; 2],
    pub part: usize,
}

/// Node `i` is part `i`; the parts of lines follow those of nodes.
#[derive(Debug)]
pub struct Network {
    lines: Vec<Line>,
    /// For each node, its neighbours and the lines to them.
    links: Vec<Vec<(usize, usize)>>,
}

/// The unavailability of every part, where it is known.
pub type Case = Vec<Option<f64>>;

/// What is known of one set of nodes.
#[derive(Debug)]
pub struct Answer {
    pub method: Method,
    /// One for each case; unknown where one of `parts` is.
    pub figures: Vec<Option<Figure>>,
    /// One of the chosen nodes from each set that no line joins to the others, the largest set first.
    pub components: Vec<usize>,
    /// The parts that the answer depends on, in order.
    pub parts: Vec<usize>,
    /// Parts whose loss alone separates chosen nodes that are up, in order.
    pub single_points: Vec<usize>,
    /// The case that was ranked and, for each of `parts`, the unavailability that would go if it never failed.
    /// Where the nodes are disconnected, that is of the chance that each of their sets holds together.
    pub savings: Option<(usize, Vec<Option<f64>>)>,
}

/// The states that a series of questions may still use.
#[derive(Debug)]
pub struct Budget {
    each: u64,
    left: u64,
}

impl Budget {
    pub fn new(parameters: &NetworkParameters) -> Self {
        Self { each: parameters.max_states, left: parameters.max_states * LARGE_QUESTIONS }
    }
}

/// What one question may spend, and has spent.
#[derive(Debug)]
struct Effort {
    states: u64,
    may_estimate: bool,
    cases: usize,
    spent: u64,
}

impl Network {
    pub fn new(nodes: usize, mut lines: Vec<Line>) -> Self {
        lines.retain(|line| line.ends[0] != line.ends[1]);
        lines.iter_mut().for_each(|line| line.ends.sort_unstable());
        lines.sort_unstable();
        lines.dedup();
        let mut links = vec![Vec::new(); nodes];
        for (index, &Line { ends: [from, to], .. }) in lines.iter().enumerate() {
            links[from].push((to, index));
            links[to].push((from, index));
        }
        Self { lines, links }
    }

    /// Answers each question, a set of nodes, for every case, and keeps what `digest` makes of the answer.
    ///
    /// Parts are ranked in the first known case of `ranked`. Earlier questions have first call on the budget.
    pub fn solve<T: Send>(
        &self,
        questions: &[Vec<usize>],
        cases: &[Case],
        ranked: &[usize],
        budget: &mut Budget,
        digest: impl Fn(usize, Answer) -> T + Sync,
    ) -> Vec<T> {
        let first_equal: Vec<usize> = (0..cases.len())
            .map(|case| cases[..case].iter().position(|other| *other == cases[case]).unwrap_or(case))
            .collect();
        let attempt = |question: usize, states: u64, may_estimate: bool| {
            let mut effort = Effort { states, may_estimate, cases: 0, spent: 0 };
            let answer = self.answer(&questions[question], cases, &first_equal, ranked, &mut effort);
            (answer.map(|answer| digest(question, answer)), effort.spent)
        };
        let small = SMALL_STATES.min(budget.each);
        let answers: Vec<_> =
            (0..questions.len()).into_par_iter().map(|question| attempt(question, small, false).0).collect();
        // Large questions run one at a time, which bounds memory.
        let mut large = |question: usize| {
            let (answer, spent) = attempt(question, (budget.left / 4).clamp(small, budget.each), true);
            budget.left = budget.left.saturating_sub(spent);
            answer.expect("a question that may be estimated is always answered")
        };
        answers.into_iter().enumerate().map(|(question, answer)| answer.unwrap_or_else(|| large(question))).collect()
    }

    fn answer(
        &self,
        terminals: &[usize],
        cases: &[Case],
        first_equal: &[usize],
        ranked: &[usize],
        effort: &mut Effort,
    ) -> Option<Answer> {
        let blocks = Blocks::find(self, terminals);
        let mut answer = Answer {
            method: Method::Unknown,
            figures: vec![None; cases.len()],
            components: blocks.components.clone(),
            parts: blocks.parts(self),
            single_points: if ranked.is_empty() { Vec::new() } else { blocks.single_points(self, terminals) },
            savings: None,
        };
        if answer.components.len() > 1 {
            answer.method = Method::Disconnected;
            answer.figures.fill(Some(Figure::exact(Chance::DOWN)));
            return self.rank_connected_parts(answer, terminals, cases, ranked, effort);
        }
        let known: Vec<usize> = (0..cases.len())
            .filter(|&case| first_equal[case] == case && answer.parts.iter().all(|&part| cases[case][part].is_some()))
            .collect();
        if known.is_empty() {
            return Some(answer);
        }
        effort.cases = known.len();
        let typical =
            |part: usize| known.iter().filter_map(|&case| cases[case][part]).sum::<f64>() / known.len() as f64;
        let circuit = Circuit::compile(self, &blocks, &answer.parts, &typical, effort)?;

        let figures: Vec<Figure> = known.par_iter().map(|&case| circuit.figure(&cases[case])).collect();
        answer.figures = first_equal.iter().map(|case| known.binary_search(case).ok().map(|at| figures[at])).collect();
        answer.method = circuit.method();
        let ranked = ranked.iter().find(|&&case| answer.figures[case].is_some());
        answer.savings = ranked.map(|&case| (case, circuit.savings(&cases[case])));
        Some(answer)
    }

    /// Adds savings to the answer for disconnected nodes, leaving out those that are joined to no other.
    fn rank_connected_parts(
        &self,
        mut answer: Answer,
        terminals: &[usize],
        cases: &[Case],
        ranked: &[usize],
        effort: &mut Effort,
    ) -> Option<Answer> {
        let has_company =
            |&node: &usize| self.links[node].iter().any(|(neighbour, _)| answer.parts.binary_search(neighbour).is_ok());
        let joined: Vec<usize> = terminals.iter().copied().filter(has_company).collect();
        let blocks = Blocks::find(self, &joined);
        let parts = blocks.parts(self);
        let is_known = |case: &usize| parts.iter().all(|&part| cases[*case][part].is_some());
        let Some(case) = ranked.iter().copied().find(is_known).filter(|_| !parts.is_empty()) else {
            return Some(answer);
        };
        effort.cases = 1;
        let circuit = Circuit::compile(self, &blocks, &parts, &|part| cases[case][part].unwrap_or(0.0), effort)?;
        let savings = circuit.savings(&cases[case]);
        let saving = |part: &usize| savings[parts.binary_search(part).ok()?];
        answer.savings = Some((case, answer.parts.iter().map(saving).collect()));
        Some(answer)
    }
}

/// Disjoint sets of small numbers.
#[derive(Debug)]
struct Sets(Vec<usize>);

impl Sets {
    fn new(size: usize) -> Self {
        Self((0..size).collect())
    }

    fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn join(&mut self, [left, right]: [usize; 2]) {
        let (left, right) = (self.find(left), self.find(right));
        self.0[left.max(right)] = left.min(right);
    }
}
