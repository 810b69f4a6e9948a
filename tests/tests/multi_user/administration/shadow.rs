//! Bob is at the help desk, and looks at Alice's desktop.

use rustix::process::Signal;
use wayray_protocol::Rect;
use wayray_tests::site::{self, Site, User};
use wayray_tests::{App, Image, Process, Terminal, program, scene};

const HELP_DESK: &str = "[shadow]\ncontrol_groups = ['bob']\n";
/// Of the mark.
const AMBER: u32 = 0xff_bd_52;
const BOBS: u32 = 0x11_88_44;

fn ask(helper: &User, arguments: &str) -> Process {
    Process::spawn("shadow", helper.command(program("wayrayctl")).arg("shadow").args(arguments.split(' ')))
}

fn click(terminal: &mut Terminal, x: u32, y: u32) {
    terminal.run(&format!("move {x} {y}\nclick"));
}

/// Until Bob's terminal shows Alice's marked desktop.
#[track_caller]
fn begin(site: &Site, arguments: &str, hers: &mut Terminal, his: &mut Terminal) -> Process {
    let asking = ask(&site.bob, arguments);
    hers.await_allow_button();
    hers.run("key ctrl+alt+Return");
    his.await_picture(|picture| picture.find(AMBER).is_some() && picture.find(App::COLOUR).is_some());
    asking
}

fn bobs_window(site: &Site) -> App {
    let window = site.bob.app("his");
    window.draw(|image| image.fill(image.bounds(), BOBS));
    window
}

#[track_caller]
fn await_own_desktop(his: &mut Terminal) {
    his.await_picture(|picture| *picture == Image::filled(picture.width, picture.height, BOBS));
}

#[track_caller]
fn assert_ends(mut asking: Process, cause: &str) {
    let ended = asking.finish();
    assert!(ended.status.success() && ended.output.last().unwrap().contains(cause), "{ended:#?}");
}

#[test]
fn a_helper_watches_only_after_the_user_agrees_and_until_she_stops_it() {
    site::enter(|| {
        let site = Site::builder().config("[shadow]\nview_groups = ['bob']\n").start();
        let (mut hers, mut his) = (site.log_in(&site.alice), site.log_in(&site.bob));
        let (app, own) = (site.alice.app("hers"), bobs_window(&site));
        site.alice.copy("text/plain", "hers");
        let unmarked = site.alice.assert_exact(&mut hers);
        hers.run("down Return").sync();

        let asking = ask(&site.bob, "alice");
        let allow = hers.await_allow_button();
        let typed = app.seen().text;
        hers.run("up Return\ntype yes\nkey Tab\nkey Return\nkey space").sync();
        his.run("key ctrl+alt+Return");
        assert_eq!(his.sync().screenshot().find(App::COLOUR), None);
        assert!(hers.screenshot().allow_button().is_some() && app.seen().held.is_empty() && app.seen().text == typed);

        click(&mut hers, allow.x + 9, allow.y + 9);
        his.await_picture(|picture| picture.find(App::COLOUR).is_some());
        app.draw(|image| scene::page(image, 3));
        let marked = hers.sync().screenshot();
        assert!([(0, 0), (799, 599), (160, 10)].iter().all(|&(x, y)| marked.at(x, y) == AMBER));
        his.sync().screenshot().assert_equals(&marked);

        let before = [&app, &own].map(|window| window.seen().events.len());
        his.run("type no\nmove 50 50\nclick\nscroll 1").sync();
        hers.sync();
        assert_eq!([&app, &own].map(|window| window.seen().events.len()), before);
        assert!(his.try_ask("clipboard get /tmp/taken").is_err());
        hers.run("type on").sync();
        assert_eq!(app.seen().text, typed + "on");

        // A click on the mark's words moves it out of the way.
        click(&mut hers, 200, 15);
        assert_eq!(hers.sync().screenshot().at(160, 590), AMBER);
        click(&mut hers, 550, 585);
        assert_ends(asking, "alice stopped it");
        await_own_desktop(&mut his);
        app.draw(|image| image.fill(image.bounds(), App::COLOUR));
        hers.sync().screenshot().assert_equals(&unmarked);
        his.run("type mine").sync();
        assert!(own.seen().text.ends_with("mine"));

        for event in ["shadow_ask", "shadow_agree", "shadow_end"] {
            let line = &site.await_audit(event, 1)[0];
            assert!(line.contains("user=alice") && line.contains("helper=bob by=2002 address=127.0.0.1 mode=view"));
        }
        assert!(site.await_audit("shadow_end", 1)[0].contains("reason=user_stopped seconds="));
        let asking = begin(&site, "alice", &mut hers, &mut his);
        his.run("key Escape");
        assert_ends(asking, "you stopped it");
    });
}

