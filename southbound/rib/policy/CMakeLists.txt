add_library(pcc_rib_policy STATIC
  address.cc binding_pool.cc bindings.cc intent.cc sid_database.cc table.cc validator.cc
  probe_settings.cc probing.cc templates.cc
  selector.cc loading.cc operations.cc rib.cc session.cc)
target_link_libraries(pcc_rib_policy
  PUBLIC pcc_rib_file pcc_runtime absl::btree absl::flat_hash_map absl::flat_hash_set
         absl::node_hash_map fmt::fmt)
