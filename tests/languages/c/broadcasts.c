// The receivers, and the commands of Home for broadcasts and discovery.

#include "guest.h"

enum { RECEIVER = 1, MAX_WAITING = 4 };

// The deliveries that are answered from a timer, whose token is `ANSWER` plus the index.
static struct waiting {
    hostel_delivery_t delivery;
    int32_t number;
    char letter;
} waiting[MAX_WAITING];

static void answer(const hostel_delivery_t *delivery, int32_t number, char letter,
                   hostel_bundle_t extras) {
    const hostel_broadcast_result_t *was = &delivery->result;
    wit_string_t before = was->text.is_some ? was->text.val : hostel_string("");
    wit_string_t text = hostel_format("%.*s%c", HOSTEL_PRINT(before), letter);
    hostel_broadcast_result_t result = {was->code + number, {true, text}, extras};
    hostel_error_t error;
    require(hostel_runtime_broadcasts_set_result(delivery->id, &result, &error), &error);
    wit_string_free(&text);
}

// Takes the delivery.
static void answer_later(hostel_context_t context, uint64_t delay_ms, struct waiting entry) {
    size_t index = 0;
    while (waiting[index].number != 0) {
        if (++index == MAX_WAITING) {
            hostel_crash("too many deliveries");
        }
    }
    waiting[index] = entry;
    hostel_runtime_broadcasts_go_async(entry.delivery.id);
    hostel_error_t error;
    require(hostel_runtime_context_post_delayed(context, ANSWER + index, delay_ms, &error), &error);
}

void answer_waiting(size_t index) {
    struct waiting *entry = &waiting[index];
    answer(&entry->delivery, entry->number, entry->letter, entry->delivery.result.extras);
    hostel_runtime_broadcasts_finish(entry->delivery.id);
    hostel_runtime_broadcasts_delivery_free(&entry->delivery);
    *entry = (struct waiting){0};
}

static bool says(const hostel_delivery_t *delivery, const char *text) {
    const hostel_value_t *value = hostel_bundle_get(&delivery->intent.extras, "text");
    return value != NULL && hostel_equals(value->val.text, text);
}

static void receive_quickly(hostel_delivery_t *delivery) {
    hostel_log(HOSTEL_LOG_INFO, "quick %.*s from %.*s ordered=%s",
               HOSTEL_PRINT(delivery->intent.action.val), HOSTEL_PRINT(delivery->sender),
               delivery->ordered ? "true" : "false");
    // No receiver sets any other extra, so there is none to keep.
    hostel_extra_t by = text_extra("by", hostel_string("quick"));
    answer(delivery, 1, 'q', (hostel_bundle_t){&by, 1});
    if (says(delivery, "abort")) {
        hostel_runtime_broadcasts_abort(delivery->id);
    }
    hostel_runtime_broadcasts_delivery_free(delivery);
}

void exports_hostel_runtime_receiver_on_receive(hostel_context_t context, wit_string_t *name,
                                                hostel_delivery_t *delivery) {
    if (hostel_equals(*name, "Quick")) {
        receive_quickly(delivery);
    } else {
        hostel_error_t error;
        require(hostel_runtime_context_post_delayed(context, LATE, 3000, &error), &error);
        answer_later(context, says(delivery, "hang") ? 20000 : 1000,
                     (struct waiting){*delivery, 10, 's'});
    }
    wit_string_free(name);
}

void exports_hostel_runtime_receiver_on_receive_registered(hostel_context_t context, uint64_t,
                                                           hostel_delivery_t *delivery) {
    hostel_log(HOSTEL_LOG_INFO, "heard %.*s from %.*s", HOSTEL_PRINT(delivery->intent.action.val),
               HOSTEL_PRINT(delivery->sender));
    answer_later(context, 1000, (struct waiting){*delivery, 100, 'r'});
}

void exports_hostel_runtime_receiver_on_broadcast_result(hostel_context_t, uint64_t,
                                                         hostel_intent_t *intent,
                                                         hostel_broadcast_result_t *result) {
    hostel_log(HOSTEL_LOG_INFO, "answer %d %.*s %.*s", result->code, HOSTEL_PRINT(result->text.val),
               HOSTEL_PRINT(hostel_bundle_get(&result->extras, "by")->val.text));
    hostel_runtime_types_intent_free(intent);
    hostel_runtime_broadcasts_broadcast_result_free(result);
}

static bool register_filters(hostel_context_t context, wit_string_t *maybe_permission,
                             hostel_error_t *error) {
    hostel_filter_t ask = {.actions = {(wit_string_t[]){hostel_string("test.ask")}, 1},
                           .priority = 5};
    hostel_filter_t view = {
        .actions = {(wit_string_t[]){hostel_string("test.view")}, 1},
        .categories = {(wit_string_t[]){hostel_string("test.extra")}, 1},
        .schemes = {(wit_string_t[]){hostel_string("https")}, 1},
        .mime_types = {(wit_string_t[]){hostel_string("text/*")}, 1},
    };
    return hostel_runtime_broadcasts_register(context, RECEIVER, &ask, maybe_permission, error) &&
           hostel_runtime_broadcasts_register(context, RECEIVER, &view, maybe_permission, error);
}

static bool query(wit_string_t action, wit_string_t *reply, hostel_error_t *error) {
    hostel_intent_t intent = {.action = {true, action}};
    hostel_runtime_context_list_component_name_t found;
    if (!hostel_runtime_context_query_intent_services(&intent, &found, error)) {
        return false;
    }
    for (size_t i = 0; i < found.len; i++) {
        append(reply, hostel_format("%.*s/%.*s", HOSTEL_PRINT(found.ptr[i].package_name),
                                    HOSTEL_PRINT(found.ptr[i].name)));
    }
    hostel_runtime_context_list_component_name_free(&found);
    return true;
}

outcome_t run_broadcast_command(hostel_context_t context, wit_list_string_t args,
                                wit_string_t *reply, hostel_error_t *error) {
    wit_string_t command = args.ptr[0];
    wit_string_t *maybe_argument = args.len > 1 ? &args.ptr[1] : NULL;
    hostel_intent_t intent = hostel_intent(NULL, NULL);
    intent.action = (wit_option_string_t){true, hostel_string("test.ask")};
    bool succeeded = false;
    if (hostel_equals(command, "send")) {
        succeeded = hostel_runtime_broadcasts_send(&intent, maybe_argument, 0, error);
    } else if (hostel_equals(command, "ask")) {
        hostel_extra_t text = text_extra("text", args.ptr[1]);
        intent.extras = (hostel_bundle_t){&text, 1};
        hostel_broadcast_result_t initial = {.code = 1, .text = {true, hostel_string("i")}};
        succeeded = hostel_runtime_broadcasts_send_ordered(
            context, 1, &intent, NULL, HOSTEL_BROADCAST_FOREGROUND, &initial, error);
    } else if (hostel_equals(command, "register")) {
        succeeded = register_filters(context, maybe_argument, error);
    } else if (hostel_equals(command, "unregister")) {
        succeeded = hostel_runtime_broadcasts_unregister(context, RECEIVER, error);
    } else if (hostel_equals(command, "query")) {
        succeeded = query(args.ptr[1], reply, error);
    } else {
        return UNKNOWN;
    }
    return succeeded ? SUCCEEDED : REFUSED;
}
