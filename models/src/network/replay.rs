//! Replays the incident log over the network, to find when each channel was down and why.
//!
//! Time is halved again and again. A line that is up all through a half is joined once for it, in sets that can be
//! undone, and a channel whose ends are joined by then goes no deeper. So the work grows with the number of incidents,
//! and not with that number times the size of the network.

use std::collections::BTreeMap;
use std::ops::Range;

use super::blocks::Blocks;
use super::{Line, Network};
use crate::spans::Spans;

/// What the log says of a node or a line.
#[derive(Debug, Clone)]
pub struct PartHistory<T> {
    pub service: Spans<T>,
    pub covered: Spans<T>,
    /// Unplanned outages, less the part's own planned windows.
    pub failed: Spans<T>,
    /// Planned work that took it out of service.
    pub maintained: Spans<T>,
}

impl<T: Ord + Copy> PartHistory<T> {
    fn up(&self) -> Spans<T> {
        self.service.difference(&self.failed).difference(&self.maintained)
    }
}

/// Node `i` is part `i`; the parts of lines follow those of nodes.
#[derive(Debug)]
pub struct History<T> {
    pub parts: Vec<PartHistory<T>>,
    pub lines: Vec<Line>,
}

#[derive(Debug)]
pub struct ChannelHistory<T> {
    /// Its ends were in service, and parts in service led from one to the other.
    pub service: Spans<T>,
    /// The log covers a route. Time in which only a route that it does not cover may have been up is left out.
    pub logged: Spans<T>,
    pub failed: Spans<T>,
    /// Planned work alone parted its ends, and failures alone would not have.
    pub excused: Spans<T>,
    /// The parts that were to blame, and when.
    pub culprits: BTreeMap<usize, Spans<T>>,
}

impl<T: Ord + Copy> History<T> {
    /// Each channel is the parts of its two ends.
    pub fn replay(&self, channels: &[[usize; 2]]) -> Vec<ChannelHistory<T>> {
        let joined = |wanted: &[Spans<T>], up: &dyn Fn(&PartHistory<T>) -> Spans<T>| {
            Sweep::run(self, channels, wanted, self.parts.iter().map(up).collect(), false).joined
        };
        let first_end_serves: Vec<_> = channels.iter().map(|ends| self.parts[ends[0]].service.clone()).collect();
        let service = joined(&first_end_serves, &|part| part.service.clone());
        let covered = joined(&service, &|part| part.service.intersection(&part.covered));
        let surely_up = joined(&covered, &|part| part.up().intersection(&part.covered));
        let actual = Sweep::run(self, channels, &service, self.parts.iter().map(PartHistory::up).collect(), true);
        let down: Vec<_> = service.iter().zip(&actual.joined).map(|(service, up)| service.difference(up)).collect();
        let up_but_for_work = joined(&down, &|part| part.service.difference(&part.failed));
        let up_but_for_failures = joined(&down, &|part| part.service.difference(&part.maintained));

        let history = |channel: usize| {
            let excused = up_but_for_work[channel].difference(&up_but_for_failures[channel]);
            let doubtful = actual.joined[channel].difference(&surely_up[channel]);
            let mut culprits = actual.culprits[channel].clone();
            for end in channels[channel] {
                culprits.entry(end).or_default().extend(down[channel].difference(&actual.up[end]).iter());
            }
            ChannelHistory {
                service: service[channel].clone(),
                logged: covered[channel].difference(&doubtful),
                failed: down[channel].difference(&excused),
                excused,
                culprits: culprits.into_iter().map(|(part, spans)| (part, spans.into_iter().collect())).collect(),
            }
        };
        (0..channels.len()).map(history).collect()
    }
}

/// A time for which a line in service carries traffic, or does not because it or an end of it is down.
struct LineState<T> {
    line: Line,
    span: Range<T>,
    carries: bool,
}

/// One pass through time, for one meaning of "up".
struct Sweep<'a, T> {
    channels: &'a [[usize; 2]],
    /// For each part.
    up: Vec<Spans<T>>,
    /// For each channel: when its ends are up and joined. Until the pass ends, when they are up.
    joined: Vec<Spans<T>>,
    apart: Vec<Vec<Range<T>>>,
    culprits: Vec<BTreeMap<usize, Vec<Range<T>>>>,
    sets: UndoableSets,
    broken: Vec<Line>,
}

