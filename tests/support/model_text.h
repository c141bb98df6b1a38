/* Keys, property names and values, each kept once for the life of the process under a number, so
 * that the model's maps hold only numbers. */
#ifndef PMG_TESTS_SUPPORT_MODEL_TEXT_H
#define PMG_TESTS_SUPPORT_MODEL_TEXT_H

#include "pmagraph.h"

/* Equal values, bit for bit, get equal numbers, and none gets 0. */
uint64_t model_text_of(pmg_value value);

/* The value of a number. Its bytes never go away, and a NUL follows them. */
pmg_value model_text(uint64_t number);

bool model_values_equal(const pmg_value *left, const pmg_value *right);

#endif
