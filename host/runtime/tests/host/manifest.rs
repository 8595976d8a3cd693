use std::fs;

use hostel::{InstallError, Manifest};

use crate::support::{assert_has, explain, manifest};

fn load(bytes: impl AsRef<[u8]>) -> Result<Manifest, InstallError> {
    let dir = tempfile::tempdir().unwrap();
    let folder = dir.path().join("Mein Ordner (für 日本)");
    fs::create_dir(&folder).unwrap();
    fs::write(folder.join("hostel.toml"), bytes).unwrap();
    Manifest::load(folder)
}

#[test]
fn a_mistake_gets_its_file_line_and_remedy() {
    let service = "package = 'p'\n\n[[service]]\nname = 'Main'\n";
    for (text, line, remedy) in [
        ("", 1, "missing field `package`"),
        ("package = p", 1, "quoted"),
        ("pakage = 'p'", 1, "did you mean `package`?"),
        ("package = 'my app'", 1, "not a valid name"),
        ("package = '../up'", 1, "not a valid name"),
        ("package = 'system'", 1, "choose another name"),
        ("package = 'p'\ncolour = 1", 2, "the keys here are package, version"),
        ("package = 'p'\ncomponent = '../app.wasm'", 2, "inside the package's folder"),
        ("package = 'p'\ncomponent = '/etc/passwd'", 2, "inside the package's folder"),
        ("package = 'p'\ntarget-sdk = 19", 2, "lowest supported is 21"),
        ("package = 'p'\npersistent = true", 2, "`--persistent`"),
        ("package = 'p'\nuses = ['a:b/c@1.0.0']", 2, "write just `a:b/c`"),
        ("package = 'p'\nuses = ['wasi:io/poll']", 2, "the host's own"),
        ("package = 'p'\nentry = 'Mian'\n[[service]]\nname = 'Main'", 2, "did you mean `Main`?"),
        ("package = 'p'\n[[services]]\nname = 'Main'", 2, "did you mean `service`?"),
        ("package = 'p'\n[asks]\nhttp = ['https://a.example/']", 3, "without scheme or path"),
        ("package = 'p'\n[asks]\nfolders = [{ path = '/data/x' }]", 3, "choose another path"),
        ("package = 'p'\n[asks]\nfolders = [{ path = '/a/../b' }]", 3, "plain absolute path"),
        (&format!("{service}process = 'remote'"), 5, "write it as `:remote`"),
        (&format!("{service}exported = 'yes'"), 5, "give `true` or `false`"),
        (&format!("{service}exported = 'recursive'"), 5, "give `true` or `false`"),
        (&format!("{service}process = 'p:remote'"), 5, "write it as `:remote`"),
        (&format!("{service}android:exported = true"), 5, "no `android:` here"),
        (&format!("{service}[[service.intent-filter]]\nmimeType = 'a/b'"), 6, "under `types`"),
        (
            &format!("{service}permission = 'android.permission.INTERACT_ACROSS_USERS'"),
            5,
            "write `hostel.interact-across-users`",
        ),
        ("package = 'p'\n[asks]\npermissions = ['android.permission.INTERNET']", 3, "under `http`"),
        ("package = “p”", 1, "quotes are curly"),
        (&format!("{service}entry = 'Main'"), 5, "move it above the first table"),
        (&format!("{service}[[intent-filter]]"), 5, "write [[service.intent-filter]]"),
        (&format!("{service}[[service.intent-filter]]\ntypes = ['audio']"), 5, "`audio/*`"),
        (&format!("{service}[[service.intent-filter]]\nschemes = ['https://']"), 5, "no scheme"),
        ("package = 'p'\n[asks]\nenv = ['A=b']", 3, "the installer gives the value"),
        ("<?xml version='1.0'?>\n<manifest/>", 1, "this is XML"),
        ("package = 'p'\n[service]\nname = 'Main'", 2, "write `[[service]]`"),
        ("package = 'p'\nversion = 1.0", 2, "text in double quotes"),
        ("package = 'p'\ntarget-sdk = '27'", 2, "a whole number"),
        ("package = 'p'\nbuild = 'rust'", 2, "a table of keys"),
        ("package = 'p'\n[asks]\nhttp = 'a.example'", 3, "a list in square brackets"),
        ("package = 'p'\n[asks]\nfolders = ['/a']", 3, "such as `{ path = "),
        (&format!("{service}external = true"), 4, "`isolated = true`"),
        (&format!("{service}[[activity]]\nname = 'Main'"), 6, "declared twice"),
        (
            &format!("{service}[[service.intent-filter]]\naction = ['a']"),
            6,
            "did you mean `actions`?",
        ),
    ] {
        assert_has(&explain(load(text).unwrap_err()), &[&format!("hostel.toml:{line}: "), remedy]);
    }
}

#[test]
fn androids_spellings_point_to_ours() {
    for (theirs, ours) in [
        ("isolatedProcess", "isolated"),
        ("externalService", "external"),
        ("stopWithTask", "stop-with-task"),
        ("stop_with_task", "stop-with-task"),
        ("'android:exported'", "exported"),
        ("intentFilter", "intent-filter"),
    ] {
        let error = load(format!("package = 'p'\n[[service]]\nname = 'Main'\n{theirs} = true"))
            .unwrap_err();
        assert_has(&explain(error), &[&format!("did you mean `{ours}`?")]);
    }
    let error = load("package = 'p'\ntargetSdkVersion = 27").unwrap_err();
    assert_has(&explain(error), &["did you mean `target-sdk`?"]);
}

#[test]
fn it_reads_the_same_however_an_editor_saved_it() {
    let clean = manifest("probe").replace("0.1.0", "0.1.0-β");
    let windows = clean.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let expected = format!("{:?}", load(&clean).unwrap());
    for saved in [
        windows.clone().into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
    ] {
        assert_eq!(format!("{:?}", load(saved).unwrap()), expected);
    }
}

#[test]
fn a_file_that_cannot_be_a_manifest_is_refused() {
    assert_has(
        &explain(load(b"package = 'p'\n# caf\xe9\n").unwrap_err()),
        &["line 2", "save the file as UTF-8"],
    );
    assert_has(&explain(load("#".repeat(2 << 20)).unwrap_err()), &["larger than 1 MiB"]);
    for nest in ["[", "{ a = "] {
        let deep = format!("package = 'p'\nuses = {}", nest.repeat(100_000));
        assert_has(
            &explain(load(deep).unwrap_err()),
            &["hostel.toml:2: ", "nested far too deeply"],
        );
    }
}

#[test]
fn the_manual_shows_a_valid_manifest() {
    let manual = include_str!("../../../../docs/manifest.md");
    let example = manual.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    assert_eq!(load(example).unwrap().package, "com.example.music");
}
