//! Runs two commands from Rust: it makes a mock survey in a temporary folder, and searches it.

fn main() -> std::io::Result<()> {
    let folder = tempfile::tempdir()?;
    let [survey, results] =
        ["survey.csv", "results"].map(|name| folder.path().join(name).display().to_string());
    assert_eq!(
        nst_cli::run(["nst-cli", "simulate", "--inject", "0.03", "--amplitude", "0.4", "--out", &survey]),
        0
    );
    assert_eq!(nst_cli::run(["nst-cli", "search", &survey, "--out", &results]), 0);
    Ok(())
}
