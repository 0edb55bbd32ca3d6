//! A plain Rust function of arrays as a SQL function.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, IntervalMonthDayNanoArray, TimestampMicrosecondArray};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{
    DataType, Field, FieldRef, Float64Type, IntervalMonthDayNanoType, IntervalUnit, TimeUnit, TimestampMicrosecondType,
};
use datafusion::common::{ScalarValue, plan_datafusion_err};
use datafusion::error::Result;
use datafusion::logical_expr::simplify::{ExprSimplifyResult, SimplifyContext};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};

use crate::values::Interval;

pub(crate) const INTERVAL: DataType = DataType::Interval(IntervalUnit::MonthDayNano);

pub(crate) fn timestamp(is_instant: bool) -> DataType {
    DataType::Timestamp(TimeUnit::Microsecond, is_instant.then(|| "UTC".into()))
}

/// The types that arguments are cast to, and that of the result.
pub(super) type Types = Option<(Vec<DataType>, DataType)>;

/// A function that gives NULL only if an argument is NULL, or is a list.
#[derive(Debug)]
pub(super) struct Definition {
    pub(super) name: &'static str,
    /// What to write, for one who gave it other types.
    pub(super) usage: &'static str,
    pub(super) types: fn(&[DataType]) -> Types,
    pub(super) run: fn(&[ArrayRef]) -> Result<ArrayRef>,
    /// Whether, for a first argument of this type, it gives that argument. The call is then dropped.
    pub(super) passes: fn(&DataType) -> bool,
}

impl Definition {
    pub(super) const fn new(
        name: &'static str,
        usage: &'static str,
        types: fn(&[DataType]) -> Types,
        run: fn(&[ArrayRef]) -> Result<ArrayRef>,
    ) -> Self {
        Self { name, usage, types, run, passes: |_| false }
    }

    pub(super) const fn passing(self, passes: fn(&DataType) -> bool) -> Self {
        Self { passes, ..self }
    }

    pub(super) fn function(&'static self) -> ScalarUDF {
        ScalarUDF::new_from_impl(Function {
            definition: self,
            signature: Signature::user_defined(Volatility::Immutable),
        })
    }

    fn resolve(&self, given: &[DataType]) -> Result<(Vec<DataType>, DataType)> {
        (self.types)(given).ok_or_else(|| {
            let given: Vec<String> = given.iter().map(ToString::to_string).collect();
            plan_datafusion_err!("write {}; it was given {}", self.usage, given.join(", "))
        })
    }
}

#[derive(Debug)]
struct Function {
    definition: &'static Definition,
    signature: Signature,
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Function {}

impl Hash for Function {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name().hash(state);
    }
}

