set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT Surefoot)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "state estimation for legged robots")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "A gRPC server, its command line, and C++ libraries. It needs a CPU of level ${SUREFOOT_CPU}.")
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# What a program needs to build against the libraries.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libabsl-dev, libceres-dev, libconsole-bridge-dev, libeigen3-dev, libgeographiclib-dev, \
libgrpc++-dev, libprotobuf-dev, libtinyxml2-dev, liburdfdom-dev, pkg-config, zlib1g-dev")
set(CPACK_STRIP_FILES ON)
include(CPack)
