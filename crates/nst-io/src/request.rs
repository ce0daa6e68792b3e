//! What a user asked of a search, before defaults: the one place where flags and keywords become settings.

use std::path::{Path, PathBuf};

use nst_search::inspect::InspectPlan;
use nst_search::{
    After, Amplitudes, Bin, Catalog, Error, ErrorScale, Evidence, LogFlux, NoiseChoice, NoiseModel, Outliers,
    Preset, Settings, Statistic, Survey,
};
use nst_templates::{CycleLengths, Shape};
use serde::Serialize;
use serde_json::Value;

use crate::catalog::has_times;
use crate::table::Cell;
use crate::table::cell;
use crate::{ReadOptions, read_catalog, read_prior, read_shape};

/// The settings that were given. Each that is `None` keeps its default; the rest are those of [`Settings`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are those of `Settings`")]
pub struct Request {
    /// Whether to start from [`Settings::paper`].
    pub paper: bool,
    /// A preset that follows the sampling, which [`suit`](Self::suit) completes.
    pub preset: Option<Preset>,
    pub statistic: Option<Statistic>,
    pub evidence: Option<Evidence>,
    pub accuracy: Option<f64>,
    pub noise_model: Option<NoiseModel>,
    pub amplitudes: Option<Amplitudes>,
    pub error_scale: Option<ErrorScale>,
    pub log_flux: Option<LogFlux>,
    /// A prior's name, or the path of a prior file.
    pub noise_prior: Option<String>,
    pub noise_predictors: Vec<String>,
    pub outliers: Option<Outliers>,
    pub bin: Option<Bin>,
    pub join: bool,
    /// A time in days, a date, or `catalog`.
    pub after: Option<String>,
    pub min_period: Option<f64>,
    /// Infinity means no limit.
    pub max_period: Option<f64>,
    pub min_cycles: Option<f64>,
    pub period_slope: Option<f64>,
    /// A shape's name, or the path of a table of phase and value.
    pub shape: Option<String>,
    pub min_points: Option<usize>,
    pub cycle_lengths: Option<CycleLengths>,
    pub beta: Option<f64>,
    pub nulls: Option<usize>,
    pub simulations: Option<usize>,
    pub seed: Option<u64>,
    pub fdr: Option<f64>,
    pub picked_from: Option<u64>,
    /// A table of ids, with redshifts, what was published of candidates, or any other columns.
    pub catalog: Option<PathBuf>,
}

fn set<T>(field: &mut T, given: Option<T>) {
    if let Some(value) = given {
        *field = value;
    }
}

/// The value of `setting` that `text` names, or else the one in the file that it names.
fn named_or_read<T, E: std::fmt::Display>(
    setting: &str,
    text: &str,
    named: Result<T, E>,
    read: impl FnOnce(&Path) -> Result<T, crate::Error>,
) -> Result<T, Error> {
    match named {
        Ok(value) => Ok(value),
        Err(_) if Path::new(text).exists() => {
            read(Path::new(text)).map_err(|error| Error::Setting(error.to_string()))
        }
        Err(error) => Err(Error::Setting(format!("`{setting}`: {error}, and there is no such file"))),
    }
}

impl Request {
    /// The noise prior that was asked for, read from its file if it has one.
    pub fn noise_choice(&self) -> Result<Option<NoiseChoice>, Error> {
        let read = |path: &Path| read_prior(path).map(NoiseChoice::Given);
        self.noise_prior
            .as_deref()
            .map(|text| named_or_read("noise_prior", text, text.parse(), read))
            .transpose()
    }

    /// The shape that was asked for, read from its file if it has one.
    pub fn shape(&self) -> Result<Option<Shape>, Error> {
        self.shape.as_deref().map(|text| named_or_read("shape", text, text.parse(), read_shape)).transpose()
    }

    /// Where curves are cut. A catalogue with times asks for that by itself.
    fn after(&self) -> Result<Option<After>, Error> {
        let Some(text) = self.after.as_deref() else {
            let has_times = self.catalog.as_deref().is_some_and(has_times);
            return Ok(has_times.then_some(After::Catalog));
        };
        match cell::parse(text.trim().as_bytes(), cell::Decimal::Point) {
            Cell::Number(time) | Cell::Date(time) => Ok(Some(After::Time(time))),
            _ if text == "catalog" => Ok(Some(After::Catalog)),
            _ => Err(Error::Setting(format!(
                "`after`: '{text}' is not a time in days, or a date such as 2015-01-07"
            ))),
        }
    }

