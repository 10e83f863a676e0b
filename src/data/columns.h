/* Rows of named values as the user gave them: the attributes of ids, or the contexts of matches. */
#ifndef MATCHMC_COLUMNS_H
#define MATCHMC_COLUMNS_H

#include "data/id_table.h"

/* Stored values hold these numbers: append only. A category is a set of one tag. */
typedef enum { KIND_NUMBER, KIND_TAGS, KIND_VECTOR, KIND_NULL, KIND_COUNT } EntryKind;

/* An entry is a number, one tag, one number of a vector, or a null. A name's entries lie together.
 */
typedef struct {
    Ids names, tags;
    uint32_t rows;
    const uint32_t *start;       /* by row */
    const uint16_t *keys;        /* name * KIND_COUNT + kind */
    const double *values;        /* a number, or the index of a tag */
    const struct Schema *schema; /* NULL, or what they were interpreted by */
} Columns;

static inline uint32_t columns_entries(const Columns *columns)
{
    return columns->start[columns->rows];
}

/* Equal for rows that hold the same. */
uint64_t columns_digest(const Columns *columns, uint32_t row);

/* Row i is that of id i. */
typedef struct {
    Ids ids;
    Columns columns;
} Attributes;

/* All zeros is an empty one. It stays in the scope in which it got its first row. */
typedef struct {
    IdTable names, tags;
    uint32_t *start;
    uint16_t *keys;
    double *values;
    uint32_t rows, row_capacity, count, capacity, name;
} ColumnsBuilder;

/* An empty one that stays in the current scope. */
ColumnsBuilder columns_begin(void);
size_t columns_bytes(const ColumnsBuilder *builder);
/* Values go to the latest row and name. Each name comes once a row. */
void columns_open_row(ColumnsBuilder *builder);
void columns_open_name(ColumnsBuilder *builder, Id name);
void columns_add_tag(ColumnsBuilder *builder, Id tag);
/* Of any other kind. */
void columns_add(ColumnsBuilder *builder, EntryKind kind, double number);
/* Those of the latest row, to the single precision in which they are stored. Whole numbers stay,
 * since they may be tags. */
void columns_round_vectors(ColumnsBuilder *builder);
/* From a source's names and tags to one builder's, as far as they have been added. */
typedef struct {
    uint32_t *name_of, *tag_of;
} ColumnsMap;

ColumnsMap columns_map(const Columns *source);
void columns_add_row(ColumnsBuilder *builder, const Columns *source, uint32_t row, ColumnsMap map);

/* A builder's names and tags in order. The builder may go on once these are done with. */
typedef struct {
    const ColumnsBuilder *builder;
    Ids names, tags;
    uint32_t *name_places, *tag_places;
} SortedColumns;

SortedColumns columns_sort(const ColumnsBuilder *builder);
/* The columns_digest() that a row will have. */
uint64_t sorted_digest(const SortedColumns *sorted, uint32_t row);
/* These of the builder's rows. */
Columns columns_finish(const SortedColumns *sorted, const uint32_t *rows, uint32_t count);
/* All of them, each at its place; NULL keeps their order. */
Columns columns_in_order(const ColumnsBuilder *builder, const uint32_t *place);

/* These rows of them, with the same names and tags. */
Columns columns_picked(const Columns *columns, const uint32_t *rows, uint32_t count);
/* The same rows, less the entries of one name. */
Columns columns_without(const Columns *columns, uint32_t name);

/* The builder's i-th row is that of the table's i-th id. */
const Attributes *attributes_finish(const ColumnsBuilder *builder, const IdTable *ids);

#endif
