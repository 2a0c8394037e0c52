# Defines hlmb::hlmb, a static library that the including project compiles from the sources beside this file.
# The flags come from flags.json, which setup.py reads too.
if(TARGET hlmb::hlmb)
    return()
endif()
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang|IntelLLVM" OR MSVC)
    message(FATAL_ERROR "hlmb's kernels use the vector extensions and the flags of GCC and Clang, which MSVC lacks. "
        "In a new build folder, set CMAKE_CXX_COMPILER to clang++ (not clang-cl) or, except on Windows, to g++.")
endif()
if((WIN32 OR CYGWIN) AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    message(FATAL_ERROR "On Windows, GCC does not align the stack for AVX, so hlmb's kernels can crash. "
        "In a new build folder, set CMAKE_CXX_COMPILER to clang++, or to \"zig;c++;-target;x86_64-windows-gnu\".")
endif()

# Sets `result` to the flags that flags.json holds under the keys that follow, as a list.
function(_hlmb_flags result)
    file(READ "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/flags.json" json)
    string(JSON flags GET "${json}" ${ARGN})
    separate_arguments(flags UNIX_COMMAND "${flags}")
    set(${result} ${flags} PARENT_SCOPE)
endfunction()

function(_hlmb_configure target)
    _hlmb_flags(standard cxx_standard)
    _hlmb_flags(flags all_sources)
    target_include_directories(${target} PUBLIC "${CMAKE_CURRENT_FUNCTION_LIST_DIR}")
    target_compile_features(${target} PUBLIC cxx_std_${standard})
    target_compile_options(${target} PRIVATE ${flags})
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_SCAN_FOR_MODULES OFF)
endfunction()

function(_hlmb_add_kernels isa)
    # Unoptimised, a kernel leaves out-of-line copies of inline functions, and the linker may then hand an
    # AVX-512 copy to code that runs on any CPU.
    _hlmb_flags(optimisation optimisation)
    set(HLMB_KERNEL_OPTIMISATION ${optimisation} CACHE STRING "Optimisation of hlmb's vector kernels in every build type")
    _hlmb_flags(flags kernels)
    file(GLOB_RECURSE kernels CONFIGURE_DEPENDS "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/hlmb/*.lanes.cpp")
    add_library(hlmb_${isa} OBJECT ${kernels})
    _hlmb_configure(hlmb_${isa})
    # Each kernel has private names of its own.
    set_target_properties(hlmb_${isa} PROPERTIES UNITY_BUILD OFF)
    target_compile_definitions(hlmb_${isa} PRIVATE HLMB_ISA=${isa})
    target_compile_options(hlmb_${isa} PRIVATE ${HLMB_KERNEL_OPTIMISATION} ${flags} ${ARGN})
    target_sources(hlmb PRIVATE $<TARGET_OBJECTS:hlmb_${isa}>)
endfunction()

function(_hlmb_add_core)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/flags.json")
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/hlmb/*.cpp")
    list(FILTER sources EXCLUDE REGEX "\\.lanes\\.cpp$")
    add_library(hlmb STATIC ${sources})
    add_library(hlmb::hlmb ALIAS hlmb)
    _hlmb_configure(hlmb)
    find_package(Threads REQUIRED)
    target_link_libraries(hlmb PUBLIC Threads::Threads)

    # Under CMAKE_UNITY_BUILD each top-level folder is one unit: private names are unique only within one.
    set_target_properties(hlmb PROPERTIES UNITY_BUILD_MODE GROUP)
    foreach(source IN LISTS sources)
        file(RELATIVE_PATH relative "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/hlmb" "${source}")
        string(REGEX MATCH "^[^/]+" folder "${relative}")
        set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${folder})
    endforeach()

    _hlmb_add_kernels(baseline)
    if(APPLE AND CMAKE_OSX_ARCHITECTURES)
        string(REGEX MATCH x86_64 HLMB_X86_64 "${CMAKE_OSX_ARCHITECTURES}")
    else()
        # The compiler is asked, as in simd/isa.hpp: CMAKE_SYSTEM_PROCESSOR may name the host.
        include(CheckCXXSymbolExists)
        check_cxx_symbol_exists(__x86_64__ "" HLMB_X86_64)
    endif()
    if(HLMB_X86_64)
        file(READ "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/flags.json" json)
        string(JSON count LENGTH "${json}" x86_64_instruction_sets)
        math(EXPR last "${count} - 1")
        foreach(index RANGE ${last})
            string(JSON isa MEMBER "${json}" x86_64_instruction_sets ${index})
            _hlmb_flags(flags x86_64_instruction_sets ${isa})
            # A universal build compiles every file for ARM too, where nothing calls these kernels.
            if(APPLE AND CMAKE_OSX_ARCHITECTURES MATCHES ";")
                list(TRANSFORM flags PREPEND "SHELL:-Xarch_x86_64 ")
            endif()
            _hlmb_add_kernels(${isa} ${flags})
        endforeach()
    endif()
endfunction()

_hlmb_add_core()
