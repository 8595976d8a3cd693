#include "checks.h"

#include <string.h>

#define UPLOAD_SIZE 3000000

static size_t streamed, wrong;

static void on_done(const hostel_http_response_t *response, const hostel_error_t *error, void *) {
    if (error != NULL) {
        say_error(error);
        return;
    }
    const char *type = hostel_http_header(response, "Content-Type");
    SAY("%d %s [%.400s]", response->status, type != NULL ? type : "untyped", response->body);
}

static void on_chunk(const hostel_http_response_t *response, wit_list_u8_t chunk, void *) {
    for (size_t i = 0; i < chunk.len; i++) {
        wrong += response->status != 200 || chunk.ptr[i] != streamed++ % 251;
    }
}

static void on_streamed(const hostel_http_response_t *response, const hostel_error_t *, void *) {
    SAY("streamed %zu, %zu wrong, %zu collected", streamed, wrong, response->body_length);
}

static void on_uploaded(const hostel_http_response_t *response, const hostel_error_t *, void *) {
    SAY("uploaded %zu", strspn(strstr(response->body, "###"), "#"));
}

// More requests than a process may have resources, one after the other.
static void on_repeated(const hostel_http_response_t *response, const hostel_error_t *, void *url) {
    static int answers;
    answers += strcmp(response->body, "origin") == 0;
    if (answers == 300) {
        SAY("300 answers");
        return;
    }
    hostel_http_request_t request = {.url = url, .on_done = on_repeated};
    hostel_http_send(HOSTEL_APPLICATION, &request, url);
}

hostel_io_t check_http(hostel_context_t context, const char *check, const char *url) {
    static const char *const JSON[] = {"Content-Type: application/json", NULL};
    static const char *const FORBIDDEN[] = {"Host: elsewhere", NULL};
    static char upload[UPLOAD_SIZE], kept_url[200];
    hostel_http_request_t request = {.url = url, .on_done = on_done};
    if (strcmp(check, "http-post") == 0) {
        request.method = "POST";
        request.headers = JSON;
        request.body = "[1]";
        request.body_length = 3;
    } else if (strcmp(check, "http-forbidden") == 0) {
        request.headers = FORBIDDEN;
    } else if (strcmp(check, "http-within") == 0) {
        request.timeout_ms = 2000;
    } else if (strcmp(check, "http-stream") == 0) {
        request.on_chunk = on_chunk;
        request.on_done = on_streamed;
    } else if (strcmp(check, "http-upload") == 0) {
        request.method = "PUT";
        request.body = memset(upload, '#', UPLOAD_SIZE);
        request.body_length = UPLOAD_SIZE;
        request.on_done = on_uploaded;
    } else if (strcmp(check, "http-repeat") == 0) {
        strlcpy(kept_url, url, sizeof kept_url);
        request.on_done = on_repeated;
    }
    return hostel_http_send(context, &request, kept_url);
}
