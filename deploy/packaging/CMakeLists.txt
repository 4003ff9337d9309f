set(deploy ${PROJECT_SOURCE_DIR}/deploy)

install(TARGETS pcc-agent pccctl pcc-rib)
install(FILES ${deploy}/man/pccctl.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${deploy}/man/pcc-agent.8 ${deploy}/man/pcc-rib.8
        DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
foreach(program pcc-agent pccctl pcc-rib)
  install(FILES ${deploy}/completion/pcc.bash RENAME ${program}
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endforeach()
install(FILES ${deploy}/systemd/pcc-agent.service ${deploy}/systemd/pcc-rib.service
              ${deploy}/systemd/pcc-rib-zebra.service ${deploy}/systemd/pcc-rib-zebra.socket
        DESTINATION lib/systemd/system)
install(FILES ${deploy}/systemd/zebra.conf ${deploy}/systemd/zebra_probes.conf
        DESTINATION ${CMAKE_INSTALL_DATADIR}/pcc-agent)
install(FILES ${deploy}/systemd/sysusers.conf RENAME pcc-agent.conf DESTINATION lib/sysusers.d)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ ${deploy}/examples TYPE DOC
        PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/proto/pcc TYPE INCLUDE)

# The library. Every header listed here is a promise.
foreach(part wire grammar)
  set_target_properties(pcep_${part} PROPERTIES EXPORT_NAME ${part})
  target_compile_features(pcep_${part} INTERFACE cxx_std_23)
  install(TARGETS pcep_${part} EXPORT pcep-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endforeach()
foreach(header wire/address wire/bytes wire/codec wire/errors wire/message wire/objects
               wire/subobjects wire/tlvs grammar/grammar grammar/unit_kind)
  get_filename_component(folder ${header} DIRECTORY)
  install(FILES ${PROJECT_SOURCE_DIR}/pcep/${header}.h
          DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/pcep/${folder})
endforeach()
include(CMakePackageConfigHelpers)
write_basic_package_version_file(pcep-config-version.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT pcep-targets NAMESPACE pcep:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/pcep)
install(FILES pcep-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/pcep-config-version.cmake
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/pcep)

# Only the package writes to /etc, where dpkg protects the operator's edits.
install(FILES ${deploy}/examples/agent.yaml ${deploy}/examples/rib.yaml DESTINATION /etc/pcc-agent
        COMPONENT conffiles EXCLUDE_FROM_ALL)
set(CPACK_INSTALL_CMAKE_PROJECTS ${PROJECT_BINARY_DIR} ${PROJECT_NAME} ALL /
                                 ${PROJECT_BINARY_DIR} ${PROJECT_NAME} conffiles /)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The pcc-agent project" CACHE STRING "The package's Maintainer field")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Connects a router's RIB to path computation elements. Includes pccctl, a RIB
for the Linux data plane, the gRPC API's .proto files and a PCEP library.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "procps, systemd | systemd-sysusers")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, frr, libfmt-dev, python3-grpcio")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst prerm postrm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
