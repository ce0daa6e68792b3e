//! Works out a text table's separator, header and decimal mark from its first lines.

use std::collections::BTreeMap;

use super::cell::{Decimal, parse};
use super::split::{Separator, is_comment};
use crate::columns::is_known_name;
use crate::error::Problem;
use crate::table::{Cell, Field, Header};

/// The separator is judged on this many lines, and the content of columns on the second number.
const SAMPLE_LINES: [usize; 2] = [120, 1000];
const MAX_COLUMNS: usize = 10_000;

pub(crate) struct Dialect {
    pub(crate) separator: Separator,
    pub(crate) decimal: Decimal,
    pub(crate) header: Header,
    /// Where the rows begin: the offset, and the number of lines before it.
    pub(crate) start: (usize, u64),
}

#[derive(Clone, Copy)]
struct Line<'a> {
    text: &'a [u8],
    offset: usize,
    /// From 0.
    number: u64,
}

fn is_numeric(cell: &[u8]) -> bool {
    matches!(parse(cell, Decimal::Either), Cell::Number(_) | Cell::Date(_) | Cell::Limit)
}

fn is_text(cell: &[u8]) -> bool {
    parse(cell, Decimal::Either) == Cell::Text
}

/// The commonest number of cells in a line, and how many bytes of such lines are numbers.
fn fitness(separator: &Separator, lines: &[Line], numbers: usize) -> (usize, usize) {
    let mut by_width: BTreeMap<usize, usize> = BTreeMap::new();
    for cells in lines.iter().map(|line| separator.cells(line.text)).filter(|cells| cells.len() >= 2) {
        let numeric: Vec<usize> = cells.iter().filter(|cell| is_numeric(cell)).map(Vec::len).collect();
        if numeric.len() >= numbers {
            *by_width.entry(cells.len()).or_default() += numeric.iter().sum::<usize>();
        }
    }
    by_width.into_iter().max_by_key(|&(_, bytes)| bytes).unwrap_or((0, 0))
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
    for (place, line) in lines.iter().enumerate().rev().take(SAMPLE_LINES[0]) {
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

/// An IPAC table: names, types, units and nulls between bars, over cells of fixed width.
fn ipac(lines: &[Line]) -> Option<(Separator, Vec<Field>, usize)> {
    let first = lines.iter().position(|line| !is_comment(line.text))?;
    let count = lines[first..].iter().take_while(|line| line.text.starts_with(b"|")).count();
    if count == 0 || count > 4 || first + count == lines.len() {
        return None;
    }
    let row = |k: usize| {
        if k < count { Separator::Byte(b'|').cells(&lines[first + k].text[1..]) } else { Vec::new() }
    };
    let text = |cell: &Vec<u8>| String::from_utf8_lossy(cell).trim_matches('-').to_owned();
    let names = row(0);
    let units = row(2);
    let ends: Vec<usize> = memchr::memchr_iter(b'|', lines[first].text).skip(1).collect();
    let field = |k: usize| Field {
        name: names.get(k).map(text).unwrap_or_default(),
        unit: units.get(k).map(text).unwrap_or_default(),
        depth: 0,
    };
    Some((Separator::Fixed(ends.clone()), (0..ends.len()).map(field).collect(), first + count))
}

/// The units in an ECSV file's comments, each of which follows its column's name.
fn ecsv_units(lines: &[Line], fields: &mut [Field]) {
    let mut column = None;
    for line in
        lines.iter().take_while(|line| is_comment(line.text)).map(|line| String::from_utf8_lossy(line.text))
    {
        let value = |key: &str| {
            Some(
                line.split_once(key)?.1.split([',', '}']).next()?.trim().trim_matches(['\'', '"']).to_owned(),
            )
        };
        if line.starts_with("# meta:") {
            break;
        }
        column = value("name: ").map_or(column, |name| fields.iter().position(|field| field.name == name));
        if let Some((column, unit)) = column.zip(value("unit: ")) {
            fields[column].unit = unit;
        }
    }
}

/// A delimited table's separator, its fields, and the place of its first row among `lines`.
fn delimited(lines: &[Line], numbers: usize) -> Result<(Separator, Vec<Field>, usize), Problem> {
    let plain: Vec<Line> =
        lines.iter().filter(|line| !is_comment(line.text)).take(SAMPLE_LINES[0]).copied().collect();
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
    let Some(((width, _), separator)) = [numbers, 1].into_iter().filter_map(best).find(|entry| entry.0.1 > 0)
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
            .map(|line| separator.cells(line.text))
            .filter(|units| units.len() == width)
        {
            fields
                .iter_mut()
                .zip(units)
                .for_each(|(field, unit)| field.unit = String::from_utf8_lossy(&unit).into());
        }
        if lines[0].text.starts_with(b"# %ECSV") {
            ecsv_units(lines, &mut fields);
        }
        // Whatever else lies between them and has a number is a row, if a bad one.
        let has_number = |line: &Line| separator.cells(line.text).iter().any(|cell| is_numeric(cell));
        return Ok((
            separator.clone(),
            fields,
            (place + 1..first).find(|&k| has_number(&lines[k])).unwrap_or(first),
        ));
    }
    Ok((separator.clone(), fields, first))
}

impl Dialect {
    /// From the whole lines that begin a file, whose rows each hold at least this many `numbers`.
    pub(crate) fn sniff(text: &[u8], numbers: usize) -> Result<Self, Problem> {
        let mut offset = 0;
        let lines = text.split(|&byte| byte == b'\n').zip(0..).map(|(line, number)| {
            offset += line.len() + 1;
            Line { text: line.strip_suffix(b"\r").unwrap_or(line), offset: offset - line.len() - 1, number }
        });
        let lines: Vec<Line> = lines.filter(|line| !line.text.trim_ascii().is_empty()).collect();
        if lines.is_empty() {
            return Err("the file is empty".into());
        }
        let (separator, fields, first) = ipac(&lines).map_or_else(|| delimited(&lines, numbers), Ok)?;

        let rows = lines[first..]
            .iter()
            .filter(|line| !is_comment(line.text))
            .take(SAMPLE_LINES[1].min(20_000 / fields.len().max(1) + 10));
        let rows: Vec<_> =
            rows.map(|line| separator.cells(line.text)).filter(|cells| cells.len() == fields.len()).collect();
        let decimal = Decimal::of(rows.iter().flatten().map(Vec::as_slice));
        let judge = |cell: &Vec<u8>| (parse(cell, decimal), String::from_utf8_lossy(cell).into_owned());
        let sample = rows.iter().map(|cells| cells.iter().map(judge).collect()).collect();
        Ok(Self {
            separator,
            decimal,
            header: Header { fields, sample, ..Header::default() },
            start: (lines[first].offset, lines[first].number),
        })
    }
}
