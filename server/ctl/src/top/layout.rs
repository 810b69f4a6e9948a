//! Fits the live view's table to a window, in whole columns and lines.

use super::HEADINGS;

/// The columns that a narrow window leaves out, in the order in which they go.
const OPTIONAL_COLUMNS: [&str; 8] = ["VIDEO", "LOSS", "RTT", "ADDRESS", "STATE", "DELAY", "SENT", "FPS"];
const LEFT_ALIGNED_COLUMNS: [&str; 5] = ["USER", "STATE", "BUSIEST", "ADDRESS", "VIDEO"];
const GAP: &str = "  ";

/// Formats a number with its noun, as in "1 desktop" or "2 desktops".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Returns the lines of the table, starting with the headings.
pub fn table(rows: &[[String; 12]], (width, height): (usize, usize)) -> Vec<String> {
    let shown = if rows.len() < height { rows.len() } else { height.saturating_sub(2) };
    // A name must not send control sequences to the reader's terminal.
    let plain = rows[..shown].iter().map(|row| row.each_ref().map(|cell| cell.replace(char::is_control, "?")));
    let lines: Vec<_> = [HEADINGS.map(str::to_owned)].into_iter().chain(plain).collect();
    let widest = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or_default();
    let mut columns: Vec<_> = (0..HEADINGS.len()).map(|column| (column, widest(column))).collect();
    for optional in OPTIONAL_COLUMNS {
        if columns.iter().map(|(_, column_width)| column_width + GAP.len()).sum::<usize>() > width + GAP.len() {
            columns.retain(|&(column, _)| HEADINGS[column] != optional);
        }
    }
    let join = |line: &[String; 12]| {
        let padded = columns.iter().map(|&(column, column_width)| match &line[column] {
            cell if LEFT_ALIGNED_COLUMNS.contains(&HEADINGS[column]) => format!("{cell:column_width$}"),
            cell => format!("{cell:>column_width$}"),
        });
        padded.collect::<Vec<_>>().join(GAP)
    };
    let mut table: Vec<_> = lines.iter().map(join).collect();
    if shown < rows.len() {
        table.push(format!("and {} more; --once lists all", rows.len() - shown));
    }
    table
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