    /// Reads the catalogue, if one was given.
    pub fn catalog(&self) -> Result<Option<Catalog>, crate::Error> {
        self.catalog.as_deref().map(read_catalog).transpose()
    }

    /// What was given, laid over the preset, or over `defaults` if there is none. The result is valid and resolved.
    pub fn over(&self, defaults: Settings) -> Result<Settings, Error> {
        let mut settings = if self.paper { Settings::paper() } else { defaults };
        if let Some(preset) = self.preset {
            settings = preset.over(settings)?;
        }
        set(&mut settings.statistic, self.statistic);
        set(&mut settings.evidence, self.evidence);
        set(&mut settings.accuracy, self.accuracy);
        set(&mut settings.noise_prior, self.noise_choice()?);
        settings.noise_predictors.extend(self.noise_predictors.iter().map(|name| name.trim().to_owned()));
        set(&mut settings.outliers, self.outliers);
        settings.join |= self.join;
        settings.after = self.after()?.or(settings.after);
        set(
            &mut settings.periods.max_period,
            self.max_period.map(|days| (days != f64::INFINITY).then_some(days)),
        );
        set(&mut settings.periods.min_cycles, self.min_cycles);
        set(&mut settings.periods.slope, self.period_slope);
        set(&mut settings.shape, self.shape()?);
        let provisional = self.preset.map(|_| settings.periods.min_period);
        self.set_shortest(&mut settings, provisional);
        set(&mut settings.min_points, self.min_points);
        set(&mut settings.null_template.cycle_lengths, self.cycle_lengths);
        set(&mut settings.null_template.beta, self.beta);
        set(&mut settings.null_template.seed, self.seed);
        set(&mut settings.nulls, self.nulls);
        set(&mut settings.simulations, self.simulations);
        set(&mut settings.fdr, self.fdr);
        settings.picked_from = self.picked_from.or(settings.picked_from);
        let settings = self.with_model(settings)?;
        settings.validate()?;
        Ok(settings)
    }

    /// Sets the shortest period to the one given, or else to a `preset`'s, and bins that follow it unless given.
    fn set_shortest(&self, settings: &mut Settings, preset: Option<f64>) {
        let longest = settings.periods.max_period.filter(|&days| days > 0.0).unwrap_or(f64::INFINITY);
        let fitting = preset.map(|days| if days < longest { days } else { 0.1 * longest });
        if let Some(shortest) = self.min_period.or(fitting) {
            settings.periods.min_period = shortest;
            settings.bin = Bin::following(shortest, &settings.shape);
        }
        set(&mut settings.bin, self.bin);
    }

    /// The `settings` of [`over`](Self::over), with what a preset takes from the sampling of `survey`.
    pub fn suit(&self, mut settings: Settings, survey: &dyn Survey) -> Result<Settings, Error> {
        if let Some(preset) = self.preset {
            let shortest = preset.min_period(survey)?;
            self.set_shortest(&mut settings, shortest);
        }
        Ok(settings)
    }

    /// `settings` with the model that was asked for, or else the one that their other values need.
    fn with_model(&self, mut settings: Settings) -> Result<Settings, Error> {
        if self.noise_model == Some(NoiseModel::Family) && self.noise_prior.is_none() && self.preset.is_none()
        {
            // What was given wins over a preset's prior, which is of the walk.
            settings.noise_prior = NoiseChoice::Auto;
        }
        if settings.noise_prior == NoiseChoice::Paper {
            settings.amplitudes = Amplitudes::Maximised;
        }
        set(&mut settings.noise_model, self.noise_model);
        let mut settings = settings.resolved();
        set(&mut settings.amplitudes, self.amplitudes);
        set(&mut settings.error_scale, self.error_scale);
        set(&mut settings.log_flux, self.log_flux);
        let settings = settings.resolved();

        let refusal = if self.noise_model.is_some_and(|model| model != settings.noise_model) {
            "`noise_model = family` cannot be used with `evidence = laplace`, `statistic = likelihood-ratio` or a \
             noise prior of the damped random walk; leave that out, or fit a new prior with `fit-prior`"
        } else if self.amplitudes.is_some_and(|amplitudes| amplitudes != settings.amplitudes) {
            "`amplitudes = integrated` cannot be used with `evidence = laplace` or `statistic = likelihood-ratio`, \
             which maximise them; leave one out"
        } else if self.error_scale.is_some_and(|scale| scale != settings.error_scale) {
            "`error_scale = auto` needs `noise_model = family`; the damped random walk takes the errors as quoted"
        } else if self.log_flux.is_some_and(|choice| choice != settings.log_flux) {
            "`log_flux = auto` chooses by the evidence of the noise family, which the damped random walk and the \
             periodogram do not use; give `log_flux = on` or `log_flux = off`"
        } else {
            return Ok(settings);
        };
        Err(Error::Setting(refusal.into()))
    }

