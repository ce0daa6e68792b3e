//! FITS binary and ASCII tables. The first one whose columns make sense is read.

use std::collections::HashMap;
use std::io::{self, BufRead, Read};

use super::binary::{Kind, read_bytes};
use super::{Feeder, Value};
use crate::error::Problem;
use crate::table::{Field, Header, RowCount, Sink};

const BLOCK: usize = 2880;
const CARD: usize = 80;
/// The longest header, in blocks, and the longest row, in bytes.
const MAX_HEADER: usize = 1000;
const MAX_ROW: usize = 1 << 30;

#[derive(Clone, Default)]
struct Cards(HashMap<String, String>);

impl Cards {
    /// The next header, or none at the end of the file.
    fn read(input: &mut impl BufRead) -> Result<Option<Self>, Problem> {
        let mut cards = Self::default();
        let mut block = Vec::new();
        if input.fill_buf()?.first().is_none_or(|&byte| byte == 0) {
            return Ok(None);
        }
        for _ in 0..MAX_HEADER {
            read_bytes(input, BLOCK, &mut block)?;
            for card in block.chunks(CARD) {
                let key = String::from_utf8_lossy(&card[..8]);
                let rest = String::from_utf8_lossy(&card[8..]);
                match (key.trim(), rest.strip_prefix('=').map(str::trim)) {
                    ("END", _) => return Ok(Some(cards)),
                    (key, Some(value)) => {
                        let value = value
                            .strip_prefix('\'')
                            .map_or(value.split('/').next(), |text| text.split('\'').next());
                        cards.0.insert(key.into(), value.unwrap_or("").trim().into());
                    }
                    _ => {}
                }
            }
        }
        Err(format!("a FITS header is longer than the limit of {MAX_HEADER} blocks; the file is damaged")
            .into())
    }

    fn text(&self, key: &str) -> &str {
        self.0.get(key).map_or("", String::as_str)
    }

    fn number(&self, key: &str) -> Option<f64> {
        self.text(key).replace('D', "E").parse().ok()
    }

    fn count(&self, key: &str) -> Result<usize, Problem> {
        self.text(key).parse().map_err(|_| damaged(key))
    }

    /// The bytes of data after this header, with their padding.
    fn data_size(&self) -> Result<u64, Problem> {
        let axes = (1..=self.count("NAXIS")?.min(999))
            .map(|axis| self.count(&format!("NAXIS{axis}")))
            .collect::<Result<Vec<_>, _>>()?;
        let cells = axes
            .into_iter()
            .reduce(usize::saturating_mul)
            .unwrap_or(0)
            .saturating_add(self.count("PCOUNT").unwrap_or(0));
        let width = self.number("BITPIX").ok_or_else(|| damaged("BITPIX"))?.abs() as usize / 8;
        Ok((cells.saturating_mul(width).div_ceil(BLOCK) as u64).saturating_mul(BLOCK as u64))
    }

    /// The days to add to the column TIME.
    fn time_zero(&self) -> f64 {
        let reference = |stem: &str| {
            self.number(&format!("{stem}I"))
                .map(|whole| whole + self.number(&format!("{stem}F")).unwrap_or(0.0))
                .or(self.number(stem))
        };
        let unit = self.text("TIMEUNIT").parse().map_or(1.0, crate::TimeUnit::days);
        ["BJDREF", "MJDREF", "JDREF"].into_iter().find_map(reference).unwrap_or(0.0)
            + unit * self.number("TIMEZERO").unwrap_or(0.0)
    }
}

fn damaged(key: &str) -> Problem {
    format!("the FITS header's {key} is missing or wrong; the file is damaged").into()
}

struct Column {
    start: usize,
    size: usize,
    kind: Kind,
    /// Whether the cell points into the heap.
    in_heap: bool,
    null: Option<i128>,
    scale: f64,
    zero: f64,
}

fn kind(letter: char) -> Option<Kind> {
    let kinds = [
        Kind::Logical,
        Kind::Bit,
        Kind::Byte,
        Kind::Integer(2),
        Kind::Integer(4),
        Kind::Integer(8),
        Kind::Letter(1),
        Kind::Single,
        Kind::Double,
    ];
    kinds.into_iter().chain([Kind::Other(8), Kind::Other(16)]).nth("LXBIJKAEDCM".find(letter)?)
}

impl Column {
    /// Column `number`, from 1, which starts at `start` unless the table is ASCII.
    fn new(cards: &Cards, number: usize, start: usize) -> Option<(Self, Field)> {
        let key = |stem: &str| format!("{stem}{number}");
        let form = cards.text(&key("TFORM"));
        let (repeat, letters) = form.split_at(form.find(|c: char| !c.is_ascii_digit())?);
        let repeat: usize = if repeat.is_empty() { 1 } else { repeat.parse().ok()? };
        let mut letter = letters.chars();
        let (start, size, kind, in_heap) = match letter.next()? {
            _ if cards.text("XTENSION") == "TABLE" => (
                cards.count(&key("TBCOL")).ok()?.checked_sub(1)?,
                letter.as_str().split('.').next()?.parse().ok()?,
                Kind::Letter(1),
                false,
            ),
            pointer @ ('P' | 'Q') => {
                (start, repeat.min(1) * if pointer == 'P' { 8 } else { 16 }, kind(letter.next()?)?, true)
            }
            plain => (start, kind(plain)?.size(repeat), kind(plain)?, false),
        };
        let name = cards.text(&key("TTYPE"));
        let unit = [cards.text(&key("TUNIT")), if name == "TIME" { cards.text("TIMEUNIT") } else { "" }]
            .into_iter()
            .find(|unit| !unit.is_empty());
        let field = Field {
            name: name.into(),
            unit: unit.unwrap_or("").into(),
            depth: (kind.lists() && (in_heap || repeat > 1)).into(),
        };
        let scale = cards.number(&key("TSCAL")).unwrap_or(1.0);
        let zero = cards.number(&key("TZERO")).unwrap_or(0.0);
        Some((
            Self { start, size, kind, in_heap, null: cards.text(&key("TNULL")).parse().ok(), scale, zero },
            field,
        ))
    }

