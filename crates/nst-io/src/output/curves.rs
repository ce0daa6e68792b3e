//! Light curves, and the truth of simulated ones, as CSV.

use std::io::{self, Write};

use nst_search::simulate::MockSurvey;
use nst_search::{Survey, Tally};

use super::rows::{push_number, push_text, write_in_parallel};

fn push_line(text: &mut String, (id, band): (&str, &str), numbers: impl IntoIterator<Item = Option<f64>>) {
    push_text(text, id);
    text.push(',');
    push_text(text, band);
    for number in numbers {
        text.push(',');
        number.into_iter().for_each(|number| push_number(text, number));
    }
    text.push('\n');
}

/// Writes `id,band,time,value,error` for every usable row, and counts the others.
pub fn write_curves(writer: &mut dyn Write, survey: &dyn Survey) -> io::Result<Tally> {
    writeln!(writer, "id,band,time,value,error")?;
    let dropped = std::sync::Mutex::new(Tally::default());
    write_in_parallel(writer, &Vec::from_iter(0..survey.size()), 4, |&index, text| {
        let curve = survey.curve(index).map_err(io::Error::other)?;
        curve
            .data
            .rows()
            .for_each(|row| push_line(text, survey.name(index), [row.time, row.value, row.error].map(Some)));
        if let Ok(mut dropped) = dropped.lock() {
            curve
                .screening
                .counts()
                .into_iter()
                .for_each(|(reason, count)| dropped.add(reason, count as u64));
        }
        Ok(())
    })?;
    Ok(dropped.into_inner().unwrap_or_default())
}

/// Writes what went into each curve of a mock survey. The file also serves as a catalogue of redshifts.
pub fn write_truth(writer: &mut dyn Write, survey: &MockSurvey) -> io::Result<()> {
    writeln!(writer, "id,band,injected,period,amplitude,phase,sigma,tau,redshift")?;
    write_in_parallel(writer, &Vec::from_iter(0..survey.size()), 64, |&index, text| {
        let truth = survey.generate(index).map_err(io::Error::other)?.1;
        let signal = truth
            .signal
            .map_or([None; 3], |signal| [signal.period, signal.amplitude, signal.phase].map(Some));
        let noise = truth.noise.map_or([None; 2], |noise| [noise.sigma(), noise.tau()].map(Some));
        let injected = [Some(f64::from(truth.signal.is_some()))];
        push_line(
            text,
            survey.name(index),
            [&injected[..], &signal, &noise, &[Some(truth.redshift)]].concat(),
        );
        Ok(())
    })
}
