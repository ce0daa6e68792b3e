//! Works out a text table's separator, header and decimal mark from its first lines.

use std::collections::BTreeMap;

use super::cell::{Decimal, items, parse};
use super::declared;
use super::split::{Separator, is_comment, is_rule};
use crate::columns::is_known_name;
use crate::error::Problem;
use crate::header::{Field, Header, SAMPLE};
use crate::table::Cell;

/// The separator is judged on this many lines.
const SAMPLE_LINES: usize = 120;
const MAX_COLUMNS: usize = 10_000;

pub(crate) struct Dialect {
    pub(crate) separator: Separator,
    pub(crate) decimal: Decimal,
    /// Where the rows begin: the offset, and the number of lines before it.
    pub(crate) start: (usize, u64),
}

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) text: &'a [u8],
    offset: usize,
    /// From 0.
    number: u64,
}

/// A table's separator, its columns, and the place of its first row among the lines.
pub(super) type Arrangement = (Separator, Header, usize);

fn is_numeric(cell: &[u8]) -> bool {
    let is_number =
        |cell: &[u8]| matches!(parse(cell, Decimal::Either), Cell::Number(_) | Cell::Date(_) | Cell::Limit);
    is_number(cell) || items(cell).is_some_and(|mut items| items.any(is_number))
}

fn is_text(cell: &[u8]) -> bool {
    parse(cell, Decimal::Either) == Cell::Text && !is_numeric(cell)
}

/// The bytes of the numbers within a cell of words, such as `3C 273`.
fn digits_among_words(cell: &[u8]) -> usize {
    let (numbers, words): (Vec<&[u8]>, Vec<&[u8]>) =
        cell.split(|&byte| byte == b' ').filter(|word| !word.is_empty()).partition(|word| is_numeric(word));
    let is_whole = !cell.iter().any(|byte| b"\t;|".contains(byte));
    if is_whole && !words.is_empty() { numbers.iter().map(|number| number.len()).sum() } else { 0 }
}

/// The commonest number of cells in a line, and how well such lines are explained.
///
/// That is first by a line of names that is as wide, and then by the bytes that are numbers or parts of names.
fn fitness(separator: &Separator, lines: &[Line], numbers: usize) -> (usize, (bool, usize)) {
    let mut by_width: BTreeMap<usize, usize> = BTreeMap::new();
    let mut header_widths = Vec::new();
    let mut rows = 0;
    for cells in lines.iter().map(|line| separator.cells(line.text)).filter(|cells| cells.len() >= 2) {
        let (numeric, others): (Vec<&Vec<u8>>, Vec<&Vec<u8>>) =
            cells.iter().partition(|cell| is_numeric(cell));
        if numeric.len() >= numbers {
            let in_words: usize = others.iter().map(|cell| digits_among_words(cell)).sum();
            *by_width.entry(cells.len()).or_default() +=
                numeric.iter().map(|cell| cell.len()).sum::<usize>() + in_words;
            rows += 1;
        } else if rows == 0
            && others.iter().filter(|cell| is_known_name(&String::from_utf8_lossy(cell))).count() >= 2
        {
            header_widths.push(cells.len());
        }
    }
    let (width, bytes) = by_width.into_iter().max_by_key(|&(_, bytes)| bytes).unwrap_or((0, 0));
    (width, (header_widths.contains(&width) && 2 * rows + 2 >= lines.len(), bytes))
}

/// The ways to read `line` as names: with the table's separator first, as headers do not always use it.
fn readings(line: &[u8], separator: &Separator) -> Vec<Vec<String>> {
    let bare = &line[line.iter().take_while(|byte| b"#%/! ".contains(byte)).count()..];
    // A unit may stand apart from its name, and hold spaces of its own.
    let is_open = |name: &str| name.matches(['(', '[']).count() > name.matches([')', ']']).count();
    let read = |separator: &Separator| {
        let mut names: Vec<String> = Vec::new();
        for name in separator
            .cells(bare)
            .iter()
            .map(|cell| String::from_utf8_lossy(cell).trim().trim_end_matches(',').to_owned())
        {
            match names.last_mut() {
                Some(last)
                    if *separator == Separator::Spaces && (name.starts_with(['(', '[']) || is_open(last)) =>
                {
                    last.push_str(&name)
                }
                _ => names.push(name),
            }
        }
        names
    };
    [separator, &Separator::Byte(b','), &Separator::Byte(b'\t'), &Separator::Spaces].map(read).into()
}