#[test]
fn a_helper_shares_control_from_a_smaller_monitor_and_cannot_hold_the_user_up() {
    site::enter(|| {
        let site = Site::builder().config(HELP_DESK).start();
        let (mut hers, mut his) = (site.terminal(), site.terminal_with(&["--size", "400x400", "--layout", "de"]));
        hers.log_in(&site.alice);
        his.log_in(&site.bob);
        let (app, _own) = (site.alice.app("hers"), bobs_window(&site));
        let asking = begin(&site, "alice --control", &mut hers, &mut his);

        hers.run("move 700 500").sync();
        his.run("move 100 200\nclick\ntype z@").sync();
        assert_eq!(app.seen().pointer, Some((200.0, 300.0)));
        hers.run("click\ntype z@").sync();
        assert_eq!(app.seen().pointer, Some((700.0, 500.0)));
        std::fs::write("/tmp/his", "his").unwrap();
        his.run("clipboard set /tmp/his\ntype y\ndown Control_L").sync();
        hers.run("type y").sync();
        assert_eq!((app.seen().text.as_str(), site.alice.paste("text/plain")), ("z@z@yy", Vec::new()));

        his.run("up Control_L").process.running.signal(Signal::STOP);
        let enough = hers.count("frames") + 40;
        app.animate(|image, frame| image.fill(Rect::new(frame * 8 % 700, 100, 60, 60), 0xff_ff_ff));
        hers.await_stats(|stats| stats["frames"].as_u64() > Some(enough));
        his.process.running.signal(Signal::CONT);
        app.draw(|image| image.fill(Rect::new(200, 200, 100, 50), 0xff_00_00));
        hers.sync();
        assert_eq!(his.sync().screenshot().find(0xff_00_00), Some(Rect::new(100, 150, 50, 25)));
        his.run("resize 1000x700").sync().screenshot();
        assert_eq!(his.screenshot().find(0xff_00_00), Some(Rect::new(300, 250, 100, 50)));

        his.run("key ctrl+alt+shift+s");
        assert_ends(asking, "you stopped it");
        await_own_desktop(&mut his);
        assert_eq!(hers.run("type z").sync().screenshot().find(AMBER), None);
        assert!(app.seen().held.is_empty() && app.seen().text == "z@z@yyz");
    });
}

#[test]
fn it_ends_when_the_user_leaves() {
    site::enter(|| {
        let site = Site::builder().config(HELP_DESK).start();
        let (mut hers, mut his) = (site.log_in(&site.alice), site.log_in(&site.bob));
        let _windows = (site.alice.app("hers"), bobs_window(&site));
        let asking = begin(&site, "alice", &mut hers, &mut his);
        hers.run("lock\nwait greeter");
        assert_ends(asking, "alice locked");
        await_own_desktop(&mut his);
        ask(&site.bob, "alice").finish().assert_refused("at no terminal");

        let asking = begin(&site, "alice", hers.log_in(&site.alice), &mut his);
        let mut hers = site.log_in(&site.alice);
        assert_ends(asking, "left the terminal");
        await_own_desktop(&mut his);
        assert_eq!(hers.sync().screenshot().find(AMBER), None);

        let asking = begin(&site, "alice", &mut hers, &mut his);
        site.ctl("terminate alice");
        assert_ends(asking, "left the terminal");
        await_own_desktop(&mut his);
    });
}

#[test]
fn it_ends_when_the_helper_leaves_or_loses_the_right() {
    site::enter(|| {
        let site = Site::builder().config(HELP_DESK).start();
        let (mut hers, mut his) = (site.log_in(&site.alice), site.log_in(&site.bob));
        let _windows = (site.alice.app("hers"), bobs_window(&site));
        type End<'a> = &'a dyn Fn(&Process, &mut Terminal);
        let endings: [(&str, End); 4] = [
            ("helper_stopped", &|asking, _| asking.running.signal(Signal::TERM)),
            ("helper_left", &|_, his| _ = his.run("lock").log_in(&site.bob)),
            ("restart", &|_, _| site.gateway().signal(Signal::KILL)),
            ("revoked", &|_, _| {
                site.configure("[shadow]\nview_groups = ['bob']\n");
                site.reload();
            }),
        ];
        for (number, (reason, end)) in endings.into_iter().enumerate() {
            let asking = begin(&site, "alice --control", &mut hers, &mut his);
            end(&asking, &mut his);
            assert!(site.await_audit("shadow_end", number + 1)[number].contains(&format!("reason={reason} ")));
            await_own_desktop(&mut his);
            hers.await_picture(|picture| *picture == Image::filled(800, 600, App::COLOUR));
        }
        ask(&site.bob, "alice --control").finish().assert_refused("leave out --control");
    });
}

#[test]
fn each_refusal_has_its_cause() {
    site::enter(|| {
        let site = Site::start();
        let (mut hers, mut his) = (site.log_in(&site.alice), site.log_in(&site.bob));
        ask(&site.bob, "alice").finish().assert_refused("none of the groups");
        assert!(site.await_audit("shadow_deny", 1)[0].contains("uid=2001 helper=bob"));
        site.configure(HELP_DESK);
        site.reload();
        his.run("lock").log_in(&site.bob);
        ask(&site.alice, "bob").finish().assert_refused("none of the groups");
        Process::spawn("root", site.command("wayrayctl").args(["shadow", "alice"]))
            .finish()
            .assert_refused("without sudo");
        for (user, cause) in [("bob", "your own desktop"), ("root", "not logged in"), ("alise", "check the spelling")] {
            ask(&site.bob, user).finish().assert_refused(cause);
        }

        let mut asking = ask(&site.bob, "alice");
        hers.await_allow_button();
        ask(&site.bob, "alice").finish().assert_refused("end that first");
        hers.run("key Escape");
        asking.finish().assert_refused("alice refused");
        assert!(site.await_audit("shadow_refuse", 2)[1].ends_with("reason=refused"));
        assert_eq!(hers.sync().screenshot().allow_button(), None);
    });
}
