//! Reports, `inspect`, `validate` and shapes, end to end.

use crate::*;

#[test]
fn reports_are_drawn_again_without_the_input() {
    let desk = Desk::new();
    desk.write("hostile.csv", survey_text().replace("mock0117", "=<script>alert(1)</script>"));
    desk.run(0, "search hostile.csv --out plain");
    (0..2).for_each(|k| drop(desk.run(0, &format!("search hostile.csv --shard {k}/2 --out s{k}"))));
    let report = desk.read("plain/report.html");
    assert!(report.contains(">=&lt;script&gt;alert(1)&lt;/script&gt;<") && !report.contains("<script>alert"));

    for name in ["hostile.csv", "plain/report.html", "plain/figures/counts.svg"] {
        fs::remove_file(desk.path(name)).unwrap();
    }
    desk.run(0, "report plain");
    desk.run(0, "merge s0 s1 --out merged");
    assert!(desk.read("plain/report.html") == report && desk.read("merged/report.html") == report);
    assert!(report.contains(&desk.read("plain/figures/counts.svg")) && !report.contains("NaN"));

    desk.run(2, "search survey.csv.gz --min-points 999 --out plain --force");
    assert!(
        desk.read("plain/report.html").contains("No curve could be searched")
            && !desk.path("plain/figures/null_01.svg").exists()
    );
}

#[test]
fn inspect_tells_a_signal_from_noise() {
    let desk = Desk::new();
    let inspect = |flags: &str| {
        desk.run(
            0,
            &format!("inspect {flags} --holdout 0.3 --nulls 199 --simulations 199 --out one --force"),
        );
        desk.json("one/inspect.json")
    };
    let get = |numbers: &Value, pointer: &str| numbers.pointer(pointer).and_then(Value::as_f64).unwrap();
    let noise = inspect("survey.csv.gz --object mock0002");
    assert!(
        get(&noise, "/simulation_p_value/p_value") > 0.02 && noise["peaks"].as_array().unwrap().len() > 1
    );

    let signal = inspect("survey.csv.gz --object mock0117");
    assert!(signal["significant"] == true && noise["significant"] == false);
    assert!(
        noise["verdict"].as_str().unwrap().contains("is not significant") && noise["warnings"].is_array()
    );
    let row = desk.search("survey.csv.gz").into_iter().find(|row| row["id"] == "mock0117").unwrap();
    assert!((get(&signal, "/statistics/0/score") - number(&row, "score")).abs() < 1e-6);
    assert_eq!(
        [get(&signal, "/simulation_p_value/p_value"), get(&signal, "/null_template_p_value/p_value")],
        [0.005; 2]
    );
    let half_width = (get(&signal, "/peaks/0/interval/1") - get(&signal, "/peaks/0/interval/0")) / 2.0;
    assert!(
        (half_width / number(&row, "period_error") - 1.0).abs() < 0.15
            && get(&signal, "/holdout/log_predictive_ratio") > 5.0
    );
    let rows = desk.rows("one/periodogram.csv");
    let mass = rows.windows(2).map(|pair| {
        number(&pair[0], "posterior") * (number(&pair[0], "period") / number(&pair[1], "period")).ln()
    });
    assert!((mass.sum::<f64>() - 1.0).abs() < 0.05);

    // The same curve in two files, one of them half a magnitude fainter and in Julian Dates.
    desk.write("kept.csv", survey_text());
    let mut a = String::new();
    let mut b = String::new();
    for row in desk.rows("kept.csv").iter().filter(|row| row["id"] == "mock0117") {
        let [time, value, error] = ["time", "value", "error"].map(|column| number(row, column));
        match time as u64 % 2 {
            0 => a += &format!("{time} {value} {error}\n"),
            _ => b += &format!("{} {} {error}\n", time + 2_400_000.5, value + 0.5),
        }
    }
    desk.write("a.dat", a);
    desk.write("b.dat", b);
    desk.refuse("inspect a.dat b.dat --out new", &["--object", "--join"]);
    let joined = inspect("a.dat b.dat --join");
    assert!(
        (get(&joined, "/parts/1/offset") - 0.5).abs() < 0.03
            && (get(&joined, "/fit/period") - number(&row, "period")).abs() < 0.2
    );
}

#[test]
fn every_experiment_writes_its_numbers_and_figure() {
    let desk = Desk::new();
    let experiments = [
        "synthetic --runs 8",
        "roc --runs 100",
        "mock --runs 50 --beta 0.2",
        "twins survey.csv.gz --runs 5",
        "overlap --runs 3",
        "recovery survey.csv.gz --runs 1 --amplitude 0.3",
        "stress --runs 2 --curves 20 --noise slope-3.5,steps",
    ];
    for line in experiments {
        let name = line.split(' ').next().unwrap();
        desk.run(0, &format!("validate {line} --out v"));
        let figure = desk.read(&format!("v/{name}.svg"));
        assert!(
            desk.json(&format!("v/{name}.json"))["experiment"] == name
                && figure.starts_with("<svg")
                && !figure.contains("NaN")
        );
    }
    desk.refuse("validate twins --out new", &["real survey"]);
}

#[test]
fn brief_flares_survive_cleaning_and_are_named() {
    let desk = Desk::new();
    desk.run(0, "simulate --out flares.csv --curves 6 --inject 1 --shape flare --amplitude 1.5 --period 150 --sigma 0.03");
    let rows = desk.search("flares.csv --shape flare");
    let truth = desk.rows("flares.truth.csv");
    assert!(desk.json("out/summary.json")["rows_dropped"]["outlier"].as_u64().unwrap_or(0) <= 2);
    for row in &rows {
        let truth = truth.iter().find(|truth| truth["id"] == row["id"]).unwrap();
        assert!(
            (number(row, "period") - 150.0).abs() < 0.5
                && row["width"] == truth["width"]
                && row["direction"] == "-1",
            "{row:?}"
        );
    }
    assert!(desk.read("out/report.html").contains("direction -1"));

    desk.write("dip.csv", "phase,value\n0,-1\n0.15,0\n0.85,0\n");
    assert!(
        desk.search("flares.csv --shape dip.csv")
            .iter()
            .all(|row| (number(row, "period") - 150.0).abs() < 1.0)
    );
    desk.run(0, "report out");
    desk.write("bad.csv", "phase,value\n0,1\n2,0\n");
    desk.refuse("search flares.csv --shape bad.csv --out new", &["bad.csv", "line 3"]);
}
