/* The libraries in this folder are preloaded into the programs under test. Each replaces a few
 * functions, and calls on the ones that it hides. */
#ifndef SKERRY_TESTS_PRELOAD_NEXT_H
#define SKERRY_TESTS_PRELOAD_NEXT_H

#include <dlfcn.h>

#define NEXT(function) (__extension__(__typeof__(&(function))) dlsym(RTLD_NEXT, #function))

#endif
