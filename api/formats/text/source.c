/* Bytes pass through a chain of layers: the file, and then one layer for each wrapping that the
 * first bytes show, such as zstd and then tar. A layer that ends reads the layer below it to its
 * end too, because a checksum comes last and is checked only when it is reached.
 *
 * Gzip goes to zlib because libarchive's own gzip filter does not check the CRC. */
#include "api/formats/text/source.h"

#include "api/formats/text/message.h"
#include "engine/base/tasks.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

enum { FEED_BYTES = 65536, PEEK_BYTES = 512, MOST_WRAPPINGS = 8, SHARED_BYTES = 256 << 10 };
enum { TAR_SUM_AT = 148, TAR_SUM_BYTES = 8, TAR_MAGIC_AT = 257 };

typedef enum wrapping { PLAIN, GZIP, BZIP2, XZ, ZSTD, LZ4, ZIP, TAR } wrapping;

typedef struct layer layer;
struct layer {
    byte_source *source;
    layer *below; /* NULL for the file itself */
    wrapping kind;
    pmg_status (*read)(layer *self, char *into, size_t wanted, size_t *got);
    bool ended;

    /* The first bytes that this layer gives, read early to learn what they hold. */
    char start[PEEK_BYTES];
    size_t start_size;
    size_t start_used;

    z_stream inflater;
    bool inside_member;

    struct archive *archive;
    failure feed_failure;
    uint64_t fed;
    uint64_t fed_to_last_nonzero;

    char feed[FEED_BYTES];
};

struct byte_source {
    const char *name;
    int descriptor;
    bool owns_descriptor;
    uint64_t file_done;
    uint64_t file_bytes;
    layer *top;
};

/* Gives fewer than `wanted` bytes only at the end. */
static pmg_status layer_read(layer *self, char *into, size_t wanted, size_t *got) {
    size_t waiting = self->start_size - self->start_used;
    *got = waiting < wanted ? waiting : wanted;
    memmove(into, self->start + self->start_used, *got);
    self->start_used += *got;
    while (*got < wanted && !self->ended) {
        size_t more = 0;
        TRY(self->read(self, into + *got, wanted - *got, &more));
        *got += more;
    }
    return PMG_OK;
}

typedef struct shared_read {
    int descriptor;
    off_t start;
    char *into;
    shares cut;
    size_t got[MOST_THREAD_SHARES];
} shared_read;

static pmg_status read_share(void *context, size_t share) {
    shared_read *job = context;
    size_t first = shares_start(job->cut, share), end = shares_start(job->cut, share + 1);
    ssize_t count =
        pread(job->descriptor, job->into + first, end - first, job->start + (off_t)first);
    job->got[share] = count > 0 ? (size_t)count : 0;
    return PMG_OK;
}

/* Has threads read a stretch of a regular file, and returns the bytes before the first gap. The end
 * of the file and any error are left for a plain read to meet. */
static size_t read_shared(const byte_source *source, char *into, size_t wanted) {
    if (wanted < (size_t)2 * SHARED_BYTES || source->file_bytes <= source->file_done) {
        return 0;
    }
    shared_read job = {source->descriptor, lseek(source->descriptor, 0, SEEK_CUR), into,
                       .cut = shares_of(wanted, SHARED_BYTES, pmg_threads())};
    if (job.start < 0 || tasks_run(job.cut.count, pmg_threads(), read_share, &job) != PMG_OK) {
        return 0;
    }
    size_t got = 0;
    for (size_t i = 0; i < job.cut.count && got == shares_start(job.cut, i); i++) {
        got += job.got[i];
    }
    return lseek(source->descriptor, job.start + (off_t)got, SEEK_SET) < 0 ? 0 : got;
}

static pmg_status read_file(layer *self, char *into, size_t wanted, size_t *got) {
    size_t shared = read_shared(self->source, into, wanted);
    ssize_t count = shared > 0 ? (ssize_t)shared : read(self->source->descriptor, into, wanted);
    if (count < 0) {
        return errno == EINTR ? PMG_OK : fail_from_errno("read", self->source->name);
    }
    self->ended = count == 0;
    self->source->file_done += (uint64_t)count;
    *got = (size_t)count;
    return PMG_OK;
}

