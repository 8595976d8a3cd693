// What the files of the SDK know of workers, and apps do not.

#ifndef HOSTEL_WORKER_H
#define HOSTEL_WORKER_H

#include <stdbool.h>

/// Whether this instance is a worker, and not the main thread.
extern bool hostel_is_worker;

#endif
