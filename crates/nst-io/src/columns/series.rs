//! The columns of each band: its value first, and then the time, error, band and flags that belong to that value.

use nst_gp::Quantity;

use super::conventions::{Beside, Convention, Good};
use super::errors::{Errors, partners, two_sided};
use super::finder::{Finder, first_full};
use super::names::{self, band_of, is_time, sounds_like_error};
use super::nests::Nest;
use super::time::Time;
use crate::error::Problem;
use crate::header::Source;
use crate::stated::Dimension;
use crate::{ReadOptions, Unit};

/// A better-named value loses to another if it has less than this share of that one's cells.
const HALF_FULL: f64 = 0.5;

/// What names a row's band.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Band {
    /// The same for all rows, and perhaps empty.
    Named(String),
    Column(usize),
    /// The value's place in its list, from 1.
    Place,
}

/// The columns of one band, or of all bands if a column names them.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub(crate) band: Band,
    pub(crate) time: Time,
    pub(crate) value: usize,
    /// The column to use if the value's turns out to be mostly empty.
    pub(crate) rival: Option<usize>,
    pub(crate) quantity: Quantity,
    /// The unit of the values, as they are after reading.
    pub(crate) unit: String,
    pub(crate) errors: Errors,
    pub(crate) spare_error: Option<usize>,
    pub(crate) quality: Vec<(usize, Good)>,
    /// A column that is set, or holds `<` or `>`, where the value is only a limit.
    pub(crate) upper_limit: Option<usize>,
    /// A column that is false or negative where the value is the magnitude of a negative flux.
    pub(crate) sign: Option<usize>,
    /// A column of zero points, by which fluxes become microjanskys.
    pub(crate) zero_point: Option<usize>,
    /// Whether it is an alert's newest point, which stands above the list of earlier ones.
    pub(crate) is_newest: bool,
}

impl Series {
    pub(crate) fn columns(&self) -> Vec<usize> {
        let band = if let Band::Column(column) = self.band { Some(column) } else { None };
        let optional = [
            band,
            self.time.of_day,
            self.time.rival,
            self.rival,
            self.spare_error,
            self.upper_limit,
            self.sign,
            self.zero_point,
        ];
        let flags = self.quality.iter().map(|flag| flag.0);
        [self.time.column, self.value]
            .into_iter()
            .chain(optional.into_iter().flatten())
            .chain(self.errors.columns())
            .chain(flags)
            .collect()
    }
}

/// A value, with what a convention lists for it.
#[derive(Default)]
struct Pick {
    value: usize,
    rival: Option<usize>,
    band: String,
    time: Option<usize>,
    errors: Option<Errors>,
    quality: &'static [(&'static str, Good)],
}

/// Finds the series of one nest.
pub(super) struct Chooser<'a> {
    /// All that belongs with the nest; the columns that can be its times; and those that can be its values or errors.
    around: Finder<'a>,
    times: Finder<'a>,
    values: Finder<'a>,
    /// Whether each time has a list of values.
    has_vectors: bool,
    options: &'a ReadOptions,
    convention: &'a Convention,
}

impl<'a> Chooser<'a> {
    pub(super) fn new(
        finder: &Finder<'a>,
        nest: &Nest<'a>,
        options: &'a ReadOptions,
        convention: &'a Convention,
    ) -> Self {
        let view = nest.view(finder);
        let depth = nest.value_depth(&view, options);
        let at = |depth: i16| {
            view.only_where(|column| {
                let field = view.field(column);
                field.depth == depth && !matches!(field.encoding.source, Source::Partition(_))
            })
        };
        Self {
            around: view.only_where(|column| view.field(column).depth <= depth),
            times: at(nest.depth),
            values: at(depth),
            has_vectors: depth > nest.depth,
            options,
            convention,
        }
    }

