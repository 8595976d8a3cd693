// What the files of the test guest in C share. ../README.md describes the guest.

#ifndef GUEST_H
#define GUEST_H

#include "hostel.h"

enum code { ECHO = 1, CALL_BACK };
enum object { GREETER, LISTENER };
enum timer { TICK, LATE, CANCELLED, WAKE, AGAIN, ANSWER };

/// What became of a command of Home.
typedef enum { UNKNOWN, SUCCEEDED, REFUSED } outcome_t;

/// Crashes with the error's message unless the request succeeded.
void require(bool succeeded, const hostel_error_t *error);

/// Reads a decimal number.
uint32_t number_in(wit_string_t text);

/// Makes a bundle of one integer, to return from a callback or to free.
hostel_bundle_t bundle_of(const char *key, size_t number);

/// Makes an extra that borrows its key and its text.
hostel_extra_t text_extra(const char *key, wit_string_t text);

/// Adds an item to a list with commas, and frees the item.
void append(wit_string_t *list, wit_string_t item);

outcome_t run_job_command(wit_list_string_t args, wit_string_t *reply, hostel_error_t *error);

outcome_t run_broadcast_command(hostel_context_t context, wit_list_string_t args,
                                wit_string_t *reply, hostel_error_t *error);

/// The timer `AGAIN`.
void retry_chore(void);

/// The timers from `ANSWER` up.
void answer_waiting(size_t index);

#endif
