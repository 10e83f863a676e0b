/*
 * What a parallel plan of pairs() or fit() costs. The planner assumes that a partial result is
 * small, but ours holds every distinct pair, and the leader alone must receive and merge them.
 */
#include "pg/call.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"
#include "utils/syscache.h"

/* Measured: a parallel plan stops paying once a fifth of the rows are distinct pairs. */
enum { OPERATORS_A_PAIR = 15 };

static double input_rows(const PlannerInfo *root)
{
    if (root->join_rel_list != NIL)
        return ((const RelOptInfo *)llast(root->join_rel_list))->rows;
    double rows = 1;
    for (int i = 1; i < root->simple_rel_array_size; i++)
        if (root->simple_rel_array[i])
            rows = Max(rows, root->simple_rel_array[i]->rows);
    return rows;
}

static bool collects_rows(const Aggref *aggregate, Oid deserializer)
{
    HeapTuple entry = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate->aggfnoid));
    if (!HeapTupleIsValid(entry))
        return false;
    bool ours = ((Form_pg_aggregate)GETSTRUCT(entry))->aggdeserialfn == deserializer;
    ReleaseSysCache(entry);
    /* merge() takes values, whose sizes the planner cannot know. */
    return ours && list_length(aggregate->args) >= 2 &&
           exprType((Node *)linitial_node(TargetEntry, aggregate->args)->expr) !=
               aggregate->aggtype;
}

/* The distinct pairs that half of a group's rows hold, were workers and jobs independent. */
static double pairs_of_a_part(PlannerInfo *root, const Aggref *aggregate)
{
    double rows = input_rows(root), cells = 1, groups = 1;
    for (int i = 0; i < 2; i++)
        cells *= estimate_num_groups(
            root, list_make1(list_nth_node(TargetEntry, aggregate->args, i)->expr), rows, NULL,
            NULL);
    if (root->parse->groupClause != NIL)
        groups = estimate_num_groups(
            root, get_sortgrouplist_exprs(root->parse->groupClause, root->parse->targetList), rows,
            NULL, NULL);
    return cells * -expm1(-rows / groups / 2 / cells);
}

SQL_FUNCTION(matchmc_cost_of_parts)
{
    SupportRequestCost *request = (SupportRequestCost *)PG_GETARG_POINTER(0);
    if (!IsA(request, SupportRequestCost) || !request->root || request->node)
        PG_RETURN_POINTER(NULL);
    const Query *query = request->root->parse;
    List *terms = pull_var_clause((Node *)list_make2(query->targetList, query->havingQual),
                                  PVC_INCLUDE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS |
                                      PVC_RECURSE_PLACEHOLDERS);
    double pairs = 0;
    for (int i = 0; i < list_length(terms); i++) {
        const Aggref *term = list_nth(terms, i);
        if (IsA(term, Aggref) && collects_rows(term, request->funcid))
            pairs = fmax(pairs, pairs_of_a_part(request->root, term));
    }
    request->startup = 0;
    request->per_tuple = cpu_operator_cost * (1 + OPERATORS_A_PAIR * pairs);
    PG_RETURN_POINTER(request);
}
