//! A rough matched filter for a brief profile, by folding. Its cost is one pass over the points, whatever the phases and widths.
//!
//! The column u of a profile has the product b = uᵀΣ⁻¹x with the data, and the squared length g = uᵀΣ⁻¹u. With y = Σ⁻¹x
//! folded into bins of phase, b is a sliding sum over those bins. g has no such form, so it is taken as
//!
//! ```text
//! g ≈ κ [Σ wᵢuᵢ² − (Σ wᵢuᵢ)²/Σ wᵢ]
//! ```
//!
//! where wᵢ is a point's precision given the points before it. That is exact for white noise, with κ = 1. Red noise makes an
//! event of many points worth less than their sum, and the caller measures that *discount* κ.

use pulp::Simd;

use super::profile::Amplitude;
use crate::simd::kernel::kernel;
use crate::simd::lanes::Singles;
use crate::simd::real::in_either;
use crate::simd::vector::Vector;
use crate::{AmplitudePrior, InstructionSet, LANES, Lanes, Profile, Whitener};

/// A stencil leaves out the bins where its profile is within this share of its height from its usual level.
const FAINT: f64 = 2e-3;
/// A column is dead if the mean leaves less than this share of its squared length.
const DEAD_DIRECTION: f64 = 1e-4;
/// A phase of under 2²⁵ cycles, added to 1.5·2²⁶, leaves its fraction in the sum's lowest 26 bits.
const FRACTION_BITS: u32 = 26;

/// Each point's y and w under one noise.
#[derive(Clone, Debug)]
pub struct FoldNoise {
    points: Vec<[f32; 2]>,
    /// 1/Σ w
    inverse_weight: f64,
    unit: f64,
}

impl FoldNoise {
    /// Runs the recursion of `whitener` backward over its whitened data, less their mean. That applies its transpose.
    pub fn new(whitener: &Whitener) -> Self {
        let recursion = in_either!(&whitener.recursion, recursion => recursion.widened());
        let steps = &recursion.steps;
        let mut points = vec![[0.0; 2]; steps.gains.len()];
        // The derivatives of b by the two states of the next point.
        let [mut first, mut second] = [0.0; 2];
        for (point, gain) in steps.gains.iter().enumerate().rev() {
            let link = steps.couplings.get(point).copied().unwrap_or_default();
            let residual = gain.data - recursion.mean * gain.one;
            let solved = gain.scale * residual + gain.feed * first + link.feed * second;
            points[point] = [solved as f32, gain.scale.powi(2) as f32];
            [first, second] = [
                residual + gain.carry * first + link.from_first * second,
                link.to_first * first + link.carry * second,
            ];
        }
        let weight: f64 = points.iter().map(|point| f64::from(point[1])).sum();
        Self { points, inverse_weight: 1.0 / weight, unit: whitener.unit }
    }
}

/// A profile at the bins where it differs from its usual level.
#[derive(Clone, Debug)]
pub struct Stencil {
    /// In a cycle.
    bins: usize,
    /// From this bin on: u and u², with u counted from that level.
    first: usize,
    taps: Vec<[f32; 2]>,
    variance: f64,
}

impl Stencil {
    /// For a fold with at least so many `bins`, which are made a power of two.
    pub fn new(profile: &Profile, bins: usize) -> Self {
        let bins = bins.next_power_of_two().max(LANES);
        let values: Vec<f64> = (0..bins).map(|bin| profile.value(bin as f64 / bins as f64)).collect();
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        let excess = |bin: usize| values[bin % bins] - sorted[bins / 2];
        let is_faint = |bin: &usize| excess(*bin).abs() < FAINT * (sorted[bins - 1] - sorted[0]);

        // It starts where the longest faint run ends.
        let run = |start: usize| (start..start + bins).take_while(is_faint).count();
        let starts = (0..bins).filter(|&bin| !is_faint(&(bin + bins - 1)));
        let (length, start) = starts.map(|start| (run(start), start)).max().unwrap_or_default();
        let taps = (start + length..start + bins).map(|bin| [excess(bin) as f32, excess(bin).powi(2) as f32]);
        Self { bins, first: start + length, taps: taps.collect(), variance: profile.variance }
    }

