add_executable(checks allocations.cpp hindsight.cpp kernels.cpp live.cpp main.cpp marginals.cpp plug_ins.cpp scene.cpp settings.cpp tracking.cpp)
target_link_libraries(checks PRIVATE hlmb::hlmb)
set_target_properties(checks PROPERTIES CXX_SCAN_FOR_MODULES OFF)

foreach(name k_best marginals kalman estimators snapshot platform late_scans reassociation live_reassociation threads allocations new_sensor defaults ranges)
    add_test(NAME ${name} COMMAND checks ${name})
endforeach()
