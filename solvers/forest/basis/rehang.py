"""Take a subtree off and hang it elsewhere, in a time that follows the size of a cluster and not that of the tree."""

from problems.jit import inlined, inner, unsigned
from solvers.forest.basis.trees import Forest, free_cluster, move_cluster, move_node, new_cluster


@inlined
def cut(forest: Forest, top: int) -> None:
    """Remove the edge above `top`. If it lies within a cluster, one of the two parts becomes a new one."""
    seats, clusters = forest.seats, forest.clusters
    above = forest.nodes[top].parent
    old = seats[top].cluster
    move_node(forest, top, unsigned(0))
    if seats[above].cluster != old:
        return
    fresh = new_cluster(clusters, top, clusters[old].tree, clusters[old].height)
    # A node with very many leaves makes a large cluster, and its part must be the one that is left alone.
    if clusters[old].size > 4 * forest.cluster_size and _outgrows(forest, top, 2 * forest.cluster_size):
        clusters[fresh].top, clusters[old].top, top = clusters[old].top, top, clusters[old].top
        move_cluster(clusters, fresh, clusters[old].parent)
        clusters[fresh].rise = clusters[old].rise
    _enrol(forest, top, fresh, seats[top].rise)


@inner
def reroot(forest: Forest, node: int, parent: int, cost: float, flow: float) -> None:
    """Make `node` the top of its tree, and hang it below `parent`, which may be none."""
    nodes, seats, families, clusters = forest.nodes, forest.seats, forest.families, forest.clusters
    while node:
        here, below = seats[node], seats[parent]
        above, old_cost, old_flow = nodes[node].parent, families[node].cost, nodes[node].flow
        move_node(forest, node, parent)
        families[node].cost, nodes[node].flow = cost, flow
        if here.cluster != below.cluster:
            move_cluster(clusters, here.cluster, below.cluster)
            clusters[here.cluster].top = node
            clusters[here.cluster].rise = below.rise + (cost if node <= forest.n else -cost) - here.rise
        node, parent, cost, flow = above, node, old_cost, old_flow


@inlined
def follow(forest: Forest, top: int) -> int:
    """Bring the heights of a subtree that has just been hung into line with its parent's. Returns its size."""
    seats, clusters, queue = forest.seats, forest.clusters, forest.queue
    queue[0] = seats[top].cluster
    done = 0
    count = 1
    size = 0
    smallest = seats[top].cluster
    while done < count:
        index = queue[unsigned(done)]
        done += 1
        cluster = clusters[index]
        above = clusters[clusters[index].parent]
        cluster.height = above.height + cluster.rise
        cluster.tree = above.tree
        size += cluster.size
        smallest = index if cluster.size < clusters[smallest].size else smallest
        child = cluster.child
        while child:
            queue[unsigned(count)] = child
            count += 1
            child = clusters[child].next
    # A pivot makes one new cluster at most, so merging the smallest of these keeps their number down.
    cluster = clusters[smallest]
    if cluster.size <= max(forest.cluster_size // 8, forest.cluster_size - clusters[cluster.parent].size):
        _enrol(forest, cluster.top, cluster.parent, seats[cluster.top].rise + cluster.rise)
        move_cluster(clusters, smallest, unsigned(0))
        free_cluster(clusters, smallest)
    return size


@inner
def _enrol(forest: Forest, top: int, into: int, rise: float) -> None:
    """Move `top`, with all of its cluster that lies below it, into another cluster, where it has this `rise`."""
    seats, families, clusters, queue = forest.seats, forest.families, forest.clusters, forest.queue
    old = seats[top].cluster
    seats[top].rise = rise
    queue[0] = top
    done = 0
    count = 1
    while done < count:
        node = queue[unsigned(done)]
        done += 1
        seats[node].cluster = into
        child = families[node].child
        rise = seats[node].rise
        sign = -1.0 if node <= forest.n else 1.0
        while child:
            below = seats[child]
            due = rise + sign * families[child].cost
            if below.cluster == old:
                below.rise = due
                queue[unsigned(count)] = child
                count += 1
            else:
                move_cluster(clusters, below.cluster, into)
                clusters[below.cluster].rise = due - below.rise
            child = families[child].next
    clusters[old].version += 1
    clusters[old].size -= count
    clusters[into].size += count


@inlined
def _outgrows(forest: Forest, top: int, limit: int) -> bool:
    """Whether more than `limit` nodes of its cluster lie below `top`."""
    seats, families, queue = forest.seats, forest.families, forest.queue
    queue[0] = top
    done = 0
    count = 1
    while done < count <= limit:
        child = families[queue[done]].child
        done += 1
        while child and count <= limit:
            queue[count] = child
            count += seats[child].cluster == seats[top].cluster
            child = families[child].next
    return count > limit
