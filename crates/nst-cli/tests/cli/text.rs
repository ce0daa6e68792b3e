//! Text that comes from the data, or goes to other programs.

use crate::*;

/// The fixture's first curves, renamed to `ids`, which are cells of CSV.
fn renamed(ids: &[&str]) -> String {
    let text = survey_text();
    let mut lines = vec![text.lines().next().unwrap().to_owned()];
    for (k, id) in ids.iter().enumerate() {
        let old = format!("mock000{}", k + 1);
        lines.extend(text.lines().filter(|line| line.starts_with(&old)).map(|line| line.replace(&old, id)));
    }
    lines.join("\n")
}

#[test]
fn an_id_cannot_break_or_reverse_a_line_in_the_terminal() {
    let desk = Desk::new();
    desk.write("ids.csv", renamed(&["\"one\ntwo\"", "left\u{202e}right", "a\u{2028}b"]));
    let said = desk.run(0, "search ids.csv --out out").out + &desk.run(2, "inspect ids.csv").err;
    assert!(["one?two", "left?right", "a?b"].iter().all(|id| said.matches(id).count() == 2), "{said}");
    assert!(desk.rows("out/results.csv").iter().any(|row| row["id"] == "one\ntwo"));
    assert!(!desk.read("out/report.html").contains('\u{202e}'));
}

#[test]
fn formulas_are_guarded_and_signed_numbers_are_not() {
    let desk = Desk::new();
    desk.write("ids.csv", renamed(&["=1+1", "-12345", "+7.5", "-1-1", "\"#a\"", "-inf"]));
    desk.write("converted.csv", desk.run(0, "convert ids.csv").out);
    desk.run(0, "search ids.csv --out out");
    assert!(desk.run(0, "convert converted.csv").out == desk.read("converted.csv"));
    for file in ["converted.csv", "out/results.csv"] {
        let ids: std::collections::BTreeSet<String> =
            desk.rows(file).into_iter().map(|row| row["id"].clone()).collect();
        assert_eq!(Vec::from_iter(ids), ["#a", "'-1-1", "'-inf", "'=1+1", "+7.5", "-12345"], "{file}");
        assert!(desk.read(file).contains("\n\"#a\","));
    }

    // Format 1 guarded signed numbers.
    let report = desk.read("out/report.html");
    desk.write("out/results.csv", desk.read("out/results.csv").replace("\n-12345", "\n'-12345"));
    desk.run(0, "report out");
    assert!(desk.read("out/report.html") == report);
}

#[test]
fn a_span_that_overflows_can_be_read_back() {
    let desk = Desk::new();
    desk.write("huge.csv", renamed(&["fine"]) + "\nhuge,,-1.7e308,19,0.1\nhuge,,1.7e308,19.1,0.1\n");
    let rows = desk.search("huge.csv --bin none");
    assert!(number(&rows[1], "span").is_finite(), "{rows:?}");
    desk.run(0, "report out");

    // Format 1 wrote it as this.
    desk.write("out/results.csv", desk.read("out/results.csv").replace(&rows[1]["span"], "inf"));
    desk.run(0, "report out");
}

#[test]
fn completions_are_printed_even_when_quiet() {
    assert!(Desk::new().run(0, "-q completions bash").out.contains("--noise-model"));
}

#[test]
fn the_chance_of_topping_every_null_counts_the_nulls() {
    let desk = Desk::new();
    desk.write(
        "two.csv",
        survey_text()
            .lines()
            .filter(|line| ["id,", "mock0117", "mock0001"].iter().any(|id| line.starts_with(id)))
            .collect::<Vec<_>>()
            .join("\n"),
    );
    let verdict = |nulls: usize| {
        desk.run(0, &format!("search two.csv --preset paper --nulls {nulls} --out out --force")).out
    };
    assert!(
        verdict(1).contains("1 curve scores above every null score, which chance alone does one time in 2.")
    );
    assert!(verdict(9).contains("one time in 2 to 10"));
}
