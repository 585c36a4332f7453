# Detecting constraints: the cases of `applications`.
CLIQUE_STEPS = 10**6  # links looked at in one search for cliques, at most
CLIQUE_STEPS_PER_EDGE = 40  # more of them, for each end of an edge
DETECTION_SWEEPS = 200  # sweeps of the anneals that tell which cliques keep their count
MOST_SITE_TABLE_ENTRIES = 2**24  # of 8 bytes each

# Annealing within constraints: the same cases.
WALK_WORK = 25  # work, for a proposal
WALK_WORK_PER_LINK = 2.0  # work, for each link of each site that it touches
WALK_WORK_PER_SUM = 15  # work, for each sum likewise
ANNEAL_WORK = 1e5  # work, for the Python around one anneal
WALK_CALL = 2e7  # work in one kernel call
SHORTEST_WALK = 20  # proposals for each value
PENALTY_STRENGTHS = 8.0, 2.5  # typical changes of the objective, for missing a sum by one member
RISE_QUANTILES = 0.003, 0.2  # of the rises around a local minimum, which set the last and first temperature
HOT_WALK, COLD_WALK = 0.35, 0.12  # the temperatures, in units of those rises
ANNEALS_PER_BATCH = 4
ENOUGH_REPEATS = 8  # anneals that end at the lowest energy, after which more are not worth their work
KEPT_STATES = 1024  # of those met, for the searches that follow
PROPAGATION_WORK = 2.0  # work, for looking at one value
REFINEMENT_WORK = 3.0  # work, for looking at one link in the search for symmetries
COPY_WORK_PER_VARIABLE = 10.0  # work, for one state's images and energy
MOST_COPIES = 2**17  # states

# Counting through constraints: the same cases, and the families of `applications`.
CONSTRAINT_WORK = 5e7  # work, by default
CONSTRAINT_WORK_PER_VARIABLE = 4e5  # work
CONSTRAINT_WORK_PER_ENTRY = 3e3  # work
SEARCH_SHARE = 0.3  # of the work, for anneals; the count gets the rest
PROPAGATION_SHARE = 0.1  # of the work, besides
SYMMETRY_SHARE = 0.3  # of the work, besides, and rarely used up
MULTIPLIER_STEPS = 60  # of the ascent to a good bound
PATHS = 8  # orders to try, from different first sites
PATH_STEPS = 3 * 10**7  # links looked at, for all of them
LAYER_WORK = 1.5e5  # work, for the Python around one site
BRANCH_WORK = 80  # work
BRANCH_WORK_PER_COST = 1.5  # work, for each number in a state
EXACT_LAYER_SHARE = 0.6  # of the work left, that one layer of an exact count may take
ENCODING_WORK_PER_VALUE = 70  # work, for a branch that stays, and each value of its site
BEAM_SHARE = 0.3  # of the work, besides, once the count is cut
LEAST_BRANCHES = 32  # in a layer, whatever the work
BRANCHES_PER_CALL = 2**18
MOST_BRANCHES = 2**23  # in all layers, of about 20 bytes each, and a few times that in the diagram
MOST_LAYER_COSTS = 2**24  # in the states below one layer, of 8 bytes each
MOST_DIAGRAM_NODES = 6 * 10**6  # about, of 100 bytes each while they are counted
MOST_COUNTED_SITES = 4096
ROUND_GROWTH = 16  # times the last round's work
ROUND_SHARE = 0.9  # of the time left, for one round
SOLVED_AT_ONCE = 16  # variables, up to which an elimination is quicker than any of this
PASSED_ON = 32  # states, to the search on the graph
MOST_JOINED = 4096  # states of one level that are listed beside another's
CHECK_SECONDS_PER_SECOND = 1.0  # of the first round, kept back for the search on the graph
RANKING_COUNTS = 18  # counts under ever higher ceilings, for the k best
RANKED_PER_ASSIGNMENT = 16  # states, under decision variables
MOST_RANKED_VALUES = 2**22  # sites times states
RANKING_WALKS = 16  # rounds of walks from the best states, where the counts are cut
NEIGHBOUR_STEPS = 4  # proposals of such a walk, for each site
