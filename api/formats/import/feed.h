/* Hands the keys and the saved blocks of an intake to a load. */
#ifndef PMG_API_FORMATS_IMPORT_FEED_H
#define PMG_API_FORMATS_IMPORT_FEED_H

#include "api/formats/import/repeats.h"
#include "api/formats/import/stored_weights.h"

/* It frees the intake's keys and blocks as it goes. */
pmg_status intake_feed(intake *in, pmg_load *load, const repeats *repeated, stored_weights *stored);

#endif
