//! `results.csv`: one row for each curve.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use nst_search::{Attribute, Attributes, CellType, Results, Row, Scored, Statistic, Status, Transit};

use super::cells::{push_number, push_text, write_in_parallel};
use crate::error::Problem;
use crate::table::guard::unguarded;

const COLUMNS: &str = "id,band,status,n_points,span,score,null_score,p_value,q_value,period,period_error,cycles,amplitude,phase,mean,sigma,tau,null_period,flags";

/// One cell of the table.
pub(super) enum Value<'a> {
    Text(Cow<'a, str>),
    /// Text of the catalogue, which may be missing.
    Label(Option<&'a str>),
    Count(Option<i64>),
    Number(Option<f64>),
    Truth(Option<bool>),
}

/// The columns of some results: the fixed ones, those that their settings add, those that format 1 lacks, and then the catalogue's.
pub(super) struct Table<'a> {
    nulls: usize,
    shape: Vec<String>,
    odds: bool,
    mocks: usize,
    join: bool,
    after: bool,
    transit: bool,
    attributes: &'a Attributes,
}

impl<'a> Table<'a> {
    pub(super) fn of(results: &Results, attributes: &'a Attributes) -> Self {
        let settings = &results.summary.settings;
        let mocks = results
            .rows
            .first()
            .and_then(|row| row.scored.as_ref())
            .map_or(0, |scored| scored.mock_scores.len());
        Self {
            nulls: settings.nulls,
            shape: settings.shape.parameter_names(),
            odds: settings.statistic == Statistic::PosteriorOdds,
            mocks,
            join: settings.join,
            after: settings.after.is_some(),
            transit: settings.shape.is_transit(),
            attributes,
        }
    }

    fn has_redshift(&self) -> bool {
        self.attributes.columns().iter().any(|column| column.is_redshift)
    }

