//! Adds an object's later points to its earlier ones, and changes nothing that the earlier ones decided.
//!
//! A band keeps the scale that its earlier points gave it. One that has only later points may not choose its own, so
//! its ratio and its jitter are summed over, under a prior. All such bands share one factor on their expected ratios.

use nst_evidence::{FamilyPosterior, FamilyPrior};
use nst_gp::{LightCurve, Measurement, Process, leave_one_out_outliers_under, paper_outliers};

use super::scales::{Conversion, log_student};
use super::sift::{binned, drop_strays, levelled, number_bins};
use super::visits::{self, Agreement};
use super::{BROAD, Joint, Point, curve_of};
use crate::clean::spare_events;
use crate::{Cleaned, Curve, Error, Outliers, Settings, Status, SurveyPrior};

/// The logarithm of a new band's ratio is a multiple of this step…
const STEP: f64 = 0.2;
/// …and is tried this many steps either way of what is expected, and of what its scatter suggests.
const REACH: i32 = 4;
/// Its jitter is equally likely to be each of these shares of the earlier points' scatter.
const JITTERS: [f64; 4] = [0.02, 0.1, 0.25, 0.5];
/// Scales that are less probable than this are left out of the sum.
const NEGLIGIBLE: f64 = 0.03;

/// An object's earlier and later points, cleaned, before the scale of any new band is chosen.
pub(crate) struct Extension<'a> {
    whole: &'a Curve,
    /// Its bands, or else its groups, which are at one level and on one scale already.
    parts: Vec<Curve>,
    earlier: &'a Cleaned,
    /// Each band's conversion, with the ratio that is expected of a new one.
    conversions: Vec<Conversion>,
    is_new: Vec<bool>,
    /// One for each band in each bin, in its own units. The earlier ones come first.
    points: Vec<Point>,
    outliers: Vec<Point>,
    stray_rows: usize,
    reference: Option<usize>,
    prior: &'a SurveyPrior,
}

