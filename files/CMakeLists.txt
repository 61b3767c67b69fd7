surefoot_library(surefoot_files)
surefoot_unit(surefoot_files files SOURCES *.cc)
surefoot_share_headers(surefoot_files)
target_link_libraries(surefoot_files
  PUBLIC surefoot_messages absl::statusor absl::strings ZLIB::ZLIB
  PRIVATE absl::cleanup PkgConfig::Compression BZip2::BZip2)
