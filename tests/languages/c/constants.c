// The names of hostel.h that stand for generated ones, and that the guest has no other use for.

#include "hostel.h"

_Static_assert(HOSTEL_START_STICKY_COMPATIBILITY == 0 && HOSTEL_START_STICKY == 1 &&
                   HOSTEL_START_NOT_STICKY == 2 && HOSTEL_START_REDELIVER_INTENT == 3,
               "start results are in the order of the WIT");
_Static_assert(HOSTEL_LOG_ERROR == 0 && HOSTEL_LOG_WARN == 1 && HOSTEL_LOG_INFO == 2 &&
                   HOSTEL_LOG_DEBUG == 3 && HOSTEL_LOG_TRACE == 4,
               "levels are in the order of the WIT");
_Static_assert(HOSTEL_APPLICATION == 0 && HOSTEL_RESULT_CANCELED == 0, "the WIT gives these");
_Static_assert(sizeof(hostel_level_t) == 1 && sizeof(hostel_error_kind_t) == 1, "both are enums");
