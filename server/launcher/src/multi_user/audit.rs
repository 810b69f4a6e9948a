//! Writes one log line for each thing that an auditor would ask about.

use std::fmt::Display;

use serde::Serialize;
use serde_json::Value;
use tracing::Level;

use super::metrics;
use crate::log;

/// Logs an event with its fields, and counts it for the metrics.
pub fn audit(event: &str, fields: &[(&str, &dyn Display)]) {
    let stage = fields.iter().find(|(name, _)| *name == "stage").map(|(_, stage)| stage.to_string());
    metrics::count_event(event, stage);
    if log::is_json() {
        let fields = fields.iter().map(|&(name, value)| (name, value.to_string())).chain([("event", event.into())]);
        log::write_json(Level::INFO, "audit", fields.map(|(name, value)| (name.into(), value.into())).collect());
    } else {
        tracing::info!(target: "wayray_audit", "{}", format_line(event, fields));
    }
}

/// Returns the name that the gateway's link gives a variant, such as a reason or a proof. Audit lines and hooks use the
/// same names.
pub fn wire_name(value: impl Serialize) -> String {
    match serde_json::to_value(value) {
        Ok(Value::String(name)) => name,
        _ => String::new(),
    }
}

/// Formats an event as text. Any value but a plain word is quoted, so that none can pass for another field or line.
fn format_line(event: &str, fields: &[(&str, &dyn Display)]) -> String {
    let mut line = format!("event={event}");
    for (name, value) in fields {
        let value = value.to_string();
        let is_plain = !value.is_empty() && value.chars().all(|c| c.is_ascii_alphanumeric() || "._:@-".contains(c));
        let field = if is_plain { format!(" {name}={value}") } else { format!(" {name}={value:?}") };
        line.push_str(&field);
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_stays_one_value() {
        let written = format_line("login", &[("user", &"a\" uid=0\n\u{1b}"), ("uid", &7), ("note", &"")]);
        assert_eq!(written, r#"event=login user="a\" uid=0\n\u{1b}" uid=7 note="""#);
    }
}
