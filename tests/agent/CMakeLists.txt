add_subdirectory(core)
add_subdirectory(requests)
add_subdirectory(daemon)
