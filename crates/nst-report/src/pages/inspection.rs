//! The report of one object.

use nst_io::Run;
use nst_search::inspect::{Inspection, PValue, Part};
use nst_search::{BandFit, Days, Search};

use super::{Page, plain};
use crate::figures::{candidate, drift, inspection as figures, noise as figures_of_noise};
use crate::text::short;

fn period(days: f64, digits: usize) -> String {
    format!("{:.digits$}", Days(days))
}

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
        Some(format!("{} kernel, σ {}, τ {:.3}{errors}", fit.kernel?, short(fit.sigma?, 3), Days(fit.tau?)))
    };
    let offset = |(band, part): (&BandFit, &Part)| format!("{}: {}", band.name, short(part.offset, 3));
    let oscillation = inspection.quasi_periodic.as_ref().map(|own| {
        format!(
            "{}, quality {}, rms {}; ln B {:.2}, and {:.2} on the null template's clock",
            Days(own.period).with_error(own.period_error),
            short(own.quality, 2),
            short(own.rms, 3),
            own.score,
            own.null_score
        )
    });
    page.facts(&[
        ("Points", format!("{} over {:.4}", inspection.n_points, Days(inspection.span))),
        ("Best oscillation", oscillation.unwrap_or_default()),
        (
            if inspection.oscillation().is_some() { "Best strict period" } else { "Period" },
            format!("{}, {:.2} cycles", Days(fit.period).with_error(fit.period_error), fit.cycles),
        ),
        ("Amplitude", short(fit.amplitude, 3)),
        ("Transit", inspection.transit.map(|transit| transit.to_string()).unwrap_or_default()),
        (
            "Shape",
            fit.shape_parameters
                .iter()
                .map(|(name, &value)| format!("{name} {}", short(value, 3)))
                .collect::<Vec<_>>()
                .join(", "),
        ),
        (
            if inspection.oscillation().is_some() { "Noise beside that" } else { "Noise beside it" },
            beside().unwrap_or_default(),
        ),
        (
            "Noise alone",
            format!(
                "{} kernel (probability {:.2}), σ {} ({}), τ {:.3} ({:.3} to {:.3}){}",
                noise.kernel,
                noise.kernel_probability,
                short(noise.sigma, 3),
                range(noise.sigma_interval, 3),
                Days(noise.tau),
                Days(noise.tau_interval[0]),
                Days(noise.tau_interval[1]),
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

/// Whether the noise fits, and its posterior.
fn noise(page: &mut Page, inspection: &Inspection) {
    let fit = &inspection.whole_fit;
    page.heading("The noise");
    page.paragraph("detail", &fit.noise_check.verdict);
    let mut portrait = inspection.portrait.clone();
    portrait.period = inspection.oscillation().map_or(portrait.period, |own| own.period);
    let caption = "Gaps spread power over all frequencies, for the noise's band and for a signal alike. One bin in twenty lies \
                   outside it by chance. The numbers are in spectrum.csv and fit.csv.";
    page.figure("spectrum", "", figures_of_noise::of_one(fit, &portrait), caption);
    let kernels = fit.noise_posterior.kernels.iter().filter(|own| own.probability >= 0.005).map(|own| {
        plain([
            own.kernel.to_string(),
            format!("{:.2}", own.probability),
            short(own.sigma, 3),
            range(own.sigma_interval, 3),
            period(own.tau, 3),
            own.tau_interval.map(|tau| period(tau, 3)).join(" to "),
        ])
    });
    let is_beside = fit.has_signal && inspection.oscillation().is_none();
    let kernel = if is_beside { "kernel, beside the signal" } else { "kernel, with no signal" };
    page.table(
        &[kernel, "probability", "σ", "its 68%", "τ", "its 68%"],
        &[kernel],
        &kernels.collect::<Vec<_>>(),
    );
}

/// The further periods, each on the residuals in which it was found, and what is left at the end.
fn residuals(page: &mut Page, inspection: &Inspection) {
    let Some(svg) = figures::residuals(inspection) else { return };
    page.heading("Further periods, and the residuals");
    let rows = inspection.periods.iter().zip(1..).map(|(signal, rank)| {
        plain([
            format!("{rank}"),
            Days(signal.period).with_error(signal.period_error),
            short(signal.amplitude, 3),
            format!("{:.2}", signal.score),
            if signal.significant { "yes" } else { "no" }.into(),
            signal.relation.map_or(String::new(), |relation| relation.to_string()),
        ])
    });
    let names = ["signal", "period", "amplitude", "ln B", "significant", "relation to the first"];
    page.table(&names, &[names[1], names[4], names[5]], &rows.collect::<Vec<_>>());
    for (signal, rank) in inspection.periods.iter().zip(1..) {
        if let Some(portrait) = &signal.portrait {
            let caption = format!("Signal {rank}, in the residuals of those before it.");
            page.figure(&format!("signal_{rank}"), "", candidate::figure(portrait), &caption);
        }
    }
    page.figure("residuals", "", svg, "The curve less the first signal and every other significant one.");
}

pub(crate) fn inspection(inspection: &Inspection, search: &Search, run: &Run, warnings: &[String]) -> Page {
    let name = if inspection.parts.len() > 1 {
        format!("{} curves joined", inspection.parts.len())
    } else {
        format!("{} {}", inspection.id, inspection.band)
    };
    let mut page = Page::new(format!("nst inspect: {name}"), &inspection.verdict, warnings);
    let drift = inspection.portrait.drift.as_ref();
    let caption = if drift.is_some_and(|drift| !drift.is_strict) {
        "The cleaned curve, with the fitted noise and the oscillation on it."
    } else if inspection.later.is_some() {
        "The band holds 95% of what the earlier points allow if there is a period, noise included. The fold, and the rest of this page, fit all the points."
    } else if inspection.portrait.model.is_empty() {
        "The cleaned curve. Its best fit has too many cycles to be drawn on it, and is on the fold."
    } else {
        "The cleaned curve with its best fit."
    };
    page.figure("light_curve", "", figures::curve(inspection), caption);
    if inspection.oscillation().is_none() {
        let fold = page.quiet_fold(&inspection.portrait);
        page.figures.extend(fold.map(|svg| ("fold_without_noise".into(), svg)));
    }
    if let Some(drift) = drift {
        let about = if drift.is_strict {
            "The signal is left free to drift. If the period holds through the whole curve, its amplitude and phase stay level."
        } else {
            "The oscillation, with the noise taken out."
        };
        let caption = format!(
            "{about} The upper band holds 95%; the amplitude's band and the phase's bars are one standard deviation. Where there are \
             no data the amplitude sinks, and the phase is not known."
        );
        page.figure("oscillation", "", drift::figure(&inspection.portrait, drift), &caption);
    }
    page.bands(&inspection.portrait);
    page.group("columns", |page| {
        parameters(page, inspection);
        let rows = inspection.statistics.iter().map(|row| {
            plain([
                row.statistic.to_string(),
                format!("{:.2}", row.score),
                period(row.period, 5),
                format!("{:.2}", row.null_score),
                period(row.null_period, 5),
            ])
        });
        page.table(
            &["statistic", "score", "period", "null_score", "null_period"],
            &["statistic"],
            &rows.collect::<Vec<_>>(),
        );
    });

    noise(&mut page, inspection);

    page.heading("The period");
    if inspection.oscillation().is_some() {
        page.paragraph("note", "The rest of this page takes the period to be strict. An oscillation shows there as a cluster of peaks.");
    }
    let caption = "The white periodogram takes red noise for a signal at long periods; the second panel allows for it. A peak of the window makes aliases.";
    page.figure("periodograms", "", figures::periodograms(inspection), caption);
    let peaks = inspection.peaks.iter().zip(1..).map(|(peak, rank)| {
        plain([
            format!("{rank}"),
            period(peak.period, 7),
            period(peak.interval[0], 7),
            period(peak.interval[1], 7),
            short(peak.probability, 2),
            peak.relation.map_or(String::new(), |relation| relation.to_string()),
        ])
    });
    page.table(
        &["peak", "period", "68% from", "to", "share of the posterior", "relation"],
        &["relation"],
        &peaks.collect::<Vec<_>>(),
    );

    residuals(&mut page, inspection);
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
            rank.as_ref().map_or(String::new(), |rank| {
                let floor = if rank.at_floor { ", its floor: no trial scored as high" } else { "" };
                format!("p = {}{floor}. {}", short(rank.p_value, 2), rank.assumes)
            })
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
    dropped.merge(&inspection.dropped);
    page.provenance(
        &run.reading,
        &[("Rows dropped", dropped.to_string()), ("Noise prior", inspection.prior.clone())],
        &run.command,
    );
    page
}
