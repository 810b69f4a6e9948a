//! The parser of XDG autostart entries, with no I/O.

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};

use super::DESKTOP_NAME;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct DesktopEntry {
    /// The program and its arguments. There is always a program.
    pub words: Vec<String>,
    pub folder: Option<String>,
    pub in_terminal: bool,
    /// The program without which the entry does not apply.
    pub try_exec: Option<String>,
}

/// Parses an entry. Returns `None` if it is turned off, or meant for another desktop.
pub fn parse(text: &str) -> Result<Option<DesktopEntry>> {
    let mut lines = text.lines().map(str::trim);
    ensure!(lines.any(|line| line == "[Desktop Entry]"), "it has no [Desktop Entry] line; add one at the top");
    let pairs = lines.take_while(|line| !line.starts_with('[')).filter_map(|line| line.split_once('='));
    let keys: HashMap<_, _> = pairs.map(|(key, value)| (key.trim_end(), value.trim_start())).collect();
    let is = |key, word: &str| keys.get(key).is_some_and(|value| value.eq_ignore_ascii_case(word));
    let names_us = |key| keys.get(key).map(|list| list.split(';').any(|name| name.eq_ignore_ascii_case(DESKTOP_NAME)));
    let value = |key| keys.get(key).filter(|value| !value.is_empty()).map(|value| unescape(value));

    let turned_off = is("Hidden", "true") || is("X-GNOME-Autostart-enabled", "false");
    // Only their own desktops can judge these conditions.
    let conditional = value("AutostartCondition").or(value("X-KDE-autostart-condition")).is_some();
    if turned_off || conditional || names_us("OnlyShowIn") == Some(false) || names_us("NotShowIn") == Some(true) {
        return Ok(None);
    }
    let words = split(&value("Exec").unwrap_or_default())?;
    ensure!(!words.is_empty(), "it names no program; add a line such as Exec=firefox-esr");
    Ok(Some(DesktopEntry {
        words,
        folder: value("Path"),
        in_terminal: is("Terminal", "true"),
        try_exec: value("TryExec"),
    }))
}

fn unescape(value: &str) -> String {
    let plain = |part: &str| part.replace(r"\s", " ").replace(r"\n", "\n").replace(r"\t", "\t").replace(r"\r", "\r");
    value.split(r"\\").map(plain).collect::<Vec<_>>().join(r"\")
}

/// Splits an `Exec` line into words, and drops its field codes. Single quotes are not in the standard, but other
/// desktops take them.
fn split(line: &str) -> Result<Vec<String>> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut quote = None;
    let mut characters = line.chars().peekable();
    while let Some(character) = characters.next() {
        match (character, quote) {
            ('"' | '\'', None) => {
                quote = Some(character);
                word.get_or_insert_default();
            }
            _ if quote == Some(character) => quote = None,
            (' ' | '\t' | '\n', None) => words.extend(word.take()),
            ('%', None) if characters.next_if(|&code| "fFuUdDnNickvm".contains(code)).is_some() => {}
            ('%', _) => word.get_or_insert_default().push(characters.next_if_eq(&'%').unwrap_or('%')),
            ('\\', None) => word.get_or_insert_default().push(characters.next().context("Exec ends in a backslash")?),
            ('\\', Some('"')) => {
                word.get_or_insert_default().push(characters.next_if(|&next| r#""`$\"#.contains(next)).unwrap_or('\\'));
            }
            _ => word.get_or_insert_default().push(character),
        }
    }
    if let Some(quote) = quote {
        bail!("Exec has a {quote} that is not closed; close it");
    }
    words.extend(word);
    Ok(words)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entry(lines: &str) -> Result<Option<DesktopEntry>> {
        parse(&format!("# note\n[Desktop Entry]\n{lines}\n[Desktop Action new]\nExec=other\nHidden=true"))
    }

    #[test]
    fn a_command_is_split_as_the_standard_says() {
        for (exec, words) in [
            ("chat  --tray %U", &["chat", "--tray"][..]),
            (r#""/opt/my app/run" "" 100%% a\\ b"#, &["/opt/my app/run", "", "100%", "a b"]),
            (r#"echo "\\$HOME \\"x\\" \\\\n" $(id);"#, &["echo", r#"$HOME "x" \n"#, "$(id);"]),
            ("sh -c 'date +%F >\"a b\"'", &["sh", "-c", "date +%F >\"a b\""]),
        ] {
            assert_eq!(entry(&format!("Exec = {exec}")).unwrap().unwrap().words, words);
        }
    }

    #[test]
    fn one_that_is_off_or_for_another_desktop_is_passed_over() {
        let off = ["Hidden=true", "OnlyShowIn=GNOME;KDE;", "NotShowIn=KDE;WayRay", "X-GNOME-Autostart-enabled=False"];
        for line in off.into_iter().chain(["AutostartCondition=GSettings a b"]) {
            assert_eq!(entry(&format!("Exec=chat\n{line}")).unwrap(), None, "{line}");
        }
        for line in ["Hidden=false", "#Hidden=true", "OnlyShowIn=GNOME;WayRay;", "NotShowIn=KDE;", "NoDisplay=true"] {
            assert!(entry(&format!("Exec=chat\n{line}")).unwrap().is_some(), "{line}");
        }
    }

    #[test]
    fn an_error_names_its_cause() {
        for (result, cause) in
            [(parse("Exec=chat"), "[Desktop Entry]"), (entry("Exec=%U"), "no program"), (entry("Exec=\"a"), "closed")]
        {
            assert!(result.unwrap_err().to_string().contains(cause), "{cause}");
        }
    }

    #[test]
    fn the_manuals_example_starts_its_program() {
        let manual = include_str!("../../../../docs/desktop.md");
        let example = manual.split("```ini").nth(1).unwrap().split("```").next().unwrap();
        assert_eq!(parse(example).unwrap().unwrap().words[0], "swaybg");
    }
}
