find_program(GRPC_CPP_PLUGIN grpc_cpp_plugin REQUIRED)

set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})

# pcc_generate(OUT_VAR ROOT FILE... [GRPC]) compiles .proto files, named relative to ROOT.
function(pcc_generate out_var root)
  cmake_parse_arguments(ARG "GRPC" "" "" ${ARGN})
  set(generator --cpp_out=${PROJECT_BINARY_DIR}/generated)
  set(suffix pb)
  if(ARG_GRPC)
    set(generator --grpc_out=${PROJECT_BINARY_DIR}/generated
                  --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN})
    set(suffix grpc.pb)
  endif()
  foreach(file ${ARG_UNPARSED_ARGUMENTS})
    string(REGEX REPLACE "proto$" ${suffix} stem ${PROJECT_BINARY_DIR}/generated/${file})
    add_custom_command(
      OUTPUT ${stem}.cc ${stem}.h
      COMMAND protobuf::protoc ${generator} -I ${root} -I ${PROJECT_SOURCE_DIR}/proto ${file}
      DEPENDS ${root}/${file})
    set_source_files_properties(${stem}.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                                                      COMPILE_OPTIONS -w)
    list(APPEND sources ${stem}.cc)
  endforeach()
  set(${out_var} ${sources} PARENT_SCOPE)
endfunction()

pcc_generate(messages ${CMAKE_CURRENT_SOURCE_DIR}
  pcc/v1/admin.proto pcc/v1/compute.proto pcc/v1/config.proto pcc/v1/lsp.proto pcc/v1/rib.proto)
add_library(pcc_proto STATIC ${messages})
target_include_directories(pcc_proto SYSTEM PUBLIC ${generated})
target_link_libraries(pcc_proto PUBLIC protobuf::libprotobuf)

pcc_generate(services ${CMAKE_CURRENT_SOURCE_DIR} pcc/v1/admin.proto pcc/v1/rib.proto GRPC)
add_library(pcc_grpc STATIC ${services})
target_link_libraries(pcc_grpc PUBLIC pcc_proto PkgConfig::GRPC)

pcc_generate(rib_file ${CMAKE_CURRENT_SOURCE_DIR} pcc/v1/rib_file.proto)
add_library(pcc_rib_file STATIC ${rib_file})
target_link_libraries(pcc_rib_file PUBLIC pcc_proto)

add_library(pcc_compat STATIC compat.cc)
target_link_libraries(pcc_compat PRIVATE protobuf::libprotobuf PkgConfig::GRPC PkgConfig::LIBEVENT)

add_subdirectory(loader)
