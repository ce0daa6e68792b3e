//! Scalar products under a covariance, and the matched filter built on them.
//!
//! There are two levels. [`MatchedFilter`] fits any columns under any [`Covariance`], in plain
//! scalar code. [`Series`] and [`SineTable`] do the same for sines under a damped random walk or any
//! other [`Correlation`], eight frequencies or eight noise models at a time, on the widest
//! [`InstructionSet`] found at run time. [`Profile`] does it for any other periodic shape. Where rounding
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

mod amplitudes;
mod carma;
mod columns;
mod correlation;
mod covariance;
mod elementary;
mod error;
mod harmonics;
mod isa;
mod kalman;
mod lanes;
mod levelling;
mod matched;
mod moments;
mod offsets;
mod pairs;
mod piecewise;
mod profile;
mod real;
mod rough;
mod series;
mod sines;
mod single;
mod steps;
mod two_state;
mod vector;
mod whitener;

pub use amplitudes::AmplitudePrior;
pub use carma::Carma;
pub use columns::ColumnTable;
pub use correlation::Correlation;
pub use covariance::{Covariance, Dense, Diagonal, Markov};
pub use error::Error;
pub use harmonics::MAX_HARMONICS;
pub use isa::InstructionSet;
pub use lanes::{LANES, Lanes};
pub use matched::{LinearFit, MatchedFilter};
pub use offsets::Offsets;
pub use piecewise::SegmentCount;
pub use profile::{KNOTS, Places, Profile};
pub use rough::{ROUGH_LANES, RoughNoise, RoughTable, Wide};
pub use series::{Likelihoods, Series};
pub use sines::{SineTable, Turn};
pub use two_state::{Factors, NoiseForm};
pub use whitener::Whitener;
