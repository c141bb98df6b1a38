/* Lists as values. A value of type PMG_LIST holds items of one type, encoded in its bytes, so it is
 * borrowed, copied and compared as bytes are. Included by pmagraph.h. */
#ifndef PMAGRAPH_LISTS_H
#define PMAGRAPH_LISTS_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Makes a list of a copy of `items`, an array of int64_t, double, bool, pmg_value (each a string)
 * or float. Release it with pmg_list_free(). */
PMG_API pmg_status pmg_list_make(pmg_item_type type, const void *items, size_t count,
                                 pmg_value *list);

/* Releases the bytes of a list that pmg_list_make() made. */
PMG_API void pmg_list_free(pmg_value *list);

/* The type of a list's items, or 0 if the value is no list. */
PMG_API pmg_item_type pmg_list_type(const pmg_value *list);

/* The number of a list's items, or 0 if the value is no list. */
PMG_API size_t pmg_list_count(const pmg_value *list);

/* One item, or PMG_NOT_FOUND past the end. A float32 is given as a double, and a string borrows the
 * list's bytes. */
PMG_API pmg_status pmg_list_item(const pmg_value *list, size_t at, pmg_value *item);

/* Copies all the items into an array like the one that pmg_list_make() takes. */
PMG_API pmg_status pmg_list_copy(const pmg_value *list, void *items);

#ifdef __cplusplus
}
#endif

#endif
