/* A sliding window on a file's text, decoded to UTF-8. This is the one place that knows encodings.
 *
 * 1. The text's last byte is a line end, even if the file's is not.
 * 2. WINDOW_PADDING line feeds follow what is in view, so a parser may read a little ahead.
 * 3. Unless `binary`, each NUL and each byte that does not decode becomes FLAW and sets `flawed`,
 *    so that the row that holds it can be refused, or skipped, by itself. */
#ifndef PMG_API_FORMATS_TEXT_WINDOW_H
#define PMG_API_FORMATS_TEXT_WINDOW_H

#include "api/formats/text/source.h"
#include "pmagraph/formats.h"

#include <iconv.h>

#define FLAW '\xFF'
enum { WINDOW_PADDING = 16 };

typedef struct text_window {
    const char *name;
    const pmg_notes *notes;
    byte_source *source;
    byte_array undecoded;
    bool source_ended;

    char encoding[32];
    bool binary;
    bool converting;
    iconv_t converter;
    size_t unit_bytes;
    bool may_be_windows; /* nothing has been named or seen that settles on UTF-8 */
    bool flawed;

    byte_array text;
    size_t start; /* of what has not been consumed */
    char last;    /* byte of the text so far */
    bool ended;   /* the rest of the text is in view */
    uint64_t bytes_read;
} text_window;

/* `encoding` may be NULL. Close the window even if this fails. */
pmg_status window_open(text_window *window, const char *path, const char *encoding,
                       const pmg_notes *notes);
void window_close(text_window *window);

/* Brings `wanted` bytes into view, or all that are left. Earlier views become invalid. */
pmg_status window_fill(text_window *window, size_t wanted);

static inline span window_view(const text_window *window) {
    return span_after(bytes_span(&window->text), window->start);
}

static inline void window_consume_to(text_window *window, const char *at) {
    window->start = (size_t)(at - window->text.data);
}

/* The whole lines among the first `most` bytes in view. */
span window_lines(const text_window *window, size_t most);

/* An upper bound on the length of the text, or UINT64_MAX. */
uint64_t window_most_bytes(const text_window *window);

#endif
