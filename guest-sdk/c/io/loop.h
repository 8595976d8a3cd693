// What watches, requests and sockets are built on: an operation that waits, and takes steps.

#ifndef HOSTEL_IO_LOOP_H
#define HOSTEL_IO_LOOP_H

#include "hostel.h"
#include "io/wasi.h"

#define KIND(name) HOSTEL_RUNTIME_TYPES_ERROR_KIND_##name

/// The most that is read in one step, so that calls get their turn in between.
#define CHUNK_SIZE 65536

/// Drops a WASI resource if there is one. No handle is 0.
#define DROP(type, resource)                                                                       \
    do {                                                                                           \
        if ((resource).__handle != 0) {                                                            \
            type##_drop_own(resource);                                                             \
            (resource).__handle = 0;                                                               \
        }                                                                                          \
    } while (false)

/// What an operation may wait for at one time.
typedef enum { WAIT_READ, WAIT_WRITE, WAIT_TIME, WAIT_KINDS } wait_t;

/// The first member of each kind of operation.
typedef struct op {
    /// Goes on, after the wait that has `fired`.
    void (*step)(struct op *, wait_t fired);
    /// Frees what the operation holds. May be NULL.
    void (*release)(struct op *);
    /// Whether it goes on for a while after it is closed, and ends itself. May be NULL.
    bool (*linger)(struct op *);
    bool is_socket;

    hostel_io_t id;
    hostel_context_t context;
    /// No callback of the app's may run any more.
    bool is_closed;

    bool is_running;
    bool has_ended;
    wasi_poll_own_pollable_t waits[WAIT_KINDS];
    struct op *next;
} op_t;

/// As `realloc`, but crashes if memory has run out.
void *hostel_op_grow(void *memory, size_t size);

/// A copy of `size` bytes with a NUL after it, to free.
void *hostel_op_copy(const void *memory, size_t size);

/// Takes an operation from the heap. Its first step comes after this callback, as `WAIT_READ`.
hostel_io_t hostel_op_begin(op_t *op, hostel_context_t context);

/// The operation, or NULL if it is closed.
op_t *hostel_op_find(hostel_io_t id);

/// Takes the pollable, in place of any that is awaited for the same purpose.
void hostel_op_wait(op_t *op, wait_t wait, wasi_poll_own_pollable_t pollable);

void hostel_op_wait_ms(op_t *op, uint32_t delay_ms);

void hostel_op_cancel_waits(op_t *op);

/// Frees the operation: now, or when its step returns.
void hostel_op_end(op_t *op);

/// Runs a worker's callbacks until `*is_done`, or until all has ended. On the main thread or inside
/// a callback it crashes, and names `caller`.
void hostel_op_block(const char *caller, const bool *is_done);

/// Drops a stream's error, and describes it in a string to free.
wit_string_t hostel_op_describe(wasi_streams_stream_error_t *error);

#endif
