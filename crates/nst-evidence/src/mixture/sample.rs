//! The scan of a wide range: the strips that a rough screen finds high, and a weighted sample of the rest.
//!
//! With no signal, F is a sum over thousands of peaks, to which each unit of height adds about as much. The high ones
//! are few, and are all taken. The low ones are many and alike, and a few hundred give their sum to a percent.

use nst_linalg::Whitener;
use nst_templates::Panel;

use super::scan::{Note, Scanned, flanks};
use crate::prior::CyclePrior;
use crate::probe::Subject;
use crate::quadrature::log_add;
use crate::screen::{Representative, Strip, highest, relative_sizes, representatives, strips};

/// A strip that may hold this share of the sum is taken, and any other stands for this share. For a shape with one
/// amplitude, which is integrated to 0.05, it is the second number.
const SHARE: f64 = 4e-3;
const PROFILE_SHARE: f64 = 1e-2;
/// The screen may have missed this share of a peak's height. That counts once a peak is as tall as noise seldom is.
const MISSED: f32 = 0.2;
const TALL: f32 = 12.0;
/// Under each probe noise, this many of the highest strips are taken, as one may hold an absorbed signal. A dear
/// shape takes one in the second number of its strips, and at most the third.
const PROBED: usize = 32;
const PROFILE_PROBED: usize = 40;
const MOST_PROFILE_PROBED: usize = 24;
/// So many peaks of sines under each noise are taken whole, even where they reach into a strip that is low. Other noise
/// may raise such a flank far more than it does the strips that it would stand for.
const WHOLE: usize = 12;
/// Strips are taken this many at a time. At most the second number are taken for their height.
const LOT: usize = 16;
const MOST: usize = 2000;

/// Adds the screened `range` to the panels that are `scanned`, by `scan`ning some of its strips.
///
/// The `whiteners` are the most probable noise and, unless that is white, the probe noises.
pub(super) fn extend<const N: usize>(
    scanned: &mut Vec<Scanned>,
    (subject, prior, range): (&Subject, &CyclePrior, Panel),
    whiteners: [&Whitener; N],
    mut scan: impl FnMut(&[(Panel, Note)]) -> Vec<Scanned>,
) {
    let is_dear = subject.shape.harmonics() == 0;
    let strips = strips(subject, range, whiteners, N == 3 && !is_dear);
    let log_priors = log_priors(prior, &strips);
    let log_mass = |(strip, weight): (&Strip<N>, &f32)| strip.tops[0] + strip.fill.ln() + weight;
    let log_masses: Vec<f32> = strips.iter().zip(&log_priors).map(log_mass).collect();

    let is_probed = probed(subject, whiteners, &strips, &log_priors, &log_masses);

    // The probed strips come first, and then the others by the most that they may hold.
    let floor = strips.iter().map(|strip| strip.tops[0]).fold(0.0, f32::min);
    let bound = |place: usize| log_masses[place] + MISSED * (strips[place].tops[0] - floor);
    let key = |place: usize| if is_probed[place] { f32::INFINITY } else { bound(place) };
    let unknown = strips.iter().filter(|strip| strip.tops[0].is_infinite()).count();
    let order = highest((0..strips.len()).map(key), MOST + unknown);

    let share = if is_dear { PROFILE_SHARE } else { SHARE };
    let sum =
        |log_sum: f64, panels: &[Scanned]| panels.iter().map(|panel| panel.log_mass).fold(log_sum, log_add);
    let mut log_sum = sum(f64::NEG_INFINITY, scanned);
    let mut rest = &order[..];
    loop {
        let is_high = |&&place: &&usize| {
            let is_tall = strips[place].tops[0] - floor > TALL;
            is_probed[place]
                || f64::from(if is_tall { key(place) } else { log_masses[place] }) > log_sum + share.ln()
        };
        let noted =
            |&place: &usize| (strips[place].panel, Note { log_boost: 0.0, is_probed: is_probed[place] });
        let lot: Vec<(Panel, Note)> = rest.iter().take(LOT).take_while(is_high).map(noted).collect();
        if lot.is_empty() {
            break;
        }
        rest = &rest[lot.len()..];
        let panels = scan(&lot);
        log_sum = sum(log_sum, &panels);
        scanned.extend(panels);
    }

    let mut is_taken = vec![false; strips.len()];
    order[..order.len() - rest.len()].iter().for_each(|&place| is_taken[place] = true);
    if !is_dear {
        scanned.extend(scan(&take_flanks(scanned, &strips, &mut is_taken)));
    }

    // The lowest strips are alike, and are left in order of frequency.
    let mut is_ordered = vec![false; strips.len()];
    order.iter().for_each(|&place| is_ordered[place] = true);
    let lowest = (0..strips.len()).filter(|&place| !is_ordered[place]);
    let rest: Vec<usize> = rest.iter().copied().chain(lowest).filter(|&place| !is_taken[place]).collect();
    let (sizes, log_unit) =
        relative_sizes(subject.isa, rest.iter().map(|&place| log_masses[place].into()).collect());
    let run = share * ((log_sum - log_unit).exp() + sizes.iter().sum::<f64>());
    let weighted = |chosen: Representative| {
        (strips[rest[chosen.place]].panel, Note { log_boost: chosen.log_weight, is_probed: false })
    };
    scanned.extend(scan(&representatives(&sizes, run).into_iter().map(weighted).collect::<Vec<_>>()));
    scanned.sort_by(|a, b| a.sample.panel.low.total_cmp(&b.sample.panel.low));
}

