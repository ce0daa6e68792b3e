//! Scalar products under a covariance, and the matched filter built on them.
//!
//! There are two levels. [`MatchedFilter`] fits any columns under any [`Covariance`], in plain
//! scalar code. [`Series`] and [`SineTable`] do the same for sines under a damped random walk or any
//! other [`Correlation`], eight frequencies or eight noise models at a time, on the widest
//! [`InstructionSet`] found at run time. [`Profile`] does it for any other periodic shape, and [`OscillatorTable`] for an oscillation whose phase drifts. Where rounding
//! cannot matter, they can run [in single precision](Series::in_single_precision).
//!
//! ```
//! use nst_linalg::{Lanes, Series, SineTable};
//!
//! let time: Vec<f64> = (0..50).map(|i| f64::from(i).powf(1.3)).collect();
//! let value: Vec<f64> = time.iter().map(|t| (std::f64::consts::TAU * 0.05 * t).sin()).collect();
//! let series = Series::new(&time, &value, &[0.1; 50])?;
//!
//! let frequencies = Lanes([0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08]);
//! let phases: Vec<Lanes> = time.iter().map(|t| Lanes::from_fn(|j| frequencies[j] * t)).collect();
//! let mut table = SineTable::default();
//! table.fill(&phases);
//!
//! let scores = table.scores(&series.whitener(0.2_f64.ln(), 30.0_f64.ln()));
//! assert_eq!(frequencies[scores.argmax()], 0.05);
//! # Ok::<(), nst_linalg::Error>(())
//! ```

mod correlation;
mod error;
mod interrupt;
mod noise;
mod offsets;
mod plain;
mod simd;
mod sweep;

pub use correlation::Correlation;
pub use error::Error;
#[doc(hidden)]
pub use interrupt::Interrupt;
pub use noise::form::NoiseForm;
pub use noise::series::{Likelihoods, Series};
pub use noise::whitener::Whitener;
pub use offsets::Offsets;
pub use plain::carma::Carma;
pub use plain::covariance::{Covariance, Dense, Diagonal, Markov};
pub use plain::matched::{LinearFit, MatchedFilter};
pub use plain::oscillating::{Decomposition, Oscillating};
pub use simd::isa::InstructionSet;
pub use simd::lanes::{LANES, Lanes};
pub use sweep::amplitudes::AmplitudePrior;
pub use sweep::harmonics::MAX_HARMONICS;
pub use sweep::oscillator::OscillatorTable;
pub use sweep::profile::{KNOTS, Places, Profile};
pub use sweep::rough::{ROUGH_LANES, Wide};
pub use sweep::sines::SineTable;
#[doc(hidden)]
pub use sweep::{
    fold::{Fold, FoldNoise, PACES, Spots, Stencil},
    rough::rough_fall,
    together::Together,
};
// These serve the sister crates alone. They were released, so they stay; but the published docs leave them out.
#[cfg_attr(docsrs, doc(hidden))]
pub use {
    noise::two_state::Factors,
    simd::piecewise::SegmentCount,
    sweep::columns::ColumnTable,
    sweep::rough::{RoughNoise, RoughTable},
    sweep::sines::Turn,
};
