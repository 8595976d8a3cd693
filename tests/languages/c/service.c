// The service Main, its timers and its worker.

#include "guest.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

void require(bool succeeded, const hostel_error_t *error) {
    if (!succeeded) {
        hostel_crash("refused: %.*s", HOSTEL_PRINT(error->message));
    }
}

uint32_t number_in(wit_string_t text) {
    uint32_t number = 0;
    for (size_t i = 0; i < text.len; i++) {
        number = number * 10 + (text.ptr[i] - '0');
    }
    return number;
}

hostel_extra_t text_extra(const char *key, wit_string_t text) {
    return (hostel_extra_t){hostel_string(key), {HOSTEL_RUNTIME_TYPES_VALUE_TEXT, {.text = text}}};
}

void append(wit_string_t *list, wit_string_t item) {
    wit_string_t before = *list;
    *list = hostel_format("%.*s%s%.*s", HOSTEL_PRINT(before), before.len > 0 ? "," : "",
                          HOSTEL_PRINT(item));
    wit_string_free(&before);
    wit_string_free(&item);
}

void exports_hostel_runtime_application_on_create(void) {
    wit_string_t name;
    hostel_runtime_process_process_name(&name);
    hostel_log(HOSTEL_LOG_WARN, "application in %.*s", HOSTEL_PRINT(name));
    wit_string_free(&name);
}

static void relay(void) {
    uint8_t raw[] = {1, 2};
    wit_string_t names[] = {hostel_string("a"), hostel_string("b")};
    hostel_extra_t extras[] = {
        {hostel_string("yes"), {HOSTEL_RUNTIME_TYPES_VALUE_BOOLEAN, {.boolean = true}}},
        {hostel_string("count"), {HOSTEL_RUNTIME_TYPES_VALUE_INTEGER, {.integer = -3}}},
        {hostel_string("ratio"), {HOSTEL_RUNTIME_TYPES_VALUE_REAL, {.real = 0.5}}},
        {hostel_string("word"),
         {HOSTEL_RUNTIME_TYPES_VALUE_TEXT, {.text = hostel_string("héllo")}}},
        {hostel_string("raw"), {HOSTEL_RUNTIME_TYPES_VALUE_BYTES, {.bytes = {raw, 2}}}},
        {hostel_string("names"), {HOSTEL_RUNTIME_TYPES_VALUE_TEXTS, {.texts = {names, 2}}}},
    };
    hostel_intent_t intent = hostel_intent(NULL, "Main");
    intent.action = (wit_option_string_t){true, hostel_string("show")};
    intent.extras = (hostel_bundle_t){extras, sizeof extras / sizeof *extras};

    hostel_component_name_t started;
    hostel_error_t error;
    require(hostel_runtime_context_start_service(&intent, &started, &error), &error);
    hostel_runtime_types_component_name_free(&started);
}

static void show(const hostel_bundle_t *extras) {
    wit_list_u8_t raw = hostel_bundle_get(extras, "raw")->val.bytes;
    wit_list_string_t names = hostel_bundle_get(extras, "names")->val.texts;
    hostel_log(HOSTEL_LOG_INFO, "extras %s %" PRId64 " %g %.*s %d,%d %.*s,%.*s",
               hostel_bundle_get(extras, "yes")->val.boolean ? "true" : "false",
               hostel_bundle_get(extras, "count")->val.integer,
               hostel_bundle_get(extras, "ratio")->val.real,
               HOSTEL_PRINT(hostel_bundle_get(extras, "word")->val.text), raw.ptr[0], raw.ptr[1],
               HOSTEL_PRINT(names.ptr[0]), HOSTEL_PRINT(names.ptr[1]));
}

static void log_setting(void) {
    wit_string_t key = hostel_string("colour");
    wit_string_t colour;
    if (!hostel_runtime_process_setting(&key, &colour)) {
        colour = hostel_format("unset");
    }
    hostel_log(HOSTEL_LOG_INFO, "colour is %.*s", HOSTEL_PRINT(colour));
    wit_string_free(&colour);
    puts("printed");
}

static void enter_foreground(hostel_context_t context) {
    hostel_notification_t notification = {
        .channel = hostel_string("work"),
        .title = hostel_string("Working"),
        .text = hostel_string("Half way"),
        .progress = {true, {.done = 1, .total = 2}},
    };
    hostel_error_t error;
    require(hostel_runtime_context_start_foreground(context, 7, &notification, &error), &error);
}

static void post_timers(hostel_context_t context) {
    hostel_error_t error;
    require(hostel_runtime_context_post_delayed(context, TICK, 1000, &error), &error);
    require(hostel_runtime_context_post_delayed(context, LATE, 10000, &error), &error);
    require(hostel_runtime_context_post_delayed(context, CANCELLED, 2000, &error), &error);
    hostel_log(HOSTEL_LOG_INFO, "cancelled %s",
               hostel_runtime_context_cancel_posted(CANCELLED) ? "true" : "false");
}

