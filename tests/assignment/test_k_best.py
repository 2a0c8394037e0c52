import math
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from heapq import heappop, heappush
from itertools import count, product

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

import hlmb
from hlmb import _core

INF = np.inf
HUGE = np.finfo(float).max


def mixed(rng, shape, common, rare):
    return np.where(rng.random(shape) < 0.7, common, rare)


KINDS = {
    "positive": lambda rng, shape: rng.uniform(5, 6, shape),
    "negative": lambda rng, shape: rng.uniform(-10, 0, shape),
    "both signs": lambda rng, shape: rng.normal(size=shape),
    "all equal": lambda rng, shape: np.full(shape, 0.3),
    "exact ties": lambda rng, shape: rng.integers(-1, 2, shape).astype(float),
    "rounded ties": lambda rng, shape: 0.1 * rng.integers(1, 6, shape),
    "1e-9 and 1e12": lambda rng, shape: rng.random(shape) * mixed(rng, shape, 1e-9, 1e12),
    "-1e-9 and -1e12": lambda rng, shape: rng.random(shape) * mixed(rng, shape, -1e-9, -1e12),
    "cancelling 1e12": lambda rng, shape: mixed(
        rng, shape, 1e-9 * rng.random(shape), rng.choice([-1e12, 1e12], shape)
    ),
    "largest as a penalty": lambda rng, shape: mixed(rng, shape, rng.random(shape), HUGE),
    "near overflow": lambda rng, shape: HUGE * rng.uniform(-1, 1, shape),
    "near underflow": lambda rng, shape: 5e-324 * rng.integers(0, 100, shape),
}


def exact_sum(terms):
    try:
        return math.fsum(terms)
    except OverflowError:
        return 64 * math.fsum(term / 64 for term in terms)


def brute_force(costs, misses):
    """The totals of every assignment, sorted."""
    partial = [((), ())]
    for row, entries in enumerate(costs.tolist()):
        options = [*enumerate(entries), (-1, INF if misses is None else float(misses[row]))]
        partial = [
            ((*taken, column), (*terms, cost))
            for taken, terms in partial
            for column, cost in options
            if cost < INF and (column < 0 or column not in taken)
        ]
    return sorted(exact_sum(terms) for _, terms in partial)


def plain_murty(costs, k, misses):
    """The k least totals, solving every part of the partition from nothing."""
    if misses is not None:
        costs = np.hstack([costs, np.where(np.eye(len(costs), dtype=bool), misses, INF)])
    queue, totals, serial = [], [], count()

    def push(matrix, fixed):
        try:
            rows, columns = linear_sum_assignment(matrix)
        except ValueError:
            return
        heappush(queue, (math.fsum([*fixed, *matrix[rows, columns]]), next(serial), matrix, fixed, columns))

    push(costs, [])
    while queue and len(totals) < k:
        total, _, matrix, fixed, columns = heappop(queue)
        totals.append(total)
        for row, column in enumerate(columns):
            child = matrix[row:].copy()
            child[:, columns[:row]] = INF
            child[0, column] = INF
            push(child, [*fixed, *matrix[np.arange(row), columns[:row]]])
    return totals


def as_sparse(costs):
    allowed = np.nonzero(costs < INF)
    return sparse.csr_array((costs[allowed], allowed), shape=costs.shape)


def check(result, costs, misses, expected):
    totals, columns = result
    rows = len(costs)
    assert columns.shape == (len(expected), rows)
    assert (totals[:-1] <= totals[1:]).all()
    assert len(set(map(tuple, columns.tolist()))) == len(columns)
    ordered = np.sort(columns)
    assert not ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)).any()
    chosen = np.column_stack([costs, np.full(rows, INF) if misses is None else misses])[
        np.arange(rows), columns
    ]
    assert np.isfinite(chosen).all()
    sums = [exact_sum(terms) for terms in chosen.tolist()]
    assert np.isclose(totals, sums, rtol=1e-15, atol=0).all()
    assert np.isclose(totals, expected, rtol=1e-14, atol=0).all()


@pytest.mark.parametrize("kind", KINDS)
def test_small_problems_equal_brute_force(kind):
    rng = np.random.default_rng(list(KINDS).index(kind))
    for case in range(250):
        # Eight columns or more take the vector solver.
        shape = rng.integers(0, 6, 2) if case % 4 else (rng.integers(1, 4), rng.integers(8, 11))
        table = KINDS[kind](rng, (shape[0], shape[1] + 1))
        table[rng.random(table.shape) < rng.choice([0, 0.2, 0.5])] = INF
        costs, misses = table[:, :-1], table[:, -1] if rng.random() < 0.5 else None
        k = int(rng.choice([1, 2, 7, 40, 300]))
        expected = brute_force(costs, misses)[:k]
        for form in (costs, as_sparse(costs)):
            check(hlmb.k_best(form, k, misses), costs, misses, expected)


