//! One curve with its priors, ready to be scored against any template.

mod blend;
mod oscillation;
mod routes;

use nst_gp::{Drw, LightCurve, Process};
use nst_linalg::{AmplitudePrior, InstructionSet, Series};
use nst_templates::{Panel, Shape, Template};

use crate::best::maximise::UNBOUNDED;
use crate::best::{Climb, NullMaximum, periodogram};
use crate::error::require_positive;
use crate::mixture::Mixture;
use crate::paper::laplace;
use crate::plan::{DEFAULT_ACCURACY, NOTABLE, Plan, check_accuracy};
use crate::prior::{CyclePrior, scatter};
use crate::signal::{Probe, Subject, folding};
use crate::spectrum::{cycles, sweep, whitener};
use crate::walk::Model;
use crate::{
    Error, FamilyPosterior, FamilyPrior, NoisePosterior, NoisePrior, PeriodPrior, Route, Score, SignalFit,
};

/// An integrated amplitude's standard deviation is equally likely to be each of these times its scale.
const AMPLITUDE_RATIOS: [f64; 3] = [1.0 / 9.0, 1.0 / 3.0, 1.0];
/// The mode is found to within this of its log density.
const MODE_TOLERANCE: f64 = 0.1;

/// A curve with its priors. What all templates share, such as the null evidence, is computed once.
pub struct Analysis<'a> {
    curve: &'a LightCurve,
    positions: Vec<f64>,
    /// The paper's model, which the Laplace scheme and the likelihood ratio always use.
    model: Model,
    /// The noise of the Bayes factor. For the paper's model it is the walk alone.
    family: FamilyPrior,
    integrates_mean: bool,
    /// None if amplitudes are maximised.
    amplitude_scale: Option<f64>,
    /// The model's series in single precision, if that serves for the integral over those amplitudes.
    single: Option<Series>,
    prior: CyclePrior,
    shape: Shape,
    sign: Option<f64>,
    accuracy: f64,
    is_exact: bool,
    noise: Option<NoisePosterior>,
    family_noise: Option<FamilyPosterior>,
    null_maximum: Option<NullMaximum>,
}

impl<'a> Analysis<'a> {
    /// The model of Robnik et al. (2024): a damped random walk, with the mean and the amplitudes maximised.
    ///
    /// Fails if the period range is empty, or absurdly wide, for this curve.
    pub fn new(curve: &'a LightCurve, noise: &NoisePrior, period: &PeriodPrior) -> Result<Self, Error> {
        Ok(Self {
            curve,
            positions: curve.positions(),
            prior: CyclePrior::new(period, curve.span())?,
            model: Model::new(curve, noise)?,
            family: FamilyPrior::walk(*noise),
            integrates_mean: false,
            amplitude_scale: None,
            single: None,
            shape: Shape::default(),
            sign: None,
            accuracy: DEFAULT_ACCURACY,
            is_exact: false,
            noise: None,
            family_noise: None,
            null_maximum: None,
        })
    }

    /// The true Bayes factor against a family of noise, with the mean and the amplitudes integrated out.
    ///
    /// Fails as [`new`](Self::new) does.
    pub fn under_family(
        curve: &'a LightCurve,
        noise: &FamilyPrior,
        period: &PeriodPrior,
    ) -> Result<Self, Error> {
        let walk = Self::new(curve, &noise.pooled(), period)?;
        Ok(Self { family: noise.clone(), integrates_mean: true, ..walk }
            .with_amplitude_scale(Some(scatter(curve))))
    }

    /// Integrates the amplitudes out under normal priors whose standard deviation is 1/9, 1/3 or 1 times `scale`,
    /// or maximises them if there is none. Under a family, the default is the curve's standard deviation.
    #[must_use]
    pub fn with_amplitude_scale(self, scale: Option<f64>) -> Self {
        let scaled = Self { amplitude_scale: scale, family_noise: None, ..self };
        let least = scaled.family.least_error_scale();
        let in_single = |amplitudes| scaled.model.series.in_single_precision_down_to(&amplitudes, least);
        Self { single: scaled.amplitudes().and_then(in_single), ..scaled }
    }

    /// The sizes that a signal is equally likely to have. An oscillator's are never maximised.
    fn sizes(&self) -> [f64; 3] {
        let scale = self.amplitude_scale.unwrap_or_else(|| scatter(self.curve));
        AMPLITUDE_RATIOS.map(|ratio| ratio * scale)
    }

    fn amplitudes(&self) -> Option<AmplitudePrior> {
        self.amplitude_scale.map(|_| AmplitudePrior::new(self.sizes()))
    }

    /// Looks for `shape` in place of a sine. Brighter is smaller if the values are `magnitudes`.
    ///
    /// Only the Bayes factor and its fit know of a [drifting phase](Shape::quasi_periodic). The rest take that for a sine.
    #[must_use]
    pub fn with_shape(self, shape: &Shape, magnitudes: bool) -> Self {
        Self { shape: shape.clone(), sign: shape.polarity().sign(magnitudes), ..self }
    }

