/* Which columns of a table are the source and the target, and what is said when that is a guess. */
#include "api/formats/read/assignment.h"
#include "api/formats/text/times.h"
#include "engine/base/text.h"

/* Counts of this size are more often times, in seconds or finer, than weights. It is the year 1973.
 */
#define LEAST_UNIX_TIME 100000000

typedef bool cell_test(span text);

typedef struct ends_guess {
    column_pair ends;  /* NO_COLUMN twice if the names say nothing */
    column_pair rival; /* other columns that are named as ends are; or NO_COLUMN twice */
    bool sure;
} ends_guess;

static bool is_date(span text) {
    int64_t unused = 0;
    return parse_time(text, &unused) != TIME_NONE ||
           (text.bytes > 3 && is_digit(text.at[0]) && is_digit(text.at[text.bytes - 1]) &&
            (text.at[1] == ':' || text.at[2] == ':') && text.bytes <= strlen("12:00:00"));
}

static bool is_unix_time(span text) {
    double value = 0;
    return parse_real(text, MARK_POINT, &value) != REAL_NONE && value >= LEAST_UNIX_TIME &&
           isfinite(value);
}

static bool is_word(span text) {
    return !spells_number(text);
}

static bool has_leading_zero(span text) {
    return text.bytes > 1 && text.at[0] == '0' && spells_integer(text);
}

/* Whether most of the column's first cells pass the test, of those that are not empty. */
static bool mostly(const assignment *work, size_t column, cell_test *test) {
    size_t passed = 0;
    size_t failed = 0;
    for (size_t i = work->first; i < work->sample->count; i++) {
        span text = sample_cell(&work->sample->rows[i], column);
        bool passes = text.bytes > 0 && test(text);
        passed += passes;
        failed += !passes && text.bytes > 0;
    }
    return passed > failed;
}

static bool both_mostly(const assignment *work, column_pair pair, cell_test *test) {
    return mostly(work, pair.source, test) && mostly(work, pair.target, test);
}

/* Whether some text is among the first cells of both columns. */
static bool share_a_value(const assignment *work, size_t one, size_t other) {
    const sample_row *rows = work->sample->rows;
    for (size_t i = work->first; i < work->sample->count; i++) {
        span text = sample_cell(&rows[i], one);
        for (size_t j = work->first; text.bytes > 0 && j < work->sample->count; j++) {
            if (span_equal(text, sample_cell(&rows[j], other))) {
                return true;
            }
        }
    }
    return false;
}

/* "start, end" and "from, to" also name the two ends of a period. */
static void weigh_rival(const assignment *work, ends_guess *guess) {
    const cell *names = work->names;
    bool period = names_period(names[guess->ends.source].text, names[guess->ends.target].text);
    if (!find_other_ends(names, work->named, guess->ends, &guess->rival) && period &&
        !find_affixed_ends(names, work->named, guess->ends, &guess->rival)) {
        (void)find_numbered_ends(names, work->named, guess->ends, &guess->rival);
    }
    bool dates = period && both_mostly(work, guess->ends, is_date);
    bool numbers = period && both_mostly(work, guess->ends, spells_number);
    bool has_rival = guess->rival.source != NO_COLUMN;
    if (has_rival && (dates || (numbers && guess->rival.source < guess->ends.source))) {
        *guess = (ends_guess){guess->rival, guess->ends, false};
    }
    bool follows_two = guess->ends.source >= 2 && guess->ends.target >= 2;
    guess->sure = !has_rival && !(dates && work->named > 3) && !(numbers && follows_two);
}

static ends_guess guess_by_names(const assignment *work) {
    const column_pair none = {NO_COLUMN, NO_COLUMN};
    ends_guess guess = {none, none, false};
    column_pair *ends = &guess.ends;
    column_pair leading = none;
    if (find_ends(work->names, work->named, &ends->source, &ends->target)) {
        weigh_rival(work, &guess);
    } else if (find_dotted_ends(work->names, work->named, &ends->source, &ends->target)) {
        guess.sure = work->file->in->options.property_graph;
    } else if (work->named > 2 && !find_numbered_ends(work->names, 2, none, &leading)) {
        (void)find_affixed_ends(work->names, work->named, none, ends);
    }
    return guess;
}

static bool is_unlike_an_end(const assignment *work, size_t column) {
    span name = work->names[column].text;
    return (column == 0 && names_row_number(name)) || names_time(name) || names_weight(name);
}

