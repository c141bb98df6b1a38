#include "api/formats/export/output.h"

#include "api/formats/text/message.h"
#include "api/support/text.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { DRAFT_ATTEMPTS = 1000 };

static pmg_status open_draft(output *out, const struct stat *old) {
    if (old && access(out->path, W_OK) != 0) {
        return fail_from_errno("write", out->path);
    }
    const char *slash = strrchr(out->path, '/');
    int folder_bytes = slash ? (int)(slash + 1 - out->path) : 0;
    for (int attempt = 0; attempt < DRAFT_ATTEMPTS; attempt++) {
        (void)snprintf(out->draft_path, sizeof out->draft_path, "%.*s.pmagraph-export-%d-%d",
                       folder_bytes, out->path, (int)getpid(), attempt);
        out->descriptor = open(out->draft_path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (out->descriptor >= 0 || errno != EEXIST) {
            break;
        }
    }
    if (out->descriptor < 0) {
        out->draft_path[0] = '\0';
        return fail_from_errno("write", out->path);
    }
    out->owns_descriptor = true;
    return old && fchmod(out->descriptor, old->st_mode & 0777) != 0 && errno != EPERM
               ? fail_from_errno("write", out->path)
               : PMG_OK;
}

pmg_status output_open(const char *path, output **opened) {
    output *out = *opened = pmg_alloc(1, sizeof *out);
    if (!out) {
        return PMG_NO_MEMORY;
    }
    out->name = out->path = path;
    if (strcmp(path, "-") == 0) {
        out->name = "standard output";
        out->descriptor = STDOUT_FILENO;
        return PMG_OK;
    }
    struct stat old;
    bool exists = lstat(path, &old) == 0;
    if (!exists || S_ISREG(old.st_mode)) {
        return open_draft(out, exists ? &old : NULL);
    }
    /* A link, a pipe or a device is written through, not replaced. */
    out->descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    out->owns_descriptor = out->descriptor >= 0;
    return out->owns_descriptor ? PMG_OK : fail_from_errno("write", path);
}

static void drain(output *out) {
    for (size_t done = 0; done < out->used && !out->error;) {
        ssize_t count = write(out->descriptor, out->buffer + done, out->used - done);
        if (count >= 0) {
            done += (size_t)count;
        } else if (errno != EINTR) {
            out->error = errno;
        }
    }
    out->used = 0;
}

pmg_status output_check(const output *out) {
    if (!out->error) {
        return PMG_OK;
    }
    errno = out->error;
    return fail_from_errno("write", out->name);
}

pmg_status output_complete(output *out) {
    drain(out);
    if (!out->error && out->draft_path[0] && fdatasync(out->descriptor) != 0) {
        out->error = errno;
    }
    return output_check(out);
}

pmg_status output_publish(output *out) {
    if (out->draft_path[0] && rename(out->draft_path, out->path) != 0) {
        return fail_from_errno("write", out->path);
    }
    out->draft_path[0] = '\0';
    return PMG_OK;
}

void output_free(output *out) {
    if (!out) {
        return;
    }
    if (out->owns_descriptor) {
        close(out->descriptor);
    }
    if (out->draft_path[0]) {
        unlink(out->draft_path);
    }
    pmg_free(out);
}

void put_span(output *out, span text) {
    while (text.bytes > 0) {
        if (out->used == OUTPUT_BUFFER_BYTES) {
            drain(out);
        }
        size_t room = OUTPUT_BUFFER_BYTES - out->used;
        size_t count = text.bytes < room ? text.bytes : room;
        memcpy(out->buffer + out->used, text.at, count);
        out->used += count;
        text = span_after(text, count);
    }
}

static char *number_room(output *out) {
    if (OUTPUT_BUFFER_BYTES - out->used < TEXT_NUMBER_BYTES) {
        drain(out);
    }
    return out->buffer + out->used;
}

void put_count(output *out, uint64_t count) {
    size_t length = text_put_count(number_room(out), count);
    out->used += length;
}

void put_real(output *out, double real) {
    size_t length = text_put_real(number_room(out), real);
    out->used += length;
}

void put_plain_value(output *out, const pmg_value *value) {
    if (value->type == PMG_INT64) {
        put_string(out, value->integer < 0 ? "-" : "");
        put_count(out,
                  value->integer < 0 ? 0 - (uint64_t)value->integer : (uint64_t)value->integer);
    } else if (value->type == PMG_DOUBLE) {
        put_real(out, value->real);
    } else if (value->type == PMG_BOOL) {
        put_string(out, value->integer ? "true" : "false");
    }
    for (size_t i = 0; value->type == PMG_BYTES && i < value->bytes; i++) {
        char digits[2];
        put_span(out, (span){digits, text_put_hex_byte(digits, ((const uint8_t *)value->data)[i])});
    }
}
