// A job as one function: runs `hostel_run_job` in a worker, and finishes the run when it returns.

#include "hostel.h"
#include "worker.h"

#include <stdlib.h>
#include <string.h>

// It is NULL in an app that does not define it, and then no worker is ours.
#pragma weak hostel_run_job

#define WORKER_NAME "hostel.run-job"

// A worker's token is its run with this bit set, so there is nothing to remember.
#define TOKEN_BIT (UINT64_C(1) << 63)

bool hostel_is_worker;

static void retry(uint64_t run, const hostel_error_t *error) {
    hostel_log(HOSTEL_LOG_ERROR, "a job failed: %s: %.*s", hostel_error_name(error->kind),
               HOSTEL_PRINT(error->message));
    hostel_runtime_jobs_job_finished(run, true);
}

bool hostel_spawn_job(hostel_context_t context, const hostel_job_run_t *job) {
    if (hostel_run_job == NULL) {
        hostel_crash("the app has a job, so define hostel_run_job or "
                     "exports_hostel_runtime_job_service_on_start_job");
    }
    // The worker gets the job's extras, and the rest of `job` as one more.
    size_t count = job->extras.len;
    hostel_extra_t *extras = calloc(count + 1, sizeof *extras);
    if (extras == NULL) {
        hostel_crash("out of memory");
    }
    for (size_t i = 0; i < count; i++) {
        extras[i] = job->extras.ptr[i];
    }
    wit_string_t name = hostel_string(WORKER_NAME);
    extras[count] = (hostel_extra_t){
        name, {HOSTEL_RUNTIME_TYPES_VALUE_BYTES, {.bytes = {(uint8_t *)job, sizeof *job}}}};

    hostel_intent_t input = {.extras = {extras, count + 1}};
    hostel_error_t error;
    if (!hostel_runtime_workers_spawn(context, job->run | TOKEN_BIT, &name, &input, &error)) {
        retry(job->run, &error);
        hostel_runtime_types_error_free(&error);
    }
    free(extras);
    return true;
}

bool hostel_cancel_spawned_job(uint64_t run) {
    return hostel_run_job != NULL && hostel_runtime_workers_cancel(run | TOKEN_BIT);
}

// Takes out the extra that `hostel_spawn_job` added, wherever the host has put it.
static hostel_job_run_t unpack(hostel_bundle_t extras) {
    hostel_job_run_t job = {0};
    size_t kept = 0;
    for (size_t i = 0; i < extras.len; i++) {
        if (hostel_equals(extras.ptr[i].f0, WORKER_NAME)) {
            memcpy(&job, extras.ptr[i].f1.val.bytes.ptr, sizeof job);
        } else {
            extras.ptr[kept++] = extras.ptr[i];
        }
    }
    job.extras = (hostel_bundle_t){extras.ptr, kept};
    return job;
}

// The build has the generated exports call these two in place of the app's callbacks.

bool hostel_hook_worker_run(wit_string_t *name, hostel_intent_t *input, hostel_bundle_t *ret,
                            hostel_error_t *err) {
    hostel_is_worker = true;
    if (hostel_run_job == NULL || !hostel_equals(*name, WORKER_NAME)) {
        return exports_hostel_runtime_worker_run(name, input, ret, err);
    }
    // Nothing is freed, as the worker's memory ends with it.
    hostel_job_run_t job = unpack(input->extras);
    *ret = (hostel_bundle_t){0};
    hostel_fail(err, HOSTEL_RUNTIME_TYPES_ERROR_KIND_OTHER, "hostel_run_job returned false");
    return hostel_run_job(&job, err);
}

void hostel_hook_worker_events_on_finished(uint64_t token, hostel_outcome_t *outcome) {
    if (hostel_run_job == NULL || (token & TOKEN_BIT) == 0) {
        exports_hostel_runtime_worker_events_on_finished(token, outcome);
        return;
    }
    uint64_t run = token & ~TOKEN_BIT;
    if (outcome->is_err) {
        retry(run, &outcome->val.err);
    } else {
        hostel_runtime_jobs_job_finished(run, false);
    }
    exports_hostel_runtime_worker_events_result_bundle_error_free(outcome);
}
