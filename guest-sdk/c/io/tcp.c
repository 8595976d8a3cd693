// Connections, with or without TLS, and listeners. An app imports TLS only if it reaches that code.

#include "socket.h"

#include <stdlib.h>
#include <string.h>

#define MAX_QUEUED ((size_t)4 << 20)
#define LINGER_MS 10000
#define ACCEPT_RETRY_MS 100

typedef struct tcp {
    socket_t socket;
    wasi_tcp_own_tcp_socket_t handle;
    wasi_streams_own_input_stream_t input;
    wasi_streams_own_output_stream_t output;
    wasi_tls_own_future_client_streams_t handshake;
    wasi_tls_own_client_connection_t session;
    /// What follows once TCP has connected.
    void (*on_connected)(struct tcp *);
    wasi_list_u8_t queue;
    /// Something was written, and the host has not sent it all yet.
    bool is_sending;
} tcp_t;

static wasi_tcp_borrow_tcp_socket_t handle_of(const tcp_t *self) {
    return wasi_tcp_borrow_tcp_socket(self->handle);
}

static void await_input(tcp_t *self) {
    wasi_streams_borrow_input_stream_t input = wasi_streams_borrow_input_stream(self->input);
    hostel_op_wait(&self->socket.op, WAIT_READ, wasi_streams_method_input_stream_subscribe(input));
}

static void await_room(tcp_t *self) {
    wasi_streams_borrow_output_stream_t output = wasi_streams_borrow_output_stream(self->output);
    hostel_op_wait(&self->socket.op, WAIT_WRITE,
                   wasi_streams_method_output_stream_subscribe(output));
}

static void receive(tcp_t *self) {
    socket_t *socket = &self->socket;
    wasi_list_u8_t bytes;
    wasi_streams_stream_error_t error;
    if (wasi_streams_method_input_stream_read(wasi_streams_borrow_input_stream(self->input),
                                              CHUNK_SIZE, &bytes, &error)) {
        await_input(self);
        if (bytes.len > 0) {
            hostel_socket_report_data(socket, &bytes);
        }
    } else if (error.tag != WASI_STREAMS_STREAM_ERROR_CLOSED) {
        hostel_socket_fail(socket, KIND(UNAVAILABLE), hostel_op_describe(&error));
    } else if (!socket->op.is_closed) {
        if (socket->callbacks.on_end != NULL) {
            socket->callbacks.on_end(socket->op.id, NULL, socket->data);
        }
        hostel_close(socket->op.id);
    }
}

// Writes and flushes as much of the queue as there is room for.
static bool write_some(tcp_t *self, uint64_t room, wasi_streams_stream_error_t *error) {
    wasi_streams_borrow_output_stream_t output = wasi_streams_borrow_output_stream(self->output);
    wasi_list_u8_t part = {self->queue.ptr, room < self->queue.len ? room : self->queue.len};
    if (!wasi_streams_method_output_stream_write(output, &part, error)) {
        return false;
    }
    self->queue.len -= part.len;
    memmove(self->queue.ptr, self->queue.ptr + part.len, self->queue.len);
    return wasi_streams_method_output_stream_flush(output, error);
}

static void send_queued(tcp_t *self) {
    socket_t *socket = &self->socket;
    wasi_streams_borrow_output_stream_t output = wasi_streams_borrow_output_stream(self->output);
    wasi_streams_stream_error_t error;
    uint64_t room = 0;
    bool was_empty = self->queue.len == 0;
    if (!wasi_streams_method_output_stream_check_write(output, &room, &error) ||
        (room > 0 && !was_empty && !write_some(self, room, &error))) {
        hostel_socket_fail(socket, KIND(UNAVAILABLE), hostel_op_describe(&error));
    } else if (room == 0 || !was_empty) {
        // A stream has no room until its flush is done.
        await_room(self);
    } else if (socket->op.is_closed) {
        hostel_op_end(&socket->op);
    } else {
        self->is_sending = false;
        if (socket->callbacks.on_drained != NULL) {
            socket->callbacks.on_drained(socket->op.id, socket->data);
        }
    }
}

static void exchange(op_t *op, wait_t fired) {
    if (fired == WAIT_READ) {
        receive((tcp_t *)op);
    } else if (fired == WAIT_WRITE) {
        send_queued((tcp_t *)op);
    } else {
        hostel_op_end(op);
    }
}

// An operating system sends what was written before a close, but WASI would discard it.
static bool linger(op_t *op) {
    tcp_t *self = (tcp_t *)op;
    if (self->is_sending) {
        op->context = HOSTEL_APPLICATION;
        hostel_op_cancel_waits(op);
        hostel_op_wait_ms(op, LINGER_MS);
        await_room(self);
    }
    return self->is_sending;
}