    fn decode(&self, row: &[u8], heap: &[u8], values: &mut Vec<Value>) -> Option<()> {
        let mut bytes = row.get(self.start..)?.get(..self.size)?;
        if self.in_heap {
            let number = |bytes: &[u8]| bytes.iter().fold(0_usize, |sum, &byte| sum << 8 | usize::from(byte));
            let (count, offset) = bytes.split_at(self.size / 2);
            bytes = heap.get(number(offset)..)?.get(..self.kind.size(number(count)))?;
        }
        self.kind.decode(bytes, self.null, values);
        for value in values.iter_mut().filter(|_| (self.scale, self.zero) != (1.0, 0.0)) {
            match *value {
                // Unsigned integers are stored this way, and ids need all their digits.
                Value::Integer(raw) if self.scale == 1.0 && self.zero.fract() == 0.0 => {
                    *value = Value::Integer(raw.saturating_add(self.zero as i128))
                }
                Value::Integer(raw) => *value = Value::Number(raw as f64 * self.scale + self.zero),
                Value::Number(raw) => *value = Value::Number(raw * self.scale + self.zero),
                _ => {}
            }
        }
        Some(())
    }
}

fn describe(cards: &Cards, primary: &Cards) -> Result<(Vec<Column>, Header), Problem> {
    let mut columns = Vec::new();
    let mut header = Header::default();
    let mut start = 0_usize;
    for number in 1..=cards.count("TFIELDS")?.min(999) {
        let (column, field) =
            Column::new(cards, number, start).ok_or_else(|| damaged(&format!("TFORM{number}")))?;
        start = start.saturating_add(column.size);
        columns.push(column);
        header.fields.push(field);
    }
    header.time_zero =
        [cards.time_zero(), primary.time_zero()].into_iter().find(|&days| days != 0.0).unwrap_or(0.0);
    Ok((columns, header))
}

fn read_rows<S: Sink>(
    input: &mut impl Read,
    cards: &Cards,
    columns: &[Column],
    header: &Header,
    mut feeder: Feeder<S>,
) -> Result<RowCount, Problem> {
    let width = cards.count("NAXIS1")?;
    let rows = cards.count("NAXIS2")?;
    if !(1..=MAX_ROW).contains(&width) {
        return Err(damaged("NAXIS1"));
    }
    // The heap follows the rows, so a table that needs it is read whole.
    let mut whole = Vec::new();
    let table_size = width.saturating_mul(rows);
    let has_heap = feeder.columns.iter().any(|&column| columns[column].in_heap);
    if has_heap {
        read_bytes(input, table_size.saturating_add(cards.count("PCOUNT")?), &mut whole)?;
    }
    let heap = whole.get(cards.count("THEAP").unwrap_or(table_size)..).unwrap_or(&[]);
    let mut input: Box<dyn Read + '_> = if has_heap { Box::new(&whole[..]) } else { Box::new(input) };
    let mut row = Vec::new();
    let mut cells = vec![Vec::new(); columns.len()];
    for _ in 0..rows {
        read_bytes(&mut input, width, &mut row)?;
        for &column in &feeder.columns {
            columns[column]
                .decode(&row, heap, &mut cells[column])
                .ok_or_else(|| damaged(&format!("TFORM{}", column + 1)))?;
        }
        feeder.flat_record(header, &cells)?;
    }
    feeder.finish()
}

pub(crate) fn read(mut input: impl BufRead, sink: &mut impl Sink) -> Result<RowCount, Problem> {
    let mut primary = None;
    let mut first_refusal = None;
    while let Some(cards) = Cards::read(&mut input)? {
        let primary = primary.get_or_insert_with(|| cards.clone());
        if ["BINTABLE", "TABLE"].contains(&cards.text("XTENSION")) {
            let (columns, header) = describe(&cards, primary)?;
            match sink.plan(&header) {
                Ok(plan) => {
                    return read_rows(
                        &mut input,
                        &cards,
                        &columns,
                        &header,
                        Feeder::new(sink, plan, &header),
                    );
                }
                Err(refusal) => drop(first_refusal.get_or_insert(refusal)),
            }
        }
        io::copy(&mut (&mut input).take(cards.data_size()?), &mut io::sink())?;
    }
    Err(first_refusal.unwrap_or_else(|| "this FITS file holds no table; an image is no light curve".into()))
}