    /// The bins in a cycle.
    pub fn bins(&self) -> usize {
        self.bins
    }
}

/// The sums of y and of w in eight bins that are an eighth of a cycle apart, twice over.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Row([[f32; 2 * LANES]; 2]);

/// The sums of y and of w in `bin`, and at each eighth of a cycle after it.
#[inline(always)]
fn window(rows: &[Row], bin: usize) -> [Singles; 2] {
    let row = &rows[bin & (rows.len() - 1)].0;
    let start = (bin >> rows.len().trailing_zeros()) % LANES;
    [0, 1].map(|k| Singles(std::array::from_fn(|j| row[k][start + j])))
}

/// One curve folded at one frequency, in bins of several widths. A point is shared between the two bins beside it.
#[derive(Clone, Debug)]
pub struct Fold {
    isa: InstructionSet,
    /// For the points between a bin and the next: the sums of y and w, and of those times how far past the bin they are.
    cells: Vec<[f32; 4]>,
    /// Each level has half the bins of the one before.
    levels: Vec<Vec<Row>>,
    /// The bins that a stencil slides over, in order.
    track: Vec<[Singles; 2]>,
    inverse_weight: f64,
    unit: f64,
}

impl Fold {
    /// An empty fold that serves all of `stencils`.
    pub fn new(isa: InstructionSet, stencils: &[Stencil]) -> Self {
        let bins = || stencils.iter().map(Stencil::bins);
        let [fewest, most] = [bins().min(), bins().max()].map(|bins| bins.unwrap_or(LANES));
        let halved = |&bins: &usize| (bins > fewest).then_some(bins / 2);
        let levels = std::iter::successors(Some(most), halved).map(|bins| vec![Row::default(); bins / LANES]);
        let cells = vec![[0.0; 4]; most];
        Self { isa, cells, levels: levels.collect(), track: Vec::new(), inverse_weight: 0.0, unit: 1.0 }
    }

    /// Folds the points of `noise` at their `phases` in one `lane`.
    pub fn fill(&mut self, noise: &FoldNoise, phases: &[Lanes], lane: usize) {
        (self.inverse_weight, self.unit) = (noise.inverse_weight, noise.unit);
        scatter(self.isa, &noise.points, phases, lane, &mut self.cells);
        share_out(self.isa, &self.cells, &mut self.levels);
    }

    /// Slides `stencil` through 8n phases, for n `scores`: lane j of row v is delayed by (v + jn)/8n of a cycle.
    ///
    /// A score is about [2 ln B](Profile::integrated_scores) if the `amplitude` has a prior, and else about the signed
    /// [drop in χ²](Profile::scores).
    ///
    /// # Panics
    /// Unless the fold was made for `stencil`, and 8n divides its bins.
    pub fn slide(
        &mut self,
        (stencil, discount): (&Stencil, f64),
        amplitude: Option<(&AmplitudePrior, Option<f64>)>,
        scores: &mut [Lanes],
    ) {
        let rows = &self.levels[(self.cells.len() / stencil.bins).ilog2() as usize];
        assert_eq!(rows.len() % scores.len(), 0, "the phases must fall on bins");
        let amplitude = amplitude.map(|amplitude| Amplitude::new(amplitude, self.unit, stencil.variance));
        self.track.resize(self.track.len().max(rows.len() + stencil.taps.len()), Default::default());
        let factors = [discount as f32, self.inverse_weight as f32];
        slide(self.isa, (stencil, rows), factors, amplitude, &mut self.track, scores);
    }
}

kernel! {
    fn scatter<'a>(simd, points: &'a [[f32; 2]], phases: &'a [Lanes], lane: usize, cells: &'a mut [[f32; 4]]) -> () {
        let _ = simd;
        let past_bits = FRACTION_BITS - cells.len().ilog2();
        let unit = 1.0 / (1 << past_bits) as f32;
        cells.fill([0.0; 4]);
        for (&[y, w], phases) in points.iter().zip(phases) {
            let bits = (phases[lane % LANES] + 1.5 * f64::from(1 << FRACTION_BITS)).to_bits() as usize;
            let past = (bits & ((1 << past_bits) - 1)) as i32 as f32 * unit;
            let cell = &mut cells[(bits >> past_bits) & (cells.len() - 1)];
            let shares = [1.0, 1.0, past, past];
            *cell = std::array::from_fn(|k| cell[k] + [y, w, y, w][k] * shares[k]);
        }
    }
}

