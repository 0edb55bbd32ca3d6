//! Each buried section's life, fault class and due dates.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch};
use chrono::Months;
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::steel::{
    Aggressiveness, Condition, DefectGrowth, Life, Section, SteelParameters, Survey, Weibull,
};
use groundwatch_schemas::{Columns, date_from_days, days_from_date};
use rayon::prelude::*;

use super::{Table, cell, some_of};
use crate::StepContext;

const DAYS_PER_YEAR: f64 = 365.25;
/// A limit further off than this gets no date, and the coating is taken to last this long.
const FORECAST_YEARS: f64 = 1000.0;

struct Visit {
    day: i32,
    defects_per_km: f64,
    cumulative: bool,
    repaired: bool,
}

/// One row of `pipe_sections`, with its surveys up to the run's end.
struct Pipe<'a> {
    row: RecordBatch,
    visits: &'a [Visit],
    installed_on: i32,
    as_of: i32,
    parameters: &'a SteelParameters,
}

#[derive(Clone, Copy)]
struct Lives {
    survival: f64,
    horizon_survival: f64,
    mean_years: f64,
}

struct Coating {
    growth: Option<DefectGrowth>,
    limit_per_km: Option<f64>,
    limit_on: Option<i32>,
    /// Its life, where a record or the surveys fix it.
    end: Option<Life>,
    failed: Option<bool>,
}

struct Assessment {
    age_years: f64,
    cathodic: bool,
    coating: Coating,
    after_effect: Option<Lives>,
    by_rates: Option<Lives>,
    block: Option<Lives>,
    basis: &'static str,
    soil: Option<Aggressiveness>,
    lacks_cathodic: Option<bool>,
    fault_class: Option<u8>,
    failed_on: Option<i32>,
    protection_lost_on: Option<i32>,
    last_survey_on: Option<i32>,
    next_survey_on: Option<i32>,
    repair_due_on: Option<i32>,
}

fn add_months(day: i32, months: u32) -> Option<i32> {
    date_from_days(day).checked_add_months(Months::new(months)).map(days_from_date)
}

