//! The figures and pages of nst's results, for the command and the Python package alike. It holds no statistics.
//!
//! A report is one HTML file that needs no network, with each of its figures beside it as SVG.
//!
//! ```
//! use nst_io::{ResultFolder, Run};
//! use nst_search::simulate::{Cadence, MockSurvey, Sampling, Simulation};
//! use nst_search::{Pipeline, Settings, Unsupervised};
//!
//! let survey = MockSurvey::new(Simulation::default(), Sampling::Cadence(Cadence::Ptf), 20)?;
//! let (results, portraits) = Pipeline::new(Settings::default(), None).run(&survey, &Unsupervised)?;
//!
//! let out = tempfile::tempdir()?;
//! nst_report::store(&ResultFolder::new(results, Run::default(), portraits), out.path(), false)?;
//! assert!(out.path().join("report.html").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod figures;
mod folder;
mod pages;
pub mod text;

pub use figures::experiments;
pub use folder::{INSPECTION, redraw, stage_inspection, store, store_inspection};
