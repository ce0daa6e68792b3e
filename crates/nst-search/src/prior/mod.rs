//! The noise prior of each band of a survey.

mod census;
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

pub(crate) use joined::JOINED;
pub use ratios::{BandRatio, BandRatios};
pub(crate) use sample::Sampler;

use crate::after::EarlierSurvey;
use crate::join::Objects;
use crate::names::has_names;
use crate::{
    Catalog, Cleaned, Curve, Error, NoiseChoice, NoiseModel, Settings, Statistic, Status, Survey, flux,
};

/// `auto` fits a band that has this many usable curves; `fit` needs the second number.
const AUTO_CURVES: usize = 200;
const FIT_CURVES: usize = 10;
/// A fit uses at most this many.
const SAMPLE_CURVES: usize = 2000;
/// The prior odds that a curve is a stranger to its survey, in other units or of another kind of object.
pub(crate) const STRANGER_ODDS: f64 = 1e-3;

/// When a band gets a fitted prior.
#[derive(Clone, Copy)]
struct Fitting {
    /// It needs this many usable curves.
    minimum: usize,
    /// Whether it keeps the wide prior if signals are common in it.
    spares_signals: bool,
}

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
    /// Whether this is the wide prior because so many curves look periodic that a fit would learn them as noise.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub signals_are_common: bool,
}

impl BandPrior {
    fn wide(band: &str) -> Self {
        Self {
            band: band.into(),
            kind: PriorKind::Wide,
            curves: 0,
            prior: None,
            family: None,
            signals_are_common: false,
        }
    }

    /// The prior that best explains a `sample` of cleaned curves, or the wide one where `fitting` forbids a fit.
    fn fit_or_wide(band: &str, sample: Vec<Curve>, settings: &Settings, fitting: Fitting) -> Self {
        if sample.len() < fitting.minimum {
            return Self::wide(band);
        }
        if fitting.spares_signals && census::are_signals_common(&sample, settings) {
            return Self { signals_are_common: true, ..Self::wide(band) };
        }
        let (ids, curves): (Vec<String>, Vec<LightCurve>) =
            sample.into_iter().map(|curve| (curve.id, curve.data)).unzip();
        Self::fit(band, &ids, &curves, settings).unwrap_or_else(|| Self::wide(band))
    }

