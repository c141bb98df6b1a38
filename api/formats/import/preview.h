/* What a dry run shows: how each column of each file is read, and each file's first edges. */
#ifndef PMG_API_FORMATS_IMPORT_PREVIEW_H
#define PMG_API_FORMATS_IMPORT_PREVIEW_H

#include "api/formats/import/intake.h"

/* These two are for the file that is being read, and do nothing unless this is a dry run. The
 * second also lists the properties that the file has declared and that no column has named. */
pmg_status preview_add_column(intake *in, size_t position, span heading, const char *role,
                              uint32_t property_index);
pmg_status preview_end_file(intake *in, const char *format, const char *encoding);

/* Goes through the blocks as a delivery would, and completes the result with counts and a preview.
 */
pmg_status preview_finish(intake *in);

void preview_free(struct preview *shown);

#endif
