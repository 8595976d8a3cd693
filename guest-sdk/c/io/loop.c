// Runs the steps of operations: from the host's callback, or in a worker by blocking.

#include "loop.h"
#include "../worker.h"

#include <stdlib.h>
#include <string.h>

// Each waits on a WASI resource, so the host's limit on those keeps the list short.
static op_t *ops;
static hostel_io_t last_id;

void *hostel_op_grow(void *memory, size_t size) {
    void *grown = realloc(memory, size);
    if (grown == NULL) {
        hostel_crash("out of memory");
    }
    return grown;
}

void *hostel_op_copy(const void *memory, size_t size) {
    char *copy = hostel_op_grow(NULL, size + 1);
    copy[size] = '\0';
    return size > 0 ? memcpy(copy, memory, size) : copy;
}

static uint64_t token_of(const op_t *op, wait_t wait) {
    return op->id * WAIT_KINDS + wait;
}

static op_t *find(hostel_io_t id) {
    op_t *op = ops;
    while (op != NULL && op->id != id) {
        op = op->next;
    }
    return op;
}

op_t *hostel_op_find(hostel_io_t id) {
    op_t *op = find(id);
    return op != NULL && !op->is_closed ? op : NULL;
}

// Dropping a pollable ends the host's watch on it.
static bool watch(op_t *op, wait_t wait, wasi_poll_own_pollable_t pollable) {
    DROP(wasi_poll_pollable, op->waits[wait]);
    op->waits[wait] = pollable;
    hostel_io_event_loop_error_t error;
    if (hostel_is_worker ||
        hostel_io_event_loop_watch(op->context, token_of(op, wait),
                                   wasi_poll_borrow_pollable(pollable), &error)) {
        return true;
    }
    hostel_log(HOSTEL_LOG_ERROR, "cannot wait for I/O: %.*s", HOSTEL_PRINT(error.message));
    hostel_io_event_loop_error_free(&error);
    return false;
}

static hostel_io_t begin(op_t *op, hostel_context_t context, wasi_poll_own_pollable_t first) {
    op->id = ++last_id;
    op->context = context;
    op->next = ops;
    ops = op;
    if (!watch(op, WAIT_READ, first)) {
        hostel_op_end(op);
        return 0;
    }
    return op->id;
}

hostel_io_t hostel_op_begin(op_t *op, hostel_context_t context) {
    return begin(op, context, wasi_clock_subscribe_duration(0));
}

void hostel_op_wait(op_t *op, wait_t wait, wasi_poll_own_pollable_t pollable) {
    if (!watch(op, wait, pollable)) {
        hostel_crash("the host has refused to go on with I/O that had begun");
    }
}

void hostel_op_wait_ms(op_t *op, uint32_t delay_ms) {
    hostel_op_wait(op, WAIT_TIME, wasi_clock_subscribe_duration(delay_ms * UINT64_C(1000000)));
}

void hostel_op_cancel_waits(op_t *op) {
    for (wait_t wait = 0; wait < WAIT_KINDS; wait++) {
        DROP(wasi_poll_pollable, op->waits[wait]);
    }
}

void hostel_op_end(op_t *op) {
    op->is_closed = op->has_ended = true;
    if (op->is_running) {
        return;
    }
    op_t **link = &ops;
    while (*link != op) {
        link = &(*link)->next;
    }
    *link = op->next;
    hostel_op_cancel_waits(op);
    if (op->release != NULL) {
        op->release(op);
    }
    free(op);
}

wit_string_t hostel_op_describe(wasi_streams_stream_error_t *error) {
    if (error->tag == WASI_STREAMS_STREAM_ERROR_CLOSED) {
        return hostel_format("the peer hung up");
    }
    wasi_error_own_error_t cause = error->val.last_operation_failed;
    wasi_string_t text;
    wasi_error_method_error_to_debug_string(wasi_error_borrow_error(cause), &text);
    wasi_error_error_drop_own(cause);
    return (wit_string_t){text.ptr, text.len};
}

