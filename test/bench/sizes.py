"""Sizes against capacities, beside the best known totals and HiGHS."""
import json

import numpy as np

from measure import Timing, heading, report, time_query
from peers import has_peers, peer_python
from servers import SHARED_DATA, Session
from sized_markets import TOTALS, best_known, load_instance, read_instance

# It stops at our total, or once it has had ten times our time and at least 10 s.
HIGHS = """
import json, sys, time
import highspy, numpy as np
from scipy import sparse
from sized_markets import read_instance
costs, sizes, capacities = read_instance(sys.argv[1])
(workers, jobs), count = costs.shape, costs.size
rows = sparse.vstack([sparse.hstack([sparse.eye(jobs)] * workers),
                      sparse.block_diag(sizes[:, None, :])]).tocsr()
highs = highspy.Highs()
for option in dict(output_flag=False, threads=1, mip_rel_gap=0.0, time_limit=float(sys.argv[3]),
                   objective_target=float(sys.argv[2]) + 0.5).items():
    highs.setOptionValue(*option)
highs.addVars(count, np.zeros(count), np.ones(count))
highs.changeColsCost(count, np.arange(count), costs.ravel().astype(float))
highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
highs.addRows(jobs + workers, np.r_[np.ones(jobs), np.zeros(workers)],
              np.r_[np.ones(jobs), capacities], rows.nnz, rows.indptr, rows.indices, rows.data)
began = time.perf_counter()
highs.run()
print(json.dumps([time.perf_counter() - began, highs.getInfo().objective_function_value]))"""


def solve(db: Session, name: str) -> Timing:
    load_instance(db, *read_instance(name))
    timing = time_query(db, TOTALS)
    (total, left_open, _), = timing.result
    assert left_open == 0
    return timing._replace(result=total)


def known(db: Session) -> None:
    best = best_known()
    found = {name: solve(db, name) for name in best}
    small = [found[name].result == best[name] for name in best if name.startswith("gap")]
    above = {name: 100 * (found[name].result / best[name] - 1)
             for name in best if not name.startswith("gap")}
    for name in above if has_peers() else ():
        seconds, total = json.loads(peer_python(HIGHS, name, found[name].result,
                                                max(10.5, 10.5 * found[name].seconds)))
        report(f"{name}: {above[name]:.2f}% above", found[name],
               f"HiGHS: {100 * (total / best[name] - 1):.2f}%,", Timing(seconds, total),
               faster=10 if seconds > 10 else None)
    print(f"\ngap1 to gap12: the optimum on {sum(small)} of {len(small)}. Types c, d and e: "
          f"{np.mean(list(above.values())):.2f}% above the best known, and "
          f"{max(above.values()):.2f}% at worst.")


def large(db: Session, jobs: int) -> Timing:
    """Of rank 3, with sizes of 1 to 8 hours that fill 95% of the capacities."""
    db.rows(f"""DROP TABLE IF EXISTS hours; SELECT setseed(0); CREATE TABLE hours AS
                SELECT id, round((1 + 7 * random())::numeric, 2) AS size
                FROM generate_series(1, {jobs}) id""")
    timing = time_query(db, f"""
        SELECT 100 * max(gap) / sum(estimate), count(worker) FROM assign(random_market(500, {jobs}),
            (SELECT jsonb_agg(t) FROM (SELECT id, (SELECT sum(size) / 475 FROM hours) AS capacity
                                       FROM generate_series(1, 500) id) t),
            (SELECT jsonb_agg(hours) FROM hours))""")
    assert timing.result[0][1] == jobs
    return timing


def run(db: Session) -> None:
    heading("Sizes")
    whole = large(db, 20_000)
    report(f"500 x 20,000, 95% full: `gap` {whole.result[0][0]:.2f}%", whole, "a tenth of the jobs",
           large(db, 2000), at_most=20, megabytes=1024)
    if SHARED_DATA.is_dir():
        known(db)
    else:
        print("The known problems are skipped: ../shared/data is absent.")
