//! Seeded random traffic with kills, traps and upgrades. `cargo xtask soak` runs it for longer.
//!
//! The seed fixes each driver's dice, but not how the threads interleave.

mod traffic;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use hostel::Host;
use tokio::runtime::Handle;

use self::traffic::{Ledger, Traffic};
use crate::gauges::{self, MIB, alone};
use crate::scene::{patiently, policy};

const DRIVERS: u64 = 4;
const ROUNDS: u64 = 10;
/// Deaths before the first reading, in which the instance pool and the allocator fill.
const WARM_UP: u64 = 500;

/// How far a reading may be above the first. The pool maps a slot when it first uses it.
const RESIDENT_SLACK: u64 = 16 * MIB;
/// A long run has seen its busiest moments by halfway, so from there resident memory stays level.
const LATE_RESIDENT_SLACK: u64 = 2 * MIB;
const LONG_RUN: u64 = 100_000;
const HEAP_SLACK: u64 = MIB / 2;
const MAPPING_SLACK: u64 = 300;
/// A file operation of a dead process may still be ending.
const DESCRIPTOR_SLACK: u64 = 4;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |it| it.parse().expect("it must be a whole number"))
}

#[derive(Debug)]
struct Reading {
    resident: u64,
    heap: u64,
    descriptors: u64,
    mappings: u64,
    tasks: usize,
}

/// Runs traffic until there have been `deaths` in all, lets it drain, and reads the gauges.
async fn round(traffic: &Arc<Traffic>, dice: &mut fastrand::Rng, deaths: u64) -> Reading {
    let drivers = (0..DRIVERS).map(|_| tokio::spawn(traffic.clone().drive(dice.fork(), deaths)));
    for driver in drivers.collect::<Vec<_>>() {
        driver.await.unwrap();
    }
    traffic.drain().await;

    // The host's timer and the ledger's subscriber remain.
    let tasks = || Handle::current().metrics().num_alive_tasks();
    patiently("the dead processes' tasks to end", async {
        while tasks() > 2 {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    })
    .await;
    Reading {
        resident: gauges::resident_bytes(),
        heap: gauges::heap_bytes(),
        descriptors: gauges::descriptors(),
        mappings: gauges::mappings(),
        tasks: tasks(),
    }
}

async fn soak(profile: &str) {
    let (seed, deaths) = (setting("HOSTEL_SOAK_SEED", 1), setting("HOSTEL_SOAK_DEATHS", 1500));
    // Restarts that come at once and never give up, so that deaths follow each other closely.
    let policy = policy(&[
        ("profile", profile),
        ("restart-base", "1ms"),
        ("restart-factor", "1"),
        ("restart-spacing", "0s"),
        ("crash-window", "0s"),
        ("crash-restart-step", "1ms"),
        ("background-start-timeout", "10ms"),
        ("max-log-rate", "1000000"),
    ]);
    let host = Host::builder().policy(policy).build().await.unwrap();
    let (traffic, began) = (Traffic::new(host).await, Instant::now());
    let mut dice = fastrand::Rng::with_seed(seed);

    println!(
        "\n{profile} profile, seed {seed}\n  deaths  seconds  RSS MiB  heap KiB  descriptors  mappings  tasks"
    );
    let mut readings = Vec::new();
    for done in 0..=ROUNDS {
        let it = round(&traffic, &mut dice, WARM_UP + deaths * done / ROUNDS).await;
        println!(
            "{:8} {:8} {:8.1} {:9} {:12} {:9} {:6}",
            traffic.ledger.deaths.load(Relaxed),
            began.elapsed().as_secs(),
            it.resident as f64 / MIB as f64,
            it.heap >> 10,
            it.descriptors,
            it.mappings,
            it.tasks,
        );
        readings.push(it);
    }
    let tally = Ledger::close(&traffic.ledger);
    tally.iter().for_each(|(what, count)| println!("{count:8} {what}"));

    for expected in ["calls answered", "calls failed: dead-object", "starts done", "upgrades"] {
        assert!(tally.contains_key(expected), "there were no {expected}");
    }
    let first = &readings[0];
    for it in &readings {
        let flat = it.resident <= first.resident + RESIDENT_SLACK
            && it.heap <= first.heap + HEAP_SLACK
            && it.descriptors <= first.descriptors + DESCRIPTOR_SLACK
            && it.mappings <= first.mappings + MAPPING_SLACK;
        assert!(flat, "{first:?} grew to {it:?}");
    }
    let (halfway, last) = (&readings[readings.len() / 2], &readings[readings.len() - 1]);
    let is_level = last.resident <= halfway.resident + LATE_RESIDENT_SLACK;
    assert!(is_level || deaths < LONG_RUN, "{halfway:?} grew to {last:?}");
}

alone! {
    async fn nothing_leaks_and_nothing_is_lost_as_android() {
        soak("android").await;
    }

    async fn nothing_leaks_and_nothing_is_lost_as_server() {
        soak("server").await;
    }
}
