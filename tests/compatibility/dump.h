/* What the parts of dump_store share. They are built once with the headers of each release, where
 * PMAGRAPH_TYPED_H tells the later releases from the first. */
#ifndef PMG_TESTS_COMPATIBILITY_DUMP_H
#define PMG_TESTS_COMPATIBILITY_DUMP_H

#include <pmagraph.h>
#ifdef PMAGRAPH_TYPED_H
#include <pmagraph/names.h>
#endif

/* ---- dump_values.c ---- */

/* Exits with that message unless the condition holds. */
void require(bool holds, const char *what);

/* Returns false at the end of an iteration, and exits on an error. */
bool ok(pmg_status status);

uint64_t bits_of(double real);

/* Each of these prints a space first. */
void print_real(double real);
void print_text(const void *data, size_t size);

/* Ends a line with a property, which must be the same in a listing and in a look-up. */
void print_named_value(const char *name, const pmg_value *listed, const pmg_value *found);

/* ---- dump_typed.c ---- */

/* Prints what release 1 did not have: labels, each edge with its type and serial, and indexes. */
void print_typed(pmg_snapshot *graph);

#endif
