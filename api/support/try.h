#ifndef PMG_API_SUPPORT_TRY_H
#define PMG_API_SUPPORT_TRY_H

#include "pmagraph.h"

/* Returns from the caller with the status of a call that did not succeed. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        pmg_status tried_ = (call);                                                                \
        if (tried_ != PMG_OK) {                                                                    \
            return tried_;                                                                         \
        }                                                                                          \
    } while (0)

#endif
