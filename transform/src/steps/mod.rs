//! The parts of a run that SQL cannot express. A query names one with `@step`.

mod daily;
mod fits;
mod log;
mod services;
mod soil;

use std::sync::{Mutex, PoisonError};

use arrow::array::RecordBatch;
use chrono::NaiveDate;
use datafusion::error::Result;

use crate::Assumptions;

/// A pure function from the rows of a query's statements to the rows of its table.
#[derive(Debug, Clone, Copy)]
pub struct Step {
    name: &'static str,
    /// Gets one batch per statement, in order, and names its output columns as the query declares them.
    run: fn(&StepContext, &[RecordBatch]) -> Result<RecordBatch>,
}

impl Step {
    pub fn find(name: &str) -> Option<Self> {
        [daily::STEPS, soil::STEPS, fits::STEPS, services::STEPS, log::STEPS]
            .into_iter()
            .flatten()
            .find(|step| step.name == name)
            .copied()
    }

    pub fn run(&self, context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
        (self.run)(context, inputs)
    }
}

/// What a step knows of the run.
#[derive(Debug)]
pub struct StepContext {
    pub assumptions: Assumptions,
    /// The run covers `from..as_of`.
    pub from: NaiveDate,
    pub as_of: NaiveDate,
    notes: Mutex<Vec<String>>,
}

impl StepContext {
    pub fn new(assumptions: Assumptions, from: NaiveDate, as_of: NaiveDate) -> Self {
        Self { assumptions, from, as_of, notes: Mutex::default() }
    }

    /// Tells the user, in one sentence, what could not be computed and what would mend it.
    pub fn note(&self, note: impl Into<String>) {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).push(note.into());
    }

    pub fn take_notes(&self) -> Vec<String> {
        std::mem::take(&mut self.notes.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
