//! Prints lists, as a table for people or as JSON for scripts.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::time::SystemTime;

use anyhow::Result;
use serde::Serialize;

#[derive(clap::Args)]
pub struct OutputFormat {
    /// Print an array of objects
    #[arg(long)]
    pub json: bool,
}

impl OutputFormat {
    /// Prints `rows` as JSON, or as a table in which `cells` gives each row's line.
    pub fn print<Row: Serialize, const N: usize>(
        &self,
        rows: &[Row],
        headings: [&str; N],
        cells: impl Fn(&Row) -> [String; N],
    ) -> Result<()> {
        let text =
            if self.json { serde_json::to_string(rows)? + "\n" } else { lay_out(headings, rows.iter().map(cells)) };
        match io::stdout().write_all(text.as_bytes()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }
}

fn lay_out<const N: usize>(headings: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    // A name or a note must not send control sequences to the reader's terminal.
    let rows = rows.map(|row| row.map(|cell| cell.replace(char::is_control, "?")));
    let lines: Vec<_> = [headings.map(str::to_owned)].into_iter().chain(rows).collect();
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or_default();
    let widths: [usize; N] = std::array::from_fn(width);
    let padded = |line: &[String; N]| {
        let cells: Vec<_> = line.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        format!("{}\n", cells.join("  ").trim_end())
    };
    lines.iter().map(padded).collect()
}

/// Formats a value, or a dash if there is none.
pub fn or_dash(value: Option<impl Display>) -> String {
    value.map_or_else(|| "-".into(), |value| value.to_string())
}

/// Formats a duration in the largest unit of which it has at least two.
pub fn format_duration(seconds: u64) -> String {
    match seconds {
        ..120 => format!("{seconds} s"),
        120..7200 => format!("{} min", seconds / 60),
        7200..172_800 => format!("{} h", seconds / 3600),
        _ => format!("{} days", seconds / 86_400),
    }
}

/// Formats how long ago a time was, which is given in seconds since 1970.
pub fn format_age(time: u64) -> String {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    format!("{} ago", format_duration(now.saturating_sub(time)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_and_text_stays_text() {
        let rows = [["zoë\u{1b}\n", "1"], ["al", "22"]].map(|row| row.map(str::to_owned));
        assert_eq!(lay_out(["USER", "N"], rows.into_iter()), "USER   N\nzoë??  1\nal     22\n");
    }
}
