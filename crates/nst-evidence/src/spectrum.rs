//! The score at frequencies of the caller's choice, under noise of the caller's choice.

use std::f64::consts::TAU;

use nst_gp::{Drw, LightCurve, Process};
use nst_linalg::{Covariance, InstructionSet, LANES, Lanes, MatchedFilter, Series, Whitener};
use nst_templates::{Shape, Template};

use crate::Error;
use crate::error::require;
use crate::mixture::series;
use crate::signal::{Probe, Subject};

pub(crate) fn cycles(curve: &LightCurve, frequencies: &[f64]) -> Result<Vec<f64>, Error> {
    let cycles = |&frequency: &f64| {
        require(
            frequency >= 0.0 && frequency * curve.span() < 1e12,
            "a frequency",
            "finite and not negative",
            frequency,
        )?;
        Ok(frequency * curve.span())
    };
    frequencies.iter().map(cycles).collect()
}

/// The score q at each of `frequencies`, in cycles a day: the drop in χ² from the template's sine and cosine.
///
/// With no `noise` but the errors this is the floating-mean Lomb–Scargle periodogram.
pub fn spectrum(
    curve: &LightCurve,
    noise: Option<Drw>,
    template: &dyn Template,
    frequencies: &[f64],
) -> Result<Vec<f64>, Error> {
    Ok(spectra(std::slice::from_ref(curve), noise, template, frequencies)?.swap_remove(0))
}

/// The [`spectrum`] of each of several curves that have the same times, which share their sines.
pub fn spectra(
    curves: &[LightCurve],
    noise: Option<Drw>,
    template: &dyn Template,
    frequencies: &[f64],
) -> Result<Vec<Vec<f64>>, Error> {
    let Some(first) = curves.first() else { return Ok(Vec::new()) };
    if let Some(index) = curves.iter().position(|curve| curve.time() != first.time()) {
        return Err(Error::OtherTimes { index });
    }
    let whiteners: Vec<Whitener> = curves
        .iter()
        .map(|curve| Ok(whitener(&series(curve)?, noise.map(Process::from))))
        .collect::<Result<_, Error>>()?;
    let positions = first.positions();
    let shape = Shape::default();
    let probe = Probe::new(Subject {
        oscillator: None,
        template,
        positions: &positions,
        shape: &shape,
        sign: None,
        amplitudes: None,
        is_single: false,
        is_folded: false,
        isa: InstructionSet::best(),
    });
    Ok(sweep(probe, &whiteners, &cycles(first, frequencies)?))
}

pub(crate) fn whitener(series: &Series, noise: Option<Process>) -> Whitener {
    let Some(noise) = noise else { return series.white() };
    let [log_sigma, log_tau] = noise.scales().logs();
    if noise == noise.scales().into() {
        series.whitener(log_sigma, log_tau)
    } else {
        series.whitener_of(&noise.form(), log_sigma, log_tau)
    }
}

/// The scores under each of `whiteners`, at each of `cycles`.
pub(crate) fn sweep(mut probe: Probe, whiteners: &[Whitener], cycles: &[f64]) -> Vec<Vec<f64>> {
    let groups: Vec<Lanes> =
        cycles.chunks(LANES).map(|group| Lanes::from_fn(|j| group[j.min(group.len() - 1)])).collect();
    let scores = probe.flat_map(&groups, |probe, group, scores| {
        probe.load(&group);
        scores.extend(whiteners.iter().map(|whitener| probe.scores(whitener)));
    });
    let under = |k: usize| {
        scores.iter().skip(k).step_by(whiteners.len()).flat_map(|lanes| lanes.0).take(cycles.len()).collect()
    };
    (0..whiteners.len()).map(under).collect()
}

/// The [`spectrum`] under any covariance, which replaces the curve's errors. It is plain scalar code.
pub fn spectrum_under(
    curve: &LightCurve,
    covariance: &dyn Covariance,
    template: &dyn Template,
    frequencies: &[f64],
) -> Result<Vec<f64>, Error> {
    let filter = MatchedFilter::new(covariance, curve.value())?.with_offsets(curve.offsets())?;
    let positions = curve.positions();
    let score = |cycles: f64| {
        let (sines, cosines): (Vec<f64>, Vec<f64>) =
            positions.iter().map(|&x| (TAU * template.phase(x, cycles)).sin_cos()).unzip();
        Ok(filter.fit(&[sines, cosines])?.score)
    };
    cycles(curve, frequencies)?.into_iter().map(score).collect()
}
