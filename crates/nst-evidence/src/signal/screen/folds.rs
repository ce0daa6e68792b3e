//! The screen of a brief profile, by [folding](crate::signal::folding). Its first harmonics would hold too little of it.

use nst_linalg::{Fold, LANES, Lanes, ROUGH_LANES, Spots, Stencil, Whitener};
use nst_templates::Panel;

use super::heights::{Heights, middles};
use crate::logs::log_add;
use crate::signal::Subject;
use crate::signal::folding::{Folding, stencils};
use crate::signal::phase_grid::EVERY_ROW;

/// A width gets this many bins for each unit of its sharpness, and is slid through one phase for the second number of them.
const BINS: f64 = 16.0;
const STRIDE: usize = 2;

pub(super) struct Folds<'a> {
    subject: Subject<'a>,
    stencils: Vec<Stencil>,
    noises: Vec<Folding>,
    /// Whether the second noise and the third need only show a strong signal. They then take one frequency in eight.
    has_scouts: bool,
}

impl<'a> Folds<'a> {
    pub(super) fn new(subject: Subject<'a>, whiteners: &[&Whitener], has_scouts: bool) -> Self {
        let noises = whiteners.iter().map(|whitener| Folding::new(whitener)).collect();
        Self { subject, stencils: stencils(subject.shape, BINS), noises, has_scouts }
    }

    /// Shows `visit` the heights in each of `panels`.
    pub(super) fn run(&self, panels: &[Panel], mut visit: impl FnMut(Panel, &Heights)) {
        let Subject { template, positions, isa, .. } = self.subject;
        let mut phases = vec![Lanes::default(); positions.len()];
        let mut fold = Fold::new(isa, &self.stencils);
        let mut heights = Heights::default();
        for &panel in panels {
            let cycles = middles(panel);
            let discounts = |noise: &Folding| noise.discounts(&self.subject, &self.stencils, panel.low);
            let discounts: Vec<_> = self.noises.iter().map(discounts).collect();
            for first in (0..ROUGH_LANES).step_by(LANES) {
                let cycles = Lanes::from_fn(|j| cycles[first + j]);
                template.phases(isa, positions, &cycles, &mut phases);
                let spots = Spots::new(isa, &self.stencils, positions, &cycles, &phases);
                for (k, noise) in self.noises.iter().enumerate() {
                    let stride = if self.has_scouts && k > 0 { LANES } else { 1 };
                    for lane in (stride / 2..LANES).step_by(stride) {
                        fold.fill(&noise.noise, &spots, lane);
                        let height = self.height(&mut fold, &discounts[k], k == 0);
                        heights[k][first + lane - stride / 2..][..stride].fill(height);
                    }
                }
            }
            visit(panel, &heights);
        }
    }

    /// ln B if the amplitude has a prior and the noise `is_first`, and else the greatest q/2.
    fn height(&self, fold: &mut Fold, discounts: &[[f64; 3]], is_first: bool) -> f32 {
        let amplitudes = self.subject.amplitudes.as_ref().filter(|_| is_first);
        let of_width = |(stencil, &discounts): (&Stencil, &[f64; 3])| {
            let count = (stencil.bins() / STRIDE / LANES).clamp(1, EVERY_ROW.len());
            fold.slide(stencil, discounts, &EVERY_ROW[..count], count);
            f64::from(fold.height(amplitudes, self.subject.sign))
        };
        let heights = self.stencils.iter().zip(discounts).map(of_width);
        match amplitudes {
            Some(_) => (heights.fold(f64::NEG_INFINITY, log_add) - (self.stencils.len() as f64).ln()) as f32,
            None => heights.fold(0.0, f64::max) as f32,
        }
    }
}