    /// Aims at this error in ln B, from 0.003 to 0.3, in place of the [default](DEFAULT_ACCURACY).
    pub fn with_accuracy(self, accuracy: f64) -> Result<Self, Error> {
        check_accuracy(accuracy)?;
        Ok(Self { accuracy, family_noise: None, ..self })
    }

    /// Takes the [exact route](Route::Exact), which costs hundreds to thousands of times as much.
    #[must_use]
    pub fn exactly(self) -> Self {
        Self { is_exact: true, ..self }
    }

    fn is_paper_model(&self) -> bool {
        !self.integrates_mean && self.amplitude_scale.is_none() && !self.shape.is_quasi_periodic()
    }

    fn plan(&self) -> Plan {
        Plan::new(self.accuracy, self.is_exact, self.is_paper_model(), self.prior.range.width())
            .with_harmonics(self.shape.harmonics())
    }

    /// Uses `isa` in place of the best instruction set.
    #[must_use]
    pub fn with_instruction_set(mut self, isa: InstructionSet) -> Self {
        self.model.series = self.model.series.with_instruction_set(isa);
        self.single = self.single.map(|series| series.with_instruction_set(isa));
        Self { noise: None, family_noise: None, null_maximum: None, ..self }
    }

    /// The most cycles that a template will be asked for.
    pub fn max_cycles(&self) -> f64 {
        self.prior.range.high
    }

    /// The range searched, in cycles across the span.
    pub fn cycles(&self) -> Panel {
        self.prior.range
    }

    /// The prior of the damped random walk. Under a family, it is the [pooled](FamilyPrior::pooled) one.
    pub fn noise_prior(&self) -> &NoisePrior {
        &self.model.prior
    }

    /// The posterior of the damped random walk without a signal.
    pub fn noise(&mut self) -> &NoisePosterior {
        self.noise.get_or_insert_with(|| NoisePosterior::from_model(self.model.clone(), self.curve))
    }

    /// The prior of the Bayes factor's noise. For the paper's model it has the walk alone.
    pub fn family(&self) -> &FamilyPrior {
        &self.family
    }

    /// The posterior of the Bayes factor's noise without a signal.
    pub fn family_noise(&mut self) -> &FamilyPosterior {
        let posterior = self.take_family_noise();
        self.family_noise.insert(posterior)
    }

    fn take_family_noise(&mut self) -> FamilyPosterior {
        match self.family_noise.take() {
            Some(posterior) => posterior,
            None if self.plan().route == Route::Paper => FamilyPosterior::of_walk(self.noise()),
            None => FamilyPosterior::of(self.mixture(), self.curve, self.plan().tolerances()),
        }
    }

