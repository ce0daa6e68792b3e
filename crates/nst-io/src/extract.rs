//! From a table's rows to measurements, by a [`Layout`].

use nst_gp::Measurement;
use nst_templates::stable_hash;

use crate::columns::{Clock, Good, Layout, Series, date_from_digits};
use crate::error::excerpt;
use crate::output::unguarded;
use crate::table::{Cell, Cells, Header, Plan, Refusal};

/// Stands for an error that has to be estimated from the curve.
pub(crate) const NO_ERROR: f64 = f64::MAX;
/// The AB magnitude of one microjansky.
const MICROJANSKY: f64 = 23.9;
/// The longest id or band, in bytes.
const MAX_NAME: usize = 1000;

const TOTALS: [&str; 6] = ["total", "totals", "grand total", "sum", "mean", "average"];

/// Why a readable row was left out, in the order of [`Rows::dropped`].
pub(crate) const REASONS: [&str; 4] = ["flagged", "upper_limit", "fill_value", "other_band"];
const FLAGGED: usize = 0;
const UPPER_LIMIT: usize = 1;
const FILL_VALUE: usize = 2;
const OTHER_BAND: usize = 3;

/// Consecutive rows of one curve.
pub(crate) struct Run {
    pub(crate) id: String,
    pub(crate) band: String,
    pub(crate) length: usize,
    pub(crate) position: Option<[f64; 2]>,
    hash: u64,
}

#[derive(Default)]
pub(crate) struct Rows {
    pub(crate) runs: Vec<Run>,
    pub(crate) measurements: Vec<Measurement>,
    pub(crate) dropped: [u64; 4],
    /// A sum of each row's hash, so it does not depend on their order.
    pub(crate) fingerprint: u64,
    /// A few of the bands that were not asked for.
    pub(crate) other_bands: Vec<String>,
}

pub(crate) struct Extractor {
    pub(crate) layout: Layout,
    pub(crate) labels: Vec<String>,
    /// The id of a table that has no column of them.
    pub(crate) file_id: String,
    pub(crate) wanted_band: Option<String>,
}

fn is_set(row: &impl Cells, column: usize) -> Option<bool> {
    match row.cell(column) {
        Cell::Number(number) => (!number.is_nan()).then_some(number != 0.0),
        Cell::Missing => None,
        _ => Some(
            !["false", "f", "no", "n"]
                .iter()
                .any(|word| row.text(column).eq_ignore_ascii_case(word.as_bytes())),
        ),
    }
}

fn is_good(row: &impl Cells, column: usize, good: Good) -> bool {
    match good {
        Good::Clear => is_set(row, column) != Some(true),
        Good::Set => is_set(row, column) != Some(false),
        Good::Words(words) => row
            .text(column)
            .split(|&byte| byte == b',')
            .all(|word| word.is_empty() || words.iter().any(|good| good.as_bytes() == word)),
    }
}

/// Names are short, and this is much quicker on them than a call to `memcmp`.
#[inline]
fn is_same(name: &str, cell: &[u8]) -> bool {
    name.len() == cell.len() && name.bytes().zip(cell).fold(0, |differs, (a, b)| differs | (a ^ b)) == 0
}

/// `r` also selects ZTF's `zr` and `ZTF_r`.
fn is_band(band: &[u8], wanted: &[u8]) -> bool {
    matches!(band.strip_suffix(wanted), Some(b"" | b"z" | b"ZTF_"))
}

impl Extractor {
    pub(crate) fn new(layout: Layout, header: &Header, file_id: &str, wanted_band: Option<String>) -> Self {
        Self {
            layout,
            labels: (0..header.fields.len()).map(|column| header.label(column)).collect(),
            file_id: file_id.into(),
            wanted_band,
        }
    }

    #[cold]
    fn unreadable(&self, row: &impl Cells, column: usize, expected: &str) -> Refusal {
        Refusal::Row(format!("'{}' in {} is not {expected}", excerpt(&row.text(column)), self.labels[column]))
    }

    /// A number, NaN for a missing one, or none for a limit.
    #[inline]
    fn number(&self, row: &impl Cells, column: usize) -> Result<Option<f64>, Refusal> {
        match row.cell(column) {
            Cell::Number(number) => Ok(Some(number)),
            Cell::Missing => Ok(Some(f64::NAN)),
            Cell::Limit => Ok(None),
            _ => Err(self.unreadable(row, column, "a number")),
        }
    }

    #[inline]
    fn time(&self, row: &impl Cells, column: usize) -> Result<f64, Refusal> {
        let days = match (row.cell(column), self.layout.clock) {
            (Cell::Number(number), Clock::Linear(scale, offset)) => Some(number * scale + offset),
            (Cell::Number(number), Clock::Digits) => date_from_digits(number),
            (Cell::Date(days), _) => Some(days),
            (Cell::Missing, _) => Some(f64::NAN),
            _ => None,
        };
        days.ok_or_else(|| {
            self.unreadable(row, column, "a number or a date written year first, as in 2024-02-01T12:00")
        })
    }

