// What the files of the test guest in C share. ../README.md describes the guest.

#ifndef GUEST_H
#define GUEST_H

#include "hostel.h"

enum code { ECHO = 1, CALL_BACK };
enum object { GREETER, LISTENER };
enum timer { TICK, LATE, CANCELLED, WAKE };

/// Crashes with the error's message unless the request succeeded.
void require(bool succeeded, const hostel_error_t *error);

/// Reads a decimal number.
uint32_t number_in(wit_string_t text);

/// Makes a bundle of one integer, to return from a callback or to free.
hostel_bundle_t bundle_of(const char *key, size_t number);

#endif