/// Marks the strips that are to be swept under the probe noises.
fn probed<const N: usize>(
    subject: &Subject,
    whiteners: [&Whitener; N],
    strips: &[Strip<N>],
    log_priors: &[f32],
    log_masses: &[f32],
) -> Vec<bool> {
    let of_profile = MOST_PROFILE_PROBED.min(strips.len().div_ceil(PROFILE_PROBED));
    let count = if subject.shape.harmonics() == 0 { of_profile } else { PROBED };
    // Alone, the most probable noise names as many strips as the two probe noises would.
    let mut places = if N == 1 { highest(log_masses.iter().copied(), 2 * count) } else { Vec::new() };
    // As the scan rates candidates: by the gain in log likelihood if a probe noise could be rescaled.
    for (noise, whitener) in whiteners.iter().enumerate().skip(1) {
        let inverse = (2.0 / whitener.chi_square()) as f32;
        let rating = |(strip, weight): (&Strip<N>, &f32)| {
            let explained = strip.tops[noise].max(0.0) * inverse;
            0.5 * subject.positions.len() as f32 * explained * (1.0 + explained) + weight
        };
        places.extend(highest(strips.iter().zip(log_priors).map(rating), count));
    }
    let mut is_probed = vec![false; strips.len()];
    places.into_iter().for_each(|place| is_probed[place] = true);
    is_probed
}

/// Marks and returns the strips, not yet taken, that hold a flank of one of the best peaks that were `scanned`.
fn take_flanks<const N: usize>(
    scanned: &[Scanned],
    strips: &[Strip<N>],
    is_taken: &mut [bool],
) -> Vec<(Panel, Note)> {
    let holding = |cycles: f64| {
        let place = strips.partition_point(|strip| strip.panel.high <= cycles);
        strips.get(place).is_some_and(|strip| strip.panel.low <= cycles).then_some(place)
    };
    flanks(scanned, WHOLE)
        .filter_map(holding)
        .filter(|&place| !std::mem::replace(&mut is_taken[place], true))
        .map(|place| (strips[place].panel, Note { log_boost: 0.0, is_probed: true }))
        .collect()
}

/// About the logarithm of the prior's mass in each of the `strips`, which ascend.
fn log_priors<const N: usize>(prior: &CyclePrior, strips: &[Strip<N>]) -> Vec<f32> {
    let mut known = (Panel { low: 0.0, high: 0.0 }, 0.0);
    let log_prior = |&Strip { panel, .. }: &Strip<N>| {
        // The prior changes little across a three-hundredth of the range so far.
        if panel.low - known.0.low > 3e-3 * (panel.low - prior.range.low) || panel.width() != known.0.width()
        {
            let middle = panel.low.midpoint(panel.high);
            known = (panel, (prior.log_density_uncut(middle) + (panel.width() / middle).ln()) as f32);
        }
        known.1
    };
    strips.iter().map(log_prior).collect()
}
