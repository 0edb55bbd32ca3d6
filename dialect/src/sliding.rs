//! Sums, means and spreads of doubles over a moving frame.
//!
//! DataFusion subtracts the rows that leave a frame, so their rounding errors stay: after one wet day, the rain of five
//! dry ones is never 0 again. Here nothing is subtracted.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{DataType, Float64Type};
use datafusion::common::{DFSchema, ScalarValue, internal_err};
use datafusion::error::Result;
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::{Accumulator, AggregateUDF, AggregateUDFImpl, ExprSchemable, Signature, Volatility};

const NAMES: [&str; 6] = ["sum", "avg", "var", "var_pop", "stddev", "stddev_pop"];

/// Tells whether the call was changed. Types must have been coerced.
pub(crate) fn mend(call: &mut WindowFunction, schema: &DFSchema) -> bool {
    let Some(name) = NAMES.into_iter().find(|name| *name == call.fun.name()) else { return false };
    let is_of_doubles = matches!(&call.params.args[..], [value] if value.get_type(schema).is_ok_and(|found| found == DataType::Float64));
    if !is_of_doubles || call.params.distinct || call.params.window_frame.is_ever_expanding() {
        return false;
    }
    let signature = Signature::exact(vec![DataType::Float64], Volatility::Immutable);
    call.fun = Arc::new(AggregateUDF::new_from_impl(Sliding { name, signature })).into();
    true
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Sliding {
    name: &'static str,
    signature: Signature,
}

impl AggregateUDFImpl for Sliding {
    fn name(&self) -> &str {
        self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::Float64)
    }

    fn accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Box::new(Frame { name: self.name, ..Frame::default() }))
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Moments {
    count: f64,
    sum: f64,
    mean: f64,
    /// The sum of the squared distances from the mean.
    squares: f64,
}

impl Moments {
    fn of(value: f64) -> Self {
        Self { count: 1.0, sum: value, mean: value, squares: if value.is_finite() { 0.0 } else { f64::NAN } }
    }

    fn with(self, other: Self) -> Self {
        if self.count == 0.0 || other.count == 0.0 {
            return if self.count == 0.0 { other } else { self };
        }
        let (count, step) = (self.count + other.count, other.mean - self.mean);
        Self {
            count,
            sum: self.sum + other.sum,
            mean: self.mean + step * other.count / count,
            squares: self.squares + other.squares + step * step * self.count * other.count / count,
        }
    }
}

/// A queue as two stacks, so that a row costs the same however wide the frame is.
#[derive(Debug, Default)]
struct Frame {
    name: &'static str,
    /// For each older value, the moments from it to the last of the older ones. The oldest is on top.
    older: Vec<Moments>,
    newer: Vec<f64>,
    of_newer: Moments,
}

impl Accumulator for Frame {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        for value in values[0].as_primitive::<Float64Type>().iter().flatten() {
            self.newer.push(value);
            self.of_newer = self.of_newer.with(Moments::of(value));
        }
        Ok(())
    }

    fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        for _ in values[0].as_primitive::<Float64Type>().iter().flatten() {
            if self.older.is_empty() {
                let mut later = Moments::default();
                while let Some(value) = self.newer.pop() {
                    later = Moments::of(value).with(later);
                    self.older.push(later);
                }
                self.of_newer = Moments::default();
            }
            self.older.pop();
        }
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let Moments { count, sum, squares, .. } = self.older.last().copied().unwrap_or_default().with(self.of_newer);
        let (fewest, value) = match self.name {
            "sum" => (1.0, sum),
            "avg" => (1.0, sum / count),
            "var_pop" => (1.0, squares / count),
            "stddev_pop" => (1.0, (squares / count).sqrt()),
            "var" => (2.0, squares / (count - 1.0)),
            _ => (2.0, (squares / (count - 1.0)).sqrt()),
        };
        Ok(ScalarValue::Float64((count >= fewest).then_some(value)))
    }

    fn size(&self) -> usize {
        size_of::<Self>() + self.older.capacity() * size_of::<Moments>() + self.newer.capacity() * size_of::<f64>()
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        internal_err!("a frame is never split")
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        internal_err!("a frame is never split")
    }
}
