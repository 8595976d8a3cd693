// The activities: Home, which is the client, and Picker.

#include "guest.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { CONNECTION = 1, MAX_PROVIDERS = 8 };

static struct provider {
    char *package;
    hostel_binder_t binder;
} providers[MAX_PROVIDERS];

static hostel_context_t picker;

// Returns the package's entry, or else a vacant one.
static struct provider *provider_of(wit_string_t package) {
    for (struct provider *each = providers; each < providers + MAX_PROVIDERS; each++) {
        if (each->package == NULL || hostel_equals(package, each->package)) {
            return each;
        }
    }
    hostel_crash("too many providers");
}

void exports_hostel_runtime_connection_on_service_connected(hostel_context_t, uint64_t,
                                                            hostel_component_name_t *service,
                                                            hostel_binder_t binder) {
    struct provider *provider = provider_of(service->package_name);
    if (provider->package == NULL) {
        provider->package = strndup((char *)service->package_name.ptr, service->package_name.len);
    } else {
        hostel_runtime_ipc_binder_drop_own(provider->binder);
    }
    provider->binder = binder;
    hostel_runtime_types_component_name_free(service);
}

static bool bind(hostel_context_t context, wit_string_t package, uint32_t flags,
                 wit_string_t *reply, hostel_error_t *error) {
    hostel_intent_t intent = hostel_intent("", "Main");
    intent.package_name.val = package;
    bool found = false;
    if (!hostel_runtime_context_bind_service(context, CONNECTION, &intent, flags, &found, error)) {
        return false;
    }
    *reply = hostel_format("%s", found ? "true" : "false");
    return true;
}

static bool transact(hostel_binder_t provider, uint32_t code, hostel_parcel_t request,
                     wit_string_t *reply, hostel_error_t *error) {
    hostel_parcel_t answer;
    if (!hostel_transact(provider, code, &request, NULL, &answer, error)) {
        return false;
    }
    *reply = hostel_format("%.*s", HOSTEL_PRINT(answer.data));
    hostel_parcel_free(&answer);
    return true;
}

static bool count(wit_string_t *reply, hostel_error_t *error) {
    test_languages_greeter_own_counter_t counter = test_languages_greeter_constructor_counter(40);
    test_languages_greeter_borrow_counter_t self = test_languages_greeter_borrow_counter(counter);
    uint64_t first = 0, second = 0;
    bool succeeded = test_languages_greeter_method_counter_next(self, &first, error) &&
                     test_languages_greeter_method_counter_next(self, &second, error);
    test_languages_greeter_counter_drop_own(counter);
    if (succeeded) {
        *reply = hostel_format("%" PRIu64 " %" PRIu64, first, second);
    }
    return succeeded;
}

static wit_string_t reverse(wit_string_t text) {
    wit_list_u8_t data = {text.ptr, text.len}, reversed;
    wit_string_t failure;
    if (test_languages_greeter_reverse(&data, &reversed, &failure)) {
        return (wit_string_t){reversed.ptr, reversed.len};
    }
    wit_string_t reply = hostel_format("failed: %.*s", HOSTEL_PRINT(failure));
    wit_string_free(&failure);
    return reply;
}

static bool call_typed(hostel_binder_t provider, wit_string_t function, wit_string_t text,
                       wit_string_t *reply, hostel_error_t *error) {
    hostel_runtime_ipc_borrow_binder_t selected = hostel_runtime_ipc_borrow_binder(provider);
    hostel_runtime_ipc_select(&selected, NULL);
    if (hostel_equals(function, "greet")) {
        wit_string_t titles[] = {hostel_string("Prof"), hostel_string("Dr")};
        test_languages_greeter_person_t who = {text, {titles, 2}, {true, 36}};
        return test_languages_greeter_greet(&who, reply, error);
    }
    if (hostel_equals(function, "descend")) {
        *reply = hostel_format("%" PRId64, test_languages_greeter_descend(-1, 4000000000, 2.0));
        return true;
    }
    if (hostel_equals(function, "reverse")) {
        *reply = reverse(text);
        return true;
    }
    return hostel_equals(function, "count") ? count(reply, error)
                                            : test_languages_greeter_explode(error);
}

