#include "pg/assign_arguments.h"

#include <math.h>

#include "utils/varlena.h"

#include "data/limits.h"
#include "data/meaning.h"
#include "estimate/row_times.h"
#include "estimate/setting.h"
#include "pg/arguments.h"
#include "pg/attribute_arguments.h"
#include "pg/market_arguments.h"
#include "pg/usage_warnings.h"
#include "pg/values.h"

enum {
    REWARDS,
    SIDE_ROWS,
    ALLOWED = SIDE_ROWS + SIDES,
    FORBIDDEN,
    MINIMIZE,
    MOVE_COST,
    PAIR_SIZES
};

typedef enum { KEY_OTHER, KEY_OWN_ID, KEY_ID, KEY_HOLDER, KEY_AMOUNT, KEY_OF_ROSTER } KeyKind;

static const char *const ROSTER_KEYS[] = {"seats", "min_seats", "group", "group_seats",
                                          "group_min_seats"};
static const char *const AMOUNTS[SIDES] = {"capacity", "size"};

typedef struct {
    KeyKind kind;
    bool is_column;
} Key;

/* One side's rows, in the order in which they came. */
typedef struct {
    int side;
    const Model *model; /* or NULL */
    IdTable names;
    Key *keys; /* by name */
    RosterBuilder roster;
    ColumnsBuilder columns;
    Id *holders;
    double *amounts;
    bool has_seats, has_amounts;
} SideRows;

/* But for case, underscores and a plural; or in a longer name, for a typing error. */
static bool is_near(Id key, const char *name)
{
    char letters[2][NAMEDATALEN] = {{0}};
    int lengths[2] = {0, 0}, sums[2] = {0, 0};
    Id both[2] = {key, {name, (uint32_t)strlen(name)}};
    for (int i = 0; i < 2 && key.length < NAMEDATALEN; i++) {
        for (const char *letter = both[i].text; letter < both[i].text + both[i].length; letter++)
            if (!strchr("_- ", *letter))
                sums[i] += letters[i][lengths[i]++] =
                    (char)(IS_HIGHBIT_SET(*letter) ? '?' : pg_ascii_tolower(*letter));
    }
    int distance =
        varstr_levenshtein(letters[0], lengths[0], letters[1], lengths[1], 1, 1, 1, true);
    bool plural = lengths[0] == lengths[1] + 1 && letters[0][lengths[1]] == 's';
    return lengths[1] > 0 && (distance == 0 || (distance == 1 && (lengths[1] > 4 || plural)) ||
                              (distance == 2 && lengths[1] > 3 && sums[0] == sums[1]));
}

static Key key_of(const SideRows *rows, Id name)
{
    int side = rows->side;
    const Model *model = rows->model;
    Key key = {key_is(name, SIDE_NAMES[side])           ? KEY_OWN_ID
               : key_is(name, "id")                     ? KEY_ID
               : side == JOBS && key_is(name, "worker") ? KEY_HOLDER
               : key_is(name, AMOUNTS[side])            ? KEY_AMOUNT
                                                        : KEY_OTHER,
               model && model_has_column(model, name) && !describes_side(model, !side, name) &&
                   (side == JOBS || !says_when(model, name))};
    const char *near = is_near(name, AMOUNTS[side]) ? AMOUNTS[side]
                       : is_near(name, "worker")    ? "worker"
                                                    : NULL;
    for (size_t at = 0; at < LENGTH_OF(ROSTER_KEYS); at++) {
        key.kind = key_is(name, ROSTER_KEYS[at]) ? KEY_OF_ROSTER : key.kind;
        near = is_near(name, ROSTER_KEYS[at]) ? ROSTER_KEYS[at] : near;
    }
    bool known =
        model && (model_has_column(model, name) ||
                  (model->contexts && ids_find(&model->contexts->encoding.names, name) != NO_ID));
    if (near && key.kind == KEY_OTHER && !known)
        ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                        errmsg("%s: the key \"%s\" is nearly \"%s\"", SIDE_PLURALS[side],
                               id_label(name), near),
                        errhint("Spell it so, or leave it out.")));
    return key;
}

static Key known_key(SideRows *rows, Id name)
{
    IdKey found = id_key(name);
    uint32_t count = rows->names.count, number = id_table_add(&rows->names, &found);
    if (number == count) {
        rows->keys =
            count & (count - 1) ? rows->keys : RESIZE(Key, rows->keys, 2 * (size_t)count + 1);
        rows->keys[number] = key_of(rows, name);
    }
    return rows->keys[number];
}

