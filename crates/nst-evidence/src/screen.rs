//! A rough look at every frequency of a wide range, which says where an exact one is needed.
//!
//! The range is cut into *strips*, each of sixteen evenly spaced frequencies. No result is taken from them: they only
//! choose the strips that are swept exactly, and weigh a sample of the rest.

use std::f64::consts::TAU;
use std::ops::Range;

use nst_linalg::{ROUGH_LANES, RoughNoise, RoughTable, Whitener, Wide};
use nst_templates::Panel;
use rayon::prelude::*;

use crate::probe::Subject;

/// A sine's strip is this many cycles wide, which loses at most a twentieth of a peak between its frequencies. A null
/// template's phase runs up to twice as fast, so its strips are half as wide.
const SINE_STRIP: f64 = 4.0;
/// A range is screened from this many cycles times harmonics, or from the second number for a shape with one amplitude.
/// On a curve of more points than the third, the first falls in proportion, as far as the second.
const WIDE: f64 = 1500.0;
const WIDE_IF_DEAR: f64 = 100.0;
const SHORT_CURVE: f64 = 500.0;
/// Below this many cycles the prior and the noise change quickly, and every panel is swept exactly.
const FIRST_SCREENED: f64 = 8.0;
/// So many strips follow from one exact table by turning it. They are also one thread's share.
const RUN: usize = 64;
/// A screen of more points times strips times harmonics than this, about 20 ms, is shared among threads.
const PARALLEL_WORK: usize = 1_000_000;

/// One strip under `N` noises.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strip<const N: usize> {
    pub(crate) panel: Panel,
    /// Its greatest height under each noise. It is infinite if that could not be computed.
    pub(crate) tops: [f64; N],
    /// The logarithm of the mean of exp(height), under the first.
    pub(crate) log_mean: f64,
}

/// The panels that are swept exactly in any case, and the range that is screened. None if that is not worth it.
pub(crate) fn divide<'a>(subject: &Subject, panels: &'a [Panel]) -> Option<(&'a [Panel], Panel)> {
    let exact = panels.iter().take_while(|panel| panel.low < FIRST_SCREENED || panel.width() < 1.0).count();
    let range = Panel { low: panels.get(exact)?.low, high: panels.last()?.high };
    let for_sines = (WIDE * (SHORT_CURVE / subject.positions.len() as f64).min(1.0)).max(WIDE_IF_DEAR);
    let wide = if subject.shape.harmonics() == 0 { WIDE_IF_DEAR } else { for_sines };
    (range.width() * subject.shape.powers().len() as f64 > wide).then_some((&panels[..exact], range))
}

/// About the logarithm of the mean of exp(height), and the greatest height.
fn summarise(heights: &[f32; ROUGH_LANES]) -> (f64, f64) {
    if !heights.iter().sum::<f32>().is_finite() {
        return (f64::INFINITY, f64::INFINITY);
    }
    let top = heights.iter().fold(f32::MIN, |top, &height| if height > top { height } else { top });
    // exp(−x) ≈ (1 + x/8)⁻⁸
    let share = |height: f32| (1.0 / (1.0 + 0.125 * (top - height))).powi(8);
    let mean = heights.map(share).iter().sum::<f32>() / ROUGH_LANES as f32;
    (f64::from(top) + f64::from(mean).ln(), top.into())
}

