/* What import and export say to people. */
#ifndef PMG_API_FORMATS_TEXT_MESSAGE_H
#define PMG_API_FORMATS_TEXT_MESSAGE_H

#include "api/formats/text/bytes.h"
#include "pmagraph/formats.h"

#include <inttypes.h>

typedef struct excerpt {
    char text[72];
} excerpt;

/* The start of a piece of input, made safe to print. */
excerpt excerpt_of(span input);
#define SHOWN(input) (excerpt_of(input).text)

static inline const char *plural(uint64_t count, const char *one, const char *many) {
    return count == 1 ? one : many;
}

void note_to(const pmg_notes *notes, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Fails with the status and the words that suit errno. */
pmg_status fail_from_errno(const char *action, const char *path);

/* PMG_CANCELLED if the callback says to stop. */
pmg_status progress_tell(const pmg_progress *progress, const char *stage, uint64_t done,
                         uint64_t total);

#endif
