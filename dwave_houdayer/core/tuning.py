"""Every constant that measures out work, with its unit and what it was tuned on.

*Work* is in nominal nanoseconds of one core. It is counted from sizes, never timed, so that a seed repeats
a result under any load. An *entry* is one of `terms.size`. Each section names the benchmarks whose models
it was tuned on: run those after a change. None of these affects whether a result is right.
"""

# Exact recombination: Chimera, grids and the QPU reads of `recombination` and `published`.
RECOMBINATION_WORK = 1e9  # work, for absorbing the samples
RECOMBINATION_WORK_PER_SAMPLE = 2.0  # more work, for each sample and entry
RECOMBINATION_SHARE = 0.3  # of a time limit, where excitations follow
RECOMBINATION_PASSES = 4  # times that a sample is absorbed, at most
RECOMBINATION_PATIENCE = 24  # batches in a row that bring nothing, after which higher samples are left out
BATCH_WIDTH = 13  # variables in a table; wider batches cost more than the extra batches that they save
LEVEL_WIDTH = 13  # variables in a table, to bring the flexible blocks up to date
LEVEL_CROWDING = 0.03  # share of the flexible blocks held, past which it pays to learn only what fits
TRIAL_WIDTH = 10  # variables in a table, to compare the states at which hubs might be held
TRIAL_SHARE = 0.15  # of the last elimination's work, for those trials: the formulas of `counting`
ENTRIES_PER_SECOND = 3e8  # table entries; about the real rate, so that a limit allows what fits in it
TRACED_ENTRIES_PER_SECOND = 3e7  # table entries, where the level is huge and tracing it takes longest
ORDERING_SHARE = 0.5  # of the time left; what is not ordered by then is searched instead

# Better orders and proofs by slices: the models of `proofs`, with shuffled labels.
ORDER_SEARCH_WORK = 5e6  # work, in the default call
ORDER_SEARCH_WORK_PER_VARIABLE = 3e5  # more work
ORDER_SEARCH_SHARE = 0.5  # of the elimination's work, after which an order is good enough
HOPELESS_ORDERS = (
    64,
    32,
    16,
    6,
)  # times the budget, after each pair of tries; later ones rarely make up for more
NEAR_REMAINDER = 3.0  # times the width: variables that min-fill may leave over in a component worth a search
NEAR_FRONT = 1.8  # times the width, likewise for a sweep's longest front
LARGEST_ANNEALED_ORDER = 4096  # variables in a component
MOST_SEARCHED_COMPONENTS = 64  # components
SEARCHED_ENTRIES_PER_VARIABLE = 2**17  # table entries that the default call spends on a searched order
FIRST_FRONT_PASSES = 8  # moves for each variable, in the first anneal of an order
FRONT_PASS_GROWTH = 0.8  # power of the number of anneals; many short ones beat a few long ones
FRONT_WORK_PER_VARIABLE = 500  # work, for one move
FRONT_WORK_PER_PATH = 1.5  # work, for each neighbour's neighbour
GREEDY_ORDER_WORK = 1e4  # work for each variable
PROOF_WIDTH = 22  # variables in a table; with its slice, about half a GiB
PROOF_SHARE = 0.85  # of a longer run, that a proof may be expected to take
PROOF_ORDERING_SHARE = 0.1  # of that, for its order
SLICE_WORK = 2e5  # work, for the Python around one slice
SLICE_WORK_PER_VARIABLE = 300  # work
BYTES_PER_WIDEST_ENTRY = 48  # bytes of scratch and messages, for each entry of the widest table

# The cost of one absorption: timed on the models of `race`.
STEP_WORK = 1e5  # work
STEP_WORK_PER_ENTRY = 8  # work, for contracting
STEP_WORK_PER_BLOCK = 800  # work, for ordering
WORK_PER_TABLE_ENTRY = 3  # work, for eliminating
STEP_WORK_PER_NODE = 50  # work, for tracing the level
CHEAP_HOLDS = 512  # hubs; with more than this, ordering is most of a step's work
STEP_WORK_PER_HOLD = 3.5e4  # work, for each hub past those

# The default work of excitations: a few percent of the child's time in `cost`, and linear in `scaling`.
EXCITATION_WORK = 8e6  # work
EXCITATION_WORK_PER_VARIABLE = 3e4  # work
EXCITATION_WORK_PER_ENTRY = 300  # work
VARIABLES_IN_CACHE = 2**14  # variables; beyond the processor's cache each unit of work takes longer
SLOWDOWN_PER_DOUBLING = 0.25  # share, for each doubling past that

# The cost of heating 16 copies: timed on the models of `race` and `counting`.
SWEEP_WORK = 100  # work, for a sweep's temperatures
SWEEP_WORK_PER_VARIABLE = 3.5  # work
SWEEP_WORK_PER_LINK = 0.35  # work, for each end
SWEEP_WORK_PER_MEMBER_PAIR = 2.0  # work, for a higher term's squared degree
ROUND_WORK = 2e5  # work, for the Python around one anneal
ROUND_WORK_PER_ENTRY = 15  # work, for the copies' energies
HEATING_CALL = 2e7  # work in one kernel call; short calls let deadlines and Ctrl-C through

