//! One object's period, verdict and cures, at any time scale.

use std::f64::consts::TAU;

use crate::*;

const SHORT: &str = "--bin none --period-slope -1";
pub(crate) const NO_TRIALS: &str = "--nulls 0 --simulations 0";

/// Inspects a file, which is fetched if it is not here, and returns its numbers and all that was said.
pub(crate) fn inspect(desk: &Desk, line: &str) -> (Value, String) {
    let file = line.split(' ').next().unwrap();
    if !desk.path(file).exists() {
        desk.fetch(file);
    }
    let Said { out, err } = desk.run(0, &format!("inspect {line} --out one --force"));
    (desk.json("one/inspect.json"), out + &err)
}

#[track_caller]
fn assert_period(numbers: &Value, period: f64) {
    let found = numbers["fit"]["period"].as_f64().unwrap();
    assert!((found / period - 1.0).abs() < 0.01, "{}", numbers["verdict"]);
}

#[track_caller]
pub(crate) fn assert_says(said: &str, words: &[&str]) {
    assert!(words.iter().all(|word| said.contains(word)), "{said}");
}

/// A fixed stand-in for noise of unit variance.
pub(crate) fn jitter(k: usize) -> f64 {
    (0..3).map(|j| ((k * k * (7 + j) + j) as f64).sin()).sum::<f64>() * (2.0_f64 / 3.0).sqrt()
}

pub(crate) fn write_curve(
    desk: &Desk,
    name: &str,
    times: impl Iterator<Item = f64>,
    signal: impl Fn(f64) -> f64,
) {
    let row = |(k, time): (usize, f64)| format!("{time},{},0.02\n", 10.0 + signal(time) + 0.02 * jitter(k));
    desk.write(name, "time,flux,error\n".to_owned() + &times.enumerate().map(row).collect::<String>());
}

#[test]
fn aliases_of_even_sampling_are_rivals_and_not_the_headline() {
    let desk = Desk::new();
    let (numbers, said) = inspect(&desk, &format!("monthly_bins.csv --min-period 10 {SHORT} {NO_TRIALS}"));
    assert_period(&numbers, 400.0);
    assert_says(
        &said,
        &["400.26 ± 0.33 d, is significant", "from 10 d to 2235 d", "an alias", "Even sampling"],
    );
    assert_eq!([&numbers["peaks"][0]["relation"], &numbers["peaks"][1]["relation"]], ["best", "alias"]);

    // Under a prior that is flat in frequency, nothing ranks them.
    let rows = desk.search("monthly_bins.csv --min-period 10 --period-slope -2");
    assert!(rows[0]["flags"].contains("rival_period"), "{rows:?}");
    assert!(!desk.search("monthly_bins.csv")[0]["flags"].contains("rival_period"));
}

#[test]
fn a_range_that_is_cut_short_names_its_cure() {
    let desk = Desk::new();
    let said = inspect(&desk, &format!("long_period.csv --max-period 1500 {NO_TRIALS}")).1;
    assert_says(&said, &["ends at 662 d", "--min-cycles 0.88"]);
    assert_says(
        &desk.run(0, "search long_period.csv --max-period 1500 --out all").err,
        &["--min-cycles 0.88"],
    );
    let (numbers, said) =
        inspect(&desk, &format!("long_period.csv --max-period 1500 --min-cycles 0.88 {NO_TRIALS}"));
    assert_period(&numbers, 1100.0);
    assert!(!said.contains("--min-cycles"), "{said}");
}

