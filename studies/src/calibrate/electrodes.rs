//! The soil's resistivity at each node, from its readings, and k and n, from excavations.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_4;

use groundwatch_engine::{Run, Session};
use groundwatch_models::Parameters;
use groundwatch_models::calibration::{Excavation, fit_factor, fit_loss_law};
use groundwatch_schemas::Columns;
use groundwatch_transform::electrodes::{Calibrated, Electrode, StationSoils, grouped};

use super::check::{Check, Judged, Point};
use super::{Calibration, FLEET, Finding, HELD_OUT_DAYS, Result};

/// A full set of parameters.
#[derive(Clone)]
struct Values {
    fleet: Parameters,
    scoped: Calibrated,
}

impl Values {
    fn adopt(&mut self, finding: &Finding) {
        let Ok(estimate) = finding.fitted else { return };
        match (&finding.scope[..], &finding.name[..]) {
            (FLEET, Calibrated::LOSS) => self.fleet.electrode.loss_mm = estimate.value,
            (FLEET, Calibrated::LOSS_EXPONENT) => self.fleet.electrode.loss_exponent = estimate.value,
            (scope, name) => self.scoped.set(scope, name, estimate.value),
        }
    }

    /// k and n as they stand for a scope.
    fn law(&self, scope: &str) -> [f64; 2] {
        let (own, fleet) = (|name| self.scoped.get(scope, name).filter(|_| scope != FLEET), &self.fleet.electrode);
        [own(Calibrated::LOSS).unwrap_or(fleet.loss_mm), own(Calibrated::LOSS_EXPONENT).unwrap_or(fleet.loss_exponent)]
    }

    fn soil_resistivity_ohm_m(&self, soil: Option<&str>) -> f64 {
        let preset = soil.and_then(|soil| self.fleet.soil.of_preset(soil));
        preset.map_or(self.fleet.soil.resistivity_ohm_m, |preset| preset.resistivity_ohm_m)
    }

    fn resistivity_ohm_m(&self, node: &Electrode) -> f64 {
        node.resistivity_ohm_m(&self.scoped).unwrap_or_else(|| self.soil_resistivity_ohm_m(node.soil.as_deref()))
    }
}

/// A month of a node's readings.
struct Reading<'a> {
    node: &'a Electrode,
    day: i32,
    ohm: f64,
    /// What the soil model gives for a reference resistivity of 1 Ω·m.
    unit_ohm: f64,
}

/// A rod as it was dug up.
struct Rod<'a> {
    node: &'a Electrode,
    day: i32,
    age_years: f64,
    diameter_mm: f64,
}

pub(super) async fn calibrate(session: &Session, run: &Run, calibration: &mut Calibration) -> Result<()> {
    let present = Values {
        fleet: session.assumptions().parameters.clone(),
        scoped: Calibrated::read(&session.batch("SELECT * FROM parameters").await?)?,
    };
    let visits =
        format!("SELECT * FROM electrode_visits WHERE visited_on < DATE '{}' ORDER BY node_id, visited_on", run.as_of);
    let nodes = session.batch("SELECT * FROM node_electrodes ORDER BY node_id").await?;
    let nodes = Electrode::read(&nodes, &session.batch(&visits).await?, &present.fleet)?;
    let readings = read_readings(session, &nodes).await?;
    let (rods, found) = (dug_up(&nodes, &present), nodes.iter().flat_map(|node| &node.visits));
    let unusable = found.filter(|visit| visit.diameter_mm.is_some()).count() - rods.len();
    if unusable > 0 {
        calibration.notes.push(format!(
            "{unusable} excavation(s) stay out of the loss law: the node has no `installed_on` or names a material \
             without a preset, or the rod was under six months old."
        ));
    }

    // Resistivity comes first, because it sets how fast a rod ages.
    let mut fitted = present.clone();
    let resistivities = fit_resistivities(&readings, i32::MAX, &mut fitted);
    let laws = fit_laws(&rods, i32::MAX, &present, &mut fitted.clone());
    if laws.iter().all(|finding| finding.fitted.is_err()) {
        calibration.refuted.extend(refuted_law(&rods, &present));
    }
    calibration.findings.extend(laws);
    calibration.findings.extend(resistivities.into_iter().filter(|finding| finding.fitted.is_ok()));
    let unfitted =
        |node: &&Electrode| fitted.scoped.get(&format!("node:{}", node.node_id), Calibrated::RESISTIVITY).is_none();
    match nodes.iter().filter(unfitted).count() {
        0 => {}
        count => calibration.notes.push(format!(
            "{count} node(s) keep their soil resistivity. Fitting it takes `rod_length_m`, a station with air \
             temperatures, and readings from three half-years that show no step or failing joint."
        )),
    }

    if let Some(split) = split(readings.iter().map(|reading| reading.day)) {
        let mut trained = present.clone();
        let findings = fit_resistivities(&readings, split, &mut trained);
        let point = |reading: &Reading| Point {
            measured: reading.ohm,
            before: reading.unit_ohm * present.resistivity_ohm_m(reading.node),
            after: reading.unit_ohm * trained.resistivity_ohm_m(reading.node),
        };
        let points = readings.iter().filter(|reading| reading.day >= split).map(point).collect();
        let check = Check::new("grounding resistance, Ω", "node-months", Judged::OneByOne, points, &findings);
        calibration.checks.push(check);
    }
    if let Some(split) = split(rods.iter().map(|rod| rod.day)) {
        let findings = fit_laws(&rods, split, &present, &mut fitted);
        let point = |rod: &Rod| {
            let measured = rod.measured_mm();
            Some(Point { measured, before: rod.expected_mm(&present)?, after: rod.expected_mm(&fitted)? })
        };
        let points = rods.iter().filter(|rod| rod.day >= split).filter_map(point).collect();
        calibration.checks.push(Check::new("metal loss, mm", "excavations", Judged::OneByOne, points, &findings));
    }
    Ok(())
}

