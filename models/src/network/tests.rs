use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

struct Problem {
    nodes: usize,
    lines: Vec<Line>,
    down: Vec<f64>,
}

impl Problem {
    /// Perfect nodes, and lines that fail apart.
    fn plain(nodes: usize, ends: &[[usize; 2]], line_down: f64) -> Self {
        let lines = ends.iter().enumerate().map(|(index, &ends)| Line { ends, part: nodes + index }).collect();
        Self { nodes, lines, down: [vec![0.0; nodes], vec![line_down; ends.len()]].concat() }
    }

    fn grid(rows: usize, columns: usize, line_down: f64) -> Self {
        let nodes = rows * columns;
        let across = (0..nodes).filter(|node| (node + 1) % columns != 0).map(|node| [node, node + 1]);
        let ends: Vec<_> = across.chain((columns..nodes).map(|node| [node - columns, node])).collect();
        Self::plain(nodes, &ends, line_down)
    }

    /// Failing and perfect parts, parallel lines, loops and risk groups, with some of the nodes chosen.
    fn random(random: &mut ChaCha8Rng) -> (Self, Vec<usize>) {
        let (nodes, line_parts) = (random.random_range(2..=6), random.random_range(3..=7));
        let lines = (0..line_parts + random.random_range(0..6)).map(|line| Line {
            ends: [(); 2].map(|()| random.random_range(0..nodes)),
            part: nodes + if line < line_parts { line } else { random.random_range(0..3) },
        });
        let lines = lines.collect();
        let down = (0..nodes + line_parts).map(|_| random.random_range(-0.1..0.6_f64).max(0.0)).collect();
        let share = random.random_range(0.0..1.0);
        let terminals = (0..nodes).filter(|&node| node < 2 || random.random_bool(share)).collect();
        (Self { nodes, lines, down }, terminals)
    }

    fn solve_within(&self, terminals: &[usize], max_states: u64) -> Answer {
        let mut budget = Budget::new(&NetworkParameters { max_states, ..Default::default() });
        let case = self.down.iter().copied().map(Some).collect();
        let network = Network::new(self.nodes, self.lines.clone());
        network.solve(&[terminals.to_vec()], &[case], &[0], &mut budget, |_, answer| answer).remove(0)
    }

    fn exact(&self, terminals: &[usize]) -> Chance {
        let answer = self.solve_within(terminals, 10_000_000);
        assert_eq!(answer.method, Method::Exact);
        answer.figures[0].unwrap().estimate
    }

    /// By flooding from the first terminal; `failed` has a bit for each part.
    fn joined(&self, terminals: &[usize], failed: u32) -> bool {
        let mut reached = 1 << terminals[0] & !failed;
        for _ in 0..self.nodes {
            for line in self.lines.iter().filter(|line| failed >> line.part & 1 == 0) {
                let ends = 1 << line.ends[0] | 1 << line.ends[1];
                if ends & failed == 0 && ends & reached != 0 {
                    reached |= ends;
                }
            }
        }
        terminals.iter().all(|node| reached >> node & 1 == 1)
    }

    fn cuts(&self, terminals: &[usize]) -> Vec<u32> {
        (0..1 << self.down.len()).filter(|&failed| !self.joined(terminals, failed)).collect()
    }
}

fn chance_of(cuts: &[u32], down: &[f64]) -> f64 {
    let chance = |failed: u32| -> f64 {
        down.iter().enumerate().map(|(part, down)| if failed >> part & 1 == 1 { *down } else { 1.0 - down }).product()
    };
    cuts.iter().map(|&failed| chance(failed)).sum()
}

const BRIDGE: [[usize; 2]; 5] = [[0, 1], [0, 2], [1, 2], [1, 3], [2, 3]];

#[test]
fn reproduces_the_reference_values() {
    assert!((Problem::plain(4, &BRIDGE, 0.1).exact(&[0, 3]).up - 0.97848).abs() < 1e-12);
    for (rows, columns, corners, all) in [
        (5, 5, 0.975556589505, Some(0.939813132115)),
        (6, 6, 0.975644995285, None),
        (2, 100, 0.304293178204, Some(0.251073419123)),
    ] {
        let grid = Problem::grid(rows, columns, 0.1);
        assert!((grid.exact(&[0, grid.nodes - 1]).up - corners).abs() < 1e-12, "{rows}×{columns}");
        let everyone: Vec<usize> = (0..grid.nodes).collect();
        assert!(all.is_none_or(|all| (grid.exact(&everyone).up - all).abs() < 1e-12), "{rows}×{columns}");
    }
}