#[test]
fn a_star_taken_for_a_quasar_gets_the_command_that_finds_it() {
    let desk = Desk::new();
    let said = inspect(&desk, &format!("short_period.csv {NO_TRIALS}")).1;
    assert_says(&said, &["from 60 d to 1020 d", "is not significant", "far stronger", "0.37 d"]);
    let command = said.lines().find_map(|line| line.trim().strip_prefix("nst-cli ")).unwrap();
    desk.run(0, command);
    assert_period(&desk.json("one/inspect.json"), 0.37);

    // A range that holds it does not help under the quasars' prior, nor does one that stops short of it.
    let said = inspect(&desk, &format!("short_period.csv --min-period 5 {NO_TRIALS}")).1;
    assert_says(&said, &["below that range: 0.37 d", "--min-period 0.18 and --period-slope -1"]);
    let times = (0..60).map(|k| 41.0 * f64::from(k) + 9.0 * jitter(k as usize + 300));
    write_curve(&desk, "faint.csv", times, |time| 0.05 * (TAU * time / 0.37).sin());
    let said = inspect(&desk, &format!("faint.csv --min-period 0.18 {NO_TRIALS}")).1;
    assert_says(&said, &["ruled out by the prior", "0.37 d", "or with --period-slope -1"]);

    let narrow =
        format!("short_period.csv --min-period 0.2 --max-period 1.2 --shape harmonics:3 {SHORT} {NO_TRIALS}");
    assert_period(&inspect(&desk, &narrow).0, 0.37);
    assert!(
        inspect(&desk, &format!("survey.csv.gz --object mock0002 {NO_TRIALS}")).0["shorter_period"].is_null()
    );
}

#[test]
fn a_narrow_transit_is_found_at_its_own_period() {
    let desk = Desk::new();
    desk.fetch("narrow_transit.csv");
    let row = &desk.search(&format!("narrow_transit.csv --min-period 1 --shape transit {SHORT}"))[0];
    assert!((number(row, "period") - 3.52).abs() < 0.01 && number(row, "width") < 0.05, "{row:?}");
}

#[test]
fn the_verdict_rests_on_the_bayes_factor_and_on_how_the_object_was_picked() {
    let desk = Desk::new();
    let few = "hjd_late.csv --time-column JD --nulls 19 --simulations 19";
    let (numbers, said) = inspect(&desk, few);
    assert!(numbers["significant"] == true && numbers["simulation_p_value"]["at_floor"] == true);
    assert_says(&said, &["is significant", "0.05 by 19 simulations, at its floor"]);
    assert_says(&inspect(&desk, &format!("{few} --preset paper")).1, &["beats every trial", "99 --nulls"]);

    // Its ln B is 18, between 4.6 + ln 10⁵ and 4.6 + ln 10⁶.
    let line = format!("long_period.csv --max-period 1500 --min-cycles 0.88 {NO_TRIALS} --picked-from");
    assert_eq!(inspect(&desk, &format!("{line} 100000")).0["significant"], true);
    let (numbers, said) = inspect(&desk, &format!("{line} 1e6"));
    assert_eq!(numbers["significant"], false);
    assert_says(&said, &["18.4 is needed of one object in 1000000"]);
}

#[test]
fn trials_stop_once_the_answer_is_plain() {
    let desk = Desk::new();
    for (id, significant) in [("mock0002", false), ("mock0117", true)] {
        let numbers = inspect(&desk, &format!("survey.csv.gz --object {id} --noise-prior wide")).0;
        let rank = &numbers["simulation_p_value"];
        assert!(rank["trials"].as_u64().unwrap() <= 199 && rank["at_floor"] == significant, "{rank}");
        assert_eq!(numbers["significant"], significant);
    }
}

#[test]
fn periods_and_bins_take_units_and_follow_the_sampling() {
    let desk = Desk::new();
    write_curve(&desk, "pulsar.csv", (0..400).map(|k| 25.0 * f64::from(k)), |time| {
        0.05 * (TAU * time / 283.0).sin()
    });
    for flags in ["--preset xray", "--min-period 100s --max-period 0.25h", "--min-period 2min --bin 50s"] {
        let (numbers, said) = inspect(&desk, &format!("pulsar.csv --time-unit seconds {flags} {NO_TRIALS}"));
        assert_period(&numbers, 283.0 / 86_400.0);
        assert_says(&said, &[" s, is significant"]);
    }
    assert!(desk.read("one/report.html").contains("period (s)"));

    // The command that is recorded repeats a preset's search without it.
    let rows = desk.search("pulsar.csv --time-unit seconds --preset xray");
    let command: Vec<String> = serde_json::from_value(desk.json("out/run.json")["command"].clone()).unwrap();
    assert_eq!(desk.search(&command[2..].join(" ")), rows);
    desk.refuse("inspect pulsar.csv --min-period 3parsec", &["'3parsec'", "2.5h"]);
}

