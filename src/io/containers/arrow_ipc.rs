//! Arrow's IPC files and streams. Feather is the file under another name.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_buffer::Buffer;
use arrow_ipc::convert::try_fb_to_schema;
use arrow_ipc::reader::FileDecoder;
use arrow_ipc::{Block, Message, MessageHeader, root_as_footer, root_as_message};
use arrow_schema::{Schema, SchemaRef};

use super::Lent;
use super::arrow_table::{Batches, Groups};
use crate::io::limits;
use crate::matrix::Bytes;
use crate::{Error, Result, memory};

const MAGIC: &[u8] = b"ARROW1";
/// Before each message: a mark, and the length of its description.
const PREFIX_BYTES: usize = 8;

/// Batches are decoded only as they are read, so that compressed ones are not all held at once.
pub struct File {
    whole: Buffer,
    schema: SchemaRef,
    dictionaries: Vec<Block>,
    /// Each with its number of rows, and of the dictionaries that stand before it.
    batches: Vec<(Block, usize, usize)>,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    limits::damaged("Arrow file", cause)
}

fn cut_short() -> Error {
    damaged("a message runs past the end")
}

impl File {
    pub fn open(bytes: &Bytes<'static>) -> Result<Self> {
        let (schema, blocks) = if bytes.starts_with(MAGIC) { listed(bytes)? } else { streamed(bytes)? };
        if !schema.endianness().equals_to_target_endianness() {
            return Err(limits::not_read(
                "an Arrow file of the other byte order",
                "save it again as Parquet",
            ));
        }
        let whole = Buffer::from(bytes::Bytes::from_owner(Lent(bytes.clone())));
        let schema = Arc::new(try_fb_to_schema(schema).map_err(damaged)?);
        let mut file = Self { whole, schema, dictionaries: Vec::new(), batches: Vec::new() };
        for block in blocks {
            let (message, body) = parts(bytes, &block)?;
            let batch =
                message.header_as_record_batch().or_else(|| message.header_as_dictionary_batch()?.data());
            let batch = batch.ok_or_else(|| damaged("a message holds no rows"))?;
            check_expansion(batch, body)?;
            match message.header_type() {
                MessageHeader::RecordBatch => {
                    file.batches.push((block, batch.length() as usize, file.dictionaries.len()))
                }
                _ => file.dictionaries.push(block),
            }
        }
        Ok(file)
    }

    fn bytes_of(&self, block: &Block) -> Buffer {
        self.whole.slice_with_length(
            block.offset() as usize,
            block.metaDataLength() as usize + block.bodyLength() as usize,
        )
    }
}

/// The schema and the messages that the footer of a file lists.
fn listed(bytes: &[u8]) -> Result<(arrow_ipc::Schema<'_>, Vec<Block>)> {
    let no_footer = || damaged("it has no footer");
    let (rest, len) = bytes.strip_suffix(MAGIC).and_then(<[u8]>::split_last_chunk).ok_or_else(no_footer)?;
    let start = rest.len().checked_sub(u32::from_le_bytes(*len) as usize).ok_or_else(no_footer)?;
    let footer = root_as_footer(&rest[start..]).map_err(|_| no_footer())?;
    let blocks = footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten().copied();
    Ok((footer.schema().ok_or_else(no_footer)?, blocks.collect()))
}

/// The same for a stream, which must be walked. Only its closing mark shows that it is whole.
fn streamed(bytes: &[u8]) -> Result<(arrow_ipc::Schema<'_>, Vec<Block>)> {
    let (mut schema, mut blocks, mut at) = (None, Vec::new(), 0);
    loop {
        let prefix = bytes.get(at..).and_then(|rest| rest.as_chunks().0.first_chunk());
        let &[_, len] = prefix.ok_or_else(|| damaged("the stream lacks its closing mark"))?;
        let len = i32::from_le_bytes(len);
        if len == 0 {
            return Ok((schema.ok_or_else(|| damaged("it has no schema"))?, blocks));
        }
        let mut block = Block::new(at as i64, len.max(0).saturating_add(PREFIX_BYTES as i32), 0);
        let (message, _) = parts(bytes, &block)?;
        block.set_bodyLength(message.bodyLength());
        at += block.metaDataLength() as usize + parts(bytes, &block)?.1.len();
        match message.header_as_schema() {
            Some(found) => schema = Some(found),
            None => blocks.push(block),
        }
    }
}

/// The description and the body of a message.
fn parts<'b>(bytes: &'b [u8], block: &Block) -> Result<(Message<'b>, &'b [u8])> {
    let rest = bytes.get(block.offset() as usize..).ok_or_else(cut_short)?;
    let (about, rest) = rest.split_at_checked(block.metaDataLength() as usize).ok_or_else(cut_short)?;
    // Files from before Arrow 0.15 have no mark.
    let about =
        about.strip_prefix(&[0xff; 4]).unwrap_or(about).get(size_of::<i32>()..).ok_or_else(cut_short)?;
    let message = root_as_message(about).map_err(|_| damaged("a message makes no sense"))?;
    Ok((message, rest.get(..block.bodyLength() as usize).ok_or_else(cut_short)?))
}

/// Each compressed buffer starts with its full length, which the decoder allocates on trust.
fn check_expansion(batch: arrow_ipc::RecordBatch, body: &[u8]) -> Result<()> {
    let buffers = batch.buffers().filter(|_| batch.compression().is_some()).into_iter().flatten();
    let full_len = |buffer: &arrow_ipc::Buffer| body.get(buffer.offset() as usize..)?.first_chunk().copied();
    let lengths = buffers.filter(|buffer| buffer.length() > 0).filter_map(full_len);
    let total: f64 = lengths.map(|len| i64::from_le_bytes(len).max(0) as f64).sum();
    if total > limits::most_inflated(body.len()) as f64 {
        return Err(limits::expands_too_far());
    }
    memory::require(total, "a batch of rows")
}

impl Groups for File {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn heights(&self) -> Vec<usize> {
        self.batches.iter().map(|&(_, height, _)| height).collect()
    }

    fn batches(&self, group: usize, places: &[usize]) -> Result<Batches<'_>> {
        let (block, _, dictionaries) = &self.batches[group];
        let version = parts(&self.whole, block)?.0.version();
        let mut decoder = FileDecoder::new(self.schema.clone(), version).with_projection(places.into());
        for block in &self.dictionaries[..*dictionaries] {
            decoder.read_dictionary(block, &self.bytes_of(block)).map_err(damaged)?;
        }
        let batch: Option<RecordBatch> =
            decoder.read_record_batch(block, &self.bytes_of(block)).map_err(damaged)?;
        Ok(Box::new(batch.into_iter().map(Ok)))
    }
}
