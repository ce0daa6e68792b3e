//! A rough sweep in single precision, sixteen frequencies at a time, which tells where exact ones are wanted.
//!
//! It takes each harmonic alone, as if they were orthogonal, and projects out no offset but the mean.

use pulp::Simd;
use pulp::bytemuck::cast;

use crate::simd::kernel::kernel;
use crate::simd::real::in_either;
use crate::simd::steps::Steps;
use crate::{AmplitudePrior, InstructionSet, LANES, Whitener};

/// How many frequencies a rough sweep takes at once.
pub const ROUGH_LANES: usize = 2 * LANES;

/// A direction is dead below this share of the columns' squared lengths, where single precision has lost it.
const DEAD_DIRECTION: f32 = 1e-5;
/// A coefficient below this is as good as zero, and a subnormal one would be slow.
const NEGLIGIBLE: f64 = 1e-12;
/// The points that are whitened together.
const BLOCK: usize = 64;
/// Adding 1.5·2²³ leaves no bits for a fraction.
const ROUNDER: f32 = 12_582_912.0;
/// Chebyshev fits to sin(2πu)/u and cos(2πu) in u², highest power first. For |u| ≤ ¼ they are good to 1e-5.
const SINE: [f32; 4] = [-71.60768, 81.408005, -41.339245, 6.2831807];
const COSINE: [f32; 4] = [-78.20393, 64.6594, -19.735725, 0.9999932];

/// One value in single precision for each lane of a rough sweep.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Wide(pub [f32; ROUGH_LANES]);

impl Wide {
    #[inline(always)]
    pub(crate) fn part<S: Simd>(&self, part: usize) -> S::f32s {
        S::as_simd_f32s(&self.0).0[part]
    }

    #[inline(always)]
    pub(crate) fn set<S: Simd>(&mut self, part: usize, values: S::f32s) {
        S::as_mut_simd_f32s(&mut self.0).0[part] = values;
    }
}

/// A number for the even lanes, and one for the odd lanes.
type Pair = [f32; 2];

/// One register of lanes that hold the numbers of a pair by turns.
#[inline(always)]
pub(super) fn spread<S: Simd>(simd: S, pair: Pair, part: usize) -> S::f32s {
    if S::IS_SCALAR { simd.splat_f32s(pair[part % 2]) } else { cast(simd.splat_u64s(cast(pair))) }
}

/// A [`Whitener`] in single precision, or two that share the lanes.
#[derive(Clone, Debug)]
pub struct RoughNoise {
    /// Each point's carry, feed and scale, the whitened constant at unit length, and the whitened data less the mean.
    pub(super) gains: Vec<[Pair; 5]>,
    pub(super) couplings: Vec<[Pair; 4]>,
    /// How many states the recursion carries: none for white noise.
    pub(super) states: usize,
    /// The amplitudes' three variances, if they are integrated out.
    pub(super) variances: Option<[f32; 3]>,
}

impl RoughNoise {
    /// Under it, a lane's height is about ln B if the `amplitudes` have a prior, and q/2 if they have none.
    pub fn new(whitener: &Whitener, amplitudes: Option<&AmplitudePrior>) -> Self {
        let recursion = in_either!(&whitener.recursion, recursion => recursion.widened());
        let unit = recursion.inverse_weight.sqrt();
        let gains = recursion.steps.gains.iter().map(|gain| {
            [gain.carry, gain.feed, gain.scale, gain.one * unit, gain.data - recursion.mean * gain.one]
        });
        let couplings = recursion
            .steps
            .couplings
            .iter()
            .map(|link| [link.to_first, link.from_first, link.carry, link.feed]);
        let single = |number: f64| [if number.abs() < NEGLIGIBLE { 0.0 } else { number as f32 }; 2];
        let is_white = recursion.steps.gains.iter().all(|gain| gain.feed.abs() < NEGLIGIBLE);
        Self {
            states: if recursion.steps.has_two_states() { 2 } else { usize::from(!is_white) },
            gains: gains.map(|gain| gain.map(single)).collect(),
            couplings: couplings.map(|coupling| coupling.map(single)).collect(),
            variances: amplitudes.map(|prior| prior.variances(whitener.unit).map(|variance| variance as f32)),
        }
    }

