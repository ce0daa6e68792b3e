//! Why a curve or a prior cannot be used.

/// A prior that is no distribution, or a curve that it cannot be applied to.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A prior's parameter is out of range.
    #[error("{name} must be {requirement}, not {value}")]
    Parameter {
        /// The parameter's name.
        name: &'static str,
        /// What it has to be.
        requirement: &'static str,
        /// What it was.
        value: f64,
    },
    /// The span holds too few cycles of even the shortest period.
    #[error("the curve spans {span} d, but the period range needs more than {needed} d")]
    TooShort {
        /// The curve's span, in days.
        span: f64,
        /// The span that must be exceeded.
        needed: f64,
    },
    /// The period range would need more trial frequencies than [`MAX_FREQUENCIES`](crate::MAX_FREQUENCIES).
    #[error("the period range needs {count:.2e} trial frequencies, and the limit is {limit:.0e}")]
    TooManyFrequencies {
        /// The number needed.
        count: f64,
        /// The limit.
        limit: f64,
    },
    /// Curves that should share their times do not.
    #[error("curve {index} has other times than the first")]
    OtherTimes {
        /// Which curve, from 0.
        index: usize,
    },
    /// The curve has no points, or its covariance cannot be factored.
    #[error(transparent)]
    Algebra(#[from] nst_linalg::Error),
    /// The curve or its noise model is invalid.
    #[error(transparent)]
    Curve(#[from] nst_gp::Error),
}

pub(crate) fn require(
    holds: bool,
    name: &'static str,
    requirement: &'static str,
    value: f64,
) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Parameter { name, requirement, value }) }
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<(), Error> {
    require(value > 0.0 && value.is_finite(), name, "a positive number", value)
}
