cmake_minimum_required(VERSION 3.18)
project(marquee VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Automation engine for the displays in a venue")

option(MARQUEE_WERROR "Treat warnings as errors" OFF)
option(MARQUEE_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(MARQUEE_TESTS "Build the tests" ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Table rows leave their trailing members out on purpose.
add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes
                    -Wno-missing-field-initializers)
if(MARQUEE_WERROR)
  add_compile_options(-Werror)
endif()
if(MARQUEE_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()
add_compile_definitions(_GNU_SOURCE)
include_directories(${PROJECT_SOURCE_DIR})

find_package(PkgConfig REQUIRED)
pkg_check_modules(NETTLE REQUIRED IMPORTED_TARGET nettle)

file(GLOB_RECURSE protocol_sources CONFIGURE_DEPENDS protocol/*.c)
add_library(marquee_protocol STATIC ${protocol_sources})
target_link_libraries(marquee_protocol PUBLIC PkgConfig::NETTLE)

if(MARQUEE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
