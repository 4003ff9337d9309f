add_subdirectory(lab_pce)
