"""The main numbers that choose between the method's ways, and what each trades off. None bears on the optimum."""

from typing import NamedTuple

# Reductions

SMALL = 400  # nodes, up to which ordering them and a coarse start cost more than they save
SKEWED = 8  # columns for each row, from which a matrix is worth the copy that transposes it
SIDES_THREADED_FROM = 10_000  # nodes a side, from which ordering one takes longer than starting a thread
STORED_FROM_AXES = 100  # from here on, one product for the whole matrix beats screening by products in each round
MOST_STORED = 1 << 25  # pairs of such points; time against memory
LANDMARKS = 12  # columns whose costs place a row in space; more see more axes, and cost a pass each
GEOMETRY_SAMPLE = 128  # rows; a larger one is surer whether a matrix has geometry, and slower
MOST_RANK = 14  # the sample's effective rank, which is about 19 for noise; a lower limit would miss a rough geometry
FLAT = 1e-6  # of the widest spread, under which an axis of such places is left out
ALIKE = 0.5  # neighbouring rows may differ by this share of what random ones do; more would see geometry in noise
COST_SAMPLE = 200  # pairs, for the scale of the costs; a larger one is surer, and slows small problems
GROUND_GROUP = 16  # columns for each ground row: fewer add nodes, and more make a block of candidates slow to price
DEAREST_GROUND = 1e4  # times the highest cost; a dearer ground would take the digits of the other costs

# Starts

GROUP = 4  # nodes that are merged; more means fewer stages, and a worse start for each
EVEN = 1.5  # the ratio of masses up to which a group's centre ignores them
SMOOTHING = 4  # coarse rows that a column's potential is averaged over; more would blur it
LATTICE_FROM = 1000  # nodes a side, from which steps between neighbours beat the coarse start
SITES = 1.5  # of a lattice for each point, up to which steps across the empty ones are worth their pivots
FAINT = 1e-11  # of the total mass; a smaller surplus keeps few digits beside the stock of a lattice's site
MANY_FAINT = 1e-3  # the share of such nodes, from which mending their routes takes longer than the lattice saves
COARSEST_LATTICE = 64  # sites, up to which any tree is as good a start as a coarser lattice gives
DISTINCT = 0.5  # the share of distinct points, under which solving for those first pays for a second stage
STAIRCASE_WORK = 2000  # steps for each node, after which the rounds take over
STIFF = 30  # the penalty for moving nothing over the cost by cheap pairs, from which any plan beats the empty one
HEAVIEST = 4  # entries of a dense plan, an earlier one or Sinkhorn's, that are looked at, for each node
MANY_TIES = 3  # least costs in a row, from which shortest paths suit an assignment of any size
SPARE = 0.1  # the share of spare capacity from which that is so too
LONG_LIST = 64  # pairs for each row of a sparse assignment, from which trying its cheapest first pays
BIDS = 6  # for each row; they are cheap, but ever fewer of them match a further row
BID_SEARCHES = 60  # nodes scanned for each row, after which the rounds take over
LAST_SEARCHES = 30  # unless only so many rows are still free
SINKHORN_FROM = 8000  # pairs; with fewer, pivots from a greedy plan are as quick
SHARED = 2.0  # columns that two rows have in common if they have any, from which a list is taken for one of neighbours
SINKHORN_FIRST = 1 / 3  # its first ε, over a typical cost; a smaller one saves halvings, and converges worse
SINKHORN_EPSILONS = 6  # each half of the one before; a sharper plan saves pivots, and needs more iterations to be right
SINKHORN_ITERATIONS = 20  # for each
SINKHORN_THREADED_FROM = 200_000  # pairs; with fewer, half an iteration is as quick as waking a thread
SHORTLISTED_AXES = 4  # from which Sinkhorn's iterations on short lists beat pivots from the coarse start
SHORTLISTED_FROM = 5000  # nodes a side, likewise
SHORTLIST_PASSES = 3  # with fewer, the last list often lacks pairs, and the rounds then take more passes than it saves
SHORTLIST_FIRST = 0.5  # their first ε, over the spread of a row's listed slacks; a larger one moves potentials further
SHORTLIST_EPSILONS = 4
PLAN_SAMPLE = 32  # pairs of an earlier plan that tell whether it suits the costs; each takes a row of them
STILL_GOOD = 8  # better columns in its row, up to which such a pair does
MISFIT = 0.1  # the share of the mass by which an earlier plan's marginals may be off, before a fresh start is quicker
LOCAL_MISFIT = 1.0  # that share times √nodes, where mass moves between neighbours

# Rounds

