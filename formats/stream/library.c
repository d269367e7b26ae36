#include "formats/stream/library.h"

#include <assert.h>
#include <dlfcn.h>
#include <link.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static Library *loaded;
static unsigned users; /* of all hosts */

static bool bind_symbols(const Library *library, void *handle)
{
    for (const LibrarySymbol *symbol = library->symbols; symbol->name; symbol++) {
        void *address = dlsym(handle, symbol->name);
        if (!address)
            return false;
        memcpy(symbol->pointer, &address, sizeof address);
    }
    return true;
}

/* The first failure is that of the likeliest file, and so is the one to report. */
static void try_file(Library *library, const char *file)
{
    if (library->handle || !file || !*file)
        return;
    void *handle = dlopen(file, RTLD_LAZY | RTLD_LOCAL);
    if (handle && bind_symbols(library, handle)) {
        library->handle = handle;
        library->next = loaded;
        loaded = library;
    } else if (!library->failure[0]) {
        snprintf(library->failure, sizeof library->failure, "%s", dlerror());
    }
}

const char *library_load(Library *library)
{
    if (!library->handle && !library->failure[0]) {
        const char *chosen = getenv(library->variable);
        bool is_chosen = chosen && *chosen;
        if (is_chosen && strcmp(chosen, "none") == 0)
            snprintf(library->failure, sizeof library->failure, "%s is none", library->variable);
        else
            try_file(library, chosen);
        for (size_t i = 0; i < LIBRARY_FILES && !is_chosen; i++)
            try_file(library, library->files[i]);
    }
    return library->handle ? NULL : library->failure;
}

typedef struct {
    ElfW(Addr) base; /* of the library */
    bool is_reached;
} ObjectWalk;

/* What a library has brought with it follows it in the list. Pages that cannot be written come back
 * from their file if they are used again. */
static int drop_code(struct dl_phdr_info *object, size_t size, void *state)
{
    (void)size;
    ObjectWalk *walk = state;
    uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);
    walk->is_reached |= object->dlpi_addr == walk->base;
    for (size_t i = 0; i < object->dlpi_phnum && walk->is_reached; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        uintptr_t start = divide_up(object->dlpi_addr + segment->p_vaddr, page) * page;
        uintptr_t end = (object->dlpi_addr + segment->p_vaddr + segment->p_filesz) / page * page;
        if (segment->p_type == PT_LOAD && !(segment->p_flags & PF_W) && start < end)
            madvise((void *)start, end - start, MADV_DONTNEED); // NOLINT(performance-no-int-to-ptr)
    }
    return 0;
}

/* dlclose would not do: it leaves a library in C++ where it is. */
static void put_to_rest(void)
{
    for (const Library *library = loaded; library; library = library->next) {
        struct link_map *map = NULL;
        if (library->at_rest)
            library->at_rest();
        if (dlinfo(library->handle, RTLD_DI_LINKMAP, (void *)&map) == 0)
            dl_iterate_phdr(drop_code, &(ObjectWalk){.base = map->l_addr});
    }
    if (loaded)
        malloc_trim(0);
}

void library_enter(Host *host)
{
    host->reserve.users++;
    users++;
}

void library_leave(Host *host)
{
    assert(host->reserve.users > 0 && users > 0);
    if (--users == 0)
        put_to_rest();
    if (--host->reserve.users > 0)
        return;
    host_free(host, host->reserve.block);
    host->reserve = (LibraryReserve){0};
}

skerry_status library_reserve(Host *host, size_t bytes)
{
    LibraryReserve *reserve = &host->reserve;
    assert(reserve->users > 0);
    if (bytes <= reserve->bytes)
        return SKERRY_OK;
    host_free(host, reserve->block);
    reserve->block = host->allocate(host->state, bytes);
    reserve->bytes = reserve->block ? bytes : 0;
    if (reserve->block)
        return SKERRY_OK;
    error_set(host->error, SKERRY_ERROR_MEMORY,
              "the library for this format needs %zuM on each rank, which the memory cap does not "
              "leave; raise --memory, or use fewer ranks",
              (size_t)divide_up(bytes, MIB));
    return SKERRY_ERROR_MEMORY;
}
