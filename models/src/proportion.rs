//! The interval of a simulated proportion.

/// Wilson's limits, `z` standard errors wide. Unlike the normal ones they keep a width at 0 and at 1.
pub(crate) fn wilson_limits(share: f64, trials: f64, z: f64) -> (f64, f64) {
    let (share, prior) = (share.clamp(0.0, 1.0), z * z / trials);
    let half = (prior * share * (1.0 - share) + prior * prior / 4.0).sqrt();
    let limit = |side: f64| (share + prior / 2.0 + side * half) / (1.0 + prior);
    (limit(-1.0).clamp(0.0, share), limit(1.0).clamp(share, 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_the_textbook_limits() {
        let (low, high) = wilson_limits(0.5, 100.0, 1.96);
        assert!((low - 0.4038).abs() < 1e-4 && (high - 0.5962).abs() < 1e-4);
        let (low, high) = wilson_limits(0.0, 20.0, 1.96);
        assert!(low == 0.0 && (high - 0.1611).abs() < 1e-4);
    }
}
