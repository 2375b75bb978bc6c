"""A hidden Markov model of the bed: empty, a living body, or a body with no signs of life.

The model of `analytics.engine.signs` gives the evidence. An empty bed and a lifeless body give the same signal, so only
the way there tells them apart: a bed can empty only in a movement.
"""

import math

from analytics.stages.base import Stage

EMPTY, ALIVE, LIFELESS = range(3)
# Probabilities for one step. That of an arrest is far above the truth, because a missed one costs the most.
EXIT, ENTRY, ARREST = 0.3, 0.3, 0.004
# That life shows with no movement to bring it. Rare, so that it takes several steps of clear evidence.
UNANNOUNCED = 1e-5
# That an exit which the evidence has not yet borne out was only a turn.
ONLY_A_TURN = 0.15
# Natural logs of the likelihood ratio. Weak evidence errs the same way step after step, so it must not add up; and
# failing to measure is no evidence against life.
WEAK_FOR, WEAK_AGAINST = 1.0, 1.5
# The most that one step may count. A body that was never there would ring for ever, so it takes three steps to see one.
MOST_FOR, MOST_AGAINST = 3.0, 8.0
# Each window shares half its samples with the one before.
OVERLAP = 0.5


class Belief(Stage):
    def __init__(self, *, occupied: bool) -> None:
        self.chances = [0.0, 0.5, 0.5] if occupied else [0.5, 0.5, 0.0]
        # Whether the step before gave evidence too.
        self.overlapping = False

    def __getitem__(self, state: int) -> float:
        return self.chances[state]

    def predict(self, *, body: bool, moved: bool, may_leave: bool) -> None:
        """Move on by a step. `body` says that somebody has been seen in the bed, and has not been seen to leave."""
        empty, alive, lifeless = self.chances
        returning = ENTRY if moved else max(UNANNOUNCED - alive, 0)
        # The chance of a change that no movement shows is topped up, and does not grow while nothing can be measured.
        if body:
            leaving, entering, fading = EXIT * may_leave, ONLY_A_TURN, max(ARREST - lifeless, 0)
        else:
            # What passed for life, and was never certain, can turn out to be nothing at any time.
            leaving, entering, fading = max(ARREST - empty, 0), returning, 0.0
        self.chances = [
            empty * (1 - entering) + alive * leaving,
            empty * entering + alive * (1 - leaving - fading) + lifeless * returning,
            alive * fading + lifeless * (1 - returning),
        ]

    def weigh(self, life: float | None) -> float:
        """Take the log of a step's likelihood ratio of life to none, and return the part of it that counted."""
        counted = 0.0
        if life is not None:
            counted = max(life - WEAK_FOR, 0) + max(min(life + WEAK_AGAINST, 0), -MOST_AGAINST)
            counted = min(counted * (OVERLAP if self.overlapping else 1), MOST_FOR)
            empty, alive, lifeless = self.chances
            alive *= math.exp(counted)
            total = empty + alive + lifeless
            self.chances = [empty / total, alive / total, lifeless / total]
        self.overlapping = life is not None
        return counted

    def rule_out(self, state: int) -> None:
        """The bed is known not to be EMPTY, or not to hold a LIFELESS body. The lack of life is then the other's."""
        self.chances[EMPTY + LIFELESS - state] += self.chances[state]
        self.chances[state] = 0.0
