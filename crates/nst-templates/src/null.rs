//! The null-signal template, and the recipe that draws one for each curve.

use std::sync::{Arc, Mutex, PoisonError};

use nst_linalg::{InstructionSet, Lanes, ROUGH_LANES, SegmentCount, Wide};
use rand::Rng;
use serde::{Deserialize, Serialize};

use crate::{Error, Template, stream};

/// The first seven cycle lengths of Robnik et al. (2024), chosen there to overlap least with a sine.
pub const PAPER_LENGTHS: [f64; 7] = [
    0.8635225711753599,
    3.0004414364876055,
    1.7112635323263894,
    0.4661426878500358,
    0.3608930521377926,
    0.32117450191005287,
    0.27656221811276294,
];

const MAX_CYCLES: f64 = 1e7;

/// Cycles of unequal lengths p₁, p₂, …
///
/// With S the running sum of the lengths, linear between integers, Φ = S⁻¹(S(fT)·(t − t₁)/T).
/// The span holds exactly fT cycles, and Φ is continuous in t and f, with kinks in both.
#[derive(Clone, Debug)]
pub struct NullTemplate {
    cycles: SegmentCount,
    /// The total of the lengths in `cycles`.
    reach: f64,
    /// For a template that was drawn: where more lengths come from.
    source: Option<Arc<Source>>,
}

/// The draw behind a template, and the longest that it has been made so far.
#[derive(Debug)]
struct Source {
    recipe: NullRecipe,
    id: String,
    realisation: usize,
    longer: Mutex<Option<(f64, Arc<NullTemplate>)>>,
}

impl Source {
    /// The same draw with room for more cycles than `cycles` times `position`. None past the limit.
    fn longer(&self, position: f64, cycles: f64) -> Option<Arc<NullTemplate>> {
        let mut longer = self.longer.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            let drawn = match &*longer {
                Some((_, template)) if template.covers(position, cycles) => return Some(template.clone()),
                Some((drawn, _)) => *drawn,
                None => 0.0,
            };
            let wanted = (2.0 * drawn.max(cycles).max(1.0)).min(MAX_CYCLES);
            let lengths =
                self.recipe.lengths(&self.id, self.realisation, wanted).ok().filter(|_| wanted > drawn)?;
            *longer = Some((wanted, Arc::new(NullTemplate::new(&lengths).ok()?)));
        }
    }
}

impl NullTemplate {
    /// From the lengths of the first cycles. Any later cycle has length one.
    pub fn new(lengths: &[f64]) -> Result<Self, Error> {
        match lengths.iter().position(|length| !(length.is_normal() && *length > 0.0)) {
            Some(index) => Err(Error::CycleLength { index, length: lengths[index] }),
            None => {
                Ok(Self { cycles: SegmentCount::new(lengths), reach: lengths.iter().sum(), source: None })
            }
        }
    }

    /// Whether the lengths suffice for this many `cycles` in the span, as far as `position`.
    fn covers(&self, position: f64, cycles: f64) -> bool {
        self.cycles.length(cycles) * position.max(1.0) <= self.reach
    }

    /// Where to get more lengths, if these do not suffice and there are more.
    fn source_for(&self, position: f64, cycles: f64) -> Option<&Source> {
        self.source.as_deref().filter(|_| cycles.is_finite() && !self.covers(position, cycles))
    }
}

impl Template for NullTemplate {
    fn phase(&self, position: f64, cycles: f64) -> f64 {
        match self.source_for(position, cycles) {
            Some(source) => {
                source.longer(position, cycles).map_or(f64::NAN, |longer| longer.phase(position, cycles))
            }
            None => self.cycles.count(self.cycles.length(cycles) * position),
        }
    }

    fn phases(&self, isa: InstructionSet, positions: &[f64], cycles: &Lanes, phases: &mut [Lanes]) {
        let last = positions.last().copied().unwrap_or(1.0);
        if let Some(source) = self.source_for(last, cycles.max()) {
            return match source.longer(last, cycles.max()) {
                Some(longer) => longer.phases(isa, positions, cycles, phases),
                None => phases.fill(Lanes::splat(f64::NAN)),
            };
        }
        self.cycles.counts(isa, positions, &Lanes::from_fn(|j| self.cycles.length(cycles[j])), phases);
    }

    fn rough_phases(
        &self,
        isa: InstructionSet,
        positions: &[f64],
        cycles: &[f64; ROUGH_LANES],
        phases: &mut [Wide],
    ) {
        let [last, most] = [positions.last().copied().unwrap_or(1.0), cycles[ROUGH_LANES - 1]];
        match self.source_for(last, most).map(|source| source.longer(last, most)) {
            Some(Some(longer)) => longer.rough_phases(isa, positions, cycles, phases),
            Some(None) => phases.fill(Wide([f32::NAN; ROUGH_LANES])),
            None => self.cycles.rough_counts(
                isa,
                positions,
                &cycles.map(|cycles| self.cycles.length(cycles)),
                phases,
            ),
        }
    }
}

/// Where the lengths of a null template's cycles come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CycleLengths {
    /// [`PAPER_LENGTHS`], then draws. Up to seven cycles, every realisation is the same template.
    #[default]
    Paper,
    /// Every length drawn from U(1/√3, √3).
    Random,
}

/// How to draw the null templates of a search.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NullRecipe {
    /// Fixed first lengths, or all drawn.
    pub cycle_lengths: CycleLengths,
    /// Each length p becomes βp + 1 − β: 0 is the periodic template, 1 the full null template.
    pub beta: f64,
    /// With the curve's id and the realisation's number, this alone decides the draws.
    pub seed: u64,
}

impl Default for NullRecipe {
    fn default() -> Self {
        Self { cycle_lengths: CycleLengths::Paper, beta: 1.0, seed: 0 }
    }
}

impl NullRecipe {
    /// The lengths for one curve and realisation, enough for `max_cycles`. Asking for more keeps the first.
    pub fn lengths(&self, id: &str, realisation: usize, max_cycles: f64) -> Result<Vec<f64>, Error> {
        if !(0.0..=1.0).contains(&self.beta) {
            return Err(Error::Beta(self.beta));
        }
        if max_cycles > MAX_CYCLES {
            return Err(Error::TooManyCycles { cycles: max_cycles, limit: MAX_CYCLES });
        }
        let fixed: &[f64] = if self.cycle_lengths == CycleLengths::Paper { &PAPER_LENGTHS } else { &[] };
        let mut random = stream(self.seed, "cycle lengths", id, realisation as u64);
        let low = 1.0 / 3.0_f64.sqrt();
        let high = 3.0_f64.sqrt();
        // Made from raw bits, so that no release of `rand` can change a stored result.
        let drawn = std::iter::repeat_with(|| {
            low + (high - low) * (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64
        });
        let lengths = fixed.iter().copied().chain(drawn).take(max_cycles as usize + 2);
        Ok(lengths.map(|length| self.beta * length + (1.0 - self.beta)).collect())
    }

    /// The template with those [`lengths`](Self::lengths).
    ///
    /// Asked for more than `max_cycles`, it draws the further lengths then, and so is the same template as one
    /// that was drawn longer. Past ten million cycles its phases are NaN.
    pub fn draw(&self, id: &str, realisation: usize, max_cycles: f64) -> Result<NullTemplate, Error> {
        let source = Source { recipe: *self, id: id.into(), realisation, longer: Mutex::default() };
        Ok(NullTemplate {
            source: Some(Arc::new(source)),
            ..NullTemplate::new(&self.lengths(id, realisation, max_cycles)?)?
        })
    }
}
