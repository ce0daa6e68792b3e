//! A rough matched filter for a brief profile, by folding. Its cost is one pass over the points, whatever the phases and widths.
//!
//! The column u of a profile has the product b = uᵀΣ⁻¹x with the data, and the squared length g = uᵀΣ⁻¹u. With y = Σ⁻¹x
//! folded into bins of phase, b is a sliding sum over those bins. g has no such form, so it is taken as
//!
//! ```text
//! g ≈ Σ κᵢwᵢuᵢ² − (Σ κᵢwᵢuᵢ)²/Σ κᵢwᵢ
//! ```
//!
//! where wᵢ is a point's precision given the points before it. That is exact for white noise, with κ = 1. Red noise makes an
//! event of many points worth less than their sum, by a *discount* κ that depends on how long it lasts. A null template's
//! cycles differ in length, so the caller gives κ at three [paces](PACES), and it is linear between them.

use pulp::Simd;

use super::pairs::pair;
use super::profile::Amplitude;
use super::rough::{rough_fall, rough_ln};
use crate::simd::kernel::kernel;
use crate::simd::lanes::Singles;
use crate::simd::real::in_either;
use crate::simd::vector::Vector;
use crate::{AmplitudePrior, InstructionSet, LANES, Lanes, Profile, Whitener};

/// How fast the phase runs at a point, over its mean.
pub const PACES: [f64; 3] = [0.35, 1.0, 2.8];
/// A stencil leaves out the bins where its profile is within this share of its height from its usual level.
const FAINT: f64 = 2e-3;
/// A column is dead if the mean leaves less than this share of its squared length.
const DEAD_DIRECTION: f64 = 1e-4;
/// A phase of under 2²⁵ cycles, added to 1.5·2²⁶, leaves its fraction in the sum's lowest 26 bits.
const FRACTION_BITS: u32 = 26;

/// Each point's y and w under one noise.
#[derive(Clone, Debug)]
pub struct FoldNoise {
    /// In the order of a [`Fold`]'s cell.
    terms: Vec<Singles>,
    unit: f64,
}

impl FoldNoise {
    /// Runs the recursion of `whitener` backward over its whitened data, less their mean. That applies its transpose.
    pub fn new(whitener: &Whitener) -> Self {
        let recursion = in_either!(&whitener.recursion, recursion => recursion.widened());
        let steps = &recursion.steps;
        let mut terms = vec![Singles::default(); steps.gains.len()];
        // The derivatives of b by the two states of the next point.
        let [mut first, mut second] = [0.0; 2];
        for (point, gain) in steps.gains.iter().enumerate().rev() {
            let link = steps.couplings.get(point).copied().unwrap_or_default();
            let residual = gain.data - recursion.mean * gain.one;
            let solved = gain.scale * residual + gain.feed * first + link.feed * second;
            let [y, w] = [solved as f32, gain.scale.powi(2) as f32];
            terms[point] = Singles([y, w, w, w, y, w, w, w]);
            [first, second] = [
                residual + gain.carry * first + link.from_first * second,
                link.to_first * first + link.carry * second,
            ];
        }
        Self { terms, unit: whitener.unit }
    }
}

/// Where each point falls among the bins, at eight frequencies.
#[derive(Clone, Debug)]
pub struct Spots(Vec<Spot>);

#[derive(Clone, Copy, Debug)]
struct Spot {
    bins: [u32; LANES],
    /// How far it is past that bin, and its pace.
    past: Singles,
    pace: Singles,
}

impl Spots {
    /// For a fold of `stencils`, from the `phases` at so many `cycles` of points whose `positions` run from 0 to 1.
    pub fn new(
        isa: InstructionSet,
        stencils: &[Stencil],
        positions: &[f64],
        cycles: &Lanes,
        phases: &[Lanes],
    ) -> Self {
        let bins = stencils.iter().map(|stencil| stencil.bins).max().unwrap_or(LANES);
        Self(locate(isa, bins, positions, cycles, phases))
    }
}