    pub(super) fn around(&self) -> &Finder<'a> {
        &self.around
    }

    /// The band that the convention lists, if the table has it. `value` is the one that the user named.
    fn listed(&self, beside: &Beside, value: Option<usize>) -> Option<Pick> {
        let [flux, error] = [1, 2].map(|k| self.values.named(beside.columns[k]));
        let magnitude = self.values.named(beside.magnitude);
        let value = value.or(flux).or(magnitude).filter(|&value| [flux, magnitude].contains(&Some(value)))?;
        let errors = match (flux, error) {
            (Some(flux), Some(error)) if value != flux => Some(Errors::OfFlux([flux, error])),
            (Some(_), Some(error)) => Some(Errors::Column(error, 1.0)),
            _ => None,
        };
        let time = self.times.named(beside.columns[0]);
        let pick =
            Pick { value, band: beside.band.into(), time, errors, quality: beside.quality, rival: None };
        (time.is_some() || beside.columns[0].is_empty()).then_some(pick)
    }

    /// The best-named value that is not mostly empty, and the next after it.
    fn usual(&self) -> Result<Option<Pick>, Problem> {
        let finder = &self.values;
        let mut tiers: Vec<Vec<usize>> =
            self.convention.values.iter().filter_map(|pair| Some(vec![finder.named(pair[0])?])).collect();
        if tiers.is_empty() {
            tiers = finder.tiers(names::VALUE);
            tiers.sort_by_key(|tier| !tier.iter().any(|&column| self.has_error(column)));
        }
        let found = first_full(tiers.clone(), HALF_FULL, |column| finder.fullness(column));
        let Some(value) = finder.only(&found, "value")? else { return Ok(None) };
        let mut later = tiers.into_iter().flatten().skip_while(|&column| column != value);
        let rival = later.find(|&column| column != value && !finder.holds_text(column));
        Ok(Some(Pick { value, rival, ..Pick::default() }))
    }

    fn has_error(&self, column: usize) -> bool {
        let name = self.values.name(column);
        !partners(&self.values, column).is_empty()
            || two_sided(&self.values, name).is_some_and(|pair| self.values.name(pair[0]).starts_with(name))
    }

    /// The band in a value's name, in the case that the header gives it: R is not r.
    fn band_in_name(&self, value: usize) -> String {
        let name = self.values.name(value);
        let band = band_of(name).unwrap_or("");
        let written = self.values.field(value).name.split(['(', '[']).next().unwrap_or_default();
        let written = written.rsplit('.').next().unwrap_or_default();
        let letters: String = written.chars().filter(char::is_ascii_alphanumeric).collect();
        let start = if name.starts_with(band) { 0 } else { letters.len().saturating_sub(band.len()) };
        letters
            .get(start..start + band.len())
            .filter(|cased| cased.eq_ignore_ascii_case(band))
            .unwrap_or(band)
            .into()
    }

    /// The value of a table that has none of the usual names, or one for each band where bands stand side by side.
    fn unusual(&self) -> Result<Vec<Pick>, Problem> {
        let finder = &self.values.only_where(|column| !self.values.holds_text(column));
        let is_bright =
            |name: &str| (name.contains("mag") || name.contains("flux")) && !sounds_like_error(name);
        let is_paired = |&column: &usize| !is_time(finder.name(column)) && self.has_error(column);
        let paired: Vec<usize> = finder.visible().filter(is_paired).collect();
        let mut likely = paired.clone();
        likely.retain(|&column| is_bright(finder.name(column)) || band_of(finder.name(column)).is_some());
        let mut bands: Vec<String> = likely.iter().map(|&column| self.band_in_name(column)).collect();
        bands.retain(|band| !band.is_empty());
        bands.sort_unstable();
        bands.dedup();
        if likely.len() > 1 && bands.len() == likely.len() && self.options.error_column.is_none() {
            return Ok(likely
                .iter()
                .map(|&value| Pick { value, band: self.band_in_name(value), ..Pick::default() })
                .collect());
        }
        let tiers =
            vec![likely, finder.matching(is_bright), paired, finder.matching(|name| band_of(name).is_some())];
        let found = first_full(tiers, f64::MIN_POSITIVE, |column| finder.fullness(column));
        let value = finder.only(&found, "value")?.ok_or_else(|| finder.missing("value"))?;
        Ok(vec![Pick { value, ..Pick::default() }])
    }

    fn picks(&self) -> Result<Vec<Pick>, Problem> {
        let given = match &self.options.value_column {
            Some(column) => {
                Some(self.values.given(column, "value")?.ok_or_else(|| self.values.missing("value"))?)
            }
            None => None,
        };
        let listed: Vec<Pick> =
            self.convention.beside.iter().filter_map(|beside| self.listed(beside, given)).collect();
        // One error column, or one time where each band has its own, cannot serve them all.
        let is_one_for_all =
            self.options.error_column.as_ref().is_some_and(|column| *column != crate::Column::None)
                || self.options.time_column.is_some() && listed.iter().any(|pick| pick.time.is_some());
        match (listed.len(), given) {
            (1, _) => Ok(listed),
            (2.., _) if !is_one_for_all => Ok(listed),
            (_, Some(value)) => Ok(vec![Pick { value, ..Pick::default() }]),
            _ => self.usual()?.map_or_else(|| self.unusual(), |pick| Ok(vec![pick])),
        }
    }

    fn quantity(&self, value: usize) -> Quantity {
        let unit = self.values.brightness_unit(value);
        let dimension = Unit::parse(unit).map(|unit| unit.dimension());
        match (self.options.magnitudes, dimension, names::quantity(self.values.name(value))) {
            (Some(true), ..) | (None, Some(Dimension::Magnitude), _) => Quantity::Magnitude,
            (Some(false), ..) | (None, Some(Dimension::Other), _) => Quantity::Flux,
            (None, _, Quantity::Unknown) if unit.contains("mag") => Quantity::Magnitude,
            (None, _, Quantity::Unknown) => self.convention.quantity,
            (None, _, named) => named,
        }
    }

    fn quality(&self, pick: &Pick) -> Vec<(usize, Good)> {
        let convention = self.convention;
        let name = self.values.name(pick.value);
        let own_flag = format!("{name}flag");
        let own = convention.own_quality.iter().filter(|flag| flag.0 == name).map(|flag| (flag.1, flag.2));
        let flags = (convention.has_own_flags.then_some((own_flag.as_str(), Good::Clear)).into_iter())
            .chain(own)
            .chain(pick.quality.iter().chain(convention.quality).copied())
            .filter(|_| !self.options.keep_flagged);
        flags.filter_map(|(name, good)| Some((self.around.named(name)?, good))).collect()
    }

    fn complete(
        &self,
        pick: &Pick,
        band: Option<usize>,
        doubts: &mut Vec<String>,
    ) -> Result<Series, Problem> {
        let Self { around, options, convention, .. } = self;
        let value = pick.value;
        let name = self.values.name(value);
        let time = Time::choose(&self.times, (value, pick.time), options, convention, doubts)?;
        for column in [time.column, value] {
            if let Some(obstacle) = &around.field(column).obstacle {
                return Err(format!("{} cannot be read: {obstacle}", around.header.label(column)).into());
            }
        }
        let quantity = self.quantity(value);
        let errors = Errors::choose(&self.values, (value, pick.errors), options, convention)?;
        let is_difference = ["magpsf", "magap", "magapbig"].iter().any(|ending| name.ends_with(ending));
        let sign =
            around.matching(|name| name.ends_with("isdiffpos")).first().copied().filter(|_| is_difference);
        let zero_point =
            around.named(convention.zero_point).filter(|_| name.starts_with(convention.signature[0]));
        let is_rescaled = sign.or(zero_point).is_some();
        let limit_names = [format!("l{name}"), format!("{name}islimit")];
        let mut limits = names::UPPER_LIMIT.iter().copied().chain(limit_names.iter().map(String::as_str));
        let is_own_band = band.is_some_and(|column| around.field(column).depth == around.field(value).depth);
        Ok(Series {
            band: match band {
                _ if self.has_vectors && !is_own_band => Band::Place,
                Some(column) if pick.band.is_empty() || options.band_column.is_some() => Band::Column(column),
                _ => Band::Named(pick.band.clone()),
            },
            time,
            value,
            rival: pick.rival,
            quantity: if sign.is_some() { Quantity::Flux } else { quantity },
            unit: if is_rescaled { "uJy" } else { self.values.brightness_unit(value) }.into(),
            errors: errors.converted(&self.values, (value, quantity), doubts)?,
            spare_error: self.values.named(convention.spare_error).filter(|_| options.error_column.is_none()),
            quality: self.quality(pick),
            upper_limit: limits.find_map(|name| around.named(name)),
            sign,
            zero_point,
            is_newest: false,
        })
    }

    /// The nest's series. What is in doubt about them is added to `doubts`.
    pub(super) fn series(&self, doubts: &mut Vec<String>) -> Result<Vec<Series>, Problem> {
        let usual = (self.convention.band, names::BAND);
        let band = self.around.label(&self.options.band_column, "band", usual, |field| -field.depth)?;
        self.picks()?.iter().map(|pick| self.complete(pick, band, doubts)).collect()
    }
}
