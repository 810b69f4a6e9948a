//! Fits the live view's table to a window, in whole columns and lines.

use super::HEADINGS;

/// Those that a narrow window does without, the first first.
const SPARE: [&str; 8] = ["VIDEO", "LOSS", "RTT", "ADDRESS", "STATE", "DELAY", "SENT", "FPS"];
const WORDS: [&str; 5] = ["USER", "STATE", "BUSIEST", "ADDRESS", "VIDEO"];
const GAP: &str = "  ";

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The headings come first.
pub fn table(rows: &[[String; 12]], (width, height): (usize, usize)) -> Vec<String> {
    let shown = if rows.len() < height { rows.len() } else { height.saturating_sub(2) };
    // A name must not steer the reader's terminal.
    let plain = rows[..shown].iter().map(|row| row.each_ref().map(|cell| cell.replace(char::is_control, "?")));
    let lines: Vec<_> = [HEADINGS.map(str::to_owned)].into_iter().chain(plain).collect();
    let widest = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or_default();
    let mut columns: Vec<_> = (0..HEADINGS.len()).map(|column| (column, widest(column))).collect();
    for spare in SPARE {
        if columns.iter().map(|(_, own)| own + GAP.len()).sum::<usize>() > width + GAP.len() {
            columns.retain(|&(column, _)| HEADINGS[column] != spare);
        }
    }
    let join = |line: &[String; 12]| {
        let padded = columns.iter().map(|&(column, own)| match &line[column] {
            cell if WORDS.contains(&HEADINGS[column]) => format!("{cell:own$}"),
            cell => format!("{cell:>own$}"),
        });
        padded.collect::<Vec<_>>().join(GAP)
    };
    let rest = (shown < rows.len()).then(|| format!("and {} more; --once lists all", rows.len() - shown));
    lines.iter().map(join).chain(rest).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_window_loses_whole_columns_and_says_what_lines_it_lacks() {
        let rows = vec![HEADINGS.map(|heading| if heading == "USER" { "al\u{1b}ce" } else { "1" }.to_owned()); 3];
        let expected =
            ["USER   CPU  MEMORY  BUSIEST  FPS", "al?ce    1       1  1          1", "and 2 more; --once lists all"];
        assert_eq!(table(&rows, (33, 3)), expected);
        assert_eq!(table(&rows, (200, 4)).len(), 4);
    }
}
