// A request that blocks, for workers.

#include "loop.h"

typedef struct {
    wit_list_u8_t *body;
    hostel_error_t *error;
    bool is_done;
    bool succeeded;
} get_t;

static void on_done(const hostel_http_response_t *response, const hostel_error_t *error,
                    void *data) {
    get_t *self = data;
    self->is_done = true;
    if (error != NULL) {
        hostel_fail(self->error, error->kind, "%.*s", HOSTEL_PRINT(error->message));
    } else if (response->status / 100 != 2) {
        hostel_fail(self->error, KIND(SERVICE_SPECIFIC), "the server answered with the status %d",
                    response->status);
        self->error->code = response->status;
    } else {
        // The generated function does not free an empty list.
        size_t length = response->body_length;
        *self->body =
            (wit_list_u8_t){length > 0 ? hostel_op_copy(response->body, length) : NULL, length};
        self->succeeded = true;
    }
}

bool hostel_http_get(const char *url, uint32_t timeout_ms, wit_list_u8_t *body,
                     hostel_error_t *error) {
    get_t self = {.body = body, .error = error};
    hostel_http_request_t request = {.url = url, .timeout_ms = timeout_ms, .on_done = on_done};
    hostel_http_send(HOSTEL_APPLICATION, &request, &self);
    hostel_op_block("hostel_http_get", &self.is_done);
    return self.succeeded;
}
