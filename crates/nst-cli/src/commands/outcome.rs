//! What becomes of a finished search: its folder, and its verdict and top candidates in the terminal.

use std::path::Path;

use anyhow::Result;
use nst_io::{ResultFolder, Staging};
use nst_search::Row;

use crate::console::{Console, short, table};
use crate::pages;

const CANDIDATES: usize = 10;
pub(crate) const COLUMNS: [&str; 11] = [
    "id",
    "band",
    "score",
    "null_score",
    "p_value",
    "q_value",
    "false_alarms",
    "period",
    "amplitude",
    "kernel",
    "flags",
];

/// A scored row's cells under [`COLUMNS`].
pub(crate) fn cells(row: &Row) -> Option<Vec<String>> {
    let scored = row.scored.as_ref()?;
    let chance = |value: Option<f64>| {
        value.map_or(String::new(), |value| if value == 1.0 { "1".into() } else { short(value, 2) })
    };
    let score = |value: f64| if value.abs() < 1e7 { format!("{value:.2}") } else { short(value, 4) };
    let flags: Vec<&str> = row.flags.iter().map(|flag| flag.name()).collect();
    Some(vec![
        row.id.clone(),
        row.band.clone(),
        score(scored.score),
        score(scored.null_score()),
        chance(scored.p_value),
        chance(scored.q_value),
        scored.false_alarms.map_or(String::new(), |expected| short(expected, 2)),
        short(scored.period, 5),
        short(scored.amplitude, 3),
        scored.kernel.map_or(String::new(), |kernel| kernel.to_string()),
        flags.join(" "),
    ])
}

/// Writes a result folder. A Parquet table that is there already is renewed, so that it cannot go stale.
pub(crate) fn store(folder: &ResultFolder, out: &Path, parquet: bool) -> Result<()> {
    let mut staging = Staging::new(out)?;
    if parquet || out.join("results.parquet").exists() {
        folder.stage_parquet(&mut staging)?;
    }
    let mut figures = Staging::new(out)?;
    let (staged, drawn) = rayon::join(|| folder.stage(&mut staging), || stage_report(folder, &mut figures));
    staged?;
    // The results come first: a report can be drawn again from them.
    staging.commit()?;
    let names = drawn?;
    figures.commit()?;
    remove_stale_figures(out, &names)
}

fn stage_report(folder: &ResultFolder, staging: &mut Staging) -> Result<Vec<String>> {
    let page = pages::survey(folder);
    page.stage(staging)?;
    Ok(page.figures.into_iter().map(|figure| figure.0).collect())
}

/// Removes the figures of an earlier report that this one does not have.
fn remove_stale_figures(out: &Path, current: &[String]) -> Result<()> {
    for entry in out.join("figures").read_dir().into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name
            .strip_suffix(".svg")
            .is_some_and(|stem| pages::is_survey_figure(stem) && !current.iter().any(|kept| kept == stem))
        {
            std::fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}

pub(super) fn redraw(out: &Path, console: &Console) -> Result<()> {
    let (folder, mut staging) = (ResultFolder::read(out)?, Staging::new(out)?);
    let names = stage_report(&folder, &mut staging)?;
    staging.commit()?;
    console.note(format!("The report is {}", out.join("report.html").display()));
    remove_stale_figures(out, &names)
}

pub(super) fn show(folder: &ResultFolder, out: &Path, console: &Console) {
    let (summary, reading) = (&folder.results.summary, &folder.run.reading);
    console.note(format!("Rows: {} read; dropped: {}", reading.rows, summary.rows_dropped));
    console.note(format!(
        "Curves: {} of {} searched; skipped: {}",
        summary.searched, summary.curves, summary.skipped
    ));

    let top: Vec<Vec<String>> = folder.results.rows.iter().take(CANDIDATES).filter_map(cells).collect();
    if !top.is_empty() {
        console.answer(format!("\n{}\n", table(&COLUMNS, &["id", "band", "kernel", "flags"], &top)));
    }
    console.answer(&summary.verdict);
    // The reader's own warnings were shown as it read.
    let is_new = |warning: &&String| !reading.warnings.contains(warning) && !warning.starts_with("Not read:");
    summary.warnings.iter().filter(is_new).for_each(|warning| console.warn(warning));
    console.note(format!("The results are in {}; open report.html there.", out.display()));
}