static pmg_status damaged(const layer *self, const char *detail) {
    return pmg_set_error(PMG_INVALID, "%s: the compressed data is cut off or damaged (%s)",
                         self->source->name, detail ? detail : "no detail");
}

static pmg_status no_memory(const layer *self) {
    return pmg_set_error(PMG_NO_MEMORY, "no memory to decompress %s", self->source->name);
}

/* ---- Gzip ---- */

/* A gzip file may hold several members, and be padded with zeros. */
static pmg_status inflate_some(layer *self) {
    z_stream *inflater = &self->inflater;
    if (!self->inside_member && *inflater->next_in == 0) {
        inflater->next_in++;
        inflater->avail_in--;
        return PMG_OK;
    }
    int outcome = inflate(inflater, Z_NO_FLUSH);
    self->inside_member = outcome != Z_STREAM_END;
    if (outcome == Z_STREAM_END) {
        outcome = inflateReset(inflater);
    }
    if (outcome == Z_BUF_ERROR) {
        return damaged(self, "truncated gzip input");
    }
    return outcome == Z_OK ? PMG_OK : damaged(self, inflater->msg);
}

static pmg_status read_gzip(layer *self, char *into, size_t wanted, size_t *got) {
    z_stream *inflater = &self->inflater;
    if (inflater->avail_in == 0) {
        size_t fed = 0;
        TRY(layer_read(self->below, self->feed, FEED_BYTES, &fed));
        if (fed == 0 && !self->inside_member) {
            self->ended = true;
            return PMG_OK;
        }
        inflater->next_in = (Bytef *)self->feed;
        inflater->avail_in = (uInt)fed;
    }
    inflater->next_out = (Bytef *)into;
    inflater->avail_out = (uInt)wanted;
    TRY(inflate_some(self));
    *got = wanted - inflater->avail_out;
    return PMG_OK;
}

static pmg_status open_gzip(layer *self) {
    self->read = read_gzip;
    return inflateInit2(&self->inflater, MAX_WBITS + 16) == Z_OK ? PMG_OK : no_memory(self);
}

/* ---- The other compressors, zip and tar ---- */

static pmg_status refill_feed(layer *self, size_t *got) {
    TRY(layer_read(self->below, self->feed, FEED_BYTES, got));
    size_t end = *got;
    while (end > 0 && self->feed[end - 1] == 0) {
        end--;
    }
    if (end > 0) {
        self->fed_to_last_nonzero = self->fed + end;
    }
    self->fed += *got;
    return PMG_OK;
}

static la_ssize_t feed_archive(struct archive *archive, void *context, const void **data) {
    (void)archive;
    layer *self = context;
    size_t got = 0;
    failure_note(&self->feed_failure, refill_feed(self, &got));
    *data = self->feed;
    return failure_seen(&self->feed_failure) ? -1 : (la_ssize_t)got;
}

static pmg_status archive_failure(layer *self) {
    TRY(failure_raise(&self->feed_failure));
    return damaged(self, archive_error_string(self->archive));
}

/* The name of the archive's next file, or NULL. Folders and macOS's side files do not count. */
static pmg_status next_member(layer *self, const char **name) {
    for (*name = NULL;;) {
        struct archive_entry *entry = NULL;
        int outcome = archive_read_next_header(self->archive, &entry);
        if (outcome == ARCHIVE_EOF) {
            return PMG_OK;
        }
        if (outcome != ARCHIVE_OK && outcome != ARCHIVE_WARN) {
            return archive_failure(self);
        }
        const char *path = archive_entry_pathname(entry) ? archive_entry_pathname(entry) : "";
        const char *slash = strrchr(path, '/');
        if (archive_entry_filetype(entry) == AE_IFREG &&
            !span_starts(span_of(slash ? slash + 1 : path), "._")) {
            *name = path;
            return PMG_OK;
        }
    }
}

