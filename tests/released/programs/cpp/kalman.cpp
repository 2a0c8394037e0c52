// Kalman steps over a batch of two Gaussians, against values worked by hand.
#include "hlmb/kinematics/kalman.hpp"

#include <numbers>

#include "check.hpp"

int main() {
    const double transition[] = {1, 1, 0, 1}, process_noise[] = {1, 0, 0, 1}, offset[] = {10, 0};
    const hlmb::LinearModel motion{
        .outputs = 2,
        .inputs = 2,
        .matrix = {.data = transition, .item = 0, .row = 2, .column = 1, .packed = false},
        .noise = {process_noise, 0, 2, 1},
        .offset = {offset}};
    const double first_entry[] = {1, 0}, noise = 1, measurements[] = {17, 10};
    const hlmb::LinearModel sensor{1, 2, {first_entry, 0, 2, 1}, {&noise}};
    const hlmb::Batch<const double> measured{measurements, 1};

    const double means[] = {1, 2, 0, 0}, triangles[] = {1, 0, 1, 1, 0, 1};
    const hlmb::Gaussians<const double> prior{.mean = {means, 2},
                                              .covariance = {.data = triangles, .item = 3, .packed = true}};
    double mean[4], covariance[8], log_likelihood[2], distance[2];
    const hlmb::Gaussians<double> out{{mean, 2}, {covariance, 4, 2, 1}};
    const hlmb::KalmanResults results{
        .posterior = out, .log_likelihood = log_likelihood, .distance = distance};
    const auto check_posterior = [&] {
        CHECK(near(mean[0], 16) && near(mean[1], 3) && near(mean[2], 10) && near(mean[3], 0));
        CHECK(near(covariance[4], 0.75) && near(covariance[5], 0.25) && near(covariance[7], 1.75));
        CHECK(near(distance[0], 4) && near(log_likelihood[1], -0.5 * std::log(8 * std::numbers::pi)));
    };

    CHECK(hlmb::kalman_step(motion, sensor, prior, measured, results, 2));
    check_posterior();

    CHECK(hlmb::kalman_predict(motion, prior, out, 2));
    CHECK(near(mean[0], 13) && near(covariance[0], 3) && near(covariance[1], 1) && near(covariance[3], 2));
    double score[2];
    CHECK(hlmb::kalman_update(sensor, out, measured, {.log_likelihood = score}, 2));
    CHECK(near(score[0], log_likelihood[0]) && near(mean[0], 13));
    CHECK(hlmb::kalman_update(sensor, out, measured, results, 2));
    check_posterior();

    mean[0] = NAN;
    CHECK(!hlmb::kalman_predict(motion, out, out, 2));
}
