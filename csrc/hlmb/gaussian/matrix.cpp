#include "hlmb/gaussian/matrix.hpp"

#include <cmath>

namespace hlmb {

Matrix& Matrix::operator=(const Matrix& other) {
    if (this == &other) return *this;
    rows_ = other.rows_;
    columns_ = other.columns_;
    std::copy_n(other.data_, size(), data_);
    return *this;
}

Matrix Matrix::identity(int size) {
    Matrix unit(size, size);
    for (int i = 0; i < size; ++i) unit(i, i) = 1;
    return unit;
}

Matrix Matrix::unpack(int size, const double* packed) {
    Matrix full(size, size);
    for (int i = 0; i < size; ++i) {
        for (int j = 0; j <= i; ++j) full(i, j) = full(j, i) = *packed++;
    }
    return full;
}

void Matrix::pack(double* packed) const {
    for (int i = 0; i < rows_; ++i) {
        for (int j = 0; j <= i; ++j) *packed++ = (*this)(i, j);
    }
}

Matrix Matrix::transposed() const {
    Matrix flipped(columns_, rows_);
    for (int i = 0; i < rows_; ++i) {
        for (int j = 0; j < columns_; ++j) flipped(j, i) = (*this)(i, j);
    }
    return flipped;
}

Matrix operator+(const Matrix& a, const Matrix& b) {
    Matrix sum = a;
    for (int k = 0; k < a.size(); ++k) sum.data()[k] += b.data()[k];
    return sum;
}

Matrix operator-(const Matrix& a, const Matrix& b) { return a + -1.0 * b; }

Matrix operator*(const Matrix& a, const Matrix& b) {
    Matrix product(a.rows(), b.columns());
    for (int i = 0; i < a.rows(); ++i) {
        for (int j = 0; j < b.columns(); ++j) {
            double sum = 0;
            for (int k = 0; k < a.columns(); ++k) sum += a(i, k) * b(k, j);
            product(i, j) = sum;
        }
    }
    return product;
}

Matrix operator*(double factor, const Matrix& a) {
    Matrix scaled = a;
    for (int k = 0; k < a.size(); ++k) scaled.data()[k] *= factor;
    return scaled;
}

Matrix congruence(const Matrix& a, const Matrix& p) {
    const Matrix left = a * p;
    Matrix product(a.rows(), a.rows());
    for (int i = 0; i < a.rows(); ++i) {
        for (int j = 0; j <= i; ++j) {
            double sum = 0;
            for (int k = 0; k < a.columns(); ++k) sum += left(i, k) * a(j, k);
            product(i, j) = product(j, i) = sum;
        }
    }
    return product;
}

Matrix cholesky(const Matrix& p) {
    Matrix factor(p.rows(), p.rows());
    for (int j = 0; j < p.rows(); ++j) {
        for (int i = j; i < p.rows(); ++i) {
            double rest = p(i, j);
            for (int k = 0; k < j; ++k) rest -= factor(i, k) * factor(j, k);
            if (i == j && !(rest > 0)) break;
            factor(i, j) = i == j ? std::sqrt(rest) : rest / factor(j, j);
        }
    }
    return factor;
}

Matrix solve(const Matrix& p, const Matrix& b) {
    const Matrix factor = cholesky(p);
    const int n = p.rows();
    Matrix x = b;
    for (int column = 0; column < b.columns(); ++column) {
        const auto divide = [&](int i) { x(i, column) = factor(i, i) > 0 ? x(i, column) / factor(i, i) : 0; };
        for (int i = 0; i < n; ++i) {
            for (int k = 0; k < i; ++k) x(i, column) -= factor(i, k) * x(k, column);
            divide(i);
        }
        for (int i = n - 1; i >= 0; --i) {
            for (int k = i + 1; k < n; ++k) x(i, column) -= factor(k, i) * x(k, column);
            divide(i);
        }
    }
    return x;
}

bool positive_definite(const Matrix& p) {
    const Matrix factor = cholesky(p);
    for (int i = 0; i < p.rows(); ++i) {
        if (!(factor(i, i) > 0) || !std::isfinite(factor(i, i))) return false;
    }
    return true;
}

void check_matrix(const std::string& name, const Matrix& a, int rows, int columns, double largest) {
    if (a.rows() != rows || a.columns() != columns) {
        refuse(name + " is " + to_text(a.rows()) + " × " + to_text(a.columns()) + ", but it must be " +
               to_text(rows) + " × " + to_text(columns) + ".");
    }
    if (std::all_of(a.data(), a.data() + a.size(), [&](double x) { return std::abs(x) <= largest; })) return;
    refuse(name + " must hold finite numbers within ±" + to_text(largest) + ".");
}

// Judged by the correlations, so that the units of the entries do not matter.
void check_covariance(const std::string& name, const Matrix& p, bool may_be_singular, double largest) {
    const int n = p.rows();
    check_matrix(name, p, n, n, largest);
    const auto scale = [&](int i) { return std::sqrt(std::max(p(i, i), kSmallestNumber * kSmallestNumber)); };
    Matrix correlation(n, n);
    for (int i = 0; i < n; ++i) {
        for (int j = 0; j <= i; ++j) {
            correlation(i, j) = (p(i, j) + p(j, i)) / 2 / (scale(i) * scale(j));
            if (std::abs(p(i, j) - p(j, i)) <= 1e-8 * scale(i) * scale(j)) continue;
            refuse(name + " is not symmetric, but it must be a covariance matrix.");
        }
    }
    const double least_eigenvalue = may_be_singular ? -2e-8 : 0x1p-51;
    if (positive_definite(correlation - least_eigenvalue * Matrix::identity(n))) return;
    refuse(name + " is not positive " + (may_be_singular ? "semidefinite" : "definite") +
           ", but it must be a covariance matrix.");
}

// Gram-Schmidt with pivoting: the longest row leaves the others, and itself, with what is orthogonal to it.
void check_independent_rows(const std::string& name, const Matrix& a) {
    Matrix rest = a;
    double rounding = 0;
    for (int step = 0; step < a.rows(); ++step) {
        const Matrix products = rest * rest.transposed();
        int pivot = 0;
        for (int i = 1; i < a.rows(); ++i) pivot = products(i, i) > products(pivot, pivot) ? i : pivot;
        const double length = std::sqrt(products(pivot, pivot));
        rounding = std::max(rounding, a.columns() * 0x1p-52 * length);
        if (!(length > rounding)) {
            refuse(name + " has a row that follows from the others. Leave that coordinate out.");
        }
        const Matrix unit = 1 / length * Matrix(1, a.columns(), &rest(pivot, 0));
        rest = rest - rest * unit.transposed() * unit;
    }
}

}  // namespace hlmb
