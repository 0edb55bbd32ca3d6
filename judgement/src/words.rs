//! Figures within sentences. A figure is rounded towards the worse side, so that none seems to meet a norm that it misses.

/// A share in percent, cut after four decimals.
pub(crate) fn percent(share: f64) -> String {
    format!("{}%", (share * 1e6 + 1e-7).floor() / 1e4)
}

pub(crate) fn whole_percent(share: f64) -> String {
    let percent = (share * 100.0 + 1e-9).floor();
    if percent == 0.0 && share > 0.0 { "under 1%".into() } else { format!("{percent}%") }
}

pub(crate) fn ohms(resistance_ohm: f64) -> String {
    format!("{} Ω", rounded_up(resistance_ohm, 100.0))
}

pub(crate) fn duration(hours: f64) -> String {
    if hours < 1.0 {
        format!("{} min", rounded_up(hours * 60.0, 1.0))
    } else if hours < 72.0 {
        format!("{} h", rounded_up(hours, 100.0))
    } else {
        format!("{} days", (hours / 2.4).round() / 10.0)
    }
}

pub(crate) fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn rounded_up(value: f64, scale: f64) -> f64 {
    // Adding zero turns -0 into 0.
    (value * scale - 1e-7).ceil() / scale + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_figure_stays_on_its_side_of_the_norm() {
        assert_eq!([percent(0.999), percent(0.998_999_99), percent(1.0)], ["99.9%", "99.8999%", "100%"]);
        assert_eq!([ohms(4.0), ohms(4.001), ohms(4.1)], ["4 Ω", "4.01 Ω", "4.1 Ω"]);
        assert_eq!([0.0, 0.5, 5.2, 5.201, 744.0].map(duration), ["0 min", "30 min", "5.2 h", "5.21 h", "31 days"]);
    }
}
