file(GLOB sources CONFIGURE_DEPENDS *.cc)
surefoot_library(surefoot_files ${sources})
target_link_libraries(surefoot_files
  PUBLIC surefoot_messages absl::statusor absl::strings ZLIB::ZLIB
  PRIVATE absl::cleanup PkgConfig::Compression BZip2::BZip2)
