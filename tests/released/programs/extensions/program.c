// A C extension that passes NumPy arrays to every function of hlmb/capi.h.
#include <Python.h>

#include "hlmb/capi.h"

static const hlmb_api* api;

// Converters for "O&". The caller keeps each array alive, and None stands for a null pointer.
static int data(PyObject* array, void* result) {
    Py_buffer view = {0};
    if (array != Py_None && PyObject_GetBuffer(array, &view, PyBUF_SIMPLE) < 0) return 0;
    memcpy(result, &view.buf, sizeof(view.buf));
    PyBuffer_Release(&view);
    return 1;
}

static int lent(PyObject* borrowed, void* result) {
    return (*(hlmb_tracker**)result = PyCapsule_GetPointer(borrowed, HLMB_TRACKER_CAPSULE)) != NULL;
}

static PyObject* number(ptrdiff_t result) { return result == -1 ? NULL : PyLong_FromSsize_t(result); }

static PyObject* take_scan(PyObject* module, PyObject* arguments) {
    hlmb_tracker* tracker;
    hlmb_scan scan = {0};
    Py_ssize_t count, width;
    int in_halves, result;
    if (!PyArg_ParseTuple(arguments, "O&pdinnO&O&O&O&O&O&O&", lent, &tracker, &in_halves, &scan.time,
                          &scan.sensor, &count, &width, data, &scan.measurements, data, &scan.amplitudes,
                          data, &scan.detection_times, data, &scan.noise_covariances, data,
                          &scan.noise_floors, data, &scan.log_likelihood_ratios, data, &scan.pose)) {
        return NULL;
    }
    scan.count = count;
    scan.width = width;
    PyThreadState* thread = PyEval_SaveThread();
    result = in_halves ? api->predict(tracker, scan.time) : api->step(tracker, &scan);
    if (in_halves && result != -1) result = api->update(tracker, &scan);
    PyEval_RestoreThread(thread);
    return number(result);
}

static PyObject* state_size(PyObject* module, PyObject* borrowed) {
    hlmb_tracker* tracker;
    return lent(borrowed, &tracker) ? number(api->state_size(tracker)) : NULL;
}

static PyObject* extract(PyObject* module, PyObject* arguments) {
    hlmb_tracker* tracker;
    hlmb_tracks tracks = {0};
    Py_ssize_t capacity;
    if (!PyArg_ParseTuple(arguments, "O&nO&O&O&O&O&O&O&", lent, &tracker, &capacity, data, &tracks.label,
                          data, &tracks.existence, data, &tracks.state, data, &tracks.covariance, data,
                          &tracks.snr_db, data, &tracks.snr_std_db, data, &tracks.detection)) {
        return NULL;
    }
    tracks.capacity = capacity;
    return number(api->extract(tracker, &tracks));
}

static PyObject* k_best(PyObject* module, PyObject* arguments) {
    double *costs, *misses, *totals;
    int32_t* assignments;
    int rows, columns, k;
    if (!PyArg_ParseTuple(arguments, "O&iiO&iO&O&", data, &costs, &rows, &columns, data, &misses, &k, data,
                          &totals, data, &assignments)) {
        return NULL;
    }
    return number(api->k_best(costs, rows, columns, misses, k, totals, assignments));
}

// A prediction, or an update if there are measurements.
static PyObject* kalman(PyObject* module, PyObject* arguments) {
    hlmb_linear_model model;
    double *means, *covariances, *measurements, *scores;
    int count;
    if (!PyArg_ParseTuple(arguments, "iiO&O&iO&O&O&O&", &model.outputs, &model.inputs, data, &model.matrix,
                          data, &model.noise, &count, data, &means, data, &covariances, data, &measurements,
                          data, &scores)) {
        return NULL;
    }
    return number(measurements ? api->kalman_update(&model, count, means, covariances, measurements, scores)
                               : api->kalman_predict(&model, count, means, covariances));
}

static PyMethodDef functions[] = {{"take_scan", take_scan, METH_VARARGS}, {"state_size", state_size, METH_O},
                                  {"extract", extract, METH_VARARGS},     {"k_best", k_best, METH_VARARGS},
                                  {"kalman", kalman, METH_VARARGS},       {NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "program", NULL, -1, functions};

PyMODINIT_FUNC PyInit_program(void) {
    api = PyCapsule_Import(HLMB_API_CAPSULE, 0);
    if (!api) return NULL;
    if (api->size < sizeof(hlmb_api)) return PyErr_Format(PyExc_ImportError, "hlmb lacks some functions.");
    return PyModule_Create(&definition);
}
