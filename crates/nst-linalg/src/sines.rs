//! The sine and cosine matched filter, a frequency to a lane.

use pulp::Simd;

use crate::amplitudes::twice_log_mean;
use crate::isa::kernel;
use crate::matched::DEAD_DIRECTION;
use crate::vector::Vector;
use crate::whitener::{BUNDLE, Column, Whitener, add_along, with_width};
use crate::{AmplitudePrior, InstructionSet, LANES, Lanes, MAX_HARMONICS, harmonics};

/// The sines and cosines of eight trial frequencies at every point.
///
/// The table does not depend on the noise model: fill it once, and sweep it under many.
#[derive(Clone, Debug)]
pub struct SineTable {
    /// Every point's first harmonic, then every point's second…
    rows: Vec<[Lanes; 2]>,
    harmonics: usize,
    isa: InstructionSet,
}

impl Default for SineTable {
    fn default() -> Self {
        Self::new(InstructionSet::best())
    }
}

/// A phase for each point, by which [`SineTable::turn`] advances every lane.
#[derive(Clone, Debug)]
pub struct Turn {
    /// The sine and cosine of each.
    rows: Vec<[f64; 2]>,
}

impl Turn {
    /// From the phases, in cycles.
    pub fn new(isa: InstructionSet, phases: impl ExactSizeIterator<Item = f64>) -> Self {
        let count = phases.len();
        let mut table = SineTable::new(isa);
        let mut packed = vec![Lanes::default(); count.div_ceil(LANES)];
        phases.enumerate().for_each(|(i, phase)| packed[i / LANES][i % LANES] = phase);
        table.fill(&packed);
        Self {
            rows: (0..count).map(|i| table.rows[i / LANES].each_ref().map(|wave| wave[i % LANES])).collect(),
        }
    }
}

impl SineTable {
    /// An empty table that will use `isa`.
    pub fn new(isa: InstructionSet) -> Self {
        Self { rows: Vec::new(), harmonics: 1, isa }
    }

    /// An empty table that holds this many multiples of each frequency, from 1 to [`MAX_HARMONICS`].
    pub fn with_harmonics(isa: InstructionSet, harmonics: usize) -> Self {
        Self { harmonics: harmonics.clamp(1, MAX_HARMONICS), ..Self::new(isa) }
    }

    fn raise(&mut self) {
        if self.harmonics > 1 {
            let points = self.rows.len() / self.harmonics;
            harmonics::raise(self.isa, &mut self.rows, points);
        }
    }

    /// Fills the table from the phases, in cycles, at each point.
    pub fn fill(&mut self, phases: &[Lanes]) {
        self.rows.resize(self.harmonics * phases.len(), Default::default());
        fill(self.isa, phases, &mut self.rows);
        self.raise();
    }

    /// Adds the phases of `turn` to the table's, at a fifth of the cost of filling it. Each turn may add 1e-13 of error.
    pub fn turn(&mut self, turn: &Turn) {
        rotate(self.isa, &turn.rows, &mut self.rows);
        self.raise();
    }

    /// The score q = bᵀG⁻¹b of each lane: the drop in χ² from its sine and cosine, beside the constant.
    ///
    /// Where G loses rank the dead direction is dropped. One harmonic costs 13 vector operations a point,
    /// or 21 under noise with two states, and about two more for each offset.
    ///
    /// # Panics
    /// If the table and `whitener` differ in their number of points.
    #[inline]
    pub fn scores(&self, whitener: &Whitener) -> Lanes {
        self.sweep(whitener, None)
    }

    /// 2 ln B of each lane, with the amplitudes integrated out. Harmonic k has the prior variance a²/k².
    ///
    /// It is on the scale of [`scores`](Self::scores), but can be negative.
    ///
    /// # Panics
    /// If the table and `whitener` differ in their number of points.
    #[inline]
    pub fn integrated_scores(&self, whitener: &Whitener, prior: &AmplitudePrior) -> Lanes {
        self.sweep(whitener, Some(prior))
    }

    #[inline]
    fn sweep(&self, whitener: &Whitener, prior: Option<&AmplitudePrior>) -> Lanes {
        assert_eq!(
            self.rows.len(),
            self.harmonics * whitener.gains.len(),
            "table and whitener belong to different series"
        );
        match (self.harmonics == 1, whitener.has_two_states()) {
            (true, false) => sweep::<false>(self.isa, &self.rows, whitener, prior),
            (true, true) => sweep::<true>(self.isa, &self.rows, whitener, prior),
            (false, false) => harmonics::sweep::<false>(self.isa, &self.rows, whitener, prior),
            (false, true) => harmonics::sweep::<true>(self.isa, &self.rows, whitener, prior),
        }
    }
}

kernel! {
    fn fill<'a>(simd, phases: &'a [Lanes], rows: &'a mut [[Lanes; 2]]) -> () {
        for (phase, [sine, cosine]) in phases.iter().zip(rows) {
            for part in Vector::<S>::PARTS {
                let (s, c) = Vector::load(simd, phase, part).sin_cos();
                s.store(sine, part);
                c.store(cosine, part);
            }
        }
    }
}

