//! One connection's messages, in the simple and the extended query protocol.

use std::sync::Arc;
use std::time::Duration;

use arrow::datatypes::SchemaRef;
use datafusion::sql::sqlparser::ast::Statement;
use datafusion_postgres::pgwire::api::portal::Format;
use datafusion_postgres::pgwire::api::results::Tag;
use datafusion_postgres::pgwire::api::{ClientInfo, Type};
use datafusion_postgres::pgwire::error::{ErrorInfo, PgWireError, PgWireResult};
use datafusion_postgres::pgwire::messages::data::{NoData, ParameterDescription, RowDescription};
use datafusion_postgres::pgwire::messages::extendedquery::{
    Bind, BindComplete, CloseComplete, Parse, ParseComplete, PortalSuspended, TARGET_TYPE_BYTE_STATEMENT,
};
use datafusion_postgres::pgwire::messages::response::{EmptyQueryResponse, ReadyForQuery};
use datafusion_postgres::pgwire::messages::startup::ParameterStatus;
use datafusion_postgres::pgwire::messages::{PgWireBackendMessage as Reply, PgWireFrontendMessage as Message};
use datafusion_postgres::pgwire::tokio::server::negotiate_tls;
use futures::{SinkExt, StreamExt};
use tokio::net::TcpStream;
use tokio::sync::SemaphorePermit;

use super::access::Socket;
use super::catalog::statements::recognised;
use super::client::{Action, Client, Portal, Prepared};
use super::encode::{fields, wire_schema};
use super::failure::{Code, failure};
use super::parameters::{self, Inference};
use super::server::Server;
use super::syntax;
use super::variables::Variables;

const LOGIN_TIMEOUT: Duration = Duration::from_secs(30);

struct Connection {
    socket: Socket,
    client: Client,
}

pub(super) async fn converse(stream: TcpStream, server: Arc<Server>) -> PgWireResult<()> {
    let Ok(login) = tokio::time::timeout(LOGIN_TIMEOUT, Box::pin(log_in(stream, &server))).await else { return Ok(()) };
    let Some((mut connection, _seat)) = login? else { return Ok(()) };
    let (pid, key) = connection.socket.pid_and_secret_key();
    let (cancel, _registration) = server.cancels.register(pid, key);

    // After an error in the extended protocol, all is ignored up to the next Sync.
    let mut skipping = false;
    while let Some(message) = connection.socket.next().await.transpose()? {
        let ends_turn = matches!(message, Message::Query(_) | Message::Sync(_));
        match message {
            Message::Terminate(_) => break,
            Message::Sync(_) => {}
            _ if skipping => continue,
            message => {
                let canceled = cancel.start_query().await;
                let outcome = tokio::select! {
                    outcome = Box::pin(connection.answer(message)) => outcome,
                    Ok(()) = canceled => Err(failure(Code::Canceled, "canceling statement due to user request")),
                };
                if let Err(error) = outcome {
                    skipping = true;
                    connection.client.note_failure();
                    connection.socket.send(Reply::ErrorResponse(ErrorInfo::from(error).into())).await?;
                }
            }
        }
        if ends_turn {
            skipping = false;
            connection.client.tidy();
            connection.socket.send(Reply::ReadyForQuery(ReadyForQuery::new(connection.client.status()))).await?;
        }
    }
    Ok(())
}

/// The only way to a [`Connection`]. `None` if the peer was refused, or came only to cancel a query.
async fn log_in(stream: TcpStream, server: &Arc<Server>) -> PgWireResult<Option<(Connection, SemaphorePermit<'_>)>> {
    let Some(mut socket) = negotiate_tls::<()>(stream, server.access.tls.clone()).await? else { return Ok(None) };
    let startup = match socket.next().await.transpose()? {
        Some(Message::Startup(startup)) => startup,
        Some(Message::CancelRequest(request)) => {
            server.cancels.cancel(request.pid, &request.secret_key).await;
            return Ok(None);
        }
        _ => return Ok(None),
    };
    let variables = Variables::new(server.query_timeout, &startup.parameters);
    let admitted = match server.seats.try_acquire() {
        Ok(seat) => server.access.admit(&mut socket, startup, variables.clone()).await.map(|()| seat),
        Err(_) => Err(failure(Code::TooManyClients, "too many clients; the server's max_connections are all in use")),
    };
    match admitted {
        Ok(seat) => Ok(Some((Connection { socket, client: Client::new(server.clone(), variables) }, seat))),
        // psql hangs up to ask for the password.
        Err(error @ PgWireError::IoError(_)) => Err(error),
        Err(error) => {
            let mut refusal = ErrorInfo::from(error);
            refusal.severity = "FATAL".into();
            tracing::warn!("Refused {}: {}", socket.socket_addr(), refusal.message);
            socket.send(Reply::ErrorResponse(refusal.into())).await?;
            Ok(None)
        }
    }
}

