//! Seeded damage to every text that the library parses. `HOSTEL_SEED` and `HOSTEL_CASES` give
//! another or a longer run.

use std::fmt::{Debug, Display};
use std::str::FromStr;

use fastrand::Rng;
use hostel::{
    BindFlags, ComponentName, ErrorKind, Host, InstallError, IntentFlags, Package, Policy,
    ProcessState,
};

use crate::support::{Sim, app, manifest, named};

const PIECES: &str = "[ ] { } ( ) \" ' ` \\ = : / . , | * @ - _ 0 9 99999999999999999999 e E µ é \
                      \u{1b} \0 \n \t \u{feff} none";

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect("it is a number"))
}

/// The samples, each time with up to three small changes.
fn mutations(samples: &[&str], usual: u64) -> impl Iterator<Item = String> {
    let mut random = Rng::with_seed(setting("HOSTEL_SEED").unwrap_or(1));
    let pieces: Vec<_> = PIECES.split(' ').chain([" ", ""]).collect();
    (0..setting("HOSTEL_CASES").unwrap_or(usual)).map(move |_| {
        let mut text: Vec<char> = samples[random.usize(..samples.len())].chars().collect();
        for _ in 0..random.u8(..4) {
            let at = random.usize(..=text.len());
            let end = text.len().min(at + random.usize(..4));
            let times = if random.u8(..20) == 0 { 200 } else { 1 };
            text.splice(at..end, pieces[random.usize(..pieces.len())].repeat(times).chars());
        }
        String::from_iter(text)
    })
}

/// A run that sees only one verdict has tested little.
#[track_caller]
fn assert_mixed(accepted: impl IntoIterator<Item = bool>) {
    let mut counts = [0; 2];
    accepted.into_iter().for_each(|it| counts[usize::from(it)] += 1);
    assert!(counts.iter().all(|&count| count > 100), "refused and accepted: {counts:?}");
}

#[test]
fn no_manifest_escapes_to_the_terminal() {
    let manual = include_str!("../../../../docs/manifest.md");
    let example = manual.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    assert_mixed(mutations(&[&manifest("probe"), example], 5000).map(|text| {
        let error = Package::from_bytes(&text, []).err().map(|error| error.to_string());
        assert!(!error.iter().any(|it| it.contains(char::is_control)), "{error:?}");
        error.is_none()
    }));
}

#[test]
fn a_refused_policy_value_changes_nothing() {
    let keys: Vec<_> = Policy::keys().collect();
    let values = ["1500ms", "1h 2.5min", "584942417355y", "64 MiB", "1.5GB", "1_000", "8", "wait"];
    assert_mixed(mutations(&values, 20_000).zip(keys.iter().cycle()).map(|(value, key)| {
        let mut policy = Policy::default();
        let refusal = policy.set(key, &value).err();
        if let Some(error) = &refusal {
            assert!(error.message().contains(key) && policy == Policy::default(), "{error}");
        }
        refusal.is_none()
    }));
}

#[test]
fn a_name_that_is_read_is_written_so_that_it_reads_the_same() {
    fn check<T: FromStr<Err = hostel::Error> + Display + Debug + PartialEq>(samples: &[&str]) {
        assert_mixed(mutations(samples, 2000).map(|text| {
            let parsed = text.parse::<T>();
            parsed.inspect(|it| assert_eq!(it.to_string().parse().as_ref(), Ok(it))).is_ok()
        }));
    }
    check::<ComponentName>(&["a/B", "com.example/Main"]);
    check::<BindFlags>(&["auto-create,important", "BIND_AUTO_CREATE | BIND_VISIBLE", "none"]);
    check::<IntentFlags>(&["new-task", "FLAG_FROM_BACKGROUND"]);
    check::<ProcessState>(&["top", "CACHED_EMPTY"]);
}

#[tokio::test]
async fn an_http_grant_stays_within_what_is_asked_for() {
    let manifest = "package = 'p'\n[asks]\nhttp = ['*.a.example', '[::1]:*']";
    // Grants are checked before the component is, so none is ever compiled.
    let package = Package::from_bytes(manifest, []).unwrap();
    let sim = Sim::new(Host::builder()).await;
    let mut verdicts = Vec::new();
    for grant in mutations(&["b.a.example:443", "*.b.A.example", "[::1]:8080", "*"], 3000) {
        let error = sim.host.install_with(package.clone(), named("p").http(&grant)).await;
        let is_granted = !matches!(error, Err(InstallError::Options { .. }));
        let lower = grant.to_lowercase();
        let is_asked = match lower.rsplit_once(':').unwrap_or((&lower, "80")) {
            _ if lower == "[::1]" => true,
            ("[::1]", _) => true,
            (host, port) => host.ends_with(".a.example") && matches!(port.parse(), Ok(80 | 443)),
        };
        assert!(is_asked || !is_granted, "{grant:?}");
        verdicts.push(is_granted);
    }
    assert_mixed(verdicts);
}

#[tokio::test]
async fn a_call_in_wave_is_made_or_refused_and_harms_nobody() {
    let mut sim = Sim::new(Host::builder()).await;
    sim.host.install_with(app("typed-provider"), named("p")).await.unwrap();
    let connection = sim.host.bind("p/Values").unwrap();
    let binder = connection.binder().await.unwrap();
    let calls = [
        "negate -7",
        "test:demo/values@1.2.0.echo-bytes [1, 2]",
        r#"echo-flat (pair((1, 0.5)), some(-1), true, '\u{e9}', {read}, red, [7])"#,
        r#"echo-lists ([nan, 1e9], [true], [["a\n"]], [(1, 2)], [absent, text("b")])"#,
    ];
    let mut verdicts = Vec::new();
    for call in mutations(&calls, 3000) {
        let (function, argument) = call.split_once(' ').unwrap_or((&call, ""));
        let refusal = binder.call_wave(function, &[argument]).await.err();
        use ErrorKind::{Incompatible, InvalidArgument, NotFound};
        let kind = refusal.as_ref().map(hostel::Error::kind);
        assert!(
            matches!(kind, None | Some(InvalidArgument | NotFound | Incompatible)),
            "{call:?}: {refusal:?}"
        );
        verdicts.push(refusal.is_none());
        // The virtual clock takes a guest that never pauses for one that is stuck.
        sim.clock.advance(std::time::Duration::from_millis(1)).await;
    }
    assert_mixed(verdicts);
    assert!(!sim.log().await.contains("process-death"));
}