static bool run(hostel_context_t context, wit_list_string_t args, wit_string_t *reply,
                hostel_error_t *error) {
    outcome_t outcome = run_job_command(args, reply, error);
    if (outcome == UNKNOWN) {
        outcome = run_broadcast_command(context, args, reply, error);
    }
    if (outcome != UNKNOWN) {
        return outcome == SUCCEEDED;
    }

    wit_string_t command = args.ptr[0];
    if (hostel_equals(command, "unbind")) {
        return hostel_runtime_context_unbind_service(context, CONNECTION, error);
    }
    if (hostel_equals(command, "wait")) {
        return hostel_runtime_context_post_delayed(context, WAKE, 1000, error);
    }
    if (hostel_equals(command, "pick")) {
        hostel_intent_t intent = hostel_intent(NULL, "Picker");
        return hostel_runtime_context_start_activity(context, &intent, &(uint32_t){5}, error);
    }
    if (hostel_equals(command, "bind")) {
        return bind(context, args.ptr[1], HOSTEL_BIND_AUTO_CREATE, reply, error);
    }
    if (hostel_equals(command, "bind-external")) {
        return bind(context, args.ptr[1], HOSTEL_BIND_EXTERNAL_SERVICE, reply, error);
    }

    hostel_binder_t provider = provider_of(args.ptr[1])->binder;
    if (hostel_equals(command, "transact")) {
        hostel_parcel_t request = {.data = {args.ptr[3].ptr, args.ptr[3].len}};
        return transact(provider, number_in(args.ptr[2]), request, reply, error);
    }
    if (hostel_equals(command, "callback")) {
        hostel_binder_t listener = hostel_runtime_ipc_constructor_binder(LISTENER);
        return transact(provider, CALL_BACK, (hostel_parcel_t){.binders = {&listener, 1}}, reply,
                        error);
    }
    if (hostel_equals(command, "watch")) {
        return hostel_runtime_ipc_method_binder_link_to_death(
            hostel_runtime_ipc_borrow_binder(provider), 1, error);
    }
    return call_typed(provider, command, args.len > 2 ? args.ptr[2] : hostel_string(""), reply,
                      error);
}

void exports_hostel_runtime_activity_dump(hostel_context_t context, wit_list_string_t *args,
                                          wit_string_t *ret) {
    hostel_error_t error;
    *ret = (wit_string_t){0};
    if (!run(context, *args, ret, &error)) {
        const char *kind = hostel_error_name(error.kind);
        *ret = error.code ? hostel_format("error %s %d", kind, error.code)
                          : hostel_format("error %s", kind);
        hostel_runtime_types_error_free(&error);
    } else if (ret->len == 0) {
        *ret = hostel_format("ok");
    }
    wit_list_string_free(args);
}

void exports_hostel_runtime_activity_on_create(hostel_context_t context, wit_string_t *name,
                                               hostel_intent_t *intent,
                                               hostel_bundle_t *maybe_saved) {
    if (hostel_equals(*name, "Picker")) {
        picker = context;
    }
    wit_string_free(name);
    hostel_runtime_types_intent_free(intent);
    if (maybe_saved != NULL) {
        hostel_runtime_types_bundle_free(maybe_saved);
    }
}

void exports_hostel_runtime_activity_on_resume(hostel_context_t context) {
    if (context == picker) {
        hostel_intent_t data = {.action = {true, hostel_string("picked")}};
        hostel_error_t error;
        require(hostel_runtime_context_set_result(context, HOSTEL_RESULT_OK, &data, &error),
                &error);
        require(hostel_runtime_context_finish(context, &error), &error);
    }
}

void exports_hostel_runtime_activity_on_activity_result(hostel_context_t, uint32_t request,
                                                        int32_t code, hostel_intent_t *data) {
    hostel_log(HOSTEL_LOG_INFO, "result %u %d %.*s", request, code, HOSTEL_PRINT(data->action.val));
    hostel_runtime_types_intent_free(data);
}

void exports_hostel_runtime_activity_on_save_instance_state(hostel_context_t,
                                                            hostel_bundle_t *ret) {
    *ret = bundle_of("page", 7);
}

void exports_hostel_runtime_activity_on_restore_instance_state(hostel_context_t,
                                                               hostel_bundle_t *saved) {
    hostel_log(HOSTEL_LOG_INFO, "restored page %" PRId64,
               hostel_bundle_get(saved, "page")->val.integer);
    hostel_runtime_types_bundle_free(saved);
}
