add_executable(bench_probes main.cc)
target_link_libraries(bench_probes PRIVATE fmt::fmt)

# pcc-rib's own objects, linked again so that probing_rib.cc stands before MakeLinuxProber().
pkg_check_modules(LIBSYSTEMD REQUIRED IMPORTED_TARGET libsystemd)
add_executable(bench_probing_rib probing_rib.cc $<TARGET_OBJECTS:pcc-rib>)
target_link_libraries(bench_probing_rib PRIVATE $<TARGET_PROPERTY:pcc-rib,LINK_LIBRARIES>)
target_link_options(bench_probing_rib PRIVATE
                    LINKER:--wrap=_ZN3pcc3rib5probe15MakeLinuxProberEP10event_baseb)

set_target_properties(bench_probes bench_probing_rib PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