    pub(super) fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = COLUMNS.split(',').map(Into::into).collect();
        names.extend((2..=self.nulls).map(|k| format!("null_score_{k}")));
        names.extend(self.shape.iter().cloned());
        names.extend(self.odds.then(|| "log_prior_odds".into()));
        names.extend((1..=self.mocks).map(|k| format!("mock_score_{k}")));
        names.extend(["kernel".into(), "false_alarms".into()]);
        names.extend(self.join.then(|| "reference_band".into()));
        names.extend(["earlier_score", "outcome"].into_iter().filter(|_| self.after).map(Into::into));
        names.extend(["error_scale".into(), "score_error".into()]);
        names.extend(Transit::COLUMNS.into_iter().filter(|_| self.transit).map(Into::into));
        names.extend(self.has_redshift().then(|| "rest_period".into()));
        for column in self.attributes.columns() {
            let mut name = column.name.clone();
            while names.contains(&name) {
                name.insert_str(0, "catalog_");
            }
            names.push(name);
        }
        names
    }

    /// The cells of `row`, in the order of [`names`](Self::names).
    pub(super) fn values(&self, row: &'a Row) -> Vec<Value<'a>> {
        let number =
            |field: &dyn Fn(&Scored) -> Option<f64>| Value::Number(row.scored.as_ref().and_then(field));
        let mut values = vec![
            Value::Text(row.id.as_str().into()),
            Value::Text(row.band.as_str().into()),
            Value::Text(row.status.name().into()),
            Value::Count(Some(row.n_points as i64)),
            Value::Number((row.n_points > 0).then_some(row.span)),
            number(&|scored| Some(scored.score)),
            number(&|scored| Some(scored.null_score())),
            number(&|scored| scored.p_value),
            number(&|scored| scored.q_value),
            number(&|scored| Some(scored.period)),
            number(&|scored| scored.period_error),
            number(&|scored| Some(scored.cycles)),
            number(&|scored| Some(scored.amplitude)),
            number(&|scored| Some(scored.phase)),
            number(&|scored| Some(scored.mean)),
            number(&|scored| scored.sigma),
            number(&|scored| scored.tau),
            number(&|scored| Some(scored.null_period)),
            Value::Text(row.flags.iter().map(|flag| flag.name()).collect::<Vec<_>>().join(";").into()),
        ];
        values.extend((1..self.nulls).map(|k| number(&|scored| scored.null_scores.get(k).copied())));
        values
            .extend((0..self.shape.len()).map(|k| number(&|scored| scored.shape_parameters.get(k).copied())));
        values.extend(self.odds.then(|| number(&|scored| scored.log_prior_odds)));
        values.extend((0..self.mocks).map(|k| number(&|scored| scored.mock_scores.get(k).copied())));
        let kernel = row.scored.as_ref().and_then(|scored| scored.kernel);
        values.push(Value::Text(kernel.map_or("", |kernel| kernel.name()).into()));
        values.push(number(&|scored| scored.false_alarms));
        let reference = row.scored.as_ref().and_then(|scored| scored.reference_band.as_deref());
        values.extend(self.join.then(|| Value::Text(reference.unwrap_or("").into())));
        if self.after {
            let outcome = row.scored.as_ref().and_then(|scored| scored.outcome);
            values.extend([
                number(&|scored| scored.earlier_score),
                Value::Text(outcome.map_or("", |outcome| outcome.name()).into()),
            ]);
        }
        values.push(number(&|scored| scored.error_scale));
        values.push(number(&|scored| scored.score_error));
        let transit = row.scored.as_ref().and_then(|scored| scored.transit.as_deref());
        let cells = transit.map(Transit::values).unwrap_or_default();
        values.extend(cells.into_iter().filter(|_| self.transit).map(Value::Number));
        values.extend(
            self.has_redshift()
                .then(|| number(&|scored| scored.rest_period(self.attributes.redshift(&row.id)))),
        );
        let typed = |(column, cell): (&Attribute, &'a str)| match column.cell_type {
            CellType::Truth => Value::Truth(cell.parse().ok()),
            CellType::Integer => Value::Count(cell.parse().ok()),
            CellType::Number => Value::Number(cell.parse().ok()),
            _ => Value::Label(Some(cell).filter(|cell| !cell.is_empty())),
        };
        values.extend(self.attributes.columns().iter().zip(self.attributes.cells(&row.id)).map(typed));
        values
    }
}

pub(super) fn write(writer: &mut dyn Write, results: &Results, attributes: &Attributes) -> io::Result<()> {
    let table = Table::of(results, attributes);
    let mut heading = String::new();
    for name in table.names() {
        push_text(&mut heading, &name)?;
        heading.push(',');
    }
    heading.pop();
    writeln!(writer, "{heading}")?;
    write_in_parallel(writer, &results.rows, 512, |row, line| {
        for value in table.values(row) {
            match value {
                Value::Text(text) => push_text(line, &text)?,
                Value::Label(text) => push_text(line, text.unwrap_or_default())?,
                Value::Count(count) => line.extend(count.map(|count| count.to_string())),
                Value::Truth(truth) => line.extend(truth.map(|truth| truth.to_string())),
                Value::Number(number) => number.into_iter().for_each(|number| push_number(line, number)),
            }
            line.push(',');
        }
        line.pop();
        line.push('\n');
        Ok(())
    })
}

