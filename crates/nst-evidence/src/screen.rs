//! A rough look at every frequency of a wide range, which says where an exact one is needed.
//!
//! The range is cut into *strips*, each of a few evenly spaced frequencies. No result is taken from them: they only
//! choose the strips that are swept exactly, and weigh a sample of the rest.

use std::f64::consts::TAU;
use std::ops::Range;

use nst_linalg::{
    InstructionSet, LANES, Lanes, ROUGH_LANES, RoughNoise, RoughTable, SineTable, Whitener, Wide,
};
use nst_templates::Panel;
use rayon::prelude::*;

use crate::probe::Subject;

/// A sine is screened at this many frequencies to a cycle. Between them it loses at most a twentieth of a peak, and a
/// null template, whose phase runs faster, a fifth.
const SINE_FREQUENCIES: f64 = 4.0;
/// A strip of sines holds this many frequencies, which makes it about one panel. That of any other shape is a whole sweep.
const STRIP_OF_SINES: usize = 4;
/// A range is screened from this many cycles times harmonics, or from the second number for a shape with one amplitude.
/// On a curve of more points than the third, the first falls in proportion, as far as the second.
const WIDE: f64 = 1500.0;
const WIDE_IF_DEAR: f64 = 100.0;
const SHORT_CURVE: f64 = 500.0;
/// Below this many cycles the prior and the noise change quickly, and every panel is swept exactly.
const FIRST_SCREENED: f64 = 8.0;
/// So many sweeps follow from one exact table by turning it. They are also one thread's share.
const RUN: usize = 64;
/// A screen of more points times sweeps times harmonics than this, about 20 ms, is shared among threads.
const PARALLEL_WORK: usize = 1_000_000;

/// One strip under `N` noises.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strip<const N: usize> {
    pub(crate) panel: Panel,
    /// Its greatest height under each noise. It is infinite if that could not be computed.
    pub(crate) tops: [f32; N],
    /// The mean of exp(height − top), under the first.
    pub(crate) fill: f32,
}

/// The panels that are swept exactly in any case, and the range that is screened. None if that is not worth it.
pub(crate) fn divide<'a>(subject: &Subject, panels: &'a [Panel]) -> Option<(&'a [Panel], Panel)> {
    let exact = panels.iter().take_while(|panel| panel.low < FIRST_SCREENED || panel.width() < 1.0).count();
    let range = Panel { low: panels.get(exact)?.low, high: panels.last()?.high };
    let for_sines = (WIDE * (SHORT_CURVE / subject.positions.len() as f64).min(1.0)).max(WIDE_IF_DEAR);
    let wide = if subject.shape.harmonics() == 0 { WIDE_IF_DEAR } else { for_sines };
    (range.width() * subject.shape.powers().len() as f64 > wide).then_some((&panels[..exact], range))
}

/// Whether the heights under the first noise come from the exact sweep.
///
/// On few points harmonics are far from orthogonal, above all beside an alias. Together they may then fit far better than
/// their rough heights add up to, and a sum over those would be wrong by more than one in ln B.
pub(crate) fn is_exact(subject: &Subject) -> bool {
    subject.amplitudes.is_some()
        && subject.shape.harmonics() > 1
        && subject.positions.len() as f64 <= SHORT_CURVE
}

fn highest_of(heights: &[f32]) -> f32 {
    heights.iter().fold(f32::MIN, |top, &height| if height > top { height } else { top })
}

/// Adds the strips of `LENGTH` frequencies in a sweep of `panel`, which found these `heights`.
fn cut<const LENGTH: usize, const N: usize>(
    panel: Panel,
    heights: &[[f32; ROUGH_LANES]; N],
    strips: &mut Vec<Strip<N>>,
) {
    let count = ROUGH_LANES / LENGTH;
    let edge =
        |k: usize| if k == count { panel.high } else { panel.low + k as f64 / count as f64 * panel.width() };
    let is_known = heights[0].iter().sum::<f32>().is_finite();
    let top = |noise: usize, k: usize| highest_of(&heights[noise][k * LENGTH..][..LENGTH]);
    let own_tops: [f32; ROUGH_LANES] = std::array::from_fn(|j| top(0, j / LENGTH));

    // exp(−x) ≈ (1 + x/8)⁻⁸
    let shares: [f32; ROUGH_LANES] =
        std::array::from_fn(|j| (1.0 / (1.0 + 0.125 * (own_tops[j] - heights[0][j]))).powi(8));
    for k in 0..count {
        let mut tops: [f32; N] = std::array::from_fn(|noise| top(noise, k));
        let mut fill = shares[k * LENGTH..][..LENGTH].iter().sum::<f32>() / LENGTH as f32;
        if !is_known {
            (tops[0], fill) = (f32::INFINITY, 1.0);
        }
        strips.push(Strip { panel: Panel { low: edge(k), high: edge(k + 1) }, tops, fill });
    }
}