    fn mixture(&self) -> Mixture<'_> {
        let series = self.single.as_ref().unwrap_or(&self.model.series);
        Mixture { series, prior: &self.family, integrates_mean: self.integrates_mean }
    }

    /// A probe whose scores are drops in χ².
    fn probe<'p>(&'p self, template: &'p dyn Template) -> Probe<'p> {
        Probe::new(self.subject(template))
    }

    /// What makes a probe's scores those of the Bayes factor.
    fn bayes_subject<'p>(&'p self, template: &'p dyn Template) -> Subject<'p> {
        Subject { amplitudes: self.amplitudes(), ..self.subject(template) }
    }

    fn subject<'p>(&'p self, template: &'p dyn Template) -> Subject<'p> {
        Subject {
            template,
            positions: &self.positions,
            shape: &self.shape,
            sign: self.sign,
            amplitudes: None,
            oscillator: None,
            is_single: false,
            is_folded: !self.is_paper_model() && folding::suits(&self.shape, self.positions.len()),
            isa: self.model.series.instruction_set(),
        }
    }

    /// The shape's score q at each of `frequencies`, in cycles a day, under a walk or the errors alone.
    pub fn spectrum(
        &self,
        template: &dyn Template,
        noise: Option<Drw>,
        frequencies: &[f64],
    ) -> Result<Vec<f64>, Error> {
        self.spectrum_under(template, noise.map(Process::from), frequencies)
    }

    /// The same as [`spectrum`](Self::spectrum), under any noise of the family.
    pub fn spectrum_under(
        &self,
        template: &dyn Template,
        noise: Option<Process>,
        frequencies: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let whiteners = [whitener(&self.model.series, noise)];
        Ok(sweep(self.probe(template).maximising(), &whiteners, &cycles(self.curve, frequencies)?)
            .swap_remove(0))
    }

    /// ln B from the highest peak alone, by the scheme and the model of Robnik et al. (2024). None where that fails.
    pub fn laplace(&mut self, template: &dyn Template) -> Option<Score> {
        self.noise();
        let (value, peak, theta) =
            laplace::log_bayes_factor(self.noise.as_ref()?, &self.prior, &mut self.probe(template))?;
        Some(Score::near_mode(value, peak, theta))
    }

    /// 2(max ln L₁ − max ln L₀), for the damped random walk with θ within six of the prior's standard deviations.
    pub fn likelihood_ratio(&mut self, template: &dyn Template) -> Score {
        let null = self.null_maximum.take().unwrap_or_else(|| NullMaximum::new(&self.model));
        let (value, peak, theta) =
            null.likelihood_ratio(&self.model, &self.prior, &mut self.probe(template).maximising());
        self.null_maximum = Some(null);
        Score::at_maximum(value, peak, Some(theta))
    }

    /// The highest floating-mean Lomb–Scargle score, a drop in χ² that takes the noise to be white.
    pub fn periodogram(&self, template: &dyn Template) -> Score {
        let (value, peak) = periodogram(&self.model, &self.prior, &mut self.probe(template).maximising());
        Score::at_maximum(value, peak, None)
    }

    /// The best-fitting period, found more cheaply than by [`fit`](Self::fit) because the noise is held near its mode.
    pub fn period(&self, template: &dyn Template, score: &Score) -> f64 {
        if let Some(heaviest) = score.heaviest.filter(|_| score.oscillation.is_some()) {
            return self.curve.span() / heaviest.mean;
        }
        let peak = match score.theta {
            Some(theta) if score.posterior => {
                let (climb, mut probe) = self.climb(template, score);
                climb.in_frequency(&mut probe, &climb.whitener(theta), score.peak)
            }
            _ => score.peak,
        };
        self.curve.span() / peak.cycles
    }

    /// The noise beside the best fit, near its mode. None for the white periodogram.
    pub fn noise_beside(&self, score: &Score) -> Option<Process> {
        score.theta.map(|theta| self.process(score, theta))
    }

    fn process(&self, score: &Score, theta: [f64; 2]) -> Process {
        let scales = Drw::from_logs(theta);
        score.component.map_or(scales.into(), |component| self.family.process(component, scales))
    }

    /// The way up the posterior that `score` came from, and the probe to take along.
    fn climb<'p>(&'p self, template: &'p dyn Template, score: &Score) -> (Climb<'p>, Probe<'p>) {
        let climb = Climb {
            model: &self.model,
            component: score.component.map(|k| (self.mixture().form(k), self.family.components()[k].prior)),
            range: score.heaviest.map_or(self.prior.range, |heaviest| heaviest.summit),
            prior: Some(&self.prior),
            tolerance: MODE_TOLERANCE,
        };
        let subject =
            if score.component.is_some() { self.bayes_subject(template) } else { self.subject(template) };
        (climb, Probe::new(subject).maximising())
    }

    /// The period and noise at the posterior's mode for a Bayes factor, and at the maximum for the other
    /// statistics, with the amplitudes that fit best there.
    ///
    /// Except on the [paper's route](Route::Paper), the mode is that of the peak in frequency with the most mass. An
    /// oscillation's period is the mean of that peak.
    pub fn fit(&self, template: &dyn Template, score: &Score) -> Result<SignalFit, Error> {
        if let Some(fit) = self.fit_of_oscillation(template, score) {
            return fit;
        }
        let (peak, theta) = match score.theta {
            Some(theta) if score.posterior => {
                let (climb, mut probe) = self.climb(template, score);
                let (peak, theta, _) = climb.in_all(&mut probe, score.peak, theta, &UNBOUNDED);
                (peak, Some(theta))
            }
            theta => (score.peak, theta),
        };
        let noise = theta.map(|theta| self.process(score, theta));
        let mut fit = self.fit_under(template, self.curve.span() / peak.cycles, noise)?;
        let is_inside = self.prior.range.low < peak.cycles && peak.cycles < self.prior.range.high;
        let spread = score
            .heaviest
            .filter(|_| is_inside && score.value > NOTABLE)
            .map(|heaviest| heaviest.error_of(peak.cycles));
        fit.period_error = spread
            .into_iter()
            .chain(peak.width)
            .reduce(f64::max)
            .map(|width| fit.period * width / peak.cycles);
        Ok(fit)
    }

    /// The best amplitudes, phase and offsets at a given period, under a walk or the errors alone.
    pub fn fit_at(
        &self,
        template: &dyn Template,
        period: f64,
        noise: Option<Drw>,
    ) -> Result<SignalFit, Error> {
        self.fit_under(template, period, noise.map(Process::from))
    }

    /// The same as [`fit_at`](Self::fit_at), under any noise of the family.
    pub fn fit_under(
        &self,
        template: &dyn Template,
        period: f64,
        noise: Option<Process>,
    ) -> Result<SignalFit, Error> {
        require_positive("the period", period)?;
        SignalFit::new(self.curve, &self.model.series, self.subject(template), period, noise)
    }
}
