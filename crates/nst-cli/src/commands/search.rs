//! `search`: the main job.

use std::path::PathBuf;
use std::sync::{Mutex, OnceLock};

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use indicatif::ProgressBar;
use nst_io::{Checkpoint, Request, ResultFolder, Run, Shard};
use nst_search::{Batch, Pipeline, Search, Settings, Supervisor};

use super::outcome;
use crate::arguments::{ReadArguments, SearchArguments, protect, protect_inspection, suited, whole_number};
use crate::console::Console;

#[derive(Args)]
pub(crate) struct Arguments {
    /// Files, folders (searched recursively), or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder for the results
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// Replace results that are already there
    #[arg(long)]
    force: bool,
    /// Write the rows as results.parquet too
    #[arg(long)]
    parquet: bool,
    /// Go on from where an interrupted search stopped
    #[arg(long)]
    resume: bool,
    /// Search part I (from 0) of N, for `merge` to join
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// The number of objects that these were picked from, if they were picked for looking periodic
    #[arg(long, value_name = "N", value_parser = whole_number)]
    picked_from: Option<u64>,
    #[command(flatten)]
    search: SearchArguments,
    #[command(flatten)]
    read: ReadArguments,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let out = &self.out;
        let mut request = self.search.request();
        request.picked_from = self.picked_from;
        // The lock comes first, so that nothing in the folder can change after it is looked at.
        let mut checkpoint = Checkpoint::open(out)?;
        let settings = self.settings(&mut request, console)?;
        let unfinished = Checkpoint::exists(out);
        let finished = ResultFolder::exists(out);
        ensure!(
            !unfinished || self.resume || self.force,
            "{} holds an unfinished search; add --resume to go on, or --force to start again",
            out.display()
        );
        protect(out, finished, self.force || self.resume)?;
        protect_inspection(out, self.force || (self.resume && (finished || unfinished)))?;

        let catalog = request.catalog()?;
        let options = self.read.options();
        let dataset = self.read.read_uncounted(&self.inputs, console)?;
        let settings = suited(&request, settings, &dataset, console)?;
        let command = request.command("search", &self.inputs, &settings, &options);
        let mut run = Run::new(command, options, dataset.reading().clone(), catalog.as_ref());
        run.shard = self.shard;
        if finished && !unfinished && !self.force {
            return self.show_finished(&settings, &run, console);
        }

        let earlier = if self.resume { checkpoint.resume(&settings, &run)? } else { None };
        let terminal = Terminal {
            console,
            run: &run,
            is_resumed: earlier.is_some(),
            checkpoint: Mutex::new(checkpoint),
            spinner: console.spinner("Fitting the noise prior"),
            bar: OnceLock::new(),
        };
        let holds = |id: &str| self.shard.is_none_or(|shard| shard.holds(id));
        let mut pipeline = Pipeline::new(settings, catalog.clone());
        if let Some((prior, rows)) = earlier {
            pipeline = pipeline.resuming(prior, rows);
        }
        if self.shard.is_some() {
            pipeline = pipeline.of_part(&holds);
        }
        let (results, portraits) = pipeline.run(&dataset, &terminal)?;
        let checkpoint = terminal.into_checkpoint();
        drop(dataset);

        let folder = ResultFolder::new(results, run, portraits)
            .with_attributes(catalog.unwrap_or_default().attributes());
        nst_report::store(&folder, out, self.parquet)?;
        checkpoint.finish()?;
        outcome::show(&folder, out, console)
    }

    /// The settings of the flags. A search that is resumed keeps its model and its bins.
    fn settings(&self, request: &mut Request, console: &Console) -> Result<Settings> {
        let asked = request.over(Settings::default())?;
        let stored = match (self.resume, Checkpoint::exists(&self.out)) {
            (true, true) => Checkpoint::settings(&self.out),
            (true, false) if !self.force => ResultFolder::settings(&self.out),
            _ => None,
        };
        let Some(stored) = stored else { return Ok(asked) };
        let settings = request.resuming(asked.clone(), &stored);
        // Or a preset would choose them again, once the curves are read.
        request.bin = Some(settings.bin);
        if settings.noise_model != asked.noise_model && settings == stored {
            console.note(format!(
                "This search was begun with --noise-model {} --amplitudes {}, and keeps them.",
                settings.noise_model, settings.amplitudes
            ));
        } else if settings.error_scale != asked.error_scale && settings == stored {
            console.note(format!(
                "This search was begun with --error-scale {} --log-flux {}, and keeps them.",
                settings.error_scale, settings.log_flux
            ));
        }
        Ok(settings)
    }

    /// Resumes a search that has nothing left to do, but perhaps to write its Parquet table.
    fn show_finished(&self, settings: &Settings, run: &Run, console: &Console) -> Result<()> {
        let folder = ResultFolder::read(&self.out)?;
        folder.answers(settings, run).map_err(|difference| {
            anyhow!(
                "{} holds a finished search made with {difference}; add --force to replace it",
                self.out.display()
            )
        })?;
        if self.parquet {
            nst_io::write_file(&self.out.join("results.parquet"), |writer| folder.write_parquet(writer))?;
        }
        console.note("This search is already complete.");
        outcome::show(&folder, &self.out, console)
    }
}

/// Shows a search's progress, and keeps its rows in a checkpoint.
struct Terminal<'a> {
    console: &'a Console,
    run: &'a Run,
    is_resumed: bool,
    checkpoint: Mutex<Checkpoint>,
    spinner: ProgressBar,
    bar: OnceLock<ProgressBar>,
}

impl Terminal<'_> {
    fn write(
        &self,
        write: impl FnOnce(&mut Checkpoint) -> Result<(), nst_io::Error>,
    ) -> Result<(), nst_search::Error> {
        write(&mut self.checkpoint.lock().unwrap_or_else(std::sync::PoisonError::into_inner))
            .map_err(|error| nst_search::Error::Caller(error.into()))
    }

    fn into_checkpoint(self) -> Checkpoint {
        self.checkpoint.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}

impl Supervisor for Terminal<'_> {
    fn begin(&self, search: &Search, done: usize, total: usize) -> Result<(), nst_search::Error> {
        self.spinner.finish_and_clear();
        if self.is_resumed {
            self.console.note(format!("Resuming after {done} curves."));
        } else {
            self.write(|checkpoint| checkpoint.begin(search, self.run))?;
        }
        search.prior().bands.iter().for_each(|band| self.console.note(format!("Noise prior: {band}")));
        search.prior().ratios.iter().for_each(|ratios| self.console.note(format!("Band ratios: {ratios}")));
        self.bar.get_or_init(|| self.console.progress(total).with_position(done as u64));
        Ok(())
    }

    fn advance(&self) {
        self.bar.get().into_iter().for_each(|bar| bar.inc(1));
    }

    fn save(&self, rows: &Batch) -> Result<(), nst_search::Error> {
        self.write(|checkpoint| checkpoint.save(rows))
    }
}
