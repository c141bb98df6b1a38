/* Open files, their mappings and their locks. */
#include "engine/os/backend.h"

#include "engine/os/fork.h"
#include "engine/os/format.h"

#include <errno.h>
#include <inttypes.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

/* O_EXCL follows no link, and proves that the file which is given away is a new one. */
static int open_descriptor(int at, const char *name, int flags, const struct stat *model) {
    if (!model) {
        return os_calls->open(at, name, flags, DEFFILEMODE);
    }
    mode_t permissions = model->st_mode & ACCESSPERMS;
    int result = os_calls->open(at, name, flags | O_EXCL, permissions);
    if (result >= 0) {
        os_take_after(result, model);
    }
    return result == -EEXIST && !(flags & O_EXCL) ? os_calls->open(at, name, flags, permissions)
                                                  : result;
}

static pmg_status open_with_flags(const os_dir *in, const char *name, int flags,
                                  const struct stat *model, os_file **file) {
    os_path path = os_shown_path(in, name);
    size_t path_bytes = strlen(path.text) + 1;
    *file = NULL;
    os_file *opened = os_alloc(1, sizeof *opened + path_bytes);
    if (!opened) {
        return PMG_NO_MEMORY;
    }
    forks_hold_off();
    int result = open_descriptor(os_descriptor_of(in), name, flags, model);
    opened->descriptor = result;
    if (result >= 0) {
        forks_list_file(opened);
    }
    forks_let_go();
    if (result < 0) {
        os_free(opened);
        pmg_status status = os_failure(-result, flags & O_CREAT ? "create" : "open", path.text);
        bool refused = result == -EACCES || result == -EPERM || result == -EROFS;
        return refused && (flags & O_RDWR) ? PMG_READ_ONLY : status;
    }
    memcpy(opened->path, path.text, path_bytes);
    *file = opened;
    return PMG_OK;
}

pmg_status os_open_like(const os_dir *in, const char *name, os_open_mode mode, const char *model,
                        os_file **file) {
    /* O_NONBLOCK keeps a FIFO in a file's place from hanging the open. */
    static const int flags[] = {[OS_READ] = O_RDONLY | O_NONBLOCK,
                                [OS_WRITE] = O_RDWR,
                                [OS_CREATE] = O_RDWR | O_CREAT | O_EXCL,
                                [OS_OPEN_OR_CREATE] = O_RDWR | O_CREAT};
    struct stat like;
    bool found = false;
    *file = NULL;
    if (model && (flags[mode] & O_CREAT)) {
        int result = os_calls->stat_path(os_descriptor_of(in), model, &like);
        TRY(os_result_in(result == -ENOENT ? 0 : result, "examine", in, model));
        found = result == 0 && S_ISREG(like.st_mode);
    }
    return open_with_flags(in, name, flags[mode], found ? &like : NULL, file);
}

pmg_status os_open(const os_dir *in, const char *name, os_open_mode mode, os_file **file) {
    return os_open_like(in, name, mode, NULL, file);
}

pmg_status os_open_scratch(const os_dir *dir, os_file **file) {
    pmg_status status = open_with_flags(dir, ".", O_RDWR | O_TMPFILE, NULL, file);
    if (status != PMG_IO) {
        return status;
    }
    /* Not every file system has O_TMPFILE. */
    uint64_t unique;
    char name[32];
    TRY(os_random(&unique, sizeof unique));
    (void)snprintf(name, sizeof name, "scratch.%016" PRIx64, unique);
    TRY(os_open_like(dir, name, OS_CREATE, PAGE_FILE_NAME, file));
    status = os_remove(dir, name);
    if (status != PMG_OK) {
        os_close(*file);
        *file = NULL;
    }
    return status;
}

pmg_status os_check_linked(const os_file *file) {
    int linked = os_calls->is_linked(file->descriptor);
    return linked == 0 ? pmg_set_error(PMG_NOT_FOUND, "%s was removed while open", file->path)
                       : os_result(linked, "examine", file->path);
}

void os_close(os_file *file) {
    if (file) {
        forks_hold_off();
        forks_unlist_file(file);
        os_calls->close(file->descriptor);
        forks_let_go();
        os_free(file);
    }
}

const char *os_file_path(const os_file *file) {
    return file->path;
}

pmg_status os_read(os_file *file, void *buffer, size_t bytes, uint64_t offset) {
    for (size_t done = 0; done < bytes;) {
        ssize_t got =
            os_calls->read(file->descriptor, (char *)buffer + done, bytes - done, offset + done);
        if (got < 0) {
            return os_failure((int)-got, "read", file->path);
        }
        if (got == 0) {
            return pmg_set_error(PMG_DAMAGED, "%s is cut short: it has nothing at offset %" PRIu64,
                                 file->path, offset + done);
        }
        done += (size_t)got;
    }
    return PMG_OK;
}

pmg_status os_write(os_file *file, const void *buffer, size_t bytes, uint64_t offset) {
    for (size_t done = 0; done < bytes;) {
        ssize_t put = os_calls->write(file->descriptor, (const char *)buffer + done, bytes - done,
                                      offset + done);
        if (put <= 0) {
            return os_failure(put ? (int)-put : ENOSPC, "write", file->path);
        }
        done += (size_t)put;
    }
    return PMG_OK;
}