kernel! {
    fn share_out<'a>(simd, cells: &'a [[f32; 4]], levels: &'a mut [Vec<Row>]) -> () {
        let _ = simd;
        let count = cells.len() / LANES;
        let mut before = cells[cells.len() - 1];
        for (lane, cells) in (0..LANES).zip(cells.chunks_exact(count)) {
            for (Row(row), cell) in levels[0].iter_mut().zip(cells) {
                row[0][lane] = cell[0] - cell[2] + before[2];
                row[1][lane] = cell[1] - cell[3] + before[3];
                before = *cell;
            }
        }
        levels[0].iter_mut().flat_map(|row| &mut row.0).for_each(|sums| sums.copy_within(..LANES, LANES));

        // A wider bin takes one narrower bin, and half of each neighbour.
        for level in 1..levels.len() {
            let (finer, coarser) = levels.split_at_mut(level);
            let finer = &finer[level - 1];
            for (bin, Row(row)) in coarser[0].iter_mut().enumerate() {
                let before = window(finer, 2 * bin + LANES * finer.len() - 1);
                let [own, after] = [window(finer, 2 * bin), window(finer, 2 * bin + 1)];
                for k in 0..2 {
                    let sums: [f32; LANES] = std::array::from_fn(|j| own[k][j] + 0.5 * (before[k][j] + after[k][j]));
                    row[k][..LANES].copy_from_slice(&sums);
                    row[k][LANES..].copy_from_slice(&sums);
                }
            }
        }
    }
}

/// Σ yu, Σ wu and Σ wu² at two places of the `track`. Two at a time keep the processor's pipes full.
#[inline(always)]
fn products<S: Simd>(
    (simd, part): (S, usize),
    taps: &[[f32; 2]],
    tracks: [&[[Singles; 2]]; 2],
) -> [[Vector<S, f32>; 3]; 2] {
    let mut sums = [[Vector::<S, f32>::splat(simd, 0.0); 3]; 2];
    for ((&[value, square], first), second) in taps.iter().zip(tracks[0]).zip(tracks[1]) {
        for ([product, mean, length], [y, w]) in sums.iter_mut().zip([first, second]) {
            let w = Vector::<S, f32>::load(simd, w, part);
            *product = Vector::load(simd, y, part).mul_add(w.constant(value.into()), *product);
            *mean = w.mul_add(w.constant(value.into()), *mean);
            *length = w.mul_add(w.constant(square.into()), *length);
        }
    }
    sums
}

kernel! {
    fn slide<'a; T>(
        simd, task: (&'a Stencil, &'a [Row]), factors: [T; 2], amplitude: Option<Amplitude>,
        track: &'a mut [[Singles; 2]], scores: &'a mut [Lanes],
    ) -> () {
        let (stencil, rows) = task;
        let [discount, inverse_weight] = factors.map(T::wide);
        for (bin, sums) in (stencil.first..).zip(&mut track[..rows.len() + stencil.taps.len()]) {
            *sums = window(rows, bin);
        }
        let zero = Vector::<S, f32>::splat(simd, 0.0);
        let stride = rows.len() / scores.len();
        for (pair, scores) in scores.chunks_mut(2).enumerate() {
            let tracks = [&track[2 * pair * stride..], &track[(2 * pair + scores.len() - 1) * stride..]];
            for part in Vector::<S, f32>::PARTS {
                let sums = products((simd, part), &stencil.taps, tracks);
                for ([product, mean, square], lanes) in sums.into_iter().zip(scores.iter_mut()) {
                    let length = (mean * inverse_weight).neg_mul_add(mean, square);
                    let product = length.if_above(square * DEAD_DIRECTION, product, zero);
                    let length = (length * discount).max(zero.constant(f32::MIN_POSITIVE.into()));
                    let score = match &amplitude {
                        Some(amplitude) => amplitude.integrate(length, product),
                        None => product * product.abs() / length,
                    };
                    score.store_wide(lanes, part);
                }
            }
        }
    }
}
