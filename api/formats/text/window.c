#include "api/formats/text/window.h"

#include "api/formats/text/lines.h"
#include "api/formats/text/message.h"
#include "api/formats/text/unicode.h"
#include "engine/base/tasks.h"

#include <errno.h>
#include <stdio.h>

enum {
    SNIFF_BYTES = 1024,
    CONVERT_BYTES = 65536,
    LONGEST_CHARACTER = 4,
    JUDGED_BYTES = 4096,
    MOST_EXPANSION = 12,
    SHARED_BYTES = 256 << 10
};

static pmg_status use_encoding(text_window *window, const char *name) {
    (void)snprintf(window->encoding, sizeof window->encoding, "%s", name);
    window->may_be_windows = false;
    window->binary = span_is(span_of(name), "binary");
    if (window->binary || span_among(span_of(name), "UTF-8 UTF8 UTF-8-SIG")) {
        return PMG_OK;
    }
    window->converter = iconv_open("UTF-8", name);
    if ((intptr_t)window->converter == -1) {
        return pmg_set_error(PMG_INVALID, "%s: the encoding '%s' is not known; see `iconv --list`",
                             window->name, SHOWN(span_of(name)));
    }
    window->converting = true;
    window->unit_bytes = strstr(name, "16") && span_starts(span_of(name), "UTF") ? 2 : 1;
    return PMG_OK;
}

/* UTF-16 without a mark shows by the zero half of its ASCII characters. */
static const char *unmarked_utf16(span start) {
    size_t zeros[2] = {0, 0};
    for (size_t i = 0; i < start.bytes; i++) {
        zeros[i % 2] += start.at[i] == '\0';
    }
    size_t more = zeros[1] > zeros[0];
    if (zeros[more] * 6 < start.bytes || zeros[1 - more] * 8 >= zeros[more]) {
        return NULL;
    }
    return more ? "UTF-16LE" : "UTF-16BE";
}

/* An XML declaration that reads as ASCII cannot be right about UTF-16, so those are passed over. */
static bool declared_encoding(span start, char *name, size_t capacity) {
    const char *end = span_starts(start, "<?xml") ? memchr(start.at, '>', start.bytes) : NULL;
    const char *at = end ? memmem(start.at, (size_t)(end - start.at), "encoding", 8) : NULL;
    if (!at) {
        return false;
    }
    at += 8;
    at += strspn(at, " =\"'");
    span declared = {at, strcspn(at, "\"'>")};
    (void)snprintf(name, capacity, "%.*s", (int)declared.bytes, declared.at);
    return declared.bytes > 0 && !span_starts(declared, "UTF");
}

static pmg_status choose_encoding(text_window *window, const char *named) {
    static const struct {
        span mark;
        const char *encoding;
    } marks[] = {{{UTF8_BOM, 3}, "UTF-8"},
                 {{"\xFF\xFE\0\0", 4}, "UTF-32LE"},
                 {{"\0\0\xFE\xFF", 4}, "UTF-32BE"},
                 {{"\xFF\xFE", 2}, "UTF-16LE"},
                 {{"\xFE\xFF", 2}, "UTF-16BE"}};
    span start = bytes_span(&window->undecoded);
    for (size_t i = 0; i < COUNT_OF(marks) && !(named && span_is(span_of(named), "binary")); i++) {
        span mark = marks[i].mark;
        if (start.bytes >= mark.bytes && !memcmp(start.at, mark.at, mark.bytes)) {
            bytes_drop_front(&window->undecoded, mark.bytes);
            return use_encoding(window, marks[i].encoding);
        }
    }
    char declared[sizeof window->encoding];
    if (!named) {
        named =
            declared_encoding(start, declared, sizeof declared) ? declared : unmarked_utf16(start);
    }
    TRY(use_encoding(window, named ? named : "UTF-8"));
    window->may_be_windows = !named;
    return PMG_OK;
}

static pmg_status read_more(text_window *window, byte_array *into, size_t wanted) {
    TRY(bytes_reserve(into, wanted + WINDOW_PADDING + 1));
    size_t got = 0;
    if (!window->source_ended) {
        TRY(byte_source_read(window->source, into->data + into->size, wanted, &got));
    }
    into->size += got;
    window->bytes_read += got;
    window->source_ended = got < wanted;
    return PMG_OK;
}

