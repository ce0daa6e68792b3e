//! One curve with its priors, ready to be scored against any template.

use nst_gp::{Drw, LightCurve};
use nst_linalg::{InstructionSet, LANES, Lanes};
use nst_templates::{Panel, Shape, Template};

use crate::error::require_positive;
use crate::maximise::UNBOUNDED;
use crate::maximum_likelihood::{NullMaximum, periodogram};
use crate::peak::{Climb, Peak};
use crate::prior::CyclePrior;
use crate::probe::{Probe, Subject};
use crate::quadrature::{Model, log_evidence};
use crate::spectrum::{cycles, sweep, whitener};
use crate::{Error, NoisePosterior, NoisePrior, PeriodPrior, SignalFit, laplace};

/// The mode is found to within this of its log density.
const MODE_TOLERANCE: f64 = 0.1;

/// A curve with its priors. What all templates share, such as the null evidence, is computed once.
pub struct Analysis<'a> {
    curve: &'a LightCurve,
    positions: Vec<f64>,
    model: Model,
    prior: CyclePrior,
    shape: Shape,
    sign: Option<f64>,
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

/// One node of a period's posterior.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PeriodNode {
    /// In days.
    pub period: f64,
    /// The share of the posterior that this node stands for.
    pub mass: f64,
    /// The posterior's density in ln P.
    pub density: f64,
}

impl<'a> Analysis<'a> {
    /// Fails if the period range is empty, or absurdly wide, for this curve.
    pub fn new(curve: &'a LightCurve, noise: &NoisePrior, period: &PeriodPrior) -> Result<Self, Error> {
        let (prior, model) = (CyclePrior::new(period, curve.span())?, Model::new(curve, noise)?);
        Ok(Self {
            curve,
            positions: curve.positions(),
            model,
            prior,
            shape: Shape::default(),
            sign: None,
            noise: None,
            null_maximum: None,
        })
    }

    /// Looks for `shape` in place of a sine. Brighter is smaller if the values are `magnitudes`.
    #[must_use]
    pub fn with_shape(self, shape: &Shape, magnitudes: bool) -> Self {
        Self { shape: shape.clone(), sign: shape.polarity().sign(magnitudes), ..self }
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

    /// The range searched, in cycles across the span.
    pub fn cycles(&self) -> Panel {
        self.prior.range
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
        Probe::new(self.subject(template))
    }

    fn subject<'p>(&'p self, template: &'p dyn Template) -> Subject<'p> {
        Subject {
            template,
            positions: &self.positions,
            shape: &self.shape,
            sign: self.sign,
            isa: self.model.series.instruction_set(),
        }
    }

    fn integrate(&mut self, template: &dyn Template, masses: Option<&mut Vec<(Panel, Lanes)>>) -> Score {
        let mut noise =
            self.noise.take().unwrap_or_else(|| NoisePosterior::from_model(self.model.clone(), self.curve));
        let evidence = log_evidence(&mut noise, &self.prior, &mut self.probe(template), masses);
        let (value, best) = (evidence.log_evidence - self.noise.insert(noise).log_evidence(), evidence.best);
        let value = if value < 0.0 { 0.0 } else { value };
        Score { value, peak: Peak::near(best.cycles, best.step), theta: Some(best.theta), posterior: true }
    }

    /// ln B = ln Z₁ − ln Z₀, summed over every frequency and integrated over the noise, to about 0.01. For a
    /// shape with one amplitude it is also summed over phase and width, and is good to about 0.05.
    ///
    /// Amplitudes are maximised, not integrated, so ln B ≥ 0: it ranks curves and is not betting odds.
    pub fn bayes_factor(&mut self, template: &dyn Template) -> Score {
        self.integrate(template, None)
    }

    /// The posterior of the period if there is a signal, with the noise integrated out. Periods ascend.
    pub fn period_posterior(&mut self, template: &dyn Template) -> Vec<PeriodNode> {
        let mut masses = Vec::new();
        let log_total = self.integrate(template, Some(&mut masses)).value + self.noise().log_evidence();
        let node = |(panel, log_masses): &(Panel, Lanes), j: usize| {
            let (cycles, mass) = (panel.nodes()[j], (log_masses[j] - log_total).exp());
            PeriodNode {
                period: self.curve.span() / cycles,
                mass,
                density: mass * cycles / panel.weights()[j],
            }
        };
        let mut nodes: Vec<PeriodNode> =
            masses.iter().flat_map(|entry| (0..LANES).map(|j| node(entry, j))).collect();
        nodes.sort_by(|a, b| a.period.total_cmp(&b.period));
        nodes
    }

    /// The shape's score q at each of `frequencies`, in cycles a day, under `noise` or the errors alone.
    pub fn spectrum(
        &self,
        template: &dyn Template,
        noise: Option<Drw>,
        frequencies: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let whiteners = [whitener(&self.model.series, noise)];
        Ok(sweep(self.probe(template).maximising(), &whiteners, &cycles(self.curve, frequencies)?)
            .swap_remove(0))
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
        let null = self.null_maximum.take().unwrap_or_else(|| NullMaximum::new(&self.model));
        let (value, peak, theta) =
            null.likelihood_ratio(&self.model, &self.prior, &mut self.probe(template).maximising());
        self.null_maximum = Some(null);
        Score { value, peak, theta: Some(theta), posterior: false }
    }

    /// The highest floating-mean Lomb–Scargle score, a drop in χ² that takes the noise to be white.
    pub fn periodogram(&self, template: &dyn Template) -> Score {
        let (value, peak) = periodogram(&self.model, &self.prior, &mut self.probe(template).maximising());
        Score { value, peak, theta: None, posterior: false }
    }

    /// The best-fitting period, found more cheaply than by [`fit`](Self::fit) because the noise is held near its mode.
    pub fn period(&self, template: &dyn Template, score: &Score) -> f64 {
        let peak = match score.theta {
            Some([log_sigma, log_tau]) if score.posterior => {
                let whitener = self.model.series.whitener(log_sigma, log_tau);
                self.climb().in_frequency(&mut self.probe(template).maximising(), &whitener, score.peak)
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
                let (peak, theta, _) = self.climb().in_all(
                    &mut self.probe(template).maximising(),
                    score.peak,
                    theta,
                    &UNBOUNDED,
                );
                (peak, Some(theta))
            }
            theta => (score.peak, theta),
        };
        let mut fit = self.fit_at(template, self.curve.span() / peak.cycles, theta.map(Drw::from_logs))?;
        fit.period_error = peak.width.map(|width| fit.period * width / peak.cycles);
        Ok(fit)
    }

    /// The best amplitudes, phase and offsets at a given period, under `noise` or the errors alone.
    pub fn fit_at(
        &self,
        template: &dyn Template,
        period: f64,
        noise: Option<Drw>,
    ) -> Result<SignalFit, Error> {
        require_positive("the period", period)?;
        SignalFit::new(self.curve, &self.model.series, self.subject(template), period, noise)
    }
}
