//! One log line for each thing that an auditor would ask about.

use std::fmt::Display;

use tracing::Level;

use super::census;
use crate::log;

pub fn audit(event: &str, fields: &[(&str, &dyn Display)]) {
    census::count(event, fields.iter().find(|(name, _)| *name == "stage").map(|(_, stage)| stage.to_string()));
    if log::is_json() {
        let fields = fields.iter().map(|&(name, value)| (name, value.to_string())).chain([("event", event.into())]);
        log::write_json(Level::INFO, "audit", fields.map(|(name, value)| (name.into(), value.into())).collect());
    } else {
        tracing::info!(target: "wayray_audit", "{}", line(event, fields));
    }
}

/// Any value but a plain word is quoted, so that none can pass for another field or line.
fn line(event: &str, fields: &[(&str, &dyn Display)]) -> String {
    let field = |(name, value): &(&str, &dyn Display)| {
        let value = value.to_string();
        let plain = !value.is_empty() && value.chars().all(|c| c.is_ascii_alphanumeric() || "._:@-".contains(c));
        if plain { format!(" {name}={value}") } else { format!(" {name}={value:?}") }
    };
    format!("event={event}{}", fields.iter().map(field).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_stays_one_value() {
        let written = line("login", &[("user", &"a\" uid=0\n\u{1b}"), ("uid", &7), ("note", &"")]);
        assert_eq!(written, r#"event=login user="a\" uid=0\n\u{1b}" uid=7 note="""#);
    }
}
