"""All that a solver needs to know of a model."""

from dataclasses import replace

from enclosure.thermal.network.anchors import Groups
from enclosure.thermal.network.balance import Balance
from enclosure.thermal.network.forcing import Forcing
from enclosure.viewfactors.options import RunOptions


class Problem:
    """A system with its boundary values, its heat balance, and the groups of nodes that exchange heat."""

    def __init__(self, forcing: Forcing, groups: Groups, options: RunOptions) -> None:
        self.system = forcing.system
        self.forcing = forcing
        self.balance = Balance(self.system)
        self.groups = groups
        self.options = replace(options, progress=None, scheduler=None)  # those two must not outlive their run
