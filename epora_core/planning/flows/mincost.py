"""Minimum-cost flow by the network simplex method, in a form that can be stopped and taken up again.

Variables: the flow on each arc, from 0 to its capacity.
Objective: strand the least supply, and then minimise Σ cost × flow.
Constraints: at each node but the sink, flow out − flow in + stranded = supply.

HiGHS needs over a minute for a million links, and the libraries that are quick take only whole amounts and can't be
interrupted. Costs are whole numbers, so that no comparison of them is ever in doubt.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epora_core.compiling import compiled, inlined
from epora_core.model import Bools, Floats, Ints
from epora_core.planning.flows.maxflow import STEPS_AT_ONCE
from epora_core.progress import checkpoint

# An arc outside the tree is empty or full, and its state is the way that its flow could change.
_EMPTY, _IN_TREE, _FULL = 1, 0, -1
# Arcs a node.
_DENSE = 16
# Numba compiles a function again for each width of integer, so callers widen theirs.
_Index = int | np.integer[Any]


class Cheapest(NamedTuple):
    flow: Floats
    # By node, the supply that had no way to the sink.
    stranded: Floats
    # The least cost of a unit sent another way. At 0, other flows may be just as cheap.
    margin: float


class _Arcs(NamedTuple):
    """Sorted by tail. `first` is by node, and the arcs past its end are those that the nodes start on.

    In a dense graph few of a node's unlimited arcs are ever of use, so those from `untried` on aren't priced until
    they show promise. `given` is each arc's place as it was given.
    """

    first: Ints
    untried: Ints
    given: Ints
    tail: Ints
    head: Ints
    cost: Ints
    capacity: Floats
    flow: Floats
    state: Ints


class _Tree(NamedTuple):
    """By node. `arc` joins it to its parent, and siblings are a list with −1 at each end.

    Most nodes are leaves that no arc enters. They are left off the lists, and their depth and potential are worked
    out when needed, so that moving a subtree costs a fraction of its size.
    """

    parent: Ints
    arc: Ints
    depth: Ints
    potential: Ints
    child: Ints
    elder: Ints
    younger: Ints
    is_entered: Bools
    is_listed: Bools
    # Room for a walk through a subtree.
    queue: Ints


def cheapest_flow(tails: Ints, heads: Ints, cost: Ints, capacity: Floats, supply: Floats) -> Cheapest:
    """Send each node's supply to the sink, which is the node after the last: as much as possible, at the least cost."""
    count, sink = len(tails), len(supply)
    waits = np.isinf(capacity) & (count > _DENSE * sink)
    nodes, order = np.arange(sink), np.argsort(2 * tails + waits, kind="stable")
    # Every node starts on an arc of its own to the sink, dearer than any real path.
    dear = (int(cost.max(initial=0)) + 1) * (sink + 1)
    first = np.searchsorted(tails[order], np.arange(sink + 1))
    arcs = _Arcs(
        first,
        first[:-1] + np.bincount(tails[~waits], minlength=sink),
        order,
        np.append(tails[order], nodes).astype(np.int32),
        np.append(heads[order], np.full(sink, sink)).astype(np.int32),
        np.append(cost[order], np.full(sink, dear)).astype(np.int64),
        np.append(capacity[order], np.full(sink, np.inf)),
        np.append(np.zeros(count), supply),
        np.append(capacity[order] > 0, np.full(sink, _IN_TREE)).astype(np.int8),
    )
    is_entered = np.bincount(arcs.head) > 0
    depth, potential = np.zeros((2, sink + 1), np.int64)
    child, elder, younger, queue = np.full((4, sink + 1), -1)
    tree = _Tree(
        np.full(sink + 1, sink),
        count + np.arange(sink + 1),
        depth,
        potential,
        child,
        elder,
        younger,
        is_entered,
        np.arange(sink + 1) == sink,
        queue,
    )
    # Pricing does best when each block of nodes draws on the whole graph.
    turns, position = np.argsort(nodes * (math.sqrt(5) - 1) / 2 % 1), 0
    steps = min(4 * count + 1_000, STEPS_AT_ONCE)
    while _admit(arcs, tree, 2) or position >= 0:
        checkpoint()
        block = math.isqrt(int((arcs.untried - first[:-1]).sum())) // 10 if waits.any() else 2 * math.isqrt(count)
        position = _improve(arcs, tree, turns, max(position, 0), block, steps)
    flow = np.empty(count)
    flow[arcs.given] = arcs.flow[:count]
    leaves = np.flatnonzero(~tree.is_listed)
    tree.potential[leaves] = tree.potential[tree.parent[leaves]] - arcs.cost[tree.arc[leaves]]
    dearer = (arcs.state * (arcs.cost + tree.potential[arcs.tail] - tree.potential[arcs.head]))[:count]
    return Cheapest(flow, arcs.flow[count:], float(dearer[arcs.state[:count] != _IN_TREE].min(initial=dear)))


