//! The `nst-cli` program.

fn main() -> std::process::ExitCode {
    nst_cli::run(std::env::args_os()).into()
}
