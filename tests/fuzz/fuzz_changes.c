/* The change stream's parser. Any text is read or refused with its line; and what is read, printed
 * and read again prints the same. */
#include "pmagraph/changes.h"
#include "tests/fuzz/support.h"

#include <sys/mman.h>
#include <unistd.h>

/* Prints the commits of `input` to a new file, up to the first that is refused. */
static int reprint(int input, pmg_status *ending) {
    int output = memfd_create("printed", 0);
    pmg_changes *reader = NULL;
    pmg_log_entry entry = {.size = sizeof entry};
    REQUIRE(output >= 0 && lseek(input, 0, SEEK_SET) == 0);
    REQUIRE_OK(pmg_changes_open(input, "text", &reader));
    while ((*ending = pmg_changes_next(reader, &entry)) == PMG_OK) {
        REQUIRE_OK(pmg_changes_write(output, &entry));
    }
    pmg_changes_close(reader);
    return output;
}

static char *contents(int file) {
    size_t bytes = (size_t)lseek(file, 0, SEEK_END);
    char *text = pmg_alloc(bytes + 1, 1);
    REQUIRE(text && pread(file, text, bytes, 0) == (ssize_t)bytes);
    close(file);
    return text;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    int input = memfd_create("input", 0);
    REQUIRE(input >= 0 && write(input, data, size) == (ssize_t)size);
    pmg_status ending = PMG_OK;
    int once = reprint(input, &ending);
    REQUIRE(ending == PMG_DONE || ((ending == PMG_INVALID || ending == PMG_LIMIT) &&
                                   strncmp(pmg_error_message(), "text:", 5) == 0));
    int twice = reprint(once, &ending);
    REQUIRE(ending == PMG_DONE);

    char *first = contents(once);
    char *second = contents(twice);
    REQUIRE(strcmp(first, second) == 0);
    pmg_free(first);
    pmg_free(second);
    close(input);
    return 0;
}