@compiled
def _admit(arcs: _Arcs, tree: _Tree, most: int) -> bool:
    """Start pricing each node's most promising untried arcs. False if none would lower the cost."""
    head, cost, potential, admitted = arcs.head, arcs.cost, tree.potential, False
    for entered in np.flatnonzero(tree.is_entered):
        _list_leaf(arcs, tree, entered)
    for node in range(len(arcs.untried)):
        own = potential[node] if tree.is_listed[node] else potential[tree.parent[node]] - cost[tree.arc[node]]
        for _ in range(most):
            chosen, best, front = -1, 0, arcs.untried[node]
            for arc in range(front, arcs.first[node + 1]):
                saving = potential[head[arc]] - own - cost[arc]
                if saving > best:
                    chosen, best = arc, saving
            if chosen < 0:
                break
            head[front], head[chosen] = head[chosen], head[front]
            cost[front], cost[chosen] = cost[chosen], cost[front]
            arcs.given[front], arcs.given[chosen] = arcs.given[chosen], arcs.given[front]
            arcs.untried[node], admitted = front + 1, True
    return admitted


@compiled
def _improve(arcs: _Arcs, tree: _Tree, turns: Ints, position: int, block: int, steps: int) -> int:
    """Pivot until no arc would lower the cost (−1), or the steps run out (the turn to go on from)."""
    first, head, cost, state, potential = arcs.first, arcs.head, arcs.cost, arcs.state, tree.potential
    untried = arcs.untried
    while steps > 0:
        entering, best, seen = np.int64(-1), 0, 0
        for _ in range(len(turns)):
            node, position = turns[position], (position + 1) % len(turns)
            own = potential[node] if tree.is_listed[node] else potential[tree.parent[node]] - cost[tree.arc[node]]
            for arc in range(np.uint64(first[node]), np.uint64(untried[node])):
                saving = state[arc] * (potential[np.uint32(head[arc])] - own - cost[arc])
                if saving > best:
                    entering, best = np.int64(arc), saving
            # The arc that a node starts on may be needed again, if not all supply can reach the sink.
            spare = first[-1] + node
            if state[spare] * (-own - cost[spare]) > best:
                entering, best = spare, -own - cost[spare]
            seen += 4 + untried[node] - first[node]
            if seen >= block and entering >= 0:
                break
        if entering < 0:
            return -1
        _list_leaf(arcs, tree, np.int64(arcs.tail[entering]))
        work, leaving = _pivot(arcs, tree, entering)
        steps -= seen + 4 * work
        node = np.int64(arcs.tail[leaving])
        if tree.child[node] < 0 and not tree.is_entered[node]:
            _unlink(tree.child, tree.elder, tree.younger, node, tree.parent[node])
            tree.is_listed[node] = False
    return position


@inlined
def _list_leaf(arcs: _Arcs, tree: _Tree, node: _Index) -> None:
    if not tree.is_listed[node]:
        above = tree.parent[node]
        tree.depth[node] = tree.depth[above] + 1
        tree.potential[node] = tree.potential[above] - arcs.cost[tree.arc[node]]
        _link(tree.child, tree.elder, tree.younger, node, above)
        tree.is_listed[node] = True


