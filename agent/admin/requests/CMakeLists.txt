add_library(pcc_requests STATIC answer.cc inquiries.cc plan.cc question.cc)
target_link_libraries(pcc_requests PUBLIC pcc_translate
                      PRIVATE pcep_grammar absl::flat_hash_map absl::flat_hash_set fmt::fmt)