#[test]
fn figures_savings_and_single_points_equal_enumeration() {
    let mut random = ChaCha8Rng::seed_from_u64(6);
    for round in 0..300 {
        let (problem, terminals) = Problem::random(&mut random);
        let (answer, cuts) = (problem.solve_within(&terminals, 1_000_000), problem.cuts(&terminals));
        let expected = chance_of(&cuts, &problem.down);
        assert!((answer.figures[0].unwrap().estimate.down - expected).abs() < 1e-12, "round {round}");
        assert_eq!(answer.method == Method::Disconnected, !problem.joined(&terminals, 0), "round {round}");
        // Disconnected nodes are ranked by the chance that each set of several holds together.
        let set_of =
            |node: usize| Vec::from_iter(terminals.iter().copied().filter(|&other| problem.joined(&[node, other], 0)));
        let sets: Vec<Vec<usize>> = terminals.iter().map(|&node| set_of(node)).filter(|set| set.len() > 1).collect();
        assert_eq!(answer.savings.is_none(), sets.is_empty(), "round {round}");
        let Some((_, savings)) = answer.savings else { continue };
        let mut cuts: Vec<u32> = sets.iter().flat_map(|set| problem.cuts(set)).collect();
        cuts.sort_unstable();
        cuts.dedup();
        let expected = chance_of(&cuts, &problem.down);
        for part in 0..problem.down.len() {
            let mut mended = problem.down.clone();
            mended[part] = 0.0;
            let found = answer.parts.binary_search(&part).map_or(0.0, |at| savings[at].unwrap_or(0.0));
            assert!((found - (expected - chance_of(&cuts, &mended))).abs() < 1e-12, "round {round}, part {part}");
            let splits = |set: &Vec<usize>| {
                !problem.joined(&Vec::from_iter(set.iter().copied().filter(|&node| node != part)), 1 << part)
            };
            assert_eq!(answer.single_points.contains(&part), sets.iter().any(splits), "round {round}");
        }
    }
}

#[test]
fn a_tiny_unavailability_keeps_its_digits() {
    for q in [7e-7_f64, 1e-10] {
        let expected = 2.0 * q.powi(2) + 2.0 * q.powi(3) - 5.0 * q.powi(4) + 2.0 * q.powi(5);
        assert!((Problem::plain(4, &BRIDGE, q).exact(&[0, 3]).down / expected - 1.0).abs() < 1e-14);
    }
}

#[test]
fn a_ring_of_ten_thousand_survives_one_cut() {
    let (size, q) = (10_000, 1e-5_f64);
    let ring = Problem::plain(size, &(0..size).map(|node| [node, (node + 1) % size]).collect::<Vec<_>>(), q);
    let expected = (1.0 - q).powi(9_999) * (1.0 - q + 1e4 * q);
    assert!((ring.exact(&(0..size).collect::<Vec<_>>()).up - expected).abs() < 1e-11);
}

#[test]
fn past_the_budget_the_limits_hold_the_exact_figure() {
    for (line_down, max_states, method) in [(0.001, 30_000, Method::Bounds), (0.3, 300, Method::Simulation)] {
        let grid = Problem::grid(8, 8, line_down);
        let (exact, answer) = (grid.exact(&[0, 63]), grid.solve_within(&[0, 63], max_states));
        let figure = answer.figures[0].unwrap();
        assert_eq!(answer.method, method);
        assert!(figure.best.down < exact.down && exact.down < figure.worst.down, "{exact:?} in {figure:?}");
        assert_eq!([0.1, exact.up, 1.0].map(|norm| figure.meets(norm)), [Some(true), None, Some(false)]);
    }
}

#[test]
fn an_unknown_part_matters_only_on_a_path() {
    let network = Network::new(3, Problem::plain(3, &[[0, 1], [1, 2]], 0.0).lines);
    let case = vec![Some(0.0), Some(0.0), Some(0.0), Some(0.25), None];
    let mut budget = Budget::new(&NetworkParameters::default());
    let figures = network.solve(&[vec![0, 1], vec![0, 2]], &[case], &[], &mut budget, |_, answer| {
        answer.figures[0].map(|figure| figure.estimate.up)
    });
    assert_eq!(figures, [Some(0.75), None]);
}
