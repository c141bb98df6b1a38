#include "tools/cli/progress.h"

#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#define SECONDS_BEFORE_BAR 0.5
#define SECONDS_BETWEEN_FRAMES 0.1

enum { BAR_CELLS = 30 };

static atomic_bool interrupted;
static bool bar_is_shown;
static double next_frame_at;

double cli_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static void note_interrupt(int signal_number) {
    (void)signal_number;
    interrupted = true;
}

/* A signal that we were started to ignore, as in a background job, stays ignored. Without
 * SA_RESTART, a wait for input ends at the signal. */
static void catch_once(int signal_number) {
    struct sigaction action;
    if (sigaction(signal_number, NULL, &action) == 0 && action.sa_handler != SIG_IGN) {
        action = (struct sigaction){.sa_handler = note_interrupt, .sa_flags = (int)SA_RESETHAND};
        sigaction(signal_number, &action, NULL);
    }
}

/* The line is cut to the terminal, since one that wraps cannot be drawn over. */
static void draw(const char *stage, uint64_t done, uint64_t total) {
    char line[160];
    if (total > 0) {
        double share = done < total ? (double)done / (double)total : 1;
        int cells = (int)(share * BAR_CELLS);
        snprintf(line, sizeof line, "[%.*s%*s] %3d%% %s", cells, "##############################",
                 BAR_CELLS - cells, "", (int)(share * 100), stage);
    } else {
        snprintf(line, sizeof line, "%s: %" PRIu64, stage, done);
    }
    struct winsize window = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
    fprintf(stderr, "\r%.*s\033[K", window.ws_col > 0 ? window.ws_col - 1 : 79, line);
    bar_is_shown = true;
}

static bool report_unseen(void *context, const char *stage, uint64_t done, uint64_t total) {
    (void)context, (void)stage, (void)done, (void)total;
    return !interrupted;
}

static bool report(void *context, const char *stage, uint64_t done, uint64_t total) {
    (void)context;
    double now = cli_seconds();
    if (now >= next_frame_at) {
        draw(stage, done, total);
        next_frame_at = now + SECONDS_BETWEEN_FRAMES;
    }
    return !interrupted;
}

pmg_progress cli_progress_unseen(void) {
    if (!interrupted) {
        catch_once(SIGINT);
        catch_once(SIGTERM);
    }
    return (pmg_progress){report_unseen, NULL};
}

pmg_progress cli_progress(void) {
    pmg_progress progress = cli_progress_unseen();
    if (isatty(STDERR_FILENO)) {
        progress.report = report;
        next_frame_at = cli_seconds() + SECONDS_BEFORE_BAR;
    }
    return progress;
}

void cli_progress_clear(void) {
    if (bar_is_shown) {
        fputs("\r\033[K", stderr);
        bar_is_shown = false;
    }
}

pmg_status cli_check_interrupt(void) {
    return interrupted ? pmg_set_error(PMG_CANCELLED, "cancelled") : PMG_OK;
}

void cli_note(const char *format, ...) {
    cli_progress_clear();
    va_list values;
    va_start(values, format);
    vfprintf(stderr, format, values);
    va_end(values);
    fputc('\n', stderr);
}
