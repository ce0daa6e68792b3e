//! One module for each command.

mod convert;
mod fit_prior;
mod merge;
mod outcome;
mod search;
mod simulate;
mod validate;

use anyhow::Result;
use clap::Subcommand;

use crate::console::Console;

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Score every curve with both templates, and say which are significant
    Search(search::Arguments),
    /// Print the usable rows as they were read: id,band,time,value,error
    Convert(convert::Arguments),
    /// Fit a survey's noise prior, for --noise-prior
    FitPrior(fit_prior::Arguments),
    /// Make a mock survey, with a truth table beside it
    Simulate(simulate::Arguments),
    /// Run an experiment that shows when the method can be believed
    Validate(validate::Arguments),
    /// Join the shards of a search, and compute significance over the whole
    Merge(merge::Arguments),
}

impl Command {
    pub(crate) fn run(self, console: &Console) -> Result<()> {
        match self {
            Self::Search(arguments) => arguments.run(console),
            Self::Convert(arguments) => arguments.run(console),
            Self::FitPrior(arguments) => arguments.run(console),
            Self::Simulate(arguments) => arguments.run(console),
            Self::Validate(arguments) => arguments.run(console),
            Self::Merge(arguments) => arguments.run(console),
        }
    }
}
