//! The report of a search.

use nst_io::ResultFolder;
use nst_search::{
    Amplitudes, Attribute, Attributes, CellType, Outcome, Population, Portrait, Results, Row, Summary,
    portrayed,
};
use rayon::prelude::*;

use super::{Page, plain};
use crate::figures::{candidate, noise, survey as figures};
use crate::text::{WORDS, listing, period, short};

const RELATION: &str = "relation";

type Drawing = fn(&Results) -> Option<String>;

const OVERVIEW: [(&str, Drawing, &str); 4] = [
    (
        "counts",
        |results| Some(figures::counts(results)),
        "Whatever the null template finds is false. Real periods would lift the periodic curve above its band.",
    ),
    (
        "scores",
        |results| Some(figures::scores(results)),
        "Noise scatters evenly about the line. A real period lies far above it.",
    ),
    (
        "periods",
        |results| Some(figures::periods(results)),
        "A pile at one period, above all at a marked one, points to a systematic.",
    ),
    (
        "prior",
        figures::prior,
        "Each dot is a curve's most probable noise, which the prior has already drawn toward itself. A family's contours are those of all its kernels together.",
    ),
];

/// The caption of the figure of this `name`, which is the `usual` one unless that would mislead.
fn caption<'a>(name: &str, usual: &'a str, summary: &Summary) -> &'a str {
    match name {
        "scores" if summary.settings.after.is_some() => {
            "Later data raise the odds of a real period. Those of a chance one mostly fall, however good it looked."
        }
        "counts" | "scores" if summary.population == Population::Picked => {
            "Curves that were picked for looking periodic favour the periodic template, with or without a real period."
        }
        _ => usual,
    }
}

/// Whether a report of a search ever has a figure of this name.
pub(crate) fn is_survey_figure(name: &str) -> bool {
    let is_numbered = |stem: &&str| {
        name.strip_prefix(stem).is_some_and(|rank| rank.len() == 2 && rank.parse::<u8>().is_ok())
    };
    name == RELATION
        || OVERVIEW.iter().any(|figure| figure.0 == name)
        || ["candidate_", "null_"].iter().any(is_numbered)
}

/// A row of the tables, with the name of its figure and its portrait.
struct Entry<'a> {
    row: &'a Row,
    rank: usize,
    name: String,
    portrait: Option<&'a Portrait>,
}

fn entries(folder: &ResultFolder, is_null: bool) -> Vec<Entry<'_>> {
    let rows = portrayed(&folder.results.rows)
        .into_iter()
        .filter(|chosen| chosen.1 == is_null)
        .map(|chosen| chosen.0);
    let portrait = |row: &Row| {
        folder.portraits.iter().find(|portrait| {
            (&portrait.id, &portrait.band, portrait.is_null) == (&row.id, &row.band, is_null)
        })
    };
    let stem = if is_null { "null" } else { "candidate" };
    rows.zip(1..)
        .map(|(row, rank)| Entry { row, rank, name: format!("{stem}_{rank:02}"), portrait: portrait(row) })
        .collect()
}

impl Entry<'_> {
    /// The rank, the id as a link, and `rest`.
    fn cells(&self, rest: impl IntoIterator<Item = String>) -> Vec<super::Cell> {
        [
            vec![
                (self.rank.to_string(), None),
                (self.row.id.clone(), self.portrait.map(|_| self.name.clone())),
            ],
            plain(rest),
        ]
        .concat()
    }

    fn caption(&self, portrait: &Portrait, parameter_names: &[String]) -> String {
        let fit = format!(
            "period {}, amplitude {}",
            nst_search::Days(portrait.period),
            short(portrait.amplitude, 3)
        );
        if portrait.is_null {
            return format!("Null fit {}, false by construction: {}, mean {fit}.", self.rank, portrait.id);
        }
        let values = self.row.scored.iter().flat_map(|scored| &scored.shape_parameters);
        let shape: String = parameter_names
            .iter()
            .zip(values)
            .map(|(name, &value)| {
                format!(", {name} {}", if value.abs() == 1.0 { value.to_string() } else { short(value, 3) })
            })
            .collect();
        let outcome = match (self.row.scored.as_ref().and_then(|scored| scored.outcome), &portrait.forecast) {
            (Some(Outcome::Undecided), Some(forecast)) => {
                format!(" The period is undecided. {}", forecast.outlook())
            }
            (Some(outcome), _) => format!(" The period is {outcome}."),
            (None, _) => String::new(),
        };
        let transit = self.row.scored.as_ref().and_then(|scored| scored.transit.as_ref());
        let transit = transit.map(|transit| format!(" The transit has {transit}.")).unwrap_or_default();
        format!("Candidate {}: {}, {fit}{shape}.{transit}{outcome}", self.rank, portrait.id)
    }
}

/// A row's period at rest, and its cells of the catalogue.
fn catalog_cells(attributes: &Attributes, row: &Row) -> Vec<String> {
    let at_rest = row.scored.as_ref().and_then(|scored| scored.rest_period(attributes.redshift(&row.id)));
    let shown = |(column, cell): (&Attribute, &str)| match cell.parse() {
        Ok(number) if column.cell_type == CellType::Number && cell.len() > 10 => short(number, 8),
        _ => cell.into(),
    };
    let cells = attributes.columns().iter().zip(attributes.cells(&row.id)).map(shown);
    [at_rest.map_or(String::new(), |days| period(days, 5))].into_iter().chain(cells).collect()
}