kernel! {
    fn locate<'a>(simd, bins: usize, positions: &'a [f64], cycles: &'a Lanes, phases: &'a [Lanes]) -> Vec<Spot> {
        let _ = simd;
        let past_bits = FRACTION_BITS - bins.ilog2();
        let periods = cycles.map(|cycles| cycles.recip() as f32);
        let mut spots = Vec::with_capacity(phases.len());
        for (point, own) in phases.iter().enumerate() {
            let next = (point + 1).min(phases.len() - 1);
            let inverse_step = ((positions[next] - positions[point]).max(f64::EPSILON) as f32).recip();
            let bits = own.map(|phase| (phase + 1.5 * f64::from(1 << FRACTION_BITS)).to_bits() as u32);
            spots.push(Spot {
                bins: bits.map(|bits| bits >> past_bits),
                past: Singles(bits.map(|bits| (bits & ((1 << past_bits) - 1)) as i32 as f32 * (1.0 / (1 << past_bits) as f32))),
                pace: Singles(std::array::from_fn(|j| (phases[next][j] - own[j]) as f32 * inverse_step * periods[j])),
            });
        }
        spots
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

/// A bin holds the sums of y, of w, and of w times each point's shares of the slow and of the fast pace.
const SUMS: usize = 4;

/// Eight bins that are an eighth of a cycle apart, twice over.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Row([[f32; 2 * LANES]; SUMS]);

/// The sums in `bin`, and at each eighth of a cycle after it.
#[inline(always)]
fn window(rows: &[Row], bin: usize) -> [Singles; SUMS] {
    let row = &rows[bin & (rows.len() - 1)].0;
    let start = (bin >> rows.len().trailing_zeros()) % LANES;
    let mut sums = [Singles::default(); SUMS];
    sums.iter_mut().zip(row).for_each(|(sums, row)| sums.copy_from_slice(&row[start..start + LANES]));
    sums
}

/// One curve folded at one frequency, in bins of several widths. A point is shared between the two bins beside it.
#[derive(Clone, Debug)]
pub struct Fold {
    isa: InstructionSet,
    /// What the points between a bin and the next add to the sums of each.
    cells: Vec<Singles>,
    /// Each level has half the bins of the one before.
    levels: Vec<Vec<Row>>,
    /// The sums of y and of κw in the bins that a stencil slides over, in order.
    track: Vec<[Singles; 2]>,
    /// b and g, from the last slide.
    products: Vec<[Singles; 2]>,
    /// What the values were divided by, and the variance of that slide's profile.
    unit: f64,
    variance: f64,
}

impl Fold {
    /// An empty fold that serves all of `stencils`.
    pub fn new(isa: InstructionSet, stencils: &[Stencil]) -> Self {
        let bins = || stencils.iter().map(Stencil::bins);
        let [fewest, most] = [bins().min(), bins().max()].map(|bins| bins.unwrap_or(LANES));
        let halved = |&bins: &usize| (bins > fewest).then_some(bins / 2);
        let levels = std::iter::successors(Some(most), halved).map(|bins| vec![Row::default(); bins / LANES]);
        Self {
            isa,
            cells: vec![Default::default(); most],
            levels: levels.collect(),
            track: Vec::new(),
            products: Vec::new(),
            unit: 1.0,
            variance: 1.0,
        }
    }

    /// Folds the points of `noise` at their `spots` in one `lane`.
    pub fn fill(&mut self, noise: &FoldNoise, spots: &Spots, lane: usize) {
        self.unit = noise.unit;
        scatter::<f32>(self.isa, &noise.terms, &spots.0, lane, &mut self.cells);
        share_out::<f32>(self.isa, &self.cells, &mut self.levels);
    }

    /// Fits `stencil`, which has these `discounts`, at some `rows` of a grid of phases that has `count`. Lane j of row v is
    /// delayed by (v/`count` + j)/8 of a cycle.
    ///
    /// # Panics
    /// Unless the fold was made for `stencil`, and the delays fall on its bins.
    pub fn slide(&mut self, stencil: &Stencil, discounts: [f64; 3], rows: &[usize], count: usize) {
        let level = &self.levels[(self.cells.len() / stencil.bins).ilog2() as usize];
        assert_eq!(level.len() % count, 0, "the delays must fall on bins");
        self.variance = stencil.variance;
        self.track.resize(self.track.len().max(level.len() + stencil.taps.len()), Default::default());
        self.products.resize(rows.len(), Default::default());
        let delays = (rows, level.len() / count);
        let discounts = discounts.map(|discount| discount as f32);
        slide(self.isa, (stencil, level), delays, discounts, &mut self.track, &mut self.products);
    }

    /// b and g in each row of the last slide, in some unit. Where the column is dead, b is zero.
    pub fn products(&self) -> impl Iterator<Item = [Lanes; 2]> {
        self.products.iter().map(|products| products.each_ref().map(|lanes| Lanes(lanes.map(f64::from))))
    }

    /// Its scores: about [2 ln B](Profile::integrated_scores) if the `amplitude` has a prior, and else about the signed
    /// [drop in χ²](Profile::scores).
    pub fn scores(&self, amplitude: Option<(&AmplitudePrior, Option<f64>)>) -> Vec<Lanes> {
        let amplitude = amplitude.map(|amplitude| Amplitude::new(amplitude, self.unit, self.variance));
        let mut scores = vec![Lanes::default(); self.products.len()];
        score::<f32>(self.isa, &self.products, amplitude, &mut scores);
        scores
    }

    /// More roughly still: ln of the mean of B if the `amplitudes` have a prior, and else the greatest q/2.
    pub fn height(&mut self, amplitudes: Option<&AmplitudePrior>, sign: Option<f64>) -> f32 {
        let variances =
            amplitudes.map(|prior| prior.variances(self.unit).map(|wanted| (wanted / self.variance) as f32));
        height(self.isa, &mut self.products, variances, sign.map(|sign| sign as f32))
    }
}

kernel! {
    fn scatter<'a; T>(simd, terms: &'a [T::Lanes], spots: &'a [Spot], lane: usize, cells: &'a mut [T::Lanes]) -> () {
        let lane = lane % LANES;
        cells.fill(Default::default());
        for part in Vector::<S, T>::PARTS {
            let load = |own: [f64; SUMS], next: [f64; SUMS]| {
                Vector::<S, T>::load_wide(simd, &Lanes::from_fn(|j| [own, next][j / SUMS][j % SUMS]), part)
            };

            // A sum's share of a point is linear in the pace, and held from 0 to 1. A bin's is linear in the phase.
            let [slow, fast] = [PACES[0], PACES[2]].map(|pace| 1.0 / (pace - 1.0));
            let [at_rest, by_pace] = [[1.0, 1.0, -slow, -fast], [0.0, 0.0, slow, fast]].map(|own| load(own, own));
            let [at_bin, by_past] = [load([1.0; SUMS], [0.0; SUMS]), load([-1.0; SUMS], [1.0; SUMS])];
            for (terms, spot) in terms.iter().zip(spots) {
                let of_sums = by_pace.mul_add(by_pace.constant(spot.pace[lane].into()), at_rest);
                let of_sums = of_sums.max(of_sums.constant(0.0)).min(of_sums.constant(1.0));
                let of_bins = by_past.mul_add(by_past.constant(spot.past[lane].into()), at_bin);
                let cell = &mut cells[spot.bins[lane] as usize & (cells.len() - 1)];
                (of_sums * of_bins).mul_add(Vector::load(simd, terms, part), Vector::load(simd, cell, part)).store(cell, part);
            }
        }
    }
}

