//! A rough look at every frequency of a wide range, which says where an exact one is needed.
//!
//! The range is cut into *strips*, each of a few evenly spaced frequencies. No result is taken from them: they only
//! choose the strips that are swept exactly, and weigh a sample of the rest. A brief profile is screened by [`folds`], and
//! any other shape by its first [`harmonics`].

mod folds;
mod harmonics;
mod heights;

use nst_linalg::{ROUGH_LANES, Whitener, rough_fall};
use nst_templates::Panel;
use rayon::prelude::*;

use self::folds::Folds;
use self::harmonics::{Harmonics, SHORT_CURVE};
use self::heights::Heights;
use super::subject::Subject;

/// A sine is screened at this many frequencies to a cycle. Between them it loses at most a twentieth of a peak, and a
/// null template, whose phase runs faster, a fifth.
const SINE_FREQUENCIES: f64 = 4.0;
/// A strip of sines holds this many frequencies, which makes it about one panel. That of any other shape is a whole sweep.
const STRIP_OF_SINES: usize = 4;
/// A range is screened from this many cycles times harmonics, or from the second number for a shape with one amplitude.
/// On a curve that is not short, the first falls in proportion, as far as the second.
const WIDE: f64 = 1500.0;
const WIDE_IF_DEAR: f64 = 100.0;
/// Below this many cycles the prior and the noise change quickly, and every panel is swept exactly.
const FIRST_SCREENED: f64 = 8.0;
/// So many sweeps follow from one exact table by turning it. They are also one thread's share.
const RUN: usize = 64;
/// A screen of more points times sweeps times harmonics than this, about 20 ms, is shared among threads.
const PARALLEL_WORK: usize = 1_000_000;

/// A few neighbouring frequencies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strip {
    pub(crate) panel: Panel,
    /// Its greatest height under each noise. The first is infinite if it could not be computed.
    pub(crate) tops: [f32; 3],
    /// The mean of exp(height − top), under the first.
    pub(crate) fill: f32,
}

/// Every strip of a range, in order.
#[derive(Default)]
pub(crate) struct Screen {
    pub(crate) strips: Vec<Strip>,
    /// The height at each frequency under the first noise.
    heights: Vec<f32>,
    /// The frequencies in one strip.
    pub(crate) per_strip: usize,
}

/// The panels that must be swept exactly, and the range that may be screened, if there is any.
pub(crate) fn split(panels: &[Panel]) -> (&[Panel], Option<Panel>) {
    let exact = panels.iter().take_while(|panel| panel.low < FIRST_SCREENED || panel.width() < 1.0).count();
    let range =
        panels.get(exact).zip(panels.last()).map(|(first, last)| Panel { low: first.low, high: last.high });
    (&panels[..exact], range)
}

/// The same for a search for the highest peak. None unless the range is so wide that a screen saves time, as a fold always does.
pub(crate) fn divide<'a>(subject: &Subject, panels: &'a [Panel]) -> Option<(&'a [Panel], Panel)> {
    if subject.is_folded {
        return Some((&[], Panel { low: panels.first()?.low, high: panels.last()?.high }));
    }
    let (exact, range) = split(panels);
    let for_sines = (WIDE * (SHORT_CURVE / subject.positions.len() as f64).min(1.0)).max(WIDE_IF_DEAR);
    let wide = if subject.shape.harmonics() == 0 { WIDE_IF_DEAR } else { for_sines };
    range
        .filter(|range| range.width() * subject.shape.powers().len() as f64 > wide)
        .map(|range| (exact, range))
}

fn highest_of(heights: &[f32]) -> f32 {
    heights.iter().fold(f32::MIN, |top, &height| if height > top { height } else { top })
}

