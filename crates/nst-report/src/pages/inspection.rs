//! The report of one object.

use nst_io::Run;
use nst_search::inspect::{Inspection, PValue, Part};
use nst_search::{BandFit, Search};

use super::{Page, plain};
use crate::figures::inspection as figures;
use crate::text::short;

fn range([low, high]: [f64; 2], digits: i32) -> String {
    format!("{} to {}", short(low, digits), short(high, digits))
}

fn scaled_errors(scale: f64) -> String {
    if scale == 1.0 { String::new() } else { format!(", errors × {scale}") }
}

fn parameters(page: &mut Page, inspection: &Inspection) {
    let fit = &inspection.fit;
    let noise = &inspection.noise;
    let beside = || {
        let errors = scaled_errors(fit.error_scale?);
        Some(format!(
            "{} kernel, σ {}, τ {} d{errors}",
            fit.kernel?,
            short(fit.sigma?, 3),
            short(fit.tau?, 3)
        ))
    };
    let offset = |(band, part): (&BandFit, &Part)| format!("{}: {}", band.name, short(part.offset, 3));
    page.facts(&[
        ("Points", format!("{} over {} d", inspection.n_points, short(inspection.span, 4))),
        (
            "Period",
            format!(
                "{}{} d, {:.2} cycles",
                short(fit.period, 6),
                fit.period_error.map_or(String::new(), |error| format!(" ± {}", short(error, 2))),
                fit.cycles
            ),
        ),
        ("Amplitude", short(fit.amplitude, 3)),
        (
            "Shape",
            fit.shape_parameters
                .iter()
                .map(|(name, &value)| format!("{name} {}", short(value, 3)))
                .collect::<Vec<_>>()
                .join(", "),
        ),
        ("Noise beside it", beside().unwrap_or_default()),
        (
            "Noise alone",
            format!(
                "{} kernel (probability {:.2}), σ {} ({}), τ {} d ({}){}",
                noise.kernel,
                noise.kernel_probability,
                short(noise.sigma, 3),
                range(noise.sigma_interval, 3),
                short(noise.tau, 3),
                range(noise.tau_interval, 3),
                scaled_errors(noise.error_scale)
            ),
        ),
        (
            "Offsets",
            inspection.bands.iter().zip(&inspection.parts).map(offset).collect::<Vec<_>>().join(", "),
        ),
        ("Flags", inspection.flags.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")),
    ]);
}

pub(crate) fn inspection(inspection: &Inspection, search: &Search, run: &Run, warnings: &[String]) -> Page {
    let name = if inspection.parts.len() > 1 {
        format!("{} curves joined", inspection.parts.len())
    } else {
        format!("{} {}", inspection.id, inspection.band)
    };
    let mut page = Page::new(format!("nst inspect: {name}"), &inspection.verdict, warnings);
    let caption = if inspection.later.is_some() {
        "The band holds 95% of what the earlier points allow if there is a period, noise included. The fold, and the rest of this page, fit all the points."
    } else {
        "The cleaned curve with its best fit."
    };
    page.figure("light_curve", "", figures::curve(inspection), caption);
    page.bands(&inspection.portrait);
    page.group("columns", |page| {
        parameters(page, inspection);
        let rows = inspection.statistics.iter().map(|row| {
            plain([
                row.statistic.to_string(),
                format!("{:.2}", row.score),
                short(row.period, 5),
                format!("{:.2}", row.null_score),
                short(row.null_period, 5),
            ])
        });
        page.table(
            &["statistic", "score", "period", "null_score", "null_period"],
            &["statistic"],
            &rows.collect::<Vec<_>>(),
        );
    });

    page.heading("The period");
    let caption = "The white periodogram takes red noise for a signal at long periods; the second panel allows for it. A peak of the window makes aliases.";
    page.figure("periodograms", "", figures::periodograms(inspection), caption);
    let peaks = inspection.peaks.iter().zip(1..).map(|(peak, rank)| {
        plain([
            format!("{rank}"),
            short(peak.period, 6),
            short(peak.interval[0], 6),
            short(peak.interval[1], 6),
            short(peak.probability, 2),
        ])
    });
    page.table(
        &["peak", "period (d)", "68% from", "to", "share of the posterior"],
        &[],
        &peaks.collect::<Vec<_>>(),
    );

    if let (Some(amplitude), Some(svg)) = (&inspection.amplitude, figures::amplitude(inspection)) {
        page.heading("The amplitude");
        let caption = format!(
            "The median is {} (68% from {}), and the limit {}. The prior is flat, so a peak away from zero is no detection: the period was chosen for it.",
            short(amplitude.median, 3),
            range(amplitude.interval, 3),
            short(amplitude.upper_limit, 3)
        );
        page.figure("amplitude", "", svg, &caption);
    }
    if let Some(svg) = figures::significance(inspection, search.settings().statistic) {
        page.heading("Significance");
        let line = |rank: &Option<PValue>| {
            rank.as_ref()
                .map_or(String::new(), |rank| format!("p = {}. {}", short(rank.p_value, 2), rank.assumes))
        };
        page.facts(&[
            ("Null templates", line(&inspection.null_template_p_value)),
            ("Simulations", line(&inspection.simulation_p_value)),
        ]);
        page.figure("significance", "", svg, "Neither p-value allows for this object having been picked from many: multiply by the size of that survey.");
    }
    if let Some(holdout) = &inspection.holdout {
        page.heading("Prediction");
        let caption = format!(
            "{} The last {} points were held out, and the prediction is averaged over the period's posterior.",
            holdout.verdict(),
            holdout.n_later
        );
        page.figure("holdout", "", figures::holdout(inspection, holdout), &caption);
    }
    let mut dropped = run.reading.rows_dropped.clone();
    dropped.add("outlier", inspection.parts.iter().map(|part| part.outliers as u64).sum());
    page.provenance(
        &run.reading,
        &[("Rows dropped", dropped.to_string()), ("Noise prior", inspection.prior.clone())],
        &run.command,
    );
    page
}