/// The header among the `lines` above the first row, with its place among them.
fn find_names(
    lines: &[Line],
    separator: &Separator,
    width: usize,
    filled: usize,
) -> Result<Option<(usize, Vec<String>)>, Problem> {
    let known = |names: &[String]| names.iter().filter(|name| is_known_name(name)).count();
    let mut best = None;
    let mut misfit = None;
    for (place, line) in lines.iter().enumerate().rev().take(SAMPLE_LINES) {
        for (way, mut names) in readings(line.text, separator).into_iter().enumerate() {
            while names.len() > filled && names.last().is_some_and(String::is_empty) {
                names.pop();
            }
            let words = names.iter().filter(|name| is_text(name.as_bytes())).count();
            if (filled..=width).contains(&names.len())
                && words >= 2
                && 2 * words >= filled
                && (way == 0 || known(&names) >= 2)
            {
                // A header outranks a title, and either a comment; the nearest wins among equals.
                let rank = (known(&names).min(2), !is_comment(line.text), known(&names));
                if best.as_ref().is_none_or(|(best, _, _)| rank > *best) {
                    best = Some((rank, place, names));
                }
            } else if known(&names) >= 2 && !is_comment(line.text) {
                misfit.get_or_insert((line.number, names.len()));
            }
        }
    }
    match (best, misfit) {
        (Some(((known, plain, _), place, names)), _)
            if known >= 2 || misfit.is_none() && (plain || known > 0) =>
        {
            Ok(Some((place, names)))
        }
        (_, Some((line, count))) => Err(Problem::at(
            line + 1,
            format!(
                "the header has {count} names but the rows have {width} cells; give each column one name, and quote any cell that holds the separator"
            ),
        )),
        _ => Ok(None),
    }
}

/// An RDB table's second line gives types, such as `8N` or `S`, where others give units.
fn is_rdb_type(cell: &[u8]) -> bool {
    matches!(cell.split_last(), Some((b'N' | b'S', width)) if width.iter().all(u8::is_ascii_digit))
}

/// A table that does not declare how it is laid out.
fn delimited(lines: &[Line], numbers: usize) -> Result<Arrangement, Problem> {
    let plain: Vec<Line> =
        lines.iter().filter(|line| !is_comment(line.text)).take(SAMPLE_LINES).copied().collect();
    // The last of equals wins, so spaces serve only where no mark does as well.
    let candidates = [
        Separator::Spaces,
        Separator::Byte(b'|'),
        Separator::Byte(b','),
        Separator::Byte(b'\t'),
        Separator::Byte(b';'),
    ];
    let best = |numbers: usize| {
        candidates
            .iter()
            .map(|separator| (fitness(separator, &plain, numbers), separator))
            .max_by_key(|entry| entry.0.1)
    };
    let Some(((width, _), separator)) =
        [numbers, 1].into_iter().filter_map(best).find(|entry| entry.0.1.1 > 0)
    else {
        return Err(
            "no rows of numbers were found; expected a table with columns of time, value and error".into()
        );
    };
    if width > MAX_COLUMNS {
        return Err(format!(
            "the table has {width} columns, and the limit is {MAX_COLUMNS}; put one measurement on each line"
        )
        .into());
    }
    let rows: Vec<_> =
        plain.iter().map(|line| separator.cells(line.text)).filter(|cells| cells.len() == width).collect();
    let share =
        |column: usize, test: fn(&[u8]) -> bool| rows.iter().filter(|cells| test(&cells[column])).count();
    let numeric: Vec<usize> =
        (0..width).filter(|&k| share(k, is_numeric) >= share(k, is_text).max(1)).collect();
    let filled = (0..width).rfind(|&k| share(k, |cell| !cell.is_empty()) > 0).map_or(width, |last| last + 1);

    let is_row = |line: &Line| {
        let cells = separator.cells(line.text);
        let count = |test: fn(&[u8]) -> bool| {
            numeric.iter().filter(|&&k| cells.get(k).is_some_and(|cell| test(cell))).count()
        };
        !is_comment(line.text) && count(is_numeric) > count(is_text) && 2 * cells.len() > filled
    };
    let first =
        lines.iter().position(is_row).ok_or("no line is a whole row of numbers; check the separator")?;
    let mut fields = vec![Field::default(); width];
    if let Some((place, names)) = find_names(&lines[..first], separator, width, filled)? {
        fields.iter_mut().zip(names).for_each(|(field, name)| field.name = name);
        // A line of words between the header and the rows gives the units.
        if let Some(units) = lines[place + 1..first]
            .first()
            .filter(|line| !is_rule(line.text))
            .map(|line| separator.cells(line.text))
            .filter(|units| units.len() == width && !units.iter().all(|unit| is_rdb_type(unit)))
        {
            fields
                .iter_mut()
                .zip(units)
                .for_each(|(field, unit)| field.unit = String::from_utf8_lossy(&unit).into());
        }
        // Whatever else lies between them and has a number is a row, if a bad one.
        let has_number = |line: &Line| separator.cells(line.text).iter().any(|cell| is_numeric(cell));
        return Ok((
            separator.clone(),
            Header::of(fields),
            (place + 1..first).find(|&k| has_number(&lines[k])).unwrap_or(first),
        ));
    }
    Ok((separator.clone(), Header::of(fields), first))
}

