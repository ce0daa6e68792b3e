//! Drops the rows that are no measurement.

use crate::curve::median;
use crate::{LightCurve, Measurement};

/// No magnitude is larger than this, with either sign.
const MAGNITUDE_LIMIT: f64 = 50.0;

/// What a curve's values measure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// Smaller is brighter, and 99 means "no data".
    Magnitude,
    /// Larger is brighter, and 99 is a flux like any other.
    Flux,
    /// Not stated.
    #[default]
    Unknown,
}

/// How many rows [`LightCurve::screen`] dropped, by reason.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Screening {
    /// A field is NaN or infinite.
    pub not_finite: usize,
    /// The magnitude or its error is a placeholder, such as −99.99.
    pub fill_value: usize,
    /// The error is zero or negative.
    pub bad_error: usize,
}

impl Screening {
    /// Adds the counts of `other`.
    pub fn add(&mut self, other: &Self) {
        self.not_finite += other.not_finite;
        self.fill_value += other.fill_value;
        self.bad_error += other.bad_error;
    }

    /// Each count with the name of its reason.
    pub fn counts(&self) -> [(&'static str, usize); 3] {
        [("not_finite", self.not_finite), ("fill_value", self.fill_value), ("bad_error", self.bad_error)]
    }
}

/// Whether a number is written with nines alone, and at least two before the point: 99, −99.99, 9999…
fn is_fill(number: f64) -> bool {
    let size = number.abs();
    if !(98.999..1e7).contains(&size) {
        return false;
    }
    let next_power = 10.0_f64.powf(size.log10().round());
    let shortfall = next_power - size;
    // The margin lets through a fill value that was once stored in single precision.
    shortfall > 0.0 && (0..7).any(|digits| (shortfall - 0.1_f64.powi(digits)).abs() < 1e-7 * size)
}

impl LightCurve {
    /// The curve of the rows that are measurements, and a count of the others.
    ///
    /// Fill values are looked for unless the values are fluxes, or are themselves too large to be magnitudes.
    pub fn screen(mut rows: Vec<Measurement>, quantity: Quantity) -> (Self, Screening) {
        fn drop_where(rows: &mut Vec<Measurement>, bad: impl Fn(&Measurement) -> bool) -> usize {
            let before = rows.len();
            rows.retain(|row| !bad(row));
            before - rows.len()
        }
        let not_finite = drop_where(&mut rows, |row| !row.is_finite());
        let filled = |row: &Measurement| is_fill(row.value) || is_fill(row.error);
        let has_fills = quantity != Quantity::Flux && rows.iter().any(filled) && {
            let real = rows.iter().filter(|row| !is_fill(row.value));
            median(real.map(|row| row.value.abs()).collect()) < MAGNITUDE_LIMIT
        };
        let fill_value = if has_fills { drop_where(&mut rows, filled) } else { 0 };
        let bad_error = drop_where(&mut rows, |row| row.error <= 0.0);
        (Self::from_valid(rows), Screening { not_finite, fill_value, bad_error })
    }
}
