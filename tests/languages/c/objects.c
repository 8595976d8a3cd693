// What other processes call: the greeter, typed and by bytes, and the client's listener.

#include "guest.h"

#include <stdlib.h>

struct exports_test_languages_greeter_counter_t {
    uint64_t value;
};

typedef exports_test_languages_greeter_counter_t counter_t;

static wit_string_t describe(const exports_test_languages_greeter_person_t *who) {
    wit_string_t text = who->age.is_some
                            ? hostel_format("%.*s (%d)", HOSTEL_PRINT(who->name), who->age.val)
                            : hostel_format("%.*s", HOSTEL_PRINT(who->name));
    for (size_t i = who->titles.len; i > 0; i--) {
        wit_string_t rest = text;
        text = hostel_format("%.*s %.*s", HOSTEL_PRINT(who->titles.ptr[i - 1]), HOSTEL_PRINT(rest));
        wit_string_free(&rest);
    }
    return text;
}

bool exports_test_languages_greeter_greet(exports_test_languages_greeter_person_t *who,
                                          wit_string_t *ret, hostel_error_t *err) {
    bool has_name = who->name.len > 0;
    wit_string_t person = describe(who);
    // The generated function for this record would leave the titles behind.
    wit_string_free(&who->name);
    wit_list_string_free(&who->titles);
    if (has_name) {
        wit_string_t package, caller;
        hostel_runtime_process_package_name(&package);
        hostel_runtime_ipc_calling_package(&caller);
        *ret = hostel_format("%.*s greets %.*s for %.*s", HOSTEL_PRINT(package),
                             HOSTEL_PRINT(person), HOSTEL_PRINT(caller));
        wit_string_free(&package);
        wit_string_free(&caller);
    }
    wit_string_free(&person);
    return has_name ||
           hostel_fail(err, HOSTEL_RUNTIME_TYPES_ERROR_KIND_INVALID_ARGUMENT, "nobody to greet");
}

bool exports_test_languages_greeter_reverse(wit_list_u8_t *data, wit_list_u8_t *ret,
                                            wit_string_t *err) {
    if (data->len == 0) {
        *err = hostel_format("nothing to reverse");
        return false;
    }
    for (size_t front = 0, back = data->len - 1; front < back; front++, back--) {
        uint8_t byte = data->ptr[front];
        data->ptr[front] = data->ptr[back];
        data->ptr[back] = byte;
    }
    *ret = *data;
    return true;
}

int64_t exports_test_languages_greeter_descend(int64_t base, uint32_t step, double times) {
    return base - (int64_t)(step * times);
}

bool exports_test_languages_greeter_explode(hostel_error_t *) {
    hostel_crash("deliberate failure");
}

exports_test_languages_greeter_own_counter_t
exports_test_languages_greeter_constructor_counter(uint64_t start) {
    counter_t *counter = malloc(sizeof *counter);
    counter->value = start;
    return exports_test_languages_greeter_counter_new(counter);
}

bool exports_test_languages_greeter_method_counter_next(counter_t *self, uint64_t *ret,
                                                        hostel_error_t *) {
    *ret = ++self->value;
    return true;
}

void exports_test_languages_greeter_counter_destructor(counter_t *counter) {
    hostel_log(HOSTEL_LOG_INFO, "counter released");
    free(counter);
}

bool exports_hostel_runtime_binder_object_on_transact(uint64_t object, uint32_t code,
                                                      hostel_parcel_t *request,
                                                      hostel_parcel_t *ret, hostel_error_t *err) {
    bool succeeded = true;
    *ret = (hostel_parcel_t){0};
    if (object == LISTENER) {
        hostel_log(HOSTEL_LOG_INFO, "called back with %.*s", HOSTEL_PRINT(request->data));
    } else if (code == ECHO) {
        wit_string_t reply = hostel_format("heard %.*s", HOSTEL_PRINT(request->data));
        ret->data = (wit_list_u8_t){reply.ptr, reply.len};
    } else if (code == CALL_BACK) {
        hostel_parcel_t ping = {.data = {(uint8_t *)"ping", 4}};
        succeeded = hostel_send(request->binders.ptr[0], ECHO, &ping, err);
    } else {
        succeeded =
            hostel_fail(err, HOSTEL_RUNTIME_TYPES_ERROR_KIND_SERVICE_SPECIFIC, "unknown code");
        err->code = 42;
    }
    hostel_parcel_free(request);
    return succeeded;
}

void exports_hostel_runtime_binder_object_on_released(uint64_t object) {
    if (object == LISTENER) {
        hostel_log(HOSTEL_LOG_INFO, "listener released");
    }
}

void exports_hostel_runtime_binder_object_on_binder_died(uint64_t) {
    hostel_log(HOSTEL_LOG_INFO, "provider died");
}
