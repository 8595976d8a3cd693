//! Runs the soak test under each profile for longer than `cargo test` does, and shows its readings.

use anyhow::{Context, Result, bail};

use crate::guests;
use crate::shell::{cargo, run};

/// `args` are the number of process deaths, and then the seed.
pub(crate) fn run_for(args: &[&str]) -> Result<()> {
    let (deaths, seed) = match *args {
        [] => ("100000", "1"),
        [deaths] => (deaths, "1"),
        [deaths, seed] => (deaths, seed),
        _ => bail!("`soak` takes a number of process deaths and a seed, and nothing else"),
    };
    if !cfg!(target_os = "linux") {
        bail!("the soak reads its gauges from /proc; run it on Linux");
    }
    for number in [deaths, seed] {
        number.parse::<u64>().with_context(|| format!("`{number}` is not a whole number"))?;
    }
    guests::build(&["unruly"])?;
    ["android", "server"].into_iter().try_for_each(|profile| {
        let mut test = cargo(&format!("test --test misbehaving lost_as_{profile} -- --nocapture"));
        test.env("HOSTEL_SOAK_DEATHS", deaths).env("HOSTEL_SOAK_SEED", seed);
        run(test.env("HOSTEL_TEST_IS_ALONE", "1"))
    })
}