pmg_status window_open(text_window *window, const char *path, const char *encoding,
                       const pmg_notes *notes) {
    *window = (text_window){
        .name = strcmp(path, "-") == 0 ? "standard input" : path, .notes = notes, .last = '\n'};
    TRY(byte_source_open(path, window->name, &window->source));
    TRY(read_more(window, &window->undecoded, SNIFF_BYTES));
    return choose_encoding(window, encoding);
}

void window_close(text_window *window) {
    byte_source_close(window->source);
    if (window->converting) {
        iconv_close(window->converter);
    }
    bytes_free(&window->undecoded);
    bytes_free(&window->text);
}

/* Passes over ASCII other than NUL. */
static char *skip_ascii(char *at, const char *end) {
    enum { STRIDE = 64 };
    for (; end - at >= STRIDE; at += STRIDE) {
        unsigned char high = 0;
        for (size_t i = 0; i < STRIDE; i++) {
            high |= (unsigned char)((unsigned char)at[i] | ((unsigned char)at[i] - 1));
        }
        if (high & 0x80) {
            break;
        }
    }
    while (at < end && (signed char)*at > 0) {
        at++;
    }
    return at;
}

typedef struct shared_check {
    char *start;
    shares cut;
    bool only_ascii;
    char *firsts[MOST_THREAD_SHARES], *stops[MOST_THREAD_SHARES];
} shared_check;

/* A share has the characters that start in it. */
static pmg_status check_share(void *context, size_t share) {
    shared_check *job = context;
    char *at = job->start + shares_start(job->cut, share);
    const char *end = job->start + shares_start(job->cut, share + 1);
    while (share > 0 && at < end && ((unsigned char)*at & 0xC0) == 0x80) {
        at++;
    }
    job->firsts[share] = at;
    for (size_t length = 1; length > 0 && at < end && (at = skip_ascii(at, end)) < end;
         at += length) {
        span rest = span_between(at, job->start + job->cut.items);
        length = *at && !job->only_ascii ? unicode_length(rest) : 0;
    }
    job->stops[share] = at;
    return PMG_OK;
}

/* Has threads pass over the start of a long text, as far as it is beyond doubt. */
static char *skip_sound_text(const text_window *window, char *at, const char *end) {
    if (end - at < (ptrdiff_t)2 * SHARED_BYTES) {
        return at;
    }
    shared_check job = {at, shares_of((size_t)(end - at), SHARED_BYTES, pmg_threads()),
                        .only_ascii = window->may_be_windows};
    (void)tasks_run(job.cut.count, pmg_threads(), check_share, &job);
    for (size_t i = 0; i < job.cut.count && job.firsts[i] == at; i++) {
        at = job.stops[i];
    }
    return at;
}

/* Judges the text from its first byte that is not UTF-8. A stray byte in a UTF-8 file has good
 * characters after it. A long run of high bytes is some script that we cannot guess. */
static bool looks_like_windows(span rest) {
    rest.bytes = rest.bytes < JUDGED_BYTES ? rest.bytes : JUDGED_BYTES;
    size_t run = 0;
    while (run < rest.bytes && (unsigned char)rest.at[run] >= 0x80) {
        run++;
    }
    size_t good = 0;
    size_t bad = 0;
    while (rest.bytes > 0) {
        size_t length = unicode_length(rest);
        good += length > 1;
        bad += length == 0;
        rest = span_after(rest, length ? length : 1);
    }
    return run < LONGEST_CHARACTER && good < bad;
}

/* Checks the text from `at` on. What cannot be judged yet goes back among the undecoded bytes, as
 * does all that follows the first sign of Windows-1252. */
