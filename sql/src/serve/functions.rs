//! SQL functions that only the server has, or has otherwise.

use std::sync::Arc;

use arrow::array::{AsArray, StringArray};
use arrow::datatypes::DataType::{Boolean, Int64, Utf8};
use arrow::datatypes::{Field, Int64Type};
use datafusion::common::{ScalarValue, exec_err, resources_err};
use datafusion::error::Result;
use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::logical_expr::expr_fn::SimpleScalarUDF;
use datafusion::logical_expr::{
    ColumnarValue, ScalarFunctionArgs, ScalarFunctionImplementation, ScalarUDF, Signature, TypeSignature, Volatility,
};

use super::variables::Variables;

/// Tools ask these about objects that do not exist here, and about sizes and comments that are not kept.
const UNKNOWN: [&str; 8] = [
    "col_description",
    "obj_description",
    "pg_get_indexdef",
    "pg_get_serial_sequence",
    "pg_get_viewdef",
    "pg_size_pretty",
    "pg_table_size",
    "shobj_description",
];

pub(super) fn register(
    state: &mut SessionState,
    database: &str,
    variables: Variables,
    memory_bytes: usize,
) -> Result<()> {
    let value = |name| variables.get(name).unwrap_or_default();
    let version = format!("PostgreSQL {} (groundwatch {})", value("server_version"), env!("CARGO_PKG_VERSION"));
    let known = [
        ("version", version.as_str()),
        ("current_database", database),
        ("session_user", value("session_authorization")),
    ];
    for (name, text) in known {
        state.register_udf(constant(name, TypeSignature::Nullary, Some(text)))?;
    }
    for name in UNKNOWN {
        state.register_udf(constant(name, TypeSignature::VariadicAny, None))?;
    }
    state.register_udf(current_setting(variables))?;

    // These make a value of any size from small arguments, out of sight of the memory pool. Those for text are
    // held to the limit. Those for arrays are left out; `generate_series` in FROM streams its rows, and stays.
    for name in ["repeat", "lpad", "rpad"] {
        state.register_udf(bounded(state, name, memory_bytes)?)?;
    }
    for name in ["array_repeat", "array_resize", "generate_series", "range"] {
        state.deregister_udf(name)?;
    }
    Ok(())
}

fn giving_text(name: &str, takes: Vec<TypeSignature>, body: ScalarFunctionImplementation) -> Arc<ScalarUDF> {
    let signature = Signature::one_of(takes, Volatility::Stable);
    Arc::new(SimpleScalarUDF::new_with_signature(name, signature, Utf8, body).into())
}

fn constant(name: &str, takes: TypeSignature, text: Option<&str>) -> Arc<ScalarUDF> {
    let value = ColumnarValue::Scalar(ScalarValue::from(text));
    giving_text(name, vec![takes], Arc::new(move |_: &[ColumnarValue]| Ok(value.clone())))
}

fn current_setting(variables: Variables) -> Arc<ScalarUDF> {
    let body = move |arguments: &[ColumnarValue]| {
        let arguments = ColumnarValue::values_to_arrays(arguments)?;
        let missing_ok = |row| arguments.get(1).is_some_and(|flags| flags.as_boolean().value(row));
        let values = arguments[0].as_string::<i32>().iter().enumerate().map(|(row, name)| {
            match (name, name.and_then(|name| variables.get(name))) {
                (Some(name), None) if !missing_ok(row) => exec_err!("unrecognized configuration parameter \"{name}\""),
                (_, value) => Ok(value),
            }
        });
        Ok(ColumnarValue::Array(Arc::new(values.collect::<Result<StringArray>>()?)))
    };
    let takes = vec![TypeSignature::Exact(vec![Utf8]), TypeSignature::Exact(vec![Utf8, Boolean])];
    giving_text("current_setting", takes, Arc::new(body))
}

/// A function of a text and a count that refuses to make more than `memory_bytes` at once.
fn bounded(state: &SessionState, name: &'static str, memory_bytes: usize) -> Result<Arc<ScalarUDF>> {
    let (inner, config) = (state.udf(name)?, state.config().options().clone());
    let body = move |arguments: &[ColumnarValue]| {
        let arrays = ColumnarValue::values_to_arrays(arguments)?;
        let rows = arrays[0].as_string::<i32>().iter().zip(arrays[1].as_primitive::<Int64Type>());
        let unit = |text: &str| if name == "repeat" { text.len() as f64 } else { 1.0 };
        let bytes: f64 = rows.filter_map(|(text, count)| Some(unit(text?) * count?.max(0) as f64)).sum();
        if bytes > memory_bytes as f64 {
            return resources_err!("{name} would make {bytes} bytes");
        }
        let field = |data_type| Arc::new(Field::new(name, data_type, true));
        inner.invoke_with_args(ScalarFunctionArgs {
            arg_fields: arguments.iter().map(|argument| field(argument.data_type())).collect(),
            number_rows: arrays[0].len(),
            args: arguments.to_vec(),
            return_field: field(Utf8),
            config_options: config.clone(),
        })
    };
    let fill = (name != "repeat").then(|| vec![Utf8, Int64, Utf8]);
    let takes = [vec![Utf8, Int64]].into_iter().chain(fill).map(TypeSignature::Exact);
    Ok(giving_text(name, takes.collect(), Arc::new(body)))
}