/* Reads what libarchive left unread. It stops quietly at bytes that it does not recognise, which
 * may be a further stream with a damaged start, so only zeros may follow. A zip is the exception:
 * libarchive stops at its directory. */
static pmg_status read_to_end(layer *self) {
    self->ended = true;
    TRY(failure_raise(&self->feed_failure));
    for (size_t got = 1; got > 0;) {
        TRY(refill_feed(self, &got));
    }
    uint64_t understood = (uint64_t)archive_filter_bytes(self->archive, -1);
    return self->kind == ZIP || self->fed_to_last_nonzero <= understood
               ? PMG_OK
               : damaged(self, "more data follows its end");
}

static pmg_status read_archive(layer *self, char *into, size_t wanted, size_t *got) {
    la_ssize_t count = archive_read_data(self->archive, into, wanted);
    if (count < 0) {
        return archive_failure(self);
    }
    *got = (size_t)count;
    if (count > 0) {
        return PMG_OK;
    }
    const char *member = NULL;
    TRY(next_member(self, &member));
    if (member) {
        return pmg_set_error(PMG_INVALID,
                             "%s is an archive of several files: unpack it and name the graph's",
                             self->source->name);
    }
    return read_to_end(self);
}

static pmg_status open_archive(layer *self) {
    static int (*const support[])(struct archive *) = {
        [BZIP2] = archive_read_support_filter_bzip2,
        [XZ] = archive_read_support_filter_xz,
        [ZSTD] = archive_read_support_filter_zstd,
        [LZ4] = archive_read_support_filter_lz4,
        [ZIP] = archive_read_support_format_zip_streamable,
        [TAR] = archive_read_support_format_tar};
    self->read = read_archive;
    struct archive *archive = self->archive = archive_read_new();
    if (!archive) {
        return no_memory(self);
    }
    support[self->kind](archive);
    bool compressor = self->kind != ZIP && self->kind != TAR;
    if (compressor) {
        archive_read_support_format_raw(archive);
        archive_read_support_format_empty(archive);
    }
    if (archive_read_open(archive, self, NULL, feed_archive, NULL) != ARCHIVE_OK) {
        return archive_failure(self);
    }
    if (compressor && archive_filter_code(archive, 0) == ARCHIVE_FILTER_NONE) {
        return damaged(self, "its header is not valid");
    }
    const char *member = NULL;
    TRY(next_member(self, &member));
    if (!member) {
        return read_to_end(self);
    }
    if (span_among(span_of(member), "[Content_Types].xml mimetype _rels/.rels") ||
        span_starts(span_of(member), "xl/") || span_starts(span_of(member), "docProps/")) {
        return pmg_set_error(PMG_INVALID, "%s is a workbook: save the sheet as CSV",
                             self->source->name);
    }
    size_t length = strlen(member);
    if (length > 4 && strcmp(member + length - 4, ".npy") == 0) {
        return pmg_set_error(PMG_INVALID,
                             "%s holds NumPy arrays: scipy.io.mmwrite writes a sparse matrix as "
                             "Matrix Market, and numpy.savetxt a dense one as text",
                             self->source->name);
    }
    return PMG_OK;
}

/* ---- The chain ---- */

/* The oldest tars have no magic word, and show only by the sum of their header's bytes. */
static bool is_tar_header(const char *header) {
    if (header[TAR_MAGIC_AT - 1] != 0) {
        return false;
    }
    if (!memcmp(header + TAR_MAGIC_AT, "ustar", 5)) {
        return true;
    }
    unsigned long sum = 0;
    for (size_t i = 0; i < PEEK_BYTES; i++) {
        bool in_sum_field = i >= TAR_SUM_AT && i < TAR_SUM_AT + TAR_SUM_BYTES;
        sum += in_sum_field ? ' ' : (unsigned char)header[i];
    }
    return strtoul(header + TAR_SUM_AT, NULL, 8) == sum;
}

