//! A curve's rows between reading and screening, when more of them may yet turn up elsewhere.

use nst_gp::{LightCurve, Measurement, Quantity};
use nst_search::Curve;

use crate::extract::NO_ERROR;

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
}

impl RawCurve {
    /// As a row's error, this asks for one to be estimated from the curve.
    pub const NO_ERROR: f64 = NO_ERROR;

    /// From its fields.
    pub fn new(id: &str, band: &str, quantity: Quantity, rows: Vec<Measurement>) -> Self {
        Self { id: id.into(), band: band.into(), quantity, rows }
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

    /// Brings Julian Dates and modified ones together, estimates missing errors, and drops what is no measurement.
    pub fn into_curve(mut self) -> Curve {
        Measurement::align_times(&mut self.rows);
        estimate_errors(&mut self.rows, self.quantity);
        Curve::from_rows(&self.id, &self.band, self.rows, self.quantity)
    }
}

/// Gives the rows that have no error one, from the scatter between neighbouring points.
fn estimate_errors(rows: &mut [Measurement], quantity: Quantity) {
    let bare: Vec<_> = rows
        .iter()
        .filter(|row| row.error == NO_ERROR)
        .map(|&row| Measurement { error: 1.0, ..row })
        .collect();
    if bare.is_empty() {
        return;
    }
    let steps: Vec<f64> =
        LightCurve::screen(bare, quantity).0.value().windows(2).map(|pair| pair[1] - pair[0]).collect();
    let ones = vec![1.0; steps.len()];
    let scatter = LightCurve::new(&ones, &steps, &ones).map_or(0.0, |steps| steps.robust_scatter())
        / std::f64::consts::SQRT_2;
    rows.iter_mut()
        .filter(|row| row.error == NO_ERROR)
        .for_each(|row| row.error = if scatter > 0.0 { scatter } else { 1.0 });
}