pmg_status os_write_zeros(os_file *file, uint64_t bytes, uint64_t offset) {
    static char zeros[256 << 10]; /* not const, which would put it in the library's file */
    for (uint64_t done = 0; done < bytes; done += sizeof zeros) {
        uint64_t left = bytes - done;
        TRY(os_write(file, zeros, left < sizeof zeros ? left : sizeof zeros, offset + done));
    }
    return PMG_OK;
}

pmg_status os_sync_from(os_file *file, const char *function, int line) {
    os_calls->announce_sync(function, line);
    return os_result(os_calls->sync(file->descriptor), "sync", file->path);
}

void os_start_writeback(os_file *file, uint64_t offset, uint64_t bytes) {
    os_calls->start_writeback(file->descriptor, offset, bytes);
}

void os_await_writeback(os_file *file, uint64_t offset, uint64_t bytes) {
    os_calls->await_writeback(file->descriptor, offset, bytes);
}

pmg_status os_length(os_file *file, uint64_t *bytes) {
    struct stat facts;
    TRY(os_result(os_calls->stat_file(file->descriptor, &facts), "examine", file->path));
    *bytes = (uint64_t)facts.st_size;
    return PMG_OK;
}

pmg_status os_truncate(os_file *file, uint64_t bytes) {
    return os_result(os_calls->truncate(file->descriptor, bytes), "resize", file->path);
}

pmg_status os_allocate(os_file *file, uint64_t bytes) {
    int result = bytes ? os_calls->set_aside(file->descriptor, bytes) : 0;
    if (result != -EOPNOTSUPP) {
        return os_result(result, "make room in", file->path);
    }
    uint64_t length;
    TRY(os_length(file, &length));
    return length < bytes ? os_write_zeros(file, bytes - length, length) : PMG_OK;
}

bool os_keep_in_place(os_file *file) {
    struct statfs disk;
    int flags = 0;
    if (fstatfs(file->descriptor, &disk) != 0 || disk.f_type != BTRFS_SUPER_MAGIC ||
        ioctl(file->descriptor, FS_IOC_GETFLAGS, &flags) != 0) {
        return false;
    }
    flags |= FS_NOCOW_FL;
    return ioctl(file->descriptor, FS_IOC_SETFLAGS, &flags) == 0;
}

bool os_is_on_overlay(const os_file *file) {
    struct statfs disk;
    return fstatfs(file->descriptor, &disk) == 0 && disk.f_type == OVERLAYFS_SUPER_MAGIC;
}

pmg_status os_punch(os_file *file, uint64_t offset, uint64_t bytes) {
    int result = bytes ? os_calls->punch(file->descriptor, offset, bytes) : 0;
    return result == -EOPNOTSUPP ? PMG_OK : os_result(result, "free space in", file->path);
}

pmg_status os_map(os_file *file, size_t bytes, const uint8_t **memory) {
    void *mapped;
    *memory = NULL;
    TRY(os_result(os_calls->map(file->descriptor, bytes, &mapped), "map", file->path));
    *memory = mapped;
    return PMG_OK;
}

void os_unmap(const uint8_t *memory, size_t bytes) {
    if (memory) {
        os_calls->unmap((void *)memory, bytes);
    }
}

void os_fetch(const uint8_t *memory, size_t bytes) {
    size_t lead = (uintptr_t)memory % (size_t)getpagesize();
    (void)madvise((void *)(memory - lead), lead + bytes, MADV_WILLNEED);
}

static struct flock byte_range(short type, uint64_t first, uint64_t end) {
    return (struct flock){.l_type = type,
                          .l_whence = SEEK_SET,
                          .l_start = (off_t)first,
                          .l_len = end > INT64_MAX ? 0 : (off_t)(end - first)};
}

pmg_status os_lock(os_file *file, uint64_t byte, os_lock_kind kind) {
    static const short types[] = {
        [OS_UNLOCK] = F_UNLCK, [OS_SHARED] = F_RDLCK, [OS_EXCLUSIVE] = F_WRLCK};
    struct flock range = byte_range(types[kind], byte, byte + 1);
    int result = os_calls->lock(file->descriptor, F_OFD_SETLK, &range);
    if (result == -EAGAIN || result == -EACCES) {
        return pmg_set_error(PMG_BUSY, "%s is locked by another handle", file->path);
    }
    return os_result(result, "lock", file->path);
}

/* The kernel names any one lock in a range, so narrow the range until none is left. */
pmg_status os_lowest_lock(os_file *file, uint64_t first, uint64_t end, uint64_t *byte) {
    while (first < end) {
        struct flock range = byte_range(F_WRLCK, first, end);
        TRY(os_result(os_calls->lock(file->descriptor, F_OFD_GETLK, &range), "test the locks of",
                      file->path));
        if (range.l_type == F_UNLCK) {
            break;
        }
        end = (uint64_t)range.l_start > first ? (uint64_t)range.l_start : first;
    }
    *byte = end;
    return PMG_OK;
}