fn candidates(page: &mut Page, folder: &ResultFolder) {
    let periodic = entries(folder, false);
    let null = entries(folder, true);
    page.heading("Top candidates, and the top null fits beside them");
    page.paragraph("note", "Choose a row to see its curve, or a heading to sort. The null fits show how convincing a false one can look.");
    let (columns, cells) = listing(&folder.results.summary.settings);
    // Joined bands make a wide column, and each candidate's own table lists them.
    let cells = |row: &Row| {
        let mut cells = cells(row).unwrap_or_default();
        if folder.results.summary.settings.join && row.band.contains('+') {
            cells.get_mut(1).into_iter().for_each(String::clear);
        }
        cells
    };
    page.group("candidates", |page| {
        let attributes = folder.attributes();
        let all_cells = |entry: &Entry| {
            entry.cells(cells(entry.row).into_iter().skip(1).chain(catalog_cells(attributes, entry.row)))
        };
        let is_text = |column: &&Attribute| column.cell_type == CellType::Text;
        let words = attributes.columns().iter().filter(is_text).map(|column| &*column.name).chain(WORDS);
        let of_catalog = attributes.columns().iter().map(|column| match columns.contains(&&*column.name) {
            true => format!("catalog_{}", column.name),
            false => column.name.clone(),
        });
        let of_catalog: Vec<String> = of_catalog.collect();
        let names = ["#"]
            .iter()
            .chain(columns)
            .chain(&["rest_period"])
            .copied()
            .chain(of_catalog.iter().map(String::as_str));
        page.table(
            &Vec::from_iter(names),
            &Vec::from_iter(words),
            &Vec::from_iter(periodic.iter().map(all_cells)),
        );
        let null_cells = |entry: &Entry| {
            let all = cells(entry.row);
            entry.cells([1, 3, 2].map(|column| all[column].clone()))
        };
        page.table(
            &["#", "null fit of", "band", "null_score", "score"],
            &["null fit of", "band"],
            &null.iter().map(null_cells).collect::<Vec<_>>(),
        );
    });
    let names = folder.results.summary.settings.shape.parameter_names();
    let all: Vec<(&Entry, &Portrait)> =
        periodic.iter().chain(&null).filter_map(|entry| Some((entry, entry.portrait?))).collect();
    for ((entry, portrait), svg) in
        all.iter().zip(all.par_iter().map(|entry| candidate::figure(entry.1)).collect::<Vec<_>>())
    {
        page.figure_above(&entry.name, "portrait", svg, &entry.caption(portrait, &names), |page| {
            page.bands(portrait);
            page.quiet_fold(portrait);
        });
    }
}

pub(crate) fn survey(folder: &ResultFolder) -> Page {
    let results = &folder.results;
    let summary = &folder.results.summary;
    let shard = folder.run.shard.map_or(String::new(), |shard| format!(", shard {shard}"));
    let mut page = Page::new(
        format!("nst search for periodic signals ({}){shard}", summary.settings.shape),
        &summary.verdict,
        &summary.warnings,
    );
    // One curve makes no distribution to draw.
    if summary.searched > 1 {
        let drawn: Vec<Option<String>> = OVERVIEW.par_iter().map(|figure| figure.1(results)).collect();
        page.group("columns", |page| {
            OVERVIEW.iter().zip(drawn).filter_map(|(figure, svg)| Some((figure, svg?))).for_each(
                |((name, _, usual), svg)| page.figure(name, "", svg, caption(name, usual, summary)),
            );
        });
    }
    if summary.searched > 0 {
        candidates(&mut page, folder);
    }
    if let Some(svg) = noise::relation(folder) {
        page.heading("The noise against the catalogue");
        let caption = "Each dot is a curve's most probable noise, moved to the mean of the other predictors. The prior has \
                       already drawn it toward the line, and most of all in τ.";
        page.figure(RELATION, "", svg, caption);
    }
    let premise = match summary.mean_null_bayes_factor {
        Some(mean) => Some(format!(
            "the null template's mean Bayes factor is {}; noise that fits the model gives about 1, and signals raise it",
            short(mean, 3)
        )),
        None => summary
            .periodic_win_rate
            .filter(|_| summary.settings.amplitudes == Amplitudes::Maximised)
            .map(|rate| {
                format!(
                    "the periodic template wins {:.1}% of the lower-ranked half; 50% is fair",
                    100.0 * rate
                )
            }),
    };
    let settings = &summary.settings;
    let model = format!(
        "{}, amplitudes {}, error scale {}{}",
        settings.noise_model,
        settings.amplitudes,
        settings.error_scale,
        if summary.log_flux { ", in log flux" } else { "" }
    );
    let facts = [
        ("Rows dropped", summary.rows_dropped.to_string()),
        ("Curves", format!("{} of {} searched", summary.searched, summary.curves)),
        ("Curves skipped", summary.skipped.to_string()),
        ("Statistic", summary.settings.statistic.to_string()),
        ("Noise model", model),
        (
            "Noise prior",
            summary.noise_prior.bands.iter().take(20).map(ToString::to_string).collect::<Vec<_>>().join("\n"),
        ),
        ("Band ratios", summary.noise_prior.ratios.as_ref().map(ToString::to_string).unwrap_or_default()),
        ("Premise", premise.unwrap_or_default()),
    ];
    let shard = folder.run.shard.iter().flat_map(|shard| ["--shard".into(), shard.to_string()]);
    page.provenance(
        &folder.run.reading,
        &facts,
        &folder.run.command.iter().cloned().chain(shard).collect::<Vec<_>>(),
    );
    page
}