@pytest.mark.parametrize("kind", ["positive", "negative", "exact ties", "rounded ties", "1e-9 and 1e12"])
@pytest.mark.parametrize(
    ("rows", "columns", "density", "may_miss"),
    [(25, 25, 1, False), (20, 33, 1, False), (30, 12, 1, True), (70, 70, 0.2, False), (70, 90, 0.04, True)],
)
def test_larger_problems_equal_plain_murty(kind, rows, columns, density, may_miss):
    rng = np.random.default_rng([rows, columns])
    costs = np.where(rng.random((rows, columns)) < density, KINDS[kind](rng, (rows, columns)), INF)
    misses = KINDS[kind](rng, rows) if may_miss else None
    expected = plain_murty(costs, 40, misses)
    assert len(expected) == 40
    for form in (costs, as_sparse(costs)):
        check(hlmb.k_best(form, 40, misses), costs, misses, expected)


def test_every_permutation_comes_once():
    costs = np.random.default_rng(0).random((7, 7))
    check(hlmb.k_best(costs, 10**7), costs, None, brute_force(costs, None))


@pytest.mark.parametrize("columns", [20, 24])
def test_a_costly_row_leaves_the_ranking_of_the_others_alone(columns):
    # The spare row's -1e12 calls for double-double arithmetic, and so for Murty's partition.
    costs = np.random.default_rng(1).integers(0, 1000, (20, columns)).astype(float)
    extended = np.full((21, columns + 1), INF)
    extended[:20, :columns], extended[20, columns] = costs, -1e12
    check(hlmb.k_best(extended, 2000), extended, None, hlmb.k_best(costs, 2000)[0] - 1e12)


def test_many_independent_swaps():
    # Independent pairs of rows, where any one swap costs less than any two.
    swaps = np.random.default_rng(2).uniform(1, 2, 400)
    costs = np.full((800, 800), INF)
    for pair, swap in enumerate(swaps):
        costs[2 * pair : 2 * pair + 2, 2 * pair : 2 * pair + 2] = [[0, swap], [0, 0]]
    doubles = np.add.outer(swaps, swaps)[np.triu_indices(400, 1)]
    check(hlmb.k_best(as_sparse(costs), 600), costs, None, np.sort([0, *swaps, *doubles])[:600])


def test_the_partition_takes_over_when_the_cycle_search_meets_too_many_dead_ends():
    # Row i may move up to any later column, so each of the 2¹⁴ sets of rows can shift toward the one free
    # column. The search also tries every pair of such sets, though the second has nowhere to go.
    costs = np.triu(1 + np.random.default_rng(8).random((14, 15)), 1)
    costs[np.tril_indices(14, -1)] = INF
    sets = (np.flatnonzero(moved) for moved in product([0, 1], repeat=14))
    expected = sorted(math.fsum(costs[rows, np.append(rows, 14)[1:]]) for rows in sets)
    check(hlmb.k_best(costs, 10**7), costs, None, expected)


def test_the_partition_takes_over_when_the_graph_of_cycles_is_too_large():
    # Every row may move to any earlier column, and only row 0 leads back. Each row's cycle is shorter than
    # the last, so every row starts a copy of all those below it.
    costs = np.where(np.tri(700, dtype=bool), np.arange(700.0), INF)
    costs[0, 1:] = 2 + np.arange(1, 700) * 1023 / 1024
    optimum = np.trace(costs)
    check(hlmb.k_best(costs, 2), costs, None, [optimum, optimum + 2 - 699 / 1024])


@pytest.mark.parametrize("spread", [1e-12, 1, 600])
def test_gaps_may_be_close_together_or_far_apart(spread):
    costs = np.exp(spread * np.random.default_rng(9).uniform(-1, 1, (6, 7)))
    check(hlmb.k_best(costs, 3000), costs, None, brute_force(costs, None)[:3000])


def test_differences_that_pass_for_rounding_are_still_ranked():
    # Beside 2⁵¹ no edge is cut.
    costs = 2.0**51 + np.random.default_rng(7).permutation(900)[None]
    for form in (costs, as_sparse(costs)):
        totals, columns = hlmb.k_best(form, 5)
        np.testing.assert_array_equal(columns[:, 0], np.argsort(costs[0])[:5])
        np.testing.assert_array_equal(totals - 2.0**51, np.arange(5))


def test_a_long_row_is_sorted():
    costs = np.random.default_rng(3).random((1, 20_000))
    totals, columns = hlmb.k_best(costs, 15_000)
    np.testing.assert_array_equal(columns[:, 0], np.argsort(costs[0])[:15_000])
    np.testing.assert_array_equal(totals, np.sort(costs[0])[:15_000])


