#include "checks.h"

#include <stdio.h>
#include <string.h>

#define BLOCK_SIZE (251 * 4096)
#define BLOCKS 8

static uint8_t block[BLOCK_SIZE];
static size_t blocks_sent, received, wrong;
static hostel_context_t owner;

static void send_text(hostel_io_t socket, const char *text) {
    hostel_error_t error;
    if (!hostel_write(socket, text, strlen(text), &error)) {
        say_error(&error);
        hostel_runtime_types_error_free(&error);
    }
}

static void on_end(hostel_io_t, const hostel_error_t *error, void *name) {
    if (error != NULL) {
        say_error(error);
    } else {
        SAY("%s has ended", (const char *)name);
    }
}

// Sends more than a connection may queue, and checks what comes back.

static void send_blocks(hostel_io_t socket, void *) {
    hostel_error_t error = {0};
    while (blocks_sent < BLOCKS && hostel_write(socket, block, BLOCK_SIZE, &error)) {
        blocks_sent++;
    }
    if (blocks_sent < BLOCKS) {
        SAY("paused after %zu blocks: %s", blocks_sent, hostel_error_name(error.kind));
        hostel_runtime_types_error_free(&error);
    }
}

static void check_blocks(hostel_io_t socket, wit_list_u8_t bytes, void *) {
    for (size_t i = 0; i < bytes.len; i++) {
        wrong += bytes.ptr[i] != received++ % 251;
    }
    if (received == (size_t)BLOCKS * BLOCK_SIZE) {
        SAY("echoed %zu, %zu wrong", received, wrong);
        hostel_close(socket);
    }
}

static const hostel_socket_callbacks_t LARGE = {
    .on_open = send_blocks, .on_drained = send_blocks, .on_data = check_blocks, .on_end = on_end};

// Sends one word, and logs the answer.

static void ping(hostel_io_t socket, void *) {
    send_text(socket, "ping");
}

static void say_answer(hostel_io_t socket, wit_list_u8_t bytes, void *) {
    wit_string_t peer = hostel_peer_address(socket);
    SAY("%.*s from %.*s", HOSTEL_PRINT(bytes), HOSTEL_PRINT(peer));
    wit_string_free(&peer);
    hostel_close(socket);
}

static const hostel_socket_callbacks_t PING = {
    .on_open = ping, .on_data = say_answer, .on_end = on_end};

// Listens, and is its own client.

typedef hostel_io_t connect_t(hostel_context_t, const char *, const hostel_socket_callbacks_t *,
                              void *);

static hostel_io_t listener;
static connect_t *connect_client;

static void on_listening(hostel_io_t socket, void *) {
    char address[64];
    wit_string_t local = hostel_local_address(socket);
    (void)snprintf(address, sizeof address, "%.*s", HOSTEL_PRINT(local));
    wit_string_free(&local);
    connect_client(owner, address, &PING, "the client");
}

static void *on_accept(hostel_io_t, void *) {
    hostel_close(listener);
    return "the connection";
}

static void answer_and_close(hostel_io_t socket, wit_list_u8_t bytes, void *name) {
    SAY("%s got %.*s", (const char *)name, HOSTEL_PRINT(bytes));
    send_text(socket, "pong");
    hostel_close(socket);
}

static const hostel_socket_callbacks_t SERVER = {
    .on_open = on_listening, .on_accept = on_accept, .on_data = answer_and_close, .on_end = on_end};

// Stays connected to Redis, which lists its clients.

static void say_data(hostel_io_t, wit_list_u8_t bytes, void *) {
    SAY("%.*s", HOSTEL_PRINT(bytes));
}

static const hostel_socket_callbacks_t REDIS = {.on_data = say_data, .on_end = on_end};

hostel_io_t check_socket(hostel_context_t context, const char *check, const char *address) {
    bool is_udp = strncmp(check, "udp", 3) == 0, is_tls = strncmp(check, "tls", 3) == 0;
    connect_t *connect = is_udp   ? hostel_udp_connect
                         : is_tls ? hostel_tls_connect
                                  : hostel_tcp_connect;
    const char *variant = check + 3;
    if (strcmp(variant, "-large") == 0) {
        blocks_sent = received = wrong = 0;
        for (size_t i = 0; i < sizeof block; i++) {
            block[i] = i % 251;
        }
        return connect(context, address, &LARGE, "the client");
    }
    if (strcmp(variant, "-listen") == 0) {
        owner = context;
        connect_client = connect;
        listener =
            (is_udp ? hostel_udp_listen : hostel_tcp_listen)(context, address, &SERVER, "it");
        return listener;
    }
    if (strcmp(variant, "-subscribe") == 0 || strcmp(variant, "-count") == 0) {
        hostel_io_t socket = connect(context, address, &REDIS, "the client");
        send_text(socket,
                  variant[1] == 's' ? "SUBSCRIBE c-io\r\n" : "PUBSUB NUMSUB c-io\r\nQUIT\r\n");
        return socket;
    }
    return connect(context, address, &PING, "the client");
}
