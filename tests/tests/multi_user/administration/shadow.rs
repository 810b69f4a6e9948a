//! Shadowing. Bob is at the help desk, and looks at Alice's desktop.

use rustix::process::Signal;
use wayray_protocol::Rect;
use wayray_tests::colours::UI_AMBER;
use wayray_tests::site::{self, Site, User};
use wayray_tests::{App, Image, Process, Terminal, program, scene};

const HELP_DESK: &str = "[shadow]\ncontrol_groups = ['bob']\n";
/// The colour of the window that fills Bob's own desktop.
const BOBS_COLOUR: u32 = 0x11_88_44;

fn request_shadow(helper: &User, arguments: &str) -> Process {
    Process::spawn("shadow", helper.command(program("wayrayctl")).arg("shadow").args(arguments.split(' ')))
}

fn click(terminal: &mut Terminal, x: u32, y: u32) {
    terminal.run(&format!("move {x} {y}\nclick"));
}

/// Has Bob ask and Alice agree, and waits until his terminal shows her desktop with its amber indicator. Returns his
/// `wayrayctl shadow`.
#[track_caller]
fn start_shadowing(site: &Site, arguments: &str, hers: &mut Terminal, his: &mut Terminal) -> Process {
    let request = request_shadow(&site.bob, arguments);
    hers.await_allow_button();
    hers.run("key ctrl+alt+Return");
    his.await_picture(|picture| picture.find(UI_AMBER).is_some() && picture.find(App::COLOUR).is_some());
    request
}

fn bobs_window(site: &Site) -> App {
    let window = site.bob.app("his");
    window.draw(|image| image.fill(image.bounds(), BOBS_COLOUR));
    window
}

#[track_caller]
fn await_own_desktop(his: &mut Terminal) {
    his.await_picture(|picture| *picture == Image::filled(picture.width, picture.height, BOBS_COLOUR));
}

#[track_caller]
fn assert_ends(mut request: Process, cause: &str) {
    let ended = request.finish();
    assert!(ended.status.success() && ended.output.last().unwrap().contains(cause), "{ended:#?}");
}

#[test]
fn a_helper_watches_only_after_the_user_agrees_and_until_she_stops_it() {
    site::enter(|| {
        let site = Site::builder().config("[shadow]\nview_groups = ['bob']\n").start();
        let mut hers = site.log_in(&site.alice);
        let mut his = site.log_in(&site.bob);
        let app = site.alice.app("hers");
        let his_app = bobs_window(&site);
        site.alice.copy("text/plain", "hers");
        let unmarked = site.alice.assert_exact(&mut hers);
        hers.run("down Return").sync();

        let request = request_shadow(&site.bob, "alice");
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
        assert!([(0, 0), (799, 599), (160, 10)].iter().all(|&(x, y)| marked.at(x, y) == UI_AMBER));
        his.sync().screenshot().assert_equals(&marked);

        let before = [&app, &his_app].map(|window| window.seen().events.len());
        his.run("type no\nmove 50 50\nclick\nscroll 1").sync();
        hers.sync();
        assert_eq!([&app, &his_app].map(|window| window.seen().events.len()), before);
        assert!(his.try_command("clipboard get /tmp/taken").is_err());
        hers.run("type on").sync();
        assert_eq!(app.seen().text, typed + "on");

        // A click on the indicator's text moves it out of the way.
        click(&mut hers, 200, 15);
        assert_eq!(hers.sync().screenshot().at(160, 590), UI_AMBER);
        click(&mut hers, 550, 585);
        assert_ends(request, "alice stopped it");
        await_own_desktop(&mut his);
        app.draw(|image| image.fill(image.bounds(), App::COLOUR));
        hers.sync().screenshot().assert_equals(&unmarked);
        his.run("type mine").sync();
        assert!(his_app.seen().text.ends_with("mine"));

        for event in ["shadow_ask", "shadow_agree", "shadow_end"] {
            let line = &site.await_audit(event, 1)[0];
            assert!(line.contains("user=alice") && line.contains("helper=bob by=2002 address=127.0.0.1 mode=view"));
        }
        assert!(site.await_audit("shadow_end", 1)[0].contains("reason=user_stopped seconds="));
        let request = start_shadowing(&site, "alice", &mut hers, &mut his);
        his.run("key Escape");
        assert_ends(request, "you stopped it");
    });
}