@pytest.mark.parametrize(
    ("costs", "misses", "totals", "columns"),
    [
        ([[INF, INF], [1, 2]], None, [], np.empty((0, 2))),
        ([[1, INF], [2, INF]], None, [], np.empty((0, 2))),
        ([[1, INF], [2, INF]], [5, INF], [7], [[-1, 0]]),
        ([[1], [2]], 10, [11, 12, 20], [[0, -1], [-1, 0], [-1, -1]]),
        ([], None, [0], np.empty((1, 0))),
        (np.empty((0, 3)), [], [0], np.empty((1, 0))),
        (np.empty((2, 0)), None, [], np.empty((0, 2))),
        (np.empty((2, 0)), [1, 2], [3], [[-1, -1]]),
    ],
)
def test_only_the_assignments_that_exist_come_back(costs, misses, totals, columns):
    found = hlmb.k_best(costs=costs, k=10**7, miss_costs=misses)
    np.testing.assert_array_equal(found[0], np.array(totals, float), strict=True)
    np.testing.assert_array_equal(found[1], np.array(columns, np.int64), strict=True)


def test_k_may_be_zero():
    assert [part.shape for part in hlmb.k_best(np.ones((2, 3)), 0)] == [(0,), (0, 2)]


def test_any_array_layout_gives_the_same():
    costs = np.random.default_rng(4).integers(0, 100, (4, 9))
    read_only = np.broadcast_to(costs.astype(float), costs.shape)
    strided = np.repeat(costs.astype(float), 2, axis=1)[:, ::2]
    for form in (
        costs,
        costs.tolist(),
        costs.astype(np.float32),
        np.asfortranarray(read_only),
        read_only,
        strided,
    ):
        check(hlmb.k_best(form, np.int8(30)), costs, None, brute_force(costs, None)[:30])


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia", "lil", "dok"])
@pytest.mark.parametrize("container", ["array", "matrix"])
def test_a_stored_zero_is_a_cost_and_an_absent_entry_is_forbidden(form, container):
    stored = sparse.coo_array(([0, 3, 0], ([0, 0, 1], [0, 1, 1])), shape=(2, 2))
    totals, columns = hlmb.k_best(getattr(sparse, f"{form}_{container}")(stored), 5)
    assert (totals.tolist(), columns.tolist()) == ([0], [[0, 1]])


def test_repeated_sparse_entries_add_up_and_the_matrix_is_untouched():
    costs = sparse.csr_array(([1.0, 2.5, 3.0], [1, 0, 1], [0, 3]), shape=(1, 2))
    totals, columns = hlmb.k_best(costs, 5)
    assert (totals.tolist(), columns.tolist()) == ([2.5, 4], [[0], [1]])
    assert costs.indices.tolist() == [1, 0, 1]


def test_empty_sparse_columns_take_no_memory():
    costs = sparse.csr_array(([1.0, 2.0], [7, 10**9 - 1], [0, 2]), shape=(1, 10**9))
    assert hlmb.k_best(costs, 5, [3])[1].tolist() == [[7], [10**9 - 1], [-1]]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([[1, 2], [np.nan, 4]], 1), ValueError, r"costs\[1, 0\] is nan.*\+inf to forbid"),
        (([[1, -INF]], 1), ValueError, r"costs\[0, 1\] is -inf"),
        ((sparse.csr_array([[0, 0], [0, np.nan], [1, 0]]), 1), ValueError, r"costs\[1, 1\] is nan"),
        ((sparse.csr_array([[-INF]]), 1), ValueError, r"costs\[0, 0\] is -inf"),
        ((sparse.csr_array(([1.0], [5], [0, 1]), shape=(1, 2)), 1), ValueError, "costs has indices"),
        ((sparse.csr_array([[1j]]), 1), TypeError, "costs must hold real numbers"),
        ((sparse.coo_array((1, 2**40)), 1), ValueError, "neither side can exceed"),
        (([1, 2], 1), ValueError, r"costs has shape \(2,\)"),
        (([[1, 2], [3]], 1), TypeError, "costs must be an array"),
        (([[1], [2]], 1, [0, np.nan]), ValueError, r"miss_costs\[1\] is nan"),
        (([[1], [2]], 1, -INF), ValueError, "miss_costs is -inf"),
        (([[1], [2]], 1, [0]), ValueError, r"miss_costs has shape \(1,\), but costs has 2 rows"),
        (([[[1, 2]], [[3, np.nan]]], 1), ValueError, r"costs\[1, 0, 1\] is nan"),
        ((np.ones((3, 2, 2)), 1, [[0, 0], [0, 0], [-INF, 0]]), ValueError, r"miss_costs\[2, 0\] is -inf"),
        ((np.ones((3, 2, 2)), 1, [0, 0, 0]), ValueError, r"miss_costs has shape \(3,\).*to \(3, 2\)"),
        ((np.ones((2, 2)), 1, np.ones((3, 2))), ValueError, r"miss_costs has shape \(3, 2\)"),
        (([[1]], -1), ValueError, "k is -1"),
        (([[1]], 10**30), ValueError, "k is 10+, but it must be from 0 to 10000000"),
        (([[1]], 2.5), TypeError, "k is 2.5"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, error, message):
    with pytest.raises(error, match=message):
        hlmb.k_best(*arguments)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("miss_shape", [None, (), (4,), (5, 1), (5, 4), (3, 1, 4), (3, 5, 4)])