/// Rods that are too few for a fit can still agree that the present law is wrong.
fn refuted_law(rods: &[Rod], present: &Values) -> Option<String> {
    let ln_ratio = |rod: &Rod| Some((rod.measured_mm() / rod.expected_mm(present)?).ln());
    let ln_ratios: Vec<f64> = rods.iter().filter_map(ln_ratio).filter(|ratio| ratio.is_finite()).collect();
    let factor = fit_factor("excavations", &ln_ratios).ok().filter(|factor| !factor.covers(1.0))?;
    let (name, count) = (Calibrated::LOSS, ln_ratios.len());
    Some(format!("{name}: {count} rods lost {:.2} times the metal that it expects", factor.value))
}

/// The first held-out day, if any evidence lies before it.
pub(super) fn split(mut days: impl Iterator<Item = i32> + Clone) -> Option<i32> {
    let split = days.clone().max()? + 1 - HELD_OUT_DAYS;
    days.any(|day| day < split).then_some(split)
}

/// In the order of node and day. A node whose joint has failed measures the joint, not the soil, and is left out.
async fn read_readings<'a>(session: &Session, nodes: &'a [Electrode]) -> Result<Vec<Reading<'a>>> {
    let soil = "SELECT station_id, day, relative_resistivity, temp_c FROM soil_daily ORDER BY station_id, day, depth_m";
    let soils = StationSoils::read(&session.batch(soil).await?)?;
    let months = "SELECT node_id, life, first_day, last_day, exp(y / n) AS ohm FROM grounding_months
        WHERE n > 0 AND node_id IN (SELECT node_id FROM corrosion WHERE status NOT IN ('step', 'failing_joint'))
        ORDER BY node_id, first_day";
    let rows = session.batch(months).await?;
    let (lives, firsts, lasts, ohms) =
        (rows.ints("life")?, rows.dates("first_day")?, rows.dates("last_day")?, rows.floats("ohm")?);
    let months = grouped(&rows, "node_id", |row| row)?;
    let mut readings = Vec::new();
    for node in nodes.iter().filter(|node| node.rods_listed) {
        let (Some(rows), Some((first_day, seen))) = (months.get(&node.node_id), soils.seen_by(node)) else { continue };
        let place = |day: i32| usize::try_from(day - first_day).ok();
        let reading = |row: &usize| {
            let days = seen.get(place(firsts.value(*row))?..=place(lasts.value(*row))?)?;
            let unit_ohm = node.rods.resistance_ohm((days.iter().sum::<f64>() / days.len() as f64).exp());
            Some(Reading { node, day: firsts.value(*row), ohm: ohms.value(*row), unit_ohm })
        };
        let life = node.renewals().count() as i64;
        readings.extend(rows.iter().filter(|row| lives.value(**row) == life).filter_map(reading));
    }
    Ok(readings)
}

