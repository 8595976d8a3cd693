// HTTP requests, over wasi:http.

#include "loop.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define MAX_COLLECTED ((size_t)16 << 20)
#define CODE(name) WASI_HTTP_ERROR_CODE_##name

typedef struct {
    op_t op;
    /// Only the timeout and the callbacks are used after `hostel_http_send` has returned.
    hostel_http_request_t request;
    void *data;
    /// "HOST[:PORT]". Messages name this and not the URL, which may hold a key.
    char *server;
    /// What was wrong with the request, to report from the first step.
    hostel_error_t refusal;

    wasi_http_own_outgoing_body_t upload;
    wasi_streams_own_output_stream_t output;
    wasi_list_u8_t outgoing;
    size_t sent;

    wasi_http_own_future_incoming_response_t pending;
    wasi_http_own_incoming_body_t download;
    wasi_streams_own_input_stream_t input;
    uint16_t status;
    char **headers;
    wasi_list_u8_t collected;
} http_t;

static const struct {
    uint8_t code;
    hostel_error_kind_t kind;
    const char *cause;
} FAILURES[] = {
    {CODE(DNS_TIMEOUT), KIND(TIMED_OUT), "the name lookup timed out"},
    {CODE(DNS_ERROR), KIND(UNAVAILABLE), "no such host"},
    {CODE(DESTINATION_NOT_FOUND), KIND(UNAVAILABLE), "no such host"},
    {CODE(DESTINATION_UNAVAILABLE), KIND(UNAVAILABLE), "the server cannot be reached"},
    {CODE(CONNECTION_REFUSED), KIND(UNAVAILABLE), "connection refused"},
    {CODE(CONNECTION_TERMINATED), KIND(UNAVAILABLE), "the server hung up"},
    {CODE(HTTP_RESPONSE_INCOMPLETE), KIND(UNAVAILABLE), "the server hung up"},
    {CODE(CONNECTION_TIMEOUT), KIND(TIMED_OUT), "the host gave up connecting"},
    {CODE(CONNECTION_READ_TIMEOUT), KIND(TIMED_OUT), "the host gave up waiting"},
    {CODE(CONNECTION_LIMIT_REACHED), KIND(LIMIT_EXCEEDED), "too many connections"},
    {CODE(TLS_CERTIFICATE_ERROR), KIND(OTHER),
     "the certificate was refused; the package's log has the cause"},
};

static bool failure(const http_t *self, hostel_error_kind_t kind, wit_string_t cause,
                    hostel_error_t *error) {
    hostel_fail(error, kind, "the request to %s failed: %.*s", self->server, HOSTEL_PRINT(cause));
    wit_string_free(&cause);
    return false;
}

static bool explain(const http_t *self, wasi_http_error_code_t *code, hostel_error_t *error) {
    uint8_t tag = code->tag;
    wasi_http_error_code_free(code);
    if (tag == CODE(HTTP_REQUEST_DENIED)) {
        wit_string_t cause = hostel_format("it takes the grant `--http %s`", self->server);
        return failure(self, KIND(SECURITY), cause, error);
    }
    for (size_t i = 0; i < sizeof FAILURES / sizeof *FAILURES; i++) {
        if (FAILURES[i].code == tag) {
            return failure(self, FAILURES[i].kind, hostel_format("%s", FAILURES[i].cause), error);
        }
    }
    wit_string_t cause = hostel_format("error %d of wasi:http; the host's log has more", tag);
    return failure(self, KIND(OTHER), cause, error);
}

static hostel_http_response_t response_of(const http_t *self) {
    const char *body = self->collected.ptr != NULL ? (const char *)self->collected.ptr : "";
    return (hostel_http_response_t){self->status, (const char *const *)self->headers, body,
                                    self->collected.len};
}

static void finish(http_t *self, hostel_error_t *maybe_error) {
    self->op.is_closed = self->op.has_ended = true;
    hostel_http_response_t response = response_of(self);
    self->request.on_done(maybe_error == NULL ? &response : NULL, maybe_error, self->data);
    if (maybe_error != NULL) {
        hostel_runtime_types_error_free(maybe_error);
    }
}

