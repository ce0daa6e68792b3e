//! From a table's rows to measurements, by a [`Layout`].

mod measure;
mod runs;

use nst_gp::Measurement;
pub(crate) use runs::Run;

use crate::columns::{Layout, Series};
use crate::header::Header;
use crate::table::{Cell, Cells, Plan, Refusal};

/// Stands for an error that has to be estimated from the curve.
pub(crate) const NO_ERROR: f64 = f64::MAX;

/// Why a readable row was left out.
#[derive(Clone, Copy)]
enum Reason {
    Flagged,
    UpperLimit,
    FillValue,
    OtherBand,
    /// Bands stand side by side, and this one was not measured.
    Empty,
}

/// The name of each reason, in the order of [`Rows::dropped`].
pub(crate) const REASONS: [&str; 5] = ["flagged", "upper_limit", "fill_value", "other_band", "empty"];

/// Counts of the rows that lack something.
#[derive(Clone, Copy, Default)]
pub(crate) struct Gaps {
    /// Measurements with no error.
    pub(crate) errors: u64,
    /// Rows with no time, and rows with no value, that the rival column has one for.
    pub(crate) times: u64,
    pub(crate) values: u64,
}

#[derive(Default)]
pub(crate) struct Rows {
    pub(crate) runs: Vec<Run>,
    pub(crate) measurements: Vec<Measurement>,
    pub(crate) dropped: [u64; REASONS.len()],
    pub(crate) gaps: Gaps,
    /// A sum of each row's hash, so it does not depend on their order.
    pub(crate) fingerprint: u64,
    /// A few of the bands that were not asked for.
    pub(crate) other_bands: Vec<String>,
}

pub(crate) struct Extractor {
    layout: Layout,
    labels: Vec<String>,
    /// The id of a table that has no column of them.
    file_id: String,
    wanted_band: Option<String>,
    /// Whether the cells are the measurements, with no flags or other rules to apply.
    is_plain: bool,
}

impl Extractor {
    pub(crate) fn new(layout: Layout, header: &Header, file_id: &str, wanted_band: Option<&str>) -> Self {
        let is_plain = |series: &Series| {
            series.quality.is_empty()
                && [series.upper_limit, series.spare_error, series.sign, series.zero_point] == [None; 4]
        };
        // A band of one baseline is named `band:baseline`.
        let wanted_band = wanted_band.map(|band| {
            band.split_once(':').filter(|_| !layout.baseline.is_empty()).map_or(band, |parts| parts.0)
        });
        Self {
            is_plain: layout.series.iter().all(is_plain) && layout.fills.is_empty() && !layout.bare_is_limit,
            layout,
            labels: (0..header.fields.len()).map(|column| header.label(column)).collect(),
            file_id: file_id.into(),
            wanted_band: wanted_band.map(str::to_owned),
        }
    }

    /// Counts what a measurement with a NaN lacks, and says whether it is only an empty place in the table.
    #[cold]
    fn is_empty(&self, row: &impl Cells, series: &Series, measurement: Measurement, gaps: &mut Gaps) -> bool {
        let holds = |column: Option<usize>| {
            column.is_some_and(
                |column| matches!(row.cell(column), Cell::Number(x) | Cell::Date(x) if x.is_finite()),
            )
        };
        match [measurement.time, measurement.value].map(f64::is_nan) {
            [false, false] => gaps.errors += 1,
            [true, false] => gaps.times += u64::from(holds(series.time.rival)),
            [_, true] => gaps.values += u64::from(holds(series.rival)),
        }
        measurement.value.is_nan() && self.layout.series.len() > 1
    }
}

impl Plan for Extractor {
    type Batch = Rows;

    fn columns(&self) -> Vec<usize> {
        self.layout.columns()
    }

    fn allows_ragged_lists(&self) -> bool {
        self.layout.series.windows(2).any(|pair| pair[0].time.column != pair[1].time.column)
    }

    #[inline]
    fn take(&self, row: &impl Cells, rows: &mut Rows) -> Result<(), Refusal> {
        let layout = &self.layout;
        if layout.divider.is_some_and(|time| row.cell(layout.series[0].time.column) == Cell::Number(time)) {
            rows.runs.push(Run::default());
            return Ok(());
        }
        for (place, series) in layout.series.iter().enumerate() {
            // An alert has one newest point, and perhaps no earlier ones.
            if series.is_newest && row.element() > 0
                || layout.series[0].is_newest && row.cell(series.time.column) == Cell::Missing
            {
                continue;
            }
            let outcome = match (self.measurement(row, series)?, self.enter_run(row, place, rows)?) {
                (_, false) => Err(Reason::OtherBand),
                (Ok(point), true)
                    if (point.time + point.value + point.error).is_nan()
                        && self.is_empty(row, series, point, &mut rows.gaps) =>
                {
                    Err(Reason::Empty)
                }
                (outcome, true) => outcome,
            };
            match (outcome, rows.runs.last_mut()) {
                (Ok(point), Some(run)) => {
                    let mix = |hash: u64, number: f64| {
                        (hash ^ number.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(31)
                    };
                    let hash = [point.time, point.value, point.error, 0.0].into_iter().fold(run.hash, mix);
                    rows.fingerprint = rows.fingerprint.wrapping_add(hash);
                    rows.measurements.push(point);
                    run.length += 1;
                }
                (Err(reason), _) => rows.dropped[reason as usize] += 1,
                (Ok(_), None) => {}
            }
        }
        Ok(())
    }
}
