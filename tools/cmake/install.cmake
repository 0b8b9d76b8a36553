include(CMakePackageConfigHelpers)

set(package_folder "${CMAKE_INSTALL_DATADIR}/cmake/hanabox")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/hanabox-config-version.cmake"
    COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)

install(TARGETS hanabox EXPORT hanabox-targets)
install(EXPORT hanabox-targets NAMESPACE hanabox:: DESTINATION "${package_folder}")
install(DIRECTORY include/hanabox TYPE INCLUDE)
install(FILES
    tools/cmake/hanabox-config.cmake
    tools/cmake/hanabox-dependencies.cmake
    tools/cmake/hanabox-embed-model.cmake
    "${PROJECT_BINARY_DIR}/hanabox-config-version.cmake"
    DESTINATION "${package_folder}")
install(FILES model/model.schema.json DESTINATION "${CMAKE_INSTALL_DATADIR}/hanabox")
if(TARGET hanabox_tool)
    install(TARGETS hanabox_tool)
endif()
