#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <random>
#include <set>
#include <vector>

#include "checks.hpp"
#include "hlmb/assignment/murty.hpp"
#include "hlmb/kinematics/kalman.hpp"

namespace checks {
namespace {

constexpr double kNever = std::numeric_limits<double>::infinity();

bool close(double a, double b) { return std::abs(a - b) <= 1e-10 * (1 + std::abs(b)); }

struct Problem {
    int rows, columns;
    std::vector<double> costs, misses;  // no misses if empty

    // Infinite unless the choice is an assignment.
    double total(const std::vector<std::int32_t>& choice) const {
        double sum = 0;
        for (int row = 0; row < rows; ++row) {
            if (choice[row] == hlmb::kMissed ? misses.empty() : std::ranges::count(choice, choice[row]) > 1) {
                return kNever;
            }
            sum += choice[row] == hlmb::kMissed ? misses[row] : costs[row * columns + choice[row]];
        }
        return sum;
    }

    // Counts through every choice of a column or a miss for each row.
    std::vector<double> all_totals() const {
        std::vector<double> totals;
        std::vector<std::int32_t> choice(rows, hlmb::kMissed);
        for (int row = 0; row < rows;) {
            if (const double sum = total(choice); sum < kNever) totals.push_back(sum);
            for (row = 0; row < rows && ++choice[row] == columns; ++row) choice[row] = hlmb::kMissed;
        }
        std::ranges::sort(totals);
        return totals;
    }
};

// A third of the problems have whole costs, and so many ties.
Problem random_problem(int trial, std::mt19937_64& engine) {
    std::uniform_real_distribution<double> uniform(-5, 5);
    const auto draw = [&] {
        const double cost = uniform(engine);
        return cost > 3 ? kNever : trial % 3 == 0 ? std::round(cost) : cost;
    };
    Problem problem{1 + static_cast<int>(engine() % 4), 1 + static_cast<int>(engine() % 9), {}, {}};
    problem.costs.resize(problem.rows * problem.columns);
    problem.misses.resize(trial % 2 * problem.rows);
    std::ranges::generate(problem.costs, draw);
    std::ranges::generate(problem.misses, draw);
    return problem;
}

}  // namespace

void k_best_agrees_with_brute_force() {
    std::mt19937_64 engine(1);
    hlmb::Murty murty;
    for (int trial = 0; trial < 300; ++trial) {
        const Problem problem = random_problem(trial, engine);
        const std::vector<double> totals = problem.all_totals();
        const std::size_t k = 1 + engine() % 200;
        const double* misses = problem.misses.empty() ? nullptr : problem.misses.data();
        const std::size_t found =
            murty.rank(problem.costs.data(), problem.rows, problem.columns, misses, {.count = k});
        require(found == std::min(k, totals.size()), "k assignments are found, or all there are");

        std::set<std::vector<std::int32_t>> seen;
        std::vector<std::int32_t> choice(problem.rows);
        for (std::size_t place = 0; place < found; ++place) {
            murty.assignment(place, choice.data());
            require(close(murty.total(place), totals[place]), "the totals are the cheapest, in order");
            require(close(problem.total(choice), totals[place]), "each assignment costs its total");
            require(seen.insert(choice).second, "no assignment comes twice");
        }
    }
}

// Position and velocity on one axis. Eleven Gaussians leave a part-filled register at every width.
void kalman_step_agrees_with_scalar_equations() {
    constexpr int kCount = 11;
    constexpr double dt = 2, q = 0.3, r = 4;
    const double transition[] = {1, dt, 0, 1}, process_noise[] = {0, 0, 0, q}, position[] = {1, 0};
    std::vector<double> means, covariances, measured, log_likelihoods(kCount);
    for (int i = 0; i < kCount; ++i) {
        means.insert(means.end(), {10.0 * i, 3.0 - i});
        covariances.insert(covariances.end(), {9.0 + i, 0.2 * i, 0.2 * i, 2});
        measured.push_back(9.0 * i);
    }
    const std::vector<double> prior_means = means, prior_covariances = covariances;
    const hlmb::Gaussians<double> gaussians{{means.data(), 2}, {covariances.data(), 4, 2, 1}};
    hlmb::kalman_predict({2, 2, {transition, 0, 2, 1}, {process_noise, 0, 2, 1}}, gaussians, gaussians,
                         kCount);
    hlmb::kalman_update({1, 2, {position, 0, 2, 1}, {&r, 0, 1, 1}}, gaussians, {measured.data(), 1},
                        {gaussians, log_likelihoods.data()}, kCount);

    for (int i = 0; i < kCount; ++i) {
        const double *m = &prior_means[2 * i], *p = &prior_covariances[4 * i];
        const double x = m[0] + dt * m[1], xv = p[1] + dt * p[3], xx = p[0] + dt * (p[1] + xv), vv = p[3] + q;
        const double innovation = measured[i] - x, s = xx + r;
        const double mean[] = {x + xx / s * innovation, m[1] + xv / s * innovation};
        const double covariance[] = {xx * r / s, xv * r / s, xv * r / s, vv - xv * xv / s};
        require(std::equal(mean, mean + 2, &means[2 * i], close), "the means agree");
        require(std::equal(covariance, covariance + 4, &covariances[4 * i], close), "the covariances agree");
        require(
            close(-2 * log_likelihoods[i], innovation * innovation / s + std::log(2 * std::numbers::pi * s)),
            "the log likelihoods agree");
    }
}

}  // namespace checks
