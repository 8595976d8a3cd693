#include "hostel.h"

#include <stdio.h>

// It runs when hostel.toml says, in a worker, so it may block and need not free. False is a retry.
bool hostel_run_job(const hostel_job_run_t *, hostel_error_t *error) {
    const char *url = hostel_setting("url");
    if (url == NULL) {
        hostel_log(HOSTEL_LOG_WARN, "nothing to poll; run `hostel config {{name}} url URL`");
        return true;
    }
    wit_list_u8_t answer;
    if (!hostel_http_get(url, 30000, &answer, error)) {
        return false;
    }
    printf("%.*s\n", HOSTEL_PRINT(answer));
    FILE *file = fopen("/data/answers.txt", "a");
    bool is_written = file != NULL && fprintf(file, "%.*s\n", HOSTEL_PRINT(answer)) >= 0;
    return (file != NULL && fclose(file) == 0 && is_written) ||
           hostel_fail(error, HOSTEL_RUNTIME_TYPES_ERROR_KIND_OTHER, "cannot save the answer");
}
