/* Cuts a change stream into lines. Unlike the readers of graph files, it hands out a line as soon
 * as its end arrives, and never waits for more input than that. */
#ifndef PMG_API_FORMATS_CHANGES_LINES_H
#define PMG_API_FORMATS_CHANGES_LINES_H

#include "pmagraph/changes.h"

#include <iconv.h>

typedef struct changes_lines {
    int input;
    pmg_progress progress;
    uint64_t bytes_read;
    uint64_t bytes_in_file; /* 0 if not known */
    uint64_t number;        /* of the line that was last asked for, from 1 */

    /* UTF-8 from `start` to `end`, with no line end before `searched`. */
    char *text;
    size_t start, searched, end, capacity;
    bool encoding_known;
    bool after_return; /* a line feed that comes next belongs to the line before */
    bool at_end;

    /* For UTF-16: its decoder, and bytes that have not been through it. */
    iconv_t decoder;
    char *raw;
    size_t raw_bytes;
} changes_lines;

void changes_lines_init(changes_lines *lines, int input, pmg_progress progress);
void changes_lines_destroy(changes_lines *lines);

pmg_status changes_lines_report(const changes_lines *lines);

/* The next line, or PMG_DONE. A NUL takes the place of its end, and the caller may change it. */
pmg_status changes_lines_next(changes_lines *lines, char **line);

#endif
