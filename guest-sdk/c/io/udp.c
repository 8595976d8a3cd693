// UDP sockets.

#include "socket.h"

#include <stdlib.h>

typedef struct {
    socket_t socket;
    wasi_udp_own_udp_socket_t handle;
    wasi_udp_own_incoming_datagram_stream_t incoming;
    wasi_udp_own_outgoing_datagram_stream_t outgoing;
    wasi_udp_option_ip_socket_address_t peer;
} udp_t;

static void await_datagram(udp_t *self) {
    hostel_op_wait(&self->socket.op, WAIT_READ,
                   wasi_udp_method_incoming_datagram_stream_subscribe(
                       wasi_udp_borrow_incoming_datagram_stream(self->incoming)));
}

static void receive(op_t *op, wait_t) {
    udp_t *self = (udp_t *)op;
    wasi_udp_list_incoming_datagram_t datagrams;
    code_t code = 0;
    if (!wasi_udp_method_incoming_datagram_stream_receive(
            wasi_udp_borrow_incoming_datagram_stream(self->incoming), 1, &datagrams, &code)) {
        hostel_socket_give_up(&self->socket, code);
        return;
    }
    await_datagram(self);
    if (datagrams.len > 0) {
        self->peer = (wasi_udp_option_ip_socket_address_t){true, datagrams.ptr->remote_address};
        hostel_socket_report_data(&self->socket, &datagrams.ptr->data);
        free(datagrams.ptr);
    }
}

static bool send_one(socket_t *socket, const void *bytes, size_t length, hostel_error_t *error) {
    const udp_t *self = (udp_t *)socket;
    if (!self->peer.is_some) {
        return hostel_socket_explain(socket, "send on", CODE(INVALID_STATE), error);
    }
    wasi_udp_borrow_outgoing_datagram_stream_t outgoing =
        wasi_udp_borrow_outgoing_datagram_stream(self->outgoing);
    wasi_udp_outgoing_datagram_t datagram = {{(uint8_t *)bytes, length}, self->peer};
    wasi_udp_list_outgoing_datagram_t datagrams = {&datagram, 1};
    uint64_t room = 0, sent = 0;
    code_t code = CODE(WOULD_BLOCK);
    if (wasi_udp_method_outgoing_datagram_stream_check_send(outgoing, &room, &code) && room > 0) {
        wasi_udp_method_outgoing_datagram_stream_send(outgoing, &datagrams, &sent, &code);
    }
    return sent > 0 || hostel_socket_explain(socket, "send on", code, error);
}

static bool get_address(socket_t *socket, bool of_peer, address_t *address) {
    const udp_t *self = (udp_t *)socket;
    if (of_peer) {
        *address = self->peer.val;
        return self->peer.is_some;
    }
    code_t code = 0;
    return self->handle.__handle != 0 &&
           wasi_udp_method_udp_socket_local_address(wasi_udp_borrow_udp_socket(self->handle),
                                                    address, &code);
}

static void release(socket_t *socket) {
    udp_t *self = (udp_t *)socket;
    DROP(wasi_udp_incoming_datagram_stream, self->incoming);
    DROP(wasi_udp_outgoing_datagram_stream, self->outgoing);
    DROP(wasi_udp_udp_socket, self->handle);
}

static bool bind_to(wasi_udp_borrow_udp_socket_t handle, wasi_network_borrow_network_t network,
                    address_t *local, code_t *code) {
    if (!wasi_udp_method_udp_socket_start_bind(handle, network, local, code)) {
        return false;
    }
    hostel_socket_block(wasi_udp_method_udp_socket_subscribe(handle));
    return wasi_udp_method_udp_socket_finish_bind(handle, code);
}

static bool open_between(udp_t *self, wasi_network_borrow_network_t network, address_t *local,
                         address_t *maybe_peer, code_t *code) {
    if (!wasi_udp_factory_create_udp_socket(local->tag, &self->handle, code)) {
        return false;
    }
    wasi_udp_borrow_udp_socket_t handle = wasi_udp_borrow_udp_socket(self->handle);
    wasi_udp_tuple2_own_incoming_datagram_stream_own_outgoing_datagram_stream_t streams;
    if (!bind_to(handle, network, local, code) ||
        !wasi_udp_method_udp_socket_stream(handle, maybe_peer, &streams, code)) {
        release(&self->socket);
        return false;
    }
    self->incoming = streams.f0;
    self->outgoing = streams.f1;
    if (maybe_peer != NULL) {
        self->peer = (wasi_udp_option_ip_socket_address_t){true, *maybe_peer};
    }
    // A new socket has no room until the host has seen that it can be written to.
    hostel_socket_block(wasi_udp_method_outgoing_datagram_stream_subscribe(
        wasi_udp_borrow_outgoing_datagram_stream(self->outgoing)));
    self->socket.op.step = receive;
    await_datagram(self);
    hostel_socket_report_open(&self->socket);
    return true;
}

static bool connect_to(socket_t *socket, wasi_network_borrow_network_t network, address_t *address,
                       code_t *code) {
    address_t any = {address->tag, .val.ipv6 = {0}};
    return open_between((udp_t *)socket, network, &any, address, code);
}

static bool listen_on(socket_t *socket, wasi_network_borrow_network_t network, address_t *address,
                      code_t *code) {
    return open_between((udp_t *)socket, network, address, NULL, code);
}

hostel_io_t hostel_udp_connect(hostel_context_t context, const char *address,
                               const hostel_socket_callbacks_t *callbacks, void *data) {
    static const socket_kind_t kind = {"reach",  "--udp",     connect_to,
                                       send_one, get_address, release};
    socket_t *self = hostel_socket_new(sizeof(udp_t), &kind, address, callbacks, data);
    return hostel_op_begin(&self->op, context);
}

hostel_io_t hostel_udp_listen(hostel_context_t context, const char *address,
                              const hostel_socket_callbacks_t *callbacks, void *data) {
    static const socket_kind_t kind = {"listen on", "--udp-listen", listen_on,
                                       send_one,    get_address,    release};
    socket_t *self = hostel_socket_new(sizeof(udp_t), &kind, address, callbacks, data);
    return hostel_op_begin(&self->op, context);
}
