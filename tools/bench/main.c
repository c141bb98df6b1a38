#include "tools/bench/baseline.h"
#include "tools/bench/report/report.h"
#include "tools/bench/workloads/workloads.h"

#include <getopt.h>
#include <stdlib.h>

enum { MIN_SCALE = 12, MAX_SCALE = 26, MAX_THREADS = 1024, USAGE_STATUS = 2 };
enum { MIN_PEOPLE = 100, QUICK_PEOPLE = 6000, USUAL_PEOPLE = 1000000, MAX_PEOPLE = 100000000 };

static const char usage[] =
    "Usage: pmagraph-bench [OPTION]... [ROW]...\n"
    "Measures pmagraph beside its peers, and checks that all give the same answers.\n"
    "A ROW is a shell pattern, and selects the rows below it too. The default is all.\n"
    "\n"
    "  --list          print the rows and their sides, and measure nothing\n"
    "  --sides LIST    only these sides: patterns, separated by commas\n"
    "  --scale S       of the large graphs, 12 to 26 (22); the small ones have S - 2\n"
    "  --people N      in 'people' and 'links', with 8 edges for each (1000000)\n"
    "  --baseline DIR  run 'people' also on the libraries in another build folder\n"
    "  --ladybug FILE  and on Ladybug, with this Python, which has it installed\n"
    "  --seconds T     the least that a stream of updates runs (3)\n"
    "  --threads N     for every side that can use them (all cores)\n"
    "  --quick         tiny graphs and single trials, to check the answers alone\n"
    "  --dir DIR       on the disk to measure; inputs are kept there (build/bench)\n"
    "  --keep-stores   reuse pmagraph stores that an earlier build prepared\n"
    "  --json FILE     add the figures to those in FILE; targets are judged on them all\n"
    "  --report        measure nothing, and print the figures in that file\n"
    "  --plots DIR     draw the figures as SVG files\n"
    "\n"
    "Example: pmagraph-bench --scale 20 --sides pmagraph,LMDB lookup 'insert/*/10000'\n";

typedef struct request {
    bool report_only;
    const char *plots;
    text rows;
} request;

static _Noreturn void misuse(text problem) {
    fprintf(stderr, "pmagraph-bench: %s\nTry 'pmagraph-bench --help'.\n", problem.chars);
    exit(USAGE_STATUS);
}

static double number(const char *option, double least, double most, bool whole) {
    char *end;
    double value = strtod(optarg, &end);
    if (*end || !(value >= least && value <= most) || (whole && value != floor(value))) {
        misuse(format("%s takes a %snumber from %.10g to %.10g, not '%.40s'", option,
                      whole ? "whole " : "", least, most, optarg));
    }
    return value;
}

static void apply_option(int option, request *wanted) {
    switch (option) {
    case 'l':
        settings.list_only = true;
        break;
    case 'p':
        settings.sides = optarg;
        break;
    case 's':
        settings.scale = (int)number("--scale", MIN_SCALE, MAX_SCALE, true);
        break;
    case 'n':
        settings.people = (uint32_t)number("--people", MIN_PEOPLE, MAX_PEOPLE, true);
        break;
    case 'b':
        settings.baseline = optarg;
        break;
    case 'B': /* only baseline_measure() passes this */
        settings.baseline = optarg;
        settings.as_baseline = settings.as_child = true;
        baseline_check_libraries();
        break;
    case 'C': /* only for child_measure() */
        settings.as_child = true;
        break;
    case 'L':
        settings.ladybug = optarg;
        break;
    case 'S':
        settings.seconds = number("--seconds", 0.001, 3600, false);
        break;
    case 't':
        pmg_set_threads((int)number("--threads", 1, MAX_THREADS, true));
        break;
    case 'q':
        settings.quick = true;
        break;
    case 'd':
        settings.directory = optarg;
        break;
    case 'k':
        settings.keep_stores = true;
        break;
    case 'j':
        settings.json = optarg;
        break;
    case 'r':
        wanted->report_only = true;
        break;
    case 'P':
        wanted->plots = optarg;
        break;
    case 'h':
        fputs(usage, stdout);
        exit(0);
    default:
        misuse(format("wrong usage"));
    }
}

static void parse(int argc, char **argv, request *wanted) {
    static const struct option options[] = {
        {"list", no_argument, NULL, 'l'},           {"sides", required_argument, NULL, 'p'},
        {"scale", required_argument, NULL, 's'},    {"people", required_argument, NULL, 'n'},
        {"baseline", required_argument, NULL, 'b'}, {"as-baseline", required_argument, NULL, 'B'},
        {"as-child", no_argument, NULL, 'C'},       {"ladybug", required_argument, NULL, 'L'},
        {"seconds", required_argument, NULL, 'S'},  {"threads", required_argument, NULL, 't'},
        {"quick", no_argument, NULL, 'q'},          {"dir", required_argument, NULL, 'd'},
        {"keep-stores", no_argument, NULL, 'k'},    {"json", required_argument, NULL, 'j'},
        {"report", no_argument, NULL, 'r'},         {"plots", required_argument, NULL, 'P'},
        {"help", no_argument, NULL, 'h'},           {0}};
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        apply_option(option, wanted);
    }
    for (int i = optind; i < argc; i++) {
        wanted->rows = format("%s%s%s", wanted->rows.chars, i > optind ? "," : "", argv[i]);
        settings.rows = wanted->rows.chars;
    }
    if (!settings.scale) {
        settings.scale = settings.quick ? MIN_SCALE : 22;
    }
    if (!settings.people) {
        settings.people = settings.quick ? QUICK_PEOPLE : USUAL_PEOPLE;
    }
    if (settings.seconds == 0) {
        settings.seconds = settings.quick ? 0.01 : 3;
    }
    if (!settings.directory[0]) {
        misuse(format("--dir takes the path of a directory"));
    }
    if (wanted->report_only && !settings.json) {
        misuse(format("--report needs --json FILE"));
    }
}

static void measure_selected(void) {
    static void (*const workloads[])(void) = {
        measure_commits, measure_updates,      measure_growth,          measure_latency,
        measure_reads,   measure_analytics,    measure_algorithms,      measure_loading,
        measure_space,   measure_opening,      measure_cloning,         measure_limited,
        measure_people,  measure_links,        measure_property_arrays, measure_in_place,
        measure_layouts, measure_transactions, measure_serial_shares};
    if (!settings.list_only) {
        files_make_directory(settings.directory);
    }
    for (size_t i = 0; i < COUNT(workloads); i++) {
        workloads[i]();
    }
    files_remove(files_scratch().chars);
    if (!figures_wanted()) {
        misuse(format("no row matches; --list shows them all"));
    }
}

static void print_selected(void) {
    size_t count;
    const figure *all = figures_all(&count);
    if (!count) {
        die("there are no figures in %s", settings.json);
    }
    for (size_t i = 0; i < count; i++) {
        if (figure_wanted(all[i].row, all[i].side)) {
            report_figure(&all[i]);
        }
    }
}

int main(int argc, char **argv) {
    static request wanted;
    parse(argc, argv, &wanted);
    if (settings.json) {
        report_load(settings.json);
    }
    if (wanted.report_only) {
        print_selected();
    } else {
        measure_selected();
    }
    if (settings.list_only || settings.as_child) {
        return 0;
    }
    if (settings.quick) {
        puts("All answers agree. These graphs are too small to judge targets by.");
    } else {
        report_targets();
    }
    if (wanted.plots) {
        report_plots(wanted.plots);
    }
    return 0;
}