kernel! {
    fn rotate<'a>(simd, angles: &'a [[f64; 2]], rows: &'a mut [[Lanes; 2]]) -> () {
        for (&[sin, cos], [sine, cosine]) in angles.iter().zip(rows) {
            for part in Vector::<S>::PARTS {
                let s = Vector::load(simd, sine, part);
                let c = Vector::load(simd, cosine, part);
                c.mul_add(c.constant(sin), s * cos).store(sine, part);
                s.neg_mul_add(s.constant(sin), c * cos).store(cosine, part);
            }
        }
    }
}

/// Whitens the sine and the cosine, and returns them with their products ⟨s|s⟩, ⟨c|c⟩ and ⟨s|c⟩.
///
/// The part of each product that lies along the first `WIDTH` offsets of `bundle` is added to `in_offsets`.
#[inline(always)]
fn pass<S: Simd, const TWO: bool, const WIDTH: usize>(
    rows: &[[Lanes; 2]],
    whitener: &Whitener,
    bundle: &[[f64; BUNDLE]],
    part: usize,
    in_offsets: &mut [Vector<S>; 3],
) -> ([Column<S>; 2], [Vector<S>; 3]) {
    let simd = in_offsets[0].simd;
    let zero = Vector::splat(simd, 0.0);
    let mut sine = Column::new(simd);
    let mut cosine = Column::new(simd);
    let mut sine_along = [zero; WIDTH];
    let mut cosine_along = [zero; WIDTH];
    let mut products = [zero; 3];
    for (i, (gain, row)) in whitener.gains.iter().zip(rows).enumerate() {
        let coupling = whitener.coupling::<TWO>(i);
        let s = sine.step(gain, coupling, Vector::load(simd, &row[0], part));
        let c = cosine.step(gain, coupling, Vector::load(simd, &row[1], part));
        add_products(&mut products, s, c);
        add_along(&mut sine_along, s, bundle, i);
        add_along(&mut cosine_along, c, bundle, i);
    }
    for j in 0..WIDTH {
        add_products(in_offsets, sine_along[j], cosine_along[j]);
    }
    ([sine, cosine], products)
}

#[inline(always)]
fn add_products<S: Simd>([ss, cc, sc]: &mut [Vector<S>; 3], s: Vector<S>, c: Vector<S>) {
    *ss = s.mul_add(s, *ss);
    *cc = c.mul_add(c, *cc);
    *sc = s.mul_add(c, *sc);
}

kernel! {
    fn sweep<'a, const TWO: bool>(
        simd, rows: &'a [[Lanes; 2]], whitener: &'a Whitener, prior: Option<&'a AmplitudePrior>,
    ) -> Lanes {
        let zero = Vector::splat(simd, 0.0);
        let mut scores = Lanes::default();
        for part in Vector::<S>::PARTS {
            let mut in_offsets = [zero; 3];
            let mut whitened = ([Column::new(simd); 2], [zero; 3]);
            for bundle in whitener.bundles() {
                whitened = with_width!(whitener, WIDTH => pass::<S, TWO, WIDTH>(rows, whitener, bundle, part, &mut in_offsets));
            }
            let ([sine, cosine], [ss, cc, sc]) = whitened;
            let floor = (ss + cc) * DEAD_DIRECTION;
            let ss = sine.projected(&sine, ss - in_offsets[0], whitener);
            let cc = cosine.projected(&cosine, cc - in_offsets[1], whitener);
            let sc = sine.projected(&cosine, sc - in_offsets[2], whitener);
            let bs = sine.projected_data(whitener);
            let bc = cosine.projected_data(whitener);

            // Eliminate the longer column first: q = b₁²/g₁ + (b₂ − ρb₁)²/(g₂ − ρg₁₂), with ρ = g₁₂/g₁.
            let g1 = ss.max(cc);
            let g2 = ss.min(cc);
            let b1 = ss.if_above(cc, bs, bc);
            let b2 = ss.if_above(cc, bc, bs);
            let inverse = g1.if_above(floor, zero.constant(1.0) / g1, zero);
            let ratio = sc * inverse;
            let g2 = ratio.neg_mul_add(sc, g2);
            let b2 = ratio.neg_mul_add(b1, b2);
            let score = (b1 * b1).mul_add(inverse, g2.if_above(floor, b2 * b2 / g2, zero));
            let Some(prior) = prior else {
                score.store(&mut scores, part);
                continue;
            };

            // For two columns, det(I + a²G) = 1 + a² tr G + a⁴ det G, and
            // bᵀ(G + I/a²)⁻¹b = (a²|b|² + a⁴ q det G)/det(I + a²G). No term is negative.
            let determinant = g2.if_above(floor, g1 * g2, zero);
            let trace = (ss + cc).max(zero);
            let length = bs.mul_add(bs, bc * bc);
            let mut exponents = [zero; 3];
            let mut factors = [zero; 3];
            for (k, variance) in prior.variances(whitener).into_iter().enumerate() {
                let scaled = determinant * variance;
                let inverse = zero.constant(1.0) / ((scaled + trace) * variance + 1.0);
                exponents[k] = score.mul_add(scaled, length) * (0.5 * variance) * inverse;
                factors[k] = inverse.sqrt();
            }
            twice_log_mean(exponents, factors).store(&mut scores, part);
        }
        scores
    }
}
