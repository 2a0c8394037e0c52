# Defines hlmb::hlmb, a static library that the including project compiles from the sources beside this file.
# setup.py builds the same core with the same flags.
if(TARGET hlmb::hlmb)
    return()
endif()
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang|IntelLLVM" OR MSVC)
    message(FATAL_ERROR "hlmb's kernels use the vector extensions of GCC and Clang. Choose g++ or clang++.")
endif()

# Unoptimised, a kernel leaves out-of-line copies of inline functions, and the linker may then hand an AVX-512
# copy to code that runs on any CPU.
set(HLMB_KERNEL_OPTIMISATION -O3 CACHE STRING "Optimisation of hlmb's vector kernels in every build type")

function(_hlmb_configure target)
    target_include_directories(${target} PUBLIC "${CMAKE_CURRENT_FUNCTION_LIST_DIR}")
    target_compile_features(${target} PUBLIC cxx_std_20)
    target_compile_options(${target} PRIVATE -fno-math-errno)
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_SCAN_FOR_MODULES OFF)
endfunction()

function(_hlmb_add_kernels isa)
    file(GLOB_RECURSE kernels CONFIGURE_DEPENDS "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/hlmb/*.lanes.cpp")
    add_library(hlmb_${isa} OBJECT ${kernels})
    _hlmb_configure(hlmb_${isa})
    target_compile_definitions(hlmb_${isa} PRIVATE HLMB_ISA=${isa})
    target_compile_options(hlmb_${isa} PRIVATE ${HLMB_KERNEL_OPTIMISATION} -ffp-contract=fast ${ARGN})
    target_sources(hlmb PRIVATE $<TARGET_OBJECTS:hlmb_${isa}>)
endfunction()

function(_hlmb_add_core)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/hlmb/*.cpp")
    list(FILTER sources EXCLUDE REGEX "\\.lanes\\.cpp$")
    add_library(hlmb STATIC ${sources})
    add_library(hlmb::hlmb ALIAS hlmb)
    _hlmb_configure(hlmb)
    find_package(Threads REQUIRED)
    target_link_libraries(hlmb PUBLIC Threads::Threads)

    # Under CMAKE_UNITY_BUILD each folder is one unit: private names are unique only within a folder.
    set_target_properties(hlmb PROPERTIES UNITY_BUILD_MODE GROUP)
    foreach(source IN LISTS sources)
        cmake_path(GET source PARENT_PATH folder)
        cmake_path(GET folder FILENAME folder)
        set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${folder})
    endforeach()

    _hlmb_add_kernels(baseline)
    # The compiler is asked, as in simd/isa.hpp: CMAKE_SYSTEM_PROCESSOR may name the host.
    include(CheckCXXSymbolExists)
    check_cxx_symbol_exists(__x86_64__ "" HLMB_X86_64)
    if(HLMB_X86_64)
        _hlmb_add_kernels(avx2 -mavx2 -mfma)
        _hlmb_add_kernels(avx512 -mavx512f -mavx512dq -mavx512vl -mfma)
    endif()
endfunction()

_hlmb_add_core()
