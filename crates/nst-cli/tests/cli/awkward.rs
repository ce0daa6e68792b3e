//! Curves and files that must get a right answer or a named skip.

use std::f64::consts::TAU;
use std::fmt::Write;

use crate::*;

/// A fixed stand-in for noise.
fn jitter(i: usize) -> f64 {
    ((i * i) as f64).sin()
}

#[test]
fn awkward_curves_get_an_answer_or_a_named_skip() {
    let ordinary = |i: usize| [55_000.0 + 13.7 * i as f64 + jitter(i), 19.0 + 0.1 * jitter(i + 7), 0.05];
    let with = |i: usize, field: usize, value: f64| {
        let mut row = ordinary(i);
        row[field] = value;
        row
    };
    type Maker<'a> = &'a dyn Fn(usize) -> [f64; 3];
    let curves: [(&str, usize, Maker, &str, usize); 14] = [
        ("ordinary", 60, &ordinary, "ok", 60),
        ("unsorted", 60, &|i| ordinary(i * 7 % 60), "ok", 60),
        ("constant", 60, &|i| with(i, 1, 19.0), "constant", 60),
        ("single", 1, &ordinary, "too_few_points", 1),
        ("repeated", 120, &|i| with(i / 2, 1, 19.0 + 0.1 * jitter(i)), "ok", 60),
        ("one_time", 60, &|i| with(i, 0, 55_000.0), "too_few_points", 1),
        ("nan", 62, &|i| if i < 60 { ordinary(i) } else { with(i, i - 60, f64::NAN) }, "ok", 60),
        ("one_without_error", 61, &|i| if i < 60 { ordinary(i) } else { with(i, 2, f64::NAN) }, "ok", 61),
        ("bad_errors", 62, &|i| if i < 60 { ordinary(i) } else { with(i, 2, 60.0 - i as f64) }, "ok", 60),
        ("no_errors", 60, &|i| with(i, 2, 0.0), "ok", 60),
        ("precise", 60, &|i| [ordinary(i)[0], 19.0 + 1e-6 * (i as f64 + jitter(i)), 1e-6], "ok", 60),
        (
            "nyquist",
            60,
            &|i| [30.0 * i as f64, 19.0 + 0.1 * (i % 2) as f64 + 0.01 * jitter(i), 0.02],
            "ok",
            60,
        ),
        ("brief", 60, &|i| with(i, 0, i as f64), "too_short", 60),
        (
            "loud",
            2000,
            &|i| [i as f64, 19.0 + 9.0 * (TAU * i as f64 / 77.0).sin() + 0.01 * jitter(i), 0.01],
            "ok",
            2000,
        ),
    ];
    let desk = Desk::new();
    let mut text = String::from("id,mjd,mag,magerr\n");
    for (id, count, maker, ..) in curves {
        (0..count)
            .map(maker)
            .for_each(|[time, value, error]| writeln!(text, "{id},{time},{value},{error}").unwrap());
    }
    desk.write("awkward.csv", text);
    for flags in [
        "",
        "--preset paper",
        "--evidence laplace",
        "--statistic likelihood-ratio",
        "--statistic periodogram",
    ] {
        let rows = desk.search(&format!("awkward.csv {flags}"));
        let row = |id: &str| rows.iter().find(|row| row["id"] == id).unwrap();
        for (id, _, _, status, points) in curves {
            assert_eq!(row(id)["status"], status, "{id} {flags}");
            // The paper's outlier rule assumes a quiet quasar, and takes some of the loud curve for bad points.
            assert!(
                number(row(id), "n_points") == points as f64 || (id, flags) == ("loud", "--preset paper"),
                "{id} {flags}"
            );
            let is_finite = |column: &str| row(id)[column].parse::<f64>().is_ok_and(f64::is_finite);
            assert!(
                ["score", "null_score", "period", "amplitude"]
                    .iter()
                    .all(|column| is_finite(column) == (status == "ok"))
            );
        }
        assert!(
            ["unsorted", "nan", "bad_errors"].iter().all(|id| row(id)["score"] == row("ordinary")["score"])
        );
        assert!(
            number(row("loud"), "score") > 1000.0 && (number(row("loud"), "period") - 77.0).abs() < 1e-3,
            "{flags}"
        );
        assert!((number(row("nyquist"), "period") - 60.0).abs() < 1.0, "{flags}");
    }
}

#[test]
fn an_unreadable_file_is_named_and_the_rest_are_searched() {
    let desk = Desk::new();
    desk.write("many/empty.csv", "");
    desk.refuse("search many/empty.csv --out out", &["empty.csv", "empty"]);
    desk.refuse("search absent.csv --out out", &["absent.csv", "no such file"]);
    let packed = fs::read(SURVEY).unwrap();
    desk.write("many/cut.csv.gz", &packed[..packed.len() * 9 / 10]);
    desk.write("many/README.md", "Not a curve.");
    desk.write(
        "many/deep/007.dat",
        (0..40).map(|i| format!("{} {} 0.05\n", 20 * i, 19.0 + 0.1 * jitter(i))).collect::<String>(),
    );
    let said = desk.run(1, "search many --out out");
    assert!(
        said.err.contains("empty.csv") && said.err.contains("cut.csv.gz") && !said.err.contains("README")
    );
    let rows = desk.rows("out/results.csv");
    assert!(rows.len() == 1 && rows[0]["id"] == "007" && rows[0]["status"] == "ok");
}

#[test]
fn units_change_no_score() {
    let desk = Desk::new();
    let text = survey_text();
    let plain = desk.search("survey.csv.gz");
    for scale in [1e-15, 1e6] {
        let scaled = |line: &str| {
            let [error, value, rest] = line.rsplitn(3, ',').collect::<Vec<_>>()[..] else { unreachable!() };
            format!(
                "{rest},{:e},{:e}\n",
                scale * value.parse::<f64>().unwrap(),
                scale * error.parse::<f64>().unwrap()
            )
        };
        desk.write(
            "scaled.csv",
            format!("id,band,time,value,error\n{}", text.lines().skip(1).map(scaled).collect::<String>()),
        );
        for row in desk.search("scaled.csv") {
            let before = plain.iter().find(|other| other["id"] == row["id"]).unwrap();
            assert!(
                ["score", "null_score"]
                    .iter()
                    .all(|column| (number(&row, column) - number(before, column)).abs() < 1e-3)
            );
        }
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let desk = Desk::new();
    let mut child =
        desk.command("convert survey.csv.gz --quiet").stdout(std::process::Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert!(child.wait().unwrap().success());
}
