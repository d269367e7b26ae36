/* What every layer stands on: errors, the memory budget, arithmetic, hashes and the machine. */
#ifndef SKERRY_BASE_BASE_H
#define SKERRY_BASE_BASE_H

#include "lib/base/budget.h"
#include "lib/base/error.h"
#include "lib/base/hash.h"
#include "lib/base/machine.h"
#include "lib/base/numbers.h"

#endif