# The course of excitations: the models of `race`, `published` and `gset`.
# Heats are in units of `Heater.scale`.
HEATS = 0.65, 0.8, 0.5, 1.0, 0.35  # while the energy is being lowered
LENGTHS = 128, 512, 2048, 8192  # sweeps, likewise
FILLING_HEATS = 0.9, 0.55, 0.4  # while the level is being filled in
FILLING_LENGTHS = 96, 24, 384  # sweeps, likewise
RESTART_HEAT = 1.15  # for fresh states
EXPLORING_HEATS = 0.7, 0.5, 0.35  # for the rounds that follow a restart
PROBE_HEAT = 0.7  # for the anneal that gives the scale's probe a fair state to start from
PROBE_LENGTH = 48  # sweeps, likewise
COLD = 0.2  # heat below which little moves
TAIL_SHARE = 0.1  # of the sweeps, spent far below that, where a model's small biases settle
EXPLORING_LENGTH = 512  # sweeps; many fair states of other valleys are worth more than a few good ones
SHORTEST_ANNEAL = 16  # sweeps
WORK_PER_RESTART = 1.2e7  # work; with less, threads mostly wait for each other's Python
EXCITATION_WIDTH = 10  # variables in a table
EXCITATION_CROWDING = 0.02  # share of the blocks that a batch of copies may hold
MIXED_WIDTH = 15  # variables in a table, for copies in company: the degeneracies of Chimera 8
MIXED_CROWDING = 0.004  # share of the blocks, likewise
FILLING_SHARE = 0.4  # of the default work
LATER_FILLING_SHARE = 0.12  # of each later stage
FIRST_STAGE = 0.25  # effort, after which the level is first worked out
LEAST_TURNS = 4  # in a stage, so that the lines meet often enough
TIMED_STAGES = (
    0.4,
    1.0,
)  # shares of the time left after the default call
FIRST_SETTLING = 1 / 8  # of the affordable table entries, for each unit of effort
SETTLING_MARGIN = 1.5  # times the latest elimination of the level, kept for the next
SETTLING_GROWTH = 8  # times the latest, kept besides in a timed stage
SETTLING_SHARE = 0.12  # of the time left, at most, for that
LONGEST_TURN = 1e9  # work
ARCHIVE = 128  # states of other valleys, which the champion meets again and again in new company
TYPICAL_STATES = 256  # samples and fresh anneals, kept as company for excited copies
DIAL_MEMORY = 0.8  # the weight of a setting's past, each time that it is used
DIAL_LEAST_SHARE = 0.25  # of the best setting's work, for one that never pays

# Growing the clusters of moves ahead: the annealing reads of `moves`.
LOOKAHEAD_CLUSTER = 128  # blocks in the mean cluster, from which it pays
LOOKAHEAD_CLUSTER_SHARE = 0.15  # of all blocks, likewise
LOOKAHEAD_SHARE = 0.01  # pairs for each state of the pool; moves of states that enter meanwhile get no help
LOOKAHEAD_GROUPS = 8  # of 64 pairs, at most

# The cost of making a result: timed on the models of `scaling`.
OUTPUT_SECONDS = 1.5e-3  # seconds
OUTPUT_SECONDS_PER_ENTRY = 5e-8  # seconds
OUTPUT_SECONDS_PER_ROW = 1.5e-6  # seconds
OUTPUT_SECONDS_PER_VALUE = 3e-9  # seconds, for each variable of each row

# Tempering, whose work is in nominal seconds: the lattices of `tempering`.
TEMPERING_WORK = 12.0  # seconds, without a time limit
TEMPERING_CALL = 0.02  # seconds in one kernel call
SECONDS_PER_SWEEP = 1e-7  # seconds, for a group of 16 chains
SECONDS_PER_VARIABLE = 2e-8  # seconds, likewise
SECONDS_PER_LINK = 2e-9  # seconds, likewise, for each end
TEMPERING_TIME_SHARE = 0.85  # of the time left that is planned for
COSTLY_PASS = 2e-5  # seconds, from which a pilot has two groups rather than four
PILOT_SHARE = 0.5  # of the work
LADDER_SHARE = 0.15  # of the work, for the hot end and for each round of tuning
OWN_CHAINS_SHARE = 0.4  # of the work, where sharing chains would be much cheaper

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

