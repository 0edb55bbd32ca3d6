//! The tree of boxes, flattened into modules placed in the site's axes.

use std::collections::BTreeMap;

use nalgebra::{IsometryMatrix3, Matrix3, Point3, Rotation3, Vector3};
use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use super::study::{Enclosure, InvalidStudy, Scatter, Study};

const MAX_BOXES: usize = 100_000;

#[derive(Debug, Clone, Copy)]
pub(super) enum Weakness {
    /// It fails when an event comes nearer than the root of this.
    Within { square_m2: f32 },
    /// It outlasts each event that reaches the site with this chance.
    Outlasts(f64),
}

#[derive(Debug, Clone)]
pub(super) struct Module {
    /// Its type's place in [`Site::types`].
    pub(super) kind: usize,
    pub(super) weakness: Weakness,
    pub(super) repair_h: f64,
    pub(super) repair_sd_h: f64,
}

impl Module {
    /// The mean of the normal repair time, cut at zero.
    pub(super) fn mean_repair_h(&self) -> f64 {
        if self.repair_sd_h == 0.0 {
            return self.repair_h;
        }
        let (normal, cut) = (Normal::standard(), self.repair_h / self.repair_sd_h);
        self.repair_h + self.repair_sd_h * normal.pdf(cut) / normal.cdf(cut)
    }
}

/// Modules with the same axes. Each axis is a plain array, so that the distances to them vectorise.
#[derive(Debug, Default)]
struct Shelf {
    to_own_axes: Matrix3<f32>,
    centres_m: [Vec<f32>; 3],
    half_sizes_m: [Vec<f32>; 3],
    modules: Vec<Module>,
}

/// Positions are taken from the middle of the scatter, which keeps them small enough for single precision.
#[derive(Debug)]
pub(super) struct Site {
    /// Types in use, by name.
    pub(super) types: Vec<String>,
    /// Those with a threshold, shelf by shelf, then those with a given probability.
    pub(super) modules: Vec<Module>,
    shelves: Vec<Shelf>,
}

impl Site {
    pub(super) fn build(study: &Study) -> Result<Self, InvalidStudy> {
        let placed = place_boxes(study)?;
        let mut types: Vec<String> = study.boxes.values().filter_map(|own| own.module_type.clone()).collect();
        types.sort_unstable();
        types.dedup();
        if types.is_empty() {
            return Err(InvalidStudy("the site has no module. Give at least one of `boxes` a `type`".into()));
        }
        let (mut shelves, mut unplaced) = (Vec::<Shelf>::new(), Vec::new());
        for (name, own, placement) in placed {
            let Some((module, size_m)) = module(study, &types, name, own)? else { continue };
            if matches!(module.weakness, Weakness::Outlasts(_)) {
                unplaced.push(module);
                continue;
            }
            let axes = placement.rotation.inverse();
            let to_own_axes = axes.matrix().cast::<f32>();
            let found = shelves.iter().position(|shelf| shelf.to_own_axes == to_own_axes).unwrap_or(shelves.len());
            if found == shelves.len() {
                shelves.push(Shelf { to_own_axes, ..Shelf::default() });
            }
            let half_size = Vector3::from(size_m) / 2.0;
            let centre = axes * (placement * Point3::from(half_size));
            for axis in 0..3 {
                shelves[found].centres_m[axis].push(centre[axis] as f32);
                shelves[found].half_sizes_m[axis].push(half_size[axis] as f32);
            }
            shelves[found].modules.push(module);
        }
        let modules = shelves.iter().flat_map(|shelf| &shelf.modules).cloned().chain(unplaced).collect();
        Ok(Self { types, modules, shelves })
    }

    /// Lowers each module's entry to its squared distance from an event, if that is less.
    pub(super) fn approach(&self, event_m: [f32; 3], mut nearest_m2: &mut [f32]) {
        for shelf in &self.shelves {
            let (event, count) = (shelf.to_own_axes * Vector3::from(event_m), shelf.modules.len());
            let (own, rest) = nearest_m2.split_at_mut(count);
            let gaps = |axis: usize| {
                let (along, spans) = (event[axis], shelf.centres_m[axis].iter().zip(&shelf.half_sizes_m[axis]));
                spans.map(move |(centre, half_size)| {
                    let gap = (along - centre).abs() - half_size;
                    if gap > 0.0 { gap } else { 0.0 }
                })
            };
            for (nearest, ((x, y), z)) in own.iter_mut().zip(gaps(0).zip(gaps(1)).zip(gaps(2))) {
                let square = x * x + y * y + z * z;
                *nearest = if square < *nearest { square } else { *nearest };
            }
            nearest_m2 = rest;
        }
    }
}

