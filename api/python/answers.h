/* Runs queries, and appends their answers to a Python list. Each page of an answer is read without
 * the interpreter's lock, which is then taken once to make all the page's objects.
 *
 * PMG_CANCELLED means that Python raised an exception, such as that of Ctrl-C. It is then the last
 * item of the list. */
#ifndef PMG_API_PYTHON_ANSWERS_H
#define PMG_API_PYTHON_ANSWERS_H

#include "pmagraph/query.h"

/* Appends the names of the cursor's next vertices: `most` of them, unless the answer ends first. */
pmg_status py_take_found(pmg_snapshot *graph, pmg_found *found, uint64_t most, void *list);

/* Appends the names of all the vertices that are found. */
pmg_status py_find(pmg_snapshot *graph, const pmg_find_options *options, void *list);

/* Appends an Edge for each edge between two vertices. With one end, it takes that vertex's edges,
 * and with none, all edges. */
pmg_status py_edges(pmg_snapshot *graph, const pmg_edges_options *options, const pmg_name *ends,
                    size_t end_count, void *list);

/* The same for one key. With its bytes alone, the commonest query need not make a struct. */
pmg_status py_edges_of_key(pmg_snapshot *graph, const pmg_edges_options *options, const char *key,
                           size_t key_bytes, void *list);

#endif
