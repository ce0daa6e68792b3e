//! Text tables: delimited, whitespace, ECSV and IPAC. Blocks are parsed in parallel while the next are read.

pub(crate) mod cell;
mod dialect;
mod split;

use std::io::Read;

use memchr::{memchr, memchr_iter, memrchr};
use rayon::prelude::*;

use dialect::Dialect;
use split::{Record, Separator, is_comment};

use crate::error::Problem;
use crate::table::{Cells, Plan, Refusal, RowCount, Sink};

/// The longest line, in bytes.
const MAX_LINE: usize = 1 << 20;
const BLOCK: usize = 1 << 18;

/// A cell of a typed format that turned out to be text.
pub(crate) fn parse_cell(text: &[u8]) -> crate::table::Cell {
    cell::parse(text, cell::Decimal::Point)
}

/// Whole records, and the number of lines before them.
struct Block {
    text: Vec<u8>,
    lines_before: u64,
}

struct Blocks<R> {
    input: R,
    /// What has been read but not yet handed out.
    rest: Vec<u8>,
    ended: bool,
    /// Whether lines end in a carriage return alone.
    old_mac: bool,
    lines: u64,
}

impl<R: Read> Blocks<R> {
    /// Reads on until `rest` holds a whole line, or the input ends.
    fn fill(&mut self) -> Result<(), Problem> {
        loop {
            let before = self.rest.len();
            self.rest.reserve(BLOCK);
            self.ended = (&mut self.input).take(BLOCK as u64).read_to_end(&mut self.rest)? < BLOCK;
            let fresh = &mut self.rest[before..];
            self.old_mac |= self.lines == 0
                && before == 0
                && memchr(b'\n', fresh.trim_ascii_end()).is_none()
                && memchr(b'\r', fresh.trim_ascii_end()).is_some();
            if self.old_mac {
                fresh.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
            }
            let has_line = memchr(b'\n', fresh).is_some();
            if self.rest.len() - memrchr(b'\n', &self.rest[..before]).map_or(0, |end| end + 1) > MAX_LINE
                && !has_line
            {
                let line = self.lines + memchr_iter(b'\n', &self.rest).count() as u64 + 1;
                return Err(Problem::at(
                    line,
                    format!(
                        "the line is longer than the limit of {MAX_LINE} bytes; is this a table of text?"
                    ),
                ));
            }
            if has_line || self.ended {
                return Ok(());
            }
        }
    }

    fn whole_lines(&self) -> &[u8] {
        &self.rest
            [..if self.ended { self.rest.len() } else { memrchr(b'\n', &self.rest).map_or(0, |end| end + 1) }]
    }

    fn next(&mut self, separator: &Separator) -> Result<Option<Block>, Problem> {
        if !self.ended {
            self.fill()?;
        }
        let mut end = self.whole_lines().len();
        if !self.ended && memchr(b'"', &self.rest).is_some() {
            // A quoted cell can hold a line break, so the cut is found by walking, and stays clear of the end.
            let clear = end.saturating_sub(BLOCK / 16).max(1);
            end = 0;
            while end < clear {
                end += separator.record_end(&self.rest[end..], true) + 1;
            }
        }
        let rest = self.rest.split_off(end.min(self.rest.len()));
        let block = Block { text: std::mem::replace(&mut self.rest, rest), lines_before: self.lines };
        self.lines += memchr_iter(b'\n', &block.text).count() as u64;
        Ok(Some(block).filter(|block| !block.text.is_empty()))
    }
}

fn parse<P: Plan>(block: &Block, dialect: &Dialect, plan: &P) -> Result<(P::Batch, RowCount), Problem> {
    let mut batch = P::Batch::default();
    let mut count = RowCount::default();
    let mut cells = Vec::new();
    let fields = &dialect.header.fields;
    let may_quote = memchr(b'"', &block.text).is_some();
    let last_needed = plan.columns().into_iter().max().unwrap_or(0);
    let mut start = 0;
    while start < block.text.len() {
        let offset = start;
        let length = dialect.separator.record_end(&block.text[start..], may_quote);
        let bytes = &block.text[offset..offset + length];
        start += length + 1;
        if is_comment(bytes) {
            continue;
        }
        dialect.separator.split(bytes, may_quote, &mut cells);
        let record = Record { bytes, cells: &cells, decimal: dialect.decimal };
        let is_empty_from =
            |first: usize| (first..cells.len()).all(|k| matches!(&*record.text(k), b"" | b"\x1a"));
        if is_empty_from(0) {
            continue;
        }
        // A short row is whole only if a separator shows that the last needed cell is, and spaces cannot.
        let fits = cells.len() >= fields.len() && is_empty_from(fields.len())
            || cells.len() < fields.len()
                && cells.len() > last_needed + 1
                && dialect.separator != Separator::Spaces;
        let outcome = match fits {
            true => plan.take(&record, &mut batch),
            false => Err(Refusal::Row(format!(
                "the row has {} cells, but the table has {} columns",
                cells.len(),
                fields.len()
            ))),
        };
        // Files joined end to end repeat their header.
        if outcome.is_err()
            && fits
            && *record.text(last_needed) == *fields[last_needed].name.as_bytes()
            && !is_empty_from(last_needed)
        {
            continue;
        }
        let line = || block.lines_before + memchr_iter(b'\n', &block.text[..offset]).count() as u64 + 1;
        count.record(outcome, |message| Problem::at(line(), message))?;
    }
    Ok((batch, count))
}

/// Reads a table of UTF-8 text into `sink`.
pub(crate) fn read<S: Sink>(input: impl Read + Send, sink: &mut S) -> Result<RowCount, Problem> {
    let mut blocks = Blocks { input, rest: Vec::new(), ended: false, old_mac: false, lines: 0 };
    blocks.fill()?;
    // Comments may fill the first blocks.
    while !blocks.ended
        && blocks.rest.len() < 16 * BLOCK
        && blocks
            .whole_lines()
            .split(|&byte| byte == b'\n')
            .filter(|line| !is_comment(line))
            .nth(20)
            .is_none()
    {
        blocks.fill()?;
    }
    let dialect = Dialect::sniff(blocks.whole_lines(), S::NUMBERS)?;
    let plan = sink.plan(&dialect.header)?;
    blocks.rest.drain(..dialect.start.0);
    blocks.lines = dialect.start.1;

    let mut count = RowCount::default();
    let mut waiting = Vec::new();
    loop {
        let read_ahead = || {
            (0..2 * rayon::current_num_threads())
                .map_while(|_| blocks.next(&dialect.separator).transpose())
                .collect()
        };
        let work = || {
            for parsed in waiting.par_iter().map(|block| parse(block, &dialect, &plan)).collect::<Vec<_>>() {
                let (batch, rows) = parsed?;
                count.append(rows);
                sink.absorb(batch)?;
            }
            // A large file that is not understood is refused at once, not at its end.
            if count.rows > 1000 && 2 * count.malformed > count.rows { count.check() } else { Ok(()) }
        };
        let (next, worked): (Result<Vec<Block>, Problem>, _) = rayon::join(read_ahead, work);
        worked?;
        waiting = next?;
        if waiting.is_empty() {
            return Ok(count);
        }
    }
}
