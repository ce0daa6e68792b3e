//! VOTable, as TABLEDATA, BINARY or BINARY2. The first table whose columns make sense is read.

use std::io::BufRead;

use base64::Engine;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::binary::Kind;
use super::{Feeder, Value};
use crate::error::Problem;
use crate::table::{Field, Header, RowCount, Sink};

/// The deepest that elements may be nested.
const MAX_DEPTH: usize = 64;
const MAX_COLUMNS: usize = 10_000;

struct Column {
    kind: Kind,
    /// The values in a cell, or none if each cell says.
    count: Option<usize>,
    /// What a cell's own count is multiplied by.
    stride: usize,
    null: Option<i128>,
}

fn attribute(element: &BytesStart, name: &str) -> String {
    let found = element.try_get_attribute(name).ok().flatten();
    found.and_then(|found| found.normalized_value(XmlVersion::Implicit1_0).ok()).unwrap_or_default().into()
}

impl Column {
    fn new(element: &BytesStart) -> (Self, Field) {
        let kind = match attribute(element, "datatype").as_str() {
            "boolean" => Kind::Logical,
            "bit" => Kind::Bit,
            "unsignedByte" => Kind::Byte,
            "short" => Kind::Integer(2),
            "int" => Kind::Integer(4),
            "long" => Kind::Integer(8),
            "float" => Kind::Single,
            "double" => Kind::Double,
            "unicodeChar" => Kind::Letter(2),
            "floatComplex" => Kind::Other(8),
            "doubleComplex" => Kind::Other(16),
            _ => Kind::Letter(1),
        };
        let shape = attribute(element, "arraysize");
        let stride = shape.split('x').filter_map(|size| size.parse().ok()).fold(1, usize::saturating_mul);
        let count = (!shape.ends_with('*')).then_some(stride);
        let name = Some(attribute(element, "name"))
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| attribute(element, "ID"));
        (
            Self { kind, count, stride, null: None },
            Field {
                name,
                unit: attribute(element, "unit"),
                depth: (kind.lists() && count != Some(1)).into(),
            },
        )
    }

    fn parse(&self, text: &str, values: &mut Vec<Value>) {
        let one = |word: &str| {
            if self.null.is_some() && word.parse().ok() == self.null {
                Value::Null
            } else {
                Value::text(word.as_bytes())
            }
        };
        values.clear();
        if self.kind.lists() {
            values.extend(text.split_whitespace().map(one))
        } else {
            values.push(one(text))
        }
    }
}

/// Decodes a stream's rows. In BINARY2 each begins with one bit for each null cell.
fn read_stream<S: Sink>(
    text: &str,
    has_nulls: bool,
    table: &Table,
    feeder: &mut Feeder<S>,
) -> Result<(), Problem> {
    let damaged = || {
        Problem::from(
            "the VOTable's binary stream is damaged or lies in another file; save the table with its data inside",
        )
    };
    let letters: Vec<u8> = text.bytes().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let stream = base64::engine::general_purpose::STANDARD.decode(letters).map_err(|_| damaged())?;
    let mut rest = &stream[..];
    let mut cells = vec![Vec::new(); table.columns.len()];
    while !rest.is_empty() {
        let before = rest.len();
        let mut take = |length: usize| rest.split_off(..length).ok_or_else(damaged);
        let nulls = take(if has_nulls { table.columns.len().div_ceil(8) } else { 0 })?;
        for (k, (column, cell)) in table.columns.iter().zip(&mut cells).enumerate() {
            let count = match column.count {
                Some(count) => count,
                None => take(4)?
                    .iter()
                    .fold(0, |sum, &byte| sum << 8 | usize::from(byte))
                    .saturating_mul(column.stride),
            };
            column.kind.decode(take(column.kind.size(count))?, column.null, cell);
            if has_nulls && nulls[k / 8] & (0x80 >> (k % 8)) != 0 {
                cell.clear();
            }
        }
        if rest.len() == before {
            return Err(damaged());
        }
        feeder.flat_record(&table.header, &cells)?;
    }
    Ok(())
}

#[derive(Default)]
struct Table {
    columns: Vec<Column>,
    header: Header,
}

/// The document's events, with empty elements opened and closed, and the text since the last opening.
struct Events<R> {
    reader: Reader<R>,
    buffer: Vec<u8>,
    text: String,
    depth: usize,
}

