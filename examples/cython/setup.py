"""Build with `python setup.py build_ext --inplace`. Nothing of hlmb is compiled or linked."""

from Cython.Build import cythonize
from setuptools import Extension, setup

import hlmb

setup(ext_modules=cythonize([Extension("downstream", ["downstream.pyx"], include_dirs=[hlmb.get_include()])]))
