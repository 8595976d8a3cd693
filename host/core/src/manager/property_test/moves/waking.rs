//! Jobs and broadcasts, as guests and the system ask for them.

use crate::manager::property_test::generator::{self, CONDITION};
use crate::manager::property_test::host::{Host, request};
use crate::manager::property_test::rng::Rng;
use crate::{BroadcastResult, ContextId, ErrorKind, Intent, Pid, Time};

fn package_of(host: &Host<'_>, pid: Pid) -> String {
    host.manager.processes.get(pid).map(|it| it.identity.package.to_string()).unwrap_or_default()
}

pub(super) fn schedule_from(host: &mut Host<'_>, pid: Pid, _: ContextId, rng: &mut Rng) {
    let (package, job) = (package_of(host, pid), host.generator.job(rng));
    if rng.one_in(3) {
        let outcome = request!(host.enqueue_work(pid, &package, job.clone(), Intent::default()));
        host.check_outcome(outcome);
        return;
    }
    host.trace(format_args!("schedule_job({pid:?}, {job:?})"));
    let (ledger, durable, store_fails) = (&mut host.ledger, host.generator.durable, rng.one_in(50));
    let outcome = host.manager.apply(host.now, |manager| {
        manager.schedule_job(pid, &package, job, |change| {
            if store_fails {
                return Err(ErrorKind::Unavailable.because("the disk is full"));
            }
            if durable {
                ledger.store(change);
            }
            Ok(())
        })
    });
    host.end_step();
    host.check_outcome(outcome);
}

pub(super) fn cancel_job_from(host: &mut Host<'_>, pid: Pid, _: ContextId, rng: &mut Rng) {
    let id = rng.pick(&[None, Some(0), Some(1)]);
    let outcome = request!(host.cancel_jobs(pid, id));
    host.check_outcome(outcome);
}

/// Acts on a run or a delivery that the process has been given, which may have ended since.
pub(super) fn answer_from(host: &mut Host<'_>, pid: Pid, _: ContextId, rng: &mut Rng) {
    let given = host.guests.get(&pid).and_then(|guest| rng.any(guest.given.iter().rev().take(3)));
    let (number, yes) = (given.copied().unwrap_or(1), rng.one_in(2));
    let outcome = match rng.below(8) {
        0 | 1 => {
            request!(host.dequeue_work(pid, number)).and_then(|item| match item.filter(|_| yes) {
                Some(item) => request!(host.complete_work(pid, number, item.id)),
                None => Ok(()),
            })
        }
        2 => request!(host.set_broadcast_result(pid, number, BroadcastResult::default())),
        choice => {
            match choice {
                3 => request!(host.job_finished(pid, number, yes)),
                4 => request!(host.abort_broadcast(pid, number)),
                5 | 6 => request!(host.go_async(pid, number)),
                _ => request!(host.finish_broadcast(pid, number)),
            }
            Ok(())
        }
    };
    host.check_outcome(outcome);
}

pub(super) fn broadcast_from(host: &mut Host<'_>, pid: Pid, context: ContextId, rng: &mut Rng) {
    let (broadcast, result) = (host.generator.broadcast(rng), BroadcastResult::default());
    let outcome = match rng.one_in(2) {
        true => request!(host.send_broadcast(pid, broadcast.clone())),
        false => request!(host.send_ordered_broadcast(
            (pid, context, 0),
            broadcast.clone(),
            result.clone()
        )),
    };
    host.check_outcome(outcome);
}

pub(super) fn register_from(host: &mut Host<'_>, pid: Pid, context: ContextId, rng: &mut Rng) {
    let (number, filter) = (rng.pick(&[0, u64::MAX]), host.generator.filter(rng));
    let outcome = if rng.one_in(3) {
        let known =
            host.guests.get_mut(&pid).is_some_and(|it| it.receivers.remove(&(context, number)));
        let outcome = request!(host.unregister_receiver((pid, context, number)));
        assert_eq!(outcome.is_ok(), known, "CAST-12");
        outcome
    } else {
        let outcome = request!(host.register_receiver(
            (pid, context, number),
            filter.clone(),
            None::<String>
        ));
        outcome.inspect(|()| _ = host.guest(pid).receivers.insert((context, number)))
    };
    host.check_outcome(outcome);
}

pub(super) fn steer_jobs(host: &mut Host<'_>, rng: &mut Rng) {
    let (package, user, on) =
        (host.generator.package(rng), host.generator.user(rng), rng.one_in(2));
    match rng.below(6) {
        0 => drop(request!(host.run_job(package, user, u32::from(on)))),
        1 => {
            host.wall_offset = Time::from_hours(rng.pick(&[1, 2, 1000])) + generator::duration(rng);
            let time = host.wall_offset + host.now;
            request!(host.set_wall_clock(time));
        }
        2 => drop(host.manager.jobs()),
        _ => request!(host.set_condition(CONDITION, on)),
    }
    host.check();
}
