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

// Valid for as long as the string lives.
std::string_view text_of(py::handle string) {
    py::ssize_t length = 0;
    const char* text = PyUnicode_AsUTF8AndSize(string.ptr(), &length);
    if (!text) throw py::error_already_set();
    return {text, static_cast<std::size_t>(length)};
}

// The class of ours that a model is or derives from. Fields that a user's subclass adds are not settings.
py::handle model_class(py::handle model) {
    static const py::handle module = py::str("__module__").release();
    for (const py::handle type : py::handle(Py_TYPE(model.ptr())->tp_mro)) {
        if (text_of(type.attr(module)).starts_with("hlmb._")) return type;
    }
    throw py::type_error("this is not one of hlmb's models.");
}

// `names` are in the order of the enumeration.
template <class Enum>
void choose(py::handle name, Enum& setting, std::initializer_list<std::string_view> names) {
    const auto found = std::ranges::find(names, text_of(name));
    if (found == names.end()) throw py::key_error(name.cast<std::string>());
    setting = static_cast<Enum>(found - names.begin());
}

// Leaves a setting at its default if the model has no such field, or if the field is None.
class Reader {
  public:
    explicit Reader(py::handle model)
        : model_(py::reinterpret_borrow<py::object>(model)), class_(model_class(model)) {
        // Each field is fetched once, under the name that its class already holds: to make a Python string
        // for each key took longer than to build the tracker.
        static const py::handle fields = py::str("__dataclass_fields__").release();
        const py::dict names = class_.attr(fields);
        given_.reserve(names.size());
        for (const auto [name, field] : names) {
            py::object value = model.attr(name);
            if (!value.is_none()) given_.emplace_back(text_of(name), std::move(value));
        }
    }

    py::object kind() const { return class_.attr("__name__"); }
    py::handle find(std::string_view key) const {
        for (const auto& [name, value] : given_) {
            if (name == key) return value;
        }
        return {};
    }
    bool has(const char* key) const { return find(key).ptr() != nullptr; }
    py::object operator[](const char* key) const {
        const py::handle value = find(key);
        return value ? py::reinterpret_borrow<py::object>(value) : model_.attr(key);
    }

    template <class T>
    void operator()(const char* key, T& setting) const {
        if (const py::handle value = find(key)) setting = convert<T>(value);
    }
    template <class T>
    void operator()(const char* key, std::optional<T>& setting) const {
        if (const py::handle value = find(key)) setting = convert<T>(value);
    }
    template <class T>
    void operator()(const char* key, std::vector<T>& settings) const {
        if (!has(key)) return;
        for (const py::handle item : find(key)) settings.push_back(convert<T>(item));
    }
    py::object item(const char* key, std::size_t index) const { return (*this)[key][py::int_(index)]; }

  private:
    py::object model_;
    py::handle class_;
    std::vector<std::pair<std::string_view, py::object>> given_;  // the fields that are not None
};

MotionMode read_mode(py::handle model) {
    const Reader read(model);
    MotionMode mode;
    choose(read.kind(), mode.kind,
           {"ConstantVelocity", "ConstantAcceleration", "CoordinatedTurn", "LinearMotion"});
    read("accel_std", mode.noise_std);
    read("jerk_std", mode.noise_std);
    read("initial_accel_std", mode.prior_std);
    read("initial_turn_rate_std", mode.prior_std);
    read("turn_rate", mode.turn_rate);
    read("turn_accel_std", mode.turn_noise_std);
    read("continuous", mode.continuous);
    if (read.has("dynamics")) mode.continuous = true;
    read(mode.continuous ? "dynamics" : "transition", mode.matrix);
    read("noise", mode.noise);
    read("period", mode.period);
    return mode;
}

std::vector<MotionMode> read_motion(py::handle model) {
    const Reader read(model);
    if (!read.has("modes")) return {read_mode(model)};
    std::vector<MotionMode> modes(py::len(read["modes"]));
    for (std::size_t i = 0; i < modes.size(); ++i) {
        modes[i] = read_mode(read.item("modes", i));
        modes[i].sojourn = read.item("sojourn", i).cast<double>();
    }
    return modes;
}

