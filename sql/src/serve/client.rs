//! What one client has set up, and the statements that act on it.
//!
//! Nothing can be written, so a transaction only scopes variables and cursors. At REPEATABLE READ or above it
//! also keeps one session, in which each table stays as it was when first read.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use datafusion::prelude::DataFrame;
use datafusion::sql::sqlparser::ast::{
    CloseCursor, ContextModifier, CopySource, CopyTarget, DiscardObject, Expr, FetchDirection, FunctionArg,
    FunctionArgExpr, FunctionArguments, Ident, ObjectName, Reset, Set, Statement, TransactionIsolationLevel,
    TransactionMode, visit_expressions,
};
use datafusion_postgres::pgwire::api::Type;
use datafusion_postgres::pgwire::api::portal::Format;
use datafusion_postgres::pgwire::error::PgWireResult;
use datafusion_postgres::pgwire::messages::response::TransactionStatus;
use groundwatch_dialect::folded;
use groundwatch_engine::Session;

use super::copy::Layout;
use super::encode::wire_schema;
use super::failure::{Code, failure};
use super::query::Query;
use super::rows::Rows;
use super::server::Server;
use super::syntax::text_of;
use super::variables::Variables;
use crate::Error;
use crate::listing::texts;

/// Each open portal may hold a running query, with all the memory that one is allowed.
const MOST_PORTALS: usize = 16;

pub(super) struct Prepared {
    /// `None` for an empty query.
    pub(super) statement: Option<Statement>,
    pub(super) parameter_types: Vec<Option<Type>>,
    /// The columns that the client has been promised, whatever it binds.
    pub(super) described: Option<SchemaRef>,
}

/// A statement that is ready to be executed.
pub(super) enum Action {
    Nothing,
    Rows(Rows),
    Copy(Rows, Layout),
    Fetch { cursor: String, count: usize },
    Command(Box<Statement>),
}

/// A bound statement or a cursor: the protocol gives them one set of names.
pub(super) struct Portal {
    pub(super) action: Action,
    pub(super) format: Format,
    pub(super) outlives_transaction: bool,
}

struct Transaction {
    failed: bool,
    session: Option<Session>,
    /// The variables to return to on a rollback, and on a commit.
    before: Variables,
    after: Variables,
}

pub(super) struct Client {
    server: Arc<Server>,
    initial: Variables,
    pub(super) variables: Variables,
    pub(super) prepared: HashMap<String, Prepared>,
    pub(super) portals: HashMap<String, Portal>,
    transaction: Option<Transaction>,
}

impl Client {
    pub(super) fn new(server: Arc<Server>, variables: Variables) -> Self {
        let (prepared, portals) = Default::default();
        Self { server, initial: variables.clone(), variables, prepared, portals, transaction: None }
    }

    pub(super) fn status(&self) -> TransactionStatus {
        match &self.transaction {
            None => TransactionStatus::Idle,
            Some(transaction) if transaction.failed => TransactionStatus::Error,
            Some(_) => TransactionStatus::Transaction,
        }
    }

    pub(super) fn note_failure(&mut self) {
        self.transaction.iter_mut().for_each(|transaction| transaction.failed = true);
    }

    /// Drops the portals of a transaction that has ended.
    pub(super) fn tidy(&mut self) {
        if self.transaction.is_none() {
            self.portals.retain(|_, portal| portal.outlives_transaction);
        }
    }

    pub(super) fn open(&mut self, name: String, portal: Portal) -> PgWireResult<()> {
        if self.portals.len() >= MOST_PORTALS && !self.portals.contains_key(&name) {
            return Err(failure(Code::TooComplex, format!("a client may hold {MOST_PORTALS} cursors; close one")));
        }
        self.portals.insert(name, portal);
        Ok(())
    }

    /// Whether the statement goes to the engine, which refuses all that would write.
    pub(super) fn is_query(statement: &Statement) -> bool {
        use Statement::*;
        matches!(statement, Query(_) | Explain { .. } | ExplainTable { .. })
            || matches!(statement, ShowTables { .. } | ShowColumns { .. } | ShowFunctions { .. })
    }

    pub(super) async fn plan(&mut self, statement: Statement) -> PgWireResult<(Query, DataFrame)> {
        let query = Query::new(&self.server, self.variables.timeout());
        let session = self.transaction.as_ref().and_then(|transaction| transaction.session.clone());
        let frame = query.plan(statement, session, self.variables.clone()).await?;
        Ok((query, frame))
    }

