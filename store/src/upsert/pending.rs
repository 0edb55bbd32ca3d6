//! The rows of an upsert before its commit: an external sort.
//!
//! Rows are sorted a chunk at a time, by window and key, and cut into blocks, which go to a temporary file once
//! memory is full. The blocks' first keys then divide all rows into *pieces*: disjoint sets of keys, each about the
//! size of a file, that can be loaded and written independently.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::TimestampMicrosecondType;
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;
use groundwatch_schemas::{Table, Value};

use crate::{Error, Result, rows};

type Key = Vec<Value>;

/// Sizes in weights, but for `memory_bytes`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) chunk: u64,
    pub(crate) block: usize,
    pub(crate) piece: u64,
    pub(crate) small_window: u64,
    pub(crate) memory_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            chunk: rows::FILE_WEIGHT / 2,
            block: 8192,
            piece: rows::FILE_WEIGHT,
            small_window: rows::SMALL_WINDOW,
            memory_bytes: 192 << 20,
        }
    }
}

#[derive(Debug)]
pub(super) struct Pending {
    table: &'static Table,
    pub(super) limits: Limits,
    /// Columns in which a null empties the stored value.
    pub(super) cleared: &'static [&'static str],
    /// Where the temporary file goes. The system's own folder is often memory, so the store's disk is preferred.
    near: Option<PathBuf>,
    unsorted: Vec<RecordBatch>,
    unsorted_weight: u64,
    /// In the order of their chunks, which is the order in which rows with one key came.
    blocks: Vec<Block>,
    held_bytes: usize,
    spill: Option<(Mutex<File>, PathBuf)>,
}

#[derive(Debug)]
struct Block {
    window: i64,
    first: Key,
    last: Key,
    weight: u64,
    place: Place,
}

#[derive(Debug)]
enum Place {
    Memory(RecordBatch),
    Spilled { offset: u64, length: usize },
}

/// The rows of some blocks whose keys lie in `[from, until)`.
#[derive(Debug, Default)]
pub(super) struct Piece {
    blocks: Vec<usize>,
    from: Option<Key>,
    until: Option<Key>,
}

impl Pending {
    pub(super) fn new(table: &'static Table, near: Option<PathBuf>) -> Self {
        let (unsorted, blocks, limits) = (Vec::new(), Vec::new(), Limits::default());
        Self { table, limits, cleared: &[], near, unsorted, unsorted_weight: 0, blocks, held_bytes: 0, spill: None }
    }

    /// Takes a narrow batch, and says whether it is time to call [`Self::sort_chunk`].
    pub(super) fn push(&mut self, batch: RecordBatch) -> bool {
        self.unsorted_weight += rows::weight(&batch);
        self.unsorted.push(batch);
        self.unsorted_weight >= self.limits.chunk
    }

    pub(super) fn sort_chunk(&mut self) -> Result<()> {
        if self.unsorted.is_empty() {
            return Ok(());
        }
        self.unsorted_weight = 0;
        let chunk = rows::concat(&self.table.schema(), std::mem::take(&mut self.unsorted))?;
        let windows = self.times(&chunk).map(|times| times.iter().copied().map(rows::window_of).collect());
        let chunk = rows::sort_by_window(&chunk, self.table.key().len(), windows)?;
        self.held_bytes += rows::memory(&chunk);

        let mut start = 0;
        while start < chunk.num_rows() {
            let (window, length) = self.times(&chunk).map_or((0, chunk.num_rows()), |times| {
                let window = rows::window_of(times[start]);
                (window, times[start..].partition_point(|&time| rows::window_of(time) == window))
            });
            for batch in rows::slices(&chunk.slice(start, length), self.limits.block) {
                let (first, last) = (self.key(&batch, 0), self.key(&batch, batch.num_rows() - 1));
                let weight = rows::weight(&batch);
                let place =
                    if self.held_bytes > self.limits.memory_bytes { self.spill(&batch)? } else { Place::Memory(batch) };
                self.blocks.push(Block { window, first, last, weight, place });
            }
            start += length;
        }
        Ok(())
    }

    /// Divides the sorted rows: neighbouring small windows go together, and a large one is split by key.
    pub(super) fn pieces(&self) -> Vec<Piece> {
        let mut order: Vec<usize> = (0..self.blocks.len()).collect();
        order.sort_by_key(|&block| self.blocks[block].window);
        let mut pieces: Vec<Piece> = Vec::new();
        // The last window and the weight of the last piece, while that may take more.
        let mut open: Option<(i64, u64)> = None;
        for blocks in order.chunk_by(|&left, &right| self.blocks[left].window == self.blocks[right].window) {
            let window = self.blocks[blocks[0]].window;
            let weight: u64 = blocks.iter().map(|&block| self.blocks[block].weight).sum();
            open = match (open, pieces.last_mut()) {
                _ if weight >= self.limits.small_window => {
                    pieces.extend(self.split(blocks, weight));
                    None
                }
                (Some((last, held)), Some(piece)) if last + 1 == window && held < self.limits.small_window => {
                    piece.blocks.extend(blocks);
                    Some((window, held + weight))
                }
                _ => {
                    pieces.push(Piece { blocks: blocks.to_vec(), ..Piece::default() });
                    Some((window, weight))
                }
            };
        }
        pieces
    }

