//! The screen of a shape by its first harmonics, each with a phase of its own.

use std::f64::consts::TAU;

use nst_linalg::{LANES, RoughNoise, RoughTable, SineTable, Together, Whitener, Wide};
use nst_templates::Panel;

use super::heights::{Heights, middles};
use crate::signal::Subject;

/// A curve of at most this many points is short.
pub(super) const SHORT_CURVE: f64 = 500.0;

pub(super) struct Harmonics<'a> {
    subject: Subject<'a>,
    first: &'a Whitener,
    noises: Vec<RoughNoise>,
    /// Whether the last of those is two noises, which take the frequencies by turns.
    by_turns: bool,
    /// The width of a whole panel, and the sine and cosine of the angle by which that turns each point.
    width: f64,
    angles: Vec<[f32; 2]>,
}

/// Whether the heights under the first noise come from the exact sweep.
///
/// On few points harmonics are far from orthogonal, above all beside an alias. Together they may then fit far better than
/// their rough heights add up to, and a sum over those would be wrong by more than one in ln B.
fn is_exact(subject: &Subject) -> bool {
    subject.shape.harmonics() > 1 && subject.positions.len() as f64 <= SHORT_CURVE
}

impl<'a> Harmonics<'a> {
    pub(super) fn new(subject: Subject<'a>, whiteners: &[&'a Whitener], by_turns: bool, width: f64) -> Self {
        let rough = |k: usize| RoughNoise::new(whiteners[k], subject.amplitudes.as_ref().filter(|_| k == 0));
        let noises = if by_turns {
            vec![rough(0), rough(1).sharing_with(whiteners[2])]
        } else {
            (0..whiteners.len()).map(rough).collect()
        };
        let angle =
            |position: &f64| <[f64; 2]>::from((TAU * position * width).sin_cos()).map(|wave| wave as f32);
        let angles = subject.positions.iter().map(angle).collect();
        Self { subject, first: whiteners[0], noises, by_turns, width, angles }
    }

    /// Shows `visit` the heights in each of `panels`, which are neighbours.
    pub(super) fn run(&self, panels: &[Panel], mut visit: impl FnMut(Panel, &Heights)) {
        let Subject { template, positions, shape, amplitudes, isa, .. } = self.subject;
        let powers = shape.powers();
        let mut phases = vec![Wide::default(); positions.len()];
        let mut table = RoughTable::new(isa);
        let mut exact = SineTable::with_harmonics(isa, shape.harmonics());
        let mut together = Together::new(shape.harmonics());
        let mut heights = Heights::default();
        let mut can_turn = false;
        for &panel in panels {
            let is_whole = panel.width() == self.width;
            if can_turn && is_whole {
                table.turn(&self.angles);
            } else {
                template.rough_phases(isa, positions, &middles(panel), &mut phases);
                table.fill(&phases);
            }
            can_turn = is_whole && template.is_periodic();
            if let Some(amplitudes) = amplitudes.as_ref().filter(|_| is_exact(&self.subject)) {
                if self.first.has_offsets() {
                    for (half, heights) in heights[0].chunks_mut(LANES).enumerate() {
                        exact.fill_from(&table, half);
                        let scores = exact.integrated_scores(self.first, amplitudes);
                        heights.copy_from_slice(&scores.map(|score| 0.5 * score as f32));
                    }
                } else {
                    heights[0] = together.heights(&table, &self.noises[0]);
                }
                // The other noises need only show a strong signal, which is mostly in the lower harmonics.
                let lower = &powers[..(2 * powers.len()).div_ceil(3)];
                if self.noises.len() > 1 {
                    table.heights(lower, &self.noises[1..], &mut heights[1..]);
                }
            } else {
                table.heights(powers, &self.noises, &mut heights);
            }
            if self.by_turns {
                let both = heights[1];
                heights[1] = std::array::from_fn(|j| both[j & !1]);
                heights[2] = std::array::from_fn(|j| both[j | 1]);
            }
            visit(panel, &heights);
        }
    }
}
