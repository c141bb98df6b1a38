#include "api/formats/import/preview.h"

#include "api/formats/import/edge_copies.h"
#include "api/formats/text/message.h"
#include "api/formats/text/unicode.h"
#include "engine/base/check.h"

/* A column whose property's type is not known until every file has been read. */
typedef struct told_column {
    pmg_preview_column column;
    uint32_t file;
    uint32_t property;
} told_column;

typedef struct preview {
    pmg_import_preview whole; /* comes first, so that the caller's pointer leads back here */
    byte_array files;         /* of pmg_preview_file */
    byte_array columns;       /* of told_column */
    byte_array owned;         /* of void *: the memory that `whole` points into */
} preview;

void preview_free(preview *shown) {
    if (!shown) {
        return;
    }
    for (size_t i = 0; i < shown->owned.size / sizeof(void *); i++) {
        pmg_free(((void **)shown->owned.data)[i]);
    }
    bytes_free(&shown->owned);
    bytes_free(&shown->columns);
    bytes_free(&shown->files);
    pmg_free(shown);
}

void pmg_import_preview_free(pmg_import_preview *whole) {
    preview_free((preview *)whole);
}

/* Zeroed memory that lasts as long as the preview, or NULL. */
static void *own_array(intake *in, size_t count, size_t item_bytes) {
    if (!in->preview) {
        in->preview = pmg_alloc(1, sizeof *in->preview);
    }
    void *made = in->preview ? pmg_alloc(count + 1, item_bytes) : NULL;
    if (made && bytes_append(&in->preview->owned, (const void *)&made, sizeof made) != PMG_OK) {
        pmg_free(made);
        return NULL;
    }
    return made;
}

static char *own_bytes(intake *in, span bytes) {
    char *copy = own_array(in, bytes.bytes, 1);
    if (copy && bytes.bytes > 0) {
        memcpy(copy, bytes.at, bytes.bytes);
    }
    return copy;
}

static pmg_status own_text(intake *in, span text, const char **owned) {
    char *copy = own_bytes(in, text);
    if (!copy) {
        return PMG_NO_MEMORY;
    }
    unicode_mend(copy);
    *owned = copy;
    return PMG_OK;
}

pmg_status preview_add_column(intake *in, size_t position, span heading, const char *role,
                              uint32_t property_index) {
    if (!in->options.dry_run) {
        return PMG_OK;
    }
    told_column told = {
        {.position = position, .role = role}, intake_file_count(in), property_index};
    TRY(own_text(in, heading, &told.column.heading));
    return bytes_append(&in->preview->columns, &told, sizeof told);
}

static size_t told_count(const preview *shown) {
    return shown ? shown->columns.size / sizeof(told_column) : 0;
}

static const told_column *told_at(const preview *shown, size_t index) {
    return (const told_column *)shown->columns.data + index;
}

static bool was_told(const intake *in, uint32_t property_index) {
    for (size_t i = told_count(in->preview);
         i > 0 && told_at(in->preview, i - 1)->file == intake_file_count(in); i--) {
        if (told_at(in->preview, i - 1)->property == property_index) {
            return true;
        }
    }
    return false;
}

pmg_status preview_end_file(intake *in, const char *format, const char *encoding) {
    if (!in->options.dry_run) {
        return PMG_OK;
    }
    for (uint32_t i = 0; i < in->properties.count; i++) {
        const property *column = &in->properties.items[i];
        if (column->last_file == in->properties.file && !was_told(in, i)) {
            TRY(preview_add_column(in, 0, span_of(column->name), NULL, i));
        }
    }
    pmg_preview_file file = {.format = format};
    TRY(own_text(in, span_of(encoding), &file.encoding));
    return bytes_append(&in->preview->files, &file, sizeof file);
}

static pmg_preview_file *file_at(const intake *in, uint32_t index) {
    return (pmg_preview_file *)in->preview->files.data + index;
}

/* The columns were told file by file, so those of one file lie together. */
static pmg_status complete_files(intake *in) {
    size_t count = told_count(in->preview);
    pmg_preview_column *columns = own_array(in, count, sizeof *columns);
    const pmg_preview_column **pointers = own_array(in, count, sizeof(void *));
    if (!columns || !pointers) {
        return PMG_NO_MEMORY;
    }
    for (size_t i = 0; i < count; i++) {
        const told_column *told = told_at(in->preview, i);
        columns[i] = told->column;
        pointers[i] = &columns[i];
        if (told->property != NO_PROPERTY) {
            const property *column = &in->properties.items[told->property];
            columns[i].role = column->of_edges ? "edge property" : "vertex property";
            columns[i].type = property_kind_name(column);
            TRY(own_text(in, span_of(column->name), &columns[i].property));
        }
        pmg_preview_file *file = file_at(in, told->file);
        file->columns = file->column_count++ == 0 ? &pointers[i] : file->columns;
    }
    const pmg_preview_file **files = own_array(in, intake_file_count(in), sizeof(void *));
    TRY(files ? PMG_OK : PMG_NO_MEMORY);
    in->preview->whole = (pmg_import_preview){files, intake_file_count(in)};
    for (uint32_t i = 0; i < intake_file_count(in); i++) {
        files[i] = file_at(in, i);
        TRY(own_text(in, span_of(intake_file(in, i)->name), &file_at(in, i)->name));
        file_at(in, i)->edges = own_array(in, PMG_PREVIEW_EDGES, sizeof(void *));
        TRY(file_at(in, i)->edges ? PMG_OK : PMG_NO_MEMORY);
    }
    return PMG_OK;
}

