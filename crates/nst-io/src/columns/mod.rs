//! Chooses a table's columns: by the user's word, then a survey's convention, then their names and what they hold.

mod catalog;
mod conventions;
mod describe;
mod doubts;
mod errors;
mod finder;
mod names;
mod nests;
mod series;
mod time;
mod unnamed;

pub(crate) use catalog::{Scaled, catalog_columns};
pub(crate) use conventions::Good;
use conventions::{ANY, CONVENTIONS, Convention};
pub(crate) use errors::Errors;
use finder::Finder;
pub(crate) use names::{interest, is_known_name};
use nests::Nest;
use series::Chooser;
pub(crate) use series::{Band, Series};
pub(crate) use time::Clock;

use crate::error::Problem;
use crate::header::Header;
use crate::{Column, ReadOptions};

/// What to take from each row of a table of light curves.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) id: Option<usize>,
    pub(crate) ids_have_no_case: bool,
    /// Whether, with no id, each record of lists is an object of its own.
    pub(crate) is_one_object_a_record: bool,
    /// The time that marks a row as the end of one object.
    pub(crate) divider: Option<f64>,
    pub(crate) band_names: &'static [(&'static str, &'static str)],
    /// Columns whose values, taken together, each have a zero point of their own.
    pub(crate) baseline: Vec<usize>,
    pub(crate) series: Vec<Series>,
    /// Whether a point may be given several times.
    pub(crate) repeats: bool,
    pub(crate) bare_is_limit: bool,
    pub(crate) fills: &'static [f64],
    pub(crate) position: Option<[usize; 2]>,
    /// The choices in words, and any doubts about them.
    pub(crate) description: String,
    pub(crate) doubts: Vec<String>,
}

fn convention(finder: &Finder, file_id: &str) -> &'static Convention {
    let telescope = finder.header.keywords.text("TELESCOP").to_lowercase();
    let fits = |convention: &&Convention| {
        file_id.to_lowercase().starts_with(convention.file_prefix)
            && telescope.starts_with(convention.telescope)
            && convention.signature.iter().all(|name| finder.named(name).is_some())
    };
    CONVENTIONS.iter().find(fits).unwrap_or(&ANY)
}

/// An object's own id stands above those of the things nested in it.
fn id_column(
    [near, whole]: [&Finder; 2],
    first: &Series,
    options: &ReadOptions,
    convention: &Convention,
) -> Result<Option<usize>, Problem> {
    let find = |finder: &Finder| {
        let is_possible = |column: usize| {
            options.id_column.is_some()
                || !convention.not_id.contains(&finder.name(column)) && !first.columns().contains(&column)
        };
        finder
            .only_where(is_possible)
            .label(&options.id_column, "id", (convention.id, names::ID), |field| field.depth)
    };
    let above = whole.only_where(|column| whole.field(column).depth == 0);
    let index =
        whole.header.index.filter(|index| options.id_column.is_none() && !first.columns().contains(index));
    Ok(find(near)?.or_else(|| find(&above).ok().flatten()).or(index))
}

impl Layout {
    /// The columns with the names in `shunned` are passed over.
    pub(crate) fn choose(
        header: &Header,
        file_id: &str,
        options: &ReadOptions,
        shunned: &[String],
    ) -> Result<Self, Problem> {
        let mut doubts = header.doubts.clone();
        let mut finder = Finder::new(header);
        if !header.is_named() {
            finder.rename(unnamed::guess_names(header, options, &mut doubts)?);
        }
        let convention = convention(&finder, file_id);
        let finder = finder.only_where(|column| !shunned.contains(&header.fields[column].name));

        let nests = Nest::choose(&finder, options)?;
        let choosers: Vec<Chooser> =
            nests.iter().map(|nest| Chooser::new(&finder, nest, options, convention)).collect();
        let mut series = choosers[0].series(&mut doubts)?;
        if let Some(earlier) = choosers.get(1) {
            series.iter_mut().for_each(|series| series.is_newest = true);
            series.extend(earlier.series(&mut doubts)?);
        }
        let near = choosers[0].around();
        let id = id_column([near, &finder], &series[0], options, convention)?;
        let position = names::POSITION.map(|tiers| near.by_tiers(tiers).first().copied());
        let is_pooled = options.band_column == Some(Column::None);
        let mut layout = Self {
            id,
            ids_have_no_case: convention.ids_have_no_case,
            is_one_object_a_record: id.is_none() && nests[0].depth > 0 && options.id_column.is_none(),
            divider: convention.divider,
            band_names: convention.band_names,
            baseline: convention
                .baseline
                .iter()
                .filter_map(|name| near.named(name).filter(|_| !is_pooled))
                .collect(),
            series,
            repeats: convention.repeats || nests.len() > 1,
            bare_is_limit: convention.bare_is_limit,
            fills: convention.fills,
            position: position[0].zip(position[1]).map(Into::into),
            description: String::new(),
            doubts: Vec::new(),
        };
        layout.check_roles(header)?;
        layout.description = describe::describe(&layout, header, convention.survey);
        doubts.extend(doubts::of(&layout, near, options));
        doubts.dedup();
        Ok(Self { doubts, ..layout })
    }

    fn check_roles(&self, header: &Header) -> Result<(), Problem> {
        let first = &self.series[0];
        let band = if let Band::Column(column) = first.band { Some(column) } else { None };
        let mut used: Vec<usize> =
            [self.id, band, Some(first.time.column), Some(first.value)].into_iter().flatten().collect();
        used.extend(first.errors.columns());
        used.sort_unstable();
        match used.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(format!(
                "{} is chosen for two roles; name a column for each. {}",
                header.label(pair[0]),
                header.listing()
            )
            .into()),
            None => Ok(()),
        }
    }

    /// Every column that is read.
    pub(crate) fn columns(&self) -> Vec<usize> {
        let shared = self.id.iter().chain(&self.baseline).chain(self.position.iter().flatten()).copied();
        shared.chain(self.series.iter().flat_map(Series::columns)).collect()
    }
}