/* A number, or an interval in seconds. Returns what is wrong with it, or NULL. */
static const char *read_amount(JsonbValue *value, double *amount)
{
    Meaning text =
        value->type == jbvString ? meaning_of(json_string(value)) : (Meaning){TEXT_WORDS, 0};
    *amount = value->type == jbvNumeric ? json_number(value)
              : is_quantity(text.kind)  ? text.value
                                        : NAN;
    return *amount >= 0 && *amount <= MAX_REWARD
               ? NULL
               : psprintf("must be a finite number of 0 or more, not %s", json_label(value));
}

/* Returns what is wrong with it, or NULL. */
static const char *read_key(SideRows *rows, RosterRow *row, Id ids[2], Id name, JsonbValue *value)
{
    Key key = known_key(rows, name);
    uint32_t at = rows->roster.ids.count;
    if (key.is_column)
        add_key(&rows->columns, name, value);
    if (key.kind == KEY_OTHER || value->type == jbvNull)
        return NULL;
    rows->has_seats |= key.kind == KEY_OF_ROSTER && key_is(name, "seats");
    rows->has_amounts |= key.kind == KEY_AMOUNT;
    if (key.kind == KEY_AMOUNT) {
        /* A column of the model may have this name, and mean something else. */
        const char *wrong = read_amount(value, &rows->amounts[at]);
        rows->amounts[at] = wrong ? NAN : rows->amounts[at];
        return key.is_column ? NULL : wrong;
    }
    if (key.kind == KEY_OF_ROSTER)
        return read_roster_key(row, name, value);
    Id *id = key.kind == KEY_HOLDER ? &rows->holders[at] : &ids[key.kind == KEY_ID];
    return read_id(value, id) || key.kind == KEY_ID
               ? NULL
               : psprintf("must be a string or a number, not %s", json_label(value));
}

static void read_row(SideRows *rows, JsonbValue *entry)
{
    int side = rows->side;
    RosterRow row = {.limits = {NO_QUOTA, 0},
                     .entry = entry_with_seats(side == JOBS ? 1 : NO_QUOTA)};
    Id ids[2] = {{0}, {0}};
    const char *fault = NULL;
    rows->amounts[rows->roster.ids.count] = NAN;
    columns_open_row(&rows->columns);
    if (!json_is_object(entry) && !read_id(entry, ids))
        fault = psprintf("there is %s, not an id or a row", json_label(entry));
    for (Members keys = json_is_object(entry) ? members_of(entry->val.binary.data) : (Members){0};
         keys.iterator && next_member(&keys);) {
        const char *wrong = read_key(rows, &row, ids, keys.key, &keys.value);
        fault = wrong && !fault ? psprintf("\"%s\" %s", id_label(keys.key), wrong) : fault;
    }
    row.id = ids[0].text ? ids[0] : ids[1];
    check_roster_row(
        &row, &rows->roster, side,
        fault || row.id.text
            ? fault
            : psprintf("there is no id: \"%s\" and \"id\" are missing or null", SIDE_NAMES[side]));
    if (!roster_add(&rows->roster, row.id, row.entry))
        fail(FAULT_ARGUMENT, "%s: the id \"%s\" is repeated", SIDE_PLURALS[side], id_label(row.id));
}

static SideRows side_rows_from(FunctionCallInfo fcinfo, int side, const Model *model)
{
    SideRows rows = {.side = side, .model = model, .columns = columns_begin()};
    Jsonb *json = PG_ARGISNULL(SIDE_ROWS + side) ? NULL : PG_GETARG_JSONB_P(SIDE_ROWS + side);
    if (json && (!JB_ROOT_IS_ARRAY(json) || JB_ROOT_IS_SCALAR(json)))
        ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                        errmsg("%s must be an array of ids or of rows", SIDE_PLURALS[side]),
                        errhint("Build it with jsonb_agg(id) or jsonb_agg(row).")));
    size_t count = json ? JB_ROOT_COUNT(json) : 0;
    rows.holders = NEW_ZEROED(Id, count);
    rows.amounts = NEW(double, count);
    for (Members each = json ? members_of(&json->root) : (Members){0}; json && next_member(&each);)
        read_row(&rows, &each.value);
    return rows;
}

/* A worker without seats has one, unless none has any, or its capacity limits it. */
static void set_seats(SideRows *workers)
{
    for (uint32_t at = 0; at < workers->roster.ids.count; at++) {
        RosterEntry *entry = &workers->roster.entries[at];
        if (entry->seats == NO_QUOTA)
            entry->seats = workers->has_seats && !workers->has_amounts ? 1 : MAX_CAPACITY;
        if (entry->minimum > entry->seats)
            fail(FAULT_ARGUMENT, "workers: \"%s\" has min_seats of %u, but only 1 seat",
                 id_label(id_table_at(&workers->roster.ids, at)), entry->minimum);
    }
}

