//! Everything needed to draw one candidate, small enough to be stored beside the results.

use std::collections::HashMap;

use nst_evidence::{Analysis, SignalFit};
use nst_gp::{LightCurve, Measurement};
use nst_templates::{Periodic, Template};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::after::{DISFAVOURED, confirming};
use crate::assess::subtract::residuals_on;
use crate::join::Objects;
use crate::number::rounded;
use crate::{BandFit, Cleaned, Curve, Drift, Error, Forecast, Row, Scored, Search, Survey};

/// The portraits of a survey: its best periodic fits, and its best null fits.
const PERIODIC_PORTRAITS: usize = 20;
const NULL_PORTRAITS: usize = 10;
/// A longer curve is thinned to this many points.
const MAX_POINTS: usize = 700;
/// The fit is drawn with this many points, and not at all past the second number of cycles.
const MODEL: (usize, f64) = (500, 60.0);
const CYCLE_POINTS: usize = 160;
const SPECTRUM_POINTS: usize = 240;
/// They come from between so many frequencies for each cycle: fewer once those would pass this many points times frequencies.
const OVERSAMPLING: [f64; 2] = [2.0, 4.0];
const MOST_WORK: f64 = 1e8;

/// One curve with one template's best fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Portrait {
    /// The object's name.
    pub id: String,
    /// Its band.
    pub band: String,
    /// Whether the fit is the null template's.
    pub is_null: bool,
    /// Whether smaller values are brighter.
    pub magnitudes: bool,
    /// The fit's period, in days.
    pub period: f64,
    /// Its amplitude.
    pub amplitude: f64,
    /// The first time. Other times are counted from it.
    pub start: f64,
    /// The number of points before thinning.
    pub n_points: usize,
    /// Each point's time, value, error, phase from 0 to 1, and group. Groups' offsets are taken out.
    pub points: Vec<[f64; 5]>,
    /// Each point's value with the fitted noise taken out. Empty if the signal drifts, or has no noise beside it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub without_noise: Vec<f64>,
    /// The outliers' time, value and error.
    pub rejected: Vec<[f64; 3]>,
    /// The fitted factor on the errors. Those above are as quoted, and a figure multiplies them by this.
    #[serde(default = "as_quoted")]
    pub error_scale: f64,
    /// The fit against time. Empty if it has too many cycles to be seen, or drifts.
    pub model: Vec<[f64; 2]>,
    /// The fit against phase.
    pub cycle: Vec<[f64; 2]>,
    /// Periods, with the highest periodic and null score near each under the fitted noise.
    pub spectrum: Vec<[f64; 3]>,
    /// If it is joined: each group's band. The points are divided by their bands' scales.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bands: Vec<BandFit>,
    /// If it is joined: the band whose units it has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference_band: Option<String>,
    /// If it is cut, and the fit is the periodic one: what its earlier points predicted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub forecast: Option<Forecast>,
    /// The signal through time. A search gives it for an oscillation, and an inspection for any significant signal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drift: Option<Drift>,
}

fn as_quoted() -> f64 {
    1.0
}

fn thinned(curve: &LightCurve) -> impl Iterator<Item = (usize, Measurement)> {
    // Each group is thinned by itself: bands that take turns could otherwise lose all but one.
    let step = curve.len().div_ceil(MAX_POINTS).max(1);
    let mut seen = vec![0_usize; curve.groups().iter().max().map_or(1, |last| last + 1)];
    curve.rows().enumerate().filter(move |&(i, _)| {
        let count = &mut seen[curve.groups().get(i).copied().unwrap_or(0)];
        *count += 1;
        (*count - 1).is_multiple_of(step)
    })
}

