#include "api/formats/read/xml.h"

#include "api/formats/read/tokens.h"

const char *xml_attribute(const char **attributes, const char *name) {
    for (; *attributes; attributes += 2) {
        if (strcmp(attributes[0], name) == 0) {
            return attributes[1];
        }
    }
    return NULL;
}

span xml_attribute_or(const char **attributes, const char *name, const char *otherwise) {
    const char *value = xml_attribute(attributes, name);
    return span_of(value ? value : otherwise);
}

span xml_local_name(const char *name) {
    const char *colon = strrchr(name, ':');
    return span_of(colon ? colon + 1 : name);
}

uint64_t xml_line(const xml_reader *xml) {
    return XML_GetCurrentLineNumber(xml->parser) + xml->file->line - 1;
}

pmg_status xml_refuse(const xml_reader *xml, const char *cause) {
    return reader_fail(xml->file, xml_line(xml), PMG_INVALID, "%s", cause);
}

pmg_status xml_too_long(const xml_reader *xml) {
    return reader_fail(xml->file, xml_line(xml), PMG_LIMIT,
                       "a tag or a value is longer than the limit of %u bytes",
                       PMG_MAX_FIELD_BYTES);
}

pmg_status xml_count_defaults(xml_reader *xml, size_t bytes) {
    enum { FREE_MIB = 64, MOST_GROWTH = 256 };
    xml->default_bytes += bytes;
    if (xml->default_bytes <=
        ((uint64_t)FREE_MIB << 20) + MOST_GROWTH * (uint64_t)xml->last_event) {
        return PMG_OK;
    }
    return reader_fail(
        xml->file, xml_line(xml), PMG_LIMIT,
        "the defaults, copied to each node or edge, pass the limit of %d MiB plus %d "
        "times the file's size; shorten or remove them",
        FREE_MIB, MOST_GROWTH);
}

pmg_status xml_gather(const xml_reader *xml, byte_array *value, span text) {
    return value->size + text.bytes > PMG_MAX_FIELD_BYTES
               ? xml_too_long(xml)
               : bytes_append(value, text.at, text.bytes);
}

/* Expat may call again after it has been told to stop. */
static bool is_running(xml_reader *xml) {
    xml->last_event = XML_GetCurrentByteIndex(xml->parser);
    return !failure_seen(&xml->problem);
}

static void stop_on(xml_reader *xml, pmg_status status) {
    failure_note(&xml->problem, status);
    if (status != PMG_OK) {
        XML_StopParser(xml->parser, XML_FALSE);
    }
}

static pmg_status start_element(xml_reader *xml, const char *name, const char **attributes) {
    if (xml->depth == PMG_MAX_XML_DEPTH) {
        return reader_fail(xml->file, xml_line(xml), PMG_LIMIT,
                           "elements nest deeper than the limit of %u", PMG_MAX_XML_DEPTH);
    }
    if ((size_t)XML_GetCurrentByteCount(xml->parser) > PMG_MAX_FIELD_BYTES) {
        return xml_too_long(xml);
    }
    xml->depth++;
    return xml->start(xml->context, name, attributes);
}

static void on_start(void *xml, const XML_Char *name, const XML_Char **attributes) {
    if (is_running(xml)) {
        stop_on(xml, start_element(xml, name, attributes));
    }
}

static void on_end(void *context, const XML_Char *name) {
    (void)name;
    xml_reader *xml = context;
    if (is_running(xml)) {
        stop_on(xml, xml->end(xml->context));
        xml->depth--;
    }
}

static void on_text(void *context, const XML_Char *text, int length) {
    xml_reader *xml = context;
    if (is_running(xml)) {
        stop_on(xml, xml->text(xml->context, (span){text, (size_t)length}));
    }
}

static void on_comment(void *context, const XML_Char *text) {
    xml_reader *xml = context;
    if (is_running(xml) && xml->comment) {
        stop_on(xml, xml->comment(xml->context, span_of(text)));
    }
}

/* An inner DTD is where entities are declared, which can swell a small file without end. */
static void on_doctype(void *xml, const XML_Char *name, const XML_Char *system,
                       const XML_Char *public, int has_inner_dtd) {
    (void)name;
    (void)system;
    (void)public;
    if (has_inner_dtd) {
        stop_on(xml,
                xml_refuse(xml, "a DOCTYPE that declares entities or anything else is not read"));
    }
}

static pmg_status feed_parser(xml_reader *xml) {
    text_window *window = &xml->file->window;

    /* XML allows nothing before its declaration, and people leave empty lines there. */
    span text;
    TRY(tokens_next(xml->file, &text));
    for (XML_Index fed = 0;;) {
        /* Expat reads an unfinished tag afresh each time, so the steps grow with it. */
        size_t unfinished = (size_t)(fed - xml->last_event);
        if (unfinished > PMG_MAX_FIELD_BYTES) {
            return xml_too_long(xml);
        }
        TRY(window_fill(window, xml->file->in->window_bytes + unfinished / 4));
        TRY(reader_progress(xml->file));
        text = window_view(window);
        if (XML_Parse(xml->parser, text.at, (int)text.bytes, window->ended) != XML_STATUS_OK) {
            TRY(failure_raise(&xml->problem));
            return reader_fail(xml->file, xml_line(xml), PMG_INVALID,
                               "the XML is cut off or malformed: %s%s",
                               XML_ErrorString(XML_GetErrorCode(xml->parser)),
                               window->flawed ? "; --encoding names its encoding" : "");
        }
        fed += (XML_Index)text.bytes;
        window_consume_to(window, text.at + text.bytes);
        if (window->ended) {
            return PMG_OK;
        }
    }
}

pmg_status xml_read(xml_reader *xml) {
    xml->parser = XML_ParserCreate("UTF-8");
    if (!xml->parser) {
        return pmg_set_error(PMG_NO_MEMORY, "no memory to read %s", xml->file->window.name);
    }
    XML_SetUserData(xml->parser, xml);
    XML_SetElementHandler(xml->parser, on_start, on_end);
    XML_SetCharacterDataHandler(xml->parser, on_text);
    XML_SetCommentHandler(xml->parser, on_comment);
    XML_SetStartDoctypeDeclHandler(xml->parser, on_doctype);
    pmg_status status = feed_parser(xml);
    XML_ParserFree(xml->parser);
    xml->parser = NULL;
    return status;
}
