"""The explored structure of a model file, to which parameter values are bound."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from statemodel.arrays import Flags, Floats, Ints
from statemodel.chain import Chain, Clocks, finished
from statemodel.distributions import Distribution
from statemodel.errors import located
from statemodel.evaluate import evaluate
from statemodel.firing import Setting, States, weights
from statemodel.spec import NotBatchable, OtherStructure, Values
from statemodel.syntax import Node


@dataclass(frozen=True)
class Group:
    """One transition's arcs: the states where it is enabled and, by branch, where it is live and leads."""

    event: int
    states: Ints
    servers: Any
    live: list[Flags]
    targets: list[Ints]


class RuleSpace:
    """Arcs are in the order of their transitions, then of the branches, then of the states."""

    def __init__(self, setting: Setting, rows: Ints, groups: list[Group]) -> None:
        self.setting, self.rows, self.groups = setting, rows, groups
        transitions = setting.rules.transitions
        general = [transitions[g.event].clock for g in groups if setting.is_general(transitions[g.event])]
        self.clock_columns = {clock: column for column, clock in enumerate(dict.fromkeys(general))}
        none = [np.zeros(0, np.int32)]
        self.source = np.concatenate(
            none + [g.states[live] for g in groups for live in g.live], dtype=np.int32
        )
        self.target = np.concatenate(none + [targets for g in groups for targets in g.targets])
        counts = np.array([sum(map(len, g.targets)) for g in groups], int)
        columns = [self.clock_columns.get(transitions[g.event].clock, -1) for g in groups]
        self.event = np.repeat(np.array([g.event for g in groups], np.int32), counts)
        self.clock = np.repeat(np.array(columns, np.int32), counts)

    def bind(self, values: Values, points: int = 1) -> Chain:
        if self.clock_columns and points > 1:
            raise NotBatchable
        rules, size = self.setting.rules, len(self.rows)
        states = States(Setting(rules, self.setting.spec, values, self.setting.memoryless), self.rows)
        weight = np.empty((len(self.source), points))
        clocks = Clocks.off(size, len(self.clock_columns))
        laws: dict[Distribution, int] = {}
        row = 0
        for group in self.groups:
            transition = rules.transitions[group.event]
            here = states.subset(group.states)
            with located(f"{rules.source}, {transition.label}"):
                found, law = weights(transition, here, group.servers)
            for value, live, targets in zip(found, group.live, group.targets, strict=True):
                _place(value, live, weight[row : row + len(targets)])
                row += len(targets)
            if law is not None:
                cells = group.states, self.clock_columns[transition.clock]
                clocks.servers[cells] = here.column(group.servers) * np.any(group.live, axis=0)
                clocks.event[cells] = group.event
                clocks.law[cells] = _law_indices(law, here, laws)

        def read(tree: Node) -> Floats:
            value = np.atleast_2d(evaluate(tree, states))
            return np.broadcast_to(value, (size, value.shape[1]))

        def describe(state: int) -> str:
            return rules.describe(self.rows[state].tolist())

        arcs = self.source, self.target, self.event, self.clock, weight
        clocks = replace(clocks, laws=tuple(laws))
        return finished(Chain(size, *arcs, clocks, rules.events, values, read, describe), rules.source)


def _place(value: Any, live: Flags, out: Floats) -> None:
    """Copy a branch's weights to its arcs, provided that they are above 0 just where they were."""
    if len(out) == len(live) and np.min(value) > 0:
        out[:] = value
        return
    table = np.broadcast_to(value, (len(live), out.shape[1]))
    differs = ((table > 0) != live[:, None]).any(axis=0)
    if differs.any():
        raise OtherStructure(differs)
    out[:] = table[live]


def _law_indices(law: Distribution, here: States, laws: dict[Distribution, int]) -> Any:
    """The index in `laws` of the distribution in each state, adding those that are new."""
    if not any(np.ndim(arg) for arg in law.args):
        return laws.setdefault(law.simplest(), len(laws))
    table = np.column_stack([here.column(arg) for arg in law.args])
    distinct, which = np.unique(table, axis=0, return_inverse=True)
    indices = [
        laws.setdefault(Distribution(law.family, tuple(args)).simplest(), len(laws)) for args in distinct
    ]
    return np.array(indices)[which.ravel()]
