//! Checks on real light curves. They are ignored unless asked for, and need `NST_DATA` to name their folder.
#![cfg(unix)]

use crate::*;

/// A desk on which `data` is that folder.
fn desk() -> Desk {
    let folder = std::env::var_os("NST_DATA").expect("NST_DATA should name the folder of real light curves");
    let desk = Desk::new();
    std::os::unix::fs::symlink(fs::canonicalize(folder).unwrap(), desk.path("data")).unwrap();
    desk
}

/// The periodic template's share of the wins among the top `1/part` of the scored rows.
fn wins_at_top(mut rows: Vec<Row>, part: usize) -> f64 {
    rows.retain(|row| row["status"] == "ok");
    let higher = |row: &Row| number(row, "score").max(number(row, "null_score"));
    rows.sort_by(|a, b| higher(b).total_cmp(&higher(a)));
    rows.truncate(rows.len() / part);
    rows.iter().filter(|row| number(row, "score") > number(row, "null_score")).count() as f64
        / rows.len() as f64
}

/// Where the table of reference values is too low, as its own brute-force script shows. These are the script's values.
const CORRECTED: [(&str, &str, f64); 2] =
    [("3935573", "log_bayes", 8.7719), ("1571037", "log_bayes", 15.4039)];

#[test]
#[ignore = "needs real data"]
fn stripe_82_matches_brute_force() {
    let desk = desk();
    let reference = desk.rows("data/../reference/stripe82.csv");
    let compare = |rows: &[Row], ours: &str, theirs: &str| {
        let error = |expected: &Row| {
            let row = rows.iter().find(|row| row["id"] == expected["id"]).unwrap();
            assert_eq!(row["n_points"], expected["n_points"]);
            let corrected = CORRECTED.iter().find(|entry| (entry.0, entry.1) == (&row["id"], theirs));
            (number(row, ours) - corrected.map_or(number(expected, theirs), |entry| entry.2)).abs()
        };
        let mut errors: Vec<f64> = reference.iter().map(error).collect();
        errors.sort_by(f64::total_cmp);
        assert!(
            errors[errors.len() * 95 / 100] <= 0.01 && errors[errors.len() - 1] <= 0.05,
            "{theirs}: {errors:?}"
        );
    };
    let rows = desk.search("data/stripe82/r_band.csv.gz --preset paper");
    assert!(rows.len() == 9258 && rows.iter().all(|row| row["status"] != "numerical_failure"));
    assert!(
        desk.json("out/summary.json")["warnings"][0]
            .as_str()
            .unwrap()
            .contains("null template has an excess")
    );
    compare(&rows, "score", "log_bayes");
    let rows = desk.search("data/stripe82/r_band.csv.gz --preset paper --min-period 500");
    compare(&rows, "score", "log_bayes_500");
    compare(&rows, "null_score", "null_log_bayes_500");
}

#[test]
#[ignore = "needs real data"]
fn stripe_82_holds_no_discovery_and_fits_the_model() {
    let desk = desk();
    let mut rows = desk.search("data/stripe82/r_band.csv.gz");
    let summary = desk.json("out/summary.json");
    assert!(summary["discoveries"] == 0 && summary["warnings"] == serde_json::json!([]), "{summary}");

    rows.retain(|row| row["status"] == "ok");
    assert_eq!(rows.len(), 9147);
    for column in ["score", "null_score"] {
        let mean = rows.iter().map(|row| number(row, column).exp()).sum::<f64>() / rows.len() as f64;
        assert!((0.8..1.3).contains(&mean), "{column}: {mean}");
    }
    assert!((0.47..0.53).contains(&wins_at_top(rows, 10)));

    desk.search("data/stripe82/twenty_years.csv.gz");
    assert_eq!(desk.json("out/summary.json")["discoveries"], 0);
}

#[test]
#[ignore = "needs real data"]
fn stripe_82_holds_no_discovery_in_five_bands_joined() {
    let desk = desk();
    let rows = desk.search("data/stripe82/ugriz_1500.parquet --join");
    let summary = desk.json("out/summary.json");
    assert!(summary["discoveries"] == 0 && summary["warnings"] == serde_json::json!([]), "{summary}");
    assert_eq!(rows.len(), 1500);
    assert!((0.45..0.55).contains(&wins_at_top(rows, 5)));
}

#[test]
#[ignore = "needs real data"]
fn later_years_confirm_no_quasar() {
    let desk = desk();
    let mut rows = desk.search("data/stripe82/twenty_years.csv.gz --after 54500");
    rows.retain(|row| row["status"] == "ok");
    let mean = rows.iter().map(|row| number(row, "score").exp()).sum::<f64>() / rows.len() as f64;
    assert!(rows.iter().all(|row| row["outcome"] != "confirmed") && (0.5..1.5).contains(&mean), "{mean}");
}

#[test]
#[ignore = "needs real data"]
fn the_refuted_gaia_candidates_are_not_claimed() {
    let desk = desk();
    for flags in ["", "--min-cycles 1.5", "--picked-from 770000", "--min-cycles 1.5 --picked-from 770000"] {
        desk.search(&format!("data/gaia/candidates_181.csv.gz {flags}"));
        let summary = desk.json("out/summary.json");
        assert!(summary["discoveries"] == 0 && summary["population"] == "picked", "{summary}");
        assert!(summary["verdict"].as_str().unwrap().contains("for looking periodic"));
    }
}