impl Connection {
    async fn answer(&mut self, message: Message) -> PgWireResult<()> {
        match message {
            Message::Query(query) => self.simple_query(&query.query).await,
            Message::Parse(parse) => self.parse(parse).await,
            Message::Bind(bind) => self.bind(bind).await,
            Message::Describe(describe) if describe.target_type == TARGET_TYPE_BYTE_STATEMENT => {
                self.describe_statement(&describe.name.unwrap_or_default()).await
            }
            Message::Describe(describe) => {
                let name = describe.name.unwrap_or_default();
                let portal = self.client.portals.get(&name).ok_or(PgWireError::PortalNotFound(name))?;
                let description = description(self.columns(&portal.action)?, &portal.format)?;
                self.feed(description).await
            }
            Message::Execute(execute) => {
                let name = execute.name.unwrap_or_default();
                let portal = self.client.portals.remove(&name);
                let mut portal = portal.ok_or_else(|| PgWireError::PortalNotFound(name.clone()))?;
                let most = usize::try_from(execute.max_rows).ok().filter(|most| *most > 0).unwrap_or(usize::MAX);
                if !self.execute(&mut portal.action, &portal.format, most).await? {
                    self.client.portals.insert(name, portal);
                }
                Ok(())
            }
            Message::Close(close) => {
                let name = close.name.unwrap_or_default();
                if close.target_type == TARGET_TYPE_BYTE_STATEMENT {
                    self.client.prepared.remove(&name);
                } else {
                    self.client.portals.remove(&name);
                }
                self.feed(Reply::CloseComplete(CloseComplete::new())).await
            }
            Message::Flush(_) => Ok(self.socket.flush().await?),
            _ => Err(failure(Code::Protocol, "this message is not expected here")),
        }
    }

    async fn feed(&mut self, reply: Reply) -> PgWireResult<()> {
        Ok(self.socket.feed(reply).await?)
    }

    async fn simple_query(&mut self, sql: &str) -> PgWireResult<()> {
        let statements = read(sql)?;
        if statements.is_empty() {
            self.feed(Reply::EmptyQueryResponse(EmptyQueryResponse::new())).await?;
        }
        for statement in statements {
            let mut action = self.client.start(statement, None).await?;
            if let Some(columns) = self.columns(&action)? {
                self.feed(description(Some(columns), &Format::UnifiedText)?).await?;
            }
            self.execute(&mut action, &Format::UnifiedText, usize::MAX).await?;
        }
        Ok(())
    }

    async fn parse(&mut self, parse: Parse) -> PgWireResult<()> {
        let mut statements = read(&parse.query)?;
        let statement = statements.pop();
        if !statements.is_empty() {
            return Err(failure(Code::Syntax, "cannot insert multiple commands into a prepared statement"));
        }
        let stated = parse.type_oids.iter().map(|oid| Type::from_oid(*oid).filter(|kind| *kind != Type::UNKNOWN));
        let mut parameter_types: Vec<Option<Type>> = stated.collect();
        parameter_types.resize(statement.as_ref().map_or(0, parameters::count).max(parameter_types.len()), None);
        let prepared = Prepared { statement, parameter_types, described: None };
        self.client.prepared.insert(parse.name.unwrap_or_default(), prepared);
        self.feed(Reply::ParseComplete(ParseComplete::new())).await
    }

    fn prepared(&mut self, name: &str) -> PgWireResult<&mut Prepared> {
        self.client.prepared.get_mut(name).ok_or_else(|| PgWireError::StatementNotFound(name.into()))
    }

