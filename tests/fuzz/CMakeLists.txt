option(PCC_FUZZ "Link the fuzz targets with libFuzzer, as tests/fuzz/run does" OFF)

# Other builds only compile the targets, so that they cannot rot.
function(pcc_fuzzer name)
  if(PCC_FUZZ)
    add_executable(${name} ${name}.cc)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    set_target_properties(${name} PROPERTIES
                          RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  else()
    add_library(${name} OBJECT ${name}.cc)
  endif()
  target_link_libraries(${name} PRIVATE ${ARGN})
endfunction()

pcc_fuzzer(bmp_fuzz pcc_rib_bgp)
pcc_fuzzer(capture_fuzz pcep_inspect)
pcc_fuzzer(checkpoint_fuzz pcc_translate)
pcc_fuzzer(loader_fuzz pcc_loader pcc_rib_file)
pcc_fuzzer(message_fuzz pcep_grammar pcep_inspect)
pcc_fuzzer(probe_fuzz pcc_probe_monitor)
pcc_fuzzer(session_fuzz pcep_session)
pcc_fuzzer(zapi_fuzz pcc_zapi)