impl Dialect {
    /// From the whole lines that begin a file, whose rows each hold at least this many `numbers`.
    pub(crate) fn sniff(text: &[u8], numbers: usize) -> Result<(Self, Header), Problem> {
        let mut offset = 0;
        let lines = text.split(|&byte| byte == b'\n').zip(0..).map(|(line, number)| {
            offset += line.len() + 1;
            Line { text: line.strip_suffix(b"\r").unwrap_or(line), offset: offset - line.len() - 1, number }
        });
        let lines: Vec<Line> = lines.filter(|line| !line.text.trim_ascii().is_empty()).collect();
        if lines.is_empty() {
            return Err("the file is empty".into());
        }
        let (separator, mut header, first) =
            declared::find(&lines).map_or_else(|| delimited(&lines, numbers), Ok)?;
        let first_row = lines.get(first).ok_or("the table has a header, but no rows")?;

        let width = header.fields.len();
        let rows = lines[first..].iter().filter(|line| !is_comment(line.text) && !is_rule(line.text));
        let rows = rows.take(SAMPLE.min(20_000 / width.max(1) + 10)).map(|line| separator.cells(line.text));
        let rows: Vec<_> = rows.filter(|cells| cells.len() == width).collect();
        let decimal = Decimal::of(rows.iter().flatten().map(Vec::as_slice));
        for (column, field) in header.fields.iter_mut().enumerate() {
            take_sample(field, rows.iter().map(|cells| &cells[column][..]), decimal);
        }
        Ok((Self { separator, decimal, start: (first_row.offset, first_row.number) }, header))
    }
}

/// Fills a column's sample, and notes whether its cells are lists.
fn take_sample<'a>(field: &mut Field, cells: impl Iterator<Item = &'a [u8]> + Clone, decimal: Decimal) {
    let entry =
        |cell: &[u8], decimal: Decimal| (parse(cell, decimal), String::from_utf8_lossy(cell).into_owned());
    let mut lists = cells.clone().filter_map(items);
    let is_listed = lists.any(|mut items| items.nth(1).is_some())
        && cells.clone().all(|cell| items(cell).is_some() || parse(cell, decimal) != Cell::Text);
    field.depth = is_listed.into();
    field.sample = if is_listed {
        cells.filter_map(items).flatten().take(SAMPLE).map(|item| entry(item, Decimal::Point)).collect()
    } else {
        cells.map(|cell| entry(cell, decimal)).collect()
    };
}
