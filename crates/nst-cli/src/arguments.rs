//! The flags that commands share, each resolved once into the library's own settings.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Result, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use nst_io::{Column, Dataset, ReadOptions, TimeUnit};
use nst_search::{
    Amplitudes, Bin, Catalog, Evidence, NoiseChoice, NoiseModel, Outliers, Settings, Statistic, Survey,
};
use nst_templates::{CycleLengths, Shape};

use crate::console::Console;

/// A parser that lists the variants of one of the library's enums in help and in completions.
pub(crate) fn one_of<T>(all: &'static [T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: Copy + FromStr<Err = nst_search::Error> + Send + Sync,
{
    PossibleValuesParser::new(all.iter().map(|&variant| name(variant))).try_map(|name| name.parse::<T>())
}

/// A number, or a fraction such as 8/3.
fn fraction(text: &str) -> Result<f64, String> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    let number = |part: &str| {
        part.parse::<f64>().map_err(|_| format!("'{text}' is not a number, or a fraction such as 8/3"))
    };
    Ok(number(above)? / number(below)?)
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Reading (columns by name or by number from 1; detected unless given)")]
pub(crate) struct ReadArguments {
    /// The objects' names; `none` makes each file one object
    #[arg(long, value_name = "COLUMN")]
    id_column: Option<Column>,
    /// The times
    #[arg(long, value_name = "COLUMN")]
    time_column: Option<Column>,
    /// The magnitudes or fluxes
    #[arg(long, value_name = "COLUMN")]
    value_column: Option<Column>,
    /// Their errors; `none` estimates one for each curve
    #[arg(long, value_name = "COLUMN")]
    error_column: Option<Column>,
    /// The bands; `none` joins them
    #[arg(long, value_name = "COLUMN")]
    band_column: Option<Column>,
    /// Read this band alone [default: all]
    #[arg(long, value_name = "NAME")]
    band: Option<String>,
    /// days, seconds or years [default: what the file states, or days]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<TimeUnit>,
    /// Whether the values are magnitudes, not fluxes [default: by the column's name, or the values' size]
    #[arg(long, value_name = "true|false", hide_possible_values = true)]
    magnitudes: Option<bool>,
    /// Keep the rows that the survey's quality flags mark as bad
    #[arg(long)]
    keep_flagged: bool,
}

impl ReadArguments {
    pub(crate) fn options(&self) -> ReadOptions {
        let (mut options, given) = (ReadOptions::default(), self.clone());
        options.id_column = given.id_column;
        options.time_column = given.time_column;
        options.value_column = given.value_column;
        options.error_column = given.error_column;
        options.band_column = given.band_column;
        options.band = given.band;
        options.time_unit = given.time_unit;
        options.magnitudes = given.magnitudes;
        options.keep_flagged = given.keep_flagged;
        options
    }

    /// Reads `inputs`, and tells the user what was made of them.
    pub(crate) fn read(&self, inputs: &[PathBuf], console: &Console) -> Result<Dataset> {
        let spinner = console.spinner("Reading");
        let dataset = Dataset::read(inputs, &self.options())?;
        drop(spinner);
        let reading = dataset.reading();
        if let (0, [only]) = (reading.files, &reading.unreadable[..]) {
            bail!("{only}");
        }
        reading.unreadable.iter().for_each(|reason| console.unreadable(reason));
        for (columns, files) in reading.columns.iter().take(10) {
            console.note(format!(
                "Columns: {columns}{}",
                if reading.files > 1 {
                    format!(" ({files} of {} files)", reading.files)
                } else {
                    String::new()
                }
            ));
        }
        reading.warnings.iter().for_each(|warning| console.warn(warning));
        ensure!(dataset.size() > 0, "the input holds no light curve that can be used");
        Ok(dataset)
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Preset {
    /// The model, noise prior and outlier rule of Robnik et al. (2024)
    Paper,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Lengths {
    /// Seven fixed lengths, then random ones
    Paper,
    /// All random
    Random,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Searching")]
pub(crate) struct SearchArguments {
    /// Other defaults; a flag given beside it wins
    #[arg(long)]
    preset: Option<Preset>,
    /// What the score is [default: bayes-factor]
    #[arg(long, value_parser = one_of(Statistic::ALL, Statistic::name))]
    statistic: Option<Statistic>,
    /// Integrate over every frequency, or around the highest peak [default: full]
    #[arg(long, value_parser = one_of(Evidence::ALL, Evidence::name))]
    evidence: Option<Evidence>,
    /// Six kinds of red noise, or the damped random walk alone [default: family]
    #[arg(long, value_parser = one_of(NoiseModel::ALL, NoiseModel::name))]
    noise_model: Option<NoiseModel>,
    /// Integrate the amplitudes out, which makes the Bayes factor betting odds, or fit them [default: integrated]
    #[arg(long, value_parser = one_of(Amplitudes::ALL, Amplitudes::name))]
    amplitudes: Option<Amplitudes>,
    /// auto, paper, fit, wide, or a file from `fit-prior` [default: auto, which is fit from 200 curves up, else wide]
    #[arg(long, value_name = "PRIOR")]
    noise_prior: Option<String>,
    /// How bad points are found [default: loo, by leave-one-out residuals]
    #[arg(long, value_parser = one_of(Outliers::ALL, Outliers::name))]
    outliers: Option<Outliers>,
    /// nightly, none, or a width in days [default: nightly]
    #[arg(long, allow_negative_numbers = true)]
    bin: Option<Bin>,
    /// The shortest period [default: 60]
    #[arg(long, value_name = "DAYS", allow_negative_numbers = true)]
    min_period: Option<f64>,
    /// The longest period [default: the span over --min-cycles]
    #[arg(long, value_name = "DAYS", allow_negative_numbers = true)]
    max_period: Option<f64>,
    /// The fewest cycles in a curve's span [default: 2]
    #[arg(long, value_name = "CYCLES", allow_negative_numbers = true)]
    min_cycles: Option<f64>,
    /// The prior goes as the period to this power; -1 is flat in its logarithm [default: 8/3]
    #[arg(long, value_name = "SLOPE", value_parser = fraction, allow_hyphen_values = true)]
    period_slope: Option<f64>,
    /// sine, harmonics:K, sawtooth, flare, transit, or a file of phase and value [default: sine]
    #[arg(long)]
    shape: Option<String>,
    /// Skip a curve with fewer points after cleaning [default: 10]
    #[arg(long, value_name = "N")]
    min_points: Option<usize>,
    /// The null template's cycles [default: paper]
    #[arg(long)]
    cycle_lengths: Option<Lengths>,
    /// How far the null template is from periodic, from 0 to 1 [default: 1]
    #[arg(long, allow_negative_numbers = true)]
    beta: Option<f64>,
    /// The number of null templates for each curve [default: 1]
    #[arg(long, value_name = "K")]
    pub(crate) nulls: Option<usize>,
    /// Also score this many mocks of each curve, drawn from the noise model
    #[arg(long, value_name = "K")]
    pub(crate) simulations: Option<usize>,
    /// The seed of null templates and mocks [default: 0]
    #[arg(long)]
    seed: Option<u64>,
    /// The false discovery rate at which a curve is a discovery [default: 0.1]
    #[arg(long, value_name = "RATE", allow_negative_numbers = true)]
    fdr: Option<f64>,
    /// A table with columns id and redshift, for --statistic posterior-odds
    #[arg(long, value_name = "FILE")]
    catalog: Option<PathBuf>,
}

fn set<T>(field: &mut T, given: Option<T>) {
    if let Some(value) = given {
        *field = value;
    }
}

pub(crate) fn noise_choice(text: &str) -> Result<NoiseChoice> {
    match text.parse() {
        Ok(choice) => Ok(choice),
        Err(error) if !Path::new(text).exists() => bail!("--noise-prior: {error}, and there is no such file"),
        Err(_) => Ok(NoiseChoice::Given(nst_io::read_prior(Path::new(text))?)),
    }
}

pub(crate) fn shape(text: &str) -> Result<Shape> {
    match text.parse() {
        Ok(shape) => Ok(shape),
        Err(error) if !Path::new(text).exists() => bail!("--shape: {error}, and there is no such file"),
        Err(_) => Ok(nst_io::read_shape(Path::new(text))?),
    }
}

impl SearchArguments {
    pub(crate) fn settings(&self) -> Result<Settings> {
        self.over(Settings::default())
    }

    /// The flags laid over the preset, or over `defaults` if there is none.
    pub(crate) fn over(&self, defaults: Settings) -> Result<Settings> {
        let mut settings = self.preset.map_or(defaults, |Preset::Paper| Settings::paper());
        set(&mut settings.statistic, self.statistic);
        set(&mut settings.evidence, self.evidence);
        set(&mut settings.noise_prior, self.noise_prior.as_deref().map(noise_choice).transpose()?);
        set(&mut settings.outliers, self.outliers);
        set(&mut settings.bin, self.bin);
        set(&mut settings.periods.min_period, self.min_period);
        set(
            &mut settings.periods.max_period,
            self.max_period.map(|days| Some(days).filter(|&days| days != f64::INFINITY)),
        );
        set(&mut settings.periods.min_cycles, self.min_cycles);
        set(&mut settings.periods.slope, self.period_slope);
        set(&mut settings.shape, self.shape.as_deref().map(shape).transpose()?);
        set(&mut settings.min_points, self.min_points);
        let lengths = self.cycle_lengths.map(|lengths| match lengths {
            Lengths::Paper => CycleLengths::Paper,
            Lengths::Random => CycleLengths::Random,
        });
        set(&mut settings.null_template.cycle_lengths, lengths);
        set(&mut settings.null_template.beta, self.beta);
        set(&mut settings.null_template.seed, self.seed);
        set(&mut settings.nulls, self.nulls);
        set(&mut settings.simulations, self.simulations);
        set(&mut settings.fdr, self.fdr);
        settings.validate()?;
        self.with_model(settings)
    }

    /// `settings` with the model that the flags name, or else the one that their other values need.
    fn with_model(&self, mut settings: Settings) -> Result<Settings> {
        if self.noise_model == Some(NoiseModel::Family) && self.noise_prior.is_none() {
            // The flag wins over a preset's prior, which is of the walk.
            settings.noise_prior = NoiseChoice::Auto;
        }
        if settings.noise_prior == NoiseChoice::Paper {
            settings.amplitudes = Amplitudes::Maximised;
        }
        set(&mut settings.noise_model, self.noise_model);
        let mut settings = settings.resolved();
        set(&mut settings.amplitudes, self.amplitudes);
        let settings = settings.resolved();
        ensure!(
            self.noise_model.is_none_or(|model| model == settings.noise_model),
            "--noise-model family cannot be used with --evidence laplace, --statistic likelihood-ratio or a noise \
             prior of the damped random walk; leave that out, or fit a new prior with `fit-prior`"
        );
        ensure!(
            self.amplitudes.is_none_or(|amplitudes| amplitudes == settings.amplitudes),
            "--amplitudes integrated cannot be used with --evidence laplace or --statistic likelihood-ratio, which \
             maximise them; leave one out"
        );
        Ok(settings)
    }

    /// `settings` with the model of a `stored` search that is to go on, unless the flags name another.
    ///
    /// The same command line meant the paper's model before the family became the default.
    pub(crate) fn resuming(&self, mut settings: Settings, stored: &Settings) -> Settings {
        settings.noise_model = self.noise_model.unwrap_or(stored.noise_model);
        settings.amplitudes = self.amplitudes.unwrap_or(stored.amplitudes);
        settings
    }

    pub(crate) fn catalog(&self) -> Result<Option<Catalog>> {
        Ok(self.catalog.as_deref().map(nst_io::read_catalog).transpose()?)
    }

    /// The words that give these settings and options: a flag for each that is not the default.
    pub(crate) fn words(&self, settings: &Settings, options: &ReadOptions) -> Vec<String> {
        let as_json = |settings: &Settings, options: &ReadOptions| {
            [serde_json::to_value(settings), serde_json::to_value(options)].map(Result::unwrap_or_default)
        };
        let mut words = Vec::new();
        let mut flag = |name: &str, value: &dyn Display| {
            words.extend([format!("--{}", name.replace('_', "-")), value.to_string()])
        };
        let mut defaults = Settings::default();
        if settings.noise_prior == NoiseChoice::Paper {
            defaults.amplitudes = Amplitudes::Maximised;
        }
        for (ours, defaults) in
            as_json(settings, options).iter().zip(as_json(&defaults, &ReadOptions::default()))
        {
            for (name, value) in
                ours.as_object().into_iter().flatten().filter(|(name, value)| defaults[name] != **value)
            {
                match (name.as_str(), value.as_str()) {
                    ("noise_prior", None) => flag(name, &self.noise_prior.as_deref().unwrap_or_default()),
                    ("shape", None) => flag(name, &self.shape.as_deref().unwrap_or_default()),
                    ("keep_flagged", _) => {}
                    (_, Some(text)) => flag(name, &text),
                    (_, None) => flag(name, value),
                }
            }
        }
        self.catalog.iter().for_each(|path| flag("catalog", &path.display()));
        words.extend(options.keep_flagged.then(|| "--keep-flagged".into()));
        words
    }
}

/// Refuses to replace what `path` holds unless forced.
pub(crate) fn protect(path: &Path, exists: bool, force: bool) -> Result<()> {
    ensure!(
        force || !exists,
        "{} already exists; add --force to replace it, or choose another --out",
        path.display()
    );
    Ok(())
}
