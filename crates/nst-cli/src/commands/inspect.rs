//! `inspect`: one object in depth.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::Args;
use nst_io::{Checkpoint, Dataset, ResultFolder, Run, Staging};
use nst_report::INSPECTION;
use nst_report::text::short;
use nst_search::inspect::InspectPlan;
use nst_search::{Search, Settings, Spelling, Survey};

use crate::arguments::{ReadArguments, SearchArguments, protect};
use crate::console::{Console, table};

/// The most curves that are joined.
const MAX_PARTS: usize = 100;

#[derive(Args)]
#[command(
    after_help = "Here --nulls and --simulations are the trials behind the two p-values. Each defaults to 999, and 0 leaves it out. --join also takes several files or ids as one object. --after makes no trials."
)]
pub(crate) struct Arguments {
    /// Files, folders (searched recursively), or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder for the report
    #[arg(long, short, value_name = "DIR", default_value = "inspect")]
    out: PathBuf,
    /// Replace a report that is already there
    #[arg(long)]
    force: bool,
    /// The object's id, if the input holds several; repeat it with --join
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    object: Vec<String>,
    /// Predict this share of the points, the latest, from the rest
    #[arg(long, value_name = "FRACTION", allow_negative_numbers = true)]
    holdout: Option<f64>,
    #[command(flatten)]
    search: SearchArguments,
    #[command(flatten)]
    read: ReadArguments,
}

impl Arguments {
    fn choose(&self, dataset: &Dataset) -> Result<Vec<usize>> {
        let name = |&index: &usize| <[&str; 2]>::from(dataset.name(index)).join(" ").trim_end().to_owned();
        let list = |indices: &[usize]| {
            indices.iter().take(8).map(name).collect::<Vec<_>>().join(", ")
                + if indices.len() > 8 { ", …" } else { "" }
        };
        let all = Vec::from_iter(0..dataset.size());
        if let Some(absent) =
            self.object.iter().find(|id| !all.iter().any(|&index| dataset.name(index).0 == *id))
        {
            bail!("no curve has the id '{absent}'; the input holds {}", list(&all));
        }
        let mut chosen: Vec<usize> = all
            .into_iter()
            .filter(|&index| {
                self.object.is_empty() || self.object.iter().any(|id| id == dataset.name(index).0)
            })
            .collect();
        ensure!(
            chosen.len() == 1 || self.search.join,
            "there are {} curves ({}); choose one with --object and --band, or give --join",
            chosen.len(),
            list(&chosen)
        );
        ensure!(
            chosen.len() <= MAX_PARTS,
            "--join takes at most {MAX_PARTS} curves, not {}; choose an object with --object",
            chosen.len()
        );
        // Offsets count from the first file named.
        let stems: Vec<_> = self.inputs.iter().map(|path| path.file_stem().unwrap_or_default()).collect();
        chosen.sort_by_key(|&index| {
            stems.iter().position(|stem| *stem == dataset.name(index).0).unwrap_or(stems.len())
        });
        Ok(chosen)
    }

    /// `words` with the flags that are this command's own.
    fn command(&self, mut words: Vec<String>, plan: &InspectPlan) -> Vec<String> {
        words.extend(self.object.iter().map(|id| format!("--object={id}")));
        words.extend(self.holdout.map(|share| format!("--holdout={share}")));
        let counts = [("nulls", plan.nulls), ("simulations", plan.simulations)];
        words.extend(
            counts
                .iter()
                .filter(|count| count.1 != InspectPlan::default().nulls)
                .map(|(flag, count)| format!("--{flag}={count}")),
        );
        words
    }

    pub(super) fn run(mut self, console: &Console) -> Result<()> {
        let mut plan = InspectPlan::default();
        plan.nulls = self.search.nulls.take().unwrap_or(plan.nulls);
        plan.simulations = self.search.simulations.take().unwrap_or(plan.simulations);
        plan.holdout = self.holdout;
        let request = self.search.request();
        let settings = request.over(Settings::default())?;
        let options = self.read.options();
        let catalog = request.catalog()?;
        ensure!(
            !ResultFolder::exists(&self.out) && !Checkpoint::exists(&self.out),
            "{} holds a search, whose report this would replace; choose another --out",
            self.out.display()
        );
        protect(&self.out.join(INSPECTION), self.out.join(INSPECTION).exists(), self.force)?;
        let dataset = self.read.read_uncounted(&self.inputs, console)?;
        let dropped = dataset.rows_dropped();
        console.rows(dataset.reading(), &dropped);
        let parts = dataset.aligned(&self.choose(&dataset)?)?;

        let run = Run::new(
            self.command(request.command("inspect", &self.inputs, &settings, &options), &plan),
            options,
            dataset.reading().clone(),
            catalog.as_ref(),
        );
        let search = Search::new(&dataset, settings, catalog)?;
        let bar = console.progress(plan.nulls + plan.simulations);
        let inspection = search.inspect(&dataset, &parts, &plan, &|| bar.inc(1))?;
        drop(bar);
        console.note(format!("Noise prior: {}", inspection.prior));

        let run = run.with_flags();
        let doubts: Vec<String> =
            inspection.warnings.iter().map(|warning| Spelling::Flag.apply(warning)).collect();
        let verdict = &inspection.verdict;
        let losses =
            Vec::from_iter(run.reading.loss_warning(&dropped).map(|loss| Spelling::Flag.apply(&loss)));
        let all_warnings = [&doubts[..], &losses, &run.reading.warnings, &run.reading.unreadable].concat();
        let mut numbers = serde_json::to_value(&inspection)?;
        let more = serde_json::json!({ "warnings": all_warnings, "rows_dropped": dropped, "settings": search.settings(), "noise_prior": search.prior(), "run": run });
        numbers
            .as_object_mut()
            .into_iter()
            .zip(more.as_object())
            .for_each(|(numbers, more)| numbers.extend(more.clone()));
        let mut staging = Staging::new(&self.out)?;
        nst_report::stage_inspection(&inspection, &search, &run, &all_warnings, &mut staging)?;
        staging.add("periodogram.csv", |writer| nst_io::write_periodogram(writer, &inspection))?;
        staging.add(INSPECTION, |writer| nst_io::write_json(writer, &numbers))?;
        staging.commit()?;

        let rows = inspection.statistics.iter().map(|row| {
            vec![
                row.statistic.to_string(),
                format!("{:.2}", row.score),
                format!("{:.2}", row.null_score),
                short(row.period, 5),
            ]
        });
        console.answer(format!(
            "\n{}\n\n{verdict}",
            table(&["statistic", "score", "null_score", "period"], &["statistic"], &rows.collect::<Vec<_>>())
        ));
        if let Some(amplitude) = &inspection.amplitude {
            console.note(format!(
                "A sine at the likely periods has an amplitude below {}, with 95% probability.",
                short(amplitude.upper_limit, 3)
            ));
        }
        doubts.iter().for_each(|warning| console.warn(warning));
        console.note(format!("The report is {}", self.out.join("report.html").display()));
        Ok(())
    }
}