impl Portrait {
    /// `templates` are the periodic one and the null one.
    pub(crate) fn new(
        search: &Search,
        curve: &Curve,
        cleaned: &Cleaned,
        analysis: &Analysis,
        templates: [&dyn Template; 2],
        is_null: bool,
        fit: &SignalFit,
    ) -> Result<Self, Error> {
        let data = &cleaned.data;
        let template = templates[usize::from(is_null)];
        let start = data.time()[0];
        let span = data.span();
        let digits = value_digits(data);
        let time = |time: f64| rounded(time, 6);
        let value = |value: f64| rounded(cleaned.measured(value), digits);
        let error = |value: f64, error: f64| rounded(cleaned.measured_error(value, error), 3);

        // Each band is drawn by itself, even where several were one point, and at the reference band's level.
        let joint = cleaned.joint.as_ref();
        let drawn = joint.map_or(data, |joint| &joint.bands);
        let offset = |group: usize| fit.offsets.get(group).copied().unwrap_or(0.0);
        let level = cleaned.reference_offset(fit);
        let at = |phase: f64| value(fit.mean + level + fit.waveform.value(phase));
        // A band can be a little earlier than the mean of its night.
        let phase = |time: f64| template.phase(((time - start) / span).max(0.0), fit.cycles);

        let group = |i: usize| drawn.groups().get(i).copied().unwrap_or(0);
        let levelled = |(i, row): (usize, Measurement)| row.value - offset(group(i)) + level;
        let point = |(i, row): (usize, Measurement)| {
            let levelled = levelled((i, row));
            [
                time(row.time - start),
                value(levelled),
                error(levelled, row.error),
                rounded(phase(row.time).rem_euclid(1.0), 4),
                group(i) as f64,
            ]
        };
        let shares = |count: usize| (0..=count).map(move |k| k as f64 / count as f64);
        let is_steady = fit.waveform.oscillation().is_none();
        let mut without_noise = Vec::new();
        if let Some(noise) = fit.process.filter(|_| is_steady) {
            let times: Vec<f64> = thinned(drawn).map(|(_, row)| row.time).collect();
            let beliefs = noise.predict(&residuals_on(data, fit, phase)?, 0.0, &times)?;
            without_noise
                .extend(thinned(drawn).zip(beliefs).map(|(own, noise)| value(levelled(own) - noise.mean)));
        }
        let model = shares(MODEL.0)
            .filter(|_| is_steady && fit.cycles <= MODEL.1)
            .map(|share| [time(share * span), at(template.phase(share, fit.cycles))]);
        Ok(Self {
            id: curve.id.clone(),
            band: curve.band.clone(),
            is_null,
            magnitudes: curve.is_in_magnitudes(),
            period: rounded(fit.period, 9),
            amplitude: rounded(fit.waveform.amplitude(), 6),
            start,
            n_points: drawn.len(),
            points: thinned(drawn).map(point).collect(),
            without_noise,
            rejected: thinned(&cleaned.outliers)
                .map(|(_, row)| [time(row.time - start), value(row.value), error(row.value, row.error)])
                .collect(),
            error_scale: fit.process.map_or(1.0, |noise| noise.error_scale()),
            model: model.collect(),
            cycle: shares(CYCLE_POINTS).map(|phase| [phase, at(phase)]).collect(),
            spectrum: spectrum(analysis, templates, fit, data)?,
            bands: joint.map(|joint| joint.bands(curve, fit, phase)).unwrap_or_default(),
            reference_band: joint.map(|_| {
                search
                    .prior()
                    .reference_band(cleaned.earlier.as_ref().map_or(curve, |earlier| &earlier.curve))
                    .into()
            }),
            forecast: None,
            drift: if is_steady { None } else { Drift::new(cleaned, fit, template)? },
        })
    }
}

impl Search {
    /// The forecast of a `cleaned` curve that is cut, and whose later points gave `score` as one of so many `candidates`.
    /// An oscillation has none, since it soon forgets its phase.
    pub(crate) fn forecast(
        &self,
        cleaned: &Cleaned,
        fit: &SignalFit,
        score: f64,
        candidates: usize,
    ) -> Result<Option<Forecast>, Error> {
        let is_steady = fit.waveform.oscillation().is_none();
        let Some(earlier) = cleaned.earlier.as_ref().filter(|_| is_steady) else { return Ok(None) };
        let shortfall = Some(confirming(candidates, self.settings().fdr) - score)
            .filter(|&lack| lack > 0.0 && score > DISFAVOURED);
        let mut forecast = earlier.forecast(self, &cleaned.data, fit, shortfall)?;
        let digits = value_digits(&cleaned.data);
        for [time, values @ ..] in &mut forecast.band {
            *time = rounded(*time, 6);
            *values = values.map(|value| rounded(cleaned.measured(value), digits));
        }
        Ok(Some(forecast))
    }
}

/// The digits that show the variation of `data`.
fn value_digits(data: &LightCurve) -> i32 {
    4 + (data.median().abs() / data.robust_scatter()).max(1.0).log10().min(11.0) as i32
}

