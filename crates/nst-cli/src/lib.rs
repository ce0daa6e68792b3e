//! The `nst-cli` command: arguments, progress and messages. The statistics are in `nst-search`, and the
//! figures in `nst-report`.
//!
//! ```
//! assert_eq!(nst_cli::run(["nst-cli", "--version"]), 0);
//! ```

mod arguments;
mod commands;
mod console;

use std::ffi::OsString;

use clap::Parser;

use crate::console::Console;

/// Finds periodic signals in light curves, and says honestly how significant they are.
///
/// Each curve is searched twice: with a periodic template, and with a null-signal template whose cycles have
/// unequal lengths. What the second finds is false, so the data calibrate their own search.
#[derive(Parser)]
#[command(name = "nst-cli", version, max_term_width = 110)]
#[command(after_help = "Exit status: 0 done, 1 done but some file was unreadable, 2 nothing could be done.")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,

    /// The number of threads [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096), help_heading = "Running")]
    threads: Option<u16>,

    /// Print only warnings and errors
    #[arg(long, short, global = true, help_heading = "Running")]
    quiet: bool,
}

impl Cli {
    fn run(self, console: &Console) -> anyhow::Result<()> {
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from)).build()?;
        pool.install(|| self.command.run(console))
    }
}

/// Does what [`run`] does, but returns the message of a failure in place of printing it.
pub fn try_run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> Result<(), String> {
    let cli = Cli::try_parse_from(arguments).map_err(|error| error.to_string())?;
    let console = Console::new(cli.quiet);
    cli.run(&console).map_err(|error| error.to_string())
}

/// Runs the command line `arguments`, the program's name first, and returns the exit status.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(error) => {
            // Help that cannot be printed has no reader.
            let _ = error.print();
            return error.exit_code() as u8;
        }
    };
    let console = Console::new(cli.quiet);
    match cli.run(&console) {
        Ok(()) => u8::from(console.saw_unreadable()),
        Err(error) => {
            console.error(&error);
            2
        }
    }
}
