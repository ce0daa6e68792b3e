//! One curve with its priors, ready to be scored against any template.

use std::f64::consts::TAU;

use nst_gp::{Drw, LightCurve};
use nst_linalg::{Covariance, Diagonal, InstructionSet, MatchedFilter};
use nst_templates::Template;

use crate::maximise::UNBOUNDED;
use crate::maximum_likelihood::{NullMaximum, periodogram};
use crate::peak::{Climb, Peak};
use crate::prior::CyclePrior;
use crate::probe::Probe;
use crate::quadrature::{Model, log_evidence};
use crate::{Error, NoisePosterior, NoisePrior, PeriodPrior, laplace};

/// The mode is found to within this of its log density.
const MODE_TOLERANCE: f64 = 0.1;

/// A curve with its priors. What all templates share, such as the null evidence, is computed once.
pub struct Analysis<'a> {
    curve: &'a LightCurve,
    positions: Vec<f64>,
    model: Model,
    prior: CyclePrior,
    noise: Option<NoisePosterior>,
    null_maximum: Option<NullMaximum>,
}

/// A template's score, with the neighbourhood of its best fit. [`Analysis::fit`] gives the fit itself.
#[derive(Clone, Copy, Debug)]
pub struct Score {
    /// ln B, the likelihood ratio or the periodogram's peak.
    pub value: f64,
    peak: Peak,
    /// None for white noise.
    theta: Option<[f64; 2]>,
    /// Whether the best fit is the posterior's mode, still to be climbed to, or a maximum already found.
    posterior: bool,
}

/// The best fit: mean + amplitude·sin 2π(Φ(t) − phase), with Φ = 0 at the first point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SignalFit {
    /// The span over the number of cycles, in days.
    pub period: f64,
    /// The period's standard deviation, from the peak's curvature. None at an end of the range.
    pub period_error: Option<f64>,
    /// The number of cycles in the span.
    pub cycles: f64,
    /// Half the range from trough to crest.
    pub amplitude: f64,
    /// In cycles, from 0 to 1.
    pub phase: f64,
    /// The constant.
    pub mean: f64,
    /// The noise beside the signal. None for the white periodogram.
    pub noise: Option<Drw>,
}

impl<'a> Analysis<'a> {
    /// Fails if the period range is empty, or absurdly wide, for this curve.
    pub fn new(curve: &'a LightCurve, noise: &NoisePrior, period: &PeriodPrior) -> Result<Self, Error> {
        let (prior, model) = (CyclePrior::new(period, curve.span())?, Model::new(curve, noise)?);
        Ok(Self { curve, positions: curve.positions(), model, prior, noise: None, null_maximum: None })
    }

    /// Uses `isa` in place of the best instruction set.
    #[must_use]
    pub fn with_instruction_set(mut self, isa: InstructionSet) -> Self {
        self.model.series = self.model.series.with_instruction_set(isa);
        Self { noise: None, null_maximum: None, ..self }
    }

    /// The most cycles that a template will be asked for.
    pub fn max_cycles(&self) -> f64 {
        self.prior.range.high
    }

    /// The prior of the noise.
    pub fn noise_prior(&self) -> &NoisePrior {
        &self.model.prior
    }

    /// The posterior of the noise without a signal.
    pub fn noise(&mut self) -> &NoisePosterior {
        self.noise.get_or_insert_with(|| NoisePosterior::from_model(self.model.clone(), self.curve))
    }

    fn probe<'p>(&'p self, template: &'p dyn Template) -> Probe<'p> {
        Probe::new(template, &self.positions, self.model.series.instruction_set())
    }

