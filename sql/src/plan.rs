//! The one gate through which a user's statement becomes a plan. Nothing that writes gets past it.

use datafusion::common::TableReference;
use datafusion::execution::SessionState;
use datafusion::prelude::{DataFrame, SQLOptions};
use datafusion::sql::parser::Statement;
use datafusion::sql::planner::object_name_to_table_reference;
use datafusion::sql::sqlparser::ast::{SetExpr, Statement as Sql};
use groundwatch_dialect::Columns;
use groundwatch_engine::Session;

use crate::error::{Error, Result};
use crate::listing;

pub(crate) async fn plan(
    session: &Session,
    state: SessionState,
    statement: Statement,
    columns: Columns,
) -> Result<DataFrame> {
    if !only_reads(&statement) {
        return Err(Error::ReadOnly);
    }
    if let Some(frame) = listed(session, &state, &statement).await? {
        return Ok(frame);
    }
    let named = state.resolve_table_references(&statement)?;
    let plan = match Box::pin(groundwatch_dialect::plan(&state, statement, columns)).await {
        Ok(plan) => plan,
        Err(error) => {
            let message = error.to_string();
            let missing = named.iter().find(|name| message.contains(&format!("{}' not found", name.table())));
            return Err(missing.map_or_else(|| error.into(), |name| no_such_table(session, name)));
        }
    };
    // A query can still write, as `SELECT … INTO` does.
    let read_only = SQLOptions::new().with_allow_ddl(false).with_allow_dml(false).with_allow_statements(false);
    read_only.verify_plan(&plan).map_err(|_| Error::ReadOnly)?;
    Ok(DataFrame::new(state, plan))
}

fn only_reads(statement: &Statement) -> bool {
    match statement {
        Statement::Statement(sql) => sql_only_reads(sql),
        Statement::Explain(explain) => only_reads(&explain.statement),
        _ => false,
    }
}

fn sql_only_reads(sql: &Sql) -> bool {
    match sql {
        Sql::Query(query) => !matches!(*query.body, SetExpr::Insert(_) | SetExpr::Update(_) | SetExpr::Delete(_)),
        Sql::Explain { statement, .. } => sql_only_reads(statement),
        Sql::ExplainTable { .. }
        | Sql::ShowTables { .. }
        | Sql::ShowColumns { .. }
        | Sql::ShowFunctions { .. }
        | Sql::ShowVariable { .. } => true,
        _ => false,
    }
}

/// The answer to a statement that lists tables, columns or functions.
async fn listed(session: &Session, state: &SessionState, statement: &Statement) -> Result<Option<DataFrame>> {
    let Statement::Statement(sql) = statement else { return Ok(None) };
    let rows = match sql.as_ref() {
        Sql::ShowTables { show_options, .. } if show_options.filter_position.is_none() => listing::tables(session)?,
        Sql::ShowFunctions { filter: None } => listing::functions(session)?,
        Sql::ExplainTable { table_name, .. } => {
            let name = object_name_to_table_reference(table_name.clone(), true)?;
            let table = state.schema_for_ref(name.clone())?.table(name.table()).await?;
            listing::columns(session, name.table(), &table.ok_or_else(|| no_such_table(session, &name))?.schema())?
        }
        _ => return Ok(None),
    };
    Ok(Some(session.context().read_batch(rows)?))
}

fn no_such_table(session: &Session, name: &TableReference) -> Error {
    let tables = session.tables().into_iter();
    let nearest = tables.map(|table| (strsim::damerau_levenshtein(&table.name, name.table()), table.name)).min();
    let hint = match nearest {
        Some((0..=2, table)) => format!("Did you mean {table}?"),
        _ => "SHOW TABLES lists them".into(),
    };
    Error::NoSuchTable { name: name.to_string(), hint }
}
