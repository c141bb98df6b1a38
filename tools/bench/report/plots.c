/* Small SVG plots: lines over a row's last number, or dots for each kernel. */
#include "tools/bench/files.h"
#include "tools/bench/report/report.h"
#include "tools/bench/sides/analyst.h"

enum { WIDTH = 640, HEIGHT = 300, LEFT = 50, RIGHT = 480, TOP = 34, BOTTOM = 254 };
enum { MAX_SERIES = 6 };

/* Okabe and Ito's, which tell apart for the colour-blind. */
static const char *const colors[MAX_SERIES] = {"#0072b2", "#d55e00", "#009e73",
                                               "#cc79a7", "#e69f00", "#56b4e9"};

typedef struct plot {
    text title;
    const char *x_title;
    const char *const *ticks; /* a name for each point, or NULL */
    size_t points;
    bool logarithmic;
    bool joined;
    const char *names[MAX_SERIES];
    double values[MAX_SERIES][MAX_SAMPLES]; /* NAN or 0 where there is none */
    double low;                             /* the ends of the y axis, in its own terms */
    double high;
} plot;

static double on_axis(const plot *p, double value) {
    return p->logarithmic ? log10(value) : value;
}

static double x_of(const plot *p, size_t point) {
    return LEFT + (RIGHT - LEFT) * ((double)point + 0.5) / (double)p->points;
}

static double y_of(const plot *p, double level) {
    return BOTTOM - (BOTTOM - TOP) * (level - p->low) / (p->high - p->low);
}

/* False if there is nothing to draw. */
static bool fit_axis(plot *p) {
    p->low = p->logarithmic ? INFINITY : 0;
    p->high = -INFINITY;
    for (size_t s = 0; s < MAX_SERIES; s++) {
        for (size_t i = 0; i < p->points; i++) {
            if (p->values[s][i] > 0) {
                p->low = fmin(p->low, floor(on_axis(p, p->values[s][i])));
                p->high = fmax(p->high, floor(on_axis(p, p->values[s][i])) + 1);
            }
        }
    }
    return isfinite(p->high);
}

static void label(FILE *svg, double x, double y, const char *anchor, const char *words) {
    fprintf(svg, "<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"%s\">%s</text>\n", x, y, anchor, words);
}

static void draw_axes(FILE *svg, const plot *p) {
    label(svg, LEFT, TOP - 14, "start", p->title.chars);
    label(svg, (LEFT + RIGHT) / 2.0, HEIGHT - 10, "middle", p->x_title);
    int step = 1 + (int)(p->high - p->low) / 10;
    for (int level = (int)p->low; level <= (int)p->high; level += step) {
        double y = y_of(p, level);
        fprintf(svg, "<path d=\"M%d %.0fH%d\" stroke=\"#ddd\"/>\n", LEFT, y, RIGHT);
        label(svg, LEFT - 5, y + 4, "end",
              format("%g", p->logarithmic ? pow(10, level) : level).chars);
    }
    for (size_t i = 0; p->ticks && i < p->points; i++) {
        label(svg, x_of(p, i), BOTTOM + 16, "middle", p->ticks[i]);
    }
}

/* Round caps make a dot of a path of no length. */
static void draw_series(FILE *svg, const plot *p, size_t s, int *legend_y) {
    text line = {{0}};
    text dots = {{0}};
    for (size_t i = 0; i < p->points; i++) {
        if (p->values[s][i] > 0) {
            text at = format("%.0f %.0f", x_of(p, i), y_of(p, on_axis(p, p->values[s][i])));
            line = format("%s%c%s", line.chars, line.chars[0] ? 'L' : 'M', at.chars);
            dots = format("%sM%sh0", dots.chars, at.chars);
        }
    }
    if (!dots.chars[0]) {
        return;
    }
    fprintf(svg, "<g stroke=\"%s\" fill=\"none\" stroke-linecap=\"round\">", colors[s]);
    if (p->joined) {
        fprintf(svg, "<path d=\"%s\" stroke-width=\"2\"/>", line.chars);
    }
    fprintf(svg, "<path d=\"%sM%d %dh0\" stroke-width=\"7\"/></g>\n", dots.chars, RIGHT + 16,
            *legend_y);
    label(svg, RIGHT + 26, *legend_y + 4, "start", p->names[s]);
    *legend_y += 18;
}