fn parse_row(names: &[&str], record: &csv::StringRecord) -> Result<Row, String> {
    let mut row = Row::new("", "", Status::Ok, 0, 0.0);
    let mut scored = Scored::default();
    for (&name, cell) in names.iter().zip(record).filter(|(_, cell)| !cell.is_empty()) {
        let text = || unguarded(cell).to_owned();
        let number = || {
            cell.parse::<f64>()
                .ok()
                .filter(|x| x.is_finite())
                .ok_or_else(|| format!("'{cell}' in {name} is not a number"))
        };
        match name {
            "id" => row.id = text(),
            "band" => row.band = text(),
            "status" => row.status = cell.parse().map_err(|error| format!("{error}"))?,
            "n_points" => row.n_points = number()? as usize,
            // Format 1 wrote this for a span that overflowed.
            "span" if cell == "inf" => row.span = f64::MAX,
            "span" => row.span = number()?,
            "flags" => {
                row.flags = cell
                    .split(';')
                    .map(str::parse)
                    .collect::<Result<_, _>>()
                    .map_err(|error| format!("{error}"))?
            }
            "score" => scored.score = number()?,
            "p_value" => scored.p_value = Some(number()?),
            "q_value" => scored.q_value = Some(number()?),
            "period" => scored.period = number()?,
            "period_error" => scored.period_error = Some(number()?),
            "cycles" => scored.cycles = number()?,
            "amplitude" => scored.amplitude = number()?,
            "phase" => scored.phase = number()?,
            "mean" => scored.mean = number()?,
            "sigma" => scored.sigma = Some(number()?),
            "tau" => scored.tau = Some(number()?),
            "kernel" => scored.kernel = Some(cell.parse().map_err(|error| format!("{error}"))?),
            "error_scale" => scored.error_scale = Some(number()?),
            "score_error" => scored.score_error = Some(number()?),
            "false_alarms" => scored.false_alarms = Some(number()?),
            "reference_band" => scored.reference_band = Some(text()),
            "earlier_score" => scored.earlier_score = Some(number()?),
            "outcome" => scored.outcome = Some(cell.parse().map_err(|error| format!("{error}"))?),
            "null_period" => scored.null_period = number()?,
            "log_prior_odds" => scored.log_prior_odds = Some(number()?),
            "width" | "direction" | "quality" | "rms" => scored.shape_parameters.push(number()?),
            _ if Transit::COLUMNS.contains(&name) => {
                scored.transit.get_or_insert_default().set(name, number()?)
            }
            _ if name.starts_with("amplitude_") || name.starts_with("phase_") => {
                scored.shape_parameters.push(number()?)
            }
            _ if name.starts_with("null_score") => scored.null_scores.push(number()?),
            _ if name.starts_with("mock_score") => scored.mock_scores.push(number()?),
            _ => {}
        }
    }
    if row.status == Status::Ok && (scored.null_scores.is_empty() || scored.period <= 0.0) {
        return Err("the row is `ok` but has no scores".into());
    }
    scored.null_scores.shrink_to_fit();
    row.scored = (row.status == Status::Ok).then_some(scored);
    Ok(row)
}

/// The rows, and the cells of the catalogue's `columns`, which come last.
pub(super) fn read(path: &Path, columns: &[Attribute]) -> Result<(Vec<Row>, Attributes), Problem> {
    let damaged = |line: Option<&csv::Position>, reason: String| {
        Problem::at(
            line.map_or(1, csv::Position::line),
            format!("{reason}; the file was changed or cut short, so search again"),
        )
    };
    let mut reader = csv::Reader::from_reader(std::fs::File::open(path)?);
    let names = reader.headers().map_err(|error| damaged(None, error.to_string()))?.clone();
    let names: Vec<&str> = names.iter().take(names.len().saturating_sub(columns.len())).collect();
    if !COLUMNS.split(',').all(|column| names.contains(&column)) {
        return Err(damaged(None, "a column is missing".into()));
    }
    let mut attributes = Attributes::new(columns.to_vec());
    let row = |record: csv::Result<csv::StringRecord>| {
        let record = record.map_err(|error| damaged(error.position(), error.to_string()))?;
        let row = parse_row(&names, &record).map_err(|reason| damaged(record.position(), reason))?;
        let cells = || record.iter().skip(names.len());
        if cells().any(|cell| !cell.is_empty()) {
            attributes.insert(&row.id, cells().map(unguarded));
        }
        Ok(row)
    };
    Ok((reader.records().map(row).collect::<Result<_, Problem>>()?, attributes))
}
