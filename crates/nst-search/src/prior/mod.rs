//! The noise prior of each band of a survey.

mod family_fit;
mod leak;
mod moments;
mod walk_fit;

use std::collections::BTreeMap;
use std::fmt;

use nst_evidence::{FamilyPrior, NoisePrior};
use nst_gp::{Kernel, LightCurve};
use nst_templates::stable_hash;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

use crate::names::has_names;
use crate::{Cleaned, Error, NoiseChoice, NoiseModel, Settings, Statistic, Status, Survey};

/// `auto` fits a band that has this many usable curves; `fit` needs the second number.
const AUTO_CURVES: usize = 200;
const FIT_CURVES: usize = 10;
/// The fit uses at most this many curves, and stops taking more once it holds this many points.
const SAMPLE_CURVES: usize = 2000;
const SAMPLE_POINTS: usize = 5_000_000;
/// The sample is cleaned this many curves at a time, and the survey is told of this many such batches at once.
const BATCH: usize = 128;
const BATCHES_PREPARED: usize = 24;
/// The prior odds that a curve is a stranger to its survey, in other units or of another kind of object.
pub(crate) const STRANGER_ODDS: f64 = 1e-3;

/// Where a noise prior came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[derive(Serialize, Deserialize, Display, IntoStaticStr, VariantArray)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum PriorKind {
    /// Robnik et al. (2024).
    Paper,
    /// Fitted to a survey.
    Fit,
    /// Made for each curve from its scatter and span.
    Wide,
}
has_names!(PriorKind);

/// The noise prior of one band.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BandPrior {
    /// The band, or an empty name for any band that has no entry of its own.
    pub band: String,
    /// Where it came from.
    pub kind: PriorKind,
    /// The number of curves it was fitted to.
    #[serde(default)]
    pub curves: usize,
    /// The damped random walk's prior, or a family's [pooled](FamilyPrior::pooled) one. None where each
    /// curve gets its own wide prior.
    #[serde(flatten)]
    pub prior: Option<NoisePrior>,
    /// The noise family's prior, if this is one.
    #[serde(default, rename = "components", skip_serializing_if = "Option::is_none")]
    pub family: Option<FamilyPrior>,
}

impl BandPrior {
    fn wide(band: &str) -> Self {
        Self { band: band.into(), kind: PriorKind::Wide, curves: 0, prior: None, family: None }
    }

    /// The prior of the settings' noise model that best explains `sample`.
    fn fit(band: &str, sample: &Sample, settings: &Settings) -> Option<Self> {
        let holds_signal = |place: usize, prior: &FamilyPrior| {
            leak::holds_signal(&sample.ids[place], &sample.curves[place], prior, settings)
        };
        let family = match settings.noise_model {
            NoiseModel::Family => Some(family_fit::fit(&sample.curves, &holds_signal)?),
            NoiseModel::Drw => None,
        };
        let prior = family.as_ref().map(FamilyPrior::pooled).or_else(|| walk_fit::fit(&sample.curves))?;
        Some(Self {
            band: band.into(),
            kind: PriorKind::Fit,
            curves: sample.curves.len(),
            prior: Some(prior),
            family,
        })
    }
}

/// The noise priors of a survey.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SurveyPrior {
    /// One entry for each band.
    pub bands: Vec<BandPrior>,
}

impl SurveyPrior {
    /// The same prior in every band.
    pub fn everywhere(prior: NoisePrior) -> Self {
        let kind = if prior == NoisePrior::paper() { PriorKind::Paper } else { PriorKind::Fit };
        Self {
            bands: vec![BandPrior { band: String::new(), kind, curves: 0, prior: Some(prior), family: None }],
        }
    }

    /// The same prior of the noise family in every band.
    pub fn family_everywhere(family: FamilyPrior) -> Self {
        let prior = Some(family.pooled());
        Self {
            bands: vec![BandPrior {
                band: String::new(),
                kind: PriorKind::Fit,
                curves: 0,
                prior,
                family: Some(family),
            }],
        }
    }

    /// Whether this is a prior of the damped random walk, which the family cannot use.
    pub fn is_of_walk(&self) -> bool {
        self.bands.iter().any(|band| band.prior.is_some() && band.family.is_none())
    }

