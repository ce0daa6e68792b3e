//! `search`: the main job.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use clap::Args;
use nst_io::{Checkpoint, Dataset, ResultFolder, Run, Shard};
use nst_search::{Batch, Results, Search, Survey};

use super::outcome;
use crate::arguments::{ReadArguments, SearchArguments, protect};
use crate::console::Console;

/// Progress is saved about this often.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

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
    #[command(flatten)]
    search: SearchArguments,
    #[command(flatten)]
    read: ReadArguments,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let mut settings = self.search.settings()?;
        let options = self.read.options();
        let out = &self.out;
        let (unfinished, finished) = (Checkpoint::exists(out), ResultFolder::exists(out));
        ensure!(
            !unfinished || self.resume || self.force,
            "{} holds an unfinished search; add --resume to go on, or --force to start again",
            out.display()
        );
        protect(out, finished, self.force || self.resume)?;
        let stored = match (self.resume, unfinished) {
            (true, true) => Checkpoint::settings(out),
            (true, false) if !self.force => ResultFolder::settings(out),
            _ => None,
        };
        if let Some(stored) = stored {
            let asked = settings.clone();
            settings = self.search.resuming(settings, &stored);
            if settings != asked {
                console.note(format!(
                    "This search was begun with --noise-model {} --amplitudes {}, and keeps them.",
                    settings.noise_model, settings.amplitudes
                ));
            }
        }
        let catalog = self.search.catalog()?;
        let dataset = self.read.read(&self.inputs, console)?;

        let inputs = self.inputs.iter().map(|path| path.display().to_string());
        let command = ["nst-cli".into(), "search".into()]
            .into_iter()
            .chain(inputs)
            .chain(self.search.words(&settings, &options));
        let mut run = Run::new(command.collect(), options, dataset.reading().clone(), catalog.as_ref());
        run.shard = self.shard;
        if finished && !unfinished && !self.force {
            let folder = ResultFolder::read(out)?;
            if let Err(difference) = folder.answers(&settings, &run) {
                bail!(
                    "{} holds a finished search made with {difference}; add --force to replace it",
                    out.display()
                );
            }
            console.note("This search is already complete.");
            outcome::show(&folder, out, console);
            return Ok(());
        }

        let mut checkpoint = unfinished.then(|| Checkpoint::open(out)).transpose()?;
        let saved = checkpoint
            .as_mut()
            .filter(|_| self.resume)
            .map(|checkpoint| checkpoint.resume(&settings, &run))
            .transpose()?;
        let (search, mut checkpoint, batch) = match (saved.flatten(), checkpoint) {
            (Some((prior, batch)), Some(checkpoint)) => {
                console.note(format!("Resuming after {} curves.", batch.rows.len()));
                (Search::with_prior(settings, prior, catalog)?, checkpoint, batch)
            }
            (_, checkpoint) => {
                let _spinner = console.spinner("Fitting the noise prior");
                let search = Search::new(&dataset, settings, catalog)?;
                let mut checkpoint = checkpoint.map_or_else(|| Checkpoint::open(out), Ok)?;
                checkpoint.begin(&search, &run)?;
                (search, checkpoint, Batch::default())
            }
        };
        search.prior().bands.iter().for_each(|band| console.note(format!("Noise prior: {band}")));

        let batch = self.score(&search, &dataset, batch, &mut checkpoint, console)?;
        let conclude = if self.shard.is_some() { Results::partial } else { Results::new };
        let results = conclude(batch, search.settings(), search.prior());
        let portraits = search.portraits(&dataset, &results.rows)?;
        drop(dataset);
        let folder = ResultFolder::new(results, run, portraits);
        outcome::store(&folder, out, self.parquet)?;
        checkpoint.finish()?;
        outcome::show(&folder, out, console);
        Ok(())
    }

    /// Scores the curves that `done` lacks, in steps that grow or shrink to last about one interval.
    fn score(
        &self,
        search: &Search,
        dataset: &Dataset,
        mut done: Batch,
        checkpoint: &mut Checkpoint,
        console: &Console,
    ) -> Result<Batch> {
        let is_ours = |&index: &usize| self.shard.is_none_or(|shard| shard.holds(dataset.name(index).0));
        let indices: Vec<usize> = (0..dataset.size()).filter(is_ours).collect();
        done.rows.reserve_exact(indices.len().saturating_sub(done.rows.len()));
        let bar = console.progress(indices.len()).with_position(done.rows.len() as u64);
        let fewest = 4 * rayon::current_num_threads();
        let (mut step, mut unsaved, mut saved_at) = (4 * fewest, Batch::default(), Instant::now());
        while let Some(left @ [_, ..]) = indices.get(done.rows.len() + unsaved.rows.len()..) {
            let start = Instant::now();
            unsaved.append(search.score_many(dataset, &left[..step.min(left.len())], &|| bar.inc(1))?);
            let pace = CHECKPOINT_INTERVAL.div_duration_f64(start.elapsed()).min(32.0);
            step = fewest.max((step as f64 * pace) as usize);
            if 2 * saved_at.elapsed() > CHECKPOINT_INTERVAL
                && done.rows.len() + unsaved.rows.len() < indices.len()
            {
                checkpoint.save(&unsaved)?;
                done.append(std::mem::take(&mut unsaved));
                saved_at = Instant::now();
            }
        }
        done.append(unsaved);
        Ok(done)
    }
}