#[test]
#[ignore = "needs real data"]
fn miras_are_claimed_with_their_periods() {
    let desk = desk();
    let rows = desk.search("data/miras/i_band.csv.gz --period-slope -1");
    let catalogue = desk.rows("data/miras/periods.csv");
    let is_right = |row: &&Row| {
        let known = catalogue.iter().find(|known| known["id"] == row["id"]).unwrap();
        (number(row, "period") / number(known, "period") - 1.0).abs() < 0.05
    };
    let searched = || rows.iter().filter(|row| row["status"] == "ok");
    let claimed = || searched().filter(|row| number(row, "q_value") <= 0.1);
    assert!(100 * searched().filter(is_right).count() >= 80 * rows.len());
    assert!(100 * claimed().count() >= 33 * rows.len());
    assert!(10 * claimed().filter(is_right).count() >= 9 * claimed().count());
}

#[test]
#[ignore = "needs real data"]
fn blazars_are_searched_in_log_flux_and_hold_no_discovery() {
    let desk = desk();
    for flags in ["", "--preset blazar"] {
        desk.search(&format!("data/fermi/bright_monthly.csv.gz {flags}"));
        let summary = desk.json("out/summary.json");
        assert!(summary["log_flux"] == true && summary["discoveries"] == 0, "{summary}");
    }
    assert_eq!(desk.rows("out/results.csv")[0]["id"], "J1555.7+1111");
}

#[test]
#[ignore = "needs real data"]
fn an_rr_lyrae_is_told_of_its_alias_and_eruptions_are_counted() {
    let desk = desk();
    let star = "data/rrlyrae/ugriz.csv.gz --object 3391166 --band r --preset stars --nulls 0 --simulations 0";
    let said = desk.run(0, &format!("inspect {star} --out star")).out;
    assert!(said.contains("0.4762") && said.contains("an alias"), "{said}");

    let eruptions =
        "data/xray/qpe.csv --object ERO-QPE2 --preset xray --time-unit seconds --error-scale quoted";
    let said = desk.run(0, &format!("inspect {eruptions} --nulls 0 --simulations 0 --out qpe")).err;
    assert!(said.contains("dropped: 14 outlier") && said.contains("--shape flare"), "{said}");
}

/// The periods are those of Masterson et al. (2025).
#[test]
#[ignore = "needs real data"]
fn two_of_ten_observations_of_1es_1927_oscillate() {
    let desk = desk();
    let oscillating = [("0915390701.lc", 598.0), ("0931791401.lc", 450.0)];
    for entry in fs::read_dir(desk.path("data/xray/1es1927")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        desk.run(
            0,
            &format!(
                "inspect data/xray/1es1927/{name} --preset xray --nulls 0 --simulations 0 --out one --force"
            ),
        );
        let numbers = desk.json("one/inspect.json");
        let seconds = 86_400.0 * numbers["quasi_periodic"]["period"].as_f64().unwrap();
        match oscillating.iter().find(|known| known.0 == name) {
            Some((_, period)) => assert!(
                numbers["kind"] == "quasi-periodic" && (seconds - period).abs() < 25.0,
                "{}",
                numbers["verdict"]
            ),
            None => assert!(numbers["kind"] == "noise", "{name}: {}", numbers["verdict"]),
        }
    }
}

#[test]
#[ignore = "needs real data"]
fn ordinary_files_are_read_in_silence_and_keep_their_empty_bins() {
    let desk = desk();
    let files = "xray/1es1927 xray/qpe.csv fermi/pg1553_monthly.json ztf_agn.csv.gz gaia/agn_2000.parquet \
                 stripe82/twenty_years.csv.gz pg1302/asas-sn.dat formats/ztf_irsa.csv formats/ztf_forced.txt \
                 formats/atlas.txt formats/asassn.csv formats/crts.csv formats/k2.fits formats/kepler.fits";
    for file in files.split(' ') {
        let said = desk.run(0, &format!("convert data/{file}")).err;
        assert!(!said.contains("warning"), "{file}: {said}");
    }
    // Three quarters of the first file's bins are empty.
    for (file, rows) in [("xray/1es1927/0830191101.lc", 2228), ("fermi/pg1553_monthly.json", 187)] {
        assert_eq!(desk.run(0, &format!("convert data/{file}")).out.lines().count(), 1 + rows);
    }
}

#[test]
#[ignore = "needs real data"]
fn stripe_82_stays_calibrated_with_predictors() {
    let desk = desk();
    let rows = desk.search(
        "data/stripe82/r_band.csv.gz --catalog data/stripe82/DB_QSO_S82 --noise-predictors M_i,redshift",
    );
    let summary = desk.json("out/summary.json");
    assert!(summary["discoveries"] == 0 && summary["warnings"] == serde_json::json!([]), "{summary}");
    assert!((0.8..1.3).contains(&summary["mean_null_bayes_factor"].as_f64().unwrap()));
    assert!((0.46..0.54).contains(&wins_at_top(rows, 10)));
}

#[test]
#[ignore = "needs real data"]
fn hat_p_7_b_gets_its_ephemeris() {
    let desk = desk();
    let row = desk.search("data/formats/kepler.fits --preset stars --shape transit --min-period 1").remove(0);
    assert!((number(&row, "period") - 2.204_735).abs() < 1e-3, "{row:?}");
    // A narrow template on the ingress is a second mode, which is lower by 70 in ln B.
    assert_eq!(row["width"], "0.08");
    // Two periods after the published 2454954.3585.
    assert!((number(&row, "epoch") - 2_454_958.768).abs() < 1e-3, "{row:?}");
    assert!((0.14..0.17).contains(&number(&row, "duration")), "{row:?}");
    assert!((0.0055..0.007).contains(&number(&row, "relative_depth")), "{row:?}");
}
