include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(headers ${CMAKE_INSTALL_INCLUDEDIR}/surefoot)
set(package ${CMAKE_INSTALL_LIBDIR}/cmake/surefoot)

function(export_library name)
  set_target_properties(surefoot_${name} PROPERTIES EXPORT_NAME ${name})
  install(TARGETS surefoot_${name} EXPORT surefoot INCLUDES DESTINATION ${headers})
  foreach(header ${ARGN})
    cmake_path(GET header PARENT_PATH folder)
    install(FILES ${header} DESTINATION ${headers}/${folder})
  endforeach()
endfunction()

export_library(core core/config.h core/estimate.h core/measurements.h core/stamp.h core/types.h
  core/pipeline/pipeline.h core/pipeline/scan_job.h)

if(SUREFOOT_CLIENT)
  export_library(messages)
  export_library(proto)
  export_library(client client/library/client.h client/library/measurements.h client/library/pcl.h
    client/library/point_cloud.h client/library/stream.h client/library/terrain.h)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/generated/surefoot proto/surefoot DESTINATION ${headers}
    FILES_MATCHING PATTERN *.pb.h PATTERN *.proto PATTERN storage.* EXCLUDE)
endif()

install(EXPORT surefoot NAMESPACE surefoot:: DESTINATION ${package} FILE surefoot-targets.cmake)
configure_file(cmake/surefoot-config.cmake.in surefoot-config.cmake @ONLY)
# A release keeps the API of those before it, but for the steps in CHANGELOG.md.
write_basic_package_version_file(surefoot-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/surefoot-config.cmake ${PROJECT_BINARY_DIR}/surefoot-config-version.cmake
  cmake/ceres.cmake cmake/grpc.cmake DESTINATION ${package})

if(SUREFOOT_SERVER)
  install(TARGETS surefoot-server)
  install(FILES deploy/surefoot.service DESTINATION lib/systemd/system)
endif()
if(SUREFOOT_BRIDGE)
  install(TARGETS surefoot-bridge)
  install(FILES deploy/surefoot-bridge.service DESTINATION lib/systemd/system)
endif()
if(SUREFOOT_CLIENT_TOOLS)
  install(TARGETS surefoot)
  install(TARGETS surefoot_pcl DESTINATION ${private_libraries})
  install(FILES client/cli/completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
    RENAME surefoot)
  # Reports carry a copy of dygraphs.
  install(FILES /usr/share/doc/libjs-dygraphs/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR}
    RENAME copyright.dygraphs OPTIONAL)
endif()
install(FILES README.md CHANGELOG.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs deploy DESTINATION ${CMAKE_INSTALL_DOCDIR})
