#include "hlmb/assignment/marginals.hpp"

#include <cmath>
#include <random>

#include "checks.hpp"

namespace checks {
namespace {

using Method = hlmb::AssociationSettings::Method;

// Row i has some of the columns from i to i + reach − 1.
struct Band {
    std::vector<std::int32_t> starts{0}, column, rows, slots;
    std::vector<double> cost, probability;

    Band(int size, int reach, double offset, std::mt19937_64& engine) : slots(size + reach, -1) {
        for (int i = 0; i < size; ++i) {
            for (int j = i; j < i + reach; ++j) {
                if (engine() % 4 == 0) continue;
                column.push_back(j);
                cost.push_back(offset + std::normal_distribution<double>(0, 2)(engine));
            }
            rows.push_back(i);
            starts.push_back(static_cast<std::int32_t>(column.size()));
        }
        probability.resize(cost.size());
    }

    bool solve(hlmb::Marginals& marginals, const hlmb::AssociationSettings& settings,
               const std::function<void()>& poll = {}) {
        const hlmb::SparseRows costs{static_cast<std::int32_t>(rows.size()),
                                     static_cast<std::int32_t>(slots.size()), starts.data(), column.data(),
                                     cost.data()};
        return marginals.solve(costs, rows, settings, slots.data(), probability.data(), poll);
    }
};

void exact_marginals_agree_with_ranking(std::mt19937_64& engine) {
    hlmb::Marginals marginals;
    for (int trial = 0; trial < 60; ++trial) {
        Band band(1 + trial % 10, 3, trial % 3 == 0 ? -900 : -2, engine);
        band.solve(marginals, {.method = Method::murty, .hypotheses = 1'000'000});
        const std::vector<double> ranked = band.probability;
        require(band.solve(marginals, {.method = Method::exact}), "a narrow cluster is solved exactly");
        require(std::ranges::equal(ranked, band.probability,
                                   [](double a, double b) { return std::abs(a - b) < 1e-9; }),
                "exact marginals are the sums over all ranked assignments");
    }
}

}  // namespace

void marginals_are_exact_steady_and_interruptible() {
    std::mt19937_64 engine(0);
    exact_marginals_agree_with_ranking(engine);

    std::vector<Band> bands;
    for (const double offset : {4, -3, -900}) {
        for (const auto& [size, reach] : {std::pair{3, 4}, {7, 9}, {40, 40}, {300, 5}}) {
            bands.emplace_back(size, reach, offset, engine);
        }
    }
    for (const Method method : {Method::automatic, Method::belief_propagation}) {
        hlmb::Marginals marginals;
        for (Band& band : bands) band.solve(marginals, {.method = method, .iterations = 20});
        for (Band& band : bands) {
            const std::vector<double> first = band.probability;
            const std::size_t before = allocations_so_far();
            band.solve(marginals, {.method = method, .iterations = 20});
            const bool steady = allocations_so_far() == before;
            require(steady, "a cluster that was seen before allocates nothing");
            require(band.probability == first, "no result depends on the clusters solved before");
        }
    }

    for (const Method method : {Method::exact, Method::belief_propagation}) {
        hlmb::Marginals marginals;
        int polls = 0;
        Band(2000, 10, -6, engine).solve(marginals, {.method = method, .tolerance = 0}, [&] { ++polls; });
        require(polls > 1, "a long solution polls");
    }
}

}  // namespace checks
