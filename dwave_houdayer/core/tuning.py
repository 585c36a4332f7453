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
