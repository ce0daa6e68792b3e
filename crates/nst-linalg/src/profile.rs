//! The matched filter for any periodic profile with one amplitude, a phase to a lane.
//!
//! The lanes are an eighth of a cycle apart, so all eight values at a point lie side by side in a table.

use crate::isa::kernel;
use crate::matched::DEAD_DIRECTION;
use crate::vector::Vector;
use crate::whitener::{Column, Whitener};
use crate::{InstructionSet, LANES, Lanes};

/// A profile is linear between this many equally spaced phases.
pub const KNOTS: usize = 1024;
const STRIDE: usize = KNOTS / LANES;

/// Values and steps, in single precision so that a whole table fits in the nearest cache.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
struct Row([[f32; 2 * LANES]; 2]);

/// One cycle of a periodic function.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    /// For each knot in the first eighth of the cycle: the values every eighth of a cycle, backward, twice over.
    /// Then the steps to the next knots.
    rows: Box<[Row; STRIDE]>,
}

/// Each point's place in a profile at one trial frequency: its knot, and how far past it.
#[derive(Clone, Debug, Default)]
pub struct Places(Vec<(usize, f64)>);

impl Places {
    /// From the points' phases, in cycles.
    pub fn fill(&mut self, phases: impl Iterator<Item = f64>) {
        self.0.clear();
        self.0.extend(phases.map(|phase| {
            let knots = phase * KNOTS as f64;
            let whole = knots as i64 - i64::from(knots < 0.0);
            (whole as usize % KNOTS, knots - whole as f64)
        }));
    }
}

impl Profile {
    /// Samples `value` at the phases k/[`KNOTS`], and keeps seven digits of each.
    pub fn from_fn(value: impl Fn(f64) -> f64) -> Self {
        let values: Vec<f32> = (0..KNOTS).map(|knot| value(knot as f64 / KNOTS as f64) as f32).collect();
        let mut rows = Box::new([Row([[0.0; 2 * LANES]; 2]); STRIDE]);
        for (first, Row([levels, steps])) in rows.iter_mut().enumerate() {
            for place in 0..2 * LANES {
                let knot = (first + 2 * KNOTS - (place + 1) * STRIDE) % KNOTS;
                (levels[place], steps[place]) = (values[knot], values[(knot + 1) % KNOTS] - values[knot]);
            }
        }
        Self { rows }
    }

    /// The values and steps at `knot` and at each eighth of a cycle before it.
    #[inline(always)]
    fn window(&self, knot: usize) -> [&[f32]; 2] {
        let (row, start) = (&self.rows[knot % STRIDE].0, LANES - 1 - knot / STRIDE % LANES);
        [&row[0][start..start + LANES], &row[1][start..start + LANES]]
    }

    /// The value at a phase, in cycles.
    pub fn value(&self, phase: f64) -> f64 {
        let knots = (phase * KNOTS as f64).rem_euclid(KNOTS as f64);
        let [levels, steps] = self.window(knots as usize);
        f64::from(levels[0]) + f64::from(steps[0]) * knots.fract()
    }

    /// Fits the profile delayed by each of `delays`, in knots, plus j/8 of a cycle in lane j. Each of `scores`
    /// becomes the drop in χ², with the sign of the best amplitude.
    pub fn scores(
        &self,
        isa: InstructionSet,
        places: &Places,
        whitener: &Whitener,
        delays: &[usize],
        scores: &mut [Lanes],
    ) {
        let ((pairs, single), (pair_scores, single_score)) =
            (delays.as_chunks::<2>(), scores[..delays.len()].as_chunks_mut::<2>());
        // Two at a time keep the processor's pipes full.
        pairs
            .iter()
            .zip(pair_scores)
            .for_each(|(delays, scores)| *scores = sweep(isa, self, places, whitener, *delays));
        single
            .iter()
            .zip(single_score)
            .for_each(|(delay, score)| [*score] = sweep(isa, self, places, whitener, [*delay]));
    }
}

kernel! {
    fn sweep<'a, const N: usize>(simd, profile: &'a Profile, places: &'a Places, whitener: &'a Whitener, delays: [usize; N]) -> [Lanes; N] {
        let (zero, mut scores) = (Vector::splat(simd, 0.0), [Lanes::default(); N]);
        for part in Vector::<S>::PARTS {
            let (mut columns, mut squares) = ([Column::new(simd); N], [zero; N]);
            for (gain, &(knot, past)) in whitener.gains.iter().zip(&places.0) {
                for k in 0..N {
                    let entry = Vector::between(simd, profile.window(knot.wrapping_sub(delays[k])), past, part);
                    let white = columns[k].step(gain, entry);
                    squares[k] = white.mul_add(white, squares[k]);
                }
            }
            for k in 0..N {
                let mut length = columns[k].projected(&columns[k], squares[k], whitener);
                for offset in &whitener.offsets {
                    let (mut column, mut along) = (Column::new(simd), zero);
                    for ((gain, &(knot, past)), &entry) in whitener.gains.iter().zip(&places.0).zip(offset) {
                        along = along + column.step(gain, Vector::between(simd, profile.window(knot.wrapping_sub(delays[k])), past, part)) * entry;
                    }
                    length = along.neg_mul_add(along, length);
                }
                let product = columns[k].projected_data(whitener);
                length.if_above(squares[k] * DEAD_DIRECTION, product * product.abs() / length, zero).store(&mut scores[k], part);
            }
        }
        scores
    }
}
