// Write Hostel apps in C.
//
// wit.h is generated at build time from Hostel's WIT and the app's own. It declares every request
// (`hostel_runtime_*`) and every callback (`exports_hostel_runtime_*`), with their documentation.
// Define the callbacks that you need; each has a default that does nothing. This header adds short
// names, the numbers that WIT leaves as plain integers, and a few helpers.
//
// Who owns what:
// - A callback owns its arguments, and frees them with the generated `*_free` functions.
// - What a callback returns is freed for it, so it must come from `malloc`, never from a literal.
// - A request only borrows its arguments, and you own what it returns, errors included.
// - A binder is given away when it is returned or sent in a parcel. Drop any other that you own
//   with `hostel_runtime_ipc_binder_drop_own`.
// - Strings carry their length and do not end in a NUL.

#ifndef HOSTEL_H
#define HOSTEL_H

#include "wit.h" // IWYU pragma: export

// Short names for the generated types.
typedef hostel_runtime_types_context_id_t hostel_context_t;
typedef hostel_runtime_types_component_name_t hostel_component_name_t;
typedef hostel_runtime_types_value_t hostel_value_t;
typedef hostel_runtime_types_tuple2_string_value_t hostel_extra_t;
typedef hostel_runtime_types_bundle_t hostel_bundle_t;
typedef hostel_runtime_types_intent_t hostel_intent_t;
typedef hostel_runtime_types_notification_t hostel_notification_t;
typedef hostel_runtime_types_error_kind_t hostel_error_kind_t;
typedef hostel_runtime_types_error_t hostel_error_t;
typedef hostel_runtime_ipc_own_binder_t hostel_binder_t;
typedef hostel_runtime_ipc_parcel_t hostel_parcel_t;
typedef hostel_runtime_process_level_t hostel_level_t;
typedef exports_hostel_runtime_service_start_result_t hostel_start_result_t;
typedef exports_hostel_runtime_worker_events_result_bundle_error_t hostel_outcome_t;

/// The context that lasts as long as the process.
#define HOSTEL_APPLICATION 0

// What `on_start_command` returns.
#define HOSTEL_START_STICKY_COMPATIBILITY                                                          \
    EXPORTS_HOSTEL_RUNTIME_SERVICE_START_RESULT_STICKY_COMPATIBILITY
#define HOSTEL_START_STICKY EXPORTS_HOSTEL_RUNTIME_SERVICE_START_RESULT_STICKY
#define HOSTEL_START_NOT_STICKY EXPORTS_HOSTEL_RUNTIME_SERVICE_START_RESULT_NOT_STICKY
#define HOSTEL_START_REDELIVER_INTENT EXPORTS_HOSTEL_RUNTIME_SERVICE_START_RESULT_REDELIVER_INTENT

// The flags of `on_start_command`.
#define HOSTEL_START_FLAG_REDELIVERY 1U
#define HOSTEL_START_FLAG_RETRY 2U

// The flags of `stop_foreground`.
#define HOSTEL_STOP_FOREGROUND_REMOVE 1U
#define HOSTEL_STOP_FOREGROUND_DETACH 2U

// The flags of an intent.
#define HOSTEL_INTENT_FROM_BACKGROUND 0x4U
#define HOSTEL_INTENT_NEW_TASK 0x10000000U

// The flags of `bind_service`.
#define HOSTEL_BIND_AUTO_CREATE (1U << 0)
#define HOSTEL_BIND_DEBUG_UNBIND (1U << 1)
#define HOSTEL_BIND_NOT_FOREGROUND (1U << 2)
#define HOSTEL_BIND_ABOVE_CLIENT (1U << 3)
#define HOSTEL_BIND_ALLOW_OOM_MANAGEMENT (1U << 4)
#define HOSTEL_BIND_WAIVE_PRIORITY (1U << 5)
#define HOSTEL_BIND_IMPORTANT (1U << 6)
#define HOSTEL_BIND_ADJUST_WITH_ACTIVITY (1U << 7)
#define HOSTEL_BIND_IMPORTANT_BACKGROUND (1U << 23)
#define HOSTEL_BIND_ALLOW_WHITELIST_MANAGEMENT (1U << 24)
#define HOSTEL_BIND_FOREGROUND_SERVICE_WHILE_AWAKE (1U << 25)
#define HOSTEL_BIND_FOREGROUND_SERVICE (1U << 26)
#define HOSTEL_BIND_TREAT_LIKE_ACTIVITY (1U << 27)
#define HOSTEL_BIND_VISIBLE (1U << 28)
#define HOSTEL_BIND_SHOWING_UI (1U << 29)
#define HOSTEL_BIND_NOT_VISIBLE (1U << 30)
#define HOSTEL_BIND_EXTERNAL_SERVICE (1U << 31)

