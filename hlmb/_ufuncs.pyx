"""The Swerling densities of the core as NumPy ufuncs. `hlmb.swerling` checks their arguments."""

cimport cython
from libc.math cimport exp


cdef extern from "hlmb/amplitude/swerling.hpp" namespace "hlmb" nogil:
    cdef cppclass Swerling:
        @staticmethod
        Swerling of_type(int type)
        double log_density(double power, double s)
        double log_exceedance(double power, double s)

    double power_of(double amplitude)


@cython.ufunc
cdef double detection_probability(double snr, double threshold, long swerling) noexcept nogil:
    return exp(Swerling.of_type(swerling).log_exceedance(power_of(threshold), 1 + snr))
