cmake_minimum_required(VERSION 3.18)
project(marquee VERSION 0.3.0 LANGUAGES C
        DESCRIPTION "Automation engine for the displays in a venue")

option(MARQUEE_WERROR "Treat warnings as errors" OFF)
option(MARQUEE_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
set(MARQUEE_TESTS AUTO CACHE STRING "Build the tests: ON, OFF, or AUTO (if their packages are here)")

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
  add_compile_definitions(MARQUEE_SANITIZE)
elseif(NOT CMAKE_BUILD_TYPE STREQUAL Debug)
  # It reads from networks for months: an overrun should end it, for systemd to start it again.
  add_compile_options(-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2 -fstack-protector-strong)
  add_link_options(LINKER:-z,relro,-z,now)
  # The protocols' tables hold thousands of pointers. Packed, their relocations are read sooner.
  if(NOT CMAKE_CROSSCOMPILING)
    include(CheckCSourceRuns)
    set(CMAKE_REQUIRED_LINK_OPTIONS LINKER:--fatal-warnings,-z,pack-relative-relocs)
    check_c_source_runs("int main(void) { return 0; }" HAS_PACKED_RELOCATIONS)
    unset(CMAKE_REQUIRED_LINK_OPTIONS)
  endif()
  if(HAS_PACKED_RELOCATIONS)
    add_link_options(LINKER:-z,pack-relative-relocs)
  endif()
endif()
# libuv is built with a 64-bit off_t on 32-bit systems too, and its structures have one.
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64)
include_directories(${PROJECT_SOURCE_DIR})

find_package(PkgConfig REQUIRED)
pkg_check_modules(NETTLE REQUIRED IMPORTED_TARGET nettle)
pkg_check_modules(ENGINE REQUIRED IMPORTED_TARGET
  libuv libserialport sqlite3 liblo libedit libtelnet libmicrohttpd libmosquitto libcurl
  libical ltc alsa)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_search_module(LUA REQUIRED IMPORTED_TARGET lua5.4 lua-5.4 lua54 lua>=5.4)
find_library(CSV_LIBRARY csv REQUIRED)
add_link_options(LINKER:--as-needed)

file(GLOB_RECURSE protocol_sources CONFIGURE_DEPENDS protocol/*.c)
add_library(marquee_protocol STATIC ${protocol_sources})
target_link_libraries(marquee_protocol PUBLIC PkgConfig::NETTLE)

file(GLOB_RECURSE engine_sources CONFIGURE_DEPENDS engine/*.c)
list(FILTER engine_sources EXCLUDE REGEX "/engine/main\\.c$")
add_library(marquee_engine STATIC ${engine_sources})
target_link_libraries(marquee_engine PUBLIC marquee_protocol PkgConfig::ENGINE m)

include(cmake/Embed.cmake)
file(GLOB bindings CONFIGURE_DEPENDS bindings/*.c)
file(GLOB host_sources CONFIGURE_DEPENDS bindings/host/*.c)
file(GLOB_RECURSE embedded CONFIGURE_DEPENDS
  scripts/*.lua scripts/*.html scripts/*.css scripts/*.js scripts/*.svg scripts/*.json
  scripts/*.transcript)
write_embedded(${PROJECT_BINARY_DIR}/embedded_files.c "${embedded}" "${bindings}")
add_library(marquee_bindings STATIC
  ${bindings} ${host_sources} ${PROJECT_BINARY_DIR}/embedded_files.c)
target_compile_definitions(marquee_bindings PRIVATE MARQUEE_VERSION="${PROJECT_VERSION}")
target_link_libraries(marquee_bindings PUBLIC
  marquee_engine PkgConfig::LUA PkgConfig::JANSSON ${CSV_LIBRARY})

add_executable(marquee engine/main.c)
target_link_libraries(marquee PRIVATE marquee_bindings)

include(cmake/Install.cmake)

if(MARQUEE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
