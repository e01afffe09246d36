"""Each solver's options that are known to leave its claims true. Under any other, `auto` must confirm them.

Seeds, limits, gaps and choices of heuristic change how long a proof takes, or whether there is one. A tolerance or a
cut-off changes what is proved. A name counts only as it is written here, since an abbreviation could be of anything.
"""

from collections.abc import Iterable
from fnmatch import fnmatchcase

HARMLESS = {
    "cpsat": """
        random_seed num_workers num_search_workers interleave_search max_time_in_seconds max_deterministic_time
        max_number_of_conflicts max_memory_in_mb absolute_gap_limit relative_gap_limit stop_after_first_solution
        cp_model_presolve cp_model_probing_level linearization_level cut_level symmetry_level search_branching
        optimize_with_core use_sat_inprocessing use_lns use_phase_saving randomize_search log_search_progress
        permute_variable_randomly max_num_cuts
    """,
    "highs": """
        random_seed threads parallel presolve time_limit mip_rel_gap mip_abs_gap mip_max_nodes mip_max_leaves
        mip_max_improving_sols mip_max_stall_nodes mip_heuristic_* mip_detect_symmetry mip_allow_restart
        mip_allow_cut_separation_at_nodes mip_pscost_minreliable mip_pool_soft_limit mip_pool_age_limit mip_lp_age_limit
        output_flag log_to_console
    """,
    "rc2": "solver adapt exhaust incr minz trim",
    "scip": """
        randomization/* display/* limits/time limits/gap limits/absgap limits/nodes limits/totalnodes limits/stallnodes
        limits/solutions limits/bestsol limits/memory limits/restarts heuristics/*/freq separating/*/freq
        branching/*/priority nodeselection/*/stdpriority presolving/maxrounds presolving/maxrestarts
        separating/maxrounds separating/maxroundsroot
    """,
    "gurobi": """
        seed threads timelimit worklimit nodelimit solutionlimit mipgap mipgapabs mipfocus heuristics presolve cuts
        method symmetry varbranch branchdir outputflag logtoconsole
    """,
    "cbc": """
        randomseed randomcbcseed threads sec seconds timemode maxnodes maxsolutions ratio ratiogap allowablegap cuts
        cutsonoff heuristics heuristicsonoff preprocess presolve nodestrategy strongbranching log loglevel
    """,
    "glpk": """
        seed tmlim memlim mipgap first last mostf drtom pcost dfs bfs bestp bestb intopt nointopt fpump gomory mir cover
        clique cuts
    """,
}


def doubtful_options(solver: str, keys: Iterable[str]) -> list[str]:
    """A user's own function answers for the options that it declares."""
    if solver not in HARMLESS:
        return []
    known = HARMLESS[solver].split()
    return [key for key in keys if not any(fnmatchcase(key.casefold(), name) for name in known)]