impl<'a, T: Ord + Copy> Sweep<'a, T> {
    /// Looks at each channel within its `wanted` time alone.
    fn run(
        history: &History<T>,
        channels: &'a [[usize; 2]],
        wanted: &[Spans<T>],
        up: Vec<Spans<T>>,
        blame: bool,
    ) -> Self {
        let mut states = Vec::new();
        for &line in &history.lines {
            let [from, to] = line.ends;
            let carrying = up[line.part].intersection(&up[from]).intersection(&up[to]);
            states.extend(carrying.iter().map(|span| LineState { line, span, carries: true }));
            if blame {
                let [own, from, to] = [line.part, from, to].map(|part| &history.parts[part].service);
                let broken = own.intersection(from).intersection(to).difference(&carrying);
                states.extend(broken.iter().map(|span| LineState { line, span, carries: false }));
            }
        }
        let ends_up =
            |([from, to], wanted): (&[usize; 2], &Spans<T>)| wanted.intersection(&up[*from]).intersection(&up[*to]);
        let joined: Vec<_> = channels.iter().zip(wanted).map(ends_up).collect();
        let spans = states.iter().map(|state| state.span.clone()).chain(joined.iter().flat_map(Spans::iter));
        let mut times: Vec<T> = spans.flat_map(|span| [span.start, span.end]).collect();
        times.sort_unstable();
        times.dedup();

        let mut sweep = Self {
            channels,
            sets: UndoableSets::new(up.len()),
            up,
            joined,
            apart: vec![Vec::new(); channels.len()],
            culprits: vec![BTreeMap::new(); channels.len()],
            broken: Vec::new(),
        };
        sweep.descend(&times, &Vec::from_iter(&states), &Vec::from_iter(0..channels.len()));
        for (joined, apart) in sweep.joined.iter_mut().zip(&mut sweep.apart) {
            *joined = joined.difference(&apart.drain(..).collect());
        }
        sweep
    }

    /// `times` holds every instant at which one of `states` starts or ends, from the first of this span to its last.
    fn descend(&mut self, times: &[T], states: &[&LineState<T>], channels: &[usize]) {
        let &[start, .., end] = times else { return };
        let joins_before = self.sets.joins();
        let broken_before = self.broken.len();
        let mut changing = Vec::new();
        for &state in states.iter().filter(|state| state.span.start < end && start < state.span.end) {
            if start < state.span.start || state.span.end < end {
                changing.push(state);
            } else if state.carries {
                self.sets.join(state.line.ends);
            } else {
                self.broken.push(state.line);
            }
        }
        let is_open_question = |channel: &usize| {
            let [from, to] = self.channels[*channel];
            self.sets.find(from) != self.sets.find(to) && self.joined[*channel].overlaps(start..end)
        };
        let undecided: Vec<usize> = channels.iter().copied().filter(is_open_question).collect();
        if changing.is_empty() {
            for channel in undecided {
                self.apart[channel].push(start..end);
                for part in self.blame(self.channels[channel], start) {
                    self.culprits[channel].entry(part).or_default().push(start..end);
                }
            }
        } else if !undecided.is_empty() {
            let middle = times.len() / 2;
            self.descend(&times[..=middle], &changing, &undecided);
            self.descend(&times[middle..], &changing, &undecided);
        }
        self.sets.undo_to(joins_before);
        self.broken.truncate(broken_before);
    }

    /// The parts that are down and would each separate `ends` alone; with none such, all that are down between them.
    fn blame(&self, ends: [usize; 2], time: T) -> Vec<usize> {
        // What still holds together shrinks to one node. A node that is down is a set of its own.
        let sets = |ends: [usize; 2]| ends.map(|node| self.sets.find(node));
        let mut nodes: Vec<usize> = self.broken.iter().flat_map(|line| sets(line.ends)).chain(sets(ends)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let places = |ends: [usize; 2]| sets(ends).map(|set| nodes.partition_point(|other| *other < set));
        let lines = self.broken.iter().map(|line| Line { ends: places(line.ends), part: nodes.len() + line.part });
        let network = Network::new(nodes.len(), lines.collect());
        let blocks = Blocks::find(&network, &places(ends));

        let those_down = |parts: Vec<usize>| -> Vec<usize> {
            let parts = parts.into_iter().map(|part| nodes.get(part).copied().unwrap_or_else(|| part - nodes.len()));
            parts.filter(|&part| !self.up[part].contains(time)).collect()
        };
        let alone = those_down(blocks.single_points(&network, &places(ends)));
        if alone.is_empty() { those_down(blocks.parts(&network)) } else { alone }
    }
}

/// Disjoint sets whose latest joins can be taken back.
struct UndoableSets {
    parents: Vec<usize>,
    sizes: Vec<usize>,
    /// The roots that were put under another, in order.
    joined: Vec<usize>,
}

impl UndoableSets {
    fn new(size: usize) -> Self {
        Self { parents: (0..size).collect(), sizes: vec![1; size], joined: Vec::new() }
    }