type Placed<'a> = (&'a str, &'a Enclosure, IsometryMatrix3<f64>);

/// Every copy of every box, parents first.
fn place_boxes(study: &Study) -> Result<Vec<Placed<'_>>, InvalidStudy> {
    let mut children = BTreeMap::<Option<&str>, Vec<_>>::new();
    for (name, own) in &study.boxes {
        if let Some(parent) = own.parent.as_ref().filter(|parent| !study.boxes.contains_key(*parent)) {
            return Err(InvalidStudy(format!("boxes.{name}.parent: there is no [boxes.{parent}]")));
        }
        children.entry(own.parent.as_deref()).or_default().push((name.as_str(), own));
    }
    let [x, y, z] = match study.hazard.scatter {
        Some(Scatter::Normal { mean_m, .. }) => mean_m,
        Some(Scatter::Uniform { min_m, max_m }) => [0, 1, 2].map(|axis| (min_m[axis] + max_m[axis]) / 2.0),
        None => [0.0; 3],
    };
    let (mut placed, mut open) = (Vec::new(), vec![(None, IsometryMatrix3::translation(-x, -y, -z))]);
    while let Some((parent, frame)) = open.pop() {
        for (name, own) in children.get(&parent).cloned().unwrap_or_default() {
            let [x, y, z] = own.rotation_deg.map(f64::to_radians);
            for copy in 0..own.count.unwrap_or(1) {
                if placed.len() == MAX_BOXES {
                    return Err(InvalidStudy(format!(
                        "boxes.{name}: a site may have {MAX_BOXES} boxes. Lower a `count`"
                    )));
                }
                let origin = Vector3::from(own.position_m) + Vector3::from(own.step_m) * f64::from(copy);
                let placement =
                    frame * IsometryMatrix3::from_parts(origin.into(), Rotation3::from_euler_angles(x, y, z));
                placed.push((name, own, placement));
                open.push((Some(name), placement));
            }
        }
    }
    let reached: std::collections::BTreeSet<&str> = placed.iter().map(|(name, ..)| *name).collect();
    match study.boxes.keys().find(|name| !reached.contains(name.as_str())) {
        Some(name) => {
            Err(InvalidStudy(format!("boxes.{name}: its parents form a loop. The outermost box has no `parent`")))
        }
        None => Ok(placed),
    }
}

/// The module that a box is, with its size.
fn module(
    study: &Study,
    types: &[String],
    name: &str,
    own: &Enclosure,
) -> Result<Option<(Module, [f64; 3])>, InvalidStudy> {
    let invalid = |problem: &str| InvalidStudy(format!("boxes.{name}: {problem}"));
    let Some(type_name) = &own.module_type else {
        return match own.threshold.or(own.failure_probability).or(own.repair_h).or(own.repair_sd_h) {
            Some(_) => Err(invalid("only a module can fail or be repaired. Give it a `type`")),
            None => Ok(None),
        };
    };
    let kind = study.types.get(type_name).ok_or_else(|| invalid(&format!("there is no [types.{type_name}]")))?;
    let given = match (own.threshold, own.failure_probability) {
        (None, None) => (kind.threshold, kind.failure_probability),
        own => own,
    };
    let weakness = match (given, study.hazard.intensity.filter(|_| study.hazard.scatter.is_some())) {
        ((_, Some(chance)), _) => Weakness::Outlasts(1.0 - chance),
        ((Some(threshold), _), Some(intensity)) => {
            let radius_m =
                if threshold < intensity { (intensity / threshold).ln() / study.hazard.attenuation_per_m } else { 0.0 };
            Weakness::Within { square_m2: (radius_m * radius_m) as f32 }
        }
        ((Some(_), _), None) => return Err(invalid("a threshold needs `intensity` and `scatter` under [hazard]")),
        _ => return Err(invalid("give it or its type a `threshold` or a `failure_probability`")),
    };
    let module = Module {
        kind: types.partition_point(|other| other < type_name),
        weakness,
        repair_h: own.repair_h.unwrap_or(kind.repair_h),
        repair_sd_h: own.repair_sd_h.unwrap_or(kind.repair_sd_h),
    };
    Ok(Some((module, own.size_m.unwrap_or(kind.size_m))))
}