static void draw(plot *p, const char *directory, const char *name) {
    if (!fit_axis(p)) {
        return;
    }
    text path = format("%s/%s.svg", directory, name);
    FILE *svg = files_create(path.chars);
    fprintf(svg,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" "
            "font-family=\"sans-serif\" font-size=\"12\">\n"
            "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n",
            WIDTH, HEIGHT);
    draw_axes(svg, p);
    int legend_y = TOP;
    for (size_t s = 0; s < MAX_SERIES; s++) {
        draw_series(svg, p, s, &legend_y);
    }
    fputs("</svg>\n", svg);
    files_close(svg, path.chars);
}

static void plot_inserts(const char *directory, const char *name, int scale) {
    static const char *const ticks[] = {"1", "10", "100", "1k", "10k", "100k", "1M", "10M"};
    plot p = {format("Inserts into kron-%d, millions of edges a second", scale),
              "edges in a batch",
              ticks,
              COUNT(ticks) - (scale == small_scale()),
              .logarithmic = true,
              .joined = true};
    static const char *const durable[MAX_SERIES] = {"pmagraph", "LMDB", "SQLite", "RocksDB",
                                                    "Ladybug"};
    static const char *const in_memory[MAX_SERIES] = {"pmagraph", "BP-CSR", "CPMA"};
    memcpy(p.names, scale == small_scale() ? durable : in_memory, sizeof p.names);
    for (size_t s = 0; s < MAX_SERIES && p.names[s]; s++) {
        for (size_t i = 0, batch = 1; i < p.points; i++, batch *= 10) {
            p.values[s][i] =
                figure_value(format("insert/kron-%d/%zu", scale, batch).chars, p.names[s]);
        }
    }
    draw(&p, directory, name);
}

/* GAP has PageRank only in single precision. */
static void plot_analytics(const char *directory) {
    static const char *const labels[] = {"bfs",         "pagerank",  "wcc",
                                         "betweenness", "triangles", "sssp"};
    static const kernel shown[] = {BFS, PAGERANK_SINGLE, WCC, BETWEENNESS, TRIANGLES, SSSP};
    plot p = {format("Time as a share of GAP's; lower is better"), "", labels, COUNT(shown),
              .names = {"kron", "uniform", "grid"}};
    for (size_t s = 0; p.names[s]; s++) {
        for (size_t i = 0; i < COUNT(shown); i++) {
            text row = kernel_row(p.names[s], large_scale(), shown[i]);
            p.values[s][i] = figure_value(row.chars, "pmagraph") / figure_value(row.chars, "GAP");
        }
    }
    draw(&p, directory, "analytics");
}

static void plot_churn(const char *directory) {
    plot p = {format("Bytes per entry of kron-%d under churn", large_scale()),
              "time, until changes equal the entries in number", .joined = true,
              .names = {"live pages", "disk without the log"}};
    const figure *live = figure_best(format("space/kron-%d/churn", large_scale()).chars, "*");
    const figure *disk = figure_best(format("space/kron-%d/churn/disk", large_scale()).chars, "*");
    for (; live && disk && p.points < live->trials.count; p.points++) {
        p.values[0][p.points] = live->trials.values[p.points];
        p.values[1][p.points] = live->trials.values[p.points] * disk->trials.values[p.points];
    }
    draw(&p, directory, "churn");
}

void report_plots(const char *directory) {
    files_make_directory(directory);
    plot_inserts(directory, "inserts-durable", small_scale());
    plot_inserts(directory, "inserts-in-memory", large_scale());
    plot_analytics(directory);
    plot_churn(directory);
}