# These take bare arrays: with the whole tree, Numba counts references to all of it at every call.
@inlined
def _link(child: Ints, elder: Ints, younger: Ints, node: _Index, above: _Index) -> None:
    first = child[above]
    elder[node], younger[node], child[above] = -1, first, node
    if first >= 0:
        elder[first] = node


@inlined
def _unlink(child: Ints, elder: Ints, younger: Ints, node: _Index, above: _Index) -> None:
    before, after = elder[node], younger[node]
    if before < 0:
        child[above] = after
    else:
        younger[before] = after
    if after >= 0:
        elder[after] = before


@compiled
def _pivot(arcs: _Arcs, tree: _Tree, entering: _Index) -> tuple[int, _Index]:
    """Send flow round the cycle that the arc closes. Gives the work done, and the arc that blocks and leaves."""
    tail, capacity, flow, parent = arcs.tail, arcs.capacity, arcs.flow, tree.parent
    start, end = np.int64(tail[entering]), np.int64(arcs.head[entering])
    if arcs.state[entering] == _FULL:
        start, end = end, start
    none = np.int64(-1)
    # Of arcs that block alike, the last round the cycle leaves. That keeps ties from cycling (Cunningham).
    room_down, room_up, cut_down, cut_up, down, up, work = np.inf, np.inf, none, none, start, end, 0
    while down != up:
        work += 1
        if tree.depth[down] > tree.depth[up]:
            arc = tree.arc[down]
            room = flow[arc] if tail[arc] == down else capacity[arc] - flow[arc]
            if room < room_down:
                room_down, cut_down = room, down
            down = parent[down]
        else:
            arc = tree.arc[up]
            room = capacity[arc] - flow[arc] if tail[arc] == up else flow[arc]
            if room <= room_up:
                room_up, cut_up = room, up
            up = parent[up]
    amount = min(room_down, capacity[entering], room_up)
    flow[entering] += arcs.state[entering] * amount
    for node, sent in (start, -amount), (end, amount):
        while node != up:
            arc = tree.arc[node]
            flow[arc] = min(max(flow[arc] + (sent if tail[arc] == node else -sent), 0.0), capacity[arc])
            node = parent[node]
    if room_up > amount and capacity[entering] == amount:
        arcs.state[entering] = -arcs.state[entering]
        return work, entering
    cut, top, anchor = (cut_up, end, start) if room_up == amount else (cut_down, start, end)
    leaving = tree.arc[cut]
    is_full = (tail[leaving] == cut) == (room_up == amount)
    arcs.state[leaving], flow[leaving] = (_FULL, capacity[leaving]) if is_full else (_EMPTY, 0.0)
    arcs.state[entering] = _IN_TREE
    gap = arcs.cost[entering] + tree.potential[tail[entering]] - tree.potential[arcs.head[entering]]
    return work + _rehang(tree, cut, top, anchor, entering, -gap if top == tail[entering] else gap), leaving


@compiled
def _rehang(tree: _Tree, cut: _Index, top: _Index, anchor: _Index, arc: _Index, shift: int) -> int:
    """Cut off the subtree at `cut`, and hang it by its node `top` from `anchor`."""
    parent, child, elder, younger = tree.parent, tree.child, tree.elder, tree.younger
    node, above = top, anchor
    while above != cut:
        old_parent, old_arc = parent[node], tree.arc[node]
        _unlink(child, elder, younger, node, old_parent)
        _link(child, elder, younger, node, above)
        parent[node], tree.arc[node] = above, arc
        node, above, arc = old_parent, node, old_arc
    tree.depth[top] = tree.depth[anchor] + 1
    tree.potential[top] += shift
    # Most of the time goes here. A queue that is always written to has no branch to mispredict.
    queue, moved, found = tree.queue, 0, int(child[top] >= 0)
    queue[0] = child[top]
    while moved < found:
        each = np.uint64(queue[np.uint64(moved)])
        tree.depth[each] = tree.depth[np.uint64(parent[each])] + 1
        tree.potential[each] += shift
        for following in child[each], younger[each]:
            queue[np.uint64(found)] = following
            found += following >= 0
        moved += 1
    return moved + 1
