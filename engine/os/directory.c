/* Paths and directories. */
#include "api/support/streams.h"
#include "engine/os/backend.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

pmg_status os_path_join(os_path *path, const char *directory, const char *name) {
    size_t directory_bytes = strlen(directory);
    size_t name_bytes = strlen(name) + 1;
    size_t slash = directory_bytes > 0 && directory[directory_bytes - 1] != '/';
    if (directory_bytes + slash + name_bytes > sizeof path->text) {
        return pmg_set_error(PMG_LIMIT, "a path is longer than %d bytes: %.200s...",
                             OS_PATH_BYTES - 1, directory_bytes ? directory : name);
    }
    memmove(path->text + directory_bytes + slash, name, name_bytes);
    memmove(path->text, directory, directory_bytes);
    if (slash) {
        path->text[directory_bytes] = '/';
    }
    return PMG_OK;
}

pmg_status os_path_absolute(os_path *path, const char *given) {
    os_path working = {""};
    if (!given || !*given) {
        return pmg_set_error(PMG_INVALID, "the path is empty");
    }
    if (*given != '/' && !getcwd(working.text, sizeof working.text)) {
        return os_failure(errno, "find the working directory for", given);
    }
    TRY(os_path_join(path, working.text, given));
    for (size_t end = strlen(path->text); end > 1 && path->text[end - 1] == '/'; end--) {
        path->text[end - 1] = '\0';
    }
    return PMG_OK;
}

pmg_status os_path_parent(os_path *parent, const char *path) {
    TRY(os_path_absolute(parent, path));
    char *slash = strrchr(parent->text, '/');
    slash[slash == parent->text] = '\0';
    return PMG_OK;
}

pmg_status os_stat(const char *path, os_file_facts *facts) {
    struct stat found;
    TRY(os_result(os_calls->stat_path(path, &found), "examine", path));
    *facts = (os_file_facts){.is_directory = S_ISDIR(found.st_mode),
                             .length = (uint64_t)found.st_size,
                             .disk_bytes = (uint64_t)found.st_blocks * 512,
                             .device = found.st_dev,
                             .inode = found.st_ino};
    return PMG_OK;
}

pmg_status os_name_is_taken(const char *path, bool *taken) {
    struct stat found;
    int result = os_calls->stat_link(path, &found);
    *taken = result == 0;
    return result == -ENOENT ? PMG_OK : os_result(result, "examine", path);
}

pmg_status os_make_directory(const char *path) {
    return os_result(os_calls->make_directory(path), "make the directory", path);
}

pmg_status os_make_directory_like(const char *path, const char *model) {
    struct stat like;
    TRY(os_result(os_calls->stat_path(model, &like), "examine", model));
    TRY(os_make_directory(path));
    int descriptor = os_calls->open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW, 0);
    TRY(os_result(descriptor, "open", path));
    os_take_after(descriptor, &like);
    os_calls->close(descriptor);
    return PMG_OK;
}

pmg_status os_keep_as_private(const char *directory, const char *source) {
    struct stat like, own;
    int result = os_calls->stat_path(source, &like);
    if (result < 0) {
        return result == -ENOENT ? PMG_OK : os_result(result, "examine", source);
    }
    mode_t open = like.st_mode & (S_ISDIR(like.st_mode) ? S_IXGRP | S_IXOTH : S_IRGRP | S_IROTH);
    mode_t closed = (open & S_IRWXG ? 0 : S_IRWXG) | (open & S_IRWXO ? 0 : S_IRWXO);
    int descriptor = os_calls->open(directory, O_RDONLY | O_DIRECTORY | O_NOFOLLOW, 0);
    TRY(os_result(descriptor, "open", directory));
    result = os_calls->stat_file(descriptor, &own);
    if (result == 0 && (own.st_mode & closed)) {
        /* A file system without permissions refuses. */
        (void)os_calls->set_permissions(descriptor, own.st_mode & ALLPERMS & ~closed);
    }
    os_calls->close(descriptor);
    return os_result(result, "examine", directory);
}

pmg_status os_sync_directory_from(const char *path, const char *function, int line) {
    os_calls->announce_sync(function, line);
    return os_result(os_calls->sync_directory(path), "sync the directory", path);
}

pmg_status os_rename(const char *from, const char *to) {
    return os_result(os_calls->rename(from, to, 0), "rename a file to", to);
}

pmg_status os_rename_new(const char *from, const char *to) {
    int result = os_calls->rename(from, to, RENAME_NOREPLACE);
    if (result == -EINVAL || result == -ENOSYS) { /* the file system lacks the flag */
        struct stat found;
        result = os_calls->stat_path(to, &found) == 0 ? -EEXIST : os_calls->rename(from, to, 0);
    }
    return os_result(result, "rename a file to", to);
}

pmg_status os_remove(const char *path) {
    return os_result(os_calls->remove(path), "remove", path);
}

pmg_status os_remove_if_empty(const char *path, bool *removed) {
    int result = os_calls->remove(path);
    *removed = result == 0;
    return result == -ENOTEMPTY || result == -EEXIST ? PMG_OK : os_result(result, "remove", path);
}

static pmg_status remove_child(void *directory, const char *name) {
    os_path child;
    TRY(os_path_join(&child, directory, name));
    return os_remove_tree(child.text);
}

/* Trying to remove first means that a symbolic link is never followed. */
pmg_status os_remove_tree(const char *path) {
    int result = os_calls->remove(path);
    if (result == -ENOTEMPTY || result == -EEXIST) {
        TRY(os_list(path, remove_child, (void *)path));
        result = os_calls->remove(path);
    }
    return result == -ENOENT ? PMG_OK : os_result(result, "remove", path);
}

pmg_status os_free_space(const char *path, uint64_t *bytes) {
    struct statvfs disk;
    TRY(os_result(os_calls->stat_disk(path, &disk), "find the free space of", path));
    *bytes = (uint64_t)disk.f_bavail * disk.f_frsize;
    return PMG_OK;
}

pmg_status os_list(const char *directory, os_name_fn visit, void *context) {
    DIR *listing;
    TRY(os_result(os_calls->open_directory(directory, &listing), "list", directory));
    pmg_status status = PMG_OK;
    while (status == PMG_OK) {
        errno = 0;
        const struct dirent *entry = readdir(listing);
        if (!entry) {
            status = os_result(-errno, "list", directory);
            break;
        }
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0) {
            status = visit(context, entry->d_name);
        }
    }
    (void)closedir(listing);
    return status;
}

pmg_status os_foreign_write_begin(const char *path) {
    return os_result(os_calls->foreign_write_begin(path), "write", path);
}

pmg_status os_foreign_write_end(const char *path) {
    return os_result(os_calls->foreign_write_end(path), "sync", path);
}

void os_foreign_open_begin(void) {
    reserve_standard_streams();
}
