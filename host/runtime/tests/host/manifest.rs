use std::fs;

use hostel::{InstallError, Manifest, Package};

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
        (&format!("{service}exported = 'yes'"), 5, "expected a boolean"),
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
        assert_has(&explain(load(deep).unwrap_err()), &["hostel.toml:2: "]);
    }
}

/// Seeded, so that a failure repeats.
#[test]
fn no_mutation_of_a_manifest_panics_or_escapes_to_the_terminal() {
    let original: Vec<char> = (manifest("probe") + "\n[x]\nhttp = ['*.a:1']").chars().collect();
    let pieces =
        ['[', ']', '"', '\'', '=', '\n', ':', '/', '.', '*', '@', '`', '\\', '\u{1b}', 'é', '0'];
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    let mut below = |limit: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % limit
    };
    let (mut accepted, mut refused) = (0, 0);
    for _ in 0..5000 {
        let mut text = original[..original.len() - below(2) * 22].to_vec();
        for _ in 0..=below(3) {
            let at = below(text.len());
            let end = text.len().min(at + below(4));
            text.splice(at..end, [pieces[below(pieces.len())]].into_iter().take(below(2)));
        }
        match Package::from_bytes(&String::from_iter(text), []) {
            Ok(_) => accepted += 1,
            Err(error) => {
                assert!(!error.to_string().contains(char::is_control), "{error:?}");
                refused += 1;
            }
        }
    }
    assert!(accepted > 100 && refused > 100, "{accepted} accepted, {refused} refused");
}

#[test]
fn the_manual_shows_a_valid_manifest() {
    let manual = include_str!("../../../../docs/manifest.md");
    let example = manual.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    assert_eq!(load(example).unwrap().package, "com.example.music");
}
