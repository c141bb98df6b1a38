#include "tools/cli/preview.h"

#include "tools/cli/output.h"

#include <inttypes.h>

enum { HEADING_WIDTH = 24 };

static void put_text(const char *text) {
    cli_put_escaped(stdout, text, strlen(text));
}

static void print_column(const pmg_preview_column *column) {
    if (column->position > 0) {
        printf("  %6zu  ", column->position);
    } else {
        printf("  %6s  ", "");
    }
    put_text(column->heading);
    int width = 0;
    for (const char *at = column->heading; *at && width < HEADING_WIDTH; at++) {
        width += ((unsigned char)*at & 0xC0) != 0x80; /* the first byte of each character */
    }
    printf("%*s  %s", HEADING_WIDTH - width, "", column->role);
    if (column->property) {
        putchar(' ');
        put_text(column->property);
        printf(", %s", column->type);
    }
    putchar('\n');
}

static void put_properties(FILE *out, const pmg_preview_edge *edge) {
    json_object object = json_open(out);
    for (size_t i = 0; i < edge->property_count; i++) {
        json_put_value(json_member(&object, edge->properties[i].name), &edge->properties[i].value);
    }
    json_close(&object);
}

static void print_edge(const pmg_preview_edge *edge) {
    cli_put_text(stdout, "  ");
    if (edge->line > 0) {
        printf("line %" PRIu64 ": ", edge->line);
    }
    cli_put_name(stdout, edge->source, CLI_JSON);
    cli_put_text(stdout, " -> ");
    cli_put_name(stdout, edge->target, CLI_JSON);
    if (edge->has_weight) {
        cli_put_text(stdout, " weight=");
        cli_put_real(stdout, edge->weight);
    }
    if (edge->type) {
        cli_put_text(stdout, " type=");
        put_text(edge->type);
    }
    if (edge->serial > 0) {
        printf(" serial=%" PRIu64, edge->serial);
    }
    if (edge->property_count > 0) {
        putchar(' ');
        put_properties(stdout, edge);
    }
    putchar('\n');
}

void cli_print_preview(const pmg_import_preview *preview) {
    for (size_t i = 0; i < preview->file_count; i++) {
        const pmg_preview_file *file = preview->files[i];
        put_text(file->name);
        printf(": %s, %s\n", file->format, file->encoding);
        if (file->column_count > 0) {
            printf("  column  %-*s  read as\n", HEADING_WIDTH, "heading");
        }
        for (size_t column = 0; column < file->column_count; column++) {
            print_column(file->columns[column]);
        }
        for (size_t edge = 0; edge < file->edge_count; edge++) {
            print_edge(file->edges[edge]);
        }
        putchar('\n');
    }
    (void)fflush(stdout); /* so that it comes before the summary */
}

static void put_optional_text(json_object *object, const char *name, const char *text) {
    FILE *out = json_member(object, name);
    if (text) {
        json_put_string(out, text, strlen(text));
    } else {
        cli_put_text(out, "null");
    }
}

static void put_optional_count(json_object *object, const char *name, uint64_t count, bool known) {
    FILE *out = json_member(object, name);
    if (known) {
        cli_put_count(out, count);
    } else {
        cli_put_text(out, "null");
    }
}

static void json_put_column(FILE *out, const pmg_preview_column *column) {
    json_object object = json_open(out);
    put_optional_count(&object, "position", column->position, column->position > 0);
    put_optional_text(&object, "heading", column->heading);
    put_optional_text(&object, "role", column->role);
    put_optional_text(&object, "property", column->property);
    put_optional_text(&object, "type", column->type);
    json_close(&object);
}

static void json_put_edge(FILE *out, const pmg_preview_edge *edge) {
    json_object object = json_open(out);
    put_optional_count(&object, "line", edge->line, edge->line > 0);
    cli_put_name(json_member(&object, "source"), edge->source, CLI_JSON);
    cli_put_name(json_member(&object, "target"), edge->target, CLI_JSON);
    put_optional_text(&object, "type", edge->type);
    put_optional_count(&object, "serial", edge->serial, edge->has_serial);
    if (edge->has_weight) {
        json_put_real(json_member(&object, "weight"), edge->weight);
    } else {
        put_optional_text(&object, "weight", NULL);
    }
    put_properties(json_member(&object, "properties"), edge);
    json_close(&object);
}

static void json_put_file(FILE *out, const pmg_preview_file *file) {
    json_object object = json_open(out);
    put_optional_text(&object, "name", file->name);
    put_optional_text(&object, "format", file->format);
    put_optional_text(&object, "encoding", file->encoding);
    cli_put_text(json_member(&object, "columns"), "[");
    for (size_t i = 0; i < file->column_count; i++) {
        cli_put_text(out, i > 0 ? ", " : "");
        json_put_column(out, file->columns[i]);
    }
    cli_put_text(out, "]");
    cli_put_text(json_member(&object, "edges"), "[");
    for (size_t i = 0; i < file->edge_count; i++) {
        cli_put_text(out, i > 0 ? ", " : "");
        json_put_edge(out, file->edges[i]);
    }
    cli_put_text(out, "]");
    json_close(&object);
}

void json_put_preview(FILE *out, const pmg_import_preview *preview) {
    cli_put_text(out, "[");
    for (size_t i = 0; i < preview->file_count; i++) {
        cli_put_text(out, i > 0 ? ", " : "");
        json_put_file(out, preview->files[i]);
    }
    cli_put_text(out, "]");
}
