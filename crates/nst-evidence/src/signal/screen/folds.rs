//! The screen of a brief profile, by [folding](crate::signal::folding). Its first harmonics would hold too little of it.

use nst_linalg::{Fold, LANES, Lanes, ROUGH_LANES, Stencil, Whitener};
use nst_templates::Panel;

use super::{Heights, middles};
use crate::signal::Subject;
use crate::signal::folding::{Folding, Gauge, stencils};

/// A width is slid through one phase for so many of its bins.
const STRIDE: usize = 4;

pub(super) struct Folds<'a> {
    subject: Subject<'a>,
    stencils: Vec<Stencil>,
    noises: Vec<Folding>,
    /// Whether the second noise and the third take the frequencies by turns.
    by_turns: bool,
}

impl<'a> Folds<'a> {
    pub(super) fn new(subject: Subject<'a>, whiteners: &[&Whitener], by_turns: bool) -> Self {
        let noises = whiteners.iter().map(|whitener| Folding::new(whitener)).collect();
        Self { subject, stencils: stencils(subject.shape), noises, by_turns }
    }

    /// Shows `visit` the heights in each of `panels`.
    pub(super) fn run(&self, panels: &[Panel], mut visit: impl FnMut(Panel, &Heights)) {
        let Subject { template, positions, isa, .. } = self.subject;
        let mut phases = vec![Lanes::default(); positions.len()];
        let mut fold = Fold::new(isa, &self.stencils);
        let mut scores = Vec::new();
        let mut heights = Heights::default();
        for &panel in panels {
            let cycles = middles(panel);
            let gauges: Vec<_> = self.noises.iter().map(|noise| noise.gauges(&self.subject, &self.stencils, panel.low)).collect();
            for first in (0..ROUGH_LANES).step_by(LANES) {
                template.phases(isa, positions, &Lanes::from_fn(|j| cycles[first + j]), &mut phases);
                for (k, noise) in self.noises.iter().enumerate() {
                    let turns = if self.by_turns && k > 0 { 2 } else { 1 };
                    for lane in (k % turns..LANES).step_by(turns) {
                        fold.fill(&noise.noise, &phases, lane);
                        let height = self.height(&mut fold, &gauges[k], k == 0, &mut scores);
                        heights[k][first + lane - lane % turns..][..turns].fill(height as f32);
                    }
                }
            }
            visit(panel, &heights);
        }
    }

    /// ln B if the amplitude has a prior and the noise `is_first`, and else the greatest q/2.
    fn height(&self, fold: &mut Fold, gauges: &[Gauge], is_first: bool, scores: &mut Vec<Lanes>) -> f64 {
        let Subject { amplitudes, sign, isa, .. } = self.subject;
        let amplitude = amplitudes.as_ref().filter(|_| is_first).map(|prior| (prior, sign));
        scores.clear();
        for (stencil, gauge) in self.stencils.iter().zip(gauges) {
            let first = scores.len();
            let rows = (stencil.bins() / STRIDE / LANES).max(1);
            scores.resize(first + rows, Lanes::default());
            fold.slide((stencil, gauge.discount), amplitude, &mut scores[first..]);
            let log_weight = -((self.stencils.len() * rows * LANES) as f64).ln();
            let term = |score: f64| match amplitude {
                Some(_) => 0.5 * score + log_weight,
                None => 0.5 * sign.map_or(score.abs(), |sign| sign * score),
            };
            scores[first..].iter_mut().for_each(|row| *row = Lanes(row.map(term)));
        }
        let top = scores.iter().map(Lanes::max).fold(f64::MIN, f64::max);
        if amplitude.is_some() { top + Lanes::sum_exp(isa, scores, top).ln() } else { top }
    }
}
