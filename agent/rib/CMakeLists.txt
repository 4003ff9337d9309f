add_library(pcc_rib_stream STATIC operation_log.cc restoration.cc stream.cc)
target_link_libraries(pcc_rib_stream PUBLIC pcc_translate)
