#include "api/python/answers.h"

#include "api/python/objects.h"
#include "engine/base/try.h"

/* Pages are large, since each has to win the lock from the program's other threads. Their arrays
 * start small, since most answers are short. */
enum { PAGE_ITEMS = 65536, FIRST_ROOM = 64 };

/* Doubles the room of an array, or gives it its first. NULL leaves it as it was. */
static void *grow(void *items, size_t *room, size_t item_bytes) {
    size_t wanted = *room ? 2 * *room : FIRST_ROOM;
    void *grown = pmg_realloc(items, wanted, item_bytes);
    *room = grown ? wanted : *room;
    return grown;
}

/* ---- Vertices ---- */

typedef struct name_page {
    pmg_name *names;
    size_t count, room;
} name_page;

static pmg_status read_names(pmg_snapshot *graph, pmg_found *found, size_t most, name_page *page) {
    pmg_id ids[FIRST_ROOM];
    for (page->count = 0; page->count < most;) {
        size_t left = most - page->count, count = 0;
        TRY(pmg_find_next(found, ids, left < FIRST_ROOM ? left : FIRST_ROOM, &count));
        if (page->count + count > page->room) {
            pmg_name *grown = grow(page->names, &page->room, sizeof *grown);
            if (!grown) {
                return PMG_NO_MEMORY;
            }
            page->names = grown;
        }
        for (size_t i = 0; i < count; i++) {
            TRY(pmg_vertex_name(graph, ids[i], &page->names[page->count++]));
        }
    }
    return PMG_OK;
}

pmg_status py_take_found(pmg_snapshot *graph, pmg_found *found, uint64_t most, void *list) {
    name_page page = {0};
    pmg_status status = PMG_OK;
    for (; status == PMG_OK && most > 0; most -= page.count) {
        status = read_names(graph, found, most < PAGE_ITEMS ? most : PAGE_ITEMS, &page);
        if (status == PMG_OK || status == PMG_DONE) {
            pmg_status made = objects_append_names(page.names, page.count, list);
            status = made == PMG_OK ? status : made;
        }
    }
    pmg_free(page.names);
    return status == PMG_DONE ? PMG_OK : status;
}

pmg_status py_find(pmg_snapshot *graph, const pmg_find_options *options, void *list) {
    pmg_found *found;
    TRY(pmg_find_open(graph, options, &found));
    pmg_status status = py_take_found(graph, found, UINT64_MAX, list);
    pmg_find_close(found);
    return status;
}

/* ---- Edges ---- */

typedef struct edge_page {
    edge_record *edges;
    size_t count, room;
    property_record *properties;
    size_t property_count, property_room;
} edge_page;

static pmg_status keep_property(void *context, const char *name, const pmg_value *value) {
    edge_page *page = context;
    if (page->property_count == page->property_room) {
        property_record *grown = grow(page->properties, &page->property_room, sizeof *grown);
        if (!grown) {
            return PMG_NO_MEMORY;
        }
        page->properties = grown;
    }
    page->properties[page->property_count++] = (property_record){name, *value};
    return PMG_OK;
}

/* Most edges share an end with the one before, which saves looking up its key. */
static pmg_status name_end(pmg_snapshot *graph, pmg_id id, const pmg_name *before, pmg_name *name) {
    if (before && before->id == id) {
        *name = *before;
        return PMG_OK;
    }
    TRY(pmg_vertex_name(graph, id, name));
    __builtin_prefetch(name->key); /* its bytes are read once the whole page is there */
    return PMG_OK;
}

static pmg_status read_edge(pmg_snapshot *graph, pmg_edge_cursor *cursor, edge_page *page) {
    pmg_edge edge;
    TRY(pmg_edges_next(cursor, &edge));
    if (page->count == page->room) {
        edge_record *grown = grow(page->edges, &page->room, sizeof *grown);
        if (!grown) {
            return PMG_NO_MEMORY;
        }
        page->edges = grown;
    }
    edge_record *record = &page->edges[page->count];
    const edge_record *before = page->count > 0 ? record - 1 : NULL;
    *record = (edge_record){.type = edge.type, .serial = edge.serial, .weight = edge.weight};
    TRY(name_end(graph, edge.source, before ? &before->source : NULL, &record->source));
    TRY(name_end(graph, edge.target, before ? &before->target : NULL, &record->target));
    size_t first_property = page->property_count;
    TRY(pmg_edges_properties(cursor, keep_property, page));
    record->property_count = page->property_count - first_property;
    page->count++;
    return PMG_OK;
}

static pmg_status take_edges(pmg_snapshot *graph, pmg_edge_cursor *cursor, void *list) {
    edge_page page = {0};
    pmg_status status = PMG_OK;
    while (status == PMG_OK) {
        page.count = page.property_count = 0;
        while (status == PMG_OK && page.count < PAGE_ITEMS) {
            status = read_edge(graph, cursor, &page);
        }
        if (status == PMG_OK || status == PMG_DONE) {
            pmg_status made = objects_append_edges(page.edges, page.count, page.properties, list);
            status = made == PMG_OK ? status : made;
        }
    }
    pmg_free(page.edges);
    pmg_free(page.properties);
    return status == PMG_DONE ? PMG_OK : status;
}

pmg_status py_edges(pmg_snapshot *graph, const pmg_edges_options *options, const pmg_name *ends,
                    size_t end_count, void *list) {
    pmg_id ids[2];
    for (size_t end = 0; end < end_count && end < 2; end++) {
        TRY(pmg_vertex_find(graph, ends[end], &ids[end]));
    }
    pmg_edge_cursor *cursor;
    TRY(pmg_edges_open(graph, options, &cursor));
    if (end_count == 0) {
        pmg_edges_from(cursor, 0, PMG_NO_ID);
    } else if (end_count == 1) {
        pmg_edges_of(cursor, ids[0]);
    } else {
        pmg_edges_between(cursor, ids[0], ids[1]);
    }
    pmg_status status = take_edges(graph, cursor, list);
    pmg_edges_close(cursor);
    return status;
}

pmg_status py_edges_of_key(pmg_snapshot *graph, const pmg_edges_options *options, const char *key,
                           size_t key_bytes, void *list) {
    pmg_name name = pmg_key_bytes(key, key_bytes);
    return py_edges(graph, options, &name, 1, list);
}
