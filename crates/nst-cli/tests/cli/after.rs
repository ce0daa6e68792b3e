//! Candidates tested on later data, and upper limits.

use crate::*;

const MOCK: &str = "simulate --out mock.csv --curves 4 --inject 0.25 --amplitude 0.4 --period 100";

#[test]
fn a_list_goes_from_a_catalogue_to_its_verdict() {
    let desk = Desk::new();
    desk.run(0, MOCK);
    let rows = desk.search("mock.csv --after 2010-10-31");
    assert!(
        rows[0]["id"] == "mock0004"
            && rows[0]["outcome"] == "confirmed"
            && number(&rows[0], "earlier_score") > 2.0
    );
    assert_eq!(desk.json("out/summary.json")["settings"]["after"], 55_500.0);
    let report = desk.read("out/report.html");
    assert!(
        ["The period is confirmed", "forecast, 95%", "more years"].iter().all(|words| report.contains(words))
            && !report.contains("NaN")
    );
    (0..2)
        .for_each(|k| drop(desk.run(0, &format!("search mock.csv --after 55500 --shard {k}/2 --out s{k}"))));
    desk.run(0, "merge s0 s1 --out merged");
    desk.assert_same_results("out", "merged");

    desk.write("list.csv", "id,after,period,period_error\nmock0004,2010-10-31,100,1\nmock0002,55400,,\n");
    let listed = desk.search("mock.csv --catalog list.csv");
    assert!(listed[0]["outcome"] == "confirmed" && listed[3]["status"] == "no_after");
    assert!(number(&listed[0], "earlier_score") > number(&rows[0], "earlier_score") + 2.0);
    desk.run(0, "inspect mock.csv --object mock0004 --catalog list.csv --out one");
    let inspection = desk.json("one/inspect.json");
    assert!(
        (inspection["score"].as_f64().unwrap() - number(&listed[0], "score")).abs() < 1e-6
            && inspection["significant"] == true
    );

    desk.write("periods.csv", "id,period,period_error\nmock0004,100,1\n");
    desk.refuse("search mock.csv --catalog periods.csv --out new", &["only with --after"]);
    desk.write("bare.csv", "id,after,period\nmock0004,55500,100\n");
    desk.refuse("search mock.csv --catalog bare.csv --out new", &["bare.csv", "line 2", "period_error"]);
    desk.refuse("search mock.csv --after soon --out new", &["--after", "2015-01-07"]);
    desk.refuse("search mock.csv --after 55500 --preset paper --out new", &["true Bayes factor"]);
}

#[test]
fn inspect_limits_the_amplitude_at_every_period() {
    let desk = Desk::new();
    desk.run(0, MOCK);
    desk.run(0, "inspect mock.csv --object mock0004 --nulls 0 --simulations 0 --out one");
    let inspection = desk.json("one/inspect.json");
    let get = |entry: &Value, key: &str| entry[key].as_f64().unwrap();
    let posterior = &inspection["amplitude_posterior"];
    assert!(
        (get(posterior, "median") - 0.4).abs() < 0.05 && (0.4..0.5).contains(&get(posterior, "upper_limit"))
    );
    let limits = inspection["upper_limits"].as_array().unwrap();
    let near = |period: f64| {
        let distance = |limit: &&Value| (get(limit, "period") - period).abs();
        get(limits.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap(), "upper_limit")
    };
    assert!(limits.len() == 120 && near(100.0) > 0.39 && near(63.0) < 0.25);
}

#[test]
fn recovery_turns_nothing_found_into_a_limit() {
    let desk = Desk::new();
    desk.run(0, "simulate --out quiet.csv --curves 60");
    let said =
        desk.run(0, "validate recovery quiet.csv --runs 1 --amplitude 0.01,0.8 --period 120 --out v").out;
    let recovery = desk.json("v/recovery.json");
    let [faint, bright] = [0, 1].map(|k| &recovery["amplitudes"][k]["lone"]);

    // Markov's bound sets the threshold of so small a survey, and nothing found among N limits the share to about 3/N.
    assert!((recovery["threshold"]["score"].as_f64().unwrap() - 6000.0_f64.ln()).abs() < 0.02);
    assert!(faint["found"] == 0 && faint["upper_limit"] == 1.0 && bright["found"] == 60);
    assert!((bright["upper_limit"].as_f64().unwrap() - 3.07 / 60.0).abs() < 1e-3);
    assert!(said.contains("found alone") && !desk.read("v/recovery_limits.svg").contains("NaN"));
}