impl Screen {
    /// Adds the strips of `LENGTH` frequencies in a sweep of `panel`, which found these `heights`.
    fn add<const LENGTH: usize>(&mut self, panel: Panel, heights: &Heights) {
        let count = ROUGH_LANES / LENGTH;
        let edge = |k: usize| {
            if k == count { panel.high } else { panel.low + k as f64 / count as f64 * panel.width() }
        };
        let is_known = heights[0].iter().sum::<f32>().is_finite();
        let top = |noise: usize, k: usize| highest_of(&heights[noise][k * LENGTH..][..LENGTH]);
        let own_tops: [f32; ROUGH_LANES] = std::array::from_fn(|j| top(0, j / LENGTH));
        let shares: [f32; ROUGH_LANES] = std::array::from_fn(|j| rough_fall(own_tops[j] - heights[0][j]));
        for k in 0..count {
            let mut tops = std::array::from_fn(|noise| top(noise, k));
            let mut fill = shares[k * LENGTH..][..LENGTH].iter().sum::<f32>() / LENGTH as f32;
            if !is_known {
                (tops[0], fill) = (f32::INFINITY, 1.0);
            }
            self.strips.push(Strip { panel: Panel { low: edge(k), high: edge(k + 1) }, tops, fill });
        }
        self.heights.extend(heights[0]);
    }

    /// Each frequency of the strip at `place`: the interval that has it in the middle, its height, and its share of the strip.
    pub(crate) fn frequencies(&self, place: usize) -> impl Iterator<Item = (Panel, f64, f64)> {
        let Strip { panel, tops, fill } = self.strips[place];
        let count = self.per_strip;
        let edge = move |k: usize| panel.low + k as f64 / count as f64 * panel.width();
        self.heights[place * count..][..count].iter().enumerate().map(move |(k, &height)| {
            let share = rough_fall(tops[0] - height) / (fill * count as f32);
            (Panel { low: edge(k), high: edge(k + 1) }, height.into(), share.into())
        })
    }

    /// Screens `range` under one noise or three. Under the first, a height is about ln B if the subject's amplitudes are
    /// integrated out. Otherwise it is about q/2.
    ///
    /// The second and the third may take the frequencies `by_turns`, which is enough to show a strong signal.
    pub(crate) fn new(subject: &Subject, range: Panel, whiteners: &[&Whitener], by_turns: bool) -> Self {
        let by_turns = by_turns && whiteners.len() == 3;
        let harmonics = subject.shape.powers().len();

        // The higher harmonics hold less of a signal, so they may be sampled more coarsely than the first. A profile's
        // exact sweep is dear, so its null template gets narrower strips, which take fewer. A fold sees every harmonic.
        let is_of_sines = subject.shape.harmonics() > 0;
        let is_faster = !subject.template.is_periodic() && !is_of_sines;
        let doublings = i32::from(is_faster) + i32::from(subject.is_folded);
        let speed = 0.5 * (harmonics + 1) as f64 * 2.0_f64.powi(doublings);
        let width = (ROUGH_LANES as f64 / SINE_FREQUENCIES / speed).log2().round().exp2();
        let panels: Vec<Panel> = range.tiles(width).collect();
        let is_large = panels.len() * subject.positions.len() * harmonics >= PARALLEL_WORK;
        let per_strip = if is_of_sines { STRIP_OF_SINES } else { ROUGH_LANES };
        let add = if is_of_sines { Self::add::<STRIP_OF_SINES> } else { Self::add::<ROUGH_LANES> };
        if subject.is_folded {
            let folds = Folds::new(*subject, whiteners, by_turns);
            return Self::in_runs(&panels, per_strip, is_large, |panels, screen| {
                folds.run(panels, |panel, heights| add(screen, panel, heights));
            });
        }
        let harmonics = Harmonics::new(*subject, whiteners, by_turns, width);
        Self::in_runs(&panels, per_strip, is_large, |panels, screen| {
            harmonics.run(panels, |panel, heights| add(screen, panel, heights));
        })
    }

    /// What `add` makes of each run of `panels`. If the work `is_large`, all threads share it.
    fn in_runs(
        panels: &[Panel],
        per_strip: usize,
        is_large: bool,
        add: impl Fn(&[Panel], &mut Self) + Sync,
    ) -> Self {
        let in_turn = |panels: &[Panel]| {
            let frequencies = panels.len() * ROUGH_LANES;
            let strips = Vec::with_capacity(frequencies / per_strip);
            let mut screen = Self { strips, heights: Vec::with_capacity(frequencies), per_strip };
            panels.chunks(RUN).for_each(|panels| add(panels, &mut screen));
            screen
        };
        if !is_large || rayon::current_num_threads() == 1 {
            return in_turn(panels);
        }
        let mut screen = in_turn(&[]);
        for share in panels.par_chunks(RUN).map(in_turn).collect::<Vec<_>>() {
            screen.strips.extend(share.strips);
            screen.heights.extend(share.heights);
        }
        screen
    }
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
