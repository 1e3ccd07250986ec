"""Maximum flow with real capacities, by push and relabel.

It sends as much of the nodes' supply to the sink as the arcs' capacities allow. SciPy's maximum flow takes 32-bit
integers, which are too coarse for expected arrivals.
"""

import numpy as np

from epora_core.compiling import compiled
from epora_core.model import Bools, Floats, Ints
from epora_core.progress import checkpoint

# The arcs that a compiled search looks at before it comes back to ask whether it should stop.
STEPS_AT_ONCE = 50_000_000


class FlowGraph:
    """Fixed arcs whose capacities change from call to call. The last node is the sink."""

    def __init__(self, tails: Ints, heads: Ints, nodes: int) -> None:
        self._first, position, self._head, self._twin = _by_tail(tails.astype(np.int32), heads.astype(np.int32), nodes)
        self._forward, self._backward = position[: len(tails)], position[len(tails) :]

    def drain(self, capacity: Floats, supply: Floats, dust: float) -> tuple[Floats, Floats, Bools]:
        """Send each node's supply towards the last node: flow by arc, what is stuck by node, and where that can go.

        The last is the supply's side of the smallest minimum cut. Stuck supply may be left anywhere on that side.
        """
        room, excess = np.zeros(len(self._head)), supply.copy()
        room[self._forward] = capacity
        while not _push(self._first, self._head, self._twin, room, excess, dust, STEPS_AT_ONCE):
            checkpoint()
        checkpoint()
        excess[-1] = 0
        return room[self._backward], excess, _spread(self._first, self._head, room, excess > dust, dust)


def pieces(tails: Ints, heads: Ints, nodes: int) -> Ints:
    """Label each node with the lowest node that the arcs join it to, in either direction."""
    return _union_find(tails.astype(np.int64, copy=False), heads.astype(np.int64, copy=False), nodes)


@compiled
def _union_find(tails: Ints, heads: Ints, nodes: int) -> Ints:
    parent = np.arange(nodes)
    for arc in range(len(tails)):
        one, other = tails[arc], heads[arc]
        while parent[one] != parent[other]:
            if parent[one] < parent[other]:
                one, other = other, one
            above, parent[one] = parent[one], parent[other]
            one = above
    for node in range(nodes):
        parent[node] = parent[parent[node]]
    return parent


@compiled
def _by_tail(tails: Ints, heads: Ints, nodes: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Sort the arcs and their reverses by tail: each node's first, and each arc's position, head and reverse."""
    arcs = len(tails)
    first = np.zeros(nodes + 1, np.int32)
    for arc in range(arcs):
        first[tails[arc] + 1] += 1
        first[heads[arc] + 1] += 1
    for node in range(nodes):
        first[node + 1] += first[node]
    free, position = first.copy(), np.empty(2 * arcs, np.int32)
    for arc in range(2 * arcs):
        node = tails[arc] if arc < arcs else heads[arc - arcs]
        position[arc] = free[node]
        free[node] += 1
    # Unsigned, so that using them as indices needs no check for a negative.
    head, twin = np.empty(2 * arcs, np.uint32), np.empty(2 * arcs, np.uint32)
    for arc in range(arcs):
        forward, backward = position[arc], position[arcs + arc]
        head[forward], head[backward] = heads[arc], tails[arc]
        twin[forward], twin[backward] = backward, forward
    return first, position, head, twin


@compiled
def _push(first: Ints, head: Ints, twin: Ints, room: Floats, excess: Floats, dust: float, steps: int) -> bool:
    """Whether all that can reach the sink has, before the steps ran out."""
    nodes = len(first) - 1
    sink = nodes - 1
    height, queue, is_queued = np.empty(nodes, np.int32), np.empty(nodes, np.int32), np.zeros(nodes, np.bool_)
    order = np.empty(nodes, np.int32)
    while steps > 0:
        # Heights drift from the true distances to the sink, so they are measured afresh every so often.
        height[:], is_queued[:] = nodes, False
        height[sink], order[0], done, found = 0, sink, 0, 1
        while done < found:
            node = order[done]
            done += 1
            for each in range(np.uint64(first[node]), np.uint64(first[node + 1])):
                if height[head[each]] == nodes and room[twin[each]] > dust:
                    height[head[each]], order[found] = height[node] + 1, head[each]
                    found += 1
        front, waiting = 0, 0
        for node in order[found - 1 : 0 : -1]:
            if excess[node] > dust:
                queue[waiting], is_queued[node] = node, True
                waiting += 1
        is_queued[sink] = True
        next_arc, work = first[:-1].copy(), 0
        while waiting and work <= len(head):
            node = queue[front]
            front, waiting, is_queued[node] = (front + 1) % nodes, waiting - 1, False
            while excess[node] > dust and height[node] < nodes:
                arc, end, below = next_arc[node], first[node + 1], height[node] - 1
                while arc < end and not (height[head[np.uint32(arc)]] == below and room[np.uint32(arc)] > dust):
                    arc += 1
                work += 4 + arc - next_arc[node]
                if arc == end:
                    below, arc = nodes - 1, first[node]
                    for each in range(np.uint64(first[node]), np.uint64(end)):
                        if room[each] > dust and height[head[each]] < below:
                            below, arc = height[head[each]], np.int32(each)
                    height[node], next_arc[node] = below + 1, arc
                    work += end - first[node]
                    continue
                other, amount, next_arc[node] = head[arc], min(excess[node], room[arc]), arc
                room[arc] -= amount
                room[twin[arc]] += amount
                excess[node] -= amount
                excess[other] += amount
                if not is_queued[other]:
                    queue[(front + waiting) % nodes], is_queued[other] = other, True
                    waiting += 1
        if not waiting:
            return True
        steps -= work + len(head)
    return False


@compiled
def _spread(first: Ints, head: Ints, room: Floats, reached: Bools, dust: float) -> Bools:
    pending = list(np.flatnonzero(reached))
    while pending:
        node = pending.pop()
        for arc in range(np.uint64(first[node]), np.uint64(first[node + 1])):
            if room[arc] > dust and not reached[head[arc]]:
                reached[head[arc]] = True
                pending.append(np.int64(head[arc]))
    return reached
