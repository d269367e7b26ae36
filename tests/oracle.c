#include "oracle.h"

#include "testing.h"

typedef struct {
    Pair *arcs;     /* each edge in both directions, sorted */
    size_t *starts; /* of each vertex's arcs */
    size_t *stack;
    bool *seen;
} Search;

static int compare_keys(const void *left, const void *right)
{
    return compare_pairs(&(Pair){((const Pair *)left)->key, 0},
                         &(Pair){((const Pair *)right)->key, 0});
}

static uint64_t label_from(Answer *answer, Search *search, size_t first)
{
    uint64_t size = 0;
    size_t depth = 0;
    search->stack[depth++] = first;
    search->seen[first] = true;
    for (; depth > 0; size++) {
        size_t vertex = search->stack[--depth];
        answer->rows[vertex].value = answer->rows[first].key;
        for (size_t arc = search->starts[vertex]; arc < search->starts[vertex + 1]; arc++) {
            const Pair *row = bsearch(&(Pair){search->arcs[arc].value, 0}, answer->rows,
                                      answer->vertex_count, sizeof(Pair), compare_keys);
            size_t neighbour = (size_t)(row - answer->rows);
            if (!search->seen[neighbour])
                search->stack[depth++] = neighbour;
            search->seen[neighbour] = true;
        }
    }
    return size;
}

Answer oracle_solve(const Pair *edges, size_t count)
{
    size_t arcs = 2 * count;
    Answer answer = {.rows = must_allocate(arcs, sizeof(Pair)),
                     .components = must_allocate(arcs, sizeof(Pair))};
    Search search = {must_allocate(arcs, sizeof(Pair)), must_allocate(arcs, sizeof(size_t)),
                     must_allocate(arcs, sizeof(size_t)), must_allocate(arcs, sizeof(bool))};
    for (size_t i = 0; i < count; i++) {
        search.arcs[2 * i] = edges[i];
        search.arcs[2 * i + 1] = (Pair){edges[i].value, edges[i].key};
    }
    qsort(search.arcs, arcs, sizeof(Pair), compare_pairs);
    for (size_t i = 0; i < arcs; i++) {
        if (i == 0 || search.arcs[i].key != search.arcs[i - 1].key) {
            search.starts[answer.vertex_count] = i;
            answer.rows[answer.vertex_count++].key = search.arcs[i].key;
        }
    }
    search.starts[answer.vertex_count] = arcs;

    /* Vertices are tried in rising order, so each search starts from its component's smallest. */
    for (size_t vertex = 0; vertex < answer.vertex_count; vertex++) {
        if (search.seen[vertex])
            continue;
        uint64_t size = label_from(&answer, &search, vertex);
        answer.components[answer.component_count++] = (Pair){answer.rows[vertex].key, size};
        answer.largest = size > answer.largest ? size : answer.largest;
    }
    free(search.seen);
    free(search.stack);
    free(search.starts);
    free(search.arcs);
    return answer;
}

void oracle_free(Answer *answer)
{
    free(answer->components);
    free(answer->rows);
}
