#include <pybind11/stl.h>

#include <string>
#include <utility>

#include "bindings/settings.hpp"
#include "hlmb/filter/tracker.hpp"

namespace hlmb::bindings {
namespace {

template <class T>
Array<T> to_array(const T* data, std::size_t count) {
    return Array<T>(static_cast<py::ssize_t>(count), data);
}

// The arrays of hlmb._tracking.detections.Detections, held in C order for as long as scans borrow them.
class Detections {
  public:
    explicit Detections(const py::tuple& arrays) : measurements_(arrays[0].cast<Array<double>>()) {
        for (std::size_t i = 0; i < extras_.size(); ++i) {
            if (!arrays[i + 1].is_none()) extras_[i] = arrays[i + 1].cast<Array<double>>();
        }
    }

    std::size_t size() const { return measurements_.shape(0); }

    Scan scan(double time, int sensor, std::size_t first, std::size_t last) const {
        const std::size_t width = measurements_.shape(1);
        const auto from = [&](int i, std::size_t stride) {
            const auto& extra = extras_[i];
            return extra ? extra->data() + first * stride : nullptr;
        };
        return {.time = time,
                .sensor = sensor,
                .count = last - first,
                .measurements = {measurements_.data() + first * width, from(2, width * width), width},
                .amplitudes = from(0, 1),
                .noise_floors = from(3, 1),
                .log_ratios = from(4, 1),
                .times = from(1, 1),
                .first_row = static_cast<std::int64_t>(first),
                .heights = from(5, 1)};
    }

  private:
    Array<double> measurements_;
    std::array<std::optional<Array<double>>, 6> extras_;
};

void warn_of_ignored(std::size_t count) {
    const py::gil_scoped_acquire gil;
    const std::string message =
        std::to_string(count) + (count == 1 ? " detection" : " detections") +
        " below the amplitude threshold will be ignored. Lower the threshold to use them.";
    if (PyErr_WarnEx(PyExc_UserWarning, message.c_str(), 2) != 0) throw py::error_already_set();
}

// NumPy walks through a structured type's fields whenever it allocates such an array, which takes a fifth as
// long as a small scan. So the array is made of opaque items of the same size, and then given its type.
py::array empty_records(const py::dtype& dtype, py::ssize_t count) {
    static py::dtype& opaque = *new py::dtype("V1");  // the last that was needed
    if (opaque.itemsize() != dtype.itemsize()) opaque = py::dtype("V" + std::to_string(dtype.itemsize()));
    const auto& numpy = py::detail::npy_api::get();  // py::array would put shape and strides on the heap
    auto records = py::reinterpret_steal<py::array>(numpy.PyArray_NewFromDescr_(
        numpy.PyArray_Type_, opaque.inc_ref().ptr(), 1, &count, nullptr, nullptr, 0, nullptr));
    if (!records) throw py::error_already_set();
    py::handle(std::exchange(py::detail::array_proxy(records.ptr())->descr, dtype.inc_ref().ptr())).dec_ref();
    return records;
}

py::array extract(Tracker& tracker, const py::dtype& dtype, Which which, int sensor) {
    py::array tracks = empty_records(dtype, static_cast<py::ssize_t>(tracker.count(which)));
    auto* rows = static_cast<double*>(tracks.mutable_data());
    // To hand the GIL over costs as much as to report a few tracks.
    std::optional<py::gil_scoped_release> released;
    if (tracks.size() > 64) released.emplace();
    tracker.extract(rows, false, which, sensor);
    return tracks;
}

py::array predict(Tracker& tracker, const py::dtype& dtype, double time) {
    {
        const py::gil_scoped_release released;
        tracker.predict(time);
    }
    return extract(tracker, dtype, Which::confirmed, tracker.clock().sensor);
}

py::array hand_over(History history, const py::dtype& dtype) {
    const auto size = static_cast<py::ssize_t>(history.size());
    double* words = std::move(history).release().release();
    return {dtype, {size}, words, py::capsule(words, [](void* owned) { std::free(owned); })};
}

py::array forecast(Tracker& tracker, const py::dtype& dtype, double time) {
    History tracks = [&] {
        const py::gil_scoped_release released;
        return tracker.forecast(time);
    }();
    return hand_over(std::move(tracks), dtype);
}

// With `predicted`, the tracks already stand at the scan's time.
py::array take(Tracker& tracker, const py::dtype& dtype, const Scan& scan, bool predicted = false) {
    {
        const py::gil_scoped_release released;
        predicted ? tracker.update(scan) : tracker.step(scan);
    }
    return extract(tracker, dtype, Which::confirmed, scan.sensor);
}

py::array step(Tracker& tracker, const py::dtype& dtype, std::optional<double> time, int sensor,
               const std::optional<PoseNumbers>& numbers, const py::tuple& arrays) {
    const Detections detections(arrays);
    const Pose pose = numbers ? read_pose(numbers->data()) : Pose{};
    Scan scan = detections.scan(time.value_or(0), sensor, 0, detections.size());
    if (numbers) scan.pose = &pose;
    return take(tracker, dtype, scan, !time);
}

// The numbers of an array that has this shape and needs no conversion, and otherwise null.
const double* ready(py::handle object, std::initializer_list<py::ssize_t> shape) {
    static const py::handle ndarray = py::type::handle_of(Array<double>());
    if (!py::type::handle_of(object).is(ndarray)) return nullptr;
    const auto array = py::reinterpret_borrow<py::array>(object);
    const py::dtype type = array.dtype();  // an unpickled array has a float64 of its own
    const bool fits = type.num() == py::dtype::num_of<double>() && type.byteorder() == '=' &&
                      (array.flags() & py::array::c_style) &&
                      reinterpret_cast<std::uintptr_t>(array.data()) % alignof(double) == 0 &&
                      std::ranges::equal(shape, std::span(array.shape(), array.ndim()));
    return fits ? static_cast<const double*>(array.data()) : nullptr;
}

// Holds a threading.RLock, at less cost than a `with` statement. Its owner cannot fail to release one.
class Turn {
  public:
    explicit Turn(py::handle lock) : lock_(lock.ptr()) {
        static PyObject* const acquire = PyUnicode_InternFromString("acquire");
        if (!py::reinterpret_steal<py::object>(PyObject_CallMethodNoArgs(lock_, acquire))) {
            throw py::error_already_set();
        }
    }
    ~Turn() {
        static PyObject* const release = PyUnicode_InternFromString("release");
        Py_XDECREF(PyObject_CallMethodNoArgs(lock_, release));
    }

