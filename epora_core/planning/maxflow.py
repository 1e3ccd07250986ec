"""Maximum flow with real capacities. SciPy's takes 32-bit integers, too coarse for expected arrivals."""

import numpy as np

from epora_core.compiling import compiled
from epora_core.model import Bools, Floats, Ints


class FlowGraph:
    """Fixed arcs whose capacities change from call to call. Node 0 is the source, the last the sink."""

    def __init__(self, tails: Ints, heads: Ints, nodes: int) -> None:
        arcs = len(tails)
        starts = np.concatenate([tails, heads])
        order = np.argsort(starts, kind="stable")
        position = np.empty(2 * arcs, np.int32)
        position[order] = np.arange(2 * arcs)
        self._forward, self._backward = position[:arcs], position[arcs:]
        self._first = np.searchsorted(starts[order], np.arange(nodes + 1)).astype(np.int32)
        self._head = np.concatenate([heads, tails])[order].astype(np.int32)
        self._twin = np.concatenate([self._backward, self._forward])[order]

    def maximise(self, capacity: Floats, dust: float) -> tuple[Floats, Bools]:
        """The flow on each arc, and the source's side of the smallest minimum cut."""
        room = np.zeros(len(self._head))
        room[self._forward] = capacity
        reached = _dinic(self._first, self._head, self._twin, room, dust)
        return room[self._backward], reached


@compiled
def _dinic(first: Ints, head: Ints, twin: Ints, room: Floats, dust: float) -> Bools:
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
            return depth >= 0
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