    /// Sweeps the odd lanes under `other`, a whitener of the same series. That is two noises for the cost of one, each
    /// at half of the frequencies.
    #[must_use]
    pub fn sharing_with(mut self, other: &Whitener) -> Self {
        let mut other = Self::new(other, None);
        self.states = self.states.max(other.states);
        if self.states == 2 {
            self.couplings.resize(self.gains.len(), Default::default());
            other.couplings.resize(self.gains.len(), Default::default());
        }
        let own = self.gains.as_flattened_mut().iter_mut().zip(other.gains.as_flattened());
        let coupled = self.couplings.as_flattened_mut().iter_mut().zip(other.couplings.as_flattened());
        own.chain(coupled).for_each(|(own, other)| own[1] = other[1]);
        self
    }
}

/// The sines and cosines of sixteen trial frequencies at every point, in single precision.
#[derive(Clone, Debug, Default)]
pub struct RoughTable {
    pub(super) isa: InstructionSet,
    pub(crate) first: Vec<[Wide; 2]>,
    /// The harmonic that is being swept.
    raised: Vec<[Wide; 2]>,
    /// Under each noise, and each variance of the amplitudes: the heights so far.
    sums: Vec<[Wide; 3]>,
    block: Vec<[Wide; 2]>,
}

impl RoughTable {
    /// An empty table that will use `isa`.
    pub fn new(isa: InstructionSet) -> Self {
        Self { isa, ..Self::default() }
    }

    /// Fills the table from each point's phases, in cycles, less nearly all of their whole cycles.
    pub fn fill(&mut self, phases: &[Wide]) {
        self.first.resize(phases.len(), Default::default());
        fill(self.isa, phases, &mut self.first);
    }

    /// Advances every lane by each point's angle, given as its sine and cosine. Each turn may add 1e-7 of error.
    pub fn turn(&mut self, angles: &[[f32; 2]]) {
        turn(self.isa, angles, &mut self.first);
    }

    /// Sets `heights` to each lane's under each of `noises`. Harmonic k has the share `powers[k − 1]` of the
    /// amplitudes' variance. Where the numbers leave single precision, a height is not finite.
    pub fn heights(&mut self, powers: &[f32], noises: &[RoughNoise], heights: &mut [[f32; ROUGH_LANES]]) {
        self.block.resize(BLOCK, Default::default());
        self.sums.clear();
        self.sums.resize(noises.len(), Default::default());
        for (harmonic, &power) in powers.iter().enumerate() {
            if harmonic > 0 {
                self.raised.resize(self.first.len(), Default::default());
                let raise = if harmonic == 1 { raise::<true> } else { raise::<false> };
                raise(self.isa, &self.first, &mut self.raised);
            }
            let rows = if harmonic == 0 { &self.first } else { &self.raised };
            for (noise, sums) in noises.iter().zip(&mut self.sums) {
                let sweep = [sweep::<0>, sweep::<1>, sweep::<2>][noise.states];
                sweep(self.isa, rows, noise, power, sums, &mut self.block);
            }
        }
        for ((noise, [a, b, c]), heights) in noises.iter().zip(&self.sums).zip(heights) {
            // The best of the three variances stands for their mean, of which it is about half.
            let best =
                |j: usize| [b.0[j], c.0[j]].into_iter().fold(a.0[j], |x, y| if y > x { y } else { x }) - 0.7;
            *heights = if noise.variances.is_some() { std::array::from_fn(best) } else { a.0 };
        }
    }
}

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(simd: S, x: S::f32s, coefficients: &[f32; N]) -> S::f32s {
    let mut sum = simd.splat_f32s(coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = simd.mul_add_e_f32s(sum, x, simd.splat_f32s(coefficient));
    }
    sum
}

kernel! {
    fn fill<'a>(simd, phases: &'a [Wide], rows: &'a mut [[Wide; 2]]) -> () {
        for (phases, [sine, cosine]) in phases.iter().zip(rows) {
            for part in 0..ROUGH_LANES / S::F32_LANES {
                // With r in [−½, ½] and u = ¼ − |r|: cos 2πr = sin 2πu, and sin 2πr = sign(r)·cos 2πu.
                let phase = phases.part::<S>(part);
                let rounder = simd.splat_f32s(ROUNDER);
                let r = simd.sub_f32s(phase, simd.sub_f32s(simd.add_f32s(phase, rounder), rounder));
                let u = simd.sub_f32s(simd.splat_f32s(0.25), simd.abs_f32s(r));
                let square = simd.mul_f32s(u, u);
                let sign = simd.and_f32s(r, simd.splat_f32s(-0.0));
                sine.set::<S>(part, simd.xor_f32s(polynomial(simd, square, &COSINE), sign));
                cosine.set::<S>(part, simd.mul_f32s(u, polynomial(simd, square, &SINE)));
            }
        }
    }
}

