"""Each peer's model of a mission in the open. A peer's clock starts once its model is built."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.scoring import home_pose, leg_costs, poses_at
from turncost_planner import Mission

# Peers take whole numbers. Costs are rounded up, so a route that they think in range really is.
SCALE = 10_000
Routes = list[list[int]]
History = list[tuple[float, Routes]]


class PeerGraph:
    """Node 0 is the depot. Every other node is a pose, and the poses of a hotspot form a group."""

    def __init__(self, mission: Mission):
        hotspots = list(range(len(mission.hotspots)))
        if mission.home is None:
            # Routing solvers need a depot. A tour passes its southernmost hotspot heading east or
            # west at little or no loss, and by symmetry east will do. Scoring frees that heading again.
            self._depot = [min(hotspots, key=lambda hotspot: mission.hotspots[hotspot].y)]
            hotspots.remove(self._depot[0])
            depot = poses_at(mission, self._depot[0])[:1]
        else:
            self._depot, depot = [], home_pose(mission)
        self.poses = np.concatenate([depot, *(poses_at(mission, hotspot) for hotspot in hotspots)])
        self.groups = np.arange(1, len(self.poses)).reshape(len(hotspots), -1).tolist()
        self._owner = {node: hotspot for hotspot, group in zip(hotspots, self.groups, strict=True) for node in group}
        self.costs = np.ceil(SCALE * leg_costs(mission, self.poses, self.poses)).astype(np.int64)
        np.fill_diagonal(self.costs, 0)

    def order(self, nodes: list[int]) -> list[int]:
        return self._depot + [self._owner[node] for node in nodes]


class Recorder:
    """Keeps a solution only now and then, so that watching a peer does not slow it."""

    def __init__(self) -> None:
        self._began = time.perf_counter()
        self.history: History = []

    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def offer(self, read: Callable[[], Routes]) -> None:
        if not self.history or self.seconds() > 1.2 * self.history[-1][0]:
            self.keep(read())

    def keep(self, routes: Routes) -> None:
        self.history.append((self.seconds(), routes))


def run_pyvrp(mission: Mission, budget: float, seed: int) -> History:
    """Iterated local search over poses as clients, one from each required group."""
    import pyvrp
    from pyvrp.IteratedLocalSearch import IteratedLocalSearchCallbacks

    graph, limit = PeerGraph(mission), mission.route_limit
    fleet = pyvrp.VehicleType(1) if limit is None else pyvrp.VehicleType(12, max_distance=math.floor(SCALE * limit))
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y, _ in graph.poses],
        clients=[pyvrp.Client(node, required=False, group=i) for i, group in enumerate(graph.groups) for node in group],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[fleet],
        distance_matrices=[graph.costs],
        duration_matrices=[np.zeros_like(graph.costs)],
        groups=[pyvrp.ClientGroup([node - 1 for node in group]) for group in graph.groups],
    )

    def routes_of(solution: Any) -> Routes:
        return [graph.order([stop.idx + 1 for stop in route if stop.is_client()]) for route in solution.routes()]

    recorder = Recorder()

    class Watcher(IteratedLocalSearchCallbacks):
        def on_best(self, best: Any) -> None:
            recorder.offer(lambda: routes_of(best))

    params = pyvrp.SolveParams(ils=pyvrp.IteratedLocalSearchParams(callbacks=Watcher()))
    result = pyvrp.solve(data, lambda _: recorder.seconds() >= budget, seed, collect_stats=False, params=params)
    recorder.keep(routes_of(result.best))
    return recorder.history


def run_ortools(mission: Mission, budget: float, seed: int) -> History:
    """Guided local search over poses, with a mandatory disjunction for each hotspot. It takes no seed."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    graph = PeerGraph(mission)
    manager = pywrapcp.RoutingIndexManager(len(graph.poses), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    # A matrix, as a callback would send every look-up through Python.
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(graph.costs.tolist()))
    for group in graph.groups:
        model.AddDisjunction([manager.NodeToIndex(node) for node in group])

    def routes_of(value: Callable[[Any], int]) -> Routes:
        nodes, index = [], model.Start(0)
        while not model.IsEnd(index := value(model.NextVar(index))):
            nodes.append(manager.IndexToNode(index))
        return [graph.order(nodes)]

    params = pywrapcp.DefaultRoutingSearchParameters()
    params.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    params.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    params.time_limit.FromMilliseconds(round(1000 * budget))
    recorder = Recorder()
    model.AddAtSolutionCallback(lambda: recorder.offer(lambda: routes_of(lambda variable: variable.Value())))
    if solution := model.SolveWithParameters(params):
        recorder.keep(routes_of(solution.Value))
    return recorder.history


def run_lkh(mission: Mission, budget: float, seed: int) -> History:
    """Shortest Euclidean orders, from shuffled input. A run cannot be stopped, so the first counts even if late."""
    import elkai

    random, recorder = np.random.default_rng(seed), Recorder()
    places = [(hotspot.x * SCALE * 10, hotspot.y * SCALE * 10) for hotspot in mission.hotspots]
    while not recorder.history or recorder.seconds() < budget:
        cities = {int(hotspot): places[hotspot] for hotspot in random.permutation(len(places))}
        order = elkai.Coordinates2D(cities).solve_tsp(runs=1)[:-1]
        if not recorder.history or recorder.seconds() <= budget:
            recorder.keep([order])
    return recorder.history


# By the name of the package that each needs.
MODELS = {"pyvrp": run_pyvrp, "ortools": run_ortools, "elkai": run_lkh}
