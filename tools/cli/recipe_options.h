/* The flags that say which graph to generate. */
#ifndef SKERRY_TOOLS_CLI_RECIPE_OPTIONS_H
#define SKERRY_TOOLS_CLI_RECIPE_OPTIONS_H

#include "lib/generate/recipe.h"
#include "tools/cli/arguments.h"

enum { RECIPE_FLAGS = 8 };

/* The flags as they were given; it starts zeroed. What they may hold depends on the kind. */
typedef struct {
    Argument given[RECIPE_FLAGS];
} RecipeOptions;

/* Returns whether the flag is one of theirs. */
bool recipe_options_take(RecipeOptions *options, Argument argument);

/* `kind` may be NULL. Refuses values out of range, and flags that the kind lacks or needs. */
skerry_status recipe_options_settle(const RecipeOptions *options, const char *kind, Recipe *recipe,
                                    Error *error);

#endif