    /// Starts a query, whose rows will have the types `described` if given. Any other statement waits for its turn.
    pub(super) async fn start(&mut self, statement: Statement, described: Option<SchemaRef>) -> PgWireResult<Action> {
        let ends = matches!(statement, Statement::Commit { .. } | Statement::Rollback { .. });
        if !ends && self.transaction.as_ref().is_some_and(|transaction| transaction.failed) {
            let message = "current transaction is aborted, commands ignored until end of transaction block";
            return Err(failure(Code::FailedTransaction, message));
        }
        Ok(match statement {
            Statement::ShowVariable { variable } => Action::Rows(self.show(&variable)?),
            Statement::Fetch { name, direction, .. } => {
                Action::Fetch { cursor: folded(&name), count: count(&direction)? }
            }
            Statement::Copy {
                source: CopySource::Query(query),
                to: true,
                target: CopyTarget::Stdout,
                options,
                legacy_options,
                ..
            } => {
                let layout = Layout::new(&options, &legacy_options)?;
                let (query, frame) = self.plan(Statement::Query(query)).await?;
                Action::Copy(Rows::new(wire_schema(&frame), query.execute(frame)), layout)
            }
            Statement::Copy { .. } => {
                return Err(failure(
                    Code::ReadOnly,
                    "SQL is read-only here: the only COPY is COPY (SELECT …) TO STDOUT",
                ));
            }
            statement if Self::is_query(&statement) => {
                let settings = set_config_calls(&statement);
                let (query, frame) = self.plan(statement).await?;
                for [name, value, local] in settings {
                    self.assign(&text_of(&name).unwrap_or_default(), &[value], local.to_string().contains("true"))?;
                }
                let planned = frame.schema().inner();
                if described.as_ref().is_some_and(|described| described.fields().len() != planned.fields().len()) {
                    return Err(failure(Code::Unsupported, "cached plan must not change result type"));
                }
                let schema = described.unwrap_or_else(|| wire_schema(&frame));
                Action::Rows(Rows::new(schema, query.execute(frame)))
            }
            statement => Action::Command(statement.into()),
        })
    }

    fn show(&self, words: &[Ident]) -> PgWireResult<Rows> {
        let name = match words.iter().map(folded).collect::<Vec<_>>().join(".").as_str() {
            "all" => {
                let rows = self.variables.all().map(|(name, value)| [name.clone(), value.clone()]);
                return Ok(Rows::of(texts(["name", "setting"], rows.collect())?));
            }
            "time.zone" | "timezone" => "TimeZone".into(),
            "transaction.isolation.level" => "transaction_isolation".into(),
            name => name.to_owned(),
        };
        let unknown = || failure(Code::NoSuchVariable, format!("unrecognized configuration parameter \"{name}\""));
        let value = arrow::array::StringArray::from(vec![self.variables.get(&name).ok_or_else(unknown)?]);
        let rows = arrow::array::RecordBatch::try_from_iter([(&name, Arc::new(value) as _)]);
        Ok(Rows::of(rows.map_err(Error::from)?))
    }

