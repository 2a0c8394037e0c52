add_executable(checks allocations.cpp kernels.cpp main.cpp scene.cpp tracking.cpp)
target_link_libraries(checks PRIVATE hlmb::hlmb)
set_target_properties(checks PROPERTIES CXX_SCAN_FOR_MODULES OFF)

foreach(name k_best kalman estimators snapshot threads allocations)
    add_test(NAME ${name} COMMAND checks ${name})
endforeach()
