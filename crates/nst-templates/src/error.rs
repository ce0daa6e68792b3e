//! What can be wrong with a template's description.

/// A description that makes no template.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A cycle's length is not a positive number.
    #[error("cycle lengths must be positive and finite, but length {index} is {length}")]
    CycleLength {
        /// Which length, from 0.
        index: usize,
        /// Its value.
        length: f64,
    },
    /// β is outside [0, 1].
    #[error("beta must be between 0 and 1, not {0}")]
    Beta(f64),
    /// More cycles than memory should be spent on.
    #[error("a null template holds at most {limit} cycles, not {cycles}")]
    TooManyCycles {
        /// The number asked for.
        cycles: f64,
        /// The largest number allowed.
        limit: f64,
    },
}
