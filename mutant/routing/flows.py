"""The kernels for maximum flows, and the links that are critical to them."""

import numpy as np

from mutant.routing.arcs import Arcs, Flags, Floats, Ints
from mutant.routing.compiler import kernel


@kernel
def push(
    arcs: Arcs, capacity: Floats, flow: Floats, source: int, target: int, most: float, work: Ints
) -> float:
    """Add up to `most` to `flow` by shortest augmenting paths. `work` has two cells a node."""
    tail, head, first_out, out, first_in, into = arcs
    nodes, links, pushed = len(first_out) - 1, len(tail), 0.0
    if source == target:
        return most
    while pushed < most:
        # work[node] is the link that reached it, plus `links` if backwards; the queue follows.
        for node in range(nodes):
            work[node] = -1
        work[source], work[nodes], taken, put = 0, source, nodes, nodes + 1
        while taken < put and work[target] < 0:
            node, taken = work[taken], taken + 1
            for place in range(first_out[node], first_out[node + 1]):
                link = out[place]
                if work[head[link]] < 0 and flow[link] < capacity[link]:
                    work[head[link]], work[put], put = link, head[link], put + 1
            for place in range(first_in[node], first_in[node + 1]):
                link = into[place]
                if work[tail[link]] < 0 and flow[link] > 0:
                    work[tail[link]], work[put], put = link + links, tail[link], put + 1
        if work[target] < 0:
            break
        amount, at = most - pushed, target
        while at != source:
            via = work[at]
            if via < links:
                amount, at = min(amount, capacity[via] - flow[via]), tail[via]
            else:
                amount, at = min(amount, flow[via - links]), head[via - links]
        at = target
        while at != source:
            via = work[at]
            if via < links:
                flow[via], at = flow[via] + amount, tail[via]
            else:
                flow[via - links], at = flow[via - links] - amount, head[via - links]
        pushed += amount
    return pushed


@kernel
def max_flows(arcs: Arcs, capacity: Floats, pairs: Ints, flows: Floats) -> Floats:
    """The maximum flow of each pair. `flows` holds the last ones, which are mended, not redone."""
    tail, head = arcs.tail, arcs.head
    values, work = np.zeros(len(pairs)), np.empty(2 * len(arcs.first_out), np.int64)
    for pair in range(len(pairs)):
        source, target, flow = pairs[pair, 0], pairs[pair, 1], flows[pair]
        for link in range(len(flow)):
            excess = flow[link] - capacity[link]
            if excess > 0:
                flow[link] = capacity[link]
                excess -= push(arcs, capacity, flow, tail[link], head[link], excess, work)
                push(arcs, capacity, flow, tail[link], source, excess, work)
                push(arcs, capacity, flow, target, head[link], excess, work)
        push(arcs, capacity, flow, source, target, np.inf, work)
        for place in range(arcs.first_out[source], arcs.first_out[source + 1]):
            values[pair] += flow[arcs.out[place]]
        for place in range(arcs.first_in[source], arcs.first_in[source + 1]):
            values[pair] -= flow[arcs.into[place]]
    return values


@kernel
def critical_links(arcs: Arcs, capacity: Floats, flows: Floats, delta: float) -> Flags:
    """For each maximum flow, the links that would lower it if they lost `delta`.

    A link is spared exactly when what it would have to shed can go round it.
    """
    critical = np.zeros(flows.shape, np.bool_)
    capacity, work = capacity.copy(), np.empty(2 * len(arcs.first_out), np.int64)
    for pair in range(len(flows)):
        flow = flows[pair]
        for link in range(len(flow)):
            whole, lowered = capacity[link], max(capacity[link] - delta, 0.0)
            shed = flow[link] - lowered
            if shed > 0:
                capacity[link] = flow[link] = lowered
                shed -= push(arcs, capacity, flow, arcs.tail[link], arcs.head[link], shed, work)
                capacity[link], flow[link], critical[pair, link] = whole, lowered + shed, shed > 0
    return critical


@kernel
def weigh(critical: Flags, weights: Floats, levels: Ints, own: int) -> Floats:
    """For each link and level, the weight of the pairs but `own` that find the link critical."""
    costs = np.zeros((critical.shape[1], levels.max() + 1))
    for pair in range(len(critical)):
        if pair != own:
            for link in range(critical.shape[1]):
                if critical[pair, link]:
                    costs[link, levels[pair]] += weights[pair]
    return costs