static wrapping wrapping_of(const layer *self) {
    static const struct {
        span magic;
        wrapping kind;
    } magics[] = {{{"\x1F\x8B", 2}, GZIP},         {{"\xFD\x37zXZ", 6}, XZ},
                  {{"\x28\xB5\x2F\xFD", 4}, ZSTD}, {{"\x50\x2A\x4D\x18", 4}, ZSTD},
                  {{"\x04\x22\x4D\x18", 4}, LZ4},  {{"PK\3\4", 4}, ZIP}};
    const char *start = self->start;
    for (size_t i = 0; i < COUNT_OF(magics); i++) {
        span magic = magics[i].magic;
        if (self->start_size >= magic.bytes && !memcmp(start, magic.at, magic.bytes)) {
            return magics[i].kind;
        }
    }
    if (!memcmp(start, "BZh", 3) &&
        (!memcmp(start + 4, "1AY&SY", 6) || !memcmp(start + 4, "\x17rE8", 4))) {
        return BZIP2;
    }
    return self->start_size > TAR_MAGIC_AT && is_tar_header(start) ? TAR : PLAIN;
}

static pmg_status add_layer(byte_source *source, wrapping kind) {
    layer *self = pmg_alloc(1, sizeof *self);
    if (!self) {
        return PMG_NO_MEMORY;
    }
    self->source = source;
    self->below = source->top;
    self->kind = kind;
    source->top = self;
    if (kind == PLAIN) {
        self->read = read_file;
    } else {
        TRY(kind == GZIP ? open_gzip(self) : open_archive(self));
    }
    size_t got = 0;
    TRY(layer_read(self, self->start, PEEK_BYTES, &got));
    self->start_size = got;
    return PMG_OK;
}

static pmg_status open_layers(byte_source *source) {
    TRY(add_layer(source, PLAIN));
    for (int wrappings = 0;; wrappings++) {
        wrapping kind = wrapping_of(source->top);
        if (kind == PLAIN) {
            return PMG_OK;
        }
        if (wrappings == MOST_WRAPPINGS) {
            return pmg_set_error(PMG_LIMIT, "%s is packed more than %d times over: unpack it first",
                                 source->name, MOST_WRAPPINGS);
        }
        TRY(add_layer(source, kind));
    }
}

pmg_status byte_source_open(const char *path, const char *name, byte_source **opened) {
    byte_source *source = *opened = pmg_alloc(1, sizeof *source);
    if (!source) {
        return PMG_NO_MEMORY;
    }
    source->name = name;
    source->descriptor = STDIN_FILENO;
    if (strcmp(path, "-") != 0) {
        source->descriptor = open(path, O_RDONLY | O_CLOEXEC);
        if (source->descriptor < 0) {
            return fail_from_errno("open", name);
        }
        source->owns_descriptor = true;
    }
    struct stat facts;
    if (fstat(source->descriptor, &facts) == 0 && S_ISREG(facts.st_mode)) {
        source->file_bytes = (uint64_t)facts.st_size;
    }
    return open_layers(source);
}

void byte_source_close(byte_source *source) {
    if (!source) {
        return;
    }
    while (source->top) {
        layer *closing = source->top;
        source->top = closing->below;
        archive_read_free(closing->archive);
        if (closing->kind == GZIP) {
            inflateEnd(&closing->inflater);
        }
        pmg_free(closing);
    }
    if (source->owns_descriptor) {
        close(source->descriptor);
    }
    pmg_free(source);
}

pmg_status byte_source_read(byte_source *source, char *into, size_t wanted, size_t *got) {
    return layer_read(source->top, into, wanted, got);
}

void byte_source_position(const byte_source *source, uint64_t *done, uint64_t *total) {
    *done = source->file_done;
    *total = source->file_bytes >= source->file_done ? source->file_bytes : 0;
}

bool byte_source_is_compressed(const byte_source *source) {
    return source->top->kind != PLAIN;
}
