//! A finished search in the terminal: its top candidates, its verdict and its warnings.

use std::path::Path;

use anyhow::{Result, ensure};
use nst_io::ResultFolder;
use nst_report::text::{WORDS, listing};

use crate::console::{Console, table};

const CANDIDATES: usize = 10;

/// Fails if no curve could be searched. One shard of many may well hold none.
pub(super) fn show(folder: &ResultFolder, out: &Path, console: &Console) -> Result<()> {
    let summary = &folder.results.summary;
    let reading = &folder.run.reading;
    console.count_rows(reading, &summary.rows_dropped);
    console.note(format!(
        "Curves: {} of {} searched; skipped: {}",
        summary.searched, summary.curves, summary.skipped
    ));

    let (columns, cells) = listing(&summary.settings);
    let top: Vec<Vec<String>> = folder.results.rows.iter().take(CANDIDATES).filter_map(cells).collect();
    if !top.is_empty() {
        console.answer(format!("\n{}\n", table(columns, &WORDS, &top)));
    }
    console.answer(&summary.verdict);
    // The reader's own warnings were shown as it read.
    let is_new = |warning: &&String| !reading.warnings.contains(warning) && !warning.starts_with("Not read:");
    summary.warnings.iter().filter(is_new).for_each(|warning| console.warn(warning));
    ensure!(
        summary.searched > 0 || folder.run.shard.is_some(),
        "no curve could be searched; {} gives each one's status",
        out.join("results.csv").display()
    );
    console.note(format!("The results are in {}; open report.html there.", out.display()));
    Ok(())
}