static void fail(http_t *self, hostel_error_kind_t kind, wit_string_t cause) {
    hostel_error_t error;
    failure(self, kind, cause, &error);
    finish(self, &error);
}

// A failure here is not reported: the response, or the lack of one, tells more.
static void send_more(http_t *self) {
    wasi_streams_borrow_output_stream_t output = wasi_streams_borrow_output_stream(self->output);
    wasi_streams_stream_error_t error;
    uint64_t room = 0;
    size_t left = self->outgoing.len - self->sent;
    bool is_well = wasi_streams_method_output_stream_check_write(output, &room, &error);
    if (is_well && room > 0 && left > 0) {
        wasi_list_u8_t part = {self->outgoing.ptr + self->sent, room < left ? room : left};
        is_well = wasi_streams_method_output_stream_write(output, &part, &error);
        self->sent += part.len;
    }
    if (!is_well) {
        free(hostel_op_describe(&error).ptr);
    } else if (room == 0 || left > 0) {
        hostel_op_wait(&self->op, WAIT_WRITE, wasi_streams_method_output_stream_subscribe(output));
    } else {
        DROP(wasi_streams_output_stream, self->output);
        wasi_http_error_code_t code;
        if (!wasi_http_static_outgoing_body_finish(self->upload, NULL, &code)) {
            wasi_http_error_code_free(&code);
        }
        self->upload.__handle = 0;
    }
}

static void take_chunk(http_t *self, wasi_list_u8_t chunk) {
    wasi_list_u8_t *body = &self->collected;
    if (self->request.on_chunk != NULL) {
        hostel_http_response_t response = response_of(self);
        self->request.on_chunk(&response, (wit_list_u8_t){chunk.ptr, chunk.len}, self->data);
    } else if (chunk.len > MAX_COLLECTED - body->len) {
        fail(self, KIND(TOO_LARGE), hostel_format("its body is over 16 MiB; use on_chunk"));
    } else {
        body->ptr = hostel_op_grow(body->ptr, body->len + chunk.len + 1);
        memcpy(body->ptr + body->len, chunk.ptr, chunk.len);
        body->len += chunk.len;
        body->ptr[body->len] = '\0';
    }
}

static void read_more(http_t *self) {
    wasi_streams_borrow_input_stream_t input = wasi_streams_borrow_input_stream(self->input);
    wasi_list_u8_t chunk;
    wasi_streams_stream_error_t error;
    if (wasi_streams_method_input_stream_read(input, CHUNK_SIZE, &chunk, &error)) {
        hostel_op_wait(&self->op, WAIT_READ, wasi_streams_method_input_stream_subscribe(input));
        if (chunk.len > 0) {
            take_chunk(self, chunk);
        }
        wasi_list_u8_free(&chunk);
    } else if (error.tag == WASI_STREAMS_STREAM_ERROR_CLOSED) {
        finish(self, NULL);
    } else {
        fail(self, KIND(UNAVAILABLE), hostel_op_describe(&error));
    }
}

static char **copy_headers(wasi_http_own_fields_t fields) {
    wasi_http_list_tuple2_field_name_field_value_t entries;
    wasi_http_method_fields_entries(wasi_http_borrow_fields(fields), &entries);
    wasi_http_fields_drop_own(fields);
    char **lines = (char **)hostel_op_grow(NULL, (entries.len + 1) * sizeof *lines);
    for (size_t i = 0; i < entries.len; i++) {
        wit_string_t line = hostel_format("%.*s: %.*s", HOSTEL_PRINT(entries.ptr[i].f0),
                                          HOSTEL_PRINT(entries.ptr[i].f1));
        lines[i] = hostel_op_copy(line.ptr, line.len);
        wit_string_free(&line);
    }
    lines[entries.len] = NULL;
    wasi_http_list_tuple2_field_name_field_value_free(&entries);
    return lines;
}

