#include "tools/bench/baseline.h"

#include "tools/bench/child.h"
#include "tools/bench/files.h"

#include <stdlib.h>

/* Where a build folder has its libraries. */
static const struct {
    const char *folder;
    const char *function;
} libraries[] = {{".", "pmg_open"}, {"api/formats", "pmg_import"}};

static text library_folder(size_t which) {
    text given = format("%s/%s", settings.baseline, libraries[which].folder);
    char *real = realpath(given.chars, NULL);
    if (!real) {
        die("%s is missing: --baseline takes a build folder of pmagraph", given.chars);
    }
    text folder = format("%s/", real);
    free(real);
    return folder;
}

/* The loader falls back on this build's libraries without a word. */
void baseline_check_libraries(void) {
    for (size_t i = 0; i < COUNT(libraries); i++) {
        text folder = library_folder(i);
        text loaded = files_library_of(libraries[i].function);
        if (strcmp(loaded.chars, format("%s%s", folder.chars, basename(loaded.chars)).chars) != 0) {
            die("%s has no %s: build its shared libraries", folder.chars, basename(loaded.chars));
        }
    }
}

void baseline_measure(const char *row) {
    text search = format("LD_LIBRARY_PATH=%s:%s%s%s", library_folder(0).chars,
                         library_folder(1).chars, getenv("LD_LIBRARY_PATH") ? ":" : "",
                         getenv("LD_LIBRARY_PATH") ? getenv("LD_LIBRARY_PATH") : "");
    if (!child_measure(row, search.chars, format("--as-baseline=%s", settings.baseline).chars)) {
        die("%s failed on the libraries of %s", row, settings.baseline);
    }
}