static void open_streams(tcp_t *self) {
    self->socket.op.step = exchange;
    self->socket.op.linger = linger;
    await_input(self);
    if (self->is_sending) {
        await_room(self);
    }
}

static void finish_opening(tcp_t *self) {
    open_streams(self);
    hostel_socket_report_open(&self->socket);
}

static bool enqueue(socket_t *socket, const void *bytes, size_t length, hostel_error_t *error) {
    tcp_t *self = (tcp_t *)socket;
    if (length > MAX_QUEUED - self->queue.len) {
        return hostel_fail(error, KIND(LIMIT_EXCEEDED),
                           "more than 4 MiB would be queued for %s; wait for on_drained",
                           socket->name);
    }
    if (length == 0) {
        return true;
    }
    self->queue.ptr = hostel_op_grow(self->queue.ptr, self->queue.len + length);
    memcpy(self->queue.ptr + self->queue.len, bytes, length);
    self->queue.len += length;
    if (!self->is_sending && socket->op.step == exchange) {
        await_room(self);
    }
    self->is_sending = true;
    return true;
}

static bool get_address(socket_t *socket, bool of_peer, address_t *address) {
    const tcp_t *self = (tcp_t *)socket;
    code_t code = 0;
    return self->handle.__handle != 0 &&
           (of_peer ? wasi_tcp_method_tcp_socket_remote_address
                    : wasi_tcp_method_tcp_socket_local_address)(handle_of(self), address, &code);
}

static void release_streams(tcp_t *self) {
    DROP(wasi_streams_input_stream, self->input);
    DROP(wasi_streams_output_stream, self->output);
}

static void release(socket_t *socket) {
    tcp_t *self = (tcp_t *)socket;
    release_streams(self);
    DROP(wasi_tcp_tcp_socket, self->handle);
    free(self->queue.ptr);
}

static void finish_connect(op_t *op, wait_t) {
    tcp_t *self = (tcp_t *)op;
    wasi_tcp_tuple2_own_input_stream_own_output_stream_t streams;
    code_t code = 0;
    if (wasi_tcp_method_tcp_socket_finish_connect(handle_of(self), &streams, &code)) {
        self->input = streams.f0;
        self->output = streams.f1;
        self->on_connected(self);
    } else if (code == CODE(WOULD_BLOCK)) {
        hostel_op_wait(op, WAIT_READ, wasi_tcp_method_tcp_socket_subscribe(handle_of(self)));
    } else {
        DROP(wasi_tcp_tcp_socket, self->handle);
        hostel_socket_try_next(&self->socket, code);
    }
}

static bool start_connect(socket_t *socket, wasi_network_borrow_network_t network,
                          address_t *address, code_t *code) {
    tcp_t *self = (tcp_t *)socket;
    if (!wasi_tcp_factory_create_tcp_socket(address->tag, &self->handle, code) ||
        !wasi_tcp_method_tcp_socket_start_connect(handle_of(self), network, address, code)) {
        DROP(wasi_tcp_tcp_socket, self->handle);
        return false;
    }
    socket->op.step = finish_connect;
    hostel_op_wait(&socket->op, WAIT_READ, wasi_tcp_method_tcp_socket_subscribe(handle_of(self)));
    return true;
}

static const socket_kind_t PLAIN = {"connect to", "--tcp",     start_connect,
                                    enqueue,      get_address, release};

hostel_io_t hostel_tcp_connect(hostel_context_t context, const char *address,
                               const hostel_socket_callbacks_t *callbacks, void *data) {
    tcp_t *self = (tcp_t *)hostel_socket_new(sizeof *self, &PLAIN, address, callbacks, data);
    self->on_connected = finish_opening;
    return hostel_op_begin(&self->socket.op, context);
}

static void finish_handshake(op_t *op, wait_t) {
    tcp_t *self = (tcp_t *)op;
    wasi_tls_borrow_future_client_streams_t pending =
        wasi_tls_borrow_future_client_streams(self->handshake);
    wasi_tls_result_result_tuple3_own_client_connection_own_input_stream_own_output_stream_own_io_error_void_t
        got;
    if (!wasi_tls_method_future_client_streams_get(pending, &got)) {
        hostel_op_wait(op, WAIT_READ, wasi_tls_method_future_client_streams_subscribe(pending));
        return;
    }
    DROP(wasi_tls_future_client_streams, self->handshake);
    if (got.val.ok.is_err) {
        wasi_streams_stream_error_t error = {.val.last_operation_failed = got.val.ok.val.err};
        hostel_socket_fail(&self->socket, KIND(OTHER), hostel_op_describe(&error));
        return;
    }
    self->session = got.val.ok.val.ok.f0;
    self->input = got.val.ok.val.ok.f1;
    self->output = got.val.ok.val.ok.f2;
    finish_opening(self);
}

