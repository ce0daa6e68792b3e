//! Looks columns up by name, and refuses to guess between equals.

use super::conventions::Convention;
use super::names::{self, Tiers, band_of, is_error_of, normalise, sounds_like_error};
use super::{Good, Series};
use crate::error::Problem;
use crate::table::{Cell, Header};
use crate::{Column, ReadOptions};

pub(super) struct Finder<'a> {
    pub(super) header: &'a Header,
    names: Vec<String>,
}

impl<'a> Finder<'a> {
    pub(super) fn new(header: &'a Header) -> Self {
        Self { header, names: header.fields.iter().map(|field| normalise(&field.name).0).collect() }
    }

    pub(super) fn rename(&mut self, names: Vec<&str>) {
        self.names = names.into_iter().map(|name| normalise(name).0).collect();
    }

    /// The same table with only the columns that can hold measurements: those in the deepest lists, or in the
    /// same list as the value that the user named.
    pub(super) fn measurements(&self, options: &ReadOptions) -> Result<Self, Problem> {
        let fields = &self.header.fields;
        let named =
            options.value_column.as_ref().map(|column| self.given(column, "value")).transpose()?.flatten();
        let time = self.matching(|name| name.contains("jd") || name.contains("time") || name == "t");
        let depth = named
            .into_iter()
            .chain(time.into_iter().filter(|_| named.is_none()))
            .map(|column| fields[column].depth)
            .max()
            .unwrap_or(0);
        let list =
            |column: usize| fields[column].name.rsplit_once('.').map(|parts| parts.0).filter(|_| depth > 0);
        let is_kept = |column: usize| {
            fields[column].depth == depth && named.is_none_or(|named| list(named) == list(column))
        };
        let names = self
            .names
            .iter()
            .enumerate()
            .map(|(column, name)| if is_kept(column) { name.clone() } else { String::new() });
        Ok(Self { header: self.header, names: names.collect() })
    }

    pub(super) fn name(&self, column: usize) -> &str {
        &self.names[column]
    }

    pub(super) fn unit(&self, column: usize) -> &str {
        let field = &self.header.fields[column];
        if field.unit.is_empty() {
            normalise(&field.name).1
        } else {
            field.unit.trim_matches(['(', ')', '[', ']'])
        }
    }

