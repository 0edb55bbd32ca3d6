//! The frontier method: a decision diagram whose states are the ways in which the frontier can be joined.
//!
//! Chances are only added and multiplied on the way to the outcomes, so a tiny unavailability keeps its digits.

use rustc_hash::FxHashMap;

use super::circuit::Wire;
use super::layout::{Action, Layout, Level, MAX_SLOTS};
use super::{Chance, Figure};

// Every level numbers its states after these outcomes.
const CUT: u32 = 0;
const JOINED: u32 = 1;
const DROPPED: u32 = 2;
const OUTCOMES: usize = 3;

const HOLDS_REQUIRED: u8 = 0x80;
const GROUP_UP: u8 = 0x7f;
const EACH_BYTE: u64 = u64::MAX / 0xff;
/// One level may hold this share of the states, since a level being built takes several times their memory.
const LEVEL_SHARE: u64 = 12;
/// No kernel with a wider frontier fits any budget, so none is tried.
const MAX_EXACT_SLOTS: usize = 24;

/// One byte for each slot: 0 if it is empty or down, else 1 + the lowest slot that it is joined to, with
/// `HOLDS_REQUIRED` if a required vertex is among them. Equal situations therefore have equal bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
struct State<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> std::hash::Hash for State<WORDS> {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        self.0.iter().for_each(|word| hasher.write_u64(word ^ (word >> 29)));
    }
}

/// The top bit of each byte of `word` that equals `label`.
fn matches(word: u64, label: u8) -> u64 {
    let (difference, low_bits) = (word ^ (EACH_BYTE * u64::from(label)), EACH_BYTE * 0x7f);
    !(((difference & low_bits) + low_bits) | difference | low_bits)
}

impl<const WORDS: usize> State<WORDS> {
    fn get(&self, slot: usize) -> u8 {
        (self.0[slot / 8] >> (slot % 8 * 8)) as u8
    }

    fn toggle(&mut self, slot: usize, label: u8) {
        self.0[slot / 8] ^= u64::from(label) << (slot % 8 * 8);
    }

    fn relabel(&mut self, old: u8, new: u8) {
        for word in &mut self.0 {
            *word ^= (matches(*word, old) >> 7) * u64::from(old ^ new);
        }
    }

    fn lowest_slot(&self, label: u8) -> Option<usize> {
        self.0.iter().enumerate().find_map(|(index, &word)| {
            let found = matches(word, label);
            (found != 0).then(|| index * 8 + found.trailing_zeros() as usize / 8)
        })
    }

    /// The state after a level, or the outcome that it has reached.
    fn after(mut self, level: &Level, up: bool) -> Result<Self, u32> {
        for &(slot, required) in &level.entering {
            self.toggle(slot, (slot as u8 + 1) | if required { HOLDS_REQUIRED } else { 0 });
        }
        match level.action {
            Action::Relay(slot) if up => self.toggle(slot, slot as u8 + 1),
            Action::Group(slot) if up => self.toggle(slot, GROUP_UP),
            Action::Join { ends, group } if up && group.is_none_or(|slot| self.get(slot) != 0) => {
                let (left, right) = (self.get(ends[0]), self.get(ends[1]));
                if left != 0 && right != 0 && left != right {
                    let both = (left & !HOLDS_REQUIRED).min(right & !HOLDS_REQUIRED) | (left | right) & HOLDS_REQUIRED;
                    self.relabel(left, both);
                    self.relabel(right, both);
                    let holds_all = |&word: &u64| word & (EACH_BYTE * 0x80) == matches(word, both);
                    if level.all_required_entered && both & HOLDS_REQUIRED != 0 && self.0.iter().all(holds_all) {
                        return Err(JOINED);
                    }
                }
            }
            _ => {}
        }
        for &slot in &level.leaving {
            let label = self.get(slot);
            self.toggle(slot, label);
            if label & !HOLDS_REQUIRED == slot as u8 + 1 {
                match self.lowest_slot(label) {
                    Some(heir) => self.relabel(label, (heir as u8 + 1) | label & HOLDS_REQUIRED),
                    None if label & HOLDS_REQUIRED != 0 => return Err(CUT),
                    None => {}
                }
            }
        }
        Ok(self)
    }
}

/// For each state of a level, where it goes if the wire is down and if it is up.
#[derive(Debug)]
struct Decisions {
    wire: Option<Wire>,
    next: Vec<[u32; 2]>,
}

impl Decisions {
    fn chance(&self, wires: &[Chance]) -> Chance {
        self.wire.map_or(Chance::UP, |wire| wires[wire])
    }

    /// Carries the chances of the outcomes and of this level's states on to the next level.
    fn carry(&self, wires: &[Chance], before: &[f64], states_after: usize) -> Vec<f64> {
        let chance = self.chance(wires);
        let mut after = vec![0.0; OUTCOMES + states_after];
        for (&[down, up], reach) in self.next.iter().zip(&before[OUTCOMES..]) {
            after[down as usize] += reach * chance.down;
            after[up as usize] += reach * chance.up;
        }
        (0..OUTCOMES).for_each(|outcome| after[outcome] += before[outcome]);
        after
    }
}

#[derive(Debug)]
pub(super) struct Diagram {
    levels: Vec<Decisions>,
    exact: bool,
}

#[derive(Clone, Copy)]
enum Limit<'a> {
    GiveUpPast { states: u64 },
    KeepLikeliest { states: u64, typical: &'a [Chance] },
}

const START: [f64; OUTCOMES + 1] = [0.0, 0.0, 0.0, 1.0];

impl Diagram {
    pub(super) fn exact(layout: &Layout, states: u64, spent: &mut u64) -> Option<Self> {
        (layout.slots <= MAX_EXACT_SLOTS).then(|| Self::build(layout, Limit::GiveUpPast { states }, spent)).flatten()
    }

