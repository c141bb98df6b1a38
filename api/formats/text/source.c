/* Bytes pass through up to three stages: the file, zlib, libarchive. Gzip goes to zlib because
 * libarchive's own gzip filter does not check the CRC, and so lets a damaged file pass. */
#include "api/formats/text/source.h"

#include "api/formats/text/message.h"
#include "api/support/failure.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

enum { FEED_BYTES = 65536, PEEK_BYTES = 512, TAR_MAGIC_AT = 257 };

/* The first bytes of a stage, read early to learn what it holds. */
typedef struct peeked {
    char data[PEEK_BYTES];
    size_t size;
    size_t used;
} peeked;

struct byte_source {
    const char *name;
    int descriptor;
    bool owns_descriptor;
    bool file_ended;
    uint64_t file_done;
    uint64_t file_bytes;
    peeked file_start;

    bool gzip;
    bool inside_member;
    z_stream inflater;
    peeked inflated_start;
    char gzip_feed[FEED_BYTES];

    struct archive *archive;
    bool archive_ended;
    failure feed_failure;
    char archive_feed[FEED_BYTES];
};

static size_t take_peeked(peeked *start, char *into, size_t wanted) {
    size_t count = start->size - start->used < wanted ? start->size - start->used : wanted;
    memmove(into, start->data + start->used, count);
    start->used += count;
    return count;
}

static pmg_status read_file(byte_source *source, char *into, size_t wanted, size_t *got) {
    *got = take_peeked(&source->file_start, into, wanted);
    while (*got < wanted && !source->file_ended) {
        ssize_t count = read(source->descriptor, into + *got, wanted - *got);
        if (count >= 0) {
            source->file_ended = count == 0;
            source->file_done += (uint64_t)count;
            *got += (size_t)count;
        } else if (errno != EINTR) {
            return fail_from_errno("read", source->name);
        }
    }
    return PMG_OK;
}

static pmg_status damaged(const byte_source *source, const char *detail) {
    return pmg_set_error(PMG_INVALID, "%s: the compressed data is cut off or damaged (%s)",
                         source->name, detail ? detail : "no detail");
}

/* A gzip file may hold several members, and be padded with zeros. */
static pmg_status inflate_some(byte_source *source) {
    z_stream *inflater = &source->inflater;
    if (!source->inside_member && *inflater->next_in == 0) {
        inflater->next_in++;
        inflater->avail_in--;
        return PMG_OK;
    }
    int outcome = inflate(inflater, Z_NO_FLUSH);
    source->inside_member = outcome != Z_STREAM_END;
    if (outcome == Z_STREAM_END) {
        outcome = inflateReset(inflater);
    }
    if (outcome == Z_BUF_ERROR) {
        return damaged(source, "truncated gzip input");
    }
    return outcome == Z_OK ? PMG_OK : damaged(source, inflater->msg);
}

static pmg_status read_inflated(byte_source *source, char *into, size_t wanted, size_t *got) {
    *got = take_peeked(&source->inflated_start, into, wanted);
    if (!source->gzip) {
        size_t more = 0;
        TRY(read_file(source, into + *got, wanted - *got, &more));
        *got += more;
        return PMG_OK;
    }
    z_stream *inflater = &source->inflater;
    inflater->next_out = (Bytef *)into + *got;
    inflater->avail_out = (uInt)(wanted - *got);
    while (inflater->avail_out > 0) {
        if (inflater->avail_in == 0) {
            size_t fed = 0;
            TRY(read_file(source, source->gzip_feed, FEED_BYTES, &fed));
            if (fed == 0 && !source->inside_member) {
                break;
            }
            inflater->next_in = (Bytef *)source->gzip_feed;
            inflater->avail_in = (uInt)fed;
        }
        TRY(inflate_some(source));
    }
    *got = wanted - inflater->avail_out;
    return PMG_OK;
}

static la_ssize_t feed_archive(struct archive *archive, void *context, const void **data) {
    (void)archive;
    byte_source *source = context;
    size_t got = 0;
    failure_note(&source->feed_failure,
                 read_inflated(source, source->archive_feed, FEED_BYTES, &got));
    *data = source->archive_feed;
    return failure_seen(&source->feed_failure) ? -1 : (la_ssize_t)got;
}

static pmg_status archive_failure(byte_source *source) {
    TRY(failure_raise(&source->feed_failure));
    return damaged(source, archive_error_string(source->archive));
}

