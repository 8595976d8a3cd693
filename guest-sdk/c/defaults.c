// What each callback does unless the app defines it: free its arguments, and give the plain answer.

#include "hostel.h"

#include <stdio.h>

#pragma clang diagnostic ignored "-Wunused-parameter"

#define DEFAULT __attribute__((weak))

// A process is dropped without an exit, so nothing would ever flush a full buffer.
__attribute__((constructor)) static void print_by_line(void) {
    static char buffer[BUFSIZ];
    (void)setvbuf(stdout, buffer, _IOLBF, sizeof buffer);
}

DEFAULT void exports_hostel_runtime_application_on_create(void) {}

DEFAULT void exports_hostel_runtime_application_on_trim_memory(uint32_t level) {}

DEFAULT void exports_hostel_runtime_service_on_create(hostel_context_t context,
                                                      wit_string_t *name) {
    wit_string_free(name);
}

DEFAULT hostel_start_result_t exports_hostel_runtime_service_on_start_command(
    hostel_context_t context, hostel_intent_t *maybe_intent, uint32_t flags, uint32_t start_id) {
    if (maybe_intent != NULL) {
        hostel_runtime_types_intent_free(maybe_intent);
    }
    return HOSTEL_START_STICKY;
}

DEFAULT bool exports_hostel_runtime_service_on_bind(hostel_context_t context,
                                                    hostel_intent_t *intent, hostel_binder_t *ret) {
    hostel_runtime_types_intent_free(intent);
    return false;
}

DEFAULT bool exports_hostel_runtime_service_on_unbind(hostel_context_t context,
                                                      hostel_intent_t *intent) {
    hostel_runtime_types_intent_free(intent);
    return false;
}

DEFAULT void exports_hostel_runtime_service_on_rebind(hostel_context_t context,
                                                      hostel_intent_t *intent) {
    hostel_runtime_types_intent_free(intent);
}

DEFAULT void exports_hostel_runtime_service_on_task_removed(hostel_context_t context,
                                                            hostel_intent_t *root) {
    hostel_runtime_types_intent_free(root);
}

DEFAULT void exports_hostel_runtime_service_on_trim_memory(hostel_context_t context,
                                                           uint32_t level) {}

DEFAULT void exports_hostel_runtime_service_on_destroy(hostel_context_t context) {}

DEFAULT void exports_hostel_runtime_service_dump(hostel_context_t context, wit_list_string_t *args,
                                                 wit_string_t *ret) {
    wit_list_string_free(args);
    *ret = (wit_string_t){0};
}

DEFAULT void exports_hostel_runtime_activity_on_create(hostel_context_t context, wit_string_t *name,
                                                       hostel_intent_t *intent,
                                                       hostel_bundle_t *maybe_saved) {
    wit_string_free(name);
    hostel_runtime_types_intent_free(intent);
    if (maybe_saved != NULL) {
        hostel_runtime_types_bundle_free(maybe_saved);
    }
}

DEFAULT void exports_hostel_runtime_activity_on_start(hostel_context_t context) {}

DEFAULT void exports_hostel_runtime_activity_on_restart(hostel_context_t context) {}

DEFAULT void exports_hostel_runtime_activity_on_restore_instance_state(hostel_context_t context,
                                                                       hostel_bundle_t *saved) {
    hostel_runtime_types_bundle_free(saved);
}

DEFAULT void exports_hostel_runtime_activity_on_activity_result(hostel_context_t context,
                                                                uint32_t request, int32_t code,
                                                                hostel_intent_t *maybe_data) {
    if (maybe_data != NULL) {
        hostel_runtime_types_intent_free(maybe_data);
    }
}

DEFAULT void exports_hostel_runtime_activity_on_resume(hostel_context_t context) {}

DEFAULT void exports_hostel_runtime_activity_on_pause(hostel_context_t context) {}

DEFAULT void exports_hostel_runtime_activity_on_save_instance_state(hostel_context_t context,
                                                                    hostel_bundle_t *ret) {
    *ret = (hostel_bundle_t){0};
}

DEFAULT void exports_hostel_runtime_activity_on_stop(hostel_context_t context) {}

DEFAULT void exports_hostel_runtime_activity_on_trim_memory(hostel_context_t context,
                                                            uint32_t level) {}

DEFAULT void exports_hostel_runtime_activity_on_destroy(hostel_context_t context) {}

DEFAULT void exports_hostel_runtime_activity_dump(hostel_context_t context, wit_list_string_t *args,
                                                  wit_string_t *ret) {
    wit_list_string_free(args);
    *ret = (wit_string_t){0};
}

