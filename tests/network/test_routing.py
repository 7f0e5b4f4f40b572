import networkx as nx
import numpy as np
import pytest

from netcap.network.routing import cheapest_ways, quickest_ways
from netcap.network.track import lay_track
from tests.network.cases import network_of


@pytest.mark.parametrize(("seed", "size"), [(seed, size) for size in (2, 9, 400) for seed in range(3)])
def test_ways_are_as_cheap_as_networkx_finds_and_hang_together(seed, size):
    random = np.random.default_rng(seed)
    a = random.integers(size, size=int(1.3 * size))
    b = (a + random.integers(1, min(size, 4), len(a))) % size
    cost = 10 ** random.uniform(-2, 2, len(a))
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(size))
    graph.add_weighted_edges_from(zip(a, b, cost, strict=True))
    origins = random.integers(size, size=300)
    destinations = (origins + random.integers(-40, 40, 300)) % size
    ways = cheapest_ways(a, b, cost, origins, destinations)
    tail, head = np.column_stack([a, b]).ravel(), np.column_stack([b, a]).ravel()
    least = {origin: nx.single_source_dijkstra_path_length(graph, origin) for origin in set(origins)}
    expected = [least[o].get(d, np.inf) for o, d in zip(origins, destinations, strict=True)]
    assert ways.total(cost).tolist() == pytest.approx(expected)
    for way in np.flatnonzero(ways.found):
        assert [origins[way], *head[ways[way]]] == [*tail[ways[way]], destinations[way]]


def passed(segments, origin, destination, **choices):
    track = lay_track(network_of(segments))
    way = quickest_ways(track, track.locate([origin]), track.locate([destination]), **choices)[0]
    return "".join(track.points.id[track.head[way]])


def test_only_a_train_fast_enough_gains_by_the_longer_high_speed_line():
    lines = "A-B 60 2 100, A-h 40 2 300, h-B 40 2 300"
    assert (passed(lines, "A", "B", speed_kmh=140), passed(lines, "A", "B", speed_kmh=130)) == ("hB", "B")


def test_calls_at_neighbours_mean_the_segment_between_them_though_a_detour_is_quicker():
    assert passed("A-B 60 2 100, A-h 40 2 300, h-B 40 2 300", "A", "B", direct=True) == "B"


def test_of_two_equal_ways_both_directions_and_every_row_order_take_the_same():
    rows = ["A-p 5", "p-B 5", "A-q 5", "q-B 5"]
    orders = (",".join(rows), ",".join(rows[::-1]))
    assert len({passed(order, *ends)[0] for order in orders for ends in ("AB", "BA")}) == 1


@pytest.mark.parametrize("direct", [False, True])
def test_many_pairs_at_once_take_the_ways_that_each_takes_alone(direct):
    random = np.random.default_rng(0)
    ends = [(point, point + step) for point in range(20) for step in (1, 3)] + [(0, 1), (30, 31)]
    track = lay_track(network_of(",".join(f"p{a}-p{b} {random.uniform(1, 20):.3f}" for a, b in ends)))
    origins, destinations = np.indices((len(track.points),) * 2).reshape(2, -1)
    assert len(origins) >= 500
    together = quickest_ways(track, origins, destinations, direct=direct)
    for pair in range(len(origins)):
        alone = quickest_ways(track, origins[[pair]], destinations[[pair]], direct=direct)
        assert (together[pair].tolist(), together.found[pair]) == (alone[0].tolist(), alone.found[0])
