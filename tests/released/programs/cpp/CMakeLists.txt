cmake_minimum_required(VERSION 3.21)
project(released LANGUAGES CXX)

find_package(hlmb CONFIG REQUIRED)

# Each program includes one public header of hlmb, before anything else.
file(GLOB sources *.cpp)
foreach(source IN LISTS sources)
    cmake_path(GET source STEM name)
    add_executable(uses_${name} "${source}")
    target_link_libraries(uses_${name} PRIVATE hlmb::hlmb)
endforeach()
