//! What the Python package shares with the command line. It is no part of this crate's stable surface.

use std::path::Path;

use anyhow::Result;
use clap::Parser;
use nst_io::{ReadOptions, ResultFolder};
use nst_search::{Catalog, Settings};

use crate::arguments::{ReadArguments, SearchArguments};

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct Flags {
    #[command(flatten)]
    search: SearchArguments,
    #[command(flatten)]
    read: ReadArguments,
}

/// Resolves the flags of `search`. Also returns the fewest words that give the same.
pub fn resolve(words: &[String]) -> Result<(Settings, ReadOptions, Option<Catalog>, Vec<String>)> {
    let flags = Flags::try_parse_from(words)?;
    let (settings, options) = (flags.search.settings()?, flags.read.options());
    let words = flags.search.words(&settings, &options);
    Ok((settings, options, flags.search.catalog()?, words))
}

/// Writes a result folder with its report.
pub fn store(folder: &ResultFolder, out: &Path, parquet: bool) -> Result<()> {
    crate::commands::outcome::store(folder, out, parquet)
}
