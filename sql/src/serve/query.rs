//! Planning and running one query, within its limits.

use std::sync::Arc;
use std::time::Duration;

use arrow::array::RecordBatch;
use datafusion::common::runtime::SpawnedTask;
use datafusion::prelude::DataFrame;
use datafusion::sql::parser;
use datafusion::sql::sqlparser::ast::Statement;
use datafusion_postgres::pgwire::error::{PgWireError, PgWireResult};
use futures::future::BoxFuture;
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt, TryStreamExt};
use groundwatch_dialect::Columns;
use groundwatch_engine::Session;
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use super::catalog::statements::attempts;
use super::failure::{Code, failure};
use super::server::Server;
use super::variables::{Variables, duration_text};
use crate::error::Result;
use crate::plan;

/// How far a query may run ahead of its client.
const BATCHES_AHEAD: usize = 4;

type Outcome<T> = BoxFuture<'static, PgWireResult<T>>;

pub(super) struct Query {
    server: Arc<Server>,
    timeout: Duration,
    deadline: Instant,
}

impl Query {
    /// Starts the clock.
    pub(super) fn new(server: &Arc<Server>, timeout: Duration) -> Self {
        Self { server: server.clone(), timeout, deadline: Instant::now() + timeout }
    }

    /// Plans on the given session, or else on a new one, which sees the newest data and has its own memory pool.
    pub(super) async fn plan(
        &self,
        statement: Statement,
        session: Option<Session>,
        variables: Variables,
    ) -> PgWireResult<DataFrame> {
        let server = self.server.clone();
        let planning = async move {
            let session = match session {
                Some(session) => session,
                None => Session::open(&server.store, &server.options, None).await?,
            };
            let (statement, lenient) = attempts(statement)?;
            let memory_bytes = server.options.memory_limit.unwrap_or(usize::MAX);
            let state = server.catalog.state(&session, &statement, variables, memory_bytes).await?;
            let plan = |statement: Statement| {
                plan::plan(&session, state.clone(), parser::Statement::Statement(statement.into()), Columns::Postgres)
            };
            let exact = plan(statement).await;
            match lenient {
                Some(lenient) if !exact.as_ref().is_ok_and(|frame| state.optimize(frame.logical_plan()).is_ok()) => {
                    plan(lenient).await.or(exact)
                }
                _ => exact,
            }
        };
        self.spawn(planning.boxed()).await
    }

    /// The rows. The work ends at the deadline, and frees its memory, even if nobody is reading.
    pub(super) fn execute(self, frame: DataFrame) -> BoxStream<'static, PgWireResult<RecordBatch>> {
        let (sender, receiver) = mpsc::channel(BATCHES_AHEAD);
        let producing = async move {
            let mut batches = frame.execute_stream().await?;
            while let Some(batch) = batches.try_next().await? {
                if sender.send(batch).await.is_err() {
                    break;
                }
            }
            Ok(())
        };
        let (outcome, deadline) = (self.spawn(producing.boxed()), self.deadline);
        let next = move |(mut receiver, outcome): (mpsc::Receiver<RecordBatch>, Outcome<()>)| async move {
            match timeout_at(deadline, receiver.recv()).await {
                Ok(Some(batch)) => Ok(Some((batch, (receiver, outcome)))),
                // Only the task's own outcome tells a whole result from one cut short.
                _ => outcome.await.map(|()| None),
            }
        };
        futures::stream::try_unfold((receiver, outcome), next).boxed()
    }

    /// Starts work on the query threads at once. Dropping the outcome stops it.
    fn spawn<T: Send + 'static>(&self, work: BoxFuture<'static, Result<T>>) -> Outcome<T> {
        let (timeout, deadline) = (self.timeout, self.deadline);
        let task = {
            let _workers = self.server.workers.enter();
            SpawnedTask::spawn(timeout_at(deadline, work))
        };
        // Work that never yields cannot notice its deadline, so it is watched from outside as well.
        let outcome = async move {
            match timeout_at(deadline, task).await {
                Ok(Ok(Ok(outcome))) => outcome.map_err(PgWireError::from),
                Ok(Err(crash)) => Err(failure(Code::Internal, format!("the query stopped unexpectedly: {crash}"))),
                Ok(Ok(Err(_))) | Err(_) => {
                    let limit = duration_text(timeout);
                    Err(failure(Code::Canceled, format!("canceling statement due to statement timeout of {limit}")))
                }
            }
        };
        outcome.boxed()
    }
}
