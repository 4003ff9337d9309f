# find_package(pcep) gives pcep::wire, the codec, and pcep::grammar, the check of object order.
include(CMakeFindDependencyMacro)
find_dependency(fmt)
include(${CMAKE_CURRENT_LIST_DIR}/pcep-targets.cmake)
