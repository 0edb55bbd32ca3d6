use chrono::NaiveDate;
use serde_json::{Value, json};

use super::{DAYS, date, lines, month0, noise, run, years};
use crate::support::{Site, assert_near};

/// ln of the planted coefficients; they add up to 0.
const SEASON: [f64; 12] = [0.25, 0.3, 0.2, 0.0, -0.1, -0.15, -0.1, -0.05, -0.15, -0.2, -0.1, 0.1];

fn planted(ohm: f64, drift: f64, day: usize) -> f64 {
    ohm * SEASON[month0(day)].exp() * (1.0 + drift).powf(years(day))
}

fn import(site: &Site, rows: &[String]) {
    site.import("grounding", &format!("node_id,ts,resistance_ohm\n{}", rows.concat()));
}

/// Solves the normal equations by elimination. Each row is the terms, then the value.
fn least_squares(rows: &[Vec<f64>]) -> Vec<f64> {
    let terms = rows[0].len() - 1;
    let product = |i: usize, j: usize| rows.iter().map(|row| row[i] * row[j]).sum::<f64>();
    let mut system: Vec<Vec<f64>> = (0..terms).map(|i| (0..=terms).map(|j| product(i, j)).collect()).collect();
    for term in 0..terms {
        let pivot: Vec<_> = system[term].iter().map(|cell| cell / system[term][term]).collect();
        for row in &mut system {
            let factor = row[term];
            row.iter_mut().zip(&pivot).for_each(|(cell, pivot)| *cell -= factor * pivot);
        }
        system[term] = pivot;
    }
    system.iter().map(|row| row[terms]).collect()
}

fn day(value: &Value) -> NaiveDate {
    value.as_str().unwrap_or_else(|| panic!("{value} is no date")).parse().unwrap()
}

#[test]
fn the_fits_recover_what_was_planted_and_agree_with_plain_least_squares() {
    let site = Site::new();
    let (error, warmth, wetness) = (noise(1, 0.03, 0.9), noise(2, 2.0, 0.95), noise(3, 0.1, 0.95));
    // The soil dries over the years, which the first fit takes for drift and the second must not.
    let soil = |day: usize| (10.0 + warmth[day], 0.25 * (wetness[day] - 0.04 * years(day)).exp());
    let ohm = |day: usize| {
        planted(3.0, 0.02, day) * (error[day] - 0.02 * warmth[day]).exp() * (soil(day).1 / 0.25).powf(-0.8)
    };
    let days = || (0..DAYS).filter(|day| day % 7 != 3 && !(400..460).contains(day));
    let noisy = lines("noisy", days(), |day| format!("{},{},{}", ohm(day), soil(day).0, soil(day).1));
    let exact = lines("exact", 0..DAYS, |day| format!("{},,", planted(2.0, 0.03, day)));
    let patchy = lines("patchy", 0..DAYS, |day| {
        let moisture = if day % 5 == 0 { String::new() } else { soil(day).1.to_string() };
        format!("{},12,{moisture}", ohm(day))
    });
    let visited = lines("visited", [100, 280, 470, 650], |day| format!("{},,", planted(2.0, 0.0, day)));
    site.import("nodes", "node_id,region\nexact,a\nvisited,a\nnoisy,b\npatchy,b\n");
    site.import(
        "grounding",
        &format!("node_id,ts,resistance_ohm,soil_temp_c,soil_moisture\n{noisy}{exact}{patchy}{visited}"),
    );
    run(&site);

    let curve =
        |node| site.sql(&format!("SELECT * FROM seasonal_coefficients WHERE node_id = '{node}' ORDER BY month"));
    let pooled = site.sql("SELECT * FROM region_seasonal_coefficients WHERE region = 'a' ORDER BY month");
    let borrowed = curve("visited");
    assert_eq!(borrowed[0]["source"], "region");
    for rows in [curve("exact"), borrowed, pooled] {
        assert_eq!(rows.len(), 12);
        for (row, effect) in rows.iter().zip(SEASON) {
            assert_near(&row["coefficient"], effect.exp(), 1e-8);
            assert_near(&row["to_worst"], (0.3 - effect).exp(), 1e-8);
        }
    }

    let solve = |with_soil: bool| {
        let row = |day| {
            let months = (0..12).map(move |month| f64::from(month0(day) == month));
            let soil = [soil(day).0, soil(day).1.ln()].into_iter().filter(|_| with_soil);
            months.chain([years(day)]).chain(soil).chain([ohm(day).ln()]).collect()
        };
        least_squares(&days().map(row).collect::<Vec<_>>())
    };
    let (first, second) = (solve(false), solve(true));
    for (row, level) in curve("noisy").iter().zip(&first) {
        assert_near(&row["coefficient"], (level - first[..12].iter().sum::<f64>() / 12.0).exp(), 1e-8);
    }
    let [exact, noisy, patchy] = &site.sql("SELECT * FROM corrosion WHERE node_id <> 'visited' ORDER BY node_id")[..]
    else {
        panic!("one row for each node")
    };
    assert_near(&exact["drift_per_year"], 0.03, 1e-8);
    assert_near(&noisy["drift_per_year"], second[12].exp_m1(), 1e-8);
    assert!(noisy["drift_low"].as_f64() < Some(0.02) && noisy["drift_high"].as_f64() > Some(0.02), "{noisy}");
    assert!(first[12] > 0.04, "the drying should mislead the first fit");
    assert_near(&patchy["drift_per_year"], 0.02, 0.015);
}