def test_a_stack_equals_a_loop(kind, miss_shape):
    rng = np.random.default_rng(10)
    stack = KINDS[kind](rng, (3, 5, 4, 8))
    stack[rng.random(stack.shape) < np.linspace(1, 0, 15).reshape(3, 5, 1, 1)] = INF
    misses = None if miss_shape is None else KINDS[kind](rng, miss_shape)
    totals, columns = np.full((3, 5, 60), INF), np.full((3, 5, 60, 4), -1, np.int64)
    for index in np.ndindex(3, 5):
        own = None if misses is None else np.broadcast_to(misses, (3, 5, 4))[index]
        alone = hlmb.k_best(stack[index], 60, own)
        totals[index][: len(alone[0])], columns[index][: len(alone[0])] = alone
    for form in (stack, np.asfortranarray(stack), stack.tolist()):
        together = hlmb.k_best(form, 60, misses)
        np.testing.assert_array_equal(together[0], totals, strict=True)
        np.testing.assert_array_equal(together[1], columns, strict=True)


def test_a_large_stack_equals_a_loop():
    stack = np.random.default_rng(11).random((40, 10, 10))
    totals, columns = zip(*(hlmb.k_best(costs, 200) for costs in stack), strict=True)
    np.testing.assert_equal(hlmb.k_best(stack, 200), (np.array(totals), np.array(columns)))


@pytest.mark.parametrize(
    ("shape", "k", "misses", "found"),
    [
        ((1, 2, 3), 10**7, None, 6),
        ((4, 2, 3), 0, None, 0),
        ((4, 3, 2), 5, None, 0),
        ((0, 2, 3), 5, None, 0),
        ((2, 0, 2, 3), 5, [1, 2], 0),
        ((4, 0, 3), 5, None, 1),
        ((4, 2, 0), 5, 1, 1),
    ],
)
def test_a_stack_has_as_many_places_as_its_longest_ranking(shape, k, misses, found):
    totals, columns = hlmb.k_best(np.ones(shape), k, misses)
    assert (totals.shape, columns.shape) == ((*shape[:-2], found), (*shape[:-2], found, shape[-2]))
    assert np.isfinite(totals).all()


def test_threads_do_not_disturb_each_other():
    problems = np.random.default_rng(5).random((16, 40, 40))
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda costs: hlmb.k_best(costs, 500), problems))
    np.testing.assert_equal(together, [hlmb.k_best(costs, 500) for costs in problems])


def long_ranking(stage):
    """Costs and a k that spend their time in one stage."""
    rng = np.random.default_rng(6)
    if stage == "first solve":
        costs = np.outer(np.arange(3000.0), np.arange(3000.0))
        costs[-1] = INF  # so that no other stage follows
        return costs, 1
    if stage == "stack":
        costs = np.tile(np.outer(np.arange(60.0), np.arange(60.0)), (5000, 1, 1))
        costs[:, -1] = INF
        return costs, 1
    costs = rng.random((40, 40))
    if stage == "partition":
        costs[0, 0] = -1e12
    return costs, 10**7


@pytest.mark.parametrize("stage", ["first solve", "cycle search", "partition", "stack"])
def test_ctrl_c_stops_the_core_before_it_finishes(stage):
    costs, k = long_ranking(stage)
    entered, events = threading.Event(), []

    def watch(frame, event, function):
        if function is _core.k_best_dense:
            events.append(event)
            entered.set()

    def interrupt():
        entered.wait()
        signal.raise_signal(signal.SIGINT)

    # With so long an interval, the thread runs only when the core releases the GIL.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    sys.setprofile(watch)
    try:
        with pytest.raises(KeyboardInterrupt):
            hlmb.k_best(costs, k)
    finally:
        sys.setprofile(None)
        signal.signal(signal.SIGINT, previous)
        sys.setswitchinterval(interval)
    # Python would raise it too, but only after a "c_return".
    assert events == ["c_call", "c_exception"]
