//! SQL functions that only the server has, or has otherwise.

use std::sync::Arc;

use arrow::array::{AsArray, StringArray};
use arrow::compute::cast;
use arrow::datatypes::DataType::{Boolean, Int32, Int64, Utf8};
use arrow::datatypes::{Field, Int32Type, Int64Type};
use datafusion::common::{ScalarValue, exec_err, resources_err};
use datafusion::error::Result;
use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::logical_expr::expr_fn::SimpleScalarUDF;
use datafusion::logical_expr::{
    ColumnarValue, ScalarFunctionArgs, ScalarFunctionImplementation, ScalarUDF, Signature, TypeSignature, Volatility,
};

use super::objects::{DATABASE, Function, Objects, sql_name};
use crate::serve::variables::Variables;

/// Tools ask these about objects that do not exist here, and about sizes that are not kept.
const UNKNOWN: [&str; 7] = [
    "pg_get_function_sqlbody",
    "pg_get_serial_sequence",
    "pg_get_triggerdef",
    "pg_get_viewdef",
    "pg_size_pretty",
    "pg_table_size",
    "shobj_description",
];

/// There is one schema, and nothing in it hides anything.
const VISIBLE: [&str; 3] = ["pg_collation_is_visible", "pg_function_is_visible", "pg_type_is_visible"];

/// A text about an object, by its oid and the number of one of its columns, which is 0 for the whole.
type Lookup = fn(&Objects, i32, i32) -> Option<String>;

const LOOKUPS: [(&str, Lookup); 7] = [
    ("col_description", comment),
    ("obj_description", |objects, oid, _| {
        comment(objects, oid, 0).or_else(|| Some(function(objects, oid)?.meaning.clone()))
    }),
    ("pg_get_constraintdef", |objects, oid, _| {
        let table = objects.tables.iter().find(|table| table.constraint_oid() == oid)?;
        Some(format!("PRIMARY KEY ({})", table.key().join(", ")))
    }),
    ("pg_get_indexdef", |objects, oid, column| {
        let table = objects.tables.iter().find(|table| table.index_oid() == oid)?;
        Some(match usize::try_from(column - 1) {
            Ok(index) => table.key().get(index)?.to_string(),
            Err(_) => format!(
                "CREATE UNIQUE INDEX {} ON {} USING btree ({})",
                table.key_name(),
                table.doc.name,
                table.key().join(", ")
            ),
        })
    }),
    ("pg_get_function_arguments", |objects, oid, _| Some(function(objects, oid)?.arguments.clone())),
    ("pg_get_function_identity_arguments", |objects, oid, _| Some(function(objects, oid)?.arguments.clone())),
    ("pg_get_function_result", |objects, oid, _| Some(sql_name(&function(objects, oid)?.result).into())),
];

fn comment(objects: &Objects, oid: i32, column: i32) -> Option<String> {
    let table = objects.tables.iter().find(|table| table.oid == oid)?;
    table.comments().find(|(number, _)| *number == column).map(|(_, comment)| comment)
}

fn function(objects: &Objects, oid: i32) -> Option<&Function> {
    objects.functions.iter().find(|function| function.oid == oid)
}

pub(super) fn register(
    state: &mut SessionState,
    objects: &Arc<Objects>,
    variables: Variables,
    memory_bytes: usize,
) -> Result<()> {
    let value = |name| variables.get(name).unwrap_or_default();
    let version = format!("PostgreSQL {} (groundwatch {})", value("server_version"), env!("CARGO_PKG_VERSION"));
    let known = [
        ("version", version.as_str()),
        ("current_database", DATABASE),
        ("session_user", value("session_authorization")),
    ];
    for (name, text) in known {
        state.register_udf(constant(name, TypeSignature::Nullary, text.into()))?;
    }
    for name in UNKNOWN {
        state.register_udf(constant(name, TypeSignature::VariadicAny, ScalarValue::Utf8(None)))?;
    }
    for name in VISIBLE {
        state.register_udf(constant(name, TypeSignature::VariadicAny, true.into()))?;
    }
    for (name, find) in LOOKUPS {
        state.register_udf(lookup(name, find, objects.clone()))?;
    }
    state.register_udf(constant("pg_advisory_unlock_all", TypeSignature::Nullary, "".into()))?;
    state.register_udf(constant("pg_is_in_recovery", TypeSignature::Nullary, false.into()))?;
    state.register_udf(constant("pg_my_temp_schema", TypeSignature::Nullary, 0.into()))?;
    let takes = vec![TypeSignature::Exact(vec![Utf8, Utf8, Boolean])];
    state.register_udf(giving_text("set_config", takes, Arc::new(|given: &[ColumnarValue]| Ok(given[1].clone()))))?;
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

fn constant(name: &str, takes: TypeSignature, value: ScalarValue) -> Arc<ScalarUDF> {
    let (signature, gives) = (Signature::new(takes, Volatility::Stable), value.data_type());
    let body = move |_: &[ColumnarValue]| Ok(ColumnarValue::Scalar(value.clone()));
    Arc::new(SimpleScalarUDF::new_with_signature(name, signature, gives, Arc::new(body)).into())
}

fn lookup(name: &str, find: Lookup, objects: Arc<Objects>) -> Arc<ScalarUDF> {
    let body = move |arguments: &[ColumnarValue]| {
        let arguments = ColumnarValue::values_to_arrays(arguments)?;
        let (oids, columns) = (cast(&arguments[0], &Int32)?, cast(arguments.get(1).unwrap_or(&arguments[0]), &Int32)?);
        let rows = oids.as_primitive::<Int32Type>().iter().zip(columns.as_primitive::<Int32Type>());
        let found =
            rows.map(|(oid, column)| find(&objects, oid?, column.filter(|_| arguments.len() > 1).unwrap_or(0).max(0)));
        Ok(ColumnarValue::Array(Arc::new(found.collect::<StringArray>())))
    };
    giving_text(name, vec![TypeSignature::VariadicAny], Arc::new(body))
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
