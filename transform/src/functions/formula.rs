//! Turns a plain Rust function into a vectorised SQL function.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Float64Array, StringArray};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Float64Type};
use datafusion::common::{exec_datafusion_err, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::{
    ColumnarValue, DocSection, Documentation, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};
use groundwatch_models::{DomainError, Parameters};
use groundwatch_schemas::Kind;

use crate::Assumptions;

/// A SQL function with its documentation.
#[derive(Debug)]
pub(super) struct Formula {
    pub(super) name: &'static str,
    pub(super) arguments: &'static [&'static str],
    pub(super) meaning: &'static str,
    /// A call with constant arguments. The reference shows it with its result.
    pub(super) example: &'static str,
    pub(super) body: Body,
}

/// How a function computes. `Number` and `Label` take numbers, and give NULL if any is NULL.
#[derive(Debug)]
pub(super) enum Body {
    Number(fn(&Parameters, &[f64]) -> Result<f64, DomainError>),
    Label(fn(&Parameters, &[f64]) -> Result<&'static str, DomainError>),
    /// Gets whole columns, cast to `takes`, and handles NULL itself.
    Arrays {
        takes: &'static [Kind],
        gives: Kind,
        run: fn(&Assumptions, &[ArrayRef]) -> Result<ArrayRef>,
    },
}

impl Formula {
    pub(super) fn bind(&'static self, assumptions: Arc<Assumptions>) -> ScalarUDF {
        let section = DocSection { include: true, label: "groundwatch", description: None };
        let documentation =
            Documentation::builder(section, self.meaning, self.syntax()).with_sql_example(self.example).build();
        ScalarUDF::new_from_impl(Bound {
            formula: self,
            assumptions,
            signature: Signature::user_defined(Volatility::Immutable),
            documentation,
        })
    }

    fn syntax(&self) -> String {
        format!("{}({})", self.name, self.arguments.join(", "))
    }

    fn takes(&self) -> Vec<DataType> {
        match self.body {
            Body::Arrays { takes, .. } => takes.iter().map(|kind| kind.data_type()).collect(),
            _ => vec![DataType::Float64; self.arguments.len()],
        }
    }
}

#[derive(Debug)]
struct Bound {
    formula: &'static Formula,
    assumptions: Arc<Assumptions>,
    signature: Signature,
    documentation: Documentation,
}

impl PartialEq for Bound {
    fn eq(&self, other: &Self) -> bool {
        self.formula.name == other.formula.name
            && (Arc::ptr_eq(&self.assumptions, &other.assumptions) || self.assumptions == other.assumptions)
    }
}

impl Eq for Bound {}

impl Hash for Bound {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.formula.name.hash(state);
    }
}

impl Bound {
    fn each_row<T: Copy, A: FromIterator<Option<T>>>(
        &self,
        arrays: &[ArrayRef],
        run: fn(&Parameters, &[f64]) -> Result<T, DomainError>,
    ) -> Result<A> {
        let columns: Vec<&Float64Array> = arrays.iter().map(|array| array.as_primitive::<Float64Type>()).collect();
        let mut numbers = vec![0.0; columns.len()];
        let mut last = None;
        (0..columns.first().map_or(0, |column| column.len()))
            .map(|row| {
                if columns.iter().any(|column| column.is_null(row)) {
                    return Ok(None);
                }
                // Daily rows often repeat their arguments for a month.
                if last.is_none() || columns.iter().zip(&numbers).any(|(column, number)| column.value(row) != *number) {
                    numbers.iter_mut().zip(&columns).for_each(|(number, column)| *number = column.value(row));
                    last = Some(
                        run(&self.assumptions.parameters, &numbers)
                            .map_err(|error| exec_datafusion_err!("{}: {error}", self.formula.name))?,
                    );
                }
                Ok(last)
            })
            .collect()
    }
}

impl ScalarUDFImpl for Bound {
    fn name(&self) -> &str {
        self.formula.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn documentation(&self) -> Option<&Documentation> {
        Some(&self.documentation)
    }

    fn coerce_types(&self, given: &[DataType]) -> Result<Vec<DataType>> {
        let takes = self.formula.takes();
        if given.len() != takes.len() {
            return plan_err!("{} takes {} arguments, not {}", self.formula.syntax(), takes.len(), given.len());
        }
        Ok(takes)
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(match self.formula.body {
            Body::Number(_) => DataType::Float64,
            Body::Label(_) => DataType::Utf8,
            Body::Arrays { gives, .. } => gives.data_type(),
        })
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let strict = CastOptions { safe: false, ..CastOptions::default() };
        let arrays = (call.args.iter().zip(self.formula.takes()))
            .map(|(value, wanted)| Ok(cast_with_options(&value.to_array(call.number_rows)?, &wanted, &strict)?))
            .collect::<Result<Vec<_>>>()?;
        Ok(ColumnarValue::Array(match self.formula.body {
            Body::Number(run) => Arc::new(self.each_row::<_, Float64Array>(&arrays, run)?),
            Body::Label(run) => Arc::new(self.each_row::<_, StringArray>(&arrays, run)?),
            Body::Arrays { run, .. } => run(&self.assumptions, &arrays)?,
        }))
    }
}
