add_subdirectory(requests)

add_library(pcc_admin STATIC actions.cc lsp_queries.cc one_offs.cc preview.cc status_queries.cc)
target_link_libraries(pcc_admin PUBLIC pcc_control pcc_requests)
