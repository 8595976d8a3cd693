// Runs the check that the arguments of `dump` name: `[worker] CHECK ADDRESS`.

#include "checks.h"

#include <stdio.h>
#include <string.h>

static hostel_io_t latest;

void say_error(const hostel_error_t *error) {
    SAY("%s: %.*s", hostel_error_name(error->kind), HOSTEL_PRINT(error->message));
}

static void on_ready(void *data) {
    SAY("ready: %s", (const char *)data);
}

static hostel_io_t begin(hostel_context_t context, wit_string_t line) {
    char text[256], check[32], address[200] = "";
    (void)snprintf(text, sizeof text, "%.*s", HOSTEL_PRINT(line));
    (void)sscanf(text, "%31s %199s", check, address);
    if (strcmp(check, "watch") == 0) {
        int32_t pollable = wasi_clocks_monotonic_clock_subscribe_duration(2000000000).__handle;
        return hostel_watch(context, pollable, on_ready, "the clock");
    }
    return (strncmp(check, "http-", 5) == 0 ? check_http : check_socket)(context, check, address);
}

void exports_hostel_runtime_service_dump(hostel_context_t context, wit_list_string_t *args,
                                         wit_string_t *ret) {
    wit_string_t line = args->ptr[args->len - 1];
    hostel_intent_t input = {0};
    hostel_error_t error;
    *ret = (wit_string_t){0};
    if (hostel_equals(line, "close")) {
        *ret = hostel_format("%s", hostel_close(latest) ? "closed" : "ended already");
    } else if (args->len == 1) {
        latest = begin(context, line);
    } else if (!hostel_runtime_workers_spawn(context, 1, &line, &input, &error)) {
        hostel_crash("%.*s", HOSTEL_PRINT(error.message));
    }
    wit_list_string_free(args);
}

bool exports_hostel_runtime_worker_run(wit_string_t *job, hostel_intent_t *input,
                                       hostel_bundle_t *ret, hostel_error_t *) {
    begin(HOSTEL_APPLICATION, *job);
    hostel_run_callbacks();
    SAY("the worker is done");
    wit_string_free(job);
    hostel_runtime_types_intent_free(input);
    *ret = (hostel_bundle_t){0};
    return true;
}

void exports_hostel_runtime_service_on_destroy(hostel_context_t) {
    SAY("destroyed");
}