    /// ln B = ln Z₁ − ln Z₀, summed over every frequency and integrated over the noise, to about 0.01.
    ///
    /// Amplitudes are maximised, not integrated, so ln B ≥ 0: it ranks curves and is not betting odds.
    pub fn bayes_factor(&mut self, template: &dyn Template) -> Score {
        let noise =
            self.noise.get_or_insert_with(|| NoisePosterior::from_model(self.model.clone(), self.curve));
        let mut probe = Probe::new(template, &self.positions, self.model.series.instruction_set());
        let evidence = log_evidence(noise, &self.prior, &mut probe);
        let (value, best) = (evidence.log_evidence - noise.log_evidence(), evidence.best);
        let value = if value < 0.0 { 0.0 } else { value };
        Score { value, peak: Peak::near(best.cycles, best.step), theta: Some(best.theta), posterior: true }
    }

    /// ln B from the highest peak alone, by the scheme of Robnik et al. (2024). None where that fails.
    pub fn laplace(&mut self, template: &dyn Template) -> Option<Score> {
        self.noise();
        let (value, peak, theta) =
            laplace::log_bayes_factor(self.noise.as_ref()?, &self.prior, &mut self.probe(template))?;
        Some(Score { value, peak, theta: Some(theta), posterior: true })
    }

    /// 2(max ln L₁ − max ln L₀), with θ within six of the prior's standard deviations.
    pub fn likelihood_ratio(&mut self, template: &dyn Template) -> Score {
        let null = self.null_maximum.get_or_insert_with(|| NullMaximum::new(&self.model));
        let mut probe = Probe::new(template, &self.positions, self.model.series.instruction_set());
        let (value, peak, theta) = null.likelihood_ratio(&self.model, &self.prior, &mut probe);
        Score { value, peak, theta: Some(theta), posterior: false }
    }

    /// The highest floating-mean Lomb–Scargle score, a drop in χ² that takes the noise to be white.
    pub fn periodogram(&self, template: &dyn Template) -> Score {
        let (value, peak) = periodogram(&self.model, &self.prior, &mut self.probe(template));
        Score { value, peak, theta: None, posterior: false }
    }

    /// The best-fitting period, found more cheaply than by [`fit`](Self::fit) because the noise is held near its mode.
    pub fn period(&self, template: &dyn Template, score: &Score) -> f64 {
        let peak = match score.theta {
            Some([log_sigma, log_tau]) if score.posterior => {
                let whitener = self.model.series.whitener(log_sigma, log_tau);
                self.climb().in_frequency(&mut self.probe(template), &whitener, score.peak)
            }
            _ => score.peak,
        };
        self.curve.span() / peak.cycles
    }

    fn climb(&self) -> Climb<'_> {
        Climb {
            model: &self.model,
            range: self.prior.range,
            prior: Some(&self.prior),
            tolerance: MODE_TOLERANCE,
        }
    }

    /// The parameters at the posterior's mode for a Bayes factor, and at the maximum for the other statistics.
    pub fn fit(&self, template: &dyn Template, score: &Score) -> Result<SignalFit, Error> {
        let (peak, theta) = match score.theta {
            Some(theta) if score.posterior => {
                let (peak, theta, _) =
                    self.climb().in_all(&mut self.probe(template), score.peak, theta, &UNBOUNDED);
                (peak, Some(theta))
            }
            theta => (score.peak, theta),
        };
        let noise = theta.map(Drw::from_logs);
        let covariance: &dyn Covariance = match noise {
            Some(noise) => &noise.covariance(self.curve)?,
            None => &Diagonal::new(self.curve.error())?,
        };
        let waves =
            self.positions.iter().map(|&position| (TAU * template.phase(position, peak.cycles)).sin_cos());
        let (sines, cosines): (Vec<f64>, Vec<f64>) = waves.unzip();
        let fit = MatchedFilter::new(covariance, self.curve.value())?.fit(&[sines, cosines])?;
        let (sine, cosine, period) = (fit.amplitudes[0], fit.amplitudes[1], self.curve.span() / peak.cycles);
        Ok(SignalFit {
            period,
            period_error: peak.width.map(|width| period * width / peak.cycles),
            cycles: peak.cycles,
            amplitude: sine.hypot(cosine),
            phase: ((-cosine).atan2(sine) / TAU).rem_euclid(1.0),
            mean: fit.mean,
            noise,
        })
    }
}