    fn find(&self, mut member: usize) -> usize {
        while self.parents[member] != member {
            member = self.parents[member];
        }
        member
    }

    fn join(&mut self, members: [usize; 2]) {
        let mut roots = members.map(|member| self.find(member));
        roots.sort_unstable_by_key(|&root| self.sizes[root]);
        let [smaller, larger] = roots;
        if smaller != larger {
            self.parents[smaller] = larger;
            self.sizes[larger] += self.sizes[smaller];
            self.joined.push(smaller);
        }
    }

    fn joins(&self) -> usize {
        self.joined.len()
    }

    fn undo_to(&mut self, joins: usize) {
        for root in self.joined.drain(joins..).rev() {
            self.sizes[self.parents[root]] -= self.sizes[root];
            self.parents[root] = root;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    const MINUTES: u32 = 120;
    const NODES: usize = 7;

    fn some_spans(random: &mut ChaCha8Rng, chance: f64) -> Spans<u32> {
        let mut spans = Vec::new();
        while random.random_bool(chance) {
            let start = random.random_range(0..MINUTES);
            spans.push(start..start + random.random_range(1..40));
        }
        spans.into_iter().collect()
    }

    fn any_history(random: &mut ChaCha8Rng) -> History<u32> {
        let line = |part| Line { ends: [0; 2].map(|_| random.random_range(0..NODES)), part };
        let lines: Vec<Line> = (NODES..NODES + 10).map(line).collect();
        let part = |_| PartHistory {
            service: Spans::from(0..MINUTES).difference(&some_spans(random, 0.1)),
            covered: Spans::from(0..MINUTES).difference(&some_spans(random, 0.2)),
            failed: some_spans(random, 0.4),
            maintained: some_spans(random, 0.2),
        };
        History { parts: (0..NODES + lines.len()).map(part).collect(), lines }
    }

    /// By flooding the network from one end.
    fn is_joined(history: &History<u32>, [from, to]: [usize; 2], is_up: impl Fn(usize) -> bool) -> bool {
        let mut reached = [false; NODES];
        reached[from] = is_up(from);
        let lines = history.lines.iter().filter(|line| is_up(line.part) && line.ends.into_iter().all(&is_up));
        let lines: Vec<_> = lines.map(|line| line.ends).collect();
        while let Some(ends) = lines.iter().find(|ends| reached[ends[0]] != reached[ends[1]]) {
            ends.iter().for_each(|&end| reached[end] = true);
        }
        reached[to]
    }

    #[test]
    fn the_sweep_equals_a_replay_of_every_minute() {
        let channels = [[0, 1], [2, 6], [3, 3]];
        let mut minutes_seen = [0; 3];
        for seed in 0..40 {
            let history = any_history(&mut ChaCha8Rng::seed_from_u64(seed));
            for (ends, found) in channels.into_iter().zip(history.replay(&channels)) {
                for minute in 0..MINUTES {
                    let covered = |part: usize| history.parts[part].covered.contains(minute);
                    let failed = |part: usize| history.parts[part].failed.contains(minute);
                    let maintained = |part: usize| history.parts[part].maintained.contains(minute);
                    let is_down = |part| failed(part) || maintained(part);
                    let joined = |is_lost: &dyn Fn(usize) -> bool| {
                        is_joined(&history, ends, |part| history.parts[part].service.contains(minute) && !is_lost(part))
                    };
                    let down = joined(&|_| false) && !joined(&is_down);
                    let excused = joined(&failed) && !joined(&maintained);
                    let logged = joined(&|part| !covered(part) || (!down && is_down(part)));
                    assert_eq!(
                        [&found.service, &found.logged, &found.failed, &found.excused]
                            .map(|spans| spans.contains(minute)),
                        [joined(&|_| false), logged, down && !excused, excused],
                        "seed {seed}, channel {ends:?}, minute {minute}"
                    );
                    if down {
                        let blamed = |part| found.culprits.get(&part).is_some_and(|spans| spans.contains(minute));
                        assert!((0..history.parts.len()).any(|part| blamed(part) && is_down(part)), "seed {seed}");
                        assert!(!joined(&blamed), "seed {seed}, channel {ends:?}, minute {minute}");
                    }
                    minutes_seen[usize::from(down) + usize::from(excused)] += 1;
                }
            }
        }
        assert!(minutes_seen.iter().all(|minutes| *minutes > 200), "{minutes_seen:?}");
    }
}
