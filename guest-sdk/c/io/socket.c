// Names, addresses and errors, and the functions that take any kind of socket.

#include "socket.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    code_t code;
    hostel_error_kind_t kind;
    const char *cause;
} FAILURES[] = {
    {CODE(NOT_SUPPORTED), KIND(UNSUPPORTED), "not supported"},
    {CODE(INVALID_ARGUMENT), KIND(INVALID_ARGUMENT), "that is no usable HOST:PORT"},
    {CODE(TIMEOUT), KIND(TIMED_OUT), "timed out"},
    {CODE(WOULD_BLOCK), KIND(LIMIT_EXCEEDED), "its buffer is full"},
    {CODE(INVALID_STATE), KIND(ILLEGAL_STATE), "it has no peer yet"},
    {CODE(NEW_SOCKET_LIMIT), KIND(LIMIT_EXCEEDED), "too many sockets"},
    {CODE(ADDRESS_NOT_BINDABLE), KIND(INVALID_ARGUMENT), "this machine has no such address"},
    {CODE(ADDRESS_IN_USE), KIND(UNAVAILABLE), "address in use"},
    {CODE(REMOTE_UNREACHABLE), KIND(UNAVAILABLE), "host unreachable"},
    {CODE(CONNECTION_REFUSED), KIND(UNAVAILABLE), "connection refused"},
    {CODE(CONNECTION_RESET), KIND(UNAVAILABLE), "connection reset"},
    {CODE(CONNECTION_ABORTED), KIND(UNAVAILABLE), "connection aborted"},
    {CODE(DATAGRAM_TOO_LARGE), KIND(TOO_LARGE), "datagram too large"},
    {CODE(NAME_UNRESOLVABLE), KIND(NOT_FOUND), "no such host"},
    {CODE(TEMPORARY_RESOLVER_FAILURE), KIND(UNAVAILABLE), "the name cannot be looked up now"},
    {CODE(PERMANENT_RESOLVER_FAILURE), KIND(OTHER), "the name cannot be looked up"},
};

bool hostel_socket_explain(const socket_t *self, const char *action, code_t code,
                           hostel_error_t *error) {
    if (code == CODE(ACCESS_DENIED)) {
        return hostel_fail(error, KIND(SECURITY), "cannot %s %s: it takes the grant `%s %s`",
                           action, self->name, self->kind->option, self->name);
    }
    for (size_t i = 0; i < sizeof FAILURES / sizeof *FAILURES; i++) {
        if (FAILURES[i].code == code) {
            return hostel_fail(error, FAILURES[i].kind, "cannot %s %s: %s", action, self->name,
                               FAILURES[i].cause);
        }
    }
    return hostel_fail(error, KIND(OTHER), "cannot %s %s: error %d of wasi:sockets", action,
                       self->name, code);
}

static void end_with(socket_t *self, hostel_error_t *error) {
    bool is_wanted = !self->op.is_closed;
    self->op.is_closed = self->op.has_ended = true;
    if (is_wanted && self->callbacks.on_end != NULL) {
        self->callbacks.on_end(self->op.id, error, self->data);
    } else if (is_wanted) {
        hostel_log(HOSTEL_LOG_ERROR, "%.*s", HOSTEL_PRINT(error->message));
    }
    hostel_runtime_types_error_free(error);
}

void hostel_socket_fail(socket_t *self, hostel_error_kind_t kind, wit_string_t cause) {
    hostel_error_t error;
    hostel_fail(&error, kind, "the connection with %s failed: %.*s", self->name,
                HOSTEL_PRINT(cause));
    wit_string_free(&cause);
    end_with(self, &error);
}

void hostel_socket_give_up(socket_t *self, code_t code) {
    hostel_error_t error;
    hostel_socket_explain(self, self->kind->action, code, &error);
    end_with(self, &error);
}

void hostel_socket_try_next(socket_t *self, code_t last) {
    wasi_network_own_network_t network = wasi_get_instance_network();
    bool has_begun = false;
    while (!has_begun && self->tried < self->found) {
        has_begun = self->kind->attempt(self, wasi_network_borrow_network(network),
                                        &self->addresses[self->tried++], &last);
    }
    wasi_network_network_drop_own(network);
    if (!has_begun) {
        hostel_socket_give_up(self, last);
    }
}

static address_t with_port(wasi_network_ip_address_t ip, uint16_t port) {
    if (ip.tag == WASI_NETWORK_IP_ADDRESS_IPV4) {
        return (address_t){ip.tag, .val.ipv4 = {.address = ip.val.ipv4, .port = port}};
    }
    return (address_t){ip.tag, .val.ipv6 = {.address = ip.val.ipv6, .port = port}};
}