AmplitudeModel read_amplitude(py::handle model) {
    const Reader read(model), clutter(read["clutter"]), estimator(read["estimator"]);
    AmplitudeModel amplitude{.swerling = AmplitudeModel::kUnknownType};
    read("swerling", amplitude.swerling);
    read("threshold", amplitude.threshold);
    std::tie(amplitude.low_db, amplitude.high_db) = read["snr_range_db"].cast<std::pair<double, double>>();
    choose(clutter.kind(), amplitude.clutter,
           {"RayleighClutter", "Swerling3Clutter", "WeibullClutter", "KClutter", "LearntClutter"});
    clutter("shape", amplitude.clutter_shape);
    choose(estimator.kind(), amplitude.estimator,
           {"Conjugate", "GammaMetropolis", "Particles", "Marginalised", "KnownSnr"});
    estimator("drift_db", amplitude.drift_db);
    estimator("jump_rate", amplitude.jump_rate);
    estimator("shape", amplitude.shapes);
    estimator("range_exponent", amplitude.range_exponent);
    if (estimator.has("transition")) {
        const Reader transition(estimator["transition"]);
        transition("delta", amplitude.ncg.delta);
        transition("rho", amplitude.ncg.rho);
        transition("scale", amplitude.ncg.scale);
    }
    estimator(estimator.has("count") ? "count" : "samples", amplitude.samples);
    estimator("proposal_std", amplitude.proposal_std);
    estimator("resample_below", amplitude.resample_below);
    amplitude.targets.resize(estimator.has("snr_db") ? py::len(estimator["snr_db"]) : 0);
    for (std::size_t i = 0; i < amplitude.targets.size(); ++i) {
        KnownTarget& target = amplitude.targets[i];
        target.snr_db = estimator.item("snr_db", i).cast<double>();
        if (estimator.has("waypoints")) target.waypoints = read_waypoints(estimator.item("waypoints", i));
    }
    return amplitude;
}

Matrix diagonal_noise(const py::sequence& stds) {
    Matrix noise = Matrix::identity(static_cast<int>(stds.size()));
    for (int i = 0; i < noise.rows(); ++i) noise(i, i) = stds[i].cast<double>() * stds[i].cast<double>();
    return noise;
}

ClutterMap read_clutter_map(py::handle model) {
    const Reader read(model);
    ClutterMap map{.ground = read["frame"].cast<std::string>() == "ground"};
    read("region", map.region);
    read("cells", map.cells);
    read("memory", map.memory);
    if (read.has("false_alarms")) {
        const auto given = read["false_alarms"].cast<Array<double>>();
        map.cells.assign(given.shape(), given.shape() + given.ndim());
        map.false_alarms.assign(given.data(), given.data() + given.size());
    }
    return map;
}

// The Python tracker keeps its sensors alive. A reference of our own would hide a cycle from the collector.
SensorFunction read_function(py::handle model) {
    const Reader read(model);
    SensorFunction function;
    read("axes", function.axes);
    read("angles", function.angles);
    const auto rows_of = [](SensorFunction::Given values, py::ssize_t width) {
        return Array<double>({std::ssize(values) / width, width}, values.data());
    };
    const auto copy = [](py::handle from, SensorFunction::Result to) {
        const auto values = from.cast<Array<double>>();
        if (values.size() != std::ssize(to)) {
            throw py::value_error("a sensor's function gave the wrong shape.");
        }
        std::copy_n(values.data(), to.size(), to.begin());
    };
    function.measure = [=](auto states, int state_size, auto measurements) {
        const py::gil_scoped_acquire gil;
        copy(model.attr("_measure")(rows_of(states, state_size)), measurements);
    };
    if (!read.has("start")) return function;
    function.start = [=, size = std::ssize(py::tuple(read["region"]))](auto measurements, int state_size,
                                                                       auto means, auto covariances) {
        const py::gil_scoped_acquire gil;
        const py::tuple started = model.attr("_start")(rows_of(measurements, size), state_size);
        copy(started[0], means);
        copy(started[1], covariances);
    };
    return function;
}