static pmg_status check_utf8(text_window *window, char *at) {
    const char *end = window->text.data + window->text.size;
    at = skip_sound_text(window, at, end);
    while ((at = skip_ascii(at, end)) < end) {
        if (end - at < (window->may_be_windows ? JUDGED_BYTES : LONGEST_CHARACTER) &&
            !window->source_ended) {
            break;
        }
        size_t length = *at ? unicode_length(span_between(at, end)) : 0;
        if (length == 0 && *at && window->may_be_windows &&
            looks_like_windows(span_between(at, end))) {
            note_to(window->notes,
                    "%s is not UTF-8, so it was read as Windows-1252; --encoding names another",
                    window->name);
            TRY(use_encoding(window, "Windows-1252"));
            break;
        }
        window->may_be_windows = false;
        if (length == 0) {
            *at = FLAW;
            window->flawed = true;
        }
        at += length ? length : 1;
    }
    window->text.size = (size_t)(at - window->text.data);
    return bytes_append(&window->undecoded, at, (size_t)(end - at));
}

static pmg_status copy_more(text_window *window, size_t wanted) {
    size_t before = window->text.size;
    TRY(bytes_append(&window->text, window->undecoded.data, window->undecoded.size));
    window->undecoded.size = 0;
    TRY(read_more(window, &window->text, wanted));
    return window->binary ? PMG_OK : check_utf8(window, window->text.data + before);
}

static pmg_status convert_more(text_window *window) {
    TRY(read_more(window, &window->undecoded, CONVERT_BYTES));
    char *in = window->undecoded.data;
    size_t in_left = window->undecoded.size;
    size_t out_left = (in_left + 1) * MOST_EXPANSION; /* one more for a letter held back */
    TRY(bytes_reserve(&window->text, out_left));
    char *first = window->text.data + window->text.size;
    char *out = first;
    while (iconv(window->converter, &in, &in_left, &out, &out_left) == (size_t)-1) {
        if (errno == E2BIG || (errno == EINVAL && !window->source_ended)) {
            break;
        }
        size_t skipped = in_left < window->unit_bytes ? in_left : window->unit_bytes;
        in += skipped;
        in_left -= skipped;
        *out++ = '\0';
        out_left--;
    }
    if (window->source_ended && in_left == 0) {
        /* Some decoders hold a letter back in case a combining mark follows. This releases it. */
        (void)iconv(window->converter, NULL, NULL, &out, &out_left);
    }
    for (char *at = first; (at = memchr(at, '\0', (size_t)(out - at)));) {
        *at = FLAW;
        window->flawed = true;
    }
    window->text.size += (size_t)(out - first);
    bytes_drop_front(&window->undecoded, window->undecoded.size - in_left);
    return PMG_OK;
}

pmg_status window_fill(text_window *window, size_t wanted) {
    byte_array *text = &window->text;
    if (window->ended || text->size - window->start >= wanted) {
        return PMG_OK;
    }
    bytes_drop_front(text, window->start);
    window->start = 0;
    while (text->size < wanted && !window->ended) {
        TRY(window->converting ? convert_more(window) : copy_more(window, wanted - text->size));
        window->ended = window->source_ended && window->undecoded.size == 0;
    }
    if (text->size > 0) {
        window->last = text->data[text->size - 1];
    }
    if (window->ended && !is_line_end(window->last)) {
        TRY(bytes_append(text, "\n", 1));
    }
    TRY(bytes_reserve(text, WINDOW_PADDING + 1));
    memset(text->data + text->size, '\n', WINDOW_PADDING + 1);
    if (window->ended && window->last == '\r') {
        text->size++; /* the padding would complete a CRLF anyway */
    }
    return PMG_OK;
}

span window_lines(const text_window *window, size_t most) {
    span lines = window_view(window);
    lines.bytes = lines.bytes < most ? lines.bytes : most;
    /* A last CR may be half of a CRLF, and is then followed by the other half or by padding. */
    while (lines.bytes > 0 && lines.at[lines.bytes - 1] != '\n' &&
           (lines.at[lines.bytes - 1] != '\r' || lines.at[lines.bytes] == '\n')) {
        lines.bytes--;
    }
    return lines;
}

uint64_t window_most_bytes(const text_window *window) {
    if (window->source_ended) {
        return window->bytes_read;
    }
    uint64_t done = 0;
    uint64_t total = 0;
    byte_source_position(window->source, &done, &total);
    return total == 0 || byte_source_is_compressed(window->source) ? UINT64_MAX : total;
}