impl Pipe<'_> {
    fn number(&self, name: &str) -> Result<Option<f64>> {
        Ok(cell(&self.row.floats(name)?, 0))
    }

    fn is(&self, name: &str) -> Result<bool> {
        Ok(cell(&self.row.flags(name)?, 0) == Some(true))
    }

    /// The day of a recorded failure before the run's end.
    fn failed_on(&self, name: &str) -> Result<Option<i32>> {
        Ok(cell(&self.row.dates(name)?, 0).filter(|day| *day < self.as_of))
    }

    fn failure(&self, name: &str) -> Result<Option<Life>> {
        Ok(self.failed_on(name)?.map(|day| Life::EndsAt { years: self.age_years(day) }))
    }

    fn age_years(&self, day: i32) -> f64 {
        f64::from(day - self.installed_on).max(0.0) / DAYS_PER_YEAR
    }

    fn life(&self, element: &str) -> Result<Option<Weibull>> {
        let shape = self.number(&format!("{element}_shape"))?.unwrap_or(1.0);
        Ok(self.number(&format!("{element}_rate_per_year"))?.map(|rate_per_year| Weibull { rate_per_year, shape }))
    }

    fn coating(&self) -> Result<Coating> {
        let survey = |&Visit { day, defects_per_km, cumulative, .. }: &Visit| Survey {
            age_years: self.age_years(day),
            defects_per_km,
            cumulative,
        };
        let surveys: Vec<Survey> = self.visits.iter().map(survey).collect();
        let survey_years = self.survey_years()?;
        let growth = (!surveys.is_empty()).then(|| DefectGrowth::fit_surveyed_every(&surveys, survey_years));
        let limit_per_km = self.number("defect_limit_per_km")?.or(self.parameters.defect_limit_per_km);
        let judged = growth.as_ref().zip(limit_per_km);
        let limit_years = judged.and_then(|(growth, limit)| growth.age_at_limit_years(limit));
        let limit_on = limit_years
            .filter(|years| *years < FORECAST_YEARS)
            .map(|years| self.installed_on + (years * DAYS_PER_YEAR).round() as i32);
        let recorded = self.failure("coating_failed_on")?;
        let failed = recorded.map(|_| true).or(judged.map(|_| limit_on.is_some_and(|day| day < self.as_of)));
        // Surveys that found nothing are the best evidence of all, and must not leave the coating to its rate.
        let never = judged.and_then(|(growth, _)| growth.exponent()).map(|_| FORECAST_YEARS);
        let end = recorded.or(limit_years.or(never).map(|years| Life::EndsAt { years: years.min(FORECAST_YEARS) }));
        Ok(Coating { growth, limit_per_km, limit_on, end, failed })
    }

    fn lives(&self, section: &Section, survival: fn(&Section, f64) -> f64, mean: fn(&Section) -> f64) -> Lives {
        Lives {
            survival: survival(section, self.age_years(self.as_of)),
            horizon_survival: survival(section, self.parameters.horizon_years),
            mean_years: mean(section),
        }
    }

    /// Steel that has failed has lived its life, whatever the rates expected.
    fn lived_until(&self, failed_on: i32) -> Lives {
        let years = self.age_years(failed_on);
        Lives { survival: 0.0, horizon_survival: f64::from(years > self.parameters.horizon_years), mean_years: years }
    }

    fn survey_years(&self) -> Result<f64> {
        Ok(match (self.is("major_crossing")?, self.is("crossing")?) {
            (true, _) => self.parameters.major_crossing_survey_years,
            (_, true) => self.parameters.crossing_survey_years,
            _ => self.parameters.survey_years,
        })
    }

    /// From the last survey, or from the laying if there was none.
    fn next_survey_on(&self) -> Result<Option<i32>> {
        let years = self.survey_years()?;
        Ok(add_months(self.visits.last().map_or(self.installed_on, |visit| visit.day), (12.0 * years).round() as u32))
    }

    /// What earlier surveys found counts as repaired.
    fn repair_due_on(&self) -> Result<Option<i32>> {
        let Some((last, earlier)) = self.visits.split_last() else { return Ok(None) };
        let total = |total: f64, visit: &Visit| visit.defects_per_km + if visit.cumulative { 0.0 } else { total };
        let found_before = if last.cumulative { earlier.iter().fold(0.0, total) } else { 0.0 };
        let urgent = self.is("built_up")? || self.is("stray_current")?;
        let months = if urgent { self.parameters.urgent_repair_months } else { self.parameters.repair_months };
        Ok(add_months(last.day, months).filter(|_| last.defects_per_km > found_before && !last.repaired))
    }

    fn assess(&self) -> Result<Assessment> {
        let (coating, cathodic) = (self.coating()?, self.is("cathodic")?);
        let cathodic_end = self.failure("cathodic_failed_on")?.filter(|_| cathodic);
        let steel = self.life("protected")?.zip(self.life("bare")?);
        let section = |coating: Option<Life>, cathodic_life: Option<Life>| {
            let protectors = if cathodic { vec![coating?, cathodic_life?] } else { vec![coating?] };
            steel.map(|(protected, bare)| Section { protected, bare, protectors })
        };
        let rated_lives = (self.life("coating")?.map(Life::Random), self.life("cathodic")?.map(Life::Random));
        let rated = section(rated_lives.0, rated_lives.1);
        let known = section(coating.end.or(rated_lives.0), cathodic_end.or(rated_lives.1));
        let after_effect = |section: &Section| self.lives(section, Section::survival, Section::mean_life_years);

        let soil = self.parameters.aggressiveness(self.number("soil_resistivity_ohm_m")?, self.number("current_a_m2")?);
        let exposed = self.is("bio_aggressive")? || self.is("stray_current")?;
        let needs_cathodic = if exposed { Some(true) } else { soil.map(|soil| soil > Aggressiveness::Low) };
        let failed_on = self.failed_on("failed_on")?;
        let coating_lost_on = self.failed_on("coating_failed_on")?.or(coating.limit_on.filter(|day| *day < self.as_of));
        let condition = Condition {
            main_failed: failed_on.is_some(),
            coating_failed: coating.failed,
            cathodic_failed: cathodic.then_some(cathodic_end.is_some()),
        };
        Ok(Assessment {
            age_years: self.age_years(self.as_of),
            cathodic,
            after_effect: failed_on.map(|day| self.lived_until(day)).or_else(|| known.as_ref().map(after_effect)),
            by_rates: rated.as_ref().map(after_effect),
            block: rated
                .or(known)
                .map(|section| self.lives(&section, Section::block_survival, Section::block_mean_life_years)),
            basis: match (self.failure("coating_failed_on")?, coating.end, cathodic_end) {
                _ if failed_on.is_some() => "recorded",
                (None, Some(_), _) => "surveys",
                (None, None, None) => "rates",
                _ => "recorded",
            },
            soil,
            lacks_cathodic: if cathodic && cathodic_end.is_none() { Some(false) } else { needs_cathodic },
            fault_class: condition.fault_class(soil),
            failed_on,
            protection_lost_on: coating_lost_on.max(self.failed_on("cathodic_failed_on")?.filter(|_| cathodic)),
            last_survey_on: self.visits.last().map(|visit| visit.day),
            next_survey_on: self.next_survey_on()?,
            repair_due_on: self.repair_due_on()?,
            coating,
        })
    }
}

