#include "hlmb/measurement/curvature.hpp"

namespace hlmb {
namespace HLMB_ISA {
namespace {

// Calls work(sensors, first) for each register of the batch.
template <class Work>
HLMB_INLINE void each_register(const PolarBatch batch, Work work) {
    const auto under = [&]<int axes>(Sensors<axes> sensor) HLMB_INLINED {
        for (std::size_t first = 0; first < batch.count; first += kLanes) {
            sensor.read(batch, first);
            work(sensor, first);
        }
    };
    batch.elevation ? under(Sensors<3>(batch)) : under(Sensors<2>(batch));
}

template <int axes>
struct States : LaneGaussian<Fixed<2 * axes>> {
    HLMB_INLINE States(const LaneRecords<const double>& records, int state_size)
        : LaneGaussian<Fixed<2 * axes>>({}) {
        this->mean.read(records, 0);
        this->covariance.read(records, state_size);
    }
};

// h, and its derivative H by the positions and velocities, at one state.
template <int axes>
struct Tangent {
    LineOfSight<axes> sight;
    Directions unit;
    Real value[4] = {}, slope[4][2 * axes] = {};

    HLMB_INLINE Tangent(const Sensors<axes>& sensor, const Kinematics<axes>& state)
        : sight(sensor, state), unit(sight.directions(sensor)) {
        sight.measure(value);
        each(Fixed<axes>{}, [&](int axis) HLMB_INLINED {
            slope[0][2 * axis] = slope[axes][2 * axis + 1] = unit.outwards[axis];
            slope[kBearing][2 * axis] = unit.sideways[axis] * sight.per_ground;
            if (axes == 3) slope[2][2 * axis] = unit.upwards[axis] * sight.per_range;
            slope[axes][2 * axis] =
                (sight.velocity[axis] - sight.rate * unit.outwards[axis]) * sight.per_range;
        });
    }
};

// What is added to h and to the diagonal of R, and the z that an update takes.
struct Adjustments {
    Real bias[4] = {}, variance[4] = {}, measured[4] = {};
};

// An update with the gain K keeps the share ρ = 1 − K of the error across the line of sight, so the error of
// the linearisation comes back scan after scan. Counted once, it would pass for knowledge of the motion. A
// long sum of such errors has (1 + ρ) / (1 − ρ) times the variance that independent ones would give. The
// range and its rate also share that error, and twice its diagonal bounds their covariance.
template <int axes>
HLMB_INLINE Adjustments about_mean(const Sensors<axes>& sensor, const Tangent<axes>& tangent,
                                   const States<axes>& state, bool newborn) {
    const Curvature terms = curvature(sensor, tangent.sight, tangent.unit, state.covariance);
    const Real repeats = newborn ? splat(1) : (1.0 + sensor.range_rate) * (2.0 * terms.per_gain - 1.0);
    Adjustments own;
    each(Fixed<axes + 1>{}, [&](int row) HLMB_INLINED {
        if (!newborn) own.bias[row] = terms.matters(row, sensor.variance[row]) ? terms.mean[row] : Real{};
        own.variance[row] = repeats * terms.variance[row];
        own.measured[row] = sensor.measured[row];
    });
    const Real bearing = tangent.value[kBearing];
    own.measured[kBearing] = bearing + wrap(sensor.measured[kBearing] - bearing, 2 * kPi);
    return own;
}

// What is left of the error across the line of sight is that of the detection.
template <int axes>
HLMB_INLINE void about_detection(Mask near, const Sensors<axes>& sensor, const Tangent<axes>& tangent,
                                 const States<axes>& state, Adjustments& own) {
    const LineOfSight<axes>& sight = tangent.sight;
    const Turn elevation =
        axes == 3 ? sight.elevation() : elevation_of_rise(sensor, sight.range, sight.bearing());
    const Curvature arc = curvature_of_arc(sensor, sight.range, elevation);
    // A range well short of the target's height points at no place, and must not pass for one overhead.
    const Real shortfall = max(abs(sensor.rise()) - abs(sensor.measured[0]) - 2.0 * sensor.range_std, Real{});
    Real speeds{};
    each(Fixed<axes>{}, [&](int row) HLMB_INLINED {
        own.bias[row] = near ? Real{} : own.bias[row];
        own.variance[row] = near ? arc.mean[row] * arc.mean[row] + arc.variance[row] : own.variance[row];
        own.measured[row] = near ? tangent.value[row] - (row == 0 ? shortfall : Real{}) : own.measured[row];
        speeds += state.covariance(2 * row + 1, 2 * row + 1) / axes;
    });
    if (!sensor.range_rate) return;
    // Within the range noise of the sensor, a target may be on either side of it, and its range rate of
    // either sign.
    const Real overhead =
        dot(sight.velocity, sight.velocity) * exp(-0.25 * sight.range * sight.range / sensor.variance[0]);
    own.bias[axes] = near ? Real{} : own.bias[axes];
    own.variance[axes] = near ? overhead + 2.0 * arc.mean[0] * sight.per_range * speeds : own.variance[axes];
}

// The root mean square range of a Gaussian once it has taken the detection's range. A bearing moves a target
// across by that range. If the measured one is far greater and stood in for it, a Gaussian on top of the
// sensor would agree with every bearing, and would feed for ever on the false alarms around it.
template <int axes>
HLMB_INLINE Real updated_range(const Sensors<axes>& sensor, const Ray<axes>& ray, const States<axes>& state) {
    const Vector& outwards = ray.unit.outwards;
    Real mean{}, variance{};
    each(Fixed<axes>{},
         [&](int a) HLMB_INLINED { mean += outwards[a] * (state.mean(2 * a) - sensor.position()[a]); });
    each(Fixed<axes>{}, Fixed<axes>{}, [&](int a, int b) HLMB_INLINED {
        variance += outwards[a] * outwards[b] * state.covariance(2 * a, 2 * b);
    });
    const Real gain = max(variance, Real{}) / (abs(variance) + sensor.variance[0]);
    const Real updated = mean + gain * (ray.range - mean);
    return sqrt(updated * updated + gain * sensor.variance[0]);
}

// So near the sensor, an error in any direction can become one of range.
template <int axes>
HLMB_INLINE Real variance_across(const Vector& outwards, const States<axes>& state) {
    Real rest{};
    each(Fixed<axes>{}, Fixed<axes>{}, [&](int a, int b) HLMB_INLINED {
        rest += (splat(a == b) - outwards[a] * outwards[b]) * state.covariance(2 * a, 2 * b);
    });
    return max(rest, Real{});
}

template <int axes>
HLMB_INLINE void linearise(const Sensors<axes>& sensor, const States<axes>& state, const PolarBatch& batch,
                           std::size_t first, Linearisation kind, const ModelColumns to) {
    const bool newborn = kind == Linearisation::newborn, regressed = kind == Linearisation::regressed;
    const Mask near = newborn ? Mask{} : too_close(sensor, state.mean, state.covariance);
    const bool converted = batch.measured.data && any(near);
    Kinematics<axes> point = state.mean;
    Real excess{}, unresolved{};  // of the measured range over the point's; the variance of a bearing there
    if (converted) {
        Ray ray(sensor);
        // Slant range keeps a target at a height away from the sensor.
        if (axes == 3 || sensor.planar) {
            const Real longest = 1.2 * updated_range(sensor, ray, state), least = sensor.least_range();
            const Real limit = max(longest, least), range = clamp(ray.range, -limit, limit);
            excess = near ? ray.range - range : Real{};
            unresolved =
                near ? kPi * kPi / 3 * max(1.0 - longest * longest / (least * least), Real{}) : Real{};
            ray.range = range;
        }
        each(Fixed<axes>{}, [&](int axis) HLMB_INLINED {
            point(2 * axis) = near ? ray.position(sensor, axis) : point(2 * axis);
        });
    }
    const Tangent tangent(sensor, point);
    Adjustments own = about_mean(sensor, tangent, state, newborn);
    if (converted) {
        about_detection(near, sensor, tangent, state, own);
        own.measured[0] += abs(excess);
        own.variance[kBearing] += unresolved;
    } else if (any(near)) {
        own.variance[0] = near ? variance_across(tangent.unit.outwards, state) : own.variance[0];
    }

    const int lanes = lanes_left(first, batch.count);
    const LaneRecords noise = records_of(batch.noise, first, batch.count);
    sensor.each_row([&](int i) HLMB_INLINED {
        // A prediction keeps the regression for all but the range: it bounds the spread of an angle.
        const Mask replaced = batch.measured.data || i == 0 ? near : Mask{};
        const auto put = [&](double* column, Real value, Real added = splat(-0.0)) HLMB_INLINED {
            store((regressed ? (replaced ? value : load(column, lanes)) : value) + added, column);
        };
        Real offset = tangent.value[i];
        each(Fixed<2 * axes>{}, [&](int j) HLMB_INLINED {
            put(to.matrix(i, j), tangent.slope[i][j]);
            if (j % 2 == 0 || i == axes) offset -= tangent.slope[i][j] * point(j);
        });
        for (int j = 2 * axes; j < to.inputs; ++j) put(to.matrix(i, j), Real{});
        for (int j = 0; j < i; ++j) {
            const Real shared = noise.get(i * batch.noise.row + j);
            put(to.noise(i, j), shared);
            put(to.noise(j, i), shared);
        }
        put(to.noise(i, i), sensor.variance[i], own.variance[i]);
        put(to.offset(i), offset + own.bias[i]);
        if (batch.measured.data) put(to.measured(i), own.measured[i]);
    });
}

template <int axes>
HLMB_INLINE Real rough_log_density(const Sensors<axes>& sensor, const double* mean, const double* covariance,
                                   Real seconds, bool folds, double rate_span) {
    const Ray ray(sensor);
    const Vector& direction = ray.unit.outwards;
    const Real* variance = sensor.variance;
    const Real range2 = ray.range * ray.range, ground2 = range2 * ray.elevation.cosine * ray.elevation.cosine;
    Real distance{},
        determinant = 1.0 / (axes == 3 ? (ground2 + variance[0]) * range2 : range2 + variance[0]);
    const auto add = [&](Real error, Real spread) HLMB_INLINED {
        distance += error * error / spread;
        determinant *= 2 * kPi * spread;
    };
    const Real along = axes == 3 || sensor.planar ? variance[0] : variance[0] * range2 / ground2;
    Real rate = axes == 3 ? Real{} : -direction.z * sensor.velocity().z, rate_variance{};
    each(Fixed<axes>{}, [&](int axis) HLMB_INLINED {
        const int p = 2 * axis, v = p + 1;
        const Real offset = mean[p] - seconds * mean[v] - sensor.position()[axis];
        const Real across = axis < 2 ? ground2 * variance[kBearing] : range2 * variance[2];
        add(ray.range * direction[axis] - offset, covariance[triangle(p, p)] + along + across);
        rate += direction[axis] * (mean[v] - sensor.velocity()[axis]);
        rate_variance += direction[axis] * direction[axis] * covariance[triangle(v, v)];
    });
    if (sensor.range_rate) {
        const Mask known = folds ? Mask{} : abs(sensor.measured[axes]) < kInf;
        add(known ? sensor.measured[axes] - rate : Real{},
            known ? rate_variance + variance[axes] : splat(rate_span * rate_span / (2 * kPi)));
    }
    return -(distance + log(determinant)) / 2;
}

template <int axes>
HLMB_INLINE void start(const Sensors<axes>& sensor, const LaneRecords<const double>& noise,
                       std::ptrdiff_t row, const LaneRecords<double>& states, int state_size) {
    constexpr Fixed<axes> n;
    const Ray ray(sensor);
    const Directions& unit = ray.unit;
    const Real ground = copysign(max(abs(ray.range * ray.elevation.cosine), sensor.least_range()), ray.range);
    // An elevation that is not measured changes so as to keep the height.
    const auto along = [&](const Vector& step, int axis) HLMB_INLINED {
        if (axes == 3 || sensor.planar) return step[axis];
        return step.z == 0.0 ? step[axis] : step[axis] - unit.upwards[axis] * step.z / unit.upwards.z;
    };
    // The Gaussian of an arc lies inside it, and is thicker.
    const Curvature arc = curvature_of_arc(sensor, ray.range, ray.elevation);
    Real slope[axes][3] = {}, inwards[axes], spread[axes][axes];
    each(n, [&](int i) HLMB_INLINED {
        slope[i][0] = along(unit.outwards, i);
        slope[i][kBearing] = ground * along(unit.sideways, i);
        slope[i][2] = ray.range * unit.upwards[i];
        const Mask matters = arc.matters(i, sensor.variance[i]);
        inwards[i] = matters ? arc.mean[i] : Real{};
        spread[i][i] = sensor.variance[i] + (matters ? arc.variance[i] : Real{});
        for (int j = 0; j < i; ++j) spread[i][j] = spread[j][i] = noise.get(i * row + j);
    });
    each(n, [&](int a) HLMB_INLINED {
        Real position = ray.position(sensor, a);
        each(n, [&](int i) HLMB_INLINED { position -= slope[a][i] * inwards[i]; });
        states.set(2 * a, position);
    });
    each_lower(n, [&](int a, int b) HLMB_INLINED {
        Real sum{};
        each(n, n, [&](int i, int j) HLMB_INLINED { sum += slope[a][i] * spread[i][j] * slope[b][j]; });
        states.set(state_size + triangle(2 * a, 2 * b), sum);
    });
}

}  // namespace
}  // namespace HLMB_ISA

using namespace HLMB_ISA;

template <Isa isa>
void Polar<isa>::measure(const PolarBatch& batch, const Batch<const double>& means,
                         const Batch<double>& measurements) {
    each_register(batch, [&]<int axes>(const Sensors<axes>& sensor, std::size_t first) HLMB_INLINED {
        Kinematics<axes> mean({});
        mean.read(records_of(means, first, batch.count), 0);
        Real value[4];
        LineOfSight(sensor, mean).measure(value);
        const LaneRecords records = records_of(measurements, first, batch.count);
        sensor.each_row([&](int i) HLMB_INLINED { records.set(i, value[i]); });
    });
}

template <Isa isa>
void Polar<isa>::linearise(const PolarBatch& batch, const Batch<const double>& states, Linearisation kind,
                           const ModelColumns& models) {
    each_register(batch, [&]<int axes>(const Sensors<axes>& sensor, std::size_t first) HLMB_INLINED {
        const States<axes> state(records_of(states, first, batch.count), models.inputs);
        HLMB_ISA::linearise(sensor, state, batch, first, kind, models.from(first));
    });
}

template <Isa isa>
void Polar<isa>::flag_non_gaussian(const PolarBatch& batch, const Batch<const double>& states, int state_size,
                                   double seconds, std::uint8_t* flags) {
    each_register(batch, [&]<int axes>(const Sensors<axes>& sensor, std::size_t first) HLMB_INLINED {
        const States<axes> state(records_of(states, first, batch.count), state_size);
        const LineOfSight sight(sensor, state.mean);
        // Over a path of length s at the distance d, the bearing swings by up to s / d and the range dips by
        // s² / 8d. A dip within the noise does not count.
        const Real path2 = seconds * seconds * dot(sight.velocity, sight.velocity);
        Mask flagged = 16.0 * path2 > sight.ground * sight.ground;
        if (batch.noise.data) {
            flagged &= path2 > 8.0 * sight.ground * sensor.range_std;
            flagged |= too_close(sensor, state.mean, state.covariance);
        }
        const unsigned bits = bits_of(flagged);
        for (int lane = 0; bits && lane < lanes_left(first, batch.count); ++lane) {
            flags[first + lane] |= bits >> lane & 1;
        }
    });
}

template <Isa isa>
void Polar<isa>::rough_log_densities(const PolarBatch& batch, const double* state, int state_size,
                                     const double* seconds, bool folds, double rate_span,
                                     double* log_density) {
    each_register(batch, [&](const auto& sensor, std::size_t first) HLMB_INLINED {
        const int lanes = lanes_left(first, batch.count);
        store(rough_log_density(sensor, state, state + state_size, load(seconds + first, lanes), folds,
                                rate_span),
              log_density + first, lanes);
    });
}

template <Isa isa>
void Polar<isa>::start(const PolarBatch& batch, const Batch<double>& states, int state_size) {
    each_register(batch, [&](const auto& sensor, std::size_t first) HLMB_INLINED {
        HLMB_ISA::start(sensor, records_of(batch.noise, first, batch.count), batch.noise.row,
                        records_of(states, first, batch.count), state_size);
    });
}

template <Isa isa>
void Polar<isa>::locate(const PolarBatch& batch, const Batch<double>& locations) {
    each_register(batch, [&]<int axes>(const Sensors<axes>& sensor, std::size_t first) HLMB_INLINED {
        const Ray ray(sensor);
        const Real range = HLMB_ISA::abs(sensor.measured[0]),
                   level = axes == 3 ? ray.elevation.cosine : splat(1);
        const LaneRecords records = records_of(locations, first, batch.count);
        records.set_two(0, ray.position(sensor, 0), ray.position(sensor, 1));
        records.set_two(2, range, max(range * level * level, sensor.range_std));
    });
}

template struct Polar<kIsa>;

}  // namespace hlmb