# The method "fair", whose work is in nominal seconds: the models of `fair`.
FAIR_WORK = 11.0  # seconds at most, without a time limit and for each unit of effort
FAIR_SEARCH_EFFORT = 3.0  # times the effort asked for, in each repeated search
FAIR_SEARCH_SHARE = 0.2  # of a time limit, for the first search
FAIR_TIME_SHARE = 0.8  # of the time left that is planned for
JUDGING_SHARE = 0.06  # of a time limit, kept back for making sense of the last draws
UNSURE_SHARE = 0.7  # of the work left, for a last round that searches may have to follow
FAIR_PRECISION = 0.06  # half the interval's width, in natural logarithms, at which to stop early
DRAWS_PER_ROW = 2.0  # effective draws for each new row, likewise
PILOT_WALKERS = 64  # walkers in the run that measures the length of the way down
FAIR_PILOT_SHARE = 0.15  # of the work, at most
FIRST_ROUND = 0.3  # seconds
FAIR_ROUND_GROWTH = 6.0  # times the work of a round that gave no estimate
POPULATIONS = 8  # independent ones, whose spread gives the interval; also the number of repeated searches
FEWEST_WALKERS, MOST_WALKERS = 32, 4096  # in a population
MOST_WALKER_VALUES = 2**24  # variables of all a population's walkers, which bounds the memory
LONGEST_MEMORY = 16.0  # sweeps; a longer memory of the energy earns no more of them
STEP_SPREAD = 0.3  # standard deviation of the log weights in one step of cooling
LEVEL_SHARE = 0.3  # of the walkers at the lowest level, where cooling ends
HARVESTS = 8  # times that the lowest walkers are then collected
HARVEST_SHARE = 0.3  # of the sweeps of cooling, for all the harvests
WALKER_CALL = 0.05  # seconds in one kernel call

# The cost of one sweep of 16 walkers.
WALK_SECONDS = 1e-7  # seconds
WALK_SECONDS_PER_VARIABLE = 2.5e-8  # seconds
WALK_SECONDS_PER_LINK = 1.6e-9  # seconds, for each end
WALK_SECONDS_PER_MEMBER = 1.3e-9  # seconds, for each other variable of each higher term of each variable

# The default's spreading.
SPREADING_SHARE = 0.15  # of a time limit, kept back where the reads suggest a wide level
ROAMING_ROWS = 32  # new rows for each walker
ROAMING_LEGS, ROAMING_SWEEPS = 128, 4  # legs of a walk, and sweeps in each
ROAMING_RETURNS = 0.6  # share of the legs that should end at the level
SPREADING_POPULATIONS = 3  # enough to tell how many independent draws they give
SPREADING_WALKERS, SPREADING_FEWEST = 4, 256  # in each: for each of the child's lowest reads, and at least
SPREADING_PACES = 1.0, 4.0  # the second where the first gives too few independent draws
ROWS_PER_WALKER = 5.0  # new rows that one walker of each population yields, at least
SPREADING_ROW_WORK = 0.15  # seconds at most, for walkers that only fill up the rows
USUAL_LENGTH = 10.0  # sweeps of a whole annealing, over the root of the number of variables
SPREADING_WORK = 0.6  # seconds at most, for either way

# The k best, and decision variables: the models of `queries`.
RANKING_WORK = 1.5e7  # work, for recombining
RANKING_WORK_PER_VARIABLE = 4e4  # work
RANKING_WORK_PER_STATE = 1e4  # work, for each of the k
RANKING_STEP_WORK = 7e5  # work, for the Python around one elimination
RANKING_WORK_PER_BLOCK = 2e3  # work, for ordering and eliminating
RANKING_WORK_PER_CHOICE = 6  # work, for one prefix in one bucket
RANKING_WIDTH = 9  # variables in a table
RANKING_HEATS = 0.55, 0.7, 0.45, 0.85  # in units of `Heater.scale`
RANKING_SWEEPS = 96  # sweeps
RANKING_BATCH = 16  # states whose differences from a low one make the blocks
RANKING_ROUNDS = 4  # batches between two recombinations of the whole shortlist
RANKING_PATIENCE = 3  # such recombinations in a row that bring nothing, at an effort of 1
SPARE_STATES = 32  # states kept above the k, whose neighbours may be among them
STEPPING_STONES = 1024  # the same where chains are followed, if their work allows it
CHAIN_WORK = 4e8  # entries read for pairs and chains, each about a nanosecond
CHAIN_CREDIT = 4e7  # entries read while they find nothing
CHAIN_REWARD = 4  # more states to try, for each that they find
CHAIN_LENGTH = 6  # flips
CHAIN_DEGREE = 8  # mean links of a variable; in sparser models recombination finds what chains would
MOST_GAPS = 2**27  # table entries, of 8 bytes each
MOST_SIFTED = 2**27  # states times variables that are listed to find k distinct assignments among them
LEVEL_TIME_SHARE = 0.6  # of a time limit, for the method that runs before the k best are sought
TIMED_EFFORT = 30.0  # effort for each second of a time limit: more than fits in it
SLICED_WORK = 1e9  # work, for ranking by slices a model that was solved
SLICED_WORK_PER_EFFORT = 5e7  # more work: about twice what each unit of effort allows the proof of the level
SLICED_TIME_SHARE = 0.8  # of the time left; a search needs the rest if the slices do not finish
SLICED_WIDTH = 18  # variables in a table
LEVEL_CANDIDATES = 256  # members of the level that a search starts from, at least
PROJECTION_WORK = (
    2**24
)  # cells of rows, each about 0.1 microseconds; tuned on grids with half the spins hidden
PROJECTION_STEPS = 16  # one step may take one part in this many of the work that is left
PROJECTION_LEAST_CELLS = 2**9  # cells that a step may always take, as they cost less than its Python
MOST_ENUMERATED = 2**20  # states times variables of a part that is listed sooner than projected
