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
typedef hostel_runtime_jobs_job_t hostel_job_t;
typedef hostel_runtime_jobs_work_item_t hostel_work_item_t;
typedef hostel_runtime_broadcasts_filter_t hostel_filter_t;
typedef hostel_runtime_broadcasts_delivery_t hostel_delivery_t;
typedef hostel_runtime_broadcasts_broadcast_result_t hostel_broadcast_result_t;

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

// The flags of a job.
#define HOSTEL_JOB_PERSISTED 1U
#define HOSTEL_JOB_LINEAR 2U

// The reasons of `on_stop_job`.
#define HOSTEL_STOP_JOB_CANCELLED 0U
#define HOSTEL_STOP_JOB_CONDITION 1U
#define HOSTEL_STOP_JOB_TIMEOUT 2U

// The flag of a broadcast.
#define HOSTEL_BROADCAST_FOREGROUND 1U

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

/// A setting that the operator gave this package, ended by a NUL and to free, or else NULL.
char *hostel_setting(const char *key);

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

/// Describes a job of this package's `service`, whose name it borrows. It runs once and at once,
/// unless you set more fields before `hostel_runtime_jobs_schedule`.
hostel_job_t hostel_job(uint32_t id, const char *service);

/// One run of a job.
typedef struct {
    uint64_t run; // For `hostel_runtime_jobs_dequeue_work` and the like.
    uint32_t id;
    hostel_bundle_t extras;
    bool expired; // The job's deadline has come.
} hostel_job_run_t;

/// Define this, and the app's jobs need no callbacks. Each run calls it in a worker, where it may
/// block. True finishes the run. With false, `error` is logged and the job is retried, as it is if
/// the run is stopped. It borrows `job`. Leave worker tokens from 2^63 up to it.
bool hostel_run_job(const hostel_job_run_t *job, hostel_error_t *error);

/// Hands a run to `hostel_run_job`, and returns true. It is what `on_start_job` does by default.
bool hostel_spawn_job(hostel_context_t context, const hostel_job_run_t *job);

/// Ends such a run's worker, and returns whether it had one. It is what `on_stop_job` does by
/// default.
bool hostel_cancel_spawned_job(uint64_t run);

// Waiting for the network without holding the main thread.
//
// Each function that begins something returns at once, and reports to your callbacks later,
// failures too. It copies what it needs, but for `data`, which it only hands to the callbacks. They
// borrow their arguments. What was begun ends with its context, and no callback follows that.

/// A watch, request or socket. It is 0 if the context has ended, which is logged.
typedef uint64_t hostel_io_t;

/// Ends a watch, request or socket, so that no callback follows. False if it has ended already. A
/// connection stays open for up to 10 s to send what was written to it.
bool hostel_close(hostel_io_t io);

/// For a worker, which gets no callbacks otherwise: blocks, and runs them until all has ended.
void hostel_run_callbacks(void);

/// Calls `on_ready` once, when a WASI pollable is ready. `pollable` is the `__handle` of one that
/// you own, from any bindings. It is dropped for you, before the callback or by `hostel_close`.
hostel_io_t hostel_watch(hostel_context_t context, int32_t pollable, void (*on_ready)(void *data),
                         void *data);

/// A response. It is never a redirect's target: the redirect is the response.
typedef struct {
    uint16_t status;
    const char *const
        *headers;     // Each is "name: value", with the name in lower case. NULL ends them.
    const char *body; // A NUL follows it. It is empty if `on_chunk` has had it.
    size_t body_length;
} hostel_http_response_t;

/// A request. Only `url` and `on_done` are needed.
typedef struct {
    const char *url;
    const char *method;         // GET by default.
    const char *const *headers; // Each is "name: value". NULL ends them.
    const void *body;
    size_t body_length;
    uint32_t timeout_ms; // For all of it, the response's body too. 0 is none.
    // Gets the body piece by piece. Without it the body is collected, up to 16 MiB.
    void (*on_chunk)(const hostel_http_response_t *response, wit_list_u8_t chunk, void *data);
    // Gets either a response, of any status, or an error.
    void (*on_done)(const hostel_http_response_t *response, const hostel_error_t *error,
                    void *data);
} hostel_http_request_t;

/// Sends a request to a server that was granted with `--http`.
hostel_io_t hostel_http_send(hostel_context_t context, const hostel_http_request_t *request,
                             void *data);

/// For a worker: blocks, and gets the body at `url`, to free. A timeout of 0 is none. A status
/// other than 2xx, a redirect too, is a `service-specific` error with that code.
bool hostel_http_get(const char *url, uint32_t timeout_ms, wit_list_u8_t *body,
                     hostel_error_t *error);

/// The value of the first header of that name, in any case, or NULL.
const char *hostel_http_header(const hostel_http_response_t *response, const char *name);

/// What a socket reports. Any may be NULL.
typedef struct {
    // It is connected, or listening.
    void (*on_open)(hostel_io_t socket, void *data);
    // A TCP listener has a new connection. That gets the same callbacks, but for `on_open`, with
    // the `data` that this returns.
    void *(*on_accept)(hostel_io_t connection, void *data);
    // Some bytes have come, or one datagram.
    void (*on_data)(hostel_io_t socket, wit_list_u8_t bytes, void *data);
    // All that was written to a connection has been sent.
    void (*on_drained)(hostel_io_t socket, void *data);
    // The last callback. With no error the peer has finished sending, and this may still write.
    void (*on_end)(hostel_io_t socket, const hostel_error_t *error, void *data);
} hostel_socket_callbacks_t;

/// Connects to a "HOST:PORT" that was granted with `--tcp`.
hostel_io_t hostel_tcp_connect(hostel_context_t context, const char *address,
                               const hostel_socket_callbacks_t *callbacks, void *data);

/// The same with TLS. The host's roots must vouch for the server, under the name `HOST`.
hostel_io_t hostel_tls_connect(hostel_context_t context, const char *address,
                               const hostel_socket_callbacks_t *callbacks, void *data);

/// Accepts connections on an "ADDRESS:PORT" that was granted with `--tcp-listen`.
hostel_io_t hostel_tcp_listen(hostel_context_t context, const char *address,
                              const hostel_socket_callbacks_t *callbacks, void *data);

/// Exchanges datagrams with a "HOST:PORT" that was granted with `--udp`.
hostel_io_t hostel_udp_connect(hostel_context_t context, const char *address,
                               const hostel_socket_callbacks_t *callbacks, void *data);

/// Takes datagrams on an "ADDRESS:PORT" that was granted with `--udp-listen`. Its peer is whoever
/// sent the latest.
hostel_io_t hostel_udp_listen(hostel_context_t context, const char *address,
                              const hostel_socket_callbacks_t *callbacks, void *data);

/// Sends bytes to the peer, as one datagram over UDP. A connection queues up to 4 MiB, even before
/// it is open, and refuses more with `limit-exceeded`: wait for `on_drained`.
bool hostel_write(hostel_io_t socket, const void *bytes, size_t length, hostel_error_t *error);

/// This end's "ADDRESS:PORT", to free. It is empty unless the socket is open.
wit_string_t hostel_local_address(hostel_io_t socket);

/// The same for the other end.
wit_string_t hostel_peer_address(hostel_io_t socket);

#endif
