# cmake -B build -DCMAKE_BUILD_TYPE=Release -Dhlmb_DIR="$(python -c 'import hlmb; print(hlmb.get_include())')"
cmake_minimum_required(VERSION 3.21)
project(track LANGUAGES CXX)

find_package(hlmb CONFIG REQUIRED)

add_executable(track track.cpp)
target_link_libraries(track PRIVATE hlmb::hlmb)
