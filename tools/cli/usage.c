/* A command's --help. */
#include "tools/cli/command.h"

enum { WIDTH = 80, HELP_COLUMN = 24 };

/* Prints `bytes` of words from `column` on, and starts further lines at `indent`. */
static void print_wrapped(FILE *out, const char *text, size_t bytes, int column, int indent) {
    const char *end = text + bytes;
    for (bool first = true; text < end; first = false) {
        int length = (int)strcspn(text, " \n");
        if (!first && column + 1 + length > WIDTH) {
            column = fprintf(out, "\n%*s", indent, "") - 1;
        } else if (!first) {
            column += fprintf(out, " ");
        }
        column += fprintf(out, "%.*s", length, text);
        text += length + 1;
    }
    fputc('\n', out);
}

static void print_details(FILE *out, const char *text) {
    for (bool in_table = false; text && *text;) {
        size_t length = strcspn(text, "\n");
        bool is_row = text[0] == ' ';
        if (length > 0 && !(is_row && in_table)) {
            fputc('\n', out);
        }
        if (is_row) {
            fprintf(out, "%.*s\n", (int)length, text);
        } else if (length > 0) {
            print_wrapped(out, text, length, 0, 0);
        }
        in_table = is_row;
        text += length + (text[length] == '\n');
    }
}

static void print_options(FILE *out, const cli_option *option) {
    for (; option && option->name; option++) {
        int column = fprintf(out, "  --%s%s%s", option->name, option->value ? " " : "",
                             option->value ? option->value : "");
        if (column + 2 > HELP_COLUMN) {
            fputc('\n', out);
            column = 0;
        }
        fprintf(out, "%*s", HELP_COLUMN - column, "");
        print_wrapped(out, option->help, strlen(option->help), HELP_COLUMN, HELP_COLUMN);
    }
}

void cli_print_example(FILE *out, const char *example) {
    fputs("\nExample:\n", out);
    for (const char *line = example; *line;) {
        size_t length = strcspn(line, "\n");
        fprintf(out, "  %.*s\n", (int)length, line);
        line += length + (line[length] == '\n');
    }
}

void cli_print_help(FILE *out, const char *invocation, const cli_command *command) {
    fprintf(out, "Usage: %s %s [OPTION]...\n\n%s.\n", invocation, command->operands,
            command->summary);
    print_details(out, command->details);
    fputs("\nOptions:\n", out);
    print_options(out, command->options);
    print_options(out, cli_common_options);
    cli_print_example(out, command->example);
}
