#include "tests/support/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

namespace surefoot::testing {

Process::Process(const std::string& program, std::vector<std::string> arguments) {
  const fs::path ours = fs::path(SUREFOOT_BIN_DIR) / program;
  arguments.insert(arguments.begin(), fs::exists(ours) ? ours.string() : program);
  std::vector<char*> argv(arguments.size() + 1);
  for (size_t i = 0; i < arguments.size(); ++i) argv[i] = arguments[i].data();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, out_.c_str(), O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, err_.c_str(), O_WRONLY | O_CREAT, 0600);
  const int error = posix_spawnp(&pid_, argv[0], &actions, nullptr, argv.data(), environ);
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

double Process::Megabytes(const std::string& name) const {
  const std::string status = ReadFile("/proc/" + std::to_string(pid_) + "/status");
  const size_t at = status.find(name + ":");
  return at == std::string::npos ? 0 : std::stod(status.substr(at + name.size() + 1)) / 1024;
}

double Process::CpuSeconds() const {
  clockid_t clock = 0;
  timespec time = {};
  if (clock_getcpuclockid(pid_, &clock) != 0 || clock_gettime(clock, &time) != 0)
    throw std::runtime_error("the process has gone");
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

void Process::LimitFileSize(uint64_t bytes) const {
  const rlimit limit = {bytes, RLIM_INFINITY};
  if (prlimit(pid_, RLIMIT_FSIZE, &limit, nullptr) != 0)
    throw std::runtime_error("cannot set the limit");
}

void Process::LimitMemory(uint64_t bytes) const {
  const rlimit limit = {bytes, bytes};
  if (prlimit(pid_, RLIMIT_DATA, &limit, nullptr) != 0) throw std::runtime_error("cannot limit it");
}

void Process::Signal(int signal) const {
  if (pid_ == 0) return;
  kill(pid_, signal);
  // Until it has stopped, its other threads may still answer.
  if (signal == SIGSTOP) waitpid(pid_, nullptr, WUNTRACED);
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

void RunningServer::Start() {
  Arguments all = flags;
  all.insert(all.end(), {"--listen", address});
  const char* other = std::getenv("SUREFOOT_SERVER");
  address = process.emplace(other != nullptr ? other : "surefoot-server", all)
                .FirstLine()
                .substr(std::string("listening on ").size());
}

Process::Result Surefoot(const std::vector<std::string>& arguments) {
  return Process("surefoot", arguments).Wait();
}

}  // namespace surefoot::testing
