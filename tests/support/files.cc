#include "tests/support/files.h"

#include <unistd.h>

#include <atomic>

#include <fstream>
#include <sstream>

namespace surefoot::testing {
namespace {

struct ScratchFolder {
  ScratchFolder() { fs::create_directories(path); }
  ~ScratchFolder() {
    std::error_code error;
    fs::remove_all(path, error);
  }
  fs::path path = fs::temp_directory_path() / ("surefoot-test-" + std::to_string(getpid()));
};

}  // namespace

fs::path Scratch(const std::string& name) {
  static const ScratchFolder kFolder;
  static std::atomic<int> count = 0;
  const fs::path folder = kFolder.path / std::to_string(count++);
  fs::create_directory(folder);
  return folder / name;
}

std::string ReadFile(const fs::path& path) {
  std::stringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

fs::path WriteFile(const fs::path& path, const std::string& content) {
  fs::create_directories(path.parent_path());
  if (fs::is_symlink(path)) fs::remove(path);  // It may lead to a log that tests share.
  std::ofstream(path, std::ios::binary) << content;
  return path;
}

fs::path Recordings() {
  const char* given = std::getenv("SUREFOOT_RECORDINGS");
  return given != nullptr ? fs::path(given)
                          : fs::path(SUREFOOT_SOURCE_DIR).parent_path() / "shared";
}

}  // namespace surefoot::testing
