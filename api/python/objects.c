/* As in Python's own API, a function that returns an object gives a new reference, or else NULL
 * with an exception set. One that returns a bool gives false for an exception. */
#include "api/python/objects.h"

#include "api/python/interpreter.h"
#include "pmagraph/changes.h"
#include "pmagraph/columns.h"

/* A datetime holds the years 1 to 9999. */
#define FIRST_DATETIME_MICROSECONDS (-62135596800LL * 1000000)
#define END_DATETIME_MICROSECONDS (253402300800LL * 1000000)

static PyObject *parse_time, *make_far_time, *make_floats, *edge_class;
static newfunc new_tuple;

void py_set_makers(void *time_parser, void *far_time_maker, void *floats_maker, void *edge) {
    PyGILState_STATE before = enter_python();
    parse_time = Py_NewRef((PyObject *)time_parser);
    make_far_time = Py_NewRef((PyObject *)far_time_maker);
    make_floats = Py_NewRef((PyObject *)floats_maker);
    edge_class = Py_NewRef((PyObject *)edge);
    void *slot = PyType_GetSlot(&PyTuple_Type, Py_tp_new);
    memcpy((void *)&new_tuple, (const void *)&slot, sizeof new_tuple); /* ISO C has no such cast */
    PyGILState_Release(before);
}

/* Gives up the lock, and passes on the exception if there is one. It cannot stay set, since cffi
 * would not raise it. */
static pmg_status leave_python(PyGILState_STATE before, bool succeeded, PyObject *list) {
    pmg_status status = PMG_OK;
    if (!succeeded && PyErr_ExceptionMatches(PyExc_UnicodeDecodeError)) {
        status = pmg_set_error(PMG_DAMAGED, "a string is not UTF-8; verify the store");
    } else if (!succeeded) {
        PyObject *kind, *error, *traceback;
        PyErr_Fetch(&kind, &error, &traceback);
        PyErr_NormalizeException(&kind, &error, &traceback);
        bool passed_on = !PyErr_GivenExceptionMatches(kind, PyExc_MemoryError) &&
                         PyList_Append(list, error) == 0;
        status = passed_on ? PMG_CANCELLED
                           : pmg_set_error(PMG_NO_MEMORY, "no memory for Python's objects");
        Py_DecRef(kind);
        Py_DecRef(error);
        Py_DecRef(traceback);
    }
    PyErr_Clear();
    PyGILState_Release(before);
    return status;
}

/* These three take over the reference to their last argument, which may be NULL. */
static PyObject *call_on(PyObject *function, PyObject *argument) {
    PyObject *result = argument ? PyObject_CallFunctionObjArgs(function, argument, NULL) : NULL;
    Py_DecRef(argument);
    return result;
}

static bool append_to(PyObject *list, PyObject *item) {
    bool appended = item && PyList_Append(list, item) == 0;
    Py_DecRef(item);
    return appended;
}

static bool put_field(PyObject *tuple, Py_ssize_t at, PyObject *item) {
    return item && PyTuple_SetItem(tuple, at, item) == 0;
}

/* ---- Values ---- */

/* The stable ABI has no datetime. Parsing one is much cheaper than adding a timedelta to 1970. */
static PyObject *object_of_time(int64_t microseconds) {
    if (microseconds < FIRST_DATETIME_MICROSECONDS || microseconds >= END_DATETIME_MICROSECONDS) {
        return call_on(make_far_time, PyLong_FromLongLong(microseconds));
    }
    static const char zone[] = "+00:00"; /* Python 3.10 does not read Z */
    char text[PMG_TIMESTAMP_TEXT_BYTES + sizeof zone];
    pmg_timestamp_format(microseconds, text);
    memcpy(text + strlen(text) - 1, zone, sizeof zone);
    return call_on(parse_time, PyUnicode_FromString(text));
}

static PyObject *object_of_scalar(const pmg_value *value) {
    switch (value->type) {
    case PMG_INT64:
        return PyLong_FromLongLong(value->integer);
    case PMG_DOUBLE:
        return PyFloat_FromDouble(value->real);
    case PMG_BOOL:
        return PyBool_FromLong(value->integer != 0);
    case PMG_STRING:
        return PyUnicode_DecodeUTF8(value->data, (Py_ssize_t)value->bytes, NULL);
    case PMG_TIMESTAMP:
        return object_of_time(value->integer);
    default:
        return PyBytes_FromStringAndSize(value->data, (Py_ssize_t)value->bytes);
    }
}

static PyObject *refuse_list(PyObject *unfinished) {
    Py_DecRef(unfinished);
    PyErr_SetString(PyExc_ValueError, "a list is malformed; verify the store");
    return NULL;
}

static PyObject *array_of_floats(const pmg_value *list) {
    size_t size = pmg_list_count(list) * sizeof(float);
    PyObject *bytes = PyByteArray_FromStringAndSize(NULL, (Py_ssize_t)size);
    if (bytes && pmg_list_copy(list, PyByteArray_AsString(bytes)) != PMG_OK) {
        return refuse_list(bytes);
    }
    return call_on(make_floats, bytes);
}

static PyObject *object_of_list(const pmg_value *list) {
    pmg_item_type type = pmg_list_type(list);
    if (type == 0 || type == PMG_ITEM_FLOAT32) {
        return type == 0 ? refuse_list(NULL) : array_of_floats(list);
    }
    PyObject *items = PyList_New(0);
    for (size_t at = 0, count = pmg_list_count(list); items && at < count; at++) {
        pmg_value item;
        if (pmg_list_item(list, at, &item) != PMG_OK) {
            return refuse_list(items);
        }
        if (!append_to(items, object_of_scalar(&item))) {
            Py_CLEAR(items);
        }
    }
    return items;
}

