//! Curves and lists that invite a confident wrong answer.

use std::f64::consts::TAU;

use crate::one_object::{NO_TRIALS, assert_says, inspect, jitter, write_curve};
use crate::*;

fn flags(numbers: &Value) -> Vec<&str> {
    numbers["flags"].as_array().unwrap().iter().map(|flag| flag.as_str().unwrap()).collect()
}

/// Inspects a file, and checks that a search gives it the same score, flags and dropped rows.
#[track_caller]
fn assess(desk: &Desk, line: &str) -> (Value, String) {
    let (numbers, said) = inspect(desk, &format!("{line} {NO_TRIALS}"));
    let row = desk.search(line).remove(0);
    assert_eq!(flags(&numbers).join(";"), row["flags"]);
    approx::assert_relative_eq!(
        numbers["statistics"][0]["score"].as_f64().unwrap(),
        number(&row, "score"),
        max_relative = 1e-8
    );
    assert_eq!(numbers["rows_dropped"], desk.json("out/summary.json")["rows_dropped"]);
    (numbers, said)
}

/// Three seasons of 120 nights, at about the same hour.
fn seasons() -> impl Iterator<Item = f64> {
    (0..360).map(|k| 58_000.3 + (365 * (k / 120) + k % 120) as f64 + 0.06 * jitter(k + 7))
}

#[test]
fn one_event_is_no_period_for_any_shape() {
    let desk = Desk::new();
    for shape in ["harmonics:3", "harmonics:5", "transit"] {
        let (numbers, said) =
            assess(&desk, &format!("one_event.csv --preset stars --min-period 100 --shape {shape}"));
        assert!(numbers["statistics"][0]["score"].as_f64() > Some(4.6), "{said}");
        assert!(numbers["significant"] == false && flags(&numbers).contains(&"one_event"), "{said}");
        assert_says(&said, &["is not significant: it rests on one event."]);
        let summary = desk.json("out/summary.json");
        assert!(summary["discoveries"] == 0 && summary["verdict"].as_str().unwrap().contains("`one_event`"));
    }
}

#[test]
fn two_eclipses_are_a_period_with_their_aliases_as_rivals() {
    let desk = Desk::new();
    let eclipse = |time: f64, middle: f64| -0.5 / (1.0 + ((time - middle) / 8.0).powi(6));
    let nights =
        seasons().filter(|time| !(58_300.0..58_700.0).contains(time) && (time - 58_000.0) % 365.0 < 90.0);
    write_curve(&desk, "two.csv", nights, |time| eclipse(time, 58_045.0) + eclipse(time, 58_775.0));
    let (numbers, said) = assess(&desk, "two.csv --preset stars --shape transit --min-period 100");
    let whole = 730.0 / numbers["fit"]["period"].as_f64().unwrap();
    assert!(numbers["significant"] == true && (whole - whole.round()).abs() < 0.02, "{said}");
    assert_eq!(
        flags(&numbers)
            .iter()
            .filter(|&&flag| flag != "period_at_edge" && flag != "alias")
            .collect::<Vec<_>>(),
        [&"rival_period"]
    );
    let periods =
        [vec![numbers["fit"]["period"].clone()], numbers["gap_aliases"].as_array().unwrap().clone()].concat();
    for (parts, is_allowed) in [(1, true), (2, true), (3, true), (5, true), (7, true), (8, false)] {
        let is_listed =
            periods.iter().any(|period| (period.as_f64().unwrap() * f64::from(parts) - 730.0).abs() < 1.0);
        assert_eq!(is_listed, is_allowed, "{parts} in {periods:?}");
    }
    assert_says(&said, &["its rivals include each alias", "365.0"]);
}

#[test]
fn multiples_and_fractions_of_either_day_are_warned_of() {
    let desk = Desk::new();
    let (numbers, said) = assess(&desk, "day_harmonic.csv --preset stars --min-period 0.3 --max-period 0.45");
    assert_eq!(flags(&numbers), ["alias"]);
    assert_says(&said, &["fraction of the day"]);

    for (period, is_imposed) in
        [(0.997_27 / 4.0, true), (0.2, true), (3.0, true), (0.2713, false), (3.1, false)]
    {
        let hours = seasons().enumerate().map(|(k, time)| time + 0.1 * jitter(k + 99));
        write_curve(&desk, "sine.csv", hours, |time| 0.1 * (TAU * time / period).sin());
        let range = format!("--min-period {} --max-period {}", 0.95 * period, 1.3 * period);
        let row = desk.search(&format!("sine.csv --bin none {range}")).remove(0);
        assert_eq!(row["flags"].contains("alias"), is_imposed, "{row:?}");
    }
}

#[test]
fn a_score_that_is_owed_to_the_prior_is_flagged_by_both_commands() {
    let desk = Desk::new();
    desk.fetch("quiet_prior.json");
    let (numbers, said) = assess(&desk, "faint.csv --noise-prior quiet_prior.json");
    assert_eq!(flags(&numbers), ["prior_conflict"]);
    assert_says(&said, &["--noise-prior wide"]);
}