    /// The priors that `settings` ask for, fitted to `survey` if need be.
    pub fn resolve(survey: &dyn Survey, settings: &Settings) -> Result<Self, Error> {
        let settings = &settings.clone().resolved();
        let minimum = match &settings.noise_prior {
            NoiseChoice::Paper => return Ok(Self::everywhere(NoisePrior::paper())),
            NoiseChoice::Given(prior) => return Ok(prior.clone()),
            NoiseChoice::Auto if settings.statistic != Statistic::Periodogram => AUTO_CURVES,
            NoiseChoice::Auto | NoiseChoice::Wide => return Ok(Self { bands: vec![BandPrior::wide("")] }),
            NoiseChoice::Fit => FIT_CURVES,
        };
        let mut by_band: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        (0..survey.size()).for_each(|index| by_band.entry(survey.name(index).1).or_default().push(index));
        let mut bands = Vec::new();
        for (band, indices) in by_band {
            let sample = if indices.len() < minimum {
                Sample::default()
            } else {
                sample(survey, indices, settings, minimum)?
            };
            let fitted = (sample.curves.len() >= minimum).then(|| BandPrior::fit(band, &sample, settings));
            bands.push(fitted.flatten().unwrap_or_else(|| BandPrior::wide(band)));
        }
        Ok(Self { bands })
    }

    /// The entry that serves `band`. A lone entry also serves curves that have no band.
    pub fn entry(&self, band: &str) -> Option<&BandPrior> {
        let named = |name: &str| self.bands.iter().find(|entry| entry.band == name);
        let lone = || self.bands.first().filter(|_| band.is_empty() && self.bands.len() == 1);
        named(band).or_else(|| named("")).or_else(lone)
    }

    /// The prior that the whole of `band` shares, if there is one.
    pub fn shared(&self, band: &str) -> Option<NoisePrior> {
        let entry = self.entry(band)?;
        entry.prior.or_else(|| entry.family.as_ref().map(FamilyPrior::pooled))
    }

    /// The prior of the noise family that the whole of `band` shares, if there is one.
    pub fn family(&self, band: &str) -> Option<&FamilyPrior> {
        self.entry(band)?.family.as_ref()
    }

    /// The damped random walk's prior for one cleaned curve.
    pub fn for_curve(&self, band: &str, curve: &LightCurve) -> NoisePrior {
        self.shared(band).unwrap_or_else(|| NoisePrior::wide(curve))
    }
}

/// Cleaned curves, and the id of each.
#[derive(Default)]
struct Sample {
    ids: Vec<String>,
    curves: Vec<LightCurve>,
}

/// The usable curves whose ids hash lowest: the same ones however the survey is ordered or shared out.
fn sample(
    survey: &dyn Survey,
    mut indices: Vec<usize>,
    settings: &Settings,
    minimum: usize,
) -> Result<Sample, Error> {
    indices.sort_by_cached_key(|&index| (stable_hash(survey.name(index).0.as_bytes()), survey.name(index).0));
    let mut sample = Sample::default();
    let mut points = 0;
    for (k, batch) in indices.chunks(BATCH).enumerate() {
        if k % BATCHES_PREPARED == 0 {
            survey.prepare(&indices[k * BATCH..indices.len().min((k + BATCHES_PREPARED) * BATCH)])?;
        }
        let cleaned = batch.par_iter().map(|&index| Ok(Cleaned::new(&survey.curve(index)?, settings)));
        let cleaned = cleaned.collect::<Result<Vec<_>, Error>>()?;
        for (&index, curve) in batch.iter().zip(cleaned).filter(|(_, curve)| curve.status == Status::Ok) {
            points += curve.data.len();
            sample.ids.push(survey.name(index).0.to_owned());
            sample.curves.push(curve.data);
            let size = sample.curves.len();
            if size == SAMPLE_CURVES || (points > SAMPLE_POINTS && size >= minimum) {
                return Ok(sample);
            }
        }
    }
    Ok(sample)
}

impl fmt::Display for BandPrior {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.band.is_empty() {
            write!(formatter, "band {}: ", self.band)?;
        }
        let Some(prior) = self.prior else {
            return write!(formatter, "wide, from each curve's scatter and span");
        };
        let short = |number: f64| crate::row::rounded(number, 3);
        let [sigma_width, tau_width] = prior.width();
        let median = prior.median();
        write!(formatter, "{}", self.kind)?;
        if self.curves > 0 {
            write!(formatter, " to {} curves", self.curves)?;
        }
        write!(formatter, ", sigma {:?}, tau {} d", short(median.sigma()), short(median.tau()))?;
        write!(
            formatter,
            " (log widths {sigma_width:.2} and {tau_width:.2}, correlation {:.2})",
            prior.correlation()
        )?;
        let Some(family) = &self.family else { return Ok(()) };
        let share = |kernel: Kernel| -> f64 {
            let places = (0..family.components().len()).filter(|&k| family.components()[k].kernel == kernel);
            places.map(|k| family.probability(k)).sum()
        };
        let shares =
            Kernel::ALL.iter().map(|&kernel| format!("{kernel} {:.0}%", 100.0 * share(kernel).abs()));
        write!(formatter, "; kernels: {}", shares.collect::<Vec<_>>().join(", "))
    }
}