static void start_handshake(tcp_t *self) {
    self->handshake = wasi_tls_static_client_handshake_finish(
        wasi_tls_constructor_client_handshake(&self->socket.host, self->input, self->output));
    self->input.__handle = self->output.__handle = 0;
    self->socket.op.step = finish_handshake;
    finish_handshake(&self->socket.op, WAIT_READ);
}

static void release_tls(socket_t *socket) {
    tcp_t *self = (tcp_t *)socket;
    release_streams(self);
    DROP(wasi_tls_future_client_streams, self->handshake);
    DROP(wasi_tls_client_connection, self->session);
    release(socket);
}

hostel_io_t hostel_tls_connect(hostel_context_t context, const char *address,
                               const hostel_socket_callbacks_t *callbacks, void *data) {
    static const socket_kind_t kind = {"connect to", "--tcp",     start_connect,
                                       enqueue,      get_address, release_tls};
    tcp_t *self = (tcp_t *)hostel_socket_new(sizeof *self, &kind, address, callbacks, data);
    self->on_connected = start_handshake;
    return hostel_op_begin(&self->socket.op, context);
}

static void accept_one(op_t *op, wait_t) {
    const socket_t *listener = (socket_t *)op;
    wasi_tcp_borrow_tcp_socket_t handle = handle_of((tcp_t *)op);
    wasi_tcp_tuple3_own_tcp_socket_own_input_stream_own_output_stream_t accepted;
    code_t code = CODE(WOULD_BLOCK);
    bool has_one = wasi_tcp_method_tcp_socket_accept(handle, &accepted, &code);
    if (code != CODE(WOULD_BLOCK)) {
        // One client's reset, or a lack of sockets, is no reason to stop listening.
        hostel_op_wait_ms(op, ACCEPT_RETRY_MS);
        return;
    }
    hostel_op_wait(op, WAIT_READ, wasi_tcp_method_tcp_socket_subscribe(handle));
    if (!has_one) {
        return;
    }
    tcp_t *self = (tcp_t *)hostel_socket_new(sizeof *self, &PLAIN, "a client", &listener->callbacks,
                                             listener->data);
    self->handle = accepted.f0;
    self->input = accepted.f1;
    self->output = accepted.f2;
    hostel_io_t id = hostel_op_begin(&self->socket.op, op->context);
    if (id == 0) {
        return;
    }
    open_streams(self);
    if (listener->callbacks.on_accept != NULL) {
        void *data = listener->callbacks.on_accept(id, listener->data);
        // The callback may have closed it.
        if (hostel_op_find(id) != NULL) {
            self->socket.data = data;
        }
    }
}

static bool finish(tcp_t *self, bool (*operation)(wasi_tcp_borrow_tcp_socket_t, code_t *),
                   code_t *code) {
    hostel_socket_block(wasi_tcp_method_tcp_socket_subscribe(handle_of(self)));
    return operation(handle_of(self), code);
}

static bool start_listening(socket_t *socket, wasi_network_borrow_network_t network,
                            address_t *address, code_t *code) {
    tcp_t *self = (tcp_t *)socket;
    if (!wasi_tcp_factory_create_tcp_socket(address->tag, &self->handle, code) ||
        !wasi_tcp_method_tcp_socket_start_bind(handle_of(self), network, address, code) ||
        !finish(self, wasi_tcp_method_tcp_socket_finish_bind, code) ||
        !wasi_tcp_method_tcp_socket_start_listen(handle_of(self), code) ||
        !finish(self, wasi_tcp_method_tcp_socket_finish_listen, code)) {
        DROP(wasi_tcp_tcp_socket, self->handle);
        return false;
    }
    socket->op.step = accept_one;
    hostel_op_wait(&socket->op, WAIT_READ, wasi_tcp_method_tcp_socket_subscribe(handle_of(self)));
    hostel_socket_report_open(socket);
    return true;
}

hostel_io_t hostel_tcp_listen(hostel_context_t context, const char *address,
                              const hostel_socket_callbacks_t *callbacks, void *data) {
    static const socket_kind_t kind = {"listen on", "--tcp-listen", start_listening,
                                       NULL,        get_address,    release};
    socket_t *self = hostel_socket_new(sizeof(tcp_t), &kind, address, callbacks, data);
    return hostel_op_begin(&self->op, context);
}
