//! The scan of a wide range: the strips that a rough screen finds high, and a weighted sample of the rest.
//!
//! With no signal, F is a sum over thousands of peaks, to which each unit of height adds about as much. The high ones
//! are few, and are all taken. The low ones are many and alike, and a few hundred give their sum to a percent.

use nst_linalg::Whitener;
use nst_templates::Panel;

use super::scan::{Note, Scanned};
use crate::prior::CyclePrior;
use crate::probe::Subject;
use crate::quadrature::log_add;
use crate::screen::{Representative, Strip, highest, representatives, strips};

/// A strip that may hold this share of the sum is taken, and any other stands for this share. For a shape with one
/// amplitude, which is integrated to 0.05, it is the second number.
const SHARE: f64 = 2e-3;
const PROFILE_SHARE: f64 = 1e-2;
/// The screen may have missed this share of a peak's height. That counts once a peak is as tall as noise seldom is.
const MISSED: f64 = 0.2;
const TALL: f64 = 12.0;
/// Under each probe noise, this many of the highest strips are taken, as one may hold an absorbed signal. A dear
/// shape takes one in the second number of its strips, if that is fewer.
const PROBED: usize = 24;
const PROFILE_PROBED: usize = 40;
/// Strips are taken this many at a time. At most the second number are taken for their height, and as many as a sample.
const LOT: usize = 16;
const MOST: usize = 2000;

/// Adds the screened `range` to the panels that are `scanned`, by `scan`ning some of its strips.
///
/// The `whiteners` are the most probable noise and the probe noises.
pub(super) fn extend(
    scanned: &mut Vec<Scanned>,
    (subject, prior, range): (&Subject, &CyclePrior, Panel),
    whiteners: [&Whitener; 3],
    mut scan: impl FnMut(&[(Panel, Note)]) -> Vec<Scanned>,
) {
    let strips = strips(subject, range, whiteners);
    let log_prior = |strip: &Strip<3>| {
        let middle = strip.panel.low.midpoint(strip.panel.high);
        prior.log_density_uncut(middle) + (strip.panel.width() / middle).ln()
    };
    let log_priors: Vec<f64> = strips.iter().map(log_prior).collect();
    let log_masses: Vec<f64> =
        strips.iter().zip(&log_priors).map(|(strip, weight)| strip.log_mean + weight).collect();
    let is_dear = subject.shape.harmonics() == 0;

    // As the scan rates candidates: by the gain in log likelihood if a probe noise could be rescaled.
    let mut is_probed = vec![false; strips.len()];
    for (noise, whitener) in whiteners.iter().enumerate().skip(1) {
        let gain = |strip: &Strip<3>| {
            let explained = 2.0 * strip.tops[noise] / whitener.chi_square();
            0.5 * subject.positions.len() as f64 * explained * (1.0 + explained)
        };
        let ratings: Vec<f64> =
            strips.iter().zip(&log_priors).map(|(strip, weight)| gain(strip) + weight).collect();
        let count = if is_dear { PROBED.min(strips.len().div_ceil(PROFILE_PROBED)) } else { PROBED };
        highest(&ratings, count).into_iter().for_each(|place| is_probed[place] = true);
    }

    // The probed strips come first, and then the others by the most that they may hold.
    let floor = strips.iter().map(|strip| strip.log_mean).fold(0.0, f64::min);
    let bound = |place: usize| log_masses[place] + MISSED * (strips[place].tops[0] - floor);
    let key = |place: usize| if is_probed[place] { f64::INFINITY } else { bound(place) };
    let mut order: Vec<(f64, usize)> = (0..strips.len()).map(|place| (key(place), place)).collect();
    order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));

    let log_share = if is_dear { PROFILE_SHARE } else { SHARE }.ln();
    let sum =
        |log_sum: f64, panels: &[Scanned]| panels.iter().map(|panel| panel.log_mass).fold(log_sum, log_add);
    let mut log_sum = sum(f64::NEG_INFINITY, scanned);
    let mut rest = &order[..];
    loop {
        let is_taken = |&&(key, place): &&(f64, usize)| {
            let is_tall = strips[place].tops[0] - floor > TALL;
            key == f64::INFINITY
                || order.len() - rest.len() < MOST
                    && if is_tall { key } else { log_masses[place] } > log_sum + log_share
        };
        let noted = |&(_, place): &(f64, usize)| {
            (strips[place].panel, Note { log_boost: 0.0, is_probed: is_probed[place] })
        };
        let lot: Vec<(Panel, Note)> = rest.iter().take(LOT).take_while(is_taken).map(noted).collect();
        if lot.is_empty() {
            break;
        }
        rest = &rest[lot.len()..];
        let panels = scan(&lot);
        log_sum = sum(log_sum, &panels);
        scanned.extend(panels);
    }

    let log_sizes: Vec<f64> = rest.iter().map(|entry| log_masses[entry.1]).collect();
    let largest = log_sizes.iter().copied().fold(f64::MIN, f64::max);
    let log_rest = largest + log_sizes.iter().map(|size| (size - largest).exp()).sum::<f64>().ln();
    let log_run = (log_sum + log_share).max(log_rest - (MOST as f64).ln());
    let weighted = |chosen: Representative| {
        (strips[rest[chosen.place].1].panel, Note { log_boost: chosen.log_weight, is_probed: false })
    };
    scanned.extend(scan(&representatives(&log_sizes, log_run).into_iter().map(weighted).collect::<Vec<_>>()));
    scanned.sort_by(|a, b| a.sample.panel.low.total_cmp(&b.sample.panel.low));
}
