# The core alone, for add_subdirectory and FetchContent. The Python package is built by setup.py.
cmake_minimum_required(VERSION 3.21)
project(hlmb LANGUAGES CXX)

include(csrc/hlmbConfig.cmake)

if(PROJECT_IS_TOP_LEVEL)
    enable_testing()
    add_subdirectory(tests/cpp)
endif()