#[test]
fn a_spotted_star_is_told_of_its_double_and_a_sine_in_red_noise_is_not() {
    let desk = Desk::new();
    let (numbers, said) = assess(&desk, "rotator.csv --preset stars --min-period 0.5");
    assert_eq!(flags(&numbers), ["rival_period"]);
    assert_says(&said, &["the true period may be the double, 3.3"]);

    desk.run(
        0,
        "simulate --out sines.csv --cadence lsst --curves 60 --inject 1 --amplitude 0.4 --period 130",
    );
    let rows = desk.search("sines.csv --period-slope -1");
    assert!(rows.iter().all(|row| number(row, "score") > 4.6 && !row["flags"].contains("rival")), "{rows:?}");
}

#[test]
fn an_unlikely_alias_is_named_with_its_probability() {
    let desk = Desk::new();
    // The hours differ just enough to make the one-day alias of this period unlikely.
    let nights = (0..60).map(|k| 58_000.3 + (7 * k + k * k % 5) as f64 + 0.022 * jitter(k + 7));
    write_curve(&desk, "star.csv", nights, |time| 0.15 * (TAU * time / 0.4713).sin());
    let (numbers, said) =
        assess(&desk, "star.csv --preset stars --shape sine --min-period 0.3 --max-period 0.6");
    let alias = &numbers["peaks"][1];
    assert!(
        alias["relation"] == "alias" && (1e-5..2e-3).contains(&alias["probability"].as_f64().unwrap()),
        "{alias}"
    );
    assert_says(&said, &["0.3203", ", an alias)"]);
}

#[test]
fn outliers_are_counted_and_those_on_one_side_are_warned_of() {
    let desk = Desk::new();
    for (other_side, is_warned) in [(1.0, true), (-1.0, false)] {
        let spike = |time: f64| match ((time - 58_000.0) as usize % 365) % 60 {
            13 => 1.0,
            41 => other_side,
            _ => 0.0,
        };
        write_curve(&desk, "spikes.csv", seasons(), spike);
        let (numbers, said) = assess(&desk, "spikes.csv");
        assert_eq!(numbers["rows_dropped"]["outlier"], 12);
        assert!(
            said.contains("dropped: 12 outlier") && said.contains("--shape flare keeps them") == is_warned,
            "{said}"
        );
    }
}

#[test]
fn the_headline_is_one_sentence_and_the_verdict_has_one_unit() {
    let desk = Desk::new();
    let times = (0..400).map(|k| 59_000.0 + f64::from(k) * 200.0 / 86_400.0);
    write_curve(&desk, "rates.csv", times, |time| 0.05 * (TAU * time * 24.0 / 1.3).sin());
    let (numbers, _) = inspect(&desk, &format!("rates.csv --preset xray {NO_TRIALS}"));
    let verdict = numbers["verdict"].as_str().unwrap();
    let (headline, rest) = verdict.split_once('\n').unwrap();
    assert!(
        headline.starts_with("The best period, 1.") && headline.contains(" h, is significant: ln B is"),
        "{verdict}"
    );
    assert!(!headline.contains(". ") && rest.contains("from 0.111 h to 11.08 h"), "{verdict}");
}

#[test]
fn shards_reach_the_decisions_of_a_plain_run() {
    let desk = Desk::new();
    let mocks =
        "--cadence ptf --curves 200 --noise log-normal-flux --inject 0.5 --amplitude 0.3 --period 150";
    desk.run(0, &format!("simulate --out stars.csv {mocks}"));
    desk.run(0, "search stars.csv --period-slope -1 --out plain");
    let summary = desk.json("plain/summary.json");
    assert!(summary["log_flux"] == true && summary["population"] == "signals_common", "{summary}");
    assert_eq!(summary["noise_prior"]["bands"][0]["kind"], "wide");

    assert_says(
        &desk.run(0, "fit-prior stars.csv --period-slope -1 --out prior.json").out,
        &["wide", "logarithms"],
    );
    for (shard, prior) in
        ["0/2", "1/2"].into_iter().flat_map(|shard| [(shard, "auto"), (shard, "prior.json")])
    {
        let out = format!("{}{}", &prior[..1], &shard[..1]);
        desk.run(
            0,
            &format!("search stars.csv --period-slope -1 --noise-prior {prior} --shard {shard} --out {out}"),
        );
    }
    desk.run(0, "merge a0 a1 --out merged");
    desk.assert_same_results("plain", "merged");
    desk.run(0, "merge p0 p1 --out from_file");
    assert!(desk.read("plain/results.csv") == desk.read("from_file/results.csv"));
    assert_eq!(desk.json("from_file/summary.json")["warnings"], summary["warnings"]);
}

#[test]
fn settings_that_contradict_each_other_are_refused_with_a_cure() {
    let desk = Desk::new();
    let refuse =
        |flags: &str, words: &[&str]| desk.refuse(&format!("search survey.csv.gz {flags} --out new"), words);
    refuse("--picked-from 0", &["--picked-from", "at least 1"]);
    refuse("--picked-from 500 --after 56000", &["--after", "not both"]);
    refuse("--picked-from 500 --preset paper", &["--amplitudes integrated"]);
    refuse("--error-scale auto --noise-model drw", &["--noise-model family"]);
    refuse("--log-flux auto --statistic periodogram", &["--log-flux on"]);
    desk.refuse("simulate --out mock.csv --true-errors 0", &["0.01 to 100"]);
    assert_says(&desk.run(0, "search survey.csv.gz --log-flux on --out new").err, &["--magnitudes false"]);
}
