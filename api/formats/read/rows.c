#include "api/formats/read/rows.h"

#include "api/formats/import/new_keys.h"
#include "api/formats/text/cells.h"
#include "engine/base/check.h"
#include "engine/base/tasks.h"

enum { PIECES_PER_THREAD = 4, PARALLEL_BYTES = 64 << 10, PROBLEMS_KEPT = 5 };

typedef struct problem {
    uint64_t line; /* from 0 within the piece */
    pmg_status status;
    span row;
    size_t cause; /* its place in the job's `causes` */
} problem;

typedef struct job {
    piece work;
    uint64_t problem_count;
    byte_array problems; /* all of them for a file of skipped rows, and else the first few */
    byte_array causes;   /* C strings */
    failure fatal;       /* a failure that is not the fault of a row */
} job;

typedef struct row_pass {
    reader *file;
    const row_format *format;
    job *jobs;
    block **parts; /* of the jobs */
    size_t capacity;
    size_t count;
    size_t unsaved; /* the jobs of the last window */
    uint64_t rows;
} row_pass;

pmg_status piece_room(piece *work, size_t count, char **room) {
    if (work->scratch.size > 0 && count > work->scratch.capacity - work->scratch.size) {
        /* Keys point into it, so it cannot move. */
        TRY(bytes_append(&work->filled, &work->scratch, sizeof work->scratch));
        work->scratch = (byte_array){0};
    }
    if (work->scratch.size == 0) {
        TRY(bytes_reserve(&work->scratch, 2 * (size_t)(work->scan.end - work->start) + count));
    }
    *room = work->scratch.data + work->scratch.size;
    work->scratch.size += count;
    return PMG_OK;
}

static void clear_room(piece *work) {
    byte_array *filled = (byte_array *)work->filled.data;
    for (size_t i = 0; i < work->filled.size / sizeof *filled; i++) {
        bytes_free(&filled[i]);
    }
    work->filled.size = work->scratch.size = 0;
}

/* Keeps a bad row that began at `start`. Returns PMG_DONE if no more rows are to be read. */
static pmg_status keep_problem(const row_pass *pass, job *task, scanner start, pmg_status status) {
    const intake *in = pass->file->in;
    if (status != PMG_INVALID && status != PMG_LIMIT) {
        return status;
    }
    if (task->problem_count++ < PROBLEMS_KEPT || in->skipped_rows) {
        problem kept = {start.line, status, span_between(start.at, line_end(task->work.scan.at)),
                        task->causes.size};
        const char *cause = pmg_error_message();
        TRY(bytes_append(&task->causes, cause, strlen(cause) + 1));
        TRY(bytes_append(&task->problems, &kept, sizeof kept));
    }
    return in->options.skip_bad_rows && !pass->format->positional ? PMG_OK : PMG_DONE;
}

static pmg_status parse(const row_pass *pass, job *task) {
    const row_format *format = pass->format;
    const pair_shape *pairs = pass->file->in->plain ? NULL : format->pairs;
    bool marks_lines = pass->file->in->marks_lines;
    piece *work = &task->work;
    scanner *scan = &work->scan;
    for (; scan->at < scan->end; scan_next_line(scan)) {
        if (pairs) {
            uint64_t first_line = scan->line;
            TRY(read_pairs(*pairs, work));
            TRY(marks_lines ? block_mark_lines(&work->part, first_line, 1) : PMG_OK);
            if (scan->at == scan->end) {
                break;
            }
        }
        const char *start = scan->at;
        uint64_t line = scan->line;
        pmg_status status = format->read_row(format->context, work);
        if (status != PMG_OK) {
            TRY(keep_problem(pass, task, (scanner){.at = start, .line = line}, status));
        }
        TRY(marks_lines ? block_mark_lines(&work->part, line, 0) : PMG_OK);
    }
    return PMG_OK;
}

static pmg_status run_job(void *context, size_t number) {
    const row_pass *pass = context;
    job *task = &pass->jobs[number];
    block *part = &task->work.part;
    TRY(block_save(part, &pass->file->in->blocks));
    if (number < pass->count) {
        reader_prepare(pass->file, part);
        pmg_status status = parse(pass, task);
        failure_note(&task->fatal,
                     status == PMG_OK || status == PMG_DONE ? block_look_up(part) : status);
    }
    return PMG_OK;
}

static uint64_t count_rows(scanner scan) {
    uint64_t rows = 0;
    for (; scan.at < scan.end; scan_next_line(&scan)) {
        rows += !line_is_comment(scan.at);
    }
    return rows;
}