    /// Runs a statement that gives no rows, and returns its tag.
    pub(super) async fn command(&mut self, statement: Statement) -> PgWireResult<&'static str> {
        Ok(match statement {
            Statement::StartTransaction { modes, statements, .. } if statements.is_empty() => {
                let (before, after) = (self.variables.clone(), self.variables.clone());
                self.transaction.get_or_insert(Transaction { failed: false, session: None, before, after });
                self.isolate(&modes).await?;
                "BEGIN"
            }
            Statement::Commit { .. } => self.end(true),
            Statement::Rollback { savepoint: None, .. } => self.end(false),
            Statement::Rollback { .. } => {
                self.within_transaction()?.failed = false;
                "ROLLBACK"
            }
            Statement::Savepoint { .. } => self.within_transaction().map(|_| "SAVEPOINT")?,
            Statement::ReleaseSavepoint { .. } => self.within_transaction().map(|_| "RELEASE")?,
            Statement::Set(set) => self.set(set).await.map(|()| "SET")?,
            Statement::Reset(reset) => {
                match reset.reset {
                    Reset::ALL => self.variables = self.initial.clone(),
                    Reset::ConfigurationParameter(name) => self.assign(&dotted(&name), &[], false)?,
                }
                "RESET"
            }
            Statement::Discard { object_type: DiscardObject::ALL } => {
                *self = Self::new(self.server.clone(), self.initial.clone());
                "DISCARD ALL"
            }
            // Pools send these to clear what no client can have made here.
            Statement::Discard { .. } => "DISCARD",
            Statement::UNLISTEN { .. } => "UNLISTEN",
            Statement::Deallocate { name, .. } => {
                let name = folded(&name);
                self.prepared.retain(|kept, _| name != "all" && *kept != name);
                if name == "all" { "DEALLOCATE ALL" } else { "DEALLOCATE" }
            }
            Statement::Declare { stmts } => {
                for cursor in stmts {
                    let (Some(name), Some(query)) = (cursor.names.first(), cursor.for_query) else {
                        return Err(failure(Code::Unsupported, "only a cursor can be declared"));
                    };
                    let action = self.start(Statement::Query(query), None).await?;
                    let outlives_transaction = cursor.hold == Some(true);
                    self.open(folded(name), Portal { action, format: Format::UnifiedText, outlives_transaction })?;
                }
                "DECLARE CURSOR"
            }
            Statement::Close { cursor } => {
                self.portals
                    .retain(|kept, _| matches!(&cursor, CloseCursor::Specific { name } if folded(name) != *kept));
                "CLOSE CURSOR"
            }
            _ => return Err(Error::ReadOnly.into()),
        })
    }

    fn within_transaction(&mut self) -> PgWireResult<&mut Transaction> {
        self.transaction.as_mut().ok_or_else(|| failure(Code::NoTransaction, "a savepoint needs a transaction"))
    }

    async fn isolate(&mut self, modes: &[TransactionMode]) -> PgWireResult<()> {
        use TransactionIsolationLevel::{RepeatableRead, Serializable};
        let fixed =
            modes.iter().any(|mode| matches!(mode, TransactionMode::IsolationLevel(RepeatableRead | Serializable)));
        if let Some(transaction) = self.transaction.as_mut().filter(|_| fixed) {
            let session = Session::open(&self.server.store, &self.server.options, None).await;
            transaction.session = Some(session.map_err(Error::from)?);
            self.variables.set("transaction_isolation", "repeatable read")?;
        }
        Ok(())
    }

    fn end(&mut self, commit: bool) -> &'static str {
        let transaction = self.transaction.take();
        let commit = commit && transaction.as_ref().is_none_or(|transaction| !transaction.failed);
        if let Some(transaction) = transaction {
            self.variables = if commit { transaction.after } else { transaction.before };
        }
        self.tidy();
        if commit { "COMMIT" } else { "ROLLBACK" }
    }

    async fn set(&mut self, set: Set) -> PgWireResult<()> {
        match set {
            Set::SingleAssignment { scope, variable, values, .. } => {
                self.assign(&dotted(&variable), &values, scope == Some(ContextModifier::Local))
            }
            Set::SetTimeZone { local, value } => self.assign("timezone", &[value], local),
            Set::SetNames { charset_name, .. } => self.variables.set("client_encoding", &charset_name.value),
            Set::SetTransaction { modes, .. } => self.isolate(&modes).await,
            Set::SetSessionAuthorization(_) => Ok(()),
            set => Err(failure(Code::Unsupported, format!("{set} is not supported"))),
        }
    }

    /// No value means the one that the connection began with.
    fn assign(&mut self, name: &str, values: &[Expr], local: bool) -> PgWireResult<()> {
        let word = |value: &Expr| match value {
            Expr::Identifier(name) => folded(name),
            value => text_of(value).unwrap_or_else(|| value.to_string()),
        };
        let mut value = values.iter().map(word).collect::<Vec<_>>().join(", ");
        if matches!(values, [] | [Expr::Identifier(_)]) && ["", "default", "local"].contains(&value.as_str()) {
            value = self.initial.get(name).unwrap_or_default().into();
        }
        match &mut self.transaction {
            None if local => return Ok(()),
            Some(transaction) if !local => transaction.after.set(name, &value)?,
            _ => {}
        }
        self.variables.set(name, &value)
    }
}

/// The arguments of each `set_config(name, value, is_local)`. The function itself only gives the value back.
fn set_config_calls(statement: &Statement) -> Vec<[Expr; 3]> {
    let mut calls = Vec::new();
    let _ = visit_expressions(statement, |expr| {
        if let Expr::Function(call) = expr
            && dotted(&call.name).trim_start_matches("pg_catalog.") == "set_config"
            && let FunctionArguments::List(list) = &call.args
        {
            let given = list.args.iter().filter_map(|argument| match argument {
                FunctionArg::Unnamed(FunctionArgExpr::Expr(argument)) => Some(argument.clone()),
                _ => None,
            });
            calls.extend(<[Expr; 3]>::try_from(given.collect::<Vec<_>>()));
        }
        ControlFlow::<()>::Continue(())
    });
    calls
}

fn dotted(name: &ObjectName) -> String {
    name.0.iter().filter_map(|part| part.as_ident()).map(folded).collect::<Vec<_>>().join(".")
}

fn count(direction: &FetchDirection) -> PgWireResult<usize> {
    let count = match direction {
        FetchDirection::Next | FetchDirection::Forward { limit: None } => Some(1),
        FetchDirection::All | FetchDirection::ForwardAll => Some(usize::MAX),
        FetchDirection::Count { limit } | FetchDirection::Forward { limit: Some(limit) } => {
            limit.to_string().parse().ok()
        }
        _ => None,
    };
    count.ok_or_else(|| failure(Code::Unsupported, "a cursor can only move forward"))
}
