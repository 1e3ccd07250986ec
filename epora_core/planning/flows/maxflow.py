"""Maximum flow with real capacities. SciPy's takes 32-bit integers, too coarse for expected arrivals."""

import numpy as np

from epora_core.compiling import compiled
from epora_core.model import Bools, Floats, Ints
from epora_core.progress import checkpoint

# The arcs that a compiled search looks at before it comes back to ask whether it should stop.
STEPS_AT_ONCE = 50_000_000


class FlowGraph:
    """Fixed arcs whose capacities change from call to call. Node 0 is the source, the last the sink."""

    def __init__(self, tails: Ints, heads: Ints, nodes: int) -> None:
        self._first, position, self._head, self._twin = _by_tail(tails.astype(np.int32), heads.astype(np.int32), nodes)
        self._forward, self._backward = position[: len(tails)], position[len(tails) :]

    def maximise(self, capacity: Floats, dust: float) -> tuple[Floats, Bools]:
        """The flow on each arc, and the source's side of the smallest minimum cut."""
        room = np.zeros(len(self._head))
        room[self._forward] = capacity
        while True:
            checkpoint()
            finished, reached = _dinic(self._first, self._head, self._twin, room, dust, STEPS_AT_ONCE)
            if finished:
                return room[self._backward], reached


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
def _dinic(first: Ints, head: Ints, twin: Ints, room: Floats, dust: float, steps: int) -> tuple[bool, Bools]:
    """Push flow until it is a maximum or the steps run out. `room` always holds a valid flow to go on from."""
    nodes = len(first) - 1
    sink = nodes - 1
    depth = np.empty(nodes, np.int32)
    queue = np.empty(nodes, np.int32)
    path = np.empty(nodes, np.int32)
    while True:
        # The search doesn't stop at the sink, so one phase fills paths of every length.
        depth[:] = -1
        depth[0], queue[0], done, queued = 0, 0, 0, 1
        open_to_sink = False
        while done < queued:
            node = queue[done]
            done += 1
            for arc in range(first[node], first[node + 1]):
                if room[arc] > dust and depth[head[arc]] < 0:
                    if head[arc] == sink:
                        open_to_sink = True
                    else:
                        depth[head[arc]] = depth[node] + 1
                        queue[queued] = head[arc]
                        queued += 1
        if not open_to_sink:
            return True, depth >= 0
        steps -= len(head)
        next_arc = first[:-1].copy()
        node, length = 0, 0
        while True:
            if node == sink:
                narrowest = 0
                for step in range(length):
                    if room[path[step]] < room[path[narrowest]]:
                        narrowest = step
                amount = room[path[narrowest]]
                for step in range(length):
                    room[path[step]] -= amount
                    room[twin[path[step]]] += amount
                steps -= length
                if steps < -len(head):
                    return False, depth >= 0
                length = narrowest
                node = head[twin[path[length]]]
                continue
            arc, end = next_arc[node], first[node + 1]
            while arc < end and not (room[arc] > dust and (head[arc] == sink or depth[head[arc]] == depth[node] + 1)):
                arc += 1
            next_arc[node] = arc
            if arc < end:
                path[length] = arc
                length += 1
                node = head[arc]
            elif length == 0:
                break
            else:
                depth[node] = -1
                length -= 1
                node = head[twin[path[length]]]
