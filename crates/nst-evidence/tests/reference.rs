//! Every stage against `fixtures/cases.json`, whose values come from dense brute force and the authors' code.

use std::f64::consts::TAU;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use nst_evidence::{Analysis, NoisePrior, PeriodPrior};
use nst_gp::{Drw, LightCurve, paper_outliers};
use nst_linalg::{InstructionSet, Lanes, MatchedFilter, Series, SineTable};
use nst_templates::{NullTemplate, Periodic, Template};
use serde_json::Value;

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn curve(table: &Value) -> LightCurve {
    LightCurve::new(&numbers(&table["time"]), &numbers(&table["value"]), &numbers(&table["error"])).unwrap()
}

fn cases() -> Vec<Value> {
    let text =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/cases.json")).unwrap();
    serde_json::from_str(&text).unwrap()
}

/// Calls `check` with each case's name, clean curve, template and that template's expected values.
fn for_each_template(mut check: impl FnMut(&Value, &LightCurve, &dyn Template, &Value)) {
    for case in cases() {
        let clean = curve(&case["clean"]);
        let null = NullTemplate::new(&numbers(&case["cycle_lengths"])).unwrap();
        for (name, template) in [("periodic", &Periodic as &dyn Template), ("null", &null)] {
            println!("{} {name}", case["name"]);
            check(&case, &clean, template, &case[name]);
        }
    }
}

fn analysis(curve: &LightCurve) -> Analysis<'_> {
    Analysis::new(curve, &NoisePrior::paper(), &PeriodPrior::default()).unwrap()
}

#[test]
fn cleaning() {
    for case in cases() {
        let raw = curve(&case["raw"]);
        let outliers = paper_outliers(&raw);
        let rows: Vec<f64> = (0..raw.len()).filter(|&i| outliers[i]).map(|i| i as f64).collect();
        assert_eq!(rows, numbers(&case["outlier_rows"]));
        let ours = raw.select(|i| !outliers[i]).bin_nightly();
        let theirs = curve(&case["clean"]);
        assert_relative_eq!(ours.time(), theirs.time(), max_relative = 1e-12);
        assert_relative_eq!(ours.value(), theirs.value(), max_relative = 1e-12);
        assert_relative_eq!(ours.error(), theirs.error(), max_relative = 1e-12);
    }
}

#[test]
fn likelihood_and_scores() {
    for_each_template(|case, curve, template, expected| {
        let noise = Drw::new(0.1, 120.0).unwrap();
        assert_relative_eq!(
            noise.log_likelihood(curve).unwrap(),
            number(&case["log_likelihood"]),
            max_relative = 1e-8
        );
        let covariance = noise.covariance(curve).unwrap();
        let filter = MatchedFilter::new(&covariance, curve.value()).unwrap();
        let whitener = Series::new(curve.time(), curve.value(), curve.error())
            .unwrap()
            .whitener(noise.logs()[0], noise.logs()[1]);
        for (frequency, score) in numbers(&case["frequencies"]).into_iter().zip(numbers(&expected["scores"]))
        {
            let mut phases = vec![Lanes::default(); curve.len()];
            template.phases(
                InstructionSet::best(),
                &curve.positions(),
                &Lanes::splat(frequency * curve.span()),
                &mut phases,
            );
            let mut table = SineTable::default();
            table.fill(&phases);
            assert_relative_eq!(table.scores(&whitener)[0], score, max_relative = 1e-8);
            let columns = [f64::sin, f64::cos]
                .map(|wave| phases.iter().map(|phase| wave(TAU * phase[0])).collect::<Vec<_>>());
            assert_relative_eq!(filter.fit(&columns).unwrap().score, score, max_relative = 1e-8);
        }
    });
}

#[test]
fn bayes_factor_on_every_instruction_set() {
    for_each_template(|case, curve, template, expected| {
        let scalar =
            analysis(curve).with_instruction_set(InstructionSet::scalar()).bayes_factor(template).value;
        assert_abs_diff_eq!(scalar, number(&expected["log_bayes"]), epsilon = 0.01);
        for isa in InstructionSet::available() {
            let mut analysis = analysis(curve).with_instruction_set(isa);
            assert_abs_diff_eq!(
                analysis.noise().log_evidence(),
                number(&case["log_evidence_null"]),
                epsilon = 0.01
            );
            assert_abs_diff_eq!(analysis.bayes_factor(template).value, scalar, epsilon = 1e-6);
        }
    });
}

#[test]
fn periodogram() {
    for_each_template(|_, curve, template, expected| {
        assert_relative_eq!(
            analysis(curve).periodogram(template).value,
            number(&expected["periodogram"]),
            max_relative = 1e-4
        );
    });
}

#[test]
fn likelihood_ratio() {
    for_each_template(|_, curve, template, expected| {
        let ratio = analysis(curve).likelihood_ratio(template).value;
        assert_abs_diff_eq!(ratio, number(&expected["likelihood_ratio"]), epsilon = 0.05);
    });
}

#[test]
fn laplace_and_the_mode_agree_with_the_authors_on_clear_peaks() {
    let clear =
        |case: &Value| ["signal", "strong_signal", "yearly_alias"].contains(&case["name"].as_str().unwrap());
    for case in cases().into_iter().filter(clear) {
        let clean = curve(&case["clean"]);
        let theirs = &case["periodic"]["periodax"];
        let mut analysis = analysis(&clean);
        let laplace = analysis.laplace(&Periodic).unwrap();
        let full = analysis.bayes_factor(&Periodic);
        assert_abs_diff_eq!(laplace.value, number(&theirs["log_bayes"]), epsilon = 0.05);
        for score in [laplace, full] {
            let fit = analysis.fit(&Periodic, &score).unwrap();
            assert_abs_diff_eq!(
                fit.period,
                number(&theirs["period"]),
                epsilon = 0.05 * fit.period_error.unwrap()
            );
        }
    }
}
