// Tracks as the caller gets them: rows of eight-byte words, laid out as a NumPy structured array.
//
//     [time] label existence state covariance snr_db snr_std_db swerling3 detection [modes] [shape] [sensor]
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>

namespace hlmb {

struct ReportLayout {
    int state_size;
    int modes;                 // 0 if there is only one
    bool timed;                // a history has times; a single scan does not
    bool shaped = false;       // if any sensor is given Gamma shapes for its targets
    bool with_sensor = false;  // if each row says which sensor made its scan

    std::size_t length() const {
        return timed + 6 + state_size * (state_size + 1) + modes + shaped + with_sensor;
    }
};

// A handle on one row.
struct Report {
    double* row;
    ReportLayout layout;

    double& time() const { return row[0]; }
    std::int64_t label() const { return integer(row + layout.timed); }
    double& existence() const { return row[layout.timed + 1]; }
    double* state() const { return row + layout.timed + 2; }
    double* covariance() const { return state() + layout.state_size; }
    double* snr() const { return covariance() + layout.state_size * layout.state_size; }  // as in SnrEstimate
    std::int64_t detection() const { return integer(snr() + 3); }
    double* modes() const { return snr() + 4; }
    double& shape() const { return modes()[layout.modes]; }

    void set_label(std::int64_t label) const { row[layout.timed] = std::bit_cast<double>(label); }
    void set_detection(std::int64_t detection) const { snr()[3] = std::bit_cast<double>(detection); }
    void set_scan(double scan_time, std::int64_t sensor) const {
        time() = scan_time;
        if (layout.with_sensor) modes()[layout.modes + layout.shaped] = std::bit_cast<double>(sensor);
    }

  private:
    static std::int64_t integer(const double* word) { return std::bit_cast<std::int64_t>(*word); }
};

// Rows that pile up over a run. They grow by realloc, which remaps a large block in place of copying it, and
// the memory can be handed on as it is.
class History {
  public:
    struct Free {
        void operator()(double* words) const { std::free(words); }
    };
    using Words = std::unique_ptr<double, Free>;

    explicit History(ReportLayout layout) : layout_(layout) {}

    ReportLayout layout() const { return layout_; }
    std::size_t size() const { return size_; }
    Report operator[](std::size_t i) const { return {words_.get() + i * layout_.length(), layout_}; }

    // Returns the first of the new rows. The caller expects to add about as many `repeats` more times.
    double* extend(std::size_t rows, std::size_t repeats = 0);
    void truncate(std::size_t rows) { size_ = rows; }
    Words release() &&;

  private:
    void reallocate(std::size_t rows);

    ReportLayout layout_;
    Words words_;
    std::size_t size_ = 0, capacity_ = 0;
};

}  // namespace hlmb
