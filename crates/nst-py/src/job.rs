//! A search's resolved settings, the steps that can be taken with them, and the results.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use nst_gp::{Measurement, Quantity};
use nst_io::{Dataset, RawCurve, ReadOptions, Reading, ResultFolder, Run, TimeUnit};
use nst_search::{Batch, Catalog, Results, Search, Settings, Statistic, Survey, portrayed};
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::curve::{Array, copied};
use crate::piece;
use crate::work::{Interruptible, exception, run};

/// Everything that the flags and their files say, so that a worker needs none of those files.
#[derive(Serialize, Deserialize)]
struct Resolved {
    settings: Settings,
    options: ReadOptions,
    redshifts: Option<Vec<(String, f64)>>,
    words: Vec<String>,
}

impl Resolved {
    fn catalog(&self) -> Option<Catalog> {
        self.redshifts.clone().map(Catalog::new)
    }

    fn with_prior(&self, prior: &str) -> Result<Search> {
        Ok(Search::with_prior(self.settings.clone(), serde_json::from_str(prior)?, self.catalog())?)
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

    /// From the flags of `nst-cli search`.
    #[staticmethod]
    fn from_flags(python: Python, flags: Vec<String>) -> PyResult<Self> {
        run(python, 1, move |_| {
            let (settings, options, catalog, words) = nst_cli::embedded::resolve(&flags)?;
            let catalog = catalog.filter(|_| settings.statistic == Statistic::PosteriorOdds);
            let redshifts = catalog
                .map(|catalog| catalog.entries().map(|(id, redshift)| (id.into(), redshift)).collect());
            Ok(Self(Arc::new(Resolved { settings, options, redshifts, words })))
        })
    }

    /// The whole search of some files. The command that repeats it is recorded if they are `lasting`.
    fn search(&self, python: Python, paths: Vec<PathBuf>, lasting: bool, threads: usize) -> PyResult<Folder> {
        let job = self.0.clone();
        run(python, threads, move |interrupt| {
            let (dataset, catalog) = (job.read(&paths)?, job.catalog());
            ensure!(
                dataset.size() > 0,
                "the data hold no light curve that can be used. {}",
                dataset.reading().warnings.join(" ")
            );
            let inputs = paths.iter().map(|path| path.display().to_string());
            let command = ["nst-cli".into(), "search".into()]
                .into_iter()
                .chain(inputs)
                .chain(job.words.clone())
                .filter(|_| lasting)
                .collect();
            let record = Run::new(command, job.options.clone(), dataset.reading().clone(), catalog.as_ref());
            let survey = Interruptible(&dataset, interrupt);
            let search = Search::new(&survey, job.settings.clone(), catalog)?;
            let results = search.run(&survey)?;
            let portraits = search.portraits(&survey, &results.rows)?;
            Ok(Folder(Arc::new(ResultFolder::new(results, record, portraits))))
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
        let (job, days) = (self.0.clone(), self.0.options.time_unit.map_or(1.0, TimeUnit::days));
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
            let row = Search::new(&survey, job.settings.clone(), job.catalog())?.score(&survey[0]);
            Ok((serde_json::to_string(&row)?, job.settings.shape.parameter_names()))
        })
    }

    /// A file's raw curves as a piece, and what was read.
    fn read(&self, python: Python, path: PathBuf) -> PyResult<(Vec<u8>, String)> {
        let job = self.0.clone();
        run(python, 1, move |_| {
            let (dataset, mut bytes) = (job.read(&[path])?, Vec::new());
            (0..dataset.size())
                .try_for_each(|index| dataset.raw(index).map(|curve| piece::encode(&curve, &mut bytes)))?;
            Ok((bytes, serde_json::to_string(dataset.reading())?))
        })
    }

    /// The noise prior that the settings give on these pieces.
    fn prior(&self, python: Python, pieces: Vec<Vec<u8>>) -> PyResult<String> {
        let job = self.0.clone();
        run(python, 0, move |interrupt| {
            let search = Search::new(
                &Interruptible(&piece::survey(&pieces)?, interrupt),
                job.settings.clone(),
                job.catalog(),
            )?;
            Ok(serde_json::to_string(search.prior())?)
        })
    }

    /// The rows of these pieces' curves, without significance. It uses one thread, as Dask supplies the rest.
    fn score(&self, python: Python, pieces: Vec<Vec<u8>>, prior: String) -> PyResult<String> {
        let job = self.0.clone();
        run(python, 1, move |interrupt| {
            let survey = piece::survey(&pieces)?;
            let batch = job.with_prior(&prior)?.score_many(
                &Interruptible(&survey, interrupt),
                &Vec::from_iter(0..survey.len()),
                &|| (),
            )?;
            Ok(serde_json::to_string(&batch)?)
        })
    }

    /// Significance over all the batches. `gather` is given the ids of the top candidates, and returns their pieces.
    fn conclude(
        &self,
        python: Python,
        batches: Vec<String>,
        readings: Vec<String>,
        prior: String,
        gather: Bound<PyAny>,
    ) -> PyResult<Folder> {
        let job = self.0.clone();
        let (search, results, record) = run(python, 0, move |_| {
            let (search, mut whole, mut reading) =
                (job.with_prior(&prior)?, Batch::default(), Reading::default());
            batches
                .into_iter()
                .try_for_each(|batch| serde_json::from_str(&batch).map(|batch| whole.append(batch)))?;
            readings
                .iter()
                .try_for_each(|part| serde_json::from_str(part).map(|part| reading.merge(part)))?;
            let results = Results::new(whole, search.settings(), search.prior());
            Ok((search, results, Run::new(Vec::new(), job.options.clone(), reading, job.catalog().as_ref())))
        })?;
        let ids: Vec<&str> = portrayed(&results.rows).into_iter().map(|(row, _)| row.id.as_str()).collect();
        let pieces: Vec<Vec<u8>> = gather.call1((ids,))?.extract()?;
        run(python, 0, move |_| {
            let portraits = search.portraits(&piece::survey(&pieces)?, &results.rows)?;
            Ok(Folder(Arc::new(ResultFolder::new(results, record, portraits))))
        })
    }
}

/// The results of a search.
#[pyclass(frozen, module = "nst._nst")]
pub(crate) struct Folder(Arc<ResultFolder>);

#[pymethods]
impl Folder {
    /// The rows, as Parquet.
    fn table(&self, python: Python) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        python.detach(|| self.0.write_parquet(&mut bytes))?;
        Ok(bytes)
    }

    /// The text of `summary.json`.
    fn summary(&self) -> PyResult<String> {
        let mut bytes = Vec::new();
        nst_io::write_json(&mut bytes, &self.0.summary())?;
        Ok(String::from_utf8_lossy(&bytes).into())
    }

    /// Writes a result folder, whatever is there.
    fn save(&self, python: Python, out: PathBuf, parquet: bool) -> PyResult<()> {
        let folder = self.0.clone();
        run(python, 0, move |_| {
            nst_cli::embedded::store(&folder, &out, parquet)
                .map_err(|error| std::io::Error::other(error.to_string()).into())
        })
    }
}
