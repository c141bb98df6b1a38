/* Standard error: the progress bar, Ctrl-C, and notes. */
#ifndef PMG_TOOLS_CLI_PROGRESS_H
#define PMG_TOOLS_CLI_PROGRESS_H

#include "pmagraph.h"

/* For a long call's options. It draws a bar if standard error is a terminal and the work lasts.
 * From now on the first SIGINT or SIGTERM cancels at the next report, and a second one kills. */
pmg_progress cli_progress(void);

/* The same without the bar, for when someone is typing at the terminal. */
pmg_progress cli_progress_unseen(void);

/* Takes the bar off the screen; call it before printing results. */
void cli_progress_clear(void);

/* For loops of our own, after cli_progress(): PMG_CANCELLED once such a signal has come. */
pmg_status cli_check_interrupt(void);

/* Writes a line to standard error, clear of the bar. The newline is added. */
void cli_note(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* A monotonic clock. */
double cli_seconds(void);

#endif