impl ScalarUDFImpl for Function {
    fn name(&self) -> &str {
        self.definition.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn coerce_types(&self, given: &[DataType]) -> Result<Vec<DataType>> {
        Ok(self.definition.resolve(given)?.0)
    }

    fn return_type(&self, given: &[DataType]) -> Result<DataType> {
        Ok(self.definition.resolve(given)?.1)
    }

    fn return_field_from_args(&self, call: ReturnFieldArgs) -> Result<FieldRef> {
        let given: Vec<DataType> = call.arg_fields.iter().map(|field| field.data_type().clone()).collect();
        let is_nullable = call.arg_fields.iter().any(|field| field.is_nullable() || field.data_type().is_nested());
        Ok(Arc::new(Field::new(self.name(), self.return_type(&given)?, is_nullable)))
    }

    fn simplify(&self, mut arguments: Vec<Expr>, context: &SimplifyContext) -> Result<ExprSimplifyResult> {
        let first = arguments.first().and_then(|first| context.get_data_type(first).ok());
        Ok(if first.as_ref().is_some_and(self.definition.passes) {
            ExprSimplifyResult::Simplified(arguments.remove(0))
        } else {
            ExprSimplifyResult::Original(arguments)
        })
    }

    fn invoke_with_args(&self, mut call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let given: Vec<DataType> = call.args.iter().map(ColumnarValue::data_type).collect();
        let (takes, _) = self.definition.resolve(&given)?;
        if (self.definition.passes)(&given[0]) {
            return Ok(call.args.remove(0));
        }
        let arrays = ColumnarValue::values_to_arrays(&call.args)?;
        let arrays = arrays.iter().zip(&takes).map(|(array, wanted)| strict_cast(array, wanted));
        let result = (self.definition.run)(&arrays.collect::<Result<Vec<_>>>()?)?;
        let result = strict_cast(&result, call.return_field.data_type())?;
        Ok(if call.args.iter().all(|argument| matches!(argument, ColumnarValue::Scalar(_))) {
            ColumnarValue::Scalar(ScalarValue::try_from_array(&result, 0)?)
        } else {
            ColumnarValue::Array(result)
        })
    }
}

pub(super) fn strict_cast(array: &ArrayRef, wanted: &DataType) -> Result<ArrayRef> {
    Ok(cast_with_options(array, wanted, &CastOptions { safe: false, ..CastOptions::default() })?)
}

/// For a function of just these types.
pub(super) fn taking<const N: usize>(given: &[DataType], takes: [DataType; N], gives: DataType) -> Types {
    (given.len() == N).then(|| (takes.into(), gives))
}

/// The type in which to take a time. As in PostgreSQL, a date or a quoted constant is taken as an instant.
pub(super) fn as_time(given: &DataType) -> Option<DataType> {
    match given {
        DataType::Timestamp(_, zone) => Some(timestamp(zone.is_some())),
        DataType::Date32 | DataType::Date64 | DataType::Null => Some(timestamp(true)),
        _ => given.is_string().then(|| timestamp(true)),
    }
}

pub(super) fn times(array: &ArrayRef) -> impl Iterator<Item = Option<i64>> {
    array.as_primitive::<TimestampMicrosecondType>().iter()
}

pub(super) fn intervals(array: &ArrayRef) -> impl Iterator<Item = Option<Interval>> {
    array.as_primitive::<IntervalMonthDayNanoType>().iter().map(|interval| interval.map(Interval::from))
}

pub(super) fn doubles(array: &ArrayRef) -> impl Iterator<Item = Option<f64>> {
    array.as_primitive::<Float64Type>().iter()
}

pub(super) fn texts(array: &ArrayRef) -> impl Iterator<Item = Option<&str>> {
    array.as_string::<i32>().iter()
}

/// Rows of two columns, which are NULL if either is.
pub(super) fn both<A, B>(
    first: impl Iterator<Item = Option<A>>,
    second: impl Iterator<Item = Option<B>>,
) -> impl Iterator<Item = Option<(A, B)>> {
    first.zip(second).map(|(first, second)| first.zip(second))
}

/// An array of what `work` makes of each row that is not NULL.
pub(super) fn each<Out: FromIterator<Option<V>> + arrow::array::Array + 'static, R, V>(
    rows: impl Iterator<Item = Option<R>>,
    mut work: impl FnMut(R) -> Result<V>,
) -> Result<ArrayRef> {
    Ok(Arc::new(rows.map(|row| row.map(&mut work).transpose()).collect::<Result<Out>>()?))
}

pub(super) fn each_interval<R>(
    rows: impl Iterator<Item = Option<R>>,
    mut work: impl FnMut(R) -> Result<Interval>,
) -> Result<ArrayRef> {
    each::<IntervalMonthDayNanoArray, _, _>(rows, |row| arrow::datatypes::IntervalMonthDayNano::try_from(work(row)?))
}

pub(super) fn each_time<R>(
    rows: impl Iterator<Item = Option<R>>,
    work: impl FnMut(R) -> Result<i64>,
) -> Result<ArrayRef> {
    each::<TimestampMicrosecondArray, _, _>(rows, work)
}
