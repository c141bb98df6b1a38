/* What applying a change stream needs of its reader, beyond the public calls. */
#ifndef PMG_API_FORMATS_CHANGES_READ_H
#define PMG_API_FORMATS_CHANGES_READ_H

#include "pmagraph/changes.h"

/* For a `numbered` store, names are checked and turned into ids as they are read. */
pmg_status changes_open(int input, const char *name, bool numbered, pmg_progress progress,
                        pmg_changes **changes);

/* Tells the progress callback how far the input has been read; it may cancel. */
pmg_status changes_report(const pmg_changes *changes);

#define CHANGES_WHOLE_COMMIT UINT64_MAX

/* Puts the input's name and a line before the message of `status`: that of the change at `index` in
 * the last commit read, or else that of the commit's start. */
pmg_status changes_blame(const pmg_changes *changes, uint64_t index, pmg_status status);

#endif
