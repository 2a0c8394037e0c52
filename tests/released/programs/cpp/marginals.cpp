// Association probabilities, of a whole problem and of one cluster.
#include "hlmb/assignment/marginals.hpp"

#include <cstdint>
#include <vector>

#include "check.hpp"

int main() {
    using Method = hlmb::AssociationSettings::Method;
    hlmb::AssociationSettings settings;
    CHECK(settings.method == Method::automatic && settings.hypotheses == 100);
    CHECK(settings.iterations == 200 && settings.tolerance == 1e-4);
    have_type<std::size_t>(settings.hypotheses);
    have_type<int>(settings.iterations);
    static_assert(hlmb::kExactLimit >= 1 << 26);

    // Two rows want one column, with odds of 2 and 3 against taking none. A third has a column to itself.
    const std::int32_t starts[] = {0, 1, 2, 3}, columns[] = {0, 0, 1};
    const double values[] = {-std::log(2.0), -std::log(3.0), 0};
    const hlmb::SparseRows costs{3, 2, starts, columns, values};
    for (const Method method :
         {Method::automatic, Method::exact, Method::belief_propagation, Method::murty}) {
        settings = {.method = method, .hypotheses = 10, .iterations = 100, .tolerance = 1e-12};
        double all[3] = {};
        CHECK(hlmb::solve_marginals(costs, settings, all));
        CHECK(near(all[0], 2.0 / 6) && near(all[1], 3.0 / 6) && near(all[2], 0.5));
        CHECK(hlmb::solve_marginals(costs, settings, all, [] {}));

        hlmb::Marginals marginals;
        const std::vector<std::int32_t> cluster = {0, 1};
        std::int32_t slots[] = {-1, -1};
        double some[3] = {};
        CHECK(marginals.solve(costs, cluster, settings, slots, some));
        CHECK(near(some[0], all[0]) && near(some[1], all[1]) && some[2] == 0 && slots[0] == -1);
        CHECK(marginals.solve(costs, cluster, settings, slots, some, [] {}));
    }
}
