//! Cards that list keys: on an empty desktop, in a mode, and on request.

use wayray_paint::palette;

use super::{Icon, Lettering, RAISED, Sheet, SheetId, text_width};
use crate::command::{Command, Place, Switch};
use crate::config::{Chord, Mode, Trigger};
use crate::desk::{Desk, Target};
use crate::geometry::Area;

const ROW: i32 = 32;
const HEAD: i32 = 64;
const FOOT: i32 = 44;
const MARGIN: i32 = 24;

struct Line {
    label: String,
    /// Ways to do it, each with its modifiers.
    keys: Vec<String>,
    /// What a click does.
    command: Option<Command>,
}

/// One line for the commands that share a label, such as the nine that go to a workspace.
fn lines(mode: &Mode, most_ways: usize) -> Vec<Line> {
    let mut groups: Vec<(String, Vec<Vec<Chord>>)> = Vec::new();
    for (chord, command) in &mode.keys {
        if matches!(chord.trigger, Trigger::Button(_)) || matches!(command, Command::SwitchWindow(..0)) {
            continue;
        }
        let label = command.label();
        if groups.iter().all(|group| group.0 != label) {
            groups.push((label.clone(), Vec::new()));
        }
        for (_, ways) in groups.iter_mut().filter(|group| group.0 == label) {
            match ways.iter_mut().find(|way| way[0].modifiers == chord.modifiers) {
                Some(way) => way.push(*chord),
                None => ways.push(vec![*chord]),
            }
        }
    }
    let keys = |ways: &[Vec<Chord>]| ways.iter().take(most_ways).map(|way| spelled(way)).collect();
    groups.into_iter().map(|(label, ways)| Line { label, keys: keys(&ways), command: None }).collect()
}

fn spelled(way: &[Chord]) -> String {
    let names: Vec<_> = way.iter().map(|chord| chord.key_name()).collect();
    let keys = match &names[..] {
        [first, _, _, _, .., last] => format!("{first}…{last}"),
        _ => names.join(" "),
    };
    way[0].modifier_names().map(|name| format!("{name} + ")).chain([keys]).collect()
}

pub fn welcome(desk: &Desk, place: usize) -> Sheet {
    let mut all = lines(&desk.settings.modes[0], 2);
    let main = [
        (Command::Terminal, true),
        (Command::Launcher, true),
        (Command::SwitchWindow(1), false),
        (Command::Close, false),
        (Command::Maximize(Switch::Toggle), false),
        (Command::Layout(None), true),
        (Command::Workspace(Place::Step(1)), true),
        (Command::Mode("prefix".into()), false),
        (Command::Lock, true),
        (Command::Help, true),
    ];
    let offered = main.into_iter().filter(|(command, _)| *command != Command::Launcher || desk.can_launch);
    let lines = offered.filter_map(|(command, clickable)| {
        let line = all.swap_remove(all.iter().position(|line| line.label == command.label())?);
        Some(Line { command: clickable.then_some(command), ..line })
    });
    let hint = "Right-click the desktop for the menu.";
    card(desk, SheetId::Welcome(place), "WayRay", lines.collect(), hint)
}

pub fn help(desk: &Desk) -> Sheet {
    let ways = if desk.room(desk.screen).width >= 1200 { 2 } else { 1 };
    card(
        desk,
        SheetId::Overlay,
        "Keys",
        lines(&desk.settings.modes[0], ways),
        "Change them in ~/.config/wayray/wm.toml.",
    )
}

pub fn mode(desk: &Desk) -> Option<Sheet> {
    let mode = desk.settings.modes.get(desk.mode).filter(|_| desk.mode != 0)?;
    let mut lines = lines(mode, 1);
    lines.retain(|line| line.label != Command::Mode(crate::config::DEFAULT_MODE.into()).label());
    let hint = if mode.stay { "Press Esc when done." } else { "Press one key, or Esc." };
    let mut sheet = card(desk, SheetId::Mode, &Command::Mode(mode.name.clone()).label(), lines, hint);
    let room = desk.room(desk.screen);
    sheet.area = sheet.area.at(sheet.area.x, room.bottom() - sheet.area.height - MARGIN).moved_into(room);
    Some(sheet)
}

/// In the middle of the screen, in as many columns as it takes and as fit.
fn card(desk: &Desk, id: SheetId, heading: &str, mut lines: Vec<Line>, hint: &str) -> Sheet {
    let room = desk.room(desk.screen);
    let cap_width = |keys: &String| text_width(keys, Lettering::Plain) + 16;
    let keys_width = |line: &Line| line.keys.iter().map(|keys| cap_width(keys) + 6).sum::<i32>();
    let width_of = |line: &Line| text_width(&line.label, Lettering::Plain).min(280) + 16 + keys_width(line);
    let column = lines.iter().map(width_of).max().unwrap_or(0).max(text_width(hint, Lettering::Plain)) + MARGIN;
    let most_rows = ((room.height - HEAD - FOOT) / ROW).clamp(1, 13) as usize;
    let columns = lines.len().div_ceil(most_rows).min(((room.width - MARGIN) / column) as usize).max(1);
    lines.truncate(columns * ((room.height - HEAD - FOOT) / ROW).max(1) as usize);
    let rows = lines.len().div_ceil(columns).max(1);
    let size = (columns as i32 * column + MARGIN, HEAD + rows as i32 * ROW + FOOT);
    let area = room.sized(size).centred_on(room).intersection(room);
    let mut card = Sheet::card(id, area, desk.screens[desk.screen].scale, palette::BORDER);
    card = card.answering(if id.is_below() { Target::Desktop(desk.screen) } else { Target::Outside });
    card.icon(Area::new(MARGIN - 6, 16, 36, 36), Icon::Sun, palette::AMBER);
    card.text(Area::new(MARGIN + 34, 16, size.0 - 80, 36), heading, Lettering::Heading, palette::BRIGHT);
    for (index, line) in lines.into_iter().enumerate() {
        let row = Area::new(
            MARGIN + (index / rows) as i32 * column,
            HEAD + (index % rows) as i32 * ROW,
            column - MARGIN,
            ROW,
        );
        let band = Area { x: row.x - 10, width: row.width + 20, ..row };
        let mut left = row.right() + 6 - keys_width(&line);
        let hovered = line.command.is_some_and(|command| card.spot(desk, band, Target::Run(command)));
        if hovered {
            card.fill(band, 6, RAISED);
        }
        card.text(Area { width: left - row.x - 8, ..row }, &line.label, Lettering::Plain, palette::BRIGHT);
        for keys in &line.keys {
            let cap = Area::new(left, row.y + 4, cap_width(keys), ROW - 8);
            card.fill(cap, 5, if hovered { palette::BORDER } else { RAISED });
            card.text(cap, keys, Lettering::Centred, palette::BLUE);
            left = cap.right() + 6;
        }
    }
    card.text(Area::new(MARGIN, size.1 - FOOT, size.0 - MARGIN, FOOT - 6), hint, Lettering::Plain, palette::MUTED);
    card
}
