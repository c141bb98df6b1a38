/* Plain file access for tests that inspect or damage a store. It goes around the system layer. */
#ifndef PMG_TESTS_SUPPORT_FILES_H
#define PMG_TESTS_SUPPORT_FILES_H

#include "tests/support/testing.h"

/* Release with free(). */
uint8_t *file_contents(const char *path, size_t *bytes);
void file_replace(const char *path, const void *data, size_t bytes);
void file_copy(const char *from, const char *to);
void file_overwrite(const char *path, uint64_t offset, const void *data, size_t bytes);
void file_flip_bit(const char *path, uint64_t offset, unsigned bit);
uint64_t file_length(const char *path);
bool file_exists(const char *path);

/* `to` must not exist. */
void tree_copy(const char *from, const char *to);
void tree_remove(const char *path);

/* Visits each file below `directory`, in the order of the names, by its path from there. */
typedef void (*tree_file_fn)(void *context, const char *relative_path);
void tree_visit(const char *directory, tree_file_fn visit, void *context);

#endif