static PyObject *object_of_value(const pmg_value *value) {
    return value->type == PMG_LIST ? object_of_list(value) : object_of_scalar(value);
}

pmg_status py_append_value(const pmg_value *value, void *list) {
    PyGILState_STATE before = enter_python();
    return leave_python(before, append_to(list, object_of_value(value)), list);
}

/* ---- Columns ---- */

static pmg_value value_in_column(const py_column_arrays *column, size_t at) {
    if (column->type == 0) {
        return ((const pmg_value *)column->values)[at];
    }
    const pmg_span *span = (const pmg_span *)column->values + at;
    return (pmg_value){.type = column->type, .data = span->data, .bytes = span->bytes};
}

static bool make_each_object(const py_column_arrays *column, PyObject **objects) {
    for (size_t i = 0; i < column->count; i++) {
        if (!column->present[i]) {
            continue;
        }
        pmg_value value = value_in_column(column, i);
        PyObject *made = object_of_value(&value);
        if (!made) {
            return false;
        }
        Py_DecRef(objects[i]);
        objects[i] = made;
    }
    return true;
}

pmg_status py_make_objects(const py_column_arrays *column, void *objects, void *list) {
    PyGILState_STATE before = enter_python();
    return leave_python(before, make_each_object(column, (PyObject **)objects), list);
}

/* ---- Names and edges ---- */

static PyObject *object_of_name(const pmg_name *name) {
    return name->key
               ? PyUnicode_DecodeUTF8(name->key, (Py_ssize_t)name->key_bytes, "surrogateescape")
               : PyLong_FromUnsignedLong(name->id);
}

pmg_status objects_append_names(const pmg_name *names, size_t count, void *list) {
    PyGILState_STATE before = enter_python();
    bool succeeded = PyErr_CheckSignals() == 0;
    for (size_t i = 0; succeeded && i < count; i++) {
        succeeded = append_to(list, object_of_name(&names[i]));
    }
    return leave_python(before, succeeded, list);
}

/* Edges repeat a few types and names of properties. Sharing one str for each saves making and
 * hashing it again. A snapshot's texts never move, so the address tells which text it is. */
enum { WORD_SLOT_BITS = 5, WORD_SLOTS = 1 << WORD_SLOT_BITS };

typedef struct word_cache {
    const char *texts[WORD_SLOTS];
    PyObject *objects[WORD_SLOTS];

    /* Most edges also have the source of the one before. */
    pmg_id source;
    PyObject *source_object;
} word_cache;

static PyObject *object_of_word(word_cache *words, const char *text) {
    size_t slot = (uint64_t)(uintptr_t)text * 0x9E3779B97F4A7C15u >> (64 - WORD_SLOT_BITS);
    if (!words->objects[slot] || words->texts[slot] != text) {
        Py_DecRef(words->objects[slot]);
        words->texts[slot] = text;
        words->objects[slot] = PyUnicode_FromString(text);
    }
    return Py_XNewRef(words->objects[slot]);
}

static PyObject *object_of_source(word_cache *words, const pmg_name *source) {
    if (!words->source_object || words->source != source->id) {
        Py_DecRef(words->source_object);
        words->source = source->id;
        words->source_object = object_of_name(source);
    }
    return Py_XNewRef(words->source_object);
}

static PyObject *dict_of(word_cache *words, const property_record *properties, size_t first,
                         size_t end) {
    PyObject *dict = PyDict_New();
    for (size_t i = first; dict && i < end; i++) {
        PyObject *name = object_of_word(words, properties[i].name);
        PyObject *value = name ? object_of_value(&properties[i].value) : NULL;
        if (!value || PyDict_SetItem(dict, name, value) != 0) {
            Py_CLEAR(dict);
        }
        Py_DecRef(name);
        Py_DecRef(value);
    }
    return dict;
}

static PyObject *object_of_edge(word_cache *words, const edge_record *edge,
                                const property_record *properties, size_t first) {
    PyObject *fields = PyTuple_New(6);
    bool filled =
        fields && put_field(fields, 0, object_of_source(words, &edge->source)) &&
        put_field(fields, 1, object_of_name(&edge->target)) &&
        put_field(fields, 2,
                  edge->type[0] ? object_of_word(words, edge->type) : Py_NewRef(Py_None)) &&
        put_field(fields, 3, PyLong_FromUnsignedLongLong(edge->serial)) &&
        put_field(fields, 4, PyFloat_FromDouble(edge->weight)) &&
        put_field(fields, 5, dict_of(words, properties, first, first + edge->property_count));
    /* This is tuple.__new__(Edge, fields), which spares the named tuple's Python code. */
    PyObject *arguments = filled ? PyTuple_Pack(1, fields) : NULL;
    PyObject *made = arguments ? new_tuple((PyTypeObject *)edge_class, arguments, NULL) : NULL;
    Py_DecRef(arguments);
    Py_DecRef(fields);
    return made;
}

pmg_status objects_append_edges(const edge_record *edges, size_t count,
                                const property_record *properties, void *list) {
    word_cache words = {0};
    PyGILState_STATE before = enter_python();
    bool succeeded = PyErr_CheckSignals() == 0;
    for (size_t i = 0, used = 0; succeeded && i < count; used += edges[i++].property_count) {
        succeeded = append_to(list, object_of_edge(&words, &edges[i], properties, used));
    }
    for (size_t slot = 0; slot < WORD_SLOTS; slot++) {
        Py_XDECREF(words.objects[slot]);
    }
    Py_DecRef(words.source_object);
    return leave_python(before, succeeded, list);
}
