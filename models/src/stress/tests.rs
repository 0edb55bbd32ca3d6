use std::f64::consts::PI;

use super::*;

fn study(text: &str) -> Study {
    toml::from_str(&format!("period_h = 100\nconfidence = 0.999\n{text}")).unwrap()
}

#[track_caller]
fn assert_covers(found: Estimate, expected: f64) {
    assert!(found.low <= expected && expected <= found.high, "{expected} is not in {found:?}");
    assert!(found.high - found.low < 0.15 * expected, "{found:?} is too wide to tell");
}

/// One event in a square of 20 m, which harms modules within 2 m.
fn on_a_floor(boxes: &str) -> Study {
    study(&format!(
        "trials = 100_000\n\
         required = {{ availability = 0.99, readiness = 0.5 }}\n\
         types.card = {{ threshold = 1, repair_h = 10 }}\n\
         hazard.events = 1\nhazard.intensity = 4\nhazard.attenuation_per_m = {}\n\
         hazard.scatter = {{ kind = 'uniform', min_m = [0, 0, 0], max_m = [20, 20, 0] }}\n{boxes}",
        2.0_f64.ln()
    ))
}

#[test]
fn a_given_chance_compounds_over_events() {
    let text = "trials = 50_000\nhazard = { events = 6, reach_probability = 0.5 }\n\
                types.card = { failure_probability = 0.1, repair_h = 5 }\nboxes.card = { type = 'card' }";
    let site = study(text).run().unwrap().site;
    let failed = 1.0 - 0.95_f64.powi(6);
    let availability = 100.0 / (100.0 + 5.0 * failed);
    assert_covers(site.failure_probability, failed);
    assert_covers(site.failure_flow_per_h, failed / 100.0);
    assert_covers(site.availability, availability);
    assert_covers(site.operational_readiness, availability * (-failed).exp());
}

#[test]
fn classes_and_spares_follow_the_binomial() {
    let text = "trials = 100_000\nhazard.events = 1\nrepair_class_limits_h = [8, 16, 30]\n\
                types.card = { failure_probability = 0.5, repair_h = 8 }\nboxes.card = { type = 'card', count = 4 }\n\
                required.spares_confidence = 0.9";
    let outcome = study(text).run().unwrap();
    for (class, ways) in outcome.repair_classes.iter().zip([1.0, 4.0, 6.0, 4.0, 1.0]) {
        assert_covers(class.probability, ways / 16.0);
    }
    assert_covers(outcome.types["card"].expected_failures, 2.0);
    assert_eq!(outcome.types["card"].spares, Estimate { value: 3, low: 3, high: 3 });
}

#[test]
fn repair_times_are_cut_at_zero() {
    let text = "hazard.events = 1\ntypes.card = { failure_probability = 1, repair_h = 0, repair_sd_h = 2 }\n\
                boxes.card.type = 'card'";
    assert_covers(study(text).run().unwrap().site.mean_repair_h, 2.0 * (2.0 / PI).sqrt());
}

#[test]
fn a_box_fails_within_its_rounded_outline() {
    let flat = "boxes.a = { type = 'card', position_m = [9, 7, 0], rotation_deg = [0, 0, 35], size_m = [4, 2, 1] }";
    assert_covers(on_a_floor(flat).run().unwrap().site.failure_probability, (8.0 + 12.0 * 2.0 + PI * 4.0) / 400.0);

    // The rack's turn carries the point from 15 m east of it, off the floor, to 15 m north, and 1 m up.
    let nested = "boxes.rack = { position_m = [12, 0, 1], rotation_deg = [0, 0, 90] }\n\
                  boxes.a = { type = 'card', parent = 'rack', position_m = [15, 0, 0] }";
    let mut nested = on_a_floor(nested);
    nested.trials = Some(200_000);
    assert_covers(nested.run().unwrap().site.failure_probability, PI * 3.0 / 400.0);
}

#[test]
fn a_normal_scatter_gives_the_rayleigh_chance() {
    let mut study = on_a_floor("boxes.a = { type = 'card', position_m = [3, 4, 0] }");
    study.hazard.scatter = Some(study::Scatter::Normal { mean_m: [3.0, 4.0, 0.0], sigma_m: [4.0, 4.0, 0.0] });
    study.hazard.events = 3;
    assert_covers(study.run().unwrap().site.failure_probability, 1.0 - (-3.0 * 4.0 / 32.0_f64).exp());
}