/// Every strip of `range`, in order. Under the first of the `whiteners`, a height is about ln B if the subject's
/// amplitudes are integrated out. Otherwise it is about q/2.
///
/// If it `shares_lanes`, the second and the third take the frequencies by turns, which is enough to show a strong signal.
pub(crate) fn strips<const N: usize>(
    subject: &Subject,
    range: Panel,
    whiteners: [&Whitener; N],
    shares_lanes: bool,
) -> Vec<Strip<N>> {
    let &Subject { template, positions, shape, isa, .. } = subject;
    let powers = shape.powers();
    let rough = |k: usize| RoughNoise::new(whiteners[k], subject.amplitudes.as_ref().filter(|_| k == 0));
    let noises: Vec<RoughNoise> = if shares_lanes {
        vec![rough(0), rough(1).sharing_with(whiteners[2])]
    } else {
        (0..N).map(rough).collect()
    };

    // The higher harmonics hold less of a signal, so they may be sampled more coarsely than the first. A profile's
    // exact sweep is dear, so its null template gets narrower strips, which take fewer.
    let is_of_sines = shape.harmonics() > 0;
    let is_faster = !template.is_periodic() && !is_of_sines;
    let speed = 0.5 * (powers.len() + 1) as f64 * if is_faster { 2.0 } else { 1.0 };
    let width = (ROUGH_LANES as f64 / SINE_FREQUENCIES / speed).log2().round().exp2();
    let cut = if is_of_sines { cut::<STRIP_OF_SINES, N> } else { cut::<ROUGH_LANES, N> };
    let panels: Vec<Panel> = range.tiles(width).collect();
    let angle = |position: &f64| <[f64; 2]>::from((TAU * position * width).sin_cos()).map(|wave| wave as f32);
    let angles: Vec<[f32; 2]> = positions.iter().map(angle).collect();

    // The other noises then need only show a strong signal, which is mostly in the lower harmonics.
    let together = subject.amplitudes.filter(|_| is_exact(subject));
    let lower = &powers[..(2 * powers.len()).div_ceil(3)];

    let run = |(table, exact, phases): &mut (RoughTable, SineTable, Vec<Wide>),
               panels: &[Panel],
               strips: &mut Vec<Strip<N>>| {
        let mut heights = [[0.0; ROUGH_LANES]; N];
        let mut can_turn = false;
        for &panel in panels {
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
            if let Some(amplitudes) = &together {
                for (half, heights) in heights[0].chunks_mut(LANES).enumerate() {
                    exact.fill_from(table, half);
                    let scores = exact.integrated_scores(whiteners[0], amplitudes);
                    heights.copy_from_slice(&scores.map(|score| 0.5 * score as f32));
                }
                table.heights(lower, &noises[1..], &mut heights[1..]);
            } else {
                table.heights(powers, &noises, &mut heights);
            }
            if shares_lanes {
                let both = heights[1];
                heights[1] = std::array::from_fn(|j| both[j & !1]);
                heights[2] = std::array::from_fn(|j| both[j | 1]);
            }
            cut(panel, &heights, strips);
        }
    };
    let scratch = || {
        (
            RoughTable::new(isa),
            SineTable::with_harmonics(isa, shape.harmonics()),
            vec![Wide::default(); positions.len()],
        )
    };
    if panels.len() * positions.len() * powers.len() < PARALLEL_WORK || rayon::current_num_threads() == 1 {
        let mut scratch = scratch();
        let mut strips = Vec::with_capacity(panels.len() * ROUGH_LANES / STRIP_OF_SINES);
        panels.chunks(RUN).for_each(|panels| run(&mut scratch, panels, &mut strips));
        return strips;
    }
    let share = |scratch: &mut _, panels: &[Panel]| {
        let mut strips = Vec::new();
        run(scratch, panels, &mut strips);
        strips
    };
    panels.par_chunks(RUN).map_init(scratch, share).flatten_iter().collect()
}

/// The places of the `count` highest of the `ratings`, highest first.
pub(crate) fn highest(ratings: impl Iterator<Item = f32>, count: usize) -> Vec<usize> {
    let order = |a: &(f32, usize), b: &(f32, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
    let mut best = Vec::new();
    let mut bar = f32::NEG_INFINITY;
    for (place, rating) in ratings.enumerate() {
        if rating >= bar {
            best.push((rating, place));
        }
        if best.len() > 2 * count {
            bar = best.select_nth_unstable_by(count, order).1.0;
            best.truncate(count);
        }
    }
    best.sort_unstable_by(order);
    best.into_iter().take(count).map(|entry| entry.1).collect()
}

/// One term of a sum that stands for a run of them.
pub(crate) struct Representative {
    pub(crate) place: usize,
    pub(crate) run: Range<usize>,
    /// The logarithm of the run's sum over this term.
    pub(crate) log_weight: f64,
}

/// The terms with these logarithms over the largest, and the logarithm of that.
pub(crate) fn relative_sizes(isa: InstructionSet, mut log_sizes: Vec<f64>) -> (Vec<f64>, f64) {
    let largest = log_sizes.iter().fold(f64::MIN, |top, &size| if size > top { size } else { top });
    for sizes in log_sizes.chunks_mut(LANES) {
        let lanes =
            Lanes::from_fn(|j| sizes.get(j).map_or(0.0, |size| (size - largest).max(-600.0))).exp(isa);
        sizes.iter_mut().zip(*lanes).for_each(|(size, lane)| *size = lane);
    }
    (log_sizes, largest)
}

/// A few terms that stand for all those of a sum.
///
/// The terms, whose `sizes` are positive, are cut in their order into runs that add up to `run`. The term in the middle of
/// a run is weighted to have its sum. So terms that are alike should be neighbours.
pub(crate) fn representatives(sizes: &[f64], run: f64) -> Vec<Representative> {
    let mut chosen = Vec::new();
    let mut start = 0;
    let mut sum = 0.0;
    for (end, size) in sizes.iter().enumerate() {
        sum += size;
        if sum >= run || end + 1 == sizes.len() {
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