kernel! {
    fn share_out<'a; T>(simd, cells: &'a [T::Lanes], levels: &'a mut [Vec<Row>]) -> () {
        let _ = simd;
        let count = levels[0].len();
        for (first, Row(row)) in levels[0].iter_mut().enumerate() {
            let mut bins = [[0.0; SUMS]; LANES];
            for (lane, sums) in bins.iter_mut().enumerate() {
                let bin = first + lane * count;
                let own = &cells[bin & (cells.len() - 1)];
                let before = &cells[bin.wrapping_sub(1) & (cells.len() - 1)];
                *sums = std::array::from_fn(|k| own[k].wide() as f32 + before[SUMS + k].wide() as f32);
            }
            for (k, row) in row.iter_mut().enumerate() {
                *row = std::array::from_fn(|lane| bins[lane % LANES][k]);
            }
        }

        // A wider bin takes one narrower bin, and half of each neighbour.
        for level in 1..levels.len() {
            let (finer, coarser) = levels.split_at_mut(level);
            let finer = &finer[level - 1];
            for (bin, Row(row)) in coarser[0].iter_mut().enumerate() {
                let before = window(finer, 2 * bin + LANES * finer.len() - 1);
                let [own, after] = [window(finer, 2 * bin), window(finer, 2 * bin + 1)];
                for (k, row) in row.iter_mut().enumerate() {
                    let sums: [f32; LANES] = std::array::from_fn(|j| own[k][j] + 0.5 * (before[k][j] + after[k][j]));
                    row[..LANES].copy_from_slice(&sums);
                    row[LANES..].copy_from_slice(&sums);
                }
            }
        }
    }
}

