"""The Swerling densities of the core as NumPy ufuncs. `hlmb.swerling` checks their arguments.

`s` is 1 + d for an SNR of d.
"""

cimport cython
from libc.math cimport exp, fmax, hypot, isinf, log1p, sqrt


cdef extern from "hlmb/amplitude/swerling.hpp" namespace "hlmb" nogil:
    cdef cppclass Swerling:
        int shape
        double scale

        @staticmethod
        Swerling of_type(int type)
        double log_density(double power, double s)
        double log_exceedance(double power, double s)

    double power_of(double amplitude)


@cython.ufunc
cdef double detection_probability(double s, double threshold, long swerling) noexcept nogil:
    return exp(Swerling.of_type(swerling).log_exceedance(power_of(threshold), s))


@cython.ufunc
cdef double density(double amplitude, double s, double threshold, long swerling) noexcept nogil:
    cdef Swerling model = Swerling.of_type(swerling)
    cdef double power = power_of(amplitude)
    if amplitude < threshold or isinf(model.scale * power / s):
        return 0
    return amplitude * exp(model.log_density(power, s) - model.log_exceedance(power_of(threshold), s))


@cython.ufunc
cdef double draw(double first, double second, double s, double threshold, long swerling) noexcept nogil:
    # `first` and `second` are Exp(1) variates. Past x, an Exp(1) variate starts afresh, and so does the
    # second stage of a Gamma(2) variate; its first stage is still running with probability 1 / (1 + x).
    cdef Swerling model = Swerling.of_type(swerling)
    cdef double x = model.scale * power_of(threshold) / s
    cdef double excess = first
    if model.shape == 2:
        # One variate settles both matters: whether it passes log(1 + x), and by how much.
        excess += fmax(second - log1p(x), 0)
    return hypot(threshold, sqrt(2 * s * excess / model.scale))
