//! What needs files, threads or the network.

use std::io::{Seek, Write, read_to_string};
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};

pub(crate) fn run(check: &[&str]) -> Result<String> {
    Ok(match *check {
        ["tracing"] => {
            tracing::warn!(answer = 42, "traced");
            String::new()
        }
        ["temp-dir"] => std::env::temp_dir().display().to_string(),
        ["tempfile"] => round_trip(tempfile::tempfile()?)?,
        ["tempfile-in"] => round_trip(tempfile::NamedTempFile::new_in("/tmp")?.reopen()?)?,
        ["tempfile-override"] => {
            tempfile::env::override_temp_dir(Path::new("/tmp"))
                .map_err(|_| anyhow!("it is set"))?;
            round_trip(tempfile::tempfile()?)?
        }
        ["thread"] => {
            format!("{:?}", std::thread::Builder::new().spawn(|| ()).map_err(|it| it.kind()))
        }
        ["command"] => {
            format!("{:?}", std::process::Command::new("true").status().map_err(|it| it.kind()))
        }
        ["process-id"] => std::process::id().to_string(),
        ["ureq", url] => ureq::get(url).call()?.body_mut().read_to_string()?,
        ["ureq-within", url] => {
            let request = ureq::get(url).config().timeout_global(Some(Duration::from_secs(5)));
            request.build().call()?.body_mut().read_to_string()?
        }
        ["wstd", url] => wstd::runtime::block_on(async {
            let request = wstd::http::Request::get(url).body(wstd::http::Body::empty())?;
            let mut body = wstd::http::Client::new().send(request).await?.into_body();
            anyhow::Ok(body.str_contents().await?.to_owned())
        })?,
        _ => bail!("there is no check {check:?}"),
    })
}

fn round_trip(mut file: std::fs::File) -> Result<String> {
    file.write_all(b"kept")?;
    file.rewind()?;
    Ok(read_to_string(file)?)
}
