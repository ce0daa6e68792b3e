//! A search's resolved settings, and the steps that can be taken with them.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use nst_gp::{Measurement, Quantity};
use nst_io::{Dataset, RawCurve, ReadOptions, Reading, ResultFolder, Run, TimeUnit};
use nst_search::{Batch, Candidate, Catalog, Pipeline, Search, Settings, Statistic, Survey};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::{Deserialize, Serialize};

use crate::arrays::{Array, copied};
use crate::folder::Folder;
use crate::remote::Remote;
use crate::work::{exception, run};
use crate::{keywords, piece};

/// Everything that the keywords and their files say, so that a worker needs none of those files.
#[derive(Serialize, Deserialize)]
struct Resolved {
    settings: Settings,
    options: ReadOptions,
    redshifts: Option<Vec<(String, f64)>>,
    candidates: Vec<(String, Candidate)>,
    /// The command that gives the same settings, without its inputs.
    command: Vec<String>,
}

impl Resolved {
    fn catalog(&self) -> Option<Catalog> {
        self.redshifts
            .clone()
            .map(|redshifts| Catalog::new(redshifts).with_candidates(self.candidates.clone()))
    }

    fn pipeline(&self) -> Pipeline<'static> {
        Pipeline::new(self.settings.clone(), self.catalog())
    }

    fn record(&self, command: Vec<String>, reading: Reading) -> Run {
        Run::new(command, self.options.clone(), reading, self.catalog().as_ref())
    }

    fn read(&self, paths: &[PathBuf]) -> Result<Dataset> {
        let dataset = Dataset::read(paths, &self.options)?;
        if dataset.reading().files == 0 {
            bail!("{}", dataset.reading().unreadable.join("\n"));
        }
        Ok(dataset)
    }
}

/// A search's settings. Priors, readings and batches of rows pass in and out of it as JSON.
#[pyclass(frozen, module = "nst._nst")]
pub(crate) struct Job(Arc<Resolved>);

impl Job {
    pub(crate) fn settings(&self) -> &Settings {
        &self.0.settings
    }
}

fn json<T>(outcome: serde_json::Result<T>) -> PyResult<T> {
    outcome.map_err(|error| exception(error.into()))
}

#[pymethods]
impl Job {
    /// From its own pickled state.
    #[new]
    fn new(state: &str) -> PyResult<Self> {
        json(serde_json::from_str(state)).map(|resolved| Self(Arc::new(resolved)))
    }

    fn __getnewargs__(&self) -> PyResult<(String,)> {
        Ok((json(serde_json::to_string(&*self.0))?,))
    }

    /// From the keywords of `nst.search`.
    #[staticmethod]
    fn from_keywords(python: Python, keywords: &Bound<PyDict>) -> PyResult<Self> {
        let (request, options) = keywords::convert(keywords)?;
        run(python, 1, move |_| {
            let settings = request.over(Settings::default())?;
            let command = request.command("search", &[], &settings, &options);
            let catalog = request.catalog()?.filter(|catalog| {
                settings.statistic == Statistic::PosteriorOdds || catalog.candidates().len() > 0
            });
            let candidates = catalog
                .iter()
                .flat_map(Catalog::candidates)
                .map(|(id, candidate)| (id.into(), *candidate))
                .collect();
            let redshifts = catalog
                .map(|catalog| catalog.entries().map(|(id, redshift)| (id.into(), redshift)).collect());
            Ok(Self(Arc::new(Resolved { settings, options, redshifts, candidates, command })))
        })
    }

    /// The whole search of some files. The command that repeats it is recorded if they are `lasting`.
    fn search(&self, python: Python, paths: Vec<PathBuf>, lasting: bool, threads: usize) -> PyResult<Folder> {
        let job = self.0.clone();
        run(python, threads, move |interrupt| {
            let dataset = job.read(&paths)?;
            let reading = dataset.reading().clone();
            let reasons = [&reading.unreadable[..], &reading.warnings].concat();
            ensure!(
                dataset.size() > 0,
                "the data hold no light curve that can be used. {}",
                reasons.join(" ")
            );

            let mut command = Vec::new();
            if lasting {
                command.clone_from(&job.command);
                command.splice(2..2, paths.iter().map(|path| path.display().to_string()));
            }
            let (results, portraits) = job.pipeline().run(&dataset, interrupt)?;
            Ok(Folder(Arc::new(ResultFolder::new(results, job.record(command, reading), portraits))))
        })
    }

