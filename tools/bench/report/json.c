/* {"figures": [{"row", "side", "unit", "value", "samples", "answer"}], "targets": [...]}
 * Only the figures are read back. A program that is measured apart may add its own to them. */
#include "tools/bench/files.h"
#include "tools/bench/report/report.h"

#include <jansson.h>
#include <unistd.h>

static figure read_figure(const char *path, json_t *object) {
    figure measured = {.answer = NAN};
    const char *row;
    const char *side;
    const char *unit;
    json_t *trials;
    json_error_t error;
    if (json_unpack_ex(object, &error, 0, "{s:s, s:s, s:s, s:F, s:o, s?F}", "row", &row, "side",
                       &side, "unit", &unit, "value", &measured.value, "samples", &trials, "answer",
                       &measured.answer) != 0) {
        die("%s: a figure is malformed: %s", path, error.text);
    }
    if (!memccpy(measured.row, row, 0, sizeof measured.row) ||
        !memccpy(measured.side, side, 0, sizeof measured.side) ||
        !memccpy(measured.unit, unit, 0, sizeof measured.unit)) {
        die("%s: a name is too long in the figure of %.80s", path, row);
    }
    for (size_t i = 0; i < json_array_size(trials); i++) {
        samples_add(&measured.trials, json_number_value(json_array_get(trials, i)));
    }
    return measured;
}

void report_load(const char *path) {
    if (access(path, F_OK) != 0) {
        return;
    }
    json_error_t error;
    json_t *root = json_load_file(path, 0, &error);
    if (!root) {
        die("%s:%d: %s", path, error.line, error.text);
    }
    json_t *figures = json_object_get(root, "figures");
    if (!json_is_array(figures)) {
        die("%s has no list of figures, so it is not the benchmark's; name another file", path);
    }
    for (size_t i = 0; i < json_array_size(figures); i++) {
        figure measured = read_figure(path, json_array_get(figures, i));
        figure_keep(&measured);
    }
    json_decref(root);
}

static json_t *write_figure(const figure *measured) {
    json_t *trials = json_array();
    for (size_t i = 0; i < measured->trials.count; i++) {
        json_array_append_new(trials, json_real(measured->trials.values[i]));
    }
    /* json_real() gives NULL for NAN, and "o*" then leaves the key out. */
    return json_pack("{s:s, s:s, s:s, s:f, s:o, s:o*}", "row", measured->row, "side",
                     measured->side, "unit", measured->unit, "value", measured->value, "samples",
                     trials, "answer", json_real(measured->answer));
}

static void add_verdict(void *targets, const verdict *result) {
    json_array_append_new(targets,
                          json_pack("{s:s, s:f, s:f, s:b}", "what", result->what, "value",
                                    result->value, result->at_least ? "at_least" : "at_most",
                                    result->target, "met", result->met));
}

void report_save(const char *path) {
    size_t count;
    const figure *all = figures_all(&count);
    json_t *figures = json_array();
    json_t *targets = json_array();
    for (size_t i = 0; i < count; i++) {
        json_array_append_new(figures, write_figure(&all[i]));
    }
    targets_judge(add_verdict, targets);
    json_t *root = json_pack("{s:s, s:s, s:i, s:i, s:o, s:o}", "version", pmg_version(), "simd",
                             pmg_simd(), "threads", pmg_threads(), "scale", settings.scale,
                             "figures", figures, "targets", targets);
    text draft = format("%s.draft", path);
    FILE *file = files_create(draft.chars);
    int failed = json_dumpf(root, file, JSON_INDENT(1));
    files_close(file, draft.chars);
    if (failed || rename(draft.chars, path) != 0) {
        die("cannot write %s", path);
    }
    json_decref(root);
}