BirthSettings read_birth(py::handle model) {
    const Reader read(model);
    BirthSettings birth;
    read("rate", birth.rate);
    read("initial", birth.initial);
    read("speed_std", birth.speed_std);
    read("velocities", birth.velocities);
    read("covariance", birth.covariance);
    read("exclusion_zones", birth.exclusion_zones);
    birth.sites.resize(read.has("states") ? py::len(read["states"]) : 0);
    for (std::size_t i = 0; i < birth.sites.size(); ++i) {
        birth.sites[i] = {read["existence"].cast<double>(), read_matrix(read.item("states", i)),
                          read_matrix(read.item("covariances", i))};
    }
    return birth;
}

}  // namespace

SensorSettings read_sensor(py::handle model, py::handle amplitude) {
    const Reader read(model);
    SensorSettings sensor;
    Geometry& geometry = sensor.geometry;
    choose(read.kind(), geometry.kind,
           {"PositionSensor", "RangeBearingSensor", "LinearSensor", "BearingSensor", "FunctionSensor"});
    geometry.noise = read.has("noise") ? read_matrix(read["noise"]) : diagonal_noise(read["_noise_stds"]());
    read("matrix", geometry.matrix);
    geometry.elevation = read.has("elevation_std");
    geometry.range_rate = read.has("range_rate_std");
    geometry.unscented = read.has("update") && read["update"].cast<std::string>() == "ukf";
    read("unambiguous_range_rate", geometry.unambiguous_range_rate);
    read("height", geometry.height);
    if (read.has("function")) geometry.function = read_function(model);
    if (read.has("pose")) {
        geometry.pose = read_pose(read["pose"].attr("_numbers")().cast<PoseNumbers>().data());
    }
    read("region", sensor.region);
    read("field_of_view", sensor.field_of_view);
    read("false_alarms", sensor.false_alarms);
    read("detection_probability", sensor.detection_probability);
    if (read.has("fading")) {
        const Reader fading(read["fading"]);
        sensor.fading = {fading["visible"].cast<double>(), fading["faded"].cast<double>()};
    }
    if (read.has("clutter_map")) sensor.clutter_map = read_clutter_map(read["clutter_map"]);
    read("merge_distance", sensor.merge_distance);
    if (read.has("side_lobes")) {
        const Reader lobes(read["side_lobes"]);
        sensor.side_lobes = {lobes["distance"].cast<std::vector<double>>(), lobes["below_db"].cast<double>()};
    }
    if (!amplitude.is_none()) sensor.amplitude = read_amplitude(amplitude);
    return sensor;
}

Matrix read_matrix(py::handle array) { return convert<Matrix>(array); }

Waypoints read_waypoints(py::handle rows) {
    Waypoints waypoints;
    for (std::vector<double>& row : rows.cast<std::vector<std::vector<double>>>()) {
        row.resize(4);
        waypoints.push_back({row[0], row[1], row[2], row[3]});
    }
    return waypoints;
}

AssociationSettings read_association(py::handle model) {
    const Reader read(model);
    AssociationSettings association;
    choose(read["method"], association.method, {"automatic", "exact", "belief_propagation", "murty"});
    read("hypotheses", association.hypotheses);
    read("iterations", association.iterations);
    read("tolerance", association.tolerance);
    return association;
}

Extraction read_extraction(py::handle model) {
    const Reader read(model);
    Extraction extraction;
    read("confirm", extraction.confirm);
    read("drop", extraction.drop);
    read("separation", extraction.separation);
    return extraction;
}

Settings read_settings(py::handle model) {
    const Reader read(model), pruning(read["pruning"]);
    Settings settings;
    settings.motion = read_motion(read["motion"]);
    const py::tuple sensors = read["sensors"], amplitudes = read["amplitudes"];
    for (std::size_t i = 0; i < sensors.size(); ++i) {
        settings.sensors.push_back(read_sensor(sensors[i], amplitudes[i]));
    }
    settings.birth = read_birth(read["birth"]);
    read("survival", settings.survival);
    read("gate", settings.gate);
    pruning("existence", settings.pruning.existence);
    pruning("weight", settings.pruning.weight);
    pruning("merge_distance", settings.pruning.merge_distance);
    pruning("components", settings.pruning.components);
    settings.association = read_association(read["association"]);
    settings.extraction = read_extraction(read["extraction"]);
    read("max_delay", settings.max_delay);
    read("reassociation_lag", settings.reassociation_lag);
    read("seed", settings.seed);
    read("threads", settings.threads);
    return settings;
}

}  // namespace hlmb::bindings
