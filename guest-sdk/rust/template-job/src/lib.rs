use std::fs::File;
use std::io::Write;

use hostel_guest::{Result, http, jobs::Run, log, process};

/// Runs as often as `hostel.toml` says. An error is logged, and means a retry.
async fn poll(_: Run) -> Result<()> {
    let Some(url) = process::setting("url") else {
        log::warn!("nothing to poll; run `hostel config {} url URL`", process::package_name());
        return Ok(());
    };
    let answer = http::get(url).await?.error_for_status()?.text().await?;
    writeln!(File::options().create(true).append(true).open("/data/answers.txt")?, "{answer}")?;
    log::info!("{answer}");
    Ok(())
}

hostel_guest::app! { jobs: [poll as "Poll"] }
