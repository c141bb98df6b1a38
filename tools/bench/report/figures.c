#include "tools/bench/report/figures.h"

#include "tools/bench/report/report.h"

#include <stdio.h>

/* Scores summed as floats, or in another order, differ by less than this. */
#define ROUNDING 1e-3

static figure figures[1024];
static size_t figure_count;
static bool any_wanted;

double samples_quantile(samples trials, double fraction) {
    return quantile(trials.values, trials.count, fraction);
}

bool figure_wanted(const char *row, const char *side) {
    bool wanted = matches(settings.rows, row) && matches(settings.sides, side);
    if (wanted && settings.list_only) {
        printf("%s\t%s\n", row, side);
    }
    any_wanted |= wanted;
    return wanted && !settings.list_only;
}

bool figures_wanted(void) {
    return any_wanted;
}

static bool answers_agree(double a, double b) {
    if (isnan(a) || isnan(b)) {
        return true;
    }
    return a == floor(a) && b == floor(b) ? a == b : fabs(a - b) <= ROUNDING * fabs(a);
}

void figure_keep(const figure *measured) {
    size_t place = figure_count;
    for (size_t i = 0; i < figure_count; i++) {
        const figure *other = &figures[i];
        if (strcmp(other->row, measured->row) != 0) {
            continue;
        }
        if (strcmp(other->side, measured->side) == 0) {
            place = i;
        } else if (!answers_agree(other->answer, measured->answer)) {
            die("%s: %s answers %.17g, but %s answers %.17g", other->row, measured->side,
                measured->answer, other->side, other->answer);
        }
    }
    if (place == COUNT(figures)) {
        die("more than %zu figures", COUNT(figures));
    }
    figures[place] = *measured;
    figure_count += place == figure_count;
}

void figure_record(const char *row, const char *side, const char *unit, double value,
                   const samples *trials, double answer) {
    if (!isfinite(value)) {
        (void)fprintf(stderr, "%s could not be measured for %s\n", row, side);
        return;
    }
    figure measured = {.value = value, .answer = answer, .trials = *trials};
    (void)snprintf(measured.row, sizeof measured.row, "%s", row);
    (void)snprintf(measured.side, sizeof measured.side, "%s", side);
    (void)snprintf(measured.unit, sizeof measured.unit, "%s", unit);
    figure_keep(&measured);
    report_figure(&measured);
    if (settings.json) {
        report_save(settings.json);
    }
}

void figure_record_median(const char *row, const char *side, const char *unit,
                          const samples *trials, double answer) {
    figure_record(row, side, unit, samples_quantile(*trials, 0.5), trials, answer);
}

void figure_record_one(const char *row, const char *side, const char *unit, double value) {
    figure_record(row, side, unit, value, &(samples){1, {value}}, NAN);
}

const figure *figures_all(size_t *count) {
    *count = figure_count;
    return figures;
}

const figure *figure_best(const char *row, const char *sides) {
    const figure *best = NULL;
    for (const figure *f = figures; f < figures + figure_count; f++) {
        if (strcmp(f->row, row) == 0 && matches(sides, f->side) &&
            (!best || (f->value > best->value) == matches("*/s", f->unit))) {
            best = f;
        }
    }
    return best;
}

double figure_value(const char *row, const char *sides) {
    const figure *best = figure_best(row, sides);
    return best ? best->value : NAN;
}