/* Cuts the whole rows in view into jobs, of which there may be none. */
static void cut_jobs(row_pass *pass) {
    reader *file = pass->file;
    span lines = window_lines(&file->window, SIZE_MAX);
    ASSERT(pass->capacity > 0);
    size_t share = lines.bytes / pass->capacity;
    for (pass->count = 0; lines.bytes > 0 && pass->count < pass->capacity; pass->count++) {
        const char *goal = lines.at + (share < lines.bytes ? share : lines.bytes - 1);
        const char *cut = pass->format->delimiter
                              ? rows_cut(reader_scanner(file, lines, 0), goal,
                                         pass->format->delimiter, file->window.ended)
                              : line_after(goal);
        if (cut == lines.at) {
            return;
        }
        job *task = &pass->jobs[pass->count];
        piece *work = &task->work;
        task->problem_count = task->problems.size = task->causes.size = 0;
        work->file = file;
        work->start = lines.at;
        work->scan = reader_scanner(file, span_between(lines.at, cut), 0);
        clear_room(work);
        work->row = pass->rows;
        pass->rows += pass->format->positional ? count_rows(work->scan) : 0;
        lines = span_after(lines, (size_t)(cut - lines.at));
    }
}

static pmg_status accept_job(const row_pass *pass, job *task) {
    reader *file = pass->file;
    size_t kept = task->problems.size / sizeof(problem);
    for (size_t i = 0; i < kept; i++) {
        const problem *found = (const problem *)task->problems.data + i;
        uint64_t line = file->line + found->line;
        const char *cause = task->causes.data + found->cause;
        TRY(pass->format->positional
                ? reader_fail(file, line, found->status, "%s", cause)
                : reader_bad_text(file, line, found->status, cause, found->row));
    }
    TRY(reader_locate(file, file->line + task->work.scan.line, failure_raise(&task->fatal)));
    file->skipped += task->problem_count - kept;
    uint64_t *lines = (uint64_t *)task->work.part.lines.data;
    for (size_t i = 0; i < task->work.part.lines.size / sizeof *lines; i++) {
        lines[i] += file->line;
    }
    TRY(reader_admit(file, &task->work.part));
    task->work.scan.line += file->line;
    reader_advance(file, &task->work.scan);
    return PMG_OK;
}

static pmg_status read_windows(row_pass *pass) {
    reader *file = pass->file;
    for (;;) {
        TRY(window_fill(&file->window, file->in->window_bytes));
        TRY(reader_progress(file));
        size_t in_view = window_view(&file->window).bytes;
        cut_jobs(pass);
        int threads = in_view >= PARALLEL_BYTES ? pmg_threads() : 1;
        TRY(tasks_run(pass->count > pass->unsaved ? pass->count : pass->unsaved, threads, run_job,
                      pass));
        pass->unsaved = pass->count;
        if (in_view == 0) {
            return PMG_OK;
        }
        TRY(pass->count == 0 ? reader_widen(file) : PMG_OK);
        TRY(file->in->plain ? PMG_OK : blocks_add_keys(pass->parts, pass->count));
        for (size_t i = 0; i < pass->count; i++) {
            TRY(accept_job(pass, &pass->jobs[i]));
        }
    }
}

pmg_status read_rows(reader *file, const row_format *format) {
    row_pass pass = {
        .file = file, .format = format, .capacity = (size_t)pmg_threads() * PIECES_PER_THREAD};
    pass.jobs = pmg_alloc(pass.capacity, sizeof *pass.jobs);
    pass.parts = pmg_alloc(pass.capacity, sizeof(block *));
    if (!pass.jobs || !pass.parts) {
        pmg_free(pass.jobs);
        pmg_free((void *)pass.parts);
        return PMG_NO_MEMORY;
    }
    for (size_t i = 0; i < pass.capacity; i++) {
        pass.parts[i] = &pass.jobs[i].work.part;
    }
    pmg_status status = read_windows(&pass);
    for (size_t i = 0; i < pass.capacity; i++) {
        block_free(&pass.jobs[i].work.part);
        clear_room(&pass.jobs[i].work);
        bytes_free(&pass.jobs[i].work.filled);
        bytes_free(&pass.jobs[i].work.scratch);
        bytes_free(&pass.jobs[i].work.cells);
        bytes_free(&pass.jobs[i].problems);
        bytes_free(&pass.jobs[i].causes);
    }
    pmg_free(pass.jobs);
    pmg_free((void *)pass.parts);
    return status;
}