enum Step {
    Open(BytesStart<'static>),
    Close(String),
    End,
}

impl<R: BufRead> Events<R> {
    fn next(&mut self) -> Result<Step, Problem> {
        loop {
            self.buffer.clear();
            let event = self.reader.read_event_into(&mut self.buffer);
            match event.map_err(|error| {
                format!(
                    "the XML is damaged at byte {} ({error}); fetch it again",
                    self.reader.error_position()
                )
            })? {
                Event::Start(_) if self.depth == MAX_DEPTH => {
                    return Err(format!("the XML is nested deeper than the limit of {MAX_DEPTH}").into());
                }
                Event::Start(element) => {
                    self.depth += 1;
                    self.text.clear();
                    return Ok(Step::Open(element.into_owned()));
                }
                Event::End(element) => {
                    self.depth = self.depth.saturating_sub(1);
                    return Ok(Step::Close(element.local_name().as_ref().into()));
                }
                Event::Text(text) => self.text += &text.xml10_content(),
                Event::CData(text) => self.text += &text.xml10_content(),
                Event::GeneralRef(name) => {
                    self.text += &quick_xml::escape::unescape(&format!("&{};", &*name)).unwrap_or_default()
                }
                Event::Eof if self.depth > 0 => return Err("the XML is cut short; fetch it again".into()),
                Event::Eof => return Ok(Step::End),
                _ => {}
            }
        }
    }

    /// Reads on to the end of a DATA element.
    fn read_data<S: Sink>(&mut self, table: &Table, mut feeder: Feeder<S>) -> Result<RowCount, Problem> {
        let mut cells = vec![Vec::new(); table.columns.len()];
        let mut filled = 0;
        let mut has_nulls = false;
        loop {
            match self.next()? {
                Step::Open(element) if element.local_name().as_ref() == "FITS" => {
                    return Err("this VOTable wraps a FITS table; give that instead".into());
                }
                Step::Open(element) => has_nulls |= element.local_name().as_ref() == "BINARY2",
                Step::Close(name) => match name.as_str() {
                    "TD" => {
                        if feeder.columns.contains(&filled) {
                            table.columns[filled].parse(&self.text, &mut cells[filled]);
                        }
                        filled += 1;
                    }
                    "TR" if filled != cells.len() => {
                        return Err(format!(
                            "row {} has {filled} cells, but the table has {} fields",
                            feeder.records + 1,
                            cells.len()
                        )
                        .into());
                    }
                    "TR" => filled = feeder.flat_record(&table.header, &cells).map(|()| 0)?,
                    "STREAM" => read_stream(&self.text, has_nulls, table, &mut feeder)?,
                    "DATA" => return feeder.finish(),
                    _ => {}
                },
                Step::End => return feeder.finish(),
            }
        }
    }
}

pub(crate) fn read(input: impl BufRead, sink: &mut impl Sink) -> Result<RowCount, Problem> {
    let mut events =
        Events { reader: Reader::from_reader(input), buffer: Vec::new(), text: String::new(), depth: 0 };
    events.reader.config_mut().expand_empty_elements = true;
    let mut table = Table::default();
    let mut first_refusal = None;
    let mut in_field = false;
    loop {
        match events.next()? {
            Step::Open(element) => match element.local_name().as_ref() {
                "TABLE" => table = Table::default(),
                "FIELD" if table.columns.len() < MAX_COLUMNS => {
                    let (column, field) = Column::new(&element);
                    table.columns.push(column);
                    table.header.fields.push(field);
                    in_field = true;
                }
                "VALUES" if in_field => table
                    .columns
                    .last_mut()
                    .into_iter()
                    .for_each(|column| column.null = attribute(&element, "null").parse().ok()),
                "DATA" => match sink.plan(&table.header) {
                    Ok(plan) => return events.read_data(&table, Feeder::new(sink, plan, &table.header)),
                    Err(refusal) => drop(first_refusal.get_or_insert(refusal)),
                },
                "html" | "HTML" => {
                    return Err("this is a web page, not a table; the download may have failed".into());
                }
                _ => {}
            },
            Step::Close(name) => in_field &= name != "FIELD",
            Step::End => {
                return Err(first_refusal.unwrap_or_else(|| "this XML holds no VOTable with data".into()));
            }
        }
    }
}
