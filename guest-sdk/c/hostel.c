// The helpers of hostel.h.

#include "hostel.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const ERROR_NAMES[] = {
    "not-found",        "security",       "background-not-allowed",
    "dropped",          "not-registered", "invalid-argument",
    "illegal-state",    "unsupported",    "dead-object",
    "too-large",        "would-deadlock", "timed-out",
    "limit-exceeded",   "incompatible",   "unavailable",
    "service-specific", "other",
};
_Static_assert(sizeof ERROR_NAMES / sizeof *ERROR_NAMES ==
                   HOSTEL_RUNTIME_TYPES_ERROR_KIND_OTHER + 1,
               "every kind of error has a name");

__attribute__((noreturn)) static void crash(wit_string_t cause) {
    hostel_runtime_process_crash(&cause);
    abort();
}

// Gives NULL for no bytes, as the generated functions do not free an empty list.
static void *allocate(size_t size) {
    void *memory = size > 0 ? malloc(size) : NULL;
    if (size > 0 && memory == NULL) {
        crash(hostel_string("out of memory"));
    }
    return memory;
}

static void *copy_of(const void *memory, size_t size) {
    return size > 0 ? memcpy(allocate(size), memory, size) : NULL;
}

__attribute__((format(printf, 1, 0))) static wit_string_t format_list(const char *format,
                                                                      va_list args) {
    va_list again;
    va_copy(again, args);
    int length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    if (length <= 0) {
        return (wit_string_t){0};
    }
    char *text = allocate((size_t)length + 1);
    (void)vsnprintf(text, (size_t)length + 1, format, args);
    return (wit_string_t){(uint8_t *)text, (size_t)length};
}

wit_string_t hostel_string(const char *text) {
    return (wit_string_t){(uint8_t *)text, strlen(text)};
}

wit_string_t hostel_format(const char *format, ...) {
    va_list args;
    va_start(args, format);
    wit_string_t string = format_list(format, args);
    va_end(args);
    return string;
}

bool hostel_equals(wit_string_t string, const char *text) {
    return string.len == strlen(text) &&
           (string.len == 0 || memcmp(string.ptr, text, string.len) == 0);
}

void hostel_log(hostel_level_t level, const char *format, ...) {
    va_list args;
    va_start(args, format);
    wit_string_t message = format_list(format, args);
    va_end(args);
    hostel_runtime_process_log(level, &message);
    free(message.ptr);
}

void hostel_crash(const char *format, ...) {
    va_list args;
    va_start(args, format);
    wit_string_t cause = format_list(format, args);
    va_end(args);
    (void)fflush(stdout);
    crash(cause);
}

bool hostel_fail(hostel_error_t *error, hostel_error_kind_t kind, const char *format, ...) {
    va_list args;
    va_start(args, format);
    *error = (hostel_error_t){.kind = kind, .message = format_list(format, args)};
    va_end(args);
    return false;
}

const char *hostel_error_name(hostel_error_kind_t kind) {
    return kind <= HOSTEL_RUNTIME_TYPES_ERROR_KIND_OTHER ? ERROR_NAMES[kind] : "other";
}

char *hostel_setting(const char *key) {
    wit_string_t name = hostel_string(key), value;
    if (!hostel_runtime_process_setting(&name, &value)) {
        return NULL;
    }
    wit_string_t text = hostel_format("%.*s%c", HOSTEL_PRINT(value), '\0');
    wit_string_free(&value);
    return (char *)text.ptr;
}

hostel_intent_t hostel_intent(const char *package_name, const char *component) {
    static wit_string_t own_package;
    if (package_name == NULL && own_package.len == 0) {
        hostel_runtime_process_package_name(&own_package);
    }
    return (hostel_intent_t){
        .package_name = {true, package_name != NULL ? hostel_string(package_name) : own_package},
        .component = {component != NULL, hostel_string(component != NULL ? component : "")},
    };
}

hostel_job_t hostel_job(uint32_t id, const char *service) {
    hostel_intent_t target = hostel_intent(NULL, service);
    return (hostel_job_t){.id = id, .service = {target.package_name.val, target.component.val}};
}

bool hostel_has_action(const hostel_intent_t *intent, const char *action) {
    return intent != NULL && intent->action.is_some && hostel_equals(intent->action.val, action);
}

const hostel_value_t *hostel_bundle_get(const hostel_bundle_t *bundle, const char *key) {
    // Of two entries with one key, the later counts.
    for (size_t i = bundle->len; i > 0; i--) {
        if (hostel_equals(bundle->ptr[i - 1].f0, key)) {
            return &bundle->ptr[i - 1].f1;
        }
    }
    return NULL;
}

void hostel_parcel_free(hostel_parcel_t *parcel) {
    for (size_t i = 0; i < parcel->binders.len; i++) {
        hostel_runtime_ipc_binder_drop_own(parcel->binders.ptr[i]);
    }
    hostel_runtime_ipc_parcel_free(parcel);
    *parcel = (hostel_parcel_t){0};
}

// The callback frees its request, which the caller has only lent us.
static bool transact_directly(uint64_t object, uint32_t code, const hostel_parcel_t *request,
                              hostel_parcel_t *reply, hostel_error_t *error) {
    size_t binders = request->binders.len;
    hostel_parcel_t copy = {
        .data = {copy_of(request->data.ptr, request->data.len), request->data.len},
        .binders = {copy_of(request->binders.ptr, binders * sizeof(hostel_binder_t)), binders},
    };
    return exports_hostel_runtime_binder_object_on_transact(object, code, &copy, reply, error);
}

bool hostel_transact(hostel_binder_t binder, uint32_t code, hostel_parcel_t *request,
                     uint64_t *maybe_timeout_ms, hostel_parcel_t *reply, hostel_error_t *error) {
    hostel_runtime_ipc_borrow_binder_t target = hostel_runtime_ipc_borrow_binder(binder);
    uint64_t object = 0;
    if (hostel_runtime_ipc_method_binder_local_object(target, &object)) {
        return transact_directly(object, code, request, reply, error);
    }
    return hostel_runtime_ipc_method_binder_transact(target, code, request, maybe_timeout_ms, reply,
                                                     error);
}

bool hostel_send(hostel_binder_t binder, uint32_t code, hostel_parcel_t *request,
                 hostel_error_t *error) {
    hostel_runtime_ipc_borrow_binder_t target = hostel_runtime_ipc_borrow_binder(binder);
    uint64_t object = 0;
    if (!hostel_runtime_ipc_method_binder_local_object(target, &object)) {
        return hostel_runtime_ipc_method_binder_send(target, code, request, error);
    }
    hostel_parcel_t reply = {0};
    hostel_error_t refusal = {0};
    if (transact_directly(object, code, request, &reply, &refusal)) {
        hostel_parcel_free(&reply);
    } else {
        hostel_log(HOSTEL_LOG_WARN, "a one-way call failed: %.*s", HOSTEL_PRINT(refusal.message));
        hostel_runtime_types_error_free(&refusal);
    }
    return true;
}