/* The name of the archive's next file, or NULL. Folders and macOS's side files do not count. */
static pmg_status next_member(byte_source *source, const char **name) {
    for (*name = NULL;;) {
        struct archive_entry *entry = NULL;
        int outcome = archive_read_next_header(source->archive, &entry);
        if (outcome == ARCHIVE_EOF) {
            return PMG_OK;
        }
        if (outcome != ARCHIVE_OK && outcome != ARCHIVE_WARN) {
            return archive_failure(source);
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

static pmg_status open_archive(byte_source *source) {
    struct archive *archive = source->archive = archive_read_new();
    if (!archive) {
        return pmg_set_error(PMG_NO_MEMORY, "no memory to decompress %s", source->name);
    }
    archive_read_support_filter_bzip2(archive);
    archive_read_support_filter_xz(archive);
    archive_read_support_filter_zstd(archive);
    archive_read_support_format_zip_streamable(archive);
    archive_read_support_format_tar(archive);
    archive_read_support_format_raw(archive);
    archive_read_support_format_empty(archive);
    if (archive_read_open(archive, source, NULL, feed_archive, NULL) != ARCHIVE_OK) {
        return archive_failure(source);
    }
    const char *member = NULL;
    TRY(next_member(source, &member));
    source->archive_ended = !member;
    if (member &&
        (span_among(span_of(member), "[Content_Types].xml mimetype _rels/.rels") ||
         span_starts(span_of(member), "xl/") || span_starts(span_of(member), "docProps/"))) {
        return pmg_set_error(PMG_INVALID, "%s is a workbook: save the sheet as CSV", source->name);
    }
    return PMG_OK;
}

static bool is_for_archive(const peeked *start) {
    static const span magics[] = {
        {"\xFD\x37zXZ", 6}, {"\x28\xB5\x2F\xFD", 4}, {"\x50\x2A\x4D\x18", 4}, {"PK\3\4", 4}};
    for (size_t i = 0; i < COUNT_OF(magics); i++) {
        if (start->size >= magics[i].bytes && !memcmp(start->data, magics[i].at, magics[i].bytes)) {
            return true;
        }
    }
    bool bzip2 = !memcmp(start->data, "BZh", 3) &&
                 (!memcmp(start->data + 4, "1AY&SY", 6) || !memcmp(start->data + 4, "\x17rE8", 4));
    bool tar =
        !memcmp(start->data + TAR_MAGIC_AT, "ustar", 5) && start->data[TAR_MAGIC_AT - 1] == 0;
    return bzip2 || tar;
}

static pmg_status open_stages(byte_source *source) {
    size_t got = 0;
    TRY(read_file(source, source->file_start.data, PEEK_BYTES, &got));
    source->file_start.size = got;
    if (!memcmp(source->file_start.data, "\x1F\x8B", 2)) {
        if (inflateInit2(&source->inflater, MAX_WBITS + 16) != Z_OK) {
            return pmg_set_error(PMG_NO_MEMORY, "no memory to decompress %s", source->name);
        }
        source->gzip = true;
    }
    TRY(read_inflated(source, source->inflated_start.data, PEEK_BYTES, &got));
    source->inflated_start.size = got;
    return is_for_archive(&source->inflated_start) ? open_archive(source) : PMG_OK;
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
    return open_stages(source);
}

void byte_source_close(byte_source *source) {
    if (!source) {
        return;
    }
    archive_read_free(source->archive);
    if (source->gzip) {
        inflateEnd(&source->inflater);
    }
    if (source->owns_descriptor) {
        close(source->descriptor);
    }
    pmg_free(source);
}

static pmg_status end_archive(byte_source *source) {
    source->archive_ended = true;
    const char *member = NULL;
    TRY(next_member(source, &member));
    if (member) {
        return pmg_set_error(PMG_INVALID,
                             "%s is an archive of several files: unpack it and name the graph's",
                             source->name);
    }
    /* A tar ends before the gzip around it does, whose checksum is still to come. */
    for (size_t got = 1; got > 0;) {
        TRY(read_inflated(source, source->archive_feed, FEED_BYTES, &got));
    }
    return PMG_OK;
}

pmg_status byte_source_read(byte_source *source, char *into, size_t wanted, size_t *got) {
    if (!source->archive) {
        return read_inflated(source, into, wanted, got);
    }
    for (*got = 0; *got < wanted && !source->archive_ended;) {
        la_ssize_t count = archive_read_data(source->archive, into + *got, wanted - *got);
        if (count < 0) {
            return archive_failure(source);
        }
        *got += (size_t)count;
        if (count == 0) {
            TRY(end_archive(source));
        }
    }
    return PMG_OK;
}

void byte_source_position(const byte_source *source, uint64_t *done, uint64_t *total) {
    *done = source->file_done;
    *total = source->file_bytes >= source->file_done ? source->file_bytes : 0;
}

bool byte_source_is_compressed(const byte_source *source) {
    return source->gzip || source->archive;
}