    /// The prior of the settings' noise model that best explains `curves`.
    fn fit(band: &str, ids: &[String], curves: &[LightCurve], settings: &Settings) -> Option<Self> {
        let holds_signal = |place: usize, prior: &FamilyPrior| {
            leak::holds_signal(&ids[place], &curves[place], prior, settings)
        };
        let family = match settings.noise_model {
            NoiseModel::Family => Some(family_fit::fit(curves, settings, &holds_signal)?),
            NoiseModel::Drw => None,
        };
        let prior = family.as_ref().map(FamilyPrior::pooled).or_else(|| walk_fit::fit(curves))?;
        Some(Self {
            kind: PriorKind::Fit,
            curves: curves.len(),
            prior: Some(prior),
            family,
            ..Self::wide(band)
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
    /// The bands whose fluxes are searched as logarithms.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub log_flux_bands: Vec<String>,
}

impl SurveyPrior {
    pub(crate) fn of(bands: Vec<BandPrior>) -> Self {
        Self { bands, ratios: None, log_flux_bands: Vec::new() }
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

    /// Whether any band shares a prior, which is then in set units.
    pub(crate) fn is_fitted(&self) -> bool {
        self.bands.iter().any(|band| band.prior.is_some() || band.family.is_some())
    }

    /// The priors that `settings` ask for, fitted to `survey` if need be.
    pub fn resolve(survey: &dyn Survey, settings: &Settings) -> Result<Self, Error> {
        Self::resolve_with(survey, settings, None)
    }

    /// A prior to be stored, so that each part of `survey` is searched as the whole would be.
    ///
    /// It is fitted from ten curves up. A band in which signals are common keeps the wide prior, as it would in a search,
    /// unless `settings` ask for [`NoiseChoice::Fit`].
    pub fn for_storing(
        survey: &dyn Survey,
        settings: &Settings,
        catalog: Option<&Catalog>,
    ) -> Result<Self, Error> {
        let spares_signals = settings.noise_prior != NoiseChoice::Fit;
        let settings = Settings { noise_prior: NoiseChoice::Fit, ..settings.clone() };
        Self::make(survey, &settings, catalog, Some(Fitting { minimum: FIT_CURVES, spares_signals }))
    }

    /// The same as [`resolve`](Self::resolve), where `catalog` may cut each curve at a time of its own.
    pub(crate) fn resolve_with(
        survey: &dyn Survey,
        settings: &Settings,
        catalog: Option<&Catalog>,
    ) -> Result<Self, Error> {
        let fitting = match settings.noise_prior {
            // A list that was chosen by period would teach the fit to take periods for noise.
            NoiseChoice::Auto if settings.statistic != Statistic::Periodogram && settings.after.is_none() => {
                Some(Fitting { minimum: AUTO_CURVES, spares_signals: true })
            }
            NoiseChoice::Fit => Some(Fitting { minimum: FIT_CURVES, spares_signals: false }),
            _ => None,
        };
        Self::make(survey, settings, catalog, fitting)
    }

    /// Chooses the scale of flux, and then fits if there is a `fitting`. No point after a cut is looked at.
    fn make(
        survey: &dyn Survey,
        settings: &Settings,
        catalog: Option<&Catalog>,
        fitting: Option<Fitting>,
    ) -> Result<Self, Error> {
        let earlier = settings.after.map(|after| EarlierSurvey { survey, after, catalog });
        let survey = earlier.as_ref().map_or(survey, |earlier| earlier);
        let settings = &Settings { after: None, ..settings.clone() }.resolved();
        let can_count_signals = settings.noise_model == NoiseModel::Family
            && settings.has_log_bayes()
            && settings.is_guarded()
            && earlier.is_none();
        let fitting = fitting.map(|fitting| Fitting {
            spares_signals: fitting.spares_signals && can_count_signals,
            ..fitting
        });

        let mut prior = match &settings.noise_prior {
            NoiseChoice::Paper => Self::everywhere(NoisePrior::paper()),
            NoiseChoice::Given(prior) => prior.clone(),
            _ if fitting.is_some() => Self::of(Vec::new()),
            _ => Self::of(vec![BandPrior::wide("")]),
        };
        if matches!(settings.noise_prior, NoiseChoice::Given(_)) && prior.is_fitted() {
            prior.check_flux_scale(settings)?;
        } else {
            prior.log_flux_bands = flux::logarithmic_bands(survey, settings)?;
        }
        let objects = settings.join.then(|| Objects::new(survey));
        if let Some(fitting) = fitting {
            // An object with one band is searched under that band's own prior, whether others are joined or not.
            // Before a cut, any band may be an object's only one.
            let lone = objects.as_ref().filter(|_| earlier.is_none()).map(joined::lone_bands);
            let is_needed = |band: &str| lone.as_ref().is_none_or(|lone| lone.contains(band));
            prior.add_bands(survey, is_needed, settings, fitting)?;
        }
        if let Some(objects) = &objects {
            prior.add_joined(objects, settings, fitting)?;
        }
        Ok(prior)
    }

    /// Gives an entry to each band of `survey` that `is_needed`.
    fn add_bands(
        &mut self,
        survey: &dyn Survey,
        is_needed: impl Fn(&str) -> bool,
        settings: &Settings,
        fitting: Fitting,
    ) -> Result<(), Error> {
        let mut by_band: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        (0..survey.size()).for_each(|index| by_band.entry(survey.name(index).1).or_default().push(index));
        let sampler = Sampler { survey, fewest: fitting.minimum, most: SAMPLE_CURVES };
        let unfitted = self.clone();
        for (band, indices) in by_band.into_iter().filter(|entry| is_needed(entry.0)) {
            let curves = sampler.take(indices, |curve| {
                let cleaned =
                    unfitted.for_fit(&curve, Cleaned::under(&curve, settings, &unfitted), settings)?;
                let points = cleaned.data.len();
                Some((cleaned, points))
            })?;
            self.bands.push(BandPrior::fit_or_wide(band, curves, settings, fitting));
        }
        Ok(())
    }

    /// `curve` with its `cleaned` points, in the units of the prior. None if it cannot be searched.
    fn for_fit(&self, curve: &Curve, cleaned: Cleaned, settings: &Settings) -> Option<Curve> {
        let data = Some(cleaned.data).filter(|_| cleaned.status == Status::Ok)?;
        let data = if self.is_relative(curve, settings) { flux::relative(&data).ok()? } else { data };
        Some(Curve { quantity: curve.settled_quantity(), ..curve.with_data(data) })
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
            JOINED => write!(formatter, "joined bands: ")?,
            band => write!(formatter, "band {band}: ")?,
        }
        let Some(prior) = self.prior else {
            let reason = if self.signals_are_common { ", since many curves look periodic" } else { "" };
            return write!(formatter, "wide, from each curve's scatter and span{reason}");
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
