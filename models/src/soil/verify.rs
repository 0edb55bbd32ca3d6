//! The column beside what theory says it must do.

use std::f64::consts::{PI, TAU};

use statrs::function::erf::{erf, erfc};

use super::column::{Column, DAY_S, Medium, at_depth};
use super::ground::medium;
use super::{DEPTHS_M, SoilParameters};

/// The soil's temperature at first, and the surface's from then on, in the Neumann problem.
pub const NEUMANN_C: (f64, f64) = (5.0, -10.0);

/// The column beside Neumann's solution, some days after the surface froze.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Neumann {
    pub exact_frost_m: f64,
    pub frost_m: f64,
    /// The largest error at the reported depths.
    pub worst_error_c: f64,
}

/// Freezes the default soil on the column's own layers and daily step. As in the theory, its water freezes at 0 °C.
pub fn neumann(days: u32) -> Neumann {
    let (warm_c, cold_c) = NEUMANN_C;
    let soil = Medium { freezing_range_c: 0.01, ..medium(&SoilParameters::default()) };
    let mut column = Column::new(soil, warm_c);
    for _ in 0..days {
        column.step(cold_c, 0.0);
    }

    let (frozen, thawed) = (soil.frozen_w_m_k / soil.frozen_j_m3_k, soil.thawed_w_m_k / soil.thawed_j_m3_k);
    let ratio = (frozen / thawed).sqrt();
    // At the front, the heat drawn upward less that arriving from below freezes the water.
    let surplus = |front: f64| {
        let upward = soil.frozen_w_m_k * -cold_c * (-front * front).exp() / (erf(front) * (PI * frozen).sqrt());
        let arriving = soil.thawed_w_m_k * warm_c * (-(ratio * front).powi(2)).exp()
            / (erfc(ratio * front) * (PI * thawed).sqrt());
        upward - arriving - soil.latent_j_m3 * front * frozen.sqrt()
    };
    let (mut front, mut beyond) = (1e-6, 2.0);
    for _ in 0..50 {
        let middle = (front + beyond) / 2.0;
        *(if surplus(middle) > 0.0 { &mut front } else { &mut beyond }) = middle;
    }
    let scale_m = 2.0 * (frozen * f64::from(days) * DAY_S).sqrt();
    let exact_c = |depth_m: f64| match depth_m / scale_m {
        place if place < front => cold_c * (1.0 - erf(place) / erf(front)),
        place => warm_c * (1.0 - erfc(ratio * place) / erfc(ratio * front)),
    };
    let errors = DEPTHS_M.map(|depth_m| (at_depth(column.temp_c(), depth_m) - exact_c(depth_m)).abs());
    Neumann {
        exact_frost_m: front * scale_m,
        frost_m: column.frost_m(),
        worst_error_c: errors.into_iter().fold(0.0, f64::max),
    }
}

/// Over ten years of freezing and thawing: the heat that the column gained less the heat that entered it, as a share
/// of all the heat that crossed its surface.
pub fn energy_imbalance() -> f64 {
    let mut column = Column::new(medium(&SoilParameters::default()), 5.0);
    let before = column.heat_j_m2();
    let (mut entered, mut crossed) = (0.0, 0.0);
    for day in (0..3650).map(f64::from) {
        let heat = column.step(2.0 + 18.0 * (TAU * day / 365.0).sin() + 8.0 * (TAU * day / 7.3).sin(), 0.1);
        entered += heat;
        crossed += heat.abs();
    }
    ((column.heat_j_m2() - before - entered) / crossed).abs()
}
