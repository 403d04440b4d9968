"""The laws that a clock can follow. Arguments may be arrays, which broadcast."""

from symrel.laws.base import Law
from symrel.laws.families import Deterministic as deterministic
from symrel.laws.families import Erlang as erlang
from symrel.laws.families import Exponential as exponential
from symrel.laws.families import Gamma as gamma
from symrel.laws.families import InverseGaussian as inverse_gaussian
from symrel.laws.families import Lindley as lindley
from symrel.laws.families import Loglogistic as loglogistic
from symrel.laws.families import Lognormal as lognormal
from symrel.laws.families import Rayleigh as rayleigh
from symrel.laws.families import TruncatedNormal as truncated_normal
from symrel.laws.families import Uniform as uniform
from symrel.laws.families import Weibull as weibull
from symrel.laws.families import mixture
from symrel.laws.own import density, hazard, survival
from symrel.laws.shifted import Shifted as shifted

__all__ = [
    "Law",
    "density",
    "deterministic",
    "erlang",
    "exponential",
    "gamma",
    "hazard",
    "inverse_gaussian",
    "lindley",
    "loglogistic",
    "lognormal",
    "mixture",
    "rayleigh",
    "shifted",
    "survival",
    "truncated_normal",
    "uniform",
    "weibull",
]