/// Adds an angle to one part of a row, by the angle-sum rule.
#[inline(always)]
pub(super) fn rotate<S: Simd>(
    simd: S,
    [sine, cosine]: &mut [Wide; 2],
    part: usize,
    [sin, cos]: [S::f32s; 2],
) {
    let s = sine.part::<S>(part);
    let c = cosine.part::<S>(part);
    sine.set::<S>(part, simd.mul_add_e_f32s(c, sin, simd.mul_f32s(s, cos)));
    cosine.set::<S>(part, simd.negate_mul_add_e_f32s(s, sin, simd.mul_f32s(c, cos)));
}

kernel! {
    fn turn<'a>(simd, angles: &'a [[f32; 2]], rows: &'a mut [[Wide; 2]]) -> () {
        for (&[sin, cos], row) in angles.iter().zip(rows) {
            for part in 0..ROUGH_LANES / S::F32_LANES {
                rotate(simd, row, part, [simd.splat_f32s(sin), simd.splat_f32s(cos)]);
            }
        }
    }
}

kernel! {
    /// Makes `rows` the next harmonic, or the `SECOND`.
    fn raise<'a, const SECOND: bool>(simd, first: &'a [[Wide; 2]], rows: &'a mut [[Wide; 2]]) -> () {
        for ([sin, cos], row) in first.iter().zip(rows) {
            for part in 0..ROUGH_LANES / S::F32_LANES {
                if SECOND {
                    row[0].set::<S>(part, sin.part::<S>(part));
                    row[1].set::<S>(part, cos.part::<S>(part));
                }
                rotate(simd, row, part, [sin.part::<S>(part), cos.part::<S>(part)]);
            }
        }
    }
}

/// Adds a point's whitened sine and cosine to the sums that [`products`] returns.
#[inline(always)]
pub(super) fn add<S: Simd>(
    simd: S,
    sums: &mut [S::f32s; 7],
    white: [S::f32s; 2],
    &[.., one, data]: &[Pair; 5],
    part: usize,
) {
    for k in 0..2 {
        sums[2 * k] = simd.mul_add_e_f32s(white[k], spread(simd, one, part), sums[2 * k]);
        sums[2 * k + 1] = simd.mul_add_e_f32s(white[k], spread(simd, data, part), sums[2 * k + 1]);
        sums[4 + k] = simd.mul_add_e_f32s(white[k], white[k], sums[4 + k]);
    }
    sums[6] = simd.mul_add_e_f32s(white[0], white[1], sums[6]);
}

/// Whitens one part of the table by the recursion of a [`Whitener`] with so many `STATES`. Returns the sine's products
/// with the constant and the data, the cosine's, and ⟨s|s⟩, ⟨c|c⟩ and ⟨s|c⟩.
///
/// With two states those are taken [in a loop of their own](super::pairs), from a `block` of whitened points.
#[inline(always)]
fn products<S: Simd, const STATES: usize>(
    simd: S,
    rows: &[[Wide; 2]],
    noise: &RoughNoise,
    part: usize,
    block: &mut [[Wide; 2]],
) -> [S::f32s; 7] {
    let zero = simd.splat_f32s(0.0);
    let mut sums = [zero; 7];
    let mut first = [zero; 2];
    let mut second = [zero; 2];
    if STATES < 2 {
        for (gain @ &[carry, feed, scale, ..], row) in noise.gains.iter().zip(rows) {
            let mut white = [zero; 2];
            for k in 0..2 {
                let entry = row[k].part::<S>(part);
                white[k] = match STATES {
                    0 => simd.mul_f32s(entry, spread(simd, scale, part)),
                    _ => simd.mul_add_e_f32s(entry, spread(simd, scale, part), first[k]),
                };
                let fed = simd.mul_f32s(entry, spread(simd, feed, part));
                first[k] = simd.mul_add_e_f32s(first[k], spread(simd, carry, part), fed);
            }
            add(simd, &mut sums, white, gain, part);
        }
        return sums;
    }
    for ((gains, couplings), rows) in
        noise.gains.chunks(BLOCK).zip(noise.couplings.chunks(BLOCK)).zip(rows.chunks(BLOCK))
    {
        for (((gain, coupling), row), white) in gains.iter().zip(couplings).zip(rows).zip(&mut *block) {
            let [carry, feed, scale, ..] = *gain;
            let [to_first, from_first, second_carry, second_feed] = *coupling;
            for k in 0..2 {
                let entry = row[k].part::<S>(part);
                white[k].set::<S>(0, simd.mul_add_e_f32s(entry, spread(simd, scale, part), first[k]));
                let fed = simd.mul_f32s(entry, spread(simd, feed, part));
                let fed = simd.mul_add_e_f32s(second[k], spread(simd, to_first, part), fed);
                let own = simd.mul_f32s(entry, spread(simd, second_feed, part));
                let carried = simd.mul_add_e_f32s(second[k], spread(simd, second_carry, part), own);
                second[k] = simd.mul_add_e_f32s(first[k], spread(simd, from_first, part), carried);
                first[k] = simd.mul_add_e_f32s(first[k], spread(simd, carry, part), fed);
            }
        }
        for (gain, [sine, cosine]) in gains.iter().zip(&*block) {
            add(simd, &mut sums, [sine.part::<S>(0), cosine.part::<S>(0)], gain, part);
        }
    }
    sums
}

