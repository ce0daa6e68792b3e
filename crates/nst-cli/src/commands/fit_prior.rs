//! `fit-prior`: a survey's noise prior, as a file.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use nst_report::text::printable;
use nst_search::{NoiseChoice, Search, Settings, SurveyPrior};

use crate::arguments::{ReadArguments, SearchArguments, protect, suited};
use crate::console::Console;

#[derive(Args)]
pub(crate) struct Arguments {
    /// Files, folders (searched recursively), or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The file for the prior
    #[arg(long, short, value_name = "FILE.json")]
    out: PathBuf,
    /// Replace a file that is already there
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    search: SearchArguments,
    #[command(flatten)]
    read: ReadArguments,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let mut settings = self.search.request().over(Settings::default())?;
        settings.noise_prior = NoiseChoice::Fit;
        protect(&self.out, self.out.exists(), self.force)?;
        nst_io::Staging::check(self.out.parent().unwrap_or(&self.out))?;
        let dataset = self.read.read(&self.inputs, console)?;
        let settings = suited(&self.search.request(), settings, &dataset, console)?;
        let spinner = console.spinner("Fitting the noise prior");
        let prior = if settings.after.is_some() {
            Search::new(&dataset, settings, self.search.request().catalog()?)?.prior().clone()
        } else {
            SurveyPrior::resolve(&dataset, &settings)?
        };
        drop(spinner);
        let fitted = prior.bands.iter().any(|band| band.prior.is_some());
        ensure!(fitted, "no band has the 10 usable curves that a fit needs; search with --noise-prior wide");
        nst_io::write_file(&self.out, |writer| nst_io::write_json(writer, &prior))?;
        prior.bands.iter().for_each(|band| console.answer(printable(&format!("Noise prior: {band}"))));
        prior.ratios.iter().for_each(|ratios| console.answer(printable(&format!("Band ratios: {ratios}"))));
        Ok(())
    }
}
