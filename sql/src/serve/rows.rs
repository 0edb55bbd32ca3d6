//! A result on its way to a client, row by row.

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use chrono_tz::Tz;
use datafusion_postgres::pgwire::api::portal::Format;
use datafusion_postgres::pgwire::error::PgWireResult;
use datafusion_postgres::pgwire::messages::PgWireBackendMessage as Reply;
use datafusion_postgres::pgwire::messages::copy::{CopyData, CopyDone, CopyOutResponse};
use datafusion_postgres::pgwire::messages::data::DataRow;
use futures::stream::BoxStream;
use futures::{SinkExt, StreamExt, TryStreamExt};

use super::access::Socket;
use super::copy::Layout;
use super::encode::RowEncoder;
use crate::output;

pub(super) struct Rows {
    schema: SchemaRef,
    batches: BoxStream<'static, PgWireResult<RecordBatch>>,
    batch: RecordBatch,
    next_row: usize,
}

impl Rows {
    /// The batches are cast to `schema`, which must have only types that a client can get.
    pub(super) fn new(schema: SchemaRef, batches: BoxStream<'static, PgWireResult<RecordBatch>>) -> Self {
        Self { batch: RecordBatch::new_empty(schema.clone()), schema, batches: batches.fuse().boxed(), next_row: 0 }
    }

    pub(super) fn of(batch: RecordBatch) -> Self {
        Self::new(batch.schema(), futures::stream::iter([Ok(batch)]).boxed())
    }

    pub(super) fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    async fn next(&mut self, encoder: &mut RowEncoder) -> PgWireResult<Option<DataRow>> {
        while self.next_row == self.batch.num_rows() {
            let Some(batch) = self.batches.try_next().await? else { return Ok(None) };
            (self.batch, self.next_row) = (output::convert(&batch, &self.schema)?, 0);
        }
        self.next_row += 1;
        encoder.row(&self.batch, self.next_row - 1).map(Some)
    }

    /// Sends up to `most` rows, and counts them.
    pub(super) async fn send(
        &mut self,
        socket: &mut Socket,
        format: &Format,
        zone: Tz,
        most: usize,
    ) -> PgWireResult<usize> {
        let mut encoder = RowEncoder::new(&self.schema, format, zone)?;
        for sent in 0..most {
            let Some(row) = self.next(&mut encoder).await? else { return Ok(sent) };
            socket.feed(Reply::DataRow(row)).await?;
        }
        Ok(most)
    }

    /// Sends all rows as the data of a COPY, and counts them.
    pub(super) async fn copy(&mut self, socket: &mut Socket, layout: &Layout, zone: Tz) -> PgWireResult<usize> {
        let (format, width) = (i16::from(layout.is_binary()), self.schema.fields().len());
        let mut encoder = RowEncoder::new(&self.schema, &format.into(), zone)?;
        socket
            .feed(Reply::CopyOutResponse(CopyOutResponse::new(format as i8, width as i16, vec![format; width])))
            .await?;
        let message = |data: Vec<u8>| Reply::CopyData(CopyData::new(data.into()));
        // Clients expect a line in each message, but the start of binary data in one with the first row.
        let mut pending = layout.start(self.schema.fields().iter().map(|field| field.name().as_str()));
        if !layout.is_binary() && !pending.is_empty() {
            socket.feed(message(std::mem::take(&mut pending))).await?;
        }
        let mut sent = 0;
        while let Some(row) = self.next(&mut encoder).await? {
            pending.extend(layout.row(&row));
            socket.feed(message(std::mem::take(&mut pending))).await?;
            sent += 1;
        }
        pending.extend(layout.end());
        if !pending.is_empty() {
            socket.feed(message(pending)).await?;
        }
        socket.feed(Reply::CopyDone(CopyDone::new())).await?;
        Ok(sent)
    }
}