impl<'a> Extension<'a> {
    /// `curve` is `whole` up to `time`, and was cleaned to `earlier`, which prefers this `noise`.
    pub(crate) fn new(
        whole: &'a Curve,
        time: f64,
        (curve, earlier): (&Curve, &'a Cleaned),
        noise: &Process,
        settings: &Settings,
        prior: &'a SurveyPrior,
    ) -> Result<Self, Error> {
        let parts = if whole.has_groups() { whole.groups_as_bands() } else { whole.bands().to_vec() };
        let is_new: Vec<bool> =
            parts.iter().map(|part| !whole.has_groups() && part.data.time()[0] > time).collect();
        let old: Vec<usize> = (0..parts.len()).filter(|&band| !is_new[band]).collect();
        let (mut points, mut outliers, known) = match &earlier.joint {
            Some(joint) => (joint.points.clone(), joint.outliers.clone(), joint.conversions.clone()),
            None => (
                lone_points(&earlier.data),
                lone_points(&earlier.outliers),
                vec![Conversion::NONE; old.len()],
            ),
        };
        points.iter_mut().chain(&mut outliers).for_each(|point| point.band = old[point.band]);

        let unit = prior.expectation(prior.reference_band(curve)).log_ratio;
        let expected = |part: &Curve| Conversion {
            own_level: part.data.median(),
            level: earlier.data.median(),
            ratio: (prior.expectation(&part.band).log_ratio - unit).exp(),
            added: 0.0,
        };
        let mut conversions: Vec<Conversion> = parts.iter().map(expected).collect();
        old.iter().zip(known).for_each(|(&band, conversion)| conversions[band] = conversion);
        let reference = earlier.joint.as_ref().map_or(Some(0), |joint| joint.reference).map(|band| old[band]);
        let mut extension = Self {
            whole,
            parts,
            earlier,
            conversions,
            is_new,
            points,
            outliers,
            stray_rows: earlier.stray_rows,
            reference,
            prior,
        };
        extension.add_later(time, noise, settings)?;
        Ok(extension)
    }

    fn add_later(&mut self, time: f64, noise: &Process, settings: &Settings) -> Result<(), Error> {
        let mut all = self.points.clone();
        for (band, part) in self.parts.iter().enumerate() {
            all.extend(part.data.rows().filter(|row| row.time > time).map(|row| Point {
                row,
                band,
                bin: 0.0,
            }));
        }
        all.sort_by(|a, b| a.row.time.total_cmp(&b.row.time));
        let is_later = |point: &Point| point.row.time > time;
        let rows = all.len() - self.points.len();
        drop_strays(&mut all, self.conversions.len());
        all.retain(is_later);
        self.stray_rows += rows - all.len();

        let mut later = Vec::with_capacity(all.len());
        for band in 0..self.conversions.len() {
            let own: Vec<Point> =
                self.points.iter().chain(&all).filter(|point| point.band == band).copied().collect();
            for (point, is_bad) in
                own.iter().zip(self.judge(&own, noise, settings)?).filter(|entry| is_later(entry.0))
            {
                if is_bad { &mut self.outliers } else { &mut later }.push(*point);
            }
        }
        [&mut self.outliers, &mut later]
            .into_iter()
            .for_each(|points| points.sort_by(|a, b| a.row.time.total_cmp(&b.row.time)));
        number_bins(&mut later, settings.bin)?;
        let first = self.points.last().map_or(0.0, |last| last.bin) + 2.0;
        self.points.extend(binned(&later).into_iter().map(|point| Point { bin: first + point.bin, ..point }));
        Ok(())
    }

    /// Marks the outliers among one band's `points`, under `noise` as it is.
    fn judge(&self, points: &[Point], noise: &Process, settings: &Settings) -> Result<Vec<bool>, Error> {
        let Some(band) = points.first().map(|point| point.band) else { return Ok(Vec::new()) };
        let mut conversion = self.conversions[band];
        if self.is_new[band] {
            // Its scale is not known yet, so it gets the benefit of the doubt.
            conversion.ratio = conversion
                .ratio
                .max(self.parts[band].data.robust_scatter() / self.earlier.data.robust_scatter());
            conversion.added = JITTERS[2] * conversion.ratio * self.earlier.data.standard_deviation();
        }
        let curve = levelled(&points.iter().map(|point| conversion.apply(point)).collect::<Vec<_>>())?;
        let mut rejected = match settings.outliers {
            Outliers::None => vec![false; points.len()],
            Outliers::Paper => paper_outliers(&curve),
            Outliers::LeaveOneOut => leave_one_out_outliers_under(&curve, |_| *noise),
        };
        spare_events(&curve, &mut rejected, settings, self.whole.is_in_magnitudes());
        Ok(rejected)
    }

    /// The conversions, with the new bands' ratios so many `steps` from what is expected, and with this `jitter`.
    fn conversions(&self, steps: i32, jitter: f64) -> Vec<Conversion> {
        let moved = |(conversion, &is_new): (&Conversion, &bool)| {
            let ratio = conversion.ratio * (STEP * f64::from(steps)).exp();
            let added = jitter * ratio * self.earlier.data.standard_deviation();
            if is_new { Conversion { ratio, added, ..*conversion } } else { *conversion }
        };
        self.conversions.iter().zip(&self.is_new).map(moved).collect()
    }

    /// The new bands' likely scales without a signal, the likeliest first, each with its probability.
    fn scales(&self, family: &FamilyPrior) -> Result<Vec<(Vec<Conversion>, f64)>, Error> {
        let count = |band: usize| self.points.iter().filter(|point| point.band == band).count();
        let new: Vec<usize> =
            (0..self.is_new.len()).filter(|&band| self.is_new[band] && count(band) > 0).collect();
        let Some(&fullest) = new.iter().max_by_key(|&&band| count(band)) else {
            return Ok(vec![(self.conversions.clone(), 1.0)]);
        };
        let scatter = self.parts[fullest].data.robust_scatter() / self.conversions[fullest].ratio;
        let suggested =
            ((scatter.ln() - self.earlier.data.robust_scatter().ln()) / STEP).round().clamp(-3e3, 3e3) as i32;
        let mut lattice: Vec<i32> = (-REACH..=REACH).flat_map(|steps| [steps, suggested + steps]).collect();
        lattice.sort_unstable();
        lattice.dedup();

        // Dividing a band by a stretches its density by a for each point, less the one that its offset takes.
        let freedom = new.iter().map(|&band| count(band) - 1).sum::<usize>() as f64;
        let mut nodes = Vec::new();
        for (steps, jitter) in lattice.into_iter().flat_map(|steps| JITTERS.map(|jitter| (steps, jitter))) {
            let conversions = self.conversions(steps, jitter);
            let log_ratio = STEP * f64::from(steps);
            let evidence =
                FamilyPosterior::new(&curve_of(&Conversion::of_all(&conversions, &self.points))?, family)?
                    .log_evidence();
            nodes.push((conversions, evidence - freedom * log_ratio + log_student(log_ratio / BROAD.spread)));
        }
        nodes.retain(|node| node.1.is_finite());
        nodes.sort_by(|a, b| b.1.total_cmp(&a.1));
        let top = nodes.first().map_or(0.0, |node| node.1);
        nodes.iter_mut().for_each(|node| node.1 = (node.1 - top).exp());
        let total: f64 = nodes.iter().map(|node| node.1).sum();
        nodes.retain(|node| node.1 >= (NEGLIGIBLE * total).min(1.0));
        let total: f64 = nodes.iter().map(|node| node.1).sum();
        Ok(nodes.into_iter().map(|(conversions, weight)| (conversions, weight / total)).collect())
    }

    /// The whole curve at the likeliest scale of any new bands, and at their other likely ones with the probabilities.
    pub(crate) fn likeliest(&self, family: &FamilyPrior) -> Result<(Cleaned, Vec<(LightCurve, f64)>), Error> {
        let bands = self.conversions.len();
        let earlier = self.earlier.joint.as_ref();
        let agreement = earlier.map_or(Agreement::AS_QUOTED, |joint| joint.agreement);
        let merged = |conversions: &[Conversion]| {
            let scaled = Conversion::of_all(conversions, &self.points);
            if bands == 1 {
                levelled(&scaled)
            } else if self.whole.has_groups() {
                curve_of(&scaled)
            } else {
                Ok(visits::merge(&scaled, bands, Some(agreement))?.curve)
            }
        };
        let mut scales = self.scales(family)?.into_iter();
        let conversions = scales.next().map_or_else(|| self.conversions.clone(), |node| node.0);
        let others = scales.map(|(conversions, probability)| Ok((merged(&conversions)?, probability)));

        let mut cleaned = Cleaned::skipped(merged(&conversions)?, Status::Ok);
        cleaned.outliers = curve_of(&Conversion::of_all(&conversions, &self.outliers))?;
        cleaned.stray_rows = self.stray_rows;
        if self.whole.is_joined() {
            cleaned.joint = Some(Joint {
                reference: self.reference,
                bands: curve_of(&Conversion::of_all(&conversions, &self.points))?,
                disagree: earlier.is_some_and(|joint| joint.disagree),
                agreement,
                expected: self.prior.expectations(self.whole),
                conversions,
                points: self.points.clone(),
                outliers: self.outliers.clone(),
            });
        }
        Ok((cleaned, others.collect::<Result<_, Error>>()?))
    }
}

/// The rows of a curve with one band, each in a bin of its own.
fn lone_points(curve: &LightCurve) -> Vec<Point> {
    let point = |(place, row): (usize, Measurement)| Point {
        row,
        band: curve.groups().get(place).copied().unwrap_or(0),
        bin: place as f64,
    };
    curve.rows().enumerate().map(point).collect()
}
