//! Errors name their cause, and what to type. The hints go by the library's wording, which these
//! tests hold them to.

use crate::support::{Scratch, assert_has};

#[test]
fn the_daemons_refusals_name_a_command() {
    let scratch = Scratch::new();
    let _daemon = scratch.serve();
    scratch.ok("install $PROBE --as a");
    scratch.ok("disable a/Second");
    scratch.ok("bind c a/Remote auto-create");
    scratch.ok("bind slow a/TaskBound auto-create");
    for (line, remedy) in [
        ("start-service a/Second", "`hostel enable a/Second`"),
        ("start-service a/Main user=10", "`hostel start-user 10`"),
        ("start-service nosuch/Main", "`hostel install DIR`"),
        ("start-service a/Unheard", "`hostel packages`"),
        ("launch a/Unheard", "`hostel packages --json`"),
        ("start-service a action=unheard", "`hostel start-service a/NAME`"),
        ("kill a:other", "`hostel ps`"),
        ("dump a/Main", "`hostel services`"),
        ("transact unheard x", "`hostel bind unheard PKG/Service auto-create`"),
        ("transact c panic", "`hostel logs`"),
        ("transact slow 'sleep 1h' --timeout 100ms", "`--timeout 5m`"),
        ("serve", "`--home DIR`"),
    ] {
        assert_has(&scratch.run(line).exits(1), &["\n  hint: ", remedy]);
    }
    let typo = scratch.run("start-service a/Mian").exits(1);
    assert!(typo.contains("did you mean") && !typo.contains("hint"), "{typo}");
}

#[test]
fn a_scenarios_failures_name_a_line_to_add() {
    let scratch = Scratch::new();
    for (lines, remedy) in [
        ("install $PROBE\ndisable probe/Main\nstart-service probe/Main", "add `enable probe/Main`"),
        ("install $PROBE\nstart-service probe/Main user=10", "add `start-user 10`"),
        ("install $PROBE\nsend c x", "add `bind c PKG/Service auto-create`"),
        (
            "policy max-task-depth 1\ninstall $PROBE\nlaunch probe/Home\nlaunch probe/Detail",
            "`policy max-task-depth VALUE`",
        ),
    ] {
        scratch.write("a.scenario", lines);
        assert_has(&scratch.run("test").stdout, &["FAIL", "\n  hint: ", remedy]);
    }
}

#[test]
fn an_odd_space_is_named_in_a_manifest_a_policy_and_a_scenario() {
    let scratch = Scratch::new();
    for (space, name) in [
        ('\u{a0}', "a no-break space (U+00A0); type a plain space"),
        ('\u{202f}', "a no-break space (U+202F)"),
        ('\u{2003}', "a typographic space (U+2003)"),
        ('\u{3000}', "a full-width space (U+3000)"),
        ('\u{200b}', "a zero-width space (U+200B); delete it"),
    ] {
        for (line, column) in
            [("version =_'1'", 10), ("_version = '1'", 1), ("_", 1), ("version = '1'_# x", 14)]
        {
            let line = line.replace('_', &space.to_string());
            scratch.write("hostel.toml", format!("package = 'a' # {space}\n{line}\n"));
            let cause = format!("hostel.toml:2: column {column} has {name}");
            assert_has(&scratch.run("check").exits(1), &[&cause]);
        }
        scratch.write("hostel.toml", format!("package = 'a{space}'"));
        assert_has(&scratch.run("check").exits(1), &["not a valid name", name]);

        scratch.write("policy.toml", format!("\ncrash-limit{space}= 3"));
        let refusal = scratch.run("serve --policy policy.toml").exits(1);
        assert_has(&refusal, &[&format!("policy.toml:2: column 12 has {name}")]);

        scratch.write("a.scenario", format!("install{space}$PROBE"));
        assert_has(&scratch.run("test").stdout, &["FAIL", &format!("  column 8 has {name}")]);
    }
}

#[test]
fn an_odd_space_is_blamed_only_where_it_can_do_harm() {
    let scratch = Scratch::new();
    scratch.write("hostel.toml", "package = 'a'\ncolour = 1 # rouge\u{a0}!");
    assert!(!scratch.run("check").exits(1).contains("U+"));

    let lines = "install $PROBE --as a # oui\u{a0}!\nconfig a key \"\\\"1\u{a0}km\"\n\
                 expect-none a/Main on-start-command action=x\u{a0}id=1";
    scratch.write("a.scenario", lines);
    let warnings = scratch.run("test").exits(0);
    assert_has(&warnings, &["a.scenario:3: column 45 has a no-break space"]);
    assert_eq!(warnings.lines().count(), 1, "{warnings}");
}
