// Each check begins some I/O, and logs what comes of it.

#ifndef CHECKS_H
#define CHECKS_H

#include "hostel.h"

#define SAY(...) hostel_log(HOSTEL_LOG_INFO, __VA_ARGS__)

void say_error(const hostel_error_t *error);

hostel_io_t check_http(hostel_context_t context, const char *check, const char *url);

hostel_io_t check_socket(hostel_context_t context, const char *check, const char *address);

#endif