bool hostel_close(hostel_io_t io) {
    op_t *op = hostel_op_find(io);
    if (op == NULL) {
        return false;
    }
    op->is_closed = true;
    if (op->linger == NULL || !op->linger(op)) {
        hostel_op_end(op);
    }
    return true;
}

void exports_hostel_io_readiness_on_ready(uint64_t token) {
    op_t *op = find(token / WAIT_KINDS);
    wait_t fired = token % WAIT_KINDS;
    if (op == NULL || op->waits[fired].__handle == 0) {
        return;
    }
    DROP(wasi_poll_pollable, op->waits[fired]);
    op->is_running = true;
    op->step(op, fired);
    op->is_running = false;
    if (op->has_ended) {
        hostel_op_end(op);
    }
}

// Blocks until some waits are ready, and takes their steps. False if nothing waits.
static bool run_ready(void) {
    wasi_poll_list_borrow_pollable_t pollables = {0};
    uint64_t *tokens = NULL;
    for (const op_t *op = ops; op != NULL; op = op->next) {
        size_t most = pollables.len + WAIT_KINDS;
        pollables.ptr = hostel_op_grow(pollables.ptr, most * sizeof *pollables.ptr);
        tokens = hostel_op_grow(tokens, most * sizeof *tokens);
        for (wait_t wait = 0; wait < WAIT_KINDS; wait++) {
            if (op->waits[wait].__handle != 0) {
                tokens[pollables.len] = token_of(op, wait);
                pollables.ptr[pollables.len++] = wasi_poll_borrow_pollable(op->waits[wait]);
            }
        }
    }
    if (pollables.len > 0) {
        wasi_list_u32_t ready;
        wasi_poll_poll(&pollables, &ready);
        for (size_t i = 0; i < ready.len; i++) {
            exports_hostel_io_readiness_on_ready(tokens[ready.ptr[i]]);
        }
        wasi_list_u32_free(&ready);
    }
    free(pollables.ptr);
    free(tokens);
    return pollables.len > 0;
}

void hostel_op_block(const char *caller, const bool *is_done) {
    static bool is_running;
    if (!hostel_is_worker || is_running) {
        hostel_crash("%s is for a worker, outside a callback; return instead", caller);
    }
    is_running = true;
    while (!*is_done && run_ready()) {
    }
    is_running = false;
}

void hostel_run_callbacks(void) {
    hostel_op_block("hostel_run_callbacks", &(bool){false});
}

typedef struct {
    op_t op;
    void (*on_ready)(void *data);
    void *data;
} watch_t;

static void report_ready(op_t *op, wait_t) {
    const watch_t *self = (watch_t *)op;
    op->is_closed = op->has_ended = true;
    self->on_ready(self->data);
}

hostel_io_t hostel_watch(hostel_context_t context, int32_t pollable, void (*on_ready)(void *data),
                         void *data) {
    watch_t self = {.op.step = report_ready, .on_ready = on_ready, .data = data};
    return begin(hostel_op_copy(&self, sizeof self), context, (wasi_poll_own_pollable_t){pollable});
}

static void close_all_of(hostel_context_t context) {
    for (op_t *op = ops, *next = NULL; op != NULL; op = next) {
        next = op->next;
        if (op->context == context) {
            hostel_close(op->id);
        }
    }
}

// The build has the generated exports call these three in place of the app's callbacks.

void hostel_hook_service_on_destroy(hostel_context_t context) {
    exports_hostel_runtime_service_on_destroy(context);
    close_all_of(context);
}

void hostel_hook_activity_on_destroy(hostel_context_t context) {
    exports_hostel_runtime_activity_on_destroy(context);
    close_all_of(context);
}

void hostel_hook_receiver_on_ended(hostel_context_t context) {
    exports_hostel_runtime_receiver_on_ended(context);
    close_all_of(context);
}
