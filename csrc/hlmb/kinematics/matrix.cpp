#include "hlmb/kinematics/matrix.hpp"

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

}  // namespace hlmb
