// The job services, and the commands of Home for them.

#include "guest.h"

#include <stdlib.h>
#include <unistd.h>

static hostel_context_t chores;

static wit_string_t text_of(const hostel_bundle_t *extras) {
    return hostel_bundle_get(extras, "text")->val.text;
}

static bool fetch(hostel_error_t *error) {
    char *url = hostel_setting("url");
    if (url == NULL) {
        return false;
    }
    wit_list_u8_t body;
    bool succeeded = hostel_http_get(url, 30000, &body, error);
    if (succeeded) {
        hostel_log(HOSTEL_LOG_INFO, "fetched %zu", body.len);
        wit_list_u8_free(&body);
    }
    free(url);
    return succeeded;
}

// Both Blocking and Waiting.
bool hostel_run_job(const hostel_job_run_t *job, hostel_error_t *error) {
    wit_string_t text = text_of(&job->extras);
    if (hostel_equals(text, "fail")) {
        return hostel_fail(error, HOSTEL_RUNTIME_TYPES_ERROR_KIND_OTHER, "deliberate failure");
    }
    if (hostel_equals(text, "fetch")) {
        return fetch(error);
    }
    sleep(5);
    hostel_log(HOSTEL_LOG_INFO, "done %u %.*s", job->id, HOSTEL_PRINT(text));
    return true;
}

void exports_hostel_runtime_service_on_create(hostel_context_t context, wit_string_t *name) {
    if (hostel_equals(*name, "Chores")) {
        chores = context;
    }
    wit_string_free(name);
}

static void drain(uint64_t run) {
    hostel_runtime_jobs_option_work_item_t next;
    hostel_error_t error;
    for (;;) {
        require(hostel_runtime_jobs_dequeue_work(run, &next, &error), &error);
        if (!next.is_some) {
            return;
        }
        hostel_work_item_t *item = &next.val;
        hostel_log(HOSTEL_LOG_INFO, "item %.*s %u", HOSTEL_PRINT(item->intent.action.val),
                   item->deliveries);
        require(hostel_runtime_jobs_complete_work(run, item->id, &error), &error);
        hostel_runtime_jobs_work_item_free(item);
    }
}

static uint64_t run_to_retry;

void retry_chore(void) {
    hostel_runtime_jobs_job_finished(run_to_retry, true);
}

static bool start_chore(const hostel_job_run_t *job) {
    wit_string_t text = text_of(&job->extras);
    hostel_log(HOSTEL_LOG_INFO, "job %u %.*s expired=%s", job->id, HOSTEL_PRINT(text),
               job->expired ? "true" : "false");
    if (hostel_equals(text, "again")) {
        hostel_error_t error;
        run_to_retry = job->run;
        require(hostel_runtime_context_post_delayed(chores, AGAIN, 1000, &error), &error);
        return true;
    }
    if (hostel_equals(text, "drain")) {
        drain(job->run);
        return true;
    }
    return hostel_equals(text, "hold");
}

bool exports_hostel_runtime_job_service_on_start_job(hostel_context_t context, uint64_t run,
                                                     uint32_t id, hostel_bundle_t *extras,
                                                     bool expired) {
    hostel_job_run_t job = {run, id, *extras, expired};
    bool goes_on = context == chores ? start_chore(&job) : hostel_spawn_job(context, &job);
    hostel_runtime_types_bundle_free(extras);
    return goes_on;
}

bool exports_hostel_runtime_job_service_on_stop_job(hostel_context_t context, uint64_t run,
                                                    uint32_t id, uint32_t reason) {
    static const char *const REASONS[] = {
        [HOSTEL_STOP_JOB_CANCELLED] = "cancelled",
        [HOSTEL_STOP_JOB_CONDITION] = "condition",
        [HOSTEL_STOP_JOB_TIMEOUT] = "timeout",
    };
    if (context != chores) {
        return hostel_cancel_spawned_job(run);
    }
    hostel_log(HOSTEL_LOG_INFO, "stopped %u %s", id, REASONS[reason]);
    return true;
}

