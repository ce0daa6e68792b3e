//! Formats whose cells have types, and may be lists: FITS, VOTable and Parquet.

mod binary;
pub(crate) mod fits;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
#[cfg(feature = "votable")]
pub(crate) mod votable;

use std::borrow::Cow;

use crate::error::Problem;
use crate::table::{Cell, Cells, Header, Plan, Refusal, RowCount, Sink};
use crate::text::parse_cell;

/// Rows are handed to the sink in batches of about this many.
const BATCH: u64 = 1 << 16;

thread_local! {
    static DECODING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Makes the process's panic hook keep quiet about the Parquet decoder, which panics on some damaged files.
/// The reader turns those panics into errors with or without this. It is for programs, not libraries, to call.
pub fn silence_decoder_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !DECODING.get() {
            report(panic);
        }
    }));
}

#[derive(Clone, Debug, PartialEq)]
enum Value {
    Null,
    Integer(i128),
    Number(f64),
    /// A Modified Julian Date.
    #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
    Date(f64),
    Text(Box<[u8]>),
}

impl Value {
    fn text(bytes: &[u8]) -> Self {
        Self::Text(bytes.split(|&byte| byte == 0).next().unwrap_or(bytes).trim_ascii().into())
    }
}

/// What one column holds of one record: a value, or a list of them.
#[derive(Clone, Copy)]
struct Span<'a> {
    column: usize,
    values: &'a [Value],
    /// How many lists deep the values lie.
    depth: i16,
    /// For each value, the depth of the list that it continues. Needed only where lists are nested.
    repeats: &'a [i16],
}

/// One row of a record: each column's span, and the place in it.
struct Row<'a> {
    spans: &'a [Span<'a>],
    /// For each column of the table, its place among the spans.
    places: &'a [usize],
    cursors: &'a [usize],
    record: u64,
}

impl Row<'_> {
    #[inline]
    fn value(&self, column: usize) -> &Value {
        self.spans[self.places[column]].values.get(self.cursors[self.places[column]]).unwrap_or(&Value::Null)
    }
}

impl Cells for Row<'_> {
    fn record(&self) -> u64 {
        self.record
    }

    #[inline]
    fn cell(&self, column: usize) -> Cell {
        match self.value(column) {
            Value::Null => Cell::Missing,
            Value::Integer(integer) => {
                Cell::Number(i64::try_from(*integer).map_or_else(|_| *integer as f64, |small| small as f64))
            }
            Value::Number(number) => Cell::Number(*number),
            Value::Date(days) => Cell::Date(*days),
            Value::Text(text) => parse_cell(text),
        }
    }

    fn text(&self, column: usize) -> Cow<'_, [u8]> {
        match self.value(column) {
            Value::Null => Cow::Borrowed(&[]),
            Value::Integer(integer) => integer.to_string().into_bytes().into(),
            Value::Number(number) | Value::Date(number) => number.to_string().into_bytes().into(),
            Value::Text(text) => Cow::Borrowed(text),
        }
    }
}

/// Unfolds records into rows, and feeds them to a sink.
struct Feeder<'a, S: Sink> {
    sink: &'a mut S,
    plan: S::Plan,
    /// The columns that the plan reads, ascending. A record has one span for each.
    columns: Vec<usize>,
    places: Vec<usize>,
    cursors: Vec<usize>,
    batch: <S::Plan as Plan>::Batch,
    count: RowCount,
    records: u64,
}

impl<'a, S: Sink> Feeder<'a, S> {
    fn new(sink: &'a mut S, plan: S::Plan, header: &Header) -> Self {
        let mut columns = plan.columns();
        columns.sort_unstable();
        columns.dedup();
        let places =
            (0..header.fields.len()).map(|column| columns.binary_search(&column).unwrap_or(0)).collect();
        Self {
            sink,
            plan,
            cursors: vec![0; columns.len()],
            columns,
            places,
            batch: Default::default(),
            count: RowCount::default(),
            records: 0,
        }
    }

    /// Takes a record. Its deepest lists run side by side, and whatever lies above them is repeated.
    fn record(&mut self, spans: &[Span]) -> Result<(), Problem> {
        self.records += 1;
        let records = self.records;
        let locate = |message: String| Problem::from(format!("in row {records}, {message}"));
        let Some(leader) = spans.iter().max_by_key(|span| (span.depth, span.values.len())) else {
            return Ok(());
        };
        let is_short = |span: &&Span| {
            span.depth == leader.depth
                && span.values.len() != leader.values.len()
                && !matches!(span.values, [] | [Value::Null])
        };
        if let Some(short) = spans.iter().find(is_short).filter(|_| !self.plan.allows_ragged_lists()) {
            let lengths = (short.values.len(), leader.values.len());
            let columns = (short.column + 1, leader.column + 1);
            let message = format!(
                "column {} lists {} values but column {} lists {}",
                columns.0, lengths.0, columns.1, lengths.1
            );
            return self.count.record(Err(Refusal::Row(message)), locate);
        }
        self.cursors.fill(0);
        // An empty list still makes a row, so that its object is listed.
        for index in 0..leader.values.len().max(1) {
            let repeat = if index == 0 { i16::MAX } else { leader.repeats.get(index).copied().unwrap_or(1) };
            self.cursors
                .iter_mut()
                .zip(spans)
                .for_each(|(cursor, span)| *cursor += usize::from(repeat <= span.depth));
            let outcome = self.plan.take(
                &Row { spans, places: &self.places, cursors: &self.cursors, record: records },
                &mut self.batch,
            );
            self.count.record(outcome, locate)?;
            if self.count.rows.is_multiple_of(BATCH) {
                self.sink.absorb(std::mem::take(&mut self.batch))?;
            }
        }
        Ok(())
    }

    /// Takes a record of a format that has lists one deep, given the values of every column of `header`.
    fn flat_record(&mut self, header: &Header, cells: &[Vec<Value>]) -> Result<(), Problem> {
        let span = |&column: &usize| Span {
            column,
            values: &cells[column],
            depth: header.fields[column].depth,
            repeats: &[],
        };
        self.record(&self.columns.iter().map(span).collect::<Vec<_>>())
    }

    fn finish(self) -> Result<RowCount, Problem> {
        self.sink.absorb(self.batch)?;
        Ok(self.count)
    }
}
