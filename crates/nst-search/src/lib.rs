//! A periodicity search of one light curve or a whole survey, calibrated by null-signal templates.
//!
//! Each curve is cleaned and scored twice: with the periodic template, and with one whose cycles have unequal
//! lengths. For one curve, that is one call:
//!
//! ```
//! use nst_search::{Settings, analyze};
//!
//! let time: Vec<f64> = (0..80).map(|i| 6.0 * f64::from(i).powf(1.25)).collect();
//! let mut value: Vec<f64> = time.iter().map(|t| 19.0 + 0.3 * (std::f64::consts::TAU * t / 250.0).sin()).collect();
//! value[40] += 2.0; // a bad point, which cleaning removes
//!
//! let row = analyze(&time, &value, &[0.05; 80], &Settings::default())?;
//! let scored = row.scored.expect("the curve is long enough");
//! assert!(row.n_points == 79 && (scored.period - 250.0).abs() < 1.0);
//! assert!(scored.score > 4.6 && scored.null_score() < 1.0);
//! # Ok::<(), nst_search::Error>(())
//! ```
//!
//! Whatever the second template finds is false. So in a [`Survey`], the two sets of scores give each curve a
//! p-value and a q-value that rest on the data, as long as the noise model roughly fits. A [`Pipeline`] runs
//! that search, and a [`Search`] offers its steps one by one.
//!
//! ```
//! use nst_search::simulate::{Amplitude, Cadence, MockSurvey, Sampling, Simulation};
//! use nst_search::{Pipeline, Settings, Unsupervised};
//!
//! let mut simulation = Simulation::default();
//! simulation.signal_fraction = 0.05;
//! simulation.amplitude = Amplitude::Absolute(0.5);
//! let survey = MockSurvey::new(simulation, Sampling::Cadence(Cadence::Lsst), 200)?;
//!
//! let (results, _) = Pipeline::new(Settings::default(), None).run(&survey, &Unsupervised)?;
//! println!("{}", results.summary.verdict);
//! assert!((9..=12).contains(&results.summary.discoveries));
//! # Ok::<(), nst_search::Error>(())
//! ```

mod after;
mod assess;
mod batch;
mod catalog;
mod clean;
mod counts;
mod days;
mod drift;
mod error;
pub mod fit;
mod flux;
mod groups;
pub mod inspect;
mod join;
mod model;
mod names;
mod noise;
mod number;
mod odds;
mod pipeline;
mod population;
mod portrait;
mod preset;
mod prior;
mod progress;
mod rate;
mod remarks;
mod results;
mod row;
mod scoring;
mod search;
mod settings;
mod significance;
pub mod simulate;
mod single;
mod skips;
mod spelling;
mod status;
mod summary;
mod survey;
mod transit;
pub mod validate;
mod verdict;

pub use nst_evidence::{Component, FamilyPrior, NoisePrior, PeriodPrior};
pub use nst_gp::{Drw, Kernel, LightCurve, Measurement, Quantity};
pub use nst_templates::{CycleLengths, NullRecipe, Shape};

pub use after::{After, Forecast, Outcome};
pub use assess::ALIAS_PERIODS;
pub use batch::Batch;
pub use catalog::{Attribute, Attributes, Candidate, Catalog, CellType};
pub use clean::Cleaned;
pub use days::Days;
pub use drift::Drift;
pub use error::Error;
pub use join::BandFit;
pub use pipeline::{Pipeline, Supervised, Supervisor, Unsupervised};
pub use population::Population;
pub use portrait::{Portrait, portrayed};
pub use preset::Preset;
pub use prior::{BandPrior, PriorKind, SurveyPrior};
pub use prior::{BandRatio, BandRatios, Predictor};
pub use results::Results;
pub use row::{Flag, Row, Scored, Tally};
pub use search::Search;
pub use settings::{
    Amplitudes, Bin, ErrorScale, Evidence, LogFlux, NoiseChoice, NoiseModel, Outliers, Settings, Statistic,
};
pub use single::analyze;
pub use spelling::Spelling;
pub use status::Status;
pub use summary::{Counts, Summary};
pub use survey::{Curve, Survey};
pub use transit::Transit;
