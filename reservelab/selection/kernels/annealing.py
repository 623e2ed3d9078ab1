"""The annealing kernel, compiled for plans with no rule of shape."""

from reservelab.selection.kernels import sweeps
from reservelab.selection.kernels.arguments import NUMBERS, ByUnit, Forms, Graph, Levels, Losses, Walk
from reservelab.selection.kernels.compiling import compiled

sweep = compiled(sweeps.sweep, Graph(), Forms(), ByUnit(), Levels(), Losses(), Walk(), None, NUMBERS)
