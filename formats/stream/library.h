/* Optional libraries, which are loaded only for a file that needs one, and the memory that they
 * take by themselves.
 *
 * The budget cannot see that memory, so a block that is never touched stands in for it. When the
 * last user leaves, the pages of the libraries' code go back to the system.
 */
#ifndef SKERRY_FORMATS_STREAM_LIBRARY_H
#define SKERRY_FORMATS_STREAM_LIBRARY_H

#include "formats/stream/host.h"

/* Declares a member that points to the function of that name. */
#define LIBRARY_POINTER(name) __typeof__(name) *(name);

typedef struct {
    const char *name;
    void *pointer; /* that gets the function's address */
} LibrarySymbol;

enum { LIBRARY_FILES = 3 };

/* It is static. Set the first three fields, and perhaps the fourth. */
typedef struct Library {
    const char *variable;             /* of the environment: the file to load instead, or "none" */
    const char *files[LIBRARY_FILES]; /* for dlopen, tried in turn; NULL and "" are passed over */
    const LibrarySymbol *symbols;     /* ends with a null name */
    void (*at_rest)(void);            /* frees what was kept from one file to the next */

    void *handle;
    struct Library *next;
    char failure[512];
} Library;

/* NULL if the library is loaded, and otherwise why it is not. Only the first call tries. */
const char *library_load(Library *library);

/* A thread calls this before it first uses a library that another thread has loaded. */
void library_begin_thread(const Library *library);

/* A reserve lasts until each user of the host that has entered has left. A parser is such a user
 * while it has a binary file open. */
void library_enter(Host *host);
void library_leave(Host *host);

/* Raises the reserve to at least so much. */
skerry_status library_reserve(Host *host, size_t bytes);

#endif