static const double *amounts_of(const SideRows *rows, const uint32_t *place)
{
    double *amounts = NEW(double, rows->roster.ids.count);
    for (uint32_t at = 0; at < rows->roster.ids.count; at++)
        if (isnan(amounts[place[at]] = rows->amounts[at]) && rows->side == WORKERS)
            fail(FAULT_ARGUMENT, "workers: \"%s\" has no capacity, but jobs have sizes",
                 id_label(id_table_at(&rows->roster.ids, at)));
    return amounts;
}

static bool has_sizes(const AssignRequest *request, const SideRows rows[SIDES])
{
    const Pairs *sizes = request->pair_sizes;
    for (Cell cell = {0}; sizes && next_cell(&sizes->pattern, &cell);)
        if (numbers_at(&sizes->mean, cell.number) < 0)
            fail(FAULT_ARGUMENT,
                 "sizes: a size must be 0 or more, not %.15g, for worker \"%s\" and job \"%s\"",
                 numbers_at(&sizes->mean, cell.number),
                 id_label(ids_at(&sizes->ids[WORKERS], cell.row)),
                 id_label(ids_at(&sizes->ids[JOBS], cell.column)));
    bool given[SIDES] = {rows[WORKERS].has_amounts, rows[JOBS].has_amounts || sizes};
    if (given[WORKERS] == given[JOBS] || rows[WORKERS].roster.ids.count == 0 ||
        rows[JOBS].roster.ids.count == 0)
        return given[WORKERS] && given[JOBS];
    int side = given[JOBS];
    const Model *model = request->rewards.model;
    if (sizes || !model ||
        !model_has_column(model, (Id){AMOUNTS[side], (uint32_t)strlen(AMOUNTS[side])}))
        fail(FAULT_ARGUMENT, "%s have a %s, but %s have no %s", SIDE_PLURALS[side], AMOUNTS[side],
             SIDE_PLURALS[!side], AMOUNTS[!side]);
    return false;
}

static const uint32_t *holders_of(const SideRows *jobs, const uint32_t *place, const Ids *workers)
{
    uint32_t *holders = NEW(uint32_t, jobs->roster.ids.count);
    for (uint32_t at = 0; at < jobs->roster.ids.count; at++) {
        uint32_t holder = jobs->holders[at].text ? ids_find(workers, jobs->holders[at]) : NO_ID;
        holders[place[at]] = holder == NO_ID && jobs->holders[at].text ? ABSENT_HOLDER : holder;
        check_cancel_at(at);
    }
    return holders;
}

static void check_usage(const AssignRequest *request)
{
    const Model *model = request->rewards.model;
    const Columns *columns = request->columns;
    if (columns[JOBS].names.count == 0)
        refuse_past_jobs(model, &request->terms.roster[JOBS].ids, "assign()");
    /* Rows say what a stranger is like. */
    bool warned = warn_of_market(&request->terms, scores_ids(request->rewards),
                                 columns[WORKERS].names.count + columns[JOBS].names.count == 0);
    if (!warned && model)
        warned = warn_of_values(model, &columns[JOBS], "jobs") ||
                 warn_of_values(model, &columns[WORKERS], "workers");
    if (!warned && model)
        warn_of_lacking_columns(model, columns, &request->terms.roster[JOBS].ids);
}

AssignRequest assign_arguments(FunctionCallInfo fcinfo)
{
    AssignRequest request = {.rewards = scores_from(PG_GETARG_DATUM(REWARDS))};
    request.minimize = bool_argument(fcinfo, MINIMIZE, "minimize");
    request.move_cost = float_argument(fcinfo, MOVE_COST, "move_cost", 0, MAX_REWARD);
    request.terms.allowed = optional_pairs(fcinfo, ALLOWED);
    request.terms.forbidden = optional_pairs(fcinfo, FORBIDDEN);
    request.pair_sizes = optional_pairs(fcinfo, PAIR_SIZES);
    SideRows rows[SIDES];
    uint32_t *places[SIDES];
    for (int side = 0; side < SIDES; side++)
        rows[side] = side_rows_from(fcinfo, side, request.rewards.model);
    bool sized = rows[WORKERS].has_amounts = has_sizes(&request, rows);
    set_seats(&rows[WORKERS]);
    request.even = !rows[WORKERS].has_seats && !sized;
    for (int side = 0; side < SIDES; side++) {
        request.terms.roster[side] = roster_finish(&rows[side].roster);
        id_table_sorted(&rows[side].roster.ids, &places[side]);
        request.columns[side] = columns_in_order(&rows[side].columns, places[side]);
    }
    request.holders = holders_of(&rows[JOBS], places[JOBS], &request.terms.roster[WORKERS].ids);
    request.capacities = sized ? amounts_of(&rows[WORKERS], places[WORKERS]) : NULL;
    request.sizes = sized ? amounts_of(&rows[JOBS], places[JOBS]) : NULL;
    check_usage(&request);
    return request;
}
