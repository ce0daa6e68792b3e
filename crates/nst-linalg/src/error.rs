//! What can be wrong with the input.

/// Input that describes no covariance, or does not fit the one it is used with.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two arrays that belong together differ in length.
    #[error("expected {expected} values but got {actual}")]
    Length {
        /// The length needed.
        expected: usize,
        /// The length given.
        actual: usize,
    },
    /// A variance is zero, negative or not finite, or a matrix has no Cholesky factor.
    #[error("the covariance is not positive definite at row {row}")]
    NotPositiveDefinite {
        /// The first row at fault, from 0.
        row: usize,
    },
    /// A matrix differs from its transpose.
    #[error("the covariance is not symmetric at row {row}, column {column}")]
    NotSymmetric {
        /// The row at fault, from 0.
        row: usize,
        /// The column at fault, from 0.
        column: usize,
    },
    /// Times go backwards or are not finite.
    #[error("times must be finite and sorted, but row {row} is not")]
    Unsorted {
        /// The first row at fault, from 0.
        row: usize,
    },
}

pub(crate) fn check_length(expected: usize, actual: usize) -> Result<(), Error> {
    if expected == actual { Ok(()) } else { Err(Error::Length { expected, actual }) }
}

pub(crate) fn check_sorted(time: &[f64]) -> Result<(), Error> {
    match (0..time.len()).find(|&i| !time[i].is_finite() || (i > 0 && time[i] < time[i - 1])) {
        Some(row) => Err(Error::Unsorted { row }),
        None => Ok(()),
    }
}

pub(crate) fn check_errors(error: &[f64]) -> Result<(), Error> {
    match error.iter().position(|e| !(e.is_finite() && *e > 0.0)) {
        Some(row) => Err(Error::NotPositiveDefinite { row }),
        None => Ok(()),
    }
}