/* The first free column. In a header of more than two, those that are named as row numbers, times
 * or weights come last. */
static size_t next_free(const assignment *work) {
    for (size_t column = 0; work->named > 2 && column < work->named; column++) {
        if (!column_is_taken(work->layout, column) && !is_unlike_an_end(work, column)) {
            return column;
        }
    }
    size_t column = work->named > 2 && names_row_number(work->names[0].text);
    while (column_is_taken(work->layout, column)) {
        column++;
    }
    return column;
}

static pmg_status check_columns_apart(const table_layout *layout) {
    bool too_few = layout->source >= layout->width || layout->target >= layout->width;
    if (layout->type != NO_COLUMN && (layout->type >= layout->width || too_few)) {
        return pmg_set_error(
            PMG_INVALID,
            "an edge and its type need three columns; --delimiter says what separates them");
    }
    if (too_few) {
        return pmg_set_error(PMG_INVALID,
                             "an edge needs two columns; --delimiter says what separates "
                             "them, and --vertices takes a file of vertices");
    }
    if (layout->source == layout->target || layout->weight == layout->source ||
        layout->weight == layout->target) {
        return pmg_set_error(PMG_INVALID,
                             "the source, the target and the weight need a column each");
    }
    const size_t others[] = {layout->source, layout->target, layout->weight};
    bool shared = layout->type != NO_COLUMN && layout->type == layout->serial;
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        shared |=
            others[i] != NO_COLUMN && (others[i] == layout->type || others[i] == layout->serial);
    }
    return shared ? pmg_set_error(PMG_INVALID, "the type and the serial need columns of their own")
                  : PMG_OK;
}

/* Rows of a name and then numbers, under a header whose first cell is empty. */
static bool is_labelled_matrix(const assignment *work) {
    bool fits = work->named > 2 && work->names[0].text.bytes == 0 && mostly(work, 0, is_word);
    for (size_t column = 1; fits && column < work->named && column < SAMPLE_CELLS; column++) {
        fits = !mostly(work, column, is_word);
    }
    return fits;
}

static void note_named_ends(const assignment *work, column_pair rival) {
    const table_layout *layout = work->layout;
    char others[2 * sizeof(excerpt) + 32] = "";
    if (rival.source != NO_COLUMN && !column_is_taken(layout, rival.source)) {
        (void)snprintf(others, sizeof others, ", and not '%s' and '%s'",
                       SHOWN(work->names[rival.source].text),
                       SHOWN(work->names[rival.target].text));
    }
    note_to(&work->file->in->options.notes,
            "%s: took '%s' as the source and '%s' as the target%s; --source and "
            "--target choose others",
            work->file->window.name, SHOWN(work->names[layout->source].text),
            SHOWN(work->names[layout->target].text), others);
}

pmg_status assign_ends(assignment *work) {
    table_layout *layout = work->layout;
    const pmg_import_options *options = &work->file->in->options;
    TRY(choose_column(work, options->source, "--source", &layout->source));
    TRY(choose_column(work, options->target, "--target", &layout->target));
    if (!reader_drops_weights(work->file)) {
        TRY(choose_column(work, options->weight, "--weight", &layout->weight));
    }
    if (layout->source != NO_COLUMN && layout->target != NO_COLUMN) {
        return check_columns_apart(layout);
    }
    ends_guess guess = guess_by_names(work);
    if (guess.ends.source == NO_COLUMN && !options->source && is_labelled_matrix(work)) {
        return pmg_set_error(PMG_INVALID,
                             "this looks like a matrix with labels, which --format matrix reads; "
                             "--source and --target read it as a table of edges");
    }
    size_t *const ends[] = {&layout->source, &layout->target};
    const size_t named[] = {guess.ends.source, guess.ends.target};
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        if (*ends[i] == NO_COLUMN) {
            bool is_free = named[i] != NO_COLUMN && !column_is_taken(layout, named[i]);
            *ends[i] = is_free ? named[i] : next_free(work);
            guess.sure &= is_free || work->named == 2;
        }
    }
    TRY(check_columns_apart(layout));
    if (work->named > 0 && !guess.sure) {
        note_named_ends(work, guess.rival);
    }
    return PMG_OK;
}

