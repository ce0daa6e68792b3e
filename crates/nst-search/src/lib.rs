//! A periodicity search of a whole survey, calibrated by null-signal templates.
//!
//! A [`Search`] cleans each curve of a [`Survey`] and scores it twice, with the periodic template and with
//! one whose cycles have unequal lengths. Whatever the second finds is false, so the two sets of scores
//! give each curve a p-value and a q-value that rest on the data, as long as the noise model roughly fits.
//!
//! ```
//! use nst_search::simulate::{Amplitude, Cadence, MockSurvey, Sampling, Simulation};
//! use nst_search::{Search, Settings};
//!
//! let mut simulation = Simulation::default();
//! simulation.signal_fraction = 0.2;
//! simulation.amplitude = Amplitude::Absolute(0.5);
//! let survey = MockSurvey::new(simulation, Sampling::Cadence(Cadence::Lsst), 100)?;
//!
//! let results = Search::new(&survey, Settings::paper(), None)?.run(&survey)?;
//! println!("{}", results.summary.verdict);
//! assert!((20..=24).contains(&results.summary.discoveries));
//! # Ok::<(), nst_search::Error>(())
//! ```

mod clean;
mod error;
mod flags;
pub mod inspect;
mod model;
mod names;
mod portrait;
mod prior;
mod rate;
mod results;
mod row;
mod search;
mod settings;
mod significance;
pub mod simulate;
mod survey;
pub mod validate;
mod verdict;

pub use clean::Cleaned;
pub use error::Error;
pub use flags::ALIAS_PERIODS;
pub use portrait::{Portrait, portrayed};
pub use prior::{BandPrior, PriorKind, SurveyPrior};
pub use results::{Counts, Results, Summary};
pub use row::{Flag, Row, Scored, Status, Tally};
pub use search::{Batch, Search};
pub use settings::{Amplitudes, Bin, Evidence, NoiseChoice, NoiseModel, Outliers, Settings, Statistic};
pub use survey::{Catalog, Curve, Survey};
