add_subdirectory(lab_pce)
add_subdirectory(packaging)