pub(super) fn assess(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [sections, surveys] = inputs else { return internal_err!("assess_pipes takes two statements") };
    let (surveyed, days) = (surveys.texts("section_id")?, surveys.dates("surveyed_on")?);
    let (defects, cumulative) = (surveys.floats("defects_per_km")?, surveys.flags("cumulative")?);
    let (repaired, mut visits) = (surveys.flags("repaired")?, HashMap::<&str, Vec<Visit>>::new());
    for row in 0..surveys.num_rows() {
        visits.entry(surveyed.value(row)).or_default().push(Visit {
            day: days.value(row),
            defects_per_km: defects.value(row),
            cumulative: cell(&cumulative, row) == Some(true),
            repaired: cell(&repaired, row) == Some(true),
        });
    }
    let (ids, regions, laid) =
        (sections.texts("section_id")?, sections.texts("region")?, sections.dates("installed_on")?);
    let parameters = &context.assumptions.parameters.steel;
    let assess = |row: usize| {
        let visits = visits.get(ids.value(row)).map_or(&[][..], Vec::as_slice);
        let (installed_on, as_of) = (laid.value(row), days_from_date(context.as_of));
        Pipe { row: sections.slice(row, 1), visits, installed_on, as_of, parameters }.assess()
    };
    let pipes = (0..sections.num_rows()).into_par_iter().map(assess).collect::<Result<Vec<_>>>()?;

    let lacking = |lacks: fn(&Assessment) -> bool| {
        some_of(ids.iter().flatten().zip(&pipes).filter(|(_, pipe)| lacks(pipe)).map(|(id, _)| id))
    };
    if let Some(ids) = lacking(|pipe| pipe.after_effect.is_none()) {
        context.note(format!(
            "The life of section {ids} is unknown. In `pipe_sections`, give the failure rates of the steel, protected \
             and bare, and of each protector."
        ));
    }
    if let Some(ids) = lacking(|pipe| pipe.coating.growth.is_some() && pipe.coating.limit_per_km.is_none()) {
        context.note(format!(
            "The coating of section {ids} has no limit to be judged by. Give `defect_limit_per_km` in `pipe_sections` \
             or under [model.steel]."
        ));
    }
    if let Some(ids) = lacking(|pipe| pipe.coating.growth.as_ref().is_some_and(|found| found.unrecorded_per_km() > 0.0))
    {
        context.note(format!(
            "The surveys of section {ids} begin late or have a gap, so the defects of those years are estimated. \
             Import the missing surveys, or set `cumulative` on a count that holds all since the laying."
        ));
    }
    let mut table = table(&pipes, parameters.horizon_years);
    table.columns.extend([("section_id", Arc::new(ids) as ArrayRef), ("region", Arc::new(regions))]);
    table.finish()
}

fn table(pipes: &[Assessment], horizon_years: f64) -> Table<'_, Assessment> {
    let mut table = Table::new(pipes);
    table.number("age_years", |pipe| Some(pipe.age_years));
    table.number("horizon_years", |_| Some(horizon_years));
    table.count("protectors", |pipe| Some(1 + usize::from(pipe.cathodic)));
    let mut add_lives = |[now, horizon, mean]: [&'static str; 3], lives: fn(&Assessment) -> Option<Lives>| {
        table.number(now, |pipe| Some(lives(pipe)?.survival));
        table.number(horizon, |pipe| Some(lives(pipe)?.horizon_survival));
        table.number(mean, |pipe| Some(lives(pipe)?.mean_years));
    };
    add_lives(["survival", "horizon_survival", "mean_life_years"], |pipe| pipe.after_effect);
    add_lives(["rated_survival", "rated_horizon_survival", "rated_mean_life_years"], |pipe| pipe.by_rates);
    add_lives(["block_survival", "block_horizon_survival", "block_mean_life_years"], |pipe| pipe.block);
    table.text("life_basis", |pipe| pipe.after_effect.map(|_| pipe.basis));
    table.text("aggressiveness", |pipe| pipe.soil.map(Aggressiveness::name));
    table.flag("lacks_cathodic", |pipe| pipe.lacks_cathodic);
    table.count("fault_class", |pipe| pipe.fault_class.map(usize::from));
    table.number("defects_per_km", |pipe| Some(pipe.coating.growth.as_ref()?.total_per_km()));
    table.number("unrecorded_defects_per_km", |pipe| Some(pipe.coating.growth.as_ref()?.unrecorded_per_km()));
    table.date("failed_on", |pipe| pipe.failed_on);
    table.date("protection_lost_on", |pipe| pipe.protection_lost_on);
    table.number("defect_growth_per_km_year", |pipe| pipe.coating.growth.as_ref()?.rate_per_km_year());
    table.number("growth_exponent", |pipe| pipe.coating.growth.as_ref()?.exponent());
    table.number("defect_limit_per_km", |pipe| pipe.coating.limit_per_km);
    table.date("limit_on", |pipe| pipe.coating.limit_on);
    table.date("last_survey_on", |pipe| pipe.last_survey_on);
    table.date("next_survey_on", |pipe| pipe.next_survey_on);
    table.date("repair_due_on", |pipe| pipe.repair_due_on);
    table
}
