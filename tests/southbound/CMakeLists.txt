add_subdirectory(rib)