    /// One curve's row, and the names of its shape's parameters.
    fn analyze(
        &self,
        python: Python,
        id: String,
        time: Array,
        value: Array,
        error: Option<Array>,
    ) -> PyResult<(String, Vec<String>)> {
        let job = self.0.clone();
        let days = self.0.options.time_unit.map_or(1.0, TimeUnit::days);
        let errors = error
            .as_ref()
            .map_or_else(Vec::new, copied)
            .into_iter()
            .chain(std::iter::repeat(RawCurve::NO_ERROR));
        let rows = copied(&time).into_iter().zip(copied(&value)).zip(errors);
        let rows =
            rows.map(|((time, value), error)| Measurement { time: time * days, value, error }).collect();
        let quantity = job.options.magnitudes.map_or(Quantity::Unknown, |magnitudes| {
            if magnitudes { Quantity::Magnitude } else { Quantity::Flux }
        });
        run(python, 1, move |_| {
            let survey = vec![
                RawCurve::new(&id, job.options.band.as_deref().unwrap_or(""), quantity, rows).into_curve(),
            ];
            let row = Search::new(&survey, job.settings.clone(), job.catalog())?.score_alone(&survey[0]);
            Ok((serde_json::to_string(&row)?, job.settings.shape.parameter_names()))
        })
    }

    /// A file's raw curves as a piece, and what was read.
    fn read(&self, python: Python, path: PathBuf) -> PyResult<(Vec<u8>, String)> {
        let job = self.0.clone();
        run(python, 1, move |_| {
            let dataset = job.read(&[path])?;
            let mut bytes = Vec::new();
            (0..dataset.size())
                .try_for_each(|index| dataset.raw(index).map(|curve| piece::encode(&curve, &mut bytes)))?;
            Ok((bytes, serde_json::to_string(dataset.reading())?))
        })
    }

    /// The noise prior of a survey of these `names`. `gather` takes ids, and returns the pieces with their rows.
    fn prior(&self, python: Python, names: Vec<(String, String)>, gather: Py<PyAny>) -> PyResult<String> {
        let job = self.0.clone();
        run(python, 0, move |_| {
            let search = Search::new(&Remote::new(names, gather), job.settings.clone(), job.catalog())?;
            Ok(serde_json::to_string(search.prior())?)
        })
    }

    /// The rows of these pieces' curves, without significance. It uses one thread, as Dask supplies the rest.
    fn score(&self, python: Python, pieces: Vec<Vec<u8>>, prior: String) -> PyResult<String> {
        let job = self.0.clone();
        run(python, 1, move |interrupt| {
            let pipeline = job.pipeline().resuming(serde_json::from_str(&prior)?, Batch::default());
            Ok(serde_json::to_string(&pipeline.rows(&piece::survey(&pieces)?, interrupt)?.1)?)
        })
    }

    /// The results of that survey, from the `batches` that all its curves were scored in.
    fn conclude(
        &self,
        python: Python,
        names: Vec<(String, String)>,
        gather: Py<PyAny>,
        prior: String,
        batches: Vec<String>,
        readings: Vec<String>,
    ) -> PyResult<Folder> {
        let job = self.0.clone();
        run(python, 0, move |interrupt| {
            let mut rows = Batch::default();
            for batch in batches {
                rows.append(serde_json::from_str(&batch)?);
            }
            let mut reading = Reading::default();
            for part in readings {
                reading.merge(serde_json::from_str(&part)?);
            }
            let pipeline = job.pipeline().resuming(serde_json::from_str(&prior)?, rows);
            let (results, portraits) = pipeline.run(&Remote::new(names, gather), interrupt)?;
            Ok(Folder(Arc::new(ResultFolder::new(results, job.record(Vec::new(), reading), portraits))))
        })
    }
}
