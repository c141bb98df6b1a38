/* The words of a change stream's line, and the numbers and values that they spell. */
#ifndef PMG_API_FORMATS_CHANGES_WORDS_H
#define PMG_API_FORMATS_CHANGES_WORDS_H

#include "pmagraph.h"

typedef enum word_form { WORD_NONE, WORD_BARE, WORD_QUOTED, WORD_HEX } word_form;

/* Decoded in place, and followed by a NUL. */
typedef struct change_word {
    word_form form;
    char *text;
    size_t bytes;
} change_word;

/* Takes the word at `*cursor`, in a line that ends with a NUL. At its end the form is WORD_NONE. */
pmg_status changes_next_word(char **cursor, change_word *word);

pmg_status changes_parse_weight(const change_word *word, double *weight);
pmg_status changes_parse_value(const change_word *word, pmg_value *value);

/* Exactly 16 hexadecimal digits. */
bool changes_parse_hex64(const char *text, size_t bytes, uint64_t *number);

/* The NaN that is written "nan". Any other is written with its bits: "nan(fff8000000000000)". */
#define CHANGES_PLAIN_NAN_BITS 0x7FF8000000000000u

#endif