/// About exp(−`depth`), as (1 + depth/16)⁻¹⁶.
#[inline(always)]
pub fn rough_fall(depth: f32) -> f32 {
    (1.0 / (1.0 + depth / 16.0)).powi(16)
}

/// ln x to within 0.03, from the bits of x.
#[inline(always)]
pub(super) fn rough_ln(x: f32) -> f32 {
    (x.to_bits() as i32 as f32 / (1 << 23) as f32 - 126.957) * std::f32::consts::LN_2
}

kernel! {
    fn sweep<'a, const STATES: usize>(
        simd, rows: &'a [[Wide; 2]], noise: &'a RoughNoise, power: f32, sums: &'a mut [Wide; 3], block: &'a mut [[Wide; 2]],
    ) -> () {
        let mut lanes = [Wide::default(); 7];
        for part in 0..ROUGH_LANES / S::F32_LANES {
            for (lanes, sum) in lanes.iter_mut().zip(products::<S, STATES>(simd, rows, noise, part, block)) {
                lanes.set::<S>(part, sum);
            }
        }
        // With G and b as in the exact sweep: tr G, det G, bᵀ adj(G) b and |b|², each over a power of tr G.
        let [s1, bs, c1, bc, ss, cc, sc] = &lanes;
        let mut invariants = [Wide::default(); 4];
        let [trace, determinant, adjugate, length] = &mut invariants;
        for j in 0..ROUGH_LANES {
            let floor = DEAD_DIRECTION * (ss.0[j] + cc.0[j]) + f32::MIN_POSITIVE;
            let g1 = ss.0[j] - s1.0[j] * s1.0[j] + floor;
            let g2 = cc.0[j] - c1.0[j] * c1.0[j] + floor;
            let inverse = 1.0 / (g1 + g2);
            let [g1, g2, g12] = [g1 * inverse, g2 * inverse, (sc.0[j] - s1.0[j] * c1.0[j]) * inverse];
            let [b1, b2] = [bs.0[j], bc.0[j]];
            trace.0[j] = 1.0 / inverse;
            determinant.0[j] = g1 * g2 - g12 * g12;
            adjugate.0[j] = (b1 * b1 * g2 - 2.0 * b1 * b2 * g12 + b2 * b2 * g1) * inverse;
            length.0[j] = (b1 * b1 + b2 * b2) * inverse;
        }
        let Some(variances) = noise.variances else {
            for j in 0..ROUGH_LANES {
                sums[0].0[j] += 0.5 * adjugate.0[j] / determinant.0[j];
            }
            return;
        };
        for (variance, sums) in variances.into_iter().zip(sums) {
            for j in 0..ROUGH_LANES {
                // ln B = ½ (a²|b|² + a⁴ bᵀ adj(G) b)/D − ½ ln D, with D = 1 + a² tr G + a⁴ det G.
                let x = variance * power * trace.0[j];
                let occam = 1.0 + x * (1.0 + x * determinant.0[j]);
                sums.0[j] += 0.5 * (x * (length.0[j] + x * adjugate.0[j]) / occam - rough_ln(occam));
            }
        }
    }
}