static void collect_addresses(op_t *op, wait_t) {
    socket_t *self = (socket_t *)op;
    wasi_lookup_borrow_resolve_address_stream_t lookup =
        wasi_lookup_borrow_resolve_address_stream(self->lookup);
    wasi_lookup_option_ip_address_t next;
    code_t code = CODE(NAME_UNRESOLVABLE);
    while (self->found < MAX_ADDRESSES &&
           wasi_lookup_method_resolve_address_stream_resolve_next_address(lookup, &next, &code) &&
           next.is_some) {
        self->addresses[self->found++] = with_port(next.val, self->port);
    }
    if (code == CODE(WOULD_BLOCK)) {
        hostel_op_wait(op, WAIT_READ, wasi_lookup_method_resolve_address_stream_subscribe(lookup));
        return;
    }
    DROP(wasi_lookup_resolve_address_stream, self->lookup);
    hostel_socket_try_next(self, code);
}

// Fills in the host, without the brackets of an IPv6 address, and the port.
static bool split_name(socket_t *self) {
    const char *colon = strrchr(self->name, ':');
    if (colon == NULL || colon == self->name || colon[1] < '0' || colon[1] > '9') {
        return false;
    }
    char *end = NULL;
    unsigned long port = strtoul(colon + 1, &end, 10);
    size_t brackets = self->name[0] == '[' && colon[-1] == ']';
    self->host = (wasi_string_t){(uint8_t *)self->name + brackets,
                                 (size_t)(colon - self->name) - 2 * brackets};
    self->port = (uint16_t)port;
    return *end == '\0' && port <= UINT16_MAX;
}

static void look_up(op_t *op, wait_t fired) {
    socket_t *self = (socket_t *)op;
    wasi_network_own_network_t network = wasi_get_instance_network();
    code_t code = CODE(INVALID_ARGUMENT);
    bool has_begun =
        split_name(self) && wasi_lookup_resolve_addresses(wasi_network_borrow_network(network),
                                                          &self->host, &self->lookup, &code);
    wasi_network_network_drop_own(network);
    if (has_begun) {
        op->step = collect_addresses;
        collect_addresses(op, fired);
    } else {
        hostel_socket_give_up(self, code);
    }
}

static void release(op_t *op) {
    socket_t *self = (socket_t *)op;
    self->kind->release(self);
    DROP(wasi_lookup_resolve_address_stream, self->lookup);
    free(self->name);
}

socket_t *hostel_socket_new(size_t size, const socket_kind_t *kind, const char *name,
                            const hostel_socket_callbacks_t *callbacks, void *data) {
    socket_t *self = memset(hostel_op_grow(NULL, size), 0, size);
    *self = (socket_t){
        .op = {.step = look_up, .release = release, .is_socket = true},
        .kind = kind,
        .callbacks = *callbacks,
        .data = data,
        .name = hostel_op_copy(name, strlen(name)),
    };
    return self;
}

void hostel_socket_report_open(socket_t *self) {
    if (!self->op.is_closed && self->callbacks.on_open != NULL) {
        self->callbacks.on_open(self->op.id, self->data);
    }
}

void hostel_socket_report_data(socket_t *self, wasi_list_u8_t *bytes) {
    if (!self->op.is_closed && self->callbacks.on_data != NULL) {
        self->callbacks.on_data(self->op.id, (wit_list_u8_t){bytes->ptr, bytes->len}, self->data);
    }
    wasi_list_u8_free(bytes);
}

void hostel_socket_block(wasi_poll_own_pollable_t pollable) {
    wasi_poll_method_pollable_block(wasi_poll_borrow_pollable(pollable));
    wasi_poll_pollable_drop_own(pollable);
}

static socket_t *find(hostel_io_t id) {
    op_t *op = hostel_op_find(id);
    return op != NULL && op->is_socket ? (socket_t *)op : NULL;
}

bool hostel_write(hostel_io_t socket, const void *bytes, size_t length, hostel_error_t *error) {
    socket_t *self = find(socket);
    if (self == NULL || self->kind->write == NULL) {
        return hostel_fail(error, KIND(ILLEGAL_STATE), "that is no connection, or it has ended");
    }
    return self->kind->write(self, bytes, length, error);
}

static wit_string_t format_address(hostel_io_t socket, bool of_peer) {
    socket_t *self = find(socket);
    address_t address;
    if (self == NULL || !self->kind->address(self, of_peer, &address)) {
        return (wit_string_t){0};
    }
    if (address.tag == WASI_NETWORK_IP_SOCKET_ADDRESS_IPV4) {
        wasi_network_ipv4_address_t ip = address.val.ipv4.address;
        return hostel_format("%d.%d.%d.%d:%d", ip.f0, ip.f1, ip.f2, ip.f3, address.val.ipv4.port);
    }
    uint16_t groups[8];
    memcpy(groups, &address.val.ipv6.address, sizeof groups);
    for (size_t i = 0; i < 8; i++) {
        groups[i] = htons(groups[i]);
    }
    char ip[INET6_ADDRSTRLEN];
    return hostel_format("[%s]:%d", inet_ntop(AF_INET6, groups, ip, sizeof ip),
                         address.val.ipv6.port);
}

wit_string_t hostel_local_address(hostel_io_t socket) {
    return format_address(socket, false);
}

wit_string_t hostel_peer_address(hostel_io_t socket) {
    return format_address(socket, true);
}