/// Every strip of `range`, in order. Under the first of the `whiteners`, a height is about ln B if the subject's
/// amplitudes are integrated out. Otherwise it is about q/2.
pub(crate) fn strips<const N: usize>(
    subject: &Subject,
    range: Panel,
    whiteners: [&Whitener; N],
) -> Vec<Strip<N>> {
    let &Subject { template, positions, shape, isa, .. } = subject;
    let powers = shape.powers();
    let noises: [RoughNoise; N] = std::array::from_fn(|k| {
        RoughNoise::new(whiteners[k], subject.amplitudes.as_ref().filter(|_| k == 0))
    });

    // The higher harmonics hold less of a signal, so they may be sampled more coarsely than the first.
    let speed = 0.5 * (powers.len() + 1) as f64 * if template.is_periodic() { 1.0 } else { 2.0 };
    let width = (SINE_STRIP / speed).log2().round().exp2();
    let panels: Vec<Panel> = range.tiles(width).collect();
    let angle = |position: &f64| <[f64; 2]>::from((TAU * position * width).sin_cos()).map(|wave| wave as f32);
    let angles: Vec<[f32; 2]> = positions.iter().map(angle).collect();

    let run = |(table, phases): &mut (RoughTable, Vec<Wide>), panels: &[Panel]| {
        let mut heights = [[0.0; ROUGH_LANES]; N];
        let mut can_turn = false;
        let strip = |&panel: &Panel| {
            let is_whole = panel.width() == width;
            if can_turn && is_whole {
                table.turn(&angles);
            } else {
                let step = panel.width() / ROUGH_LANES as f64;
                let cycles = std::array::from_fn(|j| panel.low + (j as f64 + 0.5) * step);
                template.rough_phases(isa, positions, &cycles, phases);
                table.fill(phases);
            }
            can_turn = is_whole && template.is_periodic();
            table.heights(powers, &noises, &mut heights);
            let (log_mean, top) = summarise(&heights[0]);
            let highest = |k: usize| {
                heights[k].iter().fold(0.0, |top, &height| if height > top { height } else { top })
            };
            Strip {
                panel,
                tops: std::array::from_fn(|k| if k == 0 { top } else { highest(k).into() }),
                log_mean,
            }
        };
        panels.iter().map(strip).collect::<Vec<_>>()
    };
    let scratch = || (RoughTable::new(isa), vec![Wide::default(); positions.len()]);
    if panels.len() * positions.len() * powers.len() < PARALLEL_WORK || rayon::current_num_threads() == 1 {
        let mut scratch = scratch();
        return panels.chunks(RUN).flat_map(|panels| run(&mut scratch, panels)).collect();
    }
    panels.par_chunks(RUN).map_init(scratch, run).flatten_iter().collect()
}

/// The places of the `count` highest `ratings`, in no order.
pub(crate) fn highest(ratings: &[f64], count: usize) -> Vec<usize> {
    let mut places: Vec<usize> = (0..ratings.len()).collect();
    if count < places.len() {
        places.select_nth_unstable_by(count, |&a, &b| ratings[b].total_cmp(&ratings[a]));
        places.truncate(count);
    }
    places
}

/// One term of a sum that stands for a run of them.
pub(crate) struct Representative {
    pub(crate) place: usize,
    pub(crate) run: Range<usize>,
    /// The logarithm of the run's sum over this term.
    pub(crate) log_weight: f64,
}

/// A few terms that stand for all those of a sum.
///
/// The terms, whose logarithms are `log_sizes`, are cut in their order into runs that add up to exp(`log_run`). The
/// term in the middle of a run is weighted to have its sum. So terms that are alike should be neighbours.
pub(crate) fn representatives(log_sizes: &[f64], log_run: f64) -> Vec<Representative> {
    let sizes: Vec<f64> =
        log_sizes.iter().map(|log_size| (log_size - log_run).clamp(-600.0, 600.0).exp()).collect();
    let mut chosen = Vec::new();
    let mut start = 0;
    let mut sum = 0.0;
    for (end, size) in sizes.iter().enumerate() {
        sum += size;
        if sum >= 1.0 || end + 1 == sizes.len() {
            let mut left = 0.5 * sum;
            let reaches = |&place: &usize| {
                left -= sizes[place];
                left <= 0.0
            };
            let middle = (start..end).find(reaches).unwrap_or(end);
            chosen.push(Representative {
                place: middle,
                run: start..end + 1,
                log_weight: (sum / sizes[middle]).ln(),
            });
            start = end + 1;
            sum = 0.0;
        }
    }
    chosen
}