    /// Drops the least likely states of each level. What they would have come to is the gap between the bounds.
    pub(super) fn likeliest(layout: &Layout, states: u64, typical: &[Chance], spent: &mut u64) -> Self {
        Self::build(layout, Limit::KeepLikeliest { states, typical }, spent).expect("this limit never gives up")
    }

    fn build(layout: &Layout, limit: Limit, spent: &mut u64) -> Option<Self> {
        if layout.slots <= 16 {
            Self::build_with::<2>(layout, limit, spent)
        } else {
            Self::build_with::<{ MAX_SLOTS / 8 }>(layout, limit, spent)
        }
    }

    fn build_with<const WORDS: usize>(layout: &Layout, limit: Limit, spent: &mut u64) -> Option<Self> {
        let mut diagram = Self { levels: Vec::new(), exact: true };
        let (mut states, mut reach, mut total) = (vec![State([0; WORDS])], START.to_vec(), 0);
        for (index, level) in layout.levels.iter().enumerate() {
            total += states.len() as u64;
            *spent += states.len() as u64;
            if let Limit::GiveUpPast { states: most } = limit
                && (total > most || states.len() as u64 > most / LEVEL_SHARE)
            {
                return None;
            }
            let mut numbers = FxHashMap::with_capacity_and_hasher(states.len() * 3 / 2, Default::default());
            let mut following = Vec::with_capacity(states.len());
            let mut number = |state: Result<State<WORDS>, u32>| match state {
                Err(outcome) => outcome,
                Ok(state) => *numbers.entry(state).or_insert_with(|| {
                    following.push(state);
                    (OUTCOMES + following.len() - 1) as u32
                }),
            };
            let next = states.iter().map(|state| {
                let down = if level.wire.is_some() { number(state.after(level, false)) } else { CUT };
                [down, number(state.after(level, true))]
            });
            let mut decisions = Decisions { wire: level.wire, next: next.collect() };
            states = following;
            if let Limit::KeepLikeliest { states: most, typical } = limit {
                reach = decisions.carry(typical, &reach, states.len());
                let width = (most.saturating_sub(total) as usize / (layout.levels.len() - index)).max(4);
                if states.len() > width {
                    diagram.exact = false;
                    keep_likeliest(width, &mut decisions, &mut states, &mut reach);
                }
            }
            diagram.levels.push(decisions);
        }
        Some(diagram)
    }

    pub(super) fn is_exact(&self) -> bool {
        self.exact
    }

    pub(super) fn states(&self) -> u64 {
        self.levels.iter().map(|level| level.next.len() as u64).sum()
    }

    fn carry(&self, level: usize, wires: &[Chance], before: &[f64]) -> Vec<f64> {
        self.levels[level].carry(wires, before, self.levels.get(level + 1).map_or(0, |next| next.next.len()))
    }

    /// Between bounds, the estimate takes the dropped states to end as the kept ones did.
    pub(super) fn figure(&self, wires: &[Chance]) -> Figure {
        let end = (0..self.levels.len()).fold(START.to_vec(), |reach, level| self.carry(level, wires, &reach));
        let [cut, joined, dropped] = [CUT, JOINED, DROPPED].map(|outcome| end[outcome as usize]);
        let cut_share = if cut + joined > 0.0 { cut / (cut + joined) } else { 0.5 };
        let sharing = |share: f64| Chance { up: joined + dropped * (1.0 - share), down: cut + dropped * share };
        Figure { estimate: sharing(cut_share), worst: sharing(1.0), best: sharing(0.0) }
    }

    /// Adds `weight` times the slope of the chance of a cut to each wire.
    pub(super) fn add_slopes(&self, wires: &[Chance], weight: f64, slopes: &mut [f64]) {
        let mut reaches = vec![START.to_vec()];
        for level in 0..self.levels.len() - 1 {
            reaches.push(self.carry(level, wires, &reaches[level]));
        }
        const CUT_AT_OUTCOME: [f64; OUTCOMES] = [1.0, 0.0, 0.0];
        let mut cut_after = CUT_AT_OUTCOME.to_vec();
        for (level, reach) in self.levels.iter().zip(reaches).rev() {
            let (chance, mut cut, mut slope) = (level.chance(wires), CUT_AT_OUTCOME.to_vec(), 0.0);
            for (next, reach) in level.next.iter().zip(&reach[OUTCOMES..]) {
                let (if_down, if_up) = (cut_after[next[0] as usize], cut_after[next[1] as usize]);
                cut.push(chance.down * if_down + chance.up * if_up);
                slope += reach * (if_down - if_up);
            }
            if let Some(wire) = level.wire {
                slopes[wire] += weight * slope;
            }
            cut_after = cut;
        }
    }
}

fn keep_likeliest<S: Copy>(width: usize, decisions: &mut Decisions, states: &mut Vec<S>, reach: &mut Vec<f64>) {
    let mut kept: Vec<usize> = (OUTCOMES..reach.len()).collect();
    kept.select_nth_unstable_by(width, |&left, &right| reach[right].total_cmp(&reach[left]).then(left.cmp(&right)));
    kept.truncate(width);
    kept.sort_unstable();
    *states = kept.iter().map(|&old| states[old - OUTCOMES]).collect();
    kept.splice(..0, 0..OUTCOMES);
    let mut numbers = vec![DROPPED; reach.len()];
    kept.iter().enumerate().for_each(|(new, &old)| numbers[old] = new as u32);
    decisions.next.iter_mut().flatten().for_each(|next| *next = numbers[*next as usize]);
    *reach = kept.iter().map(|&old| reach[old]).collect();
}
