//! Heat conduction with freezing, a day at a time.
//!
//! The state is each layer's enthalpy, of which temperature is a function in three straight pieces: frozen, freezing
//! and thawed. A step is backward Euler: it guesses each layer's piece, solves the tridiagonal system, and repeats
//! until the guesses hold. Enthalpy changes only by the fluxes of that solution, so energy is conserved however the
//! iteration ends. No heat crosses the bottom.

pub(super) const LEVELS: usize = 20;
/// Each level stands for the layer that reaches halfway to its neighbours.
pub(super) const LEVELS_M: [f64; LEVELS] =
    [0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.25, 1.6, 2.0, 2.5, 3.0, 3.75, 4.75, 6.0, 7.75, 10.0];
pub(super) const DAY_S: f64 = 86_400.0;
const MOST_ITERATIONS: usize = 40;

const THICKNESS_M: [f64; LEVELS] = {
    let (mut thickness, mut level) = ([0.0; LEVELS], 1);
    while level < LEVELS {
        let half = (LEVELS_M[level] - LEVELS_M[level - 1]) / 2.0;
        thickness[level - 1] += half;
        thickness[level] += half;
        level += 1;
    }
    thickness
};

/// Thermal properties, by volume.
#[derive(Debug, Clone, Copy)]
pub(super) struct Medium {
    pub(super) thawed_w_m_k: f64,
    pub(super) frozen_w_m_k: f64,
    pub(super) thawed_j_m3_k: f64,
    pub(super) frozen_j_m3_k: f64,
    pub(super) latent_j_m3: f64,
    pub(super) freezing_range_c: f64,
}

impl Medium {
    /// 0 frozen, 1 freezing, 2 thawed.
    fn piece(&self, temp_c: f64) -> usize {
        usize::from(temp_c > -self.freezing_range_c) + usize::from(temp_c >= 0.0)
    }

    /// The slope and the intercept of enthalpy against temperature in each piece.
    fn lines(&self) -> [(f64, f64); 3] {
        let freezing = self.frozen_j_m3_k + self.latent_j_m3 / self.freezing_range_c;
        [(self.frozen_j_m3_k, -self.latent_j_m3), (freezing, 0.0), (self.thawed_j_m3_k, 0.0)]
    }

    fn enthalpy(&self, temp_c: f64) -> f64 {
        let (slope, intercept) = self.lines()[self.piece(temp_c)];
        slope * temp_c + intercept
    }

    fn temp_c(&self, enthalpy: f64) -> f64 {
        let piece = usize::from(enthalpy > self.enthalpy(-self.freezing_range_c)) + usize::from(enthalpy >= 0.0);
        let (slope, intercept) = self.lines()[piece];
        (enthalpy - intercept) / slope
    }

    fn ice(&self, temp_c: f64) -> f64 {
        if temp_c >= 0.0 { 0.0 } else { (-temp_c / self.freezing_range_c).min(1.0) }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Column {
    medium: Medium,
    enthalpy: [f64; LEVELS],
    temp_c: [f64; LEVELS],
}

impl Column {
    pub(super) fn new(medium: Medium, temp_c: f64) -> Self {
        Self { medium, enthalpy: [medium.enthalpy(temp_c); LEVELS], temp_c: [temp_c; LEVELS] }
    }

    pub(super) fn temp_c(&self) -> &[f64; LEVELS] {
        &self.temp_c
    }

    pub(super) fn warm(&mut self, level: usize, by_c: f64) {
        self.temp_c[level] += by_c;
        self.enthalpy[level] = self.medium.enthalpy(self.temp_c[level]);
    }

    /// The heat held, by the temperatures alone, above that of thawed soil at 0 °C.
    pub(super) fn heat_j_m2(&self) -> f64 {
        self.temp_c.iter().zip(THICKNESS_M).map(|(temp_c, metres)| self.medium.enthalpy(*temp_c) * metres).sum()
    }

    /// The thickness of frozen soil.
    pub(super) fn frost_m(&self) -> f64 {
        self.temp_c.iter().zip(THICKNESS_M).map(|(temp_c, metres)| self.medium.ice(*temp_c) * metres).sum()
    }

    /// A day under `outside_c` behind a thermal resistance. Gives the heat that entered, in J/m².
    pub(super) fn step(&mut self, outside_c: f64, resistance_m2_k_w: f64) -> f64 {
        let medium = self.medium;
        let lines = medium.lines();
        // A day's conductance between each level and the one above it.
        let mut links = [0.0; LEVELS + 1];
        let mut pieces = [0; LEVELS];
        links[0] = DAY_S / resistance_m2_k_w.max(1e-4);
        let mut above = 0.0;
        for level in 0..LEVELS {
            let temp_c = self.temp_c[level];
            let conductivity = medium.thawed_w_m_k + medium.ice(temp_c) * (medium.frozen_w_m_k - medium.thawed_w_m_k);
            if level > 0 {
                links[level] = DAY_S / 2.0 * (above + conductivity) / (LEVELS_M[level] - LEVELS_M[level - 1]);
            }
            above = conductivity;
            pieces[level] = medium.piece(temp_c);
        }

        let (mut solved, mut pull) = ([0.0; LEVELS], [0.0; LEVELS]);
        let mut settled = false;
        for iteration in 1..=MOST_ITERATIONS {
            let (mut pull_above, mut solved_above) = (0.0, outside_c);
            for level in 0..LEVELS {
                let ((slope, intercept), metres) = (lines[pieces[level]], THICKNESS_M[level]);
                let pivot = 1.0 / (metres * slope + links[level + 1] + links[level] * (1.0 - pull_above));
                pull_above = links[level + 1] * pivot;
                solved_above = (metres * (self.enthalpy[level] - intercept) + links[level] * solved_above) * pivot;
                (pull[level], solved[level]) = (pull_above, solved_above);
            }
            let mut next = pieces;
            let mut below = 0.0;
            settled = true;
            for level in (0..LEVELS).rev() {
                below = solved[level] + pull[level] * below;
                solved[level] = below;
                let (guessed, found) = (pieces[level], medium.piece(below));
                if found != guessed {
                    // Jumping over the freezing piece would make the guesses swing for ever.
                    next[level] = if found > guessed { guessed + 1 } else { guessed - 1 };
                    settled = false;
                }
            }
            if settled || iteration == MOST_ITERATIONS {
                break;
            }
            pieces = next;
        }

        for level in 0..LEVELS {
            let (slope, intercept) = lines[pieces[level]];
            self.enthalpy[level] = slope * solved[level] + intercept;
        }
        self.temp_c = if settled { solved } else { self.enthalpy.map(|enthalpy| medium.temp_c(enthalpy)) };
        links[0] * (outside_c - solved[0])
    }
}

/// A value between the levels; below the last, the last.
pub(super) fn at_depth(values: &[f64; LEVELS], depth_m: f64) -> f64 {
    let below = LEVELS_M.partition_point(|level| *level < depth_m).clamp(1, LEVELS - 1);
    let share = ((depth_m - LEVELS_M[below - 1]) / (LEVELS_M[below] - LEVELS_M[below - 1])).clamp(0.0, 1.0);
    values[below - 1] + share * (values[below] - values[below - 1])
}