/* As in "12 part_of 34", where the last number is more likely a target than a weight. */
static bool is_like_triples(const assignment *work) {
    return mostly(work, 1, is_word) && mostly(work, 2, spells_integer) &&
           (!mostly(work, 0, is_word) || mostly(work, 2, has_leading_zero) ||
            share_a_value(work, 0, 2));
}

/* Gives 0 unless the column holds only counts. */
static uint64_t greatest_count(const assignment *work, size_t column) {
    uint64_t greatest = 0, count;
    for (size_t i = work->first; i < work->sample->count; i++) {
        span text = sample_cell(&work->sample->rows[i], column);
        if (!text_read_count(text.at, text.bytes, UINT32_MAX, &count)) {
            return 0;
        }
        greatest = count > greatest ? count : greatest;
    }
    return greatest;
}

/* As in "9120 7 14305". A knowledge graph has far fewer relations than entities, so the outer
 * columns have numbers of one size, and the middle one has much smaller ones. */
static bool is_like_numbered_triples(const assignment *work) {
    enum { GAP = 4 };
    uint64_t head = greatest_count(work, 0), tail = greatest_count(work, 2);
    uint64_t relation = greatest_count(work, 1);
    return relation > 0 && GAP * relation < head && GAP * relation < tail && head < GAP * tail &&
           tail < GAP * head;
}

/* As in "20 11 12", where the second and third columns hold the same ids, and the first others. */
static bool has_time_first(const assignment *work) {
    if (mostly(work, 0, is_date) || mostly(work, 0, is_unix_time)) {
        return !mostly(work, 1, is_date) && !mostly(work, 1, is_unix_time);
    }
    const sample_row *rows = work->sample->rows;
    bool varies = !span_equal(sample_cell(&rows[work->first], 0),
                              sample_cell(&rows[work->sample->count - 1], 0));
    return varies && share_a_value(work, 1, 2) && !share_a_value(work, 0, 1) &&
           !share_a_value(work, 0, 2);
}

static bool has_arrows(const assignment *work) {
    bool arrows = work->layout->delimiter == BLANKS;
    for (size_t i = work->first; arrows && i < work->sample->count; i++) {
        arrows = span_among(sample_cell(&work->sample->rows[i], 1), "-> --> => -- <-> <- <--");
    }
    return arrows;
}

/* Three columns are most often two ends and a weight, so only rows that look otherwise get a note.
 */
static bool are_unnamed_ends_in_doubt(const assignment *work, size_t unknown_columns) {
    const pmg_import_options *options = &work->file->in->options;
    if ((options->source && options->target) || unknown_columns == 0 || work->layout->konect ||
        work->layout->dictionary) {
        return false;
    }
    return unknown_columns > 1 || options->source || options->target ||
           work->layout->weight == NO_COLUMN || is_like_triples(work) ||
           is_like_numbered_triples(work) || has_time_first(work);
}

pmg_status check_unnamed_ends(const assignment *work) {
    const table_layout *layout = work->layout;
    const pmg_import_options *options = &work->file->in->options;
    if (work->named > 0 || layout->width < 3 || work->first == work->sample->count) {
        return PMG_OK;
    }
    if (!options->source && !options->target && has_arrows(work)) {
        return pmg_set_error(PMG_INVALID,
                             "the second column holds arrows; give --source 1 --target 3 or the "
                             "reverse, and --undirected if the edges have no direction");
    }
    bool guessed_weight = !options->weight && layout->weight != NO_COLUMN;
    size_t known = 2 + (size_t)(layout->type != NO_COLUMN) + (layout->serial != NO_COLUMN) +
                   (options->weight != NULL);
    size_t unknown = layout->width > known ? layout->width - known : 0;
    const char *name = work->file->window.name;
    if (are_unnamed_ends_in_doubt(work, unknown)) {
        note_to(
            &options->notes,
            "%s: took columns %zu and %zu of %zu as the source and the target%s choose others%s",
            name, layout->source + 1, layout->target + 1, layout->width,
            guessed_weight ? ", and 3 as the weight; --source, --target and --weight"
                           : "; --source and --target",
            layout->width == 3 ? ", and --format triples reads head, relation and tail" : "");
    } else if (guessed_weight && !layout->konect &&
               (unknown > 1 || mostly(work, 2, is_unix_time))) {
        note_to(&options->notes,
                "%s: took column 3 as the weight%s; --weight chooses another or none, and "
                "--columns names them all",
                name, unknown > 1 ? "" : ", though it may hold times");
    }
    return PMG_OK;
}
