//! What the user sees: answers on standard output; notes, progress and warnings on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use nst_io::Reading;
use nst_report::text::printable;
use nst_search::{Spelling, Tally};

pub(crate) struct Console {
    quiet: bool,
    unreadable: AtomicBool,
}

/// Writes one line, with the settings that it names spelled as flags.
///
/// A reader that has gone away, as `head` does, is no error, and there is nobody to tell of any other.
fn say(mut stream: impl Write, line: impl Display) {
    let _ = writeln!(stream, "{}", printable(&Spelling::Flag.apply(&line.to_string())));
}

impl Console {
    pub(crate) fn new(quiet: bool) -> Self {
        Self { quiet, unreadable: AtomicBool::new(false) }
    }

    /// Prints any number of lines. Names from the data must be made [`printable`] first, as [`table`] does.
    pub(crate) fn answer(&self, text: impl Display) {
        if !self.quiet {
            text.to_string().split('\n').for_each(|line| say(io::stdout(), line));
        }
    }

    pub(crate) fn note(&self, text: impl Display) {
        if !self.quiet {
            say(io::stderr(), text);
        }
    }

    pub(crate) fn warn(&self, text: impl Display) {
        say(io::stderr(), format_args!("warning: {text}"));
    }

    pub(crate) fn error(&self, text: impl Display) {
        say(io::stderr(), format_args!("error: {text}"));
    }

    /// Says how many rows were dropped and why, and warns if that is a large share.
    pub(crate) fn rows(&self, reading: &Reading, dropped: &Tally) {
        self.count_rows(reading, dropped);
        self.losses(reading, dropped);
    }

    pub(crate) fn count_rows(&self, reading: &Reading, dropped: &Tally) {
        self.note(format_args!("Rows: {} read; dropped: {dropped}", reading.rows));
    }

    pub(crate) fn losses(&self, reading: &Reading, dropped: &Tally) {
        reading.loss_warning(dropped).into_iter().for_each(|warning| self.warn(warning));
    }

    /// Reports a file that was left out, which makes the exit status 1.
    pub(crate) fn unreadable(&self, reason: impl Display) {
        self.unreadable.store(true, Ordering::Relaxed);
        self.error(reason);
    }

    pub(crate) fn saw_unreadable(&self) -> bool {
        self.unreadable.load(Ordering::Relaxed)
    }

    /// A bar with the time left. Like the spinner, it shows only on a terminal and clears itself.
    pub(crate) fn progress(&self, total: usize) -> ProgressBar {
        self.indicator(
            ProgressBar::new(total as u64),
            "{wide_bar} {human_pos}/{human_len} curves, {eta} left ",
        )
    }

    /// A bar for trials, which may end before it is full.
    pub(crate) fn trials(&self, name: &str, most: usize) -> ProgressBar {
        let bar = ProgressBar::new(most as u64).with_message(name.to_owned());
        self.indicator(bar, "{msg} {wide_bar} {human_pos} of at most {human_len}, {eta} left ")
    }

    pub(crate) fn spinner(&self, message: &str) -> ProgressBar {
        self.indicator(
            ProgressBar::new_spinner().with_message(message.to_owned()),
            "{spinner} {msg} ({elapsed})",
        )
    }

    fn indicator(&self, bar: ProgressBar, template: &str) -> ProgressBar {
        if self.quiet || bar.is_hidden() {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = bar.with_style(style).with_finish(ProgressFinish::AndClear);
        bar.enable_steady_tick(Duration::from_millis(200));
        bar
    }
}

/// Lines of cells in columns. Those named in `left` are aligned to the left, and empty ones are left out.
pub(crate) fn table(names: &[&str], left: &[&str], rows: &[Vec<String>]) -> String {
    let rows: Vec<Vec<String>> =
        rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect()).collect();
    let shown = (0..names.len()).filter(|&k| rows.iter().any(|row| !row[k].is_empty()));
    let widths: Vec<(usize, usize)> = shown
        .map(|k| (k, rows.iter().map(|row| row[k].chars().count()).fold(names[k].len(), usize::max)))
        .collect();
    let line = |row: &Vec<String>| {
        let cell = |&(k, width): &(usize, usize)| {
            if left.contains(&names[k]) {
                format!("{:width$}", row[k])
            } else {
                format!("{:>width$}", row[k])
            }
        };
        widths.iter().map(cell).collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    let heading: Vec<String> = names.iter().map(ToString::to_string).collect();
    std::iter::once(&heading).chain(&rows).map(line).collect::<Vec<_>>().join("\n")
}