    /// `settings` with the model and bins of a `stored` search that is to go on, unless others were asked for.
    ///
    /// In format 1, a command line that named neither meant the paper's model, and nightly bins. In format 2 it meant
    /// the quoted errors and the values as they are.
    pub fn resuming(&self, mut settings: Settings, stored: &Settings) -> Settings {
        settings.noise_model = self.noise_model.unwrap_or(stored.noise_model);
        settings.amplitudes = self.amplitudes.unwrap_or(stored.amplitudes);
        settings.error_scale = self.error_scale.unwrap_or(stored.error_scale);
        settings.log_flux = self.log_flux.unwrap_or(stored.log_flux);
        settings.guards = stored.guards;
        settings.bin = self.bin.unwrap_or(stored.bin);
        settings
    }

    /// The command line that repeats a run of `command` on `inputs`: a flag for all that is not the default.
    pub fn command(
        &self,
        command: &str,
        inputs: &[PathBuf],
        settings: &Settings,
        options: &ReadOptions,
    ) -> Vec<String> {
        let mut defaults = Settings::default();
        if settings.noise_prior == NoiseChoice::Paper {
            defaults.amplitudes = Amplitudes::Maximised;
        }
        // What the other settings imply needs no flag.
        let mut implied = settings.clone();
        (implied.error_scale, implied.log_flux) = (defaults.error_scale, defaults.log_flux);
        let implied = implied.resolved();
        (defaults.error_scale, defaults.log_flux) = (implied.error_scale, implied.log_flux);
        defaults.bin = Bin::following(settings.periods.min_period, &settings.shape);
        let mut words = vec!["nst-cli".into(), command.into()];
        words.extend(inputs.iter().map(|path| path.display().to_string()));
        for (name, value) in changed(settings, &defaults).chain(changed(options, &ReadOptions::default())) {
            let value = match (name.as_str(), value) {
                ("keep_flagged" | "join" | "guards", _) => continue,
                (_, Value::String(text)) => text,
                ("noise_prior", _) => self.noise_prior.clone().unwrap_or_default(),
                ("noise_predictors", _) => settings.noise_predictors.join(","),
                ("shape", _) => self.shape.clone().unwrap_or_default(),
                (_, value) => value.to_string(),
            };
            words.extend([format!("--{}", name.replace('_', "-")), value]);
        }
        words.extend(self.catalog.iter().flat_map(|path| ["--catalog".into(), path.display().to_string()]));
        words.extend(settings.join.then(|| "--join".into()));
        words.extend(options.keep_flagged.then(|| "--keep-flagged".into()));
        words
    }
}

/// The flags of `inspect` that ask for this `plan`, on the objects with these `ids`.
pub fn inspect_flags(plan: &InspectPlan, ids: &[String]) -> Vec<String> {
    let counts = |plan: &InspectPlan| {
        [plan.nulls as u64, plan.simulations as u64, plan.picked_from, plan.periods as u64]
    };
    let named = ["nulls", "simulations", "picked-from", "periods"].into_iter().zip(counts(plan));
    let changed = named.zip(counts(&InspectPlan::default())).filter(|((_, count), default)| count != default);
    let mut words: Vec<String> = ids.iter().map(|id| format!("--object={id}")).collect();
    words.extend(plan.holdout.map(|share| format!("--holdout={share}")));
    words.extend(changed.map(|((flag, count), _)| format!("--{flag}={count}")));
    words
}

/// The fields of `ours` that differ from those of `defaults`, as they are stored.
fn changed<T: Serialize>(ours: &T, defaults: &T) -> impl Iterator<Item = (String, Value)> + use<T> {
    let defaults = serde_json::to_value(defaults).unwrap_or_default();
    let fields = serde_json::to_value(ours).ok().and_then(|fields| fields.as_object().cloned());
    fields.into_iter().flatten().filter(move |(name, value)| defaults[name] != *value)
}