FIRST_CANDIDATES = 16  # for each row; more mean fewer rounds, and slower pricing
CANDIDATES = 10  # in later rounds
EVERY_PAIR_UP_TO = 600  # pairs of a matrix, up to which pricing them all is cheaper than a search
EVERY_LINEAR_PAIR_UP_TO = 10_000  # in a linear program, where no settling has to be paid for
EVERY_LISTED_PAIR_UP_TO = 24  # likewise for a sparse cost, for each row
HOPEFUL_ROUNDS = 4  # that may list only violated pairs, which is quick but mends less
PLENTY = 8 * FIRST_CANDIDATES  # columns, up to which the first candidates hardly miss a pair of the optimum
MANY_VIOLATED = 1 / 50  # of the columns, from which the next round is not one of those
CROWD = 8  # violated columns for each row that they pick, from which random pairs are added
RANDOM_PAIRS = 8  # for each node
POTENTIAL_SAMPLE = 2000  # nodes that tell the size of a typical potential

# Bounds on the rounds' work. Past them the plain method takes over, which is far slower.

WORK_BOUND = 2000  # steps for each node, times √nodes
MOST_ROUNDS = 1000
UNWATCHED_ROUNDS = 6  # most problems are solved by then, and are spared the checks on progress
STALLS = 3  # checks that find the objective no lower, after which a search may find better candidates
RISES = 3  # checks that find it higher, after which trees trade no more
HOPELESS_STALLS = 60  # and after which they give up; a run of degenerate pivots is seldom so long
PATIENT_NODES = 500  # a stage is allowed these numbers once for each so many nodes
HOPELESS_SMOOTH_STALLS = 12  # with a smooth side, hardly any pivot is degenerate
WORK_BETWEEN_CHECKS = 10  # for each candidate at first; a check ends cycling, and costs time
LEAST_SIZE = 30_000  # candidates that work is reckoned for, as a check takes as long as a tiny problem does
WORK_GROWTH = 2  # from one check that finds progress to the next
SETTLING_CALLS = 100  # each of MOST_WORK, to settle the last basis
MOST_WORK = 1 << 25  # of a kernel, between two chances for Ctrl-C and the time limit

BLAS_THREADS_FROM = 10_000  # nodes a side; BLAS's threads then wake, and spin on the cores that ours need
RELEASED_FROM = 200_000  # nodes a side, from which freed memory is given back; having it again takes time
WINDOWS_FROM = 30_000  # nodes a side, from which passes in windows cost one thread no more than they save it
WINDOW_AXES = 4  # with more, most nodes are near a border
ASTRAY = 0.1  # the share of the nodes, and of a node's mass, by which a start may be off; beyond, windows are wasted
FIRST_WINDOW = 1024  # rows at least; smaller ones are quick, and leave more to the next pass
WINDOW_GROWTH = 4  # from pass to pass, up to two windows

# Pivoting


class Pace(NamedTuple):
    """Pivots hardly change the marginals, and settling moves a surplus. The better they are, the rarer it can be."""

    patience: float  # pivots for each node of a small tree, between two settlings
    growth: float  # of that number, with each node of the tree
    trade: float = 0.1  # the share of a violation between trees that pivots may use up; from 0.4 on they overshoot


EAGER = Pace(1 / 32, 0.0)
MENDING = Pace(1 / 200, 0.0)  # for a start whose pairs are right, and whose marginals are not
PATIENT = Pace(1.0, 1 / 4096)
SMALL_TREE = 600  # nodes on average, under which a coarse start's marginals have far to go
BLOCK = 2  # 2^this rows compete for a pivot; more find better ones, and take longer to price
SPARSE_BLOCK = 4  # cycles are long there, so a good pivot is worth more
FULL_ROW_BLOCK = 0  # where every pair is a candidate
NEARBY = 10.0  # a violation within a cluster counts so many times, as its cycle is short
SCARCE = 40  # blocks for each pivot of a sweep, from which pivots count as scarce
WATCHED_FROM = 500  # blocks, from which a short list is then watched in place of further sweeps
WATCH_PAYS = 64  # pivots from one such list, from which the next follows at once
LEAST_CLUSTER = 8  # nodes, plus √(nodes/2): large clusters are slow to split, and small ones are many to shift

# Settling

CEILING_GROWTH = 16.0  # a low working ceiling keeps digits, and a high one is raised less often
STAND_IN_STIFFNESS = 1e6  # its potential for a typical mass, over a typical slack; stiffer is closer, and spreads less
BARRING = 1e8  # times the cheap costs, from which a cost is taken to bar its pair and sets no ceiling
DEAR = 1e3  # an empty edge's cost over the plan's mean, from which centring drops it
WORTHWHILE = 16  # how many times smaller centring must make the gains
