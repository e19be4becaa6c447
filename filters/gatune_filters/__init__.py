"""ECG noise filters, and the parameter file that carries a tuned one."""

from gatune_filters.denoiser import Denoiser
from gatune_filters.errors import DivergenceError, InputError
from gatune_filters.paramfile import load

__all__ = ["Denoiser", "DivergenceError", "InputError", "load"]
