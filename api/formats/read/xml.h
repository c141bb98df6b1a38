/* Feeds a file to expat within the limits that hold for all XML: the depth of elements, the length
 * of a tag, and no entities of the file's own. */
#ifndef PMG_API_FORMATS_READ_XML_H
#define PMG_API_FORMATS_READ_XML_H

#include "api/formats/read/reader.h"
#include "engine/base/failure.h"

#include <expat.h>

/* Starts zeroed, but for the fields up to the callbacks. One that fails ends the reading. */
typedef struct xml_reader {
    reader *file;
    void *context;
    pmg_status (*start)(void *context, const char *name, const char **attributes);
    pmg_status (*end)(void *context);
    pmg_status (*text)(void *context, span text);
    pmg_status (*comment)(void *context, span text); /* may be NULL */

    size_t depth; /* of the element that starts, ends or holds the text; the outermost has 1 */
    XML_Parser parser;
    failure problem;
    XML_Index last_event;
    uint64_t default_bytes; /* that elements have been given so far */
} xml_reader;

pmg_status xml_read(xml_reader *xml);

/* The line of the event in hand. */
uint64_t xml_line(const xml_reader *xml);

/* Fails with the file and that line before the cause. */
pmg_status xml_refuse(const xml_reader *xml, const char *cause);

pmg_status xml_too_long(const xml_reader *xml);

/* Notes that an element gets defaults of so many bytes. Like entities, defaults could swell a small
 * file without end, so it gives PMG_LIMIT once they are out of all proportion to the file. */
pmg_status xml_count_defaults(xml_reader *xml, size_t bytes);

/* Adds a piece to the text of a value, which may not grow past the limit. */
pmg_status xml_gather(const xml_reader *xml, byte_array *value, span text);

/* An element's name without the prefix of its namespace. */
span xml_local_name(const char *name);

/* An attribute's value, or NULL. */
const char *xml_attribute(const char **attributes, const char *name);
span xml_attribute_or(const char **attributes, const char *name, const char *otherwise);

#endif
