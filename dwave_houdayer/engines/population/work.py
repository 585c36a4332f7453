"""The constants that measure out the work of method "fair" and of the default's spreading.

Work is in nominal seconds of one core, counted from sizes. All were tuned on the models of `fair`.
"""

FAIR_WORK = 11.0  # seconds at most, without a time limit and for each unit of effort
FAIR_SEARCH_EFFORT = 3.0  # times the effort asked for, in each repeated search
FAIR_SEARCH_SHARE = 0.2  # of a time limit, for the first search
FAIR_TIME_SHARE = 0.8  # of the time left that is planned for
JUDGING_SHARE = 0.06  # of a time limit, kept back for making sense of the last draws
UNSURE_SHARE = 0.7  # of the work left, for a last round that searches may have to follow
FAIR_PRECISION = 0.06  # half the interval's width, in natural logarithms, at which to stop early
DRAWS_PER_ROW = 2.0  # effective draws for each new row, likewise
PILOT_WALKERS = 64  # walkers in the run that measures the length of the way down
PILOT_SHARE = 0.15  # of the work, at most
FIRST_ROUND = 0.3  # seconds
ROUND_GROWTH = 6.0  # times the work of a round that gave no estimate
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
