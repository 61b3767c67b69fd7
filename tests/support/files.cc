#include "tests/support/files.h"

#include <fcntl.h>
#include <spawn.h>

#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <fstream>
#include <sstream>
#include <thread>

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
  std::ofstream(path, std::ios::binary) << content;
  return path;
}

fs::path Recordings() {
  const char* given = std::getenv("SUREFOOT_RECORDINGS");
  return given != nullptr ? fs::path(given)
                          : fs::path(SUREFOOT_SOURCE_DIR).parent_path() / "shared";
}

Process::Process(const std::string& program, std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), fs::path(SUREFOOT_BIN_DIR) / program);
  std::vector<char*> argv(arguments.size() + 1);
  for (size_t i = 0; i < arguments.size(); ++i) argv[i] = arguments[i].data();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, out_.c_str(), O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, err_.c_str(), O_WRONLY | O_CREAT, 0600);
  const int error = posix_spawn(&pid_, argv[0], &actions, nullptr, argv.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::runtime_error("cannot run " + arguments[0]);
}

Process::~Process() {
  if (pid_ == 0) return;
  Signal(SIGKILL);
  waitpid(pid_, nullptr, 0);
}

std::string Process::FirstLine() const {
  for (int i = 0; i < 6000; ++i) {
    const std::string text = ReadFile(out_);
    if (const size_t end = text.find('\n'); end != std::string::npos) return text.substr(0, end);
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  throw std::runtime_error("it printed nothing but: " + ReadFile(err_));
}

double Process::PeakMegabytes() const {
  const std::string status = ReadFile("/proc/" + std::to_string(pid_) + "/status");
  const size_t at = status.find("VmHWM:");
  return at == std::string::npos
             ? 0
             : std::stod(status.substr(at + std::string("VmHWM:").size())) / 1024;
}

void Process::Signal(int signal) const {
  if (pid_ != 0) kill(pid_, signal);
}

Process::Result Process::Wait() {
  int status = 0;
  // The kernel's own figure for a child includes the memory of the parent that started it.
  double peak = 0;
  for (; waitpid(pid_, &status, WNOHANG) == 0;
       std::this_thread::sleep_for(std::chrono::milliseconds(5))) {
    peak = std::max(peak, PeakMegabytes());
  }
  pid_ = 0;
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), ReadFile(out_),
          ReadFile(err_), peak};
}

Process::Result Surefoot(const std::vector<std::string>& arguments) {
  return Process("surefoot", arguments).Wait();
}

}  // namespace surefoot::testing