static pmg_status own_name(intake *in, pmg_id vertex, pmg_name *name) {
    if (in->names == NAMING_NUMBERED) {
        *name = pmg_by_id(vertex);
        return PMG_OK;
    }
    char digits[20];
    span key = intake_key(in, vertex, digits);
    const char *copy = own_bytes(in, key);
    *name = pmg_key_bytes(copy, key.bytes);
    return copy ? PMG_OK : PMG_NO_MEMORY;
}

static pmg_status show_edge(intake *in, const block *part, size_t index, pmg_preview_edge *shown) {
    edge_copy edge = copy_of(rules_of(in, part->file), part, index, 0);
    double weight = block_edge_weight(part, index);
    *shown = (pmg_preview_edge){.line = block_line(part, index),
                                .serial = edge.serial,
                                .weight = isnan(weight) ? 1 : weight,
                                .has_serial = !edge.parallel,
                                .has_weight = !isnan(weight),
                                .properties = own_array(in, file_at(in, part->file)->column_count,
                                                        sizeof(pmg_preview_property))};
    TRY(shown->properties ? PMG_OK : PMG_NO_MEMORY);
    TRY(own_name(in, edge.source, &shown->source));
    TRY(own_name(in, edge.target, &shown->target));
    char digits[20];
    return edge.type == NO_WORD
               ? PMG_OK
               : own_text(in, key_text(&in->words, edge.type, digits), &shown->type);
}

/* A later value replaces an earlier one, as a GraphML value does its key's default. */
static pmg_status show_value(intake *in, pmg_preview_edge *edge, size_t room, const char *name,
                             pmg_value value) {
    pmg_preview_property *all = (pmg_preview_property *)edge->properties;
    size_t at = 0;
    while (at < edge->property_count && strcmp(all[at].name, name) != 0) {
        at++;
    }
    ASSERT(at < room);
    edge->property_count += at == edge->property_count;
    if (value.data) {
        value.data = own_bytes(in, (span){value.data, value.bytes});
        TRY(value.data ? PMG_OK : PMG_NO_MEMORY);
    }
    all[at].value = value;
    return own_text(in, span_of(name), &all[at].name);
}

/* Every value is converted, and not only those shown, since that is what counts the losses. */
static pmg_status show_block(intake *in, block *part) {
    pmg_preview_file *file = file_at(in, part->file);
    pmg_preview_edge **edges = (pmg_preview_edge **)file->edges + file->edge_count;
    size_t shown = 0;
    for (; shown < part->edge_count && file->edge_count < PMG_PREVIEW_EDGES; shown++) {
        edges[shown] = own_array(in, 1, sizeof(pmg_preview_edge));
        TRY(edges[shown] ? show_edge(in, part, shown, edges[shown]) : PMG_NO_MEMORY);
        file->edge_count++;
    }
    for (size_t at = 0; at < part->values.size;) {
        waiting_value given;
        at = values_read(&part->values, at, &given);
        property *column = &in->properties.items[given.property];
        char digits[TEXT_NUMBER_BYTES];
        pmg_value value;
        property_convert(column, property_type(column), &given, digits, &value,
                         &in->result.inexact_integers);
        if (value.type != 0 && column->of_edges && given.item < shown) {
            TRY(show_value(in, edges[given.item], file->column_count, column->name, value));
        }
    }
    return PMG_OK;
}

static pmg_status add_ids(id_set *set, const pmg_id *ids, size_t count) {
    for (size_t i = 0; i < count; i++) {
        TRY(id_set_add(set, ids[i]));
    }
    return PMG_OK;
}

static pmg_status show_blocks(intake *in, block_walk *walk, block *part, id_set *ids) {
    pmg_status status;
    while ((status = block_walk_next(walk, &in->options.progress, "checking")) == PMG_OK) {
        TRY(block_restore(part, &in->blocks, walk->round));
        TRY(show_block(in, part));
        if (in->names == NAMING_NUMBERED) {
            TRY(add_ids(ids, part->sources, part->edge_count));
            TRY(add_ids(ids, part->targets, part->edge_count));
            TRY(add_ids(ids, (const pmg_id *)part->vertices.data, block_vertex_count(part)));
        }
    }
    in->result.vertices = in->names == NAMING_NUMBERED ? ids->count : in->keys.count;
    return status == PMG_DONE ? PMG_OK : status;
}

pmg_status preview_finish(intake *in) {
    TRY(complete_files(in));
    block part = {0};
    id_set ids = {0};
    block_walk walk = {&in->blocks, .most_blocks = 1};
    pmg_status status = show_blocks(in, &walk, &part, &ids);
    block_walk_free(&walk);
    block_free(&part);
    id_set_free(&ids);
    in->result.preview = &in->preview->whole;
    return status;
}
