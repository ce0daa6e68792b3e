//! Several bands, from `simulate` to the report.

use crate::*;

const MOCK: &str = "simulate --out mock.csv --cadence ptf --bands g,r,z --curves 30 --inject 0.1 --amplitude 0.5 --period 130";

#[test]
fn a_joined_search_has_a_row_for_each_object_however_it_is_run() {
    let desk = Desk::new();
    desk.run(0, MOCK);
    let truth = desk.rows("mock.truth.csv");
    let rows = desk.search("mock.csv --join --noise-prior fit");
    assert!(
        rows.len() == 30 && rows.iter().all(|row| row["band"] == "g+r+z" && row["reference_band"] == "r")
    );
    assert_eq!(desk.json("out/summary.json")["discoveries"], 3);
    let report = desk.read("out/report.html");
    assert!(
        report.contains("signal over r") && report.contains(" --join --out DIR") && !report.contains("NaN")
    );

    let portrait = &desk.json("out/candidates.json")["portraits"][0];
    let own: Vec<&Row> = truth.iter().filter(|truth| truth["id"] == rows[0]["id"]).collect();
    for (band, truth) in portrait["bands"].as_array().unwrap().iter().zip(own) {
        let [amplitude, error] = [0, 1].map(|k| band["amplitude"][k].as_f64().unwrap());
        assert!(
            band["name"] == *truth["band"] && (amplitude - number(truth, "amplitude")).abs() < 3.0 * error
        );
    }

    // The prior's file holds the ratios, and shards that read the rows backwards merge to the same results.
    let text = desk.read("mock.csv");
    desk.write(
        "back.csv",
        text.lines()
            .take(1)
            .chain(text.lines().skip(1).collect::<Vec<_>>().into_iter().rev())
            .collect::<Vec<_>>()
            .join("\n"),
    );
    assert!(desk.run(0, "fit-prior mock.csv --join --out prior.json").out.contains("Band ratios: g 1."));
    for shard in 0..2 {
        desk.run(
            0,
            &format!("search back.csv --join --noise-prior prior.json --shard {shard}/2 --out s{shard}"),
        );
    }
    desk.run(0, "merge s0 s1 --out merged");
    assert!(desk.read("merged/results.csv") == desk.read("out/results.csv"));
    desk.run(0, "report out");
    assert!(desk.read("out/report.html") == report);
    desk.refuse("search mock.csv --noise-prior fit --resume --out out", &["--join"]);
    desk.write("bad.json", desk.read("prior.json").replace("\"ratio\": 1.0,", "\"ratio\": -1.0,"));
    desk.refuse("search mock.csv --join --noise-prior bad.json --out new", &["bad.json", "positive ratio"]);

    let flags = "--join --noise-prior prior.json --nulls 0 --simulations 0 --holdout 0.3 --out one";
    desk.run(0, &format!("inspect mock.csv --object {} {flags}", rows[0]["id"]));
    let inspection = desk.json("one/inspect.json");
    assert!(
        (inspection["statistics"][0]["score"].as_f64().unwrap() - number(&rows[0], "score")).abs() < 1e-6
    );
    assert!(
        inspection["bands"][0]["amplitude"][1].is_f64()
            && inspection["holdout"]["period_predicts_better"] == true
    );
}

#[test]
fn mocks_share_their_noise_and_keep_each_bands_own_size() {
    let desk = Desk::new();
    desk.run(0, "simulate --out real.csv --cadence lsst --bands --curves 12");
    desk.write("real.csv", desk.run(0, "convert real.csv").out);
    let real = desk.rows("real.csv");
    assert!(["u", "g", "r", "i", "z", "y"].iter().all(|band| real.iter().any(|row| row["band"] == *band)));

    // A prior that was fitted band by band.
    let entry = |band: &str, sigma: f64| serde_json::json!({"band": band, "kind": "fit", "sigma": sigma, "tau": 200, "log_sigma_width": 0.01, "log_tau_width": 0.5, "correlation": 0});
    desk.write(
        "prior.json",
        serde_json::json!({"format_version": 1, "bands": [entry("g", 0.9), entry("r", 0.3)]}).to_string(),
    );
    desk.run(0, "simulate --like real.csv --noise-prior prior.json --inject 0.5 --out like.csv");
    assert!(
        real.iter()
            .zip(desk.rows("like.csv"))
            .all(|(a, b)| ["id", "band", "time", "error"].iter().all(|column| a[*column] == b[*column]))
    );
    for object in desk.rows("like.truth.csv").chunks(6) {
        let sigma = |band: &str| number(object.iter().find(|row| row["band"] == band).unwrap(), "sigma");
        assert!((sigma("r") - 0.3).abs() < 0.02 && (sigma("g") - 0.9).abs() < 0.15);
        assert!(
            object
                .iter()
                .all(|row| ["tau", "period"].iter().all(|column| row[*column] == object[0][*column]))
        );
    }
    let rows = desk.search("like.csv --join");
    let ratios = &desk.json("out/summary.json")["noise_prior"]["ratios"]["bands"];
    assert!(
        (ratios[0]["ratio"].as_f64().unwrap() - 3.0).abs() < 0.3
            && rows.iter().all(|row| !row["flags"].contains("bands_disagree"))
    );
    desk.refuse("simulate --bands g,g --out new.csv", &["a name of its own"]);
}

#[test]
fn the_experiments_count_objects() {
    let desk = Desk::new();
    desk.run(0, &MOCK.replace("--inject 0.1", ""));
    for flag in ["--join", ""] {
        desk.run(0, &format!("validate recovery mock.csv {flag} --every 10 --runs 1 --amplitude 0.8 --period 130 --out v --force"));
        let trial = &desk.json("v/recovery.json")["amplitudes"][0];
        assert!(trial["injected"] == 3 && trial["found"] == 3, "{trial}");
    }
    desk.run(0, "validate stress --join --cadence ptf --runs 1 --curves 12 --noise steps --out v");
    assert_eq!(desk.json("v/stress.json")["kinds"][0]["discoveries"][0], 0);
    desk.run(0, "validate mock mock.csv --join --runs 12 --out v");
    assert!(desk.json("v/mock.json")["signal_periodic_above_99th_percentile"].as_f64().unwrap() > 0.5);
}