static void take_response(http_t *self) {
    wasi_http_borrow_future_incoming_response_t pending =
        wasi_http_borrow_future_incoming_response(self->pending);
    wasi_http_result_result_own_incoming_response_error_code_void_t got;
    if (!wasi_http_method_future_incoming_response_get(pending, &got)) {
        hostel_op_wait(&self->op, WAIT_READ,
                       wasi_http_method_future_incoming_response_subscribe(pending));
        return;
    }
    DROP(wasi_http_future_incoming_response, self->pending);
    if (got.val.ok.is_err) {
        hostel_error_t error;
        explain(self, &got.val.ok.val.err, &error);
        finish(self, &error);
        return;
    }
    wasi_http_borrow_incoming_response_t response =
        wasi_http_borrow_incoming_response(got.val.ok.val.ok);
    self->status = wasi_http_method_incoming_response_status(response);
    self->headers = copy_headers(wasi_http_method_incoming_response_headers(response));
    wasi_http_method_incoming_response_consume(response, &self->download);
    wasi_http_method_incoming_body_stream(wasi_http_borrow_incoming_body(self->download),
                                          &self->input);
    wasi_http_incoming_response_drop_own(got.val.ok.val.ok);
    read_more(self);
}

static void go_on(op_t *op, wait_t fired) {
    http_t *self = (http_t *)op;
    if (fired == WAIT_TIME) {
        fail(self, KIND(TIMED_OUT), hostel_format("it took %u ms", self->request.timeout_ms));
    } else if (fired == WAIT_WRITE) {
        send_more(self);
    } else if (self->pending.__handle != 0) {
        take_response(self);
    } else {
        read_more(self);
    }
}

static void first_step(op_t *op, wait_t) {
    http_t *self = (http_t *)op;
    if (self->pending.__handle == 0) {
        hostel_error_t refusal = self->refusal;
        self->refusal = (hostel_error_t){0};
        finish(self, &refusal);
        return;
    }
    op->step = go_on;
    if (self->request.timeout_ms > 0) {
        hostel_op_wait_ms(op, self->request.timeout_ms);
    }
    if (self->output.__handle != 0) {
        send_more(self);
    }
    take_response(self);
}

static void release(op_t *op) {
    http_t *self = (http_t *)op;
    DROP(wasi_streams_output_stream, self->output);
    DROP(wasi_http_outgoing_body, self->upload);
    DROP(wasi_http_future_incoming_response, self->pending);
    DROP(wasi_streams_input_stream, self->input);
    DROP(wasi_http_incoming_body, self->download);
    for (char **line = self->headers; line != NULL && *line != NULL; line++) {
        free(*line);
    }
    free((void *)self->headers);
    free(self->collected.ptr);
    free(self->outgoing.ptr);
    free(self->server);
    hostel_runtime_types_error_free(&self->refusal);
}

static bool add_header(wasi_http_own_fields_t fields, const char *line, hostel_error_t *error) {
    int length = (int)strcspn(line, ":");
    if (line[length] == '\0') {
        return hostel_fail(error, KIND(INVALID_ARGUMENT), "write each header as `name: value`");
    }
    const char *text = line + length + 1 + strspn(line + length + 1, " \t");
    wasi_http_field_name_t name = {(uint8_t *)line, (size_t)length};
    wasi_http_field_value_t value = {(uint8_t *)text, strlen(text)};
    wasi_http_header_error_t cause;
    return wasi_http_method_fields_append(wasi_http_borrow_fields(fields), &name, &value, &cause) ||
           hostel_fail(error, KIND(INVALID_ARGUMENT), "the header `%.*s` is %s", length, line,
                       cause.tag == WASI_HTTP_HEADER_ERROR_FORBIDDEN
                           ? "the host's to set; leave it out"
                           : "malformed");
}

static bool add_headers(http_t *self, wasi_http_own_fields_t fields) {
    for (const char *const *line = self->request.headers; line != NULL && *line != NULL; line++) {
        if (strncasecmp(*line, "content-length:", strlen("content-length:")) != 0 &&
            !add_header(fields, *line, &self->refusal)) {
            return false;
        }
    }
    const char *method = self->request.method;
    if (self->outgoing.len == 0 && strcmp(method, "POST") != 0 && strcmp(method, "PUT") != 0) {
        return true;
    }
    wit_string_t length = hostel_format("content-length: %zu%c", self->outgoing.len, '\0');
    bool is_added = add_header(fields, (const char *)length.ptr, &self->refusal);
    wit_string_free(&length);
    return is_added;
}

