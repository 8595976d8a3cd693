#include "hostel.h"

hostel_start_result_t exports_hostel_runtime_service_on_start_command(hostel_context_t context,
                                                                      hostel_intent_t *maybe_intent,
                                                                      uint32_t, uint32_t start_id) {
    const hostel_value_t *name =
        maybe_intent ? hostel_bundle_get(&maybe_intent->extras, "name") : NULL;
    if (name && name->tag == HOSTEL_RUNTIME_TYPES_VALUE_TEXT) {
        hostel_log(HOSTEL_LOG_INFO, "Hello, %.*s!", HOSTEL_PRINT(name->val.text));
    } else {
        hostel_log(HOSTEL_LOG_INFO, "Hello, world!");
    }
    if (maybe_intent) {
        hostel_runtime_types_intent_free(maybe_intent);
    }
    hostel_runtime_context_stop_self(context, &start_id);
    return HOSTEL_START_REDELIVER_INTENT;
}
