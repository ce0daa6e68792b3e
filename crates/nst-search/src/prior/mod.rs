//! The noise prior of each band of a survey.

mod family_fit;
mod joined;
mod leak;
mod moments;
mod ratios;
mod sample;
mod walk_fit;

use std::collections::BTreeMap;
use std::fmt;

use nst_evidence::{FamilyPrior, NoisePrior};
use nst_gp::{Kernel, LightCurve};
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

pub use ratios::{BandRatio, BandRatios};

use crate::after::EarlierSurvey;
use crate::join::Objects;
use crate::names::has_names;
use crate::{Catalog, Cleaned, Error, NoiseChoice, NoiseModel, Settings, Statistic, Status, Survey};

/// `auto` fits a band that has this many usable curves; `fit` needs the second number.
const AUTO_CURVES: usize = 200;
const FIT_CURVES: usize = 10;
/// The prior odds that a curve is a stranger to its survey, in other units or of another kind of object.
pub(crate) const STRANGER_ODDS: f64 = 1e-3;

/// A cleaned curve, with its id.
type Named = (String, LightCurve);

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
    /// The band, or an empty name for any band that has no entry of its own. `joined` is for objects whose bands are joined.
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

    /// The prior that best explains `sample`, if that has a `minimum` of curves, and else the wide one.
    fn fit_or_wide(band: &str, sample: Vec<Named>, settings: &Settings, minimum: usize) -> Self {
        let (ids, curves): (Vec<String>, Vec<LightCurve>) = sample.into_iter().unzip();
        let fitted = (curves.len() >= minimum).then(|| Self::fit(band, &ids, &curves, settings));
        fitted.flatten().unwrap_or_else(|| Self::wide(band))
    }

    /// The prior of the settings' noise model that best explains `curves`.
    fn fit(band: &str, ids: &[String], curves: &[LightCurve], settings: &Settings) -> Option<Self> {
        let holds_signal = |place: usize, prior: &FamilyPrior| {
            leak::holds_signal(&ids[place], &curves[place], prior, settings)
        };
        let family = match settings.noise_model {
            NoiseModel::Family => Some(family_fit::fit(curves, &holds_signal)?),
            NoiseModel::Drw => None,
        };
        let prior = family.as_ref().map(FamilyPrior::pooled).or_else(|| walk_fit::fit(curves))?;
        Some(Self {
            band: band.into(),
            kind: PriorKind::Fit,
            curves: curves.len(),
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
    /// How the bands compare in amplitude, if the prior was made for joining them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ratios: Option<BandRatios>,
}

impl SurveyPrior {
    pub(crate) fn of(bands: Vec<BandPrior>) -> Self {
        Self { bands, ratios: None }
    }

    /// The same prior in every band.
    pub fn everywhere(prior: NoisePrior) -> Self {
        let kind = if prior == NoisePrior::paper() { PriorKind::Paper } else { PriorKind::Fit };
        Self::of(vec![BandPrior { kind, prior: Some(prior), ..BandPrior::wide("") }])
    }

    /// The same prior of the noise family in every band.
    pub fn family_everywhere(family: FamilyPrior) -> Self {
        let prior = Some(family.pooled());
        Self::of(vec![BandPrior { kind: PriorKind::Fit, prior, family: Some(family), ..BandPrior::wide("") }])
    }

    /// Whether this is a prior of the damped random walk, which the family cannot use.
    pub fn is_of_walk(&self) -> bool {
        self.bands.iter().any(|band| band.prior.is_some() && band.family.is_none())
    }

    /// The priors that `settings` ask for, fitted to `survey` if need be.
    pub fn resolve(survey: &dyn Survey, settings: &Settings) -> Result<Self, Error> {
        Self::resolve_with(survey, settings, None)
    }

    /// The same, where `catalog` may cut each curve at a time of its own. No later point is looked at.
    pub(crate) fn resolve_with(
        survey: &dyn Survey,
        settings: &Settings,
        catalog: Option<&Catalog>,
    ) -> Result<Self, Error> {
        let earlier = settings.after.map(|after| EarlierSurvey { survey, after, catalog });
        let survey = earlier.as_ref().map_or(survey, |earlier| earlier);
        let settings = &Settings { after: None, ..settings.clone() }.resolved();
        let (mut prior, minimum) = match &settings.noise_prior {
            NoiseChoice::Paper => (Self::everywhere(NoisePrior::paper()), None),
            NoiseChoice::Given(prior) => (prior.clone(), None),
            // A list that was chosen by period would teach the fit to take periods for noise.
            NoiseChoice::Auto if settings.statistic != Statistic::Periodogram && earlier.is_none() => {
                (Self::of(Vec::new()), Some(AUTO_CURVES))
            }
            NoiseChoice::Auto | NoiseChoice::Wide => (Self::of(vec![BandPrior::wide("")]), None),
            NoiseChoice::Fit => (Self::of(Vec::new()), Some(FIT_CURVES)),
        };
        let objects = settings.join.then(|| Objects::new(survey));
        if let Some(minimum) = minimum {
            // An object with one band is searched under that band's own prior, whether others are joined or not.
            // Before a cut, any band may be an object's only one.
            let lone = objects.as_ref().filter(|_| earlier.is_none()).map(joined::lone_bands);
            let is_needed = |band: &str| lone.as_ref().is_none_or(|lone| lone.contains(band));
            prior.add_bands(survey, is_needed, settings, minimum)?;
        }
        if let Some(objects) = &objects {
            prior.add_joined(objects, settings, minimum)?;
        }
        Ok(prior)
    }

    /// Fits each band of `survey` that `is_needed` and has a `minimum` of usable curves.
    fn add_bands(
        &mut self,
        survey: &dyn Survey,
        is_needed: impl Fn(&str) -> bool,
        settings: &Settings,
        minimum: usize,
    ) -> Result<(), Error> {
        let mut by_band: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        (0..survey.size()).for_each(|index| by_band.entry(survey.name(index).1).or_default().push(index));
        for (band, indices) in by_band.into_iter().filter(|entry| is_needed(entry.0)) {
            let curves = sample::sample(survey, indices, minimum, |curve| {
                let Cleaned { data, status, .. } = Cleaned::new(&curve, settings);
                let points = data.len();
                (status == Status::Ok).then_some(((curve.id, data), points))
            })?;
            self.bands.push(BandPrior::fit_or_wide(band, curves, settings, minimum));
        }
        Ok(())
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

impl fmt::Display for BandPrior {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.band {
            "" => {}
            joined::JOINED => write!(formatter, "joined bands: ")?,
            band => write!(formatter, "band {band}: ")?,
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