    async fn bind(&mut self, bind: Bind) -> PgWireResult<()> {
        let prepared = self.prepared(bind.statement_name.as_deref().unwrap_or_default())?;
        let constants = parameters::constants(&bind, &prepared.parameter_types)?;
        let described = prepared.described.clone();
        let action = match prepared.statement.as_ref().map(|statement| parameters::substitute(statement, &constants)) {
            Some(statement) => self.client.start(statement, described).await?,
            None => Action::Nothing,
        };
        let format = match bind.result_column_format_codes[..] {
            [] => Format::UnifiedText,
            [code] => code.into(),
            _ => Format::Individual(bind.result_column_format_codes),
        };
        let portal = Portal { action, format, outlives_transaction: false };
        self.client.open(bind.portal_name.unwrap_or_default(), portal)?;
        self.feed(Reply::BindComplete(BindComplete::new())).await
    }

    /// Settles the types of the parameters and of the columns, on which the client relies from here on.
    async fn describe_statement(&mut self, name: &str) -> PgWireResult<()> {
        let prepared = self.prepared(name)?;
        let mut types = prepared.parameter_types.clone();
        let columns = match prepared.statement.clone() {
            Some(mut statement) if Client::is_query(&statement) => {
                let inference = Inference::new(&mut statement, &mut types)?;
                let (_, frame) = self.client.plan(statement).await?;
                inference.fill(&mut types, frame.logical_plan())?;
                Some(wire_schema(&frame))
            }
            Some(Statement::Copy { .. }) => None,
            Some(statement) => {
                let action = self.client.start(statement, None).await?;
                self.columns(&action)?
            }
            None => None,
        };
        let oids = types.iter().map(|kind| kind.as_ref().map_or(Type::TEXT.oid(), Type::oid)).collect();
        let prepared = self.prepared(name)?;
        (prepared.parameter_types, prepared.described) = (types, columns.clone());
        self.feed(Reply::ParameterDescription(ParameterDescription::new(oids))).await?;
        self.feed(description(columns, &Format::UnifiedText)?).await
    }

    fn columns(&self, action: &Action) -> PgWireResult<Option<SchemaRef>> {
        match action {
            Action::Rows(rows) => Ok(Some(rows.schema().clone())),
            Action::Fetch { cursor, .. } => match self.client.portals.get(cursor).map(|portal| &portal.action) {
                Some(Action::Rows(rows)) => Ok(Some(rows.schema().clone())),
                _ => Err(PgWireError::PortalNotFound(cursor.clone())),
            },
            Action::Nothing | Action::Copy(..) | Action::Command(_) => Ok(None),
        }
    }

    /// Sends up to `most` rows, and tells whether the action is finished.
    async fn execute(&mut self, action: &mut Action, format: &Format, most: usize) -> PgWireResult<bool> {
        let zone = self.client.variables.zone();
        let tag = match action {
            Action::Nothing => {
                return self.feed(Reply::EmptyQueryResponse(EmptyQueryResponse::new())).await.map(|()| true);
            }
            Action::Rows(rows) => match rows.send(&mut self.socket, format, zone, most).await? {
                sent if sent < most => Tag::new("SELECT").with_rows(sent),
                _ => return self.feed(Reply::PortalSuspended(PortalSuspended::new())).await.map(|()| false),
            },
            Action::Copy(rows, layout) => Tag::new("COPY").with_rows(rows.copy(&mut self.socket, layout, zone).await?),
            Action::Fetch { cursor, count } => {
                match self.client.portals.get_mut(cursor).map(|portal| &mut portal.action) {
                    Some(Action::Rows(rows)) => {
                        Tag::new("FETCH").with_rows(rows.send(&mut self.socket, format, zone, *count).await?)
                    }
                    _ => return Err(PgWireError::PortalNotFound(cursor.clone())),
                }
            }
            Action::Command(statement) => {
                let before = self.client.variables.reported();
                let tag = self.client.command(statement.as_ref().clone()).await?;
                for (name, value) in self.client.variables.reported() {
                    if before.get(&name) != Some(&value) {
                        self.feed(Reply::ParameterStatus(ParameterStatus::new(name, value))).await?;
                    }
                }
                Tag::new(tag)
            }
        };
        self.feed(Reply::CommandComplete(tag.into())).await.map(|()| true)
    }
}

fn read(sql: &str) -> PgWireResult<Vec<Statement>> {
    syntax::parse(sql)?.into_iter().map(|(text, statement)| Ok(recognised(text, statement)?)).collect()
}

fn description(columns: Option<SchemaRef>, format: &Format) -> PgWireResult<Reply> {
    let Some(columns) = columns else { return Ok(Reply::NoData(NoData::new())) };
    Ok(Reply::RowDescription(RowDescription::new(fields(&columns, format)?.iter().map(Into::into).collect())))
}