/// Fits each soil and each node to the readings before `end`.
fn fit_resistivities(readings: &[Reading], end: i32, values: &mut Values) -> Vec<Finding> {
    let (mut of_nodes, mut soils) = (Vec::new(), BTreeMap::<_, Vec<f64>>::new());
    for months in readings.chunk_by(|left, right| std::ptr::eq(left.node, right.node)) {
        let (node, months) = (months[0].node, &months[..months.partition_point(|month| month.day < end)]);
        // Neighbouring months err alike, so the interval rests on half-years.
        let half_year = |month: &Reading| (f64::from(month.day) / 182.625).floor();
        let mean = |months: &[Reading]| {
            months.iter().map(|month| (month.ohm / month.unit_ohm).ln()).sum::<f64>() / months.len() as f64
        };
        let halves: Vec<_> = months.chunk_by(|left, right| half_year(left) == half_year(right)).map(mean).collect();
        let (scope, fitted) = (format!("node:{}", node.node_id), fit_factor("half-years", &halves));
        if let (Some(soil), Ok(estimate)) = (&node.soil, fitted) {
            soils.entry(soil).or_default().push(estimate.value.ln());
        }
        let evidence = format!("readings in {} months", months.len());
        of_nodes.push(Finding::new(
            &scope,
            Calibrated::RESISTIVITY,
            Some(values.resistivity_ohm_m(node)),
            fitted,
            &evidence,
        ));
    }
    let of_soil = |(soil, nodes): (&String, Vec<f64>)| {
        let (scope, evidence) = (format!("soil:{soil}"), format!("{} nodes", nodes.len()));
        let present =
            values.scoped.get(&scope, Calibrated::RESISTIVITY).unwrap_or(values.soil_resistivity_ohm_m(Some(soil)));
        Finding::new(&scope, Calibrated::RESISTIVITY, Some(present), fit_factor("nodes", &nodes), &evidence)
    };
    let findings: Vec<_> = soils.into_iter().map(of_soil).chain(of_nodes).collect();
    findings.iter().for_each(|finding| values.adopt(finding));
    findings
}

fn dug_up<'a>(nodes: &'a [Electrode], values: &Values) -> Vec<Rod<'a>> {
    let mut rods = Vec::new();
    for node in nodes.iter().filter(|node| node.wear(&values.fleet, &values.scoped).is_some()) {
        rods.extend(node.visits.iter().filter_map(|visit| {
            let age_years = node.age_years(visit.day).filter(|years| *years >= 0.5)?;
            Some(Rod { node, day: visit.day, age_years, diameter_mm: visit.diameter_mm? })
        }));
    }
    rods
}

impl Rod<'_> {
    fn measured_mm(&self) -> f64 {
        (self.node.rods.diameter_mm - self.diameter_mm) / 2.0
    }

    fn exposure_years(&self, values: &Values) -> f64 {
        self.age_years * self.node.ageing(&values.fleet, &values.scoped)
    }

    fn expected_mm(&self, values: &Values) -> Option<f64> {
        Some(self.node.wear(&values.fleet, &values.scoped)?.radial_loss_mm(self.exposure_years(values), self.age_years))
    }

    /// The loss of a steel rod in its place, without stray current. `None` where the law expects none whatever k is.
    fn as_steel(&self, values: &Values) -> Option<Excavation> {
        let wear = self.node.wear(&values.fleet, &Calibrated::default())?;
        let (factor, exposure_years) = (wear.loss_mm / values.fleet.electrode.loss_mm, self.exposure_years(values));
        let unstrayed_mm = (self.diameter_mm.powi(2) + wear.stray_mm2_per_year * self.age_years / FRAC_PI_4).sqrt();
        let loss_mm = (wear.diameter_mm - unstrayed_mm) / 2.0 / factor;
        (factor > 0.0 && exposure_years > 0.0).then_some(Excavation { exposure_years, loss_mm })
    }
}

/// Fits k and n to the rods dug up before `end`: for the fleet, then for each soil that does not hold them all.
fn fit_laws(rods: &[Rod], end: i32, present: &Values, values: &mut Values) -> Vec<Finding> {
    let (mut fleet, mut soils) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
    for rod in rods.iter().filter(|rod| rod.day < end) {
        let excavation = rod.as_steel(values);
        fleet.extend(excavation);
        if let Some(soil) = &rod.node.soil {
            soils.entry(format!("soil:{soil}")).or_default().extend(excavation);
        }
    }
    soils.retain(|scope, rods| rods.len() < fleet.len() || present.scoped.get(scope, Calibrated::LOSS).is_some());
    let mut findings = Vec::new();
    for (scope, excavations) in [(FLEET.to_owned(), fleet)].into_iter().chain(soils) {
        let (scale, exponent) = fit_loss_law(&excavations, values.law(&scope)[1]);
        let (evidence, [present_scale, present_exponent]) =
            (format!("{} excavations", excavations.len()), present.law(&scope));
        for (name, present, fitted) in
            [(Calibrated::LOSS, present_scale, scale), (Calibrated::LOSS_EXPONENT, present_exponent, exponent)]
        {
            let finding = Finding::new(&scope, name, Some(present), fitted, &evidence);
            values.adopt(&finding);
            findings.push(finding);
        }
    }
    findings
}
