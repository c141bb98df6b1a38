#ifndef PMG_API_SUPPORT_NULL_H
#define PMG_API_SUPPORT_NULL_H

#include "pmagraph.h"

/* Returns PMG_INVALID from a public call if that argument of it is NULL. */
#define REFUSE_NULL(argument)                                                                      \
    do {                                                                                           \
        if (__builtin_expect(!(argument), 0)) {                                                    \
            (void)pmg_set_error(PMG_INVALID, "%s: `%s` is NULL", __func__, #argument);             \
            return PMG_INVALID;                                                                    \
        }                                                                                          \
    } while (0)

#endif