    fn matching(&self, test: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.names.len())
            .filter(|&column| !self.names[column].is_empty() && test(&self.names[column]))
            .collect()
    }

    pub(super) fn named(&self, name: &str) -> Option<usize> {
        self.matching(|other| other == name).first().copied()
    }

    /// The columns in the first tier that has any.
    pub(super) fn by_tiers(&self, tiers: Tiers) -> Vec<usize> {
        tiers
            .iter()
            .map(|tier| self.matching(|name| tier.contains(&name)))
            .find(|found| !found.is_empty())
            .unwrap_or_default()
    }

    fn only(&self, found: &[usize], role: &str) -> Result<Option<usize>, Problem> {
        if found.len() <= 1 {
            return Ok(found.first().copied());
        }
        let labels: Vec<String> = found.iter().take(8).map(|&column| self.header.label(column)).collect();
        Err(format!(
            "the {role} could be {}; choose with `{role}_column`. {}",
            labels.join(" or "),
            self.header.listing()
        )
        .into())
    }

    fn missing(&self, role: &str) -> Problem {
        format!("no column looks like the {role}; name one with `{role}_column`. {}", self.header.listing())
            .into()
    }

    /// The column that the user named.
    fn given(&self, column: &Column, role: &str) -> Result<Option<usize>, Problem> {
        let fields = &self.header.fields;
        let found = match column {
            Column::None => return Ok(None),
            Column::Number(number) => {
                (1..=fields.len()).contains(number).then(|| number - 1).into_iter().collect()
            }
            Column::Name(name) => {
                let with = |same: fn(&str, &str) -> bool| {
                    (0..fields.len()).filter(|&k| same(&fields[k].name, name)).collect::<Vec<_>>()
                };
                let ways = [
                    with(|a, b| a == b),
                    with(str::eq_ignore_ascii_case),
                    self.matching(|other| other == normalise(name).0),
                ];
                ways.into_iter().find(|found| !found.is_empty()).unwrap_or_default()
            }
        };
        let absent = || {
            format!(
                "`{role}_column = {}` is not in this table. {}",
                String::from(column.clone()),
                self.header.listing()
            )
        };
        Ok(Some(self.only(&found, role)?.ok_or_else(absent)?))
    }

    /// By the user's word, else the convention's names in order, else the usual ones.
    pub(super) fn optional(
        &self,
        given: &Option<Column>,
        role: &str,
        preferred: &[&str],
        usual: Tiers,
    ) -> Result<Option<usize>, Problem> {
        match (given, preferred.iter().find_map(|name| self.named(name))) {
            (Some(column), _) => self.given(column, role),
            (None, Some(column)) => Ok(Some(column)),
            (None, None) => {
                // An object's own id stands above those of the things nested in it.
                let mut found = self.by_tiers(usual);
                let depth = |column: &usize| self.header.fields[*column].depth;
                let least = found.iter().map(depth).min();
                found.retain(|column| Some(depth(column)) == least);
                self.only(&found, role)
            }
        }
    }

    fn partners(&self, value: usize) -> Vec<usize> {
        self.matching(|name| is_error_of(name, &self.names[value]))
    }

    fn error(
        &self,
        value: usize,
        options: &ReadOptions,
        convention: &Convention,
    ) -> Result<Option<usize>, Problem> {
        if let Some(column) = &options.error_column {
            return self.given(column, "error");
        }
        if let Some(column) = convention
            .values
            .iter()
            .find(|pair| pair[0] == self.names[value])
            .and_then(|pair| self.named(pair[1]))
        {
            return Ok(Some(column));
        }
        // A column that is another's error, or a survey's flag, is not this one's.
        let is_free = |&column: &usize| {
            let name = self.names[column].as_str();
            column != value
                && !self.names.iter().any(|other| is_error_of(name, other))
                && !convention.quality.iter().any(|flag| flag.0 == name)
        };
        let loose = [self.by_tiers(names::ERROR), self.matching(sounds_like_error)]
            .map(|found| found.into_iter().filter(is_free).collect());
        let found = std::iter::once(self.partners(value)).chain(loose).find(|found| !found.is_empty());
        self.only(&found.unwrap_or_default(), "error")
    }

    /// The value's column, or one for each band where bands stand side by side.
    fn values(
        &self,
        options: &ReadOptions,
        convention: &Convention,
        time: usize,
    ) -> Result<Vec<usize>, Problem> {
        if let Some(column) = &options.value_column {
            return Ok(vec![self.given(column, "value")?.ok_or_else(|| self.missing("value"))?]);
        }
        if let Some(column) = convention.values.iter().find_map(|pair| self.named(pair[0])) {
            return Ok(vec![column]);
        }
        let has_error = |column: &usize| !self.partners(*column).is_empty();
        let usual: Vec<Vec<usize>> = names::VALUE
            .iter()
            .map(|tier| self.matching(|name| tier.contains(&name)))
            .filter(|found| !found.is_empty())
            .collect();
        if let Some(found) = usual.iter().find(|found| found.iter().any(has_error)).or(usual.first()) {
            return Ok(self.only(found, "value")?.into_iter().collect());
        }
        let is_bright =
            |name: &str| (name.contains("mag") || name.contains("flux")) && !sounds_like_error(name);
        let paired: Vec<usize> =
            (0..self.names.len()).filter(|column| *column != time && has_error(column)).collect();
        let likely: Vec<usize> = paired
            .iter()
            .copied()
            .filter(|&k| is_bright(&self.names[k]) || band_of(&self.names[k]).is_some())
            .collect();
        let mut bands: Vec<&str> = likely.iter().filter_map(|&column| band_of(&self.names[column])).collect();
        bands.sort_unstable();
        bands.dedup();
        if likely.len() > 1 && bands.len() == likely.len() && options.error_column.is_none() {
            return Ok(likely);
        }
        let found = [likely, self.matching(is_bright), paired, self.matching(|name| band_of(name).is_some())]
            .into_iter()
            .find(|found| !found.is_empty());
        Ok(vec![self.only(&found.unwrap_or_default(), "value")?.ok_or_else(|| self.missing("value"))?])
    }

    fn time(&self, options: &ReadOptions, convention: &Convention) -> Result<usize, Problem> {
        if let Some(column) = self.optional(&options.time_column, "time", convention.time, names::TIME)? {
            return Ok(column);
        }
        let found = self.matching(|name| {
            options.time_column.is_none()
                && (name.contains("jd") || name.starts_with("time"))
                && !sounds_like_error(name)
        });
        self.only(&found, "time")?.ok_or_else(|| self.missing("time"))
    }

    pub(super) fn series(
        &self,
        options: &ReadOptions,
        convention: &Convention,
    ) -> Result<Vec<Series>, Problem> {
        let listed = convention.series.iter().filter_map(|series| {
            let [time, value, error] = series.columns.map(|name| self.named(name));
            let quality =
                self.named(series.rejected).map(|column| (column, Good::Clear)).into_iter().collect();
            Some(Series { band: series.band.into(), time: time?, value: value?, error, quality })
        });
        let mut listed: Vec<Series> = listed.collect();
        if let Some(column) = &options.value_column {
            let value = self.given(column, "value")?;
            listed.retain(|series| Some(series.value) == value);
        }
        if !listed.is_empty() && options.time_column.is_none() && options.error_column.is_none() {
            return Ok(listed);
        }
        let time = self.time(options, convention)?;
        let values = self.values(options, convention, time)?;
        let series = |&value: &usize| {
            // The band keeps the case that the header gives it: R is not r.
            let name = &self.header.fields[value].name;
            let band = band_of(&self.names[value]).filter(|_| values.len() > 1).unwrap_or("");
            let letters: String = name
                .split(['(', '['])
                .next()
                .unwrap_or(name)
                .chars()
                .filter(char::is_ascii_alphanumeric)
                .collect();
            let start = if self.names[value].starts_with(band) {
                0
            } else {
                letters.len().saturating_sub(band.len())
            };
            let band = letters
                .get(start..start + band.len())
                .filter(|cased| cased.eq_ignore_ascii_case(band))
                .unwrap_or(band);
            Ok(Series {
                band: band.into(),
                time,
                value,
                error: self.error(value, options, convention)?,
                quality: Vec::new(),
            })
        };
        values.iter().map(series).collect()
    }

    /// A warning if some unused column changes just where the times start again, as an object's name would.
    pub(super) fn overlooked_id(&self, used: &[usize], time: usize) -> Option<String> {
        let restarts = |pair: &[Vec<(Cell, String)>]| matches!((pair[0][time].0, pair[1][time].0), (Cell::Number(a), Cell::Number(b)) if b < a);
        let pairs = || self.header.sample.windows(2);
        let follows = |column: &usize| {
            pairs().any(restarts)
                && pairs().all(|pair| restarts(pair) == (pair[0][*column].1 != pair[1][*column].1))
        };
        let column = (0..self.names.len()).filter(|column| !used.contains(column)).find(follows)?;
        Some(format!(
            "the times start again wherever {} changes, but the file was read as one object; if that column names objects \
             or bands, give it to `id_column` or `band_column`",
            self.header.label(column)
        ))
    }
}