    /// The measurement, or the reason for having none.
    #[inline]
    fn measurement(&self, row: &impl Cells, series: &Series) -> Result<Result<Measurement, usize>, Refusal> {
        let layout = &self.layout;
        let time = self.time(row, series.time)?;
        let value = self.number(row, series.value)?;
        let error = series.error.map_or(Ok(Some(NO_ERROR)), |error| self.number(row, error))?;
        let is_limit = layout.upper_limit.is_some_and(|column| {
            is_set(row, column) == Some(true) && !matches!(row.cell(column), Cell::Number(x) if x != 1.0)
        });
        let Some((mut value, mut error)) = value.zip(error).filter(|_| !is_limit) else {
            return Ok(Err(UPPER_LIMIT));
        };
        if layout.fills.contains(&value) {
            return Ok(Err(FILL_VALUE));
        }
        if !series.quality.iter().all(|&(column, good)| is_good(row, column, good)) {
            return Ok(Err(FLAGGED));
        }
        if let Some(column) = layout.zero_point {
            let scale = 10.0_f64.powf(0.4 * (MICROJANSKY - self.number(row, column)?.unwrap_or(f64::NAN)));
            value *= scale;
            error = if error == NO_ERROR { error } else { error * scale };
        }
        Ok(Ok(Measurement { time, value, error }))
    }

    fn start_run(&self, row: &impl Cells, id: &[u8], band: &[u8]) -> Result<Run, Refusal> {
        let text = |bytes: &[u8]| match std::str::from_utf8(bytes) {
            _ if bytes.len() > MAX_NAME => Err(Refusal::Row(format!(
                "'{}' is longer than the limit of {MAX_NAME} bytes for a name",
                excerpt(bytes)
            ))),
            // What `convert` wrote must read back as the same names.
            Ok(text) => {
                Ok(unguarded(text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}')).to_owned())
            }
            Err(_) => Err(Refusal::File(format!(
                "the name '{}' is not UTF-8; save the file as UTF-8",
                excerpt(bytes)
            ))),
        };
        let id = text(id)?;
        let band = text(band)?;
        if self.layout.id.is_some()
            && TOTALS.iter().any(|word| id.trim_end_matches(':').eq_ignore_ascii_case(word))
        {
            return Err(Refusal::Row(format!("'{id}' is taken for a spreadsheet's summary, not an object")));
        }
        if id.is_empty() {
            return Err(Refusal::Row("the id is empty".into()));
        }
        let position =
            self.layout.position.and_then(|columns| match columns.map(|column| row.cell(column)) {
                [Cell::Number(ra), Cell::Number(dec)] if ra.abs() <= 360.0 && dec.abs() <= 90.0 => {
                    Some([ra, dec])
                }
                _ => None,
            });
        let hash = stable_hash(id.as_bytes()) ^ stable_hash(band.as_bytes()).rotate_left(1);
        Ok(Run { id, band, length: 0, position, hash })
    }

    /// The run that a row of `series` belongs to, or none if its band is not wanted.
    #[inline]
    fn run<'a>(
        &self,
        row: &impl Cells,
        series: &Series,
        runs: &'a mut Vec<Run>,
        others: &mut Vec<String>,
    ) -> Result<Option<&'a mut Run>, Refusal> {
        let layout = &self.layout;
        let id = match layout.id {
            Some(column) => row.text(column),
            // The first keeps the file's own name, as most such files hold one.
            None if layout.is_one_object_a_record && row.record() > 1 => {
                format!("{}:{}", self.file_id, row.record()).into_bytes().into()
            }
            None => self.file_id.as_bytes().into(),
        };
        let written = layout.band.map_or(series.band.as_bytes().into(), |column| row.text(column));
        let band = layout
            .band_names
            .iter()
            .find(|pair| pair.0.as_bytes() == &*written)
            .map_or(&*written, |pair| pair.1.as_bytes());
        // A table with no bands is taken to be in the one asked for.
        if let Some(wanted) = self.wanted_band.as_ref().map(String::as_bytes)
            && !(is_band(band, wanted) || *written == *wanted || layout.band.is_none() && band.is_empty())
        {
            if others.len() < 20 && !others.iter().any(|other| other.as_bytes() == band) {
                others.push(excerpt(band));
            }
            return Ok(None);
        }
        if !runs.last().is_some_and(|run| is_same(&run.id, &id) && is_same(&run.band, band)) {
            runs.push(self.start_run(row, &id, band)?);
        }
        Ok(runs.last_mut())
    }
}

impl Plan for Extractor {
    type Batch = Rows;

    fn columns(&self) -> Vec<usize> {
        let layout = &self.layout;
        let mut columns: Vec<usize> =
            [layout.id, layout.band, layout.upper_limit, layout.zero_point].into_iter().flatten().collect();
        columns.extend(layout.position.into_iter().flatten());
        for series in &layout.series {
            columns.extend(
                [series.time, series.value]
                    .into_iter()
                    .chain(series.error)
                    .chain(series.quality.iter().map(|flag| flag.0)),
            );
        }
        columns
    }

    fn allows_ragged_lists(&self) -> bool {
        self.layout.series.windows(2).any(|pair| pair[0].time != pair[1].time)
    }

    #[inline]
    fn take(&self, row: &impl Cells, rows: &mut Rows) -> Result<(), Refusal> {
        for series in &self.layout.series {
            let measurement = self.measurement(row, series)?;
            match (self.run(row, series, &mut rows.runs, &mut rows.other_bands)?, measurement) {
                (None, _) => rows.dropped[OTHER_BAND] += 1,
                (Some(_), Err(reason)) => rows.dropped[reason] += 1,
                (Some(run), Ok(measurement)) => {
                    let mix = |hash: u64, number: f64| {
                        (hash ^ number.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(31)
                    };
                    let hash = [measurement.time, measurement.value, measurement.error, 0.0]
                        .into_iter()
                        .fold(run.hash, mix);
                    rows.fingerprint = rows.fingerprint.wrapping_add(hash);
                    rows.measurements.push(measurement);
                    run.length += 1;
                }
            }
        }
        Ok(())
    }
}
