include(CMakePackageConfigHelpers)

set(package_folder "${CMAKE_INSTALL_DATADIR}/cmake/hanabox")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/hanabox-config-version.cmake"
    COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)

install(TARGETS hanabox EXPORT hanabox-targets)
install(EXPORT hanabox-targets NAMESPACE hanabox:: DESTINATION "${package_folder}")
install(DIRECTORY include/hanabox TYPE INCLUDE)
install(FILES
    tools/cmake/hanabox-compiled.cmake
    tools/cmake/hanabox-config.cmake
    tools/cmake/hanabox-dependencies.cmake
    tools/cmake/hanabox-embed-model.cmake
    tools/cmake/hanabox-engine.cpp
    tools/cmake/hanabox-search.cpp
    tools/cmake/hanabox-sync.cpp
    "${PROJECT_BINARY_DIR}/hanabox-config-version.cmake"
    DESTINATION "${package_folder}")
file(RELATIVE_PATH prefix_from_pkgconfig "${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig" "${CMAKE_INSTALL_PREFIX}")
file(RELATIVE_PATH include_from_prefix "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
configure_file(tools/cmake/hanabox.pc.in hanabox.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/hanabox.pc" DESTINATION "${CMAKE_INSTALL_DATADIR}/pkgconfig")
install(FILES model/model.schema.json DESTINATION "${CMAKE_INSTALL_DATADIR}/hanabox")
if(TARGET hanabox_tool)
    install(TARGETS hanabox_tool)
endif()

if(PROJECT_IS_TOP_LEVEL)
    set(CPACK_GENERATOR TGZ DEB)
    set(CPACK_PACKAGE_VENDOR "The hanabox project")
    set(CPACK_PACKAGE_CONTACT "${CPACK_PACKAGE_VENDOR}")
    set(CPACK_PACKAGE_DESCRIPTION "Plain structs, one macro, typed queries, and a schema that changes without losing data.")
    set(CPACK_PACKAGE_FILE_NAME "hanabox-${PROJECT_VERSION}-${CMAKE_SYSTEM_NAME}-${CMAKE_SYSTEM_PROCESSOR}")
    set(CPACK_STRIP_FILES ON)
    set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
    set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
    set(CPACK_DEBIAN_PACKAGE_DEPENDS "libboost1.81-dev | libboost-dev, liblmdb-dev, libsimdjson-dev")
    if(TARGET hanabox_tool)
        set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
    endif()
    include(CPack)
endif()