// The levels of `on_trim_memory`. Compare with `>=`: more may be added between them.
#define HOSTEL_TRIM_RUNNING_MODERATE 5U
#define HOSTEL_TRIM_RUNNING_LOW 10U
#define HOSTEL_TRIM_RUNNING_CRITICAL 15U
#define HOSTEL_TRIM_UI_HIDDEN 20U
#define HOSTEL_TRIM_BACKGROUND 40U
#define HOSTEL_TRIM_MODERATE 60U
#define HOSTEL_TRIM_COMPLETE 80U

// The results of an activity.
#define HOSTEL_RESULT_OK (-1)
#define HOSTEL_RESULT_CANCELED 0

// The levels of `hostel_log`.
#define HOSTEL_LOG_ERROR HOSTEL_RUNTIME_PROCESS_LEVEL_ERROR
#define HOSTEL_LOG_WARN HOSTEL_RUNTIME_PROCESS_LEVEL_WARN
#define HOSTEL_LOG_INFO HOSTEL_RUNTIME_PROCESS_LEVEL_INFO
#define HOSTEL_LOG_DEBUG HOSTEL_RUNTIME_PROCESS_LEVEL_DEBUG
#define HOSTEL_LOG_TRACE HOSTEL_RUNTIME_PROCESS_LEVEL_TRACE

/// The two arguments that `%.*s` takes for a `wit_string_t` or a `wit_list_u8_t`.
#define HOSTEL_PRINT(string) (int)(string).len, (const char *)(string).ptr

/// Borrows `text`, to pass to a request.
wit_string_t hostel_string(const char *text);

/// Makes a string as `printf` would, to return from a callback or to free. It must be UTF-8.
__attribute__((format(printf, 1, 2))) wit_string_t hostel_format(const char *format, ...);

/// Whether `string` is `text`.
bool hostel_equals(wit_string_t string, const char *text);

/// Writes to the host's log. Lines on stdout and stderr go there too.
__attribute__((format(printf, 2, 3))) void hostel_log(hostel_level_t level, const char *format,
                                                      ...);

/// Crashes this process, with the cause in the report.
__attribute__((noreturn, format(printf, 1, 2))) void hostel_crash(const char *format, ...);

/// Fills in `error`, and returns false. A callback refuses with `return hostel_fail(error, ...)`.
__attribute__((format(printf, 3, 4))) bool
hostel_fail(hostel_error_t *error, hostel_error_kind_t kind, const char *format, ...);

/// The kind's name in WIT, such as "dead-object".
const char *hostel_error_name(hostel_error_kind_t kind);

/// Makes an intent that borrows both names. A NULL package is this one. With a NULL component, the
/// package's intent filters choose.
hostel_intent_t hostel_intent(const char *package_name, const char *component);

/// Whether there is an intent, and it has this action.
bool hostel_has_action(const hostel_intent_t *intent, const char *action);

/// The value under `key`, or NULL.
const hostel_value_t *hostel_bundle_get(const hostel_bundle_t *bundle, const char *key);

/// Frees a parcel that you own, and drops its binders, which the generated function does not.
void hostel_parcel_free(hostel_parcel_t *parcel);

/// As `hostel_runtime_ipc_method_binder_transact`, but calls an object of this process directly.
bool hostel_transact(hostel_binder_t binder, uint32_t code, hostel_parcel_t *request,
                     uint64_t *maybe_timeout_ms, hostel_parcel_t *reply, hostel_error_t *error);

/// As `hostel_runtime_ipc_method_binder_send`, but calls an object of this process directly.
bool hostel_send(hostel_binder_t binder, uint32_t code, hostel_parcel_t *request,
                 hostel_error_t *error);

#endif
