//! The type that PostgreSQL would give an expression, as far as its answer depends on that.
//!
//! DataFusion has no type for `numeric` of any scale, so such a value is held as an integer or a double. Its class
//! still decides how it is divided and rounded.

use arrow::datatypes::DataType as Arrow;
use datafusion::sql::sqlparser::ast::{BinaryOperator, DataType, Expr, UnaryOperator, Value};

use super::build::last_name;

/// Numbers are in the order in which they prevail in arithmetic.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Class {
    /// NULL, a parameter or a quoted constant, which takes the type that its place needs.
    Untyped,
    Integer,
    BigInt,
    Numeric,
    /// A double that DataFusion holds as an integer, as from `date_part`.
    WholeDouble,
    Double,
    Boolean,
    Text,
    Date,
    Other,
}

impl Class {
    pub(super) fn is_number(self) -> bool {
        (Self::Integer..=Self::Double).contains(&self)
    }

    pub(super) fn is_integer(self) -> bool {
        matches!(self, Self::Integer | Self::BigInt)
    }

    /// Whether it can be a date, a time or an interval.
    pub(super) fn may_be_temporal(self) -> bool {
        matches!(self, Self::Untyped | Self::Date | Self::Other)
    }

    /// The class of a column that holds both.
    pub(super) fn common(self, other: Self) -> Self {
        let is_alike = self == other || self.min(other) == Self::Untyped || self.max(other) <= Self::Double;
        if is_alike { self.max(other) } else { Self::Other }
    }

    pub(super) fn of_all(classes: impl IntoIterator<Item = Self>) -> Self {
        classes.into_iter().fold(Self::Untyped, Self::common)
    }

    pub(super) fn of_column(data_type: &Arrow) -> Self {
        match data_type {
            Arrow::Int64 | Arrow::UInt64 => Self::BigInt,
            Arrow::Boolean => Self::Boolean,
            Arrow::Utf8 | Arrow::Utf8View => Self::Text,
            Arrow::Date32 => Self::Date,
            _ if data_type.is_integer() => Self::Integer,
            _ if data_type.is_floating() => Self::Double,
            _ => Self::Other,
        }
    }

    pub(super) fn of_type(data_type: &DataType) -> Self {
        use DataType::*;
        match data_type {
            SmallInt(_) | Int2(_) | Int(_) | Integer(_) | Int4(_) => Self::Integer,
            BigInt(_) | Int8(_) => Self::BigInt,
            Numeric(_) | Decimal(_) => Self::Numeric,
            Float(_) | Real | Float4 | Double(_) | DoublePrecision | Float8 => Self::Double,
            Boolean | Bool => Self::Boolean,
            Text | Varchar(_) | CharacterVarying(_) | Char(_) | Character(_) | String(_) => Self::Text,
            Date => Self::Date,
            _ => Self::Other,
        }
    }

    /// The class of anything but a column. `parts` has those of its direct parts, in the order of the tree's fields.
    pub(super) fn of(expr: &Expr, parts: &[Self]) -> Self {
        let first = parts.first().copied().unwrap_or(Self::Other);
        match expr {
            Expr::Value(value) => match &value.value {
                Value::Number(digits, _) if digits.parse::<i32>().is_ok() => Self::Integer,
                Value::Number(digits, _) if digits.parse::<i64>().is_ok() => Self::BigInt,
                Value::Number(..) => Self::Numeric,
                Value::Boolean(_) => Self::Boolean,
                _ => Self::Untyped,
            },
            Expr::Cast { data_type, .. } => Self::of_type(data_type),
            Expr::TypedString(constant) => Self::of_type(&constant.data_type),
            Expr::Nested(_) | Expr::Subquery(_) => first,
            Expr::UnaryOp { op: UnaryOperator::Not, .. } => Self::Boolean,
            Expr::UnaryOp { .. } => first,
            Expr::Floor { .. } | Expr::Ceil { .. } => first.max(Self::Numeric),
            Expr::Extract { .. } => Self::Numeric,
            Expr::Position { .. } => Self::Integer,
            Expr::Substring { .. } | Expr::Trim { .. } => Self::Text,
            Expr::BinaryOp { op, .. } => Self::of_operation(first, op, parts[1]),
            Expr::Case { operand, else_result, .. } => {
                let results = parts.iter().skip(usize::from(operand.is_some()) + 1).step_by(2);
                Self::of_all(results.chain(else_result.as_ref().and(parts.last())).copied())
            }
            Expr::Function(call) => Self::of_call(&last_name(&call.name), first, parts),
            Expr::IsNull(_) | Expr::IsNotNull(_) | Expr::InList { .. } | Expr::Between { .. } => Self::Boolean,
            _ => Self::Other,
        }
    }

    fn of_operation(left: Self, op: &BinaryOperator, right: Self) -> Self {
        use BinaryOperator::*;
        match (left, op, right) {
            (_, Eq | NotEq | Lt | LtEq | Gt | GtEq | And | Or, _) => Self::Boolean,
            (Self::Text, StringConcat, _) | (_, StringConcat, Self::Text) => Self::Text,
            (Self::Date, Minus, Self::Date | Self::Untyped) => Self::Integer,
            (Self::Date, Plus | Minus, days) if days.is_integer() => Self::Date,
            (_, PGExp, _) => Self::of_call("power", left, &[left, right]),
            (_, Plus | Minus | Multiply | Divide | Modulo, _) if left.common(right).is_number() => left.common(right),
            _ => Self::Other,
        }
    }

    fn of_call(name: &str, first: Self, parts: &[Self]) -> Self {
        let all = Self::of_all(parts.iter().copied());
        match name {
            "count" | "row_number" | "rank" | "dense_rank" | "regr_count" | "days_between" => Self::BigInt,
            "length" | "char_length" | "strpos" | "ntile" | "cardinality" | "array_length" | "width_bucket" => {
                Self::Integer
            }
            "sum" if first == Self::Integer => Self::BigInt,
            "sum" | "avg" | "stddev" | "stddev_samp" | "stddev_pop" | "variance" | "var_samp" | "var_pop" | "round"
            | "trunc" | "ceiling" | "signum" => first.max(Self::Numeric),
            "min" | "max" | "abs" | "nullif" | "lag" | "lead" | "first_value" | "last_value" | "nth_value" => first,
            "coalesce" | "greatest" | "least" | "mod" => all,
            "power" | "pow" | "sqrt" | "exp" | "ln" | "log" if all == Self::Numeric => all,
            "power" | "pow" | "sqrt" | "exp" | "ln" | "log" | "pi" | "hours_between" => Self::Double,
            "date_part" => Self::WholeDouble,
            "current_date" | "make_date" | "to_date" | "local_day" | "add_days" | "month_start" => Self::Date,
            "concat" | "lower" | "upper" | "to_char" => Self::Text,
            "bool_and" | "bool_or" => Self::Boolean,
            _ => Self::Other,
        }
    }
}
