#include "tools/bench/child.h"

#include "tools/bench/files.h"
#include "tools/bench/report/report.h"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

bool child_measure(const char *row, const char *variable, const char *option) {
    text figures = files_scratch();
    text program = files_this_program();
    text count = format("--people=%u", settings.people);
    text scale = format("--scale=%d", settings.scale);
    text seconds = format("--seconds=%g", settings.seconds);
    text threads = format("--threads=%d", pmg_threads());
    const char *arguments[16] = {"env",       variable,           program.chars, option,
                                 "--dir",     settings.directory, "--json",      figures.chars,
                                 count.chars, scale.chars,        seconds.chars, threads.chars,
                                 row};
    size_t used = 0;
    while (arguments[used]) {
        used++;
    }
    if (settings.quick) {
        arguments[used++] = "--quick";
    }
    if (settings.keep_stores) {
        arguments[used] = "--keep-stores";
    }
    pid_t child;
    int status;
    fflush(stdout);
    if (posix_spawnp(&child, "env", NULL, NULL, (char *const *)arguments, environ) != 0 ||
        waitpid(child, &status, 0) != child || status != 0) {
        return false;
    }
    report_load(figures.chars);
    if (settings.json) {
        report_save(settings.json);
    }
    return true;
}
