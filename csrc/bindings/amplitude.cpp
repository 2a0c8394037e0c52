#include <algorithm>
#include <array>

#include "bindings/bindings.hpp"
#include "hlmb/amplitude/metropolis.hpp"
#include "hlmb/amplitude/ncg.hpp"
#include "hlmb/amplitude/particles.hpp"
#include "hlmb/random/stream_key.hpp"
#include "hlmb/simd/vector_math.hpp"

namespace hlmb::bindings {
namespace {

Array<double> like(const Array<double>& array) {
    return Array<double>(py::array::ShapeContainer(array.shape(), array.shape() + array.ndim()));
}

Array<double> propagate(const Ncg& ncg, const Array<double>& snr, std::uint64_t seed) {
    Array<double> next = like(snr);
    {
        const py::gil_scoped_release released;
        propagate_particles(ncg, snr.data(), next.mutable_data(), snr.size(), seed);
    }
    return next;
}

// A row of `posteriors` is shape, rate, amplitude and proposal_std. Returns each chain's mean, variance and
// acceptance, each posterior's R̂, and the samples or None.
py::tuple metropolis(const Array<double>& posteriors, int swerling, double threshold, std::size_t chains_each,
                     std::size_t samples, std::size_t burn_in, bool keep_samples, std::uint64_t seed) {
    const ChainSettings settings{Swerling::of_type(swerling), power_of(threshold), samples, burn_in};
    const std::size_t rows = posteriors.shape(0), count = rows * chains_each;
    static_assert(sizeof(ChainSummary) == 3 * sizeof(double));
    Array<double> table({count, std::size_t{3}}), r_hat(rows);
    Array<double> kept({keep_samples ? count : 0, samples});
    {
        const py::gil_scoped_release released;
        auto* summaries = reinterpret_cast<ChainSummary*>(table.mutable_data());
        const auto poll = interrupt_poll();
        std::array<Chain, 16> batch{};
        for (std::size_t first = 0; first < count; first += batch.size()) {
            const std::size_t size = std::min(batch.size(), count - first);
            for (std::size_t i = 0; i < size; ++i) {
                const std::size_t row = (first + i) / chains_each, chain = (first + i) % chains_each;
                const double* given = posteriors.data() + 4 * row;
                batch[i] = {given[0], given[1], power_of(given[2]), given[3],
                            stream_key(stream_key(seed, row), chain)};
            }
            run_chains(settings, {batch.data(), size}, summaries + first,
                       keep_samples ? kept.mutable_data() + first * samples : nullptr);
            poll();
        }
        for (std::size_t row = 0; row < rows; ++row) {
            r_hat.mutable_data()[row] =
                chains_each > 1 ? gelman_rubin({summaries + row * chains_each, chains_each}, samples) : NAN;
        }
    }
    return py::make_tuple(table, r_hat, keep_samples ? py::object(kept) : py::none());
}

double rough_log(double x, int places) {
    return dispatch([&](auto isa) { return VectorMath<isa>::rough_log(x, places); });
}

// Calls work(row, snr, weights, out, count) on each row of particles. Returns the rows written and the
// values returned.
template <class Work>
py::tuple for_each_cloud(const Array<double>& snr, const Array<double>& weights, Work work) {
    const py::ssize_t rows = snr.shape(0), count = snr.shape(1);
    Array<double> out = like(snr), values(rows);
    {
        const py::gil_scoped_release released;
        for (py::ssize_t row = 0; row < rows; ++row) {
            values.mutable_data()[row] =
                work(row, snr.data(row), weights.data(row), out.mutable_data(row), count);
        }
    }
    return py::make_tuple(out, values);
}

py::tuple weigh(const Array<double>& snr, const Array<double>& weights, const Array<double>& amplitudes,
                int swerling) {
    return for_each_cloud(snr, weights, [&](py::ssize_t row, auto... cloud) {
        const double amplitude = amplitudes.data()[row];
        return weigh_particles(Swerling::of_type(swerling), power_of(amplitude), cloud...) +
               std::log(amplitude);
    });
}

py::tuple weigh_missed(const Array<double>& snr, const Array<double>& weights, int swerling, double threshold,
                       double pd_max) {
    return for_each_cloud(snr, weights, [&](py::ssize_t, auto... cloud) {
        return weigh_missed_particles(Swerling::of_type(swerling), power_of(threshold), pd_max, cloud...);
    });
}

py::object resample(const Array<double>& snr, const Array<double>& weights, std::uint64_t seed) {
    return for_each_cloud(snr, weights, [&](py::ssize_t row, auto... cloud) {
        resample_particles(cloud..., stream_key(seed, row));
        return 0.0;
    })[0];
}

}  // namespace

void register_amplitude(py::module_& module) {
    py::class_<Ncg>(module, "Ncg")
        .def(py::init<double, double, double>())
        .def("next_mean", py::vectorize(&Ncg::next_mean))
        .def("next_variance", py::vectorize(&Ncg::next_variance))
        .def("propagate", propagate);
    module.def("metropolis", metropolis);
    module.def("rough_log", py::vectorize(rough_log));
    module.def("weigh_particles", weigh);
    module.def("weigh_missed_particles", weigh_missed);
    module.def("resample_particles", resample);
}

}  // namespace hlmb::bindings
