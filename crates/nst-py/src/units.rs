//! Units as the readers know them, for those that astropy does not.

use nst_io::Unit;
use pyo3::prelude::*;

/// How many of `other` make one of `unit`.
#[pyfunction]
pub(crate) fn unit_ratio(unit: &str, other: &str) -> Option<f64> {
    Unit::parse(unit)?.per(&Unit::parse(other)?)
}

/// The days in a unit of time, and the days from which it counts.
#[pyfunction]
pub(crate) fn clock(unit: &str) -> Option<(f64, f64)> {
    Unit::of_time(unit)
}

/// The unit in which a length of so many `days` is printed, and the days in it.
#[pyfunction]
pub(crate) fn fitting_unit(days: f64) -> (&'static str, f64) {
    nst_search::Days(days).unit()
}
