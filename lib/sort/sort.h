/* The sorts of pairs, as code outside the library uses them. sorter.h explains the samplesort. */
#ifndef SKERRY_SORT_SORT_H
#define SKERRY_SORT_SORT_H

#include "lib/sort/batch.h"
#include "lib/sort/join.h"
#include "lib/sort/radix.h"
#include "lib/sort/resume_cursor.h"
#include "lib/sort/sampled_stream.h"
#include "lib/sort/sorter.h"

#endif