/// Evenly spaced in ln P. Where peaks are narrower than that spacing, each point is the highest of several.
fn spectrum(
    analysis: &Analysis,
    templates: [&dyn Template; 2],
    fit: &SignalFit,
    data: &LightCurve,
) -> Result<Vec<[f64; 3]>, Error> {
    let (range, span) = (analysis.cycles(), data.span());
    let oversampling =
        (MOST_WORK / data.len() as f64 / range.width()).clamp(OVERSAMPLING[0], OVERSAMPLING[1]);
    let edge = |k: usize| range.low * (range.high / range.low).powf(k as f64 / (SPECTRUM_POINTS - 1) as f64);
    let mut frequencies = Vec::new();
    let mut ends = vec![0];
    for k in 0..SPECTRUM_POINTS {
        let low = edge(k);
        let high = edge(k + 1).min(range.high);
        let count = (oversampling * (high - low)).ceil().max(1.0);
        frequencies.extend((0..count as usize).map(|step| (low + (high - low) * step as f64 / count) / span));
        frequencies.extend((low..high).contains(&fit.cycles).then_some(fit.cycles / span));
        ends.push(frequencies.len());
    }
    let periodic = analysis.spectrum_under(templates[0], fit.process, &frequencies)?;
    let null = analysis.spectrum_under(templates[1], fit.process, &frequencies)?;
    let highest = |scores: &[f64], k: usize| {
        rounded(scores[ends[k]..ends[k + 1]].iter().copied().fold(0.0, f64::max), 4)
    };
    Ok((0..SPECTRUM_POINTS)
        .map(|k| [rounded(span / edge(k), 5), highest(&periodic, k), highest(&null, k)])
        .collect())
}

/// The rows that get a portrait, in order, each with whether it is of the null fit. `rows` must be ranked.
pub fn portrayed(rows: &[Row]) -> Vec<(&Row, bool)> {
    let null_score = |row: &Row| row.scored.as_ref().map_or(f64::MIN, Scored::null_score);
    let by_null = |a: &&Row, b: &&Row| {
        null_score(b).total_cmp(&null_score(a)).then_with(|| (&a.id, &a.band).cmp(&(&b.id, &b.band)))
    };
    let mut scored: Vec<&Row> = rows.iter().filter(|row| row.scored.is_some()).collect();
    let mut chosen: Vec<(&Row, bool)> =
        scored.iter().take(PERIODIC_PORTRAITS).map(|&row| (row, false)).collect();
    if scored.len() > NULL_PORTRAITS {
        scored.select_nth_unstable_by(NULL_PORTRAITS, by_null);
        scored.truncate(NULL_PORTRAITS);
    }
    scored.sort_by(by_null);
    chosen.extend(scored.into_iter().map(|row| (row, true)));
    chosen
}

impl Search {
    /// The portraits of the [`portrayed`] rows. Each is drawn from its row's period and noise, so nothing is searched again,
    /// but for an oscillation on the null template's clock, of which the row says too little.
    pub fn portraits(&self, survey: &dyn Survey, rows: &[Row]) -> Result<Vec<Portrait>, Error> {
        Objects::or_curves(survey, self.settings().join, |survey| self.portray(survey, rows))
    }

    fn portray(&self, survey: &dyn Survey, rows: &[Row]) -> Result<Vec<Portrait>, Error> {
        let chosen = portrayed(rows);
        let mut indices: HashMap<(&str, &str), usize> =
            chosen.iter().map(|(row, _)| ((&*row.id, &*row.band), usize::MAX)).collect();
        for index in 0..survey.size() {
            indices.entry(survey.name(index)).and_modify(|found| *found = index);
        }
        let mut found: Vec<usize> = indices.values().copied().filter(|&index| index != usize::MAX).collect();
        found.sort_unstable();
        survey.prepare(&found)?;
        let quick = self.by_default_route();

        // A curve may get both portraits, and is cleaned once.
        let clean = |&index: &usize| survey.curve(index).map(|curve| (index, (self.clean(&curve), curve)));
        let curves: HashMap<usize, _> = found.par_iter().map(clean).collect::<Result<_, Error>>()?;
        let portray = |&(row, is_null): &(&Row, bool)| -> Result<Option<Portrait>, Error> {
            let own = curves.get(&indices[&(&*row.id, &*row.band)]);
            let Some((scored, (cleaned, curve))) = row.scored.as_ref().zip(own) else { return Ok(None) };
            let mut analysis = quick.analysis_of(curve, cleaned)?;
            let null = self.settings().null_template.draw(&curve.id, 0, analysis.max_cycles())?;
            let noise = scored.process();
            let drifts = self.settings().shape.is_quasi_periodic();
            let fit = match (is_null, drifts) {
                (false, _) => self.fit_again(&mut analysis, scored)?,
                (true, false) => analysis.fit_under(&null, scored.null_period, noise)?,
                (true, true) => {
                    let score = analysis.bayes_factor(&null);
                    analysis.fit(&null, &score)?
                }
            };
            let mut portrait =
                Portrait::new(self, curve, cleaned, &analysis, [&Periodic, &null], is_null, &fit)?;
            if !is_null {
                // A forecast that fails costs its picture, and not the survey.
                portrait.forecast =
                    self.forecast(cleaned, &fit, scored.score, survey.size()).unwrap_or_default();
            }
            Ok(Some(portrait))
        };
        chosen.par_iter().filter_map(|entry| portray(entry).transpose()).collect()
    }
}
