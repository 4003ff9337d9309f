find_package(benchmark REQUIRED)
add_executable(codec_bench codec_bench.cc)
target_link_libraries(codec_bench PRIVATE pcep_grammar benchmark::benchmark_main)
set_target_properties(codec_bench PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)

add_subdirectory(load)
add_subdirectory(probes)
