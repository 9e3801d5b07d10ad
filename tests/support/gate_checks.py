"""What the gates of a timer's model must do. `gates` is that of timer_board.Board."""

import numpy as np

from tests.support.timer_board import PERIOD_START, Leg

NEVER = 2**62


def _pulses(times):
    """The starts and the ends of a gate's pulses."""
    return times[::2], np.r_[times[1::2], NEVER][: len(times[::2])]


def shortest_pulse(gates):
    return np.hstack([end - start for pair in gates for start, end in map(_pulses, pair)]).min()


def assert_safe(gates, dead_time, is_npc=None):
    """Complements are a dead time apart, and an NPC's inner gates enclose its outer gates."""
    for main, complement in gates:
        (starts, ends), (other_starts, other_ends) = _pulses(main), _pulses(complement)
        begun = np.searchsorted(other_starts, ends + dead_time)
        ended = np.searchsorted(other_ends, starts - dead_time, side="right")
        assert np.array_equal(begun, ended), "shoot-through"
    if len(gates) == 6 if is_npc is None else is_npc:
        for (s1, s3), (s2, s4) in zip(gates[::2], gates[1::2], strict=True):
            for outer, inner in ((s1, s2), (s4, s3)):
                (starts, ends), (inner_starts, inner_ends) = _pulses(outer), _pulses(inner)
                around = np.searchsorted(inner_starts, starts - dead_time, side="right") - 1
                assert np.all(around >= 0), "an outer gate came on first"
                latest = np.minimum(ends + dead_time, NEVER)
                assert np.all(inner_ends[around] >= latest), "an inner gate went off first"


def assert_plays(board, schedule, dead_time):
    """The gates have done this and nothing else. `schedule` has each plan with its start."""
    steps, gates = board.levels - 1, board.gates()
    for pair, (main, complement) in enumerate(gates):
        # The table of docs/converters.md: S1 is on at the top level, and S2 from the one below.
        leg, lowest = pair // steps, steps - pair % steps
        is_high = steps // 2 >= lowest
        first = (main if is_high else complement)[0]
        assert first < schedule[0][0], "the gates came on after the first period had started"
        expected = {True: [], False: []}
        expected[is_high].append(first)
        for start, plan in schedule:
            for tick, level in plan[leg].edges:
                if (level >= lowest) != is_high:
                    expected[is_high].append(start + tick)
                    is_high = not is_high
                    expected[is_high].append(start + tick + dead_time)
        assert main.tolist() == expected[True] and complement.tolist() == expected[False]
    assert_safe(gates, dead_time)


def _repeated(plan):
    """If a timer that sets levels plays a plan twice, only the whole pulses come again."""
    return [leg if leg.edges and leg.edges[-1][1] == leg.level else Leg(0, []) for leg in plan]


def find_schedule(board, plans):
    """Checks that the gates played these plans whole and in order, with at most repeats between.

    Each plan must have an edge. Returns the start of each plan, and those of the repeats.
    """
    turn_offs = np.sort(np.hstack([gate[1::2] for pair in board.gates() for gate in pair]))
    starts = board.times_of(PERIOD_START)
    periods = starts[np.searchsorted(starts, turn_offs, side="right") - 1]
    busy, firsts = np.unique(periods, return_index=True)
    schedule, played, repeats = [], [], []
    for start, times in zip(busy.tolist(), np.split(turn_offs, firsts[1:]), strict=True):
        plan = plans[min(len(played), len(plans) - 1)]
        ticks = sorted(tick for leg in plan for tick, _ in leg.edges)
        if len(played) < len(plans) and (times - start).tolist() == ticks:
            played.append(start)
        else:
            assert (start - played[-1]) % (2 * board.period) == 0, f"unplanned edges at {times}"
            plan = _repeated(plans[len(played) - 1])
            repeats.append(start)
        schedule.append((start, plan))
    assert len(played) == len(plans)
    assert_plays(board, schedule, board.dead_time)
    return played, repeats