  private:
    PyObject* lock_;
};

// A lone sensor's scan with no extras. In a small scan, Python's checks would take as long as the filter, so
// this is tried first. It returns None, having done nothing, unless there is nothing to convert or to refuse.
py::object plain_step(Tracker& tracker, py::handle lock, py::handle dtype, py::handle time,
                      py::handle measurements, py::handle amplitudes) {
    const Turn turn(lock);
    if (!PyFloat_Check(time.ptr()) || !py::isinstance<py::array>(measurements)) return py::none();
    const py::ssize_t width = tracker.model().sensors[0].measurement->size();
    const py::ssize_t count = py::reinterpret_borrow<py::array>(measurements).size() / width;
    const Scan scan{.time = PyFloat_AS_DOUBLE(time.ptr()),
                    .count = static_cast<std::size_t>(count),
                    .measurements = {.values = ready(measurements, {count, width}),
                                     .stride = static_cast<std::size_t>(width)},
                    .amplitudes = ready(amplitudes, {count})};
    if (!scan.measurements.values || !(scan.amplitudes || amplitudes.is_none())) return py::none();
    return take(tracker, py::reinterpret_borrow<py::dtype>(dtype), scan);
}

// Python calls this directly, since pybind11's dispatcher would add a twentieth to a small scan.
PyObject* call_plain_step(PyObject* self, PyObject* const* given, py::ssize_t count) {
    try {
        if (count != 5) throw py::type_error("plain_step takes five arguments.");
        Tracker& tracker = py::handle(self).cast<Tracker&>();
        return plain_step(tracker, given[0], given[1], given[2], given[3], given[4]).release().ptr();
    } catch (const std::exception&) {
        py::detail::try_translate_exceptions();
        return nullptr;
    }
}

// `schedule` is a hlmb._tracking.schedule.Schedule.
py::array run(Tracker& tracker, const py::dtype& dtype, const py::tuple& schedule, const py::tuple& arrays,
              bool smooth, bool reassociate, std::size_t min_detections, bool with_evidence) {
    const Detections detections(arrays);
    const auto [times, sensors, starts, numbers, rows] =
        schedule.cast<std::tuple<Array<double>, Array<std::int64_t>, Array<std::int64_t>,
                                 std::optional<Array<double>>, std::optional<Array<std::int64_t>>>>();
    std::vector<Scan> scans(times.size());
    std::vector<Pose> poses(numbers ? scans.size() : 0);
    for (std::size_t i = 0; i < scans.size(); ++i) {
        scans[i] = detections.scan(times.data()[i], static_cast<int>(sensors.data()[i]), starts.data()[i],
                                   starts.data()[i + 1]);
        if (numbers) scans[i].pose = &(poses[i] = read_pose(numbers->data(i)));
        if (rows) scans[i].rows = rows->data() + starts.data()[i];
    }
    History history = [&] {
        const py::gil_scoped_release released;
        return tracker.run(scans, Hindsight{smooth, reassociate, min_detections}, interrupt_poll(),
                           with_evidence);
    }();
    return hand_over(std::move(history), dtype);
}

py::tuple associations(const Tracker& tracker) {
    const Association& association = tracker.association();
    const SparseRows pairs = association.problem.costs();
    Array<std::int64_t> rows(pairs.entries());
    std::transform(pairs.column, pairs.column + pairs.entries(), rows.mutable_data(),
                   [&](std::int32_t detection) { return tracker.row_of(detection); });
    return py::make_tuple(to_array(association.problem.labels.data(), pairs.rows),
                          to_array(pairs.starts, pairs.rows + 1), rows,
                          to_array(association.probability.data(), pairs.entries()));
}

Array<double> innovations(const Tracker& tracker) {
    const std::vector<Innovation>& sample = tracker.diagnostics().innovations;
    static_assert(sizeof(Innovation) == (1 + kMaxMeasurement) * sizeof(double));
    return Array<double>({std::ssize(sample), py::ssize_t{1 + kMaxMeasurement}},
                         reinterpret_cast<const double*>(sample.data()));
}

py::list false_alarms(const Tracker& tracker) {
    py::list rates;
    for (const Sensor& sensor : tracker.model().sensors) rates.append(sensor.clutter->rate());
    return rates;
}

std::int64_t add_track(Tracker& tracker, double existence, py::handle mean, py::handle covariance) {
    return tracker.add_track({existence, read_matrix(mean), read_matrix(covariance)});
}

py::object clutter_map(const Tracker& tracker, int sensor) {
    const std::optional map = tracker.model().sensors.at(sensor).clutter->read();
    if (!map) return py::none();
    py::list region;
    for (const Interval& side : map->region) region.append(py::make_tuple(side.low, side.high));
    const auto cells = [&](const std::vector<double>& values) {
        return Array<double>(map->cells, values.data());
    };
    return py::make_tuple(region, cells(map->false_alarms), cells(map->level), cells(map->tail));
}

// Calls visit(key, field) for each field.
template <class Visit>
void each_field(Snapshot& snapshot, Visit visit) {
    visit("time", snapshot.clock.time);
    visit("steps", snapshot.clock.steps);
    visit("sensor", snapshot.clock.sensor);
    visit("next_label", snapshot.next_label);
    visit("sensors", snapshot.sensors);
    visit("labels", snapshot.labels);
    visit("detections", snapshot.detections);
    visit("confirmed", snapshot.confirmed);
    visit("counts", snapshot.counts);
    visit("existences", snapshot.existences);
    visit("signatures", snapshot.signatures);
    visit("components", snapshot.components);
}

py::dict snapshot(const Tracker& tracker) {
    py::dict fields;
    Snapshot taken = tracker.snapshot();
    each_field(taken, [&](const char* key, const auto& field) {
        if constexpr (requires { field.data(); }) {
            fields[key] = to_array(field.data(), field.size());
        } else {
            fields[key] = field;
        }
    });
    return fields;
}

void restore(Tracker& tracker, const py::dict& fields) {
    Snapshot given;
    each_field(given, [&]<class Field>(const char* key, Field& field) {
        if constexpr (requires { field.data(); }) {
            const auto array = fields[key].cast<Array<typename Field::value_type>>();
            field.assign(array.data(), array.data() + array.size());
        } else {
            field = fields[key].cast<Field>();
        }
    });
    const auto journal = fields["journal"].cast<Array<double>>();
    const auto echoes = fields["echoes"].cast<Array<double>>();
    tracker.restore(given, {journal.data(), static_cast<std::size_t>(journal.size())},
                    {echoes.data(), static_cast<std::size_t>(echoes.size())});
}

py::dict stage_seconds(const Tracker& tracker) {
    py::dict seconds;
    for (std::size_t i = 0; i < Stopwatch::kStageNames.size(); ++i) {
        seconds[Stopwatch::kStageNames[i]] = tracker.stopwatch.seconds[i];
    }
    return seconds;
}

}  // namespace

void register_filter(py::module_& module) {
    py::class_<Tracker>(module, "Tracker")
        .def(py::init([](py::handle settings) {
            auto tracker = std::make_unique<Tracker>(read_settings(settings));
            tracker->on_ignored = warn_of_ignored;
            tracker->names_sensors = tracker->model().sensors.size() > 1;
            return tracker;
        }))
        .def_property_readonly("state_size",
                               [](const Tracker& self) { return self.layout(false).state_size; })
        .def_property_readonly("modes", [](const Tracker& self) { return self.layout(false).modes; })
        .def_property_readonly("shaped", [](const Tracker& self) { return self.layout(false).shaped; })
        .def_readonly("names_sensors", &Tracker::names_sensors)
        .def_property_readonly(
            "counts", [](const Tracker& self) { return std::pair(self.count(), self.count(Which::all)); })
        .def_property_readonly("time", [](const Tracker& self) { return self.clock().time; })
        .def_property_readonly(
            "drop", [](const Tracker& self) { return self.model().settings.extraction.drop_level(); })
        .def_property_readonly("false_alarms", false_alarms)
        .def_property_readonly("log_evidence",
                               [](const Tracker& self) {
                                   const std::vector<double>& values = self.diagnostics().log_evidence;
                                   return to_array(values.data(), values.size());
                               })
        .def_property_readonly("work", [](const Tracker& self) { return self.diagnostics().work; })
        .def_property_readonly("innovation_count",
                               [](const Tracker& self) { return self.diagnostics().innovations.size(); })
        .def("innovations", innovations)
        .def("predict", predict)
        .def("forecast", forecast)
        .def("step", step)
        .def("run", run)
        .def("extract_all", [](Tracker& self, const py::dtype& dtype,
                               int sensor) { return extract(self, dtype, Which::all, sensor); })
        .def("associations", associations)
        .def("merged",
             [](const Tracker& self, const py::dtype& dtype) {
                 return py::array(dtype, static_cast<py::ssize_t>(self.merged().size()),
                                  self.merged().data());
             })
        .def("clutter_map", clutter_map)
        .def("add_track", add_track)
        .def("remove_tracks",
             [](Tracker& self, const std::vector<std::int64_t>& labels) { self.remove_tracks(labels); })
        .def("snapshot", snapshot)
        .def("journal",
             [](const Tracker& self) {
                 const std::vector numbers = self.journal();
                 return to_array(numbers.data(), numbers.size());
             })
        .def("echoes",
             [](const Tracker& self) {
                 const std::vector numbers = self.echoes();
                 return to_array(numbers.data(), numbers.size());
             })
        .def("joins",
             [](const Tracker& self, const py::dtype& dtype) {
                 return py::array(dtype, std::ssize(self.joins()), self.joins().data());
             })
        .def("restore", restore)
        .def("time_stages", [](Tracker& self) { self.stopwatch.on = true; })
        .def("stage_seconds", stage_seconds);

    const auto untyped = reinterpret_cast<void (*)()>(call_plain_step);
    static PyMethodDef method{
        "plain_step", reinterpret_cast<PyCFunction>(untyped), METH_FASTCALL,
        "plain_step(self: Tracker, lock: RLock, dtype: dtype, time: object, measurements: object, "
        "amplitudes: object)"};
    const py::type type = py::type::of<Tracker>();
    type.attr(method.ml_name) = py::reinterpret_steal<py::object>(
        PyDescr_NewMethod(reinterpret_cast<PyTypeObject*>(type.ptr()), &method));
}

}  // namespace hlmb::bindings