static bool set_target(http_t *self, wasi_http_borrow_outgoing_request_t outgoing) {
    const char *url = self->request.url;
    bool is_https = strncasecmp(url, "https://", strlen("https://")) == 0;
    if (!is_https && strncasecmp(url, "http://", strlen("http://")) != 0) {
        return false;
    }
    const char *host = strstr(url, "//") + 2, *rest = host + strcspn(host, "/?#");
    self->server = hostel_op_copy(host, (size_t)(rest - host));
    wasi_http_scheme_t scheme = {.tag = is_https ? WASI_HTTP_SCHEME_HTTPS : WASI_HTTP_SCHEME_HTTP};
    wasi_string_t authority = {(uint8_t *)host, (size_t)(rest - host)};
    wit_string_t path =
        hostel_format("%s%.*s", *rest == '/' ? "" : "/", (int)strcspn(rest, "#"), rest);
    bool is_set = strchr(self->server, '@') == NULL &&
                  wasi_http_method_outgoing_request_set_scheme(outgoing, &scheme) &&
                  wasi_http_method_outgoing_request_set_authority(outgoing, &authority) &&
                  wasi_http_method_outgoing_request_set_path_with_query(
                      outgoing, &(wasi_string_t){path.ptr, path.len});
    wit_string_free(&path);
    return is_set;
}

// Hands the request to the host, or fills in `refusal`.
static void submit(http_t *self) {
    wasi_http_own_fields_t fields = wasi_http_constructor_fields();
    if (!add_headers(self, fields)) {
        wasi_http_fields_drop_own(fields);
        return;
    }
    wasi_http_own_outgoing_request_t owned = wasi_http_constructor_outgoing_request(fields);
    wasi_http_borrow_outgoing_request_t outgoing = wasi_http_borrow_outgoing_request(owned);
    wasi_http_method_t method = {.tag = WASI_HTTP_METHOD_OTHER};
    wasi_string_set(&method.val.other, self->request.method);
    if (!wasi_http_method_outgoing_request_set_method(outgoing, &method) ||
        !set_target(self, outgoing)) {
        wasi_http_outgoing_request_drop_own(owned);
        hostel_fail(&self->refusal, KIND(INVALID_ARGUMENT),
                    "`%s %s` is no request: write the URL as http[s]://HOST[:PORT]/PATH, escaped",
                    self->request.method, self->request.url);
        return;
    }
    if (self->outgoing.len > 0) {
        wasi_http_method_outgoing_request_body(outgoing, &self->upload);
        wasi_http_method_outgoing_body_write(wasi_http_borrow_outgoing_body(self->upload),
                                             &self->output);
    }
    wasi_http_error_code_t code;
    if (!wasi_outgoing_handle(owned, NULL, &self->pending, &code)) {
        explain(self, &code, &self->refusal);
    }
}

hostel_io_t hostel_http_send(hostel_context_t context, const hostel_http_request_t *request,
                             void *data) {
    if (request->url == NULL || request->on_done == NULL) {
        hostel_crash("hostel_http_send needs a request with `url` and `on_done`");
    }
    http_t *self = hostel_op_grow(NULL, sizeof *self);
    *self = (http_t){
        .op = {.step = first_step, .release = release},
        .request = *request,
        .data = data,
        .outgoing = {hostel_op_copy(request->body, request->body_length), request->body_length},
    };
    self->request.method = request->method != NULL ? request->method : "GET";
    hostel_io_t id = hostel_op_begin(&self->op, context);
    if (id != 0) {
        submit(self);
    }
    return id;
}

const char *hostel_http_header(const hostel_http_response_t *response, const char *name) {
    size_t length = strlen(name);
    for (const char *const *line = response->headers; *line != NULL; line++) {
        if (strncasecmp(*line, name, length) == 0 && (*line)[length] == ':') {
            return *line + length + strlen(": ");
        }
    }
    return NULL;
}
