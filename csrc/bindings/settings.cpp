#include "bindings/settings.hpp"

#include <pybind11/stl.h>

#include <initializer_list>
#include <string>
#include <string_view>

namespace hlmb::bindings {
namespace {

template <class T>
T convert(py::handle value) {
    return value.cast<T>();
}

template <>
Matrix convert<Matrix>(py::handle value) {
    const auto array = value.cast<Array<double>>();
    const py::ssize_t rows = array.shape(0), columns = array.ndim() > 1 ? array.shape(1) : 1;
    if (rows > kMaxState || columns > kMaxState) {
        throw py::value_error("a model's matrix is larger than 16 × 16.");
    }
    return {static_cast<int>(rows), static_cast<int>(columns), array.data()};
}

template <>
Interval convert<Interval>(py::handle value) {
    const auto [low, high] = value.cast<std::array<double, 2>>();
    return {low, high};
}

// Leaves a setting at its default if its key is absent or None.
class Reader {
  public:
    explicit Reader(py::handle spec) : spec_(spec.cast<py::dict>()) {}

    bool has(const char* key) const { return spec_.contains(key) && !spec_[key].is_none(); }
    py::object operator[](const char* key) const { return spec_[key]; }

    template <class T>
    void operator()(const char* key, T& setting) const {
        if (has(key)) setting = convert<T>(spec_[key]);
    }
    template <class T>
    void operator()(const char* key, std::optional<T>& setting) const {
        if (has(key)) setting = convert<T>(spec_[key]);
    }
    template <class T, class Convert = decltype(&convert<T>)>
    void list(const char* key, std::vector<T>& settings, Convert each = &convert<T>) const {
        if (!has(key)) return;
        for (const py::handle item : spec_[key]) settings.push_back(each(item));
    }

    // `names` are in the order of the enumeration.
    template <class Enum>
    void choice(const char* key, Enum& setting, std::initializer_list<std::string_view> names) const {
        const auto found = std::ranges::find(names, spec_[key].cast<std::string>());
        if (found == names.end()) throw py::key_error(key);
        setting = static_cast<Enum>(found - names.begin());
    }

  private:
    py::dict spec_;
};

MotionMode read_mode(py::handle spec) {
    const Reader read(spec);
    MotionMode mode;
    read.choice("kind", mode.kind,
                {"constant_velocity", "constant_acceleration", "coordinated_turn", "matrices"});
    read("noise_std", mode.noise_std);
    read("continuous", mode.continuous);
    read("prior_std", mode.prior_std);
    read("turn_rate", mode.turn_rate);
    read("turn_noise_std", mode.turn_noise_std);
    read("matrix", mode.matrix);
    read("noise", mode.noise);
    read("period", mode.period);
    read("sojourn", mode.sojourn);
    return mode;
}

AmplitudeModel read_amplitude(py::handle spec) {
    const Reader read(spec);
    AmplitudeModel model;
    read("swerling", model.swerling);
    read("threshold", model.threshold);
    std::tie(model.low_db, model.high_db) = read["snr_range_db"].cast<std::pair<double, double>>();
    read.choice("clutter", model.clutter, {"rayleigh", "swerling3", "weibull", "k"});
    read("clutter_shape", model.clutter_shape);
    read.choice("estimator", model.estimator, {"conjugate", "gamma", "particles", "marginalised", "known"});
    read("drift_db", model.drift_db);
    read("jump_rate", model.jump_rate);
    if (read.has("ncg")) {
        const auto [delta, rho, scale] = read["ncg"].cast<std::array<double, 3>>();
        model.ncg = {delta, rho, scale};
    }
    read("samples", model.samples);
    read("proposal_std", model.proposal_std);
    read("resample_below", model.resample_below);
    read.list("targets", model.targets, [](py::handle target) {
        auto [snr_db, waypoints] = target.cast<std::pair<double, decltype(KnownTarget::waypoints)>>();
        return KnownTarget{snr_db, std::move(waypoints)};
    });
    return model;
}

BirthSettings read_birth(py::handle spec) {
    const Reader read(spec);
    BirthSettings birth;
    read("rate", birth.rate);
    read("initial", birth.initial);
    read("speed_std", birth.speed_std);
    read.list("velocities", birth.velocities);
    read("covariance", birth.covariance);
    read.list("sites", birth.sites, [](py::handle site) { return read_site(site.cast<py::tuple>()); });
    return birth;
}

}  // namespace

SensorSettings read_sensor(py::handle spec) {
    const Reader read(spec);
    SensorSettings sensor;
    Geometry& geometry = sensor.geometry;
    read.choice("kind", geometry.kind, {"position", "polar", "matrix"});
    read("noise", geometry.noise);
    read("matrix", geometry.matrix);
    read("elevation", geometry.elevation);
    read("range_rate", geometry.range_rate);
    read("unscented", geometry.unscented);
    if (read.has("pose")) geometry.pose = read_pose(read["pose"].cast<std::array<double, 7>>().data());
    read.list("region", sensor.region);
    read.list("field_of_view", sensor.field_of_view);
    read("false_alarms", sensor.false_alarms);
    read("detection_probability", sensor.detection_probability);
    if (read.has("fading")) {
        const auto [visible, faded] = read["fading"].cast<std::array<double, 2>>();
        sensor.fading = {visible, faded};
    }
    if (read.has("amplitude")) sensor.amplitude = read_amplitude(read["amplitude"]);
    return sensor;
}

Matrix read_matrix(py::handle array) { return convert<Matrix>(array); }

BirthSite read_site(const py::tuple& site) {
    return {site[0].cast<double>(), convert<Matrix>(site[1]), convert<Matrix>(site[2])};
}

AssociationSettings read_association(const py::dict& spec) {
    const Reader read(spec);
    AssociationSettings association;
    read.choice("method", association.method, {"automatic", "exact", "belief_propagation", "murty"});
    read("hypotheses", association.hypotheses);
    read("iterations", association.iterations);
    read("tolerance", association.tolerance);
    return association;
}

Extraction read_extraction(const py::dict& spec) {
    const Reader read(spec);
    Extraction extraction;
    read("confirm", extraction.confirm);
    read("drop", extraction.drop);
    read("separation", extraction.separation);
    return extraction;
}

Settings read_settings(const py::dict& spec) {
    const Reader read(spec), pruning(spec["pruning"]);
    Settings settings;
    read.list("motion", settings.motion, read_mode);
    read.list("sensors", settings.sensors, read_sensor);
    settings.birth = read_birth(read["birth"]);
    read("survival", settings.survival);
    read("gate", settings.gate);
    pruning("existence", settings.pruning.existence);
    pruning("weight", settings.pruning.weight);
    pruning("merge_distance", settings.pruning.merge_distance);
    pruning("components", settings.pruning.components);
    settings.association = read_association(read["association"]);
    settings.extraction = read_extraction(read["extraction"]);
    read("seed", settings.seed);
    read("threads", settings.threads);
    return settings;
}

}  // namespace hlmb::bindings