#[test]
fn each_kind_of_ageing_gets_its_status() {
    let site = Site::new();
    let node = |id: &str, ohm: &dyn Fn(usize) -> f64| {
        let error = noise(id.bytes().map(u64::from).sum(), 0.004, 0.8);
        lines(id, 0..DAYS, |day| (ohm(day) * error[day].exp()).to_string())
    };
    import(
        &site,
        &[
            node("corroding", &|day| planted(2.8, 0.005, day)),
            node("joint", &|day| planted(2.0, 0.06, day)),
            node("flat", &|day| planted(2.0, 0.0, day)),
            node("falling", &|day| planted(3.5, -0.02, day)),
            node("cut", &|day| planted(2.0, 0.0, day) * if day >= 800 { 1.4 } else { 1.0 }),
            node("renewed", &|day| if day < 500 { planted(5.0, 0.2, day) } else { planted(2.0, 0.0, day) }),
            lines("single", [700], |_| "3".into()),
        ],
    );
    site.import("nodes", "node_id,installed_on,rod_diameter_mm\ndug,2004-06-01,16\nrenewed,2001-01-01,16\n");
    let visits =
        format!("node_id,visited_on,diameter_mm,renewed\ndug,2024-06-01,13,false\nrenewed,{},11,true\n", date(500));
    site.import("electrode_visits", &visits);
    run(&site);
    let rows = site.sql("SELECT * FROM corrosion");
    let of = |node: &str, status: &str| {
        let row = rows.iter().find(|row| row["node_id"] == node).unwrap();
        assert_eq!(row["status"], status, "{row}");
        row
    };

    // ln R rises by 1/(r·F) with each mm of radius lost; F = 6.282 for a 3 m rod of 16 mm with its top at 0.7 m.
    assert_near(&of("corroding", "corroding")["loss_mm_per_year"], 0.005 * 8.0 * 6.282, 0.04);
    let joint = of("joint", "failing_joint");
    let crossing = (0..).find(|day| planted(2.0, 0.06, *day) > 4.0).unwrap();
    assert!((day(&joint["norm_crossing_on"]) - date(crossing)).num_days().abs() <= 3, "{joint}");
    let flat = of("flat", "no_trend");
    assert!([joint, flat].iter().all(|row| row["loss_mm_per_year"].is_null()) && flat["norm_crossing_on"].is_null());
    assert_eq!(day(&of("falling", "falling")["norm_crossing_on"]), date(0));

    let cut = of("cut", "step");
    assert_near(&cut["drift_per_year"], 0.0, 0.003);
    assert_near(&cut["last_step_change"], 0.4, 0.02);
    assert!((day(&cut["last_step_on"]) - date(800)).num_days().abs() <= 2, "{cut}");

    let curve = site.sql("SELECT coefficient FROM seasonal_coefficients WHERE node_id = 'cut' ORDER BY month");
    curve.iter().zip(SEASON).for_each(|(row, effect)| assert_near(&row["coefficient"], effect.exp(), 0.01));

    let renewed = of("renewed", "no_trend");
    assert_eq!((day(&renewed["life_started_on"]), &renewed["loss_basis"]), (date(500), &json!("law")));
    assert_eq!((&renewed["measured_days"], &renewed["measured_share"]), (&json!(DAYS - 500), &json!(1.0)));
    // 1.5 mm in 20 years, on t^0.8, reaches the 2.343 mm that halve the section in 34.93.
    assert_near(&of("dug", "no_readings")["loss_mm_per_year"], 0.075, 1e-6);
    assert_near(&of("dug", "no_readings")["remaining_life_years"], 34.93 - 20.59, 0.05);
    assert!(of("single", "too_short")["drift_per_year"].is_null());
}

#[test]
fn no_reading_or_a_single_one_gives_no_figure_and_says_so() {
    let site = Site::new();
    site.import("nodes", "node_id\nn1\n");
    run(&site);
    assert_eq!(site.row("SELECT status FROM corrosion")["status"], "no_readings");

    import(&site, &[lines("n1", [700], |_| "3".into())]);
    let said = run(&site);
    for note in ["no drift yet", "no seasonal coefficients", "unknown between them"] {
        assert!(said.contains(note), "{said}");
    }
    assert_eq!(site.row("SELECT status FROM corrosion")["status"], "too_short");
    assert!(site.sql("SELECT month FROM seasonal_coefficients").is_empty());
    assert_eq!(site.row("SELECT source FROM node_daily WHERE resistance_ohm IS NOT NULL")["source"], "measured");
}
