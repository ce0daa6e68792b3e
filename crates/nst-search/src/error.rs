//! Why a search cannot start or go on. A bad curve is never one of these: it is a skipped row.

/// A reason that stops a whole search.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or needs another.
    #[error("{0}")]
    Setting(String),
    /// The period range would need an absurd grid on a typical curve.
    #[error(
        "a shortest period of {min_period:e} d on curves that span {span:.0} d needs {count:.1e} trial frequencies, and \
         the limit is {limit:.0e}; raise `min_period` to {enough:.1e} or more, or set `time_unit` if the times are not days"
    )]
    TooManyFrequencies {
        /// The shortest period asked for.
        min_period: f64,
        /// A typical curve's span.
        span: f64,
        /// The number of frequencies needed.
        count: f64,
        /// The limit.
        limit: f64,
        /// A shortest period that would do.
        enough: f64,
    },
    /// An experiment or a fit has too few usable curves.
    #[error("{purpose} needs at least {minimum} usable curves, but there are {actual}")]
    TooFewCurves {
        /// What they were needed for.
        purpose: &'static str,
        /// The number needed.
        minimum: usize,
        /// The number found.
        actual: usize,
    },
    /// The one curve asked about cannot be scored.
    #[error("the curve cannot be searched ({status}); points after cleaning: {points}, over {:.3}", crate::Days(*.span))]
    Skipped {
        /// Why.
        status: crate::Status,
        /// Its points after cleaning.
        points: usize,
        /// Its span after cleaning.
        span: f64,
    },
    /// The search's [`Supervisor`](crate::Supervisor) cancelled it.
    #[error("the search was cancelled")]
    Cancelled,
    /// The caller's own [`Supervisor`](crate::Supervisor) or [`Survey`](crate::Survey) failed.
    #[error(transparent)]
    Caller(Box<dyn std::error::Error + Send + Sync>),
    /// The survey could not supply a curve.
    #[error("cannot load a curve: {0}")]
    Load(#[from] std::io::Error),
}

macro_rules! setting_errors {
    ($($source:ty),*) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                Self::Setting(error.to_string())
            }
        }
    )*};
}
setting_errors!(nst_evidence::Error, nst_gp::Error, nst_linalg::Error, nst_templates::Error);

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Setting(message())) }
}