DEFAULT void exports_hostel_runtime_connection_on_service_connected(
    hostel_context_t context, uint64_t connection, hostel_component_name_t *service,
    hostel_binder_t binder) {
    hostel_runtime_types_component_name_free(service);
    hostel_runtime_ipc_binder_drop_own(binder);
}

DEFAULT void exports_hostel_runtime_connection_on_service_disconnected(
    hostel_context_t context, uint64_t connection, hostel_component_name_t *service) {
    hostel_runtime_types_component_name_free(service);
}

DEFAULT void exports_hostel_runtime_connection_on_binding_died(hostel_context_t context,
                                                               uint64_t connection,
                                                               hostel_component_name_t *service) {
    hostel_runtime_types_component_name_free(service);
}

DEFAULT void exports_hostel_runtime_connection_on_null_binding(hostel_context_t context,
                                                               uint64_t connection,
                                                               hostel_component_name_t *service) {
    hostel_runtime_types_component_name_free(service);
}

DEFAULT bool exports_hostel_runtime_binder_object_on_transact(uint64_t object, uint32_t code,
                                                              hostel_parcel_t *request,
                                                              hostel_parcel_t *ret,
                                                              hostel_error_t *err) {
    hostel_parcel_free(request);
    return hostel_fail(err, HOSTEL_RUNTIME_TYPES_ERROR_KIND_UNSUPPORTED,
                       "this object takes no byte calls");
}

DEFAULT void exports_hostel_runtime_binder_object_on_released(uint64_t object) {}

DEFAULT void exports_hostel_runtime_binder_object_on_binder_died(uint64_t token) {}

DEFAULT void exports_hostel_runtime_handler_on_message(uint64_t token) {}

DEFAULT bool exports_hostel_runtime_worker_run(wit_string_t *job, hostel_intent_t *input,
                                               hostel_bundle_t *ret, hostel_error_t *err) {
    wit_string_free(job);
    hostel_runtime_types_intent_free(input);
    return hostel_fail(err, HOSTEL_RUNTIME_TYPES_ERROR_KIND_NOT_FOUND,
                       "the app has no jobs: define exports_hostel_runtime_worker_run");
}

DEFAULT void exports_hostel_runtime_worker_events_on_progress(uint64_t token,
                                                              hostel_bundle_t *progress) {
    hostel_runtime_types_bundle_free(progress);
}

DEFAULT void exports_hostel_runtime_worker_events_on_finished(uint64_t token,
                                                              hostel_outcome_t *outcome) {
    if (outcome->is_err) {
        hostel_log(HOSTEL_LOG_ERROR, "a worker failed: %.*s",
                   HOSTEL_PRINT(outcome->val.err.message));
    }
    exports_hostel_runtime_worker_events_result_bundle_error_free(outcome);
}

DEFAULT bool exports_hostel_runtime_job_service_on_start_job(hostel_context_t context, uint64_t run,
                                                             uint32_t id, hostel_bundle_t *extras,
                                                             bool expired) {
    bool goes_on = hostel_spawn_job(context, &(hostel_job_run_t){run, id, *extras, expired});
    hostel_runtime_types_bundle_free(extras);
    return goes_on;
}

DEFAULT bool exports_hostel_runtime_job_service_on_stop_job(hostel_context_t context, uint64_t run,
                                                            uint32_t id, uint32_t reason) {
    return hostel_cancel_spawned_job(run);
}

DEFAULT void exports_hostel_runtime_receiver_on_receive(hostel_context_t context,
                                                        wit_string_t *name,
                                                        hostel_delivery_t *delivery) {
    wit_string_free(name);
    hostel_runtime_broadcasts_delivery_free(delivery);
}

DEFAULT void exports_hostel_runtime_receiver_on_ended(hostel_context_t context) {}

DEFAULT void exports_hostel_runtime_receiver_on_receive_registered(hostel_context_t context,
                                                                   uint64_t receiver,
                                                                   hostel_delivery_t *delivery) {
    hostel_runtime_broadcasts_delivery_free(delivery);
}

DEFAULT void
exports_hostel_runtime_receiver_on_broadcast_result(hostel_context_t context, uint64_t token,
                                                    hostel_intent_t *intent,
                                                    hostel_broadcast_result_t *result) {
    hostel_runtime_types_intent_free(intent);
    hostel_runtime_broadcasts_broadcast_result_free(result);
}
