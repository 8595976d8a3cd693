// What all kinds of socket share: finding an address that works, and telling the app.

#ifndef HOSTEL_IO_SOCKET_H
#define HOSTEL_IO_SOCKET_H

#include "loop.h"

#define CODE(name) WASI_NETWORK_ERROR_CODE_##name

/// How many of a name's addresses are tried.
#define MAX_ADDRESSES 8

typedef wasi_network_error_code_t code_t;
typedef wasi_network_ip_socket_address_t address_t;
typedef struct socket socket_t;

/// What differs between the kinds of socket.
typedef struct {
    /// For messages, such as "connect to", and the option that grants that.
    const char *action, *option;
    /// Begins to open the socket on one address. It holds nothing new if that fails.
    bool (*attempt)(socket_t *, wasi_network_borrow_network_t, address_t *, code_t *);
    /// NULL for a listener.
    bool (*write)(socket_t *, const void *bytes, size_t length, hostel_error_t *);
    /// One end's address. False if it has none yet.
    bool (*address)(socket_t *, bool of_peer, address_t *);
    void (*release)(socket_t *);
} socket_kind_t;

/// The first member of each kind of socket.
struct socket {
    op_t op;
    const socket_kind_t *kind;
    hostel_socket_callbacks_t callbacks;
    void *data;
    /// "HOST:PORT", as the app gave it, and its two parts.
    char *name;
    wasi_string_t host;
    uint16_t port;
    wasi_lookup_own_resolve_address_stream_t lookup;
    address_t addresses[MAX_ADDRESSES];
    size_t found, tried;
};

/// A zeroed socket of `size` bytes, whose first step looks its name up.
socket_t *hostel_socket_new(size_t size, const socket_kind_t *kind, const char *name,
                            const hostel_socket_callbacks_t *callbacks, void *data);

/// Goes on to the next address. If there is none, the socket fails with `last`.
void hostel_socket_try_next(socket_t *self, code_t last);

void hostel_socket_report_open(socket_t *self);

/// Takes the bytes.
void hostel_socket_report_data(socket_t *self, wasi_list_u8_t *bytes);

/// Tells the app, and ends the socket. It takes `cause`.
void hostel_socket_fail(socket_t *self, hostel_error_kind_t kind, wit_string_t cause);

/// The same for an error of wasi:sockets.
void hostel_socket_give_up(socket_t *self, code_t code);

/// Fills in `error` for a failure to `action`, and returns false.
bool hostel_socket_explain(const socket_t *self, const char *action, code_t code,
                           hostel_error_t *error);

/// Drops the pollable, once it is ready. For steps that ask nothing of the network.
void hostel_socket_block(wasi_poll_own_pollable_t pollable);

#endif