// Schedules the job with the extra `text`, or adds `maybe_item` to it.
static bool submit(hostel_job_t job, wit_string_t text, hostel_intent_t *maybe_item,
                   hostel_error_t *error) {
    hostel_extra_t extra = text_extra("text", text);
    job.extras = (hostel_bundle_t){&extra, 1};
    return maybe_item != NULL ? hostel_runtime_jobs_enqueue(&job, maybe_item, error)
                              : hostel_runtime_jobs_schedule(&job, error);
}

static bool submit_chore(wit_string_t service, wit_string_t text, hostel_intent_t *maybe_item,
                         hostel_error_t *error) {
    wit_string_t power = hostel_string("power");
    hostel_job_t job = hostel_job(1, "");
    job.service.name = service;
    job.needs = (wit_list_string_t){&power, 1};
    job.backoff_ms = (wit_option_u64_t){true, 10000};
    job.flags = HOSTEL_JOB_LINEAR;
    return submit(job, text, maybe_item, error);
}

static bool plan(hostel_error_t *error) {
    const uint64_t minute = 60000;
    wit_string_t never = hostel_string("never");

    hostel_job_t latency = hostel_job(2, "Chores");
    latency.latency_ms = (wit_option_u64_t){true, minute};

    hostel_job_t deadline = hostel_job(3, "Chores");
    deadline.deadline_ms = (wit_option_u64_t){true, 2 * minute};
    deadline.needs = (wit_list_string_t){&never, 1};

    hostel_job_t cron = hostel_job(4, "Chores");
    cron.cron = (wit_option_string_t){true, hostel_string("30 9 * * *")};
    cron.zone = (wit_option_string_t){true, hostel_string("Asia/Tokyo")};

    hostel_job_t period = hostel_job(5, "Chores");
    period.period_ms = (wit_option_u64_t){true, 60 * minute};
    period.flex_ms = (wit_option_u64_t){true, 20 * minute};
    period.flags = HOSTEL_JOB_PERSISTED;

    return submit(latency, hostel_string("latency"), NULL, error) &&
           submit(deadline, hostel_string("deadline"), NULL, error) &&
           submit(cron, hostel_string("cron"), NULL, error) &&
           submit(period, hostel_string("period"), NULL, error);
}

static int compare_ids(const void *left, const void *right) {
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static void list_jobs(wit_string_t *reply) {
    wit_list_u32_t ids;
    hostel_runtime_jobs_scheduled(&ids);
    qsort(ids.ptr, ids.len, sizeof *ids.ptr, compare_ids);
    for (size_t i = 0; i < ids.len; i++) {
        append(reply, hostel_format("%u", ids.ptr[i]));
    }
    wit_list_u32_free(&ids);
}

outcome_t run_job_command(wit_list_string_t args, wit_string_t *reply, hostel_error_t *error) {
    wit_string_t command = args.ptr[0];
    bool succeeded = true;
    if (hostel_equals(command, "schedule")) {
        succeeded = submit_chore(args.ptr[1], args.ptr[2], NULL, error);
    } else if (hostel_equals(command, "enqueue")) {
        hostel_intent_t item = {.action = {true, args.ptr[1]}};
        succeeded = submit_chore(hostel_string("Chores"), hostel_string("drain"), &item, error);
    } else if (hostel_equals(command, "plan")) {
        succeeded = plan(error);
    } else if (hostel_equals(command, "jobs")) {
        list_jobs(reply);
    } else if (hostel_equals(command, "cancel-job")) {
        succeeded = hostel_equals(args.ptr[1], "all")
                        ? hostel_runtime_jobs_cancel_all(error)
                        : hostel_runtime_jobs_cancel(number_in(args.ptr[1]), error);
    } else {
        return UNKNOWN;
    }
    return succeeded ? SUCCEEDED : REFUSED;
}