#[test]
fn further_periods_are_found_in_the_residuals() {
    let desk = Desk::new();
    let signals = [(0.3, 7.31), (0.15, 7.9), (0.05, 2.113)];
    let times = (0..200).map(|k| f64::from(k) + 0.3 * jitter(k as usize + 999));
    write_curve(&desk, "three.csv", times, |time| {
        signals.iter().map(|(size, period)| size * (TAU * time / period).sin()).sum()
    });
    let (numbers, said) =
        inspect(&desk, &format!("three.csv --min-period 2 --period-slope -1 --periods 6 {NO_TRIALS}"));
    let found = numbers["periods"].as_array().unwrap();
    assert_eq!(
        found.iter().map(|signal| signal["significant"] == true).collect::<Vec<_>>(),
        [true, true, true, false],
        "{said}"
    );
    for (size, period) in signals {
        let is_it = |signal: &Value| {
            let [own, amplitude] = ["period", "amplitude"].map(|key| signal[key].as_f64().unwrap());
            (own / period - 1.0).abs() < 1e-3 && (amplitude - size).abs() < 0.01
        };
        assert!(found.iter().any(is_it), "{period}: {found:?}");
    }
    assert!(
        desk.path("one/figures/residuals.svg").exists() && desk.path("one/figures/signal_3.svg").exists()
    );
}

#[test]
fn unequal_eclipses_suggest_the_double() {
    let desk = Desk::new();
    let binary = |time: f64| 0.3 * (2.0 * TAU * time / 5.3).cos() + 0.04 * (TAU * time / 5.3).cos();
    write_curve(
        &desk,
        "binary.csv",
        (0..150).map(|k| 2.0 * f64::from(k) + 0.6 * jitter(k as usize + 500)),
        binary,
    );
    let (numbers, said) = inspect(&desk, &format!("binary.csv --min-period 1 --period-slope -1 {NO_TRIALS}"));
    assert_period(&numbers, 2.65);
    assert_says(&said, &["Alternate cycles differ", "the double, 5."]);
}

#[test]
fn dips_that_sines_cannot_follow_suggest_a_transit() {
    let desk = Desk::new();
    let eclipsed = |time: f64| if time % 9.1 < 0.7 { -0.5 } else { 0.0 };
    write_curve(
        &desk,
        "dips.csv",
        (0..200).map(|k| 1.5 * f64::from(k) + 0.6 * jitter(k as usize + 500)),
        eclipsed,
    );
    let said =
        inspect(&desk, &format!("dips.csv --min-period 2 --period-slope -1 --outliers none {NO_TRIALS}")).1;
    assert_says(&said, &["brief dips", "--shape transit"]);
}

#[test]
fn each_failure_names_its_one_cause_and_a_cure() {
    let desk = Desk::new();
    let said = inspect(&desk, &format!("one_night.csv --min-period 0.02 {NO_TRIALS}")).1;
    assert_says(&said, &["--bin none", " h, is significant"]);
    assert!(!inspect(&desk, &format!("clean_sine.csv {NO_TRIALS}")).1.contains("prior wide"));
    assert_says(
        &inspect(&desk, &format!("errors_mostly_blank.csv {NO_TRIALS}")).1,
        &["dropped: none", "165 of 200"],
    );

    ["constant.csv", "hjd_empty.csv"].into_iter().for_each(|name| desk.fetch(name));
    let failures = [
        (
            "one_night.csv --min-period 0.02 --bin nightly",
            "merged its 120 rows into 1 point, and 10 are needed; give --bin none",
        ),
        ("one_night.csv --bin none", "fewer than 2 cycles of the shortest period, 60 d; give --preset stars"),
        ("constant.csv", "every value is 19, so nothing varies"),
        ("one_night.csv --min-period 0.02 --bin none --min-points 200", "give --min-points 120"),
    ];
    for (line, cause) in failures {
        desk.refuse(&format!("inspect {line} --out new"), &[cause]);
        desk.refuse(&format!("search {line} --out all --force"), &[cause, "no curve could be searched"]);
    }
    desk.run(2, "search hjd_empty.csv --time-column HJD --out all --force");

    // These are refused before the input, which is not there, is opened.
    for (flag, word) in [
        ("--holdout 2", "--holdout"),
        ("--picked-from 0", "--picked-from"),
        ("--out constant.csv/a", "--out"),
    ] {
        desk.refuse(&format!("inspect absent.csv {flag}"), &[word]);
    }
    assert!(!desk.path("new").exists());
}