/// Σ yu, Σ κwu and Σ κwu² at two places of the track. Two at a time keep the processor's pipes full.
#[inline(always)]
fn sums<S: Simd>(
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
        simd, task: (&'a Stencil, &'a [Row]), delays: (&'a [usize], usize), discounts: [T; 3],
        track: &'a mut [[Singles; 2]], products: &'a mut [[Singles; 2]],
    ) -> () {
        let (stencil, level) = task;
        let (rows, stride) = delays;
        let [if_slow, usual, if_fast] = discounts.map(|discount| discount.wide() as f32);
        for (bin, sums) in (stencil.first..).zip(&mut track[..level.len() + stencil.taps.len()]) {
            let [y, w, slow, fast] = window(level, bin);
            let weight = |j: usize| usual * w[j] + (if_slow - usual) * slow[j] + (if_fast - usual) * fast[j];
            *sums = [y, Singles(std::array::from_fn(weight))];
        }
        let add = |total: [f32; LANES], sums: &[Singles; 2]| std::array::from_fn(|j| total[j] + sums[1][j]);
        let weight: f32 = track[..level.len()].iter().fold([0.0; LANES], add).iter().sum();

        let zero = Vector::<S, f32>::splat(simd, 0.0);
        for (rows, products) in rows.chunks(2).zip(products.chunks_mut(2)) {
            let tracks = [&track[rows[0] * stride..], &track[rows[rows.len() - 1] * stride..]];
            for part in Vector::<S, f32>::PARTS {
                let sums = sums((simd, part), &stencil.taps, tracks);
                for ([product, mean, square], [b, g]) in sums.into_iter().zip(products.iter_mut()) {
                    let length = (mean * f64::from(1.0 / weight)).neg_mul_add(mean, square);
                    length.if_above(square * DEAD_DIRECTION, product, zero).store(b, part);
                    length.max(zero.constant(f32::MIN_POSITIVE.into())).store(g, part);
                }
            }
        }
    }
}

kernel! {
    fn score<'a; T>(simd, products: &'a [[T::Lanes; 2]], amplitude: Option<Amplitude>, scores: &'a mut [Lanes]) -> () {
        for (products, scores) in products.iter().zip(scores) {
            for part in Vector::<S, T>::PARTS {
                let [product, length] = pair::<S, T>(simd, products, part);
                let score = match &amplitude {
                    Some(amplitude) => amplitude.integrate(length, product),
                    None => product * product.abs() / length,
                };
                score.store_wide(scores, part);
            }
        }
    }
}

kernel! {
    /// Overwrites each b with its height.
    fn height<'a>(simd, products: &'a mut [[Singles; 2]], variances: Option<[f32; 3]>, sign: Option<f32>) -> f32 {
        let _ = simd;
        let higher = |a: f32, b: f32| if b > a { b } else { a };
        let mut tops = [f32::MIN; LANES];
        for [b, g] in products.iter_mut() {
            let squares = b.map(|b| sign.map_or(b, |sign| higher(0.0, sign * b)).powi(2));
            **b = std::array::from_fn(|j| match variances {
                // ln B = ½a²b²/D − ½ ln D, with D = 1 + a²g. The best of the three variances stands for their mean.
                Some(variances) => {
                    let [first, second, third] = variances.map(|variance| {
                        let occam = 1.0 + variance * g[j];
                        0.5 * (variance * squares[j] / occam - rough_ln(occam))
                    });
                    higher(higher(first, second), third) - 0.5
                }
                None => 0.5 * squares[j] / g[j],
            });
            tops = std::array::from_fn(|j| higher(tops[j], b[j]));
        }
        let top = tops.into_iter().fold(f32::MIN, higher);
        if variances.is_none() {
            return top;
        }
        let add = |sums: [f32; LANES], [heights, _]: &[Singles; 2]| std::array::from_fn(|j| sums[j] + rough_fall(top - heights[j]));
        let sum: f32 = products.iter().fold([0.0; LANES], add).iter().sum();
        top + (sum / (LANES * products.len()) as f32).ln()
    }
}