void exports_hostel_runtime_handler_on_message(uint64_t token) {
    if (token == CANCELLED) {
        hostel_crash("a cancelled timer ran");
    } else if (token == AGAIN) {
        retry_chore();
    } else if (token >= ANSWER) {
        answer_waiting(token - ANSWER);
    } else {
        hostel_log(HOSTEL_LOG_INFO, "%s", token == TICK ? "tick" : token == LATE ? "late" : "woke");
    }
}

static void work(hostel_context_t context, hostel_intent_t *intent, uint64_t token) {
    wit_string_t job = hostel_string("count-letters");
    hostel_error_t error;
    require(hostel_runtime_workers_spawn(context, token, &job, intent, &error), &error);
    if (hostel_has_action(intent, "cancel")) {
        hostel_log(HOSTEL_LOG_INFO, "cancelled %s",
                   hostel_runtime_workers_cancel(token) ? "true" : "false");
    }
}

hostel_bundle_t bundle_of(const char *key, size_t number) {
    hostel_extra_t *extra = malloc(sizeof *extra);
    *extra = (hostel_extra_t){hostel_format("%s", key),
                              {HOSTEL_RUNTIME_TYPES_VALUE_INTEGER, {.integer = (int64_t)number}}};
    return (hostel_bundle_t){extra, 1};
}

bool exports_hostel_runtime_worker_run(wit_string_t *job, hostel_intent_t *input,
                                       hostel_bundle_t *ret, hostel_error_t *err) {
    const hostel_value_t *text = hostel_bundle_get(&input->extras, "text");
    size_t letters = text ? text->val.text.len : 0;
    wit_string_free(job);
    hostel_runtime_types_intent_free(input);
    if (letters == 0) {
        return hostel_fail(err, HOSTEL_RUNTIME_TYPES_ERROR_KIND_INVALID_ARGUMENT,
                           "nothing to count");
    }
    for (size_t done = 1; done <= letters; done++) {
        hostel_bundle_t progress = bundle_of("done", done);
        require(hostel_runtime_workers_report_progress(&progress, err), err);
        hostel_runtime_types_bundle_free(&progress);
    }
    *ret = bundle_of("letters", letters);
    return true;
}

void exports_hostel_runtime_worker_events_on_progress(uint64_t, hostel_bundle_t *progress) {
    hostel_log(HOSTEL_LOG_INFO, "progress %" PRId64,
               hostel_bundle_get(progress, "done")->val.integer);
    hostel_runtime_types_bundle_free(progress);
}

void exports_hostel_runtime_worker_events_on_finished(uint64_t, hostel_outcome_t *outcome) {
    if (outcome->is_err) {
        hostel_log(HOSTEL_LOG_INFO, "failed %s", hostel_error_name(outcome->val.err.kind));
    } else {
        hostel_log(HOSTEL_LOG_INFO, "finished %" PRId64,
                   hostel_bundle_get(&outcome->val.ok, "letters")->val.integer);
    }
    exports_hostel_runtime_worker_events_result_bundle_error_free(outcome);
}

hostel_start_result_t exports_hostel_runtime_service_on_start_command(hostel_context_t context,
                                                                      hostel_intent_t *intent,
                                                                      uint32_t flags,
                                                                      uint32_t start_id) {
    hostel_log(HOSTEL_LOG_INFO, "start %u flags=%u%s", start_id, flags,
               intent ? "" : " without intent");
    if (intent == NULL) {
        return HOSTEL_START_STICKY;
    }
    hostel_error_t error;
    if (hostel_has_action(intent, "relay")) {
        relay();
    } else if (hostel_has_action(intent, "show")) {
        show(&intent->extras);
    } else if (hostel_has_action(intent, "setting")) {
        log_setting();
    } else if (hostel_has_action(intent, "foreground")) {
        enter_foreground(context);
    } else if (hostel_has_action(intent, "background")) {
        require(
            hostel_runtime_context_stop_foreground(context, HOSTEL_STOP_FOREGROUND_REMOVE, &error),
            &error);
    } else if (hostel_has_action(intent, "timers")) {
        post_timers(context);
    } else if (hostel_has_action(intent, "work") || hostel_has_action(intent, "cancel")) {
        work(context, intent, start_id);
    } else if (hostel_has_action(intent, "crash")) {
        hostel_crash("deliberate failure");
    }
    bool keep = hostel_has_action(intent, "keep");
    hostel_runtime_types_intent_free(intent);
    return keep ? HOSTEL_START_REDELIVER_INTENT : HOSTEL_START_STICKY;
}

bool exports_hostel_runtime_service_on_bind(hostel_context_t, hostel_intent_t *intent,
                                            hostel_binder_t *ret) {
    hostel_runtime_types_intent_free(intent);
    *ret = hostel_runtime_ipc_constructor_binder(GREETER);
    return true;
}

void exports_hostel_runtime_service_dump(hostel_context_t context, wit_list_string_t *args,
                                         wit_string_t *ret) {
    uint32_t start_id = number_in(args->ptr[0]);
    wit_list_string_free(args);
    *ret = hostel_format("%s",
                         hostel_runtime_context_stop_self(context, &start_id) ? "true" : "false");
}
