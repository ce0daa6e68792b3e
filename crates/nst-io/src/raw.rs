//! A curve's rows between reading and screening, when more of them may yet turn up elsewhere.

use nst_gp::{LightCurve, Measurement, Quantity};
use nst_search::Curve;

use crate::extract::NO_ERROR;

/// A curve of at least this many rows, all with errors of zero or less, has placeholders and not errors.
pub(crate) const FEWEST_PLACEHOLDERS: usize = 5;
/// With fewer rows than this that lack an error, the scatter of all rows is measured.
const FEWEST_BARE: usize = 10;

/// Some or all of a curve's rows, as they were read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RawCurve {
    /// The object's name.
    pub id: String,
    /// Its band.
    pub band: String,
    /// What the values are.
    pub quantity: Quantity,
    /// In any order, bad ones included.
    pub rows: Vec<Measurement>,
    /// Whether rows at one time are one point, given again by later alerts.
    pub repeats: bool,
}

impl RawCurve {
    /// As a row's error, this asks for one to be estimated from the curve. So does NaN.
    pub const NO_ERROR: f64 = NO_ERROR;

    /// From its fields.
    pub fn new(id: &str, band: &str, quantity: Quantity, rows: Vec<Measurement>) -> Self {
        Self { id: id.into(), band: band.into(), quantity, rows, repeats: false }
    }

    /// Adds rows from another place.
    pub fn append(&mut self, mut rows: Vec<Measurement>, quantity: Quantity) {
        if self.rows.is_empty() {
            self.rows = rows
        } else {
            self.rows.append(&mut rows)
        }
        if quantity != self.quantity {
            self.quantity = Quantity::Unknown;
        }
    }

    /// Keeps one measurement at each time, if the rows repeat, and returns how many rows went.
    pub(crate) fn drop_repeats(&mut self) -> usize {
        let before = self.rows.len();
        if self.repeats {
            // Of a time's rows, one with a value comes first, whatever order they came in.
            let key = |row: &Measurement| (row.value.is_nan(), row.value.to_bits(), row.error.to_bits());
            self.rows.sort_unstable_by(|a, b| a.time.total_cmp(&b.time).then(key(a).cmp(&key(b))));
            self.rows.dedup_by(|a, b| a.time == b.time);
        }
        before - self.rows.len()
    }

    /// Brings Julian Dates and modified ones together, estimates missing errors, and drops what is no measurement.
    pub fn into_curve(mut self) -> Curve {
        Measurement::align_times(&mut self.rows);
        self.drop_repeats();
        estimate_errors(&mut self.rows, self.quantity);
        Curve::from_rows(&self.id, &self.band, self.rows, self.quantity)
    }
}

/// The error that would explain the differences between neighbouring points: their robust scatter over √2.
fn scatter(rows: impl Iterator<Item = Measurement>, quantity: Quantity) -> f64 {
    let curve = LightCurve::screen(rows.map(|row| Measurement { error: 1.0, ..row }).collect(), quantity).0;
    let steps: Vec<f64> = curve.value().windows(2).map(|pair| pair[1] - pair[0]).collect();
    let ones = vec![1.0; steps.len()];
    LightCurve::new(&ones, &steps, &ones).map_or(0.0, |steps| steps.robust_scatter())
        / std::f64::consts::SQRT_2
}

/// Gives the rows that have no error one: the scatter between neighbouring points, or the median error if that is more.
fn estimate_errors(rows: &mut [Measurement], quantity: Quantity) {
    let are_placeholders = rows.len() >= FEWEST_PLACEHOLDERS && rows.iter().all(|row| row.error <= 0.0);
    let is_bare = |row: &Measurement| are_placeholders || row.error == NO_ERROR || row.error.is_nan();
    let bare = rows.iter().filter(|row| is_bare(row) && !row.value.is_nan()).count();
    if bare == 0 {
        return;
    }
    let scatter = scatter(rows.iter().copied().filter(|row| bare < FEWEST_BARE || is_bare(row)), quantity);
    let quoted = LightCurve::screen(rows.iter().copied().filter(|row| !is_bare(row)).collect(), quantity).0;
    let mut errors = quoted.error().to_vec();
    errors.sort_by(f64::total_cmp);
    let error = errors.get(errors.len() / 2).map_or(scatter, |median| median.max(scatter));
    rows.iter_mut()
        .filter(|row| is_bare(row))
        .for_each(|row| row.error = if error > 0.0 { error } else { 1.0 });
}