    fn split(&self, blocks: &[usize], weight: u64) -> Vec<Piece> {
        let share = weight.div_ceil(weight.div_ceil(self.limits.piece));
        let mut by_key: Vec<&Block> = blocks.iter().map(|&block| &self.blocks[block]).collect();
        by_key.sort_by(|left, right| left.first.partial_cmp(&right.first).expect("a key holds no NaN"));
        // Each limit is the key of a row, and greater than the one before, so no piece is empty.
        let (mut limits, mut previous, mut held) = (vec![None], &by_key[0].first, 0);
        for block in by_key {
            if held >= share && block.first > *previous {
                (previous, held) = (&block.first, 0);
                limits.push(Some(previous));
            }
            held += block.weight;
        }
        limits.push(None);
        let piece = |pair: &[Option<&Key>]| {
            let reaches = |&block: &usize| {
                let Block { first, last, .. } = &self.blocks[block];
                pair[0].is_none_or(|from| last >= from) && pair[1].is_none_or(|until| first < until)
            };
            Piece {
                blocks: blocks.iter().copied().filter(reaches).collect(),
                from: pair[0].cloned(),
                until: pair[1].cloned(),
            }
        };
        limits.windows(2).map(piece).collect()
    }

    /// A piece's rows, sorted, one for each key.
    pub(super) fn load(&self, piece: &Piece) -> Result<RecordBatch> {
        let mut batches = Vec::new();
        for block in piece.blocks.iter().map(|&block| &self.blocks[block]) {
            let batch = match &block.place {
                Place::Memory(batch) => batch.clone(),
                Place::Spilled { offset, length } => self.unspill(*offset, *length)?,
            };
            let start = piece.from.as_ref().map_or(0, |from| self.rows_before(&batch, from));
            let end = piece.until.as_ref().map_or(batch.num_rows(), |until| self.rows_before(&batch, until));
            batches.push(batch.slice(start, end - start));
        }
        rows::sort(&rows::concat(&self.table.schema(), batches)?, self.table.key().len())
    }

    fn times<'a>(&self, batch: &'a RecordBatch) -> Option<&'a [i64]> {
        Some(batch.column(rows::series_column(self.table)?).as_primitive::<TimestampMicrosecondType>().values())
    }

    fn key(&self, batch: &RecordBatch, row: usize) -> Key {
        batch.columns()[..self.table.key().len()].iter().map(|column| rows::cell(column, row)).collect()
    }

    fn rows_before(&self, batch: &RecordBatch, key: &Key) -> usize {
        let (mut low, mut high) = (0, batch.num_rows());
        while low < high {
            let middle = low.midpoint(high);
            if self.key(batch, middle) < *key { low = middle + 1 } else { high = middle }
        }
        low
    }

    fn spill(&mut self, batch: &RecordBatch) -> Result<Place> {
        let mut writer = StreamWriter::try_new(Vec::with_capacity(rows::memory(batch) + 8192), batch.schema_ref())?;
        writer.write(batch)?;
        let bytes = writer.into_inner()?;
        let (file, folder) = match &mut self.spill {
            Some(spill) => spill,
            none => none.insert(temporary_file(self.near.as_ref())?),
        };
        let file = file.get_mut().unwrap_or_else(PoisonError::into_inner);
        let offset = file.seek(SeekFrom::End(0)).and_then(|offset| file.write_all(&bytes).map(|()| offset));
        let offset = offset.map_err(|error| Error::io("write a temporary file in", folder, error))?;
        Ok(Place::Spilled { offset, length: bytes.len() })
    }

    fn unspill(&self, offset: u64, length: usize) -> Result<RecordBatch> {
        let (file, folder) = self.spill.as_ref().expect("a spilled block has a file");
        let failed = |error| Error::io("read a temporary file in", folder, error);
        let mut bytes = vec![0; length];
        {
            let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
            file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes)).map_err(failed)?;
        }
        let batch = StreamReader::try_new(Cursor::new(bytes), None)?.next();
        Ok(batch.ok_or_else(|| failed(std::io::ErrorKind::UnexpectedEof.into()))??)
    }
}

/// The file has no name, so not even a killed process leaves it behind.
fn temporary_file(near: Option<&PathBuf>) -> Result<(Mutex<File>, PathBuf)> {
    let create = |folder: PathBuf| match tempfile::tempfile_in(&folder) {
        Ok(file) => Ok((Mutex::new(file), folder)),
        Err(error) => Err(Error::io("create a temporary file in", &folder, error)),
    };
    let beside = near.and_then(|store| store.ancestors().find(|folder| folder.is_dir()));
    beside.and_then(|folder| create(folder.into()).ok()).map_or_else(|| create(std::env::temp_dir()), Ok)
}