#[test]
fn the_least_threshold_just_meets_the_requirement() {
    let mut study = on_a_floor("boxes.a = { type = 'card', position_m = [10, 10, 0] }");
    // Kg = 0.99 allows 100/99 h, so a chance of 10/99; readiness 0.99 with free repairs allows −ln 0.99.
    for (repair_h, readiness, chance) in [(10.0, 0.5, 10.0 / 99.0), (0.0, 0.99, -0.99_f64.ln())] {
        (study.types.get_mut("card").unwrap().repair_h, study.required.readiness) = (repair_h, readiness);
        let Estimate { value, low, high } = study.run().unwrap().site.least_threshold;
        let found = Estimate { value: value.unwrap(), low: low.unwrap(), high: high.unwrap() };
        assert_covers(found, 4.0 * 0.5_f64.powf((400.0 * chance / PI).sqrt()));
    }
}

#[test]
fn the_least_threshold_holds_at_any_scale_and_beside_sturdy_modules() {
    // A corner's quarter circle takes the share of the square that readiness 0.9 allows: p = 0.10478 with 4 h in 720.
    let expected = 10.0 * (-6.0 * (4.0 * 0.10478 / PI).sqrt()).exp();
    for (side_m, panels) in [(0.006, 1), (60.0, 99), (6e6, 1)] {
        let text = format!(
            "period_h = 720\ntrials = 200_000\nconfidence = 0.999\n\
             hazard = {{ events = 1, intensity = 10, attenuation_per_m = {}, scatter = {{ kind = 'uniform', \
             min_m = [0, 0, 0], max_m = [{side_m}, {side_m}, 0] }} }}\n\
             types.core = {{ threshold = 1, repair_h = 4 }}\ntypes.panel = {{ failure_probability = 0, repair_h = 0 }}\n\
             boxes.core.type = 'core'\nboxes.panels = {{ type = 'panel', count = {panels} }}",
            6.0 / side_m
        );
        let outcome = toml::from_str::<Study>(&text).unwrap().run().unwrap();
        let Estimate { value, low, high } = outcome.site.least_threshold;
        assert_covers(Estimate { value: value.unwrap(), low: low.unwrap(), high: high.unwrap() }, expected);
        assert_eq!(outcome.site.operational_readiness.value, outcome.types["core"].operational_readiness.value);
    }
}

#[test]
fn trials_and_spreads_reproduce_the_reference_values() {
    let mut study = on_a_floor("boxes.a.type = 'card'");
    (study.trials, study.confidence) = (None, 0.99);
    assert_eq!(study.trials(), Ok(16_588));
    assert!((spread([0.1, 0.5, 0.9]).unwrap() - 1.6).abs() < 1e-12);
    let outputs = [1.0, 3.0].map(|value| Estimate { value, low: value - 0.5, high: value + 0.5 });
    assert_eq!(sensitivity(&outputs, Some(0.5)).1, Some(Estimate { value: 2.0, low: 1.0, high: 3.0 }));
}

#[test]
fn only_the_seed_changes_the_result() {
    let mut study = on_a_floor("boxes.a = { type = 'card', count = 3, step_m = [5, 5, 0], repair_sd_h = 3 }");
    let on = |study: &Study, threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| study.run().unwrap().site)
    };
    let first = on(&study, 1);
    assert_eq!(first, on(&study, 7));
    study.seed = 1;
    assert_ne!(first, on(&study, 1));
}

#[test]
fn a_wrong_site_is_refused_by_name() {
    for (boxes, problem) in [
        ("boxes.a = { type = 'fan' }", "boxes.a: there is no [types.fan]"),
        ("boxes.a = { type = 'card', parent = 'b' }", "there is no [boxes.b]"),
        ("boxes.a = { type = 'card', parent = 'a' }", "form a loop"),
        ("boxes.a = { type = 'card', size_m = [1, nan, 1] }", "boxes.a.size_m must be"),
        ("boxes.a = { type = 'card', count = 4000000000 }", "Lower a `count`"),
        ("boxes.a = { size_m = [1, 1, 1] }", "no module"),
    ] {
        let error = on_a_floor(boxes).run().unwrap_err().to_string();
        assert!(error.contains(problem), "{error}");
    }
}