#[test]
fn a_helper_shares_control_from_a_smaller_monitor_and_cannot_block_the_user() {
    site::enter(|| {
        let site = Site::builder().config(HELP_DESK).start();
        let mut hers = site.terminal();
        let mut his = site.terminal_with(&["--size", "400x400", "--layout", "de"]);
        hers.log_in(&site.alice);
        his.log_in(&site.bob);
        let app = site.alice.app("hers");
        let _his_app = bobs_window(&site);
        let request = start_shadowing(&site, "alice --control", &mut hers, &mut his);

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
        assert_ends(request, "you stopped it");
        await_own_desktop(&mut his);
        assert_eq!(hers.run("type z").sync().screenshot().find(UI_AMBER), None);
        assert!(app.seen().held.is_empty() && app.seen().text == "z@z@yyz");
    });
}

#[test]
fn it_ends_when_the_user_leaves() {
    site::enter(|| {
        let site = Site::builder().config(HELP_DESK).start();
        let mut hers = site.log_in(&site.alice);
        let mut his = site.log_in(&site.bob);
        let _windows = (site.alice.app("hers"), bobs_window(&site));
        let request = start_shadowing(&site, "alice", &mut hers, &mut his);
        hers.run("lock\nwait greeter");
        assert_ends(request, "alice locked");
        await_own_desktop(&mut his);
        request_shadow(&site.bob, "alice").finish().assert_refused("at no terminal");

        let request = start_shadowing(&site, "alice", hers.log_in(&site.alice), &mut his);
        let mut hers = site.log_in(&site.alice);
        assert_ends(request, "left the terminal");
        await_own_desktop(&mut his);
        assert_eq!(hers.sync().screenshot().find(UI_AMBER), None);

        let request = start_shadowing(&site, "alice", &mut hers, &mut his);
        site.ctl("terminate alice");
        assert_ends(request, "left the terminal");
        await_own_desktop(&mut his);
    });
}

#[test]
fn it_ends_when_the_helper_leaves_or_loses_the_right() {
    site::enter(|| {
        let site = Site::builder().config(HELP_DESK).start();
        let mut hers = site.log_in(&site.alice);
        let mut his = site.log_in(&site.bob);
        let _windows = (site.alice.app("hers"), bobs_window(&site));
        type EndShadowing<'a> = &'a dyn Fn(&Process, &mut Terminal);
        let endings: [(&str, EndShadowing); 4] = [
            ("helper_stopped", &|request, _| request.running.signal(Signal::TERM)),
            ("helper_left", &|_, his| {
                his.run("lock").log_in(&site.bob);
            }),
            ("restart", &|_, _| site.gateway().signal(Signal::KILL)),
            ("revoked", &|_, _| {
                site.configure("[shadow]\nview_groups = ['bob']\n");
                site.reload();
            }),
        ];
        for (number, (reason, end)) in endings.into_iter().enumerate() {
            let request = start_shadowing(&site, "alice --control", &mut hers, &mut his);
            end(&request, &mut his);
            assert!(site.await_audit("shadow_end", number + 1)[number].contains(&format!("reason={reason} ")));
            await_own_desktop(&mut his);
            hers.await_picture(|picture| *picture == Image::filled(800, 600, App::COLOUR));
        }
        request_shadow(&site.bob, "alice --control").finish().assert_refused("leave out --control");
    });
}

#[test]
fn each_refusal_has_its_cause() {
    site::enter(|| {
        let site = Site::start();
        let mut hers = site.log_in(&site.alice);
        let mut his = site.log_in(&site.bob);
        request_shadow(&site.bob, "alice").finish().assert_refused("none of the groups");
        assert!(site.await_audit("shadow_deny", 1)[0].contains("uid=2001 helper=bob"));
        site.configure(HELP_DESK);
        site.reload();
        his.run("lock").log_in(&site.bob);
        request_shadow(&site.alice, "bob").finish().assert_refused("none of the groups");
        Process::spawn("root", site.command("wayrayctl").args(["shadow", "alice"]))
            .finish()
            .assert_refused("without sudo");
        for (user, cause) in [("bob", "your own desktop"), ("root", "not logged in"), ("alise", "check the spelling")] {
            request_shadow(&site.bob, user).finish().assert_refused(cause);
        }

        let mut request = request_shadow(&site.bob, "alice");
        hers.await_allow_button();
        request_shadow(&site.bob, "alice").finish().assert_refused("end that first");
        hers.run("key Escape");
        request.finish().assert_refused("alice refused");
        assert!(site.await_audit("shadow_refuse", 2)[1].ends_with("reason=refused"));
        assert_eq!(hers.sync().screenshot().allow_button(), None);
    });
}
